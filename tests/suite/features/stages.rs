//! Geometry shaders, viewports and layers, cull distances, sizes of points, patches and lines.

use super::harness::*;

/// Viewport 0 is the left three columns, and viewport 1 the rest of the upper half.
fn two_viewports(gpu: &Gpu, graphics: &Graphics) -> Program {
    program_with(gpu, graphics, |parts| {
        parts.viewports = vec![
            scoria_tests::viewport([3, 8]),
            scoria_tests::viewport([5, 8]).x(3.0),
        ];
        parts.scissors = vec![rectangle(0, 0, 8, 8), rectangle(0, 0, 8, 4)];
    })
}

/// Primitive `n` of four fills viewport `n % 2` of layer `n / 2` with `n + 1`.
fn assert_routed(gpu: &Gpu, pass: &Pass) {
    assert_pixels(&floats(gpu, pass), [8, 16], |x, row| {
        let layer = row / 8;
        let viewport = if x < 3 { 0 } else { 1 };
        let is_scissored = viewport == 1 && row % 8 >= 4;
        let primitive = 2 * layer + viewport;
        if is_scissored {
            [0.0; 4]
        } else {
            [(primitive + 1) as f32; 4]
        }
    });
}

#[test]
fn each_invocation_of_a_geometry_shader_chooses_a_viewport_and_a_layer() {
    let gpu = testing("geometryShader multiViewport").gpu();
    let pass = layered_pass(&gpu, 2);
    let mut graphics = Graphics::new(&pass, glsl::full_screen_vertex(), copy_input());
    graphics.geometry = Some(glsl::geometry(
        "layout(triangles, invocations = 4) in;
        layout(triangle_strip, max_vertices = 3) out;
        layout(location = 0) flat out vec4 value;
        void main() {
            for (int i = 0; i < 3; i++) {
                value = vec4(gl_InvocationID + 1);
                gl_ViewportIndex = gl_InvocationID % 2;
                gl_Layer = gl_InvocationID / 2;
                gl_Position = gl_in[i].gl_Position;
                EmitVertex();
            }
        }",
    ));
    render(&gpu, &pass, &two_viewports(&gpu, &graphics), |cmd| {
        cmd.draw(0..3);
    });
    assert_routed(&gpu, &pass);
}

#[test]
fn a_geometry_shader_chooses_its_primitives_id() {
    let gpu = testing("geometryShader").gpu();
    let pass = colour_pass(&gpu, RGBA32F);
    let fragment = glsl::fragment(
        "layout(location = 0) out vec4 result;
        void main() { result = vec4(gl_PrimitiveID); }",
    );
    let mut graphics = Graphics::new(&pass, glsl::full_screen_vertex(), fragment);
    graphics.geometry = Some(glsl::geometry(
        "layout(triangles) in;
        layout(triangle_strip, max_vertices = 3) out;
        void main() {
            for (int i = 0; i < 3; i++) {
                gl_PrimitiveID = gl_PrimitiveIDIn + 7;
                gl_Position = gl_in[i].gl_Position;
                EmitVertex();
            }
        }",
    ));
    draw(&gpu, &graphics, 3);
    assert_filled(&gpu, pass.colors[0], [7.0_f32; 4]);
}

fn check_routing_vertex_shader(gpu: &Gpu, target: &str) {
    let source = "#extension GL_ARB_shader_viewport_layer_array : require
        layout(location = 0) flat out vec4 value;
        void main() {
            value = vec4(gl_InstanceIndex + 1);
            gl_ViewportIndex = gl_InstanceIndex % 2;
            gl_Layer = gl_InstanceIndex / 2;
            gl_Position = vec4(vec2(gl_VertexIndex & 1, gl_VertexIndex >> 1) * 4.0 - 1.0, 0, 1);
        }";
    let pass = layered_pass(gpu, 2);
    let graphics = Graphics::new(
        &pass,
        glsl::compile_for(target, "vert", source),
        copy_input(),
    );
    render(gpu, &pass, &two_viewports(gpu, &graphics), |cmd| {
        cmd.draw_instances(0..3, 0..4);
    });
    assert_routed(gpu, &pass);
}

/// SPIR-V 1.5 has a capability for each, and earlier versions have the extension's.
#[test]
fn a_vertex_shader_chooses_a_viewport_and_a_layer() {
    let core = testing("shaderOutputViewportIndex shaderOutputLayer")
        .needing("multiViewport")
        .gpu();
    check_routing_vertex_shader(&core, "vulkan1.2");
    let extended = testing("VK_EXT_shader_viewport_index_layer")
        .needing("multiViewport shaderOutputViewportIndex shaderOutputLayer")
        .gpu();
    check_routing_vertex_shader(&extended, "vulkan1.1");
}

#[test]
fn a_primitive_is_culled_only_if_one_distance_is_negative_at_every_vertex() {
    let gpu = testing("shaderCullDistance").gpu();
    let pass = colour_pass(&gpu, RGBA32F);
    let mut graphics = flat_colour(&pass);
    graphics.vertex = glsl::vertex(
        "layout(location = 0) out vec2 uv;
        layout(push_constant) uniform P { vec4 colour; vec2 distances[3]; };
        out float gl_CullDistance[2];
        void main() {
            uv = vec2(gl_VertexIndex & 1, gl_VertexIndex >> 1);
            gl_Position = vec4(uv * 4.0 - 1.0, 0, 1);
            gl_CullDistance = float[](distances[gl_VertexIndex].x, distances[gl_VertexIndex].y);
        }",
    );
    let program = gpu.program(&graphics);
    let cases = [
        ([-1.0, 1.0, -1.0, -1.0, 1.0, -1.0], 1.0_f32),
        ([1.0, -1.0, 1.0, -2.0, 1.0, -3.0], 0.0),
    ];
    for (distances, kept) in cases {
        // The colour comes first.
        let mut constants = [1.0_f32; 10];
        constants[4..].copy_from_slice(&distances);
        render(&gpu, &pass, &program, |cmd| {
            cmd.push(&program, &constants);
            cmd.draw(0..3);
        });
        assert_filled(&gpu, pass.colors[0], [kept; 4]);
    }
}

#[test]
fn a_point_takes_its_size_through_tessellation_and_geometry_shaders() {
    let gpu = testing("shaderTessellationAndGeometryPointSize")
        .needing("geometryShader tessellationShader largePoints")
        .gpu();
    let pass = colour_pass(&gpu, RGBA32F);
    let mut graphics = Graphics::new(
        &pass,
        glsl::vertex("void main() { gl_PointSize = 1.0; }"),
        copy_input(),
    );
    let shaders = glsl::tessellation(
        "layout(vertices = 1) out;
        void main() {
            gl_out[gl_InvocationID].gl_PointSize = gl_in[0].gl_PointSize + 1.0;
            gl_TessLevelOuter = float[](1, 1, 1, 1);
        }",
        "layout(isolines, point_mode) in;
        layout(location = 0) flat out vec4 value;
        void main() { value = vec4(1); gl_Position = vec4(0, 0, 0, 1); gl_PointSize = gl_in[0].gl_PointSize * 2.0; }",
    );
    graphics.tessellation = Some((shaders, 1));
    graphics.state.topology = PrimitiveTopology::PATCH_LIST;
    draw(&gpu, &graphics, 1);
    assert_pixels(&floats(&gpu, &pass), SIZE, |x, y| {
        [f32::from(contains(rectangle(2, 2, 4, 4), x, y)); 4]
    });

    graphics.geometry = Some(glsl::geometry(
        "layout(points) in;
        layout(points, max_vertices = 1) out;
        layout(location = 0) flat out vec4 value;
        void main() {
            value = vec4(1);
            gl_Position = vec4(0, 0, 0, 1);
            gl_PointSize = gl_in[0].gl_PointSize + 2.0;
            EmitVertex();
        }",
    ));
    draw(&gpu, &graphics, 1);
    assert_pixels(&floats(&gpu, &pass), SIZE, |x, y| {
        [f32::from(contains(rectangle(1, 1, 6, 6), x, y)); 4]
    });
}

#[test]
fn the_origin_of_the_domain_turns_the_winding_round() {
    use vk::TessellationDomainOrigin as Origin;
    let gpu = testing(
        "VK_KHR_maintenance2 extendedDynamicState3TessellationDomainOrigin extendedDynamicState2PatchControlPoints",
    )
    .needing("tessellationShader VK_EXT_extended_dynamic_state2 VK_EXT_extended_dynamic_state3")
    .gpu();
    let state_2 = commands_of(&gpu, ext::extended_dynamic_state2::Device::new);
    let pass = colour_pass(&gpu, RGBA32F);
    let mut graphics = full_screen(
        &pass,
        "void main() { result = vec4(gl_FrontFacing ? 1 : 2); }",
    );
    graphics.tessellation = Some((plain_tessellation(), 3));
    graphics.state.topology = PrimitiveTopology::PATCH_LIST;
    let dynamic = program_with(&gpu, &graphics, |parts| {
        parts.tessellation.patch_control_points = 4;
        parts.dynamic = vec![
            DynamicState::TESSELLATION_DOMAIN_ORIGIN_EXT,
            DynamicState::PATCH_CONTROL_POINTS_EXT,
        ];
    });
    // The corners (u, v) = (0, 0), (1, 0) and (0, 1) land clockwise, as they are in a domain whose v runs down.
    for (origin, facing) in [(Origin::UPPER_LEFT, 1.0_f32), (Origin::LOWER_LEFT, 2.0)] {
        let info =
            vk::PipelineTessellationDomainOriginStateCreateInfo::default().domain_origin(origin);
        let fixed = program_with(&gpu, &graphics, |parts| {
            parts.tessellation.p_next = next(&info);
        });
        render(&gpu, &pass, &fixed, |cmd| cmd.draw(0..3));
        assert_filled(&gpu, pass.colors[0], [facing; 4]);
        // SAFETY: the command buffer is recording.
        render(&gpu, &pass, &dynamic, |cmd| unsafe {
            gpu.dynamic_state_3
                .cmd_set_tessellation_domain_origin(cmd.raw, origin);
            state_2.cmd_set_patch_control_points(cmd.raw, 3);
            cmd.draw(0..3);
        });
        assert_filled(&gpu, pass.colors[0], [facing; 4]);
    }
}

#[test]
fn the_provoking_vertex_gives_the_flat_value() {
    use vk::ProvokingVertexModeEXT as Mode;
    let gpu = testing(
        "VK_EXT_provoking_vertex provokingVertexLast extendedDynamicState3ProvokingVertexMode",
    )
    .needing("VK_EXT_extended_dynamic_state3")
    .gpu();
    let pass = colour_pass(&gpu, RGBA32F);
    let vertex = glsl::vertex(
        "layout(location = 0) flat out vec4 value;
        void main() {
            value = vec4(gl_VertexIndex + 1);
            gl_Position = vec4(vec2(gl_VertexIndex & 1, gl_VertexIndex >> 1) * 4.0 - 1.0, 0, 1);
        }",
    );
    let mut graphics = Graphics::new(&pass, vertex, copy_input());
    graphics.state.topology = PrimitiveTopology::TRIANGLE_FAN;
    let dynamic = program_with(&gpu, &graphics, |parts| {
        parts.dynamic = vec![DynamicState::PROVOKING_VERTEX_MODE_EXT];
    });
    // The first vertex of a fan's triangle is not its hub.
    for (mode, value) in [(Mode::FIRST_VERTEX, 2.0_f32), (Mode::LAST_VERTEX, 3.0)] {
        graphics.state.raster.provoking_vertex = mode;
        draw(&gpu, &graphics, 3);
        assert_filled(&gpu, pass.colors[0], [value; 4]);
        render(&gpu, &pass, &dynamic, |cmd| {
            cmd.set(DynamicState::PROVOKING_VERTEX_MODE_EXT, &graphics.state);
            cmd.draw(0..3);
        });
        assert_filled(&gpu, pass.colors[0], [value; 4]);
    }
}

#[test]
fn a_smooth_line_is_stippled_by_command() {
    let gpu = testing("VK_KHR_line_rasterization stippledSmoothLines")
        .needing("smoothLines")
        .since_layer(276)
        .gpu();
    let commands = commands_of(&gpu, khr::line_rasterization::Device::new);
    let pass = Pass::new(&[gpu.attachment(RGBA32F, [32, 1])], None);
    let mut graphics = flat_colour(&pass);
    graphics.vertex = glsl::vertex(
        "layout(location = 0) out vec2 uv;
        void main() { uv = vec2(2 * gl_VertexIndex - 1, 0); gl_Position = vec4(uv, 0, 1); }",
    );
    graphics.state.topology = PrimitiveTopology::LINE_LIST;
    graphics.state.raster.line_mode = vk::LineRasterizationModeKHR::RECTANGULAR_SMOOTH;
    graphics.state.raster.stipple = Some((1, 0));
    let program = program_with(&gpu, &graphics, |parts| {
        parts.dynamic = vec![DynamicState::LINE_STIPPLE_KHR];
    });
    let pattern = 0b1001_1010;
    render(&gpu, &pass, &program, |cmd| {
        // SAFETY: the command buffer is recording.
        unsafe { (commands.fp().cmd_set_line_stipple_khr)(cmd.raw, 4, pattern) };
        cmd.push(&program, &[1.0_f32; 4]);
        cmd.draw(0..2);
    });
    // The pixels at the ends of a dash may be partly covered.
    for (dash, bit) in floats(&gpu, &pass).chunks(4).zip(0..) {
        let alpha = f64::from((pattern >> bit) & 1);
        assert_close([dash[1][3], dash[2][3]], [alpha; 2], 0.1, bit);
    }
}
