//! Block-compressed textures: at a grazing angle, as the maps of a material, and in bulk.

use std::f32::consts::TAU;

use ash::vk::{self, Format};
use glam::{Vec2, Vec3, Vec4};

use super::{EYE_ABOVE, courtyard, dark_pass, view_from_above, wavy_texture};
use crate::mesh::{Mesh, camera};
use crate::painting::{Canvas, waves};
use crate::scenes::meshes::{color_pass, draw, lit_fragment, lit_vertex, mesh_graphics};
use crate::scenes::{Scale, Workload};
use crate::{Buffer, Gpu, Graphics, Image, ImageDesc, RGBA8, Resource, glsl};

const GROUND: &str = "
    layout(binding = 0) uniform sampler2D paint;
    vec3 albedo() { return texture(paint, surface.uv * 0.5).rgb; }
    float sunlight() { return 1.0; }";

pub fn anisotropic_ground(gpu: &Gpu, scale: Scale) -> Workload {
    let paint = wavy_texture(gpu, Format::BC7_SRGB_BLOCK, scale.side(1024), 0);
    let pass = color_pass(gpu, scale, 1);
    let mut graphics = mesh_graphics(&pass, lit_vertex(0.0), Some(lit_fragment(GROUND)));
    graphics.sets =
        vec![gpu.descriptors(&[Resource::Texture(paint, gpu.anisotropic_sampler(16.0))])];
    let program = gpu.program(&graphics);
    let ground = Mesh::floor(gpu, 16, 20.0, 0.0);
    let view = camera(
        Vec3::new(0.0, 1.2, 4.8),
        Vec3::new(1.0, 0.6, -3.0),
        scale.size(),
    );
    Workload::drawing_to(pass.colors[0], move |cmd| {
        cmd.render(&pass, || draw(cmd, &program, &view, &[ground]));
    })
}

const MATERIAL: &str = "
    layout(push_constant) uniform View { mat4 camera; vec4 eye; };
    layout(binding = 0) uniform sampler2D albedos;
    layout(binding = 1) uniform sampler2D normals;
    layout(binding = 2) uniform sampler2D materials;
    layout(location = 0) in Surface { vec3 position; vec3 normal; vec2 uv; } surface;
    layout(location = 0) out vec4 result;
    const vec3 sun = vec3(-0.48, 0.8, 0.36);
    vec3 bumped_normal() {
        vec2 tilt = texture(normals, surface.uv).rg * 2.0 - 1.0;
        vec3 normal = normalize(surface.normal);
        vec3 tangent = cross(normal, vec3(0.0, 0.0, 1.0));
        float upright = sqrt(max(1.0 - dot(tilt, tilt), 0.0));
        return normalize(tilt.x * tangent + tilt.y * cross(normal, tangent) + upright * normal);
    }
    void main() {
        vec3 albedo = texture(albedos, surface.uv).rgb;
        vec3 material = texture(materials, surface.uv).rgb;
        float occlusion = material.r;
        float roughness = material.g;
        float metal = material.b;
        vec3 normal = bumped_normal();
        vec3 halfway = normalize(sun + normalize(eye.xyz - surface.position));
        float facing = max(dot(normal, halfway), 0.0);
        float spread = roughness * roughness;
        float peak = spread / (facing * facing * (spread * spread - 1.0) + 1.0);
        vec3 gloss = mix(vec3(0.04), albedo, metal) * peak * peak / 16.0;
        vec3 direct = (albedo * (1.0 - 0.5 * metal) + gloss) * max(dot(normal, sun), 0.0);
        result = vec4(0.4 * occlusion * albedo + direct, 1.0);
    }";

/// The two stored channels of a map of dimples.
fn dimples(uv: Vec2) -> Vec4 {
    let angle = uv * TAU * 6.0;
    Vec4::new(
        angle.x.sin() * angle.y.cos(),
        angle.x.cos() * angle.y.sin(),
        0.0,
        0.0,
    ) * 0.15
        + 0.5
}

pub fn materials(gpu: &Gpu, scale: Scale) -> Workload {
    let side = scale.side(1024);
    let normals = ImageDesc::mipmapped(Format::BC5_UNORM_BLOCK, [side; 2]);
    let maps = [
        wavy_texture(gpu, Format::BC1_RGB_SRGB_BLOCK, side, 1),
        gpu.painted(normals, |uv, _| dimples(uv)),
        wavy_texture(gpu, Format::BC7_UNORM_BLOCK, side, 2),
    ];
    let sampler = gpu.trilinear_sampler();
    let pass = color_pass(gpu, scale, 1);
    let mut graphics = mesh_graphics(&pass, lit_vertex(0.0), Some(glsl::fragment(MATERIAL)));
    graphics.sets = vec![gpu.descriptors(&maps.map(|map| Resource::Texture(map, sampler)))];
    let program = gpu.program(&graphics);
    let meshes = courtyard(gpu);
    let view = view_from_above(scale.size());
    let constants = [
        view.x_axis,
        view.y_axis,
        view.z_axis,
        view.w_axis,
        EYE_ABOVE.extend(1.0),
    ];
    Workload::drawing_to(pass.colors[0], move |cmd| {
        cmd.render(&pass, || draw(cmd, &program, &constants, &meshes));
    })
}

/// Each instance is a cell of a square grid. It leans back so far that it shows the first five levels.
const CELL_VERTEX: &str = "
    layout(constant_id = 0) const int columns = 1;
    layout(location = 0) out vec2 uv;
    void main() {
        vec2 corner = vec2(gl_VertexIndex & 1, gl_VertexIndex >> 1);
        vec2 cell = vec2(gl_InstanceIndex % columns, gl_InstanceIndex / columns);
        float away = 4.0 - 3.0 * corner.y;
        uv = vec2((corner.x - 0.5) * 0.06, 0.05) * away;
        gl_Position = vec4((cell + corner) / columns * 2.0 - 1.0, 0.5, 1.0) * away;
    }";

const CELL_FRAGMENT: &str = "
    layout(binding = 0) uniform sampler2D paint;
    layout(location = 0) in vec2 uv;
    layout(location = 0) out vec4 result;
    void main() { result = texture(paint, uv); }";

/// A texture as a file would hold it.
struct Asset {
    desc: ImageDesc,
    levels: Vec<Vec<u8>>,
}

impl Asset {
    fn new(format: Format, side: u32) -> Self {
        let desc = ImageDesc::mipmapped(format, [side; 2]);
        let canvas = Canvas::new(desc.size, |uv| waves(uv, 0));
        Self {
            desc,
            levels: canvas.into_levels(format, desc.levels),
        }
    }

    /// Uploads a copy that is moved up by `shift` rows of blocks, so that copies differ in their bytes.
    fn load(&self, gpu: &Gpu, staging: Buffer, shift: u32) -> Image {
        let image = gpu.image(self.desc);
        for (bytes, level) in self.levels.iter().zip(0..) {
            let rows = self.desc.extent(level).height.div_ceil(4);
            let first_row = (shift >> level) % rows;
            let (top, bottom) = bytes.split_at(bytes.len() / rows as usize * first_row as usize);
            staging.write(&[bottom, top].concat());
            gpu.run(|cmd| cmd.copy_to_image(staging, image, self.desc.copy_region(level)));
        }
        image
    }
}

/// With their mipmaps, a BC1 and a BC7 texture of 2048x2048 are 8 MiB together, and there are 128 of each.
pub fn gibibyte(gpu: &Gpu, scale: Scale) -> Workload {
    let columns = scale.side(16);
    let formats = [Format::BC1_RGB_UNORM_BLOCK, Format::BC7_UNORM_BLOCK];
    let assets = formats.map(|format| Asset::new(format, scale.side(2048)));
    let staging = gpu.buffer(&assets[1].levels[0]);
    let sampler = gpu.trilinear_sampler();
    let mut sets = Vec::new();
    for cell in 0..columns * columns {
        let image = assets[cell as usize % 2].load(gpu, staging, 2 * cell);
        sets.push(gpu.descriptors(&[Resource::Texture(image, sampler)]));
    }
    let pass = dark_pass(gpu.attachment(RGBA8, scale.size()));
    let mut graphics = Graphics::new(
        &pass,
        glsl::vertex(CELL_VERTEX),
        glsl::fragment(CELL_FRAGMENT),
    );
    graphics.state.topology = vk::PrimitiveTopology::TRIANGLE_STRIP;
    graphics.constants = vec![columns];
    graphics.sets = vec![sets[0]];
    let program = gpu.program(&graphics);
    Workload::drawing_to(pass.colors[0], move |cmd| {
        cmd.render(&pass, || {
            cmd.bind(&program);
            for (&set, cell) in sets.iter().zip(0..) {
                cmd.bind_set(&program, 0, set, &[]);
                cmd.draw_instances(0..4, cell..cell + 1);
            }
        });
    })
}
