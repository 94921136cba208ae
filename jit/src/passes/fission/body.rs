//! Finds where a loop's body may be cut, and what a cut would have to carry.

use std::ops::Range;

use super::counted::CountedLoop;
use crate::ir::{Def, LabelId, Node, Op, Value};
use crate::passes::rewrite::Rewrite;

/// The nodes over which a value has to be kept, or a branch is under way.
pub(super) struct Span<T> {
    pub subject: T,
    pub first: usize,
    pub last: usize,
}

pub(super) struct Body {
    pub nodes: Range<usize>,
    /// The positions at which a stage may start.
    pub places: Vec<usize>,
    /// The values that are not recomputed.
    pub values: Vec<Span<Value>>,
    labels: Vec<Span<LabelId>>,
}

/// Addresses are recomputed where they are used, since a load or a store does that for nothing.
pub(super) fn is_recomputed(def: &Def) -> bool {
    matches!(def.op, Op::PtrAdd | Op::Scratch(_))
}

impl Body {
    pub fn new(rewrite: &Rewrite, counted: &CountedLoop) -> Body {
        let source = rewrite.source;
        let nodes = counted.body.clone();
        let mut body = Body {
            nodes: nodes.clone(),
            places: Vec::new(),
            values: Vec::new(),
            labels: Vec::new(),
        };
        let mut first = vec![usize::MAX; source.defs.len()];
        let mut last = vec![0; source.defs.len()];
        let mut first_branches = vec![None; source.label_count];
        let mut depth = 0;
        let mut may_cut = true;
        for (position, node) in nodes.clone().zip(&source.nodes[nodes.clone()]) {
            let used = rewrite.used_by(node);
            for value in used.iter() {
                last[value.index()] = position;
            }
            for value in node.defined().iter() {
                first[value.index()] = first[value.index()].min(position);
            }
            match node {
                Node::Def(value) if rewrite.live.contains(*value) => {
                    let def = source.def(*value);
                    if may_cut && depth == 0 && !matches!(def.op, Op::Part(_)) {
                        body.places.push(position);
                    }
                    may_cut &= !def.op.has_effect();
                }
                Node::Def(_) => {}
                Node::Branch { label, .. } => {
                    first_branches[label.index()].get_or_insert(position);
                    for param in rewrite.params_of(*label) {
                        first[param.index()] = first[param.index()].min(position);
                    }
                }
                Node::Label { label, params } => {
                    for param in params.iter() {
                        last[param.index()] = position;
                    }
                    let first = first_branches[label.index()].unwrap_or(position);
                    body.labels.push(Span {
                        subject: *label,
                        first,
                        last: position,
                    });
                }
                Node::LoopStart { .. } => depth += 1,
                Node::LoopEnd { .. } => depth -= 1,
            }
            may_cut &= !counted.params[1..]
                .iter()
                .any(|param| used.contains(&param.value));
        }
        for param in counted.params[1..].iter() {
            last[param.next.index()] = nodes.end;
        }

        let defined = source.nodes[nodes].iter().rev().flat_map(Node::defined);
        for &value in defined.filter(|&&value| rewrite.live.contains(value)) {
            let first = first[value.index()];
            let own_last = last[value.index()];
            if is_recomputed(source.def(value)) {
                for arg in source.def(value).args.iter() {
                    last[arg.index()] = last[arg.index()].max(own_last);
                }
            } else {
                body.values.push(Span {
                    subject: value,
                    first,
                    last: own_last,
                });
            }
        }
        body
    }

    pub fn defines(&self, def: &Def) -> bool {
        !def.op.is_constant() && def.position as usize >= self.nodes.start
    }

    /// The labels at or after `cut` that have a branch before it, with their positions.
    pub fn labels_across(&self, cut: usize) -> impl Iterator<Item = (LabelId, usize)> {
        let later = &self.labels[self.labels.partition_point(|span| span.last < cut)..];
        later
            .iter()
            .filter(move |span| span.first < cut)
            .map(|span| (span.subject, span.last))
    }
}
