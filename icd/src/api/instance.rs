//! Instances, and the commands that need none.

use std::collections::HashSet;
use std::ffi::c_char;
use std::sync::Arc;

use ash::prelude::VkResult;
use ash::vk;

use super::create;
use crate::edge::{Enumeration, c_array, slice, text};
use crate::handle::{Allocator, Handle};
use crate::objects::instance::{Context, Instance};
use crate::offer::{API_VERSION, INSTANCE_EXTENSIONS};

/// The offered extensions with the given names.
pub(super) unsafe fn choose_extensions(
    offered: &[(&'static str, u32)],
    names: *const *const c_char,
    count: u32,
) -> VkResult<HashSet<&'static str>> {
    let mut chosen = HashSet::new();
    for &name in slice(names, count) {
        let wanted = text(name);
        let Some(&(name, _)) = offered.iter().find(|(name, _)| *name == wanted) else {
            return Err(vk::Result::ERROR_EXTENSION_NOT_PRESENT);
        };
        chosen.insert(name);
    }
    Ok(chosen)
}

pub(super) fn list_extensions(
    offered: &[(&str, u32)],
    layer: *const c_char,
    out: Enumeration<vk::ExtensionProperties>,
) -> VkResult<()> {
    if !layer.is_null() {
        return Err(vk::Result::ERROR_LAYER_NOT_PRESENT);
    }
    let describe = |&(name, spec_version): &(&str, u32)| vk::ExtensionProperties {
        extension_name: c_array(name),
        spec_version,
    };
    out.fill(offered.iter().map(describe))
}

pub fn enumerate_instance_version(out: &mut u32) -> VkResult<()> {
    *out = API_VERSION;
    Ok(())
}

pub fn enumerate_instance_layer_properties(out: Enumeration<vk::LayerProperties>) -> VkResult<()> {
    out.fill([])
}

pub fn enumerate_instance_extension_properties(
    layer: *const c_char,
    out: Enumeration<vk::ExtensionProperties>,
) -> VkResult<()> {
    list_extensions(INSTANCE_EXTENSIONS, layer, out)
}

pub unsafe fn create_instance(
    info: &vk::InstanceCreateInfo,
    allocator: Allocator,
    out: &mut vk::Instance,
) -> VkResult<()> {
    let application = info.p_application_info.as_ref();
    let version = application.map_or(0, |application| application.api_version);
    let extensions = choose_extensions(
        INSTANCE_EXTENSIONS,
        info.pp_enabled_extension_names,
        info.enabled_extension_count,
    )?;
    let context = Context {
        minor_version: vk::api_version_minor(version),
        extensions,
        messages: Arc::default(),
    };
    let instance = Instance::new(context, allocator)?;
    create(instance, allocator, out)
}

pub unsafe fn destroy_instance(instance: vk::Instance, _: Allocator) {
    instance.destroy();
}

pub fn enumerate_physical_devices(
    instance: &Instance,
    out: Enumeration<vk::PhysicalDevice>,
) -> VkResult<()> {
    out.fill([instance.physical_device.handle()])
}

pub fn enumerate_physical_device_groups(
    instance: &Instance,
    out: Enumeration<vk::PhysicalDeviceGroupProperties>,
) -> VkResult<()> {
    out.fill_with([instance.physical_device.handle()], |group, device| {
        group.physical_device_count = 1;
        group.physical_devices = Default::default();
        group.physical_devices[0] = device;
        group.subset_allocation = vk::FALSE;
    })
}
