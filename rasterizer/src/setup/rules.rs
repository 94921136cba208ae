//! The rules of rasterization, each written once for both paths through setup.
//!
//! Each is generic over [`crate::state::arithmetic`]. Positions are in subpixels, with y downward. The rules of
//! projection are in [`crate::state::projection`], since the geometry stages need them too.

use std::ops::Neg;

use ash::vk::PolygonMode;

use crate::state::arithmetic::{Float, Integer, Truth};
use crate::state::uniforms::{SUBPIXEL_BITS, SUBPIXELS, Windings};

/// The x and y of a position, or of the step from one to another.
pub(super) type Point<I = i64> = [I; 2];

#[inline]
pub(super) fn difference<I: Integer>(to: Point<I>, from: Point<I>) -> Point<I> {
    [to[0] - from[0], to[1] - from[1]]
}

#[inline]
fn sum<I: Integer>(from: Point<I>, step: Point<I>) -> Point<I> {
    [from[0] + step[0], from[1] + step[1]]
}

// Polygon mode

/// What reaches setup.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub(super) enum Kind {
    Point,
    Line,
    Triangle,
}

/// What it is drawn as.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Drawn {
    Points,
    Lines,
    Areas,
}

/// The polygon mode applies to triangles alone.
pub(super) fn drawn_as(kind: Kind, mode: PolygonMode) -> Drawn {
    match (kind, mode) {
        (Kind::Point, _) | (Kind::Triangle, PolygonMode::POINT) => Drawn::Points,
        (Kind::Line, _) | (Kind::Triangle, PolygonMode::LINE) => Drawn::Lines,
        (Kind::Triangle, _) => Drawn::Areas,
    }
}

// Facing and culling

/// Twice the area, positive if the corners run clockwise on screen.
#[inline]
pub(super) fn doubled_area<I: Integer>([first, second, third]: [Point<I>; 3]) -> I {
    let [x1, y1] = difference(second, first);
    let [x2, y2] = difference(third, first);
    x1 * y2 - x2 * y1
}

/// What holds for a polygon, by the sign of its area.
#[inline]
fn by_winding<I: Integer>(area: I, with_area: Windings<I::Truth>, without: I::Truth) -> I::Truth {
    let zero = I::from(0);
    (area.lt(zero) & with_area.anticlockwise)
        | (area.gt(zero) & with_area.clockwise)
        | (area.eq(zero) & without)
}

/// A polygon without area faces back.
#[inline]
pub(super) fn faces_front<I: Integer>(area: I, is_front: Windings<I::Truth>) -> I::Truth {
    by_winding(area, is_front, false.into())
}

/// Which polygons are left after culling.
#[derive(Clone, Copy)]
pub(super) struct Culling<T> {
    keeps: Windings<T>,
    pub keeps_without_area: T,
}

impl<T: Truth> Culling<T> {
    /// A polygon without area is culled like any that faces back. It is also dropped unless it `shows_without_area`,
    /// as it does by its edges.
    #[inline]
    pub fn new(is_front: Windings<T>, keeps: Windings<T>, shows_without_area: T) -> Self {
        let back_is_clockwise = is_front.anticlockwise;
        let keeps_back =
            (back_is_clockwise & keeps.clockwise) | (!back_is_clockwise & keeps.anticlockwise);
        Culling {
            keeps,
            keeps_without_area: shows_without_area & keeps_back,
        }
    }

    #[inline]
    pub fn keeps<I: Integer<Truth = T>>(self, area: I) -> T {
        by_winding(area, self.keeps, self.keeps_without_area)
    }
}

// Depth bias

/// As in [`crate::state::uniforms::Bias`].
pub(super) struct BiasFactors<F: Float> {
    pub slope: F,
    pub constant: F,
    pub follows_exponent: F::Truth,
    pub limits: [F; 2],
}

/// `m × slope + r × constant`, clamped. `m` is the larger of the depth's steps from pixel to pixel. For float depth,
/// `r` follows the largest exponent among the depths.
#[inline]
pub(super) fn depth_bias<F: Float>(
    factors: &BiasFactors<F>,
    [along_x, along_y]: [F; 2],
    depths: impl IntoIterator<Item = F>,
) -> F {
    let largest_depth = depths.into_iter().map(F::abs).reduce(F::max);
    let exponent_scale = largest_depth.expect("a polygon has corners").power_of_two();
    let scale = F::select(factors.follows_exponent, exponent_scale, F::from(1.0));
    let steepest = along_x.abs().max(along_y.abs());
    let bias = steepest * factors.slope + factors.constant * scale;
    let [least, greatest] = factors.limits;
    bias.max(least).min(greatest)
}

// Edges

/// The `a` and `b` of an edge's function. They point inward, which is to the right of the edge on screen.
#[inline]
pub(super) fn inward_normal<I: Integer>(from: Point<I>, to: Point<I>) -> Point<I> {
    [from[1] - to[1], to[0] - from[0]]
}

/// Zero on the edge that passes through `from`, and positive inside it.
#[inline]
pub(super) fn edge_function<I: Integer>([a, b]: Point<I>, from: Point<I>, at: Point<I>) -> I {
    let [x, y] = difference(at, from);
    a * x + b * y
}

/// Not negative where a sample is covered: inside the edge, or on it if it is a top or a left edge.
#[inline]
pub(super) fn top_left_function<I: Integer>(normal: Point<I>, from: Point<I>, at: Point<I>) -> I {
    let [a, b] = normal;
    let zero = I::from(0);
    let is_left = a.gt(zero);
    let is_top = a.eq(zero) & b.gt(zero);
    let exclusion = I::select(is_left | is_top, zero, I::from(1));
    edge_function(normal, from, at) - exclusion
}

/// An edge function in the units of a record, in which it gains `a` from one pixel to the next.
pub(super) struct RecordValue<I> {
    /// Rounded down, which keeps its sign.
    pub whole: I,
    /// What was rounded away. Samples lie on sixteenths of a pixel, so nothing finer can change a sign.
    pub sixteenths: I,
}

#[inline]
pub(super) fn record_value<I: Integer>(value: I) -> RecordValue<I> {
    const SIXTEENTH_BITS: i32 = 4;
    let in_sixteenths = value >> (SUBPIXEL_BITS - SIXTEENTH_BITS);
    RecordValue {
        whole: value >> SUBPIXEL_BITS,
        sixteenths: in_sixteenths & I::from((1 << SIXTEENTH_BITS) - 1),
    }
}

/// The steps along x and y of the second and the third corner's weights, times the doubled area. A corner's weight is
/// the function of the edge that faces it.
#[inline]
pub(super) fn weight_steps<I: Integer>([first, second, third]: [Point<I>; 3]) -> [Point<I>; 2] {
    [inward_normal(third, first), inward_normal(first, second)]
}

// Bounds

#[inline]
pub(super) fn centre_of<I: Integer>(pixel: Point<I>) -> Point<I> {
    pixel.map(|index| (index << SUBPIXEL_BITS) + I::from(SUBPIXELS / 2))
}

/// The least and the greatest coordinates of some points.
#[derive(Clone, Copy)]
pub(super) struct BoundingBox<I = i64> {
    pub low: Point<I>,
    pub high: Point<I>,
}

impl<I: Integer> BoundingBox<I> {
    /// There must be a point.
    #[inline]
    pub fn of(points: &[Point<I>]) -> Self {
        BoundingBox {
            low: extreme(points, I::min),
            high: extreme(points, I::max),
        }
    }

    /// The pixels whose centres are within `reach` of the box.
    #[inline]
    pub fn pixels_within(self, reach: I) -> Bounds<I> {
        let rounding_up = I::from(SUBPIXELS / 2 - 1) - reach;
        let rounding_down = reach - I::from(SUBPIXELS / 2);
        Bounds {
            first: self.low.map(|low| (low + rounding_up) >> SUBPIXEL_BITS),
            last: self
                .high
                .map(|high| (high + rounding_down) >> SUBPIXEL_BITS),
        }
    }
}

#[inline]
fn extreme<I: Integer>(points: &[Point<I>], pick: impl Fn(I, I) -> I) -> Point<I> {
    [0, 1].map(|axis| {
        let others = points[1..].iter().map(|point| point[axis]);
        others.fold(points[0][axis], &pick)
    })
}

/// A rectangle of pixels, by the x and y of its first and its last.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Bounds<I = i64> {
    pub first: [I; 2],
    pub last: [I; 2],
}

impl<I: Integer> Bounds<I> {
    #[inline]
    pub fn within(self, scissor: Self) -> Self {
        Bounds {
            first: [0, 1].map(|axis| self.first[axis].max(scissor.first[axis])),
            last: [0, 1].map(|axis| self.last[axis].min(scissor.last[axis])),
        }
    }

    #[inline]
    pub fn is_empty(self) -> I::Truth {
        self.first[0].gt(self.last[0]) | self.first[1].gt(self.last[1])
    }
}

// Lines

/// A quarter turn to the left on screen, which takes a line's direction to that of its side.
#[inline]
pub(super) fn leftward<F: Neg<Output = F>>([x, y]: [F; 2]) -> [F; 2] {
    [y, -x]
}

/// The corners of a line's rectangle, clockwise. `side` runs [`leftward`] for half the width. It is snapped by itself,
/// so that opposite edges stay parallel.
#[inline]
pub(super) fn line_rectangle<I: Integer>(
    [from, to]: [Point<I>; 2],
    side: Point<I>,
) -> [Point<I>; 4] {
    [
        sum(from, side),
        sum(to, side),
        difference(to, side),
        difference(from, side),
    ]
}
