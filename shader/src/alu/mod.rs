//! The instructions that compute a value from values alone.

mod composite;
mod context;
mod convert;
mod float;
pub(crate) mod glsl;
mod integer;
mod integer_dot;
mod linear;
mod logic;
pub(crate) mod numbers;
mod packing;
mod specials;
pub(crate) mod split;

use scoria_jit::{Bool, U32, build};
use smallvec::SmallVec;
use spirv::Op;

use crate::error::{Result, unsupported};
use crate::module::instruction::Instruction;
use crate::module::{Id, Module};

pub(crate) use context::Context;
pub(crate) use convert::{bitcast, from_bits, repack, to_bits};

pub(crate) type Words = SmallVec<[U32; 4]>;
type List<T> = SmallVec<[T; 4]>;

#[derive(Clone)]
pub(crate) struct Operand {
    pub ty: Id,
    pub words: Words,
}

impl Operand {
    pub fn constant(module: &Module, id: Id) -> Result<Operand> {
        let constant = module.constant(id)?;
        Ok(Operand {
            ty: constant.ty,
            words: constant.words().iter().copied().map(U32::from).collect(),
        })
    }
}

pub(crate) fn truths(values: impl IntoIterator<Item = Bool>) -> Words {
    values.into_iter().map(|value| value.then_word(1)).collect()
}

/// Gives `None` if the instruction is of another kind.
pub(crate) fn apply(
    module: &Module,
    instruction: Instruction,
    fetch: &dyn Fn(Id) -> Result<Operand>,
) -> Result<Option<Words>> {
    let context = Context {
        module,
        instruction,
        first: 2,
        fetch,
    };
    for family in [
        composite::apply,
        float::apply,
        linear::apply,
        integer::apply,
        convert::apply,
        logic::apply,
    ] {
        if let Some(words) = family(&context)? {
            return Ok(Some(words));
        }
    }
    Ok(None)
}

/// Computes an `OpSpecConstantOp` with the same code that translates its operation in functions.
pub(crate) fn fold_constant(module: &Module, instruction: Instruction) -> Result<Vec<u32>> {
    let op = instruction.enumerant(2, Op::from_u32)?;
    let type_and_result = &instruction.operands[..2];
    let operands = [type_and_result, instruction.from(3)].concat();
    let wrapped = Instruction {
        op,
        operands: &operands,
    };
    let (_function, folded) = build(|| {
        let refusal = || unsupported!("Op{op:?} in a specialisation constant");
        let words = apply(module, wrapped, &|id| Operand::constant(module, id))?;
        let words = words.ok_or_else(refusal)?;
        words
            .iter()
            .map(|word| word.as_constant().ok_or_else(refusal))
            .collect()
    });
    folded
}
