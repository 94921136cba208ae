//! What the tests of features share. Each of them imports all of it.

mod assembly;
mod by_hand;
mod descriptors;
mod drawing;
#[rustfmt::skip]
pub mod generated;
mod kernels;
mod query_pools;
mod render_pass;
mod request;
mod textures;

use std::ffi::{CStr, c_void};

pub use ash::vk::{DynamicState, Format, PrimitiveTopology};
pub use ash::{ext, khr, vk};
pub use scoria_tests::{
    Buffer, Descriptors, Gpu, Graphics, Image, ImageDesc, Pass, PipelineParts, Program, RGBA8,
    RGBA32F, Recorder, Resource, VertexBinding, glsl,
};

pub use scoria_vulkan_types as newer;

pub use self::assembly::{Assembly, assemble};
pub use self::by_hand::{
    COMPUTE, PUSH_RANGES, addressed, addresses_of, bind_kernel, bind_sparse, bindings_of,
    kernel_with, layout_of_sets, memory_with, newer_properties, pages_for, set_layout_of,
    whole_buffer,
};
pub use self::descriptors::empty_set;
pub use self::drawing::{
    additive_blend, assert_filled, attribute_points, colour_pass, copy_input, depth_pass, fill,
    flat_colour, floats, layered_pass, plain_tessellation, program_with, render, strided_points,
};
pub use self::kernels::{
    compute, compute_info, compute_pipeline, kernel_on, run_kernel, run_pipeline,
};
pub use self::query_pools::{count_samples, queries, query_pool, query_result};
pub use self::render_pass::RenderPass;
pub use self::request::{FeatureStructure, VULKAN_1_4, WITHHELD, testing};
pub use self::textures::{
    sample, sample_2d, sample_texels, storage_image, texel_buffer, view_with,
};
pub use crate::support::{
    assert_close, assert_pixels, contains, dispatch, draw, full_screen, map, pixels, random_texels,
    rectangle, shade,
};

pub const GENERAL: vk::ImageLayout = vk::ImageLayout::GENERAL;
/// The size of most attachments.
pub const SIZE: [u32; 2] = [8, 8];

/// The commands of an extension, from the `new` of its table.
pub fn commands_of<T>(gpu: &Gpu, new: fn(&ash::Instance, &ash::Device) -> T) -> T {
    let _loader = scoria_tests::loader::lock();
    new(&gpu.instance.raw, &gpu.device)
}

/// A command that ash has no table for.
///
/// # Safety
/// `F` is the `PFN_` type of the command `name`.
pub unsafe fn command<F: Copy>(gpu: &Gpu, name: &CStr) -> F {
    let _loader = scoria_tests::loader::lock();
    let device = gpu.device.handle();
    // SAFETY: the device is alive.
    let found = unsafe { gpu.instance.raw.get_device_proc_addr(device, name.as_ptr()) };
    let function = found.unwrap_or_else(|| panic!("the device has no {name:?}"));
    // SAFETY: the caller gives the command's type.
    unsafe { std::mem::transmute_copy(&function) }
}

/// A value for a `p_next`.
pub fn next<T: vk::TaggedStructure>(structure: &T) -> *const c_void {
    std::ptr::from_ref(structure).cast()
}

/// A timeline semaphore at 0.
pub fn timeline(gpu: &Gpu) -> vk::Semaphore {
    let mut kind =
        vk::SemaphoreTypeCreateInfo::default().semaphore_type(vk::SemaphoreType::TIMELINE);
    let info = vk::SemaphoreCreateInfo::default().push_next(&mut kind);
    gpu.create(
        &info,
        ash::Device::create_semaphore,
        ash::Device::destroy_semaphore,
    )
}
