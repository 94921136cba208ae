//! Uniform integers, truth values and pointers in general registers. A word is always zero-
//! extended.

use iced_x86::Code;

use super::Selector;
use super::append::{plain, reg, reg_or_home};
use crate::ir::{Binary, Compare, Def, LANES, Op, Type, Value};
use crate::machine::Operand::Immediate;
use crate::machine::{Flags, VReg};
use crate::x86::layout::{ARGUMENT, FRAME_END, SCRATCH};
use crate::x86::target::Width::{Byte, Dword, Qword};
use crate::x86::target::{Address, Condition, Form, Instruction};

fn move_if(condition: Condition) -> Code {
    match condition {
        Condition::Below => Code::Cmovb_r64_rm64,
        Condition::NotBelow => Code::Cmovae_r64_rm64,
        Condition::Equal => Code::Cmove_r64_rm64,
        Condition::NotEqual => Code::Cmovne_r64_rm64,
        Condition::Less => Code::Cmovl_r64_rm64,
        Condition::NotLess => Code::Cmovge_r64_rm64,
    }
}

fn set_if(condition: Condition) -> Code {
    match condition {
        Condition::Below => Code::Setb_rm8,
        Condition::NotBelow => Code::Setae_rm8,
        Condition::Equal => Code::Sete_rm8,
        Condition::NotEqual => Code::Setne_rm8,
        Condition::Less => Code::Setl_rm8,
        Condition::NotLess => Code::Setge_rm8,
    }
}

fn integer_condition(compare: Compare) -> Option<Condition> {
    match compare {
        Compare::Eq => Some(Condition::Equal),
        Compare::LtS => Some(Condition::Less),
        Compare::LtU => Some(Condition::Below),
        _ => None,
    }
}

impl Selector<'_> {
    pub(super) fn prefers_general(&self, def: &Def) -> bool {
        use Binary as B;
        if def.varying {
            return false;
        }
        match def.op {
            Op::Binary(B::Mul16 | B::MulHigh16 | B::Dot16 | B::SubBytes) => false,
            Op::Binary(B::ShlOut | B::ShrOut) => false,
            Op::Binary(B::FAdd | B::FSub | B::FMul | B::FDiv | B::FMin | B::FMax) => false,
            Op::Binary(B::And | B::AndNot | B::Or | B::Xor) => {
                def.ty == Type::Bool || !self.any_born_in_vector(&def.args)
            }
            Op::Compare(compare) => integer_condition(compare).is_some(),
            Op::Select => !self.any_born_in_vector(&def.args[1..]),
            Op::Unary(_) | Op::Fma { .. } | Op::QuadSwizzle(_) => false,
            _ => true,
        }
    }

    pub(super) fn any_born_in_vector(&self, values: &[Value]) -> bool {
        values.iter().any(|&value| {
            self.forms[value.index()].born_in_vector && !self.function.def(value).op.is_constant()
        })
    }

    pub(super) fn scalar(&mut self, value: Value, def: &Def) -> VReg {
        let args = &def.args;
        match def.op {
            Op::Argument => self.compute_from(Code::Mov_r64_rm64, Qword, Address::frame(ARGUMENT)),
            Op::FrameEnd => self.compute_from(Code::Mov_r64_rm64, Qword, Address::frame(FRAME_END)),
            Op::Scratch(offset) => {
                let address = Address::frame(SCRATCH + offset as i32);
                self.compute_from(Code::Lea_r64_m, Qword, address)
            }
            Op::PtrAdd => {
                let address = self.address(value, 0);
                self.compute_from(Code::Lea_r64_m, Qword, address)
            }
            Op::MakePtr => {
                let low = self.general(args[0]);
                let high = self.general(args[1]);
                self.join_halves(low, high)
            }
            Op::PtrLow => {
                let pointer = self.general(args[0]);
                self.compute(Code::Mov_r32_rm32, Dword, &[reg_or_home(pointer, Dword)])
            }
            Op::PtrHigh => {
                let pointer = self.general(args[0]);
                self.high_half(pointer)
            }
            Op::LowestLane => {
                let bits = self.general(args[0]);
                let count = self.compute(Code::Tzcnt_r32_rm32, Dword, &[reg_or_home(bits, Dword)]);
                self.with_immediate(Code::And_rm32_imm32, count, LANES as u32 - 1)
            }
            Op::Select => {
                let yes = self.general(args[1]);
                let no = self.general(args[2]);
                let condition = self.test(args[0]);
                self.conditional_move(condition, yes, no)
            }
            Op::Compare(_) | Op::Any => {
                let condition = self.test(value);
                self.truth_of(condition)
            }
            Op::Binary(op) => {
                let a = self.general(args[0]);
                let b = self.general(args[1]);
                match self.function.word_of(args[1]) {
                    Some(word) => self.binary_with_constant(op, a, b, word),
                    None => self.scalar_binary(op, a, b),
                }
            }
            op => unreachable!("{op:?} does not reach a back end"),
        }
    }

    fn join_halves(&mut self, low: VReg, high: VReg) -> VReg {
        let operands = [reg(high, Qword), Immediate(32)];
        let shifted = self.compute_as(Form::Tied, Code::Shl_rm64_imm8, Qword, &operands);
        let operands = [reg(shifted, Qword), reg(low, Qword)];
        self.compute_as(Form::Tied, Code::Or_r64_rm64, Qword, &operands)
    }

    fn high_half(&mut self, wide: VReg) -> VReg {
        let operands = [reg(wide, Qword), Immediate(32)];
        self.compute_as(Form::Tied, Code::Shr_rm64_imm8, Qword, &operands)
    }

    /// All ones if the flags meet the condition, and otherwise zero.
    fn truth_of(&mut self, condition: Condition) -> VReg {
        let set = Instruction {
            flags: Flags::Reads,
            ..plain(set_if(condition), &[])
        };
        let byte = self.append_with_result(Byte, set);
        let bit = self.compute(Code::Movzx_r32_rm8, Dword, &[reg(byte, Byte)]);
        self.compute_as(Form::Tied, Code::Neg_rm32, Dword, &[reg(bit, Dword)])
    }

    fn conditional_move(&mut self, condition: Condition, yes: VReg, no: VReg) -> VReg {
        let operands = [reg(no, Qword), reg_or_home(yes, Qword)];
        let instruction = Instruction {
            form: Form::Tied,
            flags: Flags::Reads,
            ..plain(move_if(condition), &operands)
        };
        self.append_with_result(Qword, instruction)
    }

    /// `b` holds `word`, which becomes an immediate where the instruction can take one.
    fn binary_with_constant(&mut self, op: Binary, a: VReg, b: VReg, word: u32) -> VReg {
        let count = word % u32::BITS;
        match op {
            Binary::Add => {
                let sum = Address::based(a.as_width(Qword), word as i32);
                self.compute_from(Code::Lea_r32_m, Dword, sum)
            }
            Binary::Mul => {
                let operands = [reg_or_home(a, Dword), Immediate(word as i32)];
                self.compute(Code::Imul_r32_rm32_imm32, Dword, &operands)
            }
            Binary::And => self.with_immediate(Code::And_rm32_imm32, a, word),
            Binary::Or => self.with_immediate(Code::Or_rm32_imm32, a, word),
            Binary::Xor => self.with_immediate(Code::Xor_rm32_imm32, a, word),
            Binary::Shl => self.with_immediate(Code::Shl_rm32_imm8, a, count),
            Binary::ShrU => self.with_immediate(Code::Shr_rm32_imm8, a, count),
            Binary::ShrS => self.with_immediate(Code::Sar_rm32_imm8, a, count),
            _ => self.scalar_binary(op, a, b),
        }
    }

    fn scalar_binary(&mut self, op: Binary, a: VReg, b: VReg) -> VReg {
        use Binary as B;
        let usual = [reg(a, Dword), reg_or_home(b, Dword)];
        let shift = [reg_or_home(a, Dword), reg(b, Dword)];
        match op {
            B::Add => self.compute_as(Form::TiedCommutative, Code::Add_r32_rm32, Dword, &usual),
            B::Sub => self.compute_as(Form::Tied, Code::Sub_r32_rm32, Dword, &usual),
            B::Mul => self.compute_as(Form::TiedCommutative, Code::Imul_r32_rm32, Dword, &usual),
            B::And => self.compute_as(Form::TiedCommutative, Code::And_r32_rm32, Dword, &usual),
            B::Or => self.compute_as(Form::TiedCommutative, Code::Or_r32_rm32, Dword, &usual),
            B::Xor => self.compute_as(Form::TiedCommutative, Code::Xor_r32_rm32, Dword, &usual),
            B::AndNot => {
                // The instruction complements its first operand.
                let operands = [reg(b, Dword), reg_or_home(a, Dword)];
                self.compute(Code::VEX_Andn_r32_r32_rm32, Dword, &operands)
            }
            B::Shl => self.compute(Code::VEX_Shlx_r32_rm32_r32, Dword, &shift),
            B::ShrU => self.compute(Code::VEX_Shrx_r32_rm32_r32, Dword, &shift),
            B::ShrS => self.compute(Code::VEX_Sarx_r32_rm32_r32, Dword, &shift),
            B::MulHigh => {
                let operands = [reg(a, Qword), reg_or_home(b, Qword)];
                let product =
                    self.compute_as(Form::TiedCommutative, Code::Imul_r64_rm64, Qword, &operands);
                self.high_half(product)
            }
            B::MinS => self.first_if(Condition::Less, a, b),
            B::MaxS => self.first_if(Condition::NotLess, a, b),
            B::MinU => self.first_if(Condition::Below, a, b),
            B::MaxU => self.first_if(Condition::NotBelow, a, b),
            _ => unreachable!("{op:?} is done in a vector"),
        }
    }

    /// `a` if it compares with `b` as the condition says, and otherwise `b`.
    fn first_if(&mut self, condition: Condition, a: VReg, b: VReg) -> VReg {
        self.set_flags(Code::Cmp_r32_rm32, &[reg(a, Dword), reg_or_home(b, Dword)]);
        self.conditional_move(condition, a, b)
    }

    /// Sets the flags from a uniform truth value, and returns the condition under which it is true.
    pub(super) fn test(&mut self, value: Value) -> Condition {
        if let Some(opposite) = self.function.complement_of(value) {
            return self.test(opposite).negated();
        }
        let def = self.function.def(value);
        if let Op::Compare(compare) = def.op
            && let Some(condition) = integer_condition(compare)
        {
            self.compare_integers(def.args[0], def.args[1]);
            return condition;
        }
        if def.op == Op::Any {
            return self.test_any(def.args[0]);
        }
        let truth = self.general(value);
        self.set_flags(Code::Test_rm32_r32, &[reg(truth, Dword); 2]);
        Condition::NotEqual
    }

    fn compare_integers(&mut self, left: Value, right: Value) {
        let a = self.general(left);
        let b = self.general(right);
        if let Some(word) = self.function.word_of(right) {
            let operands = [reg_or_home(a, Dword), Immediate(word as i32)];
            self.set_flags(Code::Cmp_rm32_imm32, &operands);
        } else {
            self.set_flags(Code::Cmp_r32_rm32, &[reg(a, Dword), reg_or_home(b, Dword)]);
        }
    }
}
