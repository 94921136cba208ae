//! The three functions that the library exports, and the look-up of all the others.

use std::collections::HashSet;
use std::ffi::c_char;

use ash::vk;

use crate::edge::{guard, text};
use crate::generated::commands::COMMANDS;
use crate::generated::entry_points::vkGetInstanceProcAddr;
use crate::handle::Handle;

/// Of the interface between the loader and drivers.
const INTERFACE_VERSION: u32 = 7;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Level {
    Global,
    Instance,
    PhysicalDevice,
    Device,
}

pub enum Provider {
    /// A minor version of Vulkan 1.
    Version(u32),
    InstanceExtension(&'static str),
    DeviceExtension(&'static str),
}

pub struct Command {
    pub name: &'static str,
    pub level: Level,
    /// Any one of them makes it available.
    pub providers: &'static [Provider],
    pub function: *const (),
}

/// What an application has asked for.
pub struct Enabled<'a> {
    pub minor_version: u32,
    pub instance_extensions: &'a HashSet<&'static str>,
    /// `None` stands for any that a device could enable.
    pub device_extensions: Option<&'a HashSet<&'static str>>,
}

fn as_function(address: *const ()) -> vk::PFN_vkVoidFunction {
    // SAFETY: the address is that of a function, and the caller casts it back to its real type.
    unsafe { std::mem::transmute::<*const (), vk::PFN_vkVoidFunction>(address) }
}

/// Without `enabled`, every command of the right level is available.
pub fn look_up(
    name: &str,
    has_level: impl Fn(Level) -> bool,
    enabled: Option<Enabled>,
) -> vk::PFN_vkVoidFunction {
    let command = &COMMANDS[COMMANDS
        .binary_search_by_key(&name, |command| command.name)
        .ok()?];
    let is_available = enabled.is_none_or(|enabled| {
        command.providers.iter().any(|provider| match provider {
            Provider::Version(minor) => *minor <= enabled.minor_version,
            Provider::InstanceExtension(name) => enabled.instance_extensions.contains(name),
            Provider::DeviceExtension(name) => enabled
                .device_extensions
                .is_none_or(|extensions| extensions.contains(name)),
        })
    });
    as_function(Some(command.function).filter(|_| is_available && has_level(command.level))?)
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
    unsafe {
        match &*text(name) {
            "vk_icdNegotiateLoaderICDInterfaceVersion" => {
                as_function(vk_icdNegotiateLoaderICDInterfaceVersion as *const ())
            }
            "vk_icdGetPhysicalDeviceProcAddr" => {
                as_function(vk_icdGetPhysicalDeviceProcAddr as *const ())
            }
            _ => vkGetInstanceProcAddr(instance, name),
        }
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
    let (instance, name) = unsafe { (instance.optional(), text(name)) };
    guard("vk_icdGetPhysicalDeviceProcAddr", || {
        look_up(
            &name,
            |level| level == Level::PhysicalDevice,
            Some(instance?.enabled()),
        )
    })
}
