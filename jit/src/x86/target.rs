//! The two instruction sets: their registers, operand widths and conditions.

use crate::machine::{self, Class, Register, RegisterSet, Target};

pub(super) type Address = machine::Address<Isa>;
pub(super) type Form = machine::Form<Isa>;
pub(super) type Instruction = machine::Instruction<Isa>;
pub(super) type Item = machine::Item<Isa>;
pub(super) type Operand = machine::Operand<Isa>;
pub(super) type Program = machine::Program<Isa>;
pub(super) type Reg = machine::Reg<Isa>;

const RAX: Register = Register(0);
const RDX: Register = Register(2);
const RSP: Register = Register(4);
const RBP: Register = Register(5);
const RSI: Register = Register(6);
const RDI: Register = Register(7);
const K0: Register = Register(0);

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub(crate) enum Isa {
    Avx2,
    Avx512,
}

impl Isa {
    /// Whether this CPU has every instruction that selection may use.
    pub fn is_supported(self) -> bool {
        use std::arch::is_x86_feature_detected as has;
        match self {
            Isa::Avx2 => {
                has!("avx2") && has!("fma") && has!("f16c") && has!("bmi1") && has!("bmi2")
            }
            Isa::Avx512 => {
                Isa::Avx2.is_supported()
                    && has!("avx512f")
                    && has!("avx512vl")
                    && has!("avx512bw")
                    && has!("avx512dq")
            }
        }
    }

    fn register_count(self, class: Class) -> u8 {
        match (class, self) {
            (Class::General, _) | (Class::Vector, Isa::Avx2) => 16,
            (Class::Vector, Isa::Avx512) => 32,
            (Class::Mask, _) => 8,
        }
    }

    /// The register that is kept for moves between memory cells.
    pub(super) fn spare_register(self, class: Class) -> Register {
        match class {
            Class::General => RAX,
            Class::Vector => Register(self.register_count(class) - 1),
            Class::Mask => K0,
        }
    }

    /// The width of a whole register.
    pub(super) fn full_width(self, class: Class) -> Width {
        match (class, self) {
            (Class::General, _) => Width::Qword,
            (Class::Vector, Isa::Avx2) => Width::Ymm,
            (Class::Vector, Isa::Avx512) => Width::Zmm,
            (Class::Mask, _) => Width::Mask,
        }
    }
}

impl Target for Isa {
    type Opcode = iced_x86::Code;
    type Width = Width;
    type Condition = Condition;

    /// As in the System V ABI.
    const ARGUMENT_REGISTERS: [Register; 3] = [RDI, RSI, RDX];

    fn allocatable(self, class: Class) -> RegisterSet {
        let mut registers = RegisterSet::first(self.register_count(class));
        registers.remove(self.spare_register(class));
        if class == Class::General {
            // These point to the stack and the frame.
            registers.remove(RSP);
            registers.remove(RBP);
        }
        registers
    }

    /// All of them: no use is made of the five general registers that a helper preserves.
    fn caller_saved(self, class: Class) -> RegisterSet {
        self.allocatable(class)
    }

    fn spill_bytes(self, class: Class) -> u32 {
        match (class, self) {
            (Class::General | Class::Mask, _) => 8,
            (Class::Vector, Isa::Avx2) => 32,
            (Class::Vector, Isa::Avx512) => 64,
        }
    }
}

/// The part of a register that an operand names.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub(crate) enum Width {
    Byte,
    Word,
    Dword,
    Qword,
    Xmm,
    Ymm,
    Zmm,
    Mask,
}

impl Width {
    pub(super) fn class(self) -> Class {
        match self {
            Width::Byte | Width::Word | Width::Dword | Width::Qword => Class::General,
            Width::Xmm | Width::Ymm | Width::Zmm => Class::Vector,
            Width::Mask => Class::Mask,
        }
    }
}

/// A condition code, numbered as in the low four bits of its opcodes.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub(crate) enum Condition {
    Below = 0x2,
    NotBelow = 0x3,
    Equal = 0x4,
    NotEqual = 0x5,
    Less = 0xc,
    NotLess = 0xd,
}

impl Condition {
    pub(super) fn negated(self) -> Condition {
        match self {
            Condition::Below => Condition::NotBelow,
            Condition::NotBelow => Condition::Below,
            Condition::Equal => Condition::NotEqual,
            Condition::NotEqual => Condition::Equal,
            Condition::Less => Condition::NotLess,
            Condition::NotLess => Condition::Less,
        }
    }
}
