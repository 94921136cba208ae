//! Blending, against the tables of the specification's Framebuffer chapter.

use ash::vk::{self, BlendFactor as Factor, BlendOp};
use glam::DVec4;
use scoria_tests::{Feature, Gpu, Graphics, ImageDesc, Pass, RGBA8, Resource, blend, glsl};

use crate::support::{
    assert_close, assert_pixels, draw, full_screen, gpu, random_texels, srgb_to_linear, unorm,
};

const SIZE: [u32; 2] = [19, 9];
const CONSTANTS: [f32; 4] = [0.1, 0.4, 0.7, 0.9];

fn factor(factor: Factor, source: DVec4, target: DVec4) -> DVec4 {
    let constants = DVec4::from(CONSTANTS.map(f64::from));
    match factor {
        Factor::ZERO => DVec4::ZERO,
        Factor::ONE => DVec4::ONE,
        Factor::SRC_COLOR => source,
        Factor::ONE_MINUS_SRC_COLOR => 1.0 - source,
        Factor::DST_COLOR => target,
        Factor::ONE_MINUS_DST_COLOR => 1.0 - target,
        Factor::SRC_ALPHA => DVec4::splat(source.w),
        Factor::ONE_MINUS_SRC_ALPHA => DVec4::splat(1.0 - source.w),
        Factor::DST_ALPHA => DVec4::splat(target.w),
        Factor::ONE_MINUS_DST_ALPHA => DVec4::splat(1.0 - target.w),
        Factor::CONSTANT_COLOR => constants,
        Factor::ONE_MINUS_CONSTANT_COLOR => 1.0 - constants,
        Factor::CONSTANT_ALPHA => DVec4::splat(constants.w),
        Factor::ONE_MINUS_CONSTANT_ALPHA => DVec4::splat(1.0 - constants.w),
        Factor::SRC_ALPHA_SATURATE => DVec4::splat(source.w.min(1.0 - target.w)).with_w(1.0),
        _ => unreachable!(),
    }
}

fn equation(
    [source_factor, target_factor]: [Factor; 2],
    op: BlendOp,
    source: DVec4,
    target: DVec4,
) -> DVec4 {
    let new = source * factor(source_factor, source, target);
    let old = target * factor(target_factor, source, target);
    let result = match op {
        BlendOp::ADD => new + old,
        BlendOp::SUBTRACT => new - old,
        BlendOp::REVERSE_SUBTRACT => old - new,
        BlendOp::MIN => source.min(target),
        BlendOp::MAX => source.max(target),
        _ => unreachable!(),
    };
    result.clamp(DVec4::ZERO, DVec4::ONE)
}

/// The texels of one pixel.
struct Blended {
    source: [u8; 4],
    target: [u8; 4],
    got: [u8; 4],
}

/// Blends random colours onto random colours.
fn blend_random(
    gpu: &Gpu,
    format: vk::Format,
    state: vk::PipelineColorBlendAttachmentState,
) -> Vec<Blended> {
    let shader =
        "layout(binding = 0) uniform sampler2D image; void main() { result = texture(image, uv); }";
    let [sources, targets] = [1, 2].map(|seed| random_texels(SIZE[0] * SIZE[1], seed));
    gpu.scope(|| {
        let source = gpu.texture(ImageDesc::texture(RGBA8, SIZE), &sources);
        let target = gpu.attachment(format, SIZE);
        gpu.upload(target, 0, &targets);
        let pass = Pass {
            clear_color: None,
            ..Pass::new(&[target], None)
        };
        let mut graphics = full_screen(&pass, shader);
        let texture = Resource::Texture(source, gpu.sampler(&Default::default()));
        graphics.sets = vec![gpu.descriptors(&[texture])];
        graphics.state.blend[0] = state;
        graphics.state.blend_constants = CONSTANTS;
        draw(gpu, &graphics, 3);
        let blended = |(pixel, got)| Blended {
            source: sources[pixel],
            target: targets[pixel],
            got,
        };
        gpu.read(target)
            .into_iter()
            .enumerate()
            .map(blended)
            .collect()
    })
}

#[test]
fn every_factor_and_operation() {
    let gpu = gpu(&[]);
    // Each factor takes each of the four places three times, with three different operations.
    for case in 0..45 {
        let nth_factor = |shift| Factor::from_raw((case + shift) % 15);
        let nth_op = |shift| BlendOp::from_raw((case + case / 15 * 2 + shift) % 5);
        let color = [0, 7].map(nth_factor);
        let alpha = [4, 11].map(nth_factor);
        let color_op = nth_op(0);
        let alpha_op = nth_op(2);
        let state = blend(color[0], color_op, color[1]);
        let state = state
            .src_alpha_blend_factor(alpha[0])
            .dst_alpha_blend_factor(alpha[1])
            .alpha_blend_op(alpha_op);
        for Blended {
            source,
            target,
            got,
        } in blend_random(&gpu, RGBA8, state)
        {
            let from = unorm(source).into();
            let onto = unorm(target).into();
            let expected = equation(color, color_op, from, onto)
                .with_w(equation(alpha, alpha_op, from, onto).w);
            assert_close(
                got.map(f32::from),
                (expected * 255.0).into(),
                2.0,
                (state, source, target),
            );
        }
    }
}

#[test]
fn srgb_blends_in_linear_light() {
    let factors = [Factor::SRC_ALPHA, Factor::ONE_MINUS_SRC_ALPHA];
    let linear = |texel: [u8; 4]| {
        DVec4::from(unorm(texel))
            .map(srgb_to_linear)
            .with_w(unorm(texel)[3])
    };
    let state = blend(factors[0], BlendOp::ADD, factors[1]);
    let pixels = blend_random(&gpu(&[]), vk::Format::R8G8B8A8_SRGB, state);
    for Blended {
        source,
        target,
        got,
    } in pixels
    {
        let expected = equation(factors, BlendOp::ADD, unorm(source).into(), linear(target));
        // The brightest step of sRGB is 0.009.
        assert_close(
            linear(got).as_vec4().into(),
            expected.into(),
            0.009,
            (source, target),
        );
    }
}

#[test]
fn the_write_mask_keeps_channels() {
    let mask = vk::ColorComponentFlags::R | vk::ColorComponentFlags::A;
    let state = vk::PipelineColorBlendAttachmentState::default().color_write_mask(mask);
    let pixels = blend_random(&gpu(&[]), vk::Format::B8G8R8A8_UNORM, state);
    for Blended {
        source,
        target,
        got,
    } in pixels
    {
        assert_eq!(got, [target[0], target[1], source[0], source[3]]);
    }
}

#[test]
fn attachments_blend_independently_and_only_fixed_point_clamps() {
    let gpu = gpu(&[Feature::IndependentBlend]);
    let targets =
        [vk::Format::R8_UNORM, vk::Format::R16_SFLOAT].map(|format| gpu.attachment(format, SIZE));
    let pass = Pass {
        clear_color: Some([0.2; 4]),
        ..Pass::new(&targets, None)
    };
    let shader =
        "layout(location = 1) out vec4 second; void main() { result = vec4(3); second = vec4(3); }";
    let mut graphics = full_screen(&pass, shader);
    graphics.state.blend = vec![
        blend(Factor::DST_COLOR, BlendOp::ADD, Factor::ONE),
        blend(Factor::ONE, BlendOp::REVERSE_SUBTRACT, Factor::ZERO),
    ];
    draw(&gpu, &graphics, 3);
    assert_pixels(&gpu.read::<u8>(targets[0]), SIZE, |_, _| 102);
    // -3 as a half float.
    assert_pixels(&gpu.read::<u16>(targets[1]), SIZE, |_, _| 0xc200);
}

/// Each triangle subtracts what it finds from its own value, so one that arrives out of turn changes the result.
#[test]
fn primitives_blend_in_the_order_drawn() {
    const TRIANGLES: u32 = 3000;
    let gpu = gpu(&[]);
    let pass = Pass::new(&[gpu.attachment(vk::Format::R32_SFLOAT, [70, 70])], None);
    let vertex = "layout(location = 0) flat out float number;
        void main() {
            number = gl_VertexIndex / 3 * (gl_VertexIndex / 3) % 61;
            gl_Position = vec4(vec2(gl_VertexIndex % 3 == 1, gl_VertexIndex % 3 == 2) * 4.0 - 1.0, 0, 1);
        }";
    let fragment =
        "layout(location = 0) flat in float number; layout(location = 0) out vec4 result;
        void main() { result = vec4(number); }";
    let mut graphics = Graphics::new(&pass, glsl::vertex(vertex), glsl::fragment(fragment));
    graphics.state.blend[0] = blend(Factor::ONE, BlendOp::SUBTRACT, Factor::ONE);
    draw(&gpu, &graphics, 3 * TRIANGLES);
    let expected =
        (0..TRIANGLES).fold(0.0, |before, number| (number * number % 61) as f32 - before);
    assert_pixels(&gpu.read::<f32>(pass.colors[0]), [70, 70], |_, _| expected);
}
