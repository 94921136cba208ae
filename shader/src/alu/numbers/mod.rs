//! Integers and floats of any width, with the arithmetic that instructions are written in.

mod float;
mod int;

pub(crate) use float::Float;
pub(crate) use int::Int;
