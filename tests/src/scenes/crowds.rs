//! Many copies of one mesh: instanced, skinned, and with materials from an array of descriptors.

use ash::vk;
use glam::{Mat4, Quat, Vec3};

use super::meshes::{PLAIN_MATERIAL, color_pass, lit_fragment, mesh_graphics, view};
use super::{Scale, Workload, pattern_texture};
use crate::mesh::Mesh;
use crate::{Gpu, Resource, VertexBinding, glsl};

/// `model` declares what it reads, and defines `mat4 model()`.
fn vertex_shader(model: &str) -> glsl::Spirv {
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
fn scattered(count: u32, size: f32) -> Vec<Mat4> {
    let mut random = fastrand::Rng::with_seed(1);
    let place = |_| {
        let [x, y, z, turn, tilt] = [(); 5].map(|()| random.f32() * 2.0 - 1.0);
        let rotation = Quat::from_rotation_y(turn * 3.0) * Quat::from_rotation_x(tilt);
        Mat4::from_scale_rotation_translation(
            Vec3::splat(size),
            rotation,
            Vec3::new(3.2 * x, 1.8 * y - 0.2, z - 0.8),
        )
    };
    (0..count).map(place).collect()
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

pub fn skinned(gpu: &Gpu, scale: Scale) -> Workload {
    let pass = color_pass(gpu, scale, 1);
    let count = scale.count(48);
    let [sides, segments] = [16, 250];
    // Each ring of the tube follows the four nearest bones of a closed chain, with the weights of a cubic spline.
    let influence = |vertex: u32| {
        let along = (vertex / (sides + 1) * BONES) as f32 / segments as f32;
        let spline = |t: f32| [t.powi(3) / 6.0, (1.0 + 3.0 * (t + t * t - t.powi(3))) / 6.0];
        let [first, second] = spline(1.0 - along.fract());
        let [fourth, third] = spline(along.fract());
        let joints =
            u32::from_le_bytes([0, 1, 2, 3].map(|step| ((along as u32 + step) % BONES) as u8));
        [
            joints,
            first.to_bits(),
            second.to_bits(),
            third.to_bits(),
            fourth.to_bits(),
        ]
    };
    let influences = gpu.buffer(&Vec::from_iter(
        (0..(sides + 1) * (segments + 1)).map(influence),
    ));
    let pose = |place: Mat4| {
        (0..BONES).map(move |bone| place * Mat4::from_rotation_x(0.4 * (bone as f32).sin()))
    };
    let poses = gpu.buffer(&Vec::from_iter(
        scattered(count, 0.3).into_iter().flat_map(pose),
    ));
    let knot = Mesh::knot(gpu, sides, segments);
    let pose_bytes = BONES * size_of::<Mat4>() as u32;

    let mut graphics = mesh_graphics(
        &pass,
        vertex_shader(SKIN),
        Some(lit_fragment(PLAIN_MATERIAL)),
    );
    let attributes = vec![
        (vk::Format::R8G8B8A8_UINT, 0),
        (vk::Format::R32G32B32A32_SFLOAT, 4),
    ];
    graphics.state.vertex_bindings.push(VertexBinding {
        stride: 20,
        rate: vk::VertexInputRate::VERTEX,
        attributes,
    });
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

pub fn bindless(gpu: &Gpu, scale: Scale) -> Workload {
    let pass = color_pass(gpu, scale, 1);
    let count = scale.count(1000);
    let mut random = fastrand::Rng::with_seed(2);
    let textures = Vec::from_iter((0..64).map(|index| pattern_texture(gpu, 32 << (index % 3))));
    let material = |_| {
        let [red, green, blue] = [(); 3].map(|()| (0.4 + 0.6 * random.f32()).to_bits());
        [
            red,
            green,
            blue,
            random.u32(..64),
            random.u32(..64),
            0,
            0,
            0,
        ]
    };
    let materials = gpu.buffer(&Vec::from_iter((0..count).map(material)));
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
