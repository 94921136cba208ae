//! Constant folding, algebraic identities and upper bounds. No rule changes a result's bits.

use super::Emitter;
use crate::eval;
use crate::ir::{Binary, Compare, LANES, Op, Place, Type, Unary, Value};

const ONE: u32 = 1.0f32.to_bits();

/// Leaves back ends room to add to a displacement without overflow.
const MAX_DISPLACEMENT: i32 = 1 << 29;

impl Emitter {
    pub(super) fn fold(&mut self, op: Op, ty: Type, args: &[Value]) -> Option<Value> {
        if let Some(constant) = self.fold_constants(op, ty, args) {
            return Some(constant);
        }
        match op {
            Op::Binary(binary) => self.fold_binary(binary, ty, args[0], args[1]),
            Op::Compare(compare) => self.fold_compare(compare, args[0], args[1]),
            Op::Select => self.fold_select(ty, args[0], args[1], args[2]),
            Op::Fma {
                negate_product: false,
                negate_addend: false,
            } => {
                let one = args[..2]
                    .iter()
                    .position(|&factor| self.function.word_of(factor) == Some(ONE))?;
                Some(self.binary(Binary::FAdd, args[1 - one], args[2]))
            }
            Op::QuadSwizzle(_) | Op::Shuffle | Op::Extract | Op::Any
                if !self.def(args[0]).varying =>
            {
                Some(args[0])
            }
            Op::Shuffle if !self.def(args[1]).varying => Some(self.emit(Op::Extract, ty, args)),
            Op::Bits if self.def(args[0]).op == Op::FromBits => {
                let all = self.word(0xffff);
                Some(self.binary(Binary::And, self.def(args[0]).args[0], all))
            }
            Op::PtrAdd if self.function.word_of(args[1]) == Some(0) => Some(args[0]),
            Op::MakePtr => {
                let low = self.def(args[0]);
                let high = self.def(args[1]);
                (low.op == Op::PtrLow && high.op == Op::PtrHigh && low.args == high.args)
                    .then(|| low.args[0])
            }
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
        if args.is_empty()
            || args.len() > 3
            || !args.iter().all(|&arg| self.def(arg).op.is_constant())
        {
            return None;
        }
        let mut lanes = [[0; LANES]; 3];
        for (lanes, &arg) in lanes.iter_mut().zip(args) {
            *lanes = self.function.lanes_of(arg)?;
        }
        let result = eval::apply(op, &lanes[0], &lanes[1], &lanes[2])?;
        Some(self.constant_lanes(ty, result))
    }

    /// Splits `x op constant`.
    fn with_constant(&self, value: Value, op: Binary) -> Option<(Value, Value)> {
        let def = self.def(value);
        (def.op == Op::Binary(op) && self.def(def.args[1]).op.is_constant())
            .then(|| (def.args[0], def.args[1]))
    }

    fn fold_binary(&mut self, op: Binary, ty: Type, a: Value, b: Value) -> Option<Value> {
        use Binary as B;
        let order = |value: Value| (self.def(value).op.is_constant(), value);
        if op.commutes() && order(a) > order(b) {
            return Some(self.binary(op, b, a));
        }
        if let Some(word) = self.function.word_of(b)
            && let Some(simpler) = self.fold_with_word(op, ty, a, b, word)
        {
            return Some(simpler);
        }
        let b_is_constant = self.def(b).op.is_constant();
        match op {
            B::And | B::Or | B::MinS | B::MaxS | B::MinU | B::MaxU if a == b => Some(a),
            B::Sub | B::Xor | B::AndNot if a == b => Some(self.constant(ty, 0)),
            B::Sub if b_is_constant => {
                let zero = self.word(0);
                let negated = self.binary(B::Sub, zero, b);
                Some(self.binary(B::Add, a, negated))
            }
            B::Add | B::And | B::Or | B::Xor | B::Mul
                if b_is_constant && self.with_constant(a, op).is_some() =>
            {
                let (x, inner) = self.with_constant(a, op)?;
                let combined = self.binary(op, inner, b);
                Some(self.binary(op, x, combined))
            }
            B::Add if !b_is_constant => self
                .float_constant_up(a, b)
                .or_else(|| self.float_constant_up(b, a)),
            B::Mul | B::Shl if !self.def(b).varying && b_is_constant => {
                let (x, constant) = self
                    .with_constant(a, B::Add)
                    .filter(|&(x, _)| !self.def(x).varying)?;
                let x = self.binary(op, x, b);
                let constant = self.binary(op, constant, b);
                Some(self.binary(B::Add, x, constant))
            }
            B::And if !b_is_constant => match (
                self.function.complement_of(a),
                self.function.complement_of(b),
            ) {
                (_, Some(b)) => Some(self.binary(B::AndNot, a, b)),
                (Some(a), _) => Some(self.binary(B::AndNot, b, a)),
                _ => None,
            },
            B::AndNot => match (self.function.word_of(a), self.function.complement_of(b)) {
                (_, Some(b)) => Some(self.binary(B::And, a, b)),
                (Some(0), _) => Some(a),
                (Some(u32::MAX), _) => Some(self.not(b)),
                _ => None,
            },
            _ => None,
        }
    }

    /// Rewrites `(x + constant) + y` as `(x + y) + constant` for uniform x and y. Addresses then show as a uniform
    /// part plus constant lanes, from which contiguous access is plain to see.
    fn float_constant_up(&mut self, sum: Value, other: Value) -> Option<Value> {
        let (x, constant) = self
            .with_constant(sum, Binary::Add)
            .filter(|&(x, _)| !self.def(x).varying)?;
        let (y, other_constant) = self
            .with_constant(other, Binary::Add)
            .unwrap_or((other, self.word(0)));
        if self.def(y).varying {
            return None;
        }
        let uniform = self.binary(Binary::Add, x, y);
        let constant = self.binary(Binary::Add, constant, other_constant);
        Some(self.binary(Binary::Add, uniform, constant))
    }

    fn fold_with_word(
        &mut self,
        op: Binary,
        ty: Type,
        a: Value,
        b: Value,
        word: u32,
    ) -> Option<Value> {
        use Binary as B;
        let max = self.def(a).max;
        Some(match (op, word) {
            (
                B::Add | B::Sub | B::Or | B::Xor | B::AndNot | B::Shl | B::ShrU | B::ShrS | B::MaxU,
                0,
            ) => a,
            (B::Mul, 1) | (B::FMul | B::FDiv, ONE) | (B::FSub, 0) => a,
            (B::Mul | B::And | B::MulHigh, 0) | (B::Or, u32::MAX) => b,
            (B::And, _) if smear(max) & !word == 0 => a,
            (B::MinU, _) if max <= word => a,
            (B::ShrU, 1..32) if max >> word == 0 => self.word(0),
            (B::AndNot, _) => {
                let complement = self.constant(ty, !word);
                self.binary(B::And, a, complement)
            }
            (B::Mul, _) if word.is_power_of_two() => {
                let count = self.word(word.trailing_zeros());
                self.binary(B::Shl, a, count)
            }
            (B::MulHigh, 1) => self.word(0),
            (B::MulHigh, _) if word.is_power_of_two() => {
                let count = self.word(32 - word.trailing_zeros());
                self.binary(B::ShrU, a, count)
            }
            (B::FDiv, _) if word & 0x7f_ffff == 0 && (2..253).contains(&(word >> 23 & 0xff)) => {
                let reciprocal = self.word((1.0 / f32::from_bits(word)).to_bits());
                self.binary(B::FMul, a, reciprocal)
            }
            _ => return None,
        })
    }

    fn fold_compare(&mut self, op: Compare, a: Value, b: Value) -> Option<Value> {
        let left = self.def(a);
        let right = self.def(b);
        let word = self.function.word_of(b);
        match op {
            Compare::Eq | Compare::LtS | Compare::LtU if a == b => {
                Some(self.boolean(op == Compare::Eq))
            }
            Compare::Eq if left.op.is_constant() => Some(self.compare(op, b, a)),
            Compare::Eq if word.is_some_and(|word| left.max < word) => Some(self.boolean(false)),
            Compare::Eq if word.is_some() && left.op == Op::Select => {
                let [condition, yes, no] = [left.args[0], left.args[1], left.args[2]];
                self.function.word_of(yes).and(self.function.word_of(no))?;
                let yes = self.compare(op, yes, b);
                let no = self.compare(op, no, b);
                Some(self.select(condition, yes, no))
            }
            Compare::LtU if word == Some(0) => Some(self.boolean(false)),
            Compare::LtU if word.is_some_and(|word| left.max < word) => Some(self.boolean(true)),
            Compare::LtU if (left.max | right.max) >> 31 == 0 => {
                Some(self.compare(Compare::LtS, a, b))
            }
            _ => None,
        }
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
        (ty == Type::Bool).then(|| {
            let yes = self.binary(Binary::And, condition, yes);
            let no = self.binary(Binary::AndNot, no, condition);
            self.binary(Binary::Or, yes, no)
        })
    }

    /// Moves the constant part of an address into the displacement.
    fn fold_address(
        &mut self,
        place: Place,
        op: impl Fn(Place) -> Op,
        ty: Type,
        args: &[Value],
    ) -> Option<Value> {
        let address = self.def(args[0]);
        if address.op != Op::PtrAdd {
            return None;
        }
        let base = address.args[0];
        let offset = address.args[1];
        let (rest, constant) = match self.with_constant(offset, Binary::Add) {
            Some((rest, constant)) if self.def(offset).max < u32::MAX => (Some(rest), constant),
            _ => (None, offset),
        };
        let displacement = place
            .displacement
            .checked_add_unsigned(self.function.word_of(constant)?)?;
        if displacement > MAX_DISPLACEMENT {
            return None;
        }
        let mut args = args.to_vec();
        args[0] = rest.map_or(base, |rest| self.emit(Op::PtrAdd, Type::Ptr, &[base, rest]));
        Some(self.emit(
            op(Place {
                displacement,
                ..place
            }),
            ty,
            &args,
        ))
    }

    pub(super) fn upper_bound(&self, op: Op, args: &[Value]) -> u32 {
        use Binary as B;
        let max = |index: usize| self.def(args[index]).max;
        let count = || self.function.word_of(args[1]).map(|count| count % 32);
        match op {
            Op::Const(word) => word,
            Op::ConstLanes(index) => self.function.lane_constants[index as usize]
                .into_iter()
                .max()
                .unwrap_or(0),
            Op::Binary(B::Add) => max(0).saturating_add(max(1)),
            Op::Binary(B::Mul) => max(0).saturating_mul(max(1)),
            Op::Binary(B::And | B::MinU) => max(0).min(max(1)),
            Op::Binary(B::Or | B::Xor) => smear(max(0) | max(1)),
            Op::Binary(B::Shl) => {
                count().map_or(u32::MAX, |count| max(0).saturating_mul(1 << count))
            }
            Op::Binary(B::ShrU) => max(0) >> count().unwrap_or(0),
            Op::Binary(B::AndNot) | Op::QuadSwizzle(_) | Op::Shuffle | Op::Extract => max(0),
            Op::Unary(Unary::Bytes(picks)) => {
                u32::from_le_bytes(picks.map(|pick| if pick < 4 { 0xff } else { 0 }))
            }
            Op::Select => max(1).max(max(2)),
            Op::Bits | Op::Unary(Unary::FloatToHalf) => 0xffff,
            Op::LowestLane => LANES as u32 - 1,
            _ => u32::MAX,
        }
    }
}

/// Sets every bit below the highest set one.
fn smear(word: u32) -> u32 {
    u32::MAX.checked_shr(word.leading_zeros()).unwrap_or(0)
}
