//! Recognises a loop that counts.

use std::ops::Range;

use crate::ir::{Binary, Compare, Function, Node, Op, Value};
use crate::passes::rewrite::Rewrite;

/// The loop's start, its test, the test's complement and the branch that leaves.
const HEADER_NODES: usize = 4;

/// Several iterations' steps are added up, which must not wrap.
const STEPS: Range<u32> = 1..1 << 16;

pub(super) struct LoopParam {
    pub value: Value,
    pub init: Value,
    /// What the back edge passes to it.
    pub next: Value,
}

/// A loop as `for_range` makes it.
pub(super) struct CountedLoop {
    pub start: usize,
    /// From after the exit test up to the back edge.
    pub body: Range<usize>,
    /// The live ones, with the counter first.
    pub params: Vec<LoopParam>,
    /// The loop goes on while the counter is below this.
    pub end: Value,
    pub step: u32,
}

impl CountedLoop {
    /// The innermost loop around `position`, if it counts.
    pub fn around(rewrite: &Rewrite, position: usize) -> Option<CountedLoop> {
        let source = rewrite.source;
        let layout = &rewrite.layout;
        let start = innermost_loop(rewrite, position)?;
        let body = start + HEADER_NODES..layout.loop_end(start);
        let [
            Node::LoopStart { params, inits },
            Node::Def(_),
            Node::Def(_),
            Node::Branch {
                label: exit,
                condition: Some(leaves),
                ..
            },
        ] = source.nodes.get(start..body.start)?
        else {
            return None;
        };
        let back_edge = layout.back_edge(source, start)?;
        let is_only_exit = layout.exits(source, start).eq([*exit]);
        if !is_only_exit || layout.label(*exit) <= body.end {
            return None;
        }

        let test = source.def(source.complement_of(*leaves)?);
        if test.op != Op::Compare(Compare::LtU) {
            return None;
        }
        let counter = test.args[0];
        let end = test.args[1];
        let end_def = source.def(end);
        let is_end_fixed = end_def.op.is_constant() || (end_def.position as usize) < start;
        if !is_end_fixed {
            return None;
        }

        let mut params = live_params(rewrite, params, inits, back_edge);
        let counter_index = params.iter().position(|param| param.value == counter)?;
        params.swap(0, counter_index);
        let step = step_of(source, &params[0])?;
        Some(CountedLoop {
            start,
            body,
            params,
            end,
            step,
        })
    }

    /// The live parameters but for the counter.
    pub fn other_params(&self) -> &[LoopParam] {
        &self.params[1..]
    }
}

/// The start of the innermost loop around `position`.
fn innermost_loop(rewrite: &Rewrite, position: usize) -> Option<usize> {
    (0..position).rfind(|&start| {
        let is_loop = matches!(rewrite.source.nodes[start], Node::LoopStart { .. });
        is_loop && rewrite.layout.loop_end(start) > position
    })
}

fn live_params(
    rewrite: &Rewrite,
    params: &[Value],
    inits: &[Value],
    back_edge: &[Value],
) -> Vec<LoopParam> {
    let mut live = Vec::new();
    for (index, &value) in params.iter().enumerate() {
        if rewrite.live.contains(value) {
            live.push(LoopParam {
                value,
                init: inits[index],
                next: back_edge[index],
            });
        }
    }
    live
}

/// The constant that each iteration adds to `counter`.
fn step_of(source: &Function, counter: &LoopParam) -> Option<u32> {
    let increment = source.def(counter.next);
    if increment.op != Op::Binary(Binary::Add) || increment.args[0] != counter.value {
        return None;
    }
    let step = source.word_of(increment.args[1])?;
    STEPS.contains(&step).then_some(step)
}
