//! One machine instruction on virtual registers.

use arrayvec::ArrayVec;

use super::target::{Register, Target};

/// A virtual register. Each is defined once.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Debug)]
pub(crate) struct VReg(pub(super) u32);

impl VReg {
    #[inline]
    pub fn index(self) -> usize {
        self.0 as usize
    }

    pub fn as_width<T: Target>(self, width: T::Width) -> Reg<T> {
        Reg {
            vreg: self,
            width,
            physical: None,
        }
    }
}

/// A virtual register, as one instruction names it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Reg<T: Target> {
    pub vreg: VReg,
    pub width: T::Width,
    /// After allocation, the register that holds it here. `None` then means its home.
    pub physical: Option<Register>,
}

/// `base + index × scale + displacement`
#[derive(Clone, Copy, Debug)]
pub(crate) struct Address<T: Target> {
    /// `None` is the frame.
    pub base: Option<Reg<T>>,
    pub index: Option<Reg<T>>,
    pub scale: u8,
    pub displacement: i32,
}

impl<T: Target> Address<T> {
    pub fn frame(displacement: i32) -> Self {
        Address {
            base: None,
            index: None,
            scale: 1,
            displacement,
        }
    }

    pub fn based(base: Reg<T>, displacement: i32) -> Self {
        Address {
            base: Some(base),
            ..Address::frame(displacement)
        }
    }

    pub fn plus(self, bytes: i32) -> Self {
        Address {
            displacement: self.displacement + bytes,
            ..self
        }
    }

    pub fn indexed(self, index: Reg<T>, scale: u8) -> Self {
        Address {
            index: Some(index),
            scale,
            ..self
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Operand<T: Target> {
    Reg(Reg<T>),
    /// May be read straight from its home.
    RegOrHome(Reg<T>),
    /// Some bytes of a value, read from its home at this offset.
    Within(VReg, i32),
    Memory(Address<T>),
    Immediate(i32),
}

impl<T: Target> Operand<T> {
    /// The value that it is, unless it is memory or an immediate.
    pub fn vreg(&self) -> Option<VReg> {
        match self {
            Operand::Reg(reg) | Operand::RegOrHome(reg) => Some(reg.vreg),
            Operand::Within(..) | Operand::Memory(_) | Operand::Immediate(_) => None,
        }
    }
}

/// How the allocator may or must treat an instruction's operands.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Form<T: Target> {
    Plain,
    /// The first two operands may swap.
    Commutative,
    /// The result overwrites the first operand.
    Tied,
    TiedCommutative,
    /// Tied to any of a, b and c in `a × b + c`, whichever the allocator moves to the front.
    Fma(&'static FmaOpcodes<T::Opcode>),
}

impl<T: Target> Form<T> {
    pub fn is_tied(self) -> bool {
        matches!(self, Form::Tied | Form::TiedCommutative)
    }
}

/// One fused multiply-add, for each place that its addend may have among the operands.
#[derive(Debug)]
pub(crate) struct FmaOpcodes<Opcode> {
    pub addend_first: Opcode,
    pub addend_second: Opcode,
    pub addend_last: Opcode,
}

/// What an instruction has to do with the condition flags.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub(crate) enum Flags {
    Ignores,
    Sets,
    Reads,
}

#[derive(Clone, Debug)]
pub(crate) struct Instruction<T: Target> {
    pub opcode: T::Opcode,
    /// An instruction without a result is kept for its effect.
    pub result: Option<Reg<T>>,
    pub operands: ArrayVec<Operand<T>, 3>,
    /// The lanes that it works on.
    pub mask: Option<Reg<T>>,
    pub form: Form<T>,
    pub flags: Flags,
    /// It is kept for its effect, even if its result is not wanted.
    pub is_atomic: bool,
}

impl<T: Target> Instruction<T> {
    /// The position of the first operand that is not tied to the result.
    pub fn first_untied(&self) -> usize {
        usize::from(self.form.is_tied())
    }

    pub fn for_each_use(&self, mut visit: impl FnMut(VReg)) {
        for operand in &self.operands {
            match operand {
                Operand::Reg(reg) | Operand::RegOrHome(reg) => visit(reg.vreg),
                Operand::Within(vreg, _) => visit(*vreg),
                Operand::Memory(address) => {
                    if let Some(base) = address.base {
                        visit(base.vreg);
                    }
                    if let Some(index) = address.index {
                        visit(index.vreg);
                    }
                }
                Operand::Immediate(_) => {}
            }
        }
        if let Some(mask) = self.mask {
            visit(mask.vreg);
        }
    }
}
