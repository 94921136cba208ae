//! What a hot routine expects of an access's offsets, and the tests that it holds.

use super::checked::{below, lowered};
use super::linear::{Linear, Term};
use crate::emit::Emitter;
use crate::ir::{
    Binary, Compare, Guess, LANES, Lanes, NO_LIMIT, Op, Pattern, Transfer, Type, Value,
};
use crate::passes::rewrite::Rewrite;

/// An access's offsets, as a uniform word plus what differs between lanes.
pub(super) struct Spread {
    pub uniform: Value,
    /// Neighbouring accesses share it, and so its test.
    pub varying: Value,
    pub pattern: Pattern,
    /// Only if the pattern says nothing.
    pub is_near: bool,
}

impl Spread {
    pub fn new(rewrite: &mut Rewrite, offsets: &Linear, transfer: Transfer) -> Spread {
        let mut uniform_terms = Vec::new();
        let mut varying_terms = Vec::new();
        for term in &offsets.terms {
            let value = rewrite.value(term.value);
            let terms = if rewrite.out.varies(value) {
                &mut varying_terms
            } else {
                &mut uniform_terms
            };
            terms.push(Term { value, ..*term });
        }
        let out = &mut rewrite.out;
        let first = offsets.constant[0];
        let steps = offsets.constant.map(|word| word.wrapping_sub(first));
        let uniform = sum(out, &uniform_terms, [first; LANES]);
        let varying = sum(out, &varying_terms, steps);
        let guess = match (out.function.lanes_of(varying), transfer.guess) {
            (Some(lanes), _) => Guess::Fixed(Pattern::of(&lanes, u32::MAX)),
            (None, Some(guess)) => out.function.guesses[usize::from(guess)],
            (None, None) => Guess::Scattered,
        };
        let pattern = match guess {
            Guess::Fixed(pattern) => pattern,
            Guess::Near | Guess::Scattered => Pattern::scattered(),
        };
        Spread {
            uniform,
            varying,
            pattern,
            is_near: guess == Guess::Near,
        }
    }

    pub fn offsets(&self, out: &mut Emitter) -> Value {
        out.binary(Binary::Add, self.uniform, self.varying)
    }

    fn offset_in(&self, out: &mut Emitter, lane: u8) -> Value {
        let lane = out.word(lane.into());
        let varying = out.extract(self.varying, lane);
        out.binary(Binary::Add, varying, self.uniform)
    }

    fn follows_pattern(&self, out: &mut Emitter) -> Value {
        let leaders = out.constant_lanes(Type::Word, self.pattern.leaders.map(u32::from));
        let starts = out.emit(Op::Shuffle, Type::Word, &[self.varying, leaders]);
        let distances = out.constant_lanes(Type::Word, self.pattern.distances);
        let expected = out.binary(Binary::Add, starts, distances);
        let matches = out.compare(Compare::Eq, self.varying, expected);
        out.all(matches)
    }

    /// Whether every lane's offset is still below `limit` with `span` added.
    pub fn is_in_bounds(&self, out: &mut Emitter, limit: Value, span: u32) -> Value {
        let limit = lowered(out, limit, span);
        let offsets = self.offsets(out);
        if out.function.word_of(limit).is_some() {
            let in_bounds = below(out, offsets, limit);
            return out.all(in_bounds);
        }
        // AVX2 has an unsigned maximum, and no unsigned comparison.
        let raised = out.binary(Binary::MaxU, offsets, limit);
        let is_beyond = out.compare(Compare::Eq, raised, offsets);
        let any_is_beyond = out.any(is_beyond);
        out.not(any_is_beyond)
    }

    /// Like `is_in_bounds`, for lanes that lie up to `longest` after the start of their runs.
    pub fn runs_are_in_bounds(
        &self,
        out: &mut Emitter,
        limit: Value,
        span: u32,
        longest: u32,
    ) -> Value {
        if out.function.word_of(limit) == Some(NO_LIMIT) {
            return out.boolean(true);
        }
        // No run may wrap around.
        let highest = out.word(u32::MAX - longest);
        let limit = out.binary(Binary::MinU, limit, highest);
        self.is_in_bounds(out, limit, span)
    }

    /// Like `is_in_bounds`, and whether the lanes follow the pattern too.
    pub fn is_as_expected(&self, out: &mut Emitter, limit: Value, span: u32) -> Value {
        let longest = self.pattern.longest_distance();
        let follows = self.follows_pattern(out);
        let is_bounded = out.function.word_of(limit) != Some(NO_LIMIT);
        let Some(leader) = self.pattern.only_leader().filter(|_| is_bounded) else {
            let in_bounds = self.runs_are_in_bounds(out, limit, span, longest);
            return out.binary(Binary::And, follows, in_bounds);
        };
        // Folding the pattern into the limit leaves one comparison where the rest is hoisted.
        let zero = out.word(0);
        let limit = lowered(out, limit, longest + span);
        let limit = out.select(follows, limit, zero);
        let first = self.offset_in(out, leader);
        out.compare(Compare::LtU, first, limit)
    }

    pub fn start_of_run(&self, out: &mut Emitter, base: Value, leader: u8) -> Value {
        let offset = self.offset_in(out, leader);
        out.ptr_add(base, offset)
    }
}

/// Factors out what the terms share, which is usually the size of an element.
fn sum(out: &mut Emitter, terms: &[Term], constant: Lanes) -> Value {
    let shifts = terms.iter().map(|term| term.factor.trailing_zeros());
    let shift = shifts.min().unwrap_or(0);
    let mut total = out.word(0);
    for term in terms {
        let factor = term.factor.cast_signed() >> shift;
        let magnitude = out.word(factor.unsigned_abs());
        let scaled = out.binary(Binary::Mul, term.value, magnitude);
        let op = if factor < 0 { Binary::Sub } else { Binary::Add };
        total = out.binary(op, total, scaled);
    }
    let shift = out.word(shift);
    let total = out.binary(Binary::Shl, total, shift);
    let constant = out.constant_lanes(Type::Word, constant);
    out.binary(Binary::Add, total, constant)
}
