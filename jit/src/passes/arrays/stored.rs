//! Lowers the arrays that stay in the frame. Runs inside `predicate`.
//!
//! Each word of an array is a vector, so a uniform index needs no gather. One more vector at the
//! end takes the stores of idle lanes.

use super::survey::last_uses;
use crate::emit::Emitter;
use crate::ir::{
    ArrayId, Binary, Compare, LabelId, Lanes, Op, Place, Type, VECTOR_BYTES, Value, WORD_BYTES,
};
use crate::passes::rewrite::Rewrite;

pub(crate) struct StoredArrays {
    /// By array, its place in scratch memory once it has one.
    offsets: Vec<Option<u32>>,
    last_uses: Vec<usize>,
}

impl StoredArrays {
    pub fn new(rewrite: &Rewrite) -> StoredArrays {
        let count = rewrite.source.array_lengths.len();
        StoredArrays {
            offsets: vec![None; count],
            last_uses: if count == 0 {
                Vec::new()
            } else {
                last_uses(rewrite)
            },
        }
    }

    /// Whether lanes that wait at the label at `position` may still read the array.
    pub fn is_used_after(&self, array: ArrayId, position: usize) -> bool {
        self.last_uses[array.index()] > position
    }

    fn start(&mut self, out: &mut Emitter, array: ArrayId) -> Value {
        let bytes = VECTOR_BYTES * (out.function.array_lengths[array.index()] + 1);
        let offset = &mut self.offsets[array.index()];
        let offset = *offset.get_or_insert_with(|| out.function.reserve_scratch(bytes));
        out.emit(Op::Scratch(offset), Type::Ptr, &[])
    }

    /// `index` is uniform.
    pub fn address(&mut self, out: &mut Emitter, array: ArrayId, index: Value) -> Value {
        let start = self.start(out, array);
        let stride = out.word(VECTOR_BYTES);
        let offset = out.binary(Binary::Mul, index, stride);
        out.ptr_add(start, offset)
    }

    pub fn get(&mut self, out: &mut Emitter, array: ArrayId, index: Value) -> Value {
        let differs = out.new_label();
        let done = out.new_label();
        let common = common_index(out, index, differs);
        let address = self.address(out, array, common);
        let vector = out.emit(Op::LoadVector(Place::ORDERED), Type::Word, &[address]);
        out.branch(done, None, vec![vector]);

        out.place(differs);
        let args = [self.start(out, array), lane_offsets(out, index)];
        let gathered = out.emit(Op::Gather(Place::ORDERED, 1), Type::Word, &args);
        let word = out.emit(Op::Part(0), Type::Word, &[gathered]);
        out.branch(done, None, vec![word]);
        // Nothing is merged if the access is unreachable.
        out.place(done).first().copied().unwrap_or(word)
    }

    /// Sets the word at `index` to `value` in the lanes of `mask`.
    pub fn set(&mut self, out: &mut Emitter, array: ArrayId, [index, value, mask]: [Value; 3]) {
        let differs = out.new_label();
        let done = out.new_label();
        let common = common_index(out, index, differs);
        let address = self.address(out, array, common);
        let old = out.emit(Op::LoadVector(Place::ORDERED), Type::Word, &[address]);
        let merged = out.select(mask, value, old);
        out.effect(Op::StoreVector(Place::ORDERED), &[address, merged]);
        out.jump(done);

        out.place(differs);
        let beyond = out.word(out.function.array_lengths[array.index()]);
        let index = out.select(mask, index, beyond);
        let args = [self.start(out, array), lane_offsets(out, index), value];
        out.effect(Op::Scatter(Place::ORDERED, WORD_BYTES as u8), &args);
        out.jump(done);
        out.place(done);
    }
}

/// The index that all lanes share. If they do not, it jumps to `differs`.
fn common_index(out: &mut Emitter, index: Value, differs: LabelId) -> Value {
    let first_lane = out.word(0);
    let first = out.extract(index, first_lane);
    let agrees = out.compare(Compare::Eq, index, first);
    let all_agree = out.all(agrees);
    out.jump_unless(differs, all_agree);
    first
}

fn lane_offsets(out: &mut Emitter, index: Value) -> Value {
    let stride = out.word(VECTOR_BYTES);
    let vectors = out.binary(Binary::Mul, index, stride);
    let in_vector: Lanes = std::array::from_fn(|lane| WORD_BYTES * lane as u32);
    let in_vector = out.constant_lanes(Type::Word, in_vector);
    out.binary(Binary::Add, vectors, in_vector)
}
