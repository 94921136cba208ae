//! Advanced blend operations, against the specification's formulas.

mod oracle;

use ash::vk::{BlendFactor, BlendOp, BlendOverlapEXT as Overlap};
use glam::{DVec4, Vec3, Vec4};

use super::harness::*;

const TOLERANCE: f64 = 1e-4;
/// Source and target take each pair of these, one in each column.
const ALPHAS: [f32; 5] = [0.0, 0.25, 0.625, 0.875, 1.0];
const COLUMNS: usize = ALPHAS.len() * ALPHAS.len();

fn widened(colour: [f32; 4]) -> DVec4 {
    Vec4::from(colour).as_dvec4()
}

fn random_colour(random: &mut fastrand::Rng, alpha: f32, is_premultiplied: vk::Bool32) -> [f32; 4] {
    let mut colour = Vec3::new(random.f32(), random.f32(), random.f32());
    if is_premultiplied == vk::TRUE {
        colour *= alpha;
    }
    colour.extend(alpha).into()
}

/// Every operation with every overlap. The four ways to premultiply take turns.
fn settings() -> Vec<vk::ColorBlendAdvancedEXT> {
    let mut settings = Vec::new();
    for operation in BlendOp::ZERO_EXT.as_raw()..=BlendOp::BLUE_EXT.as_raw() {
        for overlap in [Overlap::UNCORRELATED, Overlap::DISJOINT, Overlap::CONJOINT] {
            let turn = settings.len();
            let how = vk::ColorBlendAdvancedEXT::default()
                .advanced_blend_op(BlendOp::from_raw(operation))
                .blend_overlap(overlap)
                .src_premultiplied(turn & 1 == 0)
                .dst_premultiplied(turn & 2 == 0);
            settings.push(how);
        }
    }
    for operation in [BlendOp::PLUS_EXT, BlendOp::MINUS_EXT] {
        settings.push(settings[0].advanced_blend_op(operation).clamp_results(true));
    }
    settings
}

fn blending_by(operation: BlendOp) -> vk::PipelineColorBlendAttachmentState {
    scoria_tests::blend(BlendFactor::ZERO, operation, BlendFactor::ZERO)
}

#[test]
fn every_operation_and_overlap_is_set_between_draws() {
    let gpu = testing("VK_EXT_blend_operation_advanced extendedDynamicState3ColorBlendAdvanced")
        .needing("VK_EXT_extended_dynamic_state3")
        .gpu();
    let settings = settings();
    let mut random = fastrand::Rng::with_seed(1);
    let mut sources = Vec::new();
    let mut targets = Vec::new();
    for how in &settings {
        for source in ALPHAS {
            for target in ALPHAS {
                sources.push(random_colour(&mut random, source, how.src_premultiplied));
                targets.push(random_colour(&mut random, target, how.dst_premultiplied));
            }
        }
    }
    let size = [COLUMNS as u32, settings.len() as u32];
    let mut pass = Pass::new(&[gpu.attachment(RGBA32F, size)], None);
    pass.clear_color = None;
    gpu.upload(pass.colors[0], 0, &targets);
    let source = format!(
        "layout(binding = 0) readonly buffer Sources {{ vec4 sources[][{COLUMNS}]; }};
        void main() {{ result = sources[int(gl_FragCoord.y)][int(gl_FragCoord.x)]; }}"
    );
    let mut graphics = full_screen(&pass, &source);
    graphics.sets = vec![gpu.descriptors(&[Resource::Storage(gpu.buffer(&sources))])];
    graphics.state.blend[0] = blending_by(BlendOp::ZERO_EXT);
    let program = program_with(&gpu, &graphics, |parts| {
        parts.dynamic = vec![
            DynamicState::COLOR_BLEND_ADVANCED_EXT,
            DynamicState::SCISSOR,
        ];
    });
    // SAFETY: the command buffer is recording.
    render(&gpu, &pass, &program, |cmd| unsafe {
        for (&how, row) in settings.iter().zip(0..) {
            gpu.dynamic_state_3
                .cmd_set_color_blend_advanced(cmd.raw, 0, &[how]);
            gpu.device
                .cmd_set_scissor(cmd.raw, 0, &[rectangle(0, row, size[0], 1)]);
            cmd.draw(0..3);
        }
    });
    for (index, got) in floats(&gpu, &pass).into_iter().enumerate() {
        let how = &settings[index / COLUMNS];
        let source = widened(sources[index]);
        let target = widened(targets[index]);
        if let Some(expected) = oracle::blend(how, source, target) {
            assert_close(got, expected.into(), TOLERANCE, (how, source, target));
        }
    }
}

#[test]
fn overlapping_triangles_of_one_draw_blend_in_order_with_no_barrier() {
    let gpu = testing("advancedBlendCoherentOperations")
        .needing("VK_EXT_blend_operation_advanced")
        .gpu();
    let mut random = fastrand::Rng::with_seed(2);
    let background = random_colour(&mut random, 0.5, vk::TRUE);
    let layers = [0.25, 0.75, 0.5, 0.375].map(|alpha| random_colour(&mut random, alpha, vk::FALSE));
    let mut pass = colour_pass(&gpu, RGBA32F);
    pass.clear_color = Some(background);
    let vertex = glsl::vertex(
        "layout(push_constant) uniform Layers { vec4 layers[4]; };
        layout(location = 0) flat out vec4 value;
        void main() {
            value = layers[gl_InstanceIndex];
            gl_Position = vec4(vec2(gl_VertexIndex & 1, gl_VertexIndex >> 1) * 4.0 - 1.0, 0, 1);
        }",
    );
    let mut graphics = Graphics::new(&pass, vertex, copy_input());
    graphics.state.blend[0] = blending_by(BlendOp::OVERLAY_EXT);
    let options = vk::PipelineColorBlendAdvancedStateCreateInfoEXT::default()
        .dst_premultiplied(true)
        .blend_overlap(Overlap::CONJOINT);
    let program = program_with(&gpu, &graphics, |parts| parts.blend.p_next = next(&options));
    render(&gpu, &pass, &program, |cmd| {
        cmd.push(&program, &layers);
        cmd.draw_instances(0..3, 0..4);
    });
    let how = vk::ColorBlendAdvancedEXT::default()
        .advanced_blend_op(BlendOp::OVERLAY_EXT)
        .dst_premultiplied(true)
        .blend_overlap(Overlap::CONJOINT);
    let mut expected = widened(background);
    for layer in layers {
        expected = oracle::blend(&how, widened(layer), expected).unwrap();
    }
    for (pixel, got) in pixels(SIZE).zip(floats(&gpu, &pass)) {
        assert_close(got, expected.into(), TOLERANCE, pixel);
    }
}

#[test]
fn colours_that_sum_to_one_mix_to_white_though_the_target_is_rounded() {
    let gpu = testing("VK_EXT_blend_operation_advanced").gpu();
    let mut pass = colour_pass(&gpu, vk::Format::R8G8B8A8_UNORM);
    // Three quarters is stored as 191, which is a little less.
    pass.clear_color = Some([0.75, 0.74, 0.5, 1.0]);
    let mut graphics = full_screen(&pass, "void main() { result = vec4(0.25, 0.25, 0.5, 1); }");
    graphics.state.blend[0] = blending_by(BlendOp::HARDMIX_EXT);
    draw(&gpu, &graphics, 3);
    for pixel in gpu.read::<[u8; 4]>(pass.colors[0]) {
        assert_eq!(pixel, [255, 0, 255, 255]);
    }
}
