//! Appends instructions on real registers to an image.

use iced_x86::{Code, Encoder, Instruction, OpKind, Register as Name};

use crate::machine::{Class, Register};
use crate::x86::target::{Condition, Isa, Width};

pub(super) const FRAME_POINTER: Name = Name::RBP;

const LOCK: u8 = 0xf0;
/// `jmp rel32`
const JUMP: u8 = 0xe9;
/// `jcc rel32` is the escape, then this opcode with the condition in its low bits.
const TWO_BYTE_ESCAPE: u8 = 0x0f;
const JUMP_IF: u8 = 0x80;
/// A jump ends in the distance from its end to its target.
const DISTANCE_BYTES: usize = size_of::<i32>();

/// One side of a move or one operand, as it is encoded.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Place {
    Register(Name),
    Memory(Memory),
    Immediate(i64),
}

#[derive(Clone, Copy, PartialEq)]
pub(super) struct Memory {
    pub base: Name,
    pub index: Option<Name>,
    pub scale: u8,
    pub displacement: i32,
}

impl Place {
    pub fn frame(offset: i32) -> Place {
        Place::at(FRAME_POINTER, offset)
    }

    /// Encoding makes the offset relative to the instruction.
    pub fn image(offset: i32) -> Place {
        Place::at(Name::RIP, offset)
    }

    /// A later place in memory.
    pub fn plus(self, bytes: i32) -> Place {
        let Place::Memory(memory) = self else {
            unreachable!("only memory has later places");
        };
        Place::Memory(Memory {
            displacement: memory.displacement + bytes,
            ..memory
        })
    }

    fn at(base: Name, displacement: i32) -> Place {
        Place::Memory(Memory {
            base,
            index: None,
            scale: 1,
            displacement,
        })
    }
}

/// A jump that has yet to be aimed.
#[must_use]
pub(super) struct Jump {
    end: usize,
}

pub(super) fn register_name(width: Width, register: Register) -> Name {
    let first = match width {
        // The list of names has ah to bh between bl and spl.
        Width::Byte if register.0 >= 4 => Name::AH,
        Width::Byte => Name::AL,
        Width::Word => Name::AX,
        Width::Dword => Name::EAX,
        Width::Qword => Name::RAX,
        Width::Xmm => Name::XMM0,
        Width::Ymm => Name::YMM0,
        Width::Zmm => Name::ZMM0,
        Width::Mask => Name::K0,
    };
    first + u32::from(register.0)
}

/// The low half of a 64-bit general register.
fn low_half(qword: Name) -> Name {
    let number = qword as u32 - Name::RAX as u32;
    Name::EAX + number
}

/// The instructions that move a whole register.
struct MoveCodes {
    /// From a register or from memory.
    load: Code,
    store: Code,
}

fn move_codes(isa: Isa, class: Class) -> MoveCodes {
    match (class, isa) {
        (Class::General, _) => MoveCodes {
            load: Code::Mov_r64_rm64,
            store: Code::Mov_rm64_r64,
        },
        (Class::Vector, Isa::Avx2) => MoveCodes {
            load: Code::VEX_Vmovaps_ymm_ymmm256,
            store: Code::VEX_Vmovaps_ymmm256_ymm,
        },
        (Class::Vector, Isa::Avx512) => MoveCodes {
            load: Code::EVEX_Vmovaps_zmm_k1z_zmmm512,
            store: Code::EVEX_Vmovaps_zmmm512_k1z_zmm,
        },
        (Class::Mask, _) => MoveCodes {
            load: Code::VEX_Kmovw_kr_km16,
            store: Code::VEX_Kmovw_m16_kr,
        },
    }
}

pub(super) struct Assembler {
    isa: Isa,
    encoder: Encoder,
    bytes: Vec<u8>,
}

impl Assembler {
    /// The instructions will follow `bytes`.
    pub fn new(isa: Isa, bytes: Vec<u8>) -> Assembler {
        Assembler {
            isa,
            encoder: Encoder::new(u64::BITS),
            bytes,
        }
    }

    pub fn finish(self) -> Vec<u8> {
        self.bytes
    }

    /// Where the next instruction will be.
    pub fn offset(&self) -> usize {
        self.bytes.len()
    }

    /// Appends instructions that are encoded already.
    pub fn append(&mut self, bytes: &[u8]) {
        self.bytes.extend_from_slice(bytes);
    }

    pub fn jump(&mut self, condition: Option<Condition>) -> Jump {
        match condition {
            Some(condition) => self.append(&[TWO_BYTE_ESCAPE, JUMP_IF | condition as u8]),
            None => self.append(&[JUMP]),
        }
        self.append(&[0; DISTANCE_BYTES]);
        Jump { end: self.offset() }
    }

    pub fn aim(&mut self, jump: Jump, target: usize) {
        let distance = target as i32 - jump.end as i32;
        self.bytes[jump.end - DISTANCE_BYTES..jump.end].copy_from_slice(&distance.to_le_bytes());
    }

    pub fn jump_to(&mut self, target: usize) {
        let jump = self.jump(None);
        self.aim(jump, target);
    }

    pub fn whole_register(&self, class: Class, register: Register) -> Place {
        Place::Register(register_name(self.isa.full_width(class), register))
    }

    /// Leaves the flags alone, since it may come between a comparison and its use.
    pub fn copy(&mut self, class: Class, to: Place, from: Place) {
        let codes = move_codes(self.isa, class);
        match (to, from) {
            (Place::Register(name), Place::Immediate(value)) => self.load_immediate(name, value),
            (Place::Register(_), _) => self.encode(codes.load, &[to, from]),
            (_, Place::Register(_)) => self.encode(codes.store, &[to, from]),
            _ => {
                let spare = self.whole_register(class, self.isa.spare_register(class));
                self.copy(class, spare, from);
                self.copy(class, to, spare);
            }
        }
    }

    /// Sets a 64-bit general register, and leaves the flags alone.
    pub fn load_immediate(&mut self, qword: Name, value: i64) {
        let immediate = Place::Immediate(value);
        if u32::try_from(value).is_ok() {
            // This is shorter, and clears the high half.
            let dword = Place::Register(low_half(qword));
            self.encode(Code::Mov_r32_imm32, &[dword, immediate]);
        } else {
            self.encode(Code::Mov_r64_imm64, &[Place::Register(qword), immediate]);
        }
    }

    /// `places` has the register that takes the old value, then the memory, then any new value.
    pub fn encode_atomic(&mut self, code: Code, places: &[Place]) {
        let &[old, memory, new] = places else {
            self.append(&[LOCK]);
            self.encode(code, &[places[1], places[0]]);
            return;
        };
        // A comparison takes the expected value in the spare register, and leaves the old one there.
        let (spare, copy) = match code {
            Code::Cmpxchg_rm64_r64 => (Name::RAX, Code::Mov_r64_rm64),
            _ => (Name::EAX, Code::Mov_r32_rm32),
        };
        self.encode(copy, &[Place::Register(spare), old]);
        self.append(&[LOCK]);
        self.encode(code, &[memory, new]);
        self.encode(copy, &[old, Place::Register(spare)]);
    }

    pub fn encode(&mut self, code: Code, places: &[Place]) {
        self.encode_masked(code, places, None);
    }

    pub fn encode_masked(&mut self, code: Code, places: &[Place], mask: Option<Name>) {
        let mut instruction = Instruction::new();
        instruction.set_code(code);
        for (operand, &place) in (0..).zip(places) {
            set_operand(&mut instruction, operand, place);
        }
        instruction.set_op_mask(mask.unwrap_or(Name::None));

        // The encoder is lent the image, so that it appends in place.
        let offset = self.offset() as u64;
        self.encoder.set_buffer(std::mem::take(&mut self.bytes));
        let encoded = self.encoder.encode(&instruction, offset);
        self.bytes = self.encoder.take_buffer();
        if let Err(error) = encoded {
            panic!("cannot encode {code:?}: {error}");
        }
    }
}

fn set_operand(instruction: &mut Instruction, operand: u32, place: Place) {
    match place {
        Place::Register(name) => instruction.set_op_register(operand, name),
        Place::Memory(memory) => {
            instruction.set_op_kind(operand, OpKind::Memory);
            instruction.set_memory_base(memory.base);
            instruction.set_memory_index(memory.index.unwrap_or(Name::None));
            instruction.set_memory_index_scale(memory.scale.into());
            instruction.set_memory_displacement64(i64::from(memory.displacement) as u64);
            // A size of one asks for the shortest displacement that fits.
            instruction.set_memory_displ_size(u32::from(memory.displacement != 0));
        }
        Place::Immediate(value) => {
            instruction.set_op_kind(operand, immediate_kind(instruction.code()));
            instruction.set_immediate_i64(operand, value);
        }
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
