//! The three functions that the library exports, and the look-up of all the others.

#[rustfmt::skip]
mod generated {
    pub mod commands;
    pub mod entry_points;
}

use std::collections::HashSet;
use std::ffi::c_char;

use ash::vk;

use self::generated::commands::COMMANDS;
use self::generated::entry_points::vkGetInstanceProcAddr;
use crate::edge::{guard, text};
use crate::handle::Handle;
use crate::objects::device::Device;
use crate::objects::instance::Instance;
use crate::offer::MINOR_VERSION;

/// Of the interface between the loader and drivers.
const INTERFACE_VERSION: u32 = 7;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Level {
    Global,
    Instance,
    PhysicalDevice,
    Device,
}

enum Provider {
    /// A minor version of Vulkan 1.
    Version(u32),
    InstanceExtension(&'static str),
    DeviceExtension(&'static str),
}

struct Command {
    name: &'static str,
    level: Level,
    /// Any one of them makes it available.
    providers: &'static [Provider],
    function: *const (),
}

impl Command {
    fn named(name: &str) -> Option<&'static Command> {
        let found = COMMANDS.binary_search_by_key(&name, |command| command.name);
        found.ok().map(|index| &COMMANDS[index])
    }

    fn function_if(&self, is_available: bool) -> vk::PFN_vkVoidFunction {
        if is_available {
            as_function(self.function)
        } else {
            None
        }
    }
}

fn as_function(address: *const ()) -> vk::PFN_vkVoidFunction {
    // SAFETY: null becomes `None`, and any other address a function pointer that only unsafe code can call.
    unsafe { std::mem::transmute::<*const (), vk::PFN_vkVoidFunction>(address) }
}

/// What an application has asked for.
struct Enabled<'a> {
    minor_version: u32,
    instance_extensions: &'a HashSet<&'static str>,
    /// `None` stands for any that a device could enable.
    device_extensions: Option<&'a HashSet<&'static str>>,
}

impl Enabled<'_> {
    /// The loader asks for commands of any version on the application's behalf, so the version limits only devices.
    fn by_instance(instance: &Instance) -> Enabled<'_> {
        Enabled {
            minor_version: MINOR_VERSION,
            instance_extensions: &instance.context.extensions,
            device_extensions: None,
        }
    }

    fn by_device(device: &Device) -> Enabled<'_> {
        Enabled {
            minor_version: device.instance.minor_version,
            instance_extensions: &device.instance.extensions,
            device_extensions: Some(&device.enabled),
        }
    }

    fn provides(&self, command: &Command) -> bool {
        command.providers.iter().any(|provider| match provider {
            Provider::Version(minor) => *minor <= self.minor_version,
            Provider::InstanceExtension(name) => self.instance_extensions.contains(name),
            Provider::DeviceExtension(name) => self
                .device_extensions
                .is_none_or(|extensions| extensions.contains(name)),
        })
    }

    fn look_up(&self, name: &str, level: Level) -> vk::PFN_vkVoidFunction {
        let command = Command::named(name)?;
        command.function_if(command.level == level && self.provides(command))
    }
}

/// # Safety
/// `name` must be null or a C string.
pub unsafe fn get_instance_proc_addr(
    instance: Option<&Instance>,
    name: *const c_char,
) -> vk::PFN_vkVoidFunction {
    // SAFETY: passed on from the caller.
    let name = unsafe { text(name) };
    let command = Command::named(&name)?;
    let is_global = command.level == Level::Global;
    let is_available = match instance {
        Some(instance) => !is_global && Enabled::by_instance(instance).provides(command),
        None => is_global || name == "vkGetInstanceProcAddr",
    };
    command.function_if(is_available)
}

/// # Safety
/// `name` must be null or a C string.
pub unsafe fn get_device_proc_addr(device: &Device, name: *const c_char) -> vk::PFN_vkVoidFunction {
    // SAFETY: passed on from the caller.
    let name = unsafe { text(name) };
    Enabled::by_device(device).look_up(&name, Level::Device)
}

/// # Safety
/// `version` must be valid.
#[unsafe(no_mangle)]
pub unsafe extern "system" fn vk_icdNegotiateLoaderICDInterfaceVersion(
    version: *mut u32,
) -> vk::Result {
    // SAFETY: passed on from the caller.
    unsafe { *version = INTERFACE_VERSION.min(*version) };
    vk::Result::SUCCESS
}

/// # Safety
/// As for `vkGetInstanceProcAddr`.
#[unsafe(no_mangle)]
pub unsafe extern "system" fn vk_icdGetInstanceProcAddr(
    instance: vk::Instance,
    name: *const c_char,
) -> vk::PFN_vkVoidFunction {
    // SAFETY: passed on from the caller.
    let wanted = unsafe { text(name) };
    match &*wanted {
        "vk_icdNegotiateLoaderICDInterfaceVersion" => {
            as_function(vk_icdNegotiateLoaderICDInterfaceVersion as *const ())
        }
        "vk_icdGetPhysicalDeviceProcAddr" => {
            as_function(vk_icdGetPhysicalDeviceProcAddr as *const ())
        }
        // SAFETY: passed on from the caller.
        _ => unsafe { vkGetInstanceProcAddr(instance, name) },
    }
}

/// # Safety
/// As for `vkGetInstanceProcAddr`.
#[unsafe(no_mangle)]
pub unsafe extern "system" fn vk_icdGetPhysicalDeviceProcAddr(
    instance: vk::Instance,
    name: *const c_char,
) -> vk::PFN_vkVoidFunction {
    // SAFETY: passed on from the caller.
    let instance = unsafe { instance.optional() }?;
    // SAFETY: passed on from the caller.
    let name = unsafe { text(name) };
    guard("vk_icdGetPhysicalDeviceProcAddr", || {
        Enabled::by_instance(instance).look_up(&name, Level::PhysicalDevice)
    })
}
