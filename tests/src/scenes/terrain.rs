//! A landscape that is tessellated more finely near the eye.

use ash::vk;
use glam::Vec3;

use super::meshes::{color_pass, lit_fragment};
use super::{Scale, Workload, pattern_texture};
use crate::mesh::camera;
use crate::{Gpu, Graphics, glsl};

const VERTEX: &str = "
    layout(constant_id = 0) const int cells = 1;
    layout(location = 0) out vec2 ground;
    void main() {
        ivec2 cell = ivec2(gl_VertexIndex / 4 % cells, gl_VertexIndex / 4 / cells);
        ground = vec2(cell + ivec2(gl_VertexIndex & 1, gl_VertexIndex >> 1 & 1)) / cells * 16.0 - vec2(8.0, 12.0);
    }";

const CONTROL: &str = "
    layout(vertices = 4) out;
    layout(location = 0) in vec2 ground[];
    layout(location = 0) out vec2 corner[];
    float level(int a, int b) { return min(100.0 / distance((ground[a] + ground[b]) / 2.0, vec2(0.0, 5.0)), 32.0); }
    void main() {
        corner[gl_InvocationID] = ground[gl_InvocationID];
        if (gl_InvocationID == 0) {
            gl_TessLevelOuter = float[](level(0, 2), level(0, 1), level(1, 3), level(2, 3));
            gl_TessLevelInner = float[](level(0, 3), level(0, 3));
        }
    }";

const EVALUATION: &str = "
    layout(quads, fractional_even_spacing) in;
    layout(push_constant) uniform View { mat4 camera; };
    layout(location = 0) in vec2 corner[];
    layout(location = 0) out Surface { vec3 position, normal; vec2 uv; } surface;
    void main() {
        vec2 place = mix(mix(corner[0], corner[1], gl_TessCoord.x), mix(corner[2], corner[3], gl_TessCoord.x), gl_TessCoord.y);
        // The height and its two slopes.
        vec3 land = vec3(-0.6, 0.0, 0.0);
        vec2 wave = vec2(0.7, 0.4);
        for (int octave = 0; octave < 4; octave++, wave = mat2(1.2, 1.3, -1.3, 1.2) * wave) {
            float phase = dot(place, wave);
            land += vec3(sin(phase), cos(phase) * wave) * 0.2 / dot(wave, wave);
        }
        surface.position = vec3(place.x, land.x, place.y);
        surface.normal = vec3(-land.y, 1.0, -land.z);
        surface.uv = place / 8.0;
        gl_Position = camera * vec4(surface.position, 1.0);
    }";

const MATERIAL: &str = "
    layout(binding = 0) uniform sampler2D paint;
    vec3 albedo() { return texture(paint, surface.uv).rgb; }
    float sunlight() { return 1.0; }";

pub fn tessellated(gpu: &Gpu, scale: Scale) -> Workload {
    let pass = color_pass(gpu, scale, 1);
    let cells = scale.side(32);
    let mut graphics = Graphics::new(&pass, glsl::vertex(VERTEX), lit_fragment(MATERIAL));
    graphics.tessellation = Some((glsl::tessellation(CONTROL, EVALUATION), 4));
    graphics.state.topology = vk::PrimitiveTopology::PATCH_LIST;
    graphics.constants = vec![cells];
    graphics.sets = vec![gpu.descriptors(&[pattern_texture(gpu, 512)])];
    let program = gpu.program(&graphics);
    let view = camera(Vec3::new(0.0, 2.5, 4.8), Vec3::NEG_Z * 2.0, scale.size());
    Workload::drawing_to(pass.colors[0], move |cmd| {
        cmd.render(&pass, || {
            cmd.bind(&program);
            cmd.push(&program, &view);
            // A draw for each row, because lavapipe draws wrongly when one draw makes very many vertices.
            for row in 0..cells {
                cmd.draw(4 * cells * row..4 * cells * (row + 1));
            }
        });
    })
}
