//! Perspective, linear and flat inputs and depth: at the centre, at each sample and at the centroid.

use ash::vk::{ConservativeRasterizationModeEXT as Conservative, CullModeFlags};
use fastrand::Rng;
use glam::DVec4;
use scoria_tests::{Feature, Gpu};

use super::case::{Case, Mode, Vertex};
use super::oracle::{self, Piece};
use super::render::places;
use super::shape::{GRID, PIXEL, Point, Shape, sample_position};
use super::{for_each_seed, pick};
use crate::support::gpu;

const INPUTS: &str = "perspective, linear, provoking, gl_FragCoord.z";

/// The specification's formulas for [`INPUTS`], and the interpolated 1/w.
fn formulas(case: &Case, piece: &Piece, place: Point) -> (DVec4, f64) {
    let weights = piece.weights(place);
    let sum = |term: fn(Vertex) -> f32| -> f64 {
        weights
            .iter()
            .zip(&piece.vertices)
            .map(|(weight, &index)| weight * f64::from(term(case.vertices[index])))
            .sum()
    };
    let inverse_w = sum(|vertex| 1.0 / vertex.w);
    let perspective = sum(|vertex| vertex.value / vertex.w) / inverse_w;
    let provoking = case.vertices[piece.provoking].value.into();
    (
        DVec4::new(
            perspective,
            sum(|vertex| vertex.value),
            provoking,
            sum(|vertex| vertex.z),
        ),
        inverse_w,
    )
}

/// The expected inputs, and how far off they may be: rounding, and what a tiny error in position would change.
fn expectation(case: &Case, piece: &Piece, place: Point) -> (DVec4, DVec4) {
    let (expected, inverse_w) = formulas(case, piece, place);
    let nudge = if piece.vertices.len() == 2 {
        GRID
    } else {
        GRID / 16
    };
    let change = |axis: Point| (formulas(case, piece, place + axis * nudge).0 - expected).abs();
    let mut tolerance = change(Point::X) + change(Point::Y) + 2e-5 * expected.abs().max(DVec4::ONE);
    tolerance.z = 0.0;
    // Extrapolation can reach the horizon, where the quotient means nothing, and depths that may be clamped.
    if inverse_w < 0.1 {
        tolerance.x = f64::INFINITY;
    }
    if !(0.0..=1.0).contains(&expected.w) {
        tolerance.w = f64::INFINITY;
    }
    (expected, tolerance)
}

fn compare(case: &Case, values: Vec<[f32; 4]>) -> Result<usize, String> {
    let pieces = oracle::pieces(case);
    let mut checked = 0;
    for ((pixel, sample), got) in places(case.samples)
        .zip(values)
        .filter(|(_, got)| got[2] != 0.0)
    {
        // Of the triangles, the last one wins, but the order of one triangle's edges or points is left open.
        let last = pieces
            .iter()
            .rfind(|piece| piece.covers(pixel, sample).must)
            .map_or(0, |piece| piece.provoking);
        let candidates: Vec<_> = (pieces
            .iter()
            .filter(|piece| piece.provoking >= last && piece.covers(pixel, sample).may))
        .map(|piece| expectation(case, piece, sample_position(pixel, sample, case.samples)))
        .collect();
        let matches = |(expected, tolerance): &(DVec4, DVec4)| {
            (0..4).all(|n| {
                tolerance[n].is_infinite()
                    || (f64::from(got[n]) - expected[n]).abs() <= tolerance[n]
            })
        };
        if !candidates.iter().any(matches) {
            return Err(format!(
                "at pixel {pixel} sample {sample}, [{INPUTS}] is {got:?}, expected one of \
                (value, tolerance) {candidates:?}\n{case:?}"
            ));
        }
        checked += 1;
    }
    Ok(checked)
}

/// Interpolates at the centre with one sample, and for each sample with four.
fn check(gpu: &Gpu, mode: Mode, adjust: impl Fn(Case, &mut Rng) -> Case) {
    for_each_seed(60, |random| {
        let samples = pick(random, &[1, 1, 4]);
        let case = adjust(Case::random(random, mode, samples, 4).on_grid(), random);
        compare(
            &case,
            case.scene()
                .values(gpu, if samples == 1 { "" } else { "sample" }, INPUTS),
        )
    });
}

fn device(mode: Mode, more: &[Feature]) -> Gpu {
    gpu(&[
        &Mode::features(&[mode]),
        more,
        &[Feature::SampleRateShading],
    ]
    .concat())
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
    check(
        &device(Mode::FillRectangle, &[]),
        Mode::FillRectangle,
        |mut case, _| {
            // A triangle with no area is back-facing, and has no values to check.
            case.raster.cull_mode = CullModeFlags::BACK;
            case
        },
    );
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
        let triangle = Shape::new(&Vec::from_iter(case.vertices.iter().map(Vertex::snapped)));
        let values = case.scene().values(&gpu, "centroid", "place, 0, 1");
        let mut checked = 0;
        for ((pixel, _), [x, y, ..]) in places(4).zip(values).filter(|(_, got)| got[3] != 0.0) {
            let place = Point::from([x, y].map(|place| (f64::from(place) * PIXEL as f64) as i64));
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
        let values = case.scene().values(&gpu, "", "gl_PointCoord, 0, 1");
        let mut checked = 0;
        for ((pixel, _), [s, t, ..]) in places(1).zip(values).filter(|(_, got)| got[3] != 0.0) {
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
