//! Thousands of small objects in no order, so that most state changes between any two draws.

use ash::vk;
use fastrand::Rng;
use glam::{Mat4, Vec4};

use super::{additive, cube, translucent};
use crate::painting::waves;
use crate::scenes::crowds::scattered;
use crate::scenes::meshes::{color_pass, lit_fragment, mesh_graphics, view};
use crate::scenes::{Scale, Workload};
use crate::{Descriptors, Gpu, ImageDesc, Pass, Program, RGBA8, Resource, glsl};

const VERTEX: &str = "
    layout(push_constant) uniform Object { mat4 to_clip; mat4 to_world; };
    layout(location = 0) in vec3 position;
    layout(location = 1) in vec3 normal;
    layout(location = 2) in vec2 uv;
    layout(location = 0) out Surface { vec3 position; vec3 normal; vec2 uv; } surface;
    void main() {
        surface.position = (to_world * vec4(position, 1.0)).xyz;
        surface.normal = mat3(to_world) * normal;
        surface.uv = uv;
        gl_Position = to_clip * vec4(position, 1.0);
    }";

const MATERIAL: &str = "
    layout(binding = 0) uniform sampler2D paint;
    layout(binding = 1) uniform Material { vec4 tint; };
    vec3 albedo() { return tint.rgb * texture(paint, surface.uv).rgb; }
    float sunlight() { return tint.a; }";

const MATERIALS: u32 = 32;

fn material(gpu: &Gpu, sampler: vk::Sampler, index: u32) -> Descriptors {
    let paint = gpu.painted(ImageDesc::mipmapped(RGBA8, [32; 2]), |uv, _| {
        waves(uv / 8.0, index)
    });
    let tint = Vec4::splat(0.7 + 0.1 * (index % 4) as f32);
    gpu.descriptors(&[
        Resource::Texture(paint, sampler),
        Resource::Uniform(gpu.buffer(&[tint])),
    ])
}

/// Twelve pipelines with the same two shaders.
fn pipelines(gpu: &Gpu, pass: &Pass, set: Descriptors) -> Vec<Program> {
    let mut graphics = mesh_graphics(pass, glsl::vertex(VERTEX), Some(lit_fragment(MATERIAL)));
    graphics.sets = vec![set];
    graphics.state.blend_constants = [0.5, 0.5, 0.5, 1.0];
    let opaque = graphics.state.blend[0];
    let glass = translucent()
        .src_color_blend_factor(vk::BlendFactor::CONSTANT_COLOR)
        .dst_color_blend_factor(vk::BlendFactor::ONE_MINUS_CONSTANT_COLOR);
    let mut programs = Vec::new();
    for blend in [opaque, glass, additive()] {
        for cull_mode in [vk::CullModeFlags::BACK, vk::CullModeFlags::NONE] {
            for depth_test in [vk::CompareOp::LESS, vk::CompareOp::LESS_OR_EQUAL] {
                graphics.state.blend[0] = blend;
                graphics.state.depth_write = blend.blend_enable == vk::FALSE;
                graphics.state.depth_test = Some(depth_test);
                graphics.state.raster.cull_mode = cull_mode;
                let program = gpu.try_program_with(&graphics, |parts| {
                    parts.dynamic.push(vk::DynamicState::SCISSOR);
                });
                programs.push(program.expect("vkCreateGraphicsPipelines"));
            }
        }
    }
    programs
}

struct Object {
    pipeline: usize,
    material: Descriptors,
    scissor: vk::Rect2D,
    /// The push constants.
    matrices: [Mat4; 2],
}

/// A square round the object's centre, which cuts off its corners.
fn scissor(to_clip: Mat4, [width, height]: [u32; 2]) -> vk::Rect2D {
    const SIDE: u32 = 24;
    let centre = to_clip.project_point3(glam::Vec3::ZERO) * 0.5 + 0.5;
    let start = |share: f32, side: u32| ((share * side as f32) as i32 - SIDE as i32 / 2).max(0);
    vk::Rect2D {
        offset: vk::Offset2D {
            x: start(centre.x, width),
            y: start(centre.y, height),
        },
        extent: vk::Extent2D {
            width: SIDE,
            height: SIDE,
        },
    }
}

pub fn unsorted(gpu: &Gpu, scale: Scale) -> Workload {
    let pass = color_pass(gpu, scale, 1);
    let sampler = gpu.trilinear_sampler();
    let materials: Vec<_> = (0..MATERIALS)
        .map(|index| material(gpu, sampler, index))
        .collect();
    let programs = pipelines(gpu, &pass, materials[0]);
    let mut random = Rng::with_seed(6);
    let mut objects = Vec::new();
    for place in scattered(scale.count(4000), 0.03 * scale.shrink as f32) {
        let to_clip = view(scale.size()) * place;
        objects.push(Object {
            pipeline: random.usize(..programs.len()),
            material: materials[random.usize(..materials.len())],
            scissor: scissor(to_clip, scale.size()),
            matrices: [to_clip, place],
        });
    }
    let cube = cube(gpu);
    Workload::drawing_to(pass.colors[0], move |cmd| {
        let device = &cmd.gpu.device;
        cmd.render(&pass, || {
            cube.bind(cmd);
            for object in &objects {
                let program = &programs[object.pipeline];
                // SAFETY: the command buffer is recording.
                unsafe {
                    device.cmd_bind_pipeline(
                        cmd.raw,
                        vk::PipelineBindPoint::GRAPHICS,
                        program.pipeline(),
                    );
                    device.cmd_set_scissor(cmd.raw, 0, &[object.scissor]);
                }
                cmd.bind_set(program, 0, object.material, &[]);
                cmd.push(program, &object.matrices);
                cube.draw_bound(cmd, 0..1);
            }
        });
    })
}
