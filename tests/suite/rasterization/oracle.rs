//! What a case must draw: primitive assembly, facing, culling, polygon mode, coverage and interpolation weights.

use std::collections::HashSet;

use ash::vk::{
    self, ConservativeRasterizationModeEXT as Conservative, PolygonMode,
    PrimitiveTopology as Topology,
};
use glam::DVec2;

use super::case::Case;
use super::shape::{GRID, PIXEL, Point, Shape, centre, double_area, edges, sample_position};
use super::{SIDE, diamond};

/// The two differ only where Scoria's choices leave a tolerance.
#[derive(Clone, Copy)]
pub struct Verdict {
    pub must: bool,
    pub may: bool,
}

enum Region {
    /// Everything in `inner` is covered, and nothing outside `outer`.
    Between {
        inner: Shape,
        outer: Shape,
    },
    Pixels(HashSet<Point>),
}

impl Region {
    fn exactly(shape: Shape) -> Self {
        Self::Between {
            inner: shape.clone(),
            outer: shape,
        }
    }

    fn point(place: Point, size: f32) -> Self {
        let reach = (f64::from(size) * PIXEL as f64 / 2.0) as i64;
        Self::exactly(Shape::rectangle(place - reach, place + reach))
    }

    /// The part of a rectangular line between two distances from its start. Snapping moves its corners by less
    /// than a step of the grid.
    fn line(start: Point, end: Point, width: f32, [from, to]: [f64; 2]) -> Self {
        let along = (end - start).as_dvec2().normalize();
        let rounded = |vector: DVec2| vector.round().as_i64vec2();
        let grown = |margin: f64| {
            let side = rounded(along.perp() * (f64::from(width) * PIXEL as f64 / 2.0 + margin));
            let margin = margin.max((from - to) / 2.0);
            let [first, last] =
                [from - margin, to + margin].map(|distance| start + rounded(along * distance));
            Shape::new(&[first - side, first + side, last + side, last - side])
        };
        Self::Between {
            inner: grown(-GRID as f64),
            outer: grown(GRID as f64),
        }
    }
}

/// One triangle, line or point as it reaches the rasterizer.
pub struct Piece<'a> {
    case: &'a Case,
    region: Region,
    /// The vertices that it interpolates between.
    pub vertices: Vec<usize>,
    pub provoking: usize,
    pub is_front: bool,
}

impl Piece<'_> {
    /// The pixels that it might touch.
    pub fn neighbourhood(&self) -> Vec<Point> {
        let last = Point::splat(i64::from(SIDE) - 1);
        match &self.region {
            Region::Pixels(pixels) => pixels
                .iter()
                .copied()
                .filter(|pixel| pixel.clamp(Point::ZERO, last) == *pixel)
                .collect(),
            Region::Between { outer, .. } => {
                let margin = 2 + self.case.raster.extra_overestimation as i64;
                let min = (outer.min / PIXEL - margin).max(Point::ZERO);
                let max = (outer.max / PIXEL + margin).min(last);
                (min.y..=max.y)
                    .flat_map(|y| (min.x..=max.x).map(move |x| Point::new(x, y)))
                    .collect()
            }
        }
    }

    pub fn covers(&self, pixel: Point, sample: u32) -> Verdict {
        let raster = &self.case.raster;
        let extra = (f64::from(raster.extra_overestimation) * PIXEL as f64) as i64;
        self.judge(pixel, |shape| match raster.conservative {
            Conservative::OVERESTIMATE => shape.meets_square(centre(pixel), PIXEL / 2 + extra),
            Conservative::UNDERESTIMATE => shape.contains_square(centre(pixel), PIXEL / 2),
            _ => shape.covers(sample_position(pixel, sample, self.case.samples)),
        })
    }

    pub fn covers_fully(&self, pixel: Point) -> Verdict {
        self.judge(pixel, |shape| {
            shape.contains_square(centre(pixel), PIXEL / 2)
        })
    }

    fn judge(&self, pixel: Point, test: impl Fn(&Shape) -> bool) -> Verdict {
        match &self.region {
            Region::Between { inner, outer } => Verdict {
                must: test(inner),
                may: test(outer),
            },
            Region::Pixels(pixels) => Verdict {
                must: pixels.contains(&pixel),
                may: pixels.contains(&pixel),
            },
        }
    }

    /// The linear weight of each of [`Self::vertices`] at `place`.
    pub fn weights(&self, place: Point) -> Vec<f64> {
        let corners: Vec<_> = self
            .vertices
            .iter()
            .map(|&index| self.case.vertices[index].snapped())
            .collect();
        match corners[..] {
            [a, b] => {
                let t = (place - a).dot(b - a) as f64 / (b - a).length_squared() as f64;
                vec![1.0 - t, t]
            }
            [a, b, c] => {
                let parts = [[place, b, c], [a, place, c], [a, b, place]];
                parts
                    .iter()
                    .map(|part| double_area(part) as f64 / double_area(&corners) as f64)
                    .collect()
            }
            _ => vec![1.0],
        }
    }
}

/// The vertices of each primitive, and its provoking vertex.
fn assemble(case: &Case) -> Vec<(Vec<usize>, usize)> {
    let count = case.vertices.len();
    let primitive = |vertices: &[usize], first, last| {
        let is_first = case.raster.provoking_vertex == vk::ProvokingVertexModeEXT::FIRST_VERTEX;
        (vertices.to_vec(), if is_first { first } else { last })
    };
    match case.topology {
        Topology::POINT_LIST => (0..count).map(|i| primitive(&[i], i, i)).collect(),
        Topology::LINE_LIST => (0..count)
            .step_by(2)
            .map(|i| primitive(&[i, i + 1], i, i + 1))
            .collect(),
        Topology::LINE_STRIP => (0..count - 1)
            .map(|i| primitive(&[i, i + 1], i, i + 1))
            .collect(),
        Topology::TRIANGLE_LIST => (0..count)
            .step_by(3)
            .map(|i| primitive(&[i, i + 1, i + 2], i, i + 2))
            .collect(),
        Topology::TRIANGLE_STRIP => (0..count - 2)
            .map(|i| primitive(&[i, i + 1 + i % 2, i + 2 - i % 2], i, i + 2))
            .collect(),
        _ => (0..count - 2)
            .map(|i| primitive(&[i + 1, i + 2, 0], i + 1, i + 2))
            .collect(),
    }
}

pub fn pieces(case: &Case) -> Vec<Piece<'_>> {
    let mut builder = Builder {
        case,
        pieces: Vec::new(),
        provoking: 0,
        is_front: true,
        stipple_counter: 0,
    };
    for (vertices, provoking) in assemble(case) {
        builder.provoking = provoking;
        if case.topology != Topology::LINE_STRIP {
            builder.stipple_counter = 0;
        }
        match vertices[..] {
            [vertex] => builder.point(vertex),
            [start, end] => builder.line(start, end),
            _ => builder.triangle(&vertices),
        }
    }
    builder.pieces
}

struct Builder<'a> {
    case: &'a Case,
    pieces: Vec<Piece<'a>>,
    provoking: usize,
    is_front: bool,
    stipple_counter: u32,
}

impl Builder<'_> {
    fn add(&mut self, region: Region, vertices: &[usize]) {
        let Self {
            case,
            provoking,
            is_front,
            ..
        } = *self;
        self.pieces.push(Piece {
            case,
            region,
            vertices: vertices.to_vec(),
            provoking,
            is_front,
        });
    }

    fn triangle(&mut self, vertices: &[usize]) {
        let raster = self.case.raster;
        let corners: Vec<_> = vertices
            .iter()
            .map(|&index| self.case.vertices[index].snapped())
            .collect();
        let area = double_area(&corners);
        self.is_front = if raster.front_face == vk::FrontFace::COUNTER_CLOCKWISE {
            area > 0
        } else {
            area < 0
        };
        if raster.cull_mode.contains(if self.is_front {
            vk::CullModeFlags::FRONT
        } else {
            vk::CullModeFlags::BACK
        }) {
            return;
        }
        let shape = Shape::new(&corners);
        let provoking = [self.provoking];
        // Clipping removes it, however far overestimation would have reached.
        if shape.max.min_element() < 0 || shape.min.max_element() > i64::from(SIDE) * PIXEL {
            return;
        }
        match raster.polygon_mode {
            PolygonMode::POINT => {
                for &vertex in vertices.iter() {
                    self.point(vertex);
                }
            }
            PolygonMode::LINE => {
                for (start, end) in edges(vertices) {
                    self.line(start, end);
                }
            }
            PolygonMode::FILL => self.add(
                Region::exactly(shape),
                if area == 0 { &provoking } else { vertices },
            ),
            // With no area there are no barycentric coordinates, and the specification does not say what is drawn.
            _ if area == 0 => {
                let inner = Shape::new(&[Point::splat(-99 * PIXEL)]);
                let outer = Shape::rectangle(shape.min, shape.max);
                self.add(Region::Between { inner, outer }, &provoking);
            }
            _ => self.add(
                Region::exactly(Shape::rectangle(shape.min, shape.max)),
                vertices,
            ),
        }
    }

    fn point(&mut self, index: usize) {
        let vertex = self.case.vertices[index];
        self.add(Region::point(vertex.snapped(), vertex.point_size), &[index]);
    }

    fn line(&mut self, first: usize, second: usize) {
        let raster = self.case.raster;
        let [start, end] = [first, second].map(|index| self.case.vertices[index].snapped());
        let length = (end - start).as_dvec2().length();
        if raster.line_mode == vk::LineRasterizationModeEXT::BRESENHAM {
            let columns = diamond::fragments(start, end, raster.line_width.round() as i64);
            let pixels = columns
                .into_iter()
                .filter(|_| self.next_stipple_bit())
                .flatten()
                .collect();
            self.add(Region::Pixels(pixels), &[first, second]);
        } else if start == end {
            // It has no direction, so its width may lie any way.
            if raster.conservative == Conservative::OVERESTIMATE {
                let reach = (f64::from(raster.line_width) * PIXEL as f64 / 2.0) as i64 + GRID;
                let inner = Shape::new(&[start]);
                let outer = Shape::rectangle(start - reach, start + reach);
                self.add(Region::Between { inner, outer }, &[self.provoking]);
            }
        } else {
            let units: Vec<_> = (0..(length / PIXEL as f64).ceil() as i64)
                .map(|unit| (unit, self.next_stipple_bit()))
                .collect();
            for dash in units.chunk_by(|a, b| a.1 == b.1).filter(|run| run[0].1) {
                let span = [dash[0].0, dash[0].0 + dash.len() as i64]
                    .map(|unit| length.min((unit * PIXEL) as f64));
                self.add(
                    Region::line(start, end, raster.line_width, span),
                    &[first, second],
                );
            }
        }
    }

    fn next_stipple_bit(&mut self) -> bool {
        let (factor, pattern) = self.case.raster.stipple.unwrap_or((1, !0));
        self.stipple_counter += 1;
        pattern >> ((self.stipple_counter - 1) / factor % 16) & 1 == 1
    }
}
