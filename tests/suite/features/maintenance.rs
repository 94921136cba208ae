//! The small additions of `VK_KHR_maintenance7` to `VK_KHR_maintenance10`, and of `VK_KHR_robustness2`.

use super::harness::*;

#[test]
fn the_driver_lies_on_no_other_api() {
    let gpu = testing("VK_KHR_maintenance7")
        .needing("maintenance7")
        .since_layer(296)
        .gpu();
    let unwritten = newer::PhysicalDeviceLayeredApiPropertiesListKHR {
        layered_api_count: 99,
        ..Default::default()
    };
    assert_eq!(newer_properties(&gpu, unwritten).layered_api_count, 0);
    let totals = newer_properties(
        &gpu,
        newer::PhysicalDeviceMaintenance7PropertiesKHR::default(),
    );
    let limits = gpu.instance.properties().limits;
    assert!(
        totals.max_descriptor_set_total_uniform_buffers_dynamic
            >= limits.max_descriptor_set_uniform_buffers_dynamic
    );
    assert!(
        totals.max_descriptor_set_total_storage_buffers_dynamic
            >= limits.max_descriptor_set_storage_buffers_dynamic
    );
}

fn copy_image(gpu: &Gpu, source: Image, target: Image) {
    let region = vk::ImageCopy::default()
        .src_subresource(source.desc.level(0))
        .dst_subresource(target.desc.level(0))
        .extent(source.desc.extent(0));
    // SAFETY: the command buffer is recording, and the images have the same size.
    gpu.run(|cmd| unsafe {
        gpu.device
            .cmd_copy_image(cmd.raw, source.raw, GENERAL, target.raw, GENERAL, &[region]);
        cmd.barrier();
    });
}

#[test]
fn depth_is_copied_from_and_to_colour() {
    let gpu = testing("VK_KHR_maintenance8 maintenance8")
        .since_layer(309)
        .gpu();
    let depths = Vec::from_iter((0..64).map(|index| index as f32 / 64.0));
    let source = gpu.texture(ImageDesc::texture(Format::R32_SFLOAT, SIZE), &depths);
    for format in [Format::D32_SFLOAT, Format::D32_SFLOAT_S8_UINT] {
        let depth = gpu.attachment(format, SIZE);
        copy_image(&gpu, source, depth);
        assert_eq!(gpu.read::<f32>(depth), depths);
        let target = gpu.attachment(Format::R32_UINT, SIZE);
        copy_image(&gpu, depth, target);
        assert_eq!(gpu.read::<f32>(target), depths);
    }
}

#[test]
fn remainders_of_negative_numbers_are_defined() {
    let gpu = testing("")
        .needing("maintenance8 VK_KHR_maintenance8")
        .since_layer(309)
        .gpu();
    let inputs = [7, -7, 6, -1].map(i32::cast_unsigned);
    let by_minus_three = |operation: &str| {
        let kernel = Assembly {
            declarations: "%int = OpTypeInt 32 1
                %divisor = OpConstant %int -3",
            body: &format!("%result = {operation} %uint %x %divisor"),
            ..Default::default()
        };
        Vec::from_iter(kernel.map(&gpu, &inputs).into_iter().map(u32::cast_signed))
    };
    assert_eq!(by_minus_three("OpSRem"), [1, -1, 0, -1]);
    assert_eq!(by_minus_three("OpSMod"), [-2, -1, 0, -1]);
}

#[test]
fn a_query_pool_may_begin_reset() {
    let gpu = testing("VK_KHR_maintenance9 maintenance9")
        .needing("occlusionQueryPrecise")
        .since_layer(321)
        .gpu();
    let info = vk::QueryPoolCreateInfo::default()
        .flags(newer::QUERY_POOL_CREATE_RESET_BIT_KHR)
        .query_type(vk::QueryType::OCCLUSION)
        .query_count(2);
    let pool = gpu.create(
        &info,
        ash::Device::create_query_pool,
        ash::Device::destroy_query_pool,
    );
    let pass = colour_pass(&gpu, RGBA32F);
    let program = gpu.program(&flat_colour(&pass));
    render(&gpu, &pass, &program, |cmd| {
        count_samples(cmd, pool, 0, || fill(cmd, &program, [1.0; 4]));
    });
    assert_eq!(query_result(&gpu, pool, 0), [64]);
    // SAFETY: the pool has this query, and ash passes the size of the array.
    let unused = unsafe {
        gpu.device
            .get_query_pool_results(pool, 1, &mut [0_u32], Default::default())
    };
    assert_eq!(unused, Err(vk::Result::NOT_READY));
}

#[test]
fn an_attribute_with_no_description_has_the_value_that_the_device_names() {
    let gpu = testing("VK_KHR_maintenance9 maintenance9")
        .since_layer(321)
        .gpu();
    let properties = newer_properties(
        &gpu,
        newer::PhysicalDeviceMaintenance9PropertiesKHR::default(),
    );
    let alpha = match properties.default_vertex_attribute_value {
        newer::DEFAULT_VERTEX_ATTRIBUTE_VALUE_ZERO_ZERO_ZERO_ONE_KHR => 1.0,
        _ => 0.0,
    };
    let mut pass = colour_pass(&gpu, RGBA32F);
    pass.clear_color = Some([9.0; 4]);
    let program = gpu.program(&attribute_points(&pass));
    render(&gpu, &pass, &program, |cmd| cmd.draw_instances(0..8, 0..8));
    assert_filled::<[f32; 4]>(&gpu, pass.colors[0], [0.0, 0.0, 0.0, alpha]);
}

#[test]
fn bits_of_wide_integers_are_reversed_and_counted() {
    let gpu = testing("maintenance9")
        .needing("VK_KHR_maintenance9 shaderInt64")
        .since_layer(321)
        .gpu();
    let kernel = Assembly {
        header: "OpCapability Int64",
        declarations: "%ulong = OpTypeInt 64 0
            %forty = OpConstant %uint 40
            %twenty = OpConstant %uint 20",
        body: "%wide = OpUConvert %ulong %x
            %reversed = OpBitReverse %ulong %wide
            %field = OpBitFieldUExtract %ulong %reversed %forty %twenty
            %low = OpUConvert %uint %field
            %count = OpBitCount %uint %reversed
            %result = OpIAdd %uint %low %count",
        ..Default::default()
    };
    let inputs = [0, 0x10, 0x1234_5678, u32::MAX];
    let expected =
        inputs.map(|x| (u64::from(x).reverse_bits() >> 40) as u32 % (1 << 20) + x.count_ones());
    assert_eq!(kernel.map(&gpu, &inputs), expected);
}

#[test]
fn a_pass_may_be_ended_with_a_structure() {
    let gpu = testing("VK_KHR_maintenance10")
        .needing("maintenance10")
        .since_layer(335)
        .gpu();
    let pass = colour_pass(&gpu, RGBA32F);
    let program = gpu.program(&flat_colour(&pass));
    let attachments = [vk::RenderingAttachmentInfo::default()
        .image_view(pass.colors[0].view)
        .image_layout(GENERAL)];
    let begin = vk::RenderingInfo::default()
        .render_area(pass.area())
        .layer_count(1)
        .color_attachments(&attachments);
    let colour = [1.0_f32, 2.0, 3.0, 4.0];
    // SAFETY: the command buffer is recording.
    gpu.run(|cmd| unsafe {
        let end: newer::PFN_vkCmdEndRendering2KHR = command(&gpu, c"vkCmdEndRendering2KHR");
        gpu.device.cmd_begin_rendering(cmd.raw, &begin);
        cmd.bind(&program);
        fill(cmd, &program, colour);
        end(cmd.raw, &newer::RenderingEndInfoKHR::default());
        cmd.barrier();
    });
    assert_filled(&gpu, pass.colors[0], colour);
}

/// Draws white at depth zero to the samples of `mask`, and resolves the pass's only attachment by command.
fn resolved(gpu: &Gpu, pass: &Pass, mask: u32, mode: newer::ResolveImageModeInfoKHR) -> Image {
    let mut graphics = full_screen(pass, "void main() { result = vec4(1); }");
    graphics.state.sample_mask = mask;
    draw(gpu, &graphics, 3);
    let source = pass.depth.unwrap_or_else(|| pass.colors[0]);
    let target = gpu.attachment(source.desc.format, SIZE);
    let regions = [vk::ImageResolve2::default()
        .src_subresource(source.desc.level(0))
        .dst_subresource(target.desc.level(0))
        .extent(target.desc.extent(0))];
    let mut info = vk::ResolveImageInfo2::default()
        .src_image(source.raw)
        .src_image_layout(GENERAL)
        .dst_image(target.raw)
        .dst_image_layout(GENERAL)
        .regions(&regions);
    info.p_next = next(&mode);
    // SAFETY: the command buffer is recording.
    gpu.run(|cmd| unsafe {
        gpu.device.cmd_resolve_image2(cmd.raw, &info);
        cmd.barrier();
    });
    target
}

#[test]
fn depth_is_resolved_by_command() {
    let gpu = testing("maintenance10")
        .needing("VK_KHR_maintenance10")
        .since_layer(335)
        .gpu();
    let pass = Pass::new(
        &[],
        Some(gpu.multisampled_attachment(Format::D32_SFLOAT, SIZE, 4)),
    );
    let mode = newer::ResolveImageModeInfoKHR {
        resolve_mode: vk::ResolveModeFlags::SAMPLE_ZERO,
        ..Default::default()
    };
    assert_filled(&gpu, resolved(&gpu, &pass, 0b0001, mode), 0.0_f32);
    assert_filled(&gpu, resolved(&gpu, &pass, 0b1110, mode), 1.0_f32);
}

#[test]
fn a_resolve_of_srgb_may_skip_the_transfer_function() {
    let gpu = testing("maintenance10")
        .needing("VK_KHR_maintenance10")
        .since_layer(335)
        .gpu();
    let properties = newer_properties(
        &gpu,
        newer::PhysicalDeviceMaintenance10PropertiesKHR::default(),
    );
    assert_eq!(
        properties.resolve_srgb_format_supports_transfer_function_control,
        vk::TRUE
    );
    let pass = Pass::new(
        &[gpu.multisampled_attachment(Format::R8G8B8A8_SRGB, SIZE, 4)],
        None,
    );
    // A quarter of white is 137 when encoded.
    let cases = [
        (newer::RESOLVE_IMAGE_SKIP_TRANSFER_FUNCTION_BIT_KHR, 64),
        (newer::RESOLVE_IMAGE_ENABLE_TRANSFER_FUNCTION_BIT_KHR, 137),
    ];
    for (flags, expected) in cases {
        let mode = newer::ResolveImageModeInfoKHR {
            flags,
            resolve_mode: vk::ResolveModeFlags::AVERAGE,
            ..Default::default()
        };
        for [red, ..] in gpu.read::<[u8; 4]>(resolved(&gpu, &pass, 0b0100, mode)) {
            assert!(red.abs_diff(expected) <= 1, "{red} for {expected}");
        }
    }
}

#[test]
fn the_promoted_robustness_extension_lets_a_descriptor_be_null() {
    let gpu = testing("VK_KHR_robustness2")
        .needing("nullDescriptor")
        .since_layer(321)
        .gpu();
    let results = gpu.buffer(&[99_u32; 2]);
    let set = gpu.descriptors(&[Resource::Storage(results); 2]);
    let mut nothing = results;
    nothing.raw = vk::Buffer::null();
    gpu.write_descriptor(set.set, 1, 0, Resource::Storage(nothing));
    let code = glsl::compute(
        "layout(binding = 0) buffer Results { uvec2 results; };
        layout(binding = 1) buffer Nothing { uint words[]; };
        void main() { results = uvec2(words[1], words.length()); }",
    );
    run_kernel(&gpu, &gpu.compute_program(&code, &[set], &[]));
    assert_eq!(results.read::<u32>(), [0, 0]);
}
