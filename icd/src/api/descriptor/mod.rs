//! Descriptor sets: their layouts, their storage and the ways to write them.

pub mod layout;
pub mod pool;
pub mod update;
