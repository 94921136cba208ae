//! Writes the routines of the tile phase from their keys.
//!
//! `coverage`, `fragment` and `resolve` each write one routine, from the parts that the other modules write.

mod advanced_blend;
mod blend;
pub(super) mod coverage;
mod depth;
mod depth_stencil;
pub(super) mod fragment;
mod pixels;
mod record;
pub(super) mod resolve;
