//! Which state applies to a draw, and the modes that have no exact oracle.

use ash::vk::{self, PolygonMode};
use scoria_tests::{Feature, Graphics, Pass, RGBA8, RGBA32F, Raster, StateSource, glsl};

use super::SIZE;
use super::render::{ClipVertex, Scene};
use crate::support::{assert_pixels, draw, full_screen, gpu};

const WHITE: &str = "layout(location = 0) out vec4 result; void main() { result = vec4(1); }";

fn triangle(raster: Raster) -> Scene {
    Scene::triangles(
        [[-0.8, -0.7], [0.9, -0.4], [0.1, 0.8]].map(|[x, y]| ClipVertex::at([x, y, 0.5, 1.0])),
        raster,
    )
}

fn mode(polygon_mode: PolygonMode) -> Raster {
    Raster {
        polygon_mode,
        ..Raster::default()
    }
}

#[test]
fn the_last_command_or_static_pipeline_decides_the_polygon_mode() {
    let gpu = gpu(&[Feature::FillModeNonSolid, Feature::DynamicPolygonMode]);
    let passes = [(); 4].map(|()| Pass::new(&[gpu.attachment(RGBA8, SIZE)], None));
    let graphics =
        |polygon_mode| triangle(mode(polygon_mode)).graphics(&gpu, &passes[0], Some(WHITE));
    let dynamic = gpu.program(&Graphics {
        source: StateSource::Dynamic,
        ..graphics(PolygonMode::FILL)
    });
    gpu.run(|cmd| {
        cmd.vertex_buffers(&[gpu.buffer(&triangle(Raster::default()).vertices)]);
        // State set before the pipeline is bound and before the pass begins holds in that pass and the next.
        cmd.set_state(&graphics(PolygonMode::LINE).state);
        cmd.bind_without_state(&dynamic);
        cmd.render(&passes[0], || cmd.draw(0..3));
        cmd.render(&passes[1], || {
            cmd.draw(0..3);
            cmd.set(
                vk::DynamicState::POLYGON_MODE_EXT,
                &graphics(PolygonMode::FILL).state,
            );
        });
        cmd.bind(&gpu.program(&graphics(PolygonMode::POINT)));
        cmd.render(&passes[2], || cmd.draw(0..3));
        cmd.bind(&dynamic);
        cmd.render(&passes[3], || cmd.draw(0..3));
    });
    let expected_modes = [
        PolygonMode::LINE,
        PolygonMode::LINE,
        PolygonMode::POINT,
        PolygonMode::FILL,
    ];
    for (pass, expected) in passes.iter().zip(expected_modes) {
        let counts = triangle(mode(expected)).counts(&gpu, StateSource::Pipeline);
        let drawn = gpu
            .read::<u32>(pass.colors[0])
            .into_iter()
            .map(|pixel| pixel != 0);
        assert!(
            drawn.eq(counts.iter().map(|counts| counts.fragments != 0)),
            "expected {expected:?}"
        );
    }
}

#[test]
fn rasterizer_discard_draws_nothing() {
    let gpu = gpu(&[Feature::ShaderObject]);
    for source in StateSource::ALL {
        for discard in [false, true] {
            let raster = Raster {
                discard,
                ..Raster::default()
            };
            let counts = triangle(raster).counts(&gpu, source);
            let is_blank = counts.iter().all(|counts| counts.fragments == 0);
            assert_eq!(is_blank, discard, "{source:?}");
        }
    }
}

#[test]
fn the_alpha_of_a_smooth_line_adds_up_to_its_area() {
    let gpu = gpu(&[Feature::LineModes, Feature::WideLines]);
    let pass = Pass::new(&[gpu.attachment(RGBA32F, SIZE)], None);
    for line_width in [1.0, 2.5, 6.0] {
        let raster = Raster {
            line_width,
            line_mode: vk::LineRasterizationModeEXT::RECTANGULAR_SMOOTH,
            ..Raster::default()
        };
        // 80 pixels long.
        let ends = [[-0.5, -0.375], [0.5, 0.375]].map(|[x, y]| ClipVertex::at([x, y, 0.5, 1.0]));
        let scene = Scene {
            topology: vk::PrimitiveTopology::LINE_LIST,
            ..Scene::triangles(ends, raster)
        };
        scene.draw(&gpu, &scene.graphics(&gpu, &pass, Some(WHITE)));
        let alphas: Vec<_> = gpu
            .read::<[f32; 4]>(pass.colors[0])
            .into_iter()
            .map(|pixel| pixel[3])
            .collect();
        let area: f32 = alphas.iter().sum();
        assert!(
            (area / (80.0 * line_width) - 1.0).abs() < 0.1,
            "width {line_width} covers {area} pixels"
        );
        assert!(
            alphas.iter().any(|alpha| (0.2..0.8).contains(alpha)),
            "the edge is not smoothed"
        );
    }
}

#[test]
fn post_depth_coverage_leaves_out_hidden_samples() {
    let gpu = gpu(&[Feature::PostDepthCoverage]);
    let [color, depth] = [RGBA32F, vk::Format::D32_SFLOAT]
        .map(|format| gpu.multisampled_attachment(format, [9, 9], 4));
    let pass = Pass::new(&[color], Some(depth));
    for (layout, mask) in [("", 15.0), (", post_depth_coverage", 10.0)] {
        let mut occluder = full_screen(&pass, "void main() { result = vec4(0); }");
        occluder.state.sample_mask = 0b0101;
        draw(&gpu, &occluder, 3);
        let shader = glsl::fragment(&format!(
            "#extension GL_EXT_post_depth_coverage : require
            layout(early_fragment_tests{layout}) in;
            layout(location = 0) out vec4 result;
            void main() {{ result = vec4(gl_SampleMaskIn[0]); }}"
        ));
        let behind = Pass {
            clear_depth_stencil: None,
            ..pass.clone()
        };
        let graphics = Graphics::new(&behind, glsl::full_screen_vertex(), shader);
        draw(&gpu, &graphics, 3);
        assert_pixels(&gpu.read_samples(color), [9 * 4, 9], |sample, _| {
            [if sample % 2 == 1 { mask } else { 0.0 }; 4]
        });
    }
}
