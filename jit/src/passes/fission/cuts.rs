//! Chooses the stages that take the least time on the `model` of a CPU.

use std::ops::Range;

use super::body::Body;
use super::model::{Cost, Model};
use crate::ir::{Node, Op};
use crate::passes::rewrite::Rewrite;

/// A body of fewer instructions measures no faster in stages.
const SHORTEST_BODY: f32 = 55.0;
/// Keeps the search linear.
const LONGEST_STAGE: f32 = 300.0;
/// A body with more places than this tries only every second, and so on.
const PLACES_FOR_EACH_STRIDE: usize = 600;
const LONGEST_STRIDE: usize = 8;

/// A stage for each place at which one may start.
pub(super) fn everywhere(body: &Body) -> Vec<Range<usize>> {
    let mut bounds = vec![body.nodes.start, body.nodes.end];
    bounds.extend(&body.places);
    for inner in &body.loops {
        bounds.extend([inner.start, inner.end]);
    }
    bounds.sort_unstable();
    bounds.dedup();
    bounds.windows(2).map(|pair| pair[0]..pair[1]).collect()
}

/// Gives fewer than two stages if no cut pays.
pub(super) fn choose(rewrite: &Rewrite, body: &Body) -> Vec<Range<usize>> {
    Search::new(rewrite, body).stages_of(body.nodes.clone())
}

/// The fastest known way to reach a cut.
#[derive(Clone, Copy)]
struct Route {
    cycles: f32,
    previous_cut: usize,
}

const UNREACHED: Route = Route {
    cycles: f32::INFINITY,
    previous_cut: 0,
};

/// Finds the shortest path through the body, from cut to cut. Its tables are by position.
struct Search<'a> {
    rewrite: &'a Rewrite<'a>,
    body: &'a Body,
    model: Model<'a>,
    /// Whether a stage may end just before the node.
    may_cut: Vec<bool>,
    /// How many values the node gives that later ones need.
    spans_begun: Vec<f32>,
    /// Where each value was given that the node is the last to need.
    spans_ended: Vec<Vec<usize>>,
    best: Vec<Route>,
}

impl<'a> Search<'a> {
    fn new(rewrite: &'a Rewrite<'a>, body: &'a Body) -> Self {
        let positions = body.nodes.end + 1;
        let mut search = Search {
            rewrite,
            body,
            model: Model::new(rewrite.source, body),
            may_cut: vec![false; positions],
            spans_begun: vec![0.0; positions],
            spans_ended: vec![Vec::new(); positions],
            best: vec![UNREACHED; positions],
        };
        for span in body.values.iter().filter(|span| span.first < span.last) {
            search.spans_begun[span.first] += 1.0;
            search.spans_ended[span.last].push(span.first);
        }
        // Neighbouring places differ little, and the search takes time for each.
        let stride = body.places.len().div_ceil(PLACES_FOR_EACH_STRIDE);
        for (index, &place) in body.places.iter().enumerate() {
            let op = rewrite.source.op_of(&rewrite.source.nodes[place]);
            let is_gather = matches!(op, Some(Op::Gather(..)));
            search.may_cut[place] = is_gather || index % stride.min(LONGEST_STRIDE) == 0;
        }
        search
    }

    /// For the body, or that of a loop in it. An inner loop either has stages of its own, or lies whole in one.
    fn stages_of(&mut self, nodes: Range<usize>) -> Vec<Range<usize>> {
        if self.instruction_count(nodes.clone()) < SHORTEST_BODY {
            return vec![nodes];
        }
        let mut stages = Vec::new();
        let mut start = nodes.start;
        for inner in self.body.loops_directly_in(nodes.clone()) {
            let inner_stages = self.stages_of(inner.clone());
            if inner_stages.len() < 2 {
                self.may_cut[inner].fill(false);
                continue;
            }
            stages.extend(self.fastest_stages(start..inner.start));
            stages.extend(inner_stages);
            start = inner.end;
        }
        stages.extend(self.fastest_stages(start..nodes.end));
        stages
    }

    fn instruction_count(&self, nodes: Range<usize>) -> f32 {
        let source = self.rewrite.source;
        let defined = source.nodes[nodes].iter().flat_map(Node::defined);
        let live = defined.filter(|&&value| self.rewrite.live.contains(value));
        let costs = live.map(|&value| Cost::of(source.def(value)));
        costs.map(|cost| cost.instructions).sum()
    }

    fn fastest_stages(&mut self, nodes: Range<usize>) -> Vec<Range<usize>> {
        self.best[nodes.start..=nodes.end].fill(UNREACHED);
        self.best[nodes.start].cycles = 0.0;
        for start in nodes.clone() {
            if start == nodes.start || self.may_cut[start] {
                self.try_stages_in(start..nodes.end);
            }
        }
        let mut stages = Vec::new();
        let mut end = nodes.end;
        while end > nodes.start {
            let start = self.best[end].previous_cut;
            stages.push(start..end);
            end = start;
        }
        stages.reverse();
        stages
    }

    /// Grows a stage from the first of the nodes, and offers it as the route to each cut that it reaches.
    fn try_stages_in(&mut self, nodes: Range<usize>) {
        let start = nodes.start;
        self.model.begin_stage(start);
        for position in nodes.clone() {
            self.grow_stage(start, position);
            let cut = position + 1;
            if !self.may_cut[cut] && cut != nodes.end {
                continue;
            }
            let cycles = self.best[start].cycles + self.model.stage.cycles();
            if cycles < self.best[cut].cycles {
                self.best[cut] = Route {
                    cycles,
                    previous_cut: start,
                };
            }
            if self.model.stage.instructions > LONGEST_STAGE {
                break;
            }
        }
    }

    fn grow_stage(&mut self, start: usize, position: usize) {
        let node = &self.rewrite.source.nodes[position];
        if !self.body.is_rare[position] {
            for value in self.rewrite.used_by(node) {
                self.model.import(value);
            }
            for value in self.rewrite.live.among(node.defined()) {
                self.model.compute(value);
            }
        }
        // A value whose whole span is in the stage needs no store.
        let ended = &self.spans_ended[position];
        let enclosed = ended.iter().filter(|&&first| first >= start).count();
        self.model.stage.stores += self.spans_begun[position] - enclosed as f32;
    }
}
