//! Generates the conversions between texels and shader values, following "Fixed-Point Data Conversions" and
//! "Image Operations" in the specification. Vertex fetch, sampling, blending, clears and blits all use these.

use scoria_jit::math::polynomial;
use scoria_jit::{F32, U32};

use super::{Field, Format, Numeric};

/// Four channels, as float bits or as integers.
pub type Colour = [U32; 4];

impl Field {
    pub fn all_bits(self) -> u32 {
        u32::MAX >> (32 - self.bits)
    }

    /// The top of the unsigned range, which stands for 1 in a normalised format.
    pub fn largest(self) -> u32 {
        self.all_bits() & (u32::MAX << self.padding)
    }

    pub fn extract(self, words: &[U32]) -> U32 {
        words[usize::from(self.offset / 32)].field(u32::from(self.offset % 32), self.bits.into())
    }

    fn extract_signed(self, words: &[U32]) -> scoria_jit::I32 {
        words[usize::from(self.offset / 32)]
            .signed_field(u32::from(self.offset % 32), self.bits.into())
    }
}

/// `value ÷ largest`, by a multiplication if that still gives exactly 1 at the top.
pub(crate) fn normalise(value: F32, largest: u32) -> F32 {
    let (largest, reciprocal) = (largest as f32, 1.0 / largest as f32);
    if largest * reciprocal == 1.0 && largest < 65536.0 {
        value * reciprocal
    } else {
        value / largest
    }
}

pub(crate) fn srgb_to_linear(encoded: F32) -> F32 {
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
    encoded.le(0.04045).select(
        encoded * (1.0 / 12.92),
        polynomial(encoded, &CURVE).min(1.0),
    )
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
    linear
        .le(0.003_130_8)
        .select(linear * 12.92, polynomial(linear.sqrt().sqrt(), &CURVE))
}

fn power_of_two(exponent: U32) -> F32 {
    ((exponent + 127) << 23).as_float()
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
        std::array::from_fn(|channel| {
            let field = self.channels[channel];
            if field.bits == 0 {
                return self.default_channel(channel);
            }
            let unsigned = || field.extract(words);
            let signed = || field.extract_signed(words);
            let unorm = || normalise(unsigned().signed().to_float(), field.largest());
            match self.numeric {
                Numeric::Uint => unsigned(),
                Numeric::Sint => signed().unsigned(),
                Numeric::Uscaled => unsigned().signed().to_float().bits(),
                Numeric::Sscaled => signed().to_float().bits(),
                Numeric::Srgb if channel < 3 => srgb_to_linear(unorm()).bits(),
                Numeric::Unorm if field.padding > 0 => unorm().min(1.0).bits(),
                Numeric::Unorm | Numeric::Srgb => unorm().bits(),
                Numeric::Snorm => normalise(signed().to_float(), field.largest() / 2)
                    .max(-1.0)
                    .bits(),
                Numeric::Float if field.bits == 32 => unsigned(),
                Numeric::Float => (unsigned() << 15_u32.saturating_sub(field.bits.into()))
                    .half_to_float()
                    .bits(),
                Numeric::SharedExponent => {
                    (unsigned().signed().to_float() * power_of_two((words[0] >> 27) - 24)).bits()
                }
            }
        })
    }

    pub fn encode(&self, colour: Colour) -> Vec<U32> {
        if self.numeric == Numeric::SharedExponent {
            return vec![shared_exponent(
                [0, 1, 2].map(|channel| colour[channel].as_float()),
            )];
        }
        self.pack(|channel, field| {
            let word = colour[channel];
            let value = colour[channel].as_float();
            let largest = field.largest();
            let whole = |value: F32| value.round_to_int().unsigned();
            let lowest = -((largest / 2) as i32) - 1;
            let highest = (largest / 2) as i32;
            match self.numeric {
                _ if field.bits == 32 => word,
                Numeric::Uint => word.min(largest),
                Numeric::Sint => word.signed().clamp(lowest, highest).unsigned() & largest,
                Numeric::Uscaled => whole(value.clamp(0.0, largest as f32)),
                Numeric::Sscaled => whole(value.clamp(lowest as f32, highest as f32)) & largest,
                Numeric::Srgb if channel < 3 => {
                    whole(linear_to_srgb(value.saturate()) * largest as f32)
                }
                Numeric::Unorm | Numeric::Srgb => whole(value.saturate() * largest as f32),
                Numeric::Snorm => {
                    whole(
                        value
                            .is_nan()
                            .select(F32::from(0.0), value.clamp(-1.0, 1.0))
                            * highest as f32,
                    ) & largest
                }
                Numeric::Float if field.bits == 16 => value.to_half(),
                Numeric::Float | Numeric::SharedExponent => {
                    small_float(value, u32::from(field.bits) - 5)
                }
            }
        })
    }

    /// Assembles a texel from fields that are already in range.
    pub fn pack(&self, mut value_of: impl FnMut(usize, Field) -> U32) -> Vec<U32> {
        let mut words = vec![U32::from(0); self.words()];
        for (channel, &field) in self
            .channels
            .iter()
            .enumerate()
            .filter(|(_, field)| field.bits > 0)
        {
            let word = &mut words[usize::from(field.offset / 32)];
            *word = *word | (value_of(channel, field) << u32::from(field.offset % 32));
        }
        words
    }

    /// The texel for a clear value.
    pub fn clear_texel(&self, value: [u32; 4]) -> [u32; 4] {
        let mut texel = [0; 4];
        texel[..self.words()]
            .copy_from_slice(&scoria_jit::evaluate(|| self.encode(value.map(U32::from))));
        texel
    }
}

/// An unsigned float with five exponent bits, rounded to nearest. Finite values saturate.
fn small_float(value: F32, mantissa_bits: u32) -> U32 {
    let infinity = 31 << mantissa_bits;
    let largest = 65536.0 - (32768 >> mantissa_bits) as f32;
    // Scaling lines the exponent and the subnormals up with those of a single.
    let bits = (value.clamp(0.0, largest) * f32::from_bits(15 << 23)).bits();
    let dropped = 23 - mantissa_bits;
    let finite = (bits + ((1 << (dropped - 1)) - 1) + ((bits >> dropped) & 1)) >> dropped;
    value.is_nan().select(
        U32::from(infinity + 1),
        value.eq(f32::INFINITY).select(U32::from(infinity), finite),
    )
}

fn shared_exponent(colour: [F32; 3]) -> U32 {
    let colour = colour.map(|channel| channel.clamp(0.0, 65408.0));
    let largest = colour[0].max(colour[1]).max(colour[2]);
    let mantissa = |channel: F32, exponent: U32| {
        channel
            .mul_add(power_of_two(24 - exponent), 0.5)
            .to_int()
            .unsigned()
    };
    let estimate = (largest.bits() >> 23).max(111) - 111;
    let exponent = estimate + (mantissa(largest, estimate) >> 9);
    (0..3).fold(exponent << 27, |word, channel| {
        word | (mantissa(colour[channel as usize], exponent) << (9 * channel))
    })
}
