//! Many copies of one mesh: instanced, skinned, and with materials from an array of descriptors.

use ash::vk;
use bytemuck::{Pod, Zeroable};
use fastrand::Rng;
use glam::{Mat4, Quat, Vec3};

use super::meshes::{PLAIN_MATERIAL, color_pass, lit_fragment, mesh_graphics, view};
use super::{Scale, Workload, pattern_texture};
use crate::mesh::Mesh;
use crate::{Gpu, Resource, VertexBinding, glsl};

/// `model` declares what it reads, and defines `mat4 model()`.
pub(super) fn vertex_shader(model: &str) -> glsl::Spirv {
    glsl::vertex(&format!(
        "layout(push_constant) uniform View {{ mat4 camera; }};
        layout(location = 0) in vec3 position;
        layout(location = 1) in vec3 normal;
        layout(location = 2) in vec2 uv;
        layout(location = 0) out Surface {{ vec3 position, normal; vec2 uv; }} surface;
        layout(location = 3) flat out int instance;
        {model}
        void main() {{
            mat4 to_world = model();
            surface.position = (to_world * vec4(position, 1.0)).xyz;
            surface.normal = mat3(to_world) * normal;
            surface.uv = uv;
            instance = gl_InstanceIndex;
            gl_Position = camera * vec4(surface.position, 1.0);
        }}"
    ))
}

/// Random places in front of the camera.
pub(super) fn scattered(count: u32, size: f32) -> Vec<Mat4> {
    let mut random = Rng::with_seed(1);
    let mut signed = || random.f32() * 2.0 - 1.0;
    let mut places = Vec::new();
    for _ in 0..count {
        let x = 3.2 * signed();
        let y = 1.8 * signed() - 0.2;
        let z = signed() - 0.8;
        let turn = Quat::from_rotation_y(signed() * 3.0);
        let tilt = Quat::from_rotation_x(signed());
        places.push(Mat4::from_scale_rotation_translation(
            Vec3::splat(size),
            turn * tilt,
            Vec3::new(x, y, z),
        ));
    }
    places
}

pub fn instanced(gpu: &Gpu, scale: Scale) -> Workload {
    let pass = color_pass(gpu, scale, 1);
    let count = scale.count(4000);
    let rock = Mesh::ball(gpu, 6, 0.25);
    let places = gpu.buffer(&scattered(count, 0.04 * scale.shrink as f32));
    let vertex =
        vertex_shader("layout(location = 3) in mat4 place; mat4 model() { return place; }");
    let mut graphics = mesh_graphics(&pass, vertex, Some(lit_fragment(PLAIN_MATERIAL)));
    let per_instance = VertexBinding {
        rate: vk::VertexInputRate::INSTANCE,
        ..VertexBinding::floats(&[4; 4])
    };
    graphics.state.vertex_bindings.push(per_instance);
    let program = gpu.program(&graphics);
    Workload::drawing_to(pass.colors[0], move |cmd| {
        cmd.render(&pass, || {
            cmd.bind(&program);
            cmd.push(&program, &view(scale.size()));
            cmd.vertex_buffers(&[places, places]);
            rock.draw_instances(cmd, 0..count);
        });
    })
}

const BONES: u32 = 16;

const SKIN: &str = "
    layout(binding = 0) uniform Pose { mat4 bones[16]; };
    layout(location = 3) in uvec4 joints;
    layout(location = 4) in vec4 weights;
    mat4 model() {
        return weights.x * bones[joints.x] + weights.y * bones[joints.y]
            + weights.z * bones[joints.z] + weights.w * bones[joints.w];
    }";

const TUBE_SIDES: u32 = 16;
const TUBE_SEGMENTS: u32 = 250;

/// The bones that move one vertex.
#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
struct Influence {
    joints: [u8; 4],
    weights: [f32; 4],
}

impl Influence {
    /// Each ring of the tube follows the four nearest bones of a closed chain, with the weights of a cubic spline.
    fn on_vertex(vertex: u32) -> Self {
        let ring = vertex / (TUBE_SIDES + 1);
        let along = (ring * BONES) as f32 / TUBE_SEGMENTS as f32;
        let outer = |t: f32| t.powi(3) / 6.0;
        let inner = |t: f32| (1.0 + 3.0 * (t + t * t - t.powi(3))) / 6.0;
        let gone = along.fract();
        let left = 1.0 - gone;
        Self {
            joints: [0, 1, 2, 3].map(|step| ((along as u32 + step) % BONES) as u8),
            weights: [outer(left), inner(left), inner(gone), outer(gone)],
        }
    }

    fn binding() -> VertexBinding {
        VertexBinding {
            stride: size_of::<Self>() as u32,
            rate: vk::VertexInputRate::VERTEX,
            attributes: vec![
                (vk::Format::R8G8B8A8_UINT, 0),
                (vk::Format::R32G32B32A32_SFLOAT, 4),
            ],
        }
    }
}

/// The bones of each character in turn.
fn poses(characters: u32) -> Vec<Mat4> {
    let mut bones = Vec::new();
    for place in scattered(characters, 0.3) {
        for bone in 0..BONES {
            bones.push(place * Mat4::from_rotation_x(0.4 * (bone as f32).sin()));
        }
    }
    bones
}

pub fn skinned(gpu: &Gpu, scale: Scale) -> Workload {
    let pass = color_pass(gpu, scale, 1);
    let count = scale.count(48);
    let vertices = (TUBE_SIDES + 1) * (TUBE_SEGMENTS + 1);
    let influences: Vec<_> = (0..vertices).map(Influence::on_vertex).collect();
    let influences = gpu.buffer(&influences);
    let poses = gpu.buffer(&poses(count));
    let knot = Mesh::knot(gpu, TUBE_SIDES, TUBE_SEGMENTS);
    let pose_bytes = BONES * size_of::<Mat4>() as u32;

    let vertex = vertex_shader(SKIN);
    let mut graphics = mesh_graphics(&pass, vertex, Some(lit_fragment(PLAIN_MATERIAL)));
    graphics.state.vertex_bindings.push(Influence::binding());
    graphics.sets = vec![gpu.descriptors(&[Resource::DynamicUniform(poses, pose_bytes.into())])];
    let program = gpu.program(&graphics);
    Workload::drawing_to(pass.colors[0], move |cmd| {
        cmd.render(&pass, || {
            cmd.bind(&program);
            cmd.push(&program, &view(scale.size()));
            cmd.vertex_buffers(&[influences, influences]);
            for character in 0..count {
                cmd.bind_set(&program, 0, graphics.sets[0], &[character * pose_bytes]);
                knot.draw(cmd);
            }
        });
    })
}

const BINDLESS_MATERIAL: &str = "
    #extension GL_EXT_nonuniform_qualifier : require
    struct Material { vec3 tint; uint paint, shade; };
    layout(binding = 1) readonly buffer Materials { Material materials[]; };
    layout(binding = 2) uniform sampler2D textures[];
    layout(location = 3) flat in int instance;
    vec3 albedo() { return materials[instance].tint * texture(textures[nonuniformEXT(materials[instance].paint)], surface.uv).rgb; }
    float sunlight() { return texture(textures[nonuniformEXT(materials[instance].shade)], surface.uv).g; }";

const TEXTURES: u32 = 64;

/// As `BINDLESS_MATERIAL` lays it out.
#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
struct Material {
    tint: [f32; 3],
    paint: u32,
    shade: u32,
    padding: [u32; 3],
}

impl Material {
    fn random(random: &mut Rng) -> Self {
        let tint = std::array::from_fn(|_| 0.4 + 0.6 * random.f32());
        let paint = random.u32(..TEXTURES);
        let shade = random.u32(..TEXTURES);
        Self {
            tint,
            paint,
            shade,
            padding: [0; 3],
        }
    }
}

pub fn bindless(gpu: &Gpu, scale: Scale) -> Workload {
    let pass = color_pass(gpu, scale, 1);
    let count = scale.count(1000);
    let mut random = Rng::with_seed(2);
    let mut textures = Vec::new();
    for index in 0..TEXTURES {
        let side = [32, 64, 128][index as usize % 3];
        textures.push(pattern_texture(gpu, side));
    }
    let materials: Vec<_> = (0..count).map(|_| Material::random(&mut random)).collect();
    let materials = gpu.buffer(&materials);
    let ball = Mesh::ball(gpu, 6, 0.0);
    let places = gpu.buffer(&scattered(count, 0.1 * scale.shrink as f32));
    let vertex = vertex_shader(
        "layout(binding = 0) readonly buffer Places { mat4 places[]; };
        mat4 model() { return places[gl_InstanceIndex]; }",
    );
    let mut graphics = mesh_graphics(&pass, vertex, Some(lit_fragment(BINDLESS_MATERIAL)));
    graphics.sets = vec![gpu.descriptors(&[
        Resource::Storage(places),
        Resource::Storage(materials),
        Resource::Array(&textures),
    ])];
    let program = gpu.program(&graphics);
    Workload::drawing_to(pass.colors[0], move |cmd| {
        cmd.render(&pass, || {
            cmd.bind(&program);
            cmd.push(&program, &view(scale.size()));
            ball.draw_instances(cmd, 0..count);
        });
    })
}
