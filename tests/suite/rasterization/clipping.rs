//! Shared edges and polygon modes, on triangles that cross the clip volume.

use std::f32::consts::TAU;
use std::ops::RangeInclusive;

use ash::vk::PolygonMode;
use fastrand::Rng;
use glam::{EulerRot, Mat4, Vec2, Vec3};
use scoria_tests::{Feature, Gpu, Raster, StateSource};

use super::render::{ClipVertex, Scene, places};
use super::shape::{PIXEL, Point, edges, sample_position};
use super::{SIDE, around_zero, for_each_seed, pick};
use crate::support::gpu;

const HALF_SIDE: f32 = SIDE as f32 / 2.0;

fn to_device_coordinates(place: Point) -> Vec2 {
    place.as_vec2() / PIXEL as f32 / HALF_SIDE - 1.0
}

fn random_vector(random: &mut Rng, reach: f32) -> Vec2 {
    Vec2::new(around_zero(random, reach), around_zero(random, reach))
}

/// A vertex that lies inside the range of depths.
fn at_middle_depth(at: Vec2) -> ClipVertex {
    ClipVertex::at([at.x, at.y, 0.5, 1.0])
}

/// Draws the scene. `expected` gives the least and the most fragments at a place in normalised device coordinates.
fn check(
    gpu: &Gpu,
    scene: &Scene,
    expected: impl Fn(Vec2) -> RangeInclusive<u8>,
) -> Result<usize, String> {
    let counts = scene.counts(gpu, StateSource::Pipeline);
    let mut checked = 0;
    for ((pixel, sample), counts) in places(scene.samples).zip(counts) {
        let position = sample_position(pixel, sample, scene.samples);
        let allowed = expected(to_device_coordinates(position));
        let got = counts.fragments;
        if !allowed.contains(&got) {
            return Err(format!(
                "pixel {pixel} sample {sample} has {got} fragments, expected {allowed:?}\n{scene:?}"
            ));
        }
        checked += usize::from(*allowed.start() > 0);
    }
    Ok(checked)
}

/// The corners of a regular polygon round `hub`. The largest ones pass any guard band.
fn random_rim(random: &mut Rng, hub: Vec2) -> Vec<Vec2> {
    let radius = pick(random, &[6.0, 50.0, 4000.0]);
    let spokes = pick(random, &[4, 8, 13]);
    let turn = if random.bool() { 0.0 } else { random.f32() };
    let corner = |spoke: i32| {
        let angle = turn + spoke as f32 / spokes as f32 * TAU;
        hub + radius * Vec2::from_angle(angle)
    };
    (0..spokes).map(corner).collect()
}

/// Level one time in two.
fn random_slope(random: &mut Rng) -> Vec2 {
    random_vector(random, 1.0) * f32::from(random.bool())
}

/// A list of triangles, each with a random winding and a random first corner.
fn shuffled_fan(random: &mut Rng, hub: ClipVertex, rim: &[ClipVertex]) -> Vec<ClipVertex> {
    let mut vertices = Vec::new();
    for (from, to) in edges(rim) {
        let mut triangle = if random.bool() {
            [hub, from, to]
        } else {
            [hub, to, from]
        };
        triangle.rotate_left(random.usize(..3));
        vertices.extend(triangle);
    }
    vertices
}

#[test]
fn a_mesh_covers_each_unclipped_sample_exactly_once() {
    let gpu = gpu(&[Feature::ClipDistance]);
    for_each_seed(60, |random| {
        // A fan round a sample position.
        let hub_pixel = Point::new(random.i64(8..120), random.i64(8..120));
        let hub = to_device_coordinates(sample_position(hub_pixel, 0, 1));
        let rim = random_rim(random, hub);
        let depth_slope = random_slope(random);
        let plane_slope = random_slope(random);
        let depth = |at: Vec2| 0.5 + depth_slope.dot(at);
        let distance = |at: Vec2| 0.3 + plane_slope.dot(at);
        let mut vertex = |at: Vec2| {
            let w = 0.5 + 3.0 * random.f32();
            ClipVertex {
                clip_distance: distance(at) * w,
                ..ClipVertex::at([at.x * w, at.y * w, depth(at) * w, w])
            }
        };
        let hub = vertex(hub);
        let rim = Vec::from_iter(rim.into_iter().map(vertex));
        let vertices = shuffled_fan(random, hub, &rim);
        let mut scene = Scene::triangles(vertices, Raster::default());
        scene.samples = pick(random, &[1, 4]);
        check(&gpu, &scene, |at| {
            let inside = depth(at).min(1.0 - depth(at)).min(distance(at));
            u8::from(inside > 0.005)..=u8::from(inside > -0.005)
        })
    });
}

#[test]
fn a_box_round_the_eye_covers_every_sample_exactly_once() {
    // Bits 0, 1 and 2 of a corner's number are the signs of its x, y and z.
    const FACES: [[u8; 4]; 6] = [
        [0, 1, 3, 2],
        [4, 6, 7, 5],
        [0, 4, 5, 1],
        [2, 3, 7, 6],
        [0, 2, 6, 4],
        [1, 5, 7, 3],
    ];
    let gpu = gpu(&[]);
    for_each_seed(40, |random| {
        let [yaw, pitch, roll] = [(); 3].map(|()| around_zero(random, 3.0));
        let field_of_view = 0.5 + 1.5 * random.f32();
        let near = pick(random, &[0.001, 0.1]);
        let shift = random_vector(random, 0.6).extend(0.3);
        let matrix = Mat4::perspective_rh(field_of_view, 1.0, near, 10.0)
            * Mat4::from_euler(EulerRot::YXZ, yaw, pitch, roll)
            * Mat4::from_translation(shift);
        let corner =
            |bits: u8| Vec3::from([1, 2, 4].map(|bit| if bits & bit == 0 { -1.0 } else { 1.0 }));
        let corners = FACES
            .iter()
            .flat_map(|face| [0, 1, 2, 0, 2, 3].map(|index| corner(face[index])));
        let vertices = corners.map(|corner| ClipVertex::at((matrix * corner.extend(1.0)).into()));
        let scene = Scene {
            samples: pick(random, &[1, 4]),
            ..Scene::triangles(vertices, Raster::default())
        };
        check(&gpu, &scene, |_| 1..=1)
    });
}

/// A line's start and end.
type Line = (Vec2, Vec2);

/// How far `at` lies outside the line one pixel wide, in pixels. It is negative inside.
fn outside_line(at: Vec2, (start, end): Line) -> f32 {
    let along = (end - start).normalize();
    let offset = (at - start) * HALF_SIDE;
    let ahead = along.dot(offset);
    let length = start.distance(end) * HALF_SIDE;
    let beside = along.perp_dot(offset).abs() - 0.5;
    beside.max(-ahead).max(ahead - length)
}

/// `required` lines must be drawn, `optional` ones may be, and nothing else.
fn outline(at: Vec2, required: &[Line], optional: &[Line]) -> RangeInclusive<u8> {
    let within = |lines: &[Line], margin: f32| {
        let is_near = |line: &&Line| outside_line(at, **line) < margin;
        lines.iter().filter(is_near).count() as u8
    };
    let least = within(required, -0.1);
    let most = within(required, 0.1) + within(optional, 0.1);
    least..=most
}

fn lines() -> Raster {
    Raster {
        polygon_mode: PolygonMode::LINE,
        ..Raster::default()
    }
}

#[test]
fn a_clipped_wireframe_triangle_shows_no_diagonal() {
    let gpu = gpu(&[Feature::FillModeNonSolid, Feature::ClipDistance]);
    for_each_seed(40, |random| {
        // One corner is cut off halfway along its edges, by the near, the far or a user's plane.
        let [cut, left, right] = [(); 3].map(|()| random_vector(random, 0.9));
        let (z, clip_distance) = pick(random, &[(-0.5, 1.0), (1.5, 1.0), (0.5, -1.0)]);
        let clipped = ClipVertex {
            clip_distance,
            ..ClipVertex::at([cut.x, cut.y, z, 1.0])
        };
        let mut vertices = [clipped, at_middle_depth(left), at_middle_depth(right)];
        vertices.rotate_left(random.usize(..3));
        let first = cut.midpoint(left);
        let second = cut.midpoint(right);
        let scene = Scene::triangles(vertices, lines());
        let sides = [(first, left), (left, right), (right, second)];
        check(&gpu, &scene, |at| outline(at, &sides, &[(second, first)]))
    });
}

#[test]
fn the_guard_band_adds_no_edge() {
    let gpu = gpu(&[Feature::FillModeNonSolid]);
    for_each_seed(30, |random| {
        let reach = pick(random, &[3.0, 300.0, 3000.0]);
        let far = Vec2::from_angle(around_zero(random, 3.2)) * reach;
        let corners = [random_vector(random, 0.9), random_vector(random, 0.9), far];
        let scene = Scene::triangles(corners.map(at_middle_depth), lines());
        let sides = [
            (corners[0], corners[1]),
            (corners[0], far),
            (corners[1], far),
        ];
        check(&gpu, &scene, |at| {
            // A line may end where its axis leaves the viewport.
            if at.abs().max_element() > 1.0 - 1.0 / HALF_SIDE {
                outline(at, &[], &sides)
            } else {
                outline(at, &sides, &[])
            }
        })
    });
}

#[test]
fn a_filled_rectangle_may_overhang_but_is_culled_by_depth_and_user_planes() {
    let gpu = gpu(&[Feature::FillRectangle, Feature::ClipDistance]);
    let raster = Raster {
        polygon_mode: PolygonMode::FILL_RECTANGLE_NV,
        ..Raster::default()
    };
    let cases = [
        (0.5, 1.0, true),
        (-0.1, 1.0, false),
        (1.1, 1.0, false),
        (0.5, -0.1, false),
    ];
    for reach in [1.5, 5000.0] {
        for (z, clip_distance, is_drawn) in cases {
            let corner = ClipVertex {
                clip_distance,
                ..ClipVertex::at([reach, reach, z, 1.0])
            };
            let others = [[-0.5, reach, 0.5, 1.0], [reach, 0.25, 0.5, 1.0]].map(ClipVertex::at);
            let scene = Scene::triangles([corner, others[0], others[1]], raster);
            let expected = |at: Vec2| {
                let fragments = u8::from(is_drawn && at.x > -0.5 && at.y > 0.25);
                fragments..=fragments
            };
            check(&gpu, &scene, expected).unwrap();
        }
    }
}

#[test]
fn filled_rectangles_that_share_a_boundary_cover_it_once() {
    let gpu = gpu(&[Feature::FillRectangle]);
    for_each_seed(20, |random| {
        let samples = pick(random, &[1, 4]);
        let pixel = Point::new(random.i64(1..127), random.i64(1..127));
        let sample = random.u32(..samples);
        let meeting = to_device_coordinates(sample_position(pixel, sample, samples));
        // Any three corners of a quarter of the framebuffer fill all of it.
        let mut quarters = Vec::new();
        for [x, y] in [[-1.0, -1.0], [1.0, -1.0], [-1.0, 1.0], [1.0, 1.0]] {
            let mut corners = [
                meeting,
                meeting.with_x(x),
                Vec2::new(x, y),
                meeting.with_y(y),
            ];
            random.shuffle(&mut corners);
            quarters.extend(corners.into_iter().take(3).map(at_middle_depth));
        }
        let raster = Raster {
            polygon_mode: PolygonMode::FILL_RECTANGLE_NV,
            ..Raster::default()
        };
        let scene = Scene {
            samples,
            ..Scene::triangles(quarters, raster)
        };
        check(&gpu, &scene, |_| 1..=1)
    });
}
