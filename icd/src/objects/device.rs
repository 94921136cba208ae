//! A logical device, with its queue and its threads.

use std::collections::HashSet;
use std::io;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Instant;

use ash::prelude::VkResult;
use ash::vk;
use scoria_cmdbuf::validation::Validator;
use scoria_cmdbuf::{Recording, Replayer};
use scoria_image::TilePool;
use scoria_kernel::{CompilerSettings, Engine, Profile, Settings as EngineSettings};
use scoria_rasterizer::Renderer;
use scoria_runtime::{SharedMemory, say};

use super::instance::{Context, PhysicalDevice};
use super::memory::Heap;
use crate::handle::{Allocator, Owned};
use crate::monitor::Monitor;
use crate::queue::Queue;
use crate::settings::{LogLevel, Settings};
use crate::signal::{Counter, Payload};
use crate::wsi::Pacing;

pub struct Device {
    pub instance: Arc<Context>,
    pub heap: Arc<Heap>,
    pub tile_pool: Arc<TilePool>,
    pub validator: Arc<Validator>,
    pub monitor: Arc<Monitor>,
    /// Where presented frames are saved.
    pub capture: Option<PathBuf>,
    /// Of the FIFO present modes.
    pub pacing: Pacing,
    /// The names of its extensions and features, and of its version if that is 1.3.
    pub enabled: HashSet<&'static str>,
    pub profile: Option<Arc<Profile>>,
    pipeline_count: AtomicU64,
    queue: Owned<vk::Queue>,
}

fn start_engine(
    settings: &Settings,
    enabled: &HashSet<&str>,
    profile: Option<Arc<Profile>>,
) -> io::Result<Engine> {
    if settings.log >= LogLevel::Info {
        let backend = settings.backend.name();
        let threads = settings.threads;
        let plural = if threads == 1 { "" } else { "s" };
        say(&format!("{backend} back end, {threads} thread{plural}"));
    }
    Engine::new(EngineSettings {
        threads: settings.threads,
        compiler: CompilerSettings {
            backend: settings.backend,
            tier: settings.tier,
            verify: settings.verify,
            log: settings.log >= LogLevel::Debug,
            dump: settings.dump.clone(),
            profile,
        },
        tile_pool_bytes: settings.decoded_bytes,
        interruptible: settings.timeout.is_some(),
        imports_host_memory: enabled.contains("VK_EXT_external_memory_host"),
    })
}

impl Device {
    /// # Safety
    /// Whatever is submitted to the device's queue must keep the contract of [`Replayer::run`] until it has run.
    pub unsafe fn new(
        physical: &PhysicalDevice,
        enabled: HashSet<&'static str>,
        allocator: Allocator,
    ) -> VkResult<Device> {
        let settings = Settings::from_environment();
        let messages = &physical.instance.messages;
        let no_thread = |error: io::Error| {
            messages.error(&format!("vkCreateDevice: cannot start a thread: {error}"));
            vk::Result::ERROR_INITIALIZATION_FAILED
        };

        let profile = settings.profile.then(Profile::start);
        let engine = start_engine(&settings, &enabled, profile.clone()).map_err(no_thread)?;
        let interrupt = engine.context.interrupt.clone();
        let tile_pool = Arc::clone(&engine.context.tile_pool);
        let monitor = Arc::new(Monitor::new(interrupt, Arc::clone(messages)));
        let has_unrestricted_depth = enabled.contains("VK_EXT_depth_range_unrestricted");
        let renderer = Renderer::new(engine, has_unrestricted_depth);
        let mut replayer = Replayer::new(renderer, settings.polygon_mode);
        let queue_profile = profile.clone();
        let replay = move |recordings: &[Recording]| {
            let start = Instant::now();
            // SAFETY: the queue passes only what was submitted to it, for which the caller of `new` vouches.
            unsafe { replayer.run(recordings) };
            if let Some(profile) = &queue_profile {
                profile.add_submission(start.elapsed());
            }
        };
        let queue =
            Queue::start(replay, Arc::clone(&monitor), settings.timeout).map_err(no_thread)?;

        let listeners = Arc::clone(messages);
        let validator = Validator::new(settings.validation, enabled.clone(), move |violation| {
            listeners.violation(violation);
        });
        Ok(Device {
            instance: Arc::clone(&physical.instance),
            heap: Arc::clone(&physical.heap),
            tile_pool,
            validator: Arc::new(validator),
            monitor,
            capture: settings.capture,
            pacing: settings.pacing,
            enabled,
            profile,
            pipeline_count: AtomicU64::new(0),
            queue: Owned::new(queue, allocator)?,
        })
    }

    /// Pipelines and shader objects are numbered from one, in the order in which they are made.
    pub fn next_pipeline_number(&self) -> u64 {
        self.pipeline_count.fetch_add(1, Ordering::Relaxed) + 1
    }

    pub fn queue(&self) -> &Queue {
        self.queue.object()
    }

    pub fn queue_handle(&self) -> vk::Queue {
        self.queue.handle()
    }

    /// Tells the application why a command fails, and returns `code`.
    pub fn fail(&self, code: vk::Result, reason: &str) -> vk::Result {
        self.instance.messages.error(reason);
        code
    }

    pub fn new_shared_memory(&self, bytes: usize) -> VkResult<SharedMemory> {
        SharedMemory::new(bytes).map_err(|error| {
            let reason = format!("cannot make a file to share: {error}");
            self.fail(vk::Result::ERROR_OUT_OF_HOST_MEMORY, &reason)
        })
    }

    /// The state of a new fence or semaphore.
    pub fn new_payload(&self, value: u64, is_exportable: bool) -> VkResult<Payload> {
        if !is_exportable {
            return Ok(Payload::new(Counter::own(value)));
        }
        let memory = self.new_shared_memory(Counter::SHARED_BYTES)?;
        let counter = Counter::Shared(memory);
        counter.store(value);
        self.monitor.start_polling();
        Ok(Payload::new(counter))
    }
}
