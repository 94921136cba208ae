//! Compressed images, which are decoded piece by piece as they are sampled.

use ash::vk::{self, Filter, Format, SamplerAddressMode as Address};
use scoria_tests::{Feature, Gpu, ImageDesc, RGBA8, Resource};

use super::texture::{FILTER_TOLERANCE, SIZE, Texture, compare};
use crate::support::{assert_pixels, gpu, in_child, pixels, shade};

const BC1: Format = Format::BC1_RGB_UNORM_BLOCK;
const BLOCK_BYTES: u64 = 8;

/// Random BC1 blocks whose texels are all end points with pure channels, and those texels.
fn pure_blocks([width, height]: [u32; 2], seed: u64) -> (Vec<[u32; 2]>, Vec<[u8; 4]>) {
    const CHANNELS: [u32; 3] = [0xf800, 0x07e0, 0x001f];
    let mut random = fastrand::Rng::with_seed(seed);
    let across = width.div_ceil(4);
    let mut blocks = Vec::new();
    for _ in 0..across * height.div_ceil(4) {
        let mut end = || CHANNELS.iter().filter(|_| random.bool()).sum::<u32>();
        blocks.push([end() | (end() << 16), random.u32(..) & 0x5555_5555]);
    }
    let texel = |(x, y): (u32, u32)| {
        let [ends, choices] = blocks[(y / 4 * across + x / 4) as usize];
        let choice = (choices >> (2 * (y % 4 * 4 + x % 4))) & 1;
        let end = ends >> (16 * choice);
        let [red, green, blue] = CHANNELS.map(|channel| 255 * u8::from(end & channel != 0));
        [red, green, blue, 255]
    };
    let texels = pixels([width, height]).map(texel).collect();
    (blocks, texels)
}

fn fill(gpu: &Gpu, texture: &mut Texture, seed: u64) {
    texture.levels.clear();
    for level in 0..texture.image.desc.levels {
        let extent = texture.image.desc.extent(level);
        let (blocks, texels) = pure_blocks([extent.width, extent.height], seed + u64::from(level));
        gpu.upload(texture.image, level, &blocks);
        texture.levels.push(texels);
    }
}

fn sample_and_rewrite() {
    let gpu = gpu(&[Feature::BlockCompression]);
    let lookup = "textureLod(image, uv * 1.5 - 0.25, floor(uv.y * 8.0) / 4.0)";
    // The larger one decodes to more than the smallest cache holds.
    for size in [[75, 41], [1024, 1024]] {
        let mut texture = Texture::without_copy(gpu.image(ImageDesc::mipmapped(BC1, size)));
        for seed in [0, 100] {
            fill(&gpu, &mut texture, seed);
            let got = texture.shade(&gpu, gpu.trilinear_sampler(), "sampler2D", lookup);
            compare(got, FILTER_TOLERANCE, (size, seed), |uv| {
                texture.trilinear((uv.y * 8.0).floor() / 4.0, uv * 1.5 - 0.25)
            });
        }
    }
}

#[test]
fn a_cache_of_any_size_gives_the_latest_texels() {
    for mebibytes in ["0", "1", "160"] {
        in_child(&[("SCORIA_DECODE_CACHE", mebibytes)], sample_and_rewrite);
    }
}

#[test]
fn a_large_array_needs_only_its_blocks_and_can_be_sampled() {
    let gpu = gpu(&[Feature::BlockCompression]);
    let desc = ImageDesc {
        layers: 256,
        view_type: vk::ImageViewType::TYPE_2D_ARRAY,
        ..ImageDesc::texture(BC1, [2048, 2048])
    };
    let image = gpu.image(desc);
    // SAFETY: the image belongs to the device.
    let needs = unsafe { gpu.device.get_image_memory_requirements(image.raw) };
    let block_bytes = 512 * 512 * 256 * BLOCK_BYTES;
    assert!(needs.size <= block_bytes + 4096, "{}", needs.size);

    let (blocks, texels) = pure_blocks(SIZE, 7);
    let mut region = ImageDesc::texture(BC1, SIZE).copy_region(0);
    region.image_subresource.base_array_layer = 255;
    region.image_offset = vk::Offset3D {
        x: 1984,
        y: 2016,
        z: 0,
    };
    let blocks = gpu.buffer(&blocks);
    gpu.run(|cmd| cmd.copy_to_image(blocks, image, region));
    let shader = "layout(binding = 0) uniform sampler2DArray image;
        void main() { result = texture(image, vec3((gl_FragCoord.xy + vec2(1984, 2016)) / 2048.0, 255)); }";
    let resources = [Resource::Texture(image, gpu.trilinear_sampler())];
    assert_pixels(&shade(&gpu, SIZE, shader, &resources), SIZE, |x, y| {
        texels[(y * SIZE[0] + x) as usize].map(|byte| f32::from(byte) / 255.0)
    });
}

/// Most of the images are of one kind, for which the shader has code of its own.
#[test]
fn an_array_may_mix_compressed_and_plain_images() {
    let gpu = gpu(&[Feature::BlockCompression, Feature::Bindless]);
    let mut textures = vec![Texture::random(&gpu, ImageDesc::texture(RGBA8, [9, 7]))];
    for seed in 1..4 {
        let mut texture = Texture::without_copy(gpu.image(ImageDesc::texture(BC1, [20, 12])));
        fill(&gpu, &mut texture, seed);
        textures.push(texture);
    }
    let filters = [
        Filter::LINEAR,
        Filter::LINEAR,
        Filter::NEAREST,
        Filter::LINEAR,
    ];
    let mut elements = Vec::new();
    for (texture, filter) in textures.iter().zip(filters) {
        let info = vk::SamplerCreateInfo::default()
            .mag_filter(filter)
            .min_filter(filter);
        elements.push(Resource::Texture(texture.image, gpu.sampler(&info)));
    }
    let shader = "layout(binding = 0) uniform sampler2D images[4];
        void main() { result = textureLod(images[nonuniformEXT(int(gl_FragCoord.x) % 4)], uv, 0.0); }";
    let shader = format!("#extension GL_EXT_nonuniform_qualifier : require\n{shader}");
    let got = shade(&gpu, SIZE, &shader, &[Resource::Array(&elements)]);
    compare(got, FILTER_TOLERANCE, "array", |uv| {
        let index = (uv.x * f64::from(SIZE[0])) as usize % 4;
        textures[index].sample(0, uv, filters[index], Address::REPEAT)
    });
}
