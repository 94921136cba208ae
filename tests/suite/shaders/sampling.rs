//! Texture sampling, against the equations of the specification's Image Operations chapter.

use ash::vk::{self, Filter, SamplerAddressMode as Address};
use glam::{DVec2, DVec4};
use scoria_tests::{Feature, ImageDesc, RGBA8, Resource};

use super::texture::{FILTER_TOLERANCE, SIZE, Texture, compare};
use crate::support::{assert_pixels, gpu, random_texels, shade, srgb_to_linear, unorm};

#[test]
fn each_filter_works_with_each_address_mode() {
    let gpu = gpu(&[]);
    for size in [[8, 4], [7, 5]] {
        let texture = Texture::random(&gpu, ImageDesc::texture(RGBA8, size));
        for filter in [Filter::NEAREST, Filter::LINEAR] {
            for address in [
                Address::REPEAT,
                Address::MIRRORED_REPEAT,
                Address::CLAMP_TO_EDGE,
                Address::CLAMP_TO_BORDER,
            ] {
                let info = vk::SamplerCreateInfo::default()
                    .mag_filter(filter)
                    .min_filter(filter);
                let info = info.address_mode_u(address).address_mode_v(address);
                let sampler = gpu.sampler(&info.border_color(vk::BorderColor::FLOAT_OPAQUE_WHITE));
                let got =
                    texture.shade(&gpu, sampler, "sampler2D", "texture(image, uv * 4.0 - 2.0)");
                let expected = |uv| texture.sample(0, uv * 4.0 - 2.0, filter, address);
                compare(got, FILTER_TOLERANCE, (size, filter, address), expected);
            }
        }
    }
}

#[test]
fn a_border_has_alpha_only_if_the_format_does() {
    let gpu = gpu(&[]);
    let info = vk::SamplerCreateInfo::default().address_mode_u(Address::CLAMP_TO_BORDER);
    let sampler = gpu.sampler(&info.border_color(vk::BorderColor::FLOAT_TRANSPARENT_BLACK));
    for (format, alpha) in [
        (vk::Format::R8G8_UNORM, 1.0),
        (vk::Format::BC1_RGB_UNORM_BLOCK, 1.0),
        (vk::Format::BC1_RGBA_UNORM_BLOCK, 0.0),
        (vk::Format::BC6H_UFLOAT_BLOCK, 1.0),
        (vk::Format::ETC2_R8G8B8_SRGB_BLOCK, 1.0),
        (vk::Format::ETC2_R8G8B8A8_SRGB_BLOCK, 0.0),
    ] {
        let texture = Texture::without_copy(gpu.image(ImageDesc::texture(format, [4, 4])));
        let got = texture.shade(
            &gpu,
            sampler,
            "sampler2D",
            "texture(image, uv + vec2(2, 0))",
        );
        compare(got, 0.0, format, |_| DVec4::new(0.0, 0.0, 0.0, alpha));
    }
}

#[test]
fn a_compressed_view_decodes_by_its_own_format() {
    use vk::Format as F;
    let gpu = gpu(&[]);
    for ([first, second], block, block_bytes) in [
        ([F::BC1_RGB_UNORM_BLOCK, F::BC1_RGB_SRGB_BLOCK], 4, 8),
        ([F::BC4_UNORM_BLOCK, F::BC4_SNORM_BLOCK], 4, 8),
        ([F::BC5_UNORM_BLOCK, F::BC5_SNORM_BLOCK], 4, 16),
        ([F::BC6H_UFLOAT_BLOCK, F::BC6H_SFLOAT_BLOCK], 4, 16),
        ([F::BC7_UNORM_BLOCK, F::BC7_SRGB_BLOCK], 4, 16),
        (
            [F::ETC2_R8G8B8A8_UNORM_BLOCK, F::ETC2_R8G8B8A8_SRGB_BLOCK],
            4,
            16,
        ),
        ([F::EAC_R11_UNORM_BLOCK, F::EAC_R11_SNORM_BLOCK], 4, 8),
        (
            [F::EAC_R11G11_UNORM_BLOCK, F::EAC_R11G11_SNORM_BLOCK],
            4,
            16,
        ),
        ([F::ASTC_4X4_UNORM_BLOCK, F::ASTC_4X4_SRGB_BLOCK], 4, 16),
        (
            [F::ASTC_12X12_UNORM_BLOCK, F::ASTC_12X12_SRGB_BLOCK],
            12,
            16,
        ),
    ] {
        let sample = |stored, viewed, flags| {
            let desc = ImageDesc {
                levels: 2,
                flags,
                ..ImageDesc::texture(stored, [32 * block; 2])
            };
            let image = gpu.image(desc);
            gpu.upload(image, 1, &random_texels(16 * 16 * block_bytes / 4, 1));
            let image = gpu.view_of(
                image.raw,
                ImageDesc {
                    format: viewed,
                    ..desc
                },
            );
            let lookup = "textureLod(image, uv, 1.0)";
            Texture::without_copy(image).shade(&gpu, gpu.trilinear_sampler(), "sampler2D", lookup)
        };
        let plain =
            [first, second].map(|format| sample(format, format, vk::ImageCreateFlags::empty()));
        assert!(plain[0] != plain[1], "{first:?}");
        for stored in [first, second] {
            let viewed = [first, second]
                .map(|format| sample(stored, format, vk::ImageCreateFlags::MUTABLE_FORMAT));
            assert!(viewed == plain, "{stored:?}");
        }
    }
}

#[test]
fn linear_astc_keeps_the_precision_of_half_floats() {
    let gpu = gpu(&[]);
    let constant_block = [
        0xfdfc, 0xffff, 0xffff, 0xffff, 0x0001, 0x7fff, 0x8000, 0xffff_u16,
    ];
    let image = gpu.texture(
        ImageDesc::texture(vk::Format::ASTC_12X12_UNORM_BLOCK, [12, 12]),
        &constant_block,
    );
    let lookup = "texelFetch(image, ivec2(uv * 12.0), 0)";
    let got =
        Texture::without_copy(image).shade(&gpu, gpu.trilinear_sampler(), "sampler2D", lookup);
    compare(got, 0.0, "ASTC", |_| {
        DVec4::new(1.0 / 65536.0, 2047.0 / 4096.0, 0.5, 1.0)
    });
}

#[test]
fn an_explicit_lod_blends_two_levels() {
    let gpu = gpu(&[]);
    for size in [[32, 16], [21, 13]] {
        let texture = Texture::random(&gpu, ImageDesc::mipmapped(RGBA8, size));
        let lookup = "textureLod(image, uv, floor(uv.x * 32.0) / 4.0 - 1.0)";
        let got = texture.shade(&gpu, gpu.trilinear_sampler(), "sampler2D", lookup);
        compare(got, FILTER_TOLERANCE, size, |uv| {
            texture.trilinear((uv.x * 32.0).floor() / 4.0 - 1.0, uv)
        });
    }
}

#[test]
fn derivatives_bias_and_clamps_choose_the_level() {
    let gpu = gpu(&[]);
    let texture = Texture::random(&gpu, ImageDesc::mipmapped(RGBA8, SIZE));
    let linear = vk::SamplerCreateInfo::default()
        .mag_filter(Filter::LINEAR)
        .min_filter(Filter::LINEAR);
    let plain = linear
        .mipmap_mode(vk::SamplerMipmapMode::LINEAR)
        .max_lod(vk::LOD_CLAMP_NONE);
    // The texture has one texel a pixel at scale 1. The footprints are parallel to the axes, where every permitted
    // approximation of their size is exact.
    let cases = [
        (plain, [0.5, 0.5], "texture(image, P)", 0.0),
        (plain, [4.0, 1.0], "texture(image, P)", 2.0),
        (plain, [2.0, -8.0], "texture(image, P)", 3.0),
        (plain, [2.0, 2.0], "texture(image, P, 1.0)", 2.0),
        (
            plain,
            [1.0, 1.0],
            "textureGrad(image, P, vec2(0.125, 0), vec2(0))",
            3.0,
        ),
        (
            plain.mip_lod_bias(-1.0),
            [4.0, 4.0],
            "texture(image, P)",
            1.0,
        ),
        (plain.max_lod(1.5), [8.0, 8.0], "texture(image, P)", 1.5),
        (plain.min_lod(2.25), [1.0, 1.0], "texture(image, P)", 2.25),
        (linear.max_lod(9.0), [3.5, 3.5], "texture(image, P)", 2.0),
    ];
    for (info, [x, y], lookup, lod) in cases {
        let lookup = lookup.replace('P', &format!("uv * vec2({x}, {y})"));
        let got = texture.shade(&gpu, gpu.sampler(&info), "sampler2D", &lookup);
        compare(got, FILTER_TOLERANCE, (&lookup, lod), |uv| {
            texture.trilinear(lod, uv * DVec2::new(x, y))
        });
    }
}

#[test]
fn fetches_gathers_and_queries_are_exact() {
    let gpu = gpu(&[]);
    let texture = Texture::random(&gpu, ImageDesc::mipmapped(RGBA8, [128, 64]));
    let run = |expression| {
        texture.shade(
            &gpu,
            gpu.sampler(&Default::default()),
            "sampler2D",
            expression,
        )
    };
    let texel = |level, uv| texture.sample(level, uv, Filter::NEAREST, Address::REPEAT);
    let step = DVec2::new(1.0 / 128.0, 1.0 / 64.0);
    let fetched = run("texelFetch(image, ivec2(gl_FragCoord.xy), 1)");
    compare(fetched, 1e-6, "fetch", |uv| texel(1, uv));
    let offset = run("textureLodOffset(image, uv + 0.001, 0.0, ivec2(-3, 2))");
    compare(offset, 1e-6, "offset", |uv| {
        texel(0, uv + 0.001 + step * DVec2::new(-3.0, 2.0))
    });
    compare(run("textureGather(image, uv, 1)"), 1e-6, "gather", |uv| {
        [[-0.5, 0.5], [0.5, 0.5], [0.5, -0.5], [-0.5, -0.5]]
            .map(|corner| texel(0, uv + step * DVec2::from(corner)).y)
            .into()
    });
    assert_pixels(
        &run("textureSize(image, 2), textureQueryLevels(image), 0"),
        SIZE,
        |_, _| [32.0, 16.0, 8.0, 0.0],
    );
}

#[test]
fn srgb_is_decoded_before_filtering() {
    let gpu = gpu(&[]);
    let texture = Texture::random(&gpu, ImageDesc::texture(vk::Format::R8G8B8A8_SRGB, [2, 1]));
    let [left, right] = [0, 1].map(|x| {
        let texel = DVec4::from(unorm(texture.levels[0][x]));
        texel.map(srgb_to_linear).with_w(texel.w)
    });
    let got = texture.shade(
        &gpu,
        gpu.trilinear_sampler(),
        "sampler2D",
        "texture(image, vec2(0.25 + uv.x / 2.0, 0.5))",
    );
    compare(got, FILTER_TOLERANCE, "sRGB", |uv| left.lerp(right, uv.x));
}

#[test]
fn layers_slices_and_cube_faces_are_selected() {
    let gpu = gpu(&[]);
    let texture = |view_type| {
        let desc = ImageDesc {
            layers: 6,
            view_type,
            ..ImageDesc::texture(RGBA8, [1, 1])
        };
        Texture::random(&gpu, desc)
    };
    let layer = |texture: &Texture, index: f64| {
        DVec4::from(unorm(texture.levels[0][index.clamp(0.0, 5.0) as usize]))
    };

    let array = texture(vk::ImageViewType::TYPE_2D_ARRAY);
    let got = array.shade(
        &gpu,
        gpu.trilinear_sampler(),
        "sampler2DArray",
        "texture(image, vec3(uv, uv.x * 8.0 - 1.0))",
    );
    compare(got, FILTER_TOLERANCE, "array", |uv| {
        layer(&array, (uv.x * 8.0 - 1.0).round())
    });

    let volume = texture(vk::ImageViewType::TYPE_3D);
    let got = volume.shade(
        &gpu,
        gpu.trilinear_sampler(),
        "sampler3D",
        "texture(image, vec3(uv, (uv.x * 5.0 + 0.5) / 6.0))",
    );
    compare(got, FILTER_TOLERANCE, "3D", |uv| {
        let slice = uv.x * 5.0;
        layer(&volume, slice.floor()).lerp(layer(&volume, slice.ceil()), slice.fract())
    });

    let cube = texture(vk::ImageViewType::CUBE);
    let lookup = "texture(image, vec3(uv * 4.0 - 2.0, (int(gl_FragCoord.x) & 1) * 2 - 1))";
    let sampler = gpu.sampler(&Default::default());
    let got = cube.shade(&gpu, sampler, "samplerCube", lookup);
    compare(got, 1e-6, "cube", |uv| {
        let column = (uv.x * 64.0).floor();
        let direction = (uv * 4.0 - 2.0).extend(column % 2.0 * 2.0 - 1.0);
        let axis = direction.abs().max_position();
        let face = 2.0 * axis as f64 + f64::from(direction[axis] < 0.0);
        layer(&cube, face)
    });
}

#[test]
fn a_shadow_sampler_compares_with_the_reference() {
    let gpu = gpu(&[]);
    let depths = Vec::from_iter((0..32).map(|row: u16| (row * 7 % 32) * 2048));
    let image = gpu.texture(ImageDesc::texture(vk::Format::D16_UNORM, [1, 32]), &depths);
    let shader = "layout(binding = 0) uniform sampler2DShadow map; void main() { result = vec4(texture(map, uv.xyx)); }";
    let got = shade(
        &gpu,
        SIZE,
        shader,
        &[Resource::Texture(image, gpu.shadow_sampler())],
    );
    compare(got, FILTER_TOLERANCE, "shadow", |uv| {
        let stored = f64::from(depths[(uv.y * 32.0) as usize]) / 65535.0;
        DVec4::splat(f64::from(uv.x <= stored))
    });
}

#[test]
fn anisotropy_keeps_detail_across_the_short_side_of_a_footprint() {
    let gpu = gpu(&[Feature::SamplerAnisotropy]);
    let texture = Texture::random(&gpu, ImageDesc::mipmapped(RGBA8, [256, 32]));
    for min_filter in [Filter::NEAREST, Filter::LINEAR] {
        let info = vk::SamplerCreateInfo::default()
            .mag_filter(Filter::LINEAR)
            .min_filter(min_filter)
            .anisotropy_enable(true)
            .max_anisotropy(4.0)
            .max_lod(9.0);
        let got = texture.shade(&gpu, gpu.sampler(&info), "sampler2D", "texture(image, uv)");
        // A pixel spans four texels by one, so it is their mean in the first level.
        compare(got, FILTER_TOLERANCE, min_filter, |uv| {
            let texel = |step| {
                let place = uv + DVec2::X * step / 256.0;
                texture.sample(0, place, Filter::NEAREST, Address::REPEAT)
            };
            [-1.5, -0.5, 0.5, 1.5].map(texel).into_iter().sum::<DVec4>() / 4.0
        });
    }
}
