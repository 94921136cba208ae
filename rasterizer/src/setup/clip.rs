//! Clips in homogeneous coordinates, one plane at a time, as in Sutherland and Hodgman, "Reentrant Polygon Clipping".
//!
//! New vertices carry only their weights in the source primitive, so no attribute is ever copied. An edge is always cut
//! from its inner end, so two triangles that share it get the same new vertex.

use std::array::from_fn;

use arrayvec::ArrayVec;

use super::Setup;
use super::corner::{Corner, Interpolants};
use crate::state::outcode;
use crate::state::projection::{GUARD_BAND, clamp_to_guard_band, viewport_transform};

/// Two for depth, four for the guard band, and the user's.
const MAX_PLANES: usize = 2 + 4 + outcode::MAX_DISTANCES;
/// A triangle gains at most one corner from each plane.
pub(super) const MAX_CORNERS: usize = 3 + MAX_PLANES;

type Polygon = ArrayVec<ClipVertex, MAX_CORNERS>;

#[derive(Clone, Copy)]
pub(super) struct ClipVertex {
    position: [f64; 4],
    pub weights: [f64; 3],
    /// The source vertex that it is, if it is one.
    source: Option<usize>,
    /// The edge to the next vertex lies on the guard band.
    pub starts_hidden_edge: bool,
    /// It is within the view volume's sides.
    pub is_visible: bool,
}

/// The weights that a source vertex has.
pub(super) fn weights_of(vertex: usize) -> [f64; 3] {
    [0, 1, 2].map(|other| f64::from(other == vertex))
}

enum ClipPlane {
    /// With the coefficients of x, y, z and w.
    Depth([f64; 4]),
    /// With the same.
    GuardBand([f64; 4]),
    /// With the source vertices' clip distances.
    User([f64; 3]),
}

fn dot<const N: usize>(coefficients: &[f64; N], values: &[f64; N]) -> f64 {
    (0..N)
        .map(|index| coefficients[index] * values[index])
        .sum()
}

impl ClipPlane {
    fn distance(&self, vertex: &ClipVertex) -> f64 {
        match self {
            ClipPlane::Depth(coefficients) | ClipPlane::GuardBand(coefficients) => {
                dot(coefficients, &vertex.position)
            }
            ClipPlane::User(distances) => dot(distances, &vertex.weights),
        }
    }

    fn keeps(&self, vertex: &ClipVertex) -> bool {
        self.distance(vertex) >= 0.0
    }

    fn cut(&self, inside: &ClipVertex, outside: &ClipVertex) -> ClipVertex {
        let share = self.distance(inside) / (self.distance(inside) - self.distance(outside));
        let mix = |from: f64, to: f64| from + (to - from) * share;
        let position = from_fn(|axis| mix(inside.position[axis], outside.position[axis]));
        let weights = from_fn(|vertex| mix(inside.weights[vertex], outside.weights[vertex]));
        let [x, y, _, w] = position;
        ClipVertex {
            position,
            weights,
            source: None,
            starts_hidden_edge: false,
            is_visible: x.abs().max(y.abs()) <= w,
        }
    }

    /// Gives `None` if rounding leaves more corners than a convex polygon can have.
    fn clip(&self, polygon: &[ClipVertex]) -> Option<Polygon> {
        let mut kept = Polygon::new();
        for (index, vertex) in polygon.iter().enumerate() {
            let next = &polygon[(index + 1) % polygon.len()];
            let is_inside = self.keeps(vertex);
            if is_inside {
                kept.try_push(*vertex).ok()?;
            }
            let crossing = match (is_inside, self.keeps(next)) {
                (true, false) => ClipVertex {
                    starts_hidden_edge: matches!(self, ClipPlane::GuardBand(_)),
                    ..self.cut(vertex, next)
                },
                (false, true) => ClipVertex {
                    starts_hidden_edge: vertex.starts_hidden_edge,
                    ..self.cut(next, vertex)
                },
                _ => continue,
            };
            kept.try_push(crossing).ok()?;
        }
        Some(kept)
    }
}

impl Setup<'_> {
    /// Gives `None` unless its position is finite.
    fn clip_vertex(&self, vertex: usize) -> Option<ClipVertex> {
        let position = self.clip_position(vertex).map(f64::from);
        if !position.iter().all(|along| along.is_finite()) {
            return None;
        }
        Some(ClipVertex {
            position,
            weights: weights_of(vertex),
            source: Some(vertex),
            starts_hidden_edge: false,
            is_visible: self.outcode(vertex) & outcode::SIDES == 0,
        })
    }

    /// The planes whose outcode bits are in `crossed`.
    fn clip_planes(&self, crossed: u32) -> ArrayVec<ClipPlane, MAX_PLANES> {
        let mut planes = ArrayVec::new();
        if crossed & outcode::NEAR != 0 {
            let near = f64::from(self.uniforms.near);
            planes.push(ClipPlane::Depth([0.0, 0.0, 1.0, -near]));
        }
        if crossed & outcode::FAR != 0 {
            planes.push(ClipPlane::Depth([0.0, 0.0, -1.0, 1.0]));
        }
        for index in 0..self.state.built_ins.clip_distances.len() {
            if crossed & outcode::of_distance(index) != 0 {
                let distances = [0, 1, 2].map(|vertex| self.clip_distance(vertex, index));
                planes.push(ClipPlane::User(distances.map(f64::from)));
            }
        }
        if crossed & outcode::UNPROJECTED != 0 {
            let [lowest, highest] = GUARD_BAND;
            for axis in 0..2 {
                planes.push(self.guard_band_plane(axis, lowest, 1.0));
                planes.push(self.guard_band_plane(axis, highest, -1.0));
            }
        }
        planes
    }

    /// `inward` is the sign of the direction from this edge into the band.
    fn guard_band_plane(&self, axis: usize, edge: i32, inward: f64) -> ClipPlane {
        let viewport = self.viewport();
        let mut coefficients = [0.0; 4];
        coefficients[axis] = inward * f64::from(viewport.scale[axis]);
        coefficients[3] = inward * (f64::from(viewport.offset[axis]) - f64::from(edge));
        ClipPlane::GuardBand(coefficients)
    }

    /// Gives `None` for the one point of clip space that has no place on screen.
    pub(super) fn project(&self, vertex: &ClipVertex) -> Option<Corner> {
        if let Some(source) = vertex.source
            && self.outcode(source) & outcode::UNPROJECTED == 0
        {
            return Some(self.corner(source));
        }
        let inverse_w = 1.0 / vertex.position[3];
        if !(inverse_w.is_finite() && inverse_w > 0.0) {
            return None;
        }
        let viewport = self.viewport();
        let [x, y, depth] = [0, 1, 2]
            .map(|axis| viewport_transform(vertex.position[axis] * inverse_w, axis, viewport));
        Some(Corner {
            position: [x, y].map(|along| clamp_to_guard_band(along.round_ties_even() as i64)),
            values: Interpolants {
                depth,
                inverse_w,
                weights: [1, 2].map(|source| vertex.weights[source] * inverse_w),
            },
        })
    }

    pub(super) fn clip_triangle(&self, crossed: u32) -> Option<Polygon> {
        let mut polygon = Polygon::new();
        for vertex in 0..3 {
            polygon.push(self.clip_vertex(vertex)?);
        }
        for plane in self.clip_planes(crossed) {
            polygon = plane.clip(&polygon)?;
        }
        Some(polygon)
    }

    pub(super) fn clip_line(&self, ends: [usize; 2], crossed: u32) -> Option<[Corner; 2]> {
        let mut from = self.clip_vertex(ends[0])?;
        let mut to = self.clip_vertex(ends[1])?;
        for plane in self.clip_planes(crossed) {
            match (plane.keeps(&from), plane.keeps(&to)) {
                (true, true) => {}
                (true, false) => to = plane.cut(&from, &to),
                (false, true) => from = plane.cut(&to, &from),
                (false, false) => return None,
            }
        }
        Some([self.project(&from)?, self.project(&to)?])
    }
}
