//! Cuts one edge into segments.

use scoria_shader::Spacing;

pub const MAX_TESSELLATION_LEVEL: u32 = 64;
/// The length of an edge, in fixed point.
pub(super) const ONE: u32 = 1 << 23;

pub(super) fn clamp_level(level: f32, spacing: Spacing) -> f32 {
    let most = MAX_TESSELLATION_LEVEL as f32;
    // A level that is not a number becomes one too.
    let level = if level > 1.0 { level } else { 1.0 };
    match spacing {
        Spacing::Equal => level.min(most).ceil(),
        Spacing::FractionalEven => level.clamp(2.0, most),
        Spacing::FractionalOdd => level.min(most - 1.0),
    }
}

/// The ends of the segments of one edge, from 0 to `ONE`. Each half has one short segment.
pub(super) fn subdivide(level: f32, spacing: Spacing) -> Vec<u32> {
    let level = clamp_level(level, spacing);
    let segments = match spacing {
        Spacing::Equal => level as u32,
        Spacing::FractionalEven => (level.ceil() as u32).next_multiple_of(2),
        Spacing::FractionalOdd => level.ceil() as u32 | 1,
    };
    let cut = |index: u32| {
        if 2 * index <= segments {
            cut_in_first_half(index, segments, level)
        } else {
            ONE - cut_in_first_half(segments - index, segments, level)
        }
    };
    (0..=segments).map(cut).collect()
}

/// Which segment is short. As on GPUs, new ones grow after each old one in turn, until their number has doubled.
fn short_segment(segments: u32) -> u32 {
    let long_ones = segments.saturating_sub(2) / 2;
    match long_ones.checked_ilog2() {
        Some(doublings) => 2 * (long_ones - (1 << doublings)) + 1,
        None => 0,
    }
}

/// Where the first `index` segments end. Points move at a steady rate from the pattern with two segments fewer.
fn cut_in_first_half(index: u32, segments: u32, level: f32) -> u32 {
    if 2 * index == segments {
        return ONE / 2;
    }
    let fewer = segments.saturating_sub(2).max(1);
    let index_among_fewer = index - u32::from(index > short_segment(segments));
    let weight_of_fewer = (f64::from(segments) - f64::from(level)) / 2.0;
    let among_fewer = f64::from(index_among_fewer) / f64::from(fewer);
    let among_all = f64::from(index) / f64::from(segments);
    let share = weight_of_fewer * among_fewer + (1.0 - weight_of_fewer) * among_all;
    // Only the first cut is at the corner.
    ((f64::from(ONE) * share).round() as u32).max(index.min(1))
}
