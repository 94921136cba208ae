//! Register allocation in one forward walk.
//!
//! When registers run out, the value whose next use is furthest goes, as in Belady's algorithm and in Braun and Hack,
//! "Register Spilling and Live-Range Splitting for SSA-Form Programs". A value that is ever evicted is stored once,
//! where it is defined, so eviction itself emits nothing and every path agrees on where to find it.

use super::intervals::Intervals;
use super::machine::{Class, Form, Home, Instruction, Item, Operand, Program, Reg, VReg};
use crate::ir::LabelId;

/// An operand that is used again within this many items is worth a free register.
const REUSE_DISTANCE: u32 = 16;

/// The registers of a class that may be handed out. `rax`, `k0` and the last vector register are kept for moves
/// between memory cells, and `rsp` and `rbp` are the stack and the frame.
fn allocatable(class: Class, wide: bool) -> u32 {
    match class {
        Class::General => 0xffce,
        Class::Vector if wide => 0x7fff_ffff,
        Class::Vector => 0x7fff,
        Class::Mask => 0xfe,
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub(super) enum Location {
    Register(u8),
    Home(VReg),
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Move {
    pub class: Class,
    pub to: Location,
    pub from: Location,
}

#[derive(Default)]
pub(super) struct Allocation {
    /// Moves that run in order before the item at each position.
    pub before: Vec<(u32, Move)>,
    /// Moves that happen at once, on the way through a branch or into a loop, by position.
    pub edges: Vec<Vec<Move>>,
    /// Parameters that arrive in a register, which is stored after the label if they are spilled.
    pub arrivals: Vec<(u32, VReg, u8)>,
    /// Each spilled value with the first and last position at which its cell is in use.
    pub spills: Vec<(VReg, u32, u32)>,
}

/// What each register holds.
#[derive(Clone, Copy, Default)]
struct Registers {
    holders: [[Option<VReg>; 32]; 3],
}

impl Registers {
    fn locate(&self, class: Class, vreg: VReg) -> Location {
        let register = self.holders[class as usize]
            .iter()
            .position(|&holder| holder == Some(vreg));
        register.map_or(Location::Home(vreg), |register| {
            Location::Register(register as u8)
        })
    }
}

struct Edge {
    position: u32,
    registers: Registers,
    args: Vec<VReg>,
}

/// Where things are when a label or a loop is entered.
struct Entry {
    registers: Registers,
    params: Vec<VReg>,
}

struct Allocator {
    classes: Vec<Class>,
    is_constant: Vec<bool>,
    intervals: Intervals,
    allocatable: [u32; 3],
    registers: Registers,
    free: [u32; 3],
    /// The registers that the current instruction reads.
    locked: [u32; 3],
    physical: Vec<Option<u8>>,
    spilled: Vec<bool>,
    /// A loop parameter's cell is written on the back edge, which may be after its last use.
    cell_ends: Vec<u32>,
    position: u32,
    pending: Vec<Vec<Edge>>,
    loops: Vec<Entry>,
    allocation: Allocation,
}

pub(super) fn run(program: &mut Program) -> Allocation {
    let allocatable = Class::ALL.map(|class| allocatable(class, program.wide));
    let intervals = Intervals::new(program);
    let mut allocator = Allocator {
        classes: program.vregs.iter().map(|info| info.class).collect(),
        is_constant: program
            .vregs
            .iter()
            .map(|info| info.home != Home::Spill)
            .collect(),
        cell_ends: intervals.ends.clone(),
        intervals,
        allocatable,
        registers: Registers::default(),
        free: allocatable,
        locked: [0; 3],
        physical: vec![None; program.vregs.len()],
        spilled: vec![false; program.vregs.len()],
        position: 0,
        pending: (0..program.label_count).map(|_| Vec::new()).collect(),
        loops: Vec::new(),
        allocation: Allocation {
            edges: vec![Vec::new(); program.items.len()],
            ..Allocation::default()
        },
    };
    for position in 0..program.items.len() {
        allocator.position = position as u32;
        if let Item::Instruction(instruction) = &mut program.items[position] {
            allocator.instruction(instruction);
        } else {
            allocator.control(program, &program.items[position]);
        }
    }
    let spilled = (0..program.vregs.len())
        .filter(|&index| allocator.spilled[index] && !allocator.is_constant[index]);
    let spill = |index: usize| {
        (
            VReg(index as u32),
            allocator.intervals.starts[index],
            allocator.cell_ends[index],
        )
    };
    allocator.allocation.spills = spilled.map(spill).collect();
    allocator.allocation
}

impl Allocator {
    fn class(&self, vreg: VReg) -> Class {
        self.classes[vreg.index()]
    }

    fn location(&self, vreg: VReg) -> Location {
        self.physical[vreg.index()].map_or(Location::Home(vreg), Location::Register)
    }

    fn assign(&mut self, vreg: VReg, register: u8) {
        let class = self.class(vreg) as usize;
        self.registers.holders[class][usize::from(register)] = Some(vreg);
        self.free[class] &= !(1 << register);
        self.physical[vreg.index()] = Some(register);
    }

    /// Takes the value's register away, and notes that it needs a home if it is wanted again.
    fn release(&mut self, vreg: VReg) {
        if let Some(register) = self.physical[vreg.index()].take() {
            let class = self.class(vreg) as usize;
            self.registers.holders[class][usize::from(register)] = None;
            self.free[class] |= 1 << register;
            self.spilled[vreg.index()] |= self.intervals.lives_past(vreg, self.position);
        }
    }

    fn release_unless(&mut self, keep: impl Fn(&Self, VReg) -> bool) {
        for vreg in self.registers.holders.into_iter().flatten().flatten() {
            if !keep(self, vreg) {
                self.release(vreg);
            }
        }
    }

    /// A register that is not locked, emptied by eviction if need be.
    fn take_register(&mut self, class: Class) -> u8 {
        let class = class as usize;
        let free = self.free[class] & !self.locked[class];
        if free != 0 {
            return free.trailing_zeros() as u8;
        }
        let mut best: Option<(u32, u8, VReg)> = None;
        for register in (0..32).filter(|register| self.locked[class] >> register & 1 == 0) {
            let Some(vreg) = self.registers.holders[class][usize::from(register)] else {
                continue;
            };
            let next = self
                .intervals
                .next_use(vreg, self.position.saturating_sub(1));
            // A value that is in memory already costs no store.
            let weight = if self.spilled[vreg.index()] || self.is_constant[vreg.index()] {
                2
            } else {
                1
            };
            let distance = next.map_or(u32::MAX, |next| (next - self.position) * weight);
            if best.is_none_or(|(furthest, ..)| distance > furthest) {
                best = Some((distance, register, vreg));
            }
        }
        let (_, register, victim) = best.expect("an instruction leaves some register unlocked");
        self.release(victim);
        // The current instruction may still read it, from its home.
        self.spilled[victim.index()] = true;
        register
    }

    fn move_now(&mut self, class: Class, register: u8, from: Location) {
        self.allocation.before.push((
            self.position,
            Move {
                class,
                to: Location::Register(register),
                from,
            },
        ));
    }

    fn lock(&mut self, vreg: VReg) {
        if let Some(register) = self.physical[vreg.index()] {
            self.locked[self.class(vreg) as usize] |= 1 << register;
        }
    }

    fn load(&mut self, reg: &mut Reg) {
        if self.physical[reg.vreg.index()].is_none() {
            let class = self.class(reg.vreg);
            let register = self.take_register(class);
            self.move_now(class, register, Location::Home(reg.vreg));
            self.assign(reg.vreg, register);
            self.lock(reg.vreg);
        }
        reg.physical = self.physical[reg.vreg.index()];
    }

    fn load_if_worthwhile(&mut self, reg: &mut Reg) {
        let class = self.class(reg.vreg);
        // An immediate has no address to read from.
        let must = class == Class::General && self.is_constant[reg.vreg.index()];
        let soon = self
            .intervals
            .next_use(reg.vreg, self.position)
            .is_some_and(|at| at - self.position < REUSE_DISTANCE);
        if must || soon && self.free[class as usize].count_ones() > 1 {
            self.load(reg);
        }
        reg.physical = self.physical[reg.vreg.index()];
    }

    fn is_in_register(&self, operand: &Operand) -> bool {
        register_of(operand).is_some_and(|reg| self.physical[reg.vreg.index()].is_some())
    }

    /// Whether the operand's register is free to be overwritten.
    fn dies_here(&self, operand: &Operand) -> bool {
        self.is_in_register(operand)
            && register_of(operand)
                .is_some_and(|reg| !self.intervals.lives_past(reg.vreg, self.position))
    }

    /// Orders the operands so that few need a load or a copy.
    fn arrange(&self, instruction: &mut Instruction) {
        let operands = &mut instruction.operands;
        match instruction.form {
            Form::Commutative if !self.is_in_register(&operands[0]) => {
                swap_registers(operands, 0, 1)
            }
            Form::TiedCommutative if self.dies_here(&operands[1]) => swap_registers(operands, 0, 1),
            Form::Fma(codes) => {
                let dying = [2, 0, 1]
                    .into_iter()
                    .find(|&index| self.dies_here(&operands[index]));
                let tied = dying.or([2, 0, 1]
                    .into_iter()
                    .find(|&index| !self.is_in_register(&operands[index])));
                if tied == Some(1) {
                    swap_registers(operands, 0, 1);
                }
                if tied.unwrap_or(2) == 2 {
                    swap_registers(operands, 0, 2);
                    if !self.is_in_register(&operands[1]) {
                        swap_registers(operands, 1, 2);
                    }
                    instruction.code = codes[2];
                } else if self.is_in_register(&operands[1]) {
                    instruction.code = codes[1];
                } else {
                    swap_registers(operands, 1, 2);
                    instruction.code = codes[0];
                }
                instruction.form = Form::Tied;
            }
            _ => {}
        }
    }

    fn instruction(&mut self, instruction: &mut Instruction) {
        self.arrange(instruction);
        let is_tied = matches!(instruction.form, Form::Tied | Form::TiedCommutative);
        instruction.for_each_use(|vreg| self.lock(vreg));
        for operand in instruction.operands.iter_mut().skip(usize::from(is_tied)) {
            match operand {
                Operand::Reg(reg) => self.load(reg),
                Operand::RegOrHome(reg) => self.load_if_worthwhile(reg),
                Operand::Memory(address) => {
                    for r in address.base.iter_mut().chain(&mut address.index) {
                        self.load(r);
                    }
                }
                Operand::Immediate(_) => {}
            }
        }
        for mask in instruction.mask.iter_mut() {
            self.load(mask);
        }

        let mut chosen = None;
        if is_tied {
            let first = register_of(&instruction.operands[0])
                .expect("a tied operand is a register")
                .vreg;
            chosen =
                self.physical[first.index()].filter(|_| self.dies_here(&instruction.operands[0]));
            if chosen.is_none() {
                let register = *chosen.insert(self.take_register(self.class(first)));
                self.move_now(self.class(first), register, self.location(first));
            }
        }
        instruction.for_each_use(|vreg| {
            if !self.intervals.lives_past(vreg, self.position) {
                self.release(vreg);
            }
        });
        self.locked = [0; 3];
        if let Some(result) = &mut instruction.result {
            // Operands are read before the result is written, so from here on only later uses count.
            self.position += 1;
            let register = chosen.unwrap_or_else(|| self.take_register(self.class(result.vreg)));
            self.position -= 1;
            result.physical = Some(register);
            self.assign(result.vreg, register);
        }
    }

    fn control(&mut self, program: &Program, item: &Item) {
        let position = self.position;
        match item {
            Item::Branch { label, args, .. } => {
                self.pending[label.index()].push(Edge {
                    position,
                    registers: self.registers,
                    args: args.clone(),
                });
                self.release_unless(|this, vreg| this.intervals.lives_past(vreg, position));
            }
            Item::Label { label, params } => self.label(*label, params),
            Item::LoopStart { params, inits } => self.loop_start(program, params, inits),
            Item::LoopEnd { args } => {
                let entry = self.loops.pop().expect("loops nest");
                if let Some(args) = args {
                    self.connect(
                        &Edge {
                            position,
                            registers: self.registers,
                            args: args.clone(),
                        },
                        &entry,
                    );
                }
            }
            Item::Call { args, .. } => {
                // rdi, rsi and rdx
                let moves = args.iter().zip([7, 6, 2]).map(|(&arg, register)| Move {
                    class: Class::General,
                    to: Location::Register(register),
                    from: self.location(arg),
                });
                self.allocation.edges[position as usize] = moves.collect();
                self.release_unless(|_, _| false);
            }
            Item::Yield => self.release_unless(|_, _| false),
            Item::Instruction(_) => unreachable!("handled by the caller"),
        }
    }

    /// Continues from the state in which a branch left.
    fn restore(&mut self, registers: &Registers) {
        for vreg in std::mem::take(&mut self.registers)
            .holders
            .into_iter()
            .flatten()
            .flatten()
        {
            self.physical[vreg.index()] = None;
        }
        self.free = self.allocatable;
        for (register, holder) in registers
            .holders
            .iter()
            .flat_map(|holders| holders.iter().enumerate())
        {
            for &vreg in holder.iter() {
                self.assign(vreg, register as u8);
            }
        }
    }

    /// The last branch, which usually falls through, decides where things are.
    fn label(&mut self, label: LabelId, params: &[VReg]) {
        let edges = std::mem::take(&mut self.pending[label.index()]);
        let (last, others) = edges.split_last().expect("a label has a branch");
        self.restore(&last.registers);
        self.release_unless(|this, vreg| {
            let is_held =
                |edge: &Edge| edge.registers.locate(this.class(vreg), vreg) != Location::Home(vreg);
            this.intervals.lives_past(vreg, this.position) && others.iter().all(is_held)
        });
        let entry = self.receive(params, last, 0);
        for edge in edges.iter() {
            self.connect(edge, &entry);
        }
    }

    fn loop_start(&mut self, program: &Program, params: &[VReg], inits: &[VReg]) {
        let edge = Edge {
            position: self.position,
            registers: self.registers,
            args: inits.to_vec(),
        };
        let mut kept: Vec<VReg> = Vec::new();
        for (class, demand) in self
            .intervals
            .leaf_loop_demand(program, self.position)
            .into_iter()
            .flatten()
            .enumerate()
        {
            let room =
                (self.allocatable[class].count_ones() as usize).saturating_sub(demand.pressure + 1);
            kept.extend(demand.invariants.into_iter().take(room));
        }
        self.release_unless(|_, vreg| kept.contains(&vreg));
        for vreg in kept {
            if self.physical[vreg.index()].is_none() {
                let register = self.take_register(self.class(vreg));
                self.assign(vreg, register);
            }
        }
        let entry = self.receive(params, &edge, 2);
        for param in params.iter() {
            self.cell_ends[param.index()] = self.intervals.loop_ends[edge.position as usize];
        }
        self.connect(&edge, &entry);
        self.loops.push(entry);
    }

    /// Places parameters where `edge` has their arguments if it can, leaving `reserve` registers of each class free.
    fn receive(&mut self, params: &[VReg], edge: &Edge, reserve: u32) -> Entry {
        let is_loop = reserve > 0;
        for in_place in [true, false] {
            for (&param, &arg) in params.iter().zip(&edge.args) {
                let class = self.class(param);
                let free = self.free[self.class(param) as usize];
                if self.physical[param.index()].is_some() || free.count_ones() <= reserve {
                    continue;
                }
                match edge.registers.locate(class, arg) {
                    Location::Register(register) if free >> register & 1 != 0 => {
                        self.assign(param, register)
                    }
                    Location::Home(_) if !is_loop && free.count_ones() <= 4 => {}
                    _ if !in_place => self.assign(param, free.trailing_zeros() as u8),
                    _ => {}
                }
            }
        }
        for &param in params {
            match self.physical[param.index()] {
                Some(register) => self
                    .allocation
                    .arrivals
                    .push((self.position, param, register)),
                None => self.spilled[param.index()] = true,
            }
        }
        let entry = Entry {
            registers: self.registers,
            params: params.to_vec(),
        };
        self.release_unless(|this, vreg| this.intervals.lives_past(vreg, this.position));
        entry
    }

    fn connect(&mut self, edge: &Edge, entry: &Entry) {
        let mut moves = Vec::new();
        for (&param, &arg) in entry.params.iter().zip(&edge.args) {
            let class = self.class(param);
            moves.push(Move {
                class,
                to: entry.registers.locate(class, param),
                from: edge.registers.locate(class, arg),
            });
        }
        for (class, holders) in Class::ALL.into_iter().zip(&entry.registers.holders) {
            for (register, holder) in holders.iter().enumerate() {
                if let Some(vreg) = holder.filter(|vreg| !entry.params.contains(vreg)) {
                    moves.push(Move {
                        class,
                        to: Location::Register(register as u8),
                        from: edge.registers.locate(class, vreg),
                    });
                }
            }
        }
        moves.retain(|step| step.to != step.from);
        self.allocation.edges[edge.position as usize] = moves;
    }
}

fn register_of(operand: &Operand) -> Option<Reg> {
    match operand {
        Operand::Reg(reg) | Operand::RegOrHome(reg) => Some(*reg),
        _ => None,
    }
}

/// Swaps two operands' values, while each position keeps what it may be encoded as.
fn swap_registers(operands: &mut [Operand], first: usize, second: usize) {
    if let Ok(
        [
            Operand::Reg(a) | Operand::RegOrHome(a),
            Operand::Reg(b) | Operand::RegOrHome(b),
        ],
    ) = operands.get_disjoint_mut([first, second])
    {
        std::mem::swap(a, b);
    }
}
