//! The ways into and out of a routine, by the System V ABI.
//!
//! A routine is a function that takes its frame, and returns 0 at its end or 1 at a barrier.

use iced_x86::{Code, Register};

use super::assembler::{Assembler, Place};
use crate::x86::layout::RESUME;

#[rustfmt::skip]
const PROLOGUE: &[u8] = &[
    0x55,                   // push rbp
    0x53,                   // push rbx
    0x41, 0x54,             // push r12
    0x41, 0x55,             // push r13
    0x41, 0x56,             // push r14
    0x41, 0x57,             // push r15
    0x48, 0x83, 0xec, 0x08, // sub rsp, 8 (aligns the stack for calls)
    0x48, 0x89, 0xfd,       // mov rbp, rdi (the frame)
];

#[rustfmt::skip]
const EPILOGUE: &[u8] = &[
    0xc5, 0xf8, 0x77,       // vzeroupper
    0x48, 0x83, 0xc4, 0x08, // add rsp, 8
    0x41, 0x5f,             // pop r15
    0x41, 0x5e,             // pop r14
    0x41, 0x5d,             // pop r13
    0x41, 0x5c,             // pop r12
    0x5b,                   // pop rbx
    0x5d,                   // pop rbp
    0xc3,                   // ret
];

/// `RESUME` as a displacement of one signed byte.
const RESUME_BYTE: u8 = {
    assert!(RESUME <= i8::MAX as i32);
    RESUME as u8
};

#[rustfmt::skip]
const RESUME_IF_SUSPENDED: &[u8] = &[
    0x48, 0x8b, 0x45, RESUME_BYTE, // mov rax, [rbp + RESUME]
    0x48, 0x85, 0xc0,              // test rax, rax
    0x74, 0x02,                    // jz past the next instruction
    0xff, 0xe0,                    // jmp rax
];

/// `lea rax, [rip + distance]`, without the four bytes of the distance.
const ADDRESS_AHEAD: &[u8] = &[0x48, 0x8d, 0x05];

#[rustfmt::skip]
const MARK_SUSPENDED: &[u8] = &[
    0x48, 0x89, 0x45, RESUME_BYTE, // mov [rbp + RESUME], rax
    0xb8, 0x01, 0x00, 0x00, 0x00,  // mov eax, 1
];

pub(super) fn enter(assembler: &mut Assembler, may_suspend: bool) {
    assembler.append(PROLOGUE);
    if may_suspend {
        assembler.append(RESUME_IF_SUSPENDED);
    }
}

pub(super) fn finish(assembler: &mut Assembler) {
    assembler.load_immediate(Register::RAX, 0);
    assembler.append(EPILOGUE);
}

/// Returns, so that the next entry goes on with whatever is appended after this.
pub(super) fn suspend(assembler: &mut Assembler) {
    let distance = (MARK_SUSPENDED.len() + EPILOGUE.len()) as u32;
    assembler.append(ADDRESS_AHEAD);
    assembler.append(&distance.to_le_bytes());
    assembler.append(MARK_SUSPENDED);
    assembler.append(EPILOGUE);
}

/// Calls the function at the address `helper`, whose arguments are in their registers.
pub(super) fn call(assembler: &mut Assembler, helper: usize) {
    assembler.load_immediate(Register::RAX, helper as i64);
    assembler.encode(Code::VEX_Vzeroupper, &[]);
    assembler.encode(Code::Call_rm64, &[Place::Register(Register::RAX)]);
}
