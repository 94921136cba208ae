//! Devices with every queue, and with the extensions that add to swapchains.

use std::ffi::CStr;

use ash::{ext, khr, vk};
use scoria_tests::{Gpu, Instance, InstanceOptions, loader};

use crate::support::{entry, layer_knows};

/// A loader hides the instance extensions that are newer than itself, unless it has this variable.
pub const UNFILTERED: (&str, &str) = ("VK_LOADER_DISABLE_INST_EXT_FILTER", "1");

/// The names that the maintenance extensions have from one author.
#[derive(Clone, Copy)]
pub struct Maintenance {
    pub surface: &'static CStr,
    pub swapchain: &'static CStr,
    pub release_command: &'static CStr,
    /// The oldest Vulkan header whose validation layer copes with them.
    pub first_layer: u32,
}

pub const EXT_MAINTENANCE: Maintenance = Maintenance {
    surface: ext::surface_maintenance1::NAME,
    swapchain: ext::swapchain_maintenance1::NAME,
    release_command: c"vkReleaseSwapchainImagesEXT",
    first_layer: 261,
};

pub const KHR_MAINTENANCE: Maintenance = Maintenance {
    surface: c"VK_KHR_surface_maintenance1",
    swapchain: c"VK_KHR_swapchain_maintenance1",
    release_command: c"vkReleaseSwapchainImagesKHR",
    first_layer: 321,
};

/// It has Wayland, xcb and headless surfaces, and the `added` extensions. A layer older than `first_layer` is left out.
fn instance_with(added: &[&CStr], first_layer: u32) -> Instance {
    let surfaces = [
        khr::surface::NAME,
        khr::get_surface_capabilities2::NAME,
        khr::wayland_surface::NAME,
        khr::xcb_surface::NAME,
        ext::headless_surface::NAME,
    ];
    let layer_version = Instance::validation_layer_version(&entry());
    let options = InstanceOptions {
        validation_layer: layer_knows(&[]) && layer_version >= Some(first_layer),
        messenger: true,
        extensions: &[&surfaces, added].concat(),
    };
    Instance::new(entry(), options).unwrap()
}

pub fn queue_families(instance: &Instance) -> Vec<vk::QueueFamilyProperties> {
    let Instance { raw, physical, .. } = instance;
    // SAFETY: the physical device belongs to the instance.
    unsafe { raw.get_physical_device_queue_family_properties(*physical) }
}

/// `info` has the chain of features, beyond those that the client library needs.
fn create_gpu(instance: Instance, added: &[&CStr], info: vk::DeviceCreateInfo) -> Gpu {
    let families = queue_families(&instance);
    let most_queues = families.iter().map(|family| family.queue_count).max();
    let priorities = vec![1.0; most_queues.unwrap() as usize];
    let mut queues = Vec::new();
    for (index, family) in (0..).zip(families) {
        let queue = vk::DeviceQueueCreateInfo::default()
            .queue_family_index(index)
            .queue_priorities(&priorities[..family.queue_count as usize]);
        queues.push(queue);
    }
    let mut extensions = vec![khr::swapchain::NAME.as_ptr()];
    extensions.extend(added.iter().map(|name| name.as_ptr()));
    let mut vulkan_12 = vk::PhysicalDeviceVulkan12Features::default().timeline_semaphore(true);
    let mut vulkan_13 = vk::PhysicalDeviceVulkan13Features::default()
        .dynamic_rendering(true)
        .maintenance4(true)
        .synchronization2(true);
    let info = info
        .queue_create_infos(&queues)
        .enabled_extension_names(&extensions)
        .push_next(&mut vulkan_12)
        .push_next(&mut vulkan_13);
    let device = {
        let _loader = loader::lock();
        // SAFETY: `info` borrows everything that it points to.
        unsafe { instance.raw.create_device(instance.physical, &info, None) }.unwrap()
    };
    Gpu::adopt(instance, device, &[]).unwrap()
}

pub fn gpu_with(instance_extensions: &[&CStr], device_extensions: &[&CStr]) -> Gpu {
    let instance = instance_with(instance_extensions, 0);
    create_gpu(instance, device_extensions, Default::default())
}

/// An older layer takes a region with no rectangles for an error.
pub fn incremental_gpu() -> Gpu {
    let instance = instance_with(&[], 261);
    create_gpu(
        instance,
        &[khr::incremental_present::NAME],
        Default::default(),
    )
}

pub fn maintenance_gpu(names: Maintenance) -> Gpu {
    let instance = instance_with(&[names.surface], names.first_layer);
    let mut feature =
        vk::PhysicalDeviceSwapchainMaintenance1FeaturesEXT::default().swapchain_maintenance1(true);
    let info = vk::DeviceCreateInfo::default().push_next(&mut feature);
    create_gpu(instance, &[names.swapchain], info)
}
