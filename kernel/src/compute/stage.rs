//! The routine of a compute shader: its built-in inputs, and its loops over workgroups.

use scoria_jit::{LANES, Ptr, U32, argument, barrier, for_range, if_then, load, math};
use scoria_shader::{BuiltIn, Input, Slot, Stage};

use crate::context::Context;
use crate::program::Program;
use crate::resources::{BoundResources, ShaderArguments};
use crate::texture_keys::TextureKeys;

const SUBGROUP_SIZE: u32 = LANES as u32;

#[derive(Clone, Copy)]
#[repr(C)]
pub(super) struct Arguments {
    pub shader: ShaderArguments,
    pub workgroup_memory: *mut u8,
    pub group_counts: [u32; 3],
    /// The first workgroup of a run along x.
    pub group: [u32; 3],
    /// Without barriers, the routine runs this many workgroups. With them, it runs one subgroup.
    pub run_length: u32,
    pub subgroup: u32,
}

/// The shape of a shader's workgroups.
#[derive(Clone, Copy)]
pub(super) struct Workgroup {
    size: [u32; 3],
    pub invocations: u32,
    pub subgroups: u32,
    /// Its subgroups wait for each other, so each has a run of the routine to itself.
    pub suspends: bool,
}

impl Workgroup {
    pub fn of(program: &Program) -> Workgroup {
        let size = program.shader.modes().workgroup_size;
        let invocations: u32 = size.iter().product();
        let subgroups = invocations.div_ceil(SUBGROUP_SIZE);
        Workgroup {
            size,
            invocations,
            subgroups,
            suspends: program.shader.info().has_barrier && subgroups > 1,
        }
    }
}

struct ComputeStage {
    workgroup: Workgroup,
    group: [U32; 3],
    subgroup: U32,
}

/// Whether runs of this many invocations never straddle the end of a subgroup unevenly.
fn tiles_subgroups(count: u32) -> bool {
    count.is_multiple_of(SUBGROUP_SIZE) || SUBGROUP_SIZE.is_multiple_of(count)
}

impl ComputeStage {
    fn local_index(&self) -> U32 {
        self.subgroup * SUBGROUP_SIZE + U32::lane_index()
    }

    fn local_id(&self, axis: usize) -> U32 {
        let stride: u32 = self.workgroup.size[..axis].iter().product();
        let size = self.workgroup.size[axis];
        let digit = |index: U32| {
            let (steps, _) = math::divide_unsigned(index, U32::from(stride));
            let (_, remainder) = math::divide_unsigned(steps, U32::from(size));
            remainder
        };
        // A uniform part plus constant lanes keeps loads contiguous.
        if tiles_subgroups(stride) && tiles_subgroups(stride * size) {
            return digit(self.subgroup * SUBGROUP_SIZE) + digit(U32::lane_index());
        }
        digit(self.local_index())
    }
}

impl Stage for ComputeStage {
    fn input(&mut self, input: Input) -> U32 {
        let Slot::BuiltIn(built_in, word) = input.slot else {
            return U32::from(0);
        };
        let axis = word as usize % 3;
        let size = self.workgroup.size[axis];
        match built_in {
            BuiltIn::NumWorkgroups => load!(word argument(), Arguments, group_counts, axis),
            BuiltIn::WorkgroupId => self.group[axis],
            BuiltIn::WorkgroupSize => U32::from(size),
            BuiltIn::LocalInvocationId => self.local_id(axis),
            BuiltIn::GlobalInvocationId => self.group[axis] * size + self.local_id(axis),
            BuiltIn::LocalInvocationIndex => self.local_index(),
            BuiltIn::SubgroupId => self.subgroup,
            BuiltIn::NumSubgroups => U32::from(self.workgroup.subgroups),
            _ => U32::from(0),
        }
    }

    fn workgroup_memory(&mut self) -> Ptr {
        load!(pointer argument(), Arguments, workgroup_memory)
    }

    fn barrier(&mut self) {
        if self.workgroup.suspends {
            barrier();
        }
    }
}

pub(super) fn generate(context: &Context, program: &Program, keys: &TextureKeys) {
    let workgroup = Workgroup::of(program);
    let [x, y, z] = [0, 1, 2].map(|axis| load!(word argument(), Arguments, group, axis));
    let run_subgroup = |x: U32, subgroup: U32| {
        let mut stage = ComputeStage {
            workgroup,
            group: [x, y, z],
            // The bound lets later passes prove that workgroup memory is indexed in range.
            subgroup: subgroup.min(workgroup.subgroups - 1),
        };
        if_then(stage.local_index().lt(workgroup.invocations), || {
            let mut resources = BoundResources {
                context,
                program,
                keys,
                arguments: argument(),
            };
            program.shader.emit(&mut stage, &mut resources);
        });
    };
    if workgroup.suspends {
        run_subgroup(x, load!(word argument(), Arguments, subgroup));
        return;
    }
    let zero = U32::from(0);
    let run_length = load!(word argument(), Arguments, run_length);
    for_range(zero, run_length, 1, |step| {
        if workgroup.subgroups == 1 {
            run_subgroup(x + step, U32::from(0));
        } else {
            for_range(
                U32::from(0),
                U32::from(workgroup.subgroups),
                1,
                |subgroup| run_subgroup(x + step, subgroup),
            );
        }
    });
}
