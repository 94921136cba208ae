//! Lines, and the rectangles that all but Bresenham lines are. Each dash becomes a primitive of its own.

use ash::vk::{ConservativeRasterizationModeEXT as Conservative, LineRasterizationModeKHR as Mode};

use super::Setup;
use super::corner::{Corner, Gradients};
use super::packed::Flags;
use super::primitive::{Extras, Plane};
use super::rules::{self, Point};
use super::shape::{PIXEL, Paint, square};
use super::stipple::Dash;

/// A smooth line fades out over this many pixels on each side of its outline.
const SMOOTH_FRINGE: f64 = 0.5;

/// From pixels to the nearest subpixel, with ties to even, and without a call to the C library.
fn snap(pixels: f64) -> i64 {
    /// 1.5 × 2⁵², beside which a double has no room for a fraction.
    const ROUNDER: f64 = 6_755_399_441_055_744.0;
    (pixels * PIXEL as f64 + ROUNDER - ROUNDER) as i64
}

/// The distances from the middle of a smooth dash. `direction` has unit length, and `half_width` includes the fringe.
fn smooth_distances(direction: [f64; 2], half_width: f64, Dash { start, end }: Dash) -> Extras {
    let direction = direction.map(|along| along as f32);
    let across = Plane {
        value: 0.0,
        steps: rules::leftward(direction),
        rider: half_width as f32,
    };
    let lengthwise = Plane {
        value: -((start + end) / 2.0) as f32,
        steps: direction,
        rider: ((end - start) / 2.0 + SMOOTH_FRINGE) as f32,
    };
    Extras {
        planes: [across, lengthwise],
    }
}

impl Setup<'_> {
    /// `crossed` has the outcode bits of the planes that it must be clipped to.
    pub(super) fn clipped_line(&mut self, ends: [usize; 2], crossed: u32) {
        let corners = if crossed == 0 {
            Some(ends.map(|end| self.corner(end)))
        } else {
            self.clip_line(ends, crossed)
        };
        if let Some(corners) = corners {
            self.line(corners, 0.0);
        }
    }

    pub(super) fn line(&mut self, [from, to]: [Corner; 2], bias: f32) {
        if from.position == to.position {
            if self.state.conservative == Conservative::OVERESTIMATE {
                self.degenerate_line(from, bias);
            }
            return;
        }
        let paint = Paint::new(Gradients::along(from, to), bias);
        if self.has_line_mode(Mode::BRESENHAM) {
            self.bresenham(from.position, to.position, &paint);
        } else {
            self.rectangular(from.position, to.position, paint);
        }
    }

    /// Conservative lines are plain rectangles, whatever the mode.
    fn has_line_mode(&self, mode: Mode) -> bool {
        self.state.line_mode == mode && !self.state.is_conservative()
    }

    /// A square of the line's width, with the provoking vertex's values if that is one of its ends.
    fn degenerate_line(&mut self, end: Corner, bias: f32) {
        let provoking = self.corner(0);
        let centre = if provoking.position == end.position {
            provoking
        } else {
            end
        };
        let half_side = snap(f64::from(self.state.line_width) / 2.0);
        let paint = Paint::new(Gradients::constant(centre), bias);
        self.fill_conservatively(&square(centre.position, half_side), &paint);
    }

    fn rectangular(&mut self, from: Point, to: Point, mut paint: Paint) {
        let [x, y] = rules::difference(to, from).map(|along| along as f64);
        let length = (x * x + y * y).sqrt();
        let direction = [x / length, y / length];
        let is_smooth = self.has_line_mode(Mode::RECTANGULAR_SMOOTH);
        let fringe = if is_smooth { SMOOTH_FRINGE } else { 0.0 };
        let half_width = f64::from(self.state.line_width) / 2.0 + fringe;
        let side = rules::leftward(direction).map(|across| snap(across * half_width));
        let point_at = |pixels: f64| [0, 1].map(|axis| from[axis] + snap(direction[axis] * pixels));
        self.for_each_dash(length / PIXEL as f64, |setup, dash| {
            if is_smooth {
                paint.extras = Some(smooth_distances(direction, half_width, dash));
                paint.flags = Flags::SMOOTH;
            }
            let ends = [point_at(dash.start - fringe), point_at(dash.end + fringe)];
            setup.fill_four_corners(rules::line_rectangle(ends, side), &paint);
        });
    }
}
