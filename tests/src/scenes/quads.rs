//! Many small sprites, as a user interface or a particle system draws them.

use ash::vk;

use super::{Scale, Workload, blend_over, pattern_texture};
use crate::{Gpu, Graphics, Pass, RGBA8, VertexBinding, glsl};

const VERTEX: &str = "
    layout(push_constant) uniform Draw { vec4 opacity; };
    layout(location = 0) in vec2 position;
    layout(location = 1) in vec2 corner;
    layout(location = 2) in vec3 tint;
    layout(location = 0) out vec2 uv;
    layout(location = 1) out vec4 color;
    void main() {
        uv = corner;
        color = vec4(tint, 1.0) * opacity;
        gl_Position = vec4(position, 0.0, 1.0);
    }";

const FRAGMENT: &str = "
    layout(binding = 0) uniform sampler2D atlas;
    layout(location = 0) in vec2 uv;
    layout(location = 1) in vec4 color;
    layout(location = 0) out vec4 result;
    void main() { result = color * texture(atlas, uv); }";

/// Four vertices for each quad, with the three attributes of `VERTEX`.
fn scattered_quads(quads: u32, [width, height]: [u32; 2]) -> Vec<[f32; 7]> {
    let mut random = fastrand::Rng::with_seed(1);
    let mut vertices = Vec::new();
    for _ in 0..quads {
        // Whole pixels, so that drivers with different sub-pixel precision draw the same picture.
        let side = random.u32(6..=16);
        let left = random.u32(..=width - side) as f32;
        let top = random.u32(..=height - side) as f32;
        let side = side as f32;
        let [u, v, red, green, blue] = std::array::from_fn(|_| random.f32());
        for [dx, dy] in [[0.0, 0.0], [side, 0.0], [0.0, side], [side, side]] {
            let x = (left + dx) / width as f32 * 2.0 - 1.0;
            let y = (top + dy) / height as f32 * 2.0 - 1.0;
            vertices.push([x, y, u + dx / 256.0, v + dy / 256.0, red, green, blue]);
        }
    }
    vertices
}

pub fn sprites(gpu: &Gpu, scale: Scale, draw_each: bool) -> Workload {
    let quads = scale.count(30_000);
    let vertices = scattered_quads(quads, scale.size());
    let indices: Vec<u32> = (0..quads)
        .flat_map(|quad| [0, 1, 2, 2, 1, 3].map(|corner| 4 * quad + corner))
        .collect();
    let vertices = gpu.buffer(&vertices);
    let indices = gpu.buffer(&indices);

    let pass = Pass::new(&[gpu.attachment(RGBA8, scale.size())], None);
    let mut graphics = Graphics::new(&pass, glsl::vertex(VERTEX), glsl::fragment(FRAGMENT));
    graphics.sets = vec![gpu.descriptors(&[pattern_texture(gpu, 256)])];
    graphics.state.vertex_bindings = vec![VertexBinding::floats(&[2, 2, 3])];
    graphics.state.blend[0] = blend_over(vk::BlendFactor::ONE);
    let program = gpu.program(&graphics);

    let quads_a_draw = if draw_each { 1 } else { quads };
    Workload::drawing_to(pass.colors[0], move |cmd| {
        cmd.render(&pass, || {
            cmd.bind(&program);
            cmd.vertex_buffers(&[vertices]);
            cmd.index_buffer(indices, vk::IndexType::UINT32);
            for first in (0..quads).step_by(quads_a_draw as usize) {
                let opacity = 0.9 - 0.05 * (first % 8) as f32;
                cmd.push(&program, &[opacity; 4]);
                cmd.draw_indexed(6 * first..6 * (first + quads_a_draw), 0);
            }
        });
    })
}
