//! The structures that extend a surface's capabilities.

use ash::khr;
use ash::vk::{self, PresentModeKHR as Mode};
use scoria_tests::{Gpu, Swapchain};

use super::device::{
    EXT_MAINTENANCE, KHR_MAINTENANCE, Maintenance, UNFILTERED, gpu_with, maintenance_gpu,
};
use super::x11_client::{Client, server};
use crate::support::in_child;

fn query(
    gpu: &Gpu,
    info: &vk::PhysicalDeviceSurfaceInfo2KHR,
    out: &mut impl vk::ExtendsSurfaceCapabilities2KHR,
) {
    let instance = &gpu.instance;
    let functions = khr::get_surface_capabilities2::Instance::new(&instance.entry, &instance.raw);
    let mut all = vk::SurfaceCapabilities2KHR::default().push_next(out);
    // SAFETY: the surface belongs to the instance.
    let outcome = unsafe {
        functions.get_physical_device_surface_capabilities2(instance.physical, info, &mut all)
    };
    outcome.unwrap();
}

/// Returns how many modes are compatible with `mode`.
fn check_mode(gpu: &Gpu, swapchain: &Swapchain, mode: Mode) -> usize {
    let mut asked = vk::SurfacePresentModeEXT::default().present_mode(mode);
    let info = vk::PhysicalDeviceSurfaceInfo2KHR::default()
        .surface(swapchain.surface)
        .push_next(&mut asked);
    let compatible_modes = |room: usize| {
        let mut modes = vec![Mode::from_raw(-1); room];
        let mut list = vk::SurfacePresentModeCompatibilityEXT::default().present_modes(&mut modes);
        query(gpu, &info, &mut list);
        let count = list.present_mode_count as usize;
        modes[..count].to_vec()
    };
    let offered = swapchain.offered_modes();
    let compatible = compatible_modes(offered.len() + 1);
    assert!(compatible.contains(&mode));
    assert!(compatible.iter().all(|other| offered.contains(other)));
    assert_eq!(compatible_modes(1), [mode]);
    let mut counted = vk::SurfacePresentModeCompatibilityEXT::default();
    query(gpu, &info, &mut counted);
    assert_eq!(counted.present_mode_count as usize, compatible.len());

    let mut scaling = vk::SurfacePresentScalingCapabilitiesEXT::default()
        .supported_present_scaling(vk::PresentScalingFlagsEXT::STRETCH)
        .supported_present_gravity_x(vk::PresentGravityFlagsEXT::MAX)
        .supported_present_gravity_y(vk::PresentGravityFlagsEXT::MAX);
    query(gpu, &info, &mut scaling);
    let plain = swapchain.capabilities();
    assert!(scaling.supported_present_scaling.is_empty());
    assert!(scaling.supported_present_gravity_x.is_empty());
    assert!(scaling.supported_present_gravity_y.is_empty());
    assert_eq!(scaling.min_scaled_image_extent, plain.min_image_extent);
    assert_eq!(scaling.max_scaled_image_extent, plain.max_image_extent);
    compatible.len()
}

/// Returns whether every mode is compatible with every other.
fn check_modes(names: Maintenance) -> bool {
    let gpu = maintenance_gpu(names);
    let server = server(24, &[]);
    let client = Client::connect(&server);
    let windowed = client.swapchain(&gpu, client.window(24, [9, 5]));
    let mut all_are_compatible = true;
    for swapchain in [windowed, Swapchain::headless(&gpu, [4, 4])] {
        let offered = swapchain.offered_modes();
        for &mode in &offered {
            all_are_compatible &= check_mode(&gpu, &swapchain, mode) == offered.len();
        }
    }
    all_are_compatible
}

#[test]
fn all_modes_are_compatible_and_none_scales() {
    assert!(check_modes(EXT_MAINTENANCE));
}

/// A loader that knows only the EXT name may answer in the driver's place, with one mode.
#[test]
fn modes_and_scaling_are_described_under_the_khr_names() {
    in_child(&[UNFILTERED], || {
        check_modes(KHR_MAINTENANCE);
    });
}

#[test]
fn no_surface_is_protected() {
    let gpu = gpu_with(&[khr::surface_protected_capabilities::NAME], &[]);
    let swapchain = Swapchain::headless(&gpu, [4, 4]);
    let info = vk::PhysicalDeviceSurfaceInfo2KHR::default().surface(swapchain.surface);
    let mut protection = vk::SurfaceProtectedCapabilitiesKHR::default().supports_protected(true);
    query(&gpu, &info, &mut protection);
    assert_eq!(protection.supports_protected, vk::FALSE);
}
