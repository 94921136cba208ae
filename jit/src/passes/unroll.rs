//! Unrolls short loops whose trip count is a constant. Takes SSA form.
//!
//! The count comes from running the loop's counters on constants. Iterations are peeled and the loop is kept after
//! them, so a wrong count costs only size: with the right one, the loop is unreachable and the emitter drops it.

use super::rewrite::Rewrite;
use crate::eval;
use crate::ir::{Function, LANES, Node, Op, Value};

const MAX_TRIPS: usize = 32;
/// The most nodes that one loop may grow to.
const MAX_LOOP_NODES: usize = 640;
/// The most nodes that all peeled copies may add, which bounds nests.
const MAX_ADDED_NODES: usize = 4096;
/// Counters and their tests are shallow expressions.
const MAX_EXPRESSION_DEPTH: u32 = 4;

/// Gives `None` if there is no loop to unroll.
pub(super) fn run(source: &Function) -> Option<Function> {
    let mut unroller = Unroller {
        rewrite: Rewrite::new(source, false),
        budget: MAX_ADDED_NODES,
    };
    let mut starts =
        (0..source.nodes.len()).filter(|&at| matches!(source.nodes[at], Node::LoopStart { .. }));
    starts.find(|&start| unroller.trip_count(start).is_some())?;
    unroller.copy_range(0, source.nodes.len());
    Some(unroller.rewrite.out.finish())
}

struct Unroller<'a> {
    rewrite: Rewrite<'a>,
    budget: usize,
}

impl Unroller<'_> {
    /// It recurses only to peel, which the budget bounds however deep loops nest.
    fn copy_range(&mut self, start: usize, end: usize) {
        let nodes = &self.rewrite.source.nodes;
        let mut position = start;
        while position < end {
            let Node::LoopStart { params, inits } = &nodes[position] else {
                self.rewrite.copy(&nodes[position]);
                position += 1;
                continue;
            };
            let loop_end = self.rewrite.layout.loop_end(position);
            if !self.rewrite.out.is_reachable() {
                position = loop_end + 1;
                continue;
            }
            let mut values = self.rewrite.arguments(params, inits);
            if let (Some(trips), Node::LoopEnd { args: Some(args) }) =
                (self.trip_count(position), &nodes[loop_end])
            {
                self.budget -= trips * (loop_end - position);
                for _ in 0..=trips {
                    self.rewrite.bind_params(params, &values);
                    self.copy_range(position + 1, loop_end);
                    values = self.rewrite.arguments(params, args);
                }
            }
            if self.rewrite.out.is_reachable() {
                self.rewrite
                    .begin_loop(params, &values, |_| true, Vec::new());
                position += 1;
            } else {
                position = loop_end + 1;
            }
        }
    }

    /// How often the back edge is taken before the loop's first exit test holds, if that is few enough times.
    fn trip_count(&mut self, start: usize) -> Option<usize> {
        let source = self.rewrite.source;
        let end = self.rewrite.layout.loop_end(start);
        let (Node::LoopStart { params, inits }, Node::LoopEnd { args: Some(args) }) =
            (&source.nodes[start], &source.nodes[end])
        else {
            return None;
        };
        let (exit_position, exit) =
            (start..end).find_map(|position| match &source.nodes[position] {
                Node::Branch {
                    label, condition, ..
                } if self.rewrite.layout.label(*label) > end => Some((position, *condition)),
                _ => None,
            })?;
        let exit = exit?;
        let most = MAX_TRIPS.min(MAX_LOOP_NODES.min(self.budget) / (end - start));
        let is_always_tested = source.nodes[start + 1..exit_position]
            .iter()
            .all(|node| matches!(node, Node::Def(_)));
        let mut state: Vec<Option<u32>> = inits
            .iter()
            .map(|&init| self.known_before_loop(init))
            .collect();
        for trips in 0..=most {
            if self.simulate(exit, params, &state, MAX_EXPRESSION_DEPTH)? != 0 {
                // Peeling no trip is free, which is fair only if the exit surely ends the copy.
                return (trips > 0 || is_always_tested).then_some(trips);
            }
            state = args
                .iter()
                .map(|&arg| self.simulate(arg, params, &state, MAX_EXPRESSION_DEPTH))
                .collect();
        }
        None
    }

    fn known_before_loop(&mut self, value: Value) -> Option<u32> {
        let mapped = self.rewrite.value(value);
        self.rewrite.out.function.word_of(mapped)
    }

    fn simulate(
        &mut self,
        value: Value,
        params: &[Value],
        state: &[Option<u32>],
        depth: u32,
    ) -> Option<u32> {
        let def = self.rewrite.source.def(value);
        if def.op.is_constant() || value < *params.first()? {
            return self.known_before_loop(value);
        }
        if def.op == Op::Param {
            return state[params.iter().position(|&param| param == value)?];
        }
        let mut lanes = [[0; LANES]; 3];
        for (lanes, &arg) in lanes.iter_mut().zip(&def.args) {
            *lanes = [self.simulate(arg, params, state, depth.checked_sub(1)?)?; LANES];
        }
        eval::apply(def.op, &lanes[0], &lanes[1], &lanes[2]).map(|result| result[0])
    }
}
