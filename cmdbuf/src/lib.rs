//! Command buffers as typed values: what they hold, the checks made while they are recorded, and their replay onto the
//! rasterizer.
//!
//! Commands own or share everything that they refer to, but for device memory and descriptors. Render pass objects do
//! not outlive recording, where each subpass becomes a pass of its own. Pipelines, pipeline libraries and dynamic state
//! are all lists of [`StateChange`], so the three cannot give different pixels.

mod command;
mod descriptor_set;
mod displaced;
mod event;
mod generated;
mod pipeline;
mod query;
mod recorder;
mod render_pass;
mod replay;
mod state;
mod state_set;
mod summary;
pub mod validation;

pub use command::{
    Command, DRAWING_STAGES, Indirect, IndirectCopies, Recording, Transfer, index_buffer,
};
pub use descriptor_set::DescriptorSet;
pub use event::Event;
pub use generated::{
    Bindable, DrawKind, ExecutionSet, Generated, PushTarget, SequenceLayout, Token,
};
pub use pipeline::GraphicsPipeline;
pub use query::{QueryKind, QueryPool, QueryResults};
pub use recorder::Recorder;
pub use render_pass::{AttachmentOps, Framebuffer, RenderPass, Subpass, View};
pub use replay::Replayer;
pub use state::{SAMPLE_LOCATION_COUNTS, SampleGrid, StateChange};
pub use state_set::StateSet;
