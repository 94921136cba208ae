//! Makes the paths that meet at a label or a loop agree on where values are, and empties registers
//! for calls and barriers.

use super::{Allocator, Arrival, Holders, Location};
use crate::ir::LabelId;
use crate::machine::instruction::VReg;
use crate::machine::moves::Move;
use crate::machine::program::{Item, Program};
use crate::machine::target::{Class, Register, Target};

/// The registers of each class that a loop's parameters leave free.
const FREE_AT_LOOP_START: usize = 2;
/// With no more free registers than this, a label's parameter stays at home if its argument is.
const SCARCE_AT_LABEL: usize = 4;

/// Where things are when a branch is taken, or on the way into or round a loop.
#[derive(Clone)]
pub(super) struct Edge {
    position: u32,
    is_rare: bool,
    holders: Holders,
    args: Vec<VReg>,
}

/// Where things are when a label or a loop is entered.
pub(super) struct Entry {
    holders: Holders,
    params: Vec<VReg>,
}

/// A place where edges meet.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Join {
    Label,
    Loop,
}

impl Join {
    fn registers_left_free(self) -> usize {
        match self {
            Join::Label => 0,
            Join::Loop => FREE_AT_LOOP_START,
        }
    }
}

impl Allocator {
    pub(super) fn control<T: Target>(&mut self, program: &Program<T>, item: &Item<T>) {
        match item {
            Item::Branch { label, args, .. } => {
                let edge = self.edge_from_here(args);
                self.branches[label.index()].push(edge);
                self.release_unless(Self::lives_on);
            }
            Item::Label {
                label,
                params,
                is_rare,
            } => {
                self.rare_start = None;
                self.label(*label, params);
                self.rare_start = is_rare.then_some(self.position);
            }
            Item::LoopStart { params, inits } => self.loop_start(program, params, inits),
            Item::LoopEnd { args } => {
                let entry = self.open_loops.pop().expect("loops nest");
                if let Some(args) = args {
                    let back_edge = self.edge_from_here(args);
                    self.connect(&back_edge, &entry);
                    self.note_heirs(&entry.params, args);
                }
            }
            Item::Call { args, .. } => self.call(program.target, args),
            Item::Yield => self.release_unless(|_, _| false),
            Item::Instruction(_) => unreachable!("handled by the caller"),
        }
    }

    fn edge_from_here(&self, args: &[VReg]) -> Edge {
        Edge {
            position: self.position,
            is_rare: self.rare_start.is_some(),
            holders: self.holders,
            args: args.to_vec(),
        }
    }

    /// An argument that is defined after the last use of its parameter can share its cell, which
    /// saves a copy on every trip.
    fn note_heirs(&mut self, params: &[VReg], args: &[VReg]) {
        for (&param, &arg) in params.iter().zip(args) {
            let start = self.intervals.start(arg);
            if start > self.intervals.start(param) && start >= self.intervals.end(param) {
                self.statuses[arg.index()].heir_to = Some(param);
            }
        }
    }

    /// Where the value was when the registers held `holders`.
    fn locate(&self, vreg: VReg, holders: &Holders) -> Location {
        let of_class = &holders[self.class(vreg)];
        match of_class.iter().position(|&holder| holder == Some(vreg)) {
            Some(number) => Location::Register(Register(number as u8)),
            None => Location::Home(vreg),
        }
    }

    fn call<T: Target>(&mut self, target: T, args: &[VReg]) {
        let mut moves = Vec::with_capacity(args.len());
        for (&arg, register) in args.iter().zip(T::ARGUMENT_REGISTERS) {
            let to = Location::Register(register);
            let from = self.location(arg);
            moves.push(Move {
                class: Class::General,
                to,
                from,
            });
        }
        self.allocation.edges[self.position as usize] = moves;

        for class in Class::ALL {
            let caller_saved = target.caller_saved(class);
            for register in self.occupied(class).iter() {
                let vreg = self.holder(class, register);
                if caller_saved.contains(register) || !self.lives_on(vreg) {
                    self.release(vreg);
                }
            }
        }
    }

    /// The last branch that is not rare, which usually falls through, decides where things are.
    fn label(&mut self, label: LabelId, params: &[VReg]) {
        let edges = std::mem::take(&mut self.branches[label.index()]);
        let usual: Vec<&Edge> = edges.iter().filter(|edge| !edge.is_rare).collect();
        let (last, others) = usual.split_last().expect("a label has a usual branch");
        self.restore(&last.holders);
        self.release_unless(|this, vreg| {
            let has_register =
                |edge: &&Edge| this.locate(vreg, &edge.holders) != Location::Home(vreg);
            this.lives_on(vreg) && others.iter().all(has_register)
        });
        let entry = self.receive(Join::Label, params, last);
        for edge in &edges {
            self.connect(edge, &entry);
        }
    }

    /// Continues from the state in which a branch left.
    fn restore(&mut self, holders: &Holders) {
        for class in Class::ALL {
            for register in self.occupied(class).iter() {
                let vreg = self.holder(class, register);
                self.statuses[vreg.index()].register = None;
            }
        }
        self.holders = Holders::default();
        self.free = self.allocatable;

        for class in Class::ALL {
            for register in self.allocatable[class].iter() {
                if let Some(vreg) = holders[class][register.index()] {
                    self.assign(vreg, register);
                }
            }
        }
    }

    fn loop_start<T: Target>(&mut self, program: &Program<T>, params: &[VReg], inits: &[VReg]) {
        let edge = self.edge_from_here(inits);
        let kept = self.invariants_to_keep(program);
        self.release_unless(|_, vreg| kept.contains(&vreg));
        for vreg in kept {
            if self.register(vreg).is_none() {
                let register = self.take_register(self.class(vreg), self.position);
                self.assign(vreg, register);
            }
        }

        let entry = self.receive(Join::Loop, params, &edge);
        let loop_end = self.intervals.loop_end(self.position);
        for param in params {
            self.cell_ends[param.index()] = loop_end;
        }
        self.connect(&edge, &entry);
        self.open_loops.push(entry);
    }

    /// The values from outside the loop that starts here, as far as it has registers to spare.
    fn invariants_to_keep<T: Target>(&self, program: &Program<T>) -> Vec<VReg> {
        let mut kept = Vec::new();
        let Some(demands) = self.intervals.leaf_loop_demand(program, self.position) else {
            return kept;
        };
        for class in Class::ALL {
            let demand = &demands[class];
            let room = self.allocatable[class]
                .len()
                .saturating_sub(demand.pressure + 1);
            kept.extend(demand.invariants.iter().take(room));
        }
        kept
    }

    /// Decides where the parameters arrive, so that `edge` has little to move.
    fn receive(&mut self, join: Join, params: &[VReg], edge: &Edge) -> Entry {
        self.leave_in_place(join, params, edge);
        self.place_remaining(join, params, edge);
        for &param in params {
            match self.register(param) {
                Some(register) => self.allocation.arrivals.push(Arrival {
                    position: self.position,
                    param,
                    register,
                }),
                None => self.statuses[param.index()].is_spilled = true,
            }
        }
        let entry = Entry {
            holders: self.holders,
            params: params.to_vec(),
        };
        self.release_unless(Self::lives_on);
        entry
    }

    /// Gives each parameter the register of its argument, if that is free.
    fn leave_in_place(&mut self, join: Join, params: &[VReg], edge: &Edge) {
        for (&param, &arg) in params.iter().zip(&edge.args) {
            let free = self.free[self.class(param)];
            if free.len() > join.registers_left_free()
                && let Location::Register(register) = self.locate(arg, &edge.holders)
                && free.contains(register)
            {
                self.assign(param, register);
            }
        }
    }

    /// Gives free registers to the parameters that have none, while there are enough.
    fn place_remaining(&mut self, join: Join, params: &[VReg], edge: &Edge) {
        for (&param, &arg) in params.iter().zip(&edge.args) {
            let free = self.free[self.class(param)];
            if self.register(param).is_some() || free.len() <= join.registers_left_free() {
                continue;
            }
            let stays_at_home = join == Join::Label
                && free.len() <= SCARCE_AT_LABEL
                && self.locate(arg, &edge.holders) == Location::Home(arg);
            if !stays_at_home && let Some(register) = free.lowest() {
                self.assign(param, register);
            }
        }
    }

    /// Records the moves that bring things from where `edge` has them to where `entry` wants them.
    fn connect(&mut self, edge: &Edge, entry: &Entry) {
        let mut moves = Vec::new();
        for (&param, &arg) in entry.params.iter().zip(&edge.args) {
            moves.push(Move {
                class: self.class(param),
                to: self.locate(param, &entry.holders),
                from: self.locate(arg, &edge.holders),
            });
        }
        for class in Class::ALL {
            for register in self.allocatable[class].iter() {
                if let Some(vreg) = entry.holders[class][register.index()]
                    && !entry.params.contains(&vreg)
                {
                    moves.push(Move {
                        class,
                        to: Location::Register(register),
                        from: self.locate(vreg, &edge.holders),
                    });
                }
            }
        }
        moves.retain(|step| step.to != step.from);
        self.allocation.edges[edge.position as usize] = moves;
    }
}
