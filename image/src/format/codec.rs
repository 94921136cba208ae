//! Generates the conversions between texels and shader values, following "Fixed-Point Data Conversions" and
//! "Image Operations" in the specification. Vertex fetch, sampling, blending, clears and blits all use these.

use scoria_jit::math::polynomial;
use scoria_jit::{F32, I32, U32};

use super::{Field, Format, Numeric};

/// Four channels, as float bits or as integers.
pub type Colour = [U32; 4];

const SINGLE_MANTISSA_BITS: u32 = 23;
const SINGLE_BIAS: u32 = 127;

/// Halves, floats of 10 and 11 bits and the shared exponent all have the same kind of exponent.
const SMALL_EXPONENT_BITS: u32 = 5;
const SMALL_BIAS: u32 = 15;
/// The bits of a half, without its sign.
const HALF_MAGNITUDE_BITS: u32 = 15;

/// The shared exponent lies above three mantissas, which have no hidden bit.
const SHARED_MANTISSA_BITS: u32 = 9;
const SHARED_EXPONENT_OFFSET: u32 = 3 * SHARED_MANTISSA_BITS;
/// The shared exponent at which a mantissa counts whole numbers.
const SHARED_UNIT_EXPONENT: u32 = SMALL_BIAS + SHARED_MANTISSA_BITS;
const SHARED_LARGEST: f32 = 65408.0;

impl Field {
    /// Which word of the texel it lies in.
    fn word(self) -> usize {
        usize::from(self.offset / 32)
    }

    /// Where it starts in that word.
    fn shift(self) -> u32 {
        u32::from(self.offset % 32)
    }

    pub fn extract(self, words: &[U32]) -> U32 {
        words[self.word()].field(self.shift(), self.bits.into())
    }

    fn extract_signed(self, words: &[U32]) -> I32 {
        words[self.word()].signed_field(self.shift(), self.bits.into())
    }
}

/// `value ÷ largest`, by a multiplication if that still gives exactly 1 at the top.
pub(crate) fn normalise(value: F32, largest: u32) -> F32 {
    if largest == (1 << 24) - 1 {
        // The quotient is the value over 2²⁴, plus a little more than that over 2²⁴ again.
        const STEP: f32 = 1.0 / (1 << 24) as f32;
        let scaled = value * STEP;
        return scaled.mul_add(STEP.next_up(), scaled);
    }
    let largest = largest as f32;
    let reciprocal = 1.0 / largest;
    if largest * reciprocal == 1.0 && largest < 65536.0 {
        value * reciprocal
    } else {
        value / largest
    }
}

fn srgb_to_linear(encoded: F32) -> F32 {
    const CURVE: [f32; 8] = [
        0.000_865_688_66,
        0.034_866_19,
        0.491_545_9,
        0.819_975_9,
        -0.706_694_25,
        0.608_225_94,
        -0.324_488_88,
        0.075_703_73,
    ];
    let is_dark = encoded.le(0.04045);
    let straight = encoded * (1.0 / 12.92);
    let curved = polynomial(encoded, &CURVE).min(1.0);
    is_dark.select(straight, curved)
}

/// Takes a value in [0, 1]. The curve is a polynomial in its fourth root.
fn linear_to_srgb(linear: F32) -> F32 {
    const CURVE: [f32; 5] = [
        -0.064_611_55,
        0.196_135_95,
        1.122_681_4,
        -0.335_501_25,
        0.081_329_85,
    ];
    let is_dark = linear.le(0.003_130_8);
    let straight = linear * 12.92;
    let curved = polynomial(linear.sqrt().sqrt(), &CURVE);
    is_dark.select(straight, curved)
}

fn power_of_two(exponent: U32) -> F32 {
    ((exponent + SINGLE_BIAS) << SINGLE_MANTISSA_BITS).as_float()
}

impl Format {
    /// The value of a channel that the format lacks.
    pub fn default_channel(&self, channel: usize) -> U32 {
        U32::from(match channel {
            3 if self.is_integer() => 1,
            3 => 1.0_f32.to_bits(),
            _ => 0,
        })
    }

    /// Bits of `words` beyond the texel are ignored.
    pub fn decode(&self, words: &[U32]) -> Colour {
        std::array::from_fn(|channel| self.decode_channel(words, channel))
    }

    pub(crate) fn decode_channel(&self, words: &[U32], channel: usize) -> U32 {
        let field = self.channels[channel];
        if field.bits == 0 {
            return self.default_channel(channel);
        }
        let unsigned = || field.extract(words);
        let signed = || field.extract_signed(words);
        let unscaled = || unsigned().signed().to_float();
        let unorm = || normalise(unscaled(), field.largest());
        match self.numeric {
            Numeric::Uint => unsigned(),
            Numeric::Sint => signed().unsigned(),
            Numeric::Uscaled => unscaled().bits(),
            Numeric::Sscaled => signed().to_float().bits(),
            Numeric::Srgb if channel < 3 => srgb_to_linear(unorm()).bits(),
            Numeric::Unorm if field.padding > 0 => unorm().min(1.0).bits(),
            Numeric::Unorm | Numeric::Srgb => unorm().bits(),
            Numeric::Snorm => {
                let value = normalise(signed().to_float(), field.largest() / 2);
                value.max(-1.0).bits()
            }
            Numeric::Float if field.bits == 32 => unsigned(),
            Numeric::Float => {
                // A float of 10 or 11 bits is a half without its sign and its lowest bits.
                let half = unsigned() << HALF_MAGNITUDE_BITS.saturating_sub(field.bits.into());
                half.half_to_float().bits()
            }
            Numeric::SharedExponent => {
                let mantissa = unscaled();
                let exponent = words[0] >> SHARED_EXPONENT_OFFSET;
                (mantissa * power_of_two(exponent - SHARED_UNIT_EXPONENT)).bits()
            }
        }
    }

    pub fn encode(&self, colour: Colour) -> Vec<U32> {
        if self.numeric == Numeric::SharedExponent {
            let [red, green, blue, _] = colour.map(U32::as_float);
            return vec![shared_exponent([red, green, blue])];
        }
        self.pack(|channel, _| self.encode_channel(colour[channel], channel))
    }

    fn encode_channel(&self, word: U32, channel: usize) -> U32 {
        let field = self.channels[channel];
        if field.bits == 32 {
            return word;
        }
        let value = word.as_float();
        let largest = field.largest();
        let lowest = field.lowest_signed();
        let highest = field.highest_signed();
        let whole = |value: F32| value.round_to_int().unsigned();
        let unorm = |value: F32| whole(value * largest as f32);
        match self.numeric {
            Numeric::Uint => word.min(largest),
            Numeric::Sint => word.signed().clamp(lowest, highest).unsigned() & largest,
            Numeric::Uscaled => whole(value.clamp(0.0, largest as f32)),
            Numeric::Sscaled => whole(value.clamp(lowest as f32, highest as f32)) & largest,
            Numeric::Srgb if channel < 3 => unorm(linear_to_srgb(value.saturate())),
            Numeric::Unorm | Numeric::Srgb => unorm(value.saturate()),
            Numeric::Snorm => {
                let clamped = value
                    .is_nan()
                    .select(F32::from(0.0), value.clamp(-1.0, 1.0));
                whole(clamped * highest as f32) & largest
            }
            Numeric::Float if field.bits == 16 => value.to_half(),
            Numeric::Float | Numeric::SharedExponent => {
                small_float(value, u32::from(field.bits) - SMALL_EXPONENT_BITS)
            }
        }
    }

    /// Assembles a texel from fields that are already in range.
    pub fn pack(&self, mut value_of: impl FnMut(usize, Field) -> U32) -> Vec<U32> {
        let mut words = vec![U32::from(0); self.words()];
        for (channel, &field) in self.channels.iter().enumerate() {
            if field.bits > 0 {
                let placed = value_of(channel, field) << field.shift();
                words[field.word()] = words[field.word()] | placed;
            }
        }
        words
    }

    /// The first 16 bytes of the texel for a clear value. Any others are zero.
    pub fn clear_texel(&self, value: [u32; 4]) -> [u32; 4] {
        if self.is_wide() {
            return value;
        }
        let words = scoria_jit::evaluate(|| self.encode(value.map(U32::from)));
        let mut texel = [0; 4];
        texel[..self.words()].copy_from_slice(&words);
        texel
    }
}

/// An unsigned float with five exponent bits, rounded to nearest. Finite values saturate.
fn small_float(value: F32, mantissa_bits: u32) -> U32 {
    let infinity = ((1 << SMALL_EXPONENT_BITS) - 1) << mantissa_bits;
    let nan = infinity + 1;
    let largest = 65536.0 - (32768 >> mantissa_bits) as f32;
    // Scaling lines the exponent and the subnormals up with those of a single.
    let scale = f32::from_bits(SMALL_BIAS << SINGLE_MANTISSA_BITS);
    let bits = (value.clamp(0.0, largest) * scale).bits();
    let finite = shift_to_nearest_even(bits, SINGLE_MANTISSA_BITS - mantissa_bits);
    value.is_nan().select(
        U32::from(nan),
        value.eq(f32::INFINITY).select(U32::from(infinity), finite),
    )
}

fn shift_to_nearest_even(bits: U32, dropped: u32) -> U32 {
    let just_under_half = (1 << (dropped - 1)) - 1;
    let raised = bits + just_under_half;
    let odd = (bits >> dropped) & 1;
    (raised + odd) >> dropped
}

fn shared_exponent(colour: [F32; 3]) -> U32 {
    /// The exponent field of a single for which the shared exponent is zero.
    const LOWEST_EXPONENT: u32 = SINGLE_BIAS - SMALL_BIAS - 1;
    let colour = colour.map(|channel| channel.clamp(0.0, SHARED_LARGEST));
    let largest = colour[0].max(colour[1]).max(colour[2]);
    let estimate = (largest.bits() >> SINGLE_MANTISSA_BITS).max(LOWEST_EXPONENT) - LOWEST_EXPONENT;
    // Rounding may carry out of the largest mantissa.
    let carry = shared_mantissa(largest, estimate) >> SHARED_MANTISSA_BITS;
    let exponent = estimate + carry;
    let mut word = exponent << SHARED_EXPONENT_OFFSET;
    for (index, channel) in (0..).zip(colour) {
        word = word | (shared_mantissa(channel, exponent) << (SHARED_MANTISSA_BITS * index));
    }
    word
}

fn shared_mantissa(channel: F32, exponent: U32) -> U32 {
    let scale = power_of_two(SHARED_UNIT_EXPONENT - exponent);
    channel.mul_add(scale, 0.5).to_int().unsigned()
}
