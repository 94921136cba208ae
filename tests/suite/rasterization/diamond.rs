//! Bresenham lines: the diamond-exit rule, tried on every pixel near the line.

use super::shape::{PIXEL, Point, centre, pixels_between};

/// 1/ε. The specification moves the ends by (-ε, -ε²) to break ties. This ε is too small to outweigh one unit in
/// any of the products below.
const INVERSE_EPSILON: i128 = 1 << 30;
const SCALE: i128 = INVERSE_EPSILON * INVERSE_EPSILON;

/// From the centre of a diamond to its corners, times [`SCALE`].
const RADIUS: i128 = PIXEL as i128 / 2 * SCALE;

/// An end of a line once it has been moved: its offset from the centre of a pixel, times [`SCALE`].
#[derive(Clone, Copy)]
struct MovedEnd {
    x: i128,
    y: i128,
}

impl MovedEnd {
    fn new(end: Point, pixel: Point) -> Self {
        let offset = end - centre(pixel);
        Self {
            x: i128::from(offset.x) * SCALE - INVERSE_EPSILON,
            y: i128::from(offset.y) * SCALE - 1,
        }
    }

    fn is_in_diamond(self) -> bool {
        self.x.abs() + self.y.abs() < RADIUS
    }
}

/// Whether the segment meets the diamond of `pixel` and does not end inside it.
fn exits(pixel: Point, start: Point, end: Point) -> bool {
    let [dx, dy] = (end - start).to_array().map(i128::from);
    let start = MovedEnd::new(start, pixel);
    let end = MovedEnd::new(end, pixel);
    // They meet unless they lie apart along one of the screen's diagonals, or along the line's normal.
    let overlaps = |from: i128, to: i128| from.min(to) < RADIUS && from.max(to) > -RADIUS;
    let meets = overlaps(start.x + start.y, end.x + end.y)
        && overlaps(start.x - start.y, end.x - end.y)
        && (dx * start.y - dy * start.x).abs() < RADIUS * dx.abs().max(dy.abs());
    meets && !end.is_in_diamond()
}

/// The columns or rows of `width` pixels that the line produces, in order from its start.
pub fn fragments(start: Point, end: Point, width: i64) -> Vec<Vec<Point>> {
    let along = end - start;
    let minor = if along.x.abs() >= along.y.abs() {
        Point::Y
    } else {
        Point::X
    };
    // A wide line is a thin one that is moved to one side, and repeated along the minor axis.
    let [start, end] = [start, end].map(|point| point - minor * (width - 1) * PIXEL / 2);
    let min = start.min(end) / PIXEL - 2;
    let max = start.max(end) / PIXEL + 1;
    let nearby = pixels_between(min, max);
    let mut pixels: Vec<_> = nearby.filter(|&pixel| exits(pixel, start, end)).collect();
    pixels.sort_by_key(|pixel| pixel.dot(along));
    pixels
        .into_iter()
        .map(|pixel| (0..width).map(|step| pixel + minor * step).collect())
        .collect()
}

#[test]
fn a_line_between_centres_is_half_open() {
    let [start, end] = [[1, 1], [4, 2]].map(|pixel| centre(pixel.into()));
    assert_eq!(
        fragments(start, end, 1).concat(),
        [[1, 1], [2, 1], [3, 2]].map(Point::from)
    );
    assert_eq!(
        fragments(end, start, 1).concat(),
        [[4, 2], [3, 2], [2, 1]].map(Point::from)
    );
}
