//! Logical devices.

use std::collections::HashSet;
use std::ffi::c_char;
use std::path::PathBuf;
use std::sync::Arc;

use ash::prelude::VkResult;
use ash::vk;
use scoria_cmdbuf::Replayer;
use scoria_cmdbuf::validation::{VULKAN_1_3, Validator};
use scoria_rasterizer::Renderer;

use super::instance::{Context, choose_extensions};
use super::physical_device::{Heap, PhysicalDevice, feature_lists};
use super::{Allocator, create};
use crate::dispatch::{Enabled, Level, look_up};
use crate::edge::{slice, text};
use crate::generated::offer::{CORE_FEATURES, DEVICE_EXTENSIONS};
use crate::handle::{Handle, Owned};
use crate::monitor::Monitor;
use crate::queue::Queue;
use crate::settings::{LogLevel, Settings};
use crate::wsi::Pacing;

pub struct Device {
    pub instance: Arc<Context>,
    pub heap: Arc<Heap>,
    pub validator: Arc<Validator>,
    pub monitor: Arc<Monitor>,
    /// Where presented frames are saved.
    pub capture: Option<PathBuf>,
    /// Of the FIFO present modes.
    pub pacing: Pacing,
    /// The names of its extensions and features, and of its version if that is 1.3.
    enabled: HashSet<&'static str>,
    queue: Owned<vk::Queue>,
}

impl Device {
    pub fn queue(&self) -> &Queue {
        // SAFETY: the device owns the handle.
        unsafe { self.queue.0.object() }
    }

    /// Tells the application why a command fails, and returns `code`.
    pub fn fail(&self, code: vk::Result, reason: &str) -> vk::Result {
        self.instance.messages.error(reason);
        code
    }
}

unsafe fn enabled_features(info: &vk::DeviceCreateInfo) -> VkResult<Vec<&'static str>> {
    let lists = feature_lists(info.p_next)
        .chain([(CORE_FEATURES, info.p_enabled_features.cast_mut().cast())]);
    let wanted = lists
        .flat_map(|(names, members)| names.iter().zip(slice(members, names.len())))
        .filter(|(_, member)| **member != vk::FALSE);
    wanted
        .map(|(&(name, is_supported), _)| {
            is_supported
                .then_some(name)
                .ok_or(vk::Result::ERROR_FEATURE_NOT_PRESENT)
        })
        .collect()
}

pub unsafe fn create_device(
    physical: &PhysicalDevice,
    info: &vk::DeviceCreateInfo,
    allocator: Allocator,
    out: &mut vk::Device,
) -> VkResult<()> {
    let mut enabled = choose_extensions(
        DEVICE_EXTENSIONS,
        info.pp_enabled_extension_names,
        info.enabled_extension_count,
    )?;
    enabled.extend(enabled_features(info)?);
    enabled.extend((physical.instance.minor_version >= 3).then_some(VULKAN_1_3));
    let settings = Settings::from_environment();
    let messages = Arc::clone(&physical.instance.messages);
    if settings.log >= LogLevel::Info {
        let plural = if settings.threads == 1 { "" } else { "s" };
        scoria_runtime::say(&format!(
            "{} back end, {} thread{plural}",
            settings.backend.name(),
            settings.threads
        ));
    }
    let no_thread = |error: std::io::Error| {
        physical
            .instance
            .messages
            .error(&format!("vkCreateDevice: cannot start a thread: {error}"));
        vk::Result::ERROR_INITIALIZATION_FAILED
    };
    let engine = scoria_kernel::Engine::new(scoria_kernel::Settings {
        threads: settings.threads,
        compiler: scoria_kernel::CompilerSettings {
            backend: settings.backend,
            tier: settings.tier,
            verify: settings.verify,
            log: settings.log >= LogLevel::Debug,
            dump: settings.dump,
        },
        interruptible: settings.timeout.is_some(),
        imports_host_memory: enabled.contains("VK_EXT_external_memory_host"),
    });
    let engine = engine.map_err(no_thread)?;
    let monitor = Arc::new(Monitor::new(
        engine.context.interrupt.clone(),
        Arc::clone(&messages),
    ));
    let renderer = Renderer::new(engine, enabled.contains("VK_EXT_depth_range_unrestricted"));
    let mut replayer = Replayer::new(renderer, settings.polygon_mode);
    let queue = Queue::start(
        move |recordings| unsafe { replayer.run(recordings) },
        Arc::clone(&monitor),
        settings.timeout,
    );
    let device = Device {
        instance: Arc::clone(&physical.instance),
        heap: Arc::clone(&physical.heap),
        validator: Arc::new(Validator::new(
            settings.validation,
            enabled.clone(),
            move |violation| messages.violation(violation),
        )),
        monitor,
        capture: settings.capture,
        pacing: settings.pacing,
        enabled,
        queue: Owned(Handle::create(queue.map_err(no_thread)?, allocator)?),
    };
    create(device, allocator, out)
}

pub unsafe fn destroy_device(device: vk::Device, _: Allocator) {
    // A forked child lacks the threads that this would join.
    if device
        .optional()
        .is_some_and(|device| !device.monitor.is_inherited())
    {
        device.destroy();
    }
}

pub unsafe fn get_device_proc_addr(device: &Device, name: *const c_char) -> vk::PFN_vkVoidFunction {
    let instance = &device.instance;
    let enabled = Enabled {
        minor_version: instance.minor_version,
        instance_extensions: &instance.extensions,
        device_extensions: Some(&device.enabled),
    };
    look_up(&text(name), |level| level == Level::Device, Some(enabled))
}

pub fn get_device_queue(device: &Device, _family: u32, _index: u32, out: &mut vk::Queue) {
    *out = device.queue.0;
}

pub fn get_device_queue2(device: &Device, info: &vk::DeviceQueueInfo2, out: &mut vk::Queue) {
    *out = if info.flags.is_empty() {
        device.queue.0
    } else {
        vk::Queue::null()
    };
}

pub fn device_wait_idle(device: &Device) -> VkResult<()> {
    device.queue().wait_idle()
}

pub fn get_device_group_peer_memory_features(
    _: &Device,
    _heap: u32,
    _local: u32,
    _remote: u32,
    out: &mut vk::PeerMemoryFeatureFlags,
) {
    use vk::PeerMemoryFeatureFlags as Peer;
    *out = Peer::COPY_SRC | Peer::COPY_DST | Peer::GENERIC_SRC | Peer::GENERIC_DST;
}
