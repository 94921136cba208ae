//! Creates a device through the system's loader, so that the driver logs what it would use.

use anyhow::{Context, Result};
use ash::vk;

pub fn open_loader() -> Result<ash::Entry, ash::LoadingError> {
    // SAFETY: the library of that name is the Vulkan loader.
    unsafe { ash::Entry::load() }
}

pub fn run() -> Result<()> {
    let entry = open_loader()?;
    let application = vk::ApplicationInfo::default().api_version(vk::API_VERSION_1_1);
    let queues = [vk::DeviceQueueCreateInfo::default().queue_priorities(&[1.0])];
    // SAFETY: each structure borrows what it points to, and each object is destroyed after its children.
    unsafe {
        let info = vk::InstanceCreateInfo::default().application_info(&application);
        let instance = entry.create_instance(&info, None).context("the loader cannot use the driver")?;
        let physical = *instance.enumerate_physical_devices()?.first().context("the loader found no device")?;
        let properties = instance.get_physical_device_properties(physical);
        let heap = instance.get_physical_device_memory_properties(physical).memory_heaps[0].size;
        let info = vk::DeviceCreateInfo::default().queue_create_infos(&queues);
        instance.create_device(physical, &info, None).context("cannot create a device")?.destroy_device(None);
        let (name, minor) = (properties.device_name_as_c_str()?, vk::api_version_minor(properties.api_version));
        println!("{}, Vulkan 1.{minor}, {} MiB of memory", name.to_string_lossy(), heap >> 20);
        instance.destroy_instance(None);
    }
    Ok(())
}
