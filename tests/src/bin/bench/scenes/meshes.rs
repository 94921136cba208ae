//! Scenes that draw a knotted tube.

use ash::vk;
use glam::{Mat4, Vec3};
use scoria_tests::mesh::{Mesh, camera, sun};
use scoria_tests::{Bias, Gpu, Graphics, Pass, Program, RGBA8, Raster, Recorder, Resource, glsl};

use super::{SIZE, Workload, grey_picture, pattern_texture, time};

const DEPTH: vk::Format = vk::Format::D32_SFLOAT;
const SUN: Vec3 = Vec3::new(-0.48, 0.8, 0.36);

const DEPTH_VERTEX: &str = "
    layout(push_constant) uniform View { mat4 camera; };
    layout(location = 0) in vec3 position;
    void main() { gl_Position = camera * vec4(position, 1.0); }";

/// `shift` moves the texture, and becomes a constant in the shader.
fn lit_vertex(shift: f32) -> glsl::Spirv {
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
fn lit_fragment(material: &str) -> glsl::Spirv {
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

const PLAIN_MATERIAL: &str = "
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

fn million_triangles(gpu: &Gpu) -> Mesh {
    Mesh::knot(gpu, 200, 2500)
}

fn knot_and_floor(gpu: &Gpu) -> [Mesh; 2] {
    [Mesh::knot(gpu, 50, 1000), Mesh::floor(gpu, 1, 4.0, -1.5)]
}

fn view(size: [u32; 2]) -> Mat4 {
    camera(Vec3::new(0.0, 1.2, 4.8), Vec3::ZERO, size)
}

fn color_pass(gpu: &Gpu, samples: u32) -> Pass {
    let [color, depth] = [RGBA8, DEPTH].map(|format| gpu.multisampled_attachment(format, SIZE, samples));
    Pass {
        resolve: (samples > 1).then(|| gpu.attachment(RGBA8, SIZE)),
        clear_color: Some([0.1, 0.12, 0.16, 1.0]),
        keep_all: false,
        ..Pass::new(&[color], Some(depth))
    }
}

fn mesh_graphics(pass: &Pass, vertex: glsl::Spirv, fragment: Option<glsl::Spirv>) -> Graphics {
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

fn draw(cmd: &Recorder, program: &Program, matrices: &impl bytemuck::Pod, meshes: &[Mesh]) {
    cmd.bind(program);
    cmd.push(program, matrices);
    meshes.iter().for_each(|mesh| mesh.draw(cmd));
}

fn lit_scene(gpu: &Gpu, meshes: Vec<Mesh>, samples: u32, adjust: fn(&mut Raster)) -> Workload {
    let pass = color_pass(gpu, samples);
    let mut graphics = mesh_graphics(&pass, lit_vertex(0.0), Some(lit_fragment(PLAIN_MATERIAL)));
    adjust(&mut graphics.state.raster);
    let program = gpu.program(&graphics);
    let target = pass.resolve.unwrap_or(pass.colors[0]);
    Workload::drawing_to(target, move |cmd| cmd.render(&pass, || draw(cmd, &program, &view(SIZE), &meshes)))
}

pub fn lit(gpu: &Gpu) -> Workload {
    lit_scene(gpu, vec![million_triangles(gpu)], 1, |_| {})
}

pub fn wireframe(gpu: &Gpu) -> Workload {
    lit_scene(gpu, vec![million_triangles(gpu)], 1, |raster| raster.polygon_mode = vk::PolygonMode::LINE)
}

pub fn conservative(gpu: &Gpu) -> Workload {
    lit_scene(gpu, knot_and_floor(gpu).to_vec(), 1, |raster| {
        raster.conservative = vk::ConservativeRasterizationModeEXT::OVERESTIMATE
    })
}

pub fn multisample(gpu: &Gpu) -> Workload {
    lit_scene(gpu, knot_and_floor(gpu).to_vec(), 4, |_| {})
}

pub fn depth_only(gpu: &Gpu) -> Workload {
    let (mesh, graphics) = (million_triangles(gpu), depth_graphics(gpu, SIZE));
    let (program, depth) = (gpu.program(&graphics), graphics.pass.depth.unwrap());
    Workload::new(
        move |cmd| cmd.render(&graphics.pass, || draw(cmd, &program, &view(SIZE), &[mesh])),
        // The knot's depths lie between 0.85 and 0.92.
        move |gpu| grey_picture(SIZE, gpu.read::<f32>(depth).into_iter().map(|depth| (0.95 - depth) * 10.0)),
    )
}

pub fn biased_shadow(gpu: &Gpu) -> Workload {
    let meshes = knot_and_floor(gpu);
    let mut shadow = depth_graphics(gpu, [2048; 2]);
    shadow.state.raster.bias = Some(Bias { constant: 64.0, slope: 2.0, ..Bias::default() });
    let shadow_map = Resource::Texture(shadow.pass.depth.unwrap(), gpu.shadow_sampler());
    let pass = color_pass(gpu, 1);
    let mut lit = mesh_graphics(&pass, lit_vertex(0.0), Some(lit_fragment(SHADOWED_MATERIAL)));
    lit.sets = vec![gpu.descriptors(&[pattern_texture(gpu, 512), shadow_map])];
    let (shadow_program, lit_program, sun_view) = (gpu.program(&shadow), gpu.program(&lit), sun(SUN, 6.5));
    Workload::drawing_to(pass.colors[0], move |cmd| {
        cmd.render(&shadow.pass, || draw(cmd, &shadow_program, &sun_view, &meshes));
        cmd.render(&pass, || draw(cmd, &lit_program, &[view(SIZE), sun_view], &meshes));
    })
}

pub fn first_pixels(gpu: &Gpu) -> Workload {
    // The picture is small so that the time is that of compiling, not of filling.
    const SMALL: [u32; 2] = [256, 256];
    let pass = Pass::new(&[gpu.attachment(RGBA8, SMALL)], Some(gpu.attachment(DEPTH, SMALL)));
    let (mesh, target) = (Mesh::knot(gpu, 8, 64), pass.colors[0]);
    let set = gpu.descriptors(&[pattern_texture(gpu, 256)]);
    let frame = move |gpu: &Gpu| {
        // A random constant in each shader defeats every cache, and is too small to show in the picture.
        let [shift, glow] = [(); 2].map(|()| fastrand::f32() / 4096.0);
        let material = format!(
            "layout(binding = 0) uniform sampler2D paint;
            vec3 albedo() {{ return texture(paint, surface.uv).rgb + {glow:e}; }}
            float sunlight() {{ return 1.0; }}"
        );
        let mut graphics = mesh_graphics(&pass, lit_vertex(shift), Some(lit_fragment(&material)));
        graphics.sets = vec![set];
        gpu.scope(|| {
            time(|| {
                let program = gpu.program(&graphics);
                gpu.run(|cmd| cmd.render(&pass, || draw(cmd, &program, &view(SMALL), &[mesh])));
            })
        })
    };
    Workload { frame: Box::new(frame), picture: Box::new(move |gpu| gpu.picture(target)) }
}
