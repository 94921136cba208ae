//! Sampling: blends the nearest two levels, at each point of the footprint.

use scoria_jit::{Bool, F32, U32, Var, if_then, repair_if, while_loop};

use super::filter::{Filter, is_finite};
use super::level::LevelIndex;
use super::lod::{Footprint, Spread};
use super::position::Position;
use super::{FIXED_ONE, FRACTION_BITS, FRACTION_MASK, Unit};
use crate::format::Colour;

impl Unit<'_> {
    /// `finish` takes the filtered colour to the instruction's result.
    pub(super) fn sample(&self, finish: impl Fn(Colour) -> Colour) -> Colour {
        let footprint = self.footprint();
        let filter = Filter::new(self, self.lanes_that_filter(footprint.lod));
        let colour = self.sample_with(&filter, &footprint);
        if !filter.may_need_care() {
            return finish(colour);
        }
        // Infinities are rare, and minding them at every step would take thrice the time.
        let mut sum = colour[0].as_float();
        for (channel, field) in colour.iter().zip(self.format.channels).skip(1) {
            if field.bits > 0 {
                sum = sum + channel.as_float();
            }
        }
        let again = || match self.site.elsewhere {
            Some(elsewhere) => elsewhere().to_vec(),
            None => finish(self.sample_with(&filter.careful(), &footprint)).to_vec(),
        };
        let words = repair_if(!is_finite(sum).all(), &finish(colour), again);
        std::array::from_fn(|channel| words[channel])
    }

    fn sample_with(&self, filter: &Filter, footprint: &Footprint) -> Colour {
        let level = self.level_of(footprint.lod) * FIXED_ONE as f32;
        let level = level.round_to_int().unsigned();
        let index = LevelIndex {
            index: level >> FRACTION_BITS,
            is_shared_by_quads: footprint.is_shared_by_quads,
        };
        let weight = level & FRACTION_MASK;
        let sample_at = |position: &Position| self.sample_levels(filter, position, index, weight);
        match &footprint.spread {
            Some(spread) if !self.format.is_integer() => {
                average(&footprint.position, spread, sample_at)
            }
            _ => sample_at(&footprint.position),
        }
    }

    fn lanes_that_filter(&self, lod: F32) -> Bool {
        let key = self.site.sampler;
        let asked = if key.min_linear == key.mag_linear {
            Bool::from(key.min_linear)
        } else {
            let is_minified = self.clamp_lod(lod).gt(0.0);
            is_minified ^ key.mag_linear
        };
        asked & !self.format.is_integer()
    }

    /// `weight` is the share of the next level, in 256ths.
    fn sample_levels(
        &self,
        filter: &Filter,
        position: &Position,
        index: LevelIndex,
        weight: U32,
    ) -> Colour {
        let nearer = filter.level(position, &self.level_after(index, 0));
        if !self.blends_levels() {
            return filter.finish(&nearer);
        }
        let results: Vec<Var<U32>> = nearer.iter().copied().map(Var::new).collect();
        if_then(weight.ne(0).any(), || {
            let further = filter.level(position, &self.level_after(index, 1));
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
    // The loop is the same for all lanes, which spares it their masks. Those that are done add nothing.
    let is_wanted = || point.get().lt(spread.count);
    let add_point = || {
        let along = point.get().min(spread.count - 0.5).mul_add(step, -0.5);
        let moved = |axis: usize| spread.line[axis].mul_add(along, centre.coordinates[axis]);
        let position = Position {
            coordinates: [0, 1, 2].map(moved),
            ..*centre
        };
        for (sum, channel) in sums.iter().zip(sample_at(&position)) {
            sum.set(sum.get() + is_wanted().then_word(channel).as_float());
        }
        point.set(point.get() + 1.0);
    };
    while_loop(|| is_wanted().any(), add_point);
    sums.map(|sum| (sum.get() * step).bits())
}
