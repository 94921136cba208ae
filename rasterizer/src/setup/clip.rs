//! Clips in homogeneous coordinates, one plane at a time, as in Sutherland and Hodgman, "Reentrant Polygon Clipping".
//!
//! New vertices carry only their weights in the source primitive, so no attribute is ever copied. An edge is always cut
//! from its inner end, so two triangles that share it get the same new vertex.

use arrayvec::ArrayVec;

use super::Setup;
use super::corner::{Corner, in_guard_band};
use crate::state::outcode;
use crate::state::uniforms::{GUARD_BAND, SUBPIXELS};

/// A triangle gains at most one corner from each plane.
pub(super) const MAX_CORNERS: usize = 3 + 6 + outcode::MAX_DISTANCES;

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

enum ClipPlane {
    /// Coefficients of x, y, z and w, and whether it belongs to the guard band.
    Fixed([f64; 4], bool),
    /// The source vertices' clip distances.
    User([f64; 3]),
}

impl ClipPlane {
    fn distance(&self, vertex: &ClipVertex) -> f64 {
        let (coefficients, values): (&[f64], &[f64]) = match self {
            ClipPlane::Fixed(coefficients, _) => (coefficients, &vertex.position),
            ClipPlane::User(distances) => (distances, &vertex.weights),
        };
        coefficients
            .iter()
            .zip(values)
            .map(|(coefficient, value)| coefficient * value)
            .sum()
    }

    fn cut(&self, inside: &ClipVertex, outside: &ClipVertex) -> ClipVertex {
        let share = self.distance(inside) / (self.distance(inside) - self.distance(outside));
        let mix = |from: f64, to: f64| from + (to - from) * share;
        let position: [f64; 4] =
            std::array::from_fn(|axis| mix(inside.position[axis], outside.position[axis]));
        let weights =
            std::array::from_fn(|vertex| mix(inside.weights[vertex], outside.weights[vertex]));
        ClipVertex {
            position,
            weights,
            source: None,
            starts_hidden_edge: false,
            is_visible: position[0].abs().max(position[1].abs()) <= position[3],
        }
    }
}

impl Setup<'_> {
    fn clip_vertex(&self, vertex: usize) -> Option<ClipVertex> {
        let position = self.clip_position(vertex).map(f64::from);
        let weights = [0, 1, 2].map(|other| f64::from(other == vertex));
        let is_visible = self.outcode(vertex) & outcode::SIDES == 0;
        position
            .iter()
            .all(|along| along.is_finite())
            .then_some(ClipVertex {
                position,
                weights,
                source: Some(vertex),
                starts_hidden_edge: false,
                is_visible,
            })
    }

    /// The planes that some vertex is outside of, by the bits in `outside`.
    fn clip_planes(&self, outside: u32) -> ArrayVec<ClipPlane, MAX_CORNERS> {
        let mut planes = ArrayVec::new();
        let depth = [
            (
                outcode::NEAR,
                [0.0, 0.0, 1.0, -f64::from(self.uniforms.near)],
            ),
            (outcode::FAR, [0.0, 0.0, -1.0, 1.0]),
        ];
        planes.extend(
            depth
                .into_iter()
                .filter(|plane| outside & plane.0 != 0)
                .map(|plane| ClipPlane::Fixed(plane.1, false)),
        );
        for (index, &offset) in self.state.clip_distances.iter().enumerate() {
            if outside >> outcode::FIRST_DISTANCE >> index & 1 != 0 {
                planes.push(ClipPlane::User(
                    [0, 1, 2].map(|vertex| f32::from_bits(self.word(vertex, offset)).into()),
                ));
            }
        }
        for (axis, (edge, sign)) in
            (0..2).flat_map(|axis| [(axis, (GUARD_BAND[0], 1.0)), (axis, (GUARD_BAND[1], -1.0))])
        {
            let mut coefficients = [
                0.0,
                0.0,
                0.0,
                sign * (f64::from(self.viewport().offset[axis])
                    - f64::from(edge * SUBPIXELS as f32)),
            ];
            coefficients[axis] = sign * f64::from(self.viewport().scale[axis]);
            planes.extend(
                (outside & outcode::UNPROJECTED != 0)
                    .then_some(ClipPlane::Fixed(coefficients, true)),
            );
        }
        planes
    }

    /// Gives `None` for the one point of clip space that has no place on screen.
    pub(super) fn project(&self, vertex: &ClipVertex) -> Option<Corner> {
        if let Some(source) = vertex
            .source
            .filter(|&source| self.outcode(source) & outcode::UNPROJECTED == 0)
        {
            return Some(self.corner(source));
        }
        let viewport = self.viewport();
        let inverse_w = Some(1.0 / vertex.position[3])
            .filter(|inverse| inverse.is_finite() && *inverse > 0.0)?;
        let [x, y, depth] = [0, 1, 2].map(|axis| {
            vertex.position[axis] * inverse_w * f64::from(viewport.scale[axis])
                + f64::from(viewport.offset[axis])
        });
        let position = [x, y].map(|along| in_guard_band(along.round_ties_even() as i64));
        Some(Corner {
            position,
            values: [
                depth,
                inverse_w,
                vertex.weights[1] * inverse_w,
                vertex.weights[2] * inverse_w,
            ],
        })
    }

    pub(super) fn clip_triangle(&self, outside: u32) -> Option<ArrayVec<ClipVertex, MAX_CORNERS>> {
        let mut polygon: ArrayVec<ClipVertex, MAX_CORNERS> = (0..3)
            .map(|vertex| self.clip_vertex(vertex))
            .collect::<Option<_>>()?;
        for plane in self.clip_planes(outside) {
            let mut kept = ArrayVec::new();
            for (index, vertex) in polygon.iter().enumerate() {
                let next = &polygon[(index + 1) % polygon.len()];
                let is_inside = plane.distance(vertex) >= 0.0;
                let next_is_inside = plane.distance(next) >= 0.0;
                if is_inside {
                    kept.try_push(*vertex).ok()?;
                }
                if is_inside && !next_is_inside {
                    kept.try_push(ClipVertex {
                        starts_hidden_edge: matches!(plane, ClipPlane::Fixed(_, true)),
                        ..plane.cut(vertex, next)
                    })
                    .ok()?;
                } else if !is_inside && next_is_inside {
                    kept.try_push(ClipVertex {
                        starts_hidden_edge: vertex.starts_hidden_edge,
                        ..plane.cut(next, vertex)
                    })
                    .ok()?;
                }
            }
            polygon = kept;
        }
        Some(polygon)
    }

    pub(super) fn clip_line(&self, ends: [usize; 2], outside: u32) -> Option<[Corner; 2]> {
        let [mut from, mut to] = [self.clip_vertex(ends[0])?, self.clip_vertex(ends[1])?];
        for plane in self.clip_planes(outside) {
            match (plane.distance(&from) >= 0.0, plane.distance(&to) >= 0.0) {
                (true, true) => {}
                (true, false) => to = plane.cut(&from, &to),
                (false, true) => from = plane.cut(&to, &from),
                (false, false) => return None,
            }
        }
        Some([self.project(&from)?, self.project(&to)?])
    }
}
