//! Points, which are squares with coordinates of their own.

use super::Setup;
use super::corner::{Corner, Gradients};
use super::primitive::{Extras, Plane};
use super::shape::{HALF_PIXEL, Paint, square};
use super::state::MAX_POINT_SIZE;

impl Setup<'_> {
    /// A size that is not a number counts as 1.
    pub(super) fn point(&mut self, centre: Corner, size: f32, bias: f32) {
        let size = if size > 1.0 {
            size.min(MAX_POINT_SIZE)
        } else {
            1.0
        };
        let half_side = (size * HALF_PIXEL as f32).round_ties_even() as i64;
        let coordinate = |steps: [f32; 2]| Plane {
            value: 0.5,
            steps,
            rider: 0.0,
        };
        let planes = [coordinate([1.0 / size, 0.0]), coordinate([0.0, 1.0 / size])];
        let paint = Paint {
            extras: Some(Extras { planes }),
            ..Paint::new(Gradients::constant(centre), bias)
        };
        self.fill_four_corners(square(centre.position, half_side), &paint);
    }
}
