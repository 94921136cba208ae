//! Finds uniform work that several branches each do for themselves, such as reading a descriptor.
//! Moved up to its operands, it is done once.

use rustc_hash::FxHashMap;

use crate::ir::{Function, Node, Op, Operands, Value};

/// By value, whether it is such work or a step towards it.
pub(super) fn find(function: &Function) -> Vec<bool> {
    // Equal computations share the first's name, wherever they are.
    let mut names: Vec<Value> = (0..function.defs.len() as u32).map(Value).collect();
    let mut has_twin = vec![false; function.defs.len()];
    let mut first_of: FxHashMap<(Op, Operands), Value> = FxHashMap::default();
    let mut is_rare = false;
    for node in &function.nodes {
        if let Node::Label { label, .. } = node {
            is_rare = function.is_rare(*label);
        }
        let &Node::Def(value) = node else { continue };
        let def = function.def(value);
        let is_gather = matches!(def.op, Op::Gather(..) | Op::Part(_));
        if is_rare || is_gather || !def.op.is_pure() {
            continue;
        }
        let operands = def.args.iter().map(|arg| names[arg.index()]).collect();
        let first = *first_of.entry((def.op, operands)).or_insert(value);
        if first != value {
            names[value.index()] = first;
            has_twin[value.index()] = true;
            has_twin[first.index()] = true;
        }
    }

    // Other varying work is cheaper to repeat than to keep.
    let mut is_wanted = vec![false; function.defs.len()];
    for (index, def) in function.defs.iter().enumerate().rev() {
        is_wanted[index] = has_twin[index] && (is_wanted[index] || !def.varying);
        if is_wanted[index] {
            for arg in &def.args {
                is_wanted[arg.index()] = true;
            }
        }
    }
    is_wanted
}
