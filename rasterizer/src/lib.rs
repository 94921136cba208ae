//! Draws, on a pool of workers.
//!
//! Each module imports only those before it:
//!
//! | module | its job | hands on |
//! | --- | --- | --- |
//! | `state` | What a draw depends on, and what it draws to | |
//! | `geometry` | Assembles primitives and shades their vertices | `ShadedBatch` |
//! | `setup` | Turns them into edge and plane equations, sorted by tile | `Primitive`s in a `Batch` |
//! | `tile` | Takes one tile through its bins, in a buffer that stays in the cache | pixels |
//! | `pass` | Plans and queues draws, and schedules the stages | |
//!
//! A [`Renderer`] is driven by one thread. Draws are queued inside a pass, and run in rounds of two
//! parallel phases: geometry and setup, then tiles.
//!
//! Results do not depend on the number of workers or on the back end. The state is described with
//! Vulkan's enumerants, but no handle or structure chain reaches this crate.

mod geometry;
mod pass;
mod setup;
mod state;
mod tile;

pub use geometry::{CaptureBuffer, MAX_MESH_WORKGROUPS, MAX_TESSELLATION_LEVEL};
pub use pass::{Changes, ImageResolve, Renderer};
pub use setup::{MAX_EXTRA_OVERESTIMATION, MAX_LINE_WIDTH, MAX_POINT_SIZE};
pub use state::{
    AdvancedBlend, Attachment, Attribute, BlendEquation, ColourState, Counters, DEPTH, DepthBias,
    DrawCall, GraphicsState, IndexBuffer, InputRoutes, MAX_ATTACHMENTS, MAX_COLOURS,
    MAX_PATCH_VERTICES, MAX_SAMPLES, MAX_STREAMS, MAX_VERTEX_INPUTS, MAX_VIEWPORTS, OutputRoutes,
    Resolve, STATISTICS, STENCIL, Shaders, SingleSampled, StencilFace, Target, VertexBinding,
    VertexBuffers, standard_sample_locations,
};
