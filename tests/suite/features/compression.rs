//! One block of each family of compressed formats, put together by the Khronos Data Format Specification.

use super::harness::*;

/// `expected` gives the red, green and blue of an opaque texel, from 0 to 255.
fn check_block(
    gpu: &Gpu,
    format: Format,
    block: &[u8],
    tolerance: f64,
    expected: impl Fn(u32, u32) -> [f64; 3],
) {
    let image = gpu.texture(ImageDesc::texture(format, [4, 4]), block);
    for ((x, y), got) in pixels([4, 4]).zip(sample_texels(gpu, image)) {
        let [red, green, blue] = expected(x, y).map(|channel| channel / 255.0);
        assert_close(
            got,
            [red, green, blue, 1.0],
            tolerance / 255.0,
            (format, x, y),
        );
    }
}

/// A choice of two bits for each texel, with no symmetry.
fn choice(x: u32, y: u32) -> u32 {
    (x + y * y + x * y / 2) % 4
}

/// The choices in rows, from the lowest bits up.
fn packed_choices() -> u32 {
    pixels([4, 4])
        .map(|(x, y)| choice(x, y) << (2 * (4 * y + x)))
        .sum()
}

#[test]
fn bc_blocks_interpolate_between_their_end_points() {
    let gpu = testing("textureCompressionBC").gpu();
    let red_to_blue = [[0x00, 0xf8, 0x1f, 0x00], packed_choices().to_le_bytes()].concat();
    check_block(
        &gpu,
        Format::BC1_RGB_UNORM_BLOCK,
        &red_to_blue,
        2.0,
        |x, y| {
            let blue = [0.0, 255.0, 85.0, 170.0][choice(x, y) as usize];
            [255.0 - blue, 0.0, blue]
        },
    );
    let codes: u64 = (0..16).map(|texel| (texel % 8) << (3 * texel)).sum();
    let ramp = (codes << 16 | 30 << 8 | 240).to_le_bytes();
    check_block(&gpu, Format::BC4_UNORM_BLOCK, &ramp, 2.0, |x, y| {
        [
            [240.0, 30.0, 210.0, 180.0, 150.0, 120.0, 90.0, 60.0][(4 * y + x) as usize % 8],
            0.0,
            0.0,
        ]
    });
}

#[test]
fn an_etc2_block_adds_modifiers_to_the_colours_of_its_halves() {
    let gpu = testing("textureCompressionETC2").gpu();
    let plane = |bit: u32| {
        pixels([4, 4])
            .map(|(x, y)| ((choice(x, y) >> bit & 1) as u16) << (4 * x + y))
            .sum::<u16>()
    };
    // The individual mode, with tables 0 and 3 for the left and the right half.
    let block = [
        &[0x4a, 0x85, 0xc3, 3 << 2][..],
        &plane(1).to_be_bytes(),
        &plane(0).to_be_bytes(),
    ]
    .concat();
    check_block(
        &gpu,
        Format::ETC2_R8G8B8_UNORM_BLOCK,
        &block,
        0.01,
        |x, y| {
            let base = if x < 2 {
                [0x44, 0x88, 0xcc]
            } else {
                [0xaa, 0x55, 0x33]
            };
            let modifiers = if x < 2 {
                [2, 8, -2, -8]
            } else {
                [13, 42, -13, -42]
            };
            base.map(|channel: i32| f64::from(channel + modifiers[choice(x, y) as usize]))
        },
    );
}

#[test]
fn an_astc_block_weighs_its_end_points() {
    let gpu = testing("textureCompressionASTC_LDR").gpu();
    const TWO_BIT_WEIGHTS_4_BY_4: u128 = 0x42;
    const DIRECT_RGB: u128 = 8 << 13;
    let ends = [[10, 250], [200, 40], [0, 128]];
    let colours: u128 = ends
        .as_flattened()
        .iter()
        .zip(0..)
        .map(|(value, index)| value << (17 + 8 * index))
        .sum();
    let block =
        TWO_BIT_WEIGHTS_4_BY_4 | DIRECT_RGB | colours | u128::from(packed_choices()).reverse_bits();
    check_block(
        &gpu,
        Format::ASTC_4X4_UNORM_BLOCK,
        &block.to_le_bytes(),
        1.0,
        |x, y| {
            let weight = [0.0, 21.0, 43.0, 64.0][choice(x, y) as usize] / 64.0;
            ends.map(|[first, second]| first as f64 * (1.0 - weight) + second as f64 * weight)
        },
    );
}
