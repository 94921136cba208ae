//! Turns variables into SSA values. Takes a function from the builder.
//!
//! The control flow is structured, so one forward walk is enough, as in Brandis and Mössenböck,
//! "Single-Pass Generation of Static Single-Assignment Form for Structured Languages".

use std::cmp::Reverse;

use super::layout::Layout;
use super::rewrite::Rewrite;
use crate::emit::Masks;
use crate::ir::{Function, Node, Op, Value, VarId};

pub(super) fn run(source: &Function) -> Function {
    let mut rewrite = Rewrite::new(source, Masks::Implicit);
    // Made in the same order, the emitter's variables have the same numbers as the source's.
    for variable in &source.variables {
        let undefined = rewrite.out.undef(variable.ty);
        rewrite.out.new_variable(undefined);
    }
    let last_reads = last_reads(source, &rewrite.layout);
    // The variable that is next to retire comes last.
    let mut in_use: Vec<VarId> = (0..source.variables.len() as u32).map(VarId).collect();
    in_use.sort_unstable_by_key(|var| Reverse(last_reads[var.index()]));

    for (position, node) in source.nodes.iter().enumerate() {
        while let Some(var) = in_use.pop_if(|var| last_reads[var.index()] < position) {
            rewrite.out.retire(var);
        }
        match node {
            Node::Def(value) => promote_def(&mut rewrite, *value),
            Node::LoopStart { .. } => {
                let end = rewrite.layout.loop_end(position);
                let carried = carried(source, position, end, &last_reads);
                rewrite.begin_loop(&[], &[], |_| true, carried);
            }
            _ => rewrite.copy(node),
        }
    }
    rewrite.out.finish()
}

fn promote_def(rewrite: &mut Rewrite, value: Value) {
    let source = rewrite.source;
    let def = source.def(value);
    let mapped = match def.op {
        Op::GetVar(var) => rewrite.out.get(var),
        Op::SetVar(var) => {
            let assigned = rewrite.value(def.args[0]);
            rewrite.out.set(var, assigned);
            assigned
        }
        // Liveness does not see through variables, so nothing is skipped here.
        op => {
            let args = rewrite.operands(value);
            rewrite.out.emit(op, def.ty, &args)
        }
    };
    rewrite.bind(value, mapped);
    if let Some(&var) = source.escapes.get(&value) {
        rewrite.out.set(var, mapped);
    }
}

/// For each variable, the last node at which its value may still be wanted.
fn last_reads(source: &Function, layout: &Layout) -> Vec<usize> {
    let mut last = vec![0; source.variables.len()];
    let mut loops: Vec<usize> = Vec::new();
    for (position, node) in source.nodes.iter().enumerate() {
        match node {
            Node::LoopStart { .. } => loops.push(position),
            Node::LoopEnd { .. } => {
                loops.pop();
            }
            Node::Def(value) => {
                let Op::GetVar(var) = source.def(*value).op else {
                    continue;
                };
                // Any loop that began after the variable may come back to this read.
                let declared = source.variables[var.index()].declared;
                let wanted_until = match loops.iter().find(|&&start| start >= declared) {
                    Some(&outermost) => layout.loop_end(outermost),
                    None => position,
                };
                last[var.index()] = wanted_until.max(last[var.index()]);
            }
            _ => {}
        }
    }
    last
}

/// The variables from before the loop that it assigns, and that are still wanted.
fn carried(source: &Function, start: usize, end: usize, last_reads: &[usize]) -> Vec<VarId> {
    let mut carried = Vec::new();
    for node in &source.nodes[start..end] {
        if let Some(Op::SetVar(var)) = source.op_of(node)
            && source.variables[var.index()].declared <= start
            && last_reads[var.index()] > start
        {
            carried.push(var);
        }
    }
    carried.sort_unstable();
    carried.dedup();
    carried
}
