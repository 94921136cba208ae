//! Small passes, the programs that draw in them, and what they hold afterwards.

use ash::vk::{self, Format, PrimitiveTopology};
use bytemuck::Pod;
use scoria_tests::{
    Gpu, Graphics, Image, ImageDesc, Pass, PipelineParts, Program, RGBA32F, Recorder, glsl,
};

use super::SIZE;
use crate::support::{assert_pixels, full_screen};

/// A pass with one new colour attachment.
pub fn colour_pass(gpu: &Gpu, format: Format) -> Pass {
    Pass::new(&[gpu.attachment(format, SIZE)], None)
}

/// A pass with a new `RGBA32F` attachment, and a new depth attachment of this format.
pub fn depth_pass(gpu: &Gpu, format: Format) -> Pass {
    let colour = gpu.attachment(RGBA32F, SIZE);
    let depth = gpu.attachment(format, SIZE);
    Pass::new(&[colour], Some(depth))
}

/// A pass with one new attachment that has this many layers.
pub fn layered_pass(gpu: &Gpu, layers: u32) -> Pass {
    let mut desc = ImageDesc::texture(RGBA32F, SIZE);
    desc.layers = layers;
    desc.view_type = vk::ImageViewType::TYPE_2D_ARRAY;
    desc.usage = vk::ImageUsageFlags::COLOR_ATTACHMENT;
    Pass::new(&[gpu.image(desc)], None)
}

/// Fills the pass with the colour in the push constants.
pub fn flat_colour(pass: &Pass) -> Graphics {
    full_screen(
        pass,
        "layout(push_constant) uniform P { vec4 colour; }; void main() { result = colour; }",
    )
}

/// A fragment shader that stores the `vec4` at location 0.
pub fn copy_input() -> glsl::Spirv {
    glsl::fragment(
        "layout(location = 0) flat in vec4 value; layout(location = 0) out vec4 result;
        void main() { result = value; }",
    )
}

/// Shaders that make one triangle of each patch of three vertices, for a [`flat_colour`] program.
pub fn plain_tessellation() -> [glsl::Spirv; 2] {
    glsl::tessellation(
        "layout(vertices = 3) out;
        void main() {
            gl_out[gl_InvocationID].gl_Position = gl_in[gl_InvocationID].gl_Position;
            gl_TessLevelOuter = float[](1, 1, 1, 1);
            gl_TessLevelInner = float[](1, 1);
        }",
        "layout(triangles, ccw) in;
        layout(location = 0) out vec2 uv;
        void main() {
            uv = gl_TessCoord.xy;
            gl_Position = mat3x4(gl_in[0].gl_Position, gl_in[1].gl_Position, gl_in[2].gl_Position) * gl_TessCoord;
        }",
    )
}

/// Points that store their attribute, at the column of their vertex index and the row of their instance index.
pub fn attribute_points(pass: &Pass) -> Graphics {
    let vertex = glsl::vertex(
        "layout(location = 0) in vec4 given;
        layout(location = 0) flat out vec4 value;
        void main() {
            value = given;
            gl_Position = vec4((vec2(gl_VertexIndex, gl_InstanceIndex) + 0.5) / 4.0 - 1.0, 0, 1);
            gl_PointSize = 1.0;
        }",
    );
    let mut graphics = Graphics::new(pass, vertex, copy_input());
    graphics.state.topology = PrimitiveTopology::POINT_LIST;
    graphics
}

/// [`attribute_points`] of one float, whose stride is set when its buffer is bound.
pub fn strided_points(gpu: &Gpu, pass: &Pass) -> Program {
    let mut graphics = attribute_points(pass);
    graphics.state.vertex_bindings = vec![scoria_tests::VertexBinding::floats(&[1])];
    program_with(gpu, &graphics, |parts| {
        parts.dynamic = vec![vk::DynamicState::VERTEX_INPUT_BINDING_STRIDE];
    })
}

/// Adds each fragment to what the attachment holds.
pub fn additive_blend() -> vk::PipelineColorBlendAttachmentState {
    scoria_tests::blend(vk::BlendFactor::ONE, vk::BlendOp::ADD, vk::BlendFactor::ONE)
}

pub fn program_with(
    gpu: &Gpu,
    graphics: &Graphics,
    edit: impl FnOnce(&mut PipelineParts),
) -> Program {
    gpu.try_program_with(graphics, edit)
        .expect("vkCreateGraphicsPipelines")
}

/// Runs `body` inside `pass`, with `program` bound.
pub fn render(gpu: &Gpu, pass: &Pass, program: &Program, body: impl FnOnce(&Recorder)) {
    gpu.run(|cmd| {
        cmd.bind(program);
        cmd.render(pass, || body(cmd));
    });
}

/// Draws a [`flat_colour`] program.
pub fn fill(cmd: &Recorder, program: &Program, colour: [f32; 4]) {
    cmd.push(program, &colour);
    cmd.draw(0..3);
}

/// The first attachment of `pass`, which is `RGBA32F`.
pub fn floats(gpu: &Gpu, pass: &Pass) -> Vec<[f32; 4]> {
    gpu.read(pass.colors[0])
}

#[track_caller]
pub fn assert_filled<T: Pod + PartialEq + std::fmt::Debug>(gpu: &Gpu, image: Image, expected: T) {
    assert_pixels(&gpu.read::<T>(image), image.desc.size, |_, _| expected);
}
