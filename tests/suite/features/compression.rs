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
    // The end points, in RGB565.
    let red = 0xf800_u16.to_le_bytes();
    let blue = 0x001f_u16.to_le_bytes();
    let block = [&red[..], &blue, &packed_choices().to_le_bytes()].concat();
    let red_to_blue = |x, y| {
        let blue = [0.0, 255.0, 85.0, 170.0][choice(x, y) as usize];
        [255.0 - blue, 0.0, blue]
    };
    check_block(&gpu, Format::BC1_RGB_UNORM_BLOCK, &block, 2.0, red_to_blue);

    // Two end points of a byte, then three bits for each texel, which count through the palette twice.
    let codes: u64 = (0..16).map(|texel| (texel % 8) << (3 * texel)).sum();
    let block = [&[240, 30], &codes.to_le_bytes()[..6]].concat();
    let palette = [240.0, 30.0, 210.0, 180.0, 150.0, 120.0, 90.0, 60.0];
    check_block(&gpu, Format::BC4_UNORM_BLOCK, &block, 2.0, |x, y| {
        let texel = (4 * y + x) as usize;
        [palette[texel % 8], 0.0, 0.0]
    });
}

#[test]
fn an_etc2_block_adds_modifiers_to_the_colours_of_its_halves() {
    let gpu = testing("textureCompressionETC2").gpu();
    // One bit of each texel's choice, in columns.
    let plane = |bit: u32| {
        let mut bits = 0_u16;
        for (x, y) in pixels([4, 4]) {
            let is_set = choice(x, y) & (1 << bit) != 0;
            bits |= u16::from(is_set) << (4 * x + y);
        }
        bits.to_be_bytes()
    };
    // The individual mode, with tables 0 and 3 for the left and the right half.
    let header = [0x4a, 0x85, 0xc3, 3 << 2];
    let block = [&header[..], &plane(1), &plane(0)].concat();
    let bases = [[0x44, 0x88, 0xcc], [0xaa, 0x55, 0x33]];
    let modifiers = [[2, 8, -2, -8], [13, 42, -13, -42]];
    let expected = |x, y| {
        let half = x as usize / 2;
        let modifier = modifiers[half][choice(x, y) as usize];
        bases[half].map(|channel: i32| f64::from(channel + modifier))
    };
    check_block(
        &gpu,
        Format::ETC2_R8G8B8_UNORM_BLOCK,
        &block,
        0.01,
        expected,
    );
}

#[test]
fn an_astc_block_weighs_its_end_points() {
    const TWO_BIT_WEIGHTS_4_BY_4: u128 = 0x42;
    const DIRECT_RGB: u128 = 8 << 13;
    const FIRST_COLOUR_BIT: usize = 17;

    let gpu = testing("textureCompressionASTC_LDR").gpu();
    let ends: [[u8; 2]; 3] = [[10, 250], [200, 40], [0, 128]];
    let mut block = TWO_BIT_WEIGHTS_4_BY_4 | DIRECT_RGB;
    for (index, &value) in ends.as_flattened().iter().enumerate() {
        block |= u128::from(value) << (FIRST_COLOUR_BIT + 8 * index);
    }
    // The weights run down from the highest bit.
    block |= u128::from(packed_choices()).reverse_bits();
    let block = block.to_le_bytes();
    check_block(&gpu, Format::ASTC_4X4_UNORM_BLOCK, &block, 1.0, |x, y| {
        let weight = [0.0, 21.0, 43.0, 64.0][choice(x, y) as usize] / 64.0;
        ends.map(|[first, second]| f64::from(first) * (1.0 - weight) + f64::from(second) * weight)
    });
}
