//! The depth and stencil tests.

use ash::vk::{self, CompareOp, Format, StencilOp};
use scoria_tests::{Feature, Gpu, Graphics, Pass, RGBA8, StateSource, glsl};

use crate::support::{assert_close, assert_pixels, draw, full_screen, gpu, pixels};

const SIZE: [u32; 2] = [80, 72];

fn compare<T: PartialOrd>(op: CompareOp, reference: T, stored: T) -> bool {
    match op {
        CompareOp::NEVER => false,
        CompareOp::LESS => reference < stored,
        CompareOp::EQUAL => reference == stored,
        CompareOp::LESS_OR_EQUAL => reference <= stored,
        CompareOp::GREATER => reference > stored,
        CompareOp::NOT_EQUAL => reference != stored,
        CompareOp::GREATER_OR_EQUAL => reference >= stored,
        _ => true,
    }
}

/// A white full-screen triangle whose depth is `expression` of `uv`.
fn at_depth(pass: &Pass, expression: &str) -> Graphics {
    let mut graphics = full_screen(pass, "void main() { result = vec4(1); }");
    graphics.vertex = glsl::vertex(&format!(
        "layout(location = 0) out vec2 uv;
        void main() {{
            uv = vec2(gl_VertexIndex & 1, gl_VertexIndex >> 1) * 2.0;
            gl_Position = vec4(uv * 2.0 - 1.0, {expression}, 1.0);
        }}"
    ));
    graphics
}

fn pass(gpu: &Gpu, format: Format) -> Pass {
    Pass::new(
        &[gpu.attachment(RGBA8, SIZE)],
        Some(gpu.attachment(format, SIZE)),
    )
}

/// The same pass, starting from the depth and stencil values that are there.
fn keeping_depth(pass: &Pass) -> Pass {
    Pass {
        clear_depth_stencil: None,
        ..pass.clone()
    }
}

fn assert_drawn(gpu: &Gpu, pass: &Pass, is_drawn: impl Fn(u32, u32) -> bool) {
    assert_pixels(&gpu.read::<u32>(pass.colors[0]), SIZE, |x, y| {
        if is_drawn(x, y) { !0 } else { 0 }
    });
}

#[test]
fn every_depth_comparison_on_every_format() {
    let gpu = gpu(&[]);
    let stored = |x: u32, y: u32| [0.25, 0.375, 0.75][((x / 9 + y / 24) % 3) as usize];
    for format in [
        Format::D16_UNORM,
        Format::X8_D24_UNORM_PACK32,
        Format::D32_SFLOAT,
    ] {
        let pass = pass(&gpu, format);
        let stripes = "void main() {
            ivec2 cell = ivec2(gl_FragCoord.xy) / ivec2(9, 24);
            gl_FragDepth = float[](0.25, 0.375, 0.75)[(cell.x + cell.y) % 3];
            result = vec4(0);
        }";
        for op in (0..8).map(CompareOp::from_raw) {
            println!("{format:?} {op:?}");
            draw(&gpu, &full_screen(&pass, stripes), 3);
            let mut graphics = at_depth(&keeping_depth(&pass), "0.375");
            graphics.state.depth_test = Some(op);
            graphics.state.depth_write = op.as_raw() % 2 == 1;
            draw(&gpu, &graphics, 3);
            assert_drawn(&gpu, &pass, |x, y| compare(op, 0.375, stored(x, y)));
            for ((x, y), got) in pixels(SIZE).zip(gpu.read_depth(pass.depth.unwrap())) {
                let is_written = graphics.state.depth_write && compare(op, 0.375, stored(x, y));
                let expected = if is_written { 0.375 } else { stored(x, y) };
                assert_close([got as f32], [expected], 1.0 / 65535.0, (x, y));
            }
        }
    }
}

#[test]
fn crossing_planes_hide_each_other_in_either_order() {
    let gpu = gpu(&[]);
    let pass = pass(&gpu, Format::D32_SFLOAT);
    let mut black = at_depth(&pass, "0.1 + 0.4 * uv.y");
    black.fragment = full_screen(&pass, "void main() { result = vec4(0); }").fragment;
    let programs = [
        gpu.program(&at_depth(&pass, "0.1 + 0.4 * uv.x")),
        gpu.program(&black),
    ];
    for order in [[0, 1], [1, 0]] {
        gpu.run(|cmd| {
            cmd.render(&pass, || {
                for index in order {
                    cmd.bind(&programs[index]);
                    cmd.draw(0..3);
                }
            });
        });
        // White is nearer where `uv.x < uv.y` at the pixel's centre.
        assert_drawn(&gpu, &pass, |x, y| {
            (2 * x + 1) * SIZE[1] < (2 * y + 1) * SIZE[0]
        });
    }
}

#[test]
fn a_discarded_fragment_writes_depth_only_with_early_tests() {
    let gpu = gpu(&[]);
    let pass = pass(&gpu, Format::D32_SFLOAT);
    for (layout, discarded_depth) in [("", 1.0), ("layout(early_fragment_tests) in;", 0.0)] {
        let shader = format!(
            "{layout} void main() {{ if (gl_FragCoord.x > 33.0) discard; result = vec4(1); }}"
        );
        draw(&gpu, &full_screen(&pass, &shader), 3);
        assert_drawn(&gpu, &pass, |x, _| x < 33);
        assert_pixels(&gpu.read::<f32>(pass.depth.unwrap()), SIZE, |x, _| {
            if x < 33 { 0.0 } else { discarded_depth }
        });
    }
}

#[test]
fn depth_is_clipped_or_clamped_to_the_viewport_range() {
    let gpu = gpu(&[
        Feature::DepthClamp,
        Feature::DepthClipEnable,
        Feature::DynamicDepthClamp,
        Feature::DynamicDepthClip,
    ]);
    let pass = pass(&gpu, Format::D32_SFLOAT);
    for source in [StateSource::Pipeline, StateSource::Dynamic] {
        for (clamp, clip) in [
            (false, None),
            (true, None),
            (true, Some(true)),
            (false, Some(false)),
        ] {
            let mut graphics = at_depth(&pass, "2.0 * uv.x - 0.5");
            graphics.source = source;
            graphics.state.viewport = graphics.state.viewport.min_depth(0.625).max_depth(0.375);
            graphics.state.raster.depth_clamp = clamp;
            graphics.state.raster.depth_clip = clip;
            draw(&gpu, &graphics, 3);
            for ((x, y), got) in pixels(SIZE).zip(gpu.read::<f32>(pass.depth.unwrap())) {
                let z = (f64::from(x) + 0.5) / 40.0 - 0.5;
                let is_clipped = clip.unwrap_or(!clamp) && !(0.0..=1.0).contains(&z);
                let z = if clamp { z.clamp(0.0, 1.0) } else { z };
                let expected = if is_clipped { 1.0 } else { 0.625 - 0.25 * z };
                assert_close([got], [expected], 1e-5, (source, clamp, clip, x, y));
            }
        }
    }
}

fn apply(op: StencilOp, value: u8, reference: u8) -> u8 {
    match op {
        StencilOp::KEEP => value,
        StencilOp::ZERO => 0,
        StencilOp::REPLACE => reference,
        StencilOp::INCREMENT_AND_CLAMP => value.saturating_add(1),
        StencilOp::DECREMENT_AND_CLAMP => value.saturating_sub(1),
        StencilOp::INVERT => !value,
        StencilOp::INCREMENT_AND_WRAP => value.wrapping_add(1),
        _ => value.wrapping_sub(1),
    }
}

#[test]
fn every_stencil_comparison_and_operation_on_both_faces() {
    let gpu = gpu(&[]);
    let mut random = fastrand::Rng::with_seed(1);
    let stored = |x: u32, y: u32| (y * 7 + x % 8) as u8;
    let values = gpu.buffer(&Vec::from_iter(pixels(SIZE).map(|(x, y)| stored(x, y))));
    let formats = [
        Format::D16_UNORM_S8_UINT,
        Format::D24_UNORM_S8_UINT,
        Format::D32_SFLOAT_S8_UINT,
    ];
    for case in 0..32 {
        let pass = pass(&gpu, formats[case as usize % 3]);
        let image = pass.depth.unwrap();
        let mut region = image.desc.copy_region(0);
        region.image_subresource.aspect_mask = vk::ImageAspectFlags::STENCIL;
        let clearing = Pass {
            clear_depth_stencil: Some((0.25, 0)),
            ..pass.clone()
        };
        gpu.run(|cmd| {
            cmd.render(&clearing, || {});
            cmd.copy_to_image(values, image, region);
        });
        let faces = [0, 3].map(|shift| vk::StencilOpState {
            compare_op: CompareOp::from_raw((case + shift) % 8),
            fail_op: StencilOp::from_raw(random.i32(0..8)),
            pass_op: StencilOp::from_raw((case / 2 + shift) % 8),
            depth_fail_op: StencilOp::from_raw(random.i32(0..8)),
            compare_mask: random.u32(..256) | random.u32(..256),
            write_mask: if random.bool() { !0 } else { random.u32(..256) },
            reference: random.u32(..256),
        });
        // The depth test passes in the left half. The triangle is clockwise on the screen.
        let mut graphics = at_depth(&keeping_depth(&pass), "uv.x / 2.0");
        let is_front = case / 8 % 2 == 0;
        graphics.state.raster.front_face = if is_front {
            vk::FrontFace::CLOCKWISE
        } else {
            vk::FrontFace::COUNTER_CLOCKWISE
        };
        graphics.state.stencil = Some(faces);
        graphics.source = if case % 3 == 0 {
            StateSource::Dynamic
        } else {
            StateSource::Pipeline
        };
        draw(&gpu, &graphics, 3);

        let [front, back] = faces;
        let face = if is_front { front } else { back };
        println!("{:?} {face:?}", image.desc.format);
        let [reference, compare_mask, write_mask] =
            [face.reference, face.compare_mask, face.write_mask].map(|word| word as u8);
        let passes = |x, y| {
            compare(
                face.compare_op,
                reference & compare_mask,
                stored(x, y) & compare_mask,
            )
        };
        assert_drawn(&gpu, &pass, |x, y| passes(x, y) && x < 40);
        assert_pixels(&gpu.read_stencil(image), SIZE, |x, y| {
            let op = match (passes(x, y), x < 40) {
                (false, _) => face.fail_op,
                (true, false) => face.depth_fail_op,
                (true, true) => face.pass_op,
            };
            let old = stored(x, y);
            (apply(op, old, reference) & write_mask) | (old & !write_mask)
        });
    }
}
