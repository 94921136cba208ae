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
    /// Each from its first branch to the label itself, in the order of the labels.
    labels: Vec<Span<LabelId>>,
}

/// Addresses are recomputed where they are used, since a load or a store does that for nothing.
pub(super) fn is_recomputed(def: &Def) -> bool {
    matches!(def.op, Op::PtrAdd | Op::Scratch(_))
}

impl Body {
    pub fn new(rewrite: &Rewrite, counted: &CountedLoop) -> Body {
        let mut survey = Survey::new(rewrite, counted);
        for position in counted.body.clone() {
            survey.visit(position);
        }
        for param in counted.other_params() {
            survey.last[param.next.index()] = counted.body.end;
        }
        let values = survey.kept_values();
        Body {
            nodes: counted.body.clone(),
            places: survey.places,
            values,
            labels: survey.labels,
        }
    }

    pub fn defines(&self, def: &Def) -> bool {
        !def.op.is_constant() && def.position as usize >= self.nodes.start
    }

    /// The labels at or after `cut` that have a branch before it.
    pub fn labels_across(&self, cut: usize) -> impl Iterator<Item = LabelId> {
        let earlier = self.labels.partition_point(|span| span.last < cut);
        self.labels[earlier..]
            .iter()
            .filter(move |span| span.first < cut)
            .map(|span| span.subject)
    }
}

/// What one walk over the body learns.
struct Survey<'a> {
    rewrite: &'a Rewrite<'a>,
    counted: &'a CountedLoop,
    /// By value, the position that first gives it. For a label's parameter that is a branch.
    first: Vec<usize>,
    /// By value, the last position that needs it.
    last: Vec<usize>,
    /// By label.
    first_branches: Vec<Option<usize>>,
    /// How many inner loops are open.
    depth: usize,
    /// False after an effect, or a use of what the previous iteration left. Those keep their order,
    /// so they all belong to the last stage.
    may_cut: bool,
    places: Vec<usize>,
    labels: Vec<Span<LabelId>>,
}

impl<'a> Survey<'a> {
    fn new(rewrite: &'a Rewrite<'a>, counted: &'a CountedLoop) -> Self {
        let source = rewrite.source;
        Survey {
            rewrite,
            counted,
            first: vec![usize::MAX; source.defs.len()],
            last: vec![0; source.defs.len()],
            first_branches: vec![None; source.label_count],
            depth: 0,
            may_cut: true,
            places: Vec::new(),
            labels: Vec::new(),
        }
    }

    fn visit(&mut self, position: usize) {
        let rewrite = self.rewrite;
        let node = &rewrite.source.nodes[position];
        let used = rewrite.used_by(node);
        self.note_needed(&used, position);
        self.note_given(node.defined(), position);
        match node {
            Node::Def(value) if rewrite.live.contains(*value) => {
                let op = rewrite.source.def(*value).op;
                if self.may_cut && self.depth == 0 && !matches!(op, Op::Part(_)) {
                    self.places.push(position);
                }
                self.may_cut &= !op.has_effect();
            }
            Node::Def(_) => {}
            Node::Branch { label, .. } => {
                self.first_branches[label.index()].get_or_insert(position);
                self.note_given(rewrite.params_of(*label), position);
            }
            Node::Label { label, params } => {
                self.note_needed(params, position);
                self.labels.push(Span {
                    subject: *label,
                    first: self.first_branches[label.index()].unwrap_or(position),
                    last: position,
                });
            }
            Node::LoopStart { .. } => self.depth += 1,
            Node::LoopEnd { .. } => self.depth -= 1,
        }
        let carried = self.counted.other_params();
        self.may_cut &= !carried.iter().any(|param| used.contains(&param.value));
    }

    fn note_given(&mut self, values: &[Value], position: usize) {
        for value in values {
            let first = &mut self.first[value.index()];
            *first = position.min(*first);
        }
    }

    fn note_needed(&mut self, values: &[Value], position: usize) {
        for value in values {
            let last = &mut self.last[value.index()];
            *last = position.max(*last);
        }
    }

    /// Goes backward, since a recomputed value keeps its operands for as long as it is needed.
    fn kept_values(&mut self) -> Vec<Span<Value>> {
        let rewrite = self.rewrite;
        let nodes = &rewrite.source.nodes[self.counted.body.clone()];
        let mut spans = Vec::new();
        for node in nodes.iter().rev() {
            for value in rewrite.live.among(node.defined()) {
                let def = rewrite.source.def(value);
                let last = self.last[value.index()];
                if is_recomputed(def) {
                    self.note_needed(&def.args, last);
                } else {
                    spans.push(Span {
                        subject: value,
                        first: self.first[value.index()],
                        last,
                    });
                }
            }
        }
        spans
    }
}
