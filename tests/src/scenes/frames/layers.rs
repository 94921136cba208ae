//! Textured layers over one another: blended in sRGB, added in halves, and cut out by their alpha.

use ash::vk;
use glam::{Vec2, Vec3, Vec4};

use super::{HALVES, SRGB, additive, dark_pass, single_draw, translucent};
use crate::painting::waves;
use crate::scenes::meshes::color_pass;
use crate::scenes::{Scale, Workload};
use crate::{Gpu, Graphics, ImageDesc, RGBA8, Resource, glsl};

/// Each instance is a full-screen sheet that leans back, with its texture turned and scaled in its own way.
const SHEET_VERTEX: &str = "
    layout(location = 0) out vec2 uv;
    layout(location = 1) flat out int sheet;
    void main() {
        vec2 corner = vec2(gl_VertexIndex & 1, gl_VertexIndex >> 1) * 2.0 - 1.0;
        float away = 1.0 - 0.4 * corner.y;
        float angle = 0.9 * gl_InstanceIndex;
        mat2 turn = mat2(cos(angle), sin(angle), -sin(angle), cos(angle));
        sheet = gl_InstanceIndex;
        uv = turn * (corner * vec2(1.6, 0.9) * away) * (0.8 + 0.3 * sheet);
        gl_Position = vec4(corner, 0.5, 1.0) * away;
    }";

const DECAL: &str = "
    layout(binding = 0) uniform sampler2D paint;
    layout(binding = 1) uniform sampler2D detail;
    layout(location = 0) in vec2 uv;
    layout(location = 0) out vec4 result;
    void main() { result = texture(paint, uv) * (0.5 + texture(detail, uv * 1.7)); }";

pub fn srgb(gpu: &Gpu, scale: Scale) -> Workload {
    let sampler = gpu.trilinear_sampler();
    let textures = [0, 1].map(|variant| {
        let desc = ImageDesc::mipmapped(SRGB, [scale.side(1024); 2]);
        let image = gpu.painted(desc, |uv, _| {
            let color = waves(uv, variant);
            color.with_w(0.7 * color.x)
        });
        Resource::Texture(image, sampler)
    });
    let pass = dark_pass(gpu.attachment(SRGB, scale.size()));
    let mut graphics = Graphics::new(&pass, glsl::vertex(SHEET_VERTEX), glsl::fragment(DECAL));
    graphics.state.topology = vk::PrimitiveTopology::TRIANGLE_STRIP;
    graphics.state.blend[0] = translucent();
    graphics.sets = vec![gpu.descriptors(&textures)];
    single_draw(gpu, graphics, 4, 2)
}

/// The light of one probe on a dimpled wall.
const REFLECTION: &str = "
    layout(binding = 0) uniform samplerCube probe;
    layout(location = 0) in vec2 uv;
    layout(location = 1) flat in int sheet;
    layout(location = 0) out vec4 result;
    void main() {
        vec2 dimple = abs(fract(uv) - 0.5) * 4.0 - 1.0;
        vec3 normal = normalize(vec3(dimple, 0.8));
        vec3 mirrored = reflect(normalize(vec3(uv * 0.2, -1.0)), normal);
        float roughness = 0.5 + 0.5 * dimple.x;
        vec3 light = sheet == 0 ? texture(probe, mirrored).rgb : textureLod(probe, mirrored, 4.0 * roughness).rgb;
        result = vec4(light * 0.4 / (1 + 2 * sheet), 0.0);
    }";

/// A sky with clouds and a sun that is brighter than white.
fn sky(uv: Vec2, face: u32) -> Vec4 {
    let Vec2 { x, y } = uv * 2.0 - 1.0;
    let directions = [
        [1.0, -y, -x],
        [-1.0, -y, x],
        [x, 1.0, y],
        [x, -1.0, -y],
        [x, -y, 1.0],
        [-x, -y, -1.0],
    ];
    let direction = Vec3::from(directions[face as usize]).normalize();
    let clouds = (9.0 * direction.x).sin() * (7.0 * direction.y + 8.0 * direction.z).sin();
    let sun = direction.dot(Vec3::new(0.48, -0.8, 0.36)).max(0.0).powi(32);
    let air = Vec3::new(0.15, 0.35, 0.9).lerp(Vec3::new(0.5, 0.3, 0.15), 0.5 + 0.5 * direction.y);
    (air * (1.0 + 0.5 * clouds) + Vec3::new(6.0, 5.0, 3.0) * sun).extend(1.0)
}

pub fn cube_map(gpu: &Gpu, scale: Scale) -> Workload {
    let desc = ImageDesc {
        layers: 6,
        view_type: vk::ImageViewType::CUBE,
        ..ImageDesc::mipmapped(HALVES, [scale.side(512); 2])
    };
    let probe = Resource::Texture(gpu.painted(desc, sky), gpu.trilinear_sampler());
    let pass = dark_pass(gpu.attachment(HALVES, scale.size()));
    let mut graphics = Graphics::new(
        &pass,
        glsl::vertex(SHEET_VERTEX),
        glsl::fragment(REFLECTION),
    );
    graphics.state.topology = vk::PrimitiveTopology::TRIANGLE_STRIP;
    graphics.state.blend[0] = additive();
    graphics.sets = vec![gpu.descriptors(&[probe])];
    single_draw(gpu, graphics, 4, 2)
}

/// Each instance is a card. A layer is 16 by 9 of them, which together are as large as the screen.
const CARD_VERTEX: &str = "
    layout(location = 0) out vec2 uv;
    layout(location = 1) out float light;
    const int order[6] = int[](2, 0, 4, 1, 5, 3);
    void main() {
        int layer = order[gl_InstanceIndex / 144];
        uint hash = uint(gl_InstanceIndex + 1) * 0x9e3779b1u;
        hash = (hash ^ (hash >> 15)) * 0x85ebca6bu;
        vec3 random = vec3(uvec3(hash >> 8, hash >> 16, hash >> 24) & 255u) / 255.0;
        vec2 cell = vec2(gl_InstanceIndex % 16, gl_InstanceIndex / 16 % 9) + random.xy;
        vec2 across = normalize(random.yz - 0.501);
        uv = vec2(gl_VertexIndex & 1, gl_VertexIndex >> 1);
        vec2 place = cell + mat2(across, -across.y, across.x) * (uv - 0.5);
        light = 1.0 - 0.13 * layer;
        gl_Position = vec4(place / vec2(8.0, 4.5) - 1.0, 0.1 + 0.1 * layer + 0.05 * random.z, 1.0);
    }";

const LEAVES: &str = "
    layout(binding = 0) uniform sampler2D leaves;
    layout(location = 0) in vec2 uv;
    layout(location = 1) in float light;
    layout(location = 0) out vec4 result;
    void main() {
        vec4 color = texture(leaves, uv);
        if (color.a < 0.5) {
            discard;
        }
        result = vec4(color.rgb * light, 1.0);
    }";

/// Five leaves round a stalk.
fn leaves(uv: Vec2) -> Vec4 {
    let place = uv * 2.0 - 1.0;
    let lobe = (2.5 * place.to_angle()).cos().abs();
    let inside = 0.3 + 0.68 * lobe - place.length();
    let green =
        Vec3::new(0.25, 0.55, 0.15) + Vec3::new(0.35, 0.3, 0.1) * lobe.powi(8) * place.length();
    green.extend((0.5 + 4.0 * inside).clamp(0.0, 1.0))
}

pub fn foliage(gpu: &Gpu, scale: Scale) -> Workload {
    let desc = ImageDesc::mipmapped(RGBA8, [scale.side(256); 2]);
    let texture = Resource::Texture(
        gpu.painted(desc, |uv, _| leaves(uv)),
        gpu.trilinear_sampler(),
    );
    let pass = color_pass(gpu, scale, 1);
    let mut graphics = Graphics::new(&pass, glsl::vertex(CARD_VERTEX), glsl::fragment(LEAVES));
    graphics.state.topology = vk::PrimitiveTopology::TRIANGLE_STRIP;
    graphics.sets = vec![gpu.descriptors(&[texture])];
    single_draw(gpu, graphics, 4, 6 * 144)
}
