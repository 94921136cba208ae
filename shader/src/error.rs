//! Why a module is refused.

pub(crate) const MAX_MODULE_BYTES: usize = 24 << 20;
/// The most IDs in a module, which is also the least that SPIR-V requires.
pub(crate) const MAX_ID_BOUND: u32 = 4_194_303;
pub(crate) const MAX_TYPE_NESTING: u32 = 400;
/// Of control flow and calls together. A construct takes up to two levels, and SPIR-V nests 1,023 in each function.
pub(crate) const MAX_NESTING: u32 = 1 << 15;
/// The most words in one value or one variable of an invocation.
pub(crate) const MAX_VALUE_WORDS: u32 = 1 << 18;
pub(crate) const MAX_INLINED_INSTRUCTIONS: usize = 1_000_000;
/// The most IR values after inlining.
pub(crate) const MAX_OPERATIONS: usize = 1_000_000;
/// The most words in all constants, and in all results after inlining.
pub(crate) const MAX_GROWTH: usize = 4_000_000;

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("the SPIR-V is malformed: {0}")]
    Malformed(String),
    #[error("the SPIR-V uses {0}, which Scoria does not support")]
    Unsupported(String),
    #[error("the SPIR-V exceeds the limit of {1} for {0}")]
    TooLarge(&'static str, usize),
}

pub(crate) type Result<T, E = Error> = std::result::Result<T, E>;

macro_rules! malformed {
    ($($message:tt)*) => { $crate::error::Error::Malformed(format!($($message)*)) };
}

macro_rules! unsupported {
    ($($message:tt)*) => { $crate::error::Error::Unsupported(format!($($message)*)) };
}

pub(crate) use {malformed, unsupported};
