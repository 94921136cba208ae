//! Learns from a running routine how the lanes of each of its accesses lie in memory.
//!
//! A routine that is built with [`Guidance::watches`] leaves each access's latest offsets in its
//! frame. [`Habits`] collects those, and a later build of the same body takes them as guesses.
//! Generated code tests a guess before it relies on it, so a wrong one costs only time.

use crate::ir::{Guess, LANES, Lanes, Pattern, WORD_BYTES};

/// Later accesses go unwatched, which bounds the frame.
pub(crate) const MAX_WATCHED_ACCESSES: usize = 2048;

/// What a watch holds until its access runs.
pub(crate) const UNSEEN: Lanes = [0xdead_beef; LANES];

/// A wider gap is usually the pitch of a row, which the next dispatch may change.
const WIDEST_FIXED_GAP: u32 = 64;
const MAX_SAMPLES: usize = 32;
/// A pattern without structure may be chance, unless it is seen this often.
const CONVINCING_COUNT: usize = 3;

/// What a build does about the patterns of accesses.
#[derive(Clone, Copy, Default)]
pub struct Guidance<'a> {
    pub watches: bool,
    /// What was seen of a routine with the same body.
    pub habits: Option<&'a Habits>,
}

#[derive(Clone, Copy)]
struct Sample {
    pattern: Pattern,
    is_lattice: bool,
    is_near: bool,
}

/// Samples of each access, in the order in which the body makes them.
#[derive(Clone, Default)]
pub struct Habits {
    accesses: Vec<Vec<Sample>>,
}

impl Habits {
    pub(crate) fn record(&mut self, access: usize, offsets: &Lanes) {
        if self.accesses.len() <= access {
            self.accesses.resize_with(access + 1, Vec::new);
        }
        let samples = &mut self.accesses[access];
        if *offsets != UNSEEN && samples.len() < MAX_SAMPLES {
            samples.push(Sample {
                pattern: Pattern::of(offsets, WIDEST_FIXED_GAP),
                is_lattice: is_lattice(offsets),
                is_near: offsets.chunks(4).all(is_near),
            });
        }
    }

    /// For each access, what to expect, if anything.
    pub(crate) fn guesses(&self) -> Vec<Option<Guess>> {
        self.accesses.iter().map(|samples| guess(samples)).collect()
    }
}

fn guess(samples: &[Sample]) -> Option<Guess> {
    let count_of = |sample: &Sample| {
        let alike = samples
            .iter()
            .filter(|other| other.pattern == sample.pattern);
        alike.count()
    };
    let commonest = samples.iter().max_by_key(|sample| count_of(sample))?;
    let count = count_of(commonest);
    let is_usual = 3 * count >= 2 * samples.len();
    let is_fixed = is_usual && (commonest.is_lattice || count >= CONVINCING_COUNT);
    let is_certain = count == samples.len() && commonest.is_lattice;
    let near_count = samples.iter().filter(|sample| sample.is_near).count();
    let is_consecutive = |sample: &&Sample| sample.pattern.has_stride(WORD_BYTES);
    let consecutive_count = samples.iter().filter(is_consecutive).count();
    if !is_certain && 5 * near_count >= 4 * samples.len() {
        Some(Guess::Near)
    } else if is_fixed && commonest.pattern != Pattern::scattered() {
        Some(Guess::Fixed(commonest.pattern))
    } else if 4 * consecutive_count >= samples.len() {
        // Without a guess, the routine still tests for consecutive words.
        None
    } else {
        Some(Guess::Scattered)
    }
}

fn is_near(quad: &[u32]) -> bool {
    let lowest = quad.iter().min().unwrap_or(&0);
    quad.iter()
        .all(|offset| offset - lowest <= Guess::NEAR_BYTES)
}

/// Whether each bit of a lane's index adds a step of its own, as the axes of a workgroup do.
fn is_lattice(offsets: &Lanes) -> bool {
    (1..LANES).all(|lane| {
        let lowest_bit = 1 << lane.trailing_zeros();
        let step = offsets[lowest_bit].wrapping_sub(offsets[0]);
        offsets[lane] == offsets[lane - lowest_bit].wrapping_add(step)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_access_that_is_often_consecutive_is_not_called_scattered() {
        let consecutive: Lanes = std::array::from_fn(|lane| WORD_BYTES * lane as u32);
        let scattered: Lanes = std::array::from_fn(|lane| 100 * (lane as u32).pow(2));
        let mut habits = Habits::default();
        for _ in 0..6 {
            habits.record(0, &consecutive);
            habits.record(0, &scattered);
            habits.record(1, &scattered);
        }
        assert_eq!(habits.guesses(), [None, Some(Guess::Scattered)]);
    }
}
