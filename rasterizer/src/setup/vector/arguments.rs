//! What the routines are given, and how generated code reads it.

use scoria_jit::{Bool, Ptr, U32, argument, load};

use super::packed::{Placement, Survivor};
use crate::state::uniforms::{Uniforms, Windings};

/// The lines that a primitive is drawn as. The value is their number.
#[derive(Clone, Copy, PartialEq, Eq)]
#[repr(u32)]
pub(super) enum Lines {
    /// Of a filled triangle.
    None = 0,
    /// Of a line.
    Itself = 1,
    /// Of a triangle in line mode.
    Edges = 3,
}

impl Lines {
    /// The records of each primitive.
    pub fn records(self) -> usize {
        (self as usize).max(1)
    }
}

#[repr(C)]
pub(super) struct Arguments {
    pub uniforms: *const Uniforms,
    pub vertices: *const u8,
    /// Three for each primitive. A line repeats its second, so it has no area. A point has only one.
    pub corners: *const u32,
    pub ids: *const u32,
    pub survivors: *mut Survivor,
    pub records: *mut u8,
    pub placements: *mut Placement,
    /// Of primitives. The first routine replaces it by that of survivors.
    pub count: u32,
    pub clip_mask: u32,
    pub lines: Lines,
    /// Of a line, in subpixels.
    pub half_width: f32,
    /// How far a primitive reaches beyond its vertices, in subpixels.
    pub margin: i32,
    /// Without a fragment shader, records need no weights.
    pub is_shaded: u32,
    /// Those of points are longer if they have coordinates.
    pub record_bytes: u32,
    /// Where a vertex's record has it, or zero.
    pub point_size: u32,
}

pub(super) fn uniforms() -> Ptr {
    load!(pointer argument(), Arguments, uniforms)
}

pub(super) fn lines_per_primitive() -> U32 {
    load!(word argument(), Arguments, lines)
}

/// Whether the primitives are lines, which face front and are neither culled nor biased.
pub(super) fn are_lines() -> Bool {
    lines_per_primitive().eq(Lines::Itself as u32)
}

pub(super) fn are_filled() -> Bool {
    lines_per_primitive().eq(Lines::None as u32)
}

pub(super) fn front_windings() -> Windings<Bool> {
    Windings {
        anticlockwise: load!(word uniforms(), Uniforms, is_front.anticlockwise).ne(0),
        clockwise: load!(word uniforms(), Uniforms, is_front.clockwise).ne(0),
    }
}

pub(super) fn kept_windings() -> Windings<Bool> {
    Windings {
        anticlockwise: load!(word uniforms(), Uniforms, culls.anticlockwise).eq(0),
        clockwise: load!(word uniforms(), Uniforms, culls.clockwise).eq(0),
    }
}
