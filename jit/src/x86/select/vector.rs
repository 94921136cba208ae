//! Operations that work on each lane by itself, one part at a time.

use arrayvec::ArrayVec;
use iced_x86::Code;

use super::append::plain;
use super::opcodes::{self, Fma, ODD_WORDS, PerIsa, picking};
use super::{QUAD, Selector, WORD_BYTES};
use crate::ir::{Binary, Compare, Def, Op, Type, Unary, Value};
use crate::machine::Operand::Immediate;
use crate::machine::VReg;
use crate::x86::target::{Form, Instruction, Width};

/// The low bits of the immediate of a rounding instruction.
#[derive(Clone, Copy)]
pub(super) enum Rounding {
    NearestEven = 0,
    Down = 1,
    Up = 2,
    TowardZero = 3,
}

/// That immediate, with the bit that suppresses the exception for an inexact result.
pub(super) fn rounding_control(rounding: Rounding) -> u8 {
    const QUIETLY: u8 = 8;
    QUIETLY | rounding as u8
}

/// The immediate of a comparison.
#[derive(Clone, Copy)]
pub(super) enum Predicate {
    Equal = 0,
    Less = 1,
    LessOrEqual = 2,
    Unordered = 3,
}

/// In the control of a byte shuffle, this gives zero.
const ZERO_BYTE: u8 = 0x80;
const SIGN_BIT: u32 = 1 << 31;
const MAX_SHIFT: u32 = u32::BITS - 1;

/// Half a register.
pub(super) const PACKED_WIDTH: PerIsa<Width> = PerIsa {
    avx2: Width::Xmm,
    avx512: Width::Ymm,
};
const TRUTH_WIDTH: PerIsa<Width> = PerIsa {
    avx2: Width::Ymm,
    avx512: Width::Mask,
};

/// The control word with which `lane` picks these bytes of its own word.
fn byte_control(picks: [u8; 4], lane: usize) -> u32 {
    // A byte shuffle numbers the bytes of a whole quad.
    let first_byte = (WORD_BYTES * (lane % QUAD)) as u8;
    let control = picks.map(|pick| {
        if pick < 4 {
            first_byte + pick
        } else {
            ZERO_BYTE
        }
    });
    u32::from_le_bytes(control)
}

fn fused_codes(negate_product: bool, negate_addend: bool) -> Fma {
    match (negate_product, negate_addend) {
        (false, false) => opcodes::MULTIPLY_ADD,
        (false, true) => opcodes::MULTIPLY_SUBTRACT,
        (true, false) => opcodes::NEGATED_MULTIPLY_ADD,
        (true, true) => opcodes::NEGATED_MULTIPLY_SUBTRACT,
    }
}

impl Selector<'_> {
    pub(super) fn lanewise(&mut self, def: &Def, part: usize) -> VReg {
        let mut args: ArrayVec<VReg, 3> = ArrayVec::new();
        for &arg in &def.args {
            let parts = self.parts(arg);
            args.push(parts[part]);
        }
        match def.op {
            Op::Unary(op) => self.vector_unary(op, args[0]),
            Op::Binary(op) if def.ty == Type::Bool && self.is_avx512() => {
                self.mask_logic(op, args[0], args[1])
            }
            Op::Binary(op) => self.vector_binary(op, args[0], args[1], def.args[1]),
            Op::Compare(op) => self.vector_compare(op, args[0], args[1]),
            Op::Fma {
                negate_product,
                negate_addend,
            } => self.fused(fused_codes(negate_product, negate_addend), &args),
            Op::Select if !self.is_avx512() && self.function.word_of(def.args[2]) == Some(0) => {
                self.commutative(opcodes::AND, args[0], args[1])
            }
            Op::Select if !self.is_avx512() && self.function.word_of(def.args[1]) == Some(0) => {
                self.ordered(opcodes::NOT_AND, args[0], args[2])
            }
            Op::Select => self.blend(args[0], args[1], args[2]),
            Op::QuadSwizzle(pattern) => self.with_control(opcodes::SHUFFLE_WORDS, args[0], pattern),
            Op::QuadPairs(picks) => {
                self.pair_with_control(opcodes::SHUFFLE_PAIRS, args[0], args[1], picks)
            }
            Op::QuadBytes => self.ordered(opcodes::SHUFFLE_BYTES, args[0], args[1]),
            op => unreachable!("{op:?} does not work lane by lane"),
        }
    }

    pub(super) fn fused(&mut self, codes: Fma, args: &[VReg]) -> VReg {
        let codes = self.pick(codes);
        let operands = [
            self.whole(args[0]),
            self.whole(args[1]),
            self.vector_or_home(args[2]),
        ];
        let width = self.vector_width();
        self.compute_as(Form::Fma(codes), codes.addend_last, width, &operands)
    }

    pub(super) fn blend(&mut self, mask: VReg, yes: VReg, no: VReg) -> VReg {
        let no = self.whole(no);
        let yes = self.vector_or_home(yes);
        if self.is_avx512() {
            let instruction = Instruction {
                mask: Some(mask.as_width(Width::Mask)),
                ..plain(Code::EVEX_Vpblendmd_zmm_k1z_zmm_zmmm512b32, &[no, yes])
            };
            self.append_with_result(Width::Zmm, instruction)
        } else {
            let operands = [no, yes, self.whole(mask)];
            self.compute(
                Code::VEX_Vblendvps_ymm_ymm_ymmm256_ymm,
                Width::Ymm,
                &operands,
            )
        }
    }

    fn vector_unary(&mut self, op: Unary, a: VReg) -> VReg {
        match op {
            Unary::Sqrt => self.single(opcodes::SQUARE_ROOT, a),
            Unary::RoundEven => self.round(a, Rounding::NearestEven),
            Unary::Floor => self.round(a, Rounding::Down),
            Unary::Ceil => self.round(a, Rounding::Up),
            Unary::Trunc => self.round(a, Rounding::TowardZero),
            Unary::FloatToInt => self.single(opcodes::FLOAT_TO_INT, a),
            Unary::FloatToIntNearest => self.single(opcodes::FLOAT_TO_INT_NEAREST, a),
            Unary::IntToFloat => self.single(opcodes::INT_TO_FLOAT, a),
            Unary::HalfToFloat
            | Unary::HighHalfToFloat
            | Unary::FloatToHalf
            | Unary::RoundToHalf => self.convert_halves(op, a),
            Unary::KnownHalf => a,
            Unary::HighBytesSigned => self.shift(opcodes::SHIFT_16_RIGHT_SIGNED, a, u8::BITS),
            Unary::Bytes(picks) => {
                let control = self.constant(|lane| byte_control(picks, lane));
                self.ordered(opcodes::SHUFFLE_BYTES, a, control)
            }
        }
    }

    fn round(&mut self, a: VReg, rounding: Rounding) -> VReg {
        self.with_control(opcodes::ROUND, a, rounding_control(rounding))
    }

    /// `b` is a part of `right`.
    fn vector_binary(&mut self, op: Binary, a: VReg, b: VReg, right: Value) -> VReg {
        let codes = match op {
            Binary::Shl | Binary::ShrU | Binary::ShrS => return self.vector_shift(op, a, b, right),
            Binary::MulHigh => return self.multiply_high(a, b, right),
            Binary::AndNot => return self.ordered(opcodes::NOT_AND, b, a),
            Binary::ShlOut => opcodes::SHIFT_LEFT,
            Binary::ShrOut => opcodes::SHIFT_RIGHT,
            Binary::Add => opcodes::ADD,
            Binary::Sub => opcodes::SUBTRACT,
            Binary::Mul => opcodes::MULTIPLY,
            Binary::Mul16 => opcodes::MULTIPLY_16,
            Binary::MulHigh16 => opcodes::MULTIPLY_HIGH_16,
            Binary::Dot16 => opcodes::DOT_16,
            Binary::SubBytes => opcodes::SUBTRACT_BYTES,
            Binary::And => opcodes::AND,
            Binary::Or => opcodes::OR,
            Binary::Xor => opcodes::XOR,
            Binary::MinS => opcodes::MIN_SIGNED,
            Binary::MaxS => opcodes::MAX_SIGNED,
            Binary::MinU => opcodes::MIN_UNSIGNED,
            Binary::MaxU => opcodes::MAX_UNSIGNED,
            Binary::FAdd => opcodes::FLOAT_ADD,
            Binary::FSub => opcodes::FLOAT_SUBTRACT,
            Binary::FMul => opcodes::FLOAT_MULTIPLY,
            Binary::FDiv => opcodes::FLOAT_DIVIDE,
            Binary::FMin => opcodes::FLOAT_MIN,
            Binary::FMax => opcodes::FLOAT_MAX,
        };
        if op.commutes() {
            self.commutative(codes, a, b)
        } else {
            self.ordered(codes, a, b)
        }
    }

    /// `counts` is a part of `count`.
    fn vector_shift(&mut self, op: Binary, a: VReg, counts: VReg, count: Value) -> VReg {
        if let Some(count) = self.function.word_of(count) {
            let codes = match op {
                Binary::Shl => opcodes::SHIFT_LEFT_BY_IMMEDIATE,
                Binary::ShrU => opcodes::SHIFT_RIGHT_BY_IMMEDIATE,
                _ => opcodes::SHIFT_RIGHT_SIGNED_BY_IMMEDIATE,
            };
            return self.shift(codes, a, count);
        }
        let codes = match op {
            Binary::Shl => opcodes::SHIFT_LEFT,
            Binary::ShrU => opcodes::SHIFT_RIGHT,
            _ => opcodes::SHIFT_RIGHT_SIGNED,
        };
        if self.function.def(count).max <= MAX_SHIFT {
            return self.ordered(codes, a, counts);
        }
        // The instructions read the whole count, and the IR only its low five bits.
        let five_bits = self.constant(|_| MAX_SHIFT);
        let counts = self.commutative(opcodes::AND, counts, five_bits);
        self.ordered(codes, a, counts)
    }

    /// Only even lanes have a 64-bit product, so the odd ones take a turn in their place.
    fn multiply_high(&mut self, a: VReg, b: VReg, right: Value) -> VReg {
        const ODD_TO_EVEN: u8 = picking([1, 1, 3, 3]);
        const INTERLEAVED: u8 = picking([0, 2, 1, 3]);
        let odd_a = self.with_control(opcodes::SHUFFLE_WORDS, a, ODD_TO_EVEN);
        let mut odd_b = b;
        if self.function.def(right).varying {
            odd_b = self.with_control(opcodes::SHUFFLE_WORDS, b, ODD_TO_EVEN);
        }
        let even = self.commutative(opcodes::MULTIPLY_EVEN, a, b);
        let odd = self.commutative(opcodes::MULTIPLY_EVEN, odd_a, odd_b);
        let highs = self.pair_with_control(opcodes::SHUFFLE_PAIRS, even, odd, ODD_WORDS);
        self.with_control(opcodes::SHUFFLE_WORDS, highs, INTERLEAVED)
    }

    fn mask_logic(&mut self, op: Binary, a: VReg, b: VReg) -> VReg {
        let a = self.whole(a);
        let b = self.whole(b);
        match op {
            Binary::And => self.compute(Code::VEX_Kandw_kr_kr_kr, Width::Mask, &[a, b]),
            Binary::AndNot => self.compute(Code::VEX_Kandnw_kr_kr_kr, Width::Mask, &[b, a]),
            Binary::Or => self.compute(Code::VEX_Korw_kr_kr_kr, Width::Mask, &[a, b]),
            Binary::Xor => self.compute(Code::VEX_Kxorw_kr_kr_kr, Width::Mask, &[a, b]),
            _ => unreachable!("{op:?} does not apply to truth values"),
        }
    }

    pub(super) fn vector_compare(&mut self, op: Compare, a: VReg, b: VReg) -> VReg {
        let floats = self.pick(opcodes::COMPARE_FLOATS);
        match op {
            Compare::Eq => self.compare(opcodes::EQUAL, a, b),
            Compare::LtS => self.compare(opcodes::GREATER_SIGNED, b, a),
            Compare::LtU if self.is_avx512() => {
                let unsigned = Code::EVEX_Vpcmpud_kr_k1_zmm_zmmm512b32_imm8;
                self.compare_for(Predicate::Less, unsigned, a, b)
            }
            Compare::LtU => {
                // With their signs flipped, words compare as signed just as they did as unsigned.
                let sign = self.constant(|_| SIGN_BIT);
                let b = self.commutative(opcodes::XOR, b, sign);
                let a = self.commutative(opcodes::XOR, a, sign);
                self.compare(opcodes::GREATER_SIGNED, b, a)
            }
            Compare::FEq => self.compare_for(Predicate::Equal, floats, a, b),
            Compare::FLt => self.compare_for(Predicate::Less, floats, a, b),
            Compare::FLe => self.compare_for(Predicate::LessOrEqual, floats, a, b),
            Compare::FUnordered => self.compare_for(Predicate::Unordered, floats, a, b),
        }
    }

    fn compare(&mut self, codes: PerIsa, a: VReg, b: VReg) -> VReg {
        let operands = [self.whole(a), self.vector_or_home(b)];
        self.compute(self.pick(codes), self.pick(TRUTH_WIDTH), &operands)
    }

    pub(super) fn compare_for(
        &mut self,
        predicate: Predicate,
        code: Code,
        a: VReg,
        b: VReg,
    ) -> VReg {
        let operands = [
            self.whole(a),
            self.vector_or_home(b),
            Immediate(predicate as i32),
        ];
        self.compute(code, self.pick(TRUTH_WIDTH), &operands)
    }
}
