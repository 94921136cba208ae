//! The commands that are recorded. Those that have a newer form are forwarded to it, or share its implementation.

pub mod addresses;
pub mod barriers;
pub mod binding;
pub mod draws;
pub mod rendering;
pub mod state;
pub mod transfers;

/// The bits of a clear value that a stencil aspect holds.
const STENCIL_MASK: u32 = 0xff;
