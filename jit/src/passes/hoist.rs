//! Moves pure work out of the loops in which it does not change, and dissolves loops that never repeat.
//! Takes a function with explicit masks.
//!
//! A routine's outermost loop runs over pixels or vertices, so this is what makes uniform work happen once a call.

use super::rewrite::Rewrite;
use crate::ir::{Function, Node, Value};

pub(super) fn run(source: &Function) -> Function {
    let mut rewrite = Rewrite::new(source, true);
    let repeats = |rewrite: &Rewrite, start: usize| {
        matches!(
            source.nodes[rewrite.layout.loop_end(start)],
            Node::LoopEnd { args: Some(_) }
        )
    };

    // How many loops surround each value once it has moved.
    let mut depths = vec![0; source.defs.len()];
    let mut moved = vec![false; source.defs.len()];
    let mut before: Vec<Vec<Value>> = vec![Vec::new(); source.nodes.len()];
    let mut loops: Vec<usize> = Vec::new();
    for (position, node) in source.nodes.iter().enumerate() {
        match node {
            Node::Def(value) => {
                let def = source.def(*value);
                let needed = def
                    .args
                    .iter()
                    .map(|arg| depths[arg.index()])
                    .max()
                    .unwrap_or(0);
                moved[value.index()] = def.op.is_pure() && needed < loops.len();
                depths[value.index()] = if moved[value.index()] {
                    needed
                } else {
                    loops.len()
                };
                if moved[value.index()] {
                    before[loops[needed]].push(*value);
                }
            }
            Node::LoopStart { params, .. } | Node::Label { params, .. } => {
                if matches!(node, Node::LoopStart { .. }) && repeats(&rewrite, position) {
                    loops.push(position);
                }
                for param in params.iter() {
                    depths[param.index()] = loops.len();
                }
            }
            Node::LoopEnd { args: Some(_) } => drop(loops.pop()),
            _ => {}
        }
    }

    for (position, node) in source.nodes.iter().enumerate() {
        for &value in before[position].iter() {
            rewrite.copy_def(value);
        }
        match node {
            Node::Def(value) if moved[value.index()] => {}
            Node::LoopStart { params, inits } if !repeats(&rewrite, position) => {
                let inits = rewrite.arguments(params, inits);
                rewrite.bind_params(params, &inits);
            }
            Node::LoopEnd { args: None } => {}
            _ => rewrite.copy(node),
        }
    }
    rewrite.out.finish()
}
