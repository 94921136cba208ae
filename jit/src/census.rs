//! Counts the costly operations that a routine has, for the profile.

use crate::ir::{Function, Node, Op};

/// Rare paths are left out.
#[derive(Clone, Copy, Default)]
pub struct Census {
    /// Loads whose addresses are computed lane by lane.
    pub gathers: usize,
    pub scatters: usize,
    pub atomics: usize,
    pub calls: usize,
}

impl Census {
    pub(crate) fn of(function: &Function) -> Census {
        let mut census = Census::default();
        let mut is_rare = false;
        for node in &function.nodes {
            if let Node::Label { label, .. } = node {
                is_rare = function.is_rare(*label);
            }
            if let Node::Def(value) = node
                && !is_rare
            {
                let def = function.def(*value);
                let is_scattered = || !function.def(def.args[1]).op.is_constant();
                match def.op {
                    Op::Gather(..) | Op::GatherNarrow(..) if is_scattered() => census.gathers += 1,
                    Op::Scatter(..) if is_scattered() => census.scatters += 1,
                    Op::Atomic(_) => census.atomics += 1,
                    Op::Call(_) => census.calls += 1,
                    _ => {}
                }
            }
        }
        census
    }
}
