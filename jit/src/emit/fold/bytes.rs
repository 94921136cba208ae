//! Joins operations that only move whole bytes, as narrow numbers are packed and unpacked.

use crate::emit::{Emitter, Masks};
use crate::ir::{Binary, Op, Type, Unary, Value};

const ZERO: u8 = Unary::ZERO_BYTE;
const IN_PLACE: [u8; 4] = [0, 1, 2, 3];

/// A word made of the bytes of another, as `Unary::Bytes` picks them.
#[derive(Clone, Copy)]
struct Picked {
    source: Value,
    picks: [u8; 4],
}

impl Picked {
    /// The same word, in terms of the source of its source.
    fn through(self, inner: Picked) -> Picked {
        let pick = |index: u8| inner.picks.get(usize::from(index)).copied();
        Picked {
            source: inner.source,
            picks: self.picks.map(|index| pick(index).unwrap_or(ZERO)),
        }
    }
}

impl Emitter {
    fn as_picked(&self, op: Op, args: &[Value]) -> Option<Picked> {
        let picks = match op {
            Op::Unary(Unary::Bytes(picks)) => picks,
            Op::Binary(op) => picks_of(op, self.function.word_of(args[1])?)?,
            _ => return None,
        };
        Some(Picked {
            source: args[0],
            picks,
        })
    }

    fn picked_into(&self, value: Value) -> Option<Picked> {
        let def = self.def(value);
        self.as_picked(def.op, &def.args)
    }

    /// Waits for explicit masks, since shifts suit a uniform word better.
    pub(super) fn fold_bytes(&mut self, op: Op, ty: Type, args: &[Value]) -> Option<Value> {
        if self.masks != Masks::Explicit || ty != Type::Word || !self.varies(args[0]) {
            return None;
        }
        let picked = if op == Op::Binary(Binary::Or) {
            merged(self.picked_into(args[0])?, self.picked_into(args[1])?)?
        } else {
            let outer = self.as_picked(op, args)?;
            outer.through(self.picked_into(outer.source)?)
        };
        if picked.picks == IN_PLACE {
            return Some(picked.source);
        }
        let op = Op::Unary(Unary::Bytes(picked.picks));
        Some(self.emit(op, ty, &[picked.source]))
    }

    /// Widens a half straight from the word that it was cut out of.
    pub(super) fn fold_half_to_float(&mut self, half: Value) -> Option<Value> {
        let def = self.def(half);
        let (op, source) = if def.op == Op::Unary(Unary::FloatToHalf) {
            (Unary::RoundToHalf, def.args[0])
        } else {
            let picked = self.picked_into(half)?;
            match picked.picks {
                [0, 1, ..] => (Unary::HalfToFloat, picked.source),
                [2, 3, ..] => (Unary::HighHalfToFloat, picked.source),
                _ => return None,
            }
        };
        Some(self.emit(Op::Unary(op), Type::Word, &[source]))
    }

    /// Narrowing gives back the very half that was widened, so a copy keeps even a NaN's bits.
    pub(super) fn fold_float_to_half(&mut self, float: Value) -> Option<Value> {
        let def = self.def(float);
        let Op::Unary(op) = def.op else {
            return None;
        };
        let source = def.args[0];
        match op {
            Unary::HalfToFloat => {
                let low_half = self.word(u16::MAX.into());
                Some(self.binary(Binary::And, source, low_half))
            }
            Unary::HighHalfToFloat => {
                let count = self.word(u16::BITS);
                Some(self.binary(Binary::ShrU, source, count))
            }
            Unary::RoundToHalf | Unary::KnownHalf => {
                Some(self.emit(Op::Unary(Unary::FloatToHalf), Type::Word, &[source]))
            }
            _ => None,
        }
    }

    /// Whether a float surely has a half's precision and range.
    pub(super) fn is_half(&self, float: Value) -> bool {
        use Unary as U;
        matches!(
            self.def(float).op,
            Op::Unary(U::HalfToFloat | U::HighHalfToFloat | U::RoundToHalf | U::KnownHalf)
        )
    }
}

/// The bytes that `word op constant` picks, if it does nothing else.
fn picks_of(op: Binary, constant: u32) -> Option<[u8; 4]> {
    let moved = (constant % u32::BITS / u8::BITS) as u8;
    let moves_bytes = constant.is_multiple_of(u8::BITS);
    match op {
        Binary::Shl if moves_bytes => {
            Some(IN_PLACE.map(|at| at.checked_sub(moved).unwrap_or(ZERO)))
        }
        Binary::ShrU if moves_bytes => Some(IN_PLACE.map(|at| (at + moved).min(ZERO))),
        Binary::And => {
            let mut picks = IN_PLACE;
            for (pick, byte) in picks.iter_mut().zip(constant.to_le_bytes()) {
                match byte {
                    0 => *pick = ZERO,
                    u8::MAX => {}
                    _ => return None,
                }
            }
            Some(picks)
        }
        _ => None,
    }
}

/// The union of two words that take different places' bytes from one source.
fn merged(a: Picked, b: Picked) -> Option<Picked> {
    let are_disjoint = (0..4).all(|at| a.picks[at].max(b.picks[at]) >= ZERO);
    (a.source == b.source && are_disjoint).then(|| Picked {
        source: a.source,
        picks: std::array::from_fn(|at| a.picks[at].min(b.picks[at])),
    })
}
