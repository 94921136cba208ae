//! Turns variables into SSA values. Takes a function from the builder.
//!
//! The control flow is structured, so one forward walk is enough, as in Brandis and Mössenböck, "Single-Pass
//! Generation of Static Single-Assignment Form for Structured Languages".

use super::layout::Layout;
use super::rewrite::Rewrite;
use crate::ir::{Function, Node, Op, VarId};

pub(super) fn run(source: &Function) -> Function {
    let mut rewrite = Rewrite::new(source, false);
    for variable in &source.variables {
        let undefined = rewrite.out.undef(variable.ty);
        rewrite.out.new_variable(undefined);
    }
    let last_reads = last_reads(source, &rewrite.layout);
    let mut by_last_read: Vec<VarId> = (0..source.variables.len() as u32).map(VarId).collect();
    by_last_read.sort_unstable_by_key(|var| std::cmp::Reverse(last_reads[var.index()]));

    for (position, node) in source.nodes.iter().enumerate() {
        while let Some(var) = by_last_read.pop_if(|var| last_reads[var.index()] < position) {
            rewrite.out.retire(var);
        }
        match node {
            Node::Def(value) => {
                let def = source.def(*value);
                let escape = source.escapes.get(value);
                let mapped = match def.op {
                    Op::GetVar(var) => rewrite.out.get(var),
                    Op::SetVar(var) => {
                        let assigned = rewrite.value(def.args[0]);
                        rewrite.out.set(var, assigned);
                        assigned
                    }
                    // Liveness does not see through variables, so nothing is skipped here.
                    op => {
                        let args = rewrite.operands(*value);
                        rewrite.out.emit(op, def.ty, &args)
                    }
                };
                rewrite.bind(*value, mapped);
                if let Some(&var) = escape {
                    rewrite.out.set(var, mapped);
                }
            }
            Node::LoopStart { .. } => {
                let carried = carried(
                    source,
                    position,
                    rewrite.layout.loop_end(position),
                    &last_reads,
                );
                rewrite.begin_loop(&[], &[], |_| true, carried);
            }
            _ => rewrite.copy(node),
        }
    }
    rewrite.out.finish()
}

/// For each variable, the last node at which its value may still be wanted.
fn last_reads(source: &Function, layout: &Layout) -> Vec<usize> {
    let mut last = vec![0; source.variables.len()];
    let mut loops: Vec<usize> = Vec::new();
    for (position, node) in source.nodes.iter().enumerate() {
        match node {
            Node::LoopStart { .. } => loops.push(position),
            Node::LoopEnd { .. } => drop(loops.pop()),
            Node::Def(value) => {
                if let Op::GetVar(var) = source.def(*value).op {
                    let declared = source.variables[var.index()].declared;
                    let carrier = loops.iter().find(|&&start| start >= declared);
                    let read = carrier.map_or(position, |&start| layout.loop_end(start));
                    last[var.index()] = read.max(last[var.index()]);
                }
            }
            _ => {}
        }
    }
    last
}

/// The variables from before the loop that it assigns.
fn carried(source: &Function, start: usize, end: usize, last_reads: &[usize]) -> Vec<VarId> {
    let assigned = source.nodes[start..end]
        .iter()
        .filter_map(|node| match node {
            Node::Def(value) => match source.def(*value).op {
                Op::SetVar(var) => Some(var),
                _ => None,
            },
            _ => None,
        });
    let mut carried: Vec<VarId> = assigned
        .filter(|var| {
            source.variables[var.index()].declared <= start && last_reads[var.index()] > start
        })
        .collect();
    carried.sort_unstable_by_key(|var| var.0);
    carried.dedup();
    carried
}
