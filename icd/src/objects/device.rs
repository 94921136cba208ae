//! A logical device, with its queues and its threads.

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
use scoria_kernel::{
    CompilerSettings, Context as Shared, Engine, Profile, Settings as EngineSettings,
};
use scoria_rasterizer::Renderer;
use scoria_runtime::{AddressBook, SharedMemory, say};

use super::instance::{Context, PhysicalDevice};
use super::memory::Heap;
use super::samplers::HeapSamplers;
use crate::handle::{Allocator, Owned};
use crate::monitor::Monitor;
use crate::progress::Progress;
use crate::queue::{Queue, Seat};
use crate::settings::{LogLevel, Settings};
use crate::signal::{Counter, Payload};
use crate::wsi::Pacing;

#[derive(Clone, Copy, PartialEq, Eq, Default)]
pub struct QueueName {
    pub family: u32,
    pub index: u32,
}

pub struct Device {
    pub instance: Arc<Context>,
    pub heap: Arc<Heap>,
    /// Of all its memory, and of its sparse buffers.
    pub addresses: Arc<AddressBook>,
    pub descriptor_buffers: Arc<AddressBook>,
    pub heap_samplers: HeapSamplers,
    pub progress: Arc<Progress>,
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
    /// There is at least one.
    queues: Vec<(QueueName, Owned<vk::Queue>)>,
    /// Last, because the queues' routines hold addresses in it.
    pub shared: Arc<Shared>,
}

fn start_engines(
    settings: &Settings,
    queues: usize,
    enabled: &HashSet<&str>,
    profile: Option<Arc<Profile>>,
) -> io::Result<Vec<Engine>> {
    if settings.log >= LogLevel::Info {
        let backend = settings.backend.name();
        let threads = settings.threads;
        let plural = if threads == 1 { "" } else { "s" };
        say(&format!("{backend} back end, {threads} thread{plural}"));
    }
    Engine::start(EngineSettings {
        threads: settings.threads,
        queues,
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
    /// Whatever is submitted to the device's queues must keep the contract of [`Replayer::run`] until it has run.
    pub unsafe fn new(
        physical: &PhysicalDevice,
        enabled: HashSet<&'static str>,
        mut queue_names: Vec<QueueName>,
        allocator: Allocator,
    ) -> VkResult<Device> {
        let settings = Settings::from_environment();
        let messages = &physical.instance.messages;
        let no_thread = |error: io::Error| {
            messages.error(&format!("vkCreateDevice: cannot start a thread: {error}"));
            vk::Result::ERROR_INITIALIZATION_FAILED
        };

        let profile = settings.profile.then(Profile::start);
        if queue_names.is_empty() {
            queue_names.push(QueueName::default());
        }
        let count = queue_names.len();
        let engines =
            start_engines(&settings, count, &enabled, profile.clone()).map_err(no_thread)?;
        let shared = Arc::clone(&engines[0].context);
        let monitor = Arc::new(Monitor::new(shared.interrupt.clone(), Arc::clone(messages)));
        let progress = Progress::new(Arc::clone(&monitor), count);
        let addresses = Arc::<AddressBook>::default();
        let has_unrestricted_depth = enabled.contains("VK_EXT_depth_range_unrestricted");
        let mut queues = Vec::new();
        for (name, engine) in queue_names.into_iter().zip(engines) {
            let renderer = Renderer::new(engine, has_unrestricted_depth);
            let mut replayer =
                Replayer::new(renderer, settings.polygon_mode, Arc::clone(&addresses));
            let profile = profile.clone();
            let replay = move |recordings: &[Recording]| {
                let start = Instant::now();
                // SAFETY: the queue passes only what was submitted to it, for which the caller of `new` vouches.
                unsafe { replayer.run(recordings) };
                if let Some(profile) = &profile {
                    profile.add_submission(start.elapsed());
                }
            };
            let seat = Seat {
                progress: Arc::clone(&progress),
                number: queues.len(),
            };
            let queue = Queue::start(replay, seat, settings.timeout).map_err(no_thread)?;
            queues.push((name, Owned::new(queue, allocator)?));
        }

        let listeners = Arc::clone(messages);
        let validator = Validator::new(settings.validation, enabled.clone(), move |violation| {
            listeners.violation(violation);
        });
        Ok(Device {
            instance: Arc::clone(&physical.instance),
            heap: Arc::clone(&physical.heap),
            addresses,
            descriptor_buffers: Arc::default(),
            heap_samplers: HeapSamplers::default(),
            progress,
            validator: Arc::new(validator),
            monitor,
            capture: settings.capture,
            pacing: settings.pacing,
            enabled,
            profile,
            pipeline_count: AtomicU64::new(0),
            queues,
            shared,
        })
    }

    /// Pipelines and shader objects are numbered from one, in the order in which they are made.
    pub fn next_pipeline_number(&self) -> u64 {
        self.pipeline_count.fetch_add(1, Ordering::Relaxed) + 1
    }

    pub fn queues(&self) -> impl Iterator<Item = &Queue> {
        self.queues.iter().map(|(_, queue)| queue.object())
    }

    /// The first stands in for a queue that the device was not created with.
    pub fn queue_handle(&self, name: QueueName) -> vk::Queue {
        let found = self.queues.iter().find(|(own, _)| *own == name);
        let (_, queue) = found.unwrap_or(&self.queues[0]);
        queue.handle()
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
