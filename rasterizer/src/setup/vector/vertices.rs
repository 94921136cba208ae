//! The vertices of 16 primitives on screen, and the pixels that they can cover.

use std::array::from_fn;

use scoria_jit::{Access, F32, I32, U32, argument, load};

use super::arguments::{Arguments, uniforms};
use crate::geometry::{SCREEN_WORDS, ScreenVertex};
use crate::setup::rules::{self, BoundingBox, Bounds, Point};
use crate::state::uniforms::{Uniforms, Viewport, first_viewport};

pub(super) struct Vertices {
    stored: [ScreenVertex<U32>; 3],
    pub positions: [Point<I32>; 3],
    /// Twice the area, positive if clockwise. Meaningless for a large triangle.
    pub area: I32,
}

impl Vertices {
    /// `corners` are the byte offsets of their records.
    pub fn load(corners: [U32; 3]) -> Vertices {
        let records = load!(pointer argument(), Arguments, vertices);
        let stored = corners.map(|corner| {
            let row = records.gather(corner, 0, SCREEN_WORDS, Access::Invariant);
            ScreenVertex::from_row(from_fn(|word| row[word]))
        });
        let positions = stored.map(|vertex| vertex.position());
        Vertices {
            stored,
            positions,
            area: rules::doubled_area(positions),
        }
    }

    pub fn depths(&self) -> [F32; 3] {
        self.stored.map(|vertex| vertex.depth())
    }

    pub fn inverse_ws(&self) -> [F32; 3] {
        self.stored.map(|vertex| vertex.inverse_w())
    }

    /// The outcode bits that all three have.
    pub fn shared_outcode(&self) -> U32 {
        ScreenVertex::joined_outcode(self.stored, |left, right| left & right)
    }

    /// The outcode bits that any has.
    pub fn any_outcode(&self) -> U32 {
        ScreenVertex::joined_outcode(self.stored, |left, right| left | right)
    }
}

/// The pixels that have a sample within `margin` of the box.
pub(super) fn pixels_near(bounding_box: BoundingBox<I32>, margin: I32) -> Bounds<I32> {
    let sample_reach = load!(word uniforms(), Uniforms, sample_reach).signed();
    bounding_box.pixels_within(sample_reach + margin)
}

pub(super) fn scissor() -> Bounds<I32> {
    let viewport = first_viewport(uniforms());
    Bounds {
        first: [0, 1].map(|axis| load!(word viewport, Viewport, first, axis).signed()),
        last: [0, 1].map(|axis| load!(word viewport, Viewport, last, axis).signed()),
    }
}
