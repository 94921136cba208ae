//! A 2D interface as toolkits draw it: instanced rectangles and glyphs, with a scissor for each panel.

use ash::vk;

use super::{Scale, Workload};
use crate::{
    Gpu, Graphics, ImageDesc, Pass, RGBA8, Resource, StateSource, VertexBinding, blend, glsl,
};

const VERTEX: &str = "
    layout(push_constant) uniform Screen { vec2 screen; };
    layout(location = 0) in vec4 box;
    layout(location = 1) in vec4 tint;
    // A rectangle's corner radius, or where a glyph is in the atlas.
    layout(location = 2) in vec2 detail;
    layout(location = 0) out vec2 inside;
    layout(location = 1) flat out vec4 colour;
    layout(location = 2) flat out vec4 shape;
    void main() {
        inside = vec2(gl_VertexIndex & 1, gl_VertexIndex >> 1) * box.zw;
        colour = tint;
        shape = vec4(box.zw / 2.0, detail);
        gl_Position = vec4((box.xy + inside) / screen * 2.0 - 1.0, 0.0, 1.0);
    }";

const INTERFACE: &str = "
    layout(binding = 0) uniform sampler2D atlas;
    layout(location = 0) in vec2 inside;
    layout(location = 1) flat in vec4 colour;
    layout(location = 2) flat in vec4 shape;
    layout(location = 0) out vec4 result;";

const ROUNDED_RECTANGLE: &str = "
    void main() {
        vec2 beyond = abs(inside - shape.xy) - shape.xy + shape.z;
        float outside = length(max(beyond, 0.0)) + min(max(beyond.x, beyond.y), 0.0) - shape.z;
        result = mix(colour, vec4(0.1, 0.1, 0.1, 1.0), clamp(outside + 2.0, 0.0, 1.0)) * clamp(0.5 - outside, 0.0, 1.0);
    }";

const GLYPH: &str =
    "void main() { result = colour * texture(atlas, (shape.zw + inside) / 256.0).r; }";

const PANEL: [u32; 2] = [160, 100];
const RECTANGLES: u32 = 5;
const GLYPHS: u32 = 48;

/// The instances of one panel: its background, four buttons, and three lines of text that run past its edge.
fn panel([left, top]: [u32; 2], random: &mut fastrand::Rng) -> Vec<[f32; 10]> {
    let [left, top, shade] = [left as f32, top as f32, 0.6 + 0.3 * random.f32()];
    let mut shapes = vec![[
        left,
        top,
        PANEL[0] as f32,
        PANEL[1] as f32,
        shade,
        shade,
        0.9,
        0.95,
        12.0,
        0.0,
    ]];
    for button in (1..RECTANGLES).map(|button| button as f32) {
        shapes.push([
            left + 42.0 * button - 34.0,
            top + 70.0,
            38.0,
            22.0,
            0.2 * button,
            0.5,
            0.3,
            1.0,
            6.0,
            0.0,
        ]);
    }
    for glyph in 0..GLYPHS {
        let [x, y] = [8 + glyph % 16 * 10, 10 + glyph / 16 * 18].map(|along| along as f32);
        let [u, v] = [(); 2].map(|()| random.u32(..16) as f32 * 16.0);
        shapes.push([left + x, top + y, 9.0, 14.0, 0.0, 0.0, 0.1, 1.0, u, v]);
    }
    shapes
}

pub fn panels(gpu: &Gpu, scale: Scale) -> Workload {
    let size = scale.size();
    let mut random = fastrand::Rng::with_seed(1);
    let corners = Vec::from_iter(
        (0..scale.count(300))
            .map(|_| [0, 1].map(|axis| random.u32(..=size[axis].saturating_sub(PANEL[axis])))),
    );
    let shapes = gpu.buffer(&Vec::from_iter(
        corners
            .iter()
            .flat_map(|&corner| panel(corner, &mut random)),
    ));
    let stroke = |index: u32| {
        let [x, y] = [index % 16, index / 256 % 16].map(|along| along as f32);
        let glyph = (index / 4096 * 16 + index % 256 / 16) as f32;
        (((x * 0.9 + glyph).sin() * (y * 0.6 + 2.0 * glyph).cos() - 0.3) * 600.0) as u8
    };
    let atlas = gpu.texture(
        ImageDesc::texture(vk::Format::R8_UNORM, [256; 2]),
        &Vec::from_iter((0..1 << 16).map(stroke)),
    );
    let set = gpu.descriptors(&[Resource::Texture(atlas, gpu.clamping_sampler())]);

    let pass = Pass {
        clear_color: Some([0.2, 0.25, 0.3, 1.0]),
        ..Pass::new(&[gpu.attachment(RGBA8, size)], None)
    };
    let programs = [ROUNDED_RECTANGLE, GLYPH].map(|shader| {
        let mut graphics = Graphics::new(
            &pass,
            glsl::vertex(VERTEX),
            glsl::fragment(&format!("{INTERFACE}{shader}")),
        );
        graphics.sets = vec![set];
        graphics.source = StateSource::Dynamic;
        let state = &mut graphics.state;
        state.topology = vk::PrimitiveTopology::TRIANGLE_STRIP;
        state.vertex_bindings = vec![VertexBinding {
            rate: vk::VertexInputRate::INSTANCE,
            ..VertexBinding::floats(&[4, 4, 2])
        }];
        state.blend[0] = blend(
            vk::BlendFactor::ONE,
            vk::BlendOp::ADD,
            vk::BlendFactor::ONE_MINUS_SRC_ALPHA,
        );
        gpu.program(&graphics)
    });
    Workload::drawing_to(pass.colors[0], move |cmd| {
        cmd.render(&pass, || {
            cmd.bind(&programs[0]);
            cmd.push(&programs[0], &size.map(|side| side as f32));
            cmd.vertex_buffers(&[shapes]);
            for (&[left, top], first) in corners
                .iter()
                .zip((0..).step_by((RECTANGLES + GLYPHS) as usize))
            {
                let offset = vk::Offset2D {
                    x: left as i32,
                    y: top as i32,
                };
                let scissor = vk::Rect2D {
                    offset,
                    extent: vk::Extent2D {
                        width: PANEL[0],
                        height: PANEL[1],
                    },
                };
                // SAFETY: the command buffer is recording.
                unsafe {
                    cmd.gpu
                        .device
                        .cmd_set_scissor_with_count(cmd.raw, &[scissor])
                };
                cmd.bind_without_state(&programs[0]);
                cmd.draw_instances(0..4, first..first + RECTANGLES);
                cmd.bind_without_state(&programs[1]);
                cmd.draw_instances(0..4, first + RECTANGLES..first + RECTANGLES + GLYPHS);
            }
        });
    })
}
