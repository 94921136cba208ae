//! Layouts, kernels and memory made piece by piece, for tests that change how resources reach a shader.

use std::ffi::c_void;

use ash::vk;
use bytemuck::Pod;
use scoria_tests::{Buffer, Gpu, Recorder};
use scoria_vulkan_types::DeviceAddressRangeKHR;

use super::kernels::compute_pipeline;

pub const COMPUTE: vk::PipelineBindPoint = vk::PipelineBindPoint::COMPUTE;

/// The same push constants as a `Program` has.
pub const PUSH_RANGES: [vk::PushConstantRange; 1] = [vk::PushConstantRange {
    stage_flags: vk::ShaderStageFlags::ALL,
    offset: 0,
    size: 128,
}];

/// One descriptor of `types[n]` at binding `n`, for compute shaders.
pub fn bindings_of(types: &[vk::DescriptorType]) -> Vec<vk::DescriptorSetLayoutBinding<'static>> {
    let binding = vk::DescriptorSetLayoutBinding::default()
        .descriptor_count(1)
        .stage_flags(vk::ShaderStageFlags::COMPUTE);
    let numbered = types.iter().zip(0..);
    numbered
        .map(|(&ty, number)| binding.binding(number).descriptor_type(ty))
        .collect()
}

pub fn set_layout_of(
    gpu: &Gpu,
    flags: vk::DescriptorSetLayoutCreateFlags,
    types: &[vk::DescriptorType],
) -> vk::DescriptorSetLayout {
    let bindings = bindings_of(types);
    let info = vk::DescriptorSetLayoutCreateInfo::default()
        .flags(flags)
        .bindings(&bindings);
    gpu.create(
        &info,
        ash::Device::create_descriptor_set_layout,
        ash::Device::destroy_descriptor_set_layout,
    )
}

pub fn layout_of_sets(gpu: &Gpu, sets: &[vk::DescriptorSetLayout]) -> vk::PipelineLayout {
    let info = vk::PipelineLayoutCreateInfo::default()
        .set_layouts(sets)
        .push_constant_ranges(&PUSH_RANGES);
    gpu.create(
        &info,
        ash::Device::create_pipeline_layout,
        ash::Device::destroy_pipeline_layout,
    )
}

/// A compute pipeline that differs from the plainest as `edit` says.
pub fn kernel_with(
    gpu: &Gpu,
    code: &[u32],
    layout: vk::PipelineLayout,
    edit: impl FnOnce(&mut vk::ComputePipelineCreateInfo),
) -> vk::Pipeline {
    let stage = gpu.stage(vk::ShaderStageFlags::COMPUTE, code);
    let mut info = vk::ComputePipelineCreateInfo::default()
        .stage(stage)
        .layout(layout);
    edit(&mut info);
    compute_pipeline(gpu, info)
}

pub fn bind_kernel(cmd: &Recorder, pipeline: vk::Pipeline) {
    // SAFETY: the command buffer is recording.
    unsafe { cmd.gpu.device.cmd_bind_pipeline(cmd.raw, COMPUTE, pipeline) };
}

pub fn whole_buffer(buffer: vk::Buffer) -> [vk::DescriptorBufferInfo; 1] {
    [vk::DescriptorBufferInfo {
        buffer,
        offset: 0,
        range: vk::WHOLE_SIZE,
    }]
}

/// A buffer that has a device address.
pub fn addressed<T: Pod>(gpu: &Gpu, contents: &[T]) -> Buffer {
    gpu.buffer_for(vk::BufferUsageFlags::SHADER_DEVICE_ADDRESS, contents)
}

pub fn addresses_of(gpu: &Gpu, buffer: Buffer) -> DeviceAddressRangeKHR {
    DeviceAddressRangeKHR {
        address: gpu.address(buffer),
        size: buffer.size,
    }
}

/// Memory of the first type that suits, with `chain` as the `p_next` of its allocation.
pub fn memory_with(
    gpu: &Gpu,
    requirements: vk::MemoryRequirements,
    chain: *const c_void,
) -> vk::DeviceMemory {
    let mut info = vk::MemoryAllocateInfo::default()
        .allocation_size(requirements.size)
        .memory_type_index(requirements.memory_type_bits.trailing_zeros());
    info.p_next = chain;
    gpu.create(
        &info,
        ash::Device::allocate_memory,
        ash::Device::free_memory,
    )
}

/// Memory for this many pages of a sparse resource.
pub fn pages_for(gpu: &Gpu, resource: vk::MemoryRequirements, pages: u64) -> vk::DeviceMemory {
    let requirements = resource.size(pages * resource.alignment);
    memory_with(gpu, requirements, std::ptr::null())
}

/// Binds pages of sparse resources, and waits until that is done.
pub fn bind_sparse(gpu: &Gpu, info: vk::BindSparseInfo) {
    let fence = gpu.fence();
    // SAFETY: `info` borrows what it points to, and no other thread is using the queue.
    unsafe { gpu.device.queue_bind_sparse(gpu.queue, &[info], fence) }.unwrap();
    gpu.wait(fence);
}

/// Fills in a structure of the `VkPhysicalDeviceProperties2` chain that is newer than ash.
pub fn newer_properties<T: vk::TaggedStructure>(gpu: &Gpu, mut structure: T) -> T {
    let mut properties = vk::PhysicalDeviceProperties2 {
        p_next: (&raw mut structure).cast(),
        ..Default::default()
    };
    let scoria_tests::Instance { raw, physical, .. } = &gpu.instance;
    // SAFETY: the structure starts with its type and its chain.
    unsafe { raw.get_physical_device_properties2(*physical, &mut properties) };
    structure
}
