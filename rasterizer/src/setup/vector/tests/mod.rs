//! Gives the same primitives to the vector path and to the scalar path, and compares what they leave in the bins.
//!
//! The covered samples, their tiles, the facing and the planes' values at the origin are the same. Their steps and the
//! bias differ by rounding. The one exception is a line whose side is within rounding of a tie, and so may snap to
//! either subpixel. A fault in a rule that both share is for the rendering tests to find.

mod paths;
mod scene;

use std::collections::{BTreeMap, BTreeSet};

use ash::vk::PolygonMode;

use crate::setup::Plane;
use crate::setup::rules::{self, BoundingBox, Kind, Point};
use crate::setup::shape::{HALF_PIXEL, PIXEL};
use crate::state::uniforms::Uniforms;
use paths::{Binned, Path, Worker};
use scene::{Scene, Vertex};

const SCENES: u64 = 1500;
/// Relative to the terms of a result. No result is rounded more than eight times, by half an epsilon each.
const ROUNDING: f64 = 4.0 * f32::EPSILON as f64;
/// In subpixels from the exact outline: a side moves by up to half a subpixel along each axis when it snaps.
const SNAPPING: f64 = 0.71;
/// Up to this extent in subpixels, the scalar path also bins a triangle by its bounds alone.
const BINNED_BY_BOUNDS: i64 = 30 * PIXEL;

/// What tells a primitive's records apart, unless it was clipped.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Debug)]
struct Key {
    id: u32,
    origin: Point,
}

/// Leaves out the records that cover nothing, since either path may keep or drop those.
fn by_key(records: Vec<Binned>) -> BTreeMap<Key, Vec<Binned>> {
    let mut groups = BTreeMap::<Key, Vec<Binned>>::new();
    for binned in records {
        let record = &binned.record;
        let origin = [record.depth.rider, record.inverse_w.rider];
        let key = Key {
            id: record.id,
            origin: origin.map(|pixels| (pixels * PIXEL as f32) as i64),
        };
        if !binned.samples.is_empty() {
            groups.entry(key).or_default().push(binned);
        }
    }
    groups
}

fn samples_of(records: &[Binned]) -> BTreeSet<Point> {
    records
        .iter()
        .flat_map(|binned| binned.samples.clone())
        .collect()
}

fn assert_close(scalar: f32, vector: f32, bound: f64, what: &str, case: &Case) {
    let difference = (f64::from(scalar) - f64::from(vector)).abs();
    assert!(
        difference <= bound,
        "{what} is {scalar} against {vector}, more than {bound} apart, in {case:?}"
    );
}

/// One primitive of a scene, or in line mode one of its edges.
#[derive(Debug)]
struct Case<'a> {
    #[expect(dead_code, reason = "a failure prints it")]
    seed: u64,
    origin: Point,
    vertices: &'a [Vertex],
    /// `None` for a filled triangle.
    line_width: Option<f32>,
    bias_slope: f32,
    bias_constant: f32,
}

impl Case<'_> {
    fn compare(&self, scalar: &[Binned], vector: &[Binned]) {
        let scalar_samples = samples_of(scalar);
        let vector_samples = samples_of(vector);
        for &sample in scalar_samples.symmetric_difference(&vector_samples) {
            assert!(
                self.is_on_tied_outline(sample),
                "only one path covers {sample:?} in {self:?}"
            );
        }
        if scalar_samples == vector_samples {
            assert_eq!(scalar.len(), vector.len(), "the records of {self:?}");
        }
        for (scalar, vector) in scalar.iter().zip(vector) {
            assert_eq!(scalar.is_front, vector.is_front, "the facing of {self:?}");
            assert_eq!(
                scalar.record.vertices, vector.record.vertices,
                "the vertices of {self:?}"
            );
            if !self.has_tied_side() {
                self.compare_bins(scalar, vector);
            }
            self.compare_planes(scalar, vector);
            self.compare_bias(scalar, vector);
        }
    }

    fn compare_bins(&self, scalar: &Binned, vector: &Binned) {
        let bounds = |binned: &Binned| [binned.record.bounds.first.0, binned.record.bounds.last.0];
        assert_eq!(bounds(scalar), bounds(vector), "the bounds of {self:?}");
        assert_eq!(
            scalar.is_bounded, vector.is_bounded,
            "the scissoring of {self:?}"
        );
        if self.extent() <= BINNED_BY_BOUNDS && self.vertices.len() > 1 {
            assert_eq!(scalar.tiles, vector.tiles, "the tiles of {self:?}");
        } else {
            // The scalar path leaves out those that are outside an edge.
            let is_subset = scalar.tiles.iter().all(|tile| vector.tiles.contains(tile));
            assert!(is_subset, "the tiles of {self:?}");
        }
    }

    fn compare_planes(&self, scalar: &Binned, vector: &Binned) {
        let scalar = &scalar.record;
        let vector = &vector.record;
        let depths = self.at_vertices(|vertex| vertex.depth);
        self.compare_plane("depth", scalar.depth, vector.depth, &depths);
        let inverse_ws = self.at_vertices(|vertex| 1.0 / vertex.w);
        self.compare_plane("1/w", scalar.inverse_w, vector.inverse_w, &inverse_ws);
        for vertex in 1..inverse_ws.len() {
            let mut weights = vec![0.0; inverse_ws.len()];
            weights[vertex] = inverse_ws[vertex];
            let index = vertex - 1;
            self.compare_plane(
                "a weight",
                scalar.weights[index],
                vector.weights[index],
                &weights,
            );
        }
    }

    fn at_vertices(&self, value: fn(&Vertex) -> f32) -> Vec<f32> {
        self.vertices.iter().map(value).collect()
    }

    /// `values` are those at the vertices.
    fn compare_plane(&self, what: &str, exact: Plane, rounded: Plane, values: &[f32]) {
        assert_eq!(exact.value, rounded.value, "{what} in {self:?}");
        assert_eq!(
            exact.rider, rounded.rider,
            "the rider of {what} in {self:?}"
        );
        for (exact, rounded) in exact.steps.into_iter().zip(rounded.steps) {
            let terms = match self.line_width {
                Some(_) => f64::from(exact.abs()),
                None => self.slope_terms(values),
            };
            let step = format!("a step of {what}");
            assert_close(exact, rounded, ROUNDING * terms, &step, self);
        }
    }

    fn compare_bias(&self, scalar: &Binned, vector: &Binned) {
        let depths = self.at_vertices(|vertex| vertex.depth);
        // The slope's own error, and as much again for the product and the sum.
        let terms = 2.0 * f64::from(self.bias_slope.abs()) * self.slope_terms(&depths)
            + f64::from(self.bias_constant.abs());
        assert_close(
            scalar.record.bias,
            vector.record.bias,
            ROUNDING * terms,
            "the bias",
            self,
        );
    }

    /// How large the terms of a triangle's steps can be. In a sliver they are large, and cancel.
    fn slope_terms(&self, values: &[f32]) -> f64 {
        let &[first, second, third] = self.vertices else {
            return 0.0;
        };
        let positions = [first.position, second.position, third.position];
        let area = rules::doubled_area(positions);
        if area == 0 {
            return 0.0;
        }
        let changes = (values[1] - values[0]).abs() + (values[2] - values[0]).abs();
        f64::from(changes) * (self.extent() * PIXEL) as f64 / area.abs() as f64
    }

    /// No less than the width and the height of its shape, in subpixels.
    fn extent(&self) -> i64 {
        let positions: Vec<Point> = self.vertices.iter().map(|vertex| vertex.position).collect();
        let BoundingBox { low, high } = BoundingBox::of(&positions);
        let [width, height] = rules::difference(high, low);
        width.max(height) + self.line_width.unwrap_or(0.0).ceil() as i64 * PIXEL
    }

    /// The line that starts at the origin, if there is one.
    fn line(&self) -> Option<ExactLine> {
        let half_width = f64::from(self.line_width?) * HALF_PIXEL as f64;
        let count = self.vertices.len();
        let position = |index: usize| self.vertices[index % count].position;
        let start = (0..count)
            .find(|&index| position(index) == self.origin && position(index + 1) != self.origin)?;
        let [x, y] = rules::difference(position(start + 1), self.origin).map(|along| along as f64);
        let length = x.hypot(y);
        Some(ExactLine {
            direction: [x / length, y / length],
            length,
            half_width,
        })
    }

    fn has_tied_side(&self) -> bool {
        self.line().is_some_and(|line| line.has_tied_side())
    }

    fn is_on_tied_outline(&self, sample: Point) -> bool {
        let from_start = rules::difference(sample, self.origin);
        self.line()
            .is_some_and(|line| line.has_tied_side() && line.is_near_outline(from_start))
    }
}

/// A line's rectangle before its side snaps, in subpixels.
struct ExactLine {
    direction: [f64; 2],
    length: f64,
    half_width: f64,
}

impl ExactLine {
    fn has_tied_side(&self) -> bool {
        self.direction.iter().any(|along| {
            let side = (along * self.half_width).abs();
            (side.fract() - 0.5).abs() <= ROUNDING * side
        })
    }

    fn is_near_outline(&self, from_start: Point) -> bool {
        let [x, y] = from_start.map(|along| along as f64);
        let along = x * self.direction[0] + y * self.direction[1];
        let across = x * self.direction[1] - y * self.direction[0];
        let beyond_ends = (-along).max(along - self.length);
        let beyond_sides = across.abs() - self.half_width;
        beyond_ends.max(beyond_sides).abs() <= SNAPPING
    }
}

/// Returns how many shapes covered anything.
fn compare_paths(worker: &mut Worker, scene: &Scene, seed: u64) -> usize {
    let scalar = by_key(worker.set_up(scene, Path::Scalar));
    let vector = by_key(worker.set_up(scene, Path::Vector));
    let bias = Uniforms::new(&scene.state, &scene.target, scene.samples, false, false).bias;
    let draws_lines = scene.kind == Kind::Line || scene.state.polygon_mode == PolygonMode::LINE;
    let keys: BTreeSet<Key> = scalar.keys().chain(vector.keys()).copied().collect();
    let none = Vec::new();
    for key in &keys {
        let case = Case {
            seed,
            origin: key.origin,
            vertices: &scene.primitives[key.id as usize],
            line_width: draws_lines.then_some(scene.state.line_width),
            bias_slope: bias.slope,
            bias_constant: bias.constant,
        };
        case.compare(
            scalar.get(key).unwrap_or(&none),
            vector.get(key).unwrap_or(&none),
        );
    }
    keys.len()
}

fn compare_random_scenes(kind: Kind, polygon_mode: PolygonMode) {
    let mut worker = Worker::new();
    let mut shapes = 0;
    for seed in 0..SCENES {
        let scene = Scene::random(&mut fastrand::Rng::with_seed(seed), kind, polygon_mode);
        shapes += compare_paths(&mut worker, &scene, seed);
    }
    assert!(shapes as u64 > 4 * SCENES, "only {shapes} shapes were seen");
}

#[test]
fn both_paths_fill_triangles_alike() {
    compare_random_scenes(Kind::Triangle, PolygonMode::FILL);
}

#[test]
fn both_paths_outline_triangles_alike() {
    compare_random_scenes(Kind::Triangle, PolygonMode::LINE);
}

#[test]
fn both_paths_draw_lines_alike() {
    compare_random_scenes(Kind::Line, PolygonMode::FILL);
}

#[test]
fn both_paths_draw_points_alike() {
    compare_random_scenes(Kind::Point, PolygonMode::FILL);
}

/// The side of this line is 93.500000 subpixels along y, which single precision rounds the other way.
#[test]
fn a_side_near_a_tie_moves_the_outline_by_at_most_a_subpixel() {
    let mut scene = Scene::plain(Kind::Line, PolygonMode::FILL);
    let ends = [[1024, 1113], [1977, 2004]];
    let vertices = ends.map(|position| Vertex {
        position,
        depth: 0.5,
        w: 1.0,
        size: 1.0,
    });
    scene.primitives.push(vertices.to_vec());
    assert_eq!(compare_paths(&mut Worker::new(), &scene, 0), 1);
}
