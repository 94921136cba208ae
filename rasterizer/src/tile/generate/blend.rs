//! Blending, logic operations and the write mask of one colour attachment.

use ash::vk::{BlendFactor as Factor, BlendOp, LogicOp};
use scoria_image::{Colour, Format, Numeric};
use scoria_jit::{F32, Ptr, U32, load};

use super::advanced_blend;
use crate::state::BlendEquation;
use crate::state::uniforms::Uniforms;
use crate::tile::keys::ColourKey;

pub(in crate::tile) const ALPHA: usize = 3;
pub(super) const CHANNELS: [usize; 4] = [0, 1, 2, ALPHA];

/// What a shader gives for one attachment.
#[derive(Clone, Copy)]
pub(super) struct Output {
    /// A channel that the shader does not write has its default.
    pub colour: [Option<U32>; 4],
    /// For dual-source blending.
    pub second: [F32; 4],
}

/// The words that replace the `stored` ones.
pub(super) fn texel(key: &ColourKey, output: Output, stored: &[U32], uniforms: Ptr) -> Vec<U32> {
    let format = key.format;
    let source = CHANNELS
        .map(|channel| output.colour[channel].unwrap_or_else(|| format.default_channel(channel)));
    let mut encoded = match &key.blend {
        Some(equation) => {
            let terms = Terms::new(format, source, output.second, stored, uniforms);
            terms.blend_texel(format, equation, stored)
        }
        None => format.encode(source),
    };
    let writable = writable_bits(key);
    for (word, value) in encoded.iter_mut().enumerate() {
        if let Some(operation) = key.logic {
            *value = logic(operation, *value, stored[word]);
        }
        if !key.writes_all_channels() {
            *value = (*value & writable[word]) | (stored[word] & !writable[word]);
        }
    }
    encoded
}

/// For each word of a texel, the bits of the channels that are written.
fn writable_bits(key: &ColourKey) -> Vec<U32> {
    key.format.pack(|channel, field| {
        let is_written = key.writes_channel(channel);
        U32::from(if is_written { field.all_bits() } else { 0 })
    })
}

/// Each of the operation's low four bits says whether one combination of a source and a destination bit gives a one.
fn logic(operation: LogicOp, source: U32, destination: U32) -> U32 {
    let combinations = [
        source & destination,
        source & !destination,
        !source & destination,
        !source & !destination,
    ];
    let mut result = U32::from(0);
    for (bit, combination) in combinations.into_iter().enumerate() {
        if operation.as_raw() & (1 << bit) != 0 {
            result = result | combination;
        }
    }
    result
}

/// The blend equation of one channel.
#[derive(Clone, Copy)]
struct ChannelEquation {
    channel: usize,
    source: Factor,
    destination: Factor,
    operation: BlendOp,
}

impl ChannelEquation {
    fn of(equation: &BlendEquation, channel: usize) -> ChannelEquation {
        let part = usize::from(channel == ALPHA);
        ChannelEquation {
            channel,
            source: equation.source[part],
            destination: equation.destination[part],
            operation: equation.operation[part],
        }
    }

    /// Whether its two terms add up to a weighted mean, which stays in range.
    fn has_weights_of_mean(self) -> bool {
        let weighs_by_alpha = self.source == Factor::SRC_ALPHA
            || (self.channel == ALPHA && self.source == Factor::ONE);
        weighs_by_alpha && self.destination == Factor::ONE_MINUS_SRC_ALPHA
    }
}

/// The colours that blend factors are made from.
struct Terms {
    source: [F32; 4],
    second: [F32; 4],
    constant: [F32; 4],
    destination: [F32; 4],
}

impl Terms {
    fn new(
        format: Format,
        source: Colour,
        second: [F32; 4],
        stored: &[U32],
        uniforms: Ptr,
    ) -> Terms {
        let clamp = |value: F32| match format.numeric {
            Numeric::Unorm | Numeric::Srgb => value.saturate(),
            Numeric::Snorm => value.clamp(-1.0, 1.0),
            _ => value,
        };
        let constant = |channel: usize| load!(float uniforms, Uniforms, blend_constants, channel);
        Terms {
            source: source.map(U32::as_float).map(clamp),
            second: second.map(clamp),
            constant: CHANNELS.map(|channel| clamp(constant(channel))),
            destination: format.decode(stored).map(U32::as_float),
        }
    }

    /// Gives the words of the blended texel.
    fn blend_texel(&self, format: Format, equation: &BlendEquation, stored: &[U32]) -> Vec<U32> {
        if equation.is_advanced() {
            let [operation, _] = equation.operation;
            let options = equation.advanced;
            let rounding = match format.numeric {
                Numeric::Unorm => 0.5 / format.channels[0].largest().max(1) as f32,
                _ => 0.0,
            };
            let blended =
                advanced_blend::blend(operation, options, self.source, self.destination, rounding);
            return format.encode(blended.map(F32::bits));
        }
        if format.numeric != Numeric::Unorm {
            let blended = CHANNELS.map(|channel| {
                let equation = ChannelEquation::of(equation, channel);
                self.blend(equation, self.destination[channel], 1.0).bits()
            });
            return format.encode(blended);
        }
        // Working in the format's own steps saves a multiplication each way.
        format.pack(|channel, field| {
            let equation = ChannelEquation::of(equation, channel);
            let largest = field.largest() as f32;
            let destination = field.extract(stored).signed().to_float();
            let steps = self.blend(equation, destination, largest);
            let in_range = match equation.operation {
                BlendOp::ADD if equation.has_weights_of_mean() => steps,
                BlendOp::ADD => steps.min(largest),
                _ => steps.clamp(0.0, largest),
            };
            in_range.round_to_int().unsigned()
        })
    }

    /// Blends one channel, with the result and `destination` multiplied by `scale`.
    fn blend(&self, equation: ChannelEquation, destination: F32, scale: f32) -> F32 {
        let channel = equation.channel;
        let source = self.source[channel];
        let weighted = match self.factor(equation.source, channel) {
            Some(factor) => source * (factor * scale),
            None => F32::from(0.0),
        };
        let destination_factor = self.factor(equation.destination, channel);
        match (equation.operation, destination_factor) {
            (BlendOp::MIN, _) => (source * scale).min(destination),
            (BlendOp::MAX, _) => (source * scale).max(destination),
            (BlendOp::REVERSE_SUBTRACT, None) => 0.0 - weighted,
            (_, None) => weighted,
            (BlendOp::SUBTRACT, Some(factor)) => destination.neg_mul_add(factor, weighted),
            (BlendOp::REVERSE_SUBTRACT, Some(factor)) => destination.mul_sub(factor, weighted),
            (_, Some(factor)) => destination.mul_add(factor, weighted),
        }
    }

    /// `None` stands for zero, which removes its term even if that is infinite.
    fn factor(&self, factor: Factor, channel: usize) -> Option<F32> {
        let value = match factor {
            Factor::ZERO => return None,
            Factor::SRC_COLOR => self.source[channel],
            Factor::SRC_ALPHA => self.source[ALPHA],
            Factor::DST_COLOR => self.destination[channel],
            Factor::DST_ALPHA => self.destination[ALPHA],
            Factor::CONSTANT_COLOR => self.constant[channel],
            Factor::CONSTANT_ALPHA => self.constant[ALPHA],
            Factor::SRC1_COLOR => self.second[channel],
            Factor::SRC1_ALPHA => self.second[ALPHA],
            Factor::ONE_MINUS_SRC_COLOR => 1.0 - self.source[channel],
            Factor::ONE_MINUS_SRC_ALPHA => 1.0 - self.source[ALPHA],
            Factor::ONE_MINUS_DST_COLOR => 1.0 - self.destination[channel],
            Factor::ONE_MINUS_DST_ALPHA => 1.0 - self.destination[ALPHA],
            Factor::ONE_MINUS_CONSTANT_COLOR => 1.0 - self.constant[channel],
            Factor::ONE_MINUS_CONSTANT_ALPHA => 1.0 - self.constant[ALPHA],
            Factor::ONE_MINUS_SRC1_COLOR => 1.0 - self.second[channel],
            Factor::ONE_MINUS_SRC1_ALPHA => 1.0 - self.second[ALPHA],
            Factor::SRC_ALPHA_SATURATE if channel != ALPHA => {
                self.source[ALPHA].min(1.0 - self.destination[ALPHA])
            }
            _ => F32::from(1.0),
        };
        Some(value)
    }
}
