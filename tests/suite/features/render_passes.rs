//! Second-generation render passes, depth resolves, operations that do nothing, and dynamic rendering.

use ash::vk::{ImageAspectFlags as Aspect, ImageLayout, ResolveModeFlags as Resolve};

use super::harness::*;

const DEPTH_STENCIL: Format = Format::D32_SFLOAT_S8_UINT;

/// An attachment that is loaded and stored.
fn attachment(image: Image) -> vk::RenderingAttachmentInfo<'static> {
    vk::RenderingAttachmentInfo::default()
        .image_view(image.view)
        .image_layout(GENERAL)
}

fn rendering<'a>() -> vk::RenderingInfo<'a> {
    vk::RenderingInfo::default()
        .render_area(rectangle(0, 0, SIZE[0], SIZE[1]))
        .layer_count(1)
}

fn inside(cmd: &Recorder, info: &vk::RenderingInfo, body: impl FnOnce()) {
    // SAFETY: the command buffer is recording, and `info` borrows its attachments.
    unsafe { cmd.gpu.device.cmd_begin_rendering(cmd.raw, info) };
    body();
    // SAFETY: the pass was begun above.
    unsafe { cmd.gpu.device.cmd_end_rendering(cmd.raw) };
}

fn replacing_stencil(reference: u32) -> Option<[vk::StencilOpState; 2]> {
    let face = vk::StencilOpState::default()
        .compare_op(vk::CompareOp::ALWAYS)
        .pass_op(vk::StencilOp::REPLACE);
    Some([face.write_mask(255).reference(reference); 2])
}

/// A render pass of two subpasses, of which only the second uses the attachment. The attachment is cleared.
fn idle_then_colour_subpass(gpu: &Gpu) -> vk::RenderPass {
    let description = vk::AttachmentDescription2::default()
        .format(RGBA32F)
        .samples(vk::SampleCountFlags::TYPE_1);
    let attachments = [description
        .load_op(vk::AttachmentLoadOp::CLEAR)
        .final_layout(GENERAL)];
    let references = [vk::AttachmentReference2::default().layout(GENERAL)];
    let subpasses = [
        vk::SubpassDescription2::default(),
        vk::SubpassDescription2::default().color_attachments(&references),
    ];
    let info = vk::RenderPassCreateInfo2::default()
        .attachments(&attachments)
        .subpasses(&subpasses);
    gpu.create(
        &info,
        ash::Device::create_render_pass2,
        ash::Device::destroy_render_pass,
    )
}

/// A framebuffer for any one `RGBA32F` image of [`SIZE`] with this usage.
fn imageless_framebuffer(
    gpu: &Gpu,
    render_pass: vk::RenderPass,
    usage: vk::ImageUsageFlags,
) -> vk::Framebuffer {
    let images = [vk::FramebufferAttachmentImageInfo::default()
        .usage(usage)
        .width(SIZE[0])
        .height(SIZE[1])
        .layer_count(1)
        .view_formats(&[RGBA32F])];
    let mut images =
        vk::FramebufferAttachmentsCreateInfo::default().attachment_image_infos(&images);
    let info = vk::FramebufferCreateInfo::default()
        .flags(vk::FramebufferCreateFlags::IMAGELESS)
        .render_pass(render_pass)
        .attachment_count(1)
        .width(SIZE[0])
        .height(SIZE[1])
        .layers(1)
        .push_next(&mut images);
    gpu.create(
        &info,
        ash::Device::create_framebuffer,
        ash::Device::destroy_framebuffer,
    )
}

#[test]
fn an_imageless_framebuffer_takes_its_images_when_the_pass_begins() {
    let gpu =
        testing("VK_KHR_create_renderpass2 VK_KHR_imageless_framebuffer imagelessFramebuffer")
            .gpu();
    let render_pass = idle_then_colour_subpass(&gpu);
    let passes = [colour_pass(&gpu, RGBA32F), colour_pass(&gpu, RGBA32F)];
    let usage = passes[0].shape().create_info().usage;
    let framebuffer = imageless_framebuffer(&gpu, render_pass, usage);
    let mut graphics = flat_colour(&passes[0]);
    graphics.subpass = Some((render_pass, 1));
    graphics.state.scissor = rectangle(0, 0, 3, 8);
    let program = gpu.program(&graphics);

    let clears = [vk::ClearValue {
        color: vk::ClearColorValue { float32: [9.0; 4] },
    }];
    let begin = vk::RenderPassBeginInfo::default()
        .render_pass(render_pass)
        .framebuffer(framebuffer)
        .render_area(passes[0].area())
        .clear_values(&clears);
    // SAFETY: the commands step through the render pass's two subpasses.
    gpu.run(|cmd| unsafe {
        for (pass, colour) in passes.iter().zip([1.0, 2.0]) {
            let views = [pass.colors[0].view];
            let mut views = vk::RenderPassAttachmentBeginInfo::default().attachments(&views);
            gpu.device.cmd_begin_render_pass2(
                cmd.raw,
                &begin.push_next(&mut views),
                &Default::default(),
            );
            gpu.device
                .cmd_next_subpass2(cmd.raw, &Default::default(), &Default::default());
            cmd.bind(&program);
            fill(cmd, &program, [colour; 4]);
            gpu.device
                .cmd_end_render_pass2(cmd.raw, &Default::default());
        }
        cmd.barrier();
    });
    for (pass, colour) in passes.iter().zip([1.0, 2.0]) {
        assert_pixels(&floats(&gpu, pass), SIZE, |x, _| {
            [if x < 3 { colour } else { 9.0 }; 4]
        });
    }
}

/// A render pass that resolves its first attachment, of four samples, into its second.
fn resolving_pass(gpu: &Gpu, depth_mode: Resolve, stencil_mode: Resolve) -> vk::RenderPass {
    let description = vk::AttachmentDescription2::default()
        .format(DEPTH_STENCIL)
        .initial_layout(GENERAL)
        .final_layout(GENERAL);
    let counts = [vk::SampleCountFlags::TYPE_4, vk::SampleCountFlags::TYPE_1];
    let attachments = counts.map(|count| description.samples(count));
    let reference = vk::AttachmentReference2::default().layout(GENERAL);
    let source = reference.attachment(0);
    let target = reference.attachment(1);
    let mut resolve = vk::SubpassDescriptionDepthStencilResolve::default()
        .depth_resolve_mode(depth_mode)
        .stencil_resolve_mode(stencil_mode)
        .depth_stencil_resolve_attachment(&target);
    let subpasses = [vk::SubpassDescription2::default()
        .depth_stencil_attachment(&source)
        .push_next(&mut resolve)];
    let info = vk::RenderPassCreateInfo2::default()
        .attachments(&attachments)
        .subpasses(&subpasses);
    gpu.create(
        &info,
        ash::Device::create_render_pass2,
        ash::Device::destroy_render_pass,
    )
}

#[test]
fn depth_and_stencil_resolve_in_every_reported_mode() {
    let gpu = testing("VK_KHR_depth_stencil_resolve").gpu();
    let samples = gpu.multisampled_attachment(DEPTH_STENCIL, SIZE, 4);
    let resolved = gpu.attachment(DEPTH_STENCIL, SIZE);
    let pass = Pass::new(&[], Some(samples));
    gpu.run(|cmd| {
        cmd.render(&pass, || {
            for (sample, sixteenths) in [6, 2, 15, 9].into_iter().enumerate() {
                let mut graphics = Graphics::new(&pass, glsl::full_screen_vertex(), None);
                graphics.state.viewport.min_depth = sixteenths as f32 / 16.0;
                graphics.state.sample_mask = 1 << sample;
                graphics.state.stencil = replacing_stencil(100 - sixteenths);
                cmd.bind(&gpu.program(&graphics));
                cmd.draw(0..3);
            }
        });
    });
    let offered: vk::PhysicalDeviceDepthStencilResolveProperties =
        gpu.instance.extended_properties();
    let depths = [
        (Resolve::SAMPLE_ZERO, 6.0_f32),
        (Resolve::AVERAGE, 8.0),
        (Resolve::MIN, 2.0),
        (Resolve::MAX, 15.0),
    ];
    let stencils = [
        (Resolve::SAMPLE_ZERO, 94),
        (Resolve::MIN, 85),
        (Resolve::MAX, 98),
        (Resolve::MAX, 98),
    ];
    for ((depth_mode, depth), (stencil_mode, stencil)) in depths.into_iter().zip(stencils) {
        assert!(offered.supported_depth_resolve_modes.contains(depth_mode));
        assert!(
            offered
                .supported_stencil_resolve_modes
                .contains(stencil_mode)
        );
        let raw = resolving_pass(&gpu, depth_mode, stencil_mode);
        RenderPass::with_framebuffer(&gpu, raw, &[samples, resolved]).run(&gpu, |_| {});
        assert_filled(&gpu, resolved, depth / 16.0);
        assert_eq!(
            gpu.read_stencil(resolved),
            [stencil; 64],
            "{stencil_mode:?}"
        );
    }
}

/// Changes the layout of one aspect, after all earlier work and before all later work.
fn transition(cmd: &Recorder, image: Image, aspect: Aspect, from: ImageLayout, to: ImageLayout) {
    let barriers = [vk::ImageMemoryBarrier2::default()
        .image(image.raw)
        .old_layout(from)
        .new_layout(to)
        .src_stage_mask(vk::PipelineStageFlags2::ALL_COMMANDS)
        .dst_stage_mask(vk::PipelineStageFlags2::ALL_COMMANDS)
        .subresource_range(image.desc.whole().aspect_mask(aspect))];
    let dependency = vk::DependencyInfo::default().image_memory_barriers(&barriers);
    cmd.barrier();
    // SAFETY: the command buffer is recording.
    unsafe { cmd.gpu.device.cmd_pipeline_barrier2(cmd.raw, &dependency) };
    cmd.barrier();
}

#[test]
fn stencil_has_its_own_usage_and_layout() {
    use vk::ImageUsageFlags as Usage;
    let gpu =
        testing("VK_EXT_separate_stencil_usage VK_KHR_separate_depth_stencil_layouts separateDepthStencilLayouts")
            .gpu();
    let desc = ImageDesc::texture(DEPTH_STENCIL, SIZE);
    // Only the depth can be copied to.
    let mut stencil_usage = vk::ImageStencilUsageCreateInfo::default()
        .stencil_usage(Usage::DEPTH_STENCIL_ATTACHMENT | Usage::TRANSFER_SRC);
    let info = desc
        .create_info()
        .usage(stencil_usage.stencil_usage | Usage::TRANSFER_DST);
    let image = gpu.view_of(gpu.bound_image(&info.push_next(&mut stencil_usage)), desc);
    gpu.run(|cmd| cmd.transition(image, ImageLayout::UNDEFINED, GENERAL));
    let depths = Vec::from_iter(pixels(SIZE).map(|(x, _)| f32::from(x < 5)));
    gpu.upload(image, 0, &depths);
    let pass = Pass::new(&[], Some(image));
    let mut graphics = Graphics::new(&pass, glsl::full_screen_vertex(), None);
    graphics.state.depth_write = false;
    graphics.state.stencil = replacing_stencil(77);
    let depth = attachment(image).image_layout(ImageLayout::DEPTH_READ_ONLY_OPTIMAL);
    let stencil = attachment(image)
        .image_layout(ImageLayout::STENCIL_ATTACHMENT_OPTIMAL)
        .load_op(vk::AttachmentLoadOp::CLEAR);
    let info = rendering()
        .depth_attachment(&depth)
        .stencil_attachment(&stencil);
    gpu.run(|cmd| {
        transition(cmd, image, Aspect::DEPTH, GENERAL, depth.image_layout);
        transition(
            cmd,
            image,
            Aspect::STENCIL,
            ImageLayout::UNDEFINED,
            stencil.image_layout,
        );
        cmd.bind(&gpu.program(&graphics));
        inside(cmd, &info, || cmd.draw(0..3));
        transition(cmd, image, Aspect::STENCIL, stencil.image_layout, GENERAL);
    });
    let stencils = gpu.read_stencil(image);
    assert_pixels(&stencils, SIZE, |x, _| if x < 5 { 77 } else { 0 });
}

fn check_untouched_attachment(gpu: &Gpu) {
    let pass = depth_pass(gpu, Format::D32_SFLOAT);
    let depths = Vec::from_iter((0..64).map(|n| n as f32 / 64.0));
    gpu.upload(pass.depth.unwrap(), 0, &depths);
    let mut graphics = flat_colour(&pass);
    graphics.state.depth_test = None;
    graphics.state.depth_write = false;
    let program = gpu.program(&graphics);
    let colours = [attachment(pass.colors[0]).load_op(vk::AttachmentLoadOp::NONE_KHR)];
    let depth = attachment(pass.depth.unwrap())
        .load_op(vk::AttachmentLoadOp::NONE_KHR)
        .store_op(vk::AttachmentStoreOp::NONE);
    let info = rendering()
        .color_attachments(&colours)
        .depth_attachment(&depth);
    gpu.run(|cmd| {
        cmd.bind(&program);
        inside(cmd, &info, || fill(cmd, &program, [1.0; 4]));
        cmd.barrier();
    });
    assert_filled(gpu, pass.colors[0], [1.0_f32; 4]);
    assert_eq!(gpu.read::<f32>(pass.depth.unwrap()), depths);
}

#[test]
fn an_attachment_that_is_neither_loaded_nor_stored_keeps_its_contents() {
    let first = testing("VK_EXT_load_store_op_none").gpu();
    check_untouched_attachment(&first);
    let second = testing("VK_KHR_load_store_op_none").since_layer(276).gpu();
    check_untouched_attachment(&second);
}

#[test]
fn a_resumed_pass_does_not_clear_again() {
    let gpu = testing("VK_KHR_dynamic_rendering dynamicRendering").gpu();
    let pass = colour_pass(&gpu, RGBA32F);
    let mut graphics = flat_colour(&pass);
    graphics.state.blend[0] = additive_blend();
    let program = gpu.program(&graphics);
    let clear = vk::ClearValue {
        color: vk::ClearColorValue {
            float32: [100.0; 4],
        },
    };
    let colours = [attachment(pass.colors[0])
        .load_op(vk::AttachmentLoadOp::CLEAR)
        .clear_value(clear)];
    let record_half = |flags, colour| {
        let info = rendering().flags(flags).color_attachments(&colours);
        gpu.record(|cmd| {
            cmd.bind(&program);
            inside(cmd, &info, || fill(cmd, &program, [colour; 4]));
        })
    };
    let first = record_half(vk::RenderingFlags::SUSPENDING, 20.0);
    let second = record_half(vk::RenderingFlags::RESUMING, 3.0);
    gpu.submit(&[first, second], &[], &[], vk::Fence::null());
    gpu.run(|cmd| cmd.barrier());
    assert_filled(&gpu, pass.colors[0], [123.0_f32; 4]);
}

#[test]
fn a_pipeline_and_its_pass_may_each_have_attachments_that_the_other_lacks() {
    let gpu =
        testing("VK_EXT_dynamic_rendering_unused_attachments dynamicRenderingUnusedAttachments")
            .since_layer(251)
            .gpu();
    let mut larger = Pass::new(
        &[gpu.attachment(RGBA32F, SIZE), gpu.attachment(RGBA32F, SIZE)],
        None,
    );
    larger.clear_color = Some([5.0; 4]);
    let smaller = colour_pass(&gpu, RGBA32F);
    let program = gpu.program(&flat_colour(&smaller));
    render(&gpu, &larger, &program, |cmd| fill(cmd, &program, [1.0; 4]));
    assert_filled(&gpu, larger.colors[0], [1.0_f32; 4]);
    assert_filled(&gpu, larger.colors[1], [5.0_f32; 4]);

    larger.depth = Some(gpu.attachment(Format::D32_SFLOAT, SIZE));
    let mut graphics = flat_colour(&larger);
    graphics.state.depth_test = Some(vk::CompareOp::NEVER);
    let program = gpu.program(&graphics);
    render(&gpu, &smaller, &program, |cmd| {
        fill(cmd, &program, [2.0; 4]);
    });
    assert_filled(&gpu, smaller.colors[0], [2.0_f32; 4]);
}
