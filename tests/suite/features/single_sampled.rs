//! Drawing with several samples to attachments that have one.

use ash::vk::{ImageUsageFlags as Usage, ResolveModeFlags as Resolve};

use super::harness::*;

const NEAR_COLOUR: f32 = 100.0;
const FAR_COLOUR: f32 = 200.0;

fn four_samples() -> vk::MultisampledRenderToSingleSampledInfoEXT<'static> {
    vk::MultisampledRenderToSingleSampledInfoEXT::default()
        .multisampled_render_to_single_sampled_enable(true)
        .rasterization_samples(vk::SampleCountFlags::TYPE_4)
}

/// Draws on a colour that holds each pixel's row and on a depth of one. The constants are left edge, depth and colour.
fn half_planes(gpu: &Gpu) -> Graphics {
    let desc = |format, usage| ImageDesc {
        usage,
        flags: vk::ImageCreateFlags::MULTISAMPLED_RENDER_TO_SINGLE_SAMPLED_EXT,
        ..ImageDesc::texture(format, SIZE)
    };
    let rows = Vec::from_iter(pixels(SIZE).map(|(_, y)| [y as f32; 4]));
    let colour = gpu.texture(desc(RGBA32F, Usage::COLOR_ATTACHMENT), &rows);
    let depth_desc = desc(Format::D32_SFLOAT, Usage::DEPTH_STENCIL_ATTACHMENT);
    let depth = gpu.texture(depth_desc, &[1.0_f32; 64]);
    let vertex = glsl::vertex(
        "layout(push_constant) uniform Plane { float left, depth, colour; };
        layout(location = 0) flat out vec4 value;
        void main() {
            vec2 place = vec2(left, 0) + 32.0 * vec2(gl_VertexIndex & 1, gl_VertexIndex >> 1);
            gl_Position = vec4(place / 4.0 - 1.0, depth, 1);
            value = vec4(colour);
        }",
    );
    let mut graphics = Graphics::new(&Pass::new(&[colour], Some(depth)), vertex, copy_input());
    graphics.state.samples = 4;
    graphics
}

/// Each edge has two samples of its column on either side, with sample 0 on the left.
fn draw_near_then_far(cmd: &Recorder, program: &Program) {
    cmd.bind(program);
    for plane in [[2.5, 0.25, NEAR_COLOUR], [1.5, 0.5, FAR_COLOUR]] {
        cmd.push(program, &plane);
        cmd.draw(0..3);
    }
}

fn assert_resolved(gpu: &Gpu, pass: &Pass) {
    assert_pixels(&floats(gpu, pass), SIZE, |x, y| match x {
        0 => [y as f32; 4],
        1 => [(y as f32 + FAR_COLOUR) / 2.0; 4],
        2 => [(FAR_COLOUR + NEAR_COLOUR) / 2.0; 4],
        _ => [NEAR_COLOUR; 4],
    });
    assert_pixels(
        &gpu.read::<f32>(pass.depth.unwrap()),
        SIZE,
        |x, _| match x {
            0 | 1 => 1.0,
            2 => 0.5,
            _ => 0.25,
        },
    );
}

#[test]
fn dynamic_rendering_spreads_each_pixel_over_samples_and_resolves_them() {
    let gpu =
        testing("VK_EXT_multisampled_render_to_single_sampled multisampledRenderToSingleSampled")
            .gpu();
    let graphics = half_planes(&gpu);
    let pass = &graphics.pass;
    let program = gpu.program(&graphics);
    let attachment = |image: Image, resolve| {
        vk::RenderingAttachmentInfo::default()
            .image_view(image.view)
            .image_layout(GENERAL)
            .resolve_mode(resolve)
            .resolve_image_layout(GENERAL)
    };
    let colours = [attachment(pass.colors[0], Resolve::AVERAGE)];
    let depth = attachment(pass.depth.unwrap(), Resolve::SAMPLE_ZERO);
    let mut samples = four_samples();
    let info = vk::RenderingInfo::default()
        .render_area(pass.area())
        .layer_count(1)
        .color_attachments(&colours)
        .depth_attachment(&depth)
        .push_next(&mut samples);
    // SAFETY: the command buffer is recording, and `info` borrows its attachments.
    gpu.run(|cmd| unsafe {
        gpu.device.cmd_begin_rendering(cmd.raw, &info);
        draw_near_then_far(cmd, &program);
        gpu.device.cmd_end_rendering(cmd.raw);
        cmd.barrier();
    });
    assert_resolved(&gpu, pass);
}

#[test]
fn a_subpass_spreads_each_pixel_over_samples_and_resolves_them() {
    let gpu = testing("multisampledRenderToSingleSampled")
        .needing("VK_EXT_multisampled_render_to_single_sampled")
        .gpu();
    let mut graphics = half_planes(&gpu);
    let images = [graphics.pass.colors[0], graphics.pass.depth.unwrap()];
    let attachments = images.map(|image| {
        vk::AttachmentDescription2::default()
            .format(image.desc.format)
            .samples(vk::SampleCountFlags::TYPE_1)
            .initial_layout(GENERAL)
            .final_layout(GENERAL)
    });
    let colours = [vk::AttachmentReference2::default().layout(GENERAL)];
    let depth = colours[0].attachment(1);
    let mut samples = four_samples();
    let mut resolve = vk::SubpassDescriptionDepthStencilResolve::default()
        .depth_resolve_mode(Resolve::SAMPLE_ZERO)
        .stencil_resolve_mode(Resolve::SAMPLE_ZERO);
    let subpasses = [vk::SubpassDescription2::default()
        .color_attachments(&colours)
        .depth_stencil_attachment(&depth)
        .push_next(&mut samples)
        .push_next(&mut resolve)];
    let info = vk::RenderPassCreateInfo2::default()
        .attachments(&attachments)
        .subpasses(&subpasses);
    let raw = gpu.create(
        &info,
        ash::Device::create_render_pass2,
        ash::Device::destroy_render_pass,
    );
    graphics.subpass = Some((raw, 0));
    let program = gpu.program(&graphics);
    let render_pass = RenderPass::with_framebuffer(&gpu, raw, &images);
    render_pass.run(&gpu, |cmd| draw_near_then_far(cmd, &program));
    assert_resolved(&gpu, &graphics.pass);
}
