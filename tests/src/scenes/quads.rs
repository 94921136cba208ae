//! Many small sprites, as a user interface or a particle system draws them.

use crate::{Gpu, Graphics, Pass, RGBA8, VertexBinding, blend, glsl};
use ash::vk;

use super::{Scale, Workload, pattern_texture};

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

pub fn sprites(gpu: &Gpu, scale: Scale, draw_each: bool) -> Workload {
    let mut random = fastrand::Rng::with_seed(1);
    let quads = scale.count(30_000);
    let mut vertices = Vec::new();
    for _ in 0..quads {
        // Whole pixels, so that drivers with different sub-pixel precision draw the same picture.
        let side = random.u32(6..=16);
        let [left, top] = scale.size().map(|size| random.u32(..=size - side) as f32);
        let side = side as f32;
        let [u, v, red, green, blue] = std::array::from_fn(|_| random.f32());
        for [dx, dy] in [[0.0, 0.0], [side, 0.0], [0.0, side], [side, side]] {
            let [x, y] = [
                (left + dx) / scale.size()[0] as f32,
                (top + dy) / scale.size()[1] as f32,
            ]
            .map(|place| place * 2.0 - 1.0);
            vertices.push([x, y, u + dx / 256.0, v + dy / 256.0, red, green, blue]);
        }
    }
    let indices: Vec<u32> = (0..quads)
        .flat_map(|quad| [0, 1, 2, 2, 1, 3].map(|corner| 4 * quad + corner))
        .collect();
    let vertices = gpu.buffer(&vertices);
    let indices = gpu.buffer(&indices);

    let pass = Pass::new(&[gpu.attachment(RGBA8, scale.size())], None);
    let mut graphics = Graphics::new(&pass, glsl::vertex(VERTEX), glsl::fragment(FRAGMENT));
    graphics.sets = vec![gpu.descriptors(&[pattern_texture(gpu, 256)])];
    graphics.state.vertex_bindings = vec![VertexBinding::floats(&[2, 2, 3])];
    graphics.state.blend[0] = blend(
        vk::BlendFactor::ONE,
        vk::BlendOp::ADD,
        vk::BlendFactor::ONE_MINUS_SRC_ALPHA,
    );
    let program = gpu.program(&graphics);

    let quads_a_draw = if draw_each { 1 } else { quads };
    Workload::drawing_to(pass.colors[0], move |cmd| {
        cmd.render(&pass, || {
            cmd.bind(&program);
            cmd.vertex_buffers(&[vertices]);
            cmd.index_buffer(indices, vk::IndexType::UINT32);
            for first in (0..quads).step_by(quads_a_draw as usize) {
                cmd.push(&program, &[0.9 - 0.05 * (first % 8) as f32; 4]);
                cmd.draw_indexed(6 * first..6 * (first + quads_a_draw), 0);
            }
        });
    })
}
