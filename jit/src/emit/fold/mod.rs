//! Constant folding and algebraic identities. No rule changes a result's bits.
//!
//! Each rule gives a simpler value with the same result, or `None` if it does not apply.

mod aligned;
mod binary;
mod bytes;
mod double;
mod narrow;

use super::Emitter;
use crate::eval;
use crate::ir::{Binary, Compare, LANES, Op, Operands, Place, Type, Unary, Value};

const NEGATIVE_ZERO: u32 = 1 << 31;
const FLOAT_ONE: u32 = 1.0f32.to_bits();

/// The swizzle that changes nothing.
const EACH_ITS_OWN: u8 = 0b11_10_01_00;

/// One bit for each lane.
const ALL_LANE_BITS: u32 = (1 << LANES) - 1;

/// Leaves back ends room to add to a displacement without overflow.
const MAX_DISPLACEMENT: i32 = 1 << 29;

/// How far `implies` looks.
const MASK_DEPTH: u32 = 3;

impl Emitter {
    pub(super) fn fold(&mut self, op: Op, ty: Type, args: &[Value]) -> Option<Value> {
        if let Some(constant) = self.fold_constants(op, ty, args) {
            return Some(constant);
        }
        match op {
            Op::Binary(binary) => self
                .fold_binary(binary, ty, args[0], args[1])
                .or_else(|| self.fold_bytes(op, ty, args)),
            Op::Unary(Unary::Bytes(_)) => self.fold_bytes(op, ty, args),
            Op::Unary(Unary::HalfToFloat) => self.fold_half_to_float(args[0]),
            Op::Unary(Unary::FloatToHalf) => self.fold_float_to_half(args[0]),
            Op::Unary(Unary::RoundToHalf) if self.is_half(args[0]) => Some(args[0]),
            Op::Join => self.fold_join(args[0], args[1]),
            Op::LowWord => self.joined_word(args[0], 0),
            Op::HighWord => self.joined_word(args[0], 1),
            Op::Double(double) => self.fold_double(double, args),
            Op::Compare(compare) => self.fold_compare(compare, args[0], args[1]),
            Op::Select => self.fold_select(ty, args[0], args[1], args[2]),
            Op::Fma {
                negate_product: false,
                negate_addend: false,
            } => self.fold_mul_add(args[0], args[1], args[2]),
            Op::QuadSwizzle(_) | Op::Shuffle | Op::Extract | Op::Any if !self.varies(args[0]) => {
                Some(args[0])
            }
            Op::QuadSwizzle(EACH_ITS_OWN) => Some(args[0]),
            Op::QuadPairs(picks) if args[0] == args[1] => {
                Some(self.emit(Op::QuadSwizzle(picks), ty, &args[..1]))
            }
            Op::Shuffle if !self.varies(args[1]) => Some(self.emit(Op::Extract, ty, args)),
            Op::Shuffle => self.fold_constant_shuffle(args[0], args[1]),
            Op::Bits if self.def(args[0]).op == Op::FromBits => {
                let bits = self.def(args[0]).args[0];
                let all_lanes = self.word(ALL_LANE_BITS);
                Some(self.binary(Binary::And, bits, all_lanes))
            }
            Op::PtrAdd if self.function.word_of(args[1]) == Some(0) => Some(args[0]),
            Op::MakePtr => self.pointer_split_into(args[0], args[1]),
            Op::Load(place) => self.fold_address(place, Op::Load, ty, args),
            Op::LoadVector(place) => self.fold_address(place, Op::LoadVector, ty, args),
            Op::StoreVector(place) => self.fold_address(place, Op::StoreVector, ty, args),
            Op::Store(place, bytes) => {
                self.fold_address(place, |place| Op::Store(place, bytes), ty, args)
            }
            _ => None,
        }
    }

    fn fold_constants(&mut self, op: Op, ty: Type, args: &[Value]) -> Option<Value> {
        if !matches!(args.len(), 1..=3) || !args.iter().all(|&arg| self.is_constant(arg)) {
            return None;
        }
        let mut operands = [[0; LANES]; 3];
        for (lanes, &arg) in operands.iter_mut().zip(args) {
            *lanes = self.function.lanes_of(arg)?;
        }
        let [a, b, c] = &operands;
        let result = eval::apply(op, a, b, c)?;
        Some(self.constant_lanes(ty, result))
    }

    /// A shuffle that does the same within each quad is a swizzle.
    fn fold_constant_shuffle(&mut self, words: Value, indices: Value) -> Option<Value> {
        let indices = self.function.lanes_of(indices)?;
        let sources = indices.map(|index| index as usize % LANES);
        let mut pattern = 0;
        for (lane, &source) in sources.iter().enumerate() {
            let in_quad = lane % 4;
            if sources[in_quad] >= 4 || source != lane - in_quad + sources[in_quad] {
                return None;
            }
            pattern |= (sources[in_quad] as u8) << (2 * in_quad);
        }
        Some(self.emit(Op::QuadSwizzle(pattern), Type::Word, &[words]))
    }

    fn fold_mul_add(&mut self, a: Value, b: Value, addend: Value) -> Option<Value> {
        if self.function.word_of(a) == Some(FLOAT_ONE) {
            Some(self.binary(Binary::FAdd, b, addend))
        } else if self.function.word_of(b) == Some(FLOAT_ONE) {
            Some(self.binary(Binary::FAdd, a, addend))
        } else if self
            .function
            .word_of(addend)
            .is_some_and(|word| word & !NEGATIVE_ZERO != 0)
        {
            // The sign of a product that is zero does not show in the sum.
            let factor = self.without_added_zero(a)?;
            let op = Op::Fma {
                negate_product: false,
                negate_addend: false,
            };
            Some(self.emit(op, Type::Word, &[factor, b, addend]))
        } else {
            None
        }
    }

    /// The pointer whose two words these are.
    fn pointer_split_into(&self, low: Value, high: Value) -> Option<Value> {
        let low = self.def(low);
        let high = self.def(high);
        let is_split = low.op == Op::PtrLow && high.op == Op::PtrHigh && low.args == high.args;
        is_split.then(|| low.args[0])
    }

    fn fold_compare(&mut self, op: Compare, a: Value, b: Value) -> Option<Value> {
        let left = self.def(a);
        let right = self.def(b);
        let right_word = self.function.word_of(b);
        let is_surely_below = right_word.is_some_and(|word| left.max < word);
        match op {
            Compare::Eq | Compare::LtS | Compare::LtU if a == b => {
                Some(self.boolean(op == Compare::Eq))
            }
            Compare::Eq if left.op.is_constant() => Some(self.compare(op, b, a)),
            Compare::Eq if is_surely_below => Some(self.boolean(false)),
            Compare::Eq if right_word.is_some() && left.op == Op::Select => {
                self.fold_selection_equals(a, b)
            }
            Compare::LtU if right_word == Some(0) => Some(self.boolean(false)),
            Compare::LtU if is_surely_below => Some(self.boolean(true)),
            Compare::LtU => {
                let has_no_sign = (left.max | right.max).cast_signed() >= 0;
                let aligned = self.fold_aligned_below(a, b);
                aligned.or_else(|| has_no_sign.then(|| self.compare(Compare::LtS, a, b)))
            }
            Compare::LtS if (left.max | right.max).cast_signed() >= 0 => {
                if is_surely_below {
                    return Some(self.boolean(true));
                }
                self.fold_aligned_below(a, b)
            }
            _ => None,
        }
    }

    /// Compares a selection between two constants by comparing each of them.
    fn fold_selection_equals(&mut self, selection: Value, constant: Value) -> Option<Value> {
        let &[condition, yes, no] = self.def(selection).args.as_slice() else {
            unreachable!("a selection has three operands");
        };
        if self.function.word_of(yes).is_none() || self.function.word_of(no).is_none() {
            return None;
        }
        let yes = self.compare(Compare::Eq, yes, constant);
        let no = self.compare(Compare::Eq, no, constant);
        Some(self.select(condition, yes, no))
    }

    fn fold_select(&mut self, ty: Type, condition: Value, yes: Value, no: Value) -> Option<Value> {
        match (self.def(condition).op, self.def(yes).op, self.def(no).op) {
            (Op::Const(0) | Op::Undef, _, _) | (_, Op::Undef, _) => return Some(no),
            (Op::Const(_), _, _) | (_, _, Op::Undef) => return Some(yes),
            _ if yes == no => return Some(yes),
            _ => {}
        }
        if let Some(opposite) = self.function.complement_of(condition) {
            return Some(self.select(opposite, no, yes));
        }
        // Each branch that a change lies in would otherwise select again.
        if let (Op::Select, &[inner, _, unchanged]) = (self.def(yes).op, &self.def(yes).args[..])
            && unchanged == no
            && self.implies(inner, condition, MASK_DEPTH)
        {
            return Some(yes);
        }
        if ty != Type::Bool {
            return None;
        }
        let yes = self.binary(Binary::And, condition, yes);
        let no = self.binary(Binary::AndNot, no, condition);
        Some(self.binary(Binary::Or, yes, no))
    }

    /// Whether `narrow` is seen to be `wide`, less some lanes, within this many steps.
    fn implies(&self, narrow: Value, wide: Value, steps: u32) -> bool {
        if narrow == wide {
            return true;
        }
        let def = self.def(narrow);
        let sources = match def.op {
            Op::Binary(Binary::And) => &def.args[..],
            Op::Binary(Binary::AndNot) => &def.args[..1],
            _ => &[],
        };
        steps > 0
            && sources
                .iter()
                .any(|&source| self.implies(source, wide, steps - 1))
    }

    /// Moves the constant part of an address into the displacement. `access_at` gives the same
    /// operation at another place.
    fn fold_address(
        &mut self,
        place: Place,
        access_at: impl Fn(Place) -> Op,
        ty: Type,
        args: &[Value],
    ) -> Option<Value> {
        let address = self.def(args[0]);
        if address.op != Op::PtrAdd {
            return None;
        }
        let base = address.args[0];
        let offset = address.args[1];
        let may_wrap = self.def(offset).max == u32::MAX;
        let (rest, constant) = match self.split_constant(offset, Binary::Add) {
            Some(sum) if !may_wrap => (Some(sum.rest), sum.constant),
            _ => (None, offset),
        };
        let constant = self.function.word_of(constant)?;
        let displacement = place.displacement.checked_add_unsigned(constant)?;
        if displacement > MAX_DISPLACEMENT {
            return None;
        }
        let mut args: Operands = args.iter().copied().collect();
        args[0] = match rest {
            Some(rest) => self.ptr_add(base, rest),
            None => base,
        };
        let place = Place {
            displacement,
            ..place
        };
        Some(self.emit(access_at(place), ty, &args))
    }
}
