//! Reads an instruction's operands as numbers, and writes numbers as its result.

use scoria_jit::{Bool, U32};
use spirv::Decoration;

use super::numbers::{Float, Int};
use super::{List, Operand, Words};
use crate::error::{Result, malformed};
use crate::module::instruction::Instruction;
use crate::module::modes::{forbids_fusing, keeps_specials};
use crate::module::types::Number;
use crate::module::{Id, Module};

/// One instruction with the means to read its operands.
pub(crate) struct Context<'a> {
    pub module: &'a Module,
    pub instruction: Instruction<'a>,
    /// The index of the first operand after the result and any opcode.
    pub first: usize,
    pub fetch: &'a dyn Fn(Id) -> Result<Operand>,
}

impl Context<'_> {
    pub(super) fn operand(&self, index: usize) -> Result<Operand> {
        (self.fetch)(self.instruction.word(self.first + index)?)
    }

    pub(super) fn result_number(&self) -> Result<Number> {
        self.module.number(self.instruction.result_type()?)
    }

    /// Whether the result may not be fused with another operation.
    pub(super) fn is_exact(&self) -> bool {
        let Ok(id) = self.instruction.result() else {
            return false;
        };
        let decorated = self.module.decorations.of(id);
        if let Some(flags) = decorated.get(Decoration::FPFastMathMode) {
            return forbids_fusing(flags);
        }
        decorated.has(Decoration::NoContraction)
            || self.has_width_in(&self.module.modes.exact_widths)
    }

    fn has_width_in(&self, widths: &[u32]) -> bool {
        let is_listed = |number: Number| widths.contains(&number.bits());
        !widths.is_empty() && self.result_number().is_ok_and(is_listed)
    }

    /// Whether a fast math mode asks for infinities, NaN or signed zeros.
    pub(super) fn keeps_specials(&self) -> bool {
        let Ok(id) = self.instruction.result() else {
            return false;
        };
        let decorated = self.module.decorations.of(id);
        if let Some(flags) = decorated.get(Decoration::FPFastMathMode) {
            return keeps_specials(flags);
        }
        self.has_width_in(&self.module.modes.widths_with_specials)
    }

    /// Whether a half is rounded at each step. One that is not may fail to overflow.
    fn rounds_halves(&self) -> bool {
        self.is_exact() || self.keeps_specials()
    }

    pub(super) fn truths(&self, index: usize) -> Result<List<Bool>> {
        let words = self.operand(index)?.words;
        Ok(words.iter().map(|word| word.ne(0)).collect())
    }

    pub(super) fn floats(&self, index: usize) -> Result<List<Float>> {
        self.components(index, Float::from_words)
    }

    /// The operands of a sum, a product or a quotient, which need not be rounded first.
    pub(super) fn terms(&self, index: usize) -> Result<List<Float>> {
        if self.rounds_halves() {
            return self.floats(index);
        }
        self.components(index, |_, words| Float::unrounded(words))
    }

    pub(super) fn ints(&self, index: usize) -> Result<List<Int>> {
        self.components(index, Int::from_words)
    }

    fn components<T>(&self, index: usize, decode: fn(u32, &[U32]) -> T) -> Result<List<T>> {
        let operand = self.operand(index)?;
        let number = self.module.number(operand.ty)?;
        let mut components = List::new();
        for words in operand.words.chunks_exact(number.words()) {
            components.push(decode(number.bits(), words));
        }
        Ok(components)
    }

    pub(super) fn float_result(&self, values: impl IntoIterator<Item = Float>) -> Result<Words> {
        let bits = self.result_number()?.bits();
        let rounds = self.rounds_halves();
        let mut words = Words::new();
        for value in values {
            let value = if rounds { value.rounded(bits) } else { value };
            words.extend(value.to_words(bits));
        }
        Ok(words)
    }

    /// The first `N` operands, component by component. A scalar goes with every component.
    pub(super) fn zip<T: Copy, const N: usize>(
        &self,
        read: fn(&Self, usize) -> Result<List<T>>,
    ) -> Result<List<[T; N]>> {
        let mut operands: List<List<T>> = List::new();
        for index in 0..N {
            operands.push(read(self, index)?);
        }
        let count = operands.iter().map(List::len).max().unwrap_or(0);
        let fits = |operand: &List<T>| operand.len() == count || operand.len() == 1;
        if !operands.iter().all(fits) {
            return Err(malformed!(
                "the operands of Op{:?} differ in size",
                self.instruction.op
            ));
        }
        let mut zipped = List::new();
        for component in 0..count {
            zipped.push(std::array::from_fn(|index| {
                let operand = &operands[index];
                operand[component % operand.len()]
            }));
        }
        Ok(zipped)
    }

    /// Applies a function to each component of the first `N` operands.
    pub(super) fn map_floats<const N: usize>(
        &self,
        function: impl Fn([Float; N]) -> Float,
    ) -> Result<Words> {
        let components = self.zip(Self::floats)?;
        self.float_result(components.into_iter().map(function))
    }

    /// Like `map_floats`, for operands that are `terms`.
    pub(super) fn map_terms<const N: usize>(
        &self,
        function: impl Fn([Float; N]) -> Float,
    ) -> Result<Words> {
        let components = self.zip(Self::terms)?;
        self.float_result(components.into_iter().map(function))
    }

    /// Applies a function to each component of the first `N` operands.
    pub(super) fn map_ints<const N: usize>(
        &self,
        function: impl Fn([Int; N]) -> Int,
    ) -> Result<Words> {
        let bits = self.result_number()?.bits();
        let mut words = Words::new();
        for operands in self.zip(Self::ints)? {
            let result = function(operands).resize(bits, false);
            words.extend(result.to_words());
        }
        Ok(words)
    }
}
