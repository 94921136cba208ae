//! Reads and writes that check their bounds, and that the compiler turns into the cheapest access
//! that the lanes' offsets allow.

use super::memory::{Access, Ptr, parts, word};
use super::values::{Scalar, U32};
use super::{effect, with};
use crate::ir::{Guess, NO_LIMIT, Op, Operands, Transfer, VECTOR_BYTES, WORD_BYTES};
use crate::watch::{Guidance, Habits, MAX_WATCHED_ACCESSES};

/// Uniform. A lane that is out of bounds reads zeros and writes nothing.
#[derive(Clone, Copy, Default)]
pub enum Bound {
    /// Every lane's offset must be valid.
    #[default]
    None,
    /// Offsets must be below it.
    Limit(U32),
    /// Accesses must end within it.
    Size(U32),
}

/// The memory that an access may touch.
#[derive(Clone, Copy, Default)]
pub struct Extent {
    pub bound: Bound,
    /// The lanes are unlikely to name consecutive words.
    pub is_scattered: bool,
    /// The 16 bytes after the last that is in bounds may be read.
    pub has_slack: bool,
    /// No other thread touches it.
    pub is_exclusive: bool,
}

/// Numbers the accesses of a body, to watch them or to guess their patterns.
pub(super) struct Watcher {
    watches: bool,
    guesses: Vec<Option<Guess>>,
    accesses: usize,
}

impl Watcher {
    pub fn new(guidance: Guidance) -> Watcher {
        Watcher {
            watches: guidance.watches,
            guesses: guidance.habits.map(Habits::guesses).unwrap_or_default(),
            accesses: 0,
        }
    }
}

/// Counts an access, watches it if asked to, and returns the index of its guess.
fn note_access(offsets: U32) -> Option<u16> {
    if offsets.is_known_uniform() {
        return None;
    }
    with(|builder| {
        let access = builder.watcher.accesses;
        if access == MAX_WATCHED_ACCESSES {
            return None;
        }
        builder.watcher.accesses += 1;
        if builder.watcher.watches {
            let watch = builder.out.function.reserve_scratch(VECTOR_BYTES);
            builder.out.function.watches.push(watch);
            builder.emit(Op::Watch(watch), U32::TYPE, &[offsets.value()]);
        }
        let guess = (*builder.watcher.guesses.get(access)?)?;
        // Equal guesses get one index, so that equal reads are still shared.
        let guesses = &mut builder.out.function.guesses;
        let index = guesses.iter().position(|&other| other == guess);
        if index.is_none() {
            guesses.push(guess);
        }
        Some(index.unwrap_or(guesses.len() - 1) as u16)
    })
}

impl Extent {
    fn up_to(limit: Option<U32>) -> Extent {
        Extent {
            bound: limit.map_or(Bound::None, Bound::Limit),
            ..Extent::default()
        }
    }

    fn transfer(self, offsets: U32, bytes: u32, access: Access) -> Transfer {
        Transfer {
            bytes: bytes as u8,
            invariant: access == Access::Invariant,
            is_sized: matches!(self.bound, Bound::Size(_)),
            is_scattered: self.is_scattered,
            has_slack: self.has_slack,
            is_exclusive: self.is_exclusive,
            guess: note_access(offsets),
        }
    }

    fn operands(self, base: Ptr, offsets: U32) -> Operands {
        let bound = match self.bound {
            Bound::None => U32::from(NO_LIMIT),
            Bound::Limit(bound) | Bound::Size(bound) => bound,
        };
        Operands::from_iter([base.value(), offsets.value(), bound.value()])
    }
}

impl Ptr {
    /// Loads 1, 2, 4, 8, 12 or 16 bytes in each lane, and fills the last word with zeros. Asking
    /// for 12 reads 16.
    pub fn read_in(self, extent: Extent, offsets: U32, bytes: u32, access: Access) -> Vec<U32> {
        let transfer = extent.transfer(offsets, bytes, access);
        let whole = word(Op::Read(transfer), &extent.operands(self, offsets));
        parts(whole, transfer.words().into())
    }

    /// Stores 1, 2, 4, 8, 12 or 16 bytes of `words` in each active lane.
    pub fn write_in(self, extent: Extent, offsets: U32, bytes: u32, words: &[U32]) {
        let transfer = extent.transfer(offsets, bytes, Access::Ordered);
        let mut args = extent.operands(self, offsets);
        args.extend(words.iter().map(|word| word.value()));
        effect(Op::Write(transfer), &args);
    }

    /// Reads whole words from memory of which only the limit is known.
    pub fn read(self, offsets: U32, limit: Option<U32>, words: usize, access: Access) -> Vec<U32> {
        let bytes = WORD_BYTES * words as u32;
        self.read_in(Extent::up_to(limit), offsets, bytes, access)
    }

    /// Writes to memory of which only the limit is known.
    pub fn write(self, offsets: U32, limit: Option<U32>, bytes: u32, words: &[U32]) {
        self.write_in(Extent::up_to(limit), offsets, bytes, words);
    }
}
