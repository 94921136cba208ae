//! Sprites in one draw, each of which picks its texture from an array of descriptors.

use ash::vk::{self, Format};
use bytemuck::{Pod, Zeroable};
use fastrand::Rng;
use glam::Vec2;

use super::{HALVES, SRGB, dark_pass, single_draw, translucent};
use crate::painting::waves;
use crate::scenes::{Scale, Workload};
use crate::{Gpu, Graphics, ImageDesc, RGBA8, Resource, glsl};

const FORMATS: [Format; 8] = [
    RGBA8,
    SRGB,
    Format::B8G8R8A8_UNORM,
    Format::R8_UNORM,
    Format::R8G8_UNORM,
    HALVES,
    Format::BC1_RGB_UNORM_BLOCK,
    Format::BC7_UNORM_BLOCK,
];

/// One texture in sixteen is compressed. More would make this a test of decoding, as other scenes are.
fn format_of(texture: usize) -> Format {
    let choices = if texture % 32 < 8 { 8 } else { 6 };
    FORMATS[texture % choices]
}

const VERTEX: &str = "
    struct Sprite { vec2 centre; vec2 across; vec2 down; uint paint; float opacity; };
    layout(binding = 0) readonly buffer Sprites { Sprite sprites[]; };
    layout(location = 0) out vec2 uv;
    layout(location = 1) flat out uint paint;
    layout(location = 2) flat out float opacity;
    void main() {
        Sprite sprite = sprites[gl_InstanceIndex];
        uv = vec2(gl_VertexIndex & 1, gl_VertexIndex >> 1);
        paint = sprite.paint;
        opacity = sprite.opacity;
        vec2 corner = uv * 2.0 - 1.0;
        gl_Position = vec4(sprite.centre + corner.x * sprite.across + corner.y * sprite.down, 0.0, 1.0);
    }";

const FRAGMENT: &str = "
    #extension GL_EXT_nonuniform_qualifier : require
    layout(binding = 1) uniform sampler2D textures[];
    layout(location = 0) in vec2 uv;
    layout(location = 1) flat in uint paint;
    layout(location = 2) flat in float opacity;
    layout(location = 0) out vec4 result;
    void main() {
        result = texture(textures[nonuniformEXT(paint)], uv);
        result.a *= opacity;
    }";

/// As `VERTEX` lays it out.
#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
struct Sprite {
    centre: Vec2,
    across: Vec2,
    down: Vec2,
    paint: u32,
    opacity: f32,
}

impl Sprite {
    fn random(random: &mut Rng, scale: Scale, textures: u32) -> Self {
        let [width, height] = scale.size();
        let pixel = 2.0 / Vec2::new(width as f32, height as f32);
        let reach = Vec2::from_angle(random.f32() - 0.5) * (6.0 + 14.0 * random.f32());
        Self {
            centre: Vec2::new(random.f32(), random.f32()) * 2.0 - 1.0,
            across: reach * pixel,
            down: reach.perp() * pixel,
            paint: random.u32(..textures),
            opacity: 0.6 + 0.4 * random.f32(),
        }
    }
}

pub fn mixed_formats(gpu: &Gpu, scale: Scale) -> Workload {
    let sampler = gpu.trilinear_sampler();
    let mut textures = Vec::new();
    for index in 0..scale.side(64) * scale.multiple {
        let format = format_of(index as usize);
        let side = [32, 64, 128][index as usize % 3];
        let image = gpu.painted(ImageDesc::mipmapped(format, [side; 2]), |uv, _| {
            let disc = 4.0 - 8.0 * uv.distance(Vec2::splat(0.5));
            waves(uv / 4.0, index).with_w(disc.clamp(0.0, 1.0))
        });
        textures.push(Resource::Texture(image, sampler));
    }
    let count = scale.count(4000);
    let mut random = Rng::with_seed(4);
    let mut sprites = Vec::new();
    for _ in 0..count {
        sprites.push(Sprite::random(&mut random, scale, textures.len() as u32));
    }
    let pass = dark_pass(gpu.attachment(RGBA8, scale.size()));
    let mut graphics = Graphics::new(&pass, glsl::vertex(VERTEX), glsl::fragment(FRAGMENT));
    graphics.state.topology = vk::PrimitiveTopology::TRIANGLE_STRIP;
    graphics.state.blend[0] = translucent();
    let sprites = Resource::Storage(gpu.buffer(&sprites));
    graphics.sets = vec![gpu.descriptors(&[sprites, Resource::Array(&textures)])];
    single_draw(gpu, graphics, 4, count)
}
