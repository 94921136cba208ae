//! Random scenes, biased towards ties: vertices on sample positions, on pixel borders and halfway between steps of
//! the grid, and primitives that are tiny, thin or degenerate.

use std::fmt;

use ash::vk::{
    self, ConservativeRasterizationModeEXT as Conservative, PolygonMode,
    PrimitiveTopology as Topology,
};
use fastrand::Rng;
use scoria_tests::{Feature, Raster};

use super::render::{ClipVertex, Scene};
use super::shape::{GRID, PIXEL, Point};
use super::{SIDE, pick};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Mode {
    Fill,
    FillRectangle,
    PolygonLines,
    PolygonBresenham,
    PolygonPoints,
    Lines,
    Bresenham,
    Points,
}

impl Mode {
    pub const ALL: [Self; 8] = [
        Self::Fill,
        Self::FillRectangle,
        Self::PolygonLines,
        Self::PolygonBresenham,
        Self::PolygonPoints,
        Self::Lines,
        Self::Bresenham,
        Self::Points,
    ];

    /// What a device needs to draw any case of these modes.
    pub fn features(modes: &[Self]) -> Vec<Feature> {
        use Feature::{
            FillModeNonSolid, LargePoints, LineModes, LineStipple, ProvokingVertexLast, WideLines,
        };
        let mut features = vec![
            FillModeNonSolid,
            LargePoints,
            LineModes,
            LineStipple,
            ProvokingVertexLast,
            WideLines,
        ];
        if modes.contains(&Self::FillRectangle) {
            features.push(Feature::FillRectangle);
        }
        features
    }
}

#[derive(Clone, Copy)]
pub struct Vertex {
    /// In the framebuffer, before snapping.
    pub position: Point,
    pub z: f32,
    pub w: f32,
    pub point_size: f32,
    /// What the fragment shader interpolates.
    pub value: f32,
}

impl Vertex {
    /// The nearest point of the grid, with ties to even.
    pub fn snapped(&self) -> Point {
        self.position
            .map(|place| (place as f64 / GRID as f64).round_ties_even() as i64 * GRID)
    }

    fn to_clip_space(self, flipped: bool) -> ClipVertex {
        let half_side = PIXEL as f32 * SIDE as f32 / 2.0;
        let [x, y] = self
            .position
            .to_array()
            .map(|place| place as f32 / half_side - 1.0);
        let y = if flipped { -y } else { y };
        ClipVertex {
            position: [x, y, self.z, 1.0].map(|component| component * self.w),
            point_size: self.point_size,
            value: self.value,
            clip_distance: 1.0,
        }
    }
}

impl fmt::Debug for Vertex {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [x, y] = (self.position.as_dvec2() / PIXEL as f64).to_array();
        write!(
            out,
            "({x}, {y}, z {}, w {}, size {}, value {})",
            self.z, self.w, self.point_size, self.value
        )
    }
}

#[derive(Clone, Debug)]
pub struct Case {
    pub topology: Topology,
    pub samples: u32,
    /// Whether the viewport's height is negative. The vertices land in the same places either way.
    pub flipped: bool,
    pub raster: Raster,
    pub vertices: Vec<Vertex>,
}

impl Case {
    /// At most `most` primitives.
    pub fn random(random: &mut Rng, mode: Mode, samples: u32, most: usize) -> Self {
        let topology = match mode {
            Mode::Points => Topology::POINT_LIST,
            Mode::Lines | Mode::Bresenham => {
                pick(random, &[Topology::LINE_LIST, Topology::LINE_STRIP])
            }
            _ => pick(
                random,
                &[
                    Topology::TRIANGLE_LIST,
                    Topology::TRIANGLE_STRIP,
                    Topology::TRIANGLE_FAN,
                ],
            ),
        };
        let primitives = random.usize(1..=most);
        let count = match topology {
            Topology::POINT_LIST => primitives,
            Topology::LINE_LIST => 2 * primitives,
            Topology::TRIANGLE_LIST => 3 * primitives,
            Topology::LINE_STRIP => primitives + 1,
            _ => primitives + 2,
        };
        // A cluster is one primitive of a list, or a stretch of a strip or a fan.
        let cluster = match topology {
            Topology::POINT_LIST => 1,
            Topology::LINE_LIST => 2,
            Topology::TRIANGLE_LIST => 3,
            _ => 6,
        };
        // Lines and points are cut or dropped at the viewport's border, which the oracle does not model.
        let overhang = if matches!(mode, Mode::Fill | Mode::FillRectangle) {
            24
        } else {
            -1
        };
        let mut vertices = Vec::new();
        while vertices.len() < count {
            vertices.extend(random_cluster(random, cluster, overhang));
        }
        vertices.truncate(count);
        Self {
            topology,
            samples,
            flipped: random.bool(),
            raster: random_raster(random, mode, topology),
            vertices,
        }
    }

    /// Over- or underestimates. That leaves no defined meaning for Bresenham lines or stipple.
    pub fn conservative(mut self, random: &mut Rng, conservative: Conservative) -> Self {
        let extra = [0, 0, 1, 128, random.u16(..=1024)];
        self.raster.extra_overestimation = f32::from(pick(random, &extra)) / 256.0;
        self.raster.conservative = conservative;
        self.raster.line_mode = vk::LineRasterizationModeEXT::DEFAULT;
        self.raster.stipple = None;
        self
    }

    /// Snaps the vertices. A driver may interpolate from either position, so tests of values make them equal.
    pub fn on_grid(mut self) -> Self {
        for vertex in &mut self.vertices {
            vertex.position = vertex.snapped();
        }
        self
    }

    /// Where these vertices lie once they are snapped.
    pub fn corners(&self, indices: &[usize]) -> Vec<Point> {
        indices
            .iter()
            .map(|&index| self.vertices[index].snapped())
            .collect()
    }

    pub fn scene(&self) -> Scene {
        let to_clip_space = |vertex: &Vertex| vertex.to_clip_space(self.flipped);
        Scene {
            topology: self.topology,
            samples: self.samples,
            flipped: self.flipped,
            raster: self.raster,
            vertices: self.vertices.iter().map(to_clip_space).collect(),
        }
    }
}

/// Vertices near one another, at most `overhang` pixels outside the framebuffer.
fn random_cluster(random: &mut Rng, count: usize, overhang: i64) -> Vec<Vertex> {
    let lowest = -overhang * PIXEL;
    let highest = (i64::from(SIDE) + overhang) * PIXEL;
    let middle = Point::new(random.i64(lowest..highest), random.i64(lowest..highest));
    let reach = pick(random, &[1, 2, 5, 20, 20, 100]) * PIXEL;
    let step = pick(
        random,
        &[PIXEL, PIXEL / 2, PIXEL / 2, PIXEL / 16, GRID, GRID / 4],
    );
    let mut vertices = Vec::<Vertex>::new();
    for _ in 0..count {
        let offset = Point::new(random.i64(-reach..=reach), random.i64(-reach..=reach));
        let mut position = (middle + offset).div_euclid(Point::splat(step)) * step;
        match (random.u8(..16), vertices.as_slice()) {
            // On the last vertex, in line with the last two, or in the column or row of the last.
            (0, [.., last]) => position = last.position,
            (1, [.., before, last]) => position = 2 * last.position - before.position,
            (2 | 3, [.., last]) => position.x = last.position.x,
            (4 | 5, [.., last]) => position.y = last.position.y,
            // Exactly halfway between two steps of the grid.
            (6, _) => position += GRID / 2 * Point::new(random.i64(-1..=1), random.i64(-1..=1)),
            _ => {}
        }
        vertices.push(Vertex {
            position: position.clamp(Point::splat(lowest), Point::splat(highest)),
            z: 0.1 + 0.8 * random.f32(),
            // Powers of two keep the perspective division exact.
            w: pick(random, &[0.5, 1.0, 1.0, 2.0]),
            point_size: random_width(random),
            value: 1.0 + random.f32(),
        });
    }
    vertices
}

fn random_width(random: &mut Rng) -> f32 {
    if random.bool() {
        1.0
    } else {
        f32::from(random.u8(4..=28)) / 4.0
    }
}

fn random_stipple(random: &mut Rng) -> Option<(u32, u16)> {
    if !random.bool() {
        return None;
    }
    let factor = random.u32(1..=3);
    let pattern = random.u16(..);
    Some((factor, pattern))
}

fn random_raster(random: &mut Rng, mode: Mode, topology: Topology) -> Raster {
    use vk::{CullModeFlags as Cull, LineRasterizationModeEXT as LineMode};
    // Most cases draw something.
    let cull_modes = [
        [Cull::NONE; 4].as_slice(),
        &[Cull::FRONT; 2],
        &[Cull::BACK; 2],
        &[Cull::FRONT_AND_BACK],
    ]
    .concat();
    let any_polygon_mode = pick(
        random,
        &[PolygonMode::FILL, PolygonMode::LINE, PolygonMode::POINT],
    );
    // Whether part of a unit carries over to the next rectangular line of a strip is left open.
    let may_stipple = mode == Mode::Bresenham || topology == Topology::LINE_LIST;
    Raster {
        polygon_mode: match mode {
            Mode::Fill => PolygonMode::FILL,
            Mode::FillRectangle => PolygonMode::FILL_RECTANGLE_NV,
            Mode::PolygonLines | Mode::PolygonBresenham => PolygonMode::LINE,
            Mode::PolygonPoints => PolygonMode::POINT,
            Mode::Lines | Mode::Bresenham | Mode::Points => any_polygon_mode,
        },
        cull_mode: pick(random, &cull_modes),
        front_face: vk::FrontFace::from_raw(random.i32(0..2)),
        provoking_vertex: vk::ProvokingVertexModeEXT::from_raw(random.i32(0..2)),
        line_width: match mode {
            // The direction of an edge is left open, and it shows in a wide Bresenham line.
            Mode::PolygonBresenham => 1.0,
            Mode::Bresenham => random_width(random).floor() + pick(random, &[0.0, 0.0, 0.25, 0.75]),
            _ => random_width(random),
        },
        line_mode: match mode {
            Mode::Bresenham | Mode::PolygonBresenham => LineMode::BRESENHAM,
            _ => pick(random, &[LineMode::DEFAULT, LineMode::RECTANGULAR]),
        },
        stipple: if may_stipple {
            random_stipple(random)
        } else {
            None
        },
        ..Raster::default()
    }
}
