//! Where each virtual register is live and used, in the order of the items.

use super::machine::{Class, Home, Item, Program, VReg};

pub(super) struct Intervals {
    /// For a label's parameter, the first branch that passes it.
    pub starts: Vec<u32>,
    /// A value that a loop uses but does not define lives to the loop's end.
    pub ends: Vec<u32>,
    /// For the start of each loop, its end.
    pub loop_ends: Vec<u32>,
    uses: Vec<u32>,
    /// For each register, the part of `uses` that is still ahead.
    ahead: Vec<(u32, u32)>,
}

/// What a loop needs of one register class.
pub(super) struct LoopDemand {
    /// The most values defined in the loop that are live at once.
    pub pressure: usize,
    /// The values from outside that it uses, most used first.
    pub invariants: Vec<VReg>,
}

impl Intervals {
    pub fn new(program: &Program) -> Self {
        let count = program.vregs.len();
        let mut loop_ends = vec![0; program.items.len()];
        let mut loops: Vec<usize> = Vec::new();
        let mut use_counts = vec![0; count];
        for (position, item) in program.items.iter().enumerate() {
            item.for_each_use(|vreg| use_counts[vreg.index()] += 1);
            match item {
                Item::LoopStart { .. } => loops.push(position),
                Item::LoopEnd { .. } => {
                    loop_ends[loops.pop().expect("loops nest")] = position as u32
                }
                _ => {}
            }
        }
        let mut total = 0;
        let mut ahead: Vec<(u32, u32)> = use_counts
            .iter()
            .map(|count| ((total, total), total += count).0)
            .collect();

        let mut starts = vec![0; count];
        let mut ends = vec![0; count];
        let mut uses = vec![0; total as usize];
        // One past the defining item, so that constants come before everything.
        let mut defined = vec![0; count];
        let mut first_branches: Vec<Option<u32>> = vec![None; program.label_count];
        for (position, item) in program.items.iter().enumerate() {
            let here = position as u32;
            item.for_each_use(|vreg| {
                let index = vreg.index();
                uses[ahead[index].1 as usize] = here;
                ahead[index].1 += 1;
                let entered = loops.iter().find(|&&start| start >= defined[index]);
                ends[index] = entered
                    .map_or(here, |&start| loop_ends[start])
                    .max(ends[index]);
            });
            let mut define = |vreg: VReg, start: u32| {
                defined[vreg.index()] = position + 1;
                starts[vreg.index()] = start;
                ends[vreg.index()] = here;
            };
            match item {
                Item::Instruction(instruction) => {
                    for reg in instruction.result.iter() {
                        define(reg.vreg, here);
                    }
                }
                Item::Branch { label, .. } => {
                    drop(first_branches[label.index()].get_or_insert(here))
                }
                Item::Label { label, params } => {
                    for &param in params.iter() {
                        define(param, first_branches[label.index()].unwrap_or(here));
                    }
                }
                Item::LoopStart { params, .. } => {
                    for &param in params.iter() {
                        define(param, here);
                    }
                    loops.push(position);
                }
                Item::LoopEnd { .. } => drop(loops.pop()),
                Item::Call { .. } | Item::Yield => {}
            }
        }
        Intervals {
            starts,
            ends,
            loop_ends,
            uses,
            ahead,
        }
    }

    pub fn lives_past(&self, vreg: VReg, position: u32) -> bool {
        self.ends[vreg.index()] > position
    }

    /// The first use after `position`. Positions must not decrease between calls.
    pub fn next_use(&mut self, vreg: VReg, position: u32) -> Option<u32> {
        let (next, end) = &mut self.ahead[vreg.index()];
        while *next < *end && self.uses[*next as usize] <= position {
            *next += 1;
        }
        (*next < *end).then(|| self.uses[*next as usize])
    }

    /// The demand of the loop at `start` on each class, or `None` if it holds another loop or a call.
    pub fn leaf_loop_demand(&self, program: &Program, start: u32) -> Option<[LoopDemand; 3]> {
        let body = &program.items[start as usize..self.loop_ends[start as usize] as usize];
        if body[1..].iter().any(|item| {
            matches!(
                item,
                Item::LoopStart { .. } | Item::Call { .. } | Item::Yield
            )
        }) {
            return None;
        }
        let mut changes = vec![[0_isize; 3]; body.len() + 1];
        let mut outside: Vec<VReg> = Vec::new();
        for (offset, item) in body.iter().enumerate() {
            let mut define = |vreg: VReg| {
                changes[offset][program.class(vreg) as usize] += 1;
                changes[(self.ends[vreg.index()] - start) as usize]
                    [program.class(vreg) as usize] -= 1;
            };
            match item {
                Item::Instruction(instruction) => {
                    for reg in instruction.result.iter() {
                        define(reg.vreg);
                    }
                }
                Item::Label { params, .. } | Item::LoopStart { params, .. } => {
                    params.iter().copied().for_each(define)
                }
                _ => {}
            }
            if offset > 0 {
                item.for_each_use(|vreg| {
                    if self.starts[vreg.index()] < start
                        || program.vregs[vreg.index()].home != Home::Spill
                    {
                        outside.push(vreg);
                    }
                });
            }
        }
        outside.sort_unstable_by_key(|vreg| vreg.0);
        let mut counted: Vec<&[VReg]> = outside.chunk_by(|a, b| a == b).collect();
        counted.sort_by_key(|uses| std::cmp::Reverse(uses.len()));
        Some(Class::ALL.map(|class| {
            let mut live = 0;
            let pressure = changes
                .iter()
                .map(|change| (live += change[class as usize], live).1)
                .max();
            let invariants = counted
                .iter()
                .map(|uses| uses[0])
                .filter(|&vreg| program.class(vreg) == class);
            LoopDemand {
                pressure: pressure.unwrap_or(0) as usize,
                invariants: invariants.collect(),
            }
        }))
    }
}
