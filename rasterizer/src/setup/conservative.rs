//! Conservative coverage and `FullyCovered`, exact on the snapped vertices.
//!
//! A convex polygon meets a pixel's square if no edge and no axis separates them, so overestimation is the polygon's
//! edges moved outward together with its bounds. The bounds are what keeps a sharp corner from spiking.

use arrayvec::ArrayVec;
use ash::vk::ConservativeRasterizationModeEXT as Mode;

use super::clip::MAX_CORNERS;
use super::corner::Point;
use super::shape::{Bounds, Edge, HALF_PIXEL, PIXEL, Paint, Shape, bounds_of};
use super::{Flags, Setup};

type Edges = ArrayVec<Edge, MAX_CORNERS>;

fn grown(polygon: &[Point], half_side: i64) -> (Edges, Bounds) {
    let edges = (0..polygon.len()).map(|index| {
        Edge::closed(polygon[index], polygon[(index + 1) % polygon.len()]).grown(half_side)
    });
    (edges.collect(), bounds_of(polygon, half_side))
}

/// Where a pixel's centre lies if its square is inside and does not touch the outline.
fn shrunk(polygon: &[Point]) -> (Edges, Bounds) {
    // Snapping can join two corners of a clipped polygon, and nothing is strictly inside the edge between them.
    let tightened = |edge: Edge| Edge {
        c: edge.c - i64::from((edge.a, edge.b) != (0, 0)),
        ..edge
    };
    (
        grown(polygon, -HALF_PIXEL)
            .0
            .into_iter()
            .map(tightened)
            .collect(),
        bounds_of(polygon, -HALF_PIXEL - 1),
    )
}

/// The first and the last pixel of a row whose centre is inside.
fn span(edges: &[Edge], [first, last]: Bounds, y: i64) -> Option<[i64; 2]> {
    let mut span = Some([first[0], last[0]]).filter(|_| (first[1]..=last[1]).contains(&y))?;
    for edge in edges {
        let at_zero = edge.at_centre_of([0, y]);
        let step = edge.a * PIXEL;
        match step {
            1.. => span[0] = span[0].max(-at_zero.div_euclid(step)),
            0 if at_zero < 0 => return None,
            0 => {}
            _ => span[1] = span[1].min(at_zero.div_euclid(-step)),
        }
    }
    (span[0] <= span[1]).then_some(span)
}

impl Setup<'_> {
    /// Covers whole pixels by a clockwise convex polygon, which may have no area.
    pub(super) fn fill_conservatively(&mut self, polygon: &[Point], paint: &Paint) {
        let is_inner = self.state.conservative == Mode::UNDERESTIMATE;
        let (edges, bounds) = if is_inner {
            shrunk(polygon)
        } else {
            grown(polygon, HALF_PIXEL + self.state.extra_overestimation)
        };
        let shape = |edges: &[Edge], bounds: Bounds| Shape {
            edges: edges.iter().copied().collect(),
            bounds,
            flags: Flags::BOUNDED | Flags::FULLY_COVERED.when(is_inner),
        };
        let draw = |setup: &mut Self, shape: Shape| {
            if setup.state.reports_full_coverage && !is_inner {
                setup.emit_by_coverage(shape, polygon, paint)
            } else {
                setup.emit(&shape, paint)
            }
        };
        if edges.len() <= if self.state.has_four_edges() { 4 } else { 3 } {
            return draw(self, shape(&edges, bounds));
        }
        // A clipped polygon goes row by row, since the triangles of a fan would cover their diagonals twice.
        let Some(visible) = self.scissored(bounds) else {
            return;
        };
        for y in visible[0][1]..=visible[1][1] {
            for [first, last] in span(&edges, visible, y) {
                draw(self, shape(&[], [[first, y], [last, y]]));
            }
        }
    }

    /// Emits a shape in parts, each of which is either wholly inside `polygon` or nowhere so.
    pub(super) fn emit_by_coverage(&mut self, shape: Shape, polygon: &[Point], paint: &Paint) {
        let Some([first, last]) = self.scissored(shape.bounds) else {
            return;
        };
        let (inner, inner_bounds) = shrunk(polygon);
        let inner_bounds = [
            [inner_bounds[0][0].max(first[0]), inner_bounds[0][1]],
            [inner_bounds[1][0].min(last[0]), inner_bounds[1][1]],
        ];
        let mut top = first[1];
        while top <= last[1] {
            let covered = span(&inner, inner_bounds, top);
            let bottom = (top..=last[1])
                .take_while(|&y| span(&inner, inner_bounds, y) == covered)
                .last()
                .unwrap_or(top);
            let [start, end] = covered.unwrap_or([last[0] + 1, last[0]]);
            for (left, right, flags) in [
                (first[0], start - 1, Flags::NONE),
                (start, end, Flags::FULLY_COVERED),
                (end + 1, last[0], Flags::NONE),
            ] {
                self.emit(
                    &Shape {
                        edges: shape.edges.clone(),
                        bounds: [[left, top], [right, bottom]],
                        flags: flags | Flags::BOUNDED,
                    },
                    paint,
                );
            }
            top = bottom + 1;
        }
    }
}
