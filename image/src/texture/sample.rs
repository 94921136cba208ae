//! Sampling: blends the nearest two levels, at each point of the footprint.

use scoria_jit::{Bool, F32, U32, Var, if_then, while_loop};

use super::filter::Filter;
use super::lod::Spread;
use super::position::Position;
use super::{FIXED_ONE, FRACTION_BITS, FRACTION_MASK, Unit};
use crate::format::Colour;

impl Unit<'_> {
    pub(super) fn sample(&self) -> Colour {
        let footprint = self.footprint();
        let lod = self.clamp_lod(footprint.lod);
        let linear = self.lanes_that_filter(lod);
        let level = (self.level_of(lod) * FIXED_ONE as f32)
            .round_to_int()
            .unsigned();
        let sample_at = |position: &Position| self.sample_levels(position, level, linear);
        match footprint.spread {
            Some(spread) if !self.format.is_integer() => {
                average(&footprint.position, &spread, sample_at)
            }
            _ => sample_at(&footprint.position),
        }
    }

    fn lanes_that_filter(&self, lod: F32) -> Bool {
        let key = self.site.sampler;
        let asked = if key.min_linear == key.mag_linear {
            Bool::from(key.min_linear)
        } else {
            let is_minified = lod.gt(0.0);
            is_minified ^ key.mag_linear
        };
        asked & !self.format.is_integer()
    }

    /// `level` is in fixed point.
    fn sample_levels(&self, position: &Position, level: U32, linear: Bool) -> Colour {
        let filter = Filter::new(self, linear);
        let index = level >> FRACTION_BITS;
        let nearer = filter.level(position, &self.level(index));
        let blends_levels = self.site.view.has_mipmaps && self.site.sampler.mip_linear;
        if !blends_levels || self.format.is_integer() {
            return filter.finish(&nearer);
        }
        let weight = level & FRACTION_MASK;
        let results: Vec<Var<U32>> = nearer.iter().copied().map(Var::new).collect();
        if_then(weight.ne(0).any(), || {
            let further = filter.level(position, &self.level(index + 1));
            let mixed = filter.mix(&nearer, &further, weight);
            for (result, word) in results.iter().zip(mixed) {
                result.set(word);
            }
        });
        let blended: Vec<U32> = results.into_iter().map(Var::get).collect();
        filter.finish(&blended)
    }
}

/// Cuts the line into equal parts, and averages samples from the middle of each.
fn average(centre: &Position, spread: &Spread, sample_at: impl Fn(&Position) -> Colour) -> Colour {
    let sums: [Var<F32>; 4] = std::array::from_fn(|_| Var::new(F32::from(0.0)));
    let step = 1.0 / spread.count;
    let point = Var::new(F32::from(0.5));
    let add_point = || {
        let along = point.get().mul_add(step, -0.5);
        let moved = |axis: usize| spread.line[axis].mul_add(along, centre.coordinates[axis]);
        let position = Position {
            coordinates: [0, 1, 2].map(moved),
            ..*centre
        };
        for (sum, channel) in sums.iter().zip(sample_at(&position)) {
            sum.set(sum.get() + channel.as_float());
        }
        point.set(point.get() + 1.0);
    };
    while_loop(|| point.get().lt(spread.count), add_point);
    sums.map(|sum| (sum.get() / spread.count).bits())
}
