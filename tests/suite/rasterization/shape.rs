//! Convex polygons in integer framebuffer coordinates, and exact tests of samples and pixels against them.

use glam::I64Vec2;

/// Units in a pixel. They are finer than the vertex grid so that they can hold the corners of a slanted line.
pub const PIXEL: i64 = 1 << 16;
/// Units in a step of the grid that vertices snap to.
pub const GRID: i64 = PIXEL / 256;

pub type Point = I64Vec2;

/// A length in pixels, in the units of a [`Point`].
pub fn in_units(pixels: f32) -> f64 {
    f64::from(pixels) * PIXEL as f64
}

/// The pixels of a rectangle, row by row. Both corners are among them.
pub fn pixels_between(min: Point, max: Point) -> impl Iterator<Item = Point> {
    (min.y..=max.y).flat_map(move |y| (min.x..=max.x).map(move |x| Point::new(x, y)))
}

/// The standard sample locations, in sixteenths of a pixel.
#[rustfmt::skip]
fn sample_offsets(samples: u32) -> &'static [[i64; 2]] {
    match samples {
        1 => &[[8, 8]],
        2 => &[[12, 12], [4, 4]],
        4 => &[[6, 2], [14, 6], [2, 10], [10, 14]],
        8 => &[[9, 5], [7, 11], [13, 9], [5, 3], [3, 13], [1, 7], [11, 15], [15, 1]],
        _ => &[
            [9, 9], [7, 5], [5, 10], [12, 7], [3, 6], [10, 13], [13, 11], [11, 3],
            [6, 14], [8, 1], [4, 2], [2, 12], [0, 8], [15, 4], [14, 15], [1, 0],
        ],
    }
}

pub fn sample_position(pixel: Point, sample: u32, samples: u32) -> Point {
    pixel * PIXEL + Point::from(sample_offsets(samples)[sample as usize]) * (PIXEL / 16)
}

pub fn centre(pixel: Point) -> Point {
    sample_position(pixel, 0, 1)
}

/// Twice the specification's signed area: positive when the corners run counter-clockwise on the screen.
pub fn double_area(corners: &[Point]) -> i64 {
    -edges(corners)
        .map(|(from, to)| from.perp_dot(to))
        .sum::<i64>()
}

pub fn edges<T: Copy>(corners: &[T]) -> impl Iterator<Item = (T, T)> {
    (0..corners.len()).map(|index| (corners[index], corners[(index + 1) % corners.len()]))
}

/// A side of a [`Shape`], running clockwise on the screen.
#[derive(Clone, Copy)]
struct Edge {
    start: Point,
    along: Point,
}

impl Edge {
    /// How far inside the edge `point` lies, times the edge's length.
    fn depth(self, point: Point) -> i64 {
        self.along.perp_dot(point - self.start)
    }

    /// How much the depth differs, at most, between the centre of a square of this reach and its corners.
    fn depth_spread(self, reach: i64) -> i64 {
        reach * self.along.abs().element_sum()
    }

    /// A sample on the edge itself counts as inside if this is a top or a left edge.
    fn admits(self, sample: Point) -> bool {
        let is_left = self.along.y < 0;
        let is_top = self.along.y == 0 && self.along.x > 0;
        let depth = self.depth(sample);
        depth > 0 || (depth == 0 && (is_top || is_left))
    }
}

/// It may have no area: a segment or a point.
#[derive(Clone)]
pub struct Shape {
    /// Only those that have a length.
    edges: Vec<Edge>,
    has_area: bool,
    pub min: Point,
    pub max: Point,
}

impl Shape {
    pub fn new(corners: &[Point]) -> Self {
        let area = double_area(corners);
        let mut clockwise = Vec::new();
        for (from, to) in edges(corners).filter(|(from, to)| from != to) {
            let [start, end] = if area > 0 { [to, from] } else { [from, to] };
            let along = end - start;
            clockwise.push(Edge { start, along });
        }
        Self {
            edges: clockwise,
            has_area: area != 0,
            min: corners.iter().copied().reduce(Point::min).unwrap(),
            max: corners.iter().copied().reduce(Point::max).unwrap(),
        }
    }

    pub fn rectangle(min: Point, max: Point) -> Self {
        Self::new(&[min, Point::new(max.x, min.y), max, Point::new(min.x, max.y)])
    }

    pub fn covers(&self, sample: Point) -> bool {
        self.has_area && self.edges.iter().all(|edge| edge.admits(sample))
    }

    /// Whether the closed square that reaches this far from `centre` meets the closed shape. Two convex shapes
    /// meet unless a side of one of them separates them.
    pub fn meets_square(&self, centre: Point, reach: i64) -> bool {
        let meets_bounds =
            (centre + reach).cmpge(self.min).all() && (centre - reach).cmple(self.max).all();
        let separates = |edge: &Edge| edge.depth(centre) + edge.depth_spread(reach) < 0;
        meets_bounds && !self.edges.iter().any(separates)
    }

    /// Whether the closed square lies inside the shape without touching its outline.
    pub fn contains_square(&self, centre: Point, reach: i64) -> bool {
        let is_clear_of = |edge: &Edge| edge.depth(centre) > edge.depth_spread(reach);
        self.has_area && self.edges.iter().all(is_clear_of)
    }
}

#[test]
fn the_oracle_agrees_with_a_worked_example() {
    let triangle = Shape::new(&[[0, 0], [4, 0], [0, 4]].map(|corner| Point::from(corner) * PIXEL));
    let count = |test: &dyn Fn(Point) -> bool| {
        let nearby = pixels_between(Point::splat(-2), Point::splat(5));
        nearby.filter(|&pixel| test(centre(pixel))).count()
    };
    // Six pixels lie wholly inside, and the slanted side, a right edge, passes through the centres of four more.
    assert_eq!(count(&|centre| triangle.covers(centre)), 6);
    assert_eq!(
        count(&|centre| triangle.contains_square(centre, PIXEL / 2 - GRID)),
        6
    );
    // Each of the six touches a side.
    assert_eq!(
        count(&|centre| triangle.contains_square(centre, PIXEL / 2)),
        0
    );
    assert_eq!(
        count(&|centre| triangle.meets_square(centre, PIXEL / 2 - GRID)),
        10
    );
    // Whole pixels also touch it: five along each straight side, five on the slanted side, and one at the corner.
    assert_eq!(
        count(&|centre| triangle.meets_square(centre, PIXEL / 2)),
        10 + 2 * 5 + 5 + 1
    );
}
