//! Turns a switch into a chain in which each case's test stands just before its body.
//!
//! With all tests first, lanes would wait at every case at once, and each label would have to carry all their masks.

use rustc_hash::{FxHashMap, FxHashSet};
use scoria_jit::{Bool, Label};
use spirv::Op;

use super::Translator;
use super::frame::Frame;
use crate::alu::Words;
use crate::error::{Result, malformed};
use crate::module::Id;
use crate::module::functions::Function;
use crate::module::instruction::Instruction;

struct Switch<'a> {
    selector: Words,
    /// The bits of a literal's word that count.
    mask: u32,
    default: Id,
    /// Each block once, in the order in which literals first name them. The default is last if no literal names it.
    targets: Vec<Id>,
    /// The values of the selector that go to each block.
    literals: FxHashMap<Id, Vec<&'a [u32]>>,
}

impl Switch<'_> {
    /// The lanes whose selector equals one of `target`'s literals.
    fn names(&self, target: Id) -> Bool {
        let mut any = Bool::from(false);
        for literal in self.literals.get(&target).into_iter().flatten() {
            let mut all = Bool::from(true);
            for (word, expected) in self.selector.iter().zip(*literal) {
                all = all & word.eq(expected & self.mask);
            }
            any = any | all;
        }
        any
    }

    /// The lanes that go to `target`.
    fn chooses(&self, target: Id) -> Bool {
        if target != self.default {
            return self.names(target);
        }
        let mut elsewhere = Bool::from(false);
        for &other in self.targets.iter().filter(|&&other| other != target) {
            elsewhere = elsewhere | self.names(other);
        }
        !elsewhere
    }
}

impl<'a> Translator<'a> {
    fn read_switch<'i>(&self, instruction: Instruction<'i>) -> Result<Switch<'i>> {
        let selector = self.operand(instruction.word(0)?)?;
        let bits = self.module.number(selector.ty)?.bits();
        let default = instruction.word(1)?;
        let mut targets = Vec::new();
        let mut literals: FxHashMap<Id, Vec<&[u32]>> = FxHashMap::default();
        for case in instruction.from(2).chunks_exact(selector.words.len() + 1) {
            let (literal, target) = case.split_at(selector.words.len());
            let target = target[0];
            if !literals.contains_key(&target) {
                targets.push(target);
            }
            literals.entry(target).or_default().push(literal);
        }
        if !literals.contains_key(&default) {
            targets.push(default);
        }
        let mask = u32::MAX >> 32_u32.saturating_sub(bits);
        Ok(Switch {
            selector: selector.words,
            mask,
            default,
            targets,
            literals,
        })
    }

    pub(super) fn switch(
        &mut self,
        frame: &mut Frame<'a>,
        from: Id,
        instruction: Instruction,
    ) -> Result<()> {
        let switch = self.read_switch(instruction)?;
        for &target in &switch.targets {
            self.set_phis(frame, from, target)?;
        }
        // A target that is open already lies outside the switch, and has no body here.
        let (exits, cases): (Vec<Id>, Vec<Id>) = switch
            .targets
            .iter()
            .partition(|&&target| frame.is_open(target));
        for &case in &cases {
            frame.open(case);
        }
        let cases = self.fallthrough_order(frame, &cases)?;
        let order: Vec<Id> = cases.iter().copied().chain(exits).collect();

        for (index, &target) in order.iter().enumerate() {
            let next_test = Label::ahead();
            // The last target takes the lanes that are left.
            if index + 1 < order.len() {
                next_test.jump_if(!switch.chooses(target));
            }
            frame.branch(target);
            if index < cases.len() {
                frame.close(target);
                self.sequence(frame, Some(target))?;
            }
            next_test.place();
        }
        Ok(())
    }

    /// Orders cases so that each comes just before the one that it falls into.
    fn fallthrough_order(&mut self, frame: &Frame<'a>, cases: &[Id]) -> Result<Vec<Id>> {
        let falls_into = self.find_fallthroughs(frame, cases)?;
        let fallen_into: FxHashSet<Id> = falls_into.values().copied().collect();
        let mut order = Vec::new();
        for &head in cases.iter().filter(|case| !fallen_into.contains(case)) {
            let mut next = Some(head);
            // A chain that runs into a cycle has no end.
            while let Some(case) = next
                && order.len() <= cases.len()
            {
                order.push(case);
                next = falls_into.get(&case).copied();
            }
        }
        if order.len() != cases.len() {
            return Err(malformed!(
                "the cases of a switch fall into each other in a cycle"
            ));
        }
        Ok(order)
    }

    /// Maps each case that falls into another to that one.
    fn find_fallthroughs(&mut self, frame: &Frame<'a>, cases: &[Id]) -> Result<FxHashMap<Id, Id>> {
        let is_case: FxHashSet<Id> = cases.iter().copied().collect();
        let mut falls_into = FxHashMap::default();
        let mut seen = FxHashSet::default();
        for &case in cases {
            let mut work = vec![case];
            while let Some(id) = work.pop() {
                self.check_growth(1)?;
                for successor in self.successors(frame.function, id)? {
                    if is_case.contains(&successor) && successor != case {
                        falls_into.insert(case, successor);
                    } else if !frame.is_open(successor) && !seen.contains(&successor) {
                        seen.insert(successor);
                        work.push(successor);
                    }
                }
            }
        }
        Ok(falls_into)
    }

    fn successors(&self, function: &Function, block: Id) -> Result<Vec<Id>> {
        let end = function.block(block)?.end;
        let terminator = self.module.instructions_at(end).expect()?;
        Ok(match terminator.op {
            Op::Branch => terminator.operands.to_vec(),
            Op::BranchConditional => terminator.from(1).iter().take(2).copied().collect(),
            Op::Switch => switch_targets(function, terminator),
            _ => Vec::new(),
        })
    }
}

/// For a switch whose selector has no type yet. Its literals have one word if every second operand is a block.
fn switch_targets(function: &Function, switch: Instruction) -> Vec<Id> {
    let targets = |literal_words: usize| -> Vec<Id> {
        let from_default = switch.from(1).iter().copied();
        from_default.step_by(literal_words + 1).collect()
    };
    let narrow = targets(1);
    let is_narrow = switch.operands.len().is_multiple_of(2)
        && narrow.iter().all(|id| function.blocks.contains_key(id));
    if is_narrow { narrow } else { targets(2) }
}
