//! Conversions between floats and halves, which the CPU does on halves that lie side by side.

use iced_x86::Code;

use super::Selector;
use super::append::reg;
use super::opcodes::{self, picking};
use super::vector::{PACKED_WIDTH, Rounding};
use crate::ir::Unary;
use crate::machine::Operand::Immediate;
use crate::machine::VReg;
use crate::x86::target::Width;

/// Sorts a quad's bytes into its four low halves, then its four high ones.
const HALVES_APART: [[u8; 4]; 4] = [[0, 1, 4, 5], [8, 9, 12, 13], [2, 3, 6, 7], [10, 11, 14, 15]];
const LOW_HALVES_FIRST: u8 = picking([0, 2, 1, 3]);

impl Selector<'_> {
    pub(super) fn convert_halves(&mut self, op: Unary, a: VReg) -> VReg {
        let (packed, unpack) = match op {
            Unary::HalfToFloat => (self.pack_low_halves(a), opcodes::PACKED_HALVES_TO_FLOATS),
            Unary::HighHalfToFloat => (self.pack_high_halves(a), opcodes::PACKED_HALVES_TO_FLOATS),
            Unary::FloatToHalf => (self.round_and_pack(a), opcodes::WIDEN_HALVES),
            Unary::RoundToHalf => (self.round_and_pack(a), opcodes::PACKED_HALVES_TO_FLOATS),
            _ => unreachable!("{op:?} has no halves"),
        };
        self.compute_vector(unpack, &[reg(packed, self.pick(PACKED_WIDTH))])
    }

    fn round_and_pack(&mut self, a: VReg) -> VReg {
        let code = self.pick(opcodes::FLOATS_TO_PACKED_HALVES);
        let operands = [self.whole(a), Immediate(Rounding::NearestEven as i32)];
        self.compute(code, self.pick(PACKED_WIDTH), &operands)
    }

    /// The low 16 bits of each lane, side by side in the low half of a register.
    fn pack_low_halves(&mut self, a: VReg) -> VReg {
        if self.is_avx512() {
            let operands = [self.whole(a)];
            return self.compute(Code::EVEX_Vpmovdw_ymmm256_k1z_zmm, Width::Ymm, &operands);
        }
        self.sort_halves(a)
    }

    fn pack_high_halves(&mut self, a: VReg) -> VReg {
        if self.is_avx512() {
            let high = self.shift(opcodes::SHIFT_RIGHT_BY_IMMEDIATE, a, u16::BITS);
            return self.pack_low_halves(high);
        }
        let sorted = self.sort_halves(a);
        self.quad_of(sorted, 1)
    }

    /// With AVX2, the eight low halves and then the eight high ones. Both conversions of a word
    /// share it.
    fn sort_halves(&mut self, a: VReg) -> VReg {
        // A first part cannot use what has been deferred.
        let key = (a, self.is_deferring);
        if let Some(&sorted) = self.sorted_halves.get(&key) {
            return sorted;
        }
        let control = self.constant(|lane| u32::from_le_bytes(HALVES_APART[lane % 4]));
        let in_quads = self.ordered(opcodes::SHUFFLE_BYTES, a, control);
        let operands = [
            self.vector_or_home(in_quads),
            Immediate(LOW_HALVES_FIRST.into()),
        ];
        let sorted = self.compute(Code::VEX_Vpermq_ymm_ymmm256_imm8, Width::Ymm, &operands);
        self.sorted_halves.insert(key, sorted);
        sorted
    }
}
