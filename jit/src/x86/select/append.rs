//! Appends instructions of the usual shapes.

use iced_x86::Code;

use super::Selector;
use super::opcodes::PerIsa;
use crate::machine::{Flags, Home, VReg};
use crate::x86::target::{Address, Form, Instruction, Item, Operand, Width};

pub(super) fn reg(vreg: VReg, width: Width) -> Operand {
    Operand::Reg(vreg.as_width(width))
}

pub(super) fn reg_or_home(vreg: VReg, width: Width) -> Operand {
    Operand::RegOrHome(vreg.as_width(width))
}

/// An instruction with no result, no mask and no demands on the allocator.
pub(super) fn plain(opcode: Code, operands: &[Operand]) -> Instruction {
    Instruction {
        opcode,
        result: None,
        operands: operands.iter().copied().collect(),
        mask: None,
        form: Form::Plain,
        flags: Flags::Ignores,
        is_atomic: false,
    }
}

impl Selector<'_> {
    #[inline]
    pub(super) fn append(&mut self, instruction: Instruction) {
        let items = if self.is_deferring {
            &mut self.deferred
        } else {
            &mut self.program.items
        };
        items.push(Item::Instruction(instruction));
    }

    /// Gives the instruction a new virtual register for its result.
    #[inline]
    pub(super) fn append_with_result(&mut self, width: Width, instruction: Instruction) -> VReg {
        let vreg = self.program.new_vreg(width.class(), Home::Spill);
        self.append(Instruction {
            result: Some(vreg.as_width(width)),
            ..instruction
        });
        vreg
    }

    /// An instruction that is there for its effect on memory.
    pub(super) fn perform(&mut self, code: Code, operands: &[Operand]) {
        self.append(plain(code, operands));
    }

    pub(super) fn set_flags(&mut self, code: Code, operands: &[Operand]) {
        self.append(Instruction {
            flags: Flags::Sets,
            ..plain(code, operands)
        });
    }

    pub(super) fn compute(&mut self, code: Code, width: Width, operands: &[Operand]) -> VReg {
        self.compute_as(Form::Plain, code, width, operands)
    }

    pub(super) fn compute_as(
        &mut self,
        form: Form,
        code: Code,
        width: Width,
        operands: &[Operand],
    ) -> VReg {
        let instruction = Instruction {
            form,
            ..plain(code, operands)
        };
        self.append_with_result(width, instruction)
    }

    /// An instruction whose only operand is memory.
    pub(super) fn compute_from(&mut self, code: Code, width: Width, address: Address) -> VReg {
        self.compute(code, width, &[Operand::Memory(address)])
    }

    /// An instruction that overwrites a word in a general register.
    pub(super) fn with_immediate(&mut self, code: Code, word: VReg, immediate: u32) -> VReg {
        let operands = [
            reg(word, Width::Dword),
            Operand::Immediate(immediate as i32),
        ];
        self.compute_as(Form::Tied, code, Width::Dword, &operands)
    }

    /// A whole register.
    pub(super) fn whole(&self, vreg: VReg) -> Operand {
        let class = self.program.class(vreg);
        reg(vreg, self.program.target.full_width(class))
    }

    pub(super) fn vector_or_home(&self, vreg: VReg) -> Operand {
        reg_or_home(vreg, self.vector_width())
    }

    /// An instruction whose result fills a vector register.
    pub(super) fn compute_vector(&mut self, codes: PerIsa, operands: &[Operand]) -> VReg {
        self.compute(self.pick(codes), self.vector_width(), operands)
    }

    pub(super) fn single(&mut self, codes: PerIsa, a: VReg) -> VReg {
        self.compute_vector(codes, &[self.vector_or_home(a)])
    }

    pub(super) fn ordered(&mut self, codes: PerIsa, a: VReg, b: VReg) -> VReg {
        self.compute_vector(codes, &[self.whole(a), self.vector_or_home(b)])
    }

    pub(super) fn commutative(&mut self, codes: PerIsa, a: VReg, b: VReg) -> VReg {
        let code = self.pick(codes);
        let operands = [self.whole(a), self.vector_or_home(b)];
        self.compute_as(Form::Commutative, code, self.vector_width(), &operands)
    }

    pub(super) fn with_control(&mut self, codes: PerIsa, a: VReg, control: u8) -> VReg {
        let operands = [self.vector_or_home(a), Operand::Immediate(control.into())];
        self.compute_vector(codes, &operands)
    }

    pub(super) fn pair_with_control(
        &mut self,
        codes: PerIsa,
        a: VReg,
        b: VReg,
        control: u8,
    ) -> VReg {
        let control = Operand::Immediate(control.into());
        self.compute_vector(codes, &[self.whole(a), self.vector_or_home(b), control])
    }

    /// Uses the low five bits of the count.
    pub(super) fn shift(&mut self, codes: PerIsa, a: VReg, count: u32) -> VReg {
        let count = Operand::Immediate((count % u32::BITS) as i32);
        self.compute_vector(codes, &[self.whole(a), count])
    }
}
