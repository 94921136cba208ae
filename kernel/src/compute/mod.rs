//! Cuts a dispatch into jobs. A worker runs whole workgroups.

mod stage;

use arrayvec::ArrayVec;
use scoria_jit::{Frame, Routine};
use scoria_runtime::{CacheLine, SLACK};

use crate::compiler::Lazy;
use crate::context::Context;
use crate::descriptor::Bindings;
use crate::program::Program;
use crate::resources::ShaderArguments;
use crate::subgroups::{MAX_SUBGROUPS, run_together};
use crate::texture_keys::TextureKeys;
use stage::{Arguments, Workgroup};

/// A dispatch with more groups along an axis is skipped. It can only come from garbage in an
/// indirect buffer.
const MAX_GROUP_COUNT: u32 = 1 << 22;

/// Enough jobs that workers finish together, and few enough that taking one costs nothing.
const JOBS_PER_WORKER: u64 = 32;
const FEWEST_INVOCATIONS_PER_JOB: u64 = 256;

/// The memory that one worker reuses from job to job.
#[derive(Default)]
#[repr(align(128))]
pub(crate) struct Scratch {
    pub frames: Vec<Frame>,
    workgroup_memory: Vec<CacheLine>,
}

pub(crate) struct Dispatch<'a> {
    program: &'a Program,
    bindings: &'a Bindings,
    /// With slack after them.
    push_constants: Vec<u8>,
    workgroup: Workgroup,
    base: [u32; 3],
    counts: [u32; 3],
    groups: u64,
    groups_per_job: u64,
    pub invocations: u64,
}

/// The program's routine for these keys, which `slot` then keeps alive.
pub(crate) fn routine<'a>(
    context: &Context,
    program: &Program,
    keys: &TextureKeys,
    slot: &'a Lazy,
) -> &'a Routine {
    let generate = || stage::generate(context, program, keys);
    context.compiler.routine(slot, "compute shader", generate)
}

impl<'a> Dispatch<'a> {
    /// Gives `None` if there is nothing to run.
    pub fn new(
        program: &'a Program,
        bindings: &'a Bindings,
        base: [u32; 3],
        counts: [u32; 3],
        workers: usize,
    ) -> Option<Dispatch<'a>> {
        let workgroup = Workgroup::of(program);
        let groups = counts
            .map(u64::from)
            .into_iter()
            .fold(1, u64::saturating_mul);
        let invocations = groups.saturating_mul(workgroup.invocations.into());
        if invocations == 0 || counts.iter().any(|&count| count > MAX_GROUP_COUNT) {
            return None;
        }
        let even_share = groups.div_ceil(workers as u64 * JOBS_PER_WORKER);
        let fewest_groups = FEWEST_INVOCATIONS_PER_JOB.div_ceil(invocations / groups);
        let mut push_constants = bindings.push_constants.to_vec();
        push_constants.extend([0; SLACK]);
        Some(Dispatch {
            program,
            bindings,
            push_constants,
            workgroup,
            base,
            counts,
            groups,
            groups_per_job: even_share.max(fewest_groups),
            invocations,
        })
    }

    pub fn jobs(&self) -> usize {
        self.groups.div_ceil(self.groups_per_job) as usize
    }

    /// # Safety
    /// `routine` is the program's, for the bound descriptors' keys, and may be run on them.
    pub unsafe fn run_job(
        &self,
        job: usize,
        routine: &Routine,
        context: &Context,
        scratch: &mut Scratch,
    ) {
        let info = self.program.shader.info();
        let lines = (info.workgroup_bytes as usize + SLACK).div_ceil(size_of::<CacheLine>());
        scratch.workgroup_memory.resize(lines, CacheLine::default());
        let one_at_a_time = self.workgroup.suspends || info.zeroes_workgroup_memory;
        let runs_together = if self.workgroup.suspends {
            self.workgroup.subgroups
        } else {
            1
        };
        let [width, height, _] = self.counts.map(u64::from);
        let mut next = job as u64 * self.groups_per_job;
        let end = self.groups.min((job as u64 + 1) * self.groups_per_job);
        while next < end && !context.is_abandoned() {
            if info.zeroes_workgroup_memory {
                scratch.workgroup_memory.fill(CacheLine::default());
            }
            let position = [next % width, next / width % height, next / width / height];
            let rest_of_row = width - position[0];
            let run_length = if one_at_a_time {
                1
            } else {
                rest_of_row.min(end - next)
            };
            let first = Arguments {
                shader: self.shader_arguments(),
                workgroup_memory: scratch.workgroup_memory.as_mut_ptr().cast(),
                group_counts: self.counts,
                group: [0, 1, 2].map(|axis| self.base[axis].wrapping_add(position[axis] as u32)),
                run_length: run_length as u32,
                subgroup: 0,
            };
            let mut arguments = ArrayVec::<Arguments, MAX_SUBGROUPS>::new();
            for subgroup in 0..runs_together {
                arguments.push(Arguments { subgroup, ..first });
            }
            // SAFETY: these are the arguments that the routine reads, and the caller vouches for it.
            unsafe { run_together(routine, &mut scratch.frames, &arguments) };
            next += run_length;
        }
    }

    fn shader_arguments(&self) -> ShaderArguments {
        ShaderArguments {
            sets: &raw const self.bindings.sets,
            push_constants: self.push_constants.as_ptr(),
            push_constant_bytes: self.bindings.push_constants.len() as u32,
        }
    }
}
