//! Operations across the 16 invocations of a subgroup.

use scoria_jit::{Bool, LANES, U32, active_lanes, math};
use smallvec::smallvec;
use spirv::{BuiltIn, GroupOperation, Op};

use super::Translator;
use super::reductions::{is_reduction, shuffle};
use crate::alu::numbers::{Float, Int};
use crate::alu::{Words, truths};
use crate::environment::Slot;
use crate::error::Result;
use crate::module::Id;
use crate::module::instruction::Instruction;
use crate::module::types::Number;

const ALL_LANES: u32 = (1 << LANES) - 1;
/// The bits of a lane's index that give its place in its quad.
const LANE_IN_QUAD: u32 = 3;

/// A bit for each active lane in which the condition holds.
fn ballot(condition: Bool) -> U32 {
    (condition & active_lanes()).bits()
}

fn in_some_lane(condition: Bool) -> Bool {
    ballot(condition).ne(0)
}

fn in_no_lane(condition: Bool) -> Bool {
    ballot(condition).eq(0)
}

/// Whether the condition holds in any active lane of each lane's quad.
fn in_own_quad(condition: Bool) -> Bool {
    let quad = U32::per_lane(|lane| 0b1111 << (lane & !LANE_IN_QUAD));
    (ballot(condition) & quad).ne(0)
}

fn has_bit(mask: U32, index: U32) -> Bool {
    ((mask >> index) & 1).ne(0)
}

fn first_active() -> U32 {
    active_lanes().bits().lowest_lane()
}

/// In each lane, a bit for each lane below it.
fn lanes_below() -> U32 {
    U32::per_lane(|lane| (1 << lane) - 1)
}

/// In each lane, a bit for itself and each lane below it.
fn lanes_through() -> U32 {
    U32::per_lane(|lane| (2 << lane) - 1)
}

impl Translator<'_> {
    /// The built-ins that mean the same in every stage.
    pub(super) fn common_built_in(&mut self, slot: Slot) -> Option<U32> {
        let Slot::BuiltIn(built_in, word) = slot else {
            return None;
        };
        // A mask has four words, and all lanes fit in the first.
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
        let Some(words) = self.subgroup_result(instruction)? else {
            return Ok(false);
        };
        self.info.uses_subgroups = true;
        self.info.needs_helpers |= matches!(
            instruction.op,
            Op::GroupNonUniformQuadBroadcast
                | Op::GroupNonUniformQuadSwap
                | Op::GroupNonUniformQuadAllKHR
                | Op::GroupNonUniformQuadAnyKHR
        );
        self.define(instruction, words)?;
        Ok(true)
    }

    /// Gives `None` if the instruction is of another kind.
    fn subgroup_result(&self, instruction: Instruction) -> Result<Option<Words>> {
        let newer = newer_form(instruction.op);
        let op = newer.unwrap_or(instruction.op);
        // The older instructions have no scope operand.
        let first = if newer.is_some() { 2 } else { 3 };
        let id = |index: usize| instruction.word(first + index);
        let scalar = |index: usize| self.scalar(id(index)?);
        let shuffled = |lanes: U32| Ok(shuffle(&self.operand(id(0)?)?.words, lanes));
        let lane = U32::lane_index();
        let zero = U32::from(0);
        let words: Words = match op {
            Op::GroupNonUniformElect => truths([lane.eq(first_active())]),
            Op::GroupNonUniformAny => truths([in_some_lane(scalar(0)?.ne(0))]),
            Op::GroupNonUniformAll => truths([in_no_lane(scalar(0)?.eq(0))]),
            Op::GroupNonUniformAllEqual => truths([in_no_lane(!self.equals_first_lane(id(0)?)?)]),

            Op::GroupNonUniformBallot => smallvec![ballot(scalar(0)?.ne(0)), zero, zero, zero],
            Op::GroupNonUniformInverseBallot => truths([has_bit(scalar(0)?, lane)]),
            Op::GroupNonUniformBallotBitExtract => truths([has_bit(scalar(0)?, scalar(1)?)]),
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
            Op::GroupNonUniformQuadBroadcast => {
                let quad_start = lane & !LANE_IN_QUAD;
                shuffled(quad_start | (scalar(1)? & LANE_IN_QUAD))?
            }
            Op::GroupNonUniformQuadSwap => {
                // The directions 0, 1 and 2 flip the column, the row and both.
                let flipped_bits = scalar(1)? + 1;
                shuffled(lane ^ flipped_bits)?
            }

            Op::GroupNonUniformRotateKHR => {
                let cluster = instruction.optional(first + 2);
                let size = cluster.map_or(Ok(LANES as u32), |id| self.module.constant_word(id))?;
                let within = size.clamp(1, LANES as u32) - 1;
                shuffled((lane & !within) | ((lane + scalar(1)?) & within))?
            }
            // These two have no scope operand.
            Op::GroupNonUniformQuadAnyKHR => {
                truths([in_own_quad(self.scalar(instruction.word(2)?)?.ne(0))])
            }
            Op::GroupNonUniformQuadAllKHR => {
                truths([!in_own_quad(self.scalar(instruction.word(2)?)?.eq(0))])
            }

            _ if is_reduction(op) => self.reduction(instruction)?,
            _ => return Ok(None),
        };
        Ok(Some(words))
    }

    /// Whether an operand has the value that it has in the first active lane.
    fn equals_first_lane(&self, id: Id) -> Result<Bool> {
        let operand = self.operand(id)?;
        let number = self.module.number(operand.ty)?;
        let mut all_equal = Bool::from(true);
        for own in operand.words.chunks(number.words()) {
            let first: Words = own
                .iter()
                .map(|word| word.extract(first_active()))
                .collect();
            all_equal = all_equal & are_equal(number, own, &first);
        }
        Ok(all_equal)
    }
}

/// The core instruction that does the same as one from an older extension.
fn newer_form(op: Op) -> Option<Op> {
    match op {
        Op::SubgroupBallotKHR => Some(Op::GroupNonUniformBallot),
        Op::SubgroupFirstInvocationKHR => Some(Op::GroupNonUniformBroadcastFirst),
        Op::SubgroupReadInvocationKHR => Some(Op::GroupNonUniformBroadcast),
        Op::SubgroupAllKHR => Some(Op::GroupNonUniformAll),
        Op::SubgroupAnyKHR => Some(Op::GroupNonUniformAny),
        Op::SubgroupAllEqualKHR => Some(Op::GroupNonUniformAllEqual),
        _ => None,
    }
}

fn are_equal(number: Number, a: &[U32], b: &[U32]) -> Bool {
    match number {
        Number::Float(bits) => Float::from_words(bits, a).equals(Float::from_words(bits, b)),
        Number::Int { bits, .. } => Int::from_words(bits, a).equals(Int::from_words(bits, b)),
        Number::Bool => !(a[0].ne(0) ^ b[0].ne(0)),
    }
}
