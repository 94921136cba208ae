//! Cuts a dispatch into jobs. A worker runs whole workgroups.

mod batch;
mod contest;
mod stage;

use std::sync::Arc;

use arrayvec::ArrayVec;
use scoria_jit::Frame;
use scoria_runtime::{CacheLine, SLACK};

use crate::compiler::Tiered;
use crate::context::Context;
use crate::descriptor::{Bindings, BoundSet, MAX_SETS, PUSH_CONSTANT_BYTES};
use crate::look_up::ShaderArguments;
use crate::program::Program;
use crate::subgroups::{MAX_SUBGROUPS, run_together};
use crate::texture_keys::TextureKeys;
use crate::workgroup::Workgroup;
pub(crate) use batch::{Batch, Workers};
use contest::{Contest, Crew};
use stage::{Arguments, Key};

/// A dispatch with more groups along an axis is skipped. It can only come from garbage in an
/// indirect buffer.
const MAX_GROUP_COUNT: u32 = 1 << 22;

/// Enough jobs that workers finish together, and few enough that taking one costs nothing.
const JOBS_PER_WORKER: u64 = 32;
/// For a shader without loops.
const FEWEST_INVOCATIONS_PER_JOB: u64 = 256;

/// Bounds the counts in generated code, and the time between looks at the interrupt.
const LONGEST_RUN: u64 = 1 << 20;
/// A row of fewer vectors that leaves lanes idle is run together with the next rows.
const SHORT_ROW_VECTORS: u32 = 8;

/// The memory that one worker reuses from job to job.
#[derive(Default)]
#[repr(align(128))]
pub(crate) struct Scratch {
    pub frames: Vec<Frame>,
    workgroup_memory: Vec<CacheLine>,
}

/// What a program keeps for each key.
#[derive(Default)]
struct Variant {
    routine: Tiered,
    contest: Contest,
}

/// The workgroups of a dispatch.
#[derive(Clone, Copy)]
pub struct Workgroups {
    pub base: [u32; 3],
    pub counts: [u32; 3],
}

pub(crate) struct Dispatch {
    // The routines come first, so that they are dropped before the shader that they refer to.
    variant: Arc<Variant>,
    program: Arc<Program>,
    key: Key,
    sets: [BoundSet; MAX_SETS],
    /// With slack after them.
    push_constants: [u8; PUSH_CONSTANT_BYTES + SLACK],
    workgroup: Workgroup,
    grid: Workgroups,
    groups: u64,
    groups_per_job: u64,
    pub invocations: u64,
}

impl Dispatch {
    /// Gives `None` if there is nothing to run.
    pub fn new(
        program: &Arc<Program>,
        textures: TextureKeys,
        bindings: &Bindings,
        grid: Workgroups,
        workers: usize,
    ) -> Option<Dispatch> {
        let workgroup = Workgroup::of(program);
        let counts = grid.counts.map(u64::from);
        let groups = counts.into_iter().fold(1, u64::saturating_mul);
        let invocations = groups.saturating_mul(workgroup.invocations.into());
        if invocations == 0 || grid.counts.iter().any(|&count| count > MAX_GROUP_COUNT) {
            return None;
        }
        let mut groups_per_job = groups.div_ceil(workers as u64 * JOBS_PER_WORKER);
        if !program.shader.info().has_loops {
            let fewest = FEWEST_INVOCATIONS_PER_JOB.div_ceil(workgroup.invocations.into());
            groups_per_job = groups_per_job.max(fewest);
        }
        let [width, ..] = grid.counts;
        let key = Key {
            textures,
            joins_rows: groups > width.into()
                && width < SHORT_ROW_VECTORS * workgroup.per_vector
                && !width.is_multiple_of(workgroup.per_vector),
        };
        let mut push_constants = [0; PUSH_CONSTANT_BYTES + SLACK];
        push_constants[..PUSH_CONSTANT_BYTES].copy_from_slice(&bindings.push_constants);
        Some(Dispatch {
            variant: program.variant(&key),
            program: Arc::clone(program),
            key,
            sets: bindings.sets,
            push_constants,
            workgroup,
            grid,
            groups,
            groups_per_job: groups_per_job.next_multiple_of(workgroup.per_vector.into()),
            invocations,
        })
    }

    fn jobs(&self) -> usize {
        self.groups.div_ceil(self.groups_per_job) as usize
    }

    /// # Safety
    /// The shader may be run on the bound descriptors, which have the dispatch's keys. If the crew
    /// is `Alone`, no other thread of the device is running.
    unsafe fn run_job(&self, job: usize, crew: Crew, context: &Context, scratch: &mut Scratch) {
        let info = self.program.shader.info();
        let lines = (info.workgroup_bytes as usize + SLACK).div_ceil(size_of::<CacheLine>());
        scratch.workgroup_memory.resize(lines, CacheLine::default());
        let frame_count = self.workgroup.frames() as usize;
        if scratch.frames.len() < frame_count {
            scratch.frames.resize_with(frame_count, Frame::default);
        }
        let generate = || stage::generate(context, &self.program, &self.key);
        let mut next = job as u64 * self.groups_per_job;
        let end = self.groups.min(next + self.groups_per_job);
        let mut trial_length = u64::from(self.workgroup.per_vector);
        while next < end && !context.is_abandoned() {
            if info.zeroes_workgroup_memory {
                scratch.workgroup_memory.fill(CacheLine::default());
            }
            let mut run_length = self.longest_run_from(next).min(end - next);
            if !self.variant.routine.is_settled() {
                // A watch shows how a run ended, and the end of a row is not typical of it.
                let half = run_length.div_ceil(2);
                let half = half.next_multiple_of(self.workgroup.per_vector.into());
                run_length = run_length.min(half).min(trial_length);
                trial_length = LONGEST_RUN.min(2 * trial_length);
            }
            let first = Arguments {
                shader: self.shader_arguments(),
                workgroup_memory: scratch.workgroup_memory.as_mut_ptr().cast(),
                base: self.grid.base,
                group_counts: self.grid.counts,
                position: self.position_of(next),
                run_length: run_length as u32,
                subgroup: 0,
                runs_alone: (crew == Crew::Alone).into(),
            };
            let subgroups = 0..self.workgroup.frames();
            let arguments = subgroups.map(|subgroup| Arguments { subgroup, ..first });
            let arguments: ArrayVec<Arguments, MAX_SUBGROUPS> = arguments.collect();
            context.compiler.run_tiered(
                &self.variant.routine,
                self.program.subject("compute shader"),
                &generate,
                &mut scratch.frames[..frame_count],
                // SAFETY: these are the arguments that it reads, and the caller vouches for it.
                |routine, frames| unsafe { run_together(routine, frames, &arguments) },
            );
            next += run_length;
        }
    }

    fn position_of(&self, group: u64) -> [u32; 3] {
        let [width, height, _] = self.grid.counts.map(u64::from);
        let row = group / width;
        [group % width, row % height, row / height].map(|coordinate| coordinate as u32)
    }

    fn longest_run_from(&self, group: u64) -> u64 {
        let width = u64::from(self.grid.counts[0]);
        if self.workgroup.suspends || self.program.shader.info().zeroes_workgroup_memory {
            1
        } else if self.key.joins_rows {
            LONGEST_RUN
        } else {
            LONGEST_RUN.min(width - group % width)
        }
    }

    fn shader_arguments(&self) -> ShaderArguments {
        ShaderArguments {
            sets: &raw const self.sets,
            push_constants: self.push_constants.as_ptr(),
            push_constant_bytes: PUSH_CONSTANT_BYTES as u32,
        }
    }
}
