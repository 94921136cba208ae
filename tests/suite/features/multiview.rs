//! One draw into several layers, with the view's index in every stage.

use super::harness::*;

const VIEW_MASK: u32 = 0b1101;

/// Each stage puts a function of the view's index in its own channel. The triangle starts at the view's column.
fn views(pass: &Pass) -> Graphics {
    let vertex = glsl::vertex(
        "#extension GL_EXT_multiview : require
        layout(location = 0) out vec4 value;
        void main() {
            value = vec4(10 + gl_ViewIndex, 0, 0, 0);
            gl_Position = vec4(vec2(gl_VertexIndex & 1, gl_VertexIndex >> 1) * 4.0 - 1.0, 0, 1);
            gl_Position.x += gl_ViewIndex / 4.0;
        }",
    );
    let fragment = glsl::fragment(
        "#extension GL_EXT_multiview : require
        layout(location = 0) flat in vec4 value;
        layout(location = 0) out vec4 result;
        void main() { result = vec4(value.xyz, 40 + gl_ViewIndex); }",
    );
    Graphics::new(pass, vertex, fragment)
}

/// Four layers that hold -1, of which the mask leaves one out.
fn multiview_pass(gpu: &Gpu) -> Pass {
    let mut pass = layered_pass(gpu, 4);
    gpu.upload(pass.colors[0], 0, &[-1.0_f32; 4 * 4 * 64]);
    pass.view_mask = VIEW_MASK;
    pass
}

fn assert_views(gpu: &Gpu, pass: &Pass, expected: impl Fn(f32) -> [f32; 4]) {
    assert_pixels(&floats(gpu, pass), [8, 32], |x, row| match row / 8 {
        1 => [-1.0; 4],
        view if x < view => [0.0; 4],
        view => expected(view as f32),
    });
}

#[test]
fn a_render_pass_clears_and_draws_only_the_views_of_its_mask() {
    let gpu = testing("VK_KHR_multiview multiview")
        .needing("occlusionQueryPrecise")
        .gpu();
    let pass = multiview_pass(&gpu);
    let references = [vk::AttachmentReference {
        attachment: 0,
        layout: GENERAL,
    }];
    let subpasses = [vk::SubpassDescription::default().color_attachments(&references)];
    let attachments = [RenderPass::attachment(RGBA32F)];
    let mut masks = vk::RenderPassMultiviewCreateInfo::default().view_masks(&[VIEW_MASK]);
    let info = vk::RenderPassCreateInfo::default()
        .attachments(&attachments)
        .subpasses(&subpasses);
    let render_pass = RenderPass::new(&gpu, &info.push_next(&mut masks), &pass.colors);
    let mut graphics = views(&pass);
    graphics.subpass = Some((render_pass.raw, 0));
    let pool = queries(&gpu, vk::QueryType::OCCLUSION, 3);
    let clear = vk::ClearAttachment::default().aspect_mask(vk::ImageAspectFlags::COLOR);
    let area = vk::ClearRect::default().rect(pass.area()).layer_count(1);
    render_pass.run(&gpu, |cmd| {
        // SAFETY: the area lies inside the pass.
        unsafe { gpu.device.cmd_clear_attachments(cmd.raw, &[clear], &[area]) };
        cmd.bind(&gpu.program(&graphics));
        count_samples(cmd, pool, 0, || cmd.draw(0..3));
    });
    assert_views(&gpu, &pass, |view| [10.0 + view, 0.0, 0.0, 40.0 + view]);
    // The query takes a slot for each view, and may share its count among them in any way.
    let total: u64 = (0..3)
        .map(|query| query_result::<1>(&gpu, pool, query)[0])
        .sum();
    assert_eq!(total, 8 * (8 + 6 + 5));
}

#[test]
fn tessellation_and_geometry_shaders_run_for_each_view() {
    let gpu = testing("multiviewGeometryShader multiviewTessellationShader")
        .needing("multiview geometryShader tessellationShader")
        .gpu();
    let interface = "#extension GL_EXT_multiview : require
        layout(location = 0) in vec4 values[];";
    let control = format!(
        "{interface}
        layout(vertices = 3) out;
        layout(location = 0) out vec4 value[];
        void main() {{
            value[gl_InvocationID] = values[gl_InvocationID] + vec4(0, 100 * gl_ViewIndex, 0, 0);
            gl_out[gl_InvocationID].gl_Position = gl_in[gl_InvocationID].gl_Position;
            gl_TessLevelOuter = float[](1, 1, 1, 1);
            gl_TessLevelInner = float[](1, 1);
        }}"
    );
    let evaluation = format!(
        "{interface}
        layout(triangles) in;
        layout(location = 0) out vec4 value;
        void main() {{
            value = values[0] + vec4(0, 20 + gl_ViewIndex, 0, 0);
            gl_Position = mat3x4(gl_in[0].gl_Position, gl_in[1].gl_Position, gl_in[2].gl_Position) * gl_TessCoord;
        }}"
    );
    let geometry = format!(
        "{interface}
        layout(triangles) in;
        layout(triangle_strip, max_vertices = 3) out;
        layout(location = 0) out vec4 value;
        void main() {{
            for (int i = 0; i < 3; i++) {{
                value = values[i] + vec4(0, 0, 30 + gl_ViewIndex, 0);
                gl_Position = gl_in[i].gl_Position;
                EmitVertex();
            }}
        }}"
    );
    let pass = multiview_pass(&gpu);
    let mut graphics = views(&pass);
    graphics.tessellation = Some((glsl::tessellation(&control, &evaluation), 3));
    graphics.geometry = Some(glsl::geometry(&geometry));
    graphics.state.topology = PrimitiveTopology::PATCH_LIST;
    draw(&gpu, &graphics, 3);
    assert_views(&gpu, &pass, |view| {
        [10.0 + view, 20.0 + 101.0 * view, 30.0 + view, 40.0 + view]
    });
}
