//! Moves pure work out of the loops in which it does not change, and dissolves loops that never
//! repeat. Takes a function with explicit masks.
//!
//! A routine's outermost loop runs over pixels or vertices, so this is what makes uniform work
//! happen once a call.

use super::layout::Layout;
use super::repeats;
use super::rewrite::Rewrite;
use crate::emit::Masks;
use crate::ir::{Function, Node, Op, Value};

/// If it `shares`, what `repeats` finds moves up too.
pub(super) fn run(source: &Function, shares: bool) -> Function {
    let mut rewrite = Rewrite::new(source, Masks::Explicit);
    let moves = Moves::new(source, &rewrite.layout, shares);
    for (position, node) in source.nodes.iter().enumerate() {
        for &value in &moves.before[position] {
            rewrite.copy_def(value);
        }
        match node {
            Node::Def(value) if moves.is_moved[value.index()] => {}
            Node::LoopStart { params, inits } if !goes_round(source, &rewrite.layout, position) => {
                let inits = rewrite.arguments(params, inits);
                rewrite.bind_params(params, &inits);
            }
            Node::LoopEnd { args: None } => {}
            _ => rewrite.copy(node),
        }
    }
    rewrite.out.finish()
}

fn goes_round(source: &Function, layout: &Layout, loop_start: usize) -> bool {
    layout.back_edge(source, loop_start).is_some()
}

/// Nothing may come between a gather and its parts.
fn after_parts(source: &Function, position: usize) -> usize {
    let is_part = |node: &&Node| matches!(source.op_of(node), Some(Op::Part(_)));
    position + source.nodes[position..].iter().take_while(is_part).count()
}

/// Which values leave their loops, and where they go.
struct Moves {
    /// By value.
    is_moved: Vec<bool>,
    /// By position, the values that move to just before it.
    before: Vec<Vec<Value>>,
}

impl Moves {
    fn new(source: &Function, layout: &Layout, shares: bool) -> Self {
        let is_repeated = shares.then(|| repeats::find(source));
        // The first position at which each value can be used, once it has moved.
        let mut ready = vec![0; source.defs.len()];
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
                        ready[value.index()] = loops[least_depth];
                        continue;
                    }
                    if is_repeated.as_ref().is_some_and(|all| all[value.index()]) {
                        let operands_ready = def.args.iter().map(|arg| ready[arg.index()]);
                        let place = after_parts(source, operands_ready.max().unwrap_or(0));
                        moves.is_moved[value.index()] = true;
                        moves.before[place].push(*value);
                        depths[value.index()] = least_depth;
                        ready[value.index()] = place;
                        continue;
                    }
                }
                Node::LoopStart { .. } if goes_round(source, layout, position) => {
                    loops.push(position);
                }
                Node::LoopEnd { args: Some(_) } => {
                    loops.pop();
                }
                _ => {}
            }
            for value in node.defined() {
                depths[value.index()] = loops.len();
                ready[value.index()] = position + 1;
            }
        }
        moves
    }
}
