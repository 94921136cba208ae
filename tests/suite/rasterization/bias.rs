//! Depth bias: each triangle is drawn with and without it, and the difference must be the specification's `o`.

use std::ops::RangeInclusive;

use ash::vk::{self, DepthBiasRepresentationEXT as Representation, Format};
use fastrand::Rng;
use scoria_tests::{Bias, Feature, Gpu, StateSource};

use super::case::{Case, Mode};
use super::render::places;
use super::shape::{PIXEL, Point, double_area};
use super::{SIDE, around_zero, for_each_seed, pick};
use crate::support::gpu;

const FORMATS: [Format; 3] = [
    Format::D16_UNORM,
    Format::X8_D24_UNORM_PACK32,
    Format::D32_SFLOAT,
];

/// One unculled triangle of at least four pixels. Float depths are spread over several exponents.
fn random_triangle(random: &mut Rng, mode: Mode, format: Format) -> Case {
    loop {
        let mut case = Case::random(random, mode, 1, 1).on_grid();
        case.raster.cull_mode = vk::CullModeFlags::NONE;
        let scale = if format == Format::D32_SFLOAT {
            pick(random, &[1.0, 0.3, 0.01])
        } else {
            1.0
        };
        for vertex in &mut case.vertices {
            vertex.z *= scale;
        }
        let corners: Vec<_> = case.vertices.iter().map(|vertex| vertex.position).collect();
        // Clipping may change the range of depths, and with it `r`.
        let is_inside = corners.iter().all(|corner| {
            corner.min_element() >= 0 && corner.max_element() <= i64::from(SIDE) * PIXEL
        });
        if is_inside && double_area(&corners).abs() >= 8 * PIXEL * PIXEL {
            return case;
        }
    }
}

fn greatest_depth(case: &Case) -> f64 {
    case.vertices
        .iter()
        .map(|vertex| f64::from(vertex.z))
        .fold(0.0, f64::max)
}

/// `m`: the larger of the two slopes of the triangle's plane.
fn depth_slope(case: &Case) -> f64 {
    let corner = |index: usize| {
        let vertex = case.vertices[index];
        (vertex.position.as_dvec2() / PIXEL as f64).extend(vertex.z.into())
    };
    let normal = (corner(1) - corner(0)).cross(corner(2) - corner(0));
    (normal.truncate() / normal.z).abs().max_element()
}

/// The distance between stored values of a fixed-point format.
fn quantum(format: Format) -> f64 {
    match format {
        Format::D16_UNORM => 1.0 / 65535.0,
        Format::D32_SFLOAT => 0.0,
        _ => 1.0 / 16_777_215.0,
    }
}

/// The least and the most that `r` may be. The tolerance on `o` covers the gap between 2^-n and 1/(2^n - 1).
fn resolution(case: &Case, format: Format, bias: Bias) -> [f64; 2] {
    let unorm = if format == Format::D32_SFLOAT {
        2f64.powi(-24)
    } else {
        quantum(format)
    };
    match bias.representation {
        Representation::FLOAT => [1.0; 2],
        Representation::LEAST_REPRESENTABLE_VALUE_FORMAT if format == Format::D32_SFLOAT => {
            let exponent = greatest_depth(case).log2().floor();
            let fraction_bits = f64::from(f32::MANTISSA_DIGITS - 1);
            [(exponent - fraction_bits).exp2(); 2]
        }
        // The specification allows up to twice as much, but the CTS and piglit between them hold it to one step.
        _ if !bias.exact && format == Format::D16_UNORM => [unorm, 1.01 * unorm],
        _ => [unorm; 2],
    }
}

/// `o`.
fn offset(bias: Bias, m: f64, r: f64) -> f64 {
    let unclamped = m * f64::from(bias.slope) + r * f64::from(bias.constant);
    match f64::from(bias.clamp) {
        clamp if clamp > 0.0 => unclamped.min(clamp),
        clamp if clamp < 0.0 => unclamped.max(clamp),
        _ => unclamped,
    }
}

/// Factors that make each term a visible part of the depth, and now and then push it out of [0, 1].
fn random_bias(random: &mut Rng, case: &Case, format: Format, base: Bias) -> Bias {
    let reach = greatest_depth(case) as f32 * pick(random, &[0.002, 0.1, 0.1, 1.0]);
    let mut term = || {
        if random.u8(..4) == 0 {
            0.0
        } else {
            around_zero(random, reach)
        }
    };
    let constant = term();
    let slope = term();
    let clamp = term() / 2.0;
    let [least_r, _] = resolution(case, format, base);
    Bias {
        constant: constant / least_r as f32,
        slope: slope / depth_slope(case) as f32,
        clamp: pick(random, &[clamp, clamp, 0.0, f32::NAN]),
        ..base
    }
}

/// The depth of one pixel without and with bias.
struct DepthPair {
    pixel: Point,
    plain: f64,
    biased: f64,
}

/// A pair for each pixel that is drawn, unless its depth is extrapolated out of range.
fn depth_pairs(
    gpu: &Gpu,
    case: &mut Case,
    format: Format,
    bias: Bias,
    source: StateSource,
) -> Vec<DepthPair> {
    let plain_depths = case.scene().depths(gpu, format, source);
    case.raster.bias = Some(bias);
    let biased_depths = case.scene().depths(gpu, format, source);
    let mut pairs = Vec::new();
    for (index, (pixel, _)) in places(1).enumerate() {
        let plain = plain_depths[index];
        let biased = biased_depths[index];
        if 0.0 < plain && plain < 1.0 {
            pairs.push(DepthPair {
                pixel,
                plain,
                biased,
            });
        }
    }
    pairs
}

/// What bias may do to the depths of one triangle.
struct Expectation {
    m: f64,
    least_offset: f64,
    most_offset: f64,
    tolerance: f64,
}

impl Expectation {
    fn new(case: &Case, format: Format, bias: Bias) -> Self {
        let m = depth_slope(case);
        let [least_r, most_r] = resolution(case, format, bias);
        let [first, second] = [least_r, most_r].map(|r| offset(bias, m, r));
        // Single precision rounds relative to the largest term: of the plane across the framebuffer, or of `o`.
        let rounding = (greatest_depth(case) + m * f64::from(SIDE)) * 2f64.powi(-22);
        let terms = (m * f64::from(bias.slope)).abs() + (most_r * f64::from(bias.constant)).abs();
        Self {
            m,
            least_offset: first.min(second),
            most_offset: first.max(second),
            tolerance: quantum(format) + rounding + 1e-4 * terms,
        }
    }

    fn biased(&self, plain: f64) -> RangeInclusive<f64> {
        let lowest = (plain + self.least_offset).clamp(0.0, 1.0) - self.tolerance;
        let highest = (plain + self.most_offset).clamp(0.0, 1.0) + self.tolerance;
        lowest..=highest
    }
}

fn check(gpu: &Gpu, sources: &[StateSource], generate: impl Fn(&mut Rng, Format) -> (Case, Bias)) {
    for_each_seed(60, |random| {
        let format = pick(random, &FORMATS);
        let source = pick(random, sources);
        let (mut case, base) = generate(random, format);
        let bias = random_bias(random, &case, format, base);
        let expectation = Expectation::new(&case, format, bias);
        let pairs = depth_pairs(gpu, &mut case, format, bias, source);
        for DepthPair {
            pixel,
            plain,
            biased,
        } in &pairs
        {
            let expected = expectation.biased(*plain);
            if !expected.contains(biased) {
                let Expectation {
                    m,
                    least_offset,
                    most_offset,
                    ..
                } = expectation;
                return Err(format!(
                    "{format:?} by {source:?}: at pixel {pixel}, depth {plain} became {biased}, expected {expected:?} \
                    with m = {m} and o from {least_offset} to {most_offset}\n{case:?}"
                ));
            }
        }
        Ok(pairs.len())
    });
}

fn device(mode: Mode, more: &[Feature]) -> Gpu {
    gpu(&[&Mode::features(&[mode]), more, &[Feature::DepthBiasClamp]].concat())
}

fn check_mode(mode: Mode) {
    let sources = [StateSource::Pipeline, StateSource::Dynamic];
    check(&device(mode, &[]), &sources, |random, format| {
        (random_triangle(random, mode, format), Bias::default())
    });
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
fn edges_take_the_bias_of_their_triangle() {
    check_mode(Mode::PolygonLines);
}

#[test]
fn corners_take_the_bias_of_their_triangle() {
    check_mode(Mode::PolygonPoints);
}

#[test]
fn conservative_triangles() {
    let gpu = device(Mode::Fill, &[Feature::Conservative]);
    check(&gpu, &[StateSource::Pipeline], |random, format| {
        let over_or_under = vk::ConservativeRasterizationModeEXT::from_raw(random.i32(1..=2));
        let case = random_triangle(random, Mode::Fill, format).conservative(random, over_or_under);
        (case, Bias::default())
    });
}

#[test]
fn every_representation_from_every_source() {
    let gpu = device(
        Mode::Fill,
        &[
            Feature::DepthBiasControl,
            Feature::DepthBiasRepresentations,
            Feature::ShaderObject,
        ],
    );
    check(&gpu, &StateSource::ALL, |random, format| {
        let mode = pick(
            random,
            &[Mode::Fill, Mode::PolygonLines, Mode::PolygonPoints],
        );
        let representation = Representation::from_raw(random.i32(0..3));
        let case = random_triangle(random, mode, format);
        let base = Bias {
            representation,
            exact: random.bool(),
            ..Bias::default()
        };
        (case, base)
    });
}

/// This is what `r` is for.
#[test]
fn a_constant_of_one_always_changes_the_stored_depth() {
    let gpu = device(Mode::Fill, &[]);
    for_each_seed(40, |random| {
        let format = pick(random, &FORMATS);
        let constant = pick(random, &[-1.0, 1.0]);
        let mut case = random_triangle(random, Mode::Fill, format);
        let bias = Bias {
            constant,
            ..Bias::default()
        };
        let pairs = depth_pairs(&gpu, &mut case, format, bias, StateSource::Pipeline);
        for DepthPair {
            pixel,
            plain,
            biased,
        } in &pairs
        {
            if (biased - plain) * f64::from(constant) <= 0.0 {
                return Err(format!(
                    "{format:?}: at {pixel}, depth {plain} became {biased}\n{case:?}"
                ));
            }
        }
        Ok(pairs.len())
    });
}
