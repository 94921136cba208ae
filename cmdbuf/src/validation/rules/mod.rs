//! The tables of rules, one for each kind. Tests keep `docs/validation-rules.md` equal to them, and their VUIDs among
//! those of the specification.

mod calls;
mod combinations;
mod dynamic;
mod grids;
mod neighbours;
mod structures;
mod unset;
mod values;

pub use calls::Call;
pub(super) use combinations::{COMBINATION_RULES, CombinationRule};
pub use dynamic::VULKAN_1_3;
pub(super) use dynamic::{DYNAMIC_RULES, SHADER_OBJECT};
pub(super) use neighbours::Neighbours;
pub use structures::Structure;
pub(super) use unset::{RASTERIZATION_STATES, UNSET_RULES, UnsetRule};
pub(super) use values::{Requirement, VALUE_RULES, ValueRule};
