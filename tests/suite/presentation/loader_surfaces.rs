//! Surfaces that the loader owns. The tests stand in for it, with the structures of its `vk_icd.h`.

use std::ffi::c_void;

use ash::vk::{self, Handle};
use ash::{ext, khr};
use scoria_tests::{Feature, Gpu, Instance, InstanceOptions, Swapchain, loader};

use super::clear_to;
use super::x11_client::{Client, server};
use crate::support::{in_child, manifest};

const PLATFORM_XCB: u32 = 3;
const PLATFORM_DISPLAY: u32 = 8;
const PLATFORM_HEADLESS: u32 = 9;

#[repr(C)]
struct LoaderSurface {
    platform: u32,
    connection: *mut c_void,
    window: u32,
}

impl LoaderSurface {
    fn of(platform: u32) -> LoaderSurface {
        LoaderSurface {
            platform,
            connection: std::ptr::null_mut(),
            window: 0,
        }
    }

    fn handle(&self) -> vk::SurfaceKHR {
        vk::SurfaceKHR::from_raw(std::ptr::from_ref(self).expose_provenance() as u64)
    }
}

fn direct_gpu() -> Gpu {
    let extensions = &[
        khr::surface::NAME,
        khr::xcb_surface::NAME,
        ext::headless_surface::NAME,
    ];
    let options = InstanceOptions {
        extensions,
        messenger: true,
        ..Default::default()
    };
    let instance = Instance::new(loader::direct(manifest()).unwrap(), options).unwrap();
    Gpu::new(instance, &[Feature::Swapchain]).unwrap()
}

#[test]
fn a_display_surface_is_unsupported() {
    let stderr = in_child(&[], || {
        let gpu = direct_gpu();
        let physical = gpu.instance.physical;
        let surfaces = khr::surface::Instance::new(&gpu.instance.entry, &gpu.instance.raw);
        let display = LoaderSurface::of(PLATFORM_DISPLAY);
        let headless = Swapchain::headless(&gpu, [4, 4]);
        let surface = display.handle();
        let lost = Some(vk::Result::ERROR_SURFACE_LOST_KHR);
        // SAFETY: the surface outlives the calls.
        unsafe {
            let support = surfaces.get_physical_device_surface_support(physical, 0, surface);
            assert_eq!(support, Ok(false));
            assert!(gpu.instance.take_messages().is_empty());
            let capabilities = surfaces.get_physical_device_surface_capabilities(physical, surface);
            assert_eq!(capabilities.err(), lost);
            let formats = surfaces.get_physical_device_surface_formats(physical, surface);
            assert_eq!(formats.err(), lost);
            let info = headless.create_info().surface(surface);
            let swapchain = headless.swapchains.create_swapchain(&info, None);
            assert_eq!(swapchain.err(), lost);
        }
        assert_eq!(gpu.instance.take_messages().len(), 3);
    });
    assert!(!stderr.contains("panicked"), "{stderr}");
}

#[test]
fn surfaces_of_the_offered_kinds_work() {
    let gpu = direct_gpu();
    let server = server(24, &[]);
    let client = Client::connect(&server);
    let window = client.window(24, [9, 7]);
    let xcb = LoaderSurface {
        platform: PLATFORM_XCB,
        connection: client.connection.get_raw_xcb_connection(),
        window,
    };
    let headless = LoaderSurface::of(PLATFORM_HEADLESS);
    for (surface, size) in [(&xcb, [9, 7]), (&headless, [4, 4])] {
        let swapchain = Swapchain::new(&gpu, surface.handle(), vk::Format::B8G8R8A8_UNORM, [4, 4]);
        assert_eq!(swapchain.desc.size, size);
        assert!(swapchain.present(clear_to([1, 2, 3, 255])));
    }
    assert_eq!(client.pixel(window, 8, 6), 0x01_0203);
}
