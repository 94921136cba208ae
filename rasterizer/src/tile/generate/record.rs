//! A routine's access to the records of primitives and of their vertices.

use std::mem::offset_of;

use scoria_jit::{Access, F32, Ptr, U32};

use crate::setup::{Extras, Flags, Plane, Primitive};
use crate::tile::blocks::{QUAD_BYTES, WORD_BYTES};

/// One of the planes in a primitive's record, by its byte offset.
#[derive(Clone, Copy)]
pub(super) struct PlaneField(usize);

impl PlaneField {
    pub const DEPTH: PlaneField = PlaneField(offset_of!(Primitive, depth));
    pub const INVERSE_W: PlaneField = PlaneField(offset_of!(Primitive, inverse_w));
    pub const WEIGHTS: [PlaneField; 2] = PlaneField::pair(offset_of!(Primitive, weights));
    pub const EXTRAS: [PlaneField; 2] =
        PlaneField::pair(size_of::<Primitive>() + offset_of!(Extras, planes));

    const fn pair(at: usize) -> [PlaneField; 2] {
        [PlaneField(at), PlaneField(at + size_of::<Plane>())]
    }
}

/// A value that is linear on screen.
#[derive(Clone, Copy)]
pub(super) struct PlaneEquation {
    at_origin: F32,
    along_x: F32,
    along_y: F32,
}

impl PlaneEquation {
    /// Its value at an offset from the primitive's origin. Offsets are exact, so every routine gets the same value.
    pub fn at(self, [x, y]: [F32; 2]) -> F32 {
        let in_row = self.along_y.mul_add(y, self.at_origin);
        self.along_x.mul_add(x, in_row)
    }

    pub fn step(self, axis: usize) -> F32 {
        [self.along_x, self.along_y][axis]
    }

    /// What its value gains over an offset.
    pub fn gain(self, [x, y]: [F32; 2]) -> F32 {
        self.along_x.mul_add(x, self.along_y * y)
    }
}

/// The record of each lane.
#[derive(Clone, Copy)]
pub(super) enum Record {
    Shared(Ptr),
    PerQuad([Ptr; 4]),
}

/// Gives each quad the row of four words that holds byte `at` of its record.
fn load_rows(records: [Ptr; 4], at: usize) -> U32 {
    let row_start = at - at % QUAD_BYTES as usize;
    Ptr::load_quads(records, row_start, Access::Invariant)
}

/// Each quad holds a row of four words. Gives all its lanes the one at byte `at` of the record.
pub(super) fn spread_word(rows: U32, at: usize) -> U32 {
    let word = at as u32 % QUAD_BYTES / WORD_BYTES;
    rows.quad_swizzle([word as u8; 4])
}

impl Record {
    /// The record that each of these leads to.
    pub fn follow(self, link: impl Fn(Ptr) -> Ptr) -> Record {
        match self {
            Record::Shared(record) => Record::Shared(link(record)),
            Record::PerQuad(records) => Record::PerQuad(records.map(link)),
        }
    }

    pub fn word(self, at: usize) -> U32 {
        match self {
            Record::Shared(record) => record.load(at, Access::Invariant),
            Record::PerQuad(records) => spread_word(load_rows(records, at), at),
        }
    }

    pub fn float(self, at: usize) -> F32 {
        self.word(at).as_float()
    }

    /// `self − other`, which for quads is done on four words at once.
    pub fn difference(self, other: Record, at: usize) -> F32 {
        let (Record::PerQuad(own), Record::PerQuad(others)) = (self, other) else {
            return self.float(at) - other.float(at);
        };
        let rows = load_rows(own, at).as_float() - load_rows(others, at).as_float();
        spread_word(rows.bits(), at).as_float()
    }
}

/// For the record of a primitive.
impl Record {
    pub fn flags(self) -> Flags<U32> {
        Flags(self.word(offset_of!(Primitive, flags)))
    }

    pub fn bias(self) -> F32 {
        self.float(offset_of!(Primitive, bias))
    }

    pub fn equation(self, PlaneField(at): PlaneField) -> PlaneEquation {
        let steps = at + offset_of!(Plane, steps);
        PlaneEquation {
            at_origin: self.float(at + offset_of!(Plane, value)),
            along_x: self.float(steps),
            along_y: self.float(steps + size_of::<f32>()),
        }
    }

    /// The word that fills up a plane's row.
    pub fn rider(self, PlaneField(at): PlaneField) -> F32 {
        self.float(at + offset_of!(Plane, rider))
    }

    /// The place in the framebuffer that its planes are measured from.
    pub fn origin(self, axis: usize) -> F32 {
        self.rider([PlaneField::DEPTH, PlaneField::INVERSE_W][axis])
    }
}

/// The framebuffer coordinate of a pixel's centre.
pub(super) fn pixel_centre(index: U32) -> F32 {
    index.signed().to_float() + 0.5
}
