//! The accesses that serve any offsets: one scalar, one vector, or one access for each lane.

use super::{Target, Words, gather, load};
use crate::emit::Emitter;
use crate::ir::{
    Binary, Compare, Guess, LANES, Lanes, NO_LIMIT, Op, Operands, Place, Transfer, Type, Value,
    WORD_BYTES,
};

/// What reads out of bounds are pointed at.
static ZEROS: Lanes = [0; LANES];

const LAST_LANE_OFFSET: u32 = WORD_BYTES * (LANES as u32 - 1);

pub(super) fn read(out: &mut Emitter, transfer: Transfer, target: Target) -> Words {
    if !out.varies(target.offsets) {
        let in_bounds = below(out, target.offsets, target.limit);
        let address = out.ptr_add(target.base, target.offsets);
        let address = or_zeros(out, in_bounds, address);
        load(out, transfer.place(), transfer.bytes, address)
    } else if may_be_vector(out, transfer) {
        let word = read_vector_or_gather(out, transfer, target);
        Words::from_iter([word])
    } else {
        read_each_lane(out, transfer, target)
    }
}

/// Whether testing for consecutive words is worth its time.
fn may_be_vector(out: &Emitter, transfer: Transfer) -> bool {
    let may_be_consecutive = match transfer.guess {
        Some(guess) => out.function.guesses[usize::from(guess)] != Guess::Scattered,
        None => !transfer.is_scattered,
    };
    u32::from(transfer.bytes) == WORD_BYTES && may_be_consecutive
}

fn read_vector_or_gather(out: &mut Emitter, transfer: Transfer, target: Target) -> Value {
    let scattered = out.new_label();
    let done = out.new_label();
    let run = Run::in_bounds(out, target);
    // Guarded by the test, so the load may not move above it.
    let transfer = Transfer {
        invariant: transfer.invariant && out.is_constant(run.holds),
        ..transfer
    };
    out.jump_unless(scattered, run.holds);
    let address = out.ptr_add(target.base, run.first_offset);
    let vector = out.emit(Op::LoadVector(transfer.place()), Type::Word, &[address]);
    out.branch(done, None, vec![vector]);

    out.place(scattered);
    let gathered = read_each_lane(out, transfer, target)[0];
    out.branch(done, None, vec![gathered]);

    // Nothing is merged if the read is unreachable.
    let merged = out.place(done);
    merged.first().copied().unwrap_or(gathered)
}

/// Lanes that are out of bounds read the first element, and then drop it. It does not branch.
pub(super) fn read_each_lane(out: &mut Emitter, transfer: Transfer, target: Target) -> Words {
    let zero = out.word(0);
    let in_bounds = below(out, target.offsets, target.limit);
    let has_room = below(out, zero, target.limit);
    let base = or_zeros(out, has_room, target.base);
    let offsets = out.select(in_bounds, target.offsets, zero);
    let mut words = gather(out, transfer.place(), transfer.bytes, base, offsets);
    for word in &mut words {
        *word = out.select(in_bounds, *word, zero);
    }
    words
}

/// A `Write` that is being lowered.
#[derive(Clone, Copy)]
pub(super) struct Store<'a> {
    pub target: Target,
    pub transfer: Transfer,
    pub words: &'a [Value],
    pub mask: Value,
    /// The offset of scratch memory that takes the store if no lane is in bounds.
    pub sink: u32,
}

impl Store<'_> {
    pub fn lower(&self, out: &mut Emitter) {
        if !out.varies(self.target.offsets) {
            self.scalars(out);
            return;
        }
        let done = out.new_label();
        if may_be_vector(out, self.transfer) {
            let scattered = out.new_label();
            let run = Run::in_bounds(out, self.target);
            out.jump_unless(scattered, run.holds);
            let address = out.ptr_add(self.target.base, run.first_offset);
            self.vector(out, address);
            out.jump(done);
            out.place(scattered);
        }
        self.each_lane(out);
        out.jump(done);
        out.place(done);
    }

    /// All lanes name the same place, so the first active one stores for them.
    fn scalars(&self, out: &mut Emitter) {
        let target = self.target;
        let done = out.new_label();
        let in_bounds = below(out, target.offsets, target.limit);
        out.jump_unless(done, in_bounds);
        let address = out.ptr_add(target.base, target.offsets);
        let lane = first_lane(out, self.mask);
        let bytes_each = self.transfer.bytes.min(WORD_BYTES as u8);
        for (index, &word) in (0..).zip(self.words) {
            let word = out.extract(word, lane);
            let place = Place::ordered(WORD_BYTES as i32 * index);
            out.effect(Op::Store(place, bytes_each), &[address, word]);
        }
        out.jump(done);
        out.place(done);
    }

    /// Stores consecutive words. Masked stores are slow on some CPUs, so they come last.
    pub fn vector(&self, out: &mut Emitter, address: Value) {
        let store = Op::StoreVector(Place::ORDERED);
        let value = self.words[0];
        if self.transfer.is_exclusive {
            let old = out.emit(Op::LoadVector(Place::ORDERED), Type::Word, &[address]);
            let merged = out.select(self.mask, value, old);
            out.effect(store, &[address, merged]);
            return;
        }
        let masked = out.new_label();
        let done = out.new_label();
        let is_full = out.all(self.mask);
        out.jump_unless(masked, is_full);
        out.effect(store, &[address, value]);
        out.jump(done);

        out.place(masked);
        out.effect(store, &[address, value, self.mask]);
        out.jump(done);
        out.place(done);
    }

    /// Idle lanes repeat the store of a busy one, so it does not branch.
    pub fn each_lane(&self, out: &mut Emitter) {
        let target = self.target;
        let in_bounds = below(out, target.offsets, target.limit);
        let busy = out.binary(Binary::And, self.mask, in_bounds);
        let any_busy = out.any(busy);
        let sink = out.emit(Op::Scratch(self.sink), Type::Ptr, &[]);
        let base = out.select(any_busy, target.base, sink);
        let zero = out.word(0);
        let offsets = out.select(busy, target.offsets, zero);

        let lane = first_lane(out, busy);
        let mut operands = Operands::from_iter([base]);
        for &value in [offsets].iter().chain(self.words) {
            let stand_in = out.extract(value, lane);
            let operand = out.select(busy, value, stand_in);
            operands.push(operand);
        }
        out.effect(Op::Scatter(Place::ORDERED, self.transfer.bytes), &operands);
    }
}

/// The claim that the lanes name consecutive words.
struct Run {
    first_offset: Value,
    /// A uniform truth value.
    holds: Value,
}

impl Run {
    /// Claims also that all the words are in bounds.
    fn in_bounds(out: &mut Emitter, target: Target) -> Run {
        let run = Run::of(out, target.offsets);
        let first_limit = lowered(out, target.limit, LAST_LANE_OFFSET);
        let in_bounds = out.compare(Compare::LtU, run.first_offset, first_limit);
        let holds = out.binary(Binary::And, run.holds, in_bounds);
        Run { holds, ..run }
    }

    fn of(out: &mut Emitter, offsets: Value) -> Run {
        let zero = out.word(0);
        let steps: Lanes = std::array::from_fn(|lane| WORD_BYTES * lane as u32);

        // A uniform value plus constant lanes needs no test when the routine runs.
        let def = out.def(offsets);
        let (uniform, rest) = match def.op {
            Op::Binary(Binary::Add) if !out.varies(def.args[0]) => (def.args[0], def.args[1]),
            _ => (zero, offsets),
        };
        if let Some(lanes) = out.function.lanes_of(rest) {
            let start = out.word(lanes[0]);
            let first_offset = out.binary(Binary::Add, uniform, start);
            let expected = steps.map(|step| lanes[0].wrapping_add(step));
            let holds = out.boolean(lanes == expected);
            return Run {
                first_offset,
                holds,
            };
        }

        let first_offset = out.extract(offsets, zero);
        let steps = out.constant_lanes(Type::Word, steps);
        let expected = out.binary(Binary::Add, first_offset, steps);
        let matches = out.compare(Compare::Eq, offsets, expected);
        Run {
            first_offset,
            holds: out.all(matches),
        }
    }
}

/// The limit for an offset that has `span` more bytes after it. Lowering the limit, which is
/// usually hoisted, avoids a sum that could wrap.
pub(super) fn lowered(out: &mut Emitter, limit: Value, span: u32) -> Value {
    if out.function.word_of(limit) == Some(NO_LIMIT) {
        return limit;
    }
    let span = out.word(span);
    let at_least_span = out.binary(Binary::MaxU, limit, span);
    out.binary(Binary::Sub, at_least_span, span)
}

pub(super) fn below(out: &mut Emitter, offset: Value, limit: Value) -> Value {
    if out.function.word_of(limit) == Some(NO_LIMIT) {
        out.boolean(true)
    } else {
        out.compare(Compare::LtU, offset, limit)
    }
}

/// `address` if the condition holds, and otherwise that of `ZEROS`.
pub(super) fn or_zeros(out: &mut Emitter, condition: Value, address: Value) -> Value {
    let zeros = ZEROS.as_ptr().expose_provenance();
    let zeros = out.emit(Op::ConstPtr(zeros), Type::Ptr, &[]);
    out.select(condition, address, zeros)
}

fn first_lane(out: &mut Emitter, mask: Value) -> Value {
    let bits = out.emit(Op::Bits, Type::Word, &[mask]);
    out.emit(Op::LowestLane, Type::Word, &[bits])
}
