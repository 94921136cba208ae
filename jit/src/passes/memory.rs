//! Lowers bounds-checked reads and masked writes to the cheapest access that their offsets allow: one scalar, one
//! vector, or one access for each lane. Runs inside `predicate`, where it is known exactly which values vary.

use arrayvec::ArrayVec;

use crate::emit::Emitter;
use crate::ir::{Binary, Compare, LANES, Lanes, Op, Place, Type, Value};

pub(super) type Words = ArrayVec<Value, 4>;

/// What reads out of bounds are pointed at.
static ZEROS: Lanes = [0; LANES];

const LAST_LANE_OFFSET: u32 = 4 * (LANES as u32 - 1);

/// `args` are the pointer, the offsets and the limit.
pub(super) fn read(out: &mut Emitter, place: Place, words: u8, args: &[Value]) -> Words {
    let base = args[0];
    let offsets = args[1];
    let limit = args[2];
    if !out.def(offsets).varying {
        let in_bounds = below(out, offsets, limit);
        let address = out.emit(Op::PtrAdd, Type::Ptr, &[base, offsets]);
        let address = or_zeros(out, in_bounds, address);
        let load = |word: u8| {
            Op::Load(Place {
                displacement: 4 * i32::from(word),
                ..place
            })
        };
        return (0..words)
            .map(|word| out.emit(load(word), Type::Word, &[address]))
            .collect();
    }
    if words > 1 {
        return gather(out, place, words, args);
    }
    let slow = out.new_label();
    let done = out.new_label();
    let (first, is_vector) = as_vector(out, offsets, limit);
    let is_scattered = out.not(is_vector);
    // Guarded by the test, so the load may not move above it.
    let place = Place {
        invariant: place.invariant && out.def(is_vector).op.is_constant(),
        ..place
    };
    out.branch(slow, Some(is_scattered), Vec::new());
    let address = out.emit(Op::PtrAdd, Type::Ptr, &[base, first]);
    let vector = out.emit(Op::LoadVector(place), Type::Word, &[address]);
    out.branch(done, None, vec![vector]);
    out.place(slow);
    let gathered = gather(out, place, 1, args)[0];
    out.branch(done, None, vec![gathered]);
    let merged = out.place(done).first().copied();
    [merged.unwrap_or(gathered)].into_iter().collect()
}

/// `args` are the pointer, the offsets, the limit and the words. At least one lane of `mask` is set.
pub(super) fn write(out: &mut Emitter, bytes: u8, args: &[Value], mask: Value) {
    let base = args[0];
    let offsets = args[1];
    let limit = args[2];
    let words = &args[3..];
    let done = out.new_label();
    if !out.def(offsets).varying {
        let in_bounds = below(out, offsets, limit);
        let out_of_bounds = out.not(in_bounds);
        out.branch(done, Some(out_of_bounds), Vec::new());
        let address = out.emit(Op::PtrAdd, Type::Ptr, &[base, offsets]);
        let lane = first_lane(out, mask);
        for (index, &word) in words.iter().enumerate() {
            let word = out.emit(Op::Extract, Type::Word, &[word, lane]);
            let place = Place {
                displacement: 4 * index as i32,
                invariant: false,
            };
            out.emit(Op::Store(place, bytes.min(4)), Type::Word, &[address, word]);
        }
    } else {
        if bytes == 4 {
            let slow = out.new_label();
            let (first, is_vector) = as_vector(out, offsets, limit);
            let is_scattered = out.not(is_vector);
            out.branch(slow, Some(is_scattered), Vec::new());
            let address = out.emit(Op::PtrAdd, Type::Ptr, &[base, first]);
            store_vector(out, address, words[0], mask);
            out.branch(done, None, Vec::new());
            out.place(slow);
        }
        let in_bounds = below(out, offsets, limit);
        let mask = out.binary(Binary::And, mask, in_bounds);
        let any = out.emit(Op::Any, Type::Bool, &[mask]);
        let none = out.not(any);
        out.branch(done, Some(none), Vec::new());
        // Idle lanes repeat the store of a busy one, which needs no branch for each lane.
        let lane = first_lane(out, mask);
        let mut operands = vec![base];
        for &value in [offsets].iter().chain(words) {
            let stand_in = out.emit(Op::Extract, Type::Word, &[value, lane]);
            operands.push(out.select(mask, value, stand_in));
        }
        out.emit(Op::Scatter(Place::ORDERED, bytes), Type::Word, &operands);
    }
    out.branch(done, None, Vec::new());
    out.place(done);
}

/// Masked stores are slow on some CPUs, so a full mask takes a plain one.
fn store_vector(out: &mut Emitter, address: Value, value: Value, mask: Value) {
    let masked = out.new_label();
    let done = out.new_label();
    let idle = out.not(mask);
    let any_idle = out.emit(Op::Any, Type::Bool, &[idle]);
    out.branch(masked, Some(any_idle), Vec::new());
    out.emit(
        Op::StoreVector(Place::ORDERED),
        Type::Word,
        &[address, value],
    );
    out.branch(done, None, Vec::new());
    out.place(masked);
    out.emit(
        Op::StoreVector(Place::ORDERED),
        Type::Word,
        &[address, value, mask],
    );
    out.branch(done, None, Vec::new());
    out.place(done);
}

/// A limit of all ones stands for no limit.
fn below(out: &mut Emitter, offset: Value, limit: Value) -> Value {
    if out.function.word_of(limit) == Some(u32::MAX) {
        out.boolean(true)
    } else {
        out.compare(Compare::LtU, offset, limit)
    }
}

fn or_zeros(out: &mut Emitter, condition: Value, address: Value) -> Value {
    let zeros = out.emit(
        Op::ConstPtr(ZEROS.as_ptr().expose_provenance()),
        Type::Ptr,
        &[],
    );
    out.select(condition, address, zeros)
}

fn first_lane(out: &mut Emitter, mask: Value) -> Value {
    let bits = out.emit(Op::Bits, Type::Word, &[mask]);
    out.emit(Op::LowestLane, Type::Word, &[bits])
}

fn gather(out: &mut Emitter, place: Place, words: u8, args: &[Value]) -> Words {
    let base = args[0];
    let offsets = args[1];
    let limit = args[2];
    let zero = out.word(0);
    let in_bounds = below(out, offsets, limit);
    let has_room = below(out, zero, limit);
    let base = or_zeros(out, has_room, base);
    let offsets = out.select(in_bounds, offsets, zero);
    let gathered = out.emit(Op::Gather(place, words), Type::Word, &[base, offsets]);
    let word = |index: u8| {
        let part = out.emit(Op::Part(index), Type::Word, &[gathered]);
        out.select(in_bounds, part, zero)
    };
    (0..words).map(word).collect()
}

/// The first lane's offset, and whether the lanes name consecutive words that are all in bounds.
fn as_vector(out: &mut Emitter, offsets: Value, limit: Value) -> (Value, Value) {
    let def = out.def(offsets).clone();
    let zero = out.word(0);
    let split = match def.op {
        Op::Binary(Binary::Add) if !out.def(def.args[0]).varying => out
            .function
            .lanes_of(def.args[1])
            .map(|lanes| (def.args[0], lanes)),
        _ => out.function.lanes_of(offsets).map(|lanes| (zero, lanes)),
    };
    let steps: Lanes = std::array::from_fn(|lane| 4 * lane as u32);
    let (first, consecutive) = if let Some((uniform, lanes)) = split {
        let start = out.word(lanes[0]);
        (
            out.binary(Binary::Add, uniform, start),
            out.boolean(lanes == steps.map(|step| lanes[0].wrapping_add(step))),
        )
    } else {
        let first = out.emit(Op::Extract, Type::Word, &[offsets, zero]);
        let steps = out.constant_lanes(Type::Word, steps);
        let expected = out.binary(Binary::Add, first, steps);
        let matches = out.compare(Compare::Eq, offsets, expected);
        let differs = out.not(matches);
        let any_differs = out.emit(Op::Any, Type::Bool, &[differs]);
        (first, out.not(any_differs))
    };
    // Lowering the limit, which is usually hoisted, avoids a sum that could wrap.
    let span = out.word(LAST_LANE_OFFSET);
    let at_least_span = out.binary(Binary::MaxU, limit, span);
    let first_limit = out.binary(Binary::Sub, at_least_span, span);
    let in_bounds = out.compare(Compare::LtU, first, first_limit);
    (first, out.binary(Binary::And, consecutive, in_bounds))
}
