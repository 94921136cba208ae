//! Operations that work on each lane by itself, one part at a time.

use iced_x86::Code as C;

use super::{Selector, reg};
use crate::ir::{Binary, Compare, Def, Op, Type, Unary, Value};
use crate::x86::machine::{Form, Operand, VReg, Width};

/// An instruction's AVX2 and AVX-512 encodings.
pub(super) type Pair = [C; 2];

pub(super) const AND: Pair = [
    C::VEX_Vpand_ymm_ymm_ymmm256,
    C::EVEX_Vpandd_zmm_k1z_zmm_zmmm512b32,
];
/// Complements its first operand.
const NOT_AND: Pair = [
    C::VEX_Vpandn_ymm_ymm_ymmm256,
    C::EVEX_Vpandnd_zmm_k1z_zmm_zmmm512b32,
];
pub(super) const OR: Pair = [
    C::VEX_Vpor_ymm_ymm_ymmm256,
    C::EVEX_Vpord_zmm_k1z_zmm_zmmm512b32,
];
const XOR: Pair = [
    C::VEX_Vpxor_ymm_ymm_ymmm256,
    C::EVEX_Vpxord_zmm_k1z_zmm_zmmm512b32,
];
const SHUFFLE_BYTES: Pair = [
    C::VEX_Vpshufb_ymm_ymm_ymmm256,
    C::EVEX_Vpshufb_zmm_k1z_zmm_zmmm512,
];
const SHUFFLE_WORDS: Pair = [
    C::VEX_Vpshufd_ymm_ymmm256_imm8,
    C::EVEX_Vpshufd_zmm_k1z_zmmm512b32_imm8,
];
const MULTIPLY_EVEN: Pair = [
    C::VEX_Vpmuludq_ymm_ymm_ymmm256,
    C::EVEX_Vpmuludq_zmm_k1z_zmm_zmmm512b64,
];
pub(super) const SHIFT_LEFT: Pair = [
    C::VEX_Vpslld_ymm_ymm_imm8,
    C::EVEX_Vpslld_zmm_k1z_zmmm512b32_imm8,
];
pub(super) const SHUFFLE_PAIRS: Pair = [
    C::VEX_Vshufps_ymm_ymm_ymmm256_imm8,
    C::EVEX_Vshufps_zmm_k1z_zmm_zmmm512b32_imm8,
];

/// Indexed by the negation of the product and of the addend, then by back end: the 132, 213 and 231 forms.
static FMA: [[[C; 3]; 2]; 4] = [
    [
        [
            C::VEX_Vfmadd132ps_ymm_ymm_ymmm256,
            C::VEX_Vfmadd213ps_ymm_ymm_ymmm256,
            C::VEX_Vfmadd231ps_ymm_ymm_ymmm256,
        ],
        [
            C::EVEX_Vfmadd132ps_zmm_k1z_zmm_zmmm512b32_er,
            C::EVEX_Vfmadd213ps_zmm_k1z_zmm_zmmm512b32_er,
            C::EVEX_Vfmadd231ps_zmm_k1z_zmm_zmmm512b32_er,
        ],
    ],
    [
        [
            C::VEX_Vfmsub132ps_ymm_ymm_ymmm256,
            C::VEX_Vfmsub213ps_ymm_ymm_ymmm256,
            C::VEX_Vfmsub231ps_ymm_ymm_ymmm256,
        ],
        [
            C::EVEX_Vfmsub132ps_zmm_k1z_zmm_zmmm512b32_er,
            C::EVEX_Vfmsub213ps_zmm_k1z_zmm_zmmm512b32_er,
            C::EVEX_Vfmsub231ps_zmm_k1z_zmm_zmmm512b32_er,
        ],
    ],
    [
        [
            C::VEX_Vfnmadd132ps_ymm_ymm_ymmm256,
            C::VEX_Vfnmadd213ps_ymm_ymm_ymmm256,
            C::VEX_Vfnmadd231ps_ymm_ymm_ymmm256,
        ],
        [
            C::EVEX_Vfnmadd132ps_zmm_k1z_zmm_zmmm512b32_er,
            C::EVEX_Vfnmadd213ps_zmm_k1z_zmm_zmmm512b32_er,
            C::EVEX_Vfnmadd231ps_zmm_k1z_zmm_zmmm512b32_er,
        ],
    ],
    [
        [
            C::VEX_Vfnmsub132ps_ymm_ymm_ymmm256,
            C::VEX_Vfnmsub213ps_ymm_ymm_ymmm256,
            C::VEX_Vfnmsub231ps_ymm_ymm_ymmm256,
        ],
        [
            C::EVEX_Vfnmsub132ps_zmm_k1z_zmm_zmmm512b32_er,
            C::EVEX_Vfnmsub213ps_zmm_k1z_zmm_zmmm512b32_er,
            C::EVEX_Vfnmsub231ps_zmm_k1z_zmm_zmmm512b32_er,
        ],
    ],
];

/// The operations that are one instruction.
fn binary_codes(op: Binary) -> Pair {
    match op {
        Binary::Add => [
            C::VEX_Vpaddd_ymm_ymm_ymmm256,
            C::EVEX_Vpaddd_zmm_k1z_zmm_zmmm512b32,
        ],
        Binary::Sub => [
            C::VEX_Vpsubd_ymm_ymm_ymmm256,
            C::EVEX_Vpsubd_zmm_k1z_zmm_zmmm512b32,
        ],
        Binary::Mul => [
            C::VEX_Vpmulld_ymm_ymm_ymmm256,
            C::EVEX_Vpmulld_zmm_k1z_zmm_zmmm512b32,
        ],
        Binary::MulHigh => MULTIPLY_EVEN,
        Binary::Mul16 => [
            C::VEX_Vpmullw_ymm_ymm_ymmm256,
            C::EVEX_Vpmullw_zmm_k1z_zmm_zmmm512,
        ],
        Binary::MulHigh16 => [
            C::VEX_Vpmulhuw_ymm_ymm_ymmm256,
            C::EVEX_Vpmulhuw_zmm_k1z_zmm_zmmm512,
        ],
        Binary::And => AND,
        Binary::AndNot => NOT_AND,
        Binary::Or => OR,
        Binary::Xor => XOR,
        Binary::Shl => [
            C::VEX_Vpsllvd_ymm_ymm_ymmm256,
            C::EVEX_Vpsllvd_zmm_k1z_zmm_zmmm512b32,
        ],
        Binary::ShrU => [
            C::VEX_Vpsrlvd_ymm_ymm_ymmm256,
            C::EVEX_Vpsrlvd_zmm_k1z_zmm_zmmm512b32,
        ],
        Binary::ShrS => [
            C::VEX_Vpsravd_ymm_ymm_ymmm256,
            C::EVEX_Vpsravd_zmm_k1z_zmm_zmmm512b32,
        ],
        Binary::MinS => [
            C::VEX_Vpminsd_ymm_ymm_ymmm256,
            C::EVEX_Vpminsd_zmm_k1z_zmm_zmmm512b32,
        ],
        Binary::MaxS => [
            C::VEX_Vpmaxsd_ymm_ymm_ymmm256,
            C::EVEX_Vpmaxsd_zmm_k1z_zmm_zmmm512b32,
        ],
        Binary::MinU => [
            C::VEX_Vpminud_ymm_ymm_ymmm256,
            C::EVEX_Vpminud_zmm_k1z_zmm_zmmm512b32,
        ],
        Binary::MaxU => [
            C::VEX_Vpmaxud_ymm_ymm_ymmm256,
            C::EVEX_Vpmaxud_zmm_k1z_zmm_zmmm512b32,
        ],
        Binary::FAdd => [
            C::VEX_Vaddps_ymm_ymm_ymmm256,
            C::EVEX_Vaddps_zmm_k1z_zmm_zmmm512b32_er,
        ],
        Binary::FSub => [
            C::VEX_Vsubps_ymm_ymm_ymmm256,
            C::EVEX_Vsubps_zmm_k1z_zmm_zmmm512b32_er,
        ],
        Binary::FMul => [
            C::VEX_Vmulps_ymm_ymm_ymmm256,
            C::EVEX_Vmulps_zmm_k1z_zmm_zmmm512b32_er,
        ],
        Binary::FDiv => [
            C::VEX_Vdivps_ymm_ymm_ymmm256,
            C::EVEX_Vdivps_zmm_k1z_zmm_zmmm512b32_er,
        ],
        Binary::FMin => [
            C::VEX_Vminps_ymm_ymm_ymmm256,
            C::EVEX_Vminps_zmm_k1z_zmm_zmmm512b32_sae,
        ],
        Binary::FMax => [
            C::VEX_Vmaxps_ymm_ymm_ymmm256,
            C::EVEX_Vmaxps_zmm_k1z_zmm_zmmm512b32_sae,
        ],
    }
}

impl Selector<'_> {
    pub(super) fn lanewise(&mut self, def: &Def, part: usize) -> VReg {
        let args: arrayvec::ArrayVec<VReg, 3> =
            def.args.iter().map(|&arg| self.parts(arg)[part]).collect();
        match def.op {
            Op::Unary(op) => self.vector_unary(op, args[0]),
            Op::Binary(op) if def.ty == Type::Bool && self.program.wide => {
                self.mask_logic(op, args[0], args[1])
            }
            Op::Binary(op) => self.vector_binary(op, args[0], args[1], def.args[1]),
            Op::Compare(op) => self.vector_compare(op, args[0], args[1]),
            Op::Fma {
                negate_product,
                negate_addend,
            } => {
                let codes = &FMA[2 * usize::from(negate_product) + usize::from(negate_addend)]
                    [usize::from(self.program.wide)];
                let operands = [
                    self.whole(args[0]),
                    self.whole(args[1]),
                    self.whole_or_home(args[2]),
                ];
                self.compute_as(Form::Fma(codes), codes[1], self.full_width(), &operands)
            }
            Op::Select if !self.program.wide && self.function.word_of(def.args[2]) == Some(0) => {
                self.commutative(AND, args[0], args[1])
            }
            Op::Select if !self.program.wide && self.function.word_of(def.args[1]) == Some(0) => {
                self.ordered(NOT_AND, args[0], args[2])
            }
            Op::Select => self.blend(args[0], args[1], args[2]),
            Op::QuadSwizzle(pattern) => self.with_control(SHUFFLE_WORDS, args[0], pattern),
            op => unreachable!("{op:?} does not work lane by lane"),
        }
    }

    pub(super) fn ordered(&mut self, codes: Pair, a: VReg, b: VReg) -> VReg {
        self.compute(
            self.pick(codes),
            self.full_width(),
            &[self.whole(a), self.whole_or_home(b)],
        )
    }

    pub(super) fn commutative(&mut self, codes: Pair, a: VReg, b: VReg) -> VReg {
        self.compute_as(
            Form::Commutative,
            self.pick(codes),
            self.full_width(),
            &[self.whole(a), self.whole_or_home(b)],
        )
    }

    fn single(&mut self, codes: Pair, a: VReg) -> VReg {
        self.compute(
            self.pick(codes),
            self.full_width(),
            &[self.whole_or_home(a)],
        )
    }

    fn with_control(&mut self, codes: Pair, a: VReg, control: u8) -> VReg {
        self.compute(
            self.pick(codes),
            self.full_width(),
            &[self.whole_or_home(a), Operand::Immediate(control.into())],
        )
    }

    pub(super) fn pair_with_control(&mut self, codes: Pair, a: VReg, b: VReg, control: u8) -> VReg {
        let operands = [
            self.whole(a),
            self.whole_or_home(b),
            Operand::Immediate(control.into()),
        ];
        self.compute(self.pick(codes), self.full_width(), &operands)
    }

    pub(super) fn shift(&mut self, codes: Pair, a: VReg, count: u32) -> VReg {
        self.compute(
            self.pick(codes),
            self.full_width(),
            &[self.whole(a), Operand::Immediate(count as i32)],
        )
    }

    pub(super) fn blend(&mut self, mask: VReg, yes: VReg, no: VReg) -> VReg {
        let no = self.whole(no);
        let yes = self.whole_or_home(yes);
        if !self.program.wide {
            return self.compute(
                C::VEX_Vblendvps_ymm_ymm_ymmm256_ymm,
                Width::Ymm,
                &[no, yes, self.whole(mask)],
            );
        }
        let instruction = self.append(
            C::EVEX_Vpblendmd_zmm_k1z_zmm_zmmm512b32,
            Some(Width::Zmm),
            &[no, yes],
        );
        instruction.mask = Some(mask.as_width(Width::Mask));
        instruction.result.expect("it has a width").vreg
    }

    fn vector_unary(&mut self, op: Unary, a: VReg) -> VReg {
        const ROUND: Pair = [
            C::VEX_Vroundps_ymm_ymmm256_imm8,
            C::EVEX_Vrndscaleps_zmm_k1z_zmmm512b32_imm8_sae,
        ];
        let half_width = self.pick([Width::Xmm, Width::Ymm]);
        match op {
            Unary::Sqrt => self.single(
                [
                    C::VEX_Vsqrtps_ymm_ymmm256,
                    C::EVEX_Vsqrtps_zmm_k1z_zmmm512b32_er,
                ],
                a,
            ),
            Unary::RoundEven => self.with_control(ROUND, a, 8),
            Unary::Floor => self.with_control(ROUND, a, 9),
            Unary::Ceil => self.with_control(ROUND, a, 10),
            Unary::Trunc => self.with_control(ROUND, a, 11),
            Unary::FloatToInt => self.single(
                [
                    C::VEX_Vcvttps2dq_ymm_ymmm256,
                    C::EVEX_Vcvttps2dq_zmm_k1z_zmmm512b32_sae,
                ],
                a,
            ),
            Unary::FloatToIntNearest => self.single(
                [
                    C::VEX_Vcvtps2dq_ymm_ymmm256,
                    C::EVEX_Vcvtps2dq_zmm_k1z_zmmm512b32_er,
                ],
                a,
            ),
            Unary::IntToFloat => self.single(
                [
                    C::VEX_Vcvtdq2ps_ymm_ymmm256,
                    C::EVEX_Vcvtdq2ps_zmm_k1z_zmmm512b32_er,
                ],
                a,
            ),
            Unary::HalfToFloat => {
                let packed = if self.program.wide {
                    self.compute(
                        C::EVEX_Vpmovdw_ymmm256_k1z_zmm,
                        Width::Ymm,
                        &[self.whole(a)],
                    )
                } else {
                    let low_halves = self.constant(|lane| [0x0504_0100, 0x0d0c_0908][lane % 2]);
                    let in_quads = self.ordered(SHUFFLE_BYTES, a, low_halves);
                    self.with_control([C::VEX_Vpermq_ymm_ymmm256_imm8; 2], in_quads, 0x08)
                };
                let code = self.pick([
                    C::VEX_Vcvtph2ps_ymm_xmmm128,
                    C::EVEX_Vcvtph2ps_zmm_k1z_ymmm256_sae,
                ]);
                self.compute(code, self.full_width(), &[reg(packed, half_width)])
            }
            Unary::FloatToHalf => {
                let code = self.pick([
                    C::VEX_Vcvtps2ph_xmmm128_ymm_imm8,
                    C::EVEX_Vcvtps2ph_ymmm256_k1z_zmm_imm8_sae,
                ]);
                let packed =
                    self.compute(code, half_width, &[self.whole(a), Operand::Immediate(0)]);
                let code = self.pick([
                    C::VEX_Vpmovzxwd_ymm_xmmm128,
                    C::EVEX_Vpmovzxwd_zmm_k1z_ymmm256,
                ]);
                self.compute(code, self.full_width(), &[reg(packed, half_width)])
            }
            Unary::Bytes(picks) => {
                let control = self.constant(|lane| {
                    u32::from_le_bytes(picks.map(|pick| {
                        if pick < 4 {
                            pick + 4 * (lane % 4) as u8
                        } else {
                            0x80
                        }
                    }))
                });
                self.ordered(SHUFFLE_BYTES, a, control)
            }
        }
    }

    fn vector_binary(&mut self, op: Binary, a: VReg, b: VReg, right: Value) -> VReg {
        let codes = binary_codes(op);
        match (op, self.function.word_of(right)) {
            (Binary::Shl, Some(count)) => self.shift(SHIFT_LEFT, a, count % 32),
            (Binary::ShrU, Some(count)) => self.shift(
                [
                    C::VEX_Vpsrld_ymm_ymm_imm8,
                    C::EVEX_Vpsrld_zmm_k1z_zmmm512b32_imm8,
                ],
                a,
                count % 32,
            ),
            (Binary::ShrS, Some(count)) => self.shift(
                [
                    C::VEX_Vpsrad_ymm_ymm_imm8,
                    C::EVEX_Vpsrad_zmm_k1z_zmmm512b32_imm8,
                ],
                a,
                count % 32,
            ),
            (Binary::Shl | Binary::ShrU | Binary::ShrS, None)
                if self.function.def(right).max > 31 =>
            {
                let five_bits = self.constant(|_| 31);
                let count = self.commutative(AND, b, five_bits);
                self.ordered(codes, a, count)
            }
            (Binary::AndNot, _) => self.ordered(codes, b, a),
            (Binary::MulHigh, _) => {
                let [odd_a, odd_b] =
                    [a, b].map(|factor| self.with_control(SHUFFLE_WORDS, factor, 0xf5));
                let even = self.commutative(codes, a, b);
                let odd = self.commutative(codes, odd_a, odd_b);
                let highs = self.pair_with_control(SHUFFLE_PAIRS, even, odd, 0xdd);
                self.with_control(SHUFFLE_WORDS, highs, 0xd8)
            }
            _ if op.commutes() => self.commutative(codes, a, b),
            _ => self.ordered(codes, a, b),
        }
    }

    fn mask_logic(&mut self, op: Binary, a: VReg, b: VReg) -> VReg {
        let (code, a, b) = match op {
            Binary::And => (C::VEX_Kandw_kr_kr_kr, a, b),
            Binary::AndNot => (C::VEX_Kandnw_kr_kr_kr, b, a),
            Binary::Or => (C::VEX_Korw_kr_kr_kr, a, b),
            Binary::Xor => (C::VEX_Kxorw_kr_kr_kr, a, b),
            _ => unreachable!("{op:?} does not apply to truth values"),
        };
        self.compute(code, Width::Mask, &[self.whole(a), self.whole(b)])
    }

    pub(super) fn vector_compare(&mut self, op: Compare, a: VReg, b: VReg) -> VReg {
        const FLOATS: Pair = [
            C::VEX_Vcmpps_ymm_ymm_ymmm256_imm8,
            C::EVEX_Vcmpps_kr_k1_zmm_zmmm512b32_imm8_sae,
        ];
        const GREATER: Pair = [
            C::VEX_Vpcmpgtd_ymm_ymm_ymmm256,
            C::EVEX_Vpcmpgtd_kr_k1_zmm_zmmm512b32,
        ];
        let (codes, a, b, predicate) = match op {
            Compare::Eq => (
                [
                    C::VEX_Vpcmpeqd_ymm_ymm_ymmm256,
                    C::EVEX_Vpcmpeqd_kr_k1_zmm_zmmm512b32,
                ],
                a,
                b,
                None,
            ),
            Compare::LtS => (GREATER, b, a, None),
            Compare::LtU if self.program.wide => (
                [C::EVEX_Vpcmpud_kr_k1_zmm_zmmm512b32_imm8; 2],
                a,
                b,
                Some(1),
            ),
            Compare::LtU => {
                let sign = self.constant(|_| 1 << 31);
                (
                    GREATER,
                    self.commutative(XOR, b, sign),
                    self.commutative(XOR, a, sign),
                    None,
                )
            }
            Compare::FEq => (FLOATS, a, b, Some(0)),
            Compare::FLt => (FLOATS, a, b, Some(1)),
            Compare::FLe => (FLOATS, a, b, Some(2)),
            Compare::FUnordered => (FLOATS, a, b, Some(3)),
        };
        let operands = [
            self.whole(a),
            self.whole_or_home(b),
            Operand::Immediate(predicate.unwrap_or(0)),
        ];
        self.compute(
            self.pick(codes),
            self.pick([Width::Ymm, Width::Mask]),
            &operands[..2 + usize::from(predicate.is_some())],
        )
    }
}
