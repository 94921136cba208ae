//! Finds registers for the operands and the result of one instruction.

use super::{Allocator, Load, Location};
use crate::machine::instruction::{FmaOpcodes, Form, Instruction, Operand, Reg, VReg};
use crate::machine::moves::Move;
use crate::machine::target::{Class, PerClass, Register, Target};

/// An operand that is used again within this many items is worth a free register.
const REUSE_DISTANCE: u32 = 16;

/// The operands of `a × b + c`, as selection leaves them.
const FIRST_FACTOR: usize = 0;
const SECOND_FACTOR: usize = 1;
const ADDEND: usize = 2;

impl Allocator {
    pub(super) fn instruction<T: Target>(&mut self, instruction: &mut Instruction<T>) {
        self.arrange(instruction);
        instruction.for_each_use(|vreg| self.lock(vreg));
        self.load_operands(instruction);
        let mut tied = None;
        if instruction.form.is_tied() {
            tied = Some(self.register_to_overwrite(&instruction.operands[0]));
        }

        instruction.for_each_use(|vreg| {
            if !self.lives_on(vreg) {
                self.release(vreg);
            }
        });
        self.locked = PerClass::default();

        if let Some(result) = &mut instruction.result {
            let register = match tied {
                Some(register) => register,
                // Operands are read before the result is written, so only later uses count.
                None => self.take_register(self.class(result.vreg), self.position + 1),
            };
            result.physical = Some(register);
            self.assign(result.vreg, register);
        }
    }

    /// Orders the operands so that few need a load or a copy.
    fn arrange<T: Target>(&self, instruction: &mut Instruction<T>) {
        let operands = &mut instruction.operands;
        match instruction.form {
            Form::Commutative if !self.is_in_register(&operands[0]) => swap_values(operands, 0, 1),
            Form::TiedCommutative if self.dies_here(&operands[1]) => swap_values(operands, 0, 1),
            Form::Fma(opcodes) => {
                instruction.opcode = self.arrange_fma(operands, opcodes);
                instruction.form = Form::Tied;
            }
            _ => {}
        }
    }

    /// Puts first the operand to overwrite, and last one that may stay at home. Returns the opcode
    /// for that order.
    fn arrange_fma<T: Target>(
        &self,
        operands: &mut [Operand<T>],
        opcodes: &FmaOpcodes<T::Opcode>,
    ) -> T::Opcode {
        let tied = self.cheapest_to_overwrite(operands);
        if tied != FIRST_FACTOR {
            swap_values(operands, FIRST_FACTOR, tied);
        }
        let second_is_at_home = !self.is_in_register(&operands[1]);
        if second_is_at_home {
            swap_values(operands, 1, 2);
        }

        if tied == ADDEND {
            opcodes.addend_first
        } else if second_is_at_home {
            opcodes.addend_second
        } else {
            opcodes.addend_last
        }
    }

    /// An operand that dies needs no copy, and one at home has to be loaded anyway.
    fn cheapest_to_overwrite<T: Target>(&self, operands: &[Operand<T>]) -> usize {
        const PREFERENCE: [usize; 3] = [ADDEND, FIRST_FACTOR, SECOND_FACTOR];
        let dies = |&index: &usize| self.dies_here(&operands[index]);
        let is_at_home = |&index: &usize| !self.is_in_register(&operands[index]);
        if let Some(dying) = PREFERENCE.into_iter().find(dies) {
            return dying;
        }
        PREFERENCE.into_iter().find(is_at_home).unwrap_or(ADDEND)
    }

    fn is_in_register<T: Target>(&self, operand: &Operand<T>) -> bool {
        operand
            .vreg()
            .is_some_and(|vreg| self.register(vreg).is_some())
    }

    /// Whether the operand has a register that is free to be overwritten.
    fn dies_here<T: Target>(&self, operand: &Operand<T>) -> bool {
        let Some(vreg) = operand.vreg() else {
            return false;
        };
        self.register(vreg).is_some() && !self.lives_on(vreg)
    }

    #[inline]
    fn lock(&mut self, vreg: VReg) {
        if let Some(register) = self.register(vreg) {
            let class = self.class(vreg);
            self.locked[class].insert(register);
        }
    }

    /// Brings all that the instruction reads within its reach, but for a tied operand.
    fn load_operands<T: Target>(&mut self, instruction: &mut Instruction<T>) {
        let first = instruction.first_untied();
        for operand in &mut instruction.operands[first..] {
            match operand {
                Operand::Reg(reg) => self.load(reg),
                Operand::RegOrHome(reg) => self.load_if_worthwhile(reg),
                Operand::Within(vreg, _) => self.statuses[vreg.index()].is_spilled = true,
                Operand::Memory(address) => {
                    if let Some(base) = &mut address.base {
                        self.load(base);
                    }
                    if let Some(index) = &mut address.index {
                        self.load(index);
                    }
                }
                Operand::Immediate(_) => {}
            }
        }
        if let Some(mask) = &mut instruction.mask {
            self.load(mask);
        }
    }

    fn load<T: Target>(&mut self, reg: &mut Reg<T>) {
        if self.register(reg.vreg).is_none() {
            let register = self.copy_to_register(reg.vreg);
            self.assign(reg.vreg, register);
            self.lock(reg.vreg);
        }
        reg.physical = self.register(reg.vreg);
    }

    fn load_if_worthwhile<T: Target>(&mut self, reg: &mut Reg<T>) {
        let status = self.statuses[reg.vreg.index()];
        // An immediate has no address to read from.
        let is_immediate = status.class == Class::General && status.is_constant;
        let next_use = self.intervals.next_use(reg.vreg, self.position);
        let is_reused_soon = next_use.is_some_and(|at| at - self.position < REUSE_DISTANCE);
        if is_immediate || (is_reused_soon && self.free[status.class].len() > 1) {
            self.load(reg);
        }
        reg.physical = self.register(reg.vreg);
    }

    /// A register that holds the operand and is not needed afterwards: its own, or else a copy.
    fn register_to_overwrite<T: Target>(&mut self, operand: &Operand<T>) -> Register {
        let vreg = operand.vreg().expect("a tied operand is a register");
        match self.register(vreg) {
            Some(register) if !self.lives_on(vreg) => register,
            _ => self.copy_to_register(vreg),
        }
    }

    /// Fills a new register before the current instruction. The caller says what it then holds.
    fn copy_to_register(&mut self, vreg: VReg) -> Register {
        let class = self.class(vreg);
        let register = self.take_register(class, self.position);
        let step = Move {
            class,
            to: Location::Register(register),
            from: self.location(vreg),
        };
        self.allocation.loads.push(Load {
            position: self.position,
            step,
        });
        register
    }
}

/// Swaps two operands' values, while each position keeps what it may be encoded as.
fn swap_values<T: Target>(operands: &mut [Operand<T>], first: usize, second: usize) {
    if let Ok([first, second]) = operands.get_disjoint_mut([first, second])
        && let Operand::Reg(first) | Operand::RegOrHome(first) = first
        && let Operand::Reg(second) | Operand::RegOrHome(second) = second
    {
        std::mem::swap(first, second);
    }
}
