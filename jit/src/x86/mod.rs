//! The AVX2 and AVX-512 back ends. They differ only in instruction selection: a varying value takes
//! two `ymm` registers or one `zmm`, and a mask takes two `ymm` registers or one `k`.

mod code;
mod encode;
mod layout;
mod select;
mod target;

use std::io;

pub(crate) use code::Code;
pub(crate) use layout::SCRATCH;
pub(crate) use target::Isa;

use crate::ir::Function;
use crate::machine;

/// Fails only if the host refuses executable memory.
pub(crate) fn compile(function: &Function, isa: Isa) -> io::Result<Code> {
    let mut program = select::run(function, isa);

    let allocation = machine::allocate(&mut program);
    Code::new(&encode::run(&program, &allocation))
}
