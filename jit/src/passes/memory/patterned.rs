//! The accesses of a hot routine. One test says that the lanes lie as expected and that all are in
//! bounds, and then no lane is checked. If it fails, a rare path makes the checked access.

use super::checked::{self, Store, lowered};
use super::chunks::Chunks;
use super::linear::{Linear, Term};
use super::windows::{WINDOW_BYTES, Window};
use super::{Target, gather, load};
use crate::emit::Emitter;
use crate::ir::{
    Binary, Compare, LANES, Lanes, NO_LIMIT, Op, Operands, Pattern, Place, Transfer, Type, Value,
    WORD_BYTES,
};
use crate::passes::rewrite::Rewrite;

/// An access's offsets, as a uniform word plus what differs between lanes.
pub(super) struct Spread {
    uniform: Value,
    /// Neighbouring accesses share it, and so its test.
    varying: Value,
    pattern: Pattern,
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
        let pattern = match (out.function.lanes_of(varying), transfer.guess) {
            (Some(lanes), _) => Pattern::of(&lanes, u32::MAX),
            (None, Some(guess)) => out.function.guesses[usize::from(guess)],
            (None, None) => Pattern::scattered(),
        };
        Spread {
            uniform,
            varying,
            pattern,
        }
    }

    fn offsets(&self, out: &mut Emitter) -> Value {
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
    fn is_in_bounds(&self, out: &mut Emitter, limit: Value, span: u32) -> Value {
        let limit = lowered(out, limit, span);
        let offsets = self.offsets(out);
        let in_bounds = out.compare(Compare::LtU, offsets, limit);
        out.all(in_bounds)
    }

    /// Like `is_in_bounds`, and whether the lanes follow the pattern too.
    fn is_as_expected(&self, out: &mut Emitter, limit: Value, span: u32) -> Value {
        let longest = self.pattern.longest_distance();
        // Folding the pattern into the limit leaves one comparison where the rest is hoisted.
        let follows = self.follows_pattern(out);
        let zero = out.word(0);
        let Some(leader) = self.pattern.only_leader() else {
            // No run may wrap around.
            let highest = out.word(u32::MAX - longest);
            let limit = out.binary(Binary::MinU, limit, highest);
            let limit = out.select(follows, limit, zero);
            return self.is_in_bounds(out, limit, span);
        };
        let limit = lowered(out, limit, longest + span);
        let limit = out.select(follows, limit, zero);
        let first = self.offset_in(out, leader);
        out.compare(Compare::LtU, first, limit)
    }

    fn start_of_run(&self, out: &mut Emitter, base: Value, leader: u8) -> Value {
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

/// How a window is loaded when all is as expected.
enum Plan {
    /// All lanes have one address.
    Scalars,
    /// The lanes' words are consecutive.
    Vectors,
    Chunks(Box<Chunks>),
    /// A gather at constant distances from one address.
    Rows,
    /// A gather that expects nothing.
    Gather,
}

impl Plan {
    fn new(pattern: &Pattern, transfer: Transfer, bytes: u32) -> Plan {
        if pattern.has_stride(0) {
            Plan::Scalars
        } else if pattern.has_stride(WORD_BYTES) && bytes >= WORD_BYTES && !transfer.is_narrow() {
            Plan::Vectors
        } else if let Some(chunks) = Chunks::plan(pattern, bytes) {
            Plan::Chunks(Box::new(chunks))
        } else if pattern.only_leader().is_some() {
            Plan::Rows
        } else {
            Plan::Gather
        }
    }

    /// How many bytes it may read after the last that is wanted.
    fn excess(&self, pattern: &Pattern, bytes: u32) -> u32 {
        match self {
            Plan::Vectors => 0,
            Plan::Chunks(chunks) => chunks.excess(pattern),
            Plan::Scalars | Plan::Rows | Plan::Gather => bytes.next_power_of_two() - bytes,
        }
    }
}

/// Loads the words of a window. `target` is that of any of its reads.
pub(super) fn read(
    out: &mut Emitter,
    transfer: Transfer,
    target: Target,
    spread: &Spread,
    window: &Window,
) -> Vec<Value> {
    let bytes = window.bytes();
    let plan = Plan::new(&spread.pattern, transfer, bytes);
    if window.members.len() == 1 && matches!(plan, Plan::Gather) {
        return checked::read(out, transfer, target).to_vec();
    }
    let excess = if transfer.has_slack {
        0
    } else {
        plan.excess(&spread.pattern, bytes)
    };
    let span = bytes - u32::from(transfer.bytes) + excess;
    let is_usual = if excess > 0 && out.function.word_of(target.limit) == Some(NO_LIMIT) {
        out.boolean(false)
    } else if matches!(plan, Plan::Gather) {
        spread.is_in_bounds(out, target.limit, span)
    } else {
        spread.is_as_expected(out, target.limit, span)
    };
    out.usually(
        is_usual,
        |out| read_as_planned(out, &plan, target.base, spread, bytes),
        |out| read_each_member(out, transfer, target, spread, window),
    )
}

/// The loads are ordered, since they may not move above their test.
fn read_as_planned(
    out: &mut Emitter,
    plan: &Plan,
    base: Value,
    spread: &Spread,
    bytes: u32,
) -> Vec<Value> {
    let place = Place::ORDERED;
    let leader = spread.pattern.leaders[0];
    let loaded_bytes = bytes.next_power_of_two().min(WINDOW_BYTES) as u8;
    let count = bytes.div_ceil(WORD_BYTES) as usize;
    let words = match plan {
        Plan::Chunks(chunks) => {
            return chunks.load(out, |out, leader| spread.start_of_run(out, base, leader));
        }
        Plan::Scalars => {
            let start = spread.start_of_run(out, base, leader);
            load(out, place, loaded_bytes, start)
        }
        Plan::Vectors => {
            let start = spread.start_of_run(out, base, leader);
            let vector_at = |index: usize| {
                let place = Place::ordered(WORD_BYTES as i32 * index as i32);
                out.emit(Op::LoadVector(place), Type::Word, &[start])
            };
            (0..count).map(vector_at).collect()
        }
        Plan::Rows => {
            let start = spread.start_of_run(out, base, leader);
            let distances = out.constant_lanes(Type::Word, spread.pattern.distances);
            gather(out, place, loaded_bytes, start, distances)
        }
        Plan::Gather => {
            let offsets = spread.offsets(out);
            gather(out, place, loaded_bytes, base, offsets)
        }
    };
    words[..count].to_vec()
}

/// Checks each read by itself, and lays the results out as the window's words.
fn read_each_member(
    out: &mut Emitter,
    transfer: Transfer,
    target: Target,
    spread: &Spread,
    window: &Window,
) -> Vec<Value> {
    let zero = out.word(0);
    let mut words = vec![zero; window.bytes().div_ceil(WORD_BYTES) as usize];
    let start = spread.offsets(out);
    for member in &window.members {
        let position = out.word(member.position);
        let offsets = out.binary(Binary::Add, start, position);
        let own = checked::read_each_lane(out, transfer, Target { offsets, ..target });
        let shift = out.word(u8::BITS * (member.position % WORD_BYTES));
        let first = (member.position / WORD_BYTES) as usize;
        for (word, own) in words[first..].iter_mut().zip(own) {
            let placed = out.binary(Binary::Shl, own, shift);
            *word = out.binary(Binary::Or, *word, placed);
        }
    }
    words
}

pub(super) fn write(out: &mut Emitter, store: &Store, spread: &Spread) {
    let pattern = &spread.pattern;
    let bytes = store.transfer.bytes;
    let Some(leader) = pattern.only_leader().filter(|_| !pattern.has_stride(0)) else {
        store.lower(out);
        return;
    };
    let is_vector = u32::from(bytes) == WORD_BYTES && pattern.has_stride(WORD_BYTES);
    let mut limit = store.target.limit;
    if !is_vector {
        let is_full = out.all(store.mask);
        let zero = out.word(0);
        limit = out.select(is_full, limit, zero);
    }
    let is_usual = spread.is_as_expected(out, limit, 0);
    let as_planned = |out: &mut Emitter| {
        let start = spread.start_of_run(out, store.target.base, leader);
        if is_vector {
            store.vector(out, start);
        } else {
            let distances = out.constant_lanes(Type::Word, pattern.distances);
            let mut operands = Operands::from_iter([start, distances]);
            operands.extend(store.words.iter().copied());
            out.effect(Op::Scatter(Place::ORDERED, bytes), &operands);
        }
        Vec::new()
    };
    let each_lane = |out: &mut Emitter| {
        let offsets = spread.offsets(out);
        let target = Target {
            offsets,
            ..store.target
        };
        Store { target, ..*store }.each_lane(out);
        Vec::new()
    };
    out.usually(is_usual, as_planned, each_lane);
}
