//! A 2D interface as toolkits draw it: instanced rectangles and glyphs, with a scissor for each panel.

use ash::vk;
use bytemuck::{Pod, Zeroable};
use fastrand::Rng;

use super::{Scale, Workload, blend_over};
use crate::{
    Descriptors, Gpu, Graphics, Image, ImageDesc, Pass, Program, RGBA8, Recorder, Resource,
    StateSource, VertexBinding, glsl,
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
const GLYPHS_A_LINE: u32 = 16;

/// The atlas is a square of cells, each with one glyph.
const CELL_SIDE: u32 = 16;
const ATLAS_CELLS: u32 = 16;
const ATLAS_SIDE: u32 = ATLAS_CELLS * CELL_SIDE;

/// One instance.
#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
struct Shape {
    corner: [f32; 2],
    size: [f32; 2],
    tint: [f32; 4],
    /// A rectangle's corner radius, or where a glyph is in the atlas.
    detail: [f32; 2],
}

/// The instances of one panel: its background, four buttons, and three lines of text that run past its edge.
fn panel(corner: [u32; 2], random: &mut Rng) -> Vec<Shape> {
    let [left, top] = corner.map(|along| along as f32);
    let shade = 0.6 + 0.3 * random.f32();
    let mut shapes = vec![Shape {
        corner: [left, top],
        size: PANEL.map(|side| side as f32),
        tint: [shade, shade, 0.9, 0.95],
        detail: [12.0, 0.0],
    }];
    for button in 1..RECTANGLES {
        let button = button as f32;
        shapes.push(Shape {
            corner: [left + 42.0 * button - 34.0, top + 70.0],
            size: [38.0, 22.0],
            tint: [0.2 * button, 0.5, 0.3, 1.0],
            detail: [6.0, 0.0],
        });
    }
    for glyph in 0..GLYPHS {
        let x = 8 + glyph % GLYPHS_A_LINE * 10;
        let y = 10 + glyph / GLYPHS_A_LINE * 18;
        let u = random.u32(..ATLAS_CELLS) * CELL_SIDE;
        let v = random.u32(..ATLAS_CELLS) * CELL_SIDE;
        shapes.push(Shape {
            corner: [left + x as f32, top + y as f32],
            size: [9.0, 14.0],
            tint: [0.0, 0.0, 0.1, 1.0],
            detail: [u as f32, v as f32],
        });
    }
    shapes
}

/// Glyphs made of wavy strokes.
fn atlas(gpu: &Gpu) -> Image {
    let mut texels = Vec::new();
    for row in 0..ATLAS_SIDE {
        for column in 0..ATLAS_SIDE {
            let x = (column % CELL_SIDE) as f32;
            let y = (row % CELL_SIDE) as f32;
            let glyph = (row / CELL_SIDE * ATLAS_CELLS + column / CELL_SIDE) as f32;
            let wave = (x * 0.9 + glyph).sin() * (y * 0.6 + 2.0 * glyph).cos();
            texels.push(((wave - 0.3) * 600.0) as u8);
        }
    }
    let desc = ImageDesc::texture(vk::Format::R8_UNORM, [ATLAS_SIDE; 2]);
    gpu.texture(desc, &texels)
}

fn shape_program(gpu: &Gpu, pass: &Pass, set: Descriptors, shader: &str) -> Program {
    let fragment = glsl::fragment(&format!("{INTERFACE}{shader}"));
    let mut graphics = Graphics::new(pass, glsl::vertex(VERTEX), fragment);
    graphics.sets = vec![set];
    graphics.source = StateSource::Dynamic;
    let state = &mut graphics.state;
    state.topology = vk::PrimitiveTopology::TRIANGLE_STRIP;
    state.vertex_bindings = vec![VertexBinding {
        rate: vk::VertexInputRate::INSTANCE,
        ..VertexBinding::floats(&[4, 4, 2])
    }];
    state.blend[0] = blend_over(vk::BlendFactor::ONE);
    gpu.program(&graphics)
}

fn clip_to_panel(cmd: &Recorder, [left, top]: [u32; 2]) {
    let [width, height] = PANEL;
    let scissor = vk::Rect2D {
        offset: vk::Offset2D {
            x: left as i32,
            y: top as i32,
        },
        extent: vk::Extent2D { width, height },
    };
    let device = &cmd.gpu.device;
    // SAFETY: the command buffer is recording.
    unsafe { device.cmd_set_scissor_with_count(cmd.raw, &[scissor]) };
}

pub fn panels(gpu: &Gpu, scale: Scale) -> Workload {
    let size = scale.size();
    let mut random = Rng::with_seed(1);
    let mut corners = Vec::new();
    for _ in 0..scale.count(300) {
        let left = random.u32(..=size[0].saturating_sub(PANEL[0]));
        let top = random.u32(..=size[1].saturating_sub(PANEL[1]));
        corners.push([left, top]);
    }
    let mut shapes = Vec::new();
    for &corner in &corners {
        shapes.extend(panel(corner, &mut random));
    }
    let shapes = gpu.buffer(&shapes);
    let set = gpu.descriptors(&[Resource::Texture(atlas(gpu), gpu.clamping_sampler())]);

    let pass = Pass {
        clear_color: Some([0.2, 0.25, 0.3, 1.0]),
        ..Pass::new(&[gpu.attachment(RGBA8, size)], None)
    };
    let rectangles = shape_program(gpu, &pass, set, ROUNDED_RECTANGLE);
    let glyphs = shape_program(gpu, &pass, set, GLYPH);
    Workload::drawing_to(pass.colors[0], move |cmd| {
        cmd.render(&pass, || {
            cmd.bind(&rectangles);
            cmd.push(&rectangles, &size.map(|side| side as f32));
            cmd.vertex_buffers(&[shapes]);
            for (&corner, index) in corners.iter().zip(0..) {
                let first_rectangle = index * (RECTANGLES + GLYPHS);
                let first_glyph = first_rectangle + RECTANGLES;
                clip_to_panel(cmd, corner);
                cmd.bind_without_state(&rectangles);
                cmd.draw_instances(0..4, first_rectangle..first_glyph);
                cmd.bind_without_state(&glyphs);
                cmd.draw_instances(0..4, first_glyph..first_glyph + GLYPHS);
            }
        });
    })
}
