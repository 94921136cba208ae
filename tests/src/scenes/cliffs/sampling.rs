//! Two samples for each pixel: of every class of format, in every mode, and through every type of view.

use ash::vk::{self, Format, FormatFeatureFlags, ImageViewType, SamplerAddressMode};

use super::{Case, SIZE, is_integer, label};
use crate::painting::waves;
use crate::sampler::{bilinear, trilinear};
use crate::scenes::Workload;
use crate::scenes::frames::{screen_graphics, single_draw};
use crate::{Feature, Gpu, Image, ImageDesc, Pass, RGBA8, RGBA32F, Resource};

const PLAIN_FORMATS: [Format; 22] = [
    Format::R8_UNORM,
    Format::R8G8_UNORM,
    RGBA8,
    Format::B8G8R8A8_UNORM,
    Format::R8G8B8A8_SRGB,
    Format::R5G6B5_UNORM_PACK16,
    Format::A2B10G10R10_UNORM_PACK32,
    Format::B10G11R11_UFLOAT_PACK32,
    Format::E5B9G9R9_UFLOAT_PACK32,
    Format::R16_UNORM,
    Format::R16G16B16A16_UNORM,
    Format::R16_SFLOAT,
    Format::R16G16_SFLOAT,
    Format::R16G16B16A16_SFLOAT,
    Format::R32_SFLOAT,
    Format::R32G32_SFLOAT,
    RGBA32F,
    Format::R8G8B8A8_UINT,
    Format::R32_UINT,
    Format::D16_UNORM,
    Format::D32_SFLOAT,
    Format::D24_UNORM_S8_UINT,
];

const BLOCK_FORMATS: [(Format, Feature); 9] = [
    (Format::BC1_RGB_UNORM_BLOCK, Feature::BlockCompression),
    (Format::BC1_RGB_SRGB_BLOCK, Feature::BlockCompression),
    (Format::BC3_UNORM_BLOCK, Feature::BlockCompression),
    (Format::BC4_UNORM_BLOCK, Feature::BlockCompression),
    (Format::BC5_UNORM_BLOCK, Feature::BlockCompression),
    (Format::BC6H_UFLOAT_BLOCK, Feature::BlockCompression),
    (Format::BC7_UNORM_BLOCK, Feature::BlockCompression),
    (Format::ETC2_R8G8B8_UNORM_BLOCK, Feature::Etc2),
    (Format::ASTC_4X4_UNORM_BLOCK, Feature::Astc),
];

#[derive(Clone, Copy)]
struct Sampling {
    desc: ImageDesc,
    sampler: vk::SamplerCreateInfo<'static>,
    /// The GLSL type of `image`.
    kind: &'static str,
    /// The `vec4` that `image` gives at the `vec2` called `at`.
    lookup: &'static str,
}

impl Sampling {
    /// Trilinear, and so little minified that the first two levels count alike.
    fn of(format: Format) -> Self {
        Self {
            desc: ImageDesc::mipmapped(format, [256; 2]),
            sampler: trilinear(),
            kind: "sampler2D",
            lookup: "texture(image, at)",
        }
    }

    fn by(self, sampler: vk::SamplerCreateInfo<'static>) -> Self {
        Self { sampler, ..self }
    }

    fn looking(self, kind: &'static str, lookup: &'static str) -> Self {
        Self {
            kind,
            lookup,
            ..self
        }
    }

    fn viewed(mut self, view_type: ImageViewType, layers: u32) -> Self {
        self.desc.view_type = view_type;
        self.desc.layers = layers;
        self
    }

    fn sized(mut self, size: [u32; 2], levels: u32) -> Self {
        self.desc.size = size;
        self.desc.levels = levels;
        self
    }

    fn case(self, name: &str) -> Case {
        let ability = match self.sampler.min_filter {
            vk::Filter::LINEAR => FormatFeatureFlags::SAMPLED_IMAGE_FILTER_LINEAR,
            _ => FormatFeatureFlags::SAMPLED_IMAGE,
        };
        Case::new(name.to_owned(), move |gpu| self.build(gpu)).using(self.desc.format, ability)
    }

    fn build(self, gpu: &Gpu) -> Workload {
        let Self { kind, lookup, .. } = self;
        let shader = format!(
            "layout(binding = 0) uniform {kind} image;
            vec4 look(vec2 at) {{ return {lookup}; }}
            void main() {{
                vec2 place = mat2(2.65, 0.3, -0.3, 2.65) * (uv - 0.31);
                result = vec4(0.6 * look(place).rgb + 0.4 * look(place * 1.1 + 0.2).rgb, 1.0);
            }}"
        );
        let image = gpu.painted(self.desc, |uv, layer| waves(uv, layer % 6));
        let texture = Resource::Texture(without_stencil(gpu, image), gpu.sampler(&self.sampler));
        let pass = Pass::new(&[gpu.attachment(RGBA8, SIZE)], None);
        let mut graphics = screen_graphics(&pass, &shader);
        graphics.sets = vec![gpu.descriptors(&[texture])];
        single_draw(gpu, graphics, 3, 1)
    }
}

/// A sampled view may have only one aspect.
fn without_stencil(gpu: &Gpu, image: Image) -> Image {
    let desc = image.desc;
    let info = vk::ImageViewCreateInfo::default()
        .image(image.raw)
        .view_type(desc.view_type)
        .format(desc.format)
        .subresource_range(desc.whole().aspect_mask(desc.main_aspect()));
    let view = gpu.create(
        &info,
        ash::Device::create_image_view,
        ash::Device::destroy_image_view,
    );
    Image { view, ..image }
}

fn nearest() -> vk::SamplerCreateInfo<'static> {
    vk::SamplerCreateInfo::default()
}

fn format_cases(format: Format) -> [Case; 2] {
    let plain = Sampling::of(format);
    let name = |filter: &str| format!("format {} {filter}", label(format));
    if is_integer(format) {
        let integers = plain.looking("usampler2D", "texture(image, at) / 255.0");
        return [
            integers.by(nearest()).case(&name("nearest")),
            integers
                .by(nearest().max_lod(vk::LOD_CLAMP_NONE))
                .case(&name("mip nearest")),
        ];
    }
    [
        plain.by(bilinear()).case(&name("bilinear")),
        plain.case(&name("trilinear")),
    ]
}

#[rustfmt::skip]
const LOOKUPS: [(&str, &str); 13] = [
    ("gather", "textureGather(image, at, 1)"),
    ("gather offset", "textureGatherOffset(image, at, ivec2(2, -1))"),
    ("fetch", "texelFetch(image, ivec2(fract(at) * 255.9), 0)"),
    ("fetch varying level", "texelFetch(image, ivec2(fract(at) * 63.9), int(uv.x * 2.9))"),
    ("offset", "textureOffset(image, at, ivec2(3, -2))"),
    ("lod zero", "textureLod(image, at, 0.0)"),
    ("lod varying", "textureLod(image, at, 3.0 * uv.x)"),
    ("bias", "texture(image, at, 2.0 * uv.x)"),
    ("gradients", "textureGrad(image, at, dFdx(at), dFdy(at))"),
    ("projective", "textureProj(image, vec3(at, 0.6 + uv.y))"),
    ("magnified", "texture(image, at * 0.1)"),
    ("rotated 90 degrees", "texture(image, vec2(-at.y, at.x))"),
    ("dependent", "texture(image, at + 0.2 * texture(image, at * 0.2).rg)"),
];

fn mode_cases() -> Vec<Case> {
    let plain = Sampling::of(RGBA8);
    let mip_nearest = trilinear().mipmap_mode(vk::SamplerMipmapMode::NEAREST);
    let minified = plain.sized([1024; 2], 1);
    let turned = "texture(image, vec2(-at.y, at.x))";
    let mut cases = vec![
        plain.by(nearest()).case("sampler nearest"),
        plain.sized([256; 2], 1).case("sampler linear, one level"),
        plain.by(mip_nearest).case("sampler mip nearest"),
        plain
            .by(trilinear().mag_filter(vk::Filter::NEAREST))
            .case("sampler unlike filters"),
        plain
            .sized([300, 200], 8)
            .case("sampler not a power of two"),
        minified.case("sampler minified without mips"),
        minified
            .looking("sampler2D", turned)
            .case("sampler minified and rotated"),
    ];
    for ratio in [4.0, 16.0] {
        let sampler = trilinear().anisotropy_enable(true).max_anisotropy(ratio);
        let stretched = plain
            .by(sampler)
            .looking("sampler2D", "texture(image, at * vec2(0.4, 3.0))");
        let case = stretched.case(&format!("sampler anisotropic {ratio}x"));
        cases.push(case.needing(Feature::SamplerAnisotropy));
    }
    let addressing = |name: &str, mode: SamplerAddressMode| {
        let sampler = trilinear().address_mode_u(mode).address_mode_v(mode);
        plain.by(sampler).case(&format!("sampler {name}"))
    };
    cases.extend([
        addressing("repeat", SamplerAddressMode::REPEAT),
        addressing("mirrored repeat", SamplerAddressMode::MIRRORED_REPEAT),
        addressing("clamp to edge", SamplerAddressMode::CLAMP_TO_EDGE),
        addressing("clamp to border", SamplerAddressMode::CLAMP_TO_BORDER),
        addressing("mirror clamp", SamplerAddressMode::MIRROR_CLAMP_TO_EDGE)
            .needing(Feature::MirrorClamp),
    ]);
    for (name, lookup) in LOOKUPS {
        cases.push(
            plain
                .looking("sampler2D", lookup)
                .case(&format!("sampler {name}")),
        );
    }
    cases
}

fn comparison_cases() -> Vec<Case> {
    let comparing = |format: Format, sampler: vk::SamplerCreateInfo<'static>| {
        let sampler = sampler.compare_enable(true).compare_op(vk::CompareOp::LESS);
        let depths = Sampling::of(format).sized([256; 2], 1).by(sampler);
        depths.looking(
            "sampler2DShadow",
            "vec4(texture(image, vec3(at, 0.4 + 0.3 * uv.x)))",
        )
    };
    let linear = comparing(Format::D32_SFLOAT, bilinear());
    let array = linear.viewed(ImageViewType::TYPE_2D_ARRAY, 4);
    let cube = linear.viewed(ImageViewType::CUBE, 6);
    vec![
        linear.case("compare d32 linear"),
        comparing(Format::D16_UNORM, bilinear()).case("compare d16 linear"),
        comparing(Format::D24_UNORM_S8_UINT, bilinear()).case("compare d24s8 linear"),
        comparing(Format::D32_SFLOAT, nearest()).case("compare d32 nearest"),
        linear
            .looking("sampler2DShadow", "textureGather(image, at, 0.6)")
            .case("compare d32 gather"),
        array
            .looking(
                "sampler2DArrayShadow",
                "vec4(texture(image, vec4(at, uv.y * 3.0, 0.6)))",
            )
            .case("compare d32 array"),
        cube.looking(
            "samplerCubeShadow",
            "vec4(texture(image, vec4(at, 0.9, 0.6)))",
        )
        .case("compare d32 cube"),
    ]
}

fn view_cases() -> Vec<Case> {
    let plain = Sampling::of(RGBA8);
    let line = plain.sized([256, 1], 9).viewed(ImageViewType::TYPE_1D, 1);
    let array = plain.viewed(ImageViewType::TYPE_2D_ARRAY, 4);
    let volume = plain.sized([64; 2], 1).viewed(ImageViewType::TYPE_3D, 64);
    let cube = plain.viewed(ImageViewType::CUBE, 6);
    let mut cubes = plain.viewed(ImageViewType::CUBE_ARRAY, 12);
    cubes.desc.flags = vk::ImageCreateFlags::CUBE_COMPATIBLE;
    let cubes = cubes.looking("samplerCubeArray", "texture(image, vec4(at, 0.9, uv.y))");
    vec![
        line.looking("sampler1D", "texture(image, at.x)")
            .case("view 1d"),
        array
            .looking("sampler2DArray", "texture(image, vec3(at, uv.y * 3.0))")
            .case("view 2d array"),
        volume
            .looking("sampler3D", "texture(image, vec3(at, uv.x * uv.y))")
            .case("view 3d"),
        cube.looking("samplerCube", "texture(image, vec3(at, 0.9))")
            .case("view cube"),
        cubes.case("view cube array").needing(Feature::CubeArrays),
    ]
}

pub fn cases() -> Vec<Case> {
    let mut cases = Vec::new();
    for format in PLAIN_FORMATS {
        cases.extend(format_cases(format));
    }
    for (format, feature) in BLOCK_FORMATS {
        cases.extend(format_cases(format).map(|case| case.needing(feature)));
    }
    cases.extend(mode_cases());
    cases.extend(comparison_cases());
    cases.extend(view_cases());
    cases
}
