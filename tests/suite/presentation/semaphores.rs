//! Semaphores that acquires signal, used rightly and wrongly.

use ash::{ext, vk};
use scoria_tests::{Gate, Gpu, Swapchain};

use super::{clear_to, presenting_gpu_without_layer};

fn reported(gpu: &Gpu) -> Vec<String> {
    gpu.instance
        .take_messages()
        .into_iter()
        .map(|message| message.id)
        .collect()
}

fn frame(swapchain: &Swapchain, semaphore: vk::Semaphore) {
    let (index, _) = swapchain.acquire(semaphore).unwrap();
    swapchain
        .draw_and_present(index, semaphore, clear_to([0; 4]))
        .unwrap();
}

#[test]
fn reusing_one_before_its_wait_is_over_is_reported_and_works() {
    let gpu = presenting_gpu_without_layer(&[ext::headless_surface::NAME]);
    let swapchain = Swapchain::headless(&gpu, [4, 4]);
    let semaphore = gpu.semaphore();
    let gate = Gate::close(&gpu);
    frame(&swapchain, semaphore);
    frame(&swapchain, semaphore);
    gate.open();
    assert_eq!(
        reported(&gpu),
        ["VUID-vkAcquireNextImageKHR-semaphore-01779"]
    );
    let done = gpu.fence();
    gpu.submit(&[], &[], &[], done);
    gpu.wait(done);
}

#[test]
fn reusing_one_that_is_still_signalled_is_reported() {
    let gpu = presenting_gpu_without_layer(&[ext::headless_surface::NAME]);
    let swapchain = Swapchain::headless(&gpu, [4, 4]);
    let semaphore = gpu.semaphore();
    swapchain.acquire(semaphore).unwrap();
    let info = vk::AcquireNextImageInfoKHR::default()
        .swapchain(swapchain.raw)
        .semaphore(semaphore)
        .device_mask(1);
    // SAFETY: the objects belong to the device.
    unsafe { swapchain.swapchains.acquire_next_image2(&info) }.unwrap();
    assert_eq!(
        reported(&gpu),
        ["VUID-VkAcquireNextImageInfoKHR-semaphore-01288"]
    );
}

#[test]
fn reusing_one_after_its_frames_fence_is_valid() {
    let gpu = presenting_gpu_without_layer(&[ext::headless_surface::NAME]);
    let swapchain = Swapchain::headless(&gpu, [4, 4]);
    let semaphore = gpu.semaphore();
    for _ in 0..200 {
        frame(&swapchain, semaphore);
        let done = gpu.fence();
        gpu.submit(&[], &[], &[], done);
        gpu.wait(done);
    }
    assert_eq!(reported(&gpu), [""; 0]);
}
