//! Seeded scenes that mix formats, sample counts, polygon modes, blending and sampling.

use ash::vk::{self, BlendFactor as Factor, Format};
use fastrand::Rng;

use crate::{
    Bias, Feature, Gpu, Graphics, ImageDesc, Pass, RGBA8, Resource, VertexBinding, blend, glsl,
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

/// All its numbers are drawn up front, so that rendering it takes no arithmetic on the caller's thread.
pub struct Generated {
    seed: u64,
    vertices: Vec<[f32; 8]>,
}

fn pick<T: Copy>(random: &mut Rng, choices: &[T]) -> T {
    choices[random.usize(..choices.len())]
}

fn sampler(gpu: &Gpu, random: &mut Rng) -> vk::Sampler {
    let [first, second] = [(); 2].map(|()| vk::SamplerAddressMode::from_raw(random.i32(0..4)));
    let info = vk::SamplerCreateInfo::default()
        .mag_filter(vk::Filter::from_raw(random.i32(0..2)))
        .min_filter(vk::Filter::from_raw(random.i32(0..2)))
        .mipmap_mode(vk::SamplerMipmapMode::from_raw(random.i32(0..2)))
        .anisotropy_enable(random.u8(..4) == 0);
    gpu.sampler(
        &info
            .address_mode_u(first)
            .address_mode_v(second)
            .max_anisotropy(4.0)
            .max_lod(vk::LOD_CLAMP_NONE),
    )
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
        for _ in 0..1500 {
            let centre = [(); 2].map(|()| random.f32() * 2.0 - 1.0);
            let reach = 0.03 + 3.0 * random.f32().powi(80);
            for _ in 0..3 {
                let [x, y, z, w, red, green, blue, alpha] = [(); 8].map(|()| random.f32());
                let [x, y, w] = [
                    centre[0] + (2.0 * x - 1.0) * reach,
                    centre[1] + (2.0 * y - 1.0) * reach,
                    0.5 + w,
                ];
                vertices.push([
                    x * w,
                    y * w,
                    (1.1 * z - 0.05) * w,
                    w,
                    red,
                    green,
                    blue,
                    alpha,
                ]);
            }
        }
        Generated { seed, vertices }
    }

    /// The bits of the colour attachment.
    pub fn render(&self, gpu: &Gpu) -> Vec<u32> {
        let random = &mut Rng::with_seed(!self.seed);
        let formats = [
            RGBA8,
            Format::B8G8R8A8_SRGB,
            Format::A2B10G10R10_UNORM_PACK32,
            Format::R16G16_SFLOAT,
            Format::R32_SFLOAT,
        ];
        let format = pick(random, &formats);
        let samples = pick(random, &[1, 1, 4]);
        let depth = pick(
            random,
            &[None, Some(Format::D16_UNORM), Some(Format::D32_SFLOAT)],
        );
        let attachment = |format: Format| gpu.multisampled_attachment(format, SIZE, samples);
        let resolve = (samples > 1).then(|| gpu.attachment(format, SIZE));
        let pass = Pass {
            resolve,
            ..Pass::new(&[attachment(format)], depth.map(attachment))
        };
        let texels = Vec::from_iter((0..37 * 20).map(|_| random.u32(..)));
        let texture = gpu.texture(
            ImageDesc::mipmapped(pick(random, &formats[..3]), [37, 20]),
            &texels,
        );

        let mut graphics = Graphics::new(&pass, glsl::vertex(VERTEX), glsl::fragment(FRAGMENT));
        graphics.sets = vec![gpu.descriptors(&[Resource::Texture(texture, sampler(gpu, random))])];
        graphics.constants = vec![random.u32(..64), 1.1_f32.to_bits()];
        let state = &mut graphics.state;
        state.vertex_bindings = vec![VertexBinding::floats(&[4, 4])];
        state.raster.polygon_mode = vk::PolygonMode::from_raw(pick(random, &[0, 0, 0, 1, 2]));
        state.raster.line_width = pick(random, &[1.0, 2.5]);
        state.raster.bias = random.bool().then_some(Bias {
            constant: 3.0,
            slope: 1.5,
            ..Bias::default()
        });
        if random.bool() {
            let source = pick(
                random,
                &[Factor::SRC_ALPHA, Factor::ONE_MINUS_DST_ALPHA, Factor::ONE],
            );
            state.blend[0] = blend(
                Factor::SRC_ALPHA,
                vk::BlendOp::ADD,
                Factor::ONE_MINUS_SRC_ALPHA,
            );
            state.blend[0].src_alpha_blend_factor = source;
        }
        let program = gpu.program(&graphics);
        let vertices = gpu.buffer(&self.vertices);
        gpu.run(|cmd| {
            cmd.render(&pass, || {
                cmd.bind(&program);
                cmd.vertex_buffers(&[vertices]);
                cmd.draw(0..self.vertices.len() as u32);
            });
        });
        gpu.read(resolve.unwrap_or(pass.colors[0]))
    }
}
