//! The CPU pipeline: draws, dispatches and transfers on a pool of workers.
//!
//! A [`Renderer`] is driven by one thread. Dispatches and transfers finish before they return. Draws are queued inside
//! a pass and run in rounds of two parallel phases:
//!
//! 1. `geometry` shades a batch of primitives, `setup` turns them into edge and plane equations, and they are sorted
//!    into the bins of the tiles that they touch.
//! 2. `tile` takes one tile through all of its bins in API order, in a buffer that stays in the worker's cache.
//!
//! Results do not depend on the number of workers or on the back end. The state is described with Vulkan's
//! enumerants, but no handle or structure chain reaches this crate.

mod compiler;
mod compute;
mod counters;
mod descriptor;
mod draw;
mod format;
mod geometry;
mod image;
mod memory;
mod pass;
mod pool;
mod program;
mod reserve;
mod setup;
mod state;
mod sync;
mod texture;
mod thread;
mod tiers;
mod tile;
mod transfer;
mod uniforms;

use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};

use scoria_jit::Frame;

pub use counters::{Counters, STATISTICS};
pub use descriptor::{
    BindingLayout, Bindings, BoundSet, Descriptor, MAX_SETS, PUSH_CONSTANT_BYTES, ResourceLayout,
    SetLayout,
};
pub use draw::{Changes, DrawCall};
pub use format::{Field, Format, Numeric, PlaneFormat, planes_of};
pub use geometry::{CaptureBuffer, MAX_PATCH_VERTICES, MAX_STREAMS, MAX_TESSELLATION_LEVEL};
pub use image::{Image, ImageShape, Plane, Surface};
pub use memory::{Allocation, Region, SLACK};
pub use pass::{Attachment, DEPTH, MAX_ATTACHMENTS, Resolve, STENCIL, Target};
pub use program::Program;
pub use reserve::{ReservingAllocator, has_headroom};
pub use scoria_jit::{Backend, Tier, with_standard_float_mode};
pub use setup::{MAX_EXTRA_OVERESTIMATION, MAX_LINE_WIDTH, MAX_POINT_SIZE};
pub use state::{
    Attribute, BlendEquation, ColourState, DepthBias, GraphicsState, IndexBuffer, MAX_COLOURS,
    MAX_SAMPLES, MAX_VERTEX_INPUTS, MAX_VIEWPORTS, Shaders, StencilFace, VertexBinding,
    VertexBuffers, standard_sample_locations,
};
pub use sync::{Condvar, Mutex};
pub use texture::{Sampler, SamplerState, Texture, ViewRange, YcbcrConversion};
pub use thread::spawn_thread;
pub use tiers::CompilerSettings;
pub use transfer::{Blit, BufferImageCopy, Transfers};

use compiler::Compiler;
use pass::Pass;
use pool::Pool;
use program::ArrayKeys;

/// For every thread that compiles. Translation recurses as deep as a shader's types nest.
pub const STACK_BYTES: usize = 8 << 20;

#[derive(Clone, Debug)]
pub struct Settings {
    pub threads: usize,
    pub compiler: CompilerSettings,
    /// Loops in shaders check for [`Interrupt::trigger`].
    pub interruptible: bool,
    /// Float depth may leave [0, 1].
    pub unrestricted_depth: bool,
    /// A buffer may lie in the application's own memory, with no [`SLACK`] after it.
    pub imports_host_memory: bool,
}

/// Lets another thread make a renderer give up, for good.
#[derive(Clone, Default)]
pub struct Interrupt(Arc<AtomicU32>);

impl Interrupt {
    pub fn trigger(&self) {
        self.0.store(1, Ordering::Relaxed);
    }

    pub fn is_triggered(&self) -> bool {
        self.0.load(Ordering::Relaxed) != 0
    }
}

/// One cache line of words.
#[derive(Clone, Copy, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C, align(64))]
struct Line([u32; 16]);

/// The memory that one worker reuses from job to job.
#[derive(Default)]
#[repr(align(128))]
struct Worker {
    frames: Vec<Frame>,
    workgroup_memory: Vec<Line>,
    geometry: geometry::Scratch,
    tile: tile::Scratch,
}

pub struct Renderer {
    pool: Pool,
    workers: Vec<Mutex<Worker>>,
    pass: Pass,
    array_keys: ArrayKeys,
    counters: Counters,
    // Boxed because routines hold its address, and last because they must go first.
    compiler: Box<Compiler>,
}

// SAFETY: its raw pointers lead into memory that it owns, or into device memory.
unsafe impl Send for Renderer {}

impl Renderer {
    /// Starts all workers but the first, which is the thread that drives the renderer. That thread must run in
    /// [`with_standard_float_mode`] and have a stack of [`STACK_BYTES`].
    pub fn new(settings: Settings) -> std::io::Result<Renderer> {
        Ok(Renderer {
            pool: Pool::new(settings.threads)?,
            workers: (0..settings.threads).map(|_| Mutex::default()).collect(),
            pass: Pass::default(),
            array_keys: ArrayKeys::default(),
            counters: Counters::default(),
            compiler: Box::new(Compiler::new(settings)),
        })
    }

    pub fn interrupt(&self) -> Interrupt {
        Interrupt(Arc::clone(&self.compiler.abandoned))
    }

    /// Must be called whenever descriptors may have changed since the last draw or dispatch.
    pub fn forget_descriptors(&mut self) {
        self.array_keys.clear();
    }

    /// Running totals, after all queued work. A query is the difference of two readings.
    pub fn counters(&mut self) -> &Counters {
        self.finish_draws();
        &self.counters
    }

    pub fn transfers(&mut self) -> Transfers<'_> {
        Transfers::new(Some(&mut self.pool))
    }
}
