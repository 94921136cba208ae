//! Where each virtual register is live and used, in the order of the items.

use std::cmp::Reverse;
use std::ops::Range;

use super::instruction::VReg;
use super::program::{Item, Program};
use super::target::{Class, PerClass, Target};

pub(super) struct Intervals {
    starts: Vec<u32>,
    ends: Vec<u32>,
    /// By the position of a loop's start.
    loop_ends: Vec<u32>,
    /// By position.
    is_rare: Vec<bool>,
    /// The positions of the uses that are worth keeping a register for, those of one virtual
    /// register after those of another.
    uses: Vec<u32>,
    /// For each virtual register, the part of `uses` that is still ahead.
    ahead: Vec<Range<u32>>,
}

/// What a loop needs of one register class.
pub(super) struct LoopDemand {
    /// The most values defined in the loop that are live at once.
    pub pressure: usize,
    /// The values from outside that it uses, most used first.
    pub invariants: Vec<VReg>,
}

impl Intervals {
    pub fn new<T: Target>(program: &Program<T>) -> Self {
        let mut intervals = Intervals::with_room_for(program);
        intervals.record(program);
        intervals
    }

    /// Finds the ends of loops, and gives each virtual register an empty part of `uses` to grow.
    fn with_room_for<T: Target>(program: &Program<T>) -> Self {
        let count = program.vreg_count();
        let mut loop_ends = vec![0; program.items.len()];
        let mut open_loops: Vec<usize> = Vec::new();
        let mut use_counts = vec![0; count];
        for (position, item) in program.items.iter().enumerate() {
            item.for_each_use(|vreg| use_counts[vreg.index()] += 1);
            match item {
                Item::LoopStart { .. } => open_loops.push(position),
                Item::LoopEnd { .. } => {
                    let start = open_loops.pop().expect("loops nest");
                    loop_ends[start] = position as u32;
                }
                _ => {}
            }
        }

        let mut ahead = Vec::with_capacity(count);
        let mut total = 0;
        for use_count in use_counts {
            ahead.push(total..total);
            total += use_count;
        }
        Intervals {
            starts: vec![0; count],
            ends: vec![0; count],
            loop_ends,
            is_rare: program.rare_items(),
            uses: vec![0; total as usize],
            ahead,
        }
    }

    fn record<T: Target>(&mut self, program: &Program<T>) {
        // One past the defining item, so that constants come before everything.
        let mut exists_from = vec![0; program.vreg_count()];
        let mut first_branches: Vec<Option<u32>> = vec![None; program.label_count];
        let mut open_loops: Vec<u32> = Vec::new();
        for (position, item) in (0..).zip(&program.items) {
            item.for_each_use(|vreg| {
                self.extend(vreg, position, exists_from[vreg.index()], &open_loops);
            });
            item.for_each_register_use(|vreg| {
                let is_outsider = !self.is_rare[self.start(vreg) as usize];
                if !(self.is_rare[position as usize] && is_outsider) {
                    let uses = &mut self.ahead[vreg.index()];
                    self.uses[uses.end as usize] = position;
                    uses.end += 1;
                }
            });

            let mut start = position;
            match item {
                Item::Branch { label, .. } => {
                    first_branches[label.index()].get_or_insert(position);
                }
                Item::Label { label, .. } => {
                    start = first_branches[label.index()].unwrap_or(position);
                }
                Item::LoopStart { .. } => open_loops.push(position),
                Item::LoopEnd { .. } => {
                    open_loops.pop();
                }
                Item::Instruction(_) | Item::Call { .. } | Item::Yield => {}
            }
            for vreg in item.defined() {
                exists_from[vreg.index()] = position + 1;
                self.starts[vreg.index()] = start;
                self.ends[vreg.index()] = position;
            }
        }
    }

    /// `open_loops` has the starts of the loops around `position`, from the outermost in.
    #[inline]
    fn extend(&mut self, vreg: VReg, position: u32, exists_from: u32, open_loops: &[u32]) {
        let entered_since = open_loops.iter().find(|&&start| start >= exists_from);
        let needed_until = match entered_since {
            Some(&start) => self.loop_end(start),
            None => position,
        };
        self.ends[vreg.index()] = self.end(vreg).max(needed_until);
    }

    /// Where the value is defined. For a label's parameter, the first branch that passes it.
    pub fn start(&self, vreg: VReg) -> u32 {
        self.starts[vreg.index()]
    }

    /// Its last use. A value that a loop uses but does not define lives to the loop's end.
    #[inline]
    pub fn end(&self, vreg: VReg) -> u32 {
        self.ends[vreg.index()]
    }

    pub fn loop_end(&self, start: u32) -> u32 {
        self.loop_ends[start as usize]
    }

    #[inline]
    pub fn lives_past(&self, vreg: VReg, position: u32) -> bool {
        self.end(vreg) > position
    }

    /// The first use after `position`. Positions must not decrease between calls.
    #[inline]
    pub fn next_use(&mut self, vreg: VReg, position: u32) -> Option<u32> {
        let ahead = &mut self.ahead[vreg.index()];
        while ahead.start < ahead.end {
            let next = self.uses[ahead.start as usize];
            if next > position {
                return Some(next);
            }
            ahead.start += 1;
        }
        None
    }

    /// The demand of the loop at `start`, or `None` if it holds another loop, a call or a barrier.
    pub fn leaf_loop_demand<T: Target>(
        &self,
        program: &Program<T>,
        start: u32,
    ) -> Option<PerClass<LoopDemand>> {
        let items = &program.items[start as usize..self.loop_end(start) as usize];
        let body = &items[1..];
        let rules_out_leaf = |item: &Item<T>| {
            matches!(
                item,
                Item::LoopStart { .. } | Item::Call { .. } | Item::Yield
            )
        };
        if body.iter().any(rules_out_leaf) {
            return None;
        }

        let pressures = self.pressures(program, items, start);
        let mut demands = PerClass::from_fn(|class| LoopDemand {
            pressure: pressures[class],
            invariants: Vec::new(),
        });
        let outside_uses = self.outside_uses(program, body, start);
        let mut by_value: Vec<&[VReg]> = outside_uses.chunk_by(|a, b| a == b).collect();
        by_value.sort_by_key(|uses| Reverse(uses.len()));
        for uses in by_value {
            let vreg = uses[0];
            demands[program.class(vreg)].invariants.push(vreg);
        }
        Some(demands)
    }

    /// The most values that are live at once among those defined by `items`, the loop at `start`.
    fn pressures<T: Target>(
        &self,
        program: &Program<T>,
        items: &[Item<T>],
        start: u32,
    ) -> PerClass<usize> {
        let mut changes = vec![PerClass::<isize>::default(); items.len() + 1];
        for (offset, item) in items.iter().enumerate() {
            if self.is_rare[start as usize + offset] {
                continue;
            }
            for &vreg in item.defined() {
                let class = program.class(vreg);
                let end_offset = (self.end(vreg) - start) as usize;
                changes[offset][class] += 1;
                changes[end_offset][class] -= 1;
            }
        }
        let peak = |class: Class| {
            let mut live = 0;
            let mut most = 0;
            for change in &changes {
                live += change[class];
                most = most.max(live);
            }
            most as usize
        };
        PerClass::from_fn(peak)
    }

    /// The values from before `start` that `body` uses, sorted, and each as often as it is used.
    fn outside_uses<T: Target>(
        &self,
        program: &Program<T>,
        body: &[Item<T>],
        start: u32,
    ) -> Vec<VReg> {
        let mut uses = Vec::new();
        for (item, &is_rare) in body.iter().zip(&self.is_rare[start as usize + 1..]) {
            if is_rare {
                continue;
            }
            item.for_each_register_use(|vreg| {
                if self.start(vreg) < start || program.is_constant(vreg) {
                    uses.push(vreg);
                }
            });
        }
        uses.sort_unstable();
        uses
    }
}
