//! ASTC's LDR colour endpoint modes.

/// Red, green, blue and alpha, from 0 to 255.
pub(super) type Colour = [i32; 4];

const OPAQUE: i32 = 255;

const GREY_DIRECT: u32 = 0;
const GREY_OFFSET: u32 = 1;
const GREY_ALPHA_DIRECT: u32 = 4;
const GREY_ALPHA_OFFSET: u32 = 5;
const RGB_SCALED: u32 = 6;
const RGB_DIRECT: u32 = 8;
const RGB_OFFSET: u32 = 9;
const RGB_SCALED_TWO_ALPHAS: u32 = 10;
const RGBA_DIRECT: u32 = 12;
const RGBA_OFFSET: u32 = 13;

/// Modes come in classes of four, and each class takes one more pair of values.
pub(super) fn value_count(mode: u32) -> usize {
    2 * (mode as usize / 4 + 1)
}

/// Gives `None` for the HDR modes. `values` starts with those of this partition.
pub(super) fn decode(mode: u32, values: &[i32]) -> Option<[Colour; 2]> {
    // These give one channel of both endpoints, from a pair of values.
    let direct = |pair: usize| [values[2 * pair], values[2 * pair + 1]];
    let offset = |pair: usize| base_and_offset(direct(pair));
    let opaque = [OPAQUE; 2];
    let ends = match mode {
        GREY_DIRECT => greys(direct(0), opaque),
        GREY_OFFSET => greys(grey_and_offset(direct(0)), opaque),
        GREY_ALPHA_DIRECT => greys(direct(0), direct(1)),
        GREY_ALPHA_OFFSET => greys(offset(0), offset(1)),
        RGB_SCALED => scaled(values, opaque),
        RGB_SCALED_TWO_ALPHAS => scaled(values, direct(2)),
        RGB_DIRECT => ordered([direct(0), direct(1), direct(2), opaque]),
        RGB_OFFSET => ordered([offset(0), offset(1), offset(2), opaque]),
        RGBA_DIRECT => ordered([0, 1, 2, 3].map(direct)),
        RGBA_OFFSET => ordered([0, 1, 2, 3].map(offset)),
        _ => return None,
    };
    Some(ends.map(|end| end.map(|channel| channel.clamp(0, 255))))
}

/// The offset lends its top bit to the base, and is left with six signed bits.
fn base_and_offset([first, second]: [i32; 2]) -> [i32; 2] {
    let base = (first >> 1) | (second & 0x80);
    let offset = (second << 25) >> 26;
    [base, base + offset]
}

/// The offset lends its top two bits to the base, and is left with six unsigned bits.
fn grey_and_offset([first, second]: [i32; 2]) -> [i32; 2] {
    let base = (first >> 2) | (second & 0xc0);
    let offset = second & 0x3f;
    [base, base + offset]
}

fn greys(levels: [i32; 2], alphas: [i32; 2]) -> [Colour; 2] {
    [0, 1].map(|end| [levels[end], levels[end], levels[end], alphas[end]])
}

/// The first endpoint is the second, darkened by a factor in 256ths.
fn scaled(values: &[i32], alphas: [i32; 2]) -> [Colour; 2] {
    let [red, green, blue, factor] = [0, 1, 2, 3].map(|index| values[index]);
    let darkened = |channel: i32| (channel * factor) >> 8;
    [
        [darkened(red), darkened(green), darkened(blue), alphas[0]],
        [red, green, blue, alphas[1]],
    ]
}

/// Storing the brighter endpoint first asks for blue contraction.
fn ordered(channels: [[i32; 2]; 4]) -> [Colour; 2] {
    let [first, second] = [0, 1].map(|end| channels.map(|channel| channel[end]));
    let brightness = |colour: Colour| colour[0] + colour[1] + colour[2];
    if brightness(second) >= brightness(first) {
        [first, second]
    } else {
        [second, first].map(blue_contracted)
    }
}

fn blue_contracted([red, green, blue, alpha]: Colour) -> Colour {
    [(red + blue) >> 1, (green + blue) >> 1, blue, alpha]
}
