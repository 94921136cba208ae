//! Finds the values that differ between lanes, and the labels at which lanes wait for others. Takes
//! SSA form.
//!
//! Lanes that take a varying branch wait at its label while the rest go on. A uniform branch stays
//! a jump unless it would pass waiting lanes, as in Moll and Hack, "Partial Control-Flow
//! Linearization".

use std::collections::BTreeSet;

use super::layout::Layout;
use crate::ir::{Function, LabelId, Node, Value};

pub(super) struct Divergence {
    values: Vec<bool>,
    labels: Vec<bool>,
    changed: bool,
}

impl Divergence {
    pub fn new(function: &Function, layout: &Layout) -> Self {
        let values = function
            .defs
            .iter()
            .map(|def| def.op.is_constant() && def.varying)
            .collect();
        let mut divergence = Divergence {
            values,
            labels: vec![false; function.label_count],
            changed: true,
        };
        while std::mem::take(&mut divergence.changed) {
            divergence.sweep(function, layout);
        }
        divergence
    }

    pub fn varies(&self, value: Value) -> bool {
        self.values[value.index()]
    }

    pub fn lanes_wait_at(&self, label: LabelId) -> bool {
        self.labels[label.index()]
    }

    /// Only a change that an earlier node depends on asks for another sweep.
    fn sweep(&mut self, function: &Function, layout: &Layout) {
        let mut waiting: BTreeSet<usize> = BTreeSet::new();
        let mut loops: Vec<&[Value]> = Vec::new();
        for (position, node) in function.nodes.iter().enumerate() {
            match node {
                Node::Def(value) => {
                    let def = function.def(*value);
                    self.values[value.index()] =
                        def.op.varies(def.args.iter().any(|&arg| self.varies(arg)));
                }
                Node::Branch {
                    label,
                    condition,
                    args,
                } => {
                    let target = layout.label(*label);
                    let passes_lanes = waiting.first().is_some_and(|&nearest| nearest < target);
                    if passes_lanes || condition.is_some_and(|condition| self.varies(condition)) {
                        self.changed |= !std::mem::replace(&mut self.labels[label.index()], true);
                    }
                    if self.lanes_wait_at(*label) {
                        waiting.insert(target);
                    }
                    if let Node::Label { params, .. } = &function.nodes[target] {
                        self.flow(params, args);
                    }
                }
                Node::Label { label, params } => {
                    waiting.remove(&position);
                    if self.lanes_wait_at(*label) {
                        for param in params {
                            self.values[param.index()] = true;
                        }
                    }
                }
                Node::LoopStart { params, inits } => {
                    // Lanes that left in an earlier iteration wait throughout the body.
                    let exits = layout
                        .exits(function, position)
                        .filter(|&label| self.lanes_wait_at(label));
                    waiting.extend(exits.map(|label| layout.label(label)));
                    self.flow(params, inits);
                    loops.push(params);
                }
                Node::LoopEnd { args } => {
                    let params = loops.pop().expect("loops nest");
                    self.changed |= self.flow(params, args.as_deref().unwrap_or_default());
                }
            }
        }
    }

    /// Returns whether a parameter was newly found to vary.
    fn flow(&mut self, params: &[Value], args: &[Value]) -> bool {
        let mut changed = false;
        for (param, &arg) in params.iter().zip(args) {
            changed |=
                self.varies(arg) && !std::mem::replace(&mut self.values[param.index()], true);
        }
        changed
    }
}
