//! Chooses the stages that take the least time on a rough model of a CPU.

use std::collections::VecDeque;
use std::ops::Range;

use super::body::{Body, is_recomputed};
use crate::ir::{Binary, Def, Function, Node, Op, Type, Unary, Value};
use crate::passes::rewrite::Rewrite;

/// How many instructions the CPU holds while they wait for operands, and how many it runs in a cycle.
const WINDOW: f32 = 60.0;
const WIDTH: f32 = 3.0;
/// In instructions.
const STORE_COST: f32 = 1.5;
const LOOP_COST: f32 = 12.0;
const LABEL_COST: f32 = 3.0;
/// A body of fewer instructions measures no faster in stages.
const SHORTEST_BODY: f32 = 55.0;
/// Keeps the search linear.
const LONGEST_STAGE: f32 = 300.0;

/// Vector instructions, and cycles until the result is there.
fn instructions_and_latency(def: &Def) -> (f32, f32) {
    match def.op {
        Op::Gather(..) => (24.0, 40.0),
        Op::LoadQuads(_) => (4.0, 10.0),
        Op::Part(_) | Op::Param => (0.0, 0.0),
        _ if !def.varying => (0.3, 1.0),
        Op::Binary(Binary::FDiv) | Op::Unary(Unary::Sqrt) => (2.0, 14.0),
        Op::Fma { .. } | Op::Unary(_) | Op::Compare(_) | Op::Shuffle => (1.0, 4.0),
        Op::Binary(Binary::FMul | Binary::Mul | Binary::Mul16 | Binary::MulHigh16) => (1.0, 3.0),
        _ => (1.0, 2.0),
    }
}

/// A stage as it grows by one node after another.
#[derive(Default)]
struct Stage {
    start: usize,
    instructions: f32,
    loads: f32,
    stores: f32,
    /// When the last result of one iteration is ready.
    latency: f32,
    /// For the operations in the window, the instructions before each and the time at which it starts.
    window: VecDeque<(f32, f32)>,
    /// No later operation starts before this.
    floor: f32,
}

impl Stage {
    fn cycles(&self, overhead: f32) -> f32 {
        let busy = (self.instructions + self.loads + STORE_COST * self.stores + overhead) / WIDTH;
        // The iterations that fit in the window wait at the same time.
        let waiting = self.latency * self.instructions / (self.instructions + WINDOW);
        // Not `hypot`, whose result depends on the host's C library.
        (busy * busy + waiting * waiting).sqrt()
    }
}

struct Model<'a> {
    source: &'a Function,
    body: &'a Body,
    /// By value, the start of the stage that has it, and when it is ready there.
    ready: Vec<(usize, f32)>,
    stage: Stage,
}

impl Model<'_> {
    fn operand(&mut self, value: Value) -> f32 {
        let def = self.source.def(value);
        if self.ready[value.index()].0 != self.stage.start && self.body.defines(def) {
            if is_recomputed(def) {
                self.compute(value);
            } else {
                self.stage.loads += if def.ty == Type::Bool { 2.0 } else { 1.0 };
                self.ready[value.index()] = (self.stage.start, 0.0);
            }
        }
        self.ready[value.index()].1
    }

    fn compute(&mut self, value: Value) {
        let def = self.source.def(value);
        let operands = def
            .args
            .iter()
            .fold(0.0, |latest, &arg| self.operand(arg).max(latest));
        let (instructions, latency) = instructions_and_latency(def);
        let stage = &mut self.stage;
        while let Some(&(_, start)) = stage
            .window
            .front()
            .filter(|oldest| oldest.0 + WINDOW < stage.instructions)
        {
            stage.floor = stage.floor.max(start);
            stage.window.pop_front();
        }
        let start = stage.floor.max(operands);
        stage.window.push_back((stage.instructions, start));
        stage.instructions += instructions;
        stage.latency = stage.latency.max(start + latency);
        self.ready[value.index()] = (stage.start, start + latency);
    }
}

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
    let source = rewrite.source;
    let end = body.nodes.end;
    let live = source.nodes[body.nodes.clone()]
        .iter()
        .flat_map(Node::defined)
        .filter(|&&value| rewrite.live.contains(value));
    if live
        .map(|&value| instructions_and_latency(source.def(value)).0)
        .sum::<f32>()
        < SHORTEST_BODY
    {
        return Vec::new();
    }
    let mut model = Model {
        source,
        body,
        ready: vec![(0, 0.0); source.defs.len()],
        stage: Stage::default(),
    };
    let mut begun = vec![0.0; end + 1];
    let mut ended = vec![Vec::new(); end + 1];
    for span in body.values.iter().filter(|span| span.first < span.last) {
        begun[span.first] += 1.0;
        ended[span.last].push(span.first);
    }
    let mut is_cut = vec![false; end + 1];
    for &place in body.places.iter().chain([&end]) {
        is_cut[place] = true;
    }
    // For each cut, the least time up to it, and the cut before.
    let mut best = vec![(f32::INFINITY, 0); end + 1];
    best[body.nodes.start].0 = 0.0;
    for start in body
        .nodes
        .clone()
        .filter(|&start| is_cut[start] || start == body.nodes.start)
    {
        model.stage = Stage {
            start,
            ..Stage::default()
        };
        let fixed = LOOP_COST + LABEL_COST * body.labels_across(start).count() as f32;
        for (position, node) in (start..end).zip(&source.nodes[start..]) {
            for value in rewrite.used_by(node) {
                let _ = model.operand(value);
            }
            for &value in node
                .defined()
                .iter()
                .filter(|&&value| rewrite.live.contains(value))
            {
                model.compute(value);
            }
            let stage = &mut model.stage;
            stage.stores += begun[position]
                - ended[position]
                    .iter()
                    .filter(|&&first| first >= start)
                    .count() as f32;
            if is_cut[position + 1] {
                let time = best[start].0 + stage.cycles(fixed);
                if time < best[position + 1].0 {
                    best[position + 1] = (time, start);
                }
                if stage.instructions > LONGEST_STAGE {
                    break;
                }
            }
        }
    }
    let cuts = std::iter::successors(Some(end), |&cut| {
        (cut > body.nodes.start).then(|| best[cut].1)
    });
    let mut stages: Vec<Range<usize>> = cuts
        .clone()
        .skip(1)
        .zip(cuts)
        .map(|(start, end)| start..end)
        .collect();
    stages.reverse();
    stages
}
