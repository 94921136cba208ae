//! From a coordinate to the texels along one axis, under each address mode.

use ash::vk::SamplerAddressMode as Mode;
use scoria_jit::{Bool, F32, I32, U32};

use super::{FIXED_ONE, FRACTION_BITS, FRACTION_MASK};

const ONE: f32 = FIXED_ONE as f32;
/// In fixed point. It is beyond any image, and leaves room to add an offset.
const FURTHEST: f32 = (1 << 29) as f32;

/// The texels on both sides of a position. Without filtering, only the first counts.
#[derive(Clone, Copy)]
pub(super) struct Taps {
    /// Inside the level, or for `taps_in_frame`, inside its frame.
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
    /// The size in fixed point.
    pub scale: F32,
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
        if linear.as_constant() == Some(false)
            && self.mode == Mode::CLAMP_TO_EDGE
            && self.offset.is_none()
        {
            // Clamping first needs no reduction, and lets truncation round down.
            let last = (self.size - 1).signed().to_float();
            let nearest = self.in_texels(coordinate).clamp(0.0, last).to_int();
            return Taps {
                texels: [nearest.unsigned(); 2],
                raw: [nearest; 2],
                in_border: [Bool::from(false); 2],
                weight: U32::from(0),
            };
        }
        let reduced = self.reduce(coordinate);
        let fixed = self.measure(reduced).round_to_int();
        let unmoved = linear.select(fixed >> FRACTION_BITS as i32, self.nearest(reduced));
        let first = unmoved + self.offset.unwrap_or(I32::from(0));
        let raw = [first, first + 1];
        Taps {
            texels: self.wrap_both(raw),
            raw,
            in_border: self.in_border(raw),
            weight: linear.then_word(fixed.unsigned() & FRACTION_MASK),
        }
    }

    /// Like `taps`, but the second texel always follows the first, and either may lie in the frame. Where a mode
    /// would name one texel twice, the second has no weight instead. Mirroring, and repeating with an offset, need
    /// every lane to filter: they move the coordinate, which could change the nearest texel at a boundary.
    pub fn taps_in_frame(&self, coordinate: F32, linear: Bool) -> Taps {
        let mirrors = matches!(
            self.mode,
            Mode::MIRRORED_REPEAT | Mode::MIRROR_CLAMP_TO_EDGE
        );
        if let Some(offset) = self.offset
            && (mirrors || self.mode == Mode::REPEAT)
        {
            let unmoved = Axis {
                offset: None,
                ..*self
            };
            let moved = offset
                .to_float()
                .mul_add(F32::from(ONE) / self.scale, coordinate);
            return unmoved.taps_in_frame(moved, linear);
        }
        if mirrors {
            let clamping = Axis {
                mode: Mode::CLAMP_TO_EDGE,
                ..*self
            };
            return clamping.taps_in_frame(self.unmirrored(coordinate), linear);
        }
        if self.mode == Mode::REPEAT {
            // NaN becomes zero.
            return self.taps_on_face(self.reduce(coordinate).max(0.0), linear);
        }
        let measured = self.measure(coordinate);
        let last = self.scale - ONE;
        let clamps = self.mode == Mode::CLAMP_TO_EDGE;
        if clamps && self.offset.is_none() && linear.as_constant() == Some(true) {
            return self.taps_from(measured.clamp(0.0, last).round_to_int());
        }
        let filtered = measured.clamp(-FURTHEST, FURTHEST);
        let nearest = self.nearest(self.reduce(coordinate));
        let unmoved = linear.select(filtered.round_to_int(), nearest << FRACTION_BITS as i32);
        let fixed = unmoved + (self.offset.unwrap_or(I32::from(0)) << FRACTION_BITS as i32);
        if clamps {
            return self.taps_from(fixed.clamp(0, last.to_int()));
        }
        let mut taps = self.taps_from(fixed);
        taps.texels[0] = taps.raw[0].clamp(-1, self.size.signed() - 1).unsigned();
        taps
    }

    /// For a coordinate from 0 to 1, where the frame has the texels beyond.
    pub fn taps_on_face(&self, on_face: F32, linear: Bool) -> Taps {
        let nearest = self.nearest(on_face).min(self.size.signed() - 1);
        let filtered = self.measure(on_face).round_to_int();
        self.taps_from(linear.select(filtered, nearest << FRACTION_BITS as i32))
    }

    /// The place in the image itself that a place in a mirror image shows.
    fn unmirrored(&self, coordinate: F32) -> F32 {
        if self.mode == Mode::MIRROR_CLAMP_TO_EDGE {
            return coordinate.abs();
        }
        let pairs = coordinate.mul_add(0.5, 0.5).floor();
        pairs.mul_add(-2.0, coordinate).abs()
    }

    fn taps_from(&self, fixed: I32) -> Taps {
        let first = fixed >> FRACTION_BITS as i32;
        let raw = [first, first + 1];
        Taps {
            texels: raw.map(I32::unsigned),
            raw,
            in_border: self.in_border(raw),
            weight: fixed.unsigned() & FRACTION_MASK,
        }
    }

    fn in_border(&self, raw: [I32; 2]) -> [Bool; 2] {
        let has_border = self.mode == Mode::CLAMP_TO_BORDER;
        raw.map(|index| index.unsigned().ge(self.size) & has_border)
    }

    /// In fixed point, from the centre of the first texel.
    fn measure(&self, coordinate: F32) -> F32 {
        let scale = if self.unnormalized {
            F32::from(ONE)
        } else {
            self.scale
        };
        coordinate.mul_add(scale, -0.5 * ONE)
    }

    fn in_texels(&self, coordinate: F32) -> F32 {
        if self.unnormalized {
            coordinate
        } else {
            coordinate * (self.scale * (1.0 / ONE))
        }
    }

    fn nearest(&self, reduced: F32) -> I32 {
        self.in_texels(reduced).floor().to_int()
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
