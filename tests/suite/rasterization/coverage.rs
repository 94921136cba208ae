//! Coverage, facing, culling and the provoking vertex, in every mode.

use ash::vk::ConservativeRasterizationModeEXT as Conservative;
use fastrand::Rng;
use scoria_tests::{Feature, Gpu, StateSource};

use super::case::{Case, Mode};
use super::render::{Counts, places, tag};
use super::{SIDE, for_each_seed, oracle, pick};
use crate::support::gpu;

/// More than one vector of primitives.
const MOST_PRIMITIVES: usize = 20;

const POLYGONS: [Mode; 4] = [Mode::Fill, Mode::Fill, Mode::Fill, Mode::FillRectangle];
const LINES_AND_POINTS: [Mode; 4] = [
    Mode::Lines,
    Mode::Points,
    Mode::PolygonLines,
    Mode::PolygonPoints,
];

/// What the counts of one sample may be.
#[derive(Clone, Copy, Default)]
struct Bounds {
    least: Counts,
    most: Counts,
}

impl Bounds {
    fn allow(self, counts: Counts) -> bool {
        self.least.is_at_most(counts) && counts.is_at_most(self.most)
    }

    /// Whether something must be drawn, and nothing about it is left open.
    fn are_definite(self) -> bool {
        self.least.fragments > 0 && self.least == self.most
    }
}

/// The bounds at each of the [`places`].
fn expected_counts(case: &Case) -> Vec<Bounds> {
    let mut all_bounds = vec![Bounds::default(); (SIDE * SIDE * case.samples) as usize];
    let is_conservative = case.raster.conservative != Conservative::DISABLED;
    for piece in oracle::pieces(case) {
        let fragment = |is_fully_covered: bool| Counts {
            fragments: 1,
            front_facing: piece.is_front.into(),
            fully_covered: (is_conservative && is_fully_covered).into(),
            tags: tag(piece.provoking) as u8,
        };
        for pixel in piece.neighbourhood() {
            let fully = piece.covers_fully(pixel);
            let first_sample = (pixel.y as u32 * SIDE + pixel.x as u32) * case.samples;
            for sample in 0..case.samples {
                let covered = piece.covers(pixel, sample);
                let bounds = &mut all_bounds[(first_sample + sample) as usize];
                if covered.must {
                    bounds.least.add(fragment(fully.must));
                }
                if covered.may {
                    bounds.most.add(fragment(fully.may));
                }
            }
        }
    }
    all_bounds
}

fn compare(case: &Case, counts: &[Counts]) -> Result<usize, String> {
    let bounds = expected_counts(case);
    let mut faults = (0..counts.len()).filter(|&index| !bounds[index].allow(counts[index]));
    let Some(first_fault) = faults.next() else {
        return Ok(bounds.iter().filter(|bounds| bounds.are_definite()).count());
    };
    let (pixel, sample) = places(case.samples).nth(first_fault).unwrap();
    let got = counts[first_fault];
    let Bounds { least, most } = bounds[first_fault];
    Err(format!(
        "pixel {pixel} sample {sample} has {got:?}, expected from {least:?} to {most:?}; \
        {} more samples are wrong\n{case:?}",
        faults.count()
    ))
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

fn conservative_gpu(modes: &[Mode]) -> Gpu {
    let mut features = Mode::features(modes);
    features.extend([Feature::Conservative, Feature::FullyCovered]);
    gpu(&features)
}

fn check_conservative(modes: &[Mode], conservative: Conservative) {
    let gpu = conservative_gpu(modes);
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
    check_conservative(&POLYGONS, Conservative::OVERESTIMATE);
}

#[test]
fn underestimated_polygons() {
    check_conservative(&POLYGONS, Conservative::UNDERESTIMATE);
}

#[test]
fn overestimated_lines_and_points() {
    check_conservative(&LINES_AND_POINTS, Conservative::OVERESTIMATE);
}

#[test]
fn underestimated_lines_and_points() {
    check_conservative(&LINES_AND_POINTS, Conservative::UNDERESTIMATE);
}

#[test]
fn every_mode_at_2_8_and_16_samples() {
    let gpu = conservative_gpu(&Mode::ALL);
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
            None => Ok(expected
                .iter()
                .filter(|counts| counts.fragments > 0)
                .count()),
        }
    });
}
