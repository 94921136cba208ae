//! Perspective, linear and flat inputs and depth: at the centre, at each sample and at the centroid.

use ash::vk::{ConservativeRasterizationModeEXT as Conservative, CullModeFlags};
use fastrand::Rng;
use glam::DVec4;
use scoria_tests::{Feature, Gpu};

use super::case::{Case, Mode, Vertex};
use super::piece::Piece;
use super::render::places;
use super::shape::{GRID, PIXEL, Point, Shape, in_units, sample_position};
use super::{for_each_seed, oracle, pick};
use crate::support::gpu;

const INPUTS: &str = "perspective, linear, provoking, gl_FragCoord.z";

// Where each of the inputs lies in a result.
const PERSPECTIVE: usize = 0;
const PROVOKING: usize = 2;
const DEPTH: usize = 3;

/// Interpolates `term` of the piece's vertices linearly across the framebuffer.
fn interpolate(piece: &Piece, place: Point, term: fn(Vertex) -> f32) -> f64 {
    let mut sum = 0.0;
    for (weight, &index) in piece.weights(place).into_iter().zip(&piece.vertices) {
        sum += weight * f64::from(term(piece.case.vertices[index]));
    }
    sum
}

fn inverse_w(piece: &Piece, place: Point) -> f64 {
    interpolate(piece, place, |vertex| 1.0 / vertex.w)
}

/// The specification's formulas for [`INPUTS`].
fn inputs(piece: &Piece, place: Point) -> DVec4 {
    let value_over_w = interpolate(piece, place, |vertex| vertex.value / vertex.w);
    let perspective = value_over_w / inverse_w(piece, place);
    let linear = interpolate(piece, place, |vertex| vertex.value);
    let provoking = piece.case.vertices[piece.provoking].value.into();
    let depth = interpolate(piece, place, |vertex| vertex.z);
    DVec4::new(perspective, linear, provoking, depth)
}

#[derive(Debug)]
struct Expectation {
    inputs: DVec4,
    /// How far off they may be: rounding, and what a tiny error in position would change.
    tolerance: DVec4,
}

impl Expectation {
    fn new(piece: &Piece, place: Point) -> Self {
        let expected = inputs(piece, place);
        let is_line = piece.vertices.len() == 2;
        let nudge = if is_line { GRID } else { GRID / 16 };
        let change = |axis: Point| (inputs(piece, place + axis * nudge) - expected).abs();
        let rounding = 2e-5 * expected.abs().max(DVec4::ONE);
        let mut tolerance = change(Point::X) + change(Point::Y) + rounding;
        tolerance[PROVOKING] = 0.0;
        // Extrapolation can reach the horizon, where the quotient means nothing, and depths that may be clamped.
        if inverse_w(piece, place) < 0.1 {
            tolerance[PERSPECTIVE] = f64::INFINITY;
        }
        if !(0.0..=1.0).contains(&expected[DEPTH]) {
            tolerance[DEPTH] = f64::INFINITY;
        }
        Self {
            inputs: expected,
            tolerance,
        }
    }

    fn allows(&self, got: [f32; 4]) -> bool {
        (0..4).all(|input| {
            let error = (f64::from(got[input]) - self.inputs[input]).abs();
            self.tolerance[input].is_infinite() || error <= self.tolerance[input]
        })
    }
}

/// An expectation for each piece that may be the last to cover a sample.
fn candidates(pieces: &[Piece], pixel: Point, sample: u32) -> Vec<Expectation> {
    // Of the triangles, the last one wins, but the order of one triangle's edges or points is left open.
    let last_certain = pieces
        .iter()
        .rfind(|piece| piece.covers(pixel, sample).must);
    let earliest = last_certain.map_or(0, |piece| piece.provoking);
    let mut candidates = Vec::new();
    for piece in pieces {
        if piece.provoking >= earliest && piece.covers(pixel, sample).may {
            let place = sample_position(pixel, sample, piece.case.samples);
            candidates.push(Expectation::new(piece, place));
        }
    }
    candidates
}

fn compare(case: &Case, values: Vec<[f32; 4]>) -> Result<usize, String> {
    let pieces = oracle::pieces(case);
    let mut checked = 0;
    for ((pixel, sample), got) in places(case.samples).zip(values) {
        // No vertex has a value of zero, so nothing was drawn here.
        if got[PROVOKING] == 0.0 {
            continue;
        }
        let candidates = candidates(&pieces, pixel, sample);
        if !candidates.iter().any(|candidate| candidate.allows(got)) {
            return Err(format!(
                "at pixel {pixel} sample {sample}, [{INPUTS}] is {got:?}, expected one of \
                {candidates:?}\n{case:?}"
            ));
        }
        checked += 1;
    }
    Ok(checked)
}

/// The value of a `vec2` expression at each sample that is drawn, with the sample's pixel.
fn drawn_vectors(
    gpu: &Gpu,
    case: &Case,
    qualifier: &str,
    expression: &str,
) -> Vec<(Point, [f32; 2])> {
    let values = case
        .scene()
        .values(gpu, qualifier, &format!("{expression}, 0, 1"));
    let mut drawn = Vec::new();
    for ((pixel, _), [x, y, _, alpha]) in places(case.samples).zip(values) {
        if alpha != 0.0 {
            drawn.push((pixel, [x, y]));
        }
    }
    drawn
}

/// Interpolates at the centre with one sample, and for each sample with four.
fn check(gpu: &Gpu, mode: Mode, adjust: impl Fn(Case, &mut Rng) -> Case) {
    for_each_seed(60, |random| {
        let samples = pick(random, &[1, 1, 4]);
        let case = adjust(Case::random(random, mode, samples, 4).on_grid(), random);
        let qualifier = if samples == 1 { "" } else { "sample" };
        compare(&case, case.scene().values(gpu, qualifier, INPUTS))
    });
}

fn device(mode: Mode, more: &[Feature]) -> Gpu {
    let mut features = Mode::features(&[mode]);
    features.extend(more);
    features.push(Feature::SampleRateShading);
    gpu(&features)
}

fn check_mode(mode: Mode) {
    check(&device(mode, &[]), mode, |case, _| case);
}

#[test]
fn across_triangles() {
    check_mode(Mode::Fill);
}

#[test]
fn beyond_the_triangle_in_a_filled_rectangle() {
    // A triangle with no area is back-facing, and has no values to check.
    fn cull_back_faces(mut case: Case) -> Case {
        case.raster.cull_mode = CullModeFlags::BACK;
        case
    }
    let gpu = device(Mode::FillRectangle, &[]);
    check(&gpu, Mode::FillRectangle, |case, _| cull_back_faces(case));
}

#[test]
fn beyond_an_overestimated_triangle() {
    let gpu = device(Mode::Fill, &[Feature::Conservative]);
    check(&gpu, Mode::Fill, |case, random| {
        case.conservative(random, Conservative::OVERESTIMATE)
    });
}

#[test]
fn along_lines() {
    check_mode(Mode::Lines);
}

#[test]
fn along_the_edges_of_triangles() {
    check_mode(Mode::PolygonLines);
}

#[test]
fn at_the_corners_of_triangles() {
    check_mode(Mode::PolygonPoints);
}

#[test]
fn the_centroid_lies_in_both_the_pixel_and_the_triangle() {
    let gpu = device(Mode::Fill, &[]);
    for_each_seed(40, |random| {
        let case = Case {
            flipped: false,
            ..Case::random(random, Mode::Fill, 4, 1).on_grid()
        };
        let triangle = Shape::new(&case.corners(&[0, 1, 2]));
        let mut checked = 0;
        for (pixel, [x, y]) in drawn_vectors(&gpu, &case, "centroid", "place") {
            let place = Point::from([x, y].map(|place| in_units(place) as i64));
            let square = Shape::rectangle(pixel * PIXEL, (pixel + 1) * PIXEL);
            if !triangle.meets_square(place, GRID) || !square.meets_square(place, GRID) {
                return Err(format!(
                    "the centroid of pixel {pixel} is ({x}, {y})\n{case:?}"
                ));
            }
            checked += 1;
        }
        Ok(checked)
    });
}

#[test]
fn point_coordinates_span_the_square() {
    let gpu = device(Mode::Points, &[]);
    for_each_seed(20, |random| {
        let case = Case::random(random, Mode::Points, 1, 1).on_grid();
        let point = case.vertices[0];
        let mut checked = 0;
        for (pixel, [s, t]) in drawn_vectors(&gpu, &case, "", "gl_PointCoord") {
            let offset = (sample_position(pixel, 0, 1) - point.position).as_vec2() / PIXEL as f32;
            let expected = 0.5 + offset / point.point_size;
            if !expected.abs_diff_eq([s, t].into(), 1e-4) {
                return Err(format!(
                    "at pixel {pixel}, gl_PointCoord is ({s}, {t}), expected {expected}\n{case:?}"
                ));
            }
            checked += 1;
        }
        Ok(checked)
    });
}
