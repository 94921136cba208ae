//! Colour spaces and HDR metadata.

use ash::vk::{self, ColorSpaceKHR as Space};
use ash::{ext, khr};
use scoria_tests::{Gpu, Swapchain};

use super::clear_to;
use super::device::gpu_with;
use super::x11_client::{Client, server};

/// The colour spaces that come with the swapchain's format, in the surface's order.
fn colour_spaces(gpu: &Gpu, swapchain: &Swapchain) -> Vec<Space> {
    let instance = &gpu.instance;
    let functions = khr::surface::Instance::new(&instance.entry, &instance.raw);
    // SAFETY: the surface belongs to the instance.
    let offers = unsafe {
        functions.get_physical_device_surface_formats(instance.physical, swapchain.surface)
    };
    let mut offers = offers.unwrap();
    offers.retain(|offer| offer.format == swapchain.desc.format);
    offers.iter().map(|offer| offer.color_space).collect()
}

#[test]
fn colours_pass_through_only_with_the_extension() {
    let server = server(24, &[]);
    let client = Client::connect(&server);
    let window = client.window(24, [4, 4]);
    let plain = gpu_with(&[], &[]);
    let offered = colour_spaces(&plain, &client.swapchain(&plain, window));
    assert_eq!(offered, [Space::SRGB_NONLINEAR]);

    let gpu = gpu_with(&[ext::swapchain_colorspace::NAME], &[]);
    let mut swapchain = client.swapchain(&gpu, window);
    let offered = colour_spaces(&gpu, &swapchain);
    assert_eq!(offered, [Space::SRGB_NONLINEAR, Space::PASS_THROUGH_EXT]);
    swapchain.replace(
        swapchain
            .create_info()
            .image_color_space(Space::PASS_THROUGH_EXT),
    );
    swapchain.present(clear_to([0x10, 0x80, 0xf0, 255]));
    assert_eq!(client.pixel(window, 3, 3), 0x10_80f0);
}

#[test]
fn hdr_metadata_does_not_override_the_colour_space() {
    let gpu = gpu_with(&[], &[ext::hdr_metadata::NAME]);
    let server = server(24, &[]);
    let client = Client::connect(&server);
    let window = client.window(24, [4, 4]);
    let swapchain = client.swapchain(&gpu, window);
    let bt2020 = vk::HdrMetadataEXT::default()
        .display_primary_red(vk::XYColorEXT { x: 0.708, y: 0.292 })
        .display_primary_green(vk::XYColorEXT { x: 0.17, y: 0.797 })
        .display_primary_blue(vk::XYColorEXT { x: 0.131, y: 0.046 })
        .white_point(vk::XYColorEXT {
            x: 0.3127,
            y: 0.329,
        })
        .max_luminance(1000.0)
        .max_content_light_level(4000.0);
    let functions = ext::hdr_metadata::Device::new(&gpu.instance.raw, &gpu.device);
    // SAFETY: the swapchain belongs to the device.
    unsafe { functions.set_hdr_metadata(&[swapchain.raw], &[bt2020]) };
    swapchain.present(clear_to([0x10, 0x80, 0xf0, 255]));
    assert_eq!(client.pixel(window, 3, 3), 0x10_80f0);
}
