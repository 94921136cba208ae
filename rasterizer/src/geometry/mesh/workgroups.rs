//! Runs one workgroup of a task or mesh shader.

use arrayvec::ArrayVec;
use scoria_jit::{
    Access, Bound, Extent, Frame, Ptr, U32, argument, barrier, for_range, if_then, load,
};
use scoria_kernel::{Context, MAX_SUBGROUPS, Subgroup, Workgroup, run_together};
use scoria_runtime::{CacheLine, SLACK};
use scoria_shader::{Input, Slot, Stage};

use super::columns::Columns;
use crate::geometry::stage::{StagePlan, WORD_BYTES, draw_built_in};
use crate::state::DrawArguments;

#[derive(Clone, Copy)]
#[repr(C)]
struct Arguments {
    draw: *const DrawArguments,
    memory: *mut u8,
    outputs: *mut u8,
    group: [u32; 3],
    group_counts: [u32; 3],
    /// With barriers, the routine runs only this subgroup. Without them, it runs all.
    subgroup: u32,
}

struct WorkgroupStage<'a> {
    subgroup: Subgroup,
    columns: &'a Columns,
    draw: Ptr,
}

impl WorkgroupStage<'_> {
    /// Its start, and the extent that keeps a wrong row from touching anything.
    fn column(&self, slot: Slot) -> Option<(Ptr, Extent)> {
        let words = self.columns.find(slot)?;
        let outputs = load!(pointer argument(), Arguments, outputs);
        let extent = Extent {
            bound: Bound::Size(U32::from(words.len() as u32 * WORD_BYTES)),
            is_scattered: false,
            has_slack: true,
            is_exclusive: true,
        };
        Some((outputs.offset(words.start as u32 * WORD_BYTES), extent))
    }
}

impl Stage for WorkgroupStage<'_> {
    fn input(&mut self, input: Input) -> U32 {
        match (self.subgroup.built_in(input.slot), input.slot) {
            (Some(value), _) => value,
            (None, Slot::BuiltIn(built_in, _)) => draw_built_in(self.draw, built_in),
            _ => U32::from(0),
        }
    }

    fn load_shared_output(&mut self, slot: Slot, row: Option<U32>) -> U32 {
        let (Some((column, extent)), Some(row)) = (self.column(slot), row) else {
            return U32::from(0);
        };
        column.read_in(extent, row * WORD_BYTES, WORD_BYTES, Access::Ordered)[0]
    }

    fn store_shared_output(&mut self, slot: Slot, row: Option<U32>, value: U32) {
        if let (Some((column, extent)), Some(row)) = (self.column(slot), row) {
            column.write_in(extent, row * WORD_BYTES, WORD_BYTES, &[value]);
        }
    }

    fn set_counts(&mut self, counts: &[U32]) {
        let outputs = load!(pointer argument(), Arguments, outputs);
        let bytes = counts.len() as u32 * WORD_BYTES;
        // Only the first invocation's counts matter.
        if_then(self.subgroup.is_first_invocation(), || {
            outputs.write(U32::from(0), Some(U32::from(1)), bytes, counts);
        });
    }

    fn workgroup_memory(&mut self) -> Ptr {
        load!(pointer argument(), Arguments, memory)
    }

    fn barrier(&mut self) {
        if self.subgroup.workgroup.suspends {
            barrier();
        }
    }
}

fn generate(plan: &StagePlan, context: &Context) {
    let workgroup = Workgroup::of(plan.program());
    let columns = Columns::of(plan.shader());
    let draw = load!(pointer argument(), Arguments, draw);
    let run_subgroup = |index: U32| {
        let group = [0, 1, 2].map(|axis| load!(word argument(), Arguments, group, axis));
        let counts = [0, 1, 2].map(|axis| load!(word argument(), Arguments, group_counts, axis));
        let mut stage = WorkgroupStage {
            subgroup: workgroup.subgroup(index, group, counts),
            columns: &columns,
            draw,
        };
        if_then(stage.subgroup.has_invocation(), || {
            plan.emit_shader(&mut stage, context, draw);
        });
    };
    if workgroup.suspends {
        run_subgroup(load!(word argument(), Arguments, subgroup));
    } else {
        let end = U32::from(workgroup.subgroups);
        for_range(U32::from(0), end, 1, |index| run_subgroup(index.extract(0)));
    }
}

/// A worker's memory for one workgroup.
#[derive(Default)]
pub(crate) struct Scratch {
    memory: Vec<CacheLine>,
    outputs: Vec<CacheLine>,
}

/// Runs the workgroups of one shader, one after another.
pub(super) struct Runner<'a> {
    context: &'a Context,
    plan: &'a StagePlan,
    name: &'static str,
    draw: &'a DrawArguments,
    workgroup: Workgroup,
    scratch: &'a mut Scratch,
    pub frames: &'a mut [Frame],
}

fn lines_for(bytes: usize) -> usize {
    (bytes + SLACK).div_ceil(size_of::<CacheLine>())
}

impl<'a> Runner<'a> {
    /// `output_words` are those of the shader's `Columns`.
    pub fn new(
        context: &'a Context,
        (plan, name): (&'a StagePlan, &'static str),
        draw: &'a DrawArguments,
        output_words: usize,
        scratch: &'a mut Scratch,
        frames: &'a mut Vec<Frame>,
    ) -> Runner<'a> {
        let workgroup = Workgroup::of(plan.program());
        let memory_lines = lines_for(plan.shader().info().workgroup_bytes as usize);
        scratch.memory.resize(memory_lines, CacheLine::default());
        let output_lines = lines_for(output_words * size_of::<u32>());
        scratch.outputs.resize(output_lines, CacheLine::default());
        let frame_count = workgroup.frames() as usize;
        if frames.len() < frame_count {
            frames.resize_with(frame_count, Frame::default);
        }
        Runner {
            context,
            plan,
            name,
            draw,
            workgroup,
            scratch,
            frames: &mut frames[..frame_count],
        }
    }

    pub fn invocations(&self) -> usize {
        self.workgroup.invocations as usize
    }

    pub fn payload(&mut self) -> &mut [u8] {
        let bytes = self.plan.shader().info().payload_bytes as usize;
        &mut bytemuck::cast_slice_mut(&mut self.scratch.memory)[..bytes]
    }

    /// What the last workgroup has left: its counts, and then its columns. What it did not write is zero.
    pub fn outputs(&self) -> &[u32] {
        bytemuck::cast_slice(&self.scratch.outputs)
    }

    /// # Safety
    /// The draw's arguments are valid for the plan.
    pub unsafe fn run(&mut self, number: u32, group_counts: [u32; 3]) {
        let info = self.plan.shader().info();
        if info.zeroes_workgroup_memory {
            let memory: &mut [u8] = bytemuck::cast_slice_mut(&mut self.scratch.memory);
            memory[info.payload_bytes as usize..].fill(0);
        }
        self.scratch.outputs.fill(CacheLine::default());
        let [width, height, _] = group_counts;
        let first = Arguments {
            draw: self.draw,
            memory: self.scratch.memory.as_mut_ptr().cast(),
            outputs: self.scratch.outputs.as_mut_ptr().cast(),
            group: [
                number % width,
                number / width % height,
                number / width / height,
            ],
            group_counts,
            subgroup: 0,
        };
        let mut arguments = ArrayVec::<Arguments, MAX_SUBGROUPS>::new();
        for subgroup in 0..self.workgroup.frames() {
            arguments.push(Arguments { subgroup, ..first });
        }
        // SAFETY: the memory and the columns have the sizes that the shader's accesses are bounded by.
        let run =
            |routine: &_, frames: &mut _| unsafe { run_together(routine, frames, &arguments) };
        self.plan
            .run(self.context, self.name, generate, self.frames, run);
    }
}
