//! Reaches a driver through the system's Vulkan loader, or directly.

use std::path::Path;
use std::process::Command;
use std::sync::{Mutex, MutexGuard, PoisonError};

use anyhow::{Context, Result, ensure};
use ash::vk;
pub use scoria_loader_manifest::library_path;

/// The newest version of the loader's driver interface.
pub const INTERFACE_VERSION: u32 = 7;

pub type NegotiateFn = unsafe extern "system" fn(*mut u32) -> vk::Result;

/// Hold this to create or destroy an instance or a device, or to look up a device's commands.
///
/// Loader 1.3.239, as in Debian 12, walks its lists of devices in `vkGetDeviceProcAddr` without a lock, and crashes if
/// another thread changes them meanwhile.
pub fn lock() -> MutexGuard<'static, ()> {
    static LOCK: Mutex<()> = Mutex::new(());
    LOCK.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Opens the system's loader.
pub fn system() -> Result<ash::Entry> {
    // SAFETY: the library of that name is the Vulkan loader, and each `Instance` keeps its `Entry` alive.
    unsafe { ash::Entry::load() }.context("cannot open the Vulkan loader")
}

/// Opens the driver of `manifest` with no loader in between. The library stays loaded until the process ends.
pub fn direct(manifest: &Path) -> Result<ash::Entry> {
    let path =
        library_path(manifest).with_context(|| format!("cannot read {}", manifest.display()))?;
    let mut version = INTERFACE_VERSION;
    // SAFETY: the manifest names a Vulkan driver, whose exports have the types that the loader interface gives them.
    // The library is leaked, so the pointers never dangle.
    unsafe {
        let library = Box::leak(Box::new(libloading::Library::new(&path)?));
        let negotiate = library.get::<NegotiateFn>(b"vk_icdNegotiateLoaderICDInterfaceVersion")?;
        ensure!(
            negotiate(&mut version) == vk::Result::SUCCESS,
            "{} refused the loader interface",
            path.display()
        );
        let get_instance_proc_addr = *library.get(b"vk_icdGetInstanceProcAddr")?;
        Ok(ash::Entry::from_static_fn(ash::StaticFn {
            get_instance_proc_addr,
        }))
    }
}

/// Makes the loader in `command` see only the driver of `manifest`.
pub fn select_driver<'a>(command: &'a mut Command, manifest: &Path) -> &'a mut Command {
    command
        .env("VK_ICD_FILENAMES", manifest)
        .env_remove("VK_DRIVER_FILES")
        .env("NODEVICE_SELECT", "1")
}
