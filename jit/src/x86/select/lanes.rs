//! Operations that move data between lanes, or between vectors and general registers.

use iced_x86::Code;

use super::append::reg;
use super::forms::Parts;
use super::{Selector, WORD_BYTES, opcodes};
use crate::ir::{Compare, Def, LANES, Lanes, Op, Value};
use crate::machine::{Class, VReg};
use crate::x86::layout::TEMPORARIES;
use crate::x86::target::Width::{Dword, Qword, Xmm};
use crate::x86::target::{Address, Condition, Form, Operand};

/// The lanes in one part, with AVX2.
const HALF: usize = LANES / 2;
/// Moves the bit of a lane index that picks the part into the sign, where a blend looks for it.
const PART_BIT_TO_SIGN: u32 = u32::BITS - 1 - HALF.ilog2();

impl Selector<'_> {
    pub(super) fn across_lanes(&mut self, value: Value, def: &Def) {
        self.flush();
        let source = def.args[0];
        match def.op {
            Op::Bits => {
                let bits = self.bits_of_mask(source);
                self.define_general(value, bits);
            }
            Op::FromBits => {
                let parts = self.mask_of_bits(source);
                self.define_parts(value, parts);
            }
            Op::Extract if self.function.word_of(def.args[1]) == Some(0) => {
                let low = self.parts(source)[0];
                let vector = self.compute_vector(opcodes::BROADCAST, &[reg(low, Xmm)]);
                let general = self.first_lane(low);
                self.define_both(value, general, vector);
            }
            Op::Extract => {
                let from = self.lane_in_memory(source, def.args[1]);
                self.define_loaded(value, from, false);
            }
            Op::Shuffle => {
                let words = self.parts(source);
                let indices = self.parts(def.args[1]);
                let constant = self.function.lanes_of(def.args[1]);
                let parts = self.each_part(|this, part| {
                    let from_one = constant.and_then(|lanes| this.shuffle_one(words, &lanes, part));
                    from_one.unwrap_or_else(|| this.shuffle(words, indices[part]))
                });
                // Either part may be used as the first from here on.
                self.flush();
                self.define_parts(value, parts);
            }
            op => unreachable!("{op:?} does not work across lanes"),
        }
    }

    fn bits_of_mask(&mut self, mask: Value) -> VReg {
        let parts = self.parts(mask);
        let low = self.part_bits(parts[0]);
        if self.part_count() == 1 {
            return low;
        }
        let high = self.part_bits(parts[1]);
        let high = self.with_immediate(Code::Shl_rm32_imm8, high, HALF as u32);
        let operands = [reg(low, Dword), reg(high, Dword)];
        self.compute_as(Form::Tied, Code::Or_r32_rm32, Dword, &operands)
    }

    fn mask_of_bits(&mut self, bits: Value) -> Parts {
        if self.is_avx512() {
            let bits = self.general(bits);
            let mask = self.spread(bits, Class::Mask);
            return [mask; 2];
        }
        let bits = self.parts(bits)[0];
        self.each_part(|this, part| {
            let own_bit = this.constant(|lane| 1 << (HALF * part + lane));
            let isolated = this.commutative(opcodes::AND, bits, own_bit);
            this.vector_compare(Compare::Eq, isolated, own_bit)
        })
    }

    /// The word of the lane that the uniform `lane` names.
    fn lane_in_memory(&mut self, words: Value, lane: Value) -> Operand {
        let parts = self.parts(words);
        if let Some(lane) = self.function.word_of(lane) {
            let lane = lane as usize % LANES;
            let offset = WORD_BYTES * (lane % self.lanes_per_part());
            return Operand::Within(parts[lane / self.lanes_per_part()], offset as i32);
        }
        let lane = self.general(lane);
        for (part, &vreg) in parts[..self.part_count()].iter().enumerate() {
            let address = Address::frame(TEMPORARIES + self.part_offset(part));
            let operands = [Operand::Memory(address), self.whole(vreg)];
            self.perform(self.pick(opcodes::STORE), &operands);
        }
        let lane = self.with_immediate(Code::And_rm32_imm32, lane, LANES as u32 - 1);
        Operand::Memory(Address::frame(TEMPORARIES).indexed(lane.as_width(Qword), WORD_BYTES as u8))
    }

    /// One part of a constant shuffle, if all its words come from one part.
    fn shuffle_one(&mut self, words: Parts, indices: &Lanes, part: usize) -> Option<VReg> {
        let count = self.lanes_per_part();
        let source_of = |lane: usize| indices[part * count + lane] as usize % LANES;
        let source = source_of(0) / count;
        if (0..count).any(|lane| source_of(lane) / count != source) {
            return None;
        }
        if (0..count).all(|lane| source_of(lane) % count == lane) {
            return Some(words[source]);
        }
        let order = self.constant(|lane| source_of(lane) as u32);
        Some(self.ordered(opcodes::PERMUTE, order, words[source]))
    }

    /// One part of a shuffle.
    fn shuffle(&mut self, words: Parts, indices: VReg) -> VReg {
        let low = self.ordered(opcodes::PERMUTE, indices, words[0]);
        if self.part_count() == 1 {
            return low;
        }
        let high = self.ordered(opcodes::PERMUTE, indices, words[1]);
        let is_high = self.shift(opcodes::SHIFT_LEFT_BY_IMMEDIATE, indices, PART_BIT_TO_SIGN);
        self.blend(is_high, high, low)
    }

    /// Sets the flags from a mask, and returns the condition under which any lane is true.
    pub(super) fn test_any(&mut self, mask: Value) -> Condition {
        self.flush();
        if let Some(opposite) = self.function.complement_of(mask) {
            return self.test_all(opposite).negated();
        }
        let parts = self.parts(mask);
        if self.is_avx512() {
            self.test_mask_register(parts[0]);
        } else {
            let either = self.commutative(opcodes::OR, parts[0], parts[1]);
            self.compare_part_bits(either, 0);
        }
        Condition::NotEqual
    }

    fn test_all(&mut self, mask: Value) -> Condition {
        let parts = self.parts(mask);
        if self.is_avx512() {
            self.test_mask_register(parts[0]);
            return Condition::Below;
        }
        let both = self.commutative(opcodes::AND, parts[0], parts[1]);
        self.compare_part_bits(both, (1 << HALF) - 1);
        Condition::Equal
    }

    /// Leaves `Below` true if all lanes are set, and `Equal` if none is.
    fn test_mask_register(&mut self, mask: VReg) {
        self.set_flags(Code::VEX_Kortestw_kr_kr, &[self.whole(mask); 2]);
    }

    fn compare_part_bits(&mut self, part: VReg, expected: i32) {
        let bits = self.part_bits(part);
        let operands = [reg(bits, Dword), Operand::Immediate(expected)];
        self.set_flags(Code::Cmp_rm32_imm32, &operands);
    }
}
