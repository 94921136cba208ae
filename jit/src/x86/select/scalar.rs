//! Uniform integers, truth values and pointers in general registers. A word is always zero-extended.

use std::mem::offset_of;

use iced_x86::Code;

use super::{Selector, reg, reg_or_home};
use crate::ir::{Binary, Compare, Def, Op, Type, Value};
use crate::routine::FrameHeader;
use crate::x86::machine::Width::{Byte, Dword, Qword};
use crate::x86::machine::{Address, Condition, Flags, Form, Operand, SCRATCH, VReg};

/// The conditional move and the conditional set.
fn conditional_codes(condition: Condition) -> (Code, Code) {
    match condition.0 {
        0x2 => (Code::Cmovb_r64_rm64, Code::Setb_rm8),
        0x3 => (Code::Cmovae_r64_rm64, Code::Setae_rm8),
        0x4 => (Code::Cmove_r64_rm64, Code::Sete_rm8),
        0x5 => (Code::Cmovne_r64_rm64, Code::Setne_rm8),
        0xc => (Code::Cmovl_r64_rm64, Code::Setl_rm8),
        _ => (Code::Cmovge_r64_rm64, Code::Setge_rm8),
    }
}

fn integer_condition(compare: Compare) -> Option<Condition> {
    match compare {
        Compare::Eq => Some(Condition::EQUAL),
        Compare::LtS => Some(Condition::LESS),
        Compare::LtU => Some(Condition::BELOW),
        _ => None,
    }
}

impl Selector<'_> {
    pub(super) fn prefers_general(&self, def: &Def) -> bool {
        use Binary as B;
        let in_vector = |args: &[Value]| {
            args.iter().any(|arg| {
                self.forms[arg.index()].born_in_vector && !self.function.def(*arg).op.is_constant()
            })
        };
        match def.op {
            _ if def.varying => false,
            Op::Binary(
                B::Mul16 | B::MulHigh16 | B::FAdd | B::FSub | B::FMul | B::FDiv | B::FMin | B::FMax,
            ) => false,
            Op::Binary(B::And | B::AndNot | B::Or | B::Xor) => {
                def.ty == Type::Bool || !in_vector(&def.args)
            }
            Op::Compare(compare) => integer_condition(compare).is_some(),
            Op::Select => !in_vector(&def.args[1..]),
            Op::Unary(_) | Op::Fma { .. } | Op::QuadSwizzle(_) => false,
            _ => true,
        }
    }

    pub(super) fn scalar(&mut self, value: Value, def: &Def) -> VReg {
        let args = &def.args;
        match def.op {
            Op::Argument => {
                let address = Address::frame(offset_of!(FrameHeader, argument) as i32);
                self.compute(Code::Mov_r64_rm64, Qword, &[Operand::Memory(address)])
            }
            Op::Scratch(offset) => self.compute(
                Code::Lea_r64_m,
                Qword,
                &[Operand::Memory(Address::frame(SCRATCH + offset as i32))],
            ),
            Op::PtrAdd => {
                let address = self.address(value, 0);
                self.compute(Code::Lea_r64_m, Qword, &[Operand::Memory(address)])
            }
            Op::MakePtr => {
                let low = self.general(args[0]);
                let high = self.general(args[1]);
                let high = self.compute_as(
                    Form::Tied,
                    Code::Shl_rm64_imm8,
                    Qword,
                    &[reg(high, Qword), Operand::Immediate(32)],
                );
                self.compute_as(
                    Form::Tied,
                    Code::Or_r64_rm64,
                    Qword,
                    &[reg(high, Qword), reg(low, Qword)],
                )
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
                self.with_immediate(Code::And_rm32_imm32, count, 15)
            }
            Op::Select => {
                let yes = self.general(args[1]);
                let no = self.general(args[2]);
                let condition = self.test(args[0]);
                self.conditional_move(condition, yes, no)
            }
            Op::Compare(_) | Op::Any => {
                let condition = self.test(value);
                let set = self.append(conditional_codes(condition).1, Some(Byte), &[]);
                set.flags = Flags::Reads;
                let byte = set.result.expect("it has a width").vreg;
                let bit = self.compute(Code::Movzx_r32_rm8, Dword, &[reg(byte, Byte)]);
                self.compute_as(Form::Tied, Code::Neg_rm32, Dword, &[reg(bit, Dword)])
            }
            Op::Binary(op) => self.scalar_binary(op, args[0], args[1]),
            op => unreachable!("{op:?} does not reach a back end"),
        }
    }

    pub(super) fn with_immediate(&mut self, code: Code, operand: VReg, immediate: u32) -> VReg {
        self.compute_as(
            Form::Tied,
            code,
            Dword,
            &[reg(operand, Dword), Operand::Immediate(immediate as i32)],
        )
    }

    fn high_half(&mut self, wide: VReg) -> VReg {
        self.compute_as(
            Form::Tied,
            Code::Shr_rm64_imm8,
            Qword,
            &[reg(wide, Qword), Operand::Immediate(32)],
        )
    }

    fn conditional_move(&mut self, condition: Condition, yes: VReg, no: VReg) -> VReg {
        let instruction = self.append(
            conditional_codes(condition).0,
            Some(Qword),
            &[reg(no, Qword), reg_or_home(yes, Qword)],
        );
        instruction.form = Form::Tied;
        instruction.flags = Flags::Reads;
        instruction.result.expect("it has a width").vreg
    }

    fn scalar_binary(&mut self, op: Binary, left: Value, right: Value) -> VReg {
        use Binary as B;
        let a = self.general(left);
        let b = self.general(right);
        if let Some(word) = self.function.word_of(right) {
            let code = match op {
                B::Add => {
                    let sum = Address {
                        base: Some(a.as_width(Qword)),
                        ..Address::frame(word as i32)
                    };
                    return self.compute(Code::Lea_r32_m, Dword, &[Operand::Memory(sum)]);
                }
                B::Mul => {
                    let operands = [reg_or_home(a, Dword), Operand::Immediate(word as i32)];
                    return self.compute(Code::Imul_r32_rm32_imm32, Dword, &operands);
                }
                B::And => Some((Code::And_rm32_imm32, word)),
                B::Or => Some((Code::Or_rm32_imm32, word)),
                B::Xor => Some((Code::Xor_rm32_imm32, word)),
                B::Shl => Some((Code::Shl_rm32_imm8, word % 32)),
                B::ShrU => Some((Code::Shr_rm32_imm8, word % 32)),
                B::ShrS => Some((Code::Sar_rm32_imm8, word % 32)),
                _ => None,
            };
            if let Some((code, immediate)) = code {
                return self.with_immediate(code, a, immediate);
            }
        }
        let usual = [reg(a, Dword), reg_or_home(b, Dword)];
        let shift = [reg_or_home(a, Dword), reg(b, Dword)];
        match op {
            B::Add => self.compute_as(Form::TiedCommutative, Code::Add_r32_rm32, Dword, &usual),
            B::Sub => self.compute_as(Form::Tied, Code::Sub_r32_rm32, Dword, &usual),
            B::Mul => self.compute_as(Form::TiedCommutative, Code::Imul_r32_rm32, Dword, &usual),
            B::And => self.compute_as(Form::TiedCommutative, Code::And_r32_rm32, Dword, &usual),
            B::Or => self.compute_as(Form::TiedCommutative, Code::Or_r32_rm32, Dword, &usual),
            B::Xor => self.compute_as(Form::TiedCommutative, Code::Xor_r32_rm32, Dword, &usual),
            B::AndNot => self.compute(Code::VEX_Andn_r32_r32_rm32, Dword, &[shift[1], shift[0]]),
            B::Shl => self.compute(Code::VEX_Shlx_r32_rm32_r32, Dword, &shift),
            B::ShrU => self.compute(Code::VEX_Shrx_r32_rm32_r32, Dword, &shift),
            B::ShrS => self.compute(Code::VEX_Sarx_r32_rm32_r32, Dword, &shift),
            B::MulHigh => {
                let operands = [reg(a, Qword), reg_or_home(b, Qword)];
                let product =
                    self.compute_as(Form::TiedCommutative, Code::Imul_r64_rm64, Qword, &operands);
                self.high_half(product)
            }
            B::MinS | B::MaxS | B::MinU | B::MaxU => {
                self.set_flags(Code::Cmp_r32_rm32, &usual);
                let less = if matches!(op, B::MinS | B::MaxS) {
                    Condition::LESS
                } else {
                    Condition::BELOW
                };
                self.conditional_move(
                    if matches!(op, B::MinS | B::MinU) {
                        less
                    } else {
                        less.negated()
                    },
                    a,
                    b,
                )
            }
            _ => unreachable!("{op:?} is done in a vector"),
        }
    }

    pub(super) fn set_flags(&mut self, code: Code, operands: &[Operand]) {
        self.append(code, None, operands).flags = Flags::Sets;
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
            let a = self.general(def.args[0]);
            let b = self.general(def.args[1]);
            match self.function.word_of(def.args[1]) {
                Some(word) => self.set_flags(
                    Code::Cmp_rm32_imm32,
                    &[reg_or_home(a, Dword), Operand::Immediate(word as i32)],
                ),
                None => self.set_flags(Code::Cmp_r32_rm32, &[reg(a, Dword), reg_or_home(b, Dword)]),
            }
            return condition;
        }
        if def.op == Op::Any {
            return self.test_any(def.args[0]);
        }
        let truth = self.general(value);
        self.set_flags(Code::Test_rm32_r32, &[reg(truth, Dword), reg(truth, Dword)]);
        Condition::NOT_EQUAL
    }
}
