//! Lowers bounds-checked reads and masked writes to the cheapest access that their offsets allow:
//! one scalar, one vector, or one access for each lane. Runs inside `predicate`, where it is known
//! exactly which values vary.

use arrayvec::ArrayVec;

use crate::emit::Emitter;
use crate::ir::{
    Binary, Compare, LANES, LabelId, Lanes, NO_LIMIT, Op, Operands, Place, Type, Value, WORD_BYTES,
};

pub(super) type Words = ArrayVec<Value, 4>;

/// What reads out of bounds are pointed at.
static ZEROS: Lanes = [0; LANES];

const LAST_LANE_OFFSET: u32 = WORD_BYTES * (LANES as u32 - 1);

/// The operands with which a `Read` and a `Write` both start.
#[derive(Clone, Copy)]
struct Target {
    base: Value,
    offsets: Value,
    limit: Value,
}

impl Target {
    /// Also gives the operands that follow.
    fn split_from(args: &[Value]) -> (Target, &[Value]) {
        let target = Target {
            base: args[0],
            offsets: args[1],
            limit: args[2],
        };
        (target, &args[3..])
    }
}

/// Lowers a `Read` that has these operands.
pub(super) fn read(out: &mut Emitter, place: Place, word_count: u8, args: &[Value]) -> Words {
    let (target, _) = Target::split_from(args);
    if !out.varies(target.offsets) {
        read_scalars(out, place, word_count, target)
    } else if word_count > 1 {
        gather(out, place, word_count, target)
    } else {
        let word = read_vector_or_gather(out, place, target);
        Words::from_iter([word])
    }
}

fn read_scalars(out: &mut Emitter, place: Place, word_count: u8, target: Target) -> Words {
    let in_bounds = below(out, target.offsets, target.limit);
    let address = out.ptr_add(target.base, target.offsets);
    let address = or_zeros(out, in_bounds, address);
    let mut words = Words::new();
    for index in 0..usize::from(word_count) {
        let place = Place {
            displacement: displacement_of_word(index),
            ..place
        };
        let word = out.emit(Op::Load(place), Type::Word, &[address]);
        words.push(word);
    }
    words
}

fn read_vector_or_gather(out: &mut Emitter, place: Place, target: Target) -> Value {
    let scattered = out.new_label();
    let done = out.new_label();
    let run = Run::in_bounds(out, target);
    // Guarded by the test, so the load may not move above it.
    let place = Place {
        invariant: place.invariant && out.is_constant(run.holds),
        ..place
    };
    out.jump_unless(scattered, run.holds);
    let address = out.ptr_add(target.base, run.first_offset);
    let vector = out.emit(Op::LoadVector(place), Type::Word, &[address]);
    out.branch(done, None, vec![vector]);

    out.place(scattered);
    let gathered = gather(out, place, 1, target)[0];
    out.branch(done, None, vec![gathered]);

    // Nothing is merged if the read is unreachable.
    let merged = out.place(done);
    merged.first().copied().unwrap_or(gathered)
}

/// Lanes that are out of bounds read the first element, and then drop it.
fn gather(out: &mut Emitter, place: Place, word_count: u8, target: Target) -> Words {
    let zero = out.word(0);
    let in_bounds = below(out, target.offsets, target.limit);
    let has_room = below(out, zero, target.limit);
    let base = or_zeros(out, has_room, target.base);
    let offsets = out.select(in_bounds, target.offsets, zero);
    let gathered = out.emit(Op::Gather(place, word_count), Type::Word, &[base, offsets]);
    let mut words = Words::new();
    for index in 0..word_count {
        let part = out.emit(Op::Part(index), Type::Word, &[gathered]);
        let word = out.select(in_bounds, part, zero);
        words.push(word);
    }
    words
}

/// Lowers a `Write` that has these operands. At least one lane of `mask` is set.
pub(super) fn write(out: &mut Emitter, bytes: u8, args: &[Value], mask: Value) {
    let (target, words) = Target::split_from(args);
    let done = out.new_label();
    let store = Store {
        target,
        bytes,
        words,
        mask,
        done,
    };
    if out.varies(target.offsets) {
        if u32::from(bytes) == WORD_BYTES {
            store.try_vector(out);
        }
        store.scatter(out);
    } else {
        store.scalars(out);
    }
    out.jump(done);
    out.place(done);
}

/// A `Write` that is being lowered.
struct Store<'a> {
    target: Target,
    bytes: u8,
    words: &'a [Value],
    mask: Value,
    /// Where the code goes once nothing is left to store.
    done: LabelId,
}

impl Store<'_> {
    /// All lanes name the same place, so the first active one stores for them.
    fn scalars(&self, out: &mut Emitter) {
        let target = self.target;
        let in_bounds = below(out, target.offsets, target.limit);
        out.jump_unless(self.done, in_bounds);
        let address = out.ptr_add(target.base, target.offsets);
        let lane = first_lane(out, self.mask);
        let bytes_each = self.bytes.min(WORD_BYTES as u8);
        for (index, &word) in self.words.iter().enumerate() {
            let word = out.extract(word, lane);
            let place = Place::ordered(displacement_of_word(index));
            out.effect(Op::Store(place, bytes_each), &[address, word]);
        }
    }

    /// The code that follows runs only if the lanes do not name one vector.
    fn try_vector(&self, out: &mut Emitter) {
        let scattered = out.new_label();
        let run = Run::in_bounds(out, self.target);
        out.jump_unless(scattered, run.holds);
        let address = out.ptr_add(self.target.base, run.first_offset);
        store_vector(out, address, self.words[0], self.mask);
        out.jump(self.done);
        out.place(scattered);
    }

    fn scatter(&self, out: &mut Emitter) {
        let target = self.target;
        let in_bounds = below(out, target.offsets, target.limit);
        let busy = out.binary(Binary::And, self.mask, in_bounds);
        let any_busy = out.any(busy);
        out.jump_unless(self.done, any_busy);
        // Idle lanes repeat the store of a busy one, which needs no branch for each lane.
        let lane = first_lane(out, busy);
        let mut operands = Operands::from_iter([target.base]);
        for &value in [target.offsets].iter().chain(self.words) {
            let stand_in = out.extract(value, lane);
            let operand = out.select(busy, value, stand_in);
            operands.push(operand);
        }
        out.effect(Op::Scatter(Place::ORDERED, self.bytes), &operands);
    }
}

/// Masked stores are slow on some CPUs, so a full mask takes a plain one.
fn store_vector(out: &mut Emitter, address: Value, value: Value, mask: Value) {
    let store = Op::StoreVector(Place::ORDERED);
    let masked = out.new_label();
    let done = out.new_label();
    let idle = out.not(mask);
    let any_idle = out.any(idle);
    out.jump_if(masked, any_idle);
    out.effect(store, &[address, value]);
    out.jump(done);

    out.place(masked);
    out.effect(store, &[address, value, mask]);
    out.jump(done);
    out.place(done);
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
        // Lowering the limit, which is usually hoisted, avoids a sum that could wrap.
        let span = out.word(LAST_LANE_OFFSET);
        let at_least_span = out.binary(Binary::MaxU, target.limit, span);
        let first_limit = out.binary(Binary::Sub, at_least_span, span);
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
        let differs = out.not(matches);
        let any_differs = out.any(differs);
        let holds = out.not(any_differs);
        Run {
            first_offset,
            holds,
        }
    }
}

fn displacement_of_word(index: usize) -> i32 {
    WORD_BYTES as i32 * index as i32
}

fn below(out: &mut Emitter, offset: Value, limit: Value) -> Value {
    if out.function.word_of(limit) == Some(NO_LIMIT) {
        out.boolean(true)
    } else {
        out.compare(Compare::LtU, offset, limit)
    }
}

/// `address` if the condition holds, and otherwise that of `ZEROS`.
fn or_zeros(out: &mut Emitter, condition: Value, address: Value) -> Value {
    let zeros = ZEROS.as_ptr().expose_provenance();
    let zeros = out.emit(Op::ConstPtr(zeros), Type::Ptr, &[]);
    out.select(condition, address, zeros)
}

fn first_lane(out: &mut Emitter, mask: Value) -> Value {
    let bits = out.emit(Op::Bits, Type::Word, &[mask]);
    out.emit(Op::LowestLane, Type::Word, &[bits])
}
