//! Fragments that read what earlier fragments of the same pass wrote at their pixel.

use ash::vk::{ImageAspectFlags as Aspect, ImageUsageFlags as Usage};

use super::harness::*;

const UNUSED: u32 = vk::ATTACHMENT_UNUSED;
/// How many triangles of one draw lie over each pixel.
const LAYERS: u32 = 5;

fn readable_attachment(gpu: &Gpu, format: Format) -> Image {
    let mut desc = ImageDesc::texture(format, SIZE);
    desc.usage = match desc.aspects() {
        Aspect::COLOR => Usage::INPUT_ATTACHMENT | Usage::COLOR_ATTACHMENT,
        _ => Usage::INPUT_ATTACHMENT | Usage::DEPTH_STENCIL_ATTACHMENT,
    };
    gpu.image(desc)
}

/// Lets later fragments read the attachments, inside a pass.
fn barrier_by_region(cmd: &Recorder) {
    use vk::{AccessFlags2 as Access, PipelineStageFlags2 as Stage};
    let tests = Stage::EARLY_FRAGMENT_TESTS | Stage::LATE_FRAGMENT_TESTS;
    let barriers = [vk::MemoryBarrier2::default()
        .src_stage_mask(Stage::COLOR_ATTACHMENT_OUTPUT | tests)
        .src_access_mask(Access::COLOR_ATTACHMENT_WRITE | Access::DEPTH_STENCIL_ATTACHMENT_WRITE)
        .dst_stage_mask(Stage::FRAGMENT_SHADER)
        .dst_access_mask(Access::INPUT_ATTACHMENT_READ)];
    let info = vk::DependencyInfo::default()
        .dependency_flags(vk::DependencyFlags::BY_REGION)
        .memory_barriers(&barriers);
    // SAFETY: the command buffer is recording.
    unsafe { cmd.gpu.device.cmd_pipeline_barrier2(cmd.raw, &info) };
}

#[test]
fn dynamic_rendering_remaps_its_attachments_and_reads_them_after_a_barrier() {
    let gpu = testing("VK_KHR_dynamic_rendering_local_read dynamicRenderingLocalRead")
        .since_layer(276)
        .gpu();
    let commands = commands_of(&gpu, khr::dynamic_rendering_local_read::Device::new);
    let set_locations = commands.fp().cmd_set_rendering_attachment_locations_khr;
    let set_indices = commands.fp().cmd_set_rendering_input_attachment_indices_khr;
    let [places, combined, constants] = [RGBA32F; 3].map(|it| readable_attachment(&gpu, it));
    let depth = readable_attachment(&gpu, Format::D32_SFLOAT);
    let pass = Pass::new(&[places, combined, constants], Some(depth));

    let first_locations = vk::RenderingAttachmentLocationInfoKHR::default()
        .color_attachment_locations(&[1, UNUSED, 0]);
    let source = "layout(location = 1) out vec4 place;
        void main() { result = vec4(7); place = floor(gl_FragCoord); gl_FragDepth = place.x / 8.0; }";
    let writer = program_with(&gpu, &full_screen(&pass, source), |parts| {
        parts.next = next(&first_locations);
    });

    let second_locations = vk::RenderingAttachmentLocationInfoKHR::default()
        .color_attachment_locations(&[UNUSED, 0, UNUSED]);
    let indices = vk::RenderingInputAttachmentIndexInfoKHR::default()
        .color_attachment_input_indices(&[2, UNUSED, 0])
        .depth_input_attachment_index(&1);
    let source = "layout(binding = 0, input_attachment_index = 2) uniform subpassInput places;
        layout(binding = 1, input_attachment_index = 0) uniform subpassInput constants;
        layout(binding = 2, input_attachment_index = 1) uniform subpassInput depth;
        void main() { result = vec4(subpassLoad(places).yx, subpassLoad(constants).x, subpassLoad(depth).x); }";
    let mut graphics = full_screen(&pass, source);
    graphics.state.depth_test = None;
    graphics.state.depth_write = false;
    graphics.sets =
        vec![gpu.descriptors(&[places, constants, depth].map(Resource::InputAttachment))];
    let mut chain = indices;
    chain.p_next = next(&second_locations);
    let reader = program_with(&gpu, &graphics, |parts| parts.next = next(&chain));

    // SAFETY: the command buffer is recording inside a pass that has three colour attachments.
    render(&gpu, &pass, &writer, |cmd| unsafe {
        set_locations(cmd.raw, &first_locations);
        cmd.draw(0..3);
        barrier_by_region(cmd);
        cmd.bind(&reader);
        set_locations(cmd.raw, &second_locations);
        set_indices(cmd.raw, &indices);
        cmd.draw(0..3);
    });
    assert_filled(&gpu, constants, [7.0_f32; 4]);
    assert_pixels(&gpu.read(combined), SIZE, |x, y| {
        [y as f32, x as f32, 7.0, x as f32 / 8.0]
    });
}

/// One subpass that draws to the colour and depth of `pass`, and reads the attachments numbered in `inputs`.
fn reading_itself(
    gpu: &Gpu,
    pass: &Pass,
    inputs: &[u32],
    flags: vk::SubpassDescriptionFlags,
) -> RenderPass {
    let reference = |attachment| vk::AttachmentReference {
        attachment,
        layout: GENERAL,
    };
    let inputs = Vec::from_iter(inputs.iter().copied().map(reference));
    let colours = [reference(0)];
    let depth = reference(1);
    let subpasses = [vk::SubpassDescription::default()
        .flags(flags)
        .input_attachments(&inputs)
        .color_attachments(&colours)
        .depth_stencil_attachment(&depth)];
    let images = [pass.colors[0], pass.depth.unwrap()];
    let attachments = images.map(|image| RenderPass::attachment(image.desc.format));
    let info = vk::RenderPassCreateInfo::default()
        .attachments(&attachments)
        .subpasses(&subpasses);
    RenderPass::new(gpu, &info, &images)
}

/// Cleared colour, depth and stencil, and a program whose `source` can read `float layer`, its instance's index.
fn layered_triangles(gpu: &Gpu, source: &str) -> Graphics {
    let depth = readable_attachment(gpu, Format::D32_SFLOAT_S8_UINT);
    let pass = Pass::new(&[readable_attachment(gpu, RGBA32F)], Some(depth));
    gpu.run(|cmd| cmd.render(&pass, || {}));
    let vertex = glsl::vertex(
        "layout(location = 0) flat out float layer;
        void main() {
            layer = gl_InstanceIndex;
            gl_Position = vec4(vec2(gl_VertexIndex & 1, gl_VertexIndex >> 1) * 4.0 - 1.0, 0, 1);
        }",
    );
    let fragment = glsl::fragment(&format!(
        "layout(location = 0) flat in float layer;
        layout(location = 0) out vec4 result;
        {source}"
    ));
    let mut graphics = Graphics::new(&pass, vertex, fragment);
    graphics.state.depth_test = Some(vk::CompareOp::ALWAYS);
    graphics
}

fn draw_layers(gpu: &Gpu, render_pass: &RenderPass, program: &Program) {
    render_pass.run(gpu, |cmd| {
        cmd.bind(program);
        cmd.draw_instances(0..3, 0..LAYERS);
    });
}

#[test]
fn a_fragment_reads_the_colour_of_the_one_before_it_with_no_barrier() {
    let gpu = testing(
        "VK_EXT_rasterization_order_attachment_access rasterizationOrderColorAttachmentAccess",
    )
    .gpu();
    let source = "layout(binding = 0, input_attachment_index = 0) uniform subpassInput colour;
        void main() { result = 10.0 * subpassLoad(colour) + vec4(layer + 1.0, floor(gl_FragCoord.xy), 1); }";
    let mut graphics = layered_triangles(&gpu, source);
    let colour = graphics.pass.colors[0];
    let flags = vk::SubpassDescriptionFlags::RASTERIZATION_ORDER_ATTACHMENT_COLOR_ACCESS_EXT;
    let render_pass = reading_itself(&gpu, &graphics.pass, &[0], flags);
    graphics.subpass = Some((render_pass.raw, 0));
    graphics.sets = vec![gpu.descriptors(&[Resource::InputAttachment(colour)])];
    let program = program_with(&gpu, &graphics, |parts| {
        parts.blend.flags =
            vk::PipelineColorBlendStateCreateFlags::RASTERIZATION_ORDER_ATTACHMENT_ACCESS_EXT;
    });
    draw_layers(&gpu, &render_pass, &program);
    // Each fragment appends a decimal digit.
    assert_pixels(&gpu.read(colour), SIZE, |x, y| {
        [12345, 11111 * x, 11111 * y, 11111].map(|digits| digits as f32)
    });
}

#[test]
fn a_fragment_reads_the_depth_and_stencil_of_the_one_before_it_with_no_barrier() {
    use vk::{PipelineDepthStencilStateCreateFlags as State, SubpassDescriptionFlags as Subpass};
    let gpu = testing(
        "rasterizationOrderDepthAttachmentAccess rasterizationOrderStencilAttachmentAccess",
    )
    .needing("VK_EXT_rasterization_order_attachment_access")
    .gpu();
    let source = "layout(binding = 0, input_attachment_index = 0) uniform subpassInput depth;
        layout(binding = 1, input_attachment_index = 1) uniform usubpassInput stencil;
        void main() {
            gl_FragDepth = subpassLoad(depth).x / 2.0 + layer / 16.0;
            result = vec4(subpassLoad(stencil).x << (4 * int(layer)));
        }";
    let mut graphics = layered_triangles(&gpu, source);
    let image = graphics.pass.depth.unwrap();
    let flags = Subpass::RASTERIZATION_ORDER_ATTACHMENT_DEPTH_ACCESS_EXT
        | Subpass::RASTERIZATION_ORDER_ATTACHMENT_STENCIL_ACCESS_EXT;
    let render_pass = reading_itself(&gpu, &graphics.pass, &[1, 1], flags);
    graphics.subpass = Some((render_pass.raw, 0));
    let inputs = [Aspect::DEPTH, Aspect::STENCIL].map(|aspect| {
        let view = view_with(&gpu, image, |info| {
            info.subresource_range.aspect_mask = aspect;
        });
        Resource::InputAttachment(view)
    });
    graphics.sets = vec![gpu.descriptors(&inputs)];
    let counting = vk::StencilOpState::default()
        .compare_op(vk::CompareOp::ALWAYS)
        .pass_op(vk::StencilOp::INCREMENT_AND_CLAMP)
        .write_mask(255);
    graphics.state.stencil = Some([counting; 2]);
    graphics.state.blend[0] = additive_blend();
    let program = program_with(&gpu, &graphics, |parts| {
        parts.depth_stencil.flags = State::RASTERIZATION_ORDER_ATTACHMENT_DEPTH_ACCESS_EXT
            | State::RASTERIZATION_ORDER_ATTACHMENT_STENCIL_ACCESS_EXT;
    });
    draw_layers(&gpu, &render_pass, &program);
    let depth = (0..LAYERS).fold(1.0, |depth, layer| depth / 2.0 + layer as f32 / 16.0);
    assert_filled(&gpu, image, depth);
    // Each fragment gives the stencil value that it saw as a hexadecimal digit.
    assert_filled(&gpu, graphics.pass.colors[0], [0x43210 as f32; 4]);
}
