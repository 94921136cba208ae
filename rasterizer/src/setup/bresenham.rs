//! Bresenham lines by the diamond-exit rule, with ties broken as if the line were moved by (−ε, −ε²).
//!
//! Such a line is a band between two edges, cut off by its bounds. A column is a pixel's index along the major axis.

use super::Setup;
use super::packed::Flags;
use super::rules::{self, BoundingBox, Point};
use super::shape::{Edge, HALF_PIXEL, PIXEL, Paint, Shape};
use crate::state::uniforms::SUBPIXEL_BITS;

struct Line {
    from: Point,
    /// Its major axis, along which it runs further, is x.
    is_level: bool,
    /// From its start to its end.
    along: Axes,
    /// Of its direction along the major axis.
    sign: i64,
    /// In whole pixels.
    width: i64,
}

/// Coordinates along a line's major and minor axis.
#[derive(Clone, Copy)]
struct Axes {
    major: i64,
    minor: i64,
}

impl Axes {
    fn of([x, y]: Point, is_level: bool) -> Axes {
        let [major, minor] = if is_level { [x, y] } else { [y, x] };
        Axes { major, minor }
    }
}

impl Line {
    fn new(from: Point, to: Point, width: f32) -> Line {
        let [x, y] = rules::difference(to, from);
        let is_level = x.abs() >= y.abs();
        let along = Axes::of([x, y], is_level);
        Line {
            from,
            is_level,
            along,
            sign: along.major.signum(),
            width: (width.round() as i64).max(1),
        }
    }

    fn axes(&self, point: Point) -> Axes {
        Axes::of(point, self.is_level)
    }

    fn point(&self, major: i64, minor: i64) -> Point {
        if self.is_level {
            [major, minor]
        } else {
            [minor, major]
        }
    }

    /// The first column whose diamond the line has yet to leave when it is at this point.
    fn next_column(&self, at: Point) -> i64 {
        // A wide line follows the thin one through its first row of pixels.
        let shift = self.point(0, (self.width - 1) * HALF_PIXEL);
        let point = rules::difference(at, shift);
        // A point between two pixels belongs to the earlier.
        let pixel = point.map(|along| (along - 1) >> SUBPIXEL_BITS);
        let from_centre = rules::difference(point, rules::centre_of(pixel));
        let distance = from_centre[0].abs() + from_centre[1].abs();
        let is_in_diamond = distance < HALF_PIXEL || (distance == HALF_PIXEL && from_centre[0] > 0);
        let is_past_centre = (self.axes(from_centre).major > 0) == (self.sign > 0);
        let column = self.axes(pixel).major;
        if is_past_centre && !is_in_diamond {
            column + self.sign
        } else {
            column
        }
    }

    /// The edges half the width before and beyond the line along the minor axis. Ties go to one of them.
    fn band(&self) -> [Edge; 2] {
        let Axes { major, minor } = self.along;
        let beyond = self.point(-minor * self.sign, major.abs());
        let [a, b] = beyond;
        let c = rules::edge_function(beyond, self.from, [0, 0]);
        let reach = self.width * HALF_PIXEL * major.abs();
        let near_side = Edge { a, b, c: reach + c };
        let far_side = Edge {
            a: -a,
            b: -b,
            c: reach - c,
        };
        let ties_go_beyond = self.is_level && major * minor > 0;
        if ties_go_beyond {
            [near_side.open(), far_side]
        } else {
            [near_side, far_side.open()]
        }
    }
}

impl Setup<'_> {
    pub(super) fn bresenham(&mut self, from: Point, to: Point, paint: &Paint) {
        let line = Line::new(from, to, self.state.line_width);
        let first_column = line.next_column(from);
        let columns = (line.next_column(to) - first_column) * line.sign;
        let column_after = |steps: i64| first_column + line.sign * steps;
        let reach = line.width * HALF_PIXEL + PIXEL;
        let near_line = BoundingBox::of(&[from, to]).pixels_within(reach);
        let first_row = line.axes(near_line.first).minor;
        let last_row = line.axes(near_line.last).minor;
        let mut shape = Shape {
            edges: line.band().into_iter().collect(),
            bounds: near_line,
            flags: Flags::BOUNDED,
        };
        self.for_each_dash(columns.max(0) as f64, |setup, dash| {
            // A dash without columns has these the wrong way round, which leaves its bounds empty.
            let mut ends = [
                column_after(dash.start as i64),
                column_after(dash.end as i64 - 1),
            ];
            if line.sign < 0 {
                ends.reverse();
            }
            shape.bounds.first = line.point(ends[0], first_row);
            shape.bounds.last = line.point(ends[1], last_row);
            setup.emit(&shape, paint);
        });
    }
}
