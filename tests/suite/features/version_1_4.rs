//! Vulkan 1.4 itself, and small extensions that are now part of the core.

use std::ffi::CString;

use super::harness::*;

const NEW_COMMANDS: &str = "vkCmdBindDescriptorSets2 vkCmdBindIndexBuffer2 vkCmdPushConstants2 vkCmdPushDescriptorSet
    vkCmdPushDescriptorSet2 vkCmdPushDescriptorSetWithTemplate vkCmdPushDescriptorSetWithTemplate2 vkCmdSetLineStipple
    vkCmdSetRenderingAttachmentLocations vkCmdSetRenderingInputAttachmentIndices vkCopyImageToImage vkCopyImageToMemory
    vkCopyMemoryToImage vkGetDeviceImageSubresourceLayout vkGetImageSubresourceLayout2 vkGetRenderingAreaGranularity
    vkMapMemory2 vkTransitionImageLayout vkUnmapMemory2";

#[test]
fn the_device_has_the_version_the_commands_and_the_limits_of_1_4() {
    let gpu = testing("pushDescriptor").in_vulkan_1_4().gpu();
    let properties = gpu.instance.properties();
    assert_eq!(properties.api_version & !0xfff, VULKAN_1_4);
    for name in NEW_COMMANDS.split_whitespace() {
        let name = CString::new(name).unwrap();
        // SAFETY: the device is alive.
        let found = unsafe {
            gpu.instance
                .raw
                .get_device_proc_addr(gpu.device.handle(), name.as_ptr())
        };
        assert!(found.is_some(), "{name:?}");
    }
    let limits = properties.limits;
    assert!(limits.max_push_constants_size >= 256);
    assert!(limits.max_bound_descriptor_sets >= 7);
    assert!(limits.max_color_attachments >= 8);
    assert!(limits.max_image_array_layers >= 2048);
    assert!(limits.max_uniform_buffer_range >= 65536);
    let added = newer_properties(&gpu, newer::PhysicalDeviceVulkan14Properties::default());
    assert!(added.max_push_descriptors >= 32);
    assert!(added.max_vertex_attrib_divisor >= 65535);
}

#[test]
fn descriptors_are_pushed_with_no_extension() {
    let gpu = testing("pushDescriptor").in_vulkan_1_4().gpu();
    let storage = vk::DescriptorType::STORAGE_BUFFER;
    let set = set_layout_of(
        &gpu,
        vk::DescriptorSetLayoutCreateFlags::PUSH_DESCRIPTOR_KHR,
        &[storage],
    );
    let layout = layout_of_sets(&gpu, &[set]);
    let source = "layout(binding = 0) buffer B { uint word; }; void main() { word *= 3; }";
    let pipeline = kernel_with(&gpu, &glsl::compute(source), layout, |_| {});
    let buffers = [5_u32, 7].map(|word| gpu.buffer(&[word]));
    // SAFETY: the command buffer is recording, and the set is for pushing.
    gpu.run(|cmd| unsafe {
        let push: vk::PFN_vkCmdPushDescriptorSetKHR = command(&gpu, c"vkCmdPushDescriptorSet");
        bind_kernel(cmd, pipeline);
        for buffer in buffers {
            let infos = whole_buffer(buffer.raw);
            let write = vk::WriteDescriptorSet::default()
                .descriptor_type(storage)
                .buffer_info(&infos);
            push(cmd.raw, COMPUTE, layout, 0, 1, &raw const write);
            cmd.dispatch([1; 3]);
        }
    });
    assert_eq!(buffers.map(|buffer| buffer.read::<u32>()[0]), [15, 21]);
}

#[test]
fn one_pipeline_may_be_robust_on_a_device_that_is_not() {
    let gpu = testing("VK_EXT_pipeline_robustness pipelineRobustness").gpu();
    let source = "layout(binding = 0) buffer Results { uint results[]; };
        layout(binding = 1) buffer Short { uint words[]; };
        layout(binding = 2, r32ui) uniform uimage2D image;
        void main() {
            for (int i = 0; i < 2; i++) {
                results[i] = words[i];
                results[2 + i] = imageLoad(image, ivec2(i, 0)).x;
                words[i] = 100;
            }
        }";
    let results = gpu.buffer(&[99_u32; 4]);
    let words = gpu.buffer(&[5_u32, 6]);
    let image = storage_image(&gpu, Format::R32_UINT, [1, 2], &[7_u32, 8]);
    let mut first_word = whole_buffer(words.raw);
    first_word[0].range = 4;
    let set = gpu.descriptors(&[
        Resource::Storage(results),
        Resource::Storage(words),
        Resource::StorageImage(image),
    ]);
    let write = vk::WriteDescriptorSet::default()
        .dst_set(set.set)
        .dst_binding(1)
        .descriptor_type(vk::DescriptorType::STORAGE_BUFFER)
        .buffer_info(&first_word);
    // SAFETY: the set is not in use.
    unsafe { gpu.device.update_descriptor_sets(&[write], &[]) };
    let program = gpu.compute_program(&glsl::compute(source), &[set], &[]);
    let robustness = vk::PipelineRobustnessCreateInfoEXT::default()
        .storage_buffers(vk::PipelineRobustnessBufferBehaviorEXT::ROBUST_BUFFER_ACCESS_2)
        .images(vk::PipelineRobustnessImageBehaviorEXT::ROBUST_IMAGE_ACCESS_2);
    let pipeline = kernel_with(&gpu, &glsl::compute(source), program.layout, |info| {
        info.p_next = next(&robustness);
    });
    run_pipeline(&gpu, pipeline, &program);
    assert_eq!(results.read::<u32>(), [5, 0, 7, 0]);
    assert_eq!(words.read::<u32>(), [100, 6]);
}

#[test]
fn a_pipeline_that_renounces_protected_memory_runs_as_any_other() {
    let gpu = testing("VK_EXT_pipeline_protected_access pipelineProtectedAccess").gpu();
    let pass = colour_pass(&gpu, RGBA32F);
    let program = program_with(&gpu, &flat_colour(&pass), |parts| {
        parts.flags = vk::PipelineCreateFlags::NO_PROTECTED_ACCESS_EXT;
    });
    let colour = [1.0_f32, 2.0, 3.0, 4.0];
    render(&gpu, &pass, &program, |cmd| fill(cmd, &program, colour));
    assert_filled(&gpu, pass.colors[0], colour);
}

#[test]
fn the_driver_lists_no_tool_of_its_own() {
    let instance = testing("VK_EXT_tooling_info").without_layer().instance();
    let commands = ext::tooling_info::Instance::new(&instance.entry, &instance.raw);
    assert!(instance.has_device_extension(ext::tooling_info::NAME));
    // SAFETY: the physical device belongs to the instance.
    let tools = unsafe { commands.get_physical_device_tool_properties(instance.physical) };
    assert_eq!(tools.unwrap().len(), 0);
}
