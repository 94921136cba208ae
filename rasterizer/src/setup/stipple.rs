//! Cuts a line into the dashes of its stipple pattern.

use super::Setup;

const PATTERN_BITS: u32 = u16::BITS;
const MAX_FACTOR: u32 = 256;

#[derive(Clone, Copy)]
pub(super) struct Stipple {
    /// The pixels that each bit lasts for.
    factor: f64,
    pattern: u16,
}

impl Stipple {
    pub fn new(factor: u32, pattern: u16) -> Stipple {
        Stipple {
            factor: factor.clamp(1, MAX_FACTOR).into(),
            pattern,
        }
    }

    /// The pattern repeats.
    fn is_set(self, bit: u32) -> bool {
        self.pattern & (1 << (bit % PATTERN_BITS)) != 0
    }
}

/// In pixels from the start of its line.
#[derive(Clone, Copy)]
pub(super) struct Dash {
    pub start: f64,
    pub end: f64,
}

impl Setup<'_> {
    /// Calls `draw` with each dash in a line of `length` pixels, and moves the pattern on.
    #[inline]
    pub(super) fn for_each_dash(&mut self, length: f64, mut draw: impl FnMut(&mut Self, Dash)) {
        let Some(stipple) = self.state.stipple else {
            let whole = Dash {
                start: 0.0,
                end: length,
            };
            draw(self, whole);
            return;
        };
        let position = self.stipple_position;
        self.stipple_position = (position + length) % (f64::from(PATTERN_BITS) * stipple.factor);
        let start_of = |bit: u32| (f64::from(bit) * stipple.factor - position).clamp(0.0, length);
        let mut bit = (position / stipple.factor) as u32;
        while start_of(bit) < length {
            let is_drawn = stipple.is_set(bit);
            let start = start_of(bit);
            bit += 1;
            while stipple.is_set(bit) == is_drawn && start_of(bit) < length {
                bit += 1;
            }
            if is_drawn {
                let end = start_of(bit);
                draw(self, Dash { start, end });
            }
        }
    }
}
