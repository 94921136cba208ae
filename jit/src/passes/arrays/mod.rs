//! Turns private arrays into SSA values, where that is cheaper than memory. Takes SSA form.
//!
//! An array whose indices are all constants becomes plain values. So does a short one, and its
//! other indices are compared with each that they could be. `stored` serves the rest.

pub(super) mod stored;
mod survey;

use super::memory::linear::Forms;
use super::rewrite::Rewrite;
use crate::emit::Masks;
use crate::ir::{ArrayId, Binary, Compare, Function, Node, Op, Type, Value, VarId};
use survey::{Survey, candidates};

/// Gives `None` if every array stays in memory.
pub(super) fn run(source: &Function) -> Option<Function> {
    if source.array_lengths.is_empty() {
        return None;
    }
    let mut rewrite = Rewrite::new(source, Masks::Implicit);
    let mut forms = Forms::new(source);
    let survey = Survey::new(&rewrite, &mut forms);
    let undefined = rewrite.out.undef(Type::Word);
    let mut elements = Vec::new();
    for (&length, &is_promoted) in source.array_lengths.iter().zip(&survey.is_promoted) {
        let count = if is_promoted { length } else { 0 };
        let variables = (0..count).map(|_| rewrite.out.new_variable(undefined));
        elements.push(variables.collect());
    }
    if !survey.is_promoted.contains(&true) {
        return None;
    }
    let mut pass = Promotion {
        rewrite,
        forms,
        survey,
        elements,
    };
    for (position, node) in source.nodes.iter().enumerate() {
        pass.visit(position, node);
    }
    Some(pass.rewrite.out.finish())
}

struct Promotion<'a> {
    rewrite: Rewrite<'a>,
    forms: Forms<'a>,
    survey: Survey,
    /// By array, a variable for each word if it is promoted and may still be read.
    elements: Vec<Vec<VarId>>,
}

impl<'a> Promotion<'a> {
    fn visit(&mut self, position: usize, node: &'a Node) {
        while let Some(array) = self.survey.next_finished(position) {
            for variable in std::mem::take(&mut self.elements[array.index()]) {
                self.rewrite.out.retire(variable);
            }
        }
        let array = self.rewrite.source.op_of(node).and_then(Op::array);
        match (node, array) {
            (&Node::Def(value), Some(array)) if self.survey.is_promoted[array.index()] => {
                self.access(value, array);
            }
            (Node::LoopStart { params, inits }, _) => {
                let carried = self.carried_by_loop(position);
                let inits = self.rewrite.arguments(params, inits);
                self.rewrite.begin_loop(params, &inits, |_| true, carried);
            }
            _ => self.rewrite.copy(node),
        }
    }

    fn access(&mut self, value: Value, array: ArrayId) {
        let source = self.rewrite.source;
        let def = source.def(value);
        let variables = &self.elements[array.index()];
        if let Op::NewArray(_) = def.op {
            let undefined = self.rewrite.out.undef(Type::Word);
            for &variable in variables {
                self.rewrite.out.set(variable, undefined);
            }
            return;
        }
        if variables.is_empty() || !self.rewrite.live.contains(value) {
            return;
        }
        let args = self.rewrite.operands(value);
        let out = &mut self.rewrite.out;
        let mut found = None;
        for candidate in candidates(source, &mut self.forms, array, def.args[0]) {
            let variable = variables[candidate as usize];
            let candidate = out.word(candidate);
            let is_named = out.compare(Compare::Eq, args[0], candidate);
            let old = out.get(variable);
            if let Op::SetElement(_) = def.op {
                let is_set = out.binary(Binary::And, is_named, args[2]);
                let new = out.select(is_set, args[1], old);
                out.set(variable, new);
            } else {
                found = Some(found.map_or(old, |earlier| out.select(is_named, old, earlier)));
            }
        }
        if let Some(found) = found {
            self.rewrite.bind(value, found);
        }
    }

    /// The words that the loop sets in arrays from before it.
    fn carried_by_loop(&mut self, start: usize) -> Vec<VarId> {
        let source = self.rewrite.source;
        let mut own_arrays = Vec::new();
        let mut carried = Vec::new();
        for node in &source.nodes[start..self.rewrite.layout.loop_end(start)] {
            let &Node::Def(value) = node else { continue };
            let def = source.def(value);
            match def.op {
                Op::NewArray(array) => own_arrays.push(array),
                Op::SetElement(array)
                    if !self.elements[array.index()].is_empty() && !own_arrays.contains(&array) =>
                {
                    let words = candidates(source, &mut self.forms, array, def.args[0]);
                    carried.extend(words.map(|word| self.elements[array.index()][word as usize]));
                }
                _ => {}
            }
        }
        carried.sort_unstable();
        carried.dedup();
        carried
    }
}
