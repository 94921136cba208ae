//! Descriptors: their layouts, the sets, buffers and heaps that hold them, and the ways to write them.

pub mod buffers;
pub mod heaps;
pub mod layout;
pub mod mappings;
pub mod pool;
pub mod update;
