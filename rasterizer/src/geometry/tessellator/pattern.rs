//! The points and primitives that one patch becomes.
//!
//! Triangles and quads are made from the outside in: the outer levels cut a ring, and a band of
//! triangles joins each ring to what lies inside it.

use scoria_shader::{InputPrimitive, Spacing};

use super::domain::{Domain, Levels};
use super::edge::{ONE, subdivide};

const SLIGHTLY_ABOVE_ONE: f32 = 1.0 + 4.0 * f32::EPSILON;

#[derive(Default)]
pub(in crate::geometry) struct Pattern {
    pub points: Vec<[f32; 3]>,
    /// Indices of points, primitive after primitive.
    pub corners: Vec<u16>,
}

#[derive(Clone, Copy)]
struct SidePoint {
    index: u16,
    /// How far along its side it is.
    along: u32,
}

/// The points on one side of a ring, with both of its corners.
type Side = Vec<SidePoint>;

impl Pattern {
    pub(super) fn new(domain: &Domain, levels: Levels) -> Pattern {
        let mut pattern = Pattern::default();
        match domain.shape {
            InputPrimitive::Isolines => pattern.add_isolines(levels, domain.spacing),
            InputPrimitive::Quads => pattern.add_quad(levels, domain.spacing),
            _ => pattern.add_triangle(levels, domain.spacing),
        }
        if domain.points {
            pattern.corners = (0..pattern.points.len() as u16).collect();
        } else if domain.reversed && domain.corners() == 3 {
            for triangle in pattern.corners.chunks_mut(3) {
                triangle.swap(1, 2);
            }
        }
        pattern
    }

    /// Returns the point's index.
    fn add_point(&mut self, coordinates: [u32; 3]) -> u16 {
        let point = coordinates.map(|coordinate| coordinate as f32 / ONE as f32);
        self.points.push(point);
        self.points.len() as u16 - 1
    }

    /// Adds a point at each of the `cuts` in u, all at this `v`.
    fn add_row(&mut self, cuts: &[u32], v: u32) -> Side {
        let mut row = Vec::with_capacity(cuts.len());
        for &u in cuts {
            let index = self.add_point([u, v, 0]);
            row.push(SidePoint { index, along: u });
        }
        row
    }

    /// Adds a closed ring of sides, each cut at its own positions. Its corners are added first. `place` gives the
    /// coordinates of a position on a side.
    fn add_ring(&mut self, cuts: &[&[u32]], place: impl Fn(usize, u32) -> [u32; 3]) -> Vec<Side> {
        let mut corners = Vec::with_capacity(cuts.len());
        for (side, positions) in cuts.iter().enumerate() {
            let corner = self.add_point(place(side, positions[0]));
            corners.push(corner);
        }
        let mut ring = Vec::with_capacity(cuts.len());
        for (side, positions) in cuts.iter().enumerate() {
            let mut points = Vec::with_capacity(positions.len());
            for (step, &along) in positions.iter().enumerate() {
                let index = if step == 0 {
                    corners[side]
                } else if step + 1 == positions.len() {
                    corners[(side + 1) % corners.len()]
                } else {
                    self.add_point(place(side, along))
                };
                points.push(SidePoint { index, along });
            }
            ring.push(points);
        }
        ring
    }

    /// Fills the band between a ring and the next one inside it.
    fn stitch_rings(&mut self, outer: &[Side], inner: &[Side]) {
        for (outer_side, inner_side) in outer.iter().zip(inner) {
            self.stitch(outer_side, inner_side);
        }
    }

    /// Fills the band between two sides that run the same way, with the inner one to the left. Each triangle uses up
    /// the segment whose middle comes first.
    fn stitch(&mut self, mut outer: &[SidePoint], mut inner: &[SidePoint]) {
        while outer.len() > 1 || inner.len() > 1 {
            if twice_first_middle(outer) < twice_first_middle(inner) {
                let triangle = [outer[0].index, outer[1].index, inner[0].index];
                self.corners.extend(triangle);
                outer = &outer[1..];
            } else {
                let triangle = [outer[0].index, inner[1].index, inner[0].index];
                self.corners.extend(triangle);
                inner = &inner[1..];
            }
        }
    }

    fn add_isolines(&mut self, levels: Levels, spacing: Spacing) {
        let lines = subdivide(levels.outer[0], Spacing::Equal);
        let cuts = subdivide(levels.outer[1], spacing);
        // There is no line where v is one.
        for &v in &lines[..lines.len() - 1] {
            let row = self.add_row(&cuts, v);
            for segment in row.windows(2) {
                self.corners.extend([segment[0].index, segment[1].index]);
            }
        }
    }

    fn add_triangle(&mut self, levels: Levels, spacing: Spacing) {
        let outer = [0, 1, 2].map(|edge| subdivide(levels.outer[edge], spacing));
        let is_plain =
            are_uncut(&levels.outer[..3], spacing) && are_uncut(&levels.inner[..1], spacing);
        let inner = inner_cuts(levels.inner[0], spacing, is_plain);

        let sides: [&[u32]; 3] = [&outer[2], &outer[0], &outer[1]];
        let mut ring = self.add_ring(&sides, |side, along| on_triangle(0, side, along));
        for depth in 1..=(inner.len() - 1) / 2 {
            let cuts = &inner[depth..inner.len() - depth];
            let next = if cuts.len() == 1 {
                self.add_triangle_centre()
            } else {
                self.add_ring(&[cuts; 3], |side, along| on_triangle(cuts[0], side, along))
            };
            self.stitch_rings(&ring, &next);
            ring = next;
        }
        let is_one_triangle = ring[0].len() == 2;
        if is_one_triangle {
            self.corners.extend(ring.iter().map(|side| side[0].index));
        }
    }

    /// A ring that has shrunk to one point.
    fn add_triangle_centre(&mut self) -> Vec<Side> {
        let along = ONE / 2;
        let index = self.add_point(on_triangle(along, 0, along));
        vec![vec![SidePoint { index, along }]; 3]
    }

    fn add_quad(&mut self, levels: Levels, spacing: Spacing) {
        let outer = levels.outer.map(|level| subdivide(level, spacing));
        let [across, up] = quad_inner_cuts(levels, spacing);
        let ring = self.add_ring(&[&outer[1], &outer[2], &outer[3], &outer[0]], on_quad);
        let has_no_inner_points = across.len() == 2;
        if has_no_inner_points {
            self.corners.extend([0, 1, 3, 1, 2, 3]);
            return;
        }
        let across = &across[1..across.len() - 1];
        let up = &up[1..up.len() - 1];
        let mut rows = Vec::with_capacity(up.len());
        for &v in up {
            let row = self.add_row(across, v);
            rows.push(row);
        }
        self.fill_grid(&rows);
        self.stitch_rings(&ring, &border_of_grid(&rows, up));
    }

    /// Adds two triangles for each cell between the rows.
    fn fill_grid(&mut self, rows: &[Side]) {
        for (row, pair) in rows.windows(2).enumerate() {
            let lower = &pair[0];
            let upper = &pair[1];
            for column in 0..lower.len() - 1 {
                let low_left = lower[column].index;
                let low_right = lower[column + 1].index;
                let up_left = upper[column].index;
                let up_right = upper[column + 1].index;
                // Diagonals point at the middle, so that the triangles form concentric rings.
                let is_low = 2 * row + 2 < rows.len();
                let is_left = 2 * column + 2 <= lower.len();
                let triangles = if is_low == is_left {
                    [low_left, low_right, up_right, low_left, up_right, up_left]
                } else {
                    [low_left, low_right, up_left, low_right, up_right, up_left]
                };
                self.corners.extend(triangles);
            }
        }
    }
}

/// Twice the position of the middle of the first segment. If there is none, it lies beyond all others.
fn twice_first_middle(side: &[SidePoint]) -> u32 {
    match side {
        [start, end, ..] => start.along + end.along,
        _ => u32::MAX,
    }
}

/// Whether each of the levels gives a single segment.
fn are_uncut(levels: &[f32], spacing: Spacing) -> bool {
    let is_uncut = |&level: &f32| subdivide(level, spacing).len() == 2;
    levels.iter().all(is_uncut)
}

/// An inner level of one counts as slightly more, unless the patch `is_plain`: every level is one.
fn inner_cuts(level: f32, spacing: Spacing, is_plain: bool) -> Vec<u32> {
    if is_plain {
        subdivide(1.0, spacing)
    } else {
        subdivide(level.max(SLIGHTLY_ABOVE_ONE), spacing)
    }
}

/// In u, and then in v.
fn quad_inner_cuts(levels: Levels, spacing: Spacing) -> [Vec<u32>; 2] {
    let is_inner_uncut = are_uncut(&levels.inner, spacing);
    let is_plain = is_inner_uncut && are_uncut(&levels.outer, spacing);
    if is_inner_uncut && !is_plain && spacing == Spacing::FractionalOdd {
        // The inner square lies on the outer one, so that the outer levels cannot add inner triangles.
        return [vec![0, 0, ONE, ONE], vec![0, 0, ONE, ONE]];
    }
    levels
        .inner
        .map(|level| inner_cuts(level, spacing, is_plain))
}

/// The coordinates of a point on the ring whose sides start `inset` along. Side 0 runs from the u corner to the
/// v corner, and each next side is turned by one corner.
fn on_triangle(inset: u32, side: usize, along: u32) -> [u32; 3] {
    let third = inset / 3;
    let mut coordinates = [ONE - along - third, along - third, third * 2];
    coordinates.rotate_right(side);
    coordinates
}

/// The coordinates of a point on the outer ring. Side 0 runs along u from the origin.
fn on_quad(side: usize, along: u32) -> [u32; 3] {
    match side {
        0 => [along, 0, 0],
        1 => [ONE, along, 0],
        2 => [ONE - along, ONE, 0],
        _ => [0, ONE - along, 0],
    }
}

/// The ring around a grid whose rows lie at these `heights`, with its sides as for `on_quad`.
fn border_of_grid(rows: &[Side], heights: &[u32]) -> [Side; 4] {
    let bottom = &rows[0];
    let top = &rows[rows.len() - 1];
    let left = grid_column(rows, heights, 0);
    let right = grid_column(rows, heights, bottom.len() - 1);
    [bottom.clone(), right, backwards(top), backwards(&left)]
}

fn grid_column(rows: &[Side], heights: &[u32], column: usize) -> Side {
    let mut side = Vec::with_capacity(rows.len());
    for (row, &along) in rows.iter().zip(heights) {
        let index = row[column].index;
        side.push(SidePoint { index, along });
    }
    side
}

fn backwards(side: &[SidePoint]) -> Side {
    let from_other_end = |point: &SidePoint| SidePoint {
        index: point.index,
        along: ONE - point.along,
    };
    side.iter().rev().map(from_other_end).collect()
}
