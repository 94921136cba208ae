//! The grids of mesh workgroups that a draw runs, and the task shaders that launch them.

use std::ops::Range;

use ash::vk::QueryPipelineStatisticFlags as Statistic;
use scoria_jit::Frame;
use scoria_kernel::Context;

use super::columns::COUNT_WORDS;
use super::workgroups::{Runner, Scratch};
use crate::geometry::stage::StagePlan;
use crate::state::{Counters, DrawArguments};

/// A larger grid, of tasks or of meshes, can only come from garbage, and is skipped.
pub const MAX_MESH_WORKGROUPS: u32 = 1 << 22;

pub(crate) fn workgroups_in(grid: [u32; 3]) -> u32 {
    let count = grid.into_iter().fold(1, u32::saturating_mul);
    if count > MAX_MESH_WORKGROUPS {
        0
    } else {
        count
    }
}

pub(super) struct Launch {
    pub grid: [u32; 3],
    /// Its workgroups, among those of all launches.
    pub workgroups: Range<u32>,
    payload: Range<usize>,
}

#[derive(Default)]
pub(crate) struct Launches {
    /// None is empty.
    launches: Vec<Launch>,
    payloads: Vec<u8>,
}

/// Some workgroups of a task shader.
pub(crate) struct Tasks<'a> {
    pub context: &'a Context,
    pub plan: &'a StagePlan,
    pub arguments: &'a DrawArguments,
    pub counters: Option<&'a Counters>,
    pub grid: [u32; 3],
}

// SAFETY: the arguments lead only to memory that does not change while workers run.
unsafe impl Sync for Tasks<'_> {}

impl Launches {
    /// For a draw without a task shader.
    pub fn of_grid(grid: [u32; 3]) -> Launches {
        let mut launches = Launches::default();
        launches.push(grid, &[]);
        launches
    }

    /// Runs the tasks with these numbers, which must be few enough that all their workgroups can be counted.
    ///
    /// # Safety
    /// The arguments are valid for the plan.
    pub unsafe fn of_tasks(
        tasks: &Tasks,
        numbers: Range<u32>,
        scratch: &mut Scratch,
        frames: &mut Vec<Frame>,
    ) -> Launches {
        let stage = (tasks.plan, "task shader");
        let mut runner = Runner::new(
            tasks.context,
            stage,
            tasks.arguments,
            COUNT_WORDS,
            scratch,
            frames,
        );
        if let Some(counters) = tasks.counters {
            let invocations = numbers.len() * runner.invocations();
            counters.add_statistic(Statistic::TASK_SHADER_INVOCATIONS_EXT, invocations as u64);
        }
        let mut launches = Launches::default();
        for number in numbers {
            // What the shader leaves unwritten must not depend on which worker ran it.
            runner.payload().fill(0);
            // SAFETY: passed on from the caller.
            unsafe { runner.run(number, tasks.grid) };
            let grid = std::array::from_fn(|axis| runner.outputs()[axis]);
            launches.push(grid, runner.payload());
        }
        launches
    }

    fn push(&mut self, grid: [u32; 3], payload: &[u8]) {
        let first = self.workgroups();
        let count = workgroups_in(grid);
        if count == 0 {
            return;
        }
        let start = self.payloads.len();
        self.payloads.extend_from_slice(payload);
        self.launches.push(Launch {
            grid,
            workgroups: first..first + count,
            payload: start..self.payloads.len(),
        });
    }

    pub fn workgroups(&self) -> u32 {
        self.launches.last().map_or(0, |last| last.workgroups.end)
    }

    pub fn heap_bytes(&self) -> usize {
        size_of_val(&self.launches[..]) + self.payloads.len()
    }

    /// The launches that have any of these workgroups, each with its payload.
    pub(super) fn having(&self, wanted: Range<u32>) -> impl Iterator<Item = (&Launch, &[u8])> {
        let ends_before = |launch: &Launch| launch.workgroups.end <= wanted.start;
        let rest = &self.launches[self.launches.partition_point(ends_before)..];
        let launches = rest
            .iter()
            .take_while(move |launch| launch.workgroups.start < wanted.end);
        launches.map(|launch| (launch, &self.payloads[launch.payload.clone()]))
    }
}
