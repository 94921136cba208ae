//! The parts of a frame as engines draw them: their formats, samplers, queries and changes of state.

pub mod compressed;
pub mod geometry;
pub mod layers;
pub mod passes;
pub mod queries;
pub mod screen;
pub mod sprites;
pub mod states;

use ash::vk;
use glam::{Mat4, Vec3};

use super::Workload;
use crate::mesh::{Mesh, Vertex, camera};
use crate::painting::waves;
use crate::{Gpu, Graphics, Image, ImageDesc, Pass, Picture, glsl};

const SRGB: vk::Format = vk::Format::R8G8B8A8_SRGB;
const HALVES: vk::Format = vk::Format::R16G16B16A16_SFLOAT;
const EYE_ABOVE: Vec3 = Vec3::new(0.0, 3.6, 5.2);

fn wavy_texture(gpu: &Gpu, format: vk::Format, side: u32, variant: u32) -> Image {
    let desc = ImageDesc::mipmapped(format, [side; 2]);
    gpu.painted(desc, |uv, _| waves(uv, variant))
}

/// A camera that sees the knot from above, with nothing but floor behind it.
fn view_from_above(size: [u32; 2]) -> Mat4 {
    camera(EYE_ABOVE, Vec3::NEG_Y * 0.4, size)
}

/// A coarse knot, and a floor that fills [`view_from_above`].
fn courtyard(gpu: &Gpu) -> [Mesh; 2] {
    [Mesh::knot(gpu, 16, 200), Mesh::floor(gpu, 8, 12.0, -1.5)]
}

/// A closed box that reaches one unit along each axis.
fn cube(gpu: &Gpu) -> Mesh {
    let mut vertices = Vec::new();
    let mut indices = Vec::new();
    for axis in 0..3 {
        for sign in [-1.0, 1.0] {
            let normal = Vec3::AXES[axis] * sign;
            let across = Vec3::AXES[(axis + 1) % 3];
            let up = normal.cross(across);
            let first = vertices.len() as u32;
            indices.extend([0, 1, 2, 2, 1, 3].map(|corner| first + corner));
            for uv in [[0.0, 0.0], [1.0, 0.0], [0.0, 1.0], [1.0, 1.0]] {
                vertices.push(Vertex {
                    position: normal + across * (2.0 * uv[0] - 1.0) + up * (2.0 * uv[1] - 1.0),
                    normal,
                    uv: uv.into(),
                });
            }
        }
    }
    Mesh::new(gpu, &vertices, &indices)
}

/// A program for a triangle over the whole of `pass`. `shader` is given `uv` and sets `result`.
pub(super) fn screen_graphics(pass: &Pass, shader: &str) -> Graphics {
    let fragment = glsl::fragment(&format!(
        "layout(location = 0) in vec2 uv;
        layout(location = 0) out vec4 result;
        {shader}"
    ));
    Graphics::new(pass, glsl::full_screen_vertex(), fragment)
}

/// A frame of one pass and one draw. The picture is the first attachment.
pub(super) fn single_draw(
    gpu: &Gpu,
    graphics: Graphics,
    vertices: u32,
    instances: u32,
) -> Workload {
    let program = gpu.program(&graphics);
    let target = graphics.pass.colors[0];
    Workload::new(
        move |cmd| {
            cmd.render(&graphics.pass, || {
                cmd.bind(&program);
                cmd.draw_instances(0..vertices, 0..instances);
            });
        },
        move |gpu| displayed(gpu, target),
    )
}

/// Shows an attachment of halves through sRGB, and any other as it is.
fn displayed(gpu: &Gpu, target: Image) -> Picture {
    if target.desc.format != HALVES {
        return gpu.picture(target);
    }
    gpu.scope(|| {
        let display = gpu.attachment(SRGB, target.desc.size);
        gpu.run(|cmd| cmd.blit(target, 0, display, 0, vk::Filter::NEAREST));
        gpu.picture(display)
    })
}

/// A pass of one colour attachment, which starts dark and opaque.
fn dark_pass(target: Image) -> Pass {
    Pass {
        clear_color: Some([0.01, 0.012, 0.02, 1.0]),
        ..Pass::new(&[target], None)
    }
}

pub(super) fn additive() -> vk::PipelineColorBlendAttachmentState {
    crate::blend(vk::BlendFactor::ONE, vk::BlendOp::ADD, vk::BlendFactor::ONE)
}

/// Covers the target by the source's alpha, and keeps an opaque target opaque.
pub(super) fn translucent() -> vk::PipelineColorBlendAttachmentState {
    super::blend_over(vk::BlendFactor::SRC_ALPHA).src_alpha_blend_factor(vk::BlendFactor::ONE)
}
