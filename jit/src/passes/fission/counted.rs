//! Recognises a loop that counts.

use std::ops::Range;

use crate::ir::{Binary, Compare, Node, Op, Value};
use crate::passes::rewrite::Rewrite;

pub(super) struct LoopParam {
    pub value: Value,
    pub init: Value,
    pub next: Value,
}

/// A loop as `for_range` makes it.
pub(super) struct CountedLoop {
    pub start: usize,
    /// From after the exit test up to the back edge.
    pub body: Range<usize>,
    /// The live ones, with the counter first.
    pub params: Vec<LoopParam>,
    pub end: Value,
    pub step: u32,
}

impl CountedLoop {
    pub fn around(rewrite: &Rewrite, position: usize) -> Option<CountedLoop> {
        let source = rewrite.source;
        let layout = &rewrite.layout;
        let encloses = |&at: &usize| {
            matches!(source.nodes[at], Node::LoopStart { .. }) && layout.loop_end(at) > position
        };
        let start = (0..position).rev().find(encloses)?;
        let body = start + 4..layout.loop_end(start);
        let [
            Node::LoopStart { params, inits },
            Node::Def(_),
            Node::Def(_),
            Node::Branch {
                label, condition, ..
            },
        ] = source.nodes.get(start..body.start)?
        else {
            return None;
        };
        let Node::LoopEnd { args: Some(args) } = &source.nodes[body.end] else {
            return None;
        };
        let test = source.def(source.complement_of((*condition)?)?);
        if test.op != Op::Compare(Compare::LtU) || !layout.exits(source, start).eq([*label]) {
            return None;
        }
        let counter = test.args[0];
        let end = test.args[1];
        let mut params: Vec<LoopParam> = (0..params.len())
            .map(|index| LoopParam {
                value: params[index],
                init: inits[index],
                next: args[index],
            })
            .filter(|param| rewrite.live.contains(param.value))
            .collect();
        let index = params.iter().position(|param| param.value == counter)?;
        params.swap(0, index);
        let increment = source.def(params[0].next);
        let counts = increment.op == Op::Binary(Binary::Add) && increment.args[0] == counter;
        let step = source
            .word_of(*increment.args.get(1).filter(|_| counts)?)
            .filter(|step| (1..1 << 16).contains(step))?;
        let is_fixed =
            source.def(end).op.is_constant() || (source.def(end).position as usize) < start;
        (is_fixed && layout.label(*label) > body.end).then_some(CountedLoop {
            start,
            body,
            params,
            end,
            step,
        })
    }
}
