//! Moves pure work out of the loops in which it does not change, and dissolves loops that never
//! repeat. Takes a function with explicit masks.
//!
//! A routine's outermost loop runs over pixels or vertices, so this is what makes uniform work
//! happen once a call.

use super::layout::Layout;
use super::rewrite::Rewrite;
use crate::emit::Masks;
use crate::ir::{Function, Node, Value};

pub(super) fn run(source: &Function) -> Function {
    let mut rewrite = Rewrite::new(source, Masks::Explicit);
    let moves = Moves::new(source, &rewrite.layout);
    for (position, node) in source.nodes.iter().enumerate() {
        for &value in &moves.before[position] {
            rewrite.copy_def(value);
        }
        match node {
            Node::Def(value) if moves.is_moved[value.index()] => {}
            Node::LoopStart { params, inits } if !repeats(source, &rewrite.layout, position) => {
                let inits = rewrite.arguments(params, inits);
                rewrite.bind_params(params, &inits);
            }
            Node::LoopEnd { args: None } => {}
            _ => rewrite.copy(node),
        }
    }
    rewrite.out.finish()
}

fn repeats(source: &Function, layout: &Layout, loop_start: usize) -> bool {
    layout.back_edge(source, loop_start).is_some()
}

/// Which values leave their loops, and where they go.
struct Moves {
    /// By value.
    is_moved: Vec<bool>,
    /// By position, the values that move to just before the loop that starts there.
    before: Vec<Vec<Value>>,
}

impl Moves {
    fn new(source: &Function, layout: &Layout) -> Self {
        let mut moves = Moves {
            is_moved: vec![false; source.defs.len()],
            before: vec![Vec::new(); source.nodes.len()],
        };
        // How many loops surround each value once it has moved.
        let mut depths = vec![0; source.defs.len()];
        // The starts of the open loops that repeat, outermost first.
        let mut loops: Vec<usize> = Vec::new();
        // Work on a rare path would be done more often, not less, before its loop.
        let mut is_rare = false;
        for (position, node) in source.nodes.iter().enumerate() {
            match node {
                Node::Label { label, .. } => is_rare = source.is_rare(*label),
                Node::Def(value) if !is_rare => {
                    let def = source.def(*value);
                    let operand_depths = def.args.iter().map(|arg| depths[arg.index()]);
                    let least_depth = operand_depths.max().unwrap_or(0);
                    if def.op.is_pure() && least_depth < loops.len() {
                        moves.is_moved[value.index()] = true;
                        moves.before[loops[least_depth]].push(*value);
                        depths[value.index()] = least_depth;
                        continue;
                    }
                }
                Node::LoopStart { .. } if repeats(source, layout, position) => loops.push(position),
                Node::LoopEnd { args: Some(_) } => {
                    loops.pop();
                }
                _ => {}
            }
            for value in node.defined() {
                depths[value.index()] = loops.len();
            }
        }
        moves
    }
}
