//! Turns allocated instructions into a position-independent image: the constant pool, then the code.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::mem::offset_of;

use iced_x86::{Code, Encoder, Instruction as X86, OpKind, Register};

use super::allocate::{Allocation, Location, Move};
use super::machine::{
    Address, Class, Condition, Form, Home, Instruction, Item, MOVE_TEMPORARY, Operand, Program,
    Reg, SCRATCH, VReg, Width,
};
use crate::routine::FrameHeader;

/// push rbp, rbx, r12 to r15; sub rsp, 8; mov rbp, rdi
const PROLOGUE: &[u8] = b"\x55\x53\x41\x54\x41\x55\x41\x56\x41\x57\x48\x83\xec\x08\x48\x89\xfd";
/// vzeroupper; add rsp, 8; pop r15 to r12, rbx, rbp; ret
const EPILOGUE: &[u8] = b"\xc5\xf8\x77\x48\x83\xc4\x08\x41\x5f\x41\x5e\x41\x5d\x41\x5c\x5b\x5d\xc3";
/// mov rax, [rbp]; test rax, rax; jz +2; jmp rax
const RESUME: &[u8] = b"\x48\x8b\x45\x00\x48\x85\xc0\x74\x02\xff\xe0";
/// lea rax, [rip + 9 + the epilogue]; mov [rbp], rax; mov eax, 1
const SUSPEND: &[u8] = b"\x48\x8d\x05\x1b\x00\x00\x00\x48\x89\x45\x00\xb8\x01\x00\x00\x00";
const _: () = assert!(offset_of!(FrameHeader, resume) == 0 && EPILOGUE.len() + 9 == 0x1b);

pub(super) struct Image {
    pub bytes: Vec<u8>,
    pub entry: usize,
    pub frame_bytes: usize,
}

/// One side of a move or one operand, as it is encoded.
#[derive(Clone, Copy, PartialEq)]
enum Place {
    Register(Register),
    Memory {
        base: Register,
        index: Register,
        scale: u8,
        displacement: i32,
    },
    Immediate(i64),
}

impl Place {
    fn at(base: Register, displacement: i32) -> Place {
        Place::Memory {
            base,
            index: Register::None,
            scale: 1,
            displacement,
        }
    }
}

fn register(width: Width, number: u8) -> Register {
    let first = match width {
        // The encodings from 4 on name ah to bh first.
        Width::Byte if number >= 4 => Register::AH,
        Width::Byte => Register::AL,
        Width::Word => Register::AX,
        Width::Dword => Register::EAX,
        Width::Qword => Register::RAX,
        Width::Xmm => Register::XMM0,
        Width::Ymm => Register::YMM0,
        Width::Zmm => Register::ZMM0,
        Width::Mask => Register::K0,
    };
    first + u32::from(number)
}

struct Assembler<'a> {
    program: &'a Program,
    /// The frame offset of each spilled value.
    cells: Vec<Option<i32>>,
    encoder: Encoder,
    bytes: Vec<u8>,
}

pub(super) fn run(program: &Program, allocation: &Allocation) -> Image {
    let (cells, frame_bytes) = assign_cells(program, allocation);
    let mut bytes = Vec::with_capacity(program.pool.len() + 12 * program.items.len());
    bytes.extend(&program.pool);
    bytes.resize(bytes.len().next_multiple_of(64), 0);
    let entry = bytes.len();
    let mut assembler = Assembler {
        program,
        cells,
        encoder: Encoder::new(64),
        bytes,
    };
    assembler.function(allocation);
    Image {
        bytes: assembler.bytes,
        entry,
        frame_bytes,
    }
}

/// Gives each spilled value a cell, shared with values whose lifetimes do not overlap its own.
fn assign_cells(program: &Program, allocation: &Allocation) -> (Vec<Option<i32>>, usize) {
    let mut spills = allocation.spills.clone();
    spills.sort_unstable_by_key(|&(_, start, _)| start);
    let mut cells = vec![None; program.vregs.len()];
    let mut end = SCRATCH + program.scratch_bytes as i32;
    for (is_vector, size) in [(true, if program.wide { 64 } else { 32 }), (false, 8)] {
        let mut in_use: BinaryHeap<Reverse<(u32, i32)>> = BinaryHeap::new();
        for &(vreg, first, last) in spills
            .iter()
            .filter(|spill| (program.class(spill.0) == Class::Vector) == is_vector)
        {
            let cell = match in_use.peek() {
                Some(&Reverse((free_after, cell))) if free_after < first => (in_use.pop(), cell).1,
                _ => (end, end += size).0,
            };
            in_use.push(Reverse((last, cell)));
            cells[vreg.index()] = Some(cell);
        }
    }
    (cells, end as usize)
}

impl Assembler<'_> {
    fn function(&mut self, allocation: &Allocation) {
        let items = &self.program.items;
        self.bytes.extend(PROLOGUE);
        if items.iter().any(|item| matches!(item, Item::Yield)) {
            self.bytes.extend(RESUME);
        }
        let mut before = allocation.before.iter().peekable();
        let mut arrivals = allocation.arrivals.iter().peekable();
        let mut label_offsets = vec![0; self.program.label_count];
        // The ends of jumps, with the label that each goes to and the moves that it makes on the way.
        let mut jumps: Vec<(usize, usize, &[Move])> = Vec::new();
        let mut loops: Vec<usize> = Vec::new();
        for (position, item) in items.iter().enumerate() {
            while let Some((_, step)) = before.next_if(|(at, _)| *at as usize == position) {
                self.copy(
                    step.class,
                    self.place(step.class, step.to),
                    self.place(step.class, step.from),
                );
            }
            let moves = &allocation.edges[position];
            match item {
                Item::Instruction(instruction) => self.instruction(instruction),
                Item::Branch {
                    label,
                    condition: Some(condition),
                    ..
                } => {
                    jumps.push((self.jump(Some(*condition)), label.index(), moves));
                }
                Item::Branch {
                    label,
                    condition: None,
                    ..
                } => {
                    self.parallel_moves(moves);
                    if !matches!(items.get(position + 1), Some(Item::Label { label: next, .. }) if next == label)
                    {
                        jumps.push((self.jump(None), label.index(), &[]));
                    }
                }
                Item::Label { label, .. } => label_offsets[label.index()] = self.bytes.len(),
                Item::LoopStart { .. } => {
                    self.parallel_moves(moves);
                    loops.push(self.bytes.len());
                }
                Item::LoopEnd { args } => {
                    let start = loops.pop().expect("loops nest");
                    if args.is_some() {
                        self.parallel_moves(moves);
                        let jump = self.jump(None);
                        self.aim(jump, start);
                    }
                }
                Item::Call { target, .. } => {
                    self.parallel_moves(moves);
                    self.copy(
                        Class::General,
                        Place::Register(Register::RAX),
                        Place::Immediate(*target as i64),
                    );
                    self.encode(Code::VEX_Vzeroupper, &[], None);
                    self.encode(Code::Call_rm64, &[Place::Register(Register::RAX)], None);
                }
                Item::Yield => self.bytes.extend(SUSPEND.iter().chain(EPILOGUE)),
            }
            while let Some(&(_, param, register)) =
                arrivals.next_if(|(at, ..)| *at as usize == position)
            {
                self.spill(param, register);
            }
        }
        self.copy(
            Class::General,
            Place::Register(Register::RAX),
            Place::Immediate(0),
        );
        self.bytes.extend(EPILOGUE);

        for (mut jump, label, moves) in jumps {
            if !moves.is_empty() {
                self.aim(jump, self.bytes.len());
                self.parallel_moves(moves);
                jump = self.jump(None);
            }
            self.aim(jump, label_offsets[label]);
        }
    }

    /// Emits a jump and returns the offset of its end, for `aim`.
    fn jump(&mut self, condition: Option<Condition>) -> usize {
        match condition {
            Some(Condition(code)) => self.bytes.extend([0x0f, 0x80 | code, 0, 0, 0, 0]),
            None => self.bytes.extend([0xe9, 0, 0, 0, 0]),
        }
        self.bytes.len()
    }

    fn aim(&mut self, jump_end: usize, target: usize) {
        self.bytes[jump_end - 4..jump_end]
            .copy_from_slice(&(target as i32 - jump_end as i32).to_le_bytes());
    }

    fn full_width(&self, class: Class) -> Width {
        match class {
            Class::General => Width::Qword,
            Class::Vector if self.program.wide => Width::Zmm,
            Class::Vector => Width::Ymm,
            Class::Mask => Width::Mask,
        }
    }

    fn home(&self, vreg: VReg) -> Place {
        match self.program.vregs[vreg.index()].home {
            Home::Spill => Place::at(
                Register::RBP,
                self.cells[vreg.index()].expect("an evicted value has a cell"),
            ),
            Home::Pool(offset) => Place::at(Register::RIP, offset as i32),
            Home::Immediate(value) => Place::Immediate(value as i64),
        }
    }

    fn place(&self, class: Class, location: Location) -> Place {
        match location {
            Location::Register(number) => Place::Register(register(self.full_width(class), number)),
            Location::Home(vreg) => self.home(vreg),
        }
    }

    fn spill(&mut self, vreg: VReg, number: u8) {
        if self.cells[vreg.index()].is_some() {
            let class = self.program.class(vreg);
            self.copy(
                class,
                self.home(vreg),
                self.place(class, Location::Register(number)),
            );
        }
    }

    /// Leaves the flags alone, since it may come between a comparison and its use.
    fn copy(&mut self, class: Class, to: Place, from: Place) {
        let wide = self.program.wide;
        let code = match (class, to, from) {
            (Class::General, Place::Register(to), Place::Immediate(value)) if value >> 32 == 0 => {
                let to = register(Width::Dword, (to as u32 - Register::RAX as u32) as u8);
                return self.encode(
                    Code::Mov_r32_imm32,
                    &[Place::Register(to), Place::Immediate(value)],
                    None,
                );
            }
            (Class::General, Place::Register(_), Place::Immediate(_)) => Code::Mov_r64_imm64,
            (Class::General, Place::Register(_), _) => Code::Mov_r64_rm64,
            (Class::General, _, Place::Register(_)) => Code::Mov_rm64_r64,
            (Class::Vector, Place::Register(_), _) if wide => Code::EVEX_Vmovaps_zmm_k1z_zmmm512,
            (Class::Vector, _, Place::Register(_)) if wide => Code::EVEX_Vmovaps_zmmm512_k1z_zmm,
            (Class::Vector, Place::Register(_), _) => Code::VEX_Vmovaps_ymm_ymmm256,
            (Class::Vector, _, Place::Register(_)) => Code::VEX_Vmovaps_ymmm256_ymm,
            (Class::Mask, Place::Register(_), _) => Code::VEX_Kmovw_kr_km16,
            (Class::Mask, _, Place::Register(_)) => Code::VEX_Kmovw_m16_kr,
            _ => {
                let reserved = if class != Class::Vector {
                    0
                } else if wide {
                    31
                } else {
                    15
                };
                let through = self.place(class, Location::Register(reserved));
                self.copy(class, through, from);
                return self.copy(class, to, through);
            }
        };
        self.encode(code, &[to, from], None);
    }

    fn parallel_moves(&mut self, moves: &[Move]) {
        let resolve = |step: &Move| {
            (
                step.class,
                self.place(step.class, step.to),
                self.place(step.class, step.from),
            )
        };
        let mut pending: Vec<(Class, Place, Place)> = moves.iter().map(resolve).collect();
        while let Some(&(class, blocked, _)) = pending.first() {
            let count = pending.len();
            let mut index = 0;
            while let Some(&(class, to, from)) = pending.get(index) {
                if pending.iter().any(|other| other.2 == to) {
                    index += 1;
                } else {
                    self.copy(class, to, from);
                    pending.swap_remove(index);
                }
            }
            if pending.len() == count {
                let temporary = Place::at(Register::RBP, MOVE_TEMPORARY);
                self.copy(class, temporary, blocked);
                for step in pending.iter_mut().filter(|step| step.2 == blocked) {
                    step.2 = temporary;
                }
            }
        }
    }

    fn instruction(&mut self, instruction: &Instruction) {
        let physical = |reg: &Reg| reg.physical.map(|number| register(reg.width, number));
        let address = |address: &Address| Place::Memory {
            base: address
                .base
                .as_ref()
                .and_then(physical)
                .unwrap_or(Register::RBP),
            index: address
                .index
                .as_ref()
                .and_then(physical)
                .unwrap_or(Register::None),
            scale: address.scale,
            displacement: address.displacement,
        };
        let is_tied = matches!(instruction.form, Form::Tied | Form::TiedCommutative);
        let operands = instruction
            .operands
            .iter()
            .skip(usize::from(is_tied))
            .map(|operand| match operand {
                Operand::Reg(reg) | Operand::RegOrHome(reg) => {
                    physical(reg).map_or_else(|| self.home(reg.vreg), Place::Register)
                }
                Operand::Memory(memory) => address(memory),
                Operand::Immediate(value) => Place::Immediate((*value).into()),
            });
        let places: arrayvec::ArrayVec<Place, 4> = instruction
            .result
            .as_ref()
            .and_then(physical)
            .map(Place::Register)
            .into_iter()
            .chain(operands)
            .collect();
        self.encode(
            instruction.code,
            &places,
            instruction.mask.as_ref().and_then(physical),
        );
        if let Some(Reg {
            vreg,
            physical: Some(number),
            ..
        }) = instruction.result
        {
            self.spill(vreg, number);
        }
    }

    fn encode(&mut self, code: Code, places: &[Place], mask: Option<Register>) {
        let mut instruction = X86::new();
        instruction.set_code(code);
        for (operand, &place) in (0..).zip(places) {
            match place {
                Place::Register(register) => instruction.set_op_register(operand, register),
                Place::Memory {
                    base,
                    index,
                    scale,
                    displacement,
                } => {
                    instruction.set_op_kind(operand, OpKind::Memory);
                    instruction.set_memory_base(base);
                    instruction.set_memory_index(index);
                    instruction.set_memory_index_scale(scale.into());
                    instruction.set_memory_displacement64(i64::from(displacement) as u64);
                    instruction.set_memory_displ_size(u32::from(displacement != 0));
                }
                Place::Immediate(value) => {
                    instruction.set_op_kind(operand, immediate_kind(code));
                    instruction.set_immediate_i64(operand, value);
                }
            }
        }
        instruction.set_op_mask(mask.unwrap_or(Register::None));
        let position = self.bytes.len() as u64;
        self.encoder.set_buffer(std::mem::take(&mut self.bytes));
        let encoded = self.encoder.encode(&instruction, position);
        self.bytes = self.encoder.take_buffer();
        encoded.unwrap_or_else(|error| panic!("cannot encode {code:?}: {error}"));
    }
}

fn immediate_kind(code: Code) -> OpKind {
    match code {
        Code::Mov_r64_imm64 => OpKind::Immediate64,
        Code::Mov_r32_imm32
        | Code::And_rm32_imm32
        | Code::Or_rm32_imm32
        | Code::Xor_rm32_imm32
        | Code::Cmp_rm32_imm32
        | Code::Imul_r32_rm32_imm32 => OpKind::Immediate32,
        _ => OpKind::Immediate8,
    }
}
