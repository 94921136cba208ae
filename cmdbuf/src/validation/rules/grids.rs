//! What the device allows of custom sample locations.

use crate::state::{SAMPLE_LOCATION_COUNTS, SampleGrid};

pub const WIDTH: usize = 0;
pub const HEIGHT: usize = 1;

pub fn can_have_locations(samples: u32) -> bool {
    samples.is_power_of_two() && SAMPLE_LOCATION_COUNTS.as_raw() & samples != 0
}

/// Whether one side of the grid divides that of the largest grid for this many samples.
pub fn divides_largest(grid: SampleGrid, side: usize, samples: u32) -> bool {
    // It is one pixel, or empty for a count that cannot have locations.
    let largest = u32::from(can_have_locations(samples));
    largest.checked_rem(grid.size[side]) == Some(0)
}

/// Whether the grid has one location for each sample of each of its pixels.
pub fn is_complete(grid: SampleGrid) -> bool {
    let pixels = grid.size[WIDTH].checked_mul(grid.size[HEIGHT]);
    let samples = pixels.and_then(|pixels| pixels.checked_mul(grid.per_pixel));
    samples == Some(grid.count)
}
