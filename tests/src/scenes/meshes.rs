//! Scenes that draw a knotted tube.

use ash::vk;
use glam::{Mat4, Vec3};

use super::{Scale, Workload, grey_picture, pattern_texture};
use crate::mesh::{Mesh, camera, sun};
use crate::{Bias, Gpu, Graphics, Pass, Program, RGBA8, Raster, Recorder, Resource, glsl};

pub(super) const DEPTH: vk::Format = vk::Format::D32_SFLOAT;
const SUN: Vec3 = Vec3::new(-0.48, 0.8, 0.36);

const DEPTH_VERTEX: &str = "
    layout(push_constant) uniform View { mat4 camera; };
    layout(location = 0) in vec3 position;
    void main() { gl_Position = camera * vec4(position, 1.0); }";

/// `shift` moves the texture, and becomes a constant in the shader.
pub(super) fn lit_vertex(shift: f32) -> glsl::Spirv {
    glsl::vertex(&format!(
        "layout(push_constant) uniform View {{ mat4 camera; }};
        layout(location = 0) in vec3 position;
        layout(location = 1) in vec3 normal;
        layout(location = 2) in vec2 uv;
        layout(location = 0) out Surface {{ vec3 position, normal; vec2 uv; }} surface;
        void main() {{
            surface.position = position;
            surface.normal = normal;
            surface.uv = uv + {shift:e};
            gl_Position = camera * vec4(position, 1.0);
        }}"
    ))
}

/// Blinn-Phong lighting. `material` defines `vec3 albedo()` and `float sunlight()`.
pub(super) fn lit_fragment(material: &str) -> glsl::Spirv {
    glsl::fragment(&format!(
        "layout(location = 0) in Surface {{ vec3 position, normal; vec2 uv; }} surface;
        layout(location = 0) out vec4 result;
        {material}
        void main() {{
            const vec3 sun = vec3({}, {}, {}), eye = vec3(0.0, 1.2, 4.8);
            vec3 normal = normalize(surface.normal), halfway = normalize(sun + normalize(eye - surface.position));
            float gloss = pow(max(dot(normal, halfway), 0.0), 40.0), direct = sunlight();
            result = vec4(albedo() * (0.25 + 0.75 * direct * max(dot(normal, sun), 0.0)) + 0.4 * direct * gloss, 1.0);
        }}",
        SUN.x, SUN.y, SUN.z
    ))
}

pub(super) const PLAIN_MATERIAL: &str = "
    vec3 albedo() { return vec3(0.9, 0.5, 0.3) + vec3(0.0, 0.03, 0.05) * surface.uv.y; }
    float sunlight() { return 1.0; }";

const SHADOWED_MATERIAL: &str = "
    layout(push_constant) uniform View { mat4 camera, sun_view; };
    layout(binding = 0) uniform sampler2D paint;
    layout(binding = 1) uniform sampler2DShadow shadow_map;
    vec3 albedo() { return texture(paint, surface.uv).rgb; }
    float sunlight() {
        vec3 place = (sun_view * vec4(surface.position, 1.0)).xyz;
        return texture(shadow_map, vec3(place.xy * 0.5 + 0.5, place.z));
    }";

/// The sides and segments of a knot.
pub(super) fn million_triangle_grid(scale: Scale) -> [u32; 2] {
    [scale.side(200), scale.side(2500) * scale.multiple]
}

fn million_triangles(gpu: &Gpu, scale: Scale) -> Mesh {
    let [sides, segments] = million_triangle_grid(scale);
    Mesh::knot(gpu, sides, segments)
}

pub(super) fn knot_and_floor(gpu: &Gpu, scale: Scale) -> [Mesh; 2] {
    [
        Mesh::knot(gpu, scale.side(50), scale.side(1000) * scale.multiple),
        Mesh::floor(gpu, 1, 4.0, -1.5),
    ]
}

pub(super) fn view(size: [u32; 2]) -> Mat4 {
    camera(Vec3::new(0.0, 1.2, 4.8), Vec3::ZERO, size)
}

pub(super) fn sun_view() -> Mat4 {
    sun(SUN, 6.5)
}

pub(super) fn color_pass(gpu: &Gpu, scale: Scale, samples: u32) -> Pass {
    let color = gpu.multisampled_attachment(RGBA8, scale.size(), samples);
    let depth = gpu.multisampled_attachment(DEPTH, scale.size(), samples);
    Pass {
        resolve: (samples > 1).then(|| gpu.attachment(RGBA8, scale.size())),
        clear_color: Some([0.1, 0.12, 0.16, 1.0]),
        keep_all: false,
        ..Pass::new(&[color], Some(depth))
    }
}

pub(super) fn mesh_graphics(
    pass: &Pass,
    vertex: glsl::Spirv,
    fragment: Option<glsl::Spirv>,
) -> Graphics {
    let mut graphics = Graphics::new(pass, vertex, fragment);
    graphics.state.vertex_bindings = vec![Mesh::binding()];
    graphics.state.raster.cull_mode = vk::CullModeFlags::BACK;
    graphics
}

fn depth_graphics(gpu: &Gpu, size: [u32; 2]) -> Graphics {
    let pass = Pass::new(&[], Some(gpu.attachment(DEPTH, size)));
    let mut graphics = mesh_graphics(&pass, glsl::vertex(DEPTH_VERTEX), None);
    graphics.state.vertex_bindings[0].attributes.truncate(1);
    graphics
}

/// Draws a biased shadow map.
pub(super) fn shadow_graphics(gpu: &Gpu, scale: Scale) -> Graphics {
    let mut graphics = depth_graphics(gpu, [scale.side(2048); 2]);
    graphics.state.raster.bias = Some(Bias {
        constant: 64.0,
        slope: 2.0,
        ..Bias::default()
    });
    graphics
}

pub(super) fn draw(
    cmd: &Recorder,
    program: &Program,
    matrices: &impl bytemuck::Pod,
    meshes: &[Mesh],
) {
    cmd.bind(program);
    cmd.push(program, matrices);
    for mesh in meshes {
        mesh.draw(cmd);
    }
}

fn lit_scene(
    gpu: &Gpu,
    scale: Scale,
    meshes: Vec<Mesh>,
    samples: u32,
    adjust: fn(&mut Raster),
) -> Workload {
    let pass = color_pass(gpu, scale, samples);
    let mut graphics = mesh_graphics(&pass, lit_vertex(0.0), Some(lit_fragment(PLAIN_MATERIAL)));
    adjust(&mut graphics.state.raster);
    let program = gpu.program(&graphics);
    let target = pass.resolve.unwrap_or(pass.colors[0]);
    Workload::drawing_to(target, move |cmd| {
        cmd.render(&pass, || draw(cmd, &program, &view(scale.size()), &meshes));
    })
}

pub fn lit(gpu: &Gpu, scale: Scale) -> Workload {
    lit_scene(gpu, scale, vec![million_triangles(gpu, scale)], 1, |_| {})
}

pub fn wireframe(gpu: &Gpu, scale: Scale) -> Workload {
    let meshes = vec![million_triangles(gpu, scale)];
    lit_scene(gpu, scale, meshes, 1, |raster| {
        raster.polygon_mode = vk::PolygonMode::LINE;
    })
}

pub fn conservative(gpu: &Gpu, scale: Scale) -> Workload {
    let meshes = knot_and_floor(gpu, scale).to_vec();
    lit_scene(gpu, scale, meshes, 1, |raster| {
        raster.conservative = vk::ConservativeRasterizationModeEXT::OVERESTIMATE;
    })
}

pub fn multisample(gpu: &Gpu, scale: Scale) -> Workload {
    lit_scene(gpu, scale, knot_and_floor(gpu, scale).to_vec(), 4, |_| {})
}

pub fn depth_only(gpu: &Gpu, scale: Scale) -> Workload {
    let mesh = million_triangles(gpu, scale);
    let graphics = depth_graphics(gpu, scale.size());
    let program = gpu.program(&graphics);
    let depth = graphics.pass.depth.unwrap();
    Workload::new(
        move |cmd| {
            cmd.render(&graphics.pass, || {
                draw(cmd, &program, &view(scale.size()), &[mesh]);
            });
        },
        // The knot's depths lie between 0.85 and 0.92.
        move |gpu| {
            let depths = gpu.read::<f32>(depth);
            grey_picture(scale.size(), depths, |depth| (0.95 - depth) * 10.0)
        },
    )
}

pub fn biased_shadow(gpu: &Gpu, scale: Scale) -> Workload {
    let meshes = knot_and_floor(gpu, scale);
    let shadow = shadow_graphics(gpu, scale);
    let shadow_map = Resource::Texture(shadow.pass.depth.unwrap(), gpu.shadow_sampler());
    let pass = color_pass(gpu, scale, 1);
    let mut lit = mesh_graphics(
        &pass,
        lit_vertex(0.0),
        Some(lit_fragment(SHADOWED_MATERIAL)),
    );
    lit.sets = vec![gpu.descriptors(&[pattern_texture(gpu, 512), shadow_map])];
    let shadow_program = gpu.program(&shadow);
    let lit_program = gpu.program(&lit);
    let sun_view = sun_view();
    Workload::drawing_to(pass.colors[0], move |cmd| {
        cmd.render(&shadow.pass, || {
            draw(cmd, &shadow_program, &sun_view, &meshes);
        });
        cmd.render(&pass, || {
            draw(cmd, &lit_program, &[view(scale.size()), sun_view], &meshes);
        });
    })
}
