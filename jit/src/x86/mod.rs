//! The AVX2 and AVX-512 back ends. They differ only in instruction selection: a varying value takes two `ymm`
//! registers or one `zmm`, and a mask takes two `ymm` registers or one `k`.

mod allocate;
mod code;
mod encode;
mod intervals;
mod machine;
mod select;

use std::io;

pub(crate) use code::Code;

use crate::ir::Function;

pub(crate) fn is_supported(wide: bool) -> bool {
    use std::arch::is_x86_feature_detected as has;
    let avx2 = has!("avx2") && has!("fma") && has!("f16c") && has!("bmi1") && has!("bmi2");
    avx2 && (!wide || has!("avx512f") && has!("avx512vl") && has!("avx512bw") && has!("avx512dq"))
}

/// Returns the code and the size of its frame. `wide` picks AVX-512.
pub(crate) fn compile(function: &Function, wide: bool) -> io::Result<(Code, usize)> {
    let mut program = select::run(function, wide);
    program.remove_dead_instructions();
    let allocation = allocate::run(&mut program);
    let image = encode::run(&program, &allocation);
    Ok((Code::new(&image.bytes, image.entry)?, image.frame_bytes))
}
