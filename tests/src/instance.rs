//! A Vulkan instance and its first physical device.

use std::ffi::CStr;

use anyhow::{Context, Result};
use ash::{ext, vk};

use crate::loader;
use crate::messages::{Message, MessageLog};

const VALIDATION_LAYER: &CStr = c"VK_LAYER_KHRONOS_validation";

#[derive(Clone, Copy, Default)]
pub struct InstanceOptions<'a> {
    pub validation_layer: bool,
    /// Collects warnings and errors. Dropping the instance then panics if any was not taken.
    pub messenger: bool,
    pub extensions: &'a [&'a CStr],
}

pub struct Instance {
    pub entry: ash::Entry,
    pub raw: ash::Instance,
    pub physical: vk::PhysicalDevice,
    messenger: Option<vk::DebugUtilsMessengerEXT>,
    log: Box<MessageLog>,
}

fn create_raw(
    entry: &ash::Entry,
    options: InstanceOptions,
    api_version: u32,
) -> Result<ash::Instance> {
    let mut extensions: Vec<_> = options
        .extensions
        .iter()
        .map(|name| name.as_ptr())
        .collect();
    if options.messenger {
        extensions.push(ext::debug_utils::NAME.as_ptr());
    }
    let mut layers = Vec::new();
    if options.validation_layer {
        layers.push(VALIDATION_LAYER.as_ptr());
    }
    let application = vk::ApplicationInfo::default().api_version(api_version);
    let info = vk::InstanceCreateInfo::default()
        .application_info(&application)
        .enabled_extension_names(&extensions)
        .enabled_layer_names(&layers);
    let _loader = loader::lock();
    // SAFETY: the names outlive the call.
    unsafe { entry.create_instance(&info, None) }.context("cannot create a Vulkan instance")
}

impl Instance {
    pub fn new(entry: ash::Entry, options: InstanceOptions) -> Result<Self> {
        Self::for_version(entry, options, vk::API_VERSION_1_3)
    }

    /// A [`crate::Gpu`] needs Vulkan 1.3, so an older instance serves only a device of the caller's making.
    pub fn for_version(
        entry: ash::Entry,
        options: InstanceOptions,
        api_version: u32,
    ) -> Result<Self> {
        let log = Box::<MessageLog>::default();
        let raw = create_raw(&entry, options, api_version)?;
        let mut instance = Self {
            entry,
            raw,
            physical: vk::PhysicalDevice::null(),
            messenger: None,
            log,
        };
        if options.messenger {
            let info = instance.log.messenger_info();
            let debug_utils = instance.debug_utils();
            // SAFETY: the log is boxed, and `drop` destroys the messenger before it.
            let messenger = unsafe { debug_utils.create_debug_utils_messenger(&info, None) }?;
            instance.messenger = Some(messenger);
        }
        // SAFETY: the instance is alive.
        let devices = unsafe { instance.raw.enumerate_physical_devices() }?;
        instance.physical = *devices.first().context("the driver has no device")?;
        Ok(instance)
    }

    /// The Vulkan header version that the installed validation layer was built for.
    pub fn validation_layer_version(entry: &ash::Entry) -> Option<u32> {
        // SAFETY: the call has no preconditions.
        let layers = unsafe { entry.enumerate_instance_layer_properties() }.unwrap();
        let layer = layers
            .iter()
            .find(|layer| layer.layer_name_as_c_str() == Ok(VALIDATION_LAYER))?;
        Some(vk::api_version_patch(layer.spec_version))
    }

    pub fn properties(&self) -> vk::PhysicalDeviceProperties {
        // SAFETY: the physical device belongs to this instance.
        unsafe { self.raw.get_physical_device_properties(self.physical) }
    }

    /// One structure of the `VkPhysicalDeviceProperties2` chain.
    pub fn extended_properties<T: vk::ExtendsPhysicalDeviceProperties2 + Default>(&self) -> T {
        let mut extended = T::default();
        let mut properties = vk::PhysicalDeviceProperties2::default().push_next(&mut extended);
        let Self { raw, physical, .. } = self;
        // SAFETY: the physical device belongs to this instance.
        unsafe { raw.get_physical_device_properties2(*physical, &mut properties) };
        extended
    }

    pub fn device_name(&self) -> String {
        self.properties()
            .device_name_as_c_str()
            .unwrap()
            .to_string_lossy()
            .into_owned()
    }

    pub fn has_device_extension(&self, name: &CStr) -> bool {
        let Self { raw, physical, .. } = self;
        // SAFETY: the physical device belongs to this instance.
        let extensions = unsafe { raw.enumerate_device_extension_properties(*physical) }.unwrap();
        extensions
            .iter()
            .any(|extension| extension.extension_name_as_c_str() == Ok(name))
    }

    /// The messages received since the last call.
    pub fn take_messages(&self) -> Vec<Message> {
        self.log.take()
    }

    fn debug_utils(&self) -> ext::debug_utils::Instance {
        ext::debug_utils::Instance::new(&self.entry, &self.raw)
    }
}

impl Drop for Instance {
    fn drop(&mut self) {
        let messages = self.take_messages();
        for message in messages.iter().take(10) {
            eprintln!("{}: {}", message.id, message.text);
        }
        if std::thread::panicking() {
            // A `Gpu` abandons its device on a panic, so the driver must stay loaded and the log alive.
            std::mem::forget(self.entry.clone());
            let log = std::mem::take(&mut self.log);
            std::mem::forget(log);
            return;
        }
        let _loader = loader::lock();
        // SAFETY: a `Gpu` destroys its device before it lets go of its instance.
        unsafe {
            if let Some(messenger) = self.messenger {
                self.debug_utils()
                    .destroy_debug_utils_messenger(messenger, None);
            }
            self.raw.destroy_instance(None);
        }
        assert!(
            messages.is_empty(),
            "{} unexpected Vulkan messages",
            messages.len()
        );
    }
}
