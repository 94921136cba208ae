//! Turns an allocated program into a position-independent image: the constant pool, then the code.

mod assembler;
mod linkage;

use arrayvec::ArrayVec;

use super::layout::{MOVE_TEMPORARY, SCRATCH};
use super::target::{Address, Condition, Instruction, Item, Operand, Program, Reg};
use crate::ir::LabelId;
use crate::machine::{Allocation, Cells, Home, Location, Move, Register, VReg, order_moves};
use assembler::{Assembler, FRAME_POINTER, Jump, Memory, Place, register_name};

/// A guess, so that the image seldom has to grow.
const BYTES_PER_ITEM: usize = 12;
/// The code begins on a cache line.
const ENTRY_ALIGNMENT: usize = 64;

pub(super) struct Image {
    pub bytes: Vec<u8>,
    /// The offset of the first instruction.
    pub entry: usize,
    pub frame_bytes: usize,
}

/// A jump that waits to be aimed at its label.
struct Branch<'a> {
    jump: Jump,
    label: LabelId,
    /// To be made only if the jump is taken.
    moves: &'a [Move<Location>],
}

struct Encoder<'a> {
    program: &'a Program,
    allocation: &'a Allocation,
    /// By position.
    is_rare: Vec<bool>,
    cells: Cells,
    assembler: Assembler,
    label_offsets: Vec<usize>,
    branches: Vec<Branch<'a>>,
    /// The offsets at which the loops around the current item begin.
    open_loops: Vec<usize>,
}

pub(super) fn run(program: &Program, allocation: &Allocation) -> Image {
    let mut bytes = Vec::with_capacity(program.pool.len() + BYTES_PER_ITEM * program.items.len());
    bytes.extend(&program.pool);
    let entry = bytes.len().next_multiple_of(ENTRY_ALIGNMENT);
    bytes.resize(entry, 0);

    let first_cell = SCRATCH + program.scratch_bytes as i32;
    let mut encoder = Encoder {
        program,
        allocation,
        is_rare: program.rare_items(),
        cells: Cells::new(program, &allocation.spills, first_cell),
        assembler: Assembler::new(program.target, bytes),
        label_offsets: vec![0; program.label_count],
        branches: Vec::new(),
        open_loops: Vec::new(),
    };
    encoder.routine();
    Image {
        bytes: encoder.assembler.finish(),
        entry,
        frame_bytes: encoder.cells.frame_bytes(),
    }
}

impl Encoder<'_> {
    fn routine(&mut self) {
        let may_suspend = self
            .program
            .items
            .iter()
            .any(|item| matches!(item, Item::Yield));
        linkage::enter(&mut self.assembler, may_suspend);
        self.items(false);
        linkage::finish(&mut self.assembler);
        self.items(true);
        self.aim_branches();
    }

    /// The usual or the rare items, each with the loads that come before it and the stores that
    /// follow it.
    fn items(&mut self, are_rare: bool) {
        let mut loads = self.allocation.loads.iter().peekable();
        let mut arrivals = self.allocation.arrivals.iter().peekable();
        for position in 0..self.program.items.len() {
            if self.is_rare[position] != are_rare {
                while loads
                    .next_if(|load| load.position as usize == position)
                    .is_some()
                {}
                while arrivals
                    .next_if(|next| next.position as usize == position)
                    .is_some()
                {}
                continue;
            }
            while let Some(load) = loads.next_if(|load| load.position as usize == position) {
                let step = self.resolve(&load.step);
                self.assembler.copy(step.class, step.to, step.from);
            }
            self.item(position);
            while let Some(arrival) = arrivals.next_if(|next| next.position as usize == position) {
                self.store_if_spilled(arrival.param, arrival.register);
            }
        }
    }

    fn item(&mut self, position: usize) {
        let moves = &self.allocation.edges[position];
        match &self.program.items[position] {
            Item::Instruction(instruction) => self.instruction(instruction),
            Item::Branch {
                label, condition, ..
            } => self.branch(position, *label, *condition),
            Item::Label { label, .. } => {
                self.label_offsets[label.index()] = self.assembler.offset();
            }
            Item::LoopStart { .. } => {
                self.move_at_once(moves);
                self.open_loops.push(self.assembler.offset());
            }
            Item::LoopEnd { args } => {
                let start = self.open_loops.pop().expect("loops nest");
                if args.is_some() {
                    self.move_at_once(moves);
                    self.assembler.jump_to(start);
                }
            }
            Item::Call { helper, .. } => {
                self.move_at_once(moves);
                linkage::call(&mut self.assembler, *helper);
            }
            Item::Yield => linkage::suspend(&mut self.assembler),
        }
    }

    fn branch(&mut self, position: usize, label: LabelId, condition: Option<Condition>) {
        let mut moves = self.allocation.edges[position].as_slice();
        if condition.is_none() {
            self.move_at_once(moves);
            moves = &[];
            let mut later = position + 1..self.program.items.len();
            if !self.is_rare[position]
                && let Some(next) = later.find(|&later| !self.is_rare[later])
                && matches!(self.program.items[next], Item::Label { label: own, .. } if own == label)
            {
                return;
            }
        }
        let jump = self.assembler.jump(condition);
        self.branches.push(Branch { jump, label, moves });
    }

    /// A branch that has moves to make gets to its label by a detour after the end of the routine.
    fn aim_branches(&mut self) {
        for branch in std::mem::take(&mut self.branches) {
            let label_offset = self.label_offsets[branch.label.index()];
            if branch.moves.is_empty() {
                self.assembler.aim(branch.jump, label_offset);
            } else {
                let detour = self.assembler.offset();
                self.assembler.aim(branch.jump, detour);
                self.move_at_once(branch.moves);
                self.assembler.jump_to(label_offset);
            }
        }
    }

    fn instruction(&mut self, instruction: &Instruction) {
        let mut places: ArrayVec<Place, 4> = ArrayVec::new();
        if let Some(result) = &instruction.result {
            places.push(self.place_of_reg(result));
        }
        // The result stands for a tied operand.
        for operand in &instruction.operands[instruction.first_untied()..] {
            places.push(self.place_of_operand(operand));
        }
        let code = instruction.opcode;
        if instruction.is_atomic {
            self.assembler.encode_atomic(code, &places);
        } else {
            let mask = allocated_name(instruction.mask);
            self.assembler.encode_masked(code, &places, mask);
        }

        if let Some(result) = instruction.result
            && let Some(register) = result.physical
        {
            self.store_if_spilled(result.vreg, register);
        }
    }

    /// Follows the definition of a value.
    fn store_if_spilled(&mut self, vreg: VReg, register: Register) {
        if let Some(offset) = self.cells.offset_at_definition(vreg) {
            let class = self.program.class(vreg);
            let from = self.assembler.whole_register(class, register);
            self.assembler.copy(class, Place::frame(offset), from);
        }
    }

    fn move_at_once(&mut self, moves: &[Move<Location>]) {
        let mut resolved: Vec<_> = moves.iter().map(|step| self.resolve(step)).collect();
        resolved.retain(|step| step.to != step.from);
        order_moves(resolved, Place::frame(MOVE_TEMPORARY), |step| {
            self.assembler.copy(step.class, step.to, step.from);
        });
    }

    fn resolve(&self, step: &Move<Location>) -> Move<Place> {
        let place_of = |location| match location {
            Location::Register(register) => self.assembler.whole_register(step.class, register),
            Location::Home(vreg) => self.home(vreg),
        };
        Move {
            class: step.class,
            to: place_of(step.to),
            from: place_of(step.from),
        }
    }

    fn place_of_operand(&self, operand: &Operand) -> Place {
        match operand {
            Operand::Reg(reg) | Operand::RegOrHome(reg) => self.place_of_reg(reg),
            Operand::Within(vreg, offset) => self.home(*vreg).plus(*offset),
            Operand::Memory(address) => Place::Memory(memory_at(address)),
            Operand::Immediate(value) => Place::Immediate(i64::from(*value)),
        }
    }

    fn place_of_reg(&self, reg: &Reg) -> Place {
        match reg.physical {
            Some(register) => Place::Register(register_name(reg.width, register)),
            None => self.home(reg.vreg),
        }
    }

    fn home(&self, vreg: VReg) -> Place {
        match self.program.home(vreg) {
            Home::Spill => {
                let offset = self
                    .cells
                    .offset(vreg)
                    .expect("an evicted value has a cell");
                Place::frame(offset)
            }
            // The pool begins the image.
            Home::Pool(offset) => Place::image(offset as i32),
            Home::Immediate(value) => Place::Immediate(value as i64),
        }
    }
}

fn memory_at(address: &Address) -> Memory {
    Memory {
        base: allocated_name(address.base).unwrap_or(FRAME_POINTER),
        index: allocated_name(address.index),
        scale: address.scale,
        displacement: address.displacement,
    }
}

fn allocated_name(reg: Option<Reg>) -> Option<iced_x86::Register> {
    let reg = reg?;
    Some(register_name(reg.width, reg.physical?))
}
