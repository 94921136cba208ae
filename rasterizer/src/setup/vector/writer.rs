//! Writes one record and its placement for each of 16 survivors.

use std::mem::offset_of;

use scoria_jit::{Access, Bool, F32, I32, U32, argument, if_then, load};

use super::arguments::{Arguments, are_lines, front_windings, uniforms};
use super::packed::{Placement, ROW_BYTES, ROW_WORDS, Survivor, WORD_BYTES};
use super::vertices::{Vertices, pixels_near, scissor};
use crate::setup::corner::Interpolants;
use crate::setup::packed::{Flags, MAX_EDGES, PackedPixel};
use crate::setup::primitive::{self, Primitive};
use crate::setup::rules::{self, BoundingBox, Bounds, Point};
use crate::state::TILE_SHIFT;
use crate::state::uniforms::{SUBPIXELS, Uniforms};

pub(super) const RECORD_BYTES: u32 = size_of::<Primitive>() as u32;

/// Sixteen survivors, with their vertices.
pub(super) struct Survivors {
    /// Byte offsets of the vertices' records.
    pub corners: [U32; 3],
    pub id: U32,
    pub is_unfinished: Bool,
    pub vertices: Vertices,
}

impl Survivors {
    pub fn load(first: U32) -> Survivors {
        let list = load!(pointer argument(), Arguments, survivors).offset(first * ROW_BYTES);
        let row = list.gather(
            U32::lane_index() * ROW_BYTES,
            0,
            ROW_WORDS,
            Access::Invariant,
        );
        let survivor = Survivor::from_row(&row);
        let is_unfinished = survivor.is_unfinished();
        let corners = survivor.corners();
        Survivors {
            corners,
            id: survivor.id,
            is_unfinished,
            vertices: Vertices::load(corners),
        }
    }

    pub fn face_front(&self) -> Bool {
        rules::faces_front(self.vertices.area, front_windings()) | are_lines()
    }
}

/// As [`primitive::Plane`], without the rider.
#[derive(Clone, Copy)]
pub(super) struct Plane {
    pub value: F32,
    pub steps: [F32; 2],
}

/// The edges of a record, as [`Primitive`] has them.
struct Edges {
    a: [U32; MAX_EDGES],
    b: [U32; MAX_EDGES],
    c: [U32; MAX_EDGES],
    remainders: Flags<U32>,
    /// For each of the first two by two pixels, negative if its centre is outside.
    margins: [I32; 4],
}

impl Edges {
    /// The polygon runs clockwise where `sign` is 0, and anticlockwise where it is −1.
    fn new(polygon: &[Point<I32>], sign: I32, first_pixel: [I32; 2]) -> Edges {
        let zero = U32::from(0);
        let mut edges = Edges {
            a: [zero; MAX_EDGES],
            b: [zero; MAX_EDGES],
            c: [zero; MAX_EDGES],
            remainders: Flags(zero),
            margins: [zero.signed(); 4],
        };
        for (index, &from) in polygon.iter().enumerate() {
            let to = polygon[(index + 1) % polygon.len()];
            let normal = rules::inward_normal(from, to).map(|step| (step ^ sign) - sign);
            edges.set(index, normal, from, first_pixel);
        }
        edges
    }

    fn set(&mut self, index: usize, normal: Point<I32>, from: Point<I32>, first_pixel: [I32; 2]) {
        // Evaluated at the first pixel, where it is small enough to be exact.
        let exact = rules::top_left_function(normal, from, rules::centre_of(first_pixel));
        let value = rules::record_value(exact);
        let first = value.whole;
        let [a, b] = normal;
        let [column, row] = first_pixel;
        self.a[index] = a.unsigned();
        self.b[index] = b.unsigned();
        self.c[index] = (first - a * column - b * row).unsigned();
        self.remainders = self.remainders | Flags::of_remainder(index, value.sixteenths.unsigned());
        let at_centres = [first, first + a, first + b, first + a + b];
        for (margin, at_centre) in self.margins.iter_mut().zip(at_centres) {
            *margin = *margin | at_centre;
        }
    }

    /// Whether none of the first two by two pixels has its centre inside.
    fn miss_first_pixels(&self) -> Bool {
        (self.margins[0] & self.margins[1] & self.margins[2] & self.margins[3]).lt(0)
    }
}

pub(super) struct Writer<'a> {
    pub survivors: &'a Survivors,
    /// The byte offset of the first lane's record.
    pub first_record: U32,
    /// From one lane's record to the next.
    pub stride: U32,
    /// The index of the first lane's placement. Those of the others follow it.
    pub first_placement: U32,
    /// Only the first record of an unfinished primitive stands for it.
    pub is_later_record: Bool,
    pub is_front: Bool,
    pub bias: F32,
}

impl Writer<'_> {
    /// `at` is the row's byte offset in a record.
    fn store(&self, at: usize, row: [U32; ROW_WORDS]) {
        let records = load!(pointer argument(), Arguments, records);
        let first = records.offset(self.first_record);
        let offsets = U32::lane_index() * self.stride;
        first.scatter(offsets, at, ROW_BYTES, &row);
    }

    /// Writes the edges, the bounds and the placement of a polygon, which runs clockwise unless `sign` is −1.
    pub fn store_shape(&self, polygon: &[Point<I32>], sign: I32, is_wanted: Bool) {
        let bounds = pixels_near(BoundingBox::of(polygon), I32::from(0));
        let visible = bounds.within(scissor());
        let edges = Edges::new(polygon, sign, visible.first);
        let [first, last] = packed(visible);
        let [own_first, own_last] = packed(bounds);
        let flags = Flags::FRONT.in_lanes(self.is_front)
            | Flags::BOUNDED.in_lanes(first.ne(own_first) | last.ne(own_last));
        self.store(offset_of!(Primitive, a), edges.a);
        self.store(offset_of!(Primitive, b), edges.b);
        self.store(offset_of!(Primitive, c), edges.c);
        let Flags(flags) = flags | edges.remainders;
        self.store(
            offset_of!(Primitive, bounds),
            [first, last, self.bias.bits(), flags],
        );
        self.store_placement(visible, is_empty(visible, &edges, is_wanted));
    }

    fn store_placement(&self, bounds: Bounds<I32>, is_empty: Bool) {
        let tile_of = |pixel: [I32; 2]| pixel.map(|along| along.unsigned() >> TILE_SHIFT);
        let tiles = Placement::of_tiles(tile_of(bounds.first), tile_of(bounds.last));
        let unfinished = Placement::unfinished().empty_where(self.is_later_record);
        let Placement(placement) = tiles
            .empty_where(is_empty)
            .replaced_where(self.survivors.is_unfinished, unfinished);
        let placements = load!(pointer argument(), Arguments, placements);
        placements
            .offset(self.first_placement * WORD_BYTES)
            .store_vector(0, placement);
    }

    /// Writes the planes, whose values are those at `origin`, and what a fragment shader needs to find its inputs.
    pub fn store_paint(&self, origin: Point<I32>, planes: Interpolants<Plane>) {
        let [origin_x, origin_y] = origin.map(|along| along.to_float() / SUBPIXELS as f32);
        self.store_plane(offset_of!(Primitive, depth), planes.depth, origin_x);
        self.store_plane(offset_of!(Primitive, inverse_w), planes.inverse_w, origin_y);
        if_then(load!(word argument(), Arguments, is_shaded).ne(0), || {
            let survivors = self.survivors;
            for (index, plane) in planes.weights.into_iter().enumerate() {
                let at = offset_of!(Primitive, weights) + index * size_of::<primitive::Plane>();
                let w = 1.0 / survivors.vertices.inverse_ws()[index + 1];
                self.store_plane(at, plane, w);
            }
            let [first, second, third] = survivors.corners;
            self.store(
                offset_of!(Primitive, vertices),
                [first, second, third, survivors.id],
            );
        });
    }

    pub fn store_plane(&self, at: usize, plane: Plane, rider: F32) {
        let [along_x, along_y] = plane.steps;
        self.store(at, [plane.value, along_x, along_y, rider].map(F32::bits));
    }
}

/// The words of the first and the last pixel.
fn packed(bounds: Bounds<I32>) -> [U32; 2] {
    [bounds.first, bounds.last].map(|pixel| PackedPixel::of_lanes(pixel).0)
}

/// Whether a shape is known to cover nothing. Its edges can tell only if it lies within two by two pixels.
fn is_empty(bounds: Bounds<I32>, edges: &Edges, is_wanted: Bool) -> Bool {
    let misses = edges.miss_first_pixels();
    let [further_columns, further_rows] = rules::difference(bounds.last, bounds.first);
    // Negative if either is, and otherwise below 2 only if both are.
    let further = further_columns | further_rows;
    let only_centres_count = load!(word uniforms(), Uniforms, sample_reach).eq(0);
    !is_wanted | further.lt(0) | (misses & further.lt(2) & only_centres_count)
}
