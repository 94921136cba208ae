//! Generates blending, logic operations and the write to one colour attachment.

use ash::vk::{BlendFactor as Factor, BlendOp, LogicOp};
use scoria_image::{Colour, Format, Numeric};
use scoria_jit::{Bool, F32, Ptr, U32, load};

use super::buffer::Planes;
use super::depth_stencil::Pixels;
use crate::state::uniforms::Uniforms;
use crate::state::{BlendEquation, GraphicsState};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct ColourKey {
    pub format: Format,
    planes: Planes,
    write_mask: u8,
    blend: Option<BlendEquation>,
    logic: Option<LogicOp>,
}

/// The colours that blend factors are made from.
struct Terms {
    source: [F32; 4],
    second: [F32; 4],
    constant: [F32; 4],
    destination: [F32; 4],
}

impl Terms {
    /// `None` stands for zero, which removes its term even if that is infinite.
    fn factor(&self, factor: Factor, channel: usize) -> Option<F32> {
        let (colour, is_alpha, is_inverse) = match factor {
            Factor::ZERO => return None,
            Factor::SRC_ALPHA_SATURATE if channel < 3 => {
                return Some(self.source[3].min(1.0 - self.destination[3]));
            }
            Factor::SRC_COLOR | Factor::ONE_MINUS_SRC_COLOR => {
                (&self.source, false, factor != Factor::SRC_COLOR)
            }
            Factor::SRC_ALPHA | Factor::ONE_MINUS_SRC_ALPHA => {
                (&self.source, true, factor != Factor::SRC_ALPHA)
            }
            Factor::DST_COLOR | Factor::ONE_MINUS_DST_COLOR => {
                (&self.destination, false, factor != Factor::DST_COLOR)
            }
            Factor::DST_ALPHA | Factor::ONE_MINUS_DST_ALPHA => {
                (&self.destination, true, factor != Factor::DST_ALPHA)
            }
            Factor::CONSTANT_COLOR | Factor::ONE_MINUS_CONSTANT_COLOR => {
                (&self.constant, false, factor != Factor::CONSTANT_COLOR)
            }
            Factor::CONSTANT_ALPHA | Factor::ONE_MINUS_CONSTANT_ALPHA => {
                (&self.constant, true, factor != Factor::CONSTANT_ALPHA)
            }
            Factor::SRC1_COLOR | Factor::ONE_MINUS_SRC1_COLOR => {
                (&self.second, false, factor != Factor::SRC1_COLOR)
            }
            Factor::SRC1_ALPHA | Factor::ONE_MINUS_SRC1_ALPHA => {
                (&self.second, true, factor != Factor::SRC1_ALPHA)
            }
            _ => return Some(F32::from(1.0)),
        };
        let value = colour[if is_alpha { 3 } else { channel }];
        Some(if is_inverse { 1.0 - value } else { value })
    }

    /// Blends one channel, with the result and `destination` multiplied by `scale`.
    fn blend(&self, equation: &BlendEquation, channel: usize, destination: F32, scale: f32) -> F32 {
        let part = channel / 3;
        let source = self.source[channel];
        let weighted = self
            .factor(equation.source[part], channel)
            .map_or(F32::from(0.0), |factor| source * (factor * scale));
        match (
            equation.operation[part],
            self.factor(equation.destination[part], channel),
        ) {
            (BlendOp::MIN, _) => (source * scale).min(destination),
            (BlendOp::MAX, _) => (source * scale).max(destination),
            (BlendOp::REVERSE_SUBTRACT, None) => 0.0 - weighted,
            (_, None) => weighted,
            (BlendOp::SUBTRACT, Some(factor)) => destination.neg_mul_add(factor, weighted),
            (BlendOp::REVERSE_SUBTRACT, Some(factor)) => destination.mul_sub(factor, weighted),
            (_, Some(factor)) => destination.mul_add(factor, weighted),
        }
    }
}

/// Each of the operation's low four bits says whether one combination of a source and a destination bit gives a one.
fn logic(operation: LogicOp, source: U32, destination: U32) -> U32 {
    let combinations = [
        source & destination,
        source & !destination,
        !source & destination,
        !source & !destination,
    ];
    (0..4)
        .filter(|bit| operation.as_raw() >> bit & 1 != 0)
        .fold(U32::from(0), |result, bit| result | combinations[bit])
}

impl ColourKey {
    /// Gives `None` if nothing is written.
    pub fn new(
        state: &GraphicsState,
        index: usize,
        format: Format,
        planes: Planes,
    ) -> Option<ColourKey> {
        let colour = state.colours[index];
        let write_mask = colour.write_mask.as_raw() as u8 & format.channel_mask();
        (write_mask != 0 && !colour.write_disabled).then_some(ColourKey {
            format,
            planes,
            write_mask,
            blend: (colour.blend && !state.logic_op_enabled && !format.is_integer())
                .then_some(colour.equation),
            logic: (state.logic_op_enabled
                && !matches!(format.numeric, Numeric::Float | Numeric::Srgb))
            .then_some(state.logic_op),
        })
    }

    pub fn reads_destination(&self) -> bool {
        self.blend.is_some()
            || self.logic.is_some()
            || self.write_mask != self.format.channel_mask()
    }

    /// A channel that the shader does not write has its default.
    pub fn write(
        &self,
        pixels: Pixels,
        sample: usize,
        mask: Bool,
        source: [Option<U32>; 4],
        second: [F32; 4],
        uniforms: Ptr,
    ) {
        let format = self.format;
        let source: Colour = std::array::from_fn(|channel| {
            source[channel].unwrap_or_else(|| format.default_channel(channel))
        });
        let stored: Vec<U32> = (0..format.words())
            .map(|word| pixels.load(self.planes.plane(sample, word)))
            .collect();
        let encoded = self.blend.map_or_else(
            || format.encode(source),
            |equation| self.blended(&equation, source, second, &stored, uniforms),
        );
        let writable = format.pack(|channel, field| {
            U32::from(if self.write_mask >> channel & 1 != 0 {
                field.all_bits()
            } else {
                0
            })
        });
        for (word, ((encoded, stored), writable)) in
            encoded.into_iter().zip(stored).zip(writable).enumerate()
        {
            let value = self
                .logic
                .map_or(encoded, |operation| logic(operation, encoded, stored));
            let is_whole = self.write_mask == format.channel_mask();
            pixels.store(
                self.planes.plane(sample, word),
                if is_whole {
                    value
                } else {
                    (value & writable) | (stored & !writable)
                },
                mask,
            );
        }
    }

    fn blended(
        &self,
        equation: &BlendEquation,
        source: Colour,
        second: [F32; 4],
        stored: &[U32],
        uniforms: Ptr,
    ) -> Vec<U32> {
        let format = self.format;
        let clamp = |value: F32| match format.numeric {
            Numeric::Unorm | Numeric::Srgb => value.saturate(),
            Numeric::Snorm => value.clamp(-1.0, 1.0),
            _ => value,
        };
        let terms = Terms {
            source: source.map(|channel| clamp(channel.as_float())),
            second: second.map(clamp),
            constant: [0, 1, 2, 3]
                .map(|channel| clamp(load!(float uniforms, Uniforms, blend_constants, channel))),
            destination: format.decode(stored).map(U32::as_float),
        };
        if format.numeric != Numeric::Unorm {
            return format.encode([0, 1, 2, 3].map(|channel| {
                terms
                    .blend(equation, channel, terms.destination[channel], 1.0)
                    .bits()
            }));
        }
        // Working in the format's own steps saves a multiplication each way, and a weighted mean needs no clamp.
        format.pack(|channel, field| {
            let part = channel / 3;
            let largest = field.largest() as f32;
            let result = terms.blend(
                equation,
                channel,
                field.extract(stored).signed().to_float(),
                largest,
            );
            let is_mean = equation.destination[part] == Factor::ONE_MINUS_SRC_ALPHA
                && (equation.source[part] == Factor::SRC_ALPHA
                    || channel == 3 && equation.source[part] == Factor::ONE);
            let result = match equation.operation[part] {
                BlendOp::ADD if is_mean => result,
                BlendOp::ADD => result.min(largest),
                _ => result.clamp(0.0, largest),
            };
            result.round_to_int().unsigned()
        })
    }
}
