//! Finds out whether a shader with atomics runs faster on one worker than on all.
//!
//! By itself, a worker needs no locked operations and shares no cache lines. Where a shader does
//! little but scatter sums, that is worth more than the other workers are.

use std::ops::Range;
use std::time::Instant;

use scoria_runtime::Mutex;

/// A trial is held at each power of two of dispatches, and at least this often.
const LONGEST_PAUSE: u64 = 64;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Crew {
    Alone,
    Everyone,
}

#[derive(Default)]
pub(super) struct Contest(Mutex<Standing>);

#[derive(Default)]
struct Standing {
    dispatches: u64,
    /// The logarithm of the time with everyone over the time alone, as a running mean.
    lead_of_alone: f64,
}

impl Contest {
    /// Calls `run` for every job, in order. Until `is_settled`, times would say little.
    pub fn run(
        &self,
        jobs: usize,
        workers: usize,
        is_settled: impl Fn() -> bool,
        mut run: impl FnMut(Crew, Range<usize>),
    ) {
        let alone_jobs = jobs.div_ceil(8 * workers);
        let shared_jobs = (jobs / 8).max(2 * workers);
        let mut next = 0;
        if !is_settled() {
            next = shared_jobs.min(jobs);
            run(Crew::Everyone, 0..next);
        }
        let mut standing = self.0.lock();
        if is_settled() && next + alone_jobs + shared_jobs <= jobs && standing.is_due() {
            let mut time_per_job = |crew: Crew, count: usize| {
                let start = Instant::now();
                run(crew, next..next + count);
                next += count;
                start.elapsed().as_secs_f64().max(f64::MIN_POSITIVE) / count as f64
            };
            let with_everyone = time_per_job(Crew::Everyone, shared_jobs);
            let alone = time_per_job(Crew::Alone, alone_jobs);
            standing.record((with_everyone / alone).ln());
        }
        let crew = if standing.lead_of_alone > 0.0 {
            Crew::Alone
        } else {
            Crew::Everyone
        };
        run(crew, next..jobs);
    }
}

impl Standing {
    /// Counts a dispatch, and says whether it should hold a trial.
    fn is_due(&mut self) -> bool {
        self.dispatches += 1;
        self.dispatches.is_power_of_two() || self.dispatches.is_multiple_of(LONGEST_PAUSE)
    }

    /// No single trial counts for much, since a worker may have lost its CPU meanwhile.
    fn record(&mut self, lead: f64) {
        self.lead_of_alone = 0.6 * self.lead_of_alone + 0.4 * lead.clamp(-1.0, 1.0);
    }
}
