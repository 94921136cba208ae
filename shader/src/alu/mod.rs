//! The instructions that compute a value from values alone.

mod composite;
mod convert;
mod float;
pub(crate) mod glsl;
mod integer;
mod linear;
pub(crate) mod numbers;
mod packing;
mod wide;

use scoria_jit::{Bool, U32};
use smallvec::SmallVec;
use spirv::{Decoration, Op};

use crate::error::{Result, malformed};
use crate::module::instruction::Instruction;
use crate::module::types::Number;
use crate::module::{Id, Module};
use numbers::{Float, Int};

pub(crate) type Words = SmallVec<[U32; 4]>;
type List<T> = SmallVec<[T; 4]>;

#[derive(Clone)]
pub(crate) struct Operand {
    pub ty: Id,
    pub words: Words,
}

/// One instruction with the means to read its operands.
pub(crate) struct Context<'a> {
    pub module: &'a Module,
    pub instruction: Instruction<'a>,
    /// The index of the first operand after the result and any opcode.
    pub first: usize,
    pub fetch: &'a dyn Fn(Id) -> Result<Operand>,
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
        logic,
    ] {
        if let Some(words) = family(&context)? {
            return Ok(Some(words));
        }
    }
    Ok(None)
}

fn logic(context: &Context) -> Result<Option<Words>> {
    let pairwise = |combine: fn(Bool, Bool) -> Bool| {
        Ok(truths(
            context
                .truths(0)?
                .into_iter()
                .zip(context.truths(1)?)
                .map(|(a, b)| combine(a, b)),
        ))
    };
    let reduce = |combine: fn(Bool, Bool) -> Bool| {
        Ok(truths(context.truths(0)?.into_iter().reduce(combine)))
    };
    let words = match context.instruction.op {
        Op::LogicalAnd => pairwise(|a, b| a & b),
        Op::LogicalOr => pairwise(|a, b| a | b),
        Op::LogicalEqual => pairwise(|a, b| !(a ^ b)),
        Op::LogicalNotEqual => pairwise(|a, b| a ^ b),
        Op::LogicalNot => Ok(truths(context.truths(0)?.into_iter().map(|a| !a))),
        Op::Any => reduce(|a, b| a | b),
        Op::All => reduce(|a, b| a & b),
        _ => return Ok(None),
    };
    words.map(Some)
}

pub(crate) fn truths(values: impl IntoIterator<Item = Bool>) -> Words {
    values.into_iter().map(|value| value.then_word(1)).collect()
}

impl Context<'_> {
    pub fn operand(&self, index: usize) -> Result<Operand> {
        (self.fetch)(self.instruction.word(self.first + index)?)
    }

    pub fn result_type(&self) -> Result<Id> {
        self.instruction.word(0)
    }

    fn result_number(&self) -> Result<Number> {
        self.module.ty(self.result_type()?)?.number()
    }

    /// Whether the result may not be fused with another operation.
    fn is_exact(&self) -> bool {
        self.instruction.word(1).is_ok_and(|id| {
            self.module
                .decorations
                .of(id)
                .has(Decoration::NoContraction)
        })
    }

    fn truths(&self, index: usize) -> Result<List<Bool>> {
        Ok(self
            .operand(index)?
            .words
            .iter()
            .map(|word| word.ne(0))
            .collect())
    }

    fn components<T>(&self, index: usize, decode: fn(u32, &[U32]) -> T) -> Result<List<T>> {
        let operand = self.operand(index)?;
        let number = self.module.ty(operand.ty)?.number()?;
        Ok(operand
            .words
            .chunks_exact(number.words())
            .map(|words| decode(number.bits(), words))
            .collect())
    }

    fn floats(&self, index: usize) -> Result<List<Float>> {
        self.components(index, Float::from_words)
    }

    fn ints(&self, index: usize) -> Result<List<Int>> {
        self.components(index, Int::from_words)
    }

    fn float_result(&self, values: impl IntoIterator<Item = Float>) -> Result<Words> {
        let bits = self.result_number()?.bits();
        Ok(values
            .into_iter()
            .flat_map(|value| value.to_words(bits))
            .collect())
    }

    /// The first `N` operands, component by component. A scalar goes with every component.
    fn zip<T: Copy, const N: usize>(
        &self,
        read: fn(&Self, usize) -> Result<List<T>>,
    ) -> Result<List<[T; N]>> {
        let operands: List<List<T>> = (0..N)
            .map(|index| read(self, index))
            .collect::<Result<_>>()?;
        let count = operands
            .iter()
            .map(|operand| operand.len())
            .max()
            .unwrap_or(0);
        if operands
            .iter()
            .any(|operand| operand.len() != count && operand.len() != 1)
        {
            return Err(malformed!(
                "the operands of Op{:?} differ in size",
                self.instruction.op
            ));
        }
        Ok((0..count)
            .map(|component| {
                std::array::from_fn(|index| operands[index][component % operands[index].len()])
            })
            .collect())
    }

    fn map_floats<const N: usize>(&self, function: impl Fn([Float; N]) -> Float) -> Result<Words> {
        self.float_result(self.zip(Self::floats)?.into_iter().map(function))
    }

    fn map_ints<const N: usize>(&self, function: impl Fn([Int; N]) -> Int) -> Result<Words> {
        let bits = self.result_number()?.bits();
        Ok(self
            .zip(Self::ints)?
            .into_iter()
            .flat_map(|operands| function(operands).resize(bits, false).to_words())
            .collect())
    }
}
