//! Replaces divergent branches by lane masks, and skips the code that no lane runs. Takes SSA form.
//!
//! Each label at which lanes wait has a mask of those lanes and a copy of their arguments. See
//! `divergence`.

mod waiting;

use std::collections::{BTreeMap, BTreeSet};

use rustc_hash::FxHashMap;

use super::arrays::stored::StoredArrays;
use super::divergence::Divergence;
use super::memory::{self, Lowering};
use super::rewrite::Rewrite;
use crate::emit::Masks;
use crate::ir::{ArrayId, Binary, Function, LabelId, Node, Op, Type, Value, VarId};
use waiting::Waiting;

/// Up to this cost, running code with no active lane is cheaper than testing for that.
const MAX_UNGUARDED_COST: u32 = 10;
/// The cost of what must not run without an active lane.
const ALWAYS_GUARDED: u32 = MAX_UNGUARDED_COST + 1;

/// A hot routine gets longer code that runs faster.
pub(super) fn run(source: &Function, is_hot: bool) -> Function {
    let mut rewrite = Rewrite::new(source, Masks::Explicit);
    let all_lanes = rewrite.out.boolean(true);
    let mask = rewrite.out.new_variable(all_lanes);
    let divergence = Divergence::new(source, &rewrite.layout);
    let mut pass = Predicate {
        is_hot,
        memory: Lowering::new(&mut rewrite, &divergence, is_hot),
        arrays: StoredArrays::new(&rewrite),
        divergence,
        costs: running_costs(&rewrite),
        mask,
        rewrite,
        may_be_empty: false,
        waiting: BTreeMap::new(),
        open_branches: BTreeSet::new(),
        branches_to: vec![Vec::new(); source.label_count],
        may_arrive_empty: vec![false; source.label_count],
        loops: Vec::new(),
        region_lanes: FxHashMap::default(),
        parts: FxHashMap::default(),
    };
    for (position, node) in source.nodes.iter().enumerate() {
        pass.visit(position, node);
    }
    pass.rewrite.out.finish()
}

/// The cost of the nodes before each position.
fn running_costs(rewrite: &Rewrite) -> Vec<u32> {
    let nodes = &rewrite.source.nodes;
    let mut costs = Vec::with_capacity(nodes.len());
    let mut total = 0;
    for node in nodes {
        costs.push(total);
        total += cost(rewrite, node);
    }
    costs
}

fn cost(rewrite: &Rewrite, node: &Node) -> u32 {
    match node {
        Node::Def(value) if !rewrite.live.contains(*value) => 0,
        Node::Def(value) => match rewrite.source.def(*value).op {
            Op::Read(..) | Op::Gather(..) => ALWAYS_GUARDED,
            Op::Active | Op::Watch(_) | Op::NewArray(_) => 0,
            op if op.is_pure() => 1,
            _ => ALWAYS_GUARDED,
        },
        Node::Branch { .. } | Node::Label { .. } => 1,
        Node::LoopStart { .. } | Node::LoopEnd { .. } => ALWAYS_GUARDED,
    }
}

/// Names the set of branches that are under way. Where it recurs, the same lanes are active again.
#[derive(PartialEq, Eq, Hash)]
struct Region {
    innermost_loop: Option<usize>,
    branch_count: usize,
    latest_branch: Option<usize>,
}

#[derive(Clone, Copy)]
struct ActiveLanes {
    mask: Value,
    may_be_empty: bool,
}

struct Predicate<'a> {
    rewrite: Rewrite<'a>,
    is_hot: bool,
    divergence: Divergence,
    memory: Lowering<'a>,
    arrays: StoredArrays,
    /// See `running_costs`.
    costs: Vec<u32>,
    /// The active lanes.
    mask: VarId,
    /// Whether the code here may run with no active lane.
    may_be_empty: bool,
    /// By the position of the label.
    waiting: BTreeMap<usize, Waiting>,
    /// The positions of branches whose label is still to come.
    open_branches: BTreeSet<usize>,
    /// By label, its members of `open_branches`.
    branches_to: Vec<Vec<usize>>,
    /// By label at which no lanes wait, whether a branch to it may run with no active lane.
    may_arrive_empty: Vec<bool>,
    /// The starts of the open loops.
    loops: Vec<usize>,
    region_lanes: FxHashMap<Region, ActiveLanes>,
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
                    self.may_arrive_empty[label.index()] |= self.may_be_empty;
                    self.rewrite.copy(node);
                }
            }
            Node::Label { label, params } => self.resume(position, *label, params),
            Node::LoopStart { params, inits } => {
                self.note_region();
                let carried = self.carried_by_loop(position);
                let inits = self.rewrite.arguments(params, inits);
                let varies = |param| self.divergence.varies(param);
                self.rewrite.begin_loop(params, &inits, varies, carried);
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
            Op::Read(transfer) => {
                let words = self.memory.read(&mut self.rewrite, value, transfer, mask);
                self.parts.insert(value, words);
            }
            Op::Part(index) => match self.parts.get(&def.args[0]) {
                Some(words) => self.rewrite.bind(value, words[usize::from(index)]),
                None => self.rewrite.copy_def(value),
            },
            Op::Write(transfer) => self.memory.write(&mut self.rewrite, value, transfer, mask),
            Op::Watch(scratch) => self.memory.watch(&mut self.rewrite, value, scratch),
            Op::NewArray(_) => {}
            Op::GetElement(array) => {
                let index = self.rewrite.value(def.args[0]);
                let word = self.arrays.get(&mut self.rewrite.out, array, index);
                self.rewrite.bind(value, word);
            }
            Op::ElementAddress(array) => {
                let index = self.rewrite.value(def.args[0]);
                let address = self.arrays.address(&mut self.rewrite.out, array, index);
                self.rewrite.bind(value, address);
            }
            Op::SetElement(array) => self.set_element(value, array),
            _ => self.rewrite.copy_def(value),
        }
    }

    /// Idle lanes need keep their words only if they will read the array again.
    fn set_element(&mut self, value: Value, array: ArrayId) {
        let args = self.rewrite.operands(value);
        let out = &mut self.rewrite.out;
        let mut mask = args[2];
        if let Some((&nearest, _)) = self.waiting.first_key_value()
            && self.arrays.is_used_after(array, nearest)
        {
            mask = out.binary(Binary::And, mask, out.get(self.mask));
        }
        self.arrays.set(out, array, [args[0], args[1], mask]);
    }

    fn region(&self) -> Region {
        Region {
            innermost_loop: self.loops.last().copied(),
            branch_count: self.open_branches.len(),
            latest_branch: self.open_branches.last().copied(),
        }
    }

    /// Remembers the active lanes, for when the region recurs.
    fn note_region(&mut self) {
        if self.rewrite.out.is_reachable() {
            let lanes = ActiveLanes {
                mask: self.rewrite.out.get(self.mask),
                may_be_empty: self.may_be_empty,
            };
            self.region_lanes.insert(self.region(), lanes);
        }
    }

    fn waiting_at(&mut self, label: LabelId, may_shelve: bool) -> Waiting {
        let position = self.rewrite.layout.label(label);
        let entry = self.waiting.entry(position);
        let waiting =
            entry.or_insert_with(|| Waiting::nobody(&mut self.rewrite, label, may_shelve));
        waiting.clone()
    }

    /// The variables that change when lanes leave the loop at `start` before others do.
    fn carried_by_loop(&mut self, start: usize) -> Vec<VarId> {
        let exits = self.rewrite.layout.exits(self.rewrite.source, start);
        let mut exits: Vec<LabelId> = exits
            .filter(|&label| self.divergence.lanes_wait_at(label))
            .collect();
        if exits.is_empty() {
            return Vec::new();
        }
        exits.sort_unstable();
        exits.dedup();
        let mut carried = vec![self.mask];
        for label in exits {
            let waiting = self.waiting_at(label, self.is_hot);
            carried.extend(waiting.variables());
        }
        carried
    }

    /// Leaves the lanes that take a branch waiting at its label.
    fn park(&mut self, position: usize, label: LabelId, condition: Option<Value>, args: &[Value]) {
        let waiting = self.waiting_at(label, false);
        let args = self.rewrite.arguments(self.rewrite.params_of(label), args);
        let taken = match condition {
            Some(condition) => self.rewrite.value(condition),
            None => self.rewrite.out.boolean(true),
        };
        let out = &mut self.rewrite.out;
        let mask = out.get(self.mask);
        let leaving = out.binary(Binary::And, mask, taken);
        waiting.join(out, leaving, &args);
        let staying = out.binary(Binary::AndNot, mask, taken);
        out.set(self.mask, staying);
        self.may_be_empty = true;
        self.skip_if_empty(position);
    }

    /// Jumps to the nearest waiting lanes if no lane is active and the code up to them is worth
    /// skipping.
    fn skip_if_empty(&mut self, position: usize) {
        let Some((&target, nearest)) = self.waiting.first_key_value() else {
            return;
        };
        let mask = self.rewrite.out.get(self.mask);
        let is_empty = self.rewrite.out.function.word_of(mask) == Some(0);
        if is_empty || self.cost_between(position, target) > MAX_UNGUARDED_COST {
            let label = self.rewrite.label(nearest.label);
            let any_active = self.rewrite.out.any(mask);
            self.rewrite.out.jump_unless(label, any_active);
            self.may_be_empty = false;
        }
    }

    /// Counts neither of the two nodes themselves.
    fn cost_between(&self, earlier: usize, later: usize) -> u32 {
        self.costs[later] - self.costs[earlier + 1]
    }

    /// Places a label, and goes on with the lanes that wait there.
    fn resume(&mut self, position: usize, label: LabelId, params: &[Value]) {
        for branch in std::mem::take(&mut self.branches_to[label.index()]) {
            self.open_branches.remove(&branch);
        }
        let mut merged = self.rewrite.place(label);
        let waiting = self.waiting.remove(&position);
        let same_lanes = self.region_lanes.get(&self.region()).copied();
        let out = &mut self.rewrite.out;
        let may_have_lost_all = waiting.is_some() || self.may_arrive_empty[label.index()];
        self.may_be_empty = may_have_lost_all && !self.waiting.is_empty();
        if let Some(waiting) = waiting {
            out.set(self.mask, out.get(waiting.mask));
            merged = waiting.release(out);
        }
        // The earlier mask has the same lanes, and says more about them: it may be a constant.
        if let Some(lanes) = same_lanes
            && out.is_visible(lanes.mask)
        {
            out.set(self.mask, lanes.mask);
            self.may_be_empty = lanes.may_be_empty;
        }
        self.rewrite.bind_params(params, &merged);
        if self.may_be_empty {
            self.skip_if_empty(position);
        }
    }
}
