//! Reductions and scans across a subgroup, in one step for each doubling of the distance between lanes.

use scoria_jit::{Bool, LANES, U32, active_lanes};
use spirv::{GroupOperation, Op};

use super::Translator;
use crate::alu::numbers::{Float, Int};
use crate::alu::{Words, truths};
use crate::error::{Result, malformed};
use crate::module::instruction::Instruction;
use crate::module::types::Number;

/// The words that the lanes `from` have.
pub(super) fn shuffle(words: &[U32], from: U32) -> Words {
    words.iter().map(|word| word.shuffle(from)).collect()
}

pub(super) fn is_reduction(op: Op) -> bool {
    (Op::GroupNonUniformIAdd..=Op::GroupNonUniformLogicalXor).contains(&op)
}

impl Translator<'_> {
    pub(super) fn reduction(&self, instruction: Instruction) -> Result<Words> {
        let operand = self.operand(instruction.word(4)?)?;
        let number = self.module.number(operand.ty)?;
        let operation = instruction.enumerant(3, GroupOperation::from_u32)?;
        let cluster = self.cluster_size(instruction)?;
        let reduction = Reduction {
            op: instruction.op,
            bits: number.bits(),
            steps: cluster.ilog2(),
            lane: U32::lane_index(),
            identity: identity(instruction.op, number),
        };
        let mut words = Words::new();
        for component in operand.words.chunks(number.words()) {
            words.extend(reduction.apply(operation, component));
        }
        Ok(words)
    }

    fn cluster_size(&self, instruction: Instruction) -> Result<u32> {
        let Some(id) = instruction.optional(5) else {
            return Ok(LANES as u32);
        };
        let size = self.module.constant_word(id)?.min(LANES as u32);
        if !size.is_power_of_two() {
            return Err(malformed!("a cluster's size is not a power of two"));
        }
        Ok(size)
    }
}

/// What is the same for each component of one instruction.
struct Reduction {
    op: Op,
    bits: u32,
    steps: u32,
    lane: U32,
    identity: Words,
}

impl Reduction {
    fn apply(&self, operation: GroupOperation, component: &[U32]) -> Words {
        let start = self.or_identity(active_lanes(), component);
        match operation {
            GroupOperation::InclusiveScan => self.scan(start),
            GroupOperation::ExclusiveScan => self.scan(self.shift_up(&start, 1)),
            _ => self.reduce(start),
        }
    }

    fn scan(&self, mut sums: Words) -> Words {
        for step in 0..self.steps {
            let below = self.shift_up(&sums, 1 << step);
            sums = self.combine(&below, &sums);
        }
        sums
    }

    fn reduce(&self, mut sums: Words) -> Words {
        for step in 0..self.steps {
            let distance: u32 = 1 << step;
            // Both lanes of a pair take the operands in the same order, so they agree on the result.
            let lower = shuffle(&sums, self.lane & !distance);
            let upper = shuffle(&sums, self.lane | distance);
            sums = self.combine(&lower, &upper);
        }
        sums
    }

    /// The words of the lane `distance` below, or the identity if there is none.
    fn shift_up(&self, words: &[U32], distance: u32) -> Words {
        let has_source = self.lane.ge(distance);
        let shifted = shuffle(words, self.lane - distance);
        self.or_identity(has_source, &shifted)
    }

    fn or_identity(&self, keep: Bool, words: &[U32]) -> Words {
        words
            .iter()
            .zip(&self.identity)
            .map(|(&word, &identity)| keep.select(word, identity))
            .collect()
    }

    fn combine(&self, left: &[U32], right: &[U32]) -> Words {
        let bits = self.bits;
        let floats = |combine: fn(Float, Float) -> Float| {
            let left = Float::from_words(bits, left);
            let right = Float::from_words(bits, right);
            combine(left, right).to_words(bits)
        };
        let ints = |combine: fn(Int, Int) -> Int| {
            let left = Int::from_words(bits, left);
            let right = Int::from_words(bits, right);
            combine(left, right).to_words()
        };
        let bools =
            |combine: fn(Bool, Bool) -> Bool| truths([combine(left[0].ne(0), right[0].ne(0))]);
        match self.op {
            Op::GroupNonUniformFAdd => floats(|a, b| a + b),
            Op::GroupNonUniformFMul => floats(|a, b| a * b),
            Op::GroupNonUniformFMin => floats(Float::min_number),
            Op::GroupNonUniformFMax => floats(Float::max_number),
            Op::GroupNonUniformIAdd => ints(|a, b| a + b),
            Op::GroupNonUniformIMul => ints(|a, b| a * b),
            Op::GroupNonUniformSMin => ints(|a, b| a.min(b, true)),
            Op::GroupNonUniformUMin => ints(|a, b| a.min(b, false)),
            Op::GroupNonUniformSMax => ints(|a, b| a.max(b, true)),
            Op::GroupNonUniformUMax => ints(|a, b| a.max(b, false)),
            Op::GroupNonUniformBitwiseAnd => ints(|a, b| a & b),
            Op::GroupNonUniformBitwiseOr => ints(|a, b| a | b),
            Op::GroupNonUniformBitwiseXor => ints(|a, b| a ^ b),
            Op::GroupNonUniformLogicalAnd => bools(|a, b| a & b),
            Op::GroupNonUniformLogicalOr => bools(|a, b| a | b),
            _ => bools(|a, b| a ^ b),
        }
    }
}

/// The value that changes nothing when `op` combines it with another.
fn identity(op: Op, number: Number) -> Words {
    let bits = number.bits();
    let float = |value: f32| Float::from(value).to_words(bits);
    let int = |value: u64| Int::constant(bits, value).to_words();
    match op {
        Op::GroupNonUniformFMul => float(1.0),
        Op::GroupNonUniformFMin => float(f32::INFINITY),
        Op::GroupNonUniformFMax => float(f32::NEG_INFINITY),
        Op::GroupNonUniformIMul | Op::GroupNonUniformLogicalAnd => int(1),
        Op::GroupNonUniformUMin | Op::GroupNonUniformBitwiseAnd => int(u64::MAX),
        Op::GroupNonUniformSMin => Int::largest_signed(bits).to_words(),
        Op::GroupNonUniformSMax => int(1 << (bits - 1)),
        _ => int(0),
    }
}
