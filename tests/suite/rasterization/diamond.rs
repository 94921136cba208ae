//! Bresenham lines: the diamond-exit rule, tried on every pixel near the line.

use super::shape::{PIXEL, Point, centre};

/// 1/ε. The specification moves the ends by (-ε, -ε²) to break ties. This ε is too small to outweigh one unit in
/// any of the products below.
const INVERSE_EPSILON: i128 = 1 << 30;
const SCALE: i128 = INVERSE_EPSILON * INVERSE_EPSILON;

/// Whether the segment meets the diamond of `pixel` and does not end inside it.
fn exits(pixel: Point, start: Point, end: Point) -> bool {
    let radius = i128::from(PIXEL / 2) * SCALE;
    let [[ax, ay], [bx, by]] = [start, end].map(|point| {
        let offset = point - centre(pixel);
        [
            i128::from(offset.x) * SCALE - INVERSE_EPSILON,
            i128::from(offset.y) * SCALE - 1,
        ]
    });
    let [dx, dy] = (end - start).to_array().map(i128::from);
    let overlaps = |a: i128, b: i128| a.min(b) < radius && a.max(b) > -radius;
    let line_passes_through = (dx * ay - dy * ax).abs() < radius * dx.abs().max(dy.abs());
    let meets = overlaps(ax + ay, bx + by) && overlaps(ax - ay, bx - by) && line_passes_through;
    meets && bx.abs() + by.abs() >= radius
}

/// The columns or rows of `width` pixels that the line produces, in order from its start.
pub fn fragments(start: Point, end: Point, width: i64) -> Vec<Vec<Point>> {
    let along = end - start;
    let minor = if along.x.abs() >= along.y.abs() {
        Point::Y
    } else {
        Point::X
    };
    let [start, end] = [start, end].map(|point| point - minor * (width - 1) * PIXEL / 2);
    let min = start.min(end) / PIXEL - 2;
    let max = start.max(end) / PIXEL + 1;
    let nearby = (min.y..=max.y).flat_map(|y| (min.x..=max.x).map(move |x| Point::new(x, y)));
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
