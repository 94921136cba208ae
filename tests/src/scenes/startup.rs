//! Scenes whose every frame starts from shaders that no driver has seen.

use super::meshes::{DEPTH, draw, lit_fragment, lit_vertex, mesh_graphics, view};
use super::{Scale, Workload, pattern_texture, time};
use crate::mesh::Mesh;
use crate::{Gpu, Pass, RGBA8};

/// `statements` may change `vec3 colour`.
fn new_pipeline_each_frame(gpu: &Gpu, side: u32, statements: String) -> Workload {
    let size = [side; 2];
    let target = gpu.attachment(RGBA8, size);
    let depth = gpu.attachment(DEPTH, size);
    let pass = Pass::new(&[target], Some(depth));
    let mesh = Mesh::knot(gpu, 8, 64);
    let set = gpu.descriptors(&[pattern_texture(gpu, 256)]);
    let frames = std::cell::Cell::new(0.0_f32);
    let frame = move |gpu: &Gpu| {
        // A new constant in each shader defeats every cache, and is too small to show in the picture.
        frames.set(frames.get() + 1.0);
        let nudge = frames.get() / 1e7;
        let material = format!(
            "layout(binding = 0) uniform sampler2D paint;
            vec3 albedo() {{ vec3 colour = texture(paint, surface.uv).rgb + {nudge:e}; {statements} return colour; }}
            float sunlight() {{ return 1.0; }}"
        );
        let mut graphics = mesh_graphics(&pass, lit_vertex(nudge), Some(lit_fragment(&material)));
        graphics.sets = vec![set];
        let compile_and_draw = || {
            let program = gpu.program(&graphics);
            gpu.run(|cmd| cmd.render(&pass, || draw(cmd, &program, &view(size), &[mesh])));
        };
        gpu.scope(|| time(compile_and_draw))
    };
    Workload {
        frame: Box::new(frame),
        picture: Box::new(move |gpu| gpu.picture(target)),
    }
}

/// The picture is small so that the time is that of compiling, not of filling.
pub fn first_pixels(gpu: &Gpu, scale: Scale) -> Workload {
    new_pipeline_each_frame(gpu, scale.side(256), String::new())
}

/// A loop or a branch that changes `colour` a little.
fn statement(index: u32) -> String {
    let level = (index as f32 * 0.618).fract();
    match index % 4 {
        0 => format!(
            "for (float k = 0.0; k < surface.uv.x * 2.0; k++) colour += 0.002 * (colour.gbr - {level:e});"
        ),
        1 => format!(
            "if (surface.normal.x > {level:e}) colour *= 0.999; else colour += 0.001 * sin(colour.brg);"
        ),
        2 => format!(
            "if (surface.uv.x > {level:e}) colour = mix(colour, abs(normalize(colour + 0.1)), 0.002);"
        ),
        _ => format!(
            "if (surface.position.y < {level:e}) colour += 0.001 * exp(-dot(colour, colour));"
        ),
    }
}

pub fn long_shader(gpu: &Gpu, scale: Scale) -> Workload {
    let statements = (0..scale.count(200)).map(statement).collect();
    new_pipeline_each_frame(gpu, scale.side(64), statements)
}
