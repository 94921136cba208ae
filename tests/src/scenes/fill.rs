//! Scenes that are bound by work for each pixel.

use ash::vk;

use super::{Scale, Workload, blend_over, pattern_texture};
use crate::{Gpu, Graphics, Pass, RGBA8, glsl};

const LAYERS: u32 = 16;

/// A full-screen quad whose depth and colour come from push constants.
const LAYER_VERTEX: &str = "
    layout(push_constant) uniform Layer { vec3 tint; float depth; };
    layout(location = 0) out vec2 uv;
    layout(location = 1) out vec3 color;
    void main() {
        uv = vec2(gl_VertexIndex & 1, gl_VertexIndex >> 1);
        color = tint * (0.6 + 0.4 * uv.x);
        gl_Position = vec4(uv * 2.0 - 1.0, depth + 0.02 * uv.y, 1.0);
    }";

const LAYER_INTERFACE: &str = "
    layout(location = 0) in vec2 uv;
    layout(location = 1) in vec3 color;
    layout(location = 0) out vec4 result;";

fn layer_graphics(gpu: &Gpu, scale: Scale, with_depth: bool, fragment: &str) -> Graphics {
    let depth = with_depth.then(|| gpu.attachment(vk::Format::D32_SFLOAT, scale.size()));
    let pass = Pass {
        keep_all: false,
        ..Pass::new(&[gpu.attachment(RGBA8, scale.size())], depth)
    };
    let fragment = glsl::fragment(&format!("{LAYER_INTERFACE}{fragment}"));
    let mut graphics = Graphics::new(&pass, glsl::vertex(LAYER_VERTEX), fragment);
    graphics.state.topology = vk::PrimitiveTopology::TRIANGLE_STRIP;
    graphics
}

/// Draws the numbered layers in the order given. Layer 0 is nearest.
fn draw_layers(gpu: &Gpu, graphics: Graphics, layers: Vec<u32>) -> Workload {
    let program = gpu.program(&graphics);
    Workload::drawing_to(graphics.pass.colors[0], move |cmd| {
        cmd.render(&graphics.pass, || {
            cmd.bind(&program);
            for &layer in &layers {
                let [red, green, blue] =
                    [0.0, 2.0, 4.0].map(|phase| 0.6 + 0.4 * (layer as f32 + phase).sin());
                let depth = 0.1 + 0.05 * layer as f32;
                cmd.push(&program, &[red, green, blue, depth]);
                cmd.draw(0..4);
            }
        });
    })
}

pub fn blended_layers(gpu: &Gpu, scale: Scale) -> Workload {
    let shader = "void main() { result = vec4(color, 0.2 + 0.3 * uv.y); }";
    let mut graphics = layer_graphics(gpu, scale, false, shader);
    graphics.state.blend[0] = blend_over(vk::BlendFactor::SRC_ALPHA);
    draw_layers(gpu, graphics, (0..LAYERS).collect())
}

pub fn arithmetic(gpu: &Gpu, scale: Scale) -> Workload {
    let shader = "
        float lattice(ivec2 cell) {
            uint bits = uint(cell.x) * 0x9e3779b1u ^ uint(cell.y) * 0x85ebca6bu;
            bits = (bits ^ bits >> 15) * 0x2c1b3c6du;
            return float(bits >> 8) / 16777216.0;
        }
        // The value and its two derivatives.
        vec3 noise(vec2 place) {
            ivec2 cell = ivec2(floor(place));
            vec2 f = fract(place), weight = f * f * (3.0 - 2.0 * f), slope = 6.0 * f * (1.0 - f);
            float a = lattice(cell), b = lattice(cell + ivec2(1, 0));
            float c = lattice(cell + ivec2(0, 1)), d = lattice(cell + 1);
            float value = mix(mix(a, b, weight.x), mix(c, d, weight.x), weight.y);
            return vec3(value, slope * (vec2(b, c) - a + (a - b - c + d) * weight.yx));
        }
        void main() {
            vec2 place = uv * vec2(8.0, 4.5);
            vec3 height = vec3(0.0);
            float scale = 1.0;
            for (int octave = 0; octave < 5; octave++) {
                height += noise(place * scale) * vec3(0.5 / scale, 0.3, 0.3);
                scale *= 2.0;
            }
            vec3 normal = normalize(vec3(-height.yz, 1.0)), light = vec3(0.03);
            for (int lamp = 0; lamp < 4; lamp++) {
                vec3 to_lamp = vec3(1.0 + 2.0 * lamp, 2.25 + sin(2.0 * lamp), 2.5) - vec3(place, height.x);
                vec3 direction = normalize(to_lamp), halfway = normalize(direction + vec3(0.0, 0.0, 1.0));
                float gloss = pow(max(dot(normal, halfway), 0.0), 24.0);
                light += (color * max(dot(normal, direction), 0.0) + 0.4 * gloss) * 2.0 / dot(to_lamp, to_lamp);
            }
            result = vec4(sqrt(1.0 - exp(-light)), 1.0);
        }";
    draw_layers(gpu, layer_graphics(gpu, scale, false, shader), vec![0])
}

pub fn divergent_loop(gpu: &Gpu, scale: Scale) -> Workload {
    let shader = "
        void main() {
            vec2 c = (uv - 0.5) * vec2(3.2, 1.8) - vec2(0.7, 0.0), z = vec2(0.0);
            int steps = 0;
            for (; steps < 128; steps++) {
                z = vec2(z.x * z.x - z.y * z.y, 2.0 * z.x * z.y) + c;
                if (dot(z, z) > 4.0) break;
            }
            result = vec4(color * sqrt(steps / 128.0), 1.0);
        }";
    draw_layers(gpu, layer_graphics(gpu, scale, false, shader), vec![0])
}

pub fn trilinear(gpu: &Gpu, scale: Scale) -> Workload {
    let shader = "
        layout(binding = 0) uniform sampler2D ground;
        void main() {
            vec2 place = vec2((uv.x - 0.5) * 1.8, 1.0) / (0.25 + uv.y);
            result = 0.4 * texture(ground, place) + 0.3 * texture(ground, place.yx * 0.37)
                + 0.2 * texture(ground, place * 2.3) + 0.1 * texture(ground, place.yx * 5.1);
        }";
    let mut graphics = layer_graphics(gpu, scale, false, shader);
    graphics.sets = vec![gpu.descriptors(&[pattern_texture(gpu, 1024)])];
    draw_layers(gpu, graphics, vec![0])
}

pub fn overdraw(gpu: &Gpu, scale: Scale, nearest_first: bool) -> Workload {
    let shader = "
        void main() {
            vec3 normal = normalize(vec3(fract(uv * vec2(16.0, 9.0)) - 0.5, 0.6));
            float gloss = pow(max(dot(normal, vec3(0.28, -0.28, 0.92)), 0.0), 32.0);
            result = vec4(color * (0.2 + 0.8 * max(dot(normal, vec3(0.5, -0.5, 0.7)), 0.0)) + 0.4 * gloss, 1.0);
        }";
    let layers = if nearest_first {
        (0..LAYERS).collect()
    } else {
        (0..LAYERS).rev().collect()
    };
    draw_layers(gpu, layer_graphics(gpu, scale, true, shader), layers)
}
