//! Chooses the stages that take the least time on the `model` of a CPU.

use std::ops::Range;

use super::body::Body;
use super::model::{Cost, Model};
use crate::ir::Node;
use crate::passes::rewrite::Rewrite;

/// A body of fewer instructions measures no faster in stages.
const SHORTEST_BODY: f32 = 55.0;
/// Keeps the search linear.
const LONGEST_STAGE: f32 = 300.0;

/// A stage for each place at which one may start.
pub(super) fn everywhere(body: &Body) -> Vec<Range<usize>> {
    let mut bounds = vec![body.nodes.start];
    bounds.extend(&body.places);
    bounds.push(body.nodes.end);
    bounds.dedup();
    bounds.windows(2).map(|pair| pair[0]..pair[1]).collect()
}

/// Gives fewer than two stages if no cut pays.
pub(super) fn choose(rewrite: &Rewrite, body: &Body) -> Vec<Range<usize>> {
    if instruction_count(rewrite, body) < SHORTEST_BODY {
        return Vec::new();
    }
    let mut search = Search::new(rewrite, body);
    for start in body.nodes.clone() {
        if start == body.nodes.start || search.may_cut[start] {
            search.try_stages_from(start);
        }
    }
    search.fastest_stages()
}

fn instruction_count(rewrite: &Rewrite, body: &Body) -> f32 {
    let source = rewrite.source;
    let nodes = &source.nodes[body.nodes.clone()];
    let defined = nodes.iter().flat_map(Node::defined);
    let live = defined.filter(|&&value| rewrite.live.contains(value));
    let costs = live.map(|&value| Cost::of(source.def(value)));
    costs.map(|cost| cost.instructions).sum()
}

/// The fastest known way to reach a cut.
#[derive(Clone, Copy)]
struct Route {
    cycles: f32,
    previous_cut: usize,
}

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
        let unreached = Route {
            cycles: f32::INFINITY,
            previous_cut: 0,
        };
        let mut search = Search {
            rewrite,
            body,
            model: Model::new(rewrite.source, body),
            may_cut: vec![false; positions],
            spans_begun: vec![0.0; positions],
            spans_ended: vec![Vec::new(); positions],
            best: vec![unreached; positions],
        };
        for span in body.values.iter().filter(|span| span.first < span.last) {
            search.spans_begun[span.first] += 1.0;
            search.spans_ended[span.last].push(span.first);
        }
        for &place in &body.places {
            search.may_cut[place] = true;
        }
        search.may_cut[body.nodes.end] = true;
        search.best[body.nodes.start].cycles = 0.0;
        search
    }

    /// Grows a stage from `start`, and offers it as the route to each cut that it reaches.
    fn try_stages_from(&mut self, start: usize) {
        self.model.begin_stage(start);
        for position in start..self.body.nodes.end {
            self.grow_stage(start, position);
            let cut = position + 1;
            if !self.may_cut[cut] {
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
        for value in self.rewrite.used_by(node) {
            self.model.import(value);
        }
        for value in self.rewrite.live.among(node.defined()) {
            self.model.compute(value);
        }
        // A value whose whole span is in the stage needs no store.
        let ended = &self.spans_ended[position];
        let enclosed = ended.iter().filter(|&&first| first >= start).count();
        self.model.stage.stores += self.spans_begun[position] - enclosed as f32;
    }

    fn fastest_stages(&self) -> Vec<Range<usize>> {
        let mut stages = Vec::new();
        let mut end = self.body.nodes.end;
        while end > self.body.nodes.start {
            let start = self.best[end].previous_cut;
            stages.push(start..end);
            end = start;
        }
        stages.reverse();
        stages
    }
}
