//! The types, constants and command signatures of the offered extensions that `ash` is too old to have.
//!
//! Names follow `ash`. An enumeration or a set of flags is a plain integer, and its values are constants here.

#[rustfmt::skip]
mod generated;

pub use generated::*;

/// These types together with those of `ash`, for macros that take either.
pub mod all {
    pub use ash::vk::*;

    pub use super::generated::*;
}
