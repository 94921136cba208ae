//! Shaders bound to their resources: descriptors, programs, routine caches and dispatches.
//!
//! A [`Program`] is a shader with the layout of its descriptor sets. A stage turns it into a
//! routine by emitting the shader against [`BoundResources`], which generates each access through a
//! [`Descriptor`]. The routine is specialised on the [`TextureKeys`] that are bound, compiled by the
//! [`Compiler`], and kept in a [`Cache`] under a key that the stage defines.
//!
//! An [`Engine`] is one queue's use of a device's workers, and runs what needs no triangles: dispatches and
//! transfers. Transfers finish before they return, and dispatches when the engine is told to
//! finish them.

mod compiler;
mod compute;
mod context;
mod descriptor;
mod engine;
mod host_calls;
mod image_calls;
mod kept_sampler;
mod look_up;
mod mapping;
mod profile;
mod program;
mod resources;
mod stored_mappings;
mod subgroups;
mod texture_keys;
mod workgroup;

pub use compiler::{Cache, Compiler, CompilerSettings, Entrant, Lazy, Staged, Tiered};
pub use compute::Workgroups;
pub use context::{Context, Settings};
pub use descriptor::{
    BindingLayout, Bindings, BoundSet, Descriptor, MAX_SETS, PUSH_CONSTANT_BYTES, SetLayout,
};
pub use engine::Engine;
pub use kept_sampler::KeptSampler;
pub use look_up::ShaderArguments;
pub use mapping::{DataMapping, HeapIndex, HeapMapping, HeapPlace, Mapping, MappingSource};
pub use profile::{Label, Profile, Subject};
pub use program::{Program, ResourceLayout};
pub use resources::BoundResources;
pub use stored_mappings::{load_mappings, store_mappings};
pub use subgroups::{MAX_SUBGROUPS, run_together};
pub use texture_keys::TextureKeys;
pub use workgroup::{Subgroup, Workgroup};
