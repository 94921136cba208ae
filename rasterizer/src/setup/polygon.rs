//! Triangles in every polygon mode.

use arrayvec::ArrayVec;
use ash::vk::ConservativeRasterizationModeEXT as Conservative;

use super::Setup;
use super::clip::{MAX_CORNERS, weights_of};
use super::corner::{Corner, Gradients, doubled_area};
use super::rules::{self, BiasFactors, BoundingBox, Culling, Drawn, Point};
use super::shape::{Paint, rectangle};
use crate::state::outcode;
use crate::state::projection::clamp_to_guard_band;

/// In subpixels: far beyond the guard band, but near enough that an area still fits.
const FURTHEST_POSITION: i64 = 1 << 29;

/// A corner of a triangle after clipping. The other fields are those of a `ClipVertex`.
#[derive(Clone, Copy)]
struct Vertex {
    corner: Corner,
    weights: [f64; 3],
    starts_hidden_edge: bool,
    is_visible: bool,
}

/// The triangles around the first corner.
#[inline]
fn fan(polygon: &[Vertex]) -> impl Iterator<Item = [Corner; 3]> {
    (2..polygon.len()).map(|last| [0, last - 1, last].map(|index| polygon[index].corner))
}

/// The largest part of a clipped triangle gives its slopes most precisely.
fn gradients_of(polygon: &[Vertex]) -> Gradients {
    let largest = fan(polygon).max_by_key(|&triangle| doubled_area(triangle).abs());
    Gradients::across(largest.expect("a polygon has three corners"))
}

impl Setup<'_> {
    /// `crossed` has the outcode bits of the planes that it must be clipped to.
    pub(super) fn triangle(&mut self, crossed: u32) {
        if self.state.fills_rectangles {
            self.bounding_rectangle(crossed);
        } else if crossed == 0 {
            self.polygon(&[0, 1, 2].map(|vertex| self.unclipped(vertex)));
        } else {
            self.clipped_triangle(crossed);
        }
    }

    fn unclipped(&self, vertex: usize) -> Vertex {
        Vertex {
            corner: self.corner(vertex),
            weights: weights_of(vertex),
            starts_hidden_edge: false,
            is_visible: self.in_first_viewport(vertex).outcode() & outcode::SIDES == 0,
        }
    }

    fn clipped_triangle(&mut self, crossed: u32) {
        let Some(clipped) = self.clip_triangle(crossed) else {
            return;
        };
        let mut polygon = ArrayVec::<Vertex, MAX_CORNERS>::new();
        for vertex in &clipped {
            if let Some(corner) = self.project(vertex) {
                polygon.push(Vertex {
                    corner,
                    weights: vertex.weights,
                    starts_hidden_edge: vertex.starts_hidden_edge,
                    is_visible: vertex.is_visible,
                });
            }
        }
        if polygon.len() >= 3 {
            self.polygon(&polygon);
        }
    }

    fn set_facing(&mut self, area: i64) {
        let is_front = self.uniforms.is_front.map(|word| word != 0);
        self.current.faces_back = !rules::faces_front(area, is_front);
    }

    fn is_culled(&self, area: i64) -> bool {
        let state = self.state;
        let is_front = self.uniforms.is_front.map(|word| word != 0);
        let keeps = self.uniforms.culls.map(|word| word == 0);
        let shows_without_area = state.drawn != Drawn::Areas
            || state.fills_rectangles
            || state.conservative == Conservative::OVERESTIMATE;
        !Culling::new(is_front, keeps, shows_without_area).keeps(area)
    }

    /// The gradients are worked out only if they are needed.
    fn depth_bias(
        &self,
        gradients: impl FnOnce() -> Gradients,
        corners: impl Iterator<Item = Corner>,
    ) -> f32 {
        let bias = &self.uniforms.bias;
        if bias.enabled == 0 {
            return 0.0;
        }
        let factors = BiasFactors {
            slope: bias.slope,
            constant: bias.constant,
            follows_exponent: bias.follows_exponent != 0,
            limits: bias.limits,
        };
        let steps = gradients().pixel_steps(|values| values.depth);
        let depths = corners.map(|corner| corner.values.depth as f32);
        // Zero is the largest depth if none is a number.
        rules::depth_bias(&factors, steps, std::iter::once(0.0).chain(depths))
    }

    #[inline]
    fn polygon(&mut self, polygon: &[Vertex]) {
        let area: i64 = fan(polygon).map(doubled_area).sum();
        if self.is_culled(area) {
            return;
        }
        self.set_facing(area);
        let corners = polygon.iter().map(|vertex| vertex.corner);
        let bias = self.depth_bias(|| gradients_of(polygon), corners);
        match self.state.drawn {
            Drawn::Points => self.draw_corners(polygon, bias),
            Drawn::Lines => self.draw_edges(polygon, bias),
            Drawn::Areas if self.state.is_conservative() => self.fill_outline(polygon, area, bias),
            Drawn::Areas => self.fill_fan(polygon, area, bias),
        }
    }

    fn draw_corners(&mut self, polygon: &[Vertex], bias: f32) {
        for vertex in polygon {
            if vertex.is_visible {
                let size = self.mixed_point_size(vertex.weights);
                self.point(vertex.corner, size, bias);
            }
        }
    }

    /// A vertex without weight is left out, since its size may not be finite.
    fn mixed_point_size(&self, weights: [f64; 3]) -> f32 {
        let sources = (0..3).filter(|&source| weights[source] != 0.0);
        let shares = sources.map(|source| weights[source] * f64::from(self.point_size(source)));
        shares.sum::<f64>() as f32
    }

    fn draw_edges(&mut self, polygon: &[Vertex], bias: f32) {
        for (index, vertex) in polygon.iter().enumerate() {
            if !vertex.starts_hidden_edge {
                let next = &polygon[(index + 1) % polygon.len()];
                self.line([vertex.corner, next.corner], bias);
            }
        }
    }

    fn fill_outline(&mut self, polygon: &[Vertex], area: i64, bias: f32) {
        let positions = polygon.iter().map(|vertex| vertex.corner.position);
        let mut outline: ArrayVec<Point, MAX_CORNERS> = positions.collect();
        if area < 0 {
            outline.reverse();
        }
        self.fill_conservatively(&outline, &Paint::new(gradients_of(polygon), bias));
    }

    #[inline]
    fn fill_fan(&mut self, polygon: &[Vertex], area: i64, bias: f32) {
        for triangle in fan(polygon) {
            // Snapping can flatten a part of a clipped triangle, or turn it over.
            if doubled_area(triangle).signum() != area.signum() {
                continue;
            }
            let [first, second, third] = triangle.map(|corner| corner.position);
            let clockwise = if area > 0 {
                [first, second, third]
            } else {
                [first, third, second]
            };
            self.fill_samples(clockwise, &Paint::new(Gradients::across(triangle), bias));
        }
    }

    /// A rectangle is never clipped: it may overhang the guard band, and any other plane drops it.
    fn bounding_rectangle(&mut self, crossed: u32) {
        let is_before_eye = |vertex: usize| self.clip_position(vertex)[3] > 0.0;
        if crossed & outcode::PLANES != 0 || !(0..3).all(is_before_eye) {
            return;
        }
        let triangle = [0, 1, 2].map(|vertex| {
            let Corner { position, values } = self.projected_afresh(vertex);
            let position = position.map(|along| along.clamp(-FURTHEST_POSITION, FURTHEST_POSITION));
            Corner { position, values }
        });
        let area = doubled_area(triangle);
        if self.is_culled(area) {
            return;
        }
        self.set_facing(area);
        let gradients = Gradients::across(triangle);
        let bias = self.depth_bias(|| gradients, triangle.into_iter());
        let BoundingBox { low, high } = BoundingBox::of(&triangle.map(|corner| corner.position));
        let corners = rectangle(low.map(clamp_to_guard_band), high.map(clamp_to_guard_band));
        self.fill_four_corners(corners, &Paint::new(gradients.recentred(), bias));
    }
}
