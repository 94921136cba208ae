//! Operations across the 16 invocations of a subgroup.

use scoria_jit::{Bool, LANES, U32, active_lanes, math};
use smallvec::smallvec;
use spirv::{BuiltIn, GroupOperation, Op};

use super::Translator;
use crate::alu::numbers::{Float, Int};
use crate::alu::{Words, truths};
use crate::environment::Slot;
use crate::error::{Result, malformed};
use crate::module::instruction::Instruction;
use crate::module::types::Number;

const ALL_LANES: u32 = (1 << LANES) - 1;

fn ballot(condition: Bool) -> U32 {
    (condition & active_lanes()).bits()
}

fn first_active() -> U32 {
    active_lanes().bits().lowest_lane()
}

fn lanes_below() -> U32 {
    U32::per_lane(|lane| (1 << lane) - 1)
}

fn lanes_through() -> U32 {
    U32::per_lane(|lane| (2 << lane) - 1)
}

impl Translator<'_> {
    /// The built-ins that mean the same in every stage.
    pub(super) fn common_built_in(&mut self, slot: Slot) -> Option<U32> {
        let Slot::BuiltIn(built_in, word) = slot else {
            return None;
        };
        let mask = |mask: U32| {
            if word == 0 {
                mask & ALL_LANES
            } else {
                U32::from(0)
            }
        };
        let value = match built_in {
            BuiltIn::HelperInvocation => return Some(self.is_helper().then_word(1)),
            BuiltIn::DeviceIndex => return Some(U32::from(0)),
            BuiltIn::SubgroupSize => return Some(U32::from(LANES as u32)),
            BuiltIn::SubgroupLocalInvocationId => U32::lane_index(),
            BuiltIn::SubgroupEqMask => mask(U32::per_lane(|lane| 1 << lane)),
            BuiltIn::SubgroupLtMask => mask(lanes_below()),
            BuiltIn::SubgroupLeMask => mask(lanes_through()),
            BuiltIn::SubgroupGeMask => mask(!lanes_below()),
            BuiltIn::SubgroupGtMask => mask(!lanes_through()),
            _ => return None,
        };
        self.info.uses_subgroups = true;
        Some(value)
    }

    /// Returns whether the instruction was a subgroup instruction.
    pub(super) fn subgroup_instruction(&mut self, instruction: Instruction) -> Result<bool> {
        // The older instructions have no scope operand.
        let (op, first) = match instruction.op {
            Op::SubgroupBallotKHR => (Op::GroupNonUniformBallot, 2),
            Op::SubgroupFirstInvocationKHR => (Op::GroupNonUniformBroadcastFirst, 2),
            Op::SubgroupReadInvocationKHR => (Op::GroupNonUniformBroadcast, 2),
            Op::SubgroupAllKHR => (Op::GroupNonUniformAll, 2),
            Op::SubgroupAnyKHR => (Op::GroupNonUniformAny, 2),
            Op::SubgroupAllEqualKHR => (Op::GroupNonUniformAllEqual, 2),
            op => (op, 3),
        };
        let scalar = |index: usize| self.scalar(instruction.word(first + index)?);
        let shuffled = |lanes: U32| {
            Ok(self
                .operand(instruction.word(first)?)?
                .words
                .iter()
                .map(|word| word.shuffle(lanes))
                .collect())
        };
        let lane = U32::lane_index();
        let zero = U32::from(0);
        let words: Words = match op {
            Op::GroupNonUniformElect => truths([lane.eq(first_active())]),
            Op::GroupNonUniformAny => truths([ballot(scalar(0)?.ne(0)).ne(0)]),
            Op::GroupNonUniformAll => truths([ballot(scalar(0)?.eq(0)).eq(0)]),
            Op::GroupNonUniformAllEqual => {
                truths([ballot(!self.equals_first_lane(instruction.word(first)?)?).eq(0)])
            }
            Op::GroupNonUniformBallot => smallvec![ballot(scalar(0)?.ne(0)), zero, zero, zero],
            Op::GroupNonUniformInverseBallot => truths([((scalar(0)? >> lane) & 1).ne(0)]),
            Op::GroupNonUniformBallotBitExtract => truths([((scalar(0)? >> scalar(1)?) & 1).ne(0)]),
            Op::GroupNonUniformBallotFindLSB => {
                smallvec![math::lowest_bit(scalar(0)? & ALL_LANES).unsigned()]
            }
            Op::GroupNonUniformBallotFindMSB => {
                smallvec![math::highest_bit(scalar(0)? & ALL_LANES).unsigned()]
            }
            Op::GroupNonUniformBallotBitCount => {
                let counted = match instruction.enumerant(3, GroupOperation::from_u32)? {
                    GroupOperation::InclusiveScan => lanes_through(),
                    GroupOperation::ExclusiveScan => lanes_below(),
                    _ => U32::from(ALL_LANES),
                };
                smallvec![math::count_ones(scalar(1)? & counted)]
            }
            Op::GroupNonUniformBroadcastFirst => shuffled(first_active())?,
            Op::GroupNonUniformBroadcast | Op::GroupNonUniformShuffle => shuffled(scalar(1)?)?,
            Op::GroupNonUniformShuffleXor => shuffled(lane ^ scalar(1)?)?,
            Op::GroupNonUniformShuffleUp => shuffled(lane - scalar(1)?)?,
            Op::GroupNonUniformShuffleDown => shuffled(lane + scalar(1)?)?,
            Op::GroupNonUniformQuadBroadcast => shuffled((lane & !3) | (scalar(1)? & 3))?,
            Op::GroupNonUniformQuadSwap => shuffled(lane ^ (scalar(1)? + 1))?,
            _ if (Op::GroupNonUniformIAdd..=Op::GroupNonUniformLogicalXor).contains(&op) => {
                self.arithmetic(instruction)?
            }
            _ => return Ok(false),
        };
        self.info.uses_subgroups = true;
        self.info.needs_helpers |= matches!(
            op,
            Op::GroupNonUniformQuadBroadcast | Op::GroupNonUniformQuadSwap
        );
        self.define(instruction, words).map(|()| true)
    }

    fn equals_first_lane(&self, id: u32) -> Result<Bool> {
        let operand = self.operand(id)?;
        let number = self.module.ty(operand.ty)?.number()?;
        let equal = operand.words.chunks(number.words()).map(|own| {
            let first: Words = own
                .iter()
                .map(|word| word.extract(first_active()))
                .collect();
            match number {
                Number::Float(bits) => {
                    Float::from_words(bits, own).equals(Float::from_words(bits, &first))
                }
                Number::Int { bits, .. } => {
                    Int::from_words(bits, own).equals(Int::from_words(bits, &first))
                }
                Number::Bool => !(own[0].ne(0) ^ first[0].ne(0)),
            }
        });
        Ok(equal.fold(Bool::from(true), |all, equal| all & equal))
    }

    fn arithmetic(&self, instruction: Instruction) -> Result<Words> {
        let operand = self.operand(instruction.word(4)?)?;
        let number = self.module.ty(operand.ty)?.number()?;
        let operation = instruction.enumerant(3, GroupOperation::from_u32)?;
        let cluster = instruction
            .word(5)
            .map_or(Ok(LANES as u32), |id| self.module.constant_word(id))?
            .min(LANES as u32);
        if !cluster.is_power_of_two() {
            return Err(malformed!("a cluster's size is not a power of two"));
        }
        let op = instruction.op;
        let lane = U32::lane_index();
        let identity = identity(op, number.bits());
        let or_identity = |keep: Bool, words: Words| -> Words {
            words
                .iter()
                .zip(&identity)
                .map(|(&word, &other)| keep.select(word, other))
                .collect()
        };
        let from = |words: &Words, lanes: U32| -> Words {
            words.iter().map(|word| word.shuffle(lanes)).collect()
        };
        let from_below = |words: &Words, distance: u32| {
            or_identity(lane.ge(distance), from(words, lane - distance))
        };
        let component = |words: &[U32]| {
            let start = or_identity(active_lanes(), words.into());
            let distances = (0..cluster.ilog2()).map(|step| 1 << step);
            let scan = |start: Words| {
                distances.clone().fold(start, |sums, distance| {
                    combine(op, number, &from_below(&sums, distance), &sums)
                })
            };
            match operation {
                GroupOperation::InclusiveScan => scan(start),
                GroupOperation::ExclusiveScan => scan(from_below(&start, 1)),
                _ => distances.clone().fold(start, |sums, distance| {
                    // Both lanes of a pair take the operands in the same order, so they agree on the result.
                    combine(
                        op,
                        number,
                        &from(&sums, lane & !distance),
                        &from(&sums, lane | distance),
                    )
                }),
            }
        };
        Ok(operand
            .words
            .chunks(number.words())
            .flat_map(component)
            .collect())
    }
}

fn identity(op: Op, bits: u32) -> Words {
    let int = |value: u64| {
        Int {
            bits,
            ..Int::word(U32::from(0))
        }
        .with_constant(value)
        .to_words()
    };
    match op {
        Op::GroupNonUniformFMul => Float::from(1.0).to_words(bits),
        Op::GroupNonUniformFMin => Float::from(f32::INFINITY).to_words(bits),
        Op::GroupNonUniformFMax => Float::from(f32::NEG_INFINITY).to_words(bits),
        Op::GroupNonUniformIMul | Op::GroupNonUniformLogicalAnd => int(1),
        Op::GroupNonUniformUMin | Op::GroupNonUniformBitwiseAnd => int(u64::MAX),
        Op::GroupNonUniformSMin => int(u64::MAX >> (65 - bits)),
        Op::GroupNonUniformSMax => int(1 << (bits - 1)),
        _ => int(0),
    }
}

fn combine(op: Op, number: Number, a: &[U32], b: &[U32]) -> Words {
    let bits = number.bits();
    let floats = |combine: fn(Float, Float) -> Float| {
        combine(Float::from_words(bits, a), Float::from_words(bits, b)).to_words(bits)
    };
    let ints = |combine: fn(Int, Int) -> Int| {
        combine(Int::from_words(bits, a), Int::from_words(bits, b)).to_words()
    };
    match op {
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
        Op::GroupNonUniformBitwiseAnd => ints(|a, b| a.bitwise(b, |a, b| a & b)),
        Op::GroupNonUniformBitwiseOr => ints(|a, b| a.bitwise(b, |a, b| a | b)),
        Op::GroupNonUniformBitwiseXor => ints(|a, b| a.bitwise(b, |a, b| a ^ b)),
        Op::GroupNonUniformLogicalAnd => truths([a[0].ne(0) & b[0].ne(0)]),
        Op::GroupNonUniformLogicalOr => truths([a[0].ne(0) | b[0].ne(0)]),
        _ => truths([a[0].ne(0) ^ b[0].ne(0)]),
    }
}
