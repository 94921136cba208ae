//! Instances, and the commands that need none.

use std::collections::HashSet;
use std::ffi::c_char;
use std::sync::Arc;

use ash::prelude::VkResult;
use ash::vk;

use super::physical_device::PhysicalDevice;
use super::{Allocator, create};
use crate::dispatch::{Enabled, Level, look_up};
use crate::edge::{Enumeration, c_array, slice, text};
use crate::generated::offer::{INSTANCE_EXTENSIONS, MINOR_VERSION};
use crate::handle::{Handle, Owned};
use crate::messages::Messages;

pub const API_VERSION: u32 = vk::make_api_version(0, 1, MINOR_VERSION, vk::HEADER_VERSION);

/// What an instance passes on to its devices.
pub struct Context {
    pub minor_version: u32,
    pub extensions: HashSet<&'static str>,
    pub messages: Arc<Messages>,
}

pub struct Instance {
    pub context: Arc<Context>,
    physical_device: Owned<vk::PhysicalDevice>,
}

impl Instance {
    /// The loader asks for commands of any version on the application's behalf, so the version limits only devices.
    pub fn enabled(&self) -> Enabled<'_> {
        Enabled {
            minor_version: MINOR_VERSION,
            instance_extensions: &self.context.extensions,
            device_extensions: None,
        }
    }
}

/// The offered extensions with the given names.
pub(super) unsafe fn choose_extensions(
    offered: &[(&'static str, u32)],
    names: *const *const c_char,
    count: u32,
) -> VkResult<HashSet<&'static str>> {
    let choose = |&name: &*const c_char| {
        offered
            .iter()
            .find(|extension| extension.0 == text(name))
            .map(|extension| extension.0)
    };
    slice(names, count)
        .iter()
        .map(choose)
        .collect::<Option<_>>()
        .ok_or(vk::Result::ERROR_EXTENSION_NOT_PRESENT)
}

pub(super) fn list_extensions(
    offered: &[(&str, u32)],
    layer: *const c_char,
    out: Enumeration<vk::ExtensionProperties>,
) -> VkResult<()> {
    if !layer.is_null() {
        return Err(vk::Result::ERROR_LAYER_NOT_PRESENT);
    }
    out.fill(
        offered
            .iter()
            .map(|&(name, spec_version)| vk::ExtensionProperties {
                extension_name: c_array(name),
                spec_version,
            }),
    )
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
    let context = Arc::new(Context {
        minor_version: info.p_application_info.as_ref().map_or(0, |application| {
            vk::api_version_minor(application.api_version)
        }),
        extensions: choose_extensions(
            INSTANCE_EXTENSIONS,
            info.pp_enabled_extension_names,
            info.enabled_extension_count,
        )?,
        messages: Arc::default(),
    });
    let physical_device = Owned(Handle::create(
        PhysicalDevice::new(Arc::clone(&context)),
        allocator,
    )?);
    create(
        Instance {
            context,
            physical_device,
        },
        allocator,
        out,
    )
}

pub unsafe fn destroy_instance(instance: vk::Instance, _: Allocator) {
    instance.destroy();
}

pub unsafe fn get_instance_proc_addr(
    instance: Option<&Instance>,
    name: *const c_char,
) -> vk::PFN_vkVoidFunction {
    let name = text(name);
    look_up(
        &name,
        |level| (level == Level::Global) == instance.is_none() || name == "vkGetInstanceProcAddr",
        instance.map(Instance::enabled),
    )
}

pub fn enumerate_physical_devices(
    instance: &Instance,
    out: Enumeration<vk::PhysicalDevice>,
) -> VkResult<()> {
    out.fill([instance.physical_device.0])
}

pub fn enumerate_physical_device_groups(
    instance: &Instance,
    out: Enumeration<vk::PhysicalDeviceGroupProperties>,
) -> VkResult<()> {
    out.fill_with([instance.physical_device.0], |group, device| {
        group.physical_device_count = 1;
        group.physical_devices = Default::default();
        group.subset_allocation = vk::FALSE;
        group.physical_devices[0] = device;
    })
}
