//! Depth bounds, ranges of depth, and stencil references from a shader.

use super::harness::*;

/// Draws with z rising from -1 at the left edge to 1 at the right.
fn slope(pass: &Pass) -> Graphics {
    let mut graphics = flat_colour(pass);
    graphics.vertex = glsl::vertex(
        "layout(location = 0) out vec2 uv;
        void main() {
            uv = vec2(gl_VertexIndex & 1, gl_VertexIndex >> 1) * 4.0 - 1.0;
            gl_Position = vec4(uv, uv.x, 1.0);
        }",
    );
    graphics.state.depth_test = Some(vk::CompareOp::ALWAYS);
    graphics
}

/// Checks each pixel's depth against a function of the slope's z.
fn assert_depths(gpu: &Gpu, pass: &Pass, expected: impl Fn(f64) -> f64) {
    for ((x, y), got) in pixels(SIZE).zip(gpu.read::<f32>(pass.depth.unwrap())) {
        let z = (f64::from(x) + 0.5) / 4.0 - 1.0;
        assert_close([got], [expected(z)], 1e-5, (x, y));
    }
}

#[test]
fn the_bounds_test_looks_at_the_stored_depth_and_includes_both_ends() {
    let gpu = testing("depthBounds").gpu();
    let mut pass = depth_pass(&gpu, Format::D32_SFLOAT);
    pass.clear_depth_stencil = None;
    let depths = Vec::from_iter(pixels(SIZE).map(|(x, _)| x as f32 / 8.0));
    gpu.upload(pass.depth.unwrap(), 0, &depths);
    let mut graphics = flat_colour(&pass);
    graphics.state.depth_test = None;
    for is_dynamic in [false, true] {
        let program = program_with(&gpu, &graphics, |parts| {
            parts.depth_stencil = parts
                .depth_stencil
                .min_depth_bounds(0.25)
                .max_depth_bounds(0.625);
            parts.depth_stencil.depth_bounds_test_enable = (!is_dynamic).into();
            if is_dynamic {
                parts.dynamic = vec![
                    DynamicState::DEPTH_BOUNDS,
                    DynamicState::DEPTH_BOUNDS_TEST_ENABLE,
                ];
            }
        });
        // SAFETY: the command buffer is recording.
        render(&gpu, &pass, &program, |cmd| unsafe {
            if is_dynamic {
                gpu.device.cmd_set_depth_bounds_test_enable(cmd.raw, true);
                gpu.device.cmd_set_depth_bounds(cmd.raw, 0.5, 0.75);
            }
            fill(cmd, &program, [1.0; 4]);
        });
        let columns = if is_dynamic { 4..=6 } else { 2..=5 };
        assert_pixels(&floats(&gpu, &pass), SIZE, |x, _| {
            [f32::from(columns.contains(&x)); 4]
        });
    }
}

#[test]
fn depth_may_run_from_minus_one() {
    let gpu = testing(
        "VK_EXT_depth_clip_control depthClipControl extendedDynamicState3DepthClipNegativeOneToOne",
    )
    .needing("VK_EXT_extended_dynamic_state3")
    .gpu();
    let pass = depth_pass(&gpu, Format::D32_SFLOAT);
    let control =
        vk::PipelineViewportDepthClipControlCreateInfoEXT::default().negative_one_to_one(true);
    let fixed = program_with(&gpu, &slope(&pass), |parts| {
        parts.viewport.p_next = next(&control);
    });
    render(&gpu, &pass, &fixed, |cmd| fill(cmd, &fixed, [1.0; 4]));
    assert_depths(&gpu, &pass, |z| (z + 1.0) / 2.0);

    let dynamic = program_with(&gpu, &slope(&pass), |parts| {
        parts.dynamic = vec![DynamicState::DEPTH_CLIP_NEGATIVE_ONE_TO_ONE_EXT];
    });
    for from_minus_one in [true, false] {
        render(&gpu, &pass, &dynamic, |cmd| {
            // SAFETY: the command buffer is recording.
            unsafe {
                gpu.dynamic_state_3
                    .cmd_set_depth_clip_negative_one_to_one(cmd.raw, from_minus_one);
            }
            fill(cmd, &dynamic, [1.0; 4]);
        });
        assert_depths(&gpu, &pass, |z| {
            if from_minus_one {
                (z + 1.0) / 2.0
            } else if z < 0.0 {
                // The fragment is clipped, which leaves the cleared depth.
                1.0
            } else {
                z
            }
        });
    }
}

#[test]
fn an_unrestricted_range_stores_depths_beyond_zero_and_one() {
    let gpu = testing("VK_EXT_depth_range_unrestricted").gpu();
    let mut pass = depth_pass(&gpu, Format::D32_SFLOAT);
    pass.clear_depth_stencil = Some((-7.0, 0));
    let mut graphics = slope(&pass);
    graphics.state.viewport = graphics.state.viewport.min_depth(-2.0).max_depth(6.0);
    let program = gpu.program(&graphics);
    render(&gpu, &pass, &program, |cmd| fill(cmd, &program, [1.0; 4]));
    assert_depths(&gpu, &pass, |z| if z < 0.0 { -7.0 } else { 8.0 * z - 2.0 });
}

#[test]
fn an_exported_stencil_reference_is_compared_and_stored() {
    let gpu = testing("VK_EXT_shader_stencil_export").gpu();
    let mut pass = depth_pass(&gpu, Format::D32_SFLOAT_S8_UINT);
    pass.clear_depth_stencil = Some((1.0, 100));
    let mut graphics = full_screen(
        &pass,
        "#extension GL_ARB_shader_stencil_export : require
        void main() { result = vec4(1); gl_FragStencilRefARB = int(gl_FragCoord.x) * 30 + int(gl_FragCoord.y); }",
    );
    let face = vk::StencilOpState::default()
        .compare_op(vk::CompareOp::GREATER)
        .pass_op(vk::StencilOp::REPLACE);
    graphics.state.stencil = Some([face.compare_mask(255).write_mask(255).reference(1); 2]);
    draw(&gpu, &graphics, 3);
    assert_pixels(&gpu.read_stencil(pass.depth.unwrap()), SIZE, |x, y| {
        (x * 30 + y).max(100) as u8
    });
}
