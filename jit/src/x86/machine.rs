//! x86 instructions on virtual registers, in SSA form and with the IR's control flow.

use arrayvec::ArrayVec;
use iced_x86::Code;

use crate::ir::LabelId;

/// Frame offset of a few lines that instruction sequences use between their steps.
pub(super) const TEMPORARIES: i32 = 64;
/// Frame offset of the line that breaks cycles of moves.
pub(super) const MOVE_TEMPORARY: i32 = 128;
/// Frame offset of the function's scratch memory. Spills follow it.
pub(super) const SCRATCH: i32 = 192;

#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
pub(super) struct VReg(pub u32);

impl VReg {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
pub(super) enum Class {
    General,
    Vector,
    Mask,
}

impl Class {
    pub const ALL: [Class; 3] = [Class::General, Class::Vector, Class::Mask];
}

/// Where a value is when no register holds it.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
pub(super) enum Home {
    Spill,
    /// An offset in the constant pool.
    Pool(u32),
    Immediate(u64),
}

#[derive(Clone, Copy)]
pub(super) struct VRegInfo {
    pub class: Class,
    pub home: Home,
}

/// The part of a register that an operand names.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub(super) enum Width {
    Byte,
    Word,
    Dword,
    Qword,
    Xmm,
    Ymm,
    Zmm,
    Mask,
}

/// A virtual register and, after allocation, the register that holds it here. `None` then means its home.
#[derive(Clone, Copy, Debug)]
pub(super) struct Reg {
    pub vreg: VReg,
    pub width: Width,
    pub physical: Option<u8>,
}

impl VReg {
    pub fn as_width(self, width: Width) -> Reg {
        Reg {
            vreg: self,
            width,
            physical: None,
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Address {
    /// `None` is the frame.
    pub base: Option<Reg>,
    pub index: Option<Reg>,
    pub scale: u8,
    pub displacement: i32,
}

impl Address {
    pub fn frame(displacement: i32) -> Address {
        Address {
            base: None,
            index: None,
            scale: 1,
            displacement,
        }
    }

    pub fn plus(self, bytes: i32) -> Address {
        Address {
            displacement: self.displacement + bytes,
            ..self
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Operand {
    Reg(Reg),
    /// May be read straight from its home.
    RegOrHome(Reg),
    Memory(Address),
    Immediate(i32),
}

/// How the allocator may or must treat an instruction's operands.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub(super) enum Form {
    Plain,
    /// The first two operands may swap.
    Commutative,
    /// The result overwrites the first operand.
    Tied,
    TiedCommutative,
    /// Tied to any of a, b and c in `a × b + c`. Holds the 132, 213 and 231 encodings.
    Fma(&'static [Code; 3]),
}

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub(super) enum Flags {
    Ignores,
    Sets,
    Reads,
}

#[derive(Clone, Debug)]
pub(super) struct Instruction {
    pub code: Code,
    /// An instruction without a result is kept for its effect.
    pub result: Option<Reg>,
    pub operands: ArrayVec<Operand, 3>,
    pub mask: Option<Reg>,
    pub form: Form,
    pub flags: Flags,
}

impl Instruction {
    pub fn for_each_use(&self, mut visit: impl FnMut(VReg)) {
        for operand in &self.operands {
            match operand {
                Operand::Reg(reg) | Operand::RegOrHome(reg) => visit(reg.vreg),
                Operand::Memory(address) => {
                    for reg in address.base.iter().chain(&address.index) {
                        visit(reg.vreg);
                    }
                }
                Operand::Immediate(_) => {}
            }
        }
        for mask in self.mask.iter() {
            visit(mask.vreg);
        }
    }
}

/// A condition code, as the low four bits of its opcodes.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub(super) struct Condition(pub u8);

impl Condition {
    pub const BELOW: Condition = Condition(0x2);
    pub const EQUAL: Condition = Condition(0x4);
    pub const NOT_EQUAL: Condition = Condition(0x5);
    pub const LESS: Condition = Condition(0xc);

    pub fn negated(self) -> Condition {
        Condition(self.0 ^ 1)
    }
}

#[derive(Debug)]
pub(super) enum Item {
    Instruction(Instruction),
    Branch {
        label: LabelId,
        condition: Option<Condition>,
        args: Vec<VReg>,
    },
    Label {
        label: LabelId,
        params: Vec<VReg>,
    },
    LoopStart {
        params: Vec<VReg>,
        inits: Vec<VReg>,
    },
    LoopEnd {
        args: Option<Vec<VReg>>,
    },
    Call {
        target: usize,
        args: [VReg; 3],
    },
    Yield,
}

impl Item {
    pub fn for_each_use(&self, visit: impl FnMut(VReg)) {
        match self {
            Item::Instruction(instruction) => instruction.for_each_use(visit),
            Item::Branch { args, .. }
            | Item::LoopStart { inits: args, .. }
            | Item::LoopEnd { args: Some(args) } => {
                args.iter().copied().for_each(visit);
            }
            Item::Call { args, .. } => args.iter().copied().for_each(visit),
            Item::Label { .. } | Item::LoopEnd { args: None } | Item::Yield => {}
        }
    }
}

pub(super) struct Program {
    /// AVX-512 rather than AVX2.
    pub wide: bool,
    pub items: Vec<Item>,
    pub vregs: Vec<VRegInfo>,
    pub pool: Vec<u8>,
    pub label_count: usize,
    pub scratch_bytes: u32,
}

impl Program {
    pub fn class(&self, vreg: VReg) -> Class {
        self.vregs[vreg.index()].class
    }

    /// Selection makes each uniform value in both a general and a vector register. This drops what nobody wanted.
    pub fn remove_dead_instructions(&mut self) {
        let mut used = vec![false; self.vregs.len()];
        let mut keep = vec![true; self.items.len()];
        let mut flags_wanted = false;
        for (item, keep) in self.items.iter().zip(&mut keep).rev() {
            match item {
                Item::Instruction(instruction) => {
                    *keep = match (instruction.flags, instruction.result) {
                        (Flags::Sets, _) => std::mem::take(&mut flags_wanted),
                        (_, Some(result)) => used[result.vreg.index()],
                        (_, None) => true,
                    };
                    flags_wanted |= *keep && instruction.flags == Flags::Reads;
                }
                Item::Branch {
                    condition: Some(_), ..
                } => flags_wanted = true,
                _ => {}
            }
            if *keep {
                item.for_each_use(|vreg| used[vreg.index()] = true);
            }
        }
        let mut keep = keep.into_iter();
        self.items.retain(|_| keep.next() == Some(true));
    }
}
