//! Side effects of graphics shaders, the ways to end a fragment, and reading the attachment that is being drawn.

use super::harness::*;

#[test]
fn vertex_and_fragment_shaders_store_and_count() {
    let gpu = testing("vertexPipelineStoresAndAtomics fragmentStoresAndAtomics").gpu();
    let pass = colour_pass(&gpu, RGBA8);
    let block = "layout(binding = 0) buffer B { uint seen, count, vertices[3], fragments[64]; };";
    let vertex = glsl::vertex(&format!(
        "{block}
        void main() {{
            atomicOr(seen, 1u << gl_VertexIndex);
            vertices[gl_VertexIndex] = 10 + gl_VertexIndex;
            gl_Position = vec4(vec2(gl_VertexIndex & 1, gl_VertexIndex >> 1) * 4.0 - 1.0, 0, 1);
        }}"
    ));
    let fragment = glsl::fragment(&format!(
        "{block}
        void main() {{ fragments[int(gl_FragCoord.y) * 8 + int(gl_FragCoord.x)] = 1; atomicAdd(count, 1); }}"
    ));
    let buffer = gpu.zeroed_words(69);
    let mut graphics = Graphics::new(&pass, vertex, fragment);
    graphics.sets = vec![gpu.descriptors(&[Resource::Storage(buffer)])];
    graphics.state.blend[0].color_write_mask = vk::ColorComponentFlags::empty();
    // The scissor cuts through quads, whose helpers must leave no trace.
    graphics.state.scissor = rectangle(1, 1, 5, 3);
    draw(&gpu, &graphics, 3);
    let words = buffer.read::<u32>();
    assert_eq!(words[..5], [0b111, 15, 10, 11, 12]);
    assert_pixels(&words[5..], SIZE, |x, y| {
        contains(graphics.state.scissor, x, y).into()
    });
}

#[test]
fn a_demoted_fragment_serves_derivatives_and_has_no_effects() {
    let gpu = testing("VK_EXT_shader_demote_to_helper_invocation shaderDemoteToHelperInvocation")
        .needing("fragmentStoresAndAtomics")
        .gpu();
    let source = "#extension GL_EXT_demote_to_helper_invocation : require
        layout(binding = 0) buffer B { uint count; };
        void main() {
            if (int(gl_FragCoord.x) % 2 == 1) demote;
            atomicAdd(count, 1);
            float value = helperInvocationEXT() ? 7.0 : 2.0;
            result = vec4(dFdxFine(value));
        }";
    let count = gpu.zeroed_words(1);
    let got = shade(&gpu, SIZE, source, &[Resource::Storage(count)]);
    assert_pixels(&got, SIZE, |x, _| [if x % 2 == 1 { 0.0 } else { 5.0 }; 4]);
    assert_eq!(count.read::<u32>(), [32]);
}

#[test]
fn a_terminated_fragment_keeps_its_earlier_effects_and_leaves_an_endless_loop() {
    let gpu = testing("VK_KHR_shader_terminate_invocation shaderTerminateInvocation")
        .needing("fragmentStoresAndAtomics")
        .gpu();
    let source = "#extension GL_EXT_terminate_invocation : require
        layout(binding = 0) buffer B { uint before, after; };
        void main() {
            atomicAdd(before, 1);
            for (int turn = 0; gl_FragCoord.x < 3.0; turn++)
                if (turn == int(gl_FragCoord.y)) terminateInvocation;
            atomicAdd(after, 1);
            result = vec4(1);
        }";
    let counts = gpu.zeroed_words(2);
    let got = shade(&gpu, SIZE, source, &[Resource::Storage(counts)]);
    assert_pixels(&got, SIZE, |x, _| [f32::from(x >= 3); 4]);
    assert_eq!(counts.read::<u32>(), [64, 40]);
}

/// A set whose only descriptor samples `image` in this layout.
fn texture_set(gpu: &Gpu, image: Image, image_layout: vk::ImageLayout) -> Descriptors {
    let sampler = gpu.sampler(&Default::default());
    let set = gpu.descriptors(&[Resource::Texture(image, sampler)]);
    let infos = [vk::DescriptorImageInfo {
        sampler,
        image_view: image.view,
        image_layout,
    }];
    let write = vk::WriteDescriptorSet::default()
        .dst_set(set.set)
        .descriptor_type(vk::DescriptorType::COMBINED_IMAGE_SAMPLER)
        .image_info(&infos);
    // SAFETY: the set is not in use.
    unsafe { gpu.device.update_descriptor_sets(&[write], &[]) };
    set
}

/// Draws `3 * texel + 1` three times over the image that it samples, with a barrier after each draw.
fn check_feedback_loop(
    gpu: &Gpu,
    edit: impl FnOnce(&mut PipelineParts),
    enable: impl Fn(&Recorder),
) {
    use vk::ImageUsageFlags as Usage;
    let image_layout = vk::ImageLayout::ATTACHMENT_FEEDBACK_LOOP_OPTIMAL_EXT;
    let usage = Usage::COLOR_ATTACHMENT | Usage::ATTACHMENT_FEEDBACK_LOOP_EXT;
    let texels = Vec::from_iter((0..64).map(|n| [n as f32; 4]));
    let desc = ImageDesc {
        usage,
        ..ImageDesc::texture(RGBA32F, SIZE)
    };
    let image = gpu.texture(desc, &texels);
    let mut graphics = full_screen(
        &Pass::new(&[image], None),
        "layout(binding = 0) uniform sampler2D image;
        void main() { result = 3.0 * texelFetch(image, ivec2(gl_FragCoord.xy), 0) + 1.0; }",
    );
    graphics.sets = vec![texture_set(gpu, image, image_layout)];
    let program = program_with(gpu, &graphics, edit);

    let attachments = [vk::RenderingAttachmentInfo::default()
        .image_view(image.view)
        .image_layout(image_layout)];
    let rendering = vk::RenderingInfo::default()
        .render_area(graphics.pass.area())
        .layer_count(1);
    let barriers = [vk::MemoryBarrier2::default()
        .src_stage_mask(vk::PipelineStageFlags2::COLOR_ATTACHMENT_OUTPUT)
        .src_access_mask(vk::AccessFlags2::COLOR_ATTACHMENT_WRITE)
        .dst_stage_mask(vk::PipelineStageFlags2::FRAGMENT_SHADER)
        .dst_access_mask(vk::AccessFlags2::SHADER_READ)];
    let dependency = vk::DependencyInfo::default().memory_barriers(&barriers);
    // SAFETY: the command buffer is recording, and the image is in the layout that each command names.
    gpu.run(|cmd| unsafe {
        cmd.transition(image, GENERAL, image_layout);
        cmd.bind(&program);
        enable(cmd);
        for _ in 0..3 {
            gpu.device
                .cmd_begin_rendering(cmd.raw, &rendering.color_attachments(&attachments));
            cmd.draw(0..3);
            gpu.device.cmd_end_rendering(cmd.raw);
            gpu.device.cmd_pipeline_barrier2(cmd.raw, &dependency);
        }
        cmd.transition(image, image_layout, GENERAL);
    });
    assert_pixels(&gpu.read::<[f32; 4]>(image), SIZE, |x, y| {
        [(27 * (8 * y + x) + 13) as f32; 4]
    });
}

#[test]
fn a_fragment_samples_its_own_pixel_in_a_feedback_loop() {
    let gpu = testing("VK_EXT_attachment_feedback_loop_layout attachmentFeedbackLoopLayout").gpu();
    check_feedback_loop(
        &gpu,
        |parts| parts.flags = vk::PipelineCreateFlags::COLOR_ATTACHMENT_FEEDBACK_LOOP_EXT,
        |_| {},
    );
}

#[test]
fn a_command_turns_a_feedback_loop_on() {
    let gpu =
        testing("VK_EXT_attachment_feedback_loop_dynamic_state attachmentFeedbackLoopDynamicState")
            .needing("VK_EXT_attachment_feedback_loop_layout attachmentFeedbackLoopLayout")
            .since_layer(250)
            .gpu();
    let commands = commands_of(
        &gpu,
        ext::attachment_feedback_loop_dynamic_state::Device::new,
    );
    check_feedback_loop(
        &gpu,
        |parts| parts.dynamic = vec![DynamicState::ATTACHMENT_FEEDBACK_LOOP_ENABLE_EXT],
        // SAFETY: the command buffer is recording.
        |cmd| unsafe {
            (commands.fp().cmd_set_attachment_feedback_loop_enable_ext)(
                cmd.raw,
                vk::ImageAspectFlags::COLOR,
            );
        },
    );
}
