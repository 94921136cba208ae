//! Decodes blocks of BC, ETC2, EAC and ASTC.

use bytemuck::cast_slice_mut;

use super::{Format, Numeric, astc};

/// Room for the largest block.
pub(crate) type EncodedBlock = [u8; 16];
/// Room for the largest block of the widest decoded format.
pub(crate) type DecodedBlock = [u32; 2 * 12 * 12];

/// Except in ASTC, a block has 4 × 4 texels.
const SIDE: usize = 4;
const TEXELS: usize = SIDE * SIDE;
/// The bytes in a row of such a block, once it is decoded to a word for each texel.
const PITCH: usize = SIDE * size_of::<u32>();
/// Where alpha lies in such a word.
const ALPHA: u32 = 0xff00_0000;
/// In BC4, BC5 and EAC, each channel takes this much of the block.
const CHANNEL_BYTES: usize = 8;

/// How a block holds its texels.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Scheme {
    Bc1Rgb,
    Bc1Rgba,
    Bc2,
    Bc3,
    /// BC4 and BC5.
    Rgtc,
    Bc6hUnsigned,
    Bc6hSigned,
    Bc7,
    Etc2Rgb,
    Etc2Rgba1,
    Etc2Rgba8,
    Eac,
    Astc,
}

impl Scheme {
    /// Whether its decoded texels have an alpha channel that the format itself lacks.
    pub fn gains_alpha(self) -> bool {
        matches!(
            self,
            Scheme::Bc1Rgb | Scheme::Bc6hUnsigned | Scheme::Bc6hSigned | Scheme::Etc2Rgb
        )
    }

    /// Leaves the block's texels in `out`, row by row with no gaps.
    pub fn decode(self, format: &Format, block: &[u8], out: &mut DecodedBlock) {
        let signed = format.numeric == Numeric::Snorm;
        match self {
            Scheme::Bc1Rgb => opaque_bc1(block, out),
            Scheme::Bc1Rgba => bcdec_rs::bc1(block, cast_slice_mut(out), PITCH),
            Scheme::Bc2 => bcdec_rs::bc2(block, cast_slice_mut(out), PITCH),
            Scheme::Bc3 => bcdec_rs::bc3(block, cast_slice_mut(out), PITCH),
            Scheme::Rgtc => by_channel(block, out, |channel| bc4(channel, signed)),
            Scheme::Bc6hUnsigned | Scheme::Bc6hSigned => {
                bc6h(block, self == Scheme::Bc6hSigned, out);
            }
            Scheme::Bc7 => bcdec_rs::bc7(block, cast_slice_mut(out), PITCH),
            Scheme::Etc2Rgb => texture2ddecoder::decode_etc2_rgb_block(block, out),
            Scheme::Etc2Rgba1 => punch_through_etc2(block, out),
            Scheme::Etc2Rgba8 => texture2ddecoder::decode_etc2_rgba8_block(block, out),
            Scheme::Eac => by_channel(block, out, |channel| eac(channel, signed)),
            Scheme::Astc => {
                let bytes = block.try_into().expect("an ASTC block has 16 bytes");
                let footprint = format.block.map(u32::from);
                let is_srgb = format.numeric == Numeric::Srgb;
                astc::decode(u128::from_le_bytes(bytes), footprint, is_srgb, out);
            }
        }
    }
}

fn opaque_bc1(block: &[u8], out: &mut DecodedBlock) {
    bcdec_rs::bc1(block, cast_slice_mut(out), PITCH);
    for texel in &mut out[..TEXELS] {
        *texel |= ALPHA;
    }
}

fn bc6h(block: &[u8], signed: bool, out: &mut DecodedBlock) {
    let mut colours = [0; 3 * TEXELS];
    bcdec_rs::bc6h_half(block, &mut colours, 3 * SIDE, signed);
    let texels: &mut [[u16; 4]] = cast_slice_mut(out);
    for (texel, rgb) in texels.iter_mut().zip(colours.chunks(3)) {
        *texel = [rgb[0], rgb[1], rgb[2], half::f16::ONE.to_bits()];
    }
}

fn punch_through_etc2(block: &[u8], out: &mut DecodedBlock) {
    texture2ddecoder::decode_etc2_rgba1_block(block, out);
    // Transparent texels are black.
    for texel in &mut out[..TEXELS] {
        if *texel & ALPHA == 0 {
            *texel = 0;
        }
    }
}

/// Interleaves channels that are encoded one after the other.
fn by_channel(block: &[u8], out: &mut DecodedBlock, decode: impl Fn(&[u8]) -> [u16; TEXELS]) {
    let out: &mut [u16] = cast_slice_mut(out);
    let channels = block.len() / CHANNEL_BYTES;
    for (channel, encoded) in block.chunks(CHANNEL_BYTES).enumerate() {
        let places = out[channel..].iter_mut().step_by(channels);
        for (place, value) in places.zip(decode(encoded)) {
            *place = value;
        }
    }
}

fn bc4(block: &[u8], signed: bool) -> [u16; TEXELS] {
    let mut values = [0.0; TEXELS];
    bcdec_rs::bc4_float(block, &mut values, SIDE, signed);
    let largest = if signed { 32767.0 } else { 65535.0 };
    values.map(|value| (value.max(-1.0) * largest).round() as i32 as u16)
}

/// With all eleven bits, where the crate that decodes ETC2 keeps eight.
fn eac(block: &[u8], signed: bool) -> [u16; TEXELS] {
    /// The magnitudes of the negative modifiers. Each positive one is one less.
    #[rustfmt::skip]
    const MODIFIERS: [[i32; 4]; 16] = [
        [3, 6, 9, 15], [3, 7, 10, 13], [2, 5, 8, 13], [2, 4, 6, 13],
        [3, 6, 8, 12], [3, 7, 9, 11],  [4, 7, 8, 11], [3, 5, 8, 11],
        [2, 6, 8, 10], [2, 5, 8, 10],  [2, 4, 8, 10], [2, 5, 7, 10],
        [3, 4, 7, 10], [1, 2, 3, 10],  [4, 6, 8, 9],  [3, 5, 7, 9],
    ];
    // A byte for the base, four bits each for the multiplier and the table, and three for each texel.
    let bits = u64::from_be_bytes(block.try_into().expect("an EAC channel has 8 bytes"));
    let base = block[0];
    let multiplier = (8 * i32::from(block[1] >> 4)).max(1);
    let magnitudes = MODIFIERS[usize::from(block[1] & 15)];
    std::array::from_fn(|texel| {
        // The texels are stored column by column, from the top bits down.
        let place = texel % SIDE * SIDE + texel / SIDE;
        let index = (bits >> (3 * (TEXELS - 1 - place))) as usize & 7;
        let modifier = if index < 4 {
            -magnitudes[index]
        } else {
            magnitudes[index - 4] - 1
        };
        if signed {
            signed_eac_value(base as i8, multiplier * modifier)
        } else {
            unsigned_eac_value(base, multiplier * modifier)
        }
    })
}

/// Widens a sign and ten bits to sixteen, by repeating the top of the magnitude.
fn signed_eac_value(base: i8, step: i32) -> u16 {
    let value = (8 * i32::from(base).max(-127) + step).clamp(-1023, 1023);
    let magnitude = (value.abs() << 5) | (value.abs() >> 5);
    (value.signum() * magnitude) as u16
}

/// Widens eleven bits to sixteen, by repeating the top ones.
fn unsigned_eac_value(base: u8, step: i32) -> u16 {
    let value = (8 * i32::from(base) + 4 + step).clamp(0, 2047);
    ((value << 5) | (value >> 6)) as u16
}
