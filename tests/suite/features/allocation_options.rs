//! Priorities of allocations, and memory that starts as zeros.

use super::harness::*;

const LARGE: [u32; 2] = [64, 64];

/// An image in memory that is allocated with `chain`.
fn image_in(
    gpu: &Gpu,
    initial_layout: vk::ImageLayout,
    chain: *const std::ffi::c_void,
) -> (Image, vk::DeviceMemory) {
    let desc = ImageDesc::texture(RGBA8, LARGE);
    let info = desc.create_info().initial_layout(initial_layout);
    let raw = gpu.create(&info, ash::Device::create_image, ash::Device::destroy_image);
    // SAFETY: the image belongs to the device.
    let memory = memory_with(
        gpu,
        unsafe { gpu.device.get_image_memory_requirements(raw) },
        chain,
    );
    // SAFETY: the image is new, and the memory is made to its requirements.
    unsafe { gpu.device.bind_image_memory(raw, memory, 0) }.unwrap();
    let image = gpu.view_of(raw, desc);
    gpu.run(|cmd| cmd.transition(image, initial_layout, GENERAL));
    (image, memory)
}

#[test]
fn memory_keeps_its_contents_at_any_priority() {
    let gpu = testing("VK_EXT_memory_priority memoryPriority VK_EXT_pageable_device_local_memory pageableDeviceLocalMemory").gpu();
    let commands = commands_of(&gpu, ext::pageable_device_local_memory::Device::new);
    let texels = random_texels(LARGE[0] * LARGE[1], 1);
    for priority in [0.0, 1.0] {
        let info = vk::MemoryPriorityAllocateInfoEXT::default().priority(priority);
        let (image, memory) = image_in(&gpu, vk::ImageLayout::UNDEFINED, next(&info));
        gpu.upload(image, 0, &texels);
        // SAFETY: the memory belongs to the device.
        unsafe {
            (commands.fp().set_device_memory_priority_ext)(
                gpu.device.handle(),
                memory,
                1.0 - priority,
            );
        };
        assert!(gpu.read::<[u8; 4]>(image) == texels);
    }
}

#[test]
fn zeroed_memory_shows_nothing_of_what_was_freed() {
    let gpu = testing("VK_EXT_zero_initialize_device_memory zeroInitializeDeviceMemory")
        .since_layer(321)
        .gpu();
    let zeroed = vk::MemoryAllocateFlagsInfo::default()
        .flags(newer::MEMORY_ALLOCATE_ZERO_INITIALIZE_BIT_EXT);
    for seed in 0..4 {
        gpu.scope(|| {
            let (image, _) = image_in(
                &gpu,
                newer::IMAGE_LAYOUT_ZERO_INITIALIZED_EXT,
                next(&zeroed),
            );
            assert_filled(&gpu, image, [0_u8; 4]);
            gpu.upload(image, 0, &random_texels(LARGE[0] * LARGE[1], seed));
        });
    }
}
