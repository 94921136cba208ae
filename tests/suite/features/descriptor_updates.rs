//! When and how descriptors may be written: after binding, in part, inline, by template and by command.

use ash::vk::{
    DescriptorBindingFlags as Flags, DescriptorSetLayoutCreateFlags as LayoutFlags, DescriptorType,
};

use super::harness::*;

const ALL: vk::ShaderStageFlags = vk::ShaderStageFlags::ALL;
const COMPUTE: vk::PipelineBindPoint = vk::PipelineBindPoint::COMPUTE;

/// A set with a binding for each type, count and flags.
fn set_of(
    gpu: &Gpu,
    contents: &[(DescriptorType, u32, Flags)],
    variable_count: Option<u32>,
) -> Descriptors {
    let mut bindings = Vec::new();
    let mut flags = Vec::new();
    for (&(ty, count, binding_flags), index) in contents.iter().zip(0..) {
        bindings.push(binding(index, ty, count));
        flags.push(binding_flags);
    }
    let mut flags = vk::DescriptorSetLayoutBindingFlagsCreateInfo::default().binding_flags(&flags);
    let info = vk::DescriptorSetLayoutCreateInfo::default()
        .flags(LayoutFlags::UPDATE_AFTER_BIND_POOL)
        .bindings(&bindings)
        .push_next(&mut flags);
    empty_set(gpu, &info, variable_count)
}

fn binding(index: u32, ty: DescriptorType, count: u32) -> vk::DescriptorSetLayoutBinding<'static> {
    vk::DescriptorSetLayoutBinding::default()
        .binding(index)
        .descriptor_type(ty)
        .descriptor_count(count)
        .stage_flags(ALL)
}

fn record_kernel(gpu: &Gpu, program: &Program) -> vk::CommandBuffer {
    gpu.record(|cmd| {
        cmd.bind(program);
        cmd.dispatch([1; 3]);
    })
}

fn whole(buffer: Buffer) -> vk::DescriptorBufferInfo {
    vk::DescriptorBufferInfo {
        buffer: buffer.raw,
        offset: 0,
        range: vk::WHOLE_SIZE,
    }
}

#[test]
fn each_submission_sees_the_descriptors_written_since_recording() {
    let gpu = testing(
        "descriptorBindingUniformBufferUpdateAfterBind descriptorBindingStorageBufferUpdateAfterBind
        descriptorBindingSampledImageUpdateAfterBind descriptorBindingStorageImageUpdateAfterBind
        descriptorBindingUniformTexelBufferUpdateAfterBind descriptorBindingStorageTexelBufferUpdateAfterBind",
    )
    .gpu();
    let code = glsl::compute(
        "layout(binding = 0) buffer Results { uint results[5]; };
        layout(binding = 1) uniform U { uint value; };
        layout(binding = 2) uniform usampler2D sampled;
        layout(binding = 3, r32ui) uniform uimage2D stored;
        layout(binding = 4) uniform usamplerBuffer uniform_texels;
        layout(binding = 5, r32ui) uniform uimageBuffer storage_texels;
        void main() {
            results = uint[](value, texelFetch(sampled, ivec2(0), 0).x, imageLoad(stored, ivec2(0)).x,
                texelFetch(uniform_texels, 0).x, imageLoad(storage_texels, 0).x);
        }",
    );
    let types = [
        DescriptorType::STORAGE_BUFFER,
        DescriptorType::UNIFORM_BUFFER,
        DescriptorType::COMBINED_IMAGE_SAMPLER,
        DescriptorType::STORAGE_IMAGE,
        DescriptorType::UNIFORM_TEXEL_BUFFER,
        DescriptorType::STORAGE_TEXEL_BUFFER,
    ];
    let set = set_of(
        &gpu,
        &types.map(|ty| (ty, 1, Flags::UPDATE_AFTER_BIND)),
        None,
    );
    let commands = record_kernel(&gpu, &gpu.compute_program(&code, &[set], &[]));
    // The second format needs other code to read it.
    for (base, format) in [(0x100, Format::R32_UINT), (0x200, Format::R8G8B8A8_UINT)] {
        let results = gpu.zeroed_words(5);
        let resources = [
            Resource::Storage(results),
            Resource::Uniform(gpu.buffer(&[base + 1_u32; 4])),
            Resource::Texture(
                storage_image(&gpu, format, [1, 1], &[base + 2]),
                gpu.sampler(&Default::default()),
            ),
            Resource::StorageImage(storage_image(&gpu, Format::R32_UINT, [1, 1], &[base + 3])),
            Resource::UniformTexels(texel_buffer(&gpu, &[base + 4], 0).view),
            Resource::StorageTexels(texel_buffer(&gpu, &[base + 5], 0).view),
        ];
        for (resource, index) in resources.into_iter().zip(0..) {
            gpu.write_descriptor(set.set, index, 0, resource);
        }
        gpu.execute(commands);
        let sampled = if format == Format::R32_UINT {
            base + 2
        } else {
            2
        };
        assert_eq!(
            results.read::<u32>(),
            [base + 1, sampled, base + 3, base + 4, base + 5]
        );
    }
}

#[test]
fn a_sparse_array_of_variable_length_is_filled_while_work_is_pending() {
    let gpu = testing(
        "descriptorBindingPartiallyBound descriptorBindingVariableDescriptorCount
        descriptorBindingUpdateUnusedWhilePending",
    )
    .needing("runtimeDescriptorArray shaderStorageBufferArrayDynamicIndexing")
    .gpu();
    let flags = Flags::PARTIALLY_BOUND
        | Flags::VARIABLE_DESCRIPTOR_COUNT
        | Flags::UPDATE_UNUSED_WHILE_PENDING;
    // The pool has room for the variable count, but not for the layout's.
    let set = set_of(
        &gpu,
        &[(DescriptorType::STORAGE_BUFFER, 1000, flags)],
        Some(40),
    );
    let code = glsl::compute(
        "#extension GL_EXT_nonuniform_qualifier : require
        layout(binding = 0) buffer B { uint value; } buffers[];
        layout(push_constant) uniform P { uint chosen; };
        void main() { buffers[chosen].value += chosen; }",
    );
    let program = gpu.compute_program(&code, &[set], &[]);
    let add_to = |element: u32| {
        let buffer = gpu.buffer(&[100_u32]);
        gpu.write_descriptor(set.set, 0, element, Resource::Storage(buffer));
        let commands = gpu.record(|cmd| {
            cmd.bind(&program);
            cmd.push(&program, &element);
            cmd.dispatch([1; 3]);
        });
        (buffer, commands)
    };
    let gate = timeline(&gpu);
    let (first, pending) = add_to(7);
    gpu.submit(&[pending], &[(gate, 1)], &[], vk::Fence::null());
    let (last, later) = add_to(39);
    let open = vk::SemaphoreSignalInfo::default().semaphore(gate).value(1);
    // SAFETY: the semaphore is a timeline at 0.
    unsafe { gpu.device.signal_semaphore(&open) }.unwrap();
    gpu.execute(later);
    assert_eq!([first.read::<u32>(), last.read()], [[107], [139]]);
}

#[test]
fn an_inline_block_is_written_in_parts_after_binding() {
    let gpu =
        testing("VK_EXT_inline_uniform_block inlineUniformBlock descriptorBindingInlineUniformBlockUpdateAfterBind")
            .gpu();
    let inline = DescriptorType::INLINE_UNIFORM_BLOCK;
    let contents = [
        (inline, 32, Flags::UPDATE_AFTER_BIND),
        (DescriptorType::STORAGE_BUFFER, 1, Flags::empty()),
    ];
    let set = set_of(&gpu, &contents, None);
    let results = gpu.zeroed_words(8);
    gpu.write_descriptor(set.set, 1, 0, Resource::Storage(results));
    let write = |offset: u32, words: &[u32]| {
        let mut block =
            vk::WriteDescriptorSetInlineUniformBlock::default().data(bytemuck::cast_slice(words));
        let write = vk::WriteDescriptorSet::default()
            .dst_set(set.set)
            .descriptor_type(inline)
            .dst_array_element(offset)
            .descriptor_count(block.data_size)
            .push_next(&mut block);
        // SAFETY: the bytes lie inside the block.
        unsafe { gpu.device.update_descriptor_sets(&[write], &[]) };
    };
    write(0, &[1, 2, 3, 4, 5, 6, 7, 8]);
    let code = glsl::compute(
        "layout(binding = 0) uniform U { uvec4 block[2]; };
        layout(binding = 1) buffer Results { uvec4 results[2]; };
        void main() { results = block; }",
    );
    let commands = record_kernel(&gpu, &gpu.compute_program(&code, &[set], &[]));
    write(12, &[40, 50]);
    gpu.execute(commands);
    assert_eq!(results.read::<u32>(), [1, 2, 3, 40, 50, 6, 7, 8]);
}

/// Adds the second buffer's word and a push constant to the first buffer's.
fn adder() -> glsl::Spirv {
    glsl::compute(
        "layout(binding = 0) buffer B { uint value; } buffers[2];
        layout(push_constant) uniform P { uint more; };
        void main() { buffers[0].value += buffers[1].value + more; }",
    )
}

/// A template for the adder's buffers, which are the second and the fourth of four.
fn template(
    gpu: &Gpu,
    info: vk::DescriptorUpdateTemplateCreateInfo,
) -> vk::DescriptorUpdateTemplate {
    let size = size_of::<vk::DescriptorBufferInfo>();
    let entry = vk::DescriptorUpdateTemplateEntry::default()
        .descriptor_type(DescriptorType::STORAGE_BUFFER);
    let entries = [entry.descriptor_count(2).offset(size).stride(2 * size)];
    gpu.create(
        &info.descriptor_update_entries(&entries),
        ash::Device::create_descriptor_update_template,
        ash::Device::destroy_descriptor_update_template,
    )
}

#[test]
fn a_template_picks_descriptors_by_offset_and_stride() {
    let gpu = testing("VK_KHR_descriptor_update_template").gpu();
    let buffers = [1_u32, 20, 300, 4000].map(|value| gpu.buffer(&[value]));
    let set = set_of(
        &gpu,
        &[(DescriptorType::STORAGE_BUFFER, 2, Flags::empty())],
        None,
    );
    let template = template(
        &gpu,
        vk::DescriptorUpdateTemplateCreateInfo::default().descriptor_set_layout(set.layout),
    );
    let infos = buffers.map(whole);
    // SAFETY: the data has the shape that the template describes.
    unsafe {
        gpu.device
            .update_descriptor_set_with_template(set.set, template, infos.as_ptr().cast());
    }
    let program = gpu.compute_program(&adder(), &[set], &[]);
    gpu.run(|cmd| {
        cmd.bind(&program);
        cmd.push(&program, &0);
        cmd.dispatch([1; 3]);
    });
    assert_eq!(
        buffers.map(|buffer| buffer.read::<u32>()[0]),
        [1, 4020, 300, 4000]
    );
}

/// The adder, for descriptors that are pushed.
fn pushed_adder(gpu: &Gpu) -> Program {
    let bindings = [binding(0, DescriptorType::STORAGE_BUFFER, 2)];
    let info = vk::DescriptorSetLayoutCreateInfo::default()
        .flags(LayoutFlags::PUSH_DESCRIPTOR_KHR)
        .bindings(&bindings);
    let layout = gpu.create(
        &info,
        ash::Device::create_descriptor_set_layout,
        ash::Device::destroy_descriptor_set_layout,
    );
    let no_set = Descriptors {
        layout,
        set: vk::DescriptorSet::null(),
        dynamic_count: 0,
    };
    gpu.compute_program(&adder(), &[no_set], &[])
}

fn write_of(element: u32, buffers: &[vk::DescriptorBufferInfo]) -> vk::WriteDescriptorSet<'_> {
    let write = vk::WriteDescriptorSet::default().descriptor_type(DescriptorType::STORAGE_BUFFER);
    write.dst_array_element(element).buffer_info(buffers)
}

#[test]
fn pushed_descriptors_change_between_dispatches_and_keep_what_is_not_pushed_again() {
    let gpu = testing("VK_KHR_push_descriptor").gpu();
    let commands = commands_of(&gpu, khr::push_descriptor::Device::new);
    let buffers = [1_u32, 20, 300, 4000].map(|value| gpu.buffer(&[value]));
    let infos = buffers.map(whole);
    let program = pushed_adder(&gpu);
    let info = vk::DescriptorUpdateTemplateCreateInfo::default()
        .template_type(vk::DescriptorUpdateTemplateType::PUSH_DESCRIPTORS_KHR)
        .pipeline_bind_point(COMPUTE)
        .pipeline_layout(program.layout);
    let template = template(&gpu, info);
    // SAFETY: the command buffer is recording, and the data has the shape that the template describes.
    gpu.run(|cmd| unsafe {
        gpu.device
            .cmd_bind_pipeline(cmd.raw, COMPUTE, program.pipeline());
        cmd.push(&program, &0);
        for write in [write_of(0, &infos[..2]), write_of(1, &infos[2..3])] {
            commands.cmd_push_descriptor_set(cmd.raw, COMPUTE, program.layout, 0, &[write]);
            cmd.dispatch([1; 3]);
        }
        commands.cmd_push_descriptor_set_with_template(
            cmd.raw,
            template,
            program.layout,
            0,
            infos.as_ptr().cast(),
        );
        cmd.dispatch([1; 3]);
    });
    assert_eq!(
        buffers.map(|buffer| buffer.read::<u32>()[0]),
        [321, 4020, 300, 4000]
    );
}

#[test]
fn the_second_binding_commands_take_stages_in_place_of_a_bind_point() {
    let gpu = testing("VK_KHR_maintenance6")
        .needing("maintenance6 VK_KHR_push_descriptor")
        .since_layer(274)
        .gpu();
    let commands = commands_of(&gpu, khr::maintenance6::Device::new);
    let buffers = [1_u32, 20, 300, 4000].map(|value| gpu.buffer(&[value]));
    let set = gpu.descriptors(&[Resource::Array(&[
        Resource::Storage(buffers[0]),
        Resource::Storage(buffers[1]),
    ])]);
    let bound = gpu.compute_program(&adder(), &[set], &[]);
    let pushed = pushed_adder(&gpu);
    let sets = [set.set];
    let bind = vk::BindDescriptorSetsInfoKHR::default()
        .stage_flags(ALL)
        .layout(bound.layout)
        .descriptor_sets(&sets);
    let more = 50_000_u32.to_ne_bytes();
    let constants = vk::PushConstantsInfoKHR::default()
        .stage_flags(ALL)
        .values(&more);
    let infos = buffers.map(whole);
    let writes = [write_of(0, &infos[2..])];
    let push = vk::PushDescriptorSetInfoKHR::default()
        .stage_flags(ALL)
        .layout(pushed.layout)
        .descriptor_writes(&writes);
    // SAFETY: the command buffer is recording, and each structure borrows what it points to.
    gpu.run(|cmd| unsafe {
        gpu.device
            .cmd_bind_pipeline(cmd.raw, COMPUTE, bound.pipeline());
        (commands.fp().cmd_bind_descriptor_sets2_khr)(cmd.raw, &bind);
        (commands.fp().cmd_push_constants2_khr)(cmd.raw, &constants.layout(bound.layout));
        cmd.dispatch([1; 3]);
        gpu.device
            .cmd_bind_pipeline(cmd.raw, COMPUTE, pushed.pipeline());
        (commands.fp().cmd_push_descriptor_set2_khr)(cmd.raw, &push);
        cmd.dispatch([1; 3]);
    });
    assert_eq!(
        buffers.map(|buffer| buffer.read::<u32>()[0]),
        [50_021, 20, 54_300, 4000]
    );
}

#[test]
fn a_layout_within_the_limit_of_a_set_is_supported() {
    let gpu = testing("VK_KHR_maintenance3").gpu();
    let limits: vk::PhysicalDeviceMaintenance3Properties = gpu.instance.extended_properties();
    assert!(limits.max_per_set_descriptors >= 1024 && limits.max_memory_allocation_size >= 1 << 30);
    let bindings = [binding(
        0,
        DescriptorType::SAMPLED_IMAGE,
        limits.max_per_set_descriptors,
    )];
    let info = vk::DescriptorSetLayoutCreateInfo::default().bindings(&bindings);
    let mut support = vk::DescriptorSetLayoutSupport::default();
    // SAFETY: `info` borrows its bindings.
    unsafe {
        gpu.device
            .get_descriptor_set_layout_support(&info, &mut support);
    }
    assert_eq!(support.supported, vk::TRUE);
    gpu.create(
        &info,
        ash::Device::create_descriptor_set_layout,
        ash::Device::destroy_descriptor_set_layout,
    );
}
