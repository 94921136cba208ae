//! The record that the tile phase rasterizes. Its fields come in rows of four words, which routines load whole.

use bytemuck::{Pod, Zeroable};

use super::packed::{Flags, MAX_EDGES, PackedPixel};

/// The corners of a rectangle of pixels. Both are inside it.
#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct PackedBounds {
    pub first: PackedPixel,
    pub last: PackedPixel,
}

/// A value that is linear on screen, and one more word that fills the row.
#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Plane {
    /// At the primitive's origin.
    pub value: f32,
    /// For each pixel along x and y.
    pub steps: [f32; 2],
    pub rider: f32,
}

/// A convex shape with up to four edges.
///
/// A pixel's centre is inside an edge where `c + a × x + b × y ≥ 0`, in wrapping arithmetic on the pixel's indices.
/// The sum is exact in any tile that the edge crosses.
#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Primitive {
    pub a: [i32; MAX_EDGES],
    pub b: [i32; MAX_EDGES],
    pub c: [i32; MAX_EDGES],
    pub bounds: PackedBounds,
    /// Added to the interpolated depth. Inside the plane, the smallest bias could be rounded away.
    pub bias: f32,
    pub flags: Flags,
    /// Carries the origin's x.
    pub depth: Plane,
    /// Carries the origin's y.
    pub inverse_w: Plane,
    /// The weights of the second and the third vertex, divided by w. Each carries its vertex's w.
    pub weights: [Plane; 2],
    /// Byte offsets of records. The provoking vertex is first.
    pub vertices: [u32; 3],
    pub id: u32,
}

/// Follows the record of a point or a smooth line.
#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Extras {
    /// The distance from the middle across and along a line, each carrying the distance at which coverage ends.
    /// For a point, its two coordinates.
    pub planes: [Plane; 2],
}
