//! Seeded scenes that mix formats, sample counts, polygon modes, blending and sampling.

use ash::vk::{self, BlendFactor as Factor, Format};
use bytemuck::{Pod, Zeroable};
use fastrand::Rng;

use super::blend_over;
use crate::{
    Bias, Feature, Gpu, Graphics, ImageDesc, Pass, RGBA8, Resource, State, VertexBinding, glsl,
};

const VERTEX: &str = "
    layout(location = 0) in vec4 position;
    layout(location = 1) in vec4 value;
    layout(location = 0) centroid out vec4 shade;
    void main() {
        shade = value;
        gl_Position = position;
        gl_PointSize = 1.0 + 9.0 * value.x;
    }";

const FRAGMENT: &str = "
    layout(constant_id = 0) const int style = 0;
    layout(constant_id = 1) const float third = 1.0;
    layout(binding = 0) uniform sampler2D paint;
    layout(location = 0) centroid in vec4 shade;
    layout(location = 0) out vec4 result;
    void main() {
        result = shade * (third / 3.0);
        if ((style & 1) != 0) result += 0.5 * texture(paint, shade.xy * 7.0 - 3.0);
        if ((style & 2) != 0) result.rg *= abs(vec2(sin(shade.z * 40.0), atan(shade.x, 0.1 + abs(shade.y))));
        if ((style & 4) != 0) for (float k = 0.0; k < shade.w * 9.0; k++) result.b += 0.02 * pow(0.1 + abs(shade.x), k);
        if ((style & 8) != 0) result.a *= min(0.2 + 20.0 * fwidth(shade.z), 1.0);
        if ((style & 16) != 0 && fract(shade.y * 5.0) < 0.2) discard;
        // Subnormal on the way.
        if ((style & 32) != 0) result.r = result.r * 1e-30 * (third * 1e-10) * 1e20 * (third * 1e20);
    }";

const SIZE: [u32; 2] = [150, 90];
const TEXTURE_SIZE: [u32; 2] = [37, 20];
const TRIANGLES: u32 = 1500;

/// The first three hold no floats, so any bits make a texture of them.
const FORMATS: [Format; 5] = [
    RGBA8,
    Format::B8G8R8A8_SRGB,
    Format::A2B10G10R10_UNORM_PACK32,
    Format::R16G16_SFLOAT,
    Format::R32_SFLOAT,
];

#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
struct Vertex {
    position: [f32; 4],
    value: [f32; 4],
}

/// All its numbers are drawn up front, so that rendering it takes no arithmetic on the caller's thread.
pub struct Generated {
    seed: u64,
    vertices: Vec<Vertex>,
}

fn pick<T: Copy>(random: &mut Rng, choices: &[T]) -> T {
    choices[random.usize(..choices.len())]
}

/// From -1 to 1.
fn signed(random: &mut Rng) -> f32 {
    2.0 * random.f32() - 1.0
}

/// A vertex within `reach` of `centre`. Some lie beyond the near or the far plane.
fn random_vertex(random: &mut Rng, centre: [f32; 2], reach: f32) -> Vertex {
    let x = centre[0] + signed(random) * reach;
    let y = centre[1] + signed(random) * reach;
    let z = 1.1 * random.f32() - 0.05;
    let w = 0.5 + random.f32();
    let value = std::array::from_fn(|_| random.f32());
    Vertex {
        position: [x * w, y * w, z * w, w],
        value,
    }
}

fn random_pass(gpu: &Gpu, random: &mut Rng) -> Pass {
    let format = pick(random, &FORMATS);
    let samples = pick(random, &[1, 1, 4]);
    let depth_formats = [None, Some(Format::D16_UNORM), Some(Format::D32_SFLOAT)];
    let depth_format = pick(random, &depth_formats);
    let attachment = |format: Format| gpu.multisampled_attachment(format, SIZE, samples);
    let resolve = (samples > 1).then(|| gpu.attachment(format, SIZE));
    let color = attachment(format);
    let depth = depth_format.map(attachment);
    Pass {
        resolve,
        ..Pass::new(&[color], depth)
    }
}

fn random_sampler(gpu: &Gpu, random: &mut Rng) -> vk::Sampler {
    let mut info = vk::SamplerCreateInfo::default()
        .max_anisotropy(4.0)
        .max_lod(vk::LOD_CLAMP_NONE);
    info.address_mode_u = vk::SamplerAddressMode::from_raw(random.i32(0..4));
    info.address_mode_v = vk::SamplerAddressMode::from_raw(random.i32(0..4));
    info.mag_filter = vk::Filter::from_raw(random.i32(0..2));
    info.min_filter = vk::Filter::from_raw(random.i32(0..2));
    info.mipmap_mode = vk::SamplerMipmapMode::from_raw(random.i32(0..2));
    let is_anisotropic = random.u8(..4) == 0;
    gpu.sampler(&info.anisotropy_enable(is_anisotropic))
}

fn random_texture(gpu: &Gpu, random: &mut Rng) -> Resource<'static> {
    let [width, height] = TEXTURE_SIZE;
    let texels: Vec<u32> = (0..width * height).map(|_| random.u32(..)).collect();
    let format = pick(random, &FORMATS[..3]);
    let image = gpu.texture(ImageDesc::mipmapped(format, TEXTURE_SIZE), &texels);
    let sampler = random_sampler(gpu, random);
    Resource::Texture(image, sampler)
}

fn randomise_state(state: &mut State, random: &mut Rng) {
    use vk::PolygonMode as Mode;
    let modes = [Mode::FILL, Mode::FILL, Mode::FILL, Mode::LINE, Mode::POINT];
    state.raster.polygon_mode = pick(random, &modes);
    state.raster.line_width = pick(random, &[1.0, 2.5]);
    if random.bool() {
        state.raster.bias = Some(Bias {
            constant: 3.0,
            slope: 1.5,
            ..Bias::default()
        });
    }
    if random.bool() {
        let alpha_factors = [Factor::SRC_ALPHA, Factor::ONE_MINUS_DST_ALPHA, Factor::ONE];
        state.blend[0] = blend_over(Factor::SRC_ALPHA);
        state.blend[0].src_alpha_blend_factor = pick(random, &alpha_factors);
    }
}

impl Generated {
    pub const FEATURES: &[Feature] = &[
        Feature::FillModeNonSolid,
        Feature::WideLines,
        Feature::LargePoints,
        Feature::SamplerAnisotropy,
    ];

    pub fn new(seed: u64) -> Generated {
        let mut random = Rng::with_seed(seed);
        let mut vertices = Vec::new();
        for _ in 0..TRIANGLES {
            let x = signed(&mut random);
            let y = signed(&mut random);
            // Nearly all are small, and a few cross the whole picture.
            let reach = 0.03 + 3.0 * random.f32().powi(80);
            for _ in 0..3 {
                vertices.push(random_vertex(&mut random, [x, y], reach));
            }
        }
        Generated { seed, vertices }
    }

    /// The bits of the colour attachment.
    pub fn render(&self, gpu: &Gpu) -> Vec<u32> {
        let random = &mut Rng::with_seed(!self.seed);
        let pass = random_pass(gpu, random);
        let texture = random_texture(gpu, random);
        let style = random.u32(..64);

        let mut graphics = Graphics::new(&pass, glsl::vertex(VERTEX), glsl::fragment(FRAGMENT));
        graphics.sets = vec![gpu.descriptors(&[texture])];
        graphics.constants = vec![style, 1.1_f32.to_bits()];
        graphics.state.vertex_bindings = vec![VertexBinding::floats(&[4, 4])];
        randomise_state(&mut graphics.state, random);
        let program = gpu.program(&graphics);
        let vertices = gpu.buffer(&self.vertices);
        gpu.run(|cmd| {
            cmd.render(&pass, || {
                cmd.bind(&program);
                cmd.vertex_buffers(&[vertices]);
                cmd.draw(0..self.vertices.len() as u32);
            });
        });
        gpu.read(pass.resolve.unwrap_or(pass.colors[0]))
    }
}
