//! What all of a device's threads, and all of its routines, share.

use std::sync::Arc;

use scoria_image::TilePool;
use scoria_runtime::{Interrupt, Occupancy, SparseBuffers};

use crate::compiler::{Compiler, CompilerSettings};
use crate::image_calls::ImageCalls;

#[derive(Clone)]
pub struct Settings {
    pub threads: usize,
    pub queues: usize,
    pub compiler: CompilerSettings,
    /// Loops in shaders check for [`Interrupt::trigger`].
    pub interruptible: bool,
    /// A buffer may lie in the application's own memory, with no slack after it.
    pub imports_host_memory: bool,
    /// The most that the decoded tiles of compressed images may take.
    pub tile_pool_bytes: usize,
}

pub struct Context {
    pub compiler: Compiler,
    /// Triggered once the device has given up on its work.
    pub interrupt: Interrupt,
    /// Whether generated code may read a little beyond the end of a buffer.
    pub buffers_have_slack: bool,
    pub tile_pool: Arc<TilePool>,
    pub occupancy: Occupancy,
    pub sparse_buffers: Arc<SparseBuffers>,
    pub(crate) interruptible: bool,
    pub(crate) image_calls: Arc<ImageCalls>,
}

impl Context {
    pub(crate) fn new(settings: Settings) -> Context {
        let compiler = Compiler::new(settings.compiler);
        let interrupt = Interrupt::default();
        let image_calls = ImageCalls::new(compiler.clone(), interrupt.clone(), settings.threads);
        Context {
            compiler,
            tile_pool: Arc::new(TilePool::new(settings.tile_pool_bytes, interrupt.clone())),
            interrupt,
            buffers_have_slack: !settings.imports_host_memory,
            occupancy: Occupancy::new(settings.queues),
            sparse_buffers: Arc::default(),
            interruptible: settings.interruptible,
            image_calls,
        }
    }

    /// Empties the pool of decoded tiles if that is due. The calling queue must have no shader running.
    #[inline]
    pub fn make_room_for_tiles(&self) {
        if self.tile_pool.needs_room()
            && let Some(_solitude) = self.occupancy.shut_others_out()
        {
            self.tile_pool.empty();
        }
    }

    #[inline]
    pub fn is_abandoned(&self) -> bool {
        self.interrupt.is_triggered()
    }
}
