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

/// The ends of the segments of one edge, from 0 to `ONE`. The two short segments lie on either side of the middle.
pub(super) fn subdivide(level: f32, spacing: Spacing) -> Vec<u32> {
    let level = clamp_level(level, spacing);
    let segments = match spacing {
        Spacing::Equal => level as u32,
        Spacing::FractionalEven => (level.ceil() as u32).next_multiple_of(2),
        Spacing::FractionalOdd => level.ceil() as u32 | 1,
    };
    let length = long_segment_length(level, segments);
    let cut = |index: u32| {
        if 2 * index <= segments {
            cut_in_first_half(index, segments, length)
        } else {
            ONE - cut_in_first_half(segments - index, segments, length)
        }
    };
    (0..=segments).map(cut).collect()
}

/// Points move at a steady rate from the pattern with two segments fewer, as they do on GPUs.
fn long_segment_length(level: f32, segments: u32) -> f64 {
    let fewer = segments.saturating_sub(2).max(1);
    let weight_of_fewer = (f64::from(segments) - f64::from(level)) / 2.0;
    let share = weight_of_fewer / f64::from(fewer) + (1.0 - weight_of_fewer) / f64::from(segments);
    f64::from(ONE) * share
}

/// Where the first `index` segments end, if a long one has this `length`.
fn cut_in_first_half(index: u32, segments: u32, length: f64) -> u32 {
    let segments_to_mirror_image = segments - 2 * index;
    match segments_to_mirror_image {
        0 => ONE / 2,
        // A long segment lies across the middle.
        1 if index > 0 => {
            let start = (f64::from(ONE) - length) / 2.0;
            (start.round() as u32).max(1)
        }
        _ => (f64::from(index) * length).round() as u32,
    }
}
