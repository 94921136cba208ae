//! The `SCORIA_*` variables.

use ash::vk::{self, PolygonMode};
use scoria_tests::{Bias, Feature, Gpu, Graphics, Pass, RGBA8, Recorder, StateSource, glsl};

use crate::support::{draw, full_screen, gpu, in_child};

fn triangle(gpu: &Gpu) -> Graphics {
    let pass = Pass::new(
        &[gpu.attachment(RGBA8, [64, 64])],
        Some(gpu.attachment(vk::Format::D32_SFLOAT, [64, 64])),
    );
    let mut graphics = full_screen(&pass, "void main() { result = vec4(1); }");
    graphics.vertex = glsl::vertex(
        "layout(location = 0) out vec2 uv;
        void main() {
            uv = vec2[](vec2(-0.8, -0.7), vec2(0.9, -0.4), vec2(0.1, 0.8))[gl_VertexIndex];
            gl_Position = vec4(uv, 0.5 + uv.x / 4.0, 1.0);
            gl_PointSize = 1.0;
        }",
    );
    graphics
}

#[test]
fn the_polygon_mode_override_replaces_only_fill() {
    let body = || {
        let (forced, other) = match std::env::var("SCORIA_POLYGON_MODE").unwrap().as_str() {
            "line" => (PolygonMode::LINE, PolygonMode::POINT),
            _ => (PolygonMode::POINT, PolygonMode::LINE),
        };
        let picture = |features: &[Feature], source, mode| {
            let gpu = gpu(features);
            let mut graphics = Graphics {
                source,
                ..triangle(&gpu)
            };
            graphics.state.raster.polygon_mode = mode;
            draw(&gpu, &graphics, 3);
            gpu.picture(graphics.pass.colors[0])
        };
        let features = [
            Feature::FillModeNonSolid,
            Feature::DynamicPolygonMode,
            Feature::ShaderObject,
        ];
        let wanted = picture(&features, StateSource::Pipeline, forced);
        assert!(wanted.pixels.contains(&[255; 4]) && wanted.at(32, 28) == [0; 4]);
        // An unmodified application has not enabled the feature for other modes.
        assert!(picture(&[], StateSource::Pipeline, PolygonMode::FILL) == wanted);
        for source in StateSource::ALL {
            assert!(
                picture(&features, source, PolygonMode::FILL) == wanted,
                "{source:?}"
            );
            assert!(picture(&features, source, other) != wanted, "{source:?}");
        }
    };
    for mode in ["line", "point"] {
        in_child(&[("SCORIA_POLYGON_MODE", mode)], body);
    }
}

const MARK: &str = "the first draw is done";

/// Draws plainly, prints [`MARK`], and draws with each polygon mode and several biases.
fn draw_with_changing_state(source: StateSource) {
    let gpu = gpu(&[
        Feature::FillModeNonSolid,
        Feature::FillRectangle,
        Feature::DynamicPolygonMode,
        Feature::DepthBiasClamp,
        Feature::ShaderObject,
    ]);
    let graphics = Graphics {
        source,
        ..triangle(&gpu)
    };
    let program = gpu.program(&graphics);
    let draw_each = |cmd: &Recorder, modes: &[PolygonMode], biases: &[Option<Bias>]| {
        let mut state = graphics.state.clone();
        for &mode in modes {
            for &bias in biases {
                state.raster.polygon_mode = mode;
                state.raster.bias = bias;
                cmd.set(vk::DynamicState::POLYGON_MODE_EXT, &state);
                cmd.set(vk::DynamicState::DEPTH_BIAS_ENABLE, &state);
                cmd.set(vk::DynamicState::DEPTH_BIAS, &state);
                cmd.draw(0..3);
            }
        }
    };
    let submit = |modes: &[PolygonMode], biases: &[Option<Bias>]| {
        gpu.run(|cmd| {
            cmd.bind(&program);
            cmd.render(&graphics.pass, || draw_each(cmd, modes, biases));
        });
    };
    submit(&[PolygonMode::FILL], &[None]);
    eprintln!("{MARK}");
    let bias = |constant, slope, clamp| Bias {
        constant,
        slope,
        clamp,
        ..Bias::default()
    };
    let modes = [
        PolygonMode::LINE,
        PolygonMode::POINT,
        PolygonMode::FILL_RECTANGLE_NV,
        PolygonMode::FILL,
    ];
    let biases = [
        None,
        Some(bias(-100.0, 0.0, 0.0)),
        Some(bias(0.0, -2.0, -0.01)),
        Some(bias(5.0, 1.0, 0.25)),
    ];
    submit(&modes, &biases);
}

#[test]
fn changing_the_polygon_mode_or_the_bias_compiles_nothing() {
    let body = || match std::env::var("SOURCE").unwrap().as_str() {
        "pipeline" => draw_with_changing_state(StateSource::Dynamic),
        _ => draw_with_changing_state(StateSource::ShaderObjects),
    };
    for source in ["pipeline", "shader objects"] {
        let variables = [
            ("SCORIA_LOG", "debug"),
            ("SCORIA_TIER", "auto"),
            ("SOURCE", source),
        ];
        let log = in_child(&variables, body);
        let compiled = |log: &str| {
            log.lines()
                .filter(|line| line.starts_with("scoria: compiled "))
                .count()
        };
        let (before, after) = log.split_once(MARK).unwrap();
        assert!(
            compiled(before) > 0,
            "the log shows no compilation at all:\n{log}"
        );
        assert_eq!(compiled(after), 0, "with {source}:\n{after}");
    }
}

#[test]
fn settings_are_read_as_people_type_them() {
    let body = || {
        for _ in 0..2 {
            drop(gpu(&[]));
        }
    };
    let typed = [
        ("SCORIA_LOG", " 'Info'\r"),
        ("SCORIA_BACKEND", "\"PORTABLE\" "),
        ("SCORIA_THREADS", "\t3\r\n"),
        ("SCORIA_TIMEOUT", ""),
        ("SCORIA_CAPTURE", " \"\" "),
    ];
    assert_eq!(
        in_child(&typed, body),
        "scoria: portable back end, 3 threads\n".repeat(2)
    );
    let wrong = [
        ("SCORIA_THREADS", "0", "a number from 1 to 256"),
        ("SCORIA_VALIDATE", "yes", "one of off, warn, strict"),
        ("SCORIA_TIMEOUT", "-1", "a positive number of seconds"),
    ];
    for (name, value, valid) in wrong {
        assert_eq!(
            in_child(&[(name, value)], body),
            format!("scoria: {name}={value} is ignored; it must be {valid}\n")
        );
    }
}
