//! Doubles. Each part of a wide value is two registers: one with the first two lanes of each quad,
//! and one with the last two. Going to and from words then never crosses a quad.

use iced_x86::Code;

use super::append::reg;
use super::opcodes::{self, EVEN_WORDS, ODD_WORDS, PerIsa, double as codes};
use super::vector::{PACKED_WIDTH, Predicate, Rounding, rounding_control};
use super::{QUAD, Selector};
use crate::ir::{Compare, Def, Double, Op, Type, Value};
use crate::machine::Operand::Immediate;
use crate::machine::VReg;
use crate::x86::target::Width;

/// One part of a wide value. For a uniform one, the same register twice.
pub(super) type Pairs = [VReg; 2];

const SIGN_BIT: u32 = 1 << 31;

impl Selector<'_> {
    pub(super) fn wide_operation(&mut self, value: Value, def: &Def) {
        let select = |this: &mut Self, part: usize| this.wide_part(def, part);
        let parts = if def.varying {
            self.each_part(select)
        } else {
            [select(self, 0); 2]
        };
        if def.ty == Type::Wide {
            self.wide.insert(value, parts);
        } else {
            self.define_parts(value, parts.map(|pairs| pairs[0]));
        }
    }

    /// A result that is not wide comes first.
    fn wide_part(&mut self, def: &Def, part: usize) -> Pairs {
        let pairs_of = |this: &Self, arg: usize| this.wide[&def.args[arg]][part];
        match def.op {
            Op::Join => {
                let low = self.parts(def.args[0])[part];
                let high = self.parts(def.args[1])[part];
                self.each_pair(def, |this, pair| {
                    let unpack = [opcodes::UNPACK_LOW, opcodes::UNPACK_HIGH][pair];
                    this.ordered(unpack, low, high)
                })
            }
            Op::LowWord => [self.words_of(pairs_of(self, 0), EVEN_WORDS); 2],
            Op::HighWord => [self.words_of(pairs_of(self, 0), ODD_WORDS); 2],
            Op::Double(Double::FromSingle) => self.widen(def, codes::FROM_SINGLE, part),
            Op::Double(Double::FromInt) => self.widen(def, codes::FROM_INT, part),
            Op::Double(Double::ToSingle) => [self.narrow(codes::TO_SINGLE, pairs_of(self, 0)); 2],
            Op::Double(Double::ToInt) => [self.narrow(codes::TO_INT, pairs_of(self, 0)); 2],
            Op::Double(Double::Compare(op)) => {
                let a = pairs_of(self, 0);
                let b = pairs_of(self, 1);
                let truths =
                    self.each_pair(def, |this, pair| this.compare_doubles(op, a[pair], b[pair]));
                [self.mask_of_pairs(truths); 2]
            }
            Op::Double(op) => self.each_pair(def, |this, pair| {
                let args = (0..def.args.len()).map(|arg| pairs_of(this, arg)[pair]);
                let args: Vec<VReg> = args.collect();
                this.double_arithmetic(op, &args)
            }),
            op => unreachable!("{op:?} has no wide value"),
        }
    }

    fn each_pair(&mut self, def: &Def, mut select: impl FnMut(&mut Self, usize) -> VReg) -> Pairs {
        let first = select(self, 0);
        if def.varying {
            [first, select(self, 1)]
        } else {
            [first; 2]
        }
    }

    fn words_of(&mut self, pairs: Pairs, picks: u8) -> VReg {
        self.pair_with_control(opcodes::SHUFFLE_PAIRS, pairs[0], pairs[1], picks)
    }

    fn double_arithmetic(&mut self, op: Double, args: &[VReg]) -> VReg {
        let round = |this: &mut Self, rounding: Rounding| {
            this.with_control(codes::ROUND, args[0], rounding_control(rounding))
        };
        match op {
            Double::Add => self.commutative(codes::ADD, args[0], args[1]),
            Double::Sub => self.ordered(codes::SUBTRACT, args[0], args[1]),
            Double::Mul => self.commutative(codes::MULTIPLY, args[0], args[1]),
            Double::Div => self.ordered(codes::DIVIDE, args[0], args[1]),
            Double::Min => self.ordered(codes::MIN, args[0], args[1]),
            Double::Max => self.ordered(codes::MAX, args[0], args[1]),
            Double::MulAdd => self.fused(codes::MULTIPLY_ADD, args),
            Double::MulSub => self.fused(codes::MULTIPLY_SUBTRACT, args),
            Double::NegMulAdd => self.fused(codes::NEGATED_MULTIPLY_ADD, args),
            Double::Negate => {
                let sign = self.constant(|lane| if lane % 2 == 1 { SIGN_BIT } else { 0 });
                self.commutative(opcodes::XOR, args[0], sign)
            }
            Double::Abs => {
                let rest = self.constant(|lane| if lane % 2 == 1 { !SIGN_BIT } else { !0 });
                self.commutative(opcodes::AND, args[0], rest)
            }
            Double::Sqrt => self.single(codes::SQUARE_ROOT, args[0]),
            Double::RoundEven => round(self, Rounding::NearestEven),
            Double::Floor => round(self, Rounding::Down),
            Double::Ceil => round(self, Rounding::Up),
            Double::Trunc => round(self, Rounding::TowardZero),
            _ => unreachable!("{op:?} changes the type"),
        }
    }

    /// The place of each lane once the first two of every quad are in a part's low half, and the
    /// last two in its high half.
    fn place_in_halves(&self) -> impl Fn(usize) -> usize + use<> {
        let half = self.lanes_per_part() / 2;
        move |lane| half * (lane % QUAD / 2) + 2 * (lane / QUAD) + lane % 2
    }

    fn widen(&mut self, def: &Def, convert: PerIsa, part: usize) -> Pairs {
        let mut words = self.parts(def.args[0])[part];
        if def.varying && !self.is_avx512() {
            let operands = [self.whole(words), Immediate(1)];
            let high = self.compute(self.pick(codes::EXTRACT_HALF), Width::Xmm, &operands);
            return self
                .swap_middle_pairs(words, high)
                .map(|half| self.compute_vector(convert, &[reg(half, Width::Xmm)]));
        }
        if def.varying {
            let place_of = self.place_in_halves();
            let lane_at = |place: usize| (0..).find(|&lane| place_of(lane) == place);
            let order = self.constant(|place| lane_at(place).unwrap_or(0) as u32);
            words = self.ordered(opcodes::PERMUTE, order, words);
        }
        let width = self.pick(PACKED_WIDTH);
        self.each_pair(def, |this, pair| {
            let mut half = words;
            if pair == 1 {
                let operands = [this.whole(words), Immediate(1)];
                half = this.compute(this.pick(codes::EXTRACT_HALF), width, &operands);
            }
            this.compute_vector(convert, &[reg(half, width)])
        })
    }

    fn narrow(&mut self, convert: PerIsa, pairs: Pairs) -> VReg {
        let width = self.pick(PACKED_WIDTH);
        let [low, high] =
            pairs.map(|pair| self.compute(self.pick(convert), width, &[self.whole(pair)]));
        if !self.is_avx512() {
            let [low, high] = self.swap_middle_pairs(low, high);
            return self.insert_quad(low, 1, reg(high, width));
        }
        let operands = [self.whole(low), reg(high, width), Immediate(1)];
        let in_halves = self.compute_vector(codes::INSERT_HALF, &operands);
        let place_of = self.place_in_halves();
        let order = self.constant(|lane| place_of(lane) as u32);
        self.ordered(opcodes::PERMUTE, order, in_halves)
    }

    /// Turns two quads into their first and their last pairs, or back. With AVX2 that is quicker
    /// than a permutation across quads.
    fn swap_middle_pairs(&mut self, first: VReg, second: VReg) -> [VReg; 2] {
        let operands = [reg(first, Width::Xmm), reg(second, Width::Xmm)];
        [
            Code::VEX_Vunpcklpd_xmm_xmm_xmmm128,
            Code::VEX_Vunpckhpd_xmm_xmm_xmmm128,
        ]
        .map(|code| self.compute(code, Width::Xmm, &operands))
    }

    /// Gives 64 ones for each pair of doubles that compares so.
    fn compare_doubles(&mut self, op: Compare, a: VReg, b: VReg) -> VReg {
        let predicate = match op {
            Compare::FEq => Predicate::Equal,
            Compare::FLt => Predicate::Less,
            Compare::FLe => Predicate::LessOrEqual,
            _ => Predicate::Unordered,
        };
        let truths = self.compare_for(predicate, self.pick(codes::COMPARE), a, b);
        if !self.is_avx512() {
            return truths;
        }
        let operands = [self.whole(truths)];
        self.compute(Code::EVEX_Vpmovm2q_zmm_kr, Width::Zmm, &operands)
    }

    fn mask_of_pairs(&mut self, truths: Pairs) -> VReg {
        let words = self.words_of(truths, EVEN_WORDS);
        if !self.is_avx512() {
            return words;
        }
        let operands = [self.whole(words)];
        self.compute(Code::EVEX_Vpmovd2m_kr_zmm, Width::Mask, &operands)
    }
}
