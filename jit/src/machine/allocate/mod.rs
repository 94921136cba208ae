//! Register allocation in one forward walk.
//!
//! When registers run out, the value whose next use is furthest goes, as in Belady's algorithm and
//! in Braun and Hack, "Register Spilling and Live-Range Splitting for SSA-Form Programs". A value
//! that is ever evicted is stored once, where it is defined, so eviction itself emits nothing and
//! every path agrees on where to find it.

mod control;
mod operands;
mod rare;

use super::instruction::VReg;
use super::intervals::Intervals;
use super::moves::Move;
use super::program::{Item, Program};
use super::target::{Class, PerClass, Register, RegisterSet, Target};
use control::{Edge, Entry};

/// Evicting a value that is in memory already costs no store, so its next use counts as this many
/// times as far.
const STORED_VALUE_WEIGHT: u32 = 2;

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub(crate) enum Location {
    Register(Register),
    Home(VReg),
}

/// What has to be done besides the instructions, which are given their registers in place.
#[derive(Default)]
pub(crate) struct Allocation {
    /// In the order in which they run.
    pub loads: Vec<Load>,
    /// By position, the moves that happen at once on the way through a branch, into a loop or
    /// into a call.
    pub edges: Vec<Vec<Move<Location>>>,
    /// In the order of their positions.
    pub arrivals: Vec<Arrival>,
    pub spills: Vec<Spill>,
}

/// A move before the instruction at `position`. Only on a rare path does one leave a register.
pub(crate) struct Load {
    pub position: u32,
    pub step: Move<Location>,
}

/// A parameter that arrives in a register. If it is spilled, it is stored after the label or the
/// loop's start at `position`.
pub(crate) struct Arrival {
    pub position: u32,
    pub param: VReg,
    pub register: Register,
}

/// A value that needs a cell, with the first and last position at which the cell is in use.
#[derive(Clone, Copy)]
pub(crate) struct Spill {
    pub vreg: VReg,
    pub first: u32,
    pub last: u32,
    /// Otherwise only rare paths use the cell, and they fill it themselves.
    pub is_stored_when_defined: bool,
    /// The loop parameter that it succeeds, and whose cell it may take over.
    pub heir_to: Option<VReg>,
}

/// What each register holds.
type Holders = PerClass<[Option<VReg>; Register::MAX_COUNT]>;

/// What is known of one virtual register.
#[derive(Clone, Copy)]
struct Status {
    class: Class,
    is_constant: bool,
    /// It has been wanted from its home.
    is_spilled: bool,
    /// A rare path has put it in its home.
    is_saved: bool,
    /// As for a `Spill`.
    heir_to: Option<VReg>,
    register: Option<Register>,
}

struct Allocator {
    intervals: Intervals,
    /// By virtual register.
    statuses: Vec<Status>,
    /// By virtual register. A loop parameter's cell is written on the back edge, which may be after
    /// its last use.
    cell_ends: Vec<u32>,
    allocatable: PerClass<RegisterSet>,
    holders: Holders,
    free: PerClass<RegisterSet>,
    /// The registers that the current instruction reads.
    locked: PerClass<RegisterSet>,
    position: u32,
    /// The position of the label that began the current rare path.
    rare_start: Option<u32>,
    /// By label, the branches to it so far.
    branches: Vec<Vec<Edge>>,
    open_loops: Vec<Entry>,
    allocation: Allocation,
}

pub(crate) fn allocate<T: Target>(program: &mut Program<T>) -> Allocation {
    let mut allocator = Allocator::new(program);
    for position in 0..program.items.len() {
        allocator.position = position as u32;
        if let Item::Instruction(instruction) = &mut program.items[position] {
            allocator.instruction(instruction);
        } else {
            allocator.control(program, &program.items[position]);
        }
    }
    allocator.finish(program)
}

impl Allocator {
    fn new<T: Target>(program: &Program<T>) -> Allocator {
        let intervals = Intervals::new(program);
        let allocatable = PerClass::from_fn(|class| program.target.allocatable(class));
        let at_start = |vreg| Status {
            class: program.class(vreg),
            is_constant: program.is_constant(vreg),
            is_spilled: false,
            is_saved: false,
            heir_to: None,
            register: None,
        };
        Allocator {
            statuses: program.vregs().map(at_start).collect(),
            cell_ends: program.vregs().map(|vreg| intervals.end(vreg)).collect(),
            intervals,
            allocatable,
            holders: Holders::default(),
            free: allocatable,
            locked: PerClass::default(),
            position: 0,
            rare_start: None,
            branches: vec![Vec::new(); program.label_count],
            open_loops: Vec::new(),
            allocation: Allocation {
                edges: vec![Vec::new(); program.items.len()],
                ..Allocation::default()
            },
        }
    }

    fn finish<T: Target>(mut self, program: &Program<T>) -> Allocation {
        for (vreg, status) in program.vregs().zip(&self.statuses) {
            if (status.is_spilled || status.is_saved) && !status.is_constant {
                self.allocation.spills.push(Spill {
                    vreg,
                    first: self.intervals.start(vreg),
                    last: self.cell_ends[vreg.index()],
                    is_stored_when_defined: status.is_spilled,
                    heir_to: status.heir_to,
                });
            }
        }
        self.allocation
    }

    #[inline]
    fn class(&self, vreg: VReg) -> Class {
        self.statuses[vreg.index()].class
    }

    #[inline]
    fn register(&self, vreg: VReg) -> Option<Register> {
        self.statuses[vreg.index()].register
    }

    fn location(&self, vreg: VReg) -> Location {
        match self.register(vreg) {
            Some(register) => Location::Register(register),
            None => Location::Home(vreg),
        }
    }

    /// Whether the value is wanted after the current item.
    #[inline]
    fn lives_on(&self, vreg: VReg) -> bool {
        self.intervals.lives_past(vreg, self.position)
    }

    fn occupied(&self, class: Class) -> RegisterSet {
        self.allocatable[class].without(self.free[class])
    }

    #[inline]
    fn holder(&self, class: Class, register: Register) -> VReg {
        self.holders[class][register.index()].expect("the register is not free")
    }

    #[inline]
    fn assign(&mut self, vreg: VReg, register: Register) {
        let class = self.class(vreg);
        self.holders[class][register.index()] = Some(vreg);
        self.free[class].remove(register);
        self.statuses[vreg.index()].register = Some(register);
    }

    /// Takes the value's register away, and notes that it needs a home if it is wanted again.
    #[inline]
    fn release(&mut self, vreg: VReg) {
        let status = &mut self.statuses[vreg.index()];
        if let Some(register) = status.register.take() {
            self.holders[status.class][register.index()] = None;
            self.free[status.class].insert(register);
            if self.lives_on(vreg) {
                self.send_home(vreg, register);
            }
        }
    }

    fn release_unless(&mut self, keep: impl Fn(&Self, VReg) -> bool) {
        for class in Class::ALL {
            for register in self.occupied(class).iter() {
                let vreg = self.holder(class, register);
                if !keep(self, vreg) {
                    self.release(vreg);
                }
            }
        }
    }

    /// A register that is not locked, emptied by eviction if need be. Only the uses at `from` and
    /// after it count against a victim.
    fn take_register(&mut self, class: Class, from: u32) -> Register {
        if let Some(register) = self.free[class].without(self.locked[class]).lowest() {
            return register;
        }
        let register = self.least_needed(class, from);
        let victim = self.holder(class, register);
        // The current instruction may still read it, from its home.
        if !self.lives_on(victim) {
            self.send_home(victim, register);
        }
        self.release(victim);
        register
    }

    /// The lowest of the unlocked registers whose values are furthest from their next use.
    fn least_needed(&mut self, class: Class, from: u32) -> Register {
        let mut best = None;
        let mut furthest = 0;
        for register in self.occupied(class).without(self.locked[class]).iter() {
            let distance = self.weighted_distance(self.holder(class, register), from);
            if best.is_none() || distance > furthest {
                best = Some(register);
                furthest = distance;
            }
        }
        best.expect("an instruction leaves some register unlocked")
    }

    fn weighted_distance(&mut self, vreg: VReg, from: u32) -> u32 {
        let Some(next) = self.intervals.next_use(vreg, from.saturating_sub(1)) else {
            return u32::MAX;
        };
        let status = self.statuses[vreg.index()];
        let is_stored = status.is_spilled || status.is_constant;
        let weight = if is_stored { STORED_VALUE_WEIGHT } else { 1 };
        (next - from) * weight
    }
}
