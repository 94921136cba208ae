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
    /// The bodies of the inner loops that may have stages, each with its back edge, in the order of their starts.
    pub loops: Vec<Range<usize>>,
    /// By position, whether the node seldom runs.
    pub is_rare: Vec<bool>,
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
        survey.loops.sort_unstable_by_key(|inner| inner.start);
        Body {
            nodes: counted.body.clone(),
            places: survey.places,
            loops: survey.loops,
            is_rare: survey.is_rare,
            values,
            labels: survey.labels,
        }
    }

    pub fn defines(&self, def: &Def) -> bool {
        !def.op.is_constant() && def.position as usize >= self.nodes.start
    }

    /// The inner loops that start after the first of these nodes, and lie in no other that does.
    pub fn loops_directly_in(&self, nodes: Range<usize>) -> Vec<Range<usize>> {
        let mut found: Vec<Range<usize>> = Vec::new();
        let earlier = self
            .loops
            .partition_point(|inner| inner.start <= nodes.start);
        for inner in self.loops[earlier..]
            .iter()
            .take_while(|inner| inner.start < nodes.end)
        {
            if found
                .last()
                .is_none_or(|previous| previous.end <= inner.start)
            {
                found.push(inner.clone());
            }
        }
        found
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
    /// The bodies of the inner loops that are open, outermost first.
    open_loops: Vec<Range<usize>>,
    loops: Vec<Range<usize>>,
    /// How many asides are open.
    asides: usize,
    is_on_rare_path: bool,
    is_rare: Vec<bool>,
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
            open_loops: Vec::new(),
            loops: Vec::new(),
            asides: 0,
            is_on_rare_path: false,
            is_rare: vec![false; source.nodes.len()],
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
                if self.may_cut_here() && !matches!(op, Op::Part(_)) {
                    self.places.push(position);
                }
                match op {
                    Op::BeginAside => self.asides += 1,
                    Op::EndAside => self.asides = self.asides.saturating_sub(1),
                    _ => self.may_cut &= self.asides > 0 || !op.has_effect(),
                }
            }
            Node::Def(_) => {}
            Node::Branch { label, .. } => {
                // A branch out of a loop is under way in all its stages, while other records go round.
                let target = rewrite.layout.label(*label);
                let left = self.open_loops.iter().find(|open| open.end <= target);
                let start = left.map_or(position, |open| open.start - 1);
                let first = self.first_branches[label.index()].get_or_insert(start);
                *first = start.min(*first);
                self.note_given(rewrite.params_of(*label), position);
            }
            Node::Label { label, params } => {
                self.is_on_rare_path = rewrite.source.is_rare(*label);
                self.note_needed(params, position);
                self.labels.push(Span {
                    subject: *label,
                    first: self.first_branches[label.index()].unwrap_or(position),
                    last: position,
                });
            }
            Node::LoopStart { params, .. } => {
                let back_edge = rewrite.layout.loop_end(position);
                self.note_needed(params, back_edge);
                self.open_loops.push(position + 1..back_edge + 1);
            }
            Node::LoopEnd { .. } => {}
        }
        self.is_rare[position] = self.is_on_rare_path;
        let carried = self.counted.other_params();
        self.may_cut &= !carried.iter().any(|param| used.contains(&param.value));
        if let Node::LoopEnd { .. } = node {
            self.close_loop();
        }
    }

    fn may_cut_here(&self) -> bool {
        self.may_cut && self.asides == 0 && !self.is_on_rare_path
    }

    /// A loop that must keep its order has no stages, nor has any inside it.
    fn close_loop(&mut self) {
        let inner = self.open_loops.pop().expect("loops nest");
        if self.may_cut_here() {
            self.loops.push(inner);
            return;
        }
        let outside = self.places.partition_point(|&place| place < inner.start);
        self.places.truncate(outside);
        while self
            .loops
            .pop_if(|nested| nested.start > inner.start)
            .is_some()
        {}
    }

    fn note_given(&mut self, values: &[Value], position: usize) {
        for value in values {
            let first = &mut self.first[value.index()];
            *first = position.min(*first);
        }
    }

    fn note_needed(&mut self, values: &[Value], position: usize) {
        for value in values {
            // A loop that began after it was given needs it again in each trip.
            let first = self.first[value.index()];
            let repeating = self.open_loops.iter().find(|open| open.start > first);
            let until = repeating.map_or(position, |open| open.end - 1);
            let last = &mut self.last[value.index()];
            *last = until.max(*last);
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
