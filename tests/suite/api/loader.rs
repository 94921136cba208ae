//! The interface between the loader and the driver.

use std::collections::BTreeSet;
use std::ffi::CStr;
use std::process::Command;

use ash::vk::{self, Handle};
use scoria_tests::{Gpu, Instance, loader};

use crate::support::{entry, eventually, gpu, in_child, manifest, map, run};

/// The first word of every dispatchable object that a driver hands to the loader.
const LOADER_MAGIC: usize = 0x01CD_C0DE;

fn library() -> libloading::Library {
    // SAFETY: a Vulkan driver may be loaded at any time.
    unsafe { libloading::Library::new(loader::library_path(manifest()).unwrap()) }.unwrap()
}

/// An instance that is made with no loader in between.
fn direct_instance() -> Instance {
    let entry = loader::direct(manifest()).unwrap();
    Instance::new(entry, Default::default()).unwrap()
}

fn direct_gpu() -> Gpu {
    Gpu::new(direct_instance(), &[]).unwrap()
}

/// What `tool` prints about the driver's library.
fn inspect_library(tool: &str, flags: &[&str]) -> String {
    let library = loader::library_path(manifest()).unwrap();
    run(Command::new(tool).args(flags).arg(library)).stdout
}

#[test]
fn only_the_loader_interface_is_exported() {
    let flags = ["--dynamic", "--defined-only", "--format=just-symbols"];
    let symbols = inspect_library("nm", &flags);
    let expected = [
        "vk_icdGetInstanceProcAddr",
        "vk_icdGetPhysicalDeviceProcAddr",
        "vk_icdNegotiateLoaderICDInterfaceVersion",
    ];
    assert_eq!(BTreeSet::from_iter(symbols.lines()), expected.into());
}

#[test]
fn only_the_c_runtime_is_linked() {
    let headers = inspect_library("objdump", &["-p"]);
    let needed: Vec<_> = headers
        .lines()
        .filter_map(|line| line.trim().strip_prefix("NEEDED"))
        .map(str::trim)
        .collect();
    assert!(needed.contains(&"libc.so.6"));
    for library in needed {
        let runtime = [
            "libc.so",
            "libm.so",
            "libgcc_s.so",
            "libdl.so",
            "libpthread.so",
            "ld-linux",
        ];
        assert!(
            runtime.iter().any(|name| library.starts_with(name)),
            "the driver links {library}"
        );
    }
}

#[test]
fn negotiation_settles_on_the_lower_version() {
    let library = library();
    let name = b"vk_icdNegotiateLoaderICDInterfaceVersion";
    // SAFETY: the loader interface gives the function this type.
    let negotiate = unsafe { library.get::<loader::NegotiateFn>(name) }.unwrap();
    for offered in [1000, 8, 7, 6, 5] {
        let mut version = offered;
        // SAFETY: the pointer is to one version.
        let result = unsafe { negotiate(&mut version) };
        assert_eq!(result, vk::Result::SUCCESS);
        assert_eq!(version, offered.min(loader::INTERFACE_VERSION));
    }
}

#[test]
fn only_global_commands_resolve_without_an_instance() {
    let entry = loader::direct(manifest()).unwrap();
    let resolves = |name: &CStr| {
        // SAFETY: a null instance is allowed.
        unsafe { entry.get_instance_proc_addr(vk::Instance::null(), name.as_ptr()) }.is_some()
    };
    assert!(resolves(c"vkCreateInstance"));
    assert!(resolves(c"vkEnumerateInstanceExtensionProperties"));
    assert!(resolves(c"vkEnumerateInstanceVersion"));
    // Version 7 of the interface lets the loader find these two by name.
    assert!(resolves(c"vk_icdNegotiateLoaderICDInterfaceVersion"));
    assert!(resolves(c"vk_icdGetPhysicalDeviceProcAddr"));
    assert!(!resolves(c"vkCreateDevice"));
    assert!(!resolves(c"vkNoSuchCommand"));
}

#[test]
fn the_physical_device_look_up_knows_only_its_commands() {
    let gpu = direct_gpu();
    let library = library();
    // SAFETY: the function has the type of `vkGetInstanceProcAddr`, and the instance came from the same library.
    let resolves = |name: &CStr| unsafe {
        let look_up = library
            .get::<vk::PFN_vkGetInstanceProcAddr>(b"vk_icdGetPhysicalDeviceProcAddr")
            .unwrap();
        look_up(gpu.instance.raw.handle(), name.as_ptr()).is_some()
    };
    assert!(resolves(c"vkGetPhysicalDeviceProperties2"));
    assert!(!resolves(c"vkCmdDraw"));
    assert!(!resolves(c"vkDestroyInstance"));
}

#[test]
fn device_commands_need_their_extension() {
    let gpu = direct_gpu();
    // SAFETY: the device belongs to the instance.
    let resolves = |name: &CStr| unsafe {
        gpu.instance
            .raw
            .get_device_proc_addr(gpu.device.handle(), name.as_ptr())
    };
    assert!(resolves(c"vkCmdBeginRendering").is_some());
    for name in [
        c"vkCreateSwapchainKHR",
        c"vkCmdSetPolygonModeEXT",
        c"vkCmdBeginRenderingKHR",
        c"vkCreateDevice",
    ] {
        assert!(resolves(name).is_none(), "{name:?}");
    }
}

#[test]
fn dispatchable_handles_start_with_the_loader_magic() {
    let gpu = direct_gpu();
    let handles = [
        gpu.instance.raw.handle().as_raw(),
        gpu.instance.physical.as_raw(),
        gpu.device.handle().as_raw(),
        gpu.queue.as_raw(),
        gpu.command_buffer(vk::CommandBufferLevel::PRIMARY).as_raw(),
    ];
    for handle in handles {
        // SAFETY: a dispatchable handle points to an object that starts with a pointer-sized word.
        let first_word = unsafe { *(handle as *const usize) };
        assert_eq!(first_word & 0xffff_ffff, LOADER_MAGIC);
    }
}

#[test]
fn the_driver_works_without_a_loader() {
    let square = "uint f(uint x) { return x * x; }";
    assert_eq!(map(&direct_gpu(), "uint", square, &[3u32, 4]), [9, 16]);
}

#[test]
fn the_device_is_scoria_on_vulkan_1_3() {
    let gpu = gpu(&[]);
    let properties = gpu.instance.properties();
    assert!(gpu.instance.device_name().starts_with("Scoria"));
    assert_eq!(properties.device_type, vk::PhysicalDeviceType::CPU);
    assert!(properties.api_version >= vk::API_VERSION_1_3);
    let driver: vk::PhysicalDeviceDriverProperties = gpu.instance.extended_properties();
    assert_eq!(driver.conformance_version.major, 0);
}

#[test]
fn an_unknown_device_extension_is_refused() {
    let instance = direct_instance();
    let queues = [vk::DeviceQueueCreateInfo::default().queue_priorities(&[1.0])];
    let names = [c"VK_EXT_no_such_extension".as_ptr()];
    let info = vk::DeviceCreateInfo::default()
        .queue_create_infos(&queues)
        .enabled_extension_names(&names);
    // SAFETY: `info` borrows what it points to.
    let result = unsafe { instance.raw.create_device(instance.physical, &info, None) };
    assert_eq!(result.err(), Some(vk::Result::ERROR_EXTENSION_NOT_PRESENT));
}

#[test]
fn destroying_a_device_ends_its_threads() {
    in_child(&[], || {
        let threads = || std::fs::read_dir("/proc/self/task").unwrap().count();
        let before = threads();
        for _ in 0..3 {
            let gpu = Gpu::new(Instance::new(entry(), Default::default()).unwrap(), &[]).unwrap();
            assert_eq!(
                map(&gpu, "uint", "uint f(uint x) { return x + 1; }", &[1u32]),
                [2]
            );
        }
        // The kernel lists a thread for a moment after it has been joined.
        eventually("the driver's threads are gone", || {
            (threads() == before).then_some(())
        });
    });
}
