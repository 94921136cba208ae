//! Replaces divergent branches by lane masks, and skips the code that no lane runs. Takes SSA form.
//!
//! Each label at which lanes wait has a mask of those lanes and a copy of their arguments. See `divergence`.

use std::collections::{BTreeMap, BTreeSet};

use rustc_hash::FxHashMap;

use super::divergence::Divergence;
use super::memory;
use super::rewrite::Rewrite;
use crate::ir::{Binary, Function, LabelId, Node, Op, Type, Value, VarId};

/// Up to this cost, running code with no active lane is cheaper than testing for that.
const MAX_UNGUARDED_COST: u32 = 10;

pub(super) fn run(source: &Function) -> Function {
    let mut rewrite = Rewrite::new(source, true);
    let all_lanes = rewrite.out.boolean(true);
    let mut pass = Predicate {
        divergence: Divergence::new(source, &rewrite.layout),
        costs: running_costs(&rewrite),
        mask: rewrite.out.new_variable(all_lanes),
        rewrite,
        may_be_empty: false,
        waiting: BTreeMap::new(),
        open_branches: BTreeSet::new(),
        branches_to: vec![Vec::new(); source.label_count],
        loops: Vec::new(),
        region_masks: FxHashMap::default(),
        parts: FxHashMap::default(),
    };
    for (position, node) in source.nodes.iter().enumerate() {
        pass.visit(position, node);
    }
    pass.rewrite.out.finish()
}

/// The cost of the nodes before each position. What must not run without an active lane is too dear.
fn running_costs(rewrite: &Rewrite) -> Vec<u32> {
    let cost = |node: &Node| match node {
        Node::Def(value) if !rewrite.live.contains(*value) => 0,
        Node::Def(value) => match rewrite.source.def(*value).op {
            Op::Read(..) | Op::Gather(..) => MAX_UNGUARDED_COST + 1,
            Op::Active => 0,
            op if op.is_pure() => 1,
            _ => MAX_UNGUARDED_COST + 1,
        },
        Node::Branch { .. } | Node::Label { .. } => 1,
        Node::LoopStart { .. } | Node::LoopEnd { .. } => MAX_UNGUARDED_COST + 1,
    };
    let mut total = 0;
    rewrite
        .source
        .nodes
        .iter()
        .map(|node| (total, total += cost(node)).0)
        .collect()
}

/// The lanes that wait at one label.
#[derive(Clone)]
struct Waiting {
    label: LabelId,
    mask: VarId,
    args: Vec<VarId>,
}

/// Names the set of branches that are under way. Where it recurs, the same lanes are active again.
type Region = (Option<usize>, usize, Option<usize>);

struct Predicate<'a> {
    rewrite: Rewrite<'a>,
    divergence: Divergence,
    costs: Vec<u32>,
    mask: VarId,
    may_be_empty: bool,
    /// By the position of the label.
    waiting: BTreeMap<usize, Waiting>,
    /// The positions of branches whose label is still to come.
    open_branches: BTreeSet<usize>,
    branches_to: Vec<Vec<usize>>,
    loops: Vec<usize>,
    region_masks: FxHashMap<Region, (Value, bool)>,
    /// The words of each lowered `Read`.
    parts: FxHashMap<Value, memory::Words>,
}

impl<'a> Predicate<'a> {
    fn visit(&mut self, position: usize, node: &'a Node) {
        match node {
            Node::Def(value) => self.lower_def(*value),
            Node::Branch {
                label,
                condition,
                args,
            } => {
                self.note_region();
                self.open_branches.insert(position);
                self.branches_to[label.index()].push(position);
                if self.divergence.lanes_wait_at(*label) {
                    self.park(position, *label, *condition, args);
                } else {
                    self.rewrite.copy(node);
                }
            }
            Node::Label { label, params } => self.resume(position, *label, params),
            Node::LoopStart { params, inits } => {
                self.note_region();
                let carried = self.carried_by_loop(position);
                let inits = self.rewrite.arguments(params, inits);
                self.rewrite.begin_loop(
                    params,
                    &inits,
                    |param| self.divergence.varies(param),
                    carried,
                );
                self.loops.push(position);
            }
            Node::LoopEnd { .. } => {
                self.loops.pop();
                self.rewrite.copy(node);
            }
        }
    }

    fn lower_def(&mut self, value: Value) {
        if !self.rewrite.live.contains(value) {
            return;
        }
        let def = self.rewrite.source.def(value);
        assert!(
            def.ty != Type::Ptr || !self.divergence.varies(value),
            "a pointer differs between lanes"
        );
        let mask = self.rewrite.out.get(self.mask);
        match def.op {
            Op::Active => self.rewrite.bind(value, mask),
            Op::Read(place, words) => {
                let args = self.rewrite.operands(value);
                self.parts.insert(
                    value,
                    memory::read(&mut self.rewrite.out, place, words, &args),
                );
            }
            Op::Part(index) if self.parts.contains_key(&def.args[0]) => {
                self.rewrite
                    .bind(value, self.parts[&def.args[0]][usize::from(index)]);
            }
            Op::Write(bytes) => {
                let args = self.rewrite.operands(value);
                memory::write(&mut self.rewrite.out, bytes, &args, mask);
            }
            _ => self.rewrite.copy_def(value),
        }
    }

    fn region(&self) -> Region {
        (
            self.loops.last().copied(),
            self.open_branches.len(),
            self.open_branches.last().copied(),
        )
    }

    fn note_region(&mut self) {
        if self.rewrite.out.is_reachable() {
            self.region_masks.insert(
                self.region(),
                (self.rewrite.out.get(self.mask), self.may_be_empty),
            );
        }
    }

    fn waiting_at(&mut self, label: LabelId) -> Waiting {
        let rewrite = &mut self.rewrite;
        let entry = self
            .waiting
            .entry(rewrite.layout.label(label))
            .or_insert_with(|| {
                let params = rewrite.params_of(label);
                let nobody = rewrite.out.boolean(false);
                let args = rewrite.live.filter(params, params).map(|param| {
                    let undefined = rewrite.out.undef(rewrite.source.def(param).ty);
                    rewrite.out.new_variable(undefined)
                });
                Waiting {
                    label,
                    args: args.collect(),
                    mask: rewrite.out.new_variable(nobody),
                }
            });
        entry.clone()
    }

    fn carried_by_loop(&mut self, start: usize) -> Vec<VarId> {
        let exits = self.rewrite.layout.exits(self.rewrite.source, start);
        let mut exits: Vec<LabelId> = exits
            .filter(|&label| self.divergence.lanes_wait_at(label))
            .collect();
        exits.sort_unstable_by_key(|label| label.0);
        exits.dedup();
        let mut carried = if exits.is_empty() {
            Vec::new()
        } else {
            vec![self.mask]
        };
        for label in exits {
            let waiting = self.waiting_at(label);
            carried.push(waiting.mask);
            carried.extend(waiting.args);
        }
        carried
    }

    /// Leaves the lanes that take a branch waiting at its label.
    fn park(&mut self, position: usize, label: LabelId, condition: Option<Value>, args: &[Value]) {
        let waiting = self.waiting_at(label);
        let args = self.rewrite.arguments(self.rewrite.params_of(label), args);
        let taken = match condition {
            Some(condition) => self.rewrite.value(condition),
            None => self.rewrite.out.boolean(true),
        };
        let out = &mut self.rewrite.out;
        let mask = out.get(self.mask);
        let earlier = out.get(waiting.mask);
        let leaving = out.binary(Binary::And, mask, taken);
        let is_first = out.function.word_of(earlier) == Some(0);
        for (&var, arg) in waiting.args.iter().zip(args) {
            let merged = if is_first {
                arg
            } else {
                out.select(leaving, arg, out.get(var))
            };
            out.set(var, merged);
        }
        let all_waiting = out.binary(Binary::Or, earlier, leaving);
        let staying = out.binary(Binary::AndNot, mask, taken);
        out.set(waiting.mask, all_waiting);
        out.set(self.mask, staying);
        self.may_be_empty = true;
        self.skip_if_empty(position);
    }

    /// Jumps to the nearest waiting lanes if no lane is active and the code up to them is worth skipping.
    fn skip_if_empty(&mut self, position: usize) {
        let Some((&target, nearest)) = self.waiting.first_key_value() else {
            return;
        };
        let mask = self.rewrite.out.get(self.mask);
        let is_empty = self.rewrite.out.function.word_of(mask) == Some(0);
        if is_empty || self.costs[target] - self.costs[position + 1] > MAX_UNGUARDED_COST {
            let label = self.rewrite.label(nearest.label);
            let out = &mut self.rewrite.out;
            let any = out.emit(Op::Any, Type::Bool, &[mask]);
            let none = out.not(any);
            out.branch(label, Some(none), Vec::new());
            self.may_be_empty = false;
        }
    }

    fn resume(&mut self, position: usize, label: LabelId, params: &[Value]) {
        for branch in std::mem::take(&mut self.branches_to[label.index()]) {
            self.open_branches.remove(&branch);
        }
        let mut merged = self.rewrite.place(label);
        let waiting = self.waiting.remove(&position);
        let same_lanes = self.region_masks.get(&self.region()).copied();
        let out = &mut self.rewrite.out;
        self.may_be_empty = !self.waiting.is_empty();
        if let Some(waiting) = waiting {
            merged = waiting.args.iter().map(|&var| out.get(var)).collect();
            out.set(self.mask, out.get(waiting.mask));
            for &var in waiting.args.iter().chain([&waiting.mask]) {
                out.retire(var);
            }
        }
        if let Some((mask, may_be_empty)) = same_lanes.filter(|&(mask, _)| out.is_visible(mask)) {
            out.set(self.mask, mask);
            self.may_be_empty = may_be_empty;
        }
        self.rewrite.bind_params(params, &merged);
        if self.may_be_empty {
            self.skip_if_empty(position);
        }
    }
}
