//! Times a routine's plain form against its staged one. Stages cost more than they gain where most
//! pixels take a short way through a long shader, which the compiler cannot know.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Instant;

use scoria_jit::Routine;
use scoria_runtime::Mutex;

/// Of each form.
const RUNS: usize = 256;
/// This many of the slowest do not count, since the system may have interrupted them.
const OUTLIERS: usize = 8;
/// Runs differ in their pixels, so the plain form must take less than this share of the time to win.
const CLEAR_WIN: f64 = 0.9;

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
enum Form {
    Plain,
    Staged,
}

#[derive(Clone, Copy)]
struct Lap {
    seconds: f64,
    vectors: f64,
}

#[derive(Default)]
pub(super) struct Race {
    winner: OnceLock<Form>,
    starts: AtomicUsize,
    /// By form.
    laps: Mutex<[Vec<Lap>; 2]>,
}

/// The routine for one run.
pub struct Entrant<'a> {
    routine: &'a Routine,
    timing: Option<Timing<'a>>,
}

struct Timing<'a> {
    race: &'a Race,
    form: Form,
    vectors: usize,
}

impl<'a> Entrant<'a> {
    #[inline]
    pub fn untimed(routine: &'a Routine) -> Self {
        Entrant {
            routine,
            timing: None,
        }
    }

    #[inline]
    pub fn run(self, run: impl FnOnce(&Routine)) {
        let Some(timing) = self.timing else {
            run(self.routine);
            return;
        };
        let start = Instant::now();
        run(self.routine);
        let lap = Lap {
            seconds: start.elapsed().as_secs_f64(),
            vectors: timing.vectors as f64,
        };
        timing.race.record(timing.form, lap);
    }
}

impl Race {
    #[inline]
    pub fn next<'a>(
        &'a self,
        plain: &'a Routine,
        staged: &'a Routine,
        vectors: usize,
    ) -> Entrant<'a> {
        let winner = self.winner.get().copied();
        let form = winner.unwrap_or_else(|| self.next_form());
        Entrant {
            routine: if form == Form::Plain { plain } else { staged },
            timing: winner.is_none().then_some(Timing {
                race: self,
                form,
                vectors,
            }),
        }
    }

    /// In an order without a period, so that neither form always has the same tiles or the same worker.
    fn next_form(&self) -> Form {
        let start = self.starts.fetch_add(1, Ordering::Relaxed);
        if start.count_ones().is_multiple_of(2) {
            Form::Staged
        } else {
            Form::Plain
        }
    }

    fn record(&self, form: Form, lap: Lap) {
        let mut laps = self.laps.lock();
        laps[form as usize].push(lap);
        if laps.iter().any(|own| own.len() < RUNS) {
            return;
        }
        let [plain, staged] = std::mem::take(&mut *laps).map(seconds_per_vector);
        let is_plain_faster = plain < CLEAR_WIN * staged;
        _ = self.winner.set(if is_plain_faster {
            Form::Plain
        } else {
            Form::Staged
        });
    }
}

fn seconds_per_vector(mut laps: Vec<Lap>) -> f64 {
    laps.sort_unstable_by(|a, b| (a.seconds / a.vectors).total_cmp(&(b.seconds / b.vectors)));
    laps.truncate(laps.len() - OUTLIERS);
    let seconds: f64 = laps.iter().map(|lap| lap.seconds).sum();
    let vectors: f64 = laps.iter().map(|lap| lap.vectors).sum();
    seconds / vectors
}

#[cfg(test)]
mod tests {
    use super::*;

    fn winner(seconds: impl Fn(Form, usize) -> f64) -> Form {
        let race = Race::default();
        for run in 0..2 * RUNS {
            assert!(race.winner.get().is_none());
            let form = race.next_form();
            let vectors = (3 + run % 7) as f64;
            let seconds = vectors * seconds(form, run);
            race.record(form, Lap { seconds, vectors });
        }
        *race.winner.get().unwrap()
    }

    #[test]
    fn the_plain_form_wins_only_clearly() {
        let at = |plain: f64| winner(|form, _| if form == Form::Plain { plain } else { 1.0 });
        assert_eq!(
            [0.8, 0.95, 1.3].map(at),
            [Form::Plain, Form::Staged, Form::Staged]
        );
    }

    #[test]
    fn a_few_interrupted_runs_decide_nothing() {
        let seconds = |form, run: usize| match form {
            Form::Plain => 1.3,
            Form::Staged if run < OUTLIERS => 1000.0,
            Form::Staged => 1.0,
        };
        assert_eq!(winner(seconds), Form::Staged);
    }
}
