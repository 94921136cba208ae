//! Filters texels of four bytes in fixed point, two channels to a word.
//!
//! The first word of a texel has its even bytes, and the second its odd ones.

use scoria_jit::U32;

use super::FIXED_ONE;
use crate::format::{Colour, Format, Numeric, normalise};

/// What `pick_bytes` takes for a byte of zeros.
const ZERO: u8 = 4;
/// What a byte of 255 becomes.
const FULL: u32 = 255 * FIXED_ONE;

/// sRGB's curve is its straight start, plus `y² (A + B y − C y²)`, where `y` is what a byte has above the knee. That
/// is within an eighth of a step of the format. All are fractions of 65,536.
const KNEE: u32 = 10;
const SLOPE: u32 = 4885;
const CURVE: [u32; 3] = [38032, 34272, 8536];
/// What the curve gives for 255.
const SRGB_FULL: u32 = 63110;
/// Takes a byte that fills both ends of a half to 256 times that byte.
const ALPHA_SLOPE: u32 = 65281;

pub(super) fn suits(format: &Format) -> bool {
    let is_bytes = format.channels.iter().all(|field| field.bits == 8);
    match format.numeric {
        Numeric::Unorm => is_bytes,
        Numeric::Srgb => is_bytes && format.channels[3].offset == 24,
        _ => false,
    }
}

/// Mixes the two texels of a row. `weight` is the share of the second, in 256ths.
pub(super) fn mix_row(format: &Format, [left, right]: [U32; 2], weight: U32) -> Vec<U32> {
    if format.numeric == Numeric::Srgb {
        let left = linear_halves(left);
        let right = linear_halves(right);
        return vec![
            mix(left[0], right[0], weight),
            mix(left[1], right[1], weight),
        ];
    }
    // Multiplying bytes by weights is what makes them fixed point.
    let right_share = weight.pick_bytes([0, ZERO, 0, ZERO]);
    let left_share = in_both_halves(FIXED_ONE) - right_share;
    let left = bytes_in_halves(left);
    let right = bytes_in_halves(right);
    let mix = |word: usize| left[word].mul_16(left_share) + right[word].mul_16(right_share);
    vec![mix(0), mix(1)]
}

/// What mixing gives for a texel that has all the weight.
pub(super) fn unmixed(format: &Format, texel: U32) -> Vec<U32> {
    if format.numeric == Numeric::Srgb {
        return linear_halves(texel).to_vec();
    }
    vec![texel.pick_bytes([ZERO, 0, ZERO, 2]), texel & 0xff00_ff00]
}

/// `weight` is the share of `b`, in 256ths. A weight of zero gives `a` exactly.
pub(super) fn mix(a: U32, b: U32, weight: U32) -> U32 {
    // In both halves, as a fraction of 65,536.
    let share = weight.pick_bytes([ZERO, 0, ZERO, 0]);
    a - a.mul_high_16(share) + b.mul_high_16(share)
}

pub(super) fn finish(format: &Format, words: &[U32]) -> Colour {
    std::array::from_fn(|channel| {
        let byte = u32::from(format.channels[channel].offset / 8);
        let half = words[byte as usize % 2].field(byte / 2 * 16, 16);
        let has_curve = format.numeric == Numeric::Srgb && channel < 3;
        let full = if has_curve { SRGB_FULL } else { FULL };
        normalise(half.signed().to_float(), full).bits()
    })
}

const fn in_both_halves(half: u32) -> u32 {
    half | (half << 16)
}

fn bytes_in_halves(texel: U32) -> [U32; 2] {
    [texel & 0x00ff_00ff, texel.pick_bytes([1, ZERO, 3, ZERO])]
}

/// Alpha, which is the last byte, has no curve.
fn linear_halves(texel: U32) -> [U32; 2] {
    let knees = u32::from_le_bytes([KNEE as u8, KNEE as u8, KNEE as u8, u8::MAX]);
    let above_knee = texel.subtract_bytes(knees);
    let [a, b, c] = CURVE.map(in_both_halves);
    let convert = |picks: [u8; 4], slopes: u32| {
        let y = above_knee.pick_bytes(picks);
        let factor = y.mul_high_16(b - y.mul_high_16(c)) + a;
        y.mul_high_16(y).mul_high_16(factor) + texel.pick_bytes(picks).mul_high_16(slopes)
    };
    [
        convert([0, 0, 2, 2], in_both_halves(SLOPE)),
        convert([1, 1, 3, 3], SLOPE | (ALPHA_SLOPE << 16)),
    ]
}

#[cfg(test)]
mod tests {
    use ash::vk;

    use super::*;

    #[test]
    fn every_srgb_byte_comes_within_an_eighth_of_a_step() {
        let format = Format::of(vk::Format::R8G8B8A8_SRGB).unwrap();
        let linear = |byte: f64| match byte / 255.0 {
            dark @ ..=0.04045 => dark / 12.92,
            bright => ((bright + 0.055) / 1.055).powf(2.4),
        };
        for byte in 0..=255_u8 {
            let words = scoria_jit::evaluate(|| {
                let texel = U32::from(u32::from_le_bytes([byte; 4]));
                finish(&format, &linear_halves(texel)).to_vec()
            });
            let exact = f64::from(byte);
            for &word in &words[..3] {
                let value = f64::from(f32::from_bits(word));
                assert!(value > linear(exact - 0.125), "{byte}");
                assert!(value < linear(exact + 0.125), "{byte}");
                assert!(byte != 0 || value == 0.0);
                assert!(byte != 255 || value == 1.0);
            }
            assert!((f64::from(f32::from_bits(words[3])) - exact / 255.0).abs() < 1e-7);
        }
    }
}
