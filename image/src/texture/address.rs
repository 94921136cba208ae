//! From a coordinate to the texels along one axis, under each address mode.

use ash::vk::SamplerAddressMode as Mode;
use scoria_jit::{Bool, F32, I32, U32};

use super::{FIXED_ONE, FRACTION_BITS, FRACTION_MASK};

/// The texels on both sides of a position. Without filtering, only the first counts.
#[derive(Clone, Copy)]
pub(super) struct Taps {
    /// Always inside the level.
    pub texels: [U32; 2],
    /// Before wrapping.
    pub raw: [I32; 2],
    pub in_border: [Bool; 2],
    /// The share of the second texel, in 256ths.
    pub weight: U32,
}

pub(super) struct Axis {
    pub mode: Mode,
    pub size: U32,
    pub unnormalized: bool,
    pub offset: Option<I32>,
}

/// The remainder that is never negative.
fn modulo(index: I32, period: I32) -> I32 {
    let centre = index.to_float() + 0.5;
    let periods = (centre / period.to_float()).floor().to_int();
    index - periods * period
}

impl Axis {
    /// `linear` says which lanes filter.
    pub fn taps(&self, coordinate: F32, linear: Bool) -> Taps {
        const ONE: f32 = FIXED_ONE as f32;
        let reduced = self.reduce(coordinate);
        let scale = if self.unnormalized {
            F32::from(1.0)
        } else {
            self.size.signed().to_float()
        };
        // Filtering measures from the centre of the first texel.
        let fixed = reduced.mul_add(scale * ONE, -0.5 * ONE).round_to_int();
        let nearest = (reduced * scale).floor().to_int();
        let unmoved = linear.select(fixed >> FRACTION_BITS as i32, nearest);
        let first = unmoved + self.offset.unwrap_or(I32::from(0));
        let raw = [first, first + 1];
        let texels = self.wrap_both(raw);
        let has_border = self.mode == Mode::CLAMP_TO_BORDER;
        Taps {
            texels,
            raw,
            in_border: raw.map(|index| index.unsigned().ge(self.size) & has_border),
            weight: linear.then_word(fixed.unsigned() & FRACTION_MASK),
        }
    }

    /// Brings a coordinate near the image, which keeps it within the range of fixed point.
    fn reduce(&self, coordinate: F32) -> F32 {
        if self.unnormalized {
            return coordinate.clamp(-65536.0, 65536.0);
        }
        match self.mode {
            Mode::REPEAT => coordinate - coordinate.floor(),
            Mode::MIRRORED_REPEAT => (coordinate * 0.5).floor().mul_add(-2.0, coordinate),
            _ => coordinate.clamp(-128.0, 128.0),
        }
    }

    fn wrap_both(&self, raw: [I32; 2]) -> [U32; 2] {
        let last = self.size - 1;
        if self.mode == Mode::REPEAT && self.offset.is_none() {
            // Reduction leaves each at most one texel outside, and −1 is large when unsigned.
            let [first, second] = raw.map(I32::unsigned);
            return [first.min(last), second.lt(self.size).then_word(second)];
        }
        raw.map(|index| self.wrap(index).unsigned().min(last))
    }

    /// The result may still lie beyond the last texel.
    fn wrap(&self, index: I32) -> I32 {
        let size = self.size.signed();
        match self.mode {
            Mode::REPEAT => modulo(index, size),
            Mode::MIRRORED_REPEAT => {
                let period = size * 2;
                let within = modulo(index, period);
                within.min(period - 1 - within)
            }
            // Inverting a negative index mirrors it about the first edge.
            Mode::MIRROR_CLAMP_TO_EDGE => index ^ (index >> 31),
            _ => index.max(0),
        }
    }
}
