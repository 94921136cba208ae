//! Storage images of the less common formats, of no declared format, and with several samples.

use super::harness::*;

/// A row of texels that fill one word, and what the word holds before and after the shader runs.
struct Case {
    format: Format,
    width: u32,
    before: u32,
    after: u32,
}

fn pack_rgb10_a2([red, green, blue, alpha]: [u32; 4]) -> u32 {
    red | (green << 10) | (blue << 20) | (alpha << 30)
}

/// The `B10G11R11` texel whose channels are two to these powers.
fn pack_powers_of_two(powers: [u32; 3]) -> u32 {
    const EXPONENT_BIAS: u32 = 15;
    let [red, green, blue] = powers.map(|power| EXPONENT_BIAS + power);
    (red << 6) | (green << 17) | (blue << 27)
}

#[test]
fn extended_formats_are_unpacked_and_packed() {
    let gpu = testing("shaderStorageImageExtendedFormats").gpu();
    let source = "layout(binding = 0, rg16f) uniform image2D halves;
        layout(binding = 1, rgb10_a2ui) uniform uimage2D packed_bits;
        layout(binding = 2, r11f_g11f_b10f) uniform image2D small_floats;
        layout(binding = 3, rg8_snorm) uniform image2D signed_bytes;
        void main() {
            imageStore(halves, ivec2(0), imageLoad(halves, ivec2(0)).yxzw * 2.0);
            imageStore(packed_bits, ivec2(0), imageLoad(packed_bits, ivec2(0)).zxyw + 1);
            imageStore(small_floats, ivec2(0), imageLoad(small_floats, ivec2(0)).zxyw);
            imageStore(signed_bytes, ivec2(0), -imageLoad(signed_bytes, ivec2(0)));
        }";
    let cases = [
        // 1 and -3 become -6 and 2.
        Case {
            format: Format::R16G16_SFLOAT,
            width: 1,
            before: 0xc200_3c00,
            after: 0x4000_c600,
        },
        Case {
            format: Format::A2B10G10R10_UINT_PACK32,
            width: 1,
            before: pack_rgb10_a2([5, 600, 1000, 2]),
            after: pack_rgb10_a2([1001, 6, 601, 3]),
        },
        Case {
            format: Format::B10G11R11_UFLOAT_PACK32,
            width: 1,
            before: pack_powers_of_two([1, 2, 3]),
            after: pack_powers_of_two([3, 1, 2]),
        },
        // -128 means -1, as -127 does.
        Case {
            format: Format::R8G8_SNORM,
            width: 2,
            before: 0x1234_807f,
            after: 0x1234_7f81,
        },
    ];
    let image_of = |case: &Case| storage_image(&gpu, case.format, [case.width, 1], &[case.before]);
    let images = cases.each_ref().map(image_of);
    dispatch(&gpu, source, &images.map(Resource::StorageImage), [1; 3]);
    for (image, case) in images.into_iter().zip(cases) {
        let word = gpu.zeroed_words(1);
        gpu.run(|cmd| cmd.copy_to_buffer(image, word, image.desc.copy_region(0)));
        assert_eq!(word.read::<u32>(), [case.after], "{:?}", case.format);
    }
}

#[test]
fn one_shader_with_no_format_converts_between_any_two() {
    let gpu =
        testing("shaderStorageImageReadWithoutFormat shaderStorageImageWriteWithoutFormat").gpu();
    let source = "#extension GL_EXT_shader_image_load_formatted : require
        layout(binding = 0) uniform readonly image2D source;
        layout(binding = 1) uniform writeonly image2D target;
        void main() { imageStore(target, ivec2(0), imageLoad(source, ivec2(0)).wzyx); }";
    let bytes = storage_image(&gpu, RGBA8, [1, 1], &[255_u8, 0, 51, 102]);
    let wide = storage_image(&gpu, RGBA32F, [1, 1], &[0.0_f32; 4]);
    let red = storage_image(&gpu, Format::R32_SFLOAT, [1, 1], &[0.2_f32]);
    dispatch(
        &gpu,
        source,
        &[bytes, wide].map(Resource::StorageImage),
        [1; 3],
    );
    assert_close(
        gpu.read::<[f32; 4]>(wide)[0],
        [0.4, 0.2, 0.0, 1.0],
        1e-6,
        "widened",
    );
    dispatch(
        &gpu,
        source,
        &[red, bytes].map(Resource::StorageImage),
        [1; 3],
    );
    assert_filled(&gpu, bytes, [255_u8, 0, 0, 51]);
}

#[test]
fn each_sample_is_stored_and_loaded_on_its_own() {
    let gpu = testing("shaderStorageImageMultisample").gpu();
    let desc = ImageDesc {
        samples: 4,
        usage: vk::ImageUsageFlags::STORAGE,
        ..ImageDesc::texture(RGBA32F, [3, 2])
    };
    let image = gpu.image(desc);
    let source = "layout(local_size_x = 3, local_size_y = 2) in;
        layout(binding = 0, rgba32f) uniform image2DMS image;
        void main() {
            ivec2 at = ivec2(gl_LocalInvocationID);
            imageStore(image, at, 0, vec4(at, 0, imageSamples(image)));
            for (int i = 1; i < 4; i++) imageStore(image, at, i, imageLoad(image, at, i - 1) + vec4(0, 0, 1, 0));
        }";
    dispatch(&gpu, source, &[Resource::StorageImage(image)], [1; 3]);
    assert_pixels(&gpu.read_samples(image), [12, 2], |x, y| {
        [x / 4, y, x % 4, 4].map(|n| n as f32)
    });
}
