//! The operands that each operation takes, and the type that it gives.

use crate::ir::{Atomic, Binary, Def, Double, Function, Op, Type};

#[derive(Clone, Copy)]
pub(super) struct Operand {
    pub ty: Type,
    /// All lanes must agree on it.
    pub uniform: bool,
}

impl Operand {
    const fn any(ty: Type) -> Operand {
        Operand { ty, uniform: false }
    }

    const fn uniform(ty: Type) -> Operand {
        Operand { ty, uniform: true }
    }
}

const WORD: Operand = Operand::any(Type::Word);
const BOOL: Operand = Operand::any(Type::Bool);
const WIDE: Operand = Operand::any(Type::Wide);
const UNIFORM_WORD: Operand = Operand::uniform(Type::Word);
const UNIFORM_BOOL: Operand = Operand::uniform(Type::Bool);
const POINTER: Operand = Operand::uniform(Type::Ptr);

pub(super) struct Signature {
    pub operands: Vec<Operand>,
    pub result: Type,
}

fn gives(result: Type, operands: &[Operand]) -> Option<Signature> {
    Some(Signature {
        operands: operands.to_vec(),
        result,
    })
}

/// For an access that moves `bytes` in each lane, and has their words as its last operands.
fn with_words(leading: &[Operand], bytes: u8) -> Option<Signature> {
    let words = vec![WORD; usize::from(bytes.div_ceil(4))];
    gives(Type::Word, &[leading, &words].concat())
}

fn is_transfer_size(bytes: u8) -> bool {
    matches!(bytes, 1 | 2 | 4 | 8 | 12 | 16)
}

fn double_operands(op: Double) -> &'static [Operand] {
    use Double as D;
    match op {
        D::FromSingle | D::FromInt => &[WORD],
        D::Add | D::Sub | D::Mul | D::Div | D::Min | D::Max | D::Compare(_) => &[WIDE; 2],
        D::MulAdd | D::MulSub | D::NegMulAdd => &[WIDE; 3],
        _ => &[WIDE],
    }
}

/// Gives `None` if no node may have the operation, whatever its operands. An effect has the type of
/// a word.
pub(super) fn of(function: &Function, def: &Def) -> Option<Signature> {
    use Type::{Bool, Ptr, Word};
    match def.op {
        Op::Argument | Op::FrameEnd => gives(Ptr, &[]),
        Op::Scratch(offset) if offset <= function.scratch_bytes => gives(Ptr, &[]),

        Op::Binary(Binary::And | Binary::AndNot | Binary::Or | Binary::Xor) if def.ty == Bool => {
            gives(Bool, &[BOOL, BOOL])
        }
        Op::Unary(_) | Op::QuadSwizzle(_) | Op::Part(_) => gives(Word, &[WORD]),
        Op::Binary(_) | Op::Shuffle | Op::QuadPairs(_) | Op::QuadBytes => {
            gives(Word, &[WORD, WORD])
        }
        Op::Join => gives(Type::Wide, &[WORD, WORD]),
        Op::LowWord | Op::HighWord => gives(Word, &[WIDE]),
        Op::Double(op) => gives(op.result_type(), double_operands(op)),
        Op::Compare(_) => gives(Bool, &[WORD, WORD]),
        Op::Fma { .. } => gives(Word, &[WORD; 3]),
        Op::Select if def.ty == Ptr => gives(Ptr, &[UNIFORM_BOOL, POINTER, POINTER]),
        Op::Select => gives(Word, &[BOOL, WORD, WORD]),

        Op::Extract => gives(Word, &[WORD, UNIFORM_WORD]),
        Op::Bits => gives(Word, &[BOOL]),
        Op::FromBits => gives(Bool, &[UNIFORM_WORD]),
        Op::Any => gives(Bool, &[BOOL]),
        Op::LowestLane => gives(Word, &[UNIFORM_WORD]),

        Op::PtrAdd => gives(Ptr, &[POINTER, UNIFORM_WORD]),
        Op::MakePtr => gives(Ptr, &[UNIFORM_WORD, UNIFORM_WORD]),
        Op::PtrLow | Op::PtrHigh => gives(Word, &[POINTER]),

        Op::Load(_) if def.ty == Ptr => gives(Ptr, &[POINTER]),
        Op::Load(_) | Op::LoadNarrow(_, 1 | 2) | Op::LoadVector(_) => gives(Word, &[POINTER]),
        Op::LoadQuads(_) => gives(Word, &[POINTER; 4]),
        Op::Gather(_, 1..=4) | Op::GatherNarrow(_, 1 | 2) => gives(Word, &[POINTER, WORD]),
        Op::Read(transfer) if is_transfer_size(transfer.bytes) => {
            gives(Word, &[POINTER, WORD, UNIFORM_WORD])
        }

        Op::Store(_, 1 | 2 | 4) => gives(Word, &[POINTER, UNIFORM_WORD]),
        Op::StoreVector(_) if def.args.len() == 3 => gives(Word, &[POINTER, WORD, BOOL]),
        Op::StoreVector(_) => gives(Word, &[POINTER, WORD]),
        Op::StoreQuads(_) => gives(Word, &[POINTER, POINTER, POINTER, POINTER, WORD, BOOL]),
        Op::Scatter(_, bytes) if is_transfer_size(bytes) => with_words(&[POINTER, WORD], bytes),
        Op::Write(transfer) if is_transfer_size(transfer.bytes) => {
            with_words(&[POINTER, WORD, UNIFORM_WORD], transfer.bytes)
        }
        Op::Atomic(op) if matches!(def.ty, Word | Ptr) => {
            let value = Operand::uniform(def.ty);
            match op {
                Atomic::Add => gives(def.ty, &[POINTER, value]),
                Atomic::CompareExchange => gives(def.ty, &[POINTER, value, value]),
            }
        }
        Op::Call(_) => gives(Word, &[POINTER, POINTER, UNIFORM_WORD]),
        Op::Yield | Op::Fence | Op::NewArray(_) => gives(Word, &[]),
        Op::InOrder | Op::BeginAside | Op::EndAside => gives(Word, &[]),
        Op::Watch(_) | Op::GetElement(_) => gives(Word, &[WORD]),
        Op::SetElement(_) => gives(Word, &[WORD, WORD, BOOL]),
        Op::ElementAddress(_) => gives(Ptr, &[UNIFORM_WORD]),

        Op::GetVar(var) => {
            let variable = function.variables.get(var.index())?;
            gives(variable.ty, &[])
        }
        Op::SetVar(var) => {
            let variable = function.variables.get(var.index())?;
            gives(Word, &[Operand::any(variable.ty)])
        }
        Op::Active => gives(Bool, &[]),
        _ => None,
    }
}
