//! Present fences, released images and deferred allocation.

use ash::vk;
use scoria_tests::{Gate, Gpu, Swapchain};
use x11rb::protocol::xproto::ConnectionExt as _;

use super::clear_to;
use super::device::{EXT_MAINTENANCE, KHR_MAINTENANCE, Maintenance, UNFILTERED, maintenance_gpu};
use super::x11_client::{Client, server};
use crate::support::in_child;

fn is_signalled(gpu: &Gpu, fence: vk::Fence) -> bool {
    // SAFETY: the fence belongs to the device.
    unsafe { gpu.device.get_fence_status(fence) }.unwrap()
}

/// Returns the image's index, and the semaphore that its present must wait for.
pub fn draw_blue(gpu: &Gpu, swapchain: &Swapchain, level: u8) -> (u32, vk::Semaphore) {
    let acquired = gpu.semaphore();
    let (index, _) = swapchain.acquire(acquired).unwrap();
    let rendered = swapchain.draw(index, acquired, clear_to([0, 0, level, 255]));
    (index, rendered)
}

fn queue_with_fence(
    gpu: &Gpu,
    swapchain: &Swapchain,
    (index, rendered): (u32, vk::Semaphore),
) -> vk::Fence {
    let fences = [gpu.fence()];
    let mut fence_info = vk::SwapchainPresentFenceInfoEXT::default().fences(&fences);
    let info = vk::PresentInfoKHR::default().push_next(&mut fence_info);
    swapchain
        .queue_image(gpu.queue, index, rendered, info)
        .unwrap();
    fences[0]
}

fn show_blue(gpu: &Gpu, swapchain: &Swapchain, level: u8) {
    let frame = draw_blue(gpu, swapchain, level);
    gpu.wait(queue_with_fence(gpu, swapchain, frame));
}

#[test]
fn a_present_fence_is_signalled_once_its_frame_is_shown() {
    let gpu = maintenance_gpu(EXT_MAINTENANCE);
    let server = server(24, &[]);
    let client = Client::connect(&server);
    let window = client.window(24, [8, 8]);
    let mut swapchain = client.swapchain(&gpu, window);
    swapchain.replace(swapchain.create_info().min_image_count(3));
    let frames = [1, 2].map(|level| draw_blue(&gpu, &swapchain, level));
    gpu.wait_idle();
    let gate = Gate::close(&gpu);
    let [first, second] = frames.map(|frame| queue_with_fence(&gpu, &swapchain, frame));
    assert!(!is_signalled(&gpu, first));
    gate.open();
    gpu.wait(second);
    assert!(is_signalled(&gpu, first));
    assert_eq!(client.pixel(window, 7, 7), 2);
}

#[test]
fn each_swapchain_of_a_present_has_its_own_fence_even_if_its_window_is_gone() {
    let gpu = maintenance_gpu(EXT_MAINTENANCE);
    let server = server(24, &[]);
    let client = Client::connect(&server);
    let windows = [client.window(24, [8, 8]), client.window(24, [8, 8])];
    let swapchains = windows.map(|window| client.swapchain(&gpu, window));
    let mut indices = Vec::new();
    let mut rendered = Vec::new();
    for swapchain in &swapchains {
        let (index, semaphore) = draw_blue(&gpu, swapchain, 9);
        indices.push(index);
        rendered.push(semaphore);
    }
    let request = client.connection.destroy_window(windows[1]);
    request.unwrap().check().unwrap();
    let fences = [vk::Fence::null(), gpu.fence()];
    let mut fence_info = vk::SwapchainPresentFenceInfoEXT::default().fences(&fences);
    let handles = [swapchains[0].raw, swapchains[1].raw];
    let info = vk::PresentInfoKHR::default()
        .wait_semaphores(&rendered)
        .swapchains(&handles)
        .image_indices(&indices)
        .push_next(&mut fence_info);
    // SAFETY: both images are acquired and drawn.
    let outcome = unsafe { swapchains[0].swapchains.queue_present(gpu.queue, &info) };
    assert!(matches!(
        outcome,
        Ok(_) | Err(vk::Result::ERROR_SURFACE_LOST_KHR)
    ));
    gpu.wait(fences[1]);
    gpu.wait_idle();
    assert_eq!(client.pixel(windows[0], 7, 7), 9);
}

/// Gives `None` if no image is free.
fn try_acquire(gpu: &Gpu, swapchain: &Swapchain) -> Option<u32> {
    let fence = gpu.fence();
    let functions = &swapchain.swapchains;
    // SAFETY: the fence is new.
    let outcome =
        unsafe { functions.acquire_next_image(swapchain.raw, 0, vk::Semaphore::null(), fence) };
    if outcome == Err(vk::Result::NOT_READY) {
        return None;
    }
    let (index, _) = outcome.unwrap();
    gpu.wait(fence);
    Some(index)
}

fn release(gpu: &Gpu, names: Maintenance, swapchain: &Swapchain, indices: &[u32]) {
    let device = gpu.device.handle();
    let info = vk::ReleaseSwapchainImagesInfoEXT::default()
        .swapchain(swapchain.raw)
        .image_indices(indices);
    // SAFETY: the command has this type under both of its names. The images are acquired, and not in use.
    let result = unsafe {
        let found = gpu
            .instance
            .raw
            .get_device_proc_addr(device, names.release_command.as_ptr());
        let command: vk::PFN_vkReleaseSwapchainImagesEXT = std::mem::transmute(found.unwrap());
        command(device, &raw const info)
    };
    assert_eq!(result, vk::Result::SUCCESS);
}

fn check_release(names: Maintenance) {
    let gpu = maintenance_gpu(names);
    let mut swapchain = Swapchain::headless(&gpu, [4, 4]);
    swapchain.replace(swapchain.create_info().min_image_count(4));
    let acquire_all = || Vec::from_iter(std::iter::from_fn(|| try_acquire(&gpu, &swapchain)));
    let mut held = acquire_all();
    held.sort_unstable();
    assert_eq!(held.len(), 4 + swapchain.spare_images);
    release(&gpu, names, &swapchain, &held[1..3]);
    let mut again = acquire_all();
    again.sort_unstable();
    assert_eq!(again, held[1..3]);
    release(&gpu, names, &swapchain, &held);
    show_blue(&gpu, &swapchain, 1);
}

#[test]
fn released_images_can_be_acquired_again() {
    check_release(EXT_MAINTENANCE);
}

#[test]
fn released_images_can_be_acquired_again_under_the_khr_names() {
    in_child(&[UNFILTERED], || check_release(KHR_MAINTENANCE));
}

#[test]
fn images_whose_allocation_is_deferred_are_usable_once_acquired() {
    let gpu = maintenance_gpu(EXT_MAINTENANCE);
    let server = server(24, &[]);
    let client = Client::connect(&server);
    let window = client.window(24, [8, 8]);
    let mut swapchain = client.swapchain(&gpu, window);
    let deferred = vk::SwapchainCreateFlagsKHR::DEFERRED_MEMORY_ALLOCATION_EXT;
    swapchain.replace(swapchain.create_info().flags(deferred).min_image_count(3));
    for level in 1..=4 {
        gpu.scope(|| show_blue(&gpu, &swapchain, level));
        assert_eq!(client.pixel(window, 7, 7), u32::from(level));
    }
}
