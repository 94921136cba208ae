//! Gives one channel of each of the four texels that a filter would mix.

use ash::vk::SamplerAddressMode as Mode;
use scoria_jit::{Bool, U32};

use super::Unit;
use super::corners::Corners;
use super::level::Level;
use super::position::Position;
use crate::format::Colour;

impl Unit<'_> {
    pub(super) fn gather(&self, component: usize) -> [U32; 4] {
        /// The specification lists the corners anticlockwise from the lower left.
        const ORDER: [usize; 4] = [2, 3, 1, 0];
        let (position, _) = self.position();
        let level = self.first_level();
        let colours = if self.can_gather_square() {
            self.gather_square(&position, &level)
        } else {
            Corners::around(self, &position, &level, Bool::from(true)).colours()
        };
        ORDER.map(|corner| {
            let colour = colours[corner % colours.len()];
            if self.operation.compares {
                colour[0]
            } else {
                self.swizzle(colour)[component]
            }
        })
    }

    /// Unlike a filter, it needs each corner right, whatever its weight.
    fn can_gather_square(&self) -> bool {
        let suits = |axis: usize| self.frame_serves(self.site.sampler.address_mode(axis));
        self.axes() == 2 && !self.is_seamless() && suits(0) && suits(1)
    }

    fn gather_square(&self, position: &Position, level: &Level) -> Vec<Colour> {
        let always = Bool::from(true);
        let clamps = |axis: usize| self.site.sampler.address_mode(axis) == Mode::CLAMP_TO_EDGE;
        let taps = std::array::from_fn(|axis| {
            if axis == 2 || clamps(axis) {
                return self.taps(axis, position, level, always);
            }
            let coordinate = position.coordinates[axis];
            self.axis(axis, level).taps_in_frame(coordinate, always)
        });
        let mut colours = Corners::square(self, position, level, taps).colours();
        for axis in (0..2).filter(|&axis| clamps(axis)) {
            // Beyond the edge, one texel is both corners.
            let is_repeated = taps[axis].texels[0].eq(taps[axis].texels[1]);
            let step = 1 << axis;
            for corner in (0..4).filter(|corner| corner & step != 0) {
                let first = colours[corner - step];
                let second = colours[corner];
                colours[corner] = std::array::from_fn(|channel| {
                    is_repeated.select(first[channel], second[channel])
                });
            }
        }
        colours
    }
}
