//! Exact edge functions, and the step from a shape to a record in the bins.

use arrayvec::ArrayVec;

use super::Setup;
use super::batch::Entry;
use super::corner::Gradients;
use super::packed::{Flags, MAX_EDGES, PackedPixel, RecordInTile};
use super::primitive::{Extras, PackedBounds, Primitive};
use super::rules::{self, BoundingBox, Bounds, Point};
use crate::state::uniforms::SUBPIXELS;
use crate::state::{TILE_SHIFT, TILE_SIZE};

pub(super) const PIXEL: i64 = SUBPIXELS as i64;
pub(super) const HALF_PIXEL: i64 = PIXEL / 2;
const HALF_TILE: i64 = TILE_SIZE as i64 * HALF_PIXEL;

/// A shape is small if it spans no more pixels than this along each axis,
const SMALL_PIXELS: i64 = 32;
/// and its edges' steps are below this. Their functions then fit in 32 bits in every tile that it touches.
const SMALL_STEPS: i64 = 1 << 14;

const ORIGIN: Point = [0, 0];

/// Inside where `a × x + b × y + c ≥ 0`, in subpixels.
#[derive(Clone, Copy)]
pub(super) struct Edge {
    pub a: i64,
    pub b: i64,
    pub c: i64,
}

impl Edge {
    /// Has the inside on its right on screen, and includes the points on it.
    pub fn closed(from: Point, to: Point) -> Edge {
        let [a, b] = rules::inward_normal(from, to);
        let c = rules::edge_function([a, b], from, ORIGIN);
        Edge { a, b, c }
    }

    /// Includes the points on it only if it is a top or a left edge.
    fn top_left(from: Point, to: Point) -> Edge {
        let [a, b] = rules::inward_normal(from, to);
        let c = rules::top_left_function([a, b], from, ORIGIN);
        Edge { a, b, c }
    }

    /// Leaves out the points on it.
    pub fn open(self) -> Edge {
        Edge {
            c: self.c - 1,
            ..self
        }
    }

    fn at(&self, [x, y]: Point) -> i64 {
        self.a * x + self.b * y + self.c
    }

    pub fn at_centre_of(&self, pixel: [i64; 2]) -> i64 {
        self.at(rules::centre_of(pixel))
    }

    /// The most that its function gains over a step of one subpixel along both axes.
    pub fn steepness(&self) -> i64 {
        self.a.abs() + self.b.abs()
    }

    /// Moves it outward, so that a point is inside if any of the square with this half side around it was.
    pub fn grown(self, half_side: i64) -> Edge {
        Edge {
            c: self.c + self.steepness() * half_side,
            ..self
        }
    }
}

/// Clockwise from the top left.
pub(super) fn rectangle([left, top]: Point, [right, bottom]: Point) -> [Point; 4] {
    [[left, top], [right, top], [right, bottom], [left, bottom]]
}

pub(super) fn square(centre: Point, half_side: i64) -> [Point; 4] {
    let low = centre.map(|along| along - half_side);
    let high = centre.map(|along| along + half_side);
    rectangle(low, high)
}

pub(super) struct Shape {
    pub edges: ArrayVec<Edge, MAX_EDGES>,
    pub bounds: Bounds,
    pub flags: Flags,
}

impl Shape {
    /// Whether tests against tiles would not pay.
    fn is_small(&self) -> bool {
        let Bounds { first, last } = self.bounds;
        (0..2).all(|axis| last[axis] - first[axis] < SMALL_PIXELS)
            && self.edges.iter().all(|edge| edge.steepness() < SMALL_STEPS)
    }
}

/// What is drawn on a shape.
#[derive(Clone, Copy)]
pub(super) struct Paint {
    pub gradients: Gradients,
    pub extras: Option<Extras>,
    pub flags: Flags,
    pub bias: f32,
}

impl Paint {
    pub fn new(gradients: Gradients, bias: f32) -> Paint {
        Paint {
            gradients,
            extras: None,
            flags: Flags::NONE,
            bias,
        }
    }
}

/// A bit for each edge that crosses the tile, or `None` if the tile is outside one.
fn crossing_edges(edges: &[Edge], tile: [u32; 2]) -> Option<u32> {
    let middle = tile.map(|index| (2 * i64::from(index) + 1) * HALF_TILE);
    let mut crossing = 0;
    for (index, edge) in edges.iter().enumerate() {
        let at_middle = edge.at(middle);
        let spread = edge.steepness() * HALF_TILE;
        if at_middle + spread < 0 {
            return None;
        }
        crossing |= u32::from(at_middle < spread) << index;
    }
    Some(crossing)
}

/// The column and the row of a pixel's tile.
fn tile_of(pixel: [i64; 2]) -> [u32; 2] {
    pixel.map(|along| (along >> TILE_SHIFT) as u32)
}

impl Setup<'_> {
    /// Covers a clockwise polygon of four corners, conservatively if the state says so.
    #[inline]
    pub(super) fn fill_four_corners(&mut self, corners: [Point; 4], paint: &Paint) {
        if self.state.is_conservative() {
            self.fill_conservatively(&corners, paint);
        } else {
            self.fill_samples(corners, paint);
        }
    }

    /// Covers the samples inside a clockwise polygon of three or four corners, by the top-left rule.
    #[inline]
    pub(super) fn fill_samples<const N: usize>(&mut self, corners: [Point; N], paint: &Paint) {
        let edges = (0..N).map(|index| Edge::top_left(corners[index], corners[(index + 1) % N]));
        let shape = Shape {
            edges: edges.collect(),
            bounds: BoundingBox::of(&corners).pixels_within(self.uniforms.sample_reach.into()),
            flags: Flags::NONE,
        };
        if self.state.reports_full_coverage {
            self.emit_by_coverage(&shape, &corners, paint);
        } else {
            self.emit(&shape, paint);
        }
    }

    pub(super) fn scissored(&self, bounds: Bounds) -> Option<Bounds> {
        let viewport = self.viewport();
        let visible = bounds.within(Bounds {
            first: viewport.first.map(i64::from),
            last: viewport.last.map(i64::from),
        });
        if visible.is_empty() {
            None
        } else {
            Some(visible)
        }
    }

    /// Writes a record, and puts it in the bins.
    #[inline]
    pub(super) fn emit(&mut self, shape: &Shape, paint: &Paint) {
        let Some(visible) = self.scissored(shape.bounds) else {
            return;
        };
        let record = self.record(shape, visible, paint);
        let offset = self.primitives.push(bytemuck::bytes_of(&record));
        if let Some(extras) = &paint.extras {
            self.primitives.push(bytemuck::bytes_of(extras));
        }
        let tiles = [tile_of(visible.first), tile_of(visible.last)];
        if shape.is_small() {
            let entry = Entry {
                primitive: RecordInTile::new(offset),
                draw: self.draw,
            };
            self.binner.add_to_all(tiles, self.current.layer, entry);
        } else {
            self.bin_large(&shape.edges, tiles, offset);
        }
    }

    #[inline]
    fn record(&self, shape: &Shape, visible: Bounds, paint: &Paint) -> Primitive {
        let gradients = &paint.gradients;
        let origin = gradients.origin.position;
        let [origin_x, origin_y] = origin.map(|along| along as f32 / SUBPIXELS as f32);
        let weight_plane = |index: usize| {
            let [.., w] = self.clip_position(index + 1);
            gradients.plane(|values| values.weights[index], w)
        };
        let mut record = Primitive {
            bounds: PackedBounds {
                first: PackedPixel::new(visible.first),
                last: PackedPixel::new(visible.last),
            },
            flags: shape.flags
                | paint.flags
                | Flags::FRONT.when(!self.current.faces_back)
                | Flags::BOUNDED.when(visible != shape.bounds)
                | Flags::of_viewport(self.current.viewport_index),
            bias: paint.bias,
            depth: gradients.plane(|values| values.depth, origin_x),
            inverse_w: gradients.plane(|values| values.inverse_w, origin_y),
            weights: [weight_plane(0), weight_plane(1)],
            vertices: self.current.source,
            id: self.current.id,
            ..Primitive::default()
        };
        for (index, edge) in shape.edges.iter().enumerate() {
            let value = rules::record_value(edge.at_centre_of([0, 0]));
            record.a[index] = edge.a as i32;
            record.b[index] = edge.b as i32;
            record.c[index] = value.whole as i32;
            record.flags = record.flags | Flags::of_remainder(index, value.sixteenths as u32);
        }
        record
    }

    /// Leaves out the tiles that are outside an edge, and marks the edges that a tile is wholly inside.
    fn bin_large(&mut self, edges: &[Edge], [first, last]: [[u32; 2]; 2], offset: u32) {
        for row in first[1]..=last[1] {
            for column in first[0]..=last[0] {
                if let Some(crossing) = crossing_edges(edges, [column, row]) {
                    let entry = Entry {
                        primitive: RecordInTile::crossed_by(offset, crossing),
                        draw: self.draw,
                    };
                    self.binner.add([column, row, self.current.layer], entry);
                }
            }
        }
    }
}
