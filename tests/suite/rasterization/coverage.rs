//! Coverage, facing, culling and the provoking vertex, in every mode.

use ash::vk::ConservativeRasterizationModeEXT as Conservative;
use fastrand::Rng;
use scoria_tests::{Feature, Gpu, StateSource};

use super::case::{Case, Mode};
use super::render::{places, tag};
use super::{SIDE, for_each_seed, oracle, pick};
use crate::support::gpu;

/// More than one vector of primitives.
const MOST_PRIMITIVES: usize = 20;

/// The least and the most that each of the sums of [`super::render::Scene::counts`] may be.
fn expected_counts(case: &Case) -> Vec<[[u8; 4]; 2]> {
    let mut bounds = vec![[[0u8; 4]; 2]; (SIDE * SIDE * case.samples) as usize];
    let is_conservative = case.raster.conservative != Conservative::DISABLED;
    for piece in oracle::pieces(case) {
        for pixel in piece.neighbourhood() {
            let fully = piece.covers_fully(pixel);
            for sample in 0..case.samples {
                let covered = piece.covers(pixel, sample);
                let [least, most] = &mut bounds
                    [((pixel.y as u32 * SIDE + pixel.x as u32) * case.samples + sample) as usize];
                for (sums, is_covered, is_full) in [
                    (least, covered.must, fully.must),
                    (most, covered.may, fully.may),
                ] {
                    let fragment = [
                        1,
                        piece.is_front.into(),
                        (is_conservative && is_full).into(),
                        tag(piece.provoking) as u8,
                    ];
                    if is_covered {
                        *sums = std::array::from_fn(|channel| {
                            sums[channel].saturating_add(fragment[channel])
                        });
                    }
                }
            }
        }
    }
    bounds
}

fn compare(case: &Case, counts: &[[u8; 4]]) -> Result<usize, String> {
    let bounds = expected_counts(case);
    let mut faults =
        places(case.samples)
            .zip(counts)
            .zip(&bounds)
            .filter(|((_, got), [least, most])| {
                (0..4).any(|channel| !(least[channel]..=most[channel]).contains(&got[channel]))
            });
    match faults.next() {
        None => Ok(bounds
            .iter()
            .filter(|[least, most]| least[0] > 0 && least == most)
            .count()),
        Some((((pixel, sample), got), [least, most])) => Err(format!(
            "at pixel {pixel} sample {sample}, [fragments, front-facing, fully covered, tags] is {got:?}, \
            expected from {least:?} to {most:?}; {} more samples are wrong\n{case:?}",
            faults.count()
        )),
    }
}

fn check(gpu: &Gpu, seeds: u64, generate: impl Fn(&mut Rng) -> Case) {
    for_each_seed(seeds, |random| {
        let case = generate(random);
        compare(&case, &case.scene().counts(gpu, StateSource::Pipeline))
    });
}

fn random_case(random: &mut Rng, modes: &[Mode], samples: &[u32]) -> Case {
    let mode = pick(random, modes);
    let samples = pick(random, samples);
    let most = pick(random, &[2, MOST_PRIMITIVES]);
    Case::random(random, mode, samples, most)
}

fn check_mode(mode: Mode) {
    check(&gpu(&Mode::features(&[mode])), 80, |random| {
        random_case(random, &[mode], &[1, 1, 4])
    });
}

fn check_conservative(modes: &[Mode], conservative: Conservative) {
    let gpu = gpu(&[
        Mode::features(modes),
        vec![Feature::Conservative, Feature::FullyCovered],
    ]
    .concat());
    check(&gpu, 80, |random| {
        random_case(random, modes, &[1, 1, 1, 4]).conservative(random, conservative)
    });
}

/// Any mode, one time in three conservative.
fn any_case(random: &mut Rng, samples: &[u32]) -> Case {
    let case = random_case(random, &Mode::ALL, samples);
    match random.u8(..6) {
        0 => case.conservative(random, Conservative::OVERESTIMATE),
        1 => case.conservative(random, Conservative::UNDERESTIMATE),
        _ => case,
    }
}

#[test]
fn filled_triangles() {
    check_mode(Mode::Fill);
}

#[test]
fn filled_rectangles() {
    check_mode(Mode::FillRectangle);
}

#[test]
fn triangles_as_lines() {
    check_mode(Mode::PolygonLines);
}

#[test]
fn triangles_as_bresenham_lines() {
    check_mode(Mode::PolygonBresenham);
}

#[test]
fn triangles_as_points() {
    check_mode(Mode::PolygonPoints);
}

#[test]
fn rectangular_lines() {
    check_mode(Mode::Lines);
}

#[test]
fn lines_thinner_than_a_pixel() {
    let modes = [Mode::Lines, Mode::PolygonLines];
    check(&gpu(&Mode::features(&modes)), 30, |random| {
        let mut case = random_case(random, &modes, &[1, 4]);
        case.raster.line_width = f32::from(random.u8(1..4)) / 4.0;
        case
    });
}

#[test]
fn bresenham_lines() {
    check_mode(Mode::Bresenham);
}

#[test]
fn points() {
    check_mode(Mode::Points);
}

#[test]
fn overestimated_polygons() {
    check_conservative(
        &[Mode::Fill, Mode::Fill, Mode::Fill, Mode::FillRectangle],
        Conservative::OVERESTIMATE,
    );
}

#[test]
fn underestimated_polygons() {
    check_conservative(
        &[Mode::Fill, Mode::Fill, Mode::Fill, Mode::FillRectangle],
        Conservative::UNDERESTIMATE,
    );
}

#[test]
fn overestimated_lines_and_points() {
    check_conservative(
        &[
            Mode::Lines,
            Mode::Points,
            Mode::PolygonLines,
            Mode::PolygonPoints,
        ],
        Conservative::OVERESTIMATE,
    );
}

#[test]
fn underestimated_lines_and_points() {
    check_conservative(
        &[
            Mode::Lines,
            Mode::Points,
            Mode::PolygonLines,
            Mode::PolygonPoints,
        ],
        Conservative::UNDERESTIMATE,
    );
}

#[test]
fn every_mode_at_2_8_and_16_samples() {
    let gpu = gpu(&[
        Mode::features(&Mode::ALL),
        vec![Feature::Conservative, Feature::FullyCovered],
    ]
    .concat());
    check(&gpu, 90, |random| any_case(random, &[2, 8, 16]));
}

#[test]
fn pipelines_dynamic_state_and_shader_objects_draw_the_same_pixels() {
    let dynamic = vec![
        Feature::Conservative,
        Feature::DynamicConservative,
        Feature::DynamicLines,
        Feature::DynamicPolygonMode,
        Feature::DynamicProvokingVertex,
        Feature::DynamicSamples,
        Feature::ShaderObject,
    ];
    let gpu = gpu(&[Mode::features(&Mode::ALL), dynamic].concat());
    for_each_seed(90, |random| {
        let case = any_case(random, &[1, 1, 1, 4]);
        let [expected, others @ ..] =
            StateSource::ALL.map(|source| case.scene().counts(&gpu, source));
        match others.iter().position(|counts| *counts != expected) {
            Some(index) => Err(format!(
                "{:?} differs from a static pipeline\n{case:?}",
                StateSource::ALL[index + 1]
            )),
            None => Ok(expected.iter().filter(|counts| counts[0] > 0).count()),
        }
    });
}
