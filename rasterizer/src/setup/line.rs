//! Rectangular, smooth and Bresenham lines, with stipple. Each dash becomes a primitive of its own.

use ash::vk::{ConservativeRasterizationModeEXT as Conservative, LineRasterizationModeKHR as Mode};

use super::corner::{Corner, Gradients, Point, difference};
use super::shape::{Edge, HALF_PIXEL, PIXEL, Paint, Shape, bounds_of};
use super::{Extras, Flags, Plane, Setup};

/// Rounds to nearest even without a call to the C library.
fn snap(value: f64) -> i64 {
    const ROUNDER: f64 = 6_755_399_441_055_744.0;
    (value + ROUNDER - ROUNDER) as i64
}

impl Setup<'_> {
    pub(super) fn clipped_line(&mut self, ends: [usize; 2], outside: u32) {
        let corners = if outside == 0 {
            Some(ends.map(|end| self.corner(end)))
        } else {
            self.clip_line(ends, outside)
        };
        for corners in corners {
            self.line(corners, 0.0);
        }
    }

    pub(super) fn line(&mut self, [from, to]: [Corner; 2], bias: f32) {
        let paint = Paint::new(Gradients::along(from, to), bias);
        match (self.state.line_mode, self.state.conservative) {
            (_, Conservative::OVERESTIMATE) if from.position == to.position => {
                self.degenerate_line(from, bias)
            }
            _ if from.position == to.position => {}
            (Mode::BRESENHAM, Conservative::DISABLED) => {
                self.bresenham(from.position, to.position, &paint)
            }
            _ => self.rectangular(from.position, to.position, paint),
        }
    }

    /// A square of the line's width, with the provoking vertex's values if that is one of its ends.
    fn degenerate_line(&mut self, end: Corner, bias: f32) {
        let centre = if self.corner(0).position == end.position {
            self.corner(0)
        } else {
            end
        };
        let half = snap(f64::from(self.state.line_width) * HALF_PIXEL as f64);
        let corners = [[-half, -half], [half, -half], [half, half], [-half, half]]
            .map(|[x, y]| [centre.position[0] + x, centre.position[1] + y]);
        self.fill_conservatively(&corners, &Paint::new(Gradients::constant(centre), bias));
    }

    /// Calls `draw` with the start and the end of each dash in a line of `length` pixels, and moves the pattern on.
    #[inline]
    fn for_each_dash(&mut self, length: f64, mut draw: impl FnMut(&mut Self, f64, f64)) {
        let Some((factor, pattern)) = self.state.stipple else {
            return draw(self, 0.0, length);
        };
        let start = self.stipple_position;
        let factor = f64::from(factor);
        self.stipple_position = (start + length) % (16.0 * factor);
        let (mut bit, is_set) = ((start / factor) as u32, |bit: u32| {
            pattern >> (bit % 16) & 1 != 0
        });
        let place = |bit: u32| (f64::from(bit) * factor - start).clamp(0.0, length);
        while place(bit) < length {
            let end = (bit + 1..)
                .find(|&next| is_set(next) != is_set(bit) || place(next) >= length)
                .unwrap_or(bit);
            if is_set(bit) {
                draw(self, place(bit), place(end));
            }
            bit = end;
        }
    }

    fn rectangular(&mut self, from: Point, to: Point, mut paint: Paint) {
        let along = difference(to, from).map(|along| along as f64);
        let length = (along[0] * along[0] + along[1] * along[1]).sqrt();
        let direction = along.map(|along| along / length);
        let is_smooth = self.state.line_mode == Mode::RECTANGULAR_SMOOTH
            && self.state.conservative == Conservative::DISABLED;
        // A smooth line fades out over the half pixel on each side of its outline.
        let fringe = if is_smooth { 0.5 } else { 0.0 };
        let half_width = f64::from(self.state.line_width) / 2.0;
        let side = [direction[1], -direction[0]]
            .map(|across| snap(across * (half_width + fringe) * PIXEL as f64));
        self.for_each_dash(length / PIXEL as f64, |setup, start, end| {
            let [head, tail] = [start - fringe, end + fringe].map(|at| {
                [0, 1].map(|axis| from[axis] + snap(direction[axis] * at * PIXEL as f64))
            });
            let corners = [(head, 1), (tail, 1), (tail, -1), (head, -1)]
                .map(|(end, sign)| [end[0] + sign * side[0], end[1] + sign * side[1]]);
            if is_smooth {
                let [x, y] = direction.map(|along| along as f32);
                let across = Plane {
                    value: 0.0,
                    steps: [y, -x],
                    rider: (half_width + fringe) as f32,
                };
                let lengthwise = Plane {
                    value: -((start + end) / 2.0) as f32,
                    steps: [x, y],
                    rider: ((end - start) / 2.0 + fringe) as f32,
                };
                paint.extras = Some(Extras {
                    planes: [across, lengthwise],
                });
                paint.flags = Flags::SMOOTH;
            }
            if setup.state.conservative == Conservative::DISABLED {
                setup.fill_samples(corners, &paint)
            } else {
                setup.fill_conservatively(&corners, &paint)
            }
        });
    }

    /// The diamond-exit rule, with ties broken as if the line were moved by (−ε, −ε²).
    fn bresenham(&mut self, from: Point, to: Point, paint: &Paint) {
        let along = difference(to, from);
        let (major, minor) = if along[0].abs() >= along[1].abs() {
            (0, 1)
        } else {
            (1, 0)
        };
        let sign = along[major].signum();
        let width = (self.state.line_width.round() as i64).max(1);
        // The first column whose diamond the line has yet to leave when it is at this point.
        let next_column = |end: Point| {
            let point =
                [0, 1].map(|axis| end[axis] - i64::from(axis == minor) * (width - 1) * HALF_PIXEL);
            let pixel = point.map(|along| (along - 1) >> 8);
            let offset = [0, 1].map(|axis| point[axis] - pixel[axis] * PIXEL - HALF_PIXEL);
            let distance = offset[0].abs() + offset[1].abs();
            let is_inside = distance < HALF_PIXEL || distance == HALF_PIXEL && offset[0] > 0;
            if is_inside || (offset[major] > 0) != (sign > 0) {
                pixel[major]
            } else {
                pixel[major] + sign
            }
        };
        let first = next_column(from);
        let columns = (next_column(to) - first) * sign;

        // Positive beyond the line along the minor axis.
        let mut beyond = [0; 2];
        (beyond[major], beyond[minor]) = (-along[minor] * sign, along[major] * sign);
        let c = -beyond[0] * from[0] - beyond[1] * from[1];
        let reach = width * HALF_PIXEL * beyond[minor];
        let ties_go_beyond = major == 0 && along[0] * along[1] > 0;
        let near_side = Edge {
            a: beyond[0],
            b: beyond[1],
            c: c + reach - i64::from(ties_go_beyond),
        };
        let far_side = Edge {
            a: -beyond[0],
            b: -beyond[1],
            c: reach - c - i64::from(!ties_go_beyond),
        };
        let mut bounds = bounds_of(&[from, to], (width + 2) * HALF_PIXEL);
        self.for_each_dash(columns.max(0) as f64, |setup, start, end| {
            let start = first + sign * start as i64;
            let last = first + sign * (end as i64 - 1);
            (bounds[0][major], bounds[1][major]) = if sign > 0 {
                (start, last)
            } else {
                (last, start)
            };
            setup.emit(
                &Shape {
                    edges: [near_side, far_side].into_iter().collect(),
                    bounds,
                    flags: Flags::BOUNDED,
                },
                paint,
            );
        });
    }
}
