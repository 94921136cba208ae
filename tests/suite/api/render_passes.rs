//! Dynamic rendering and render pass objects.

use ash::vk;
use scoria_tests::{Gpu, ImageDesc, Pass, RGBA8, RGBA32F, Resource};

use crate::support::{assert_pixels, contains, draw, full_screen, gpu, rectangle};

/// Several tiles each way, and a multiple of nothing.
const SIZE: [u32; 2] = [203, 141];

#[test]
fn a_clear_keeps_to_the_render_area_and_a_load_keeps_the_rest() {
    let gpu = gpu(&[]);
    let target = gpu.attachment(RGBA8, SIZE);
    let clear = |color| Pass {
        clear_color: Some(color),
        ..Pass::new(&[target], None)
    };
    let cleared = rectangle(13, 60, 150, 71);
    let drawn = rectangle(101, 7, 33, 99);
    gpu.run(|cmd| {
        cmd.render(&clear([1.0, 0.0, 0.0, 0.0]), || {});
        cmd.render_area(&clear([0.0, 1.0, 0.0, 0.0]), cleared, || {});
    });
    let load = Pass {
        clear_color: None,
        ..Pass::new(&[target], None)
    };
    let mut graphics = full_screen(&load, "void main() { result = vec4(0, 0, 1, 0); }");
    graphics.state.scissor = drawn;
    draw(&gpu, &graphics, 3);
    assert_pixels(&gpu.read::<[u8; 4]>(target), SIZE, |x, y| {
        match (contains(drawn, x, y), contains(cleared, x, y)) {
            (true, _) => [0, 0, 255, 0],
            (_, true) => [0, 255, 0, 0],
            _ => [255, 0, 0, 0],
        }
    });
}

#[test]
fn attachments_are_cleared_between_draws() {
    let gpu = gpu(&[]);
    let color = gpu.attachment(RGBA8, SIZE);
    let depth = gpu.attachment(vk::Format::D32_SFLOAT, SIZE);
    let pass = Pass::new(&[color], Some(depth));
    let shader =
        "layout(push_constant) uniform P { float level; }; void main() { result = vec4(level); }";
    let program = gpu.program(&full_screen(&pass, shader));
    let color_hole = rectangle(10, 10, 100, 100);
    let depth_hole = rectangle(70, 50, 100, 80);
    let far = vk::ClearValue {
        depth_stencil: vk::ClearDepthStencilValue {
            depth: 1.0,
            stencil: 0,
        },
    };
    let clears = [
        (color_hole, color, vk::ClearValue::default()),
        (depth_hole, depth, far),
    ];
    gpu.run(|cmd| {
        cmd.render(&pass, || {
            cmd.bind(&program);
            cmd.push(&program, &0.2f32);
            cmd.draw(0..3);
            for (rect, image, clear_value) in clears {
                let what = vk::ClearAttachment {
                    aspect_mask: image.desc.aspects(),
                    color_attachment: 0,
                    clear_value,
                };
                let place = vk::ClearRect {
                    rect,
                    base_array_layer: 0,
                    layer_count: 1,
                };
                // SAFETY: the rectangle lies inside the render area.
                unsafe { gpu.device.cmd_clear_attachments(cmd.raw, &[what], &[place]) };
            }
            cmd.push(&program, &1f32);
            cmd.draw(0..3);
        });
    });
    assert_pixels(&gpu.read::<[u8; 4]>(color), SIZE, |x, y| {
        match (contains(depth_hole, x, y), contains(color_hole, x, y)) {
            (true, _) => [255; 4],
            (_, true) => [0; 4],
            _ => [51; 4],
        }
    });
}

#[test]
fn each_output_goes_to_its_attachment() {
    let gpu = gpu(&[]);
    let targets = [RGBA32F, vk::Format::R16G16_UINT, vk::Format::R8_SINT]
        .map(|format| gpu.attachment(format, SIZE));
    let shader = "
        layout(location = 1) out uvec2 place;
        layout(location = 2) out int difference;
        void main() {
            result = vec4(gl_FragCoord.xy, -3.0, 1e20);
            place = uvec2(gl_FragCoord.xy) * 300;
            difference = int(gl_FragCoord.y) - 100;
        }";
    draw(&gpu, &full_screen(&Pass::new(&targets, None), shader), 3);
    assert_pixels(&gpu.read::<[f32; 4]>(targets[0]), SIZE, |x, y| {
        [x as f32 + 0.5, y as f32 + 0.5, -3.0, 1e20]
    });
    assert_pixels(&gpu.read::<[u16; 2]>(targets[1]), SIZE, |x, y| {
        [x as u16 * 300, y as u16 * 300]
    });
    assert_pixels(&gpu.read::<i8>(targets[2]), SIZE, |_, y| {
        (y as i32 - 100) as i8
    });
}

#[test]
fn a_later_pass_samples_an_earlier_one() {
    let gpu = gpu(&[]);
    let [first, second] = [(); 2].map(|()| Pass::new(&[gpu.attachment(RGBA8, SIZE)], None));
    let paint = gpu.program(&full_screen(
        &first,
        "void main() { result = vec4(floor(gl_FragCoord.xy), 0, 0) / 255.0; }",
    ));
    let shader = "layout(binding = 0) uniform sampler2D image; void main() { result = texture(image, 1.0 - uv); }";
    let mut mirror = full_screen(&second, shader);
    let painted = Resource::Texture(first.colors[0], gpu.sampler(&Default::default()));
    mirror.sets = vec![gpu.descriptors(&[painted])];
    let mirror = gpu.program(&mirror);
    gpu.run(|cmd| {
        for (pass, program) in [(&first, &paint), (&second, &mirror)] {
            cmd.render(pass, || {
                cmd.bind(program);
                cmd.draw(0..3);
            });
        }
    });
    assert_pixels(&gpu.read::<[u8; 4]>(second.colors[0]), SIZE, |x, y| {
        [202 - x as u8, 140 - y as u8, 0, 0]
    });
}

/// A render pass whose first subpass draws to attachment 0, and whose second reads that and draws to attachment 1.
fn chained_subpasses(gpu: &Gpu) -> vk::RenderPass {
    let layout = vk::ImageLayout::GENERAL;
    let attachment = vk::AttachmentDescription::default()
        .format(RGBA8)
        .samples(vk::SampleCountFlags::TYPE_1)
        .load_op(vk::AttachmentLoadOp::CLEAR)
        .stencil_load_op(vk::AttachmentLoadOp::DONT_CARE)
        .final_layout(layout);
    let attachments = [attachment; 2];
    let [first, second] = [0, 1].map(|attachment| [vk::AttachmentReference { attachment, layout }]);
    let subpass = vk::SubpassDescription::default();
    let subpasses = [
        subpass.color_attachments(&first),
        subpass.input_attachments(&first).color_attachments(&second),
    ];
    let dependencies = [vk::SubpassDependency::default()
        .dst_subpass(1)
        .src_stage_mask(vk::PipelineStageFlags::COLOR_ATTACHMENT_OUTPUT)
        .src_access_mask(vk::AccessFlags::COLOR_ATTACHMENT_WRITE)
        .dst_stage_mask(vk::PipelineStageFlags::FRAGMENT_SHADER)
        .dst_access_mask(vk::AccessFlags::INPUT_ATTACHMENT_READ)
        .dependency_flags(vk::DependencyFlags::BY_REGION)];
    let info = vk::RenderPassCreateInfo::default()
        .attachments(&attachments)
        .subpasses(&subpasses)
        .dependencies(&dependencies);
    gpu.create(
        &info,
        ash::Device::create_render_pass,
        ash::Device::destroy_render_pass,
    )
}

#[test]
fn a_subpass_reads_the_one_before_as_an_input_attachment() {
    let gpu = gpu(&[]);
    let output = gpu.attachment(RGBA8, SIZE);
    let usage = output.desc.usage | vk::ImageUsageFlags::INPUT_ATTACHMENT;
    let between = gpu.image(ImageDesc {
        usage,
        ..output.desc
    });
    let render_pass = chained_subpasses(&gpu);
    let views = [between.view, output.view];
    let info = vk::FramebufferCreateInfo::default()
        .render_pass(render_pass)
        .attachments(&views)
        .layers(1)
        .width(SIZE[0])
        .height(SIZE[1]);
    let framebuffer = gpu.create(
        &info,
        ash::Device::create_framebuffer,
        ash::Device::destroy_framebuffer,
    );

    let pass = Pass::new(&[output], None);
    let painted = rectangle(20, 30, 150, 90);
    let mut paint = full_screen(
        &pass,
        "void main() { result = vec4(floor(gl_FragCoord.xy), 1, 2) / 255.0; }",
    );
    paint.state.scissor = painted;
    paint.subpass = Some((render_pass, 0));
    let mut reverse = full_screen(
        &pass,
        "layout(binding = 0, input_attachment_index = 0) uniform subpassInput before;
        void main() { result = subpassLoad(before).abgr; }",
    );
    reverse.sets = vec![gpu.descriptors(&[Resource::InputAttachment(between)])];
    reverse.subpass = Some((render_pass, 1));
    let clears = [vk::ClearValue {
        color: vk::ClearColorValue {
            float32: [1.0, 0.0, 0.0, 0.0],
        },
    }; 2];
    let begin = vk::RenderPassBeginInfo::default()
        .render_pass(render_pass)
        .framebuffer(framebuffer);
    // SAFETY: the commands step through the render pass's two subpasses.
    gpu.run(|cmd| unsafe {
        let begin = begin.render_area(pass.area()).clear_values(&clears);
        gpu.device
            .cmd_begin_render_pass(cmd.raw, &begin, vk::SubpassContents::INLINE);
        cmd.bind(&gpu.program(&paint));
        cmd.draw(0..3);
        gpu.device
            .cmd_next_subpass(cmd.raw, vk::SubpassContents::INLINE);
        cmd.bind(&gpu.program(&reverse));
        cmd.draw(0..3);
        gpu.device.cmd_end_render_pass(cmd.raw);
        cmd.barrier();
    });
    assert_pixels(&gpu.read::<[u8; 4]>(output), SIZE, |x, y| {
        if contains(painted, x, y) {
            [2, 1, y as u8, x as u8]
        } else {
            [0, 0, 0, 255]
        }
    });
}
