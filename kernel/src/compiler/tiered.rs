//! A routine that is watched while it is new, and compiled again once it has run for long enough.

use std::sync::OnceLock;
use std::time::{Duration, Instant};

use scoria_jit::{Frame, Guidance, Habits, Routine, Tier};
use scoria_runtime::Mutex;

use super::Compiler;
use crate::profile::Subject;

/// The second compilation takes a few times as long as the first.
const RUN_TIME_PER_COMPILE_TIME: u32 = 2;
/// Runs that are watched. Fewer do, if they last this many times as long as is needed.
const WANTED_SAMPLES: usize = 12;
const PATIENCE: u32 = 4;
/// After those, runs are watched this often in the time that compiling took. The first may have done little.
const SAMPLES_PER_COMPILE_TIME: u32 = 6;

#[derive(Default)]
pub struct Tiered {
    first: OnceLock<Routine>,
    /// `None` if the first is to stay in use.
    hot: OnceLock<Option<Routine>>,
    warmth: Mutex<Warmth>,
}

#[derive(Default)]
struct Warmth {
    compile_time: Duration,
    run_time: Duration,
    samples: usize,
    /// A run time.
    next_sample: Duration,
    habits: Habits,
    /// Some worker is compiling the hot routine.
    is_claimed: bool,
}

impl Warmth {
    /// A workgroup's subgroups differ as much as workgroups do, so each is a sample.
    fn observe(&mut self, routine: &Routine, frames: &mut [Frame]) {
        self.next_sample = self.run_time + self.compile_time / SAMPLES_PER_COMPILE_TIME;
        let step = frames.len().div_ceil(WANTED_SAMPLES).max(1);
        for frame in frames.iter_mut().step_by(step) {
            routine.observe(frame, &mut self.habits);
            self.samples += 1;
        }
    }

    fn is_hot(&self) -> bool {
        let needed = RUN_TIME_PER_COMPILE_TIME * self.compile_time;
        if self.samples < WANTED_SAMPLES {
            self.run_time > PATIENCE * needed
        } else {
            self.run_time > needed
        }
    }
}

impl Tiered {
    /// Whether its routine will change no more. Until then, short runs let it change sooner.
    #[inline]
    pub fn is_settled(&self) -> bool {
        self.hot.get().is_some()
    }
}

impl Compiler {
    /// Calls `run` with the best routine so far, which `body` describes. It must use `frames`.
    #[inline]
    pub fn run_tiered(
        &self,
        slot: &Tiered,
        subject: Subject,
        body: &dyn Fn(),
        frames: &mut [Frame],
        run: impl FnOnce(&Routine, &mut [Frame]),
    ) {
        if let Some(hot) = slot.hot.get()
            && let Some(routine) = hot.as_ref().or(slot.first.get())
        {
            run(routine, frames);
            return;
        }
        let first = slot
            .first
            .get_or_init(|| self.watching_routine(slot, subject, body));
        for frame in frames.iter_mut() {
            first.clear_watches(frame);
        }
        let start = Instant::now();
        run(first, frames);
        if let Some(habits) = self.warm(slot, start.elapsed(), first, frames) {
            let hot = self.settings.hot_routine(subject, &habits, body);
            _ = slot.hot.set(hot);
        }
    }

    /// Where every routine is to be hot from its first use, this one is too, but has no guesses.
    fn watching_routine(&self, slot: &Tiered, subject: Subject, body: &dyn Fn()) -> Routine {
        let start = Instant::now();
        let guidance = Guidance {
            watches: self.settings.tier.is_none() || self.stages_at_once(),
            habits: None,
        };
        let tier = if self.stages_at_once() {
            Tier::Hot
        } else {
            self.settings.first_tier()
        };
        let routine = self.settings.routine_at(tier, guidance, subject, body);
        if !guidance.watches {
            _ = slot.hot.set(None);
        }
        slot.warmth.lock().compile_time = start.elapsed();
        routine
    }

    /// Counts a run. Gives the habits to the one worker that should now compile, while the others
    /// go on with the first routine.
    fn warm(
        &self,
        slot: &Tiered,
        time: Duration,
        first: &Routine,
        frames: &mut [Frame],
    ) -> Option<Habits> {
        let mut warmth = slot.warmth.lock();
        if warmth.is_claimed || slot.is_settled() {
            return None;
        }
        warmth.run_time += time;
        if warmth.samples < WANTED_SAMPLES || warmth.run_time >= warmth.next_sample {
            warmth.observe(first, frames);
        }
        warmth.is_claimed = warmth.is_hot() || self.stages_at_once();
        warmth
            .is_claimed
            .then(|| std::mem::take(&mut warmth.habits))
    }
}
