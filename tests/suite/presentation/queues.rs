//! Presenting from every queue.

use ash::vk::{self, ImageLayout as Layout};
use ash::{Device, khr};
use scoria_tests::{Gate, Gpu, Image, Instance, Recorder, Swapchain};

use super::device::{gpu_with, queue_families};
use super::maintenance::draw_blue;
use super::x11_client::{Client, server};
use crate::support::assert_pixels;

const SIZE: [u16; 2] = [9, 5];
const BYTES: u64 = 4 * SIZE[0] as u64 * SIZE[1] as u64;

/// Each of the device's queues, after its family.
fn all_queues(gpu: &Gpu, surface: vk::SurfaceKHR) -> Vec<(u32, vk::Queue)> {
    let instance = &gpu.instance;
    let surfaces = khr::surface::Instance::new(&instance.entry, &instance.raw);
    let mut queues = Vec::new();
    for (family, properties) in (0..).zip(queue_families(instance)) {
        // SAFETY: the surface belongs to the instance.
        let can_present = unsafe {
            surfaces.get_physical_device_surface_support(instance.physical, family, surface)
        };
        assert_eq!(can_present, Ok(true));
        for index in 0..properties.queue_count {
            // SAFETY: the device was created with every queue.
            let queue = unsafe { gpu.device.get_device_queue(family, index) };
            queues.push((family, queue));
        }
    }
    queues
}

fn staging_buffer(gpu: &Gpu, memory_type: u32) -> vk::Buffer {
    let usage = vk::BufferUsageFlags::TRANSFER_SRC | vk::BufferUsageFlags::TRANSFER_DST;
    let info = vk::BufferCreateInfo::default().size(BYTES).usage(usage);
    let buffer = gpu.create(&info, Device::create_buffer, Device::destroy_buffer);
    // SAFETY: the buffer belongs to the device.
    let requirements = unsafe { gpu.device.get_buffer_memory_requirements(buffer) };
    let info = vk::MemoryAllocateInfo::default()
        .allocation_size(requirements.size)
        .memory_type_index(memory_type);
    let memory = gpu.create(&info, Device::allocate_memory, Device::free_memory);
    // SAFETY: the buffer is new, and the memory is large enough.
    unsafe { gpu.device.bind_buffer_memory(buffer, memory, 0) }.unwrap();
    buffer
}

fn record_for_family(gpu: &Gpu, family: u32, body: impl FnOnce(&Recorder)) -> vk::CommandBuffer {
    let info = vk::CommandPoolCreateInfo::default().queue_family_index(family);
    let pool = gpu.create(
        &info,
        Device::create_command_pool,
        Device::destroy_command_pool,
    );
    let info = vk::CommandBufferAllocateInfo::default()
        .command_pool(pool)
        .command_buffer_count(1);
    // SAFETY: the pool is new.
    let commands = unsafe { gpu.device.allocate_command_buffers(&info) }.unwrap()[0];
    gpu.record_into(commands, &Default::default(), body)
        .unwrap();
    commands
}

/// Uses only commands that every family has.
fn fill_through(cmd: &Recorder, staging: vk::Buffer, image: Image, value: u32) {
    let device = &cmd.gpu.device;
    // SAFETY: the command buffer is recording.
    unsafe { device.cmd_fill_buffer(cmd.raw, staging, 0, BYTES, value) };
    cmd.barrier();
    cmd.transition(image, Layout::UNDEFINED, Layout::GENERAL);
    let regions = [image.desc.copy_region(0)];
    // SAFETY: likewise.
    unsafe {
        device.cmd_copy_buffer_to_image(cmd.raw, staging, image.raw, Layout::GENERAL, &regions);
    };
    cmd.transition(image, Layout::GENERAL, Layout::PRESENT_SRC_KHR);
}

/// Fills an image on `queue`, presents it there, and waits for that queue alone.
fn present_on(
    gpu: &Gpu,
    swapchain: &Swapchain,
    (family, queue): (u32, vk::Queue),
    draw: impl FnOnce(&Recorder, Image),
) {
    let acquired = [gpu.semaphore()];
    let rendered = [gpu.semaphore()];
    let (index, _) = swapchain.acquire(acquired[0]).unwrap();
    let image = gpu.view_of(swapchain.images().unwrap()[index as usize], swapchain.desc);
    let commands = [record_for_family(gpu, family, |cmd| draw(cmd, image))];
    let submission = vk::SubmitInfo::default()
        .wait_semaphores(&acquired)
        .wait_dst_stage_mask(&[vk::PipelineStageFlags::ALL_COMMANDS])
        .command_buffers(&commands)
        .signal_semaphores(&rendered);
    // SAFETY: no other thread uses the queue, and the commands are for its family.
    unsafe {
        gpu.device
            .queue_submit(queue, &[submission], vk::Fence::null())
    }
    .unwrap();
    swapchain
        .queue_image(queue, index, rendered[0], Default::default())
        .unwrap();
    // SAFETY: no other thread uses the queue.
    unsafe { gpu.device.queue_wait_idle(queue) }.unwrap();
}

fn memory_type_count(Instance { raw, physical, .. }: &Instance) -> u32 {
    // SAFETY: the physical device belongs to the instance.
    unsafe { raw.get_physical_device_memory_properties(*physical) }.memory_type_count
}

#[test]
fn every_queue_presents_pixels_from_every_memory_type() {
    let gpu = gpu_with(&[], &[]);
    let server = server(24, &[]);
    let client = Client::connect(&server);
    let window = client.window(24, SIZE);
    let mut swapchain = client.swapchain(&gpu, window);
    swapchain.desc.usage |= vk::ImageUsageFlags::TRANSFER_DST;
    swapchain.recreate([1, 1]);
    let mut value = 0;
    for queue in all_queues(&gpu, swapchain.surface) {
        for memory_type in 0..memory_type_count(&gpu.instance) {
            value += 0x01_0203;
            gpu.scope(|| {
                let staging = staging_buffer(&gpu, memory_type);
                present_on(&gpu, &swapchain, queue, |cmd, image| {
                    fill_through(cmd, staging, image, value);
                });
                assert_pixels(&client.pixels(window, SIZE), swapchain.desc.size, |_, _| {
                    value
                });
            });
        }
    }
}

/// Otherwise an older frame could replace a newer one, and rectangles of change would refer to the wrong frame.
#[test]
fn frames_from_two_queues_are_shown_in_the_order_of_their_commands() {
    let gpu = gpu_with(&[], &[]);
    let server = server(24, &[]);
    let client = Client::connect(&server);
    let window = client.window(24, SIZE);
    let mut swapchain = client.swapchain(&gpu, window);
    swapchain.replace(swapchain.create_info().min_image_count(3));
    let (_, other_queue) = all_queues(&gpu, swapchain.surface)[1];
    let frames = [1, 2].map(|level| draw_blue(&gpu, &swapchain, level));
    gpu.wait_idle();
    let gate = Gate::close(&gpu);
    for (queue, (index, rendered)) in [gpu.queue, other_queue].into_iter().zip(frames) {
        swapchain
            .queue_image(queue, index, rendered, Default::default())
            .unwrap();
    }
    let has_passed_its_present = gpu.fence();
    // SAFETY: no other thread uses the queue.
    unsafe {
        gpu.device
            .queue_submit(other_queue, &[], has_passed_its_present)
    }
    .unwrap();
    gpu.wait(has_passed_its_present);
    gate.open();
    gpu.wait_idle();
    assert_eq!(client.pixel(window, 0, 0), 2);
}
