//! Runs dispatches that no barrier orders as one list of jobs, so that no worker waits between them.

use std::ops::Range;

use scoria_runtime::{Mutex, Pool};

use super::contest::Crew;
use super::{Dispatch, Scratch};
use crate::context::Context;

/// Bounds the memory that waiting dispatches take.
const MAX_DISPATCHES: usize = 256;

pub(crate) struct Workers<'a> {
    pub pool: &'a mut Pool,
    pub context: &'a Context,
    /// One for each worker.
    pub scratch: &'a [Mutex<Scratch>],
}

#[derive(Default)]
pub(crate) struct Batch {
    dispatches: Vec<Dispatch>,
    /// For each dispatch, how many jobs it and those before it have.
    job_ends: Vec<usize>,
}

impl Batch {
    /// # Safety
    /// The dispatch must be safe to run, now and until `finish` has returned.
    pub unsafe fn add(&mut self, dispatch: Dispatch, mut workers: Workers) {
        if dispatch.program.shader.info().has_shared_atomics {
            self.finish(&mut workers);
            // SAFETY: passed on from the caller.
            unsafe { workers.run_by_itself(&dispatch) };
            return;
        }
        let earlier_jobs = self.job_ends.last().copied().unwrap_or(0);
        self.job_ends.push(earlier_jobs + dispatch.jobs());
        self.dispatches.push(dispatch);
        if self.dispatches.len() == MAX_DISPATCHES {
            self.finish(&mut workers);
        }
    }

    pub fn is_empty(&self) -> bool {
        self.dispatches.is_empty()
    }

    pub fn finish(&mut self, workers: &mut Workers) {
        // Taken, so that a panic leaves nothing to run later.
        let Batch {
            dispatches,
            job_ends,
        } = std::mem::take(self);
        let jobs = job_ends.last().copied().unwrap_or(0);
        workers.pool.run_jobs(jobs, |worker, job| {
            let index = job_ends.partition_point(|&end| end <= job);
            let dispatch = &dispatches[index];
            let own_job = job + dispatch.jobs() - job_ends[index];
            let mut scratch = workers.scratch[worker].lock();
            // SAFETY: `add` was promised that it is safe to run.
            unsafe { dispatch.run_job(own_job, Crew::Everyone, workers.context, &mut scratch) };
        });
    }
}

impl Workers<'_> {
    /// # Safety
    /// The dispatch must be safe to run.
    unsafe fn run_by_itself(&mut self, dispatch: &Dispatch) {
        let jobs = dispatch.jobs();
        let worker_count = self.pool.workers();
        let occupancy = &self.context.occupancy;
        let mut run = |wanted: Crew, jobs: Range<usize>| {
            let solitude = (wanted == Crew::Alone).then(|| occupancy.shut_others_out());
            let crew = match solitude {
                Some(Some(_)) => Crew::Alone,
                _ => Crew::Everyone,
            };
            let run_job = |worker: usize, index: usize| {
                let mut scratch = self.scratch[worker].lock();
                // SAFETY: passed on from the caller, and only one thread runs when it is alone.
                unsafe { dispatch.run_job(jobs.start + index, crew, self.context, &mut scratch) };
            };
            if crew == Crew::Everyone {
                self.pool.run_jobs(jobs.len(), run_job);
                return;
            }
            for index in 0..jobs.len() {
                run_job(0, index);
            }
        };
        if jobs == 1 || worker_count == 1 {
            // It may be waiting for what another queue has yet to start.
            let may_wait = dispatch.program.shader.info().may_wait_for_others;
            let needs_others = may_wait && !occupancy.has_one_queue();
            run(
                if needs_others {
                    Crew::Everyone
                } else {
                    Crew::Alone
                },
                0..jobs,
            );
            return;
        }
        let variant = &dispatch.variant;
        let is_settled = || variant.routine.is_settled();
        variant.contest.run(jobs, worker_count, is_settled, run);
    }
}
