//! Queues draws of mesh shaders, and runs their task shaders.

use std::ops::Range;
use std::sync::Arc;

use scoria_kernel::Bindings;
use scoria_runtime::Mutex;

use super::{Changes, Renderer};
use crate::geometry::{Launches, Source, Tasks, workgroups_in};
use crate::state::{DrawArguments, GraphicsState, VertexBuffers};

/// One worker runs this many task workgroups, whose launches then count as one draw.
const TASKS_PER_JOB: u32 = 32;
/// Bounds the payloads that are made at once.
const TASKS_PER_ROUND: u32 = 32 * TASKS_PER_JOB;

impl Renderer {
    /// Queues a draw of a grid of task workgroups, or without a task shader of mesh workgroups.
    ///
    /// # Safety
    /// As for [`Renderer::draw`].
    pub unsafe fn draw_meshes(
        &mut self,
        state: &GraphicsState,
        bindings: &Bindings,
        buffers: &VertexBuffers,
        changes: Changes,
        grid: [u32; 3],
        draw_index: u32,
    ) {
        let is_ready = self.prepare(state, bindings, buffers, changes).is_some();
        if !is_ready || state.shaders.mesh.is_none() {
            return;
        }
        let has_tasks = state.shaders.task.is_some();
        let total = workgroups_in(grid);
        let per_round = if has_tasks { TASKS_PER_ROUND } else { u32::MAX };
        for view_index in self.pass.target.views() {
            for first in (0..total).step_by(per_round as usize) {
                // Earlier rounds may have filled the pass.
                let prepared = self.prepare(state, bindings, buffers, Changes::default());
                let Some(mut arguments) = prepared.filter(|_| !self.engine.context.is_abandoned())
                else {
                    return;
                };
                arguments.view_index = view_index;
                arguments.draw_index = draw_index;
                let numbers = first..total.min(first.saturating_add(per_round));
                // SAFETY: the arguments have just been prepared for the last plan.
                for launches in unsafe { self.launch(&arguments, grid, numbers) } {
                    self.queue_source(arguments, Source::Meshes(Arc::new(launches)), 1);
                }
            }
        }
    }

    /// Runs the task workgroups that have these numbers, if the last plan has a task shader.
    ///
    /// # Safety
    /// The arguments are valid for that plan.
    unsafe fn launch(
        &mut self,
        arguments: &DrawArguments,
        grid: [u32; 3],
        numbers: Range<u32>,
    ) -> Vec<Launches> {
        let last = self.pass.planned.list.plans.last();
        let Some(plan) = last.and_then(|plan| plan.geometry.mesh.as_ref()?.task.as_ref()) else {
            return vec![Launches::of_grid(grid)];
        };
        let tasks = Tasks {
            context: &self.engine.context,
            plan,
            arguments,
            counters: self.counters.as_deref(),
            grid,
        };
        let jobs = numbers.len().div_ceil(TASKS_PER_JOB as usize);
        let results: Vec<Mutex<Launches>> = (0..jobs).map(|_| Mutex::default()).collect();
        let workers = &self.workers;
        self.engine.pool.run_jobs(jobs, |worker, job| {
            let worker = &mut *workers[worker].lock();
            let first = numbers.start + job as u32 * TASKS_PER_JOB;
            let own = first..numbers.end.min(first + TASKS_PER_JOB);
            let scratch = &mut worker.geometry.mesh;
            // SAFETY: passed on from the caller.
            let launches = unsafe { Launches::of_tasks(&tasks, own, scratch, &mut worker.frames) };
            *results[job].lock() = launches;
        });
        results.into_iter().map(Mutex::into_inner).collect()
    }
}
