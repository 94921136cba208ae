//! Triangles in every polygon mode, and points.

use arrayvec::ArrayVec;
use ash::vk::{ConservativeRasterizationModeEXT as Conservative, PolygonMode};

use super::clip::MAX_CORNERS;
use super::corner::{Corner, Gradients, Point, doubled_area, in_guard_band};
use super::shape::{PIXEL, Paint};
use super::{Extras, MAX_POINT_SIZE, Plane, Setup};
use crate::state::outcode;

/// A corner of a triangle after clipping.
#[derive(Clone, Copy)]
struct Vertex {
    corner: Corner,
    weights: [f64; 3],
    starts_hidden_edge: bool,
    is_visible: bool,
}

/// Clockwise from the top left.
fn rectangle([left, top]: Point, [right, bottom]: Point) -> [Point; 4] {
    [[left, top], [right, top], [right, bottom], [left, bottom]]
}

impl Setup<'_> {
    /// `outside` has the planes that it must be clipped to.
    pub(super) fn triangle(&mut self, outside: u32) {
        if self.state.polygon_mode == PolygonMode::FILL_RECTANGLE_NV {
            return self.bounding_rectangle(outside);
        }
        if outside == 0 {
            let vertex = |index: usize| Vertex {
                corner: self.corner(index),
                weights: [0, 1, 2].map(|other| f64::from(other == index)),
                starts_hidden_edge: false,
                is_visible: self.word(index, 0) & outcode::SIDES == 0,
            };
            return self.polygon(&[0, 1, 2].map(vertex));
        }
        let clipped = self.clip_triangle(outside).unwrap_or_default();
        let projected = clipped.iter().filter_map(|vertex| {
            Some(Vertex {
                corner: self.project(vertex)?,
                weights: vertex.weights,
                starts_hidden_edge: vertex.starts_hidden_edge,
                is_visible: vertex.is_visible,
            })
        });
        let polygon: ArrayVec<Vertex, MAX_CORNERS> = projected.collect();
        if polygon.len() >= 3 {
            self.polygon(&polygon);
        }
    }

    /// Sets the facing, and returns whether it is drawn. No area counts as back-facing.
    fn face(&mut self, area: i64) -> bool {
        let winding = if area == 0 {
            usize::from(self.uniforms.is_front[0] != 0)
        } else {
            usize::from(area > 0)
        };
        self.is_front = self.uniforms.is_front[winding] != 0;
        self.uniforms.culls[winding] == 0
    }

    fn depth_bias(
        &self,
        triangle: impl FnOnce() -> Gradients,
        depths: impl Iterator<Item = f64>,
    ) -> f32 {
        let bias = &self.uniforms.bias;
        if bias.enabled == 0 {
            return 0.0;
        }
        let [along_x, along_y] = triangle().plane(0, 0.0).steps;
        let largest = depths.fold(0.0_f32, |largest, depth| largest.max(depth.abs() as f32));
        let magnitude = if bias.follows_exponent != 0 {
            f32::from_bits(largest.to_bits() & 0x7f80_0000)
        } else {
            1.0
        };
        (along_x.abs().max(along_y.abs()) * bias.slope + bias.constant * magnitude)
            .max(bias.limits[0])
            .min(bias.limits[1])
    }

    #[inline]
    fn polygon(&mut self, vertices: &[Vertex]) {
        let fan = (2..vertices.len())
            .map(|index| [0, index - 1, index].map(|index| vertices[index].corner));
        let area_of = |triangle: &[Corner; 3]| doubled_area(triangle.map(|corner| corner.position));
        let area: i64 = fan.clone().map(|triangle| area_of(&triangle)).sum();
        if !self.face(area) {
            return;
        }
        // The largest part of a clipped triangle gives its slope most precisely.
        let whole = || {
            fan.clone()
                .max_by_key(|triangle| area_of(triangle).abs())
                .map_or(Gradients::constant(vertices[0].corner), Gradients::across)
        };
        let bias = self.depth_bias(whole, vertices.iter().map(|vertex| vertex.corner.values[0]));
        match self.state.polygon_mode {
            PolygonMode::LINE => {
                for (index, vertex) in vertices
                    .iter()
                    .enumerate()
                    .filter(|(_, vertex)| !vertex.starts_hidden_edge)
                {
                    self.line(
                        [vertex.corner, vertices[(index + 1) % vertices.len()].corner],
                        bias,
                    );
                }
            }
            PolygonMode::POINT => {
                for vertex in vertices.iter().filter(|vertex| vertex.is_visible) {
                    let size: f64 = (0..3)
                        .filter(|&source| vertex.weights[source] != 0.0)
                        .map(|source| vertex.weights[source] * f64::from(self.point_size(source)))
                        .sum();
                    self.biased_point(vertex.corner, size as f32, bias);
                }
            }
            _ if self.state.conservative != Conservative::DISABLED => {
                let mut outline: ArrayVec<Point, MAX_CORNERS> = vertices
                    .iter()
                    .map(|vertex| vertex.corner.position)
                    .collect();
                if area < 0 {
                    outline.reverse();
                }
                if area != 0 || self.state.conservative == Conservative::OVERESTIMATE {
                    self.fill_conservatively(&outline, &Paint::new(whole(), bias));
                }
            }
            _ => {
                for triangle in fan
                    .clone()
                    .filter(|triangle| area != 0 && area_of(triangle).signum() == area.signum())
                {
                    let [a, b, c] = triangle.map(|corner| corner.position);
                    self.fill_samples(
                        if area > 0 { [a, b, c] } else { [a, c, b] },
                        &Paint::new(Gradients::across(triangle), bias),
                    );
                }
            }
        }
    }

    fn fill_four_corners(&mut self, corners: [Point; 4], paint: &Paint) {
        if self.state.conservative == Conservative::DISABLED {
            self.fill_samples(corners, paint)
        } else {
            self.fill_conservatively(&corners, paint)
        }
    }

    fn bounding_rectangle(&mut self, outside: u32) {
        if outside & !outcode::UNPROJECTED != 0
            || !(0..3).all(|vertex| self.clip_position(vertex)[3] > 0.0)
        {
            return;
        }
        // Far beyond the guard band, but near enough that the area still fits.
        let corners = [0, 1, 2].map(|vertex| {
            let [x, y, depth] = self.to_screen(self.clip_position(vertex));
            let mut corner = Corner {
                position: [x, y]
                    .map(|along| (along.round_ties_even() as i64).clamp(-1 << 29, 1 << 29)),
                ..self.corner(vertex)
            };
            corner.values[0] = depth.into();
            corner
        });
        let points = corners.map(|corner| corner.position);
        if self.face(doubled_area(points)) {
            let gradients = Gradients::across(corners);
            let bias = self.depth_bias(|| gradients, corners.iter().map(|corner| corner.values[0]));
            let extreme = |pick: fn(i64, i64) -> i64| {
                [0, 1].map(|axis| {
                    in_guard_band(pick(
                        points[0][axis],
                        pick(points[1][axis], points[2][axis]),
                    ))
                })
            };
            self.fill_four_corners(
                rectangle(extreme(i64::min), extreme(i64::max)),
                &Paint::new(gradients.recentred(), bias),
            );
        }
    }

    pub(super) fn point(&mut self, centre: Corner, size: f32) {
        self.biased_point(centre, size, 0.0);
    }

    fn biased_point(&mut self, centre: Corner, size: f32, bias: f32) {
        let size = if size > 1.0 {
            size.min(MAX_POINT_SIZE)
        } else {
            1.0
        };
        let half = (size * (PIXEL / 2) as f32).round_ties_even() as i64;
        let planes = [[1.0 / size, 0.0], [0.0, 1.0 / size]].map(|steps| Plane {
            value: 0.5,
            steps,
            rider: 0.0,
        });
        let paint = Paint {
            extras: Some(Extras { planes }),
            ..Paint::new(Gradients::constant(centre), bias)
        };
        self.fill_four_corners(
            rectangle(
                centre.position.map(|along| along - half),
                centre.position.map(|along| along + half),
            ),
            &paint,
        );
    }
}
