//! The pieces that a case must draw, after facing, culling, polygon mode and stipple.

use std::collections::HashSet;

use ash::vk::{
    self, ConservativeRasterizationModeEXT as Conservative, PolygonMode,
    PrimitiveTopology as Topology,
};

use super::case::Case;
use super::piece::{Piece, Region};
use super::shape::{PIXEL, Shape, double_area, edges};
use super::{SIDE, assembly, diamond};

/// In the order that they are drawn.
pub fn pieces(case: &Case) -> Vec<Piece<'_>> {
    let mut builder = Builder {
        case,
        pieces: Vec::new(),
        provoking: 0,
        is_front: true,
        stipple_counter: 0,
    };
    for primitive in assembly::primitives(case) {
        builder.provoking = primitive.provoking;
        if case.topology != Topology::LINE_STRIP {
            builder.stipple_counter = 0;
        }
        match primitive.vertices[..] {
            [vertex] => builder.point(vertex),
            [first, second] => builder.line([first, second]),
            _ => builder.triangle(&primitive.vertices),
        }
    }
    builder.pieces
}

struct Builder<'a> {
    case: &'a Case,
    pieces: Vec<Piece<'a>>,
    /// Every piece of a primitive has its provoking vertex and its facing.
    provoking: usize,
    is_front: bool,
    /// How far the stipple pattern has run, in pixels.
    stipple_counter: u32,
}

impl Builder<'_> {
    fn add(&mut self, region: Region, vertices: &[usize]) {
        self.pieces.push(Piece {
            case: self.case,
            region,
            vertices: vertices.to_vec(),
            provoking: self.provoking,
            is_front: self.is_front,
        });
    }

    /// A primitive with no area or length has nothing to interpolate across, so it takes one vertex's values.
    fn add_degenerate(&mut self, region: Region) {
        self.add(region, &[self.provoking]);
    }

    fn triangle(&mut self, vertices: &[usize]) {
        let raster = self.case.raster;
        let corners = self.case.corners(vertices);
        let area = double_area(&corners);
        self.is_front = match raster.front_face {
            vk::FrontFace::COUNTER_CLOCKWISE => area > 0,
            _ => area < 0,
        };
        let face = if self.is_front {
            vk::CullModeFlags::FRONT
        } else {
            vk::CullModeFlags::BACK
        };
        let shape = Shape::new(&corners);
        // Clipping removes it, however far overestimation would have reached.
        let is_off_screen =
            shape.max.min_element() < 0 || shape.min.max_element() > i64::from(SIDE) * PIXEL;
        if raster.cull_mode.contains(face) || is_off_screen {
            return;
        }
        let bounds = Shape::rectangle(shape.min, shape.max);
        match raster.polygon_mode {
            PolygonMode::POINT => {
                for &vertex in vertices {
                    self.point(vertex);
                }
            }
            PolygonMode::LINE => {
                for (first, second) in edges(vertices) {
                    self.line([first, second]);
                }
            }
            PolygonMode::FILL if area == 0 => self.add_degenerate(Region::exactly(shape)),
            PolygonMode::FILL => self.add(Region::exactly(shape), vertices),
            // With no area there are no barycentric coordinates, and the specification does not say what is drawn.
            PolygonMode::FILL_RECTANGLE_NV if area == 0 => {
                self.add_degenerate(Region::at_most(bounds));
            }
            PolygonMode::FILL_RECTANGLE_NV => self.add(Region::exactly(bounds), vertices),
            other => unreachable!("no case has {other:?}"),
        }
    }

    fn point(&mut self, index: usize) {
        let vertex = self.case.vertices[index];
        self.add(Region::point(vertex.snapped(), vertex.point_size), &[index]);
    }

    fn line(&mut self, ends: [usize; 2]) {
        let raster = self.case.raster;
        let [start, end] = ends.map(|index| self.case.vertices[index].snapped());
        if raster.line_mode == vk::LineRasterizationModeEXT::BRESENHAM {
            let mut pixels = HashSet::new();
            for column in diamond::fragments(start, end, raster.line_width.round() as i64) {
                let is_drawn = self.next_stipple_bit();
                if is_drawn {
                    pixels.extend(column);
                }
            }
            self.add(Region::Pixels(pixels), &ends);
        } else if start != end {
            let length = (end - start).as_dvec2().length();
            for dash in self.dashes(length) {
                self.add(Region::line(start, end, raster.line_width, dash), &ends);
            }
        } else if raster.conservative == Conservative::OVERESTIMATE {
            self.add_degenerate(Region::line_without_length(start, raster.line_width));
        }
    }

    /// Where each dash of a rectangular line begins and ends, as distances from its start.
    fn dashes(&mut self, length: f64) -> Vec<[f64; 2]> {
        let mut dashes: Vec<[f64; 2]> = Vec::new();
        let mut is_in_dash = false;
        for step in 0..(length / PIXEL as f64).ceil() as i64 {
            let from = (step * PIXEL) as f64;
            let to = length.min(from + PIXEL as f64);
            let is_drawn = self.next_stipple_bit();
            if is_drawn {
                match dashes.last_mut() {
                    Some([_, end]) if is_in_dash => *end = to,
                    _ => dashes.push([from, to]),
                }
            }
            is_in_dash = is_drawn;
        }
        dashes
    }

    fn next_stipple_bit(&mut self) -> bool {
        let Some((factor, pattern)) = self.case.raster.stipple else {
            return true;
        };
        let bit = self.stipple_counter / factor % u16::BITS;
        self.stipple_counter += 1;
        pattern & (1 << bit) != 0
    }
}
