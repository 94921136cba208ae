//! Checks of the specification's valid usage for rasterization state. `rules` holds the tables, and `validator` applies
//! them to one call, or to the `situation` that a command buffer has built up. `draws` says when a draw needs that.
//!
//! A valid program must get no report. So state that is undefined or ignored breaks no rule about its value.

mod catalogue;
mod draws;
#[rustfmt::skip]
mod generated;
mod rules;
mod situation;
mod validator;

pub use catalogue::{Entry, Section, catalogue};
pub(crate) use draws::DrawChecker;
pub use rules::{Call, Structure, VULKAN_1_3};
pub(crate) use situation::Attachments;
pub use validator::{Faults, Mode, Validator, Verdict, Violation};
