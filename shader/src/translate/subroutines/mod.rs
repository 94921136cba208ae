//! Calls to the functions that are compiled once. Their private variables and inputs are copied in,
//! and the private ones back out. A call that cannot work that way is inlined after all.

mod callee;
mod passing;

use rustc_hash::FxHashMap;
use scoria_jit::{Ptr, Subroutine, U32};

use super::{Item, Translator};
use crate::alu::Words;
use crate::error::Result;
use crate::module::Id;
use passing::{Arguments, Passed};

/// Further copies of a function assume nothing of their operands.
const MAX_COPIES: usize = 3;

/// By function, its copies so far.
pub(super) type Subroutines = FxHashMap<Id, Vec<Compiled>>;

pub(super) struct Compiled {
    passed: Vec<Passed>,
    are_uniform: Vec<bool>,
    /// `None` if the function needs its stage.
    subroutine: Option<Subroutine>,
}

impl Compiled {
    fn serves(&self, passed: &[Passed], are_uniform: &[bool]) -> bool {
        let mut pairs = self.are_uniform.iter().zip(are_uniform);
        self.passed == passed && pairs.all(|(assumed, actual)| !assumed || *actual)
    }
}

impl Translator<'_> {
    /// Gives the words of the result, or `None` if the call must be inlined.
    pub(super) fn call_shared(
        &mut self,
        function: Id,
        result_type: Id,
        arguments: &[Item],
    ) -> Result<Option<Words>> {
        let Some(arguments) = self.arguments_for(function, result_type, arguments)? else {
            return Ok(None);
        };
        let mut operands = self.copy_in(&arguments)?;
        let is_live = self.live.map(|live| live.get().then_word(1));
        operands.push(is_live.unwrap_or(U32::from(1)));
        let Some(subroutine) = self.subroutine(function, result_type, &arguments, &operands) else {
            return Ok(None);
        };
        let anchor = self
            .resources
            .anchor()
            .map_or(Ptr::null(), |anchor| *anchor);
        let results = subroutine.call([anchor, self.workgroup_memory], &operands);
        // There are none if no lane can come here.
        let [rest @ .., is_live, has_exited] = &results[..] else {
            return Ok(None);
        };
        let result = self.copy_out(&arguments, rest)?;
        if let Some(live) = self.live {
            live.set(is_live.ne(0));
        }
        self.exit.jump_if(has_exited.ne(0));
        Ok(Some(result))
    }

    fn subroutine(
        &mut self,
        function: Id,
        result_type: Id,
        arguments: &Arguments,
        operands: &[U32],
    ) -> Option<Subroutine> {
        let passed = &arguments.passed;
        let is_uniform = |operand: &U32| operand.is_known_uniform();
        let mut are_uniform: Vec<bool> = operands.iter().map(is_uniform).collect();
        let copies = self.subroutines.entry(function).or_default();
        let is_settled =
            |copy: &&Compiled| copy.subroutine.is_none() || copy.serves(passed, &are_uniform);
        if let Some(copy) = copies.iter().find(is_settled) {
            return copy.subroutine.clone();
        }
        if copies.len() + 1 >= MAX_COPIES {
            are_uniform.fill(false);
        }
        let subroutine = self.compile_shared(function, result_type, passed, &are_uniform);
        self.subroutines
            .entry(function)
            .or_default()
            .push(Compiled {
                passed: passed.clone(),
                are_uniform,
                subroutine: subroutine.clone(),
            });
        subroutine
    }
}
