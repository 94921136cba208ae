//! The fixed-function tessellator, from the specification's "Tessellation" chapter.
//!
//! Coordinates are fixed point with 23 bits, so `1 − x` is exact and an edge is cut the same from both of its ends.

mod domain;
mod edge;
mod pattern;
#[cfg(test)]
mod tests;

use rustc_hash::FxHashMap;
use scoria_shader::Spacing;

pub(super) use domain::{Domain, Levels};
pub use edge::MAX_TESSELLATION_LEVEL;

use edge::clamp_level;
use pattern::Pattern;

const MAX_CACHED_POINTS: usize = 1 << 17;

#[derive(PartialEq, Eq, Hash)]
struct PatternKey {
    domain: Domain,
    level_bits: [u32; 6],
}

impl PatternKey {
    fn new(domain: &Domain, levels: Levels) -> PatternKey {
        let mut levels: [f32; 6] = bytemuck::cast(levels);
        // With equal spacing, levels that round up to the same number share a pattern.
        if domain.spacing == Spacing::Equal {
            levels = levels.map(|level| clamp_level(level, Spacing::Equal));
        }
        PatternKey {
            domain: *domain,
            level_bits: levels.map(f32::to_bits),
        }
    }
}

/// Remembers recent patterns, since neighbouring patches often have the same levels.
#[derive(Default)]
pub(super) struct Tessellator {
    patterns: FxHashMap<PatternKey, Pattern>,
    cached_points: usize,
    /// Always empty.
    discarded: Pattern,
}

impl Tessellator {
    pub fn pattern(&mut self, domain: &Domain, levels: Levels) -> &Pattern {
        if domain.discards(levels) {
            return &self.discarded;
        }
        if self.cached_points > MAX_CACHED_POINTS {
            self.patterns.clear();
            self.cached_points = 0;
        }
        let key = PatternKey::new(domain, levels);
        self.patterns.entry(key).or_insert_with(|| {
            let pattern = Pattern::new(domain, levels);
            self.cached_points += pattern.points.len();
            pattern
        })
    }
}
