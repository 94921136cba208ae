//! From a coordinate to the texels along one axis, under each address mode.

use ash::vk::SamplerAddressMode as Mode;
use scoria_jit::{Bool, F32, I32, U32};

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
    index
        - ((index.to_float() + 0.5) / period.to_float())
            .floor()
            .to_int()
            * period
}

impl Axis {
    /// `linear` says which lanes filter.
    pub fn taps(&self, coordinate: F32, linear: Bool) -> Taps {
        let size = self.size.signed();
        // Bringing the coordinate near the image first keeps it within the range of fixed point.
        let reduced = match self.mode {
            _ if self.unnormalized => coordinate.clamp(-65536.0, 65536.0),
            Mode::REPEAT => coordinate - coordinate.floor(),
            Mode::MIRRORED_REPEAT => (coordinate * 0.5).floor().mul_add(-2.0, coordinate),
            _ => coordinate.clamp(-128.0, 128.0),
        };
        let scale = if self.unnormalized {
            F32::from(1.0)
        } else {
            size.to_float()
        };
        let fixed = reduced.mul_add(scale * 256.0, -128.0).round_to_int();
        let nearest = (reduced * scale).floor().to_int();
        let first = linear.select(fixed >> 8, nearest) + self.offset.unwrap_or(I32::from(0));
        let raw = [first, first + 1];
        let last = self.size - 1;
        let texels = match self.mode {
            Mode::REPEAT if self.offset.is_none() => [
                first.unsigned().min(last),
                raw[1].unsigned().lt(self.size).then_word(raw[1].unsigned()),
            ],
            mode => raw.map(|index| {
                let wrapped = match mode {
                    Mode::REPEAT => modulo(index, size),
                    Mode::MIRRORED_REPEAT => {
                        let within = modulo(index, size * 2);
                        within.min(size * 2 - 1 - within)
                    }
                    Mode::MIRROR_CLAMP_TO_EDGE => index ^ (index >> 31),
                    _ => index.max(0),
                };
                wrapped.unsigned().min(last)
            }),
        };
        let in_border =
            raw.map(|index| index.unsigned().ge(self.size) & (self.mode == Mode::CLAMP_TO_BORDER));
        Taps {
            texels,
            raw,
            in_border,
            weight: linear.then_word(fixed.unsigned() & 255),
        }
    }
}
