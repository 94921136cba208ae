//! A small Vulkan client library, shared by the integration tests, the demo and the benchmark.
//!
//! It knows nothing of Scoria's insides and works on any Vulkan 1.3 driver. Three conventions keep clients short:
//!
//! - A [`Gpu`] owns every object made through it, until it is dropped or a [`Gpu::scope`] ends. [`Buffer`],
//!   [`Image`] and the like are plain copies of handles.
//! - Images stay in the `GENERAL` layout, and every [`Recorder`] operation ends with a full barrier.
//! - A failed Vulkan call panics.
//!
//! The wrappers are not marked `unsafe`, though they pass their arguments on unchecked: the caller keeps to
//! Vulkan's valid usage, and the tests hold every caller to it with the Khronos validation layer. The `SAFETY`
//! comments here rest on that.

mod buffer;
mod descriptors;
mod dynamic_state;
mod features;
pub mod fuzz;
mod gate;
pub mod glsl;
mod gpu;
mod graphics;
mod image;
mod instance;
pub mod loader;
pub mod mesh;
mod messages;
pub mod painting;
mod pass;
mod picture;
mod pipeline;
mod program;
mod readback;
mod recorder;
pub mod sameness;
mod sampler;
pub mod scenes;
pub mod servers;
mod state;
pub mod stress;
mod swapchain;
mod textures;

pub use buffer::Buffer;
pub use descriptors::{Descriptors, Resource};
pub use features::Feature;
pub use gate::Gate;
pub use gpu::Gpu;
pub use graphics::{Graphics, StateSource};
pub use image::{Image, ImageDesc, RGBA8, RGBA32F};
pub use instance::{Instance, InstanceOptions};
pub use messages::Message;
pub use pass::Pass;
pub use picture::Picture;
pub use pipeline::PipelineParts;
pub use program::Program;
pub use recorder::Recorder;
pub use state::{Bias, Raster, State, VertexBinding, blend, viewport};
pub use swapchain::Swapchain;
