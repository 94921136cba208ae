//! Convex polygons in integer framebuffer coordinates, and exact tests of samples and pixels against them.

use glam::I64Vec2;

/// Units in a pixel. They are finer than the vertex grid so that they can hold the corners of a slanted line.
pub const PIXEL: i64 = 1 << 16;
/// Units in a step of the grid that vertices snap to.
pub const GRID: i64 = PIXEL / 256;

pub type Point = I64Vec2;

/// The standard sample locations, in sixteenths of a pixel.
fn sample_offsets(samples: u32) -> &'static [[i64; 2]] {
    match samples {
        1 => &[[8, 8]],
        2 => &[[12, 12], [4, 4]],
        4 => &[[6, 2], [14, 6], [2, 10], [10, 14]],
        8 => &[
            [9, 5],
            [7, 11],
            [13, 9],
            [5, 3],
            [3, 13],
            [1, 7],
            [11, 15],
            [15, 1],
        ],
        _ => &[
            [9, 9],
            [7, 5],
            [5, 10],
            [12, 7],
            [3, 6],
            [10, 13],
            [13, 11],
            [11, 3],
            [6, 14],
            [8, 1],
            [4, 2],
            [2, 12],
            [0, 8],
            [15, 4],
            [14, 15],
            [1, 0],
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

/// It may have no area: a segment or a point.
#[derive(Clone)]
pub struct Shape {
    /// The start and the direction of each edge that has a length, clockwise on the screen.
    edges: Vec<(Point, Point)>,
    has_area: bool,
    pub min: Point,
    pub max: Point,
}

impl Shape {
    pub fn new(corners: &[Point]) -> Self {
        let area = double_area(corners);
        let directed = edges(corners).map(|(from, to)| {
            if area > 0 {
                (to, from - to)
            } else {
                (from, to - from)
            }
        });
        Self {
            edges: directed
                .filter(|(_, direction)| *direction != Point::ZERO)
                .collect(),
            has_area: area != 0,
            min: corners.iter().copied().reduce(Point::min).unwrap(),
            max: corners.iter().copied().reduce(Point::max).unwrap(),
        }
    }

    pub fn rectangle(min: Point, max: Point) -> Self {
        Self::new(&[min, Point::new(max.x, min.y), max, Point::new(min.x, max.y)])
    }

    /// For each edge: how far inside it `point` lies, how much that changes at most within a unit square's reach,
    /// and its direction. The first two share one positive scale.
    fn depths(&self, point: Point) -> impl Iterator<Item = (i64, i64, Point)> {
        self.edges.iter().map(move |&(start, along)| {
            (
                along.perp_dot(point - start),
                along.abs().element_sum(),
                along,
            )
        })
    }

    /// A sample on an edge is covered if that is a top or a left edge.
    pub fn covers(&self, sample: Point) -> bool {
        let is_top_or_left = |along: Point| along.y < 0 || (along.y == 0 && along.x > 0);
        self.has_area
            && self
                .depths(sample)
                .all(|(depth, _, along)| depth > 0 || (depth == 0 && is_top_or_left(along)))
    }

    /// Whether the closed square that reaches this far from `centre` meets the closed shape. Two convex shapes
    /// meet unless a side of one of them separates them.
    pub fn meets_square(&self, centre: Point, reach: i64) -> bool {
        (centre + reach).cmpge(self.min).all()
            && (centre - reach).cmple(self.max).all()
            && self
                .depths(centre)
                .all(|(depth, slope, _)| depth + reach * slope >= 0)
    }

    /// Whether the closed square lies inside the shape without touching its outline.
    pub fn contains_square(&self, centre: Point, reach: i64) -> bool {
        self.has_area
            && self
                .depths(centre)
                .all(|(depth, slope, _)| depth - reach * slope > 0)
    }
}

#[test]
fn the_oracle_agrees_with_a_worked_example() {
    let triangle = Shape::new(&[[0, 0], [4, 0], [0, 4]].map(|corner| Point::from(corner) * PIXEL));
    let count = |test: &dyn Fn(Point) -> bool| {
        (0..64)
            .filter(|n| test(centre(Point::new(n % 8 - 2, n / 8 - 2))))
            .count()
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
