//! Creates a device through the system's loader, so that the driver logs what it would use.

use anyhow::{Context, Result};
use ash::vk;

const MEBIBYTE: u64 = 1024 * 1024;

pub fn open_loader() -> Result<ash::Entry, ash::LoadingError> {
    // SAFETY: the library of that name is the Vulkan loader.
    unsafe { ash::Entry::load() }
}

fn describe_conformance(version: vk::ConformanceVersion) -> String {
    let vk::ConformanceVersion {
        major,
        minor,
        subminor,
        patch,
    } = version;
    if major == 0 {
        return "no, so wgpu hides the device; `scoria run --override-conformance` shows it, and is no certification"
            .into();
    }
    format!(
        "no: SCORIA_CONFORMANCE_OVERRIDE reports conformance version {major}.{minor}.{subminor}.{patch}, which is no certification"
    )
}

/// Prints what it learns, as lines of a subject, a tab and a text.
pub fn run() -> Result<()> {
    let entry = open_loader()?;
    let application = vk::ApplicationInfo::default().api_version(vk::API_VERSION_1_2);
    let queues = [vk::DeviceQueueCreateInfo::default().queue_priorities(&[1.0])];
    // SAFETY: each structure borrows what it points to, and each object is destroyed after its children.
    unsafe {
        let info = vk::InstanceCreateInfo::default().application_info(&application);
        let instance = entry
            .create_instance(&info, None)
            .context("the loader cannot use the driver")?;
        let physical_devices = instance.enumerate_physical_devices()?;
        let physical = *physical_devices
            .first()
            .context("the loader found no device")?;

        let properties = instance.get_physical_device_properties(physical);
        let mut driver = vk::PhysicalDeviceDriverProperties::default();
        let mut chain = vk::PhysicalDeviceProperties2::default().push_next(&mut driver);
        instance.get_physical_device_properties2(physical, &mut chain);
        let memory = instance.get_physical_device_memory_properties(physical);

        let info = vk::DeviceCreateInfo::default().queue_create_infos(&queues);
        let device = instance
            .create_device(physical, &info, None)
            .context("cannot create a device")?;
        device.destroy_device(None);

        let name = properties.device_name_as_c_str()?.to_string_lossy();
        let minor = vk::api_version_minor(properties.api_version);
        let mebibytes = memory.memory_heaps[0].size / MEBIBYTE;
        let conformance = describe_conformance(driver.conformance_version);
        println!("device\t{name}, Vulkan 1.{minor}, {mebibytes} MiB of memory");
        println!("certified\t{conformance}");
        instance.destroy_instance(None);
    }
    Ok(())
}
