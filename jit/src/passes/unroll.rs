//! Unrolls short loops whose trip count is a constant. Takes SSA form.
//!
//! The count comes from running the loop's counters on constants. Iterations are peeled and the
//! loop is kept after them, so a wrong count costs only size: with the right one, the loop is
//! unreachable and the emitter drops it.

use std::ops::Range;

use rustc_hash::{FxHashMap, FxHashSet};

use super::rewrite::Rewrite;
use crate::emit::Masks;
use crate::eval;
use crate::ir::{Function, LANES, Node, Op, Value};

/// How far loops may grow. Nodes are counted before folding, which removes most of a short body's.
#[derive(Clone, Copy)]
pub(super) struct Limits {
    trips: usize,
    /// The most nodes that one loop may grow to.
    loop_nodes: usize,
    /// The same, for a loop that indexes a private array, which may then move to registers.
    indexing_loop_nodes: usize,
    /// The most nodes that all peeled copies may add, which bounds nests.
    added_nodes: usize,
    /// A loop's size includes the growth of the loops inside it.
    counts_nests: bool,
}

impl Limits {
    pub const FIRST: Limits = Limits {
        trips: 32,
        loop_nodes: 640,
        indexing_loop_nodes: 640,
        added_nodes: 4096,
        counts_nests: false,
    };
    /// Stages are short, so the code need not stay in the nearest cache. Longer loops are staged as loops.
    pub const STAGED: Limits = Limits {
        trips: 64,
        loop_nodes: 2500,
        indexing_loop_nodes: 8000,
        added_nodes: 16_000,
        counts_nests: true,
    };
    pub const HOT: Limits = Limits {
        trips: 256,
        loop_nodes: 1200,
        indexing_loop_nodes: 8000,
        added_nodes: 60_000,
        counts_nests: true,
    };
}

/// Counters and their tests are shallow expressions.
const MAX_EXPRESSION_DEPTH: u32 = 4;

/// Gives `None` if there is no loop to unroll.
pub(super) fn run(source: &Function, limits: Limits) -> Option<Function> {
    let mut unroller = Unroller {
        rewrite: Rewrite::new(source, Masks::Implicit),
        limits,
        budget: limits.added_nodes,
        nested_nodes: FxHashMap::default(),
    };
    if !unroller.has_work() {
        return None;
    }
    unroller.copy_range(0..source.nodes.len());
    Some(unroller.rewrite.out.finish())
}

struct Unroller<'a> {
    rewrite: Rewrite<'a>,
    limits: Limits,
    /// What is left of the nodes that may be added.
    budget: usize,
    /// By a loop's start, the nodes in one trip once the loops inside it are unrolled.
    nested_nodes: FxHashMap<usize, usize>,
}

/// The first branch that leaves a loop.
struct ExitTest {
    condition: Value,
    /// No control flow comes before it in the loop.
    is_always_reached: bool,
}

/// A loop's parameters in one iteration.
struct Iteration<'a> {
    params: &'a [Value],
    /// For each parameter, its value if that is a known constant.
    words: Vec<Option<u32>>,
}

impl<'a> Unroller<'a> {
    /// Measures the loops from the innermost out, so that those come first when room is short.
    fn has_work(&mut self) -> bool {
        let mut has_work = false;
        // Each with the nodes that unrolling adds inside it.
        let mut open: Vec<(usize, usize)> = Vec::new();
        for (position, node) in self.rewrite.source.nodes.iter().enumerate() {
            if let Node::LoopStart { .. } = node {
                open.push((position, 0));
            } else if let Node::LoopEnd { .. } = node {
                let (start, added) = open.pop().expect("loops nest");
                let nodes = position - start + added;
                self.nested_nodes.insert(start, nodes);
                let trips = self.trip_count(start);
                has_work |= trips.is_some();
                if self.limits.counts_nests
                    && let Some((_, outer_added)) = open.last_mut()
                {
                    *outer_added += added + nodes * trips.unwrap_or(0).saturating_sub(1);
                }
            }
        }
        has_work
    }

    /// Whether an index into a private array changes from one trip to the next.
    fn indexes_array(&self, start: usize, end: usize) -> bool {
        let source = self.rewrite.source;
        if source.array_lengths.is_empty() {
            return false;
        }
        let mut changing: FxHashSet<Value> =
            source.nodes[start].defined().iter().copied().collect();
        for node in &source.nodes[start..end] {
            let &Node::Def(value) = node else { continue };
            let def = source.def(value);
            let changes = |arg: &Value| changing.contains(arg);
            match def.op {
                Op::GetElement(_) | Op::SetElement(_) if changes(&def.args[0]) => return true,
                Op::Binary(_) if def.args.iter().any(changes) => {
                    changing.insert(value);
                }
                _ => {}
            }
        }
        false
    }

    /// It recurses only to peel, which the budget bounds however deep loops nest.
    fn copy_range(&mut self, range: Range<usize>) {
        let nodes = &self.rewrite.source.nodes;
        let mut position = range.start;
        while position < range.end {
            let node = &nodes[position];
            if let Node::LoopStart { params, inits } = node {
                let is_open = self.peel_and_open(position, params, inits);
                if !is_open {
                    position = self.rewrite.layout.loop_end(position);
                }
            } else {
                self.rewrite.copy(node);
            }
            position += 1;
        }
    }

    /// Peels the loop at `start` if it is short, and opens it for the iterations that may be left.
    /// Returns false, with no loop open, if nothing reaches those.
    fn peel_and_open(&mut self, start: usize, params: &'a [Value], inits: &[Value]) -> bool {
        if !self.rewrite.out.is_reachable() {
            return false;
        }
        let source = self.rewrite.source;
        let mut values = self.rewrite.arguments(params, inits);
        if let Some(trips) = self.trip_count(start)
            && let Some(back_edge) = self.rewrite.layout.back_edge(source, start)
        {
            let end = self.rewrite.layout.loop_end(start);
            self.budget -= trips * (end - start);
            // The last copy runs only as far as the exit.
            for _ in 0..=trips {
                self.rewrite.bind_params(params, &values);
                self.copy_range(start + 1..end);
                values = self.rewrite.arguments(params, back_edge);
            }
        }
        if !self.rewrite.out.is_reachable() {
            return false;
        }
        let varies = |_| true;
        self.rewrite.begin_loop(params, &values, varies, Vec::new());
        true
    }

    /// How often the back edge is taken before the first exit test holds, if a loop starts at
    /// `start` and that is few enough times.
    fn trip_count(&mut self, start: usize) -> Option<usize> {
        let source = self.rewrite.source;
        let Node::LoopStart { params, inits } = &source.nodes[start] else {
            return None;
        };
        let back_edge = self.rewrite.layout.back_edge(source, start)?;
        let end = self.rewrite.layout.loop_end(start);
        let exit = self.exit_test(start, end)?;
        let limits = self.limits;
        let nodes = self.nested_nodes[&start];
        let may_grow_more = limits.indexing_loop_nodes > limits.loop_nodes
            && nodes <= limits.indexing_loop_nodes
            && self.indexes_array(start, end);
        let most_nodes = if may_grow_more {
            limits.indexing_loop_nodes
        } else {
            limits.loop_nodes
        };
        let most_trips = limits.trips.min(most_nodes.min(self.budget) / nodes);
        // A loop of one trip grows by nothing.
        let most_trips = most_trips.max(usize::from(self.budget >= end - start));

        let first_words = inits.iter().map(|&init| self.known_before_loop(init));
        let mut iteration = Iteration {
            params,
            words: first_words.collect(),
        };
        for trips in 0..=most_trips {
            let leaves = self.simulate(exit.condition, &iteration, MAX_EXPRESSION_DEPTH)? != 0;
            if leaves {
                // Peeling no trip is free, which is fair only if the exit surely ends the copy.
                return (trips > 0 || exit.is_always_reached).then_some(trips);
            }
            iteration.words = back_edge
                .iter()
                .map(|&arg| self.simulate(arg, &iteration, MAX_EXPRESSION_DEPTH))
                .collect();
        }
        None
    }

    /// Gives `None` if the loop has no exit, or its first has no condition.
    fn exit_test(&self, start: usize, end: usize) -> Option<ExitTest> {
        let mut is_always_reached = true;
        for node in &self.rewrite.source.nodes[start + 1..end] {
            match node {
                Node::Def(_) => {}
                Node::Branch {
                    label, condition, ..
                } if self.rewrite.layout.label(*label) > end => {
                    return condition.map(|condition| ExitTest {
                        condition,
                        is_always_reached,
                    });
                }
                _ => is_always_reached = false,
            }
        }
        None
    }

    fn known_before_loop(&mut self, value: Value) -> Option<u32> {
        let mapped = self.rewrite.value(value);
        self.rewrite.out.function.word_of(mapped)
    }

    /// The word that `value` has in this iteration, if at most `depth` levels of operations give it
    /// from constants.
    fn simulate(&mut self, value: Value, iteration: &Iteration, depth: u32) -> Option<u32> {
        let def = self.rewrite.source.def(value);
        if def.op.is_constant() {
            return self.known_before_loop(value);
        }
        let first_in_loop = *iteration.params.first()?;
        if value < first_in_loop {
            return self.known_before_loop(value);
        }
        if def.op == Op::Param {
            let index = iteration.params.iter().position(|&param| param == value)?;
            return iteration.words[index];
        }
        let mut operands = [[0; LANES]; 3];
        for (lanes, &arg) in operands.iter_mut().zip(&def.args) {
            let depth_left = depth.checked_sub(1)?;
            let word = self.simulate(arg, iteration, depth_left)?;
            *lanes = [word; LANES];
        }
        let [a, b, c] = &operands;
        let result = eval::apply(def.op, a, b, c)?;
        Some(result[0])
    }
}
