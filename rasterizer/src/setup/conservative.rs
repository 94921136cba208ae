//! Conservative coverage and `FullyCovered`, exact on the snapped vertices.
//!
//! A convex polygon meets a pixel's square if no edge and no axis separates them, so overestimation is the polygon's
//! edges moved outward together with its bounds. The bounds are what keeps a sharp corner from spiking.

use arrayvec::ArrayVec;
use ash::vk::ConservativeRasterizationModeEXT as Mode;

use super::Setup;
use super::clip::MAX_CORNERS;
use super::packed::Flags;
use super::rules::{BoundingBox, Bounds, Point};
use super::shape::{Edge, HALF_PIXEL, PIXEL, Paint, Shape};

/// The pixels within some bounds whose centres are inside every edge.
struct Region {
    edges: ArrayVec<Edge, MAX_CORNERS>,
    bounds: Bounds,
}

fn edges_of(polygon: &[Point]) -> impl Iterator<Item = Edge> {
    (0..polygon.len())
        .map(|index| Edge::closed(polygon[index], polygon[(index + 1) % polygon.len()]))
}

impl Region {
    /// Where a square with this half side around a pixel's centre touches the polygon.
    fn touching(polygon: &[Point], half_side: i64) -> Region {
        Region {
            edges: edges_of(polygon)
                .map(|edge| edge.grown(half_side))
                .collect(),
            bounds: BoundingBox::of(polygon).pixels_within(half_side),
        }
    }

    /// Where a pixel's square is inside the polygon and does not touch its outline.
    fn inside(polygon: &[Point]) -> Region {
        let shrunk = |edge: Edge| {
            // Snapping can join two corners of a clipped polygon, and nothing is strictly inside the edge between them.
            if edge.steepness() == 0 {
                edge
            } else {
                edge.grown(-HALF_PIXEL).open()
            }
        };
        Region {
            edges: edges_of(polygon).map(shrunk).collect(),
            bounds: BoundingBox::of(polygon).pixels_within(-HALF_PIXEL - 1),
        }
    }

    /// Its first and its last pixel in a row.
    fn span(&self, y: i64) -> Option<[i64; 2]> {
        let [mut left, top] = self.bounds.first;
        let [mut right, bottom] = self.bounds.last;
        if y < top || y > bottom {
            return None;
        }
        for edge in &self.edges {
            let at_zero = edge.at_centre_of([0, y]);
            let step = edge.a * PIXEL;
            if step > 0 {
                left = left.max(-at_zero.div_euclid(step));
            } else if step < 0 {
                right = right.min(at_zero.div_euclid(-step));
            } else if at_zero < 0 {
                return None;
            }
        }
        (left <= right).then_some([left, right])
    }
}

impl Setup<'_> {
    /// Covers whole pixels by a clockwise convex polygon, which may have no area.
    pub(super) fn fill_conservatively(&mut self, polygon: &[Point], paint: &Paint) {
        let mut region = if self.state.conservative == Mode::UNDERESTIMATE {
            Region::inside(polygon)
        } else {
            Region::touching(polygon, HALF_PIXEL + self.state.extra_overestimation)
        };
        let tested_edges = if self.state.has_four_edges() { 4 } else { 3 };
        if region.edges.len() <= tested_edges {
            self.emit_conservatively(&region.edges, region.bounds, polygon, paint);
            return;
        }
        // A clipped polygon goes row by row, since the triangles of a fan would cover their diagonals twice.
        let Some(visible) = self.scissored(region.bounds) else {
            return;
        };
        region.bounds = visible;
        for y in visible.first[1]..=visible.last[1] {
            if let Some([left, right]) = region.span(y) {
                let row = Bounds {
                    first: [left, y],
                    last: [right, y],
                };
                self.emit_conservatively(&[], row, polygon, paint);
            }
        }
    }

    /// Emits all or a part of what `polygon` covers.
    fn emit_conservatively(
        &mut self,
        edges: &[Edge],
        bounds: Bounds,
        polygon: &[Point],
        paint: &Paint,
    ) {
        let is_inside = self.state.conservative == Mode::UNDERESTIMATE;
        let shape = Shape {
            edges: edges.iter().copied().collect(),
            bounds,
            flags: Flags::BOUNDED | Flags::FULLY_COVERED.when(is_inside),
        };
        if self.state.reports_full_coverage && !is_inside {
            self.emit_by_coverage(&shape, polygon, paint);
        } else {
            self.emit(&shape, paint);
        }
    }

    /// Emits a shape in parts, each of which is either wholly inside `polygon` or nowhere so.
    pub(super) fn emit_by_coverage(&mut self, shape: &Shape, polygon: &[Point], paint: &Paint) {
        let Some(visible) = self.scissored(shape.bounds) else {
            return;
        };
        let mut inside = Region::inside(polygon);
        inside.bounds = inside.bounds.within(visible);
        let [left, mut top] = visible.first;
        let [right, last_row] = visible.last;
        while top <= last_row {
            // Rows with the same span share their parts.
            let span = inside.span(top);
            let mut bottom = top;
            while bottom < last_row && inside.span(bottom + 1) == span {
                bottom += 1;
            }
            let mut emit_part = |first: i64, last: i64, flags: Flags| {
                let part = Shape {
                    edges: shape.edges.clone(),
                    bounds: Bounds {
                        first: [first, top],
                        last: [last, bottom],
                    },
                    flags: flags | Flags::BOUNDED,
                };
                self.emit(&part, paint);
            };
            if let Some([first, last]) = span {
                emit_part(left, first - 1, Flags::NONE);
                emit_part(first, last, Flags::FULLY_COVERED);
                emit_part(last + 1, right, Flags::NONE);
            } else {
                emit_part(left, right, Flags::NONE);
            }
            top = bottom + 1;
        }
    }
}
