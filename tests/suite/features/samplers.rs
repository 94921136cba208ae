//! Address modes, borders, reductions, cubes, gathers and clamps of the level.

use ash::vk::{ComponentSwizzle as Swizzle, SamplerAddressMode as Address};

use super::harness::*;

fn red_texture(gpu: &Gpu, size: [u32; 2], values: &[f32]) -> Image {
    gpu.texture(ImageDesc::texture(Format::R32_SFLOAT, size), values)
}

fn reds(colours: Vec<[f32; 4]>) -> Vec<f32> {
    colours.into_iter().map(|colour| colour[0]).collect()
}

fn linear() -> vk::SamplerCreateInfo<'static> {
    vk::SamplerCreateInfo::default()
        .mag_filter(vk::Filter::LINEAR)
        .min_filter(vk::Filter::LINEAR)
}

#[test]
fn a_coordinate_is_mirrored_once_and_then_clamped() {
    let gpu = testing("VK_KHR_sampler_mirror_clamp_to_edge samplerMirrorClampToEdge").gpu();
    let image = red_texture(&gpu, [4, 1], &[1.0, 2.0, 3.0, 4.0]);
    let sampler = gpu
        .sampler(&vk::SamplerCreateInfo::default().address_mode_u(Address::MIRROR_CLAMP_TO_EDGE));
    let places = Vec::from_iter((-6..6).map(|texel| [(texel as f32 + 0.5) / 4.0, 0.5]));
    assert_eq!(
        reds(sample_2d(&gpu, image, sampler, &places)),
        [4, 4, 4, 3, 2, 1, 1, 2, 3, 4, 4, 4].map(|n| n as f32)
    );
}

#[test]
fn a_reduction_takes_the_extreme_of_the_texels_that_have_weight() {
    let gpu = testing("VK_EXT_sampler_filter_minmax samplerFilterMinmax").gpu();
    let image = red_texture(&gpu, [2, 2], &[5.0, -1.0, 9.0, 3.0]);
    let cases = [
        (vk::SamplerReductionMode::MIN, [-1.0, 5.0, 3.0]),
        (vk::SamplerReductionMode::MAX, [9.0, 9.0, 3.0]),
    ];
    for (mode, expected) in cases {
        let mut reduction = vk::SamplerReductionModeCreateInfo::default().reduction_mode(mode);
        let sampler = gpu.sampler(&linear().push_next(&mut reduction));
        let places = [[0.4, 0.6], [0.25, 0.5], [0.75, 0.75]];
        assert_eq!(reds(sample_2d(&gpu, image, sampler, &places)), expected);
    }
}

const BORDER: [f32; 4] = [0.25, 0.5, 0.75, 0.125];

fn custom_border(format: Format) -> vk::SamplerCustomBorderColorCreateInfoEXT<'static> {
    let colour = vk::ClearColorValue { float32: BORDER };
    vk::SamplerCustomBorderColorCreateInfoEXT::default()
        .custom_border_color(colour)
        .format(format)
}

fn bordered() -> vk::SamplerCreateInfo<'static> {
    linear()
        .address_mode_u(Address::CLAMP_TO_BORDER)
        .border_color(vk::BorderColor::FLOAT_CUSTOM_EXT)
}

#[test]
fn a_custom_border_is_filtered_like_a_texel() {
    let gpu =
        testing("VK_EXT_custom_border_color customBorderColors customBorderColorWithoutFormat")
            .gpu();
    let image = gpu.texture(ImageDesc::texture(RGBA32F, [1, 1]), &[1.0_f32; 4]);
    for format in [RGBA32F, Format::UNDEFINED] {
        let sampler = gpu.sampler(&bordered().push_next(&mut custom_border(format)));
        let halfway = BORDER.map(|channel| (channel + 1.0) / 2.0);
        assert_eq!(
            sample_2d(&gpu, image, sampler, &[[-2.0, 0.5], [1.0, 0.5]]),
            [BORDER, halfway]
        );
    }
}

#[test]
fn a_border_is_swizzled_with_its_view() {
    let gpu = testing("VK_EXT_border_color_swizzle borderColorSwizzle borderColorSwizzleFromImage")
        .needing("VK_EXT_custom_border_color customBorderColors")
        .gpu();
    let components = vk::ComponentMapping {
        r: Swizzle::A,
        g: Swizzle::R,
        b: Swizzle::ONE,
        a: Swizzle::G,
    };
    let image = gpu.texture(ImageDesc::texture(RGBA32F, [1, 1]), &[9.0_f32; 4]);
    let image = view_with(&gpu, image, |info| info.components = components);
    let mut mapping =
        vk::SamplerBorderColorComponentMappingCreateInfoEXT::default().components(components);
    let told = gpu.sampler(
        &bordered()
            .push_next(&mut custom_border(RGBA32F))
            .push_next(&mut mapping),
    );
    let untold = gpu.sampler(&bordered().push_next(&mut custom_border(RGBA32F)));
    let black = gpu.sampler(&bordered().border_color(vk::BorderColor::FLOAT_OPAQUE_BLACK));
    let borders =
        [told, untold, black].map(|sampler| sample_2d(&gpu, image, sampler, &[[-2.0, 0.5]])[0]);
    assert_eq!(
        borders,
        [
            [0.125, 0.25, 1.0, 0.5],
            [0.125, 0.25, 1.0, 0.5],
            [1.0, 0.0, 1.0, 0.0]
        ]
    );
}

/// Each face is 2×2 texels that hold the number of its layer.
fn cubes(gpu: &Gpu, view_type: vk::ImageViewType, layers: u32) -> Image {
    let flags = vk::ImageCreateFlags::CUBE_COMPATIBLE;
    let desc = ImageDesc {
        layers,
        view_type,
        flags,
        ..ImageDesc::texture(Format::R32_SFLOAT, [2, 2])
    };
    gpu.texture(
        desc,
        &Vec::from_iter((0..layers).map(|layer| [layer as f32; 4])),
    )
}

#[test]
fn the_index_of_a_cube_is_rounded_and_clamped() {
    let gpu = testing("imageCubeArray").gpu();
    let texture = Resource::Texture(
        cubes(&gpu, vk::ImageViewType::CUBE_ARRAY, 18),
        gpu.sampler(&Default::default()),
    );
    let places = [
        [1.0, 0.1, 0.1, 0.4],
        [0.1, -1.0, 0.1, 0.6],
        [0.1, 0.1, -1.0, 9.0],
        [0.1, 0.1, 1.0, -3.0],
    ];
    let expression = "textureLod(image, p, 0.0)";
    let got = sample(&gpu, texture, "samplerCubeArray", expression, &places);
    assert_eq!(reds(got), [0.0, 9.0, 17.0, 4.0]);
}

#[test]
fn a_cube_that_is_not_seamless_filters_within_one_face() {
    let gpu = testing("VK_EXT_non_seamless_cube_map nonSeamlessCubeMap").gpu();
    let image = cubes(&gpu, vk::ImageViewType::CUBE, 6);
    // On the face +Z, a quarter of a texel beyond the last centre, towards +X.
    let near_the_edge = |info: vk::SamplerCreateInfo| {
        let texture = Resource::Texture(image, gpu.sampler(&info));
        let expression = "textureLod(image, p.xyz, 0.0)";
        let place = [0.75, 0.0, 1.0, 0.0];
        let [red, ..] = sample(&gpu, texture, "samplerCube", expression, &[place])[0];
        red
    };
    let separate = linear().flags(vk::SamplerCreateFlags::NON_SEAMLESS_CUBE_MAP_EXT);
    let white_border = separate
        .address_mode_u(Address::CLAMP_TO_BORDER)
        .border_color(vk::BorderColor::FLOAT_OPAQUE_WHITE);
    let clamped = separate.address_mode_u(Address::CLAMP_TO_EDGE);
    let got = [linear(), clamped, white_border].map(near_the_edge);
    assert_close(
        got,
        [3.0, 4.0, 3.25],
        0.02,
        "seamless, clamped and bordered",
    );
}

#[test]
fn a_gather_takes_a_computed_offset_or_four_offsets() {
    let gpu = testing("shaderImageGatherExtended").gpu();
    let values = Vec::from_iter(pixels(SIZE).map(|(x, y)| (10 * y + x) as f32));
    let image = red_texture(&gpu, SIZE, &values);
    let texture = Resource::Texture(image, gpu.sampler(&Default::default()));
    let places = [[0.5, 0.5, 2.0, -3.0], [0.5, 0.5, -4.0, 0.0]];
    let got = sample(
        &gpu,
        texture,
        "sampler2D",
        "textureGatherOffset(image, p.xy, ivec2(p.zw))",
        &places,
    );
    assert_eq!(got, [[15.0, 16.0, 6.0, 5.0], [47.0, 40.0, 30.0, 37.0]]);
    let four = "textureGatherOffsets(image, p.xy, ivec2[](ivec2(0), ivec2(1, -2), ivec2(-3, 4), ivec2(4, 1)))";
    assert_eq!(
        sample(&gpu, texture, "sampler2D", four, &places[..1]),
        [[33.0, 14.0, 70.0, 47.0]]
    );
}

#[test]
fn a_shader_sets_the_least_level() {
    let gpu = testing("shaderResourceMinLod").gpu();
    let image = gpu.image(ImageDesc::mipmapped(Format::R32_SFLOAT, SIZE));
    for level in 0..4 {
        gpu.upload(image, level, &[level as f32; 64]);
    }
    let texture = Resource::Texture(image, gpu.trilinear_sampler());
    // The gradients choose level 1.
    let expression = "textureGradClampARB(image, vec2(0.5), vec2(0.25, 0), vec2(0, 0.25), p.x)";
    let least_levels = [[0.0; 4], [1.5; 4], [7.0; 4]];
    let got = reds(sample(
        &gpu,
        texture,
        "sampler2D",
        expression,
        &least_levels,
    ));
    assert_close(got.try_into().unwrap(), [1.0, 1.5, 3.0], 0.02, "levels");
}
