//! A vector of fragments, and the values that their primitives' planes have there.

use scoria_jit::{Bool, F32, argument, load};

use super::Arguments;
use crate::setup::Flags;
use crate::tile::generate::depth::Depth;
use crate::tile::generate::pixels::Pixels;
use crate::tile::generate::record::{PlaneField, Record, pixel_centre};
use crate::tile::lists::SampleMasks;

/// Sixteen fragments.
pub(super) struct Fragments {
    pub primitive: Record,
    /// In the tile.
    pub positions: [F32; 2],
    pub pixels: Pixels,
    pub is_covered: Bool,
    /// With several samples.
    pub sample_masks: SampleMasks,
}

/// The framebuffer position of the centre of the tile's first pixel.
pub(super) fn first_centre(axis: usize) -> F32 {
    pixel_centre(load!(word argument(), Arguments, origin.pixel, axis))
}

impl Fragments {
    /// A plane's value at an offset from each pixel's centre.
    pub fn evaluate(&self, plane: PlaneField, offset: Option<[F32; 2]>) -> F32 {
        let from_origin = [0, 1].map(|axis| {
            let to_tile = first_centre(axis) - self.primitive.origin(axis);
            let to_centre = self.positions[axis] + to_tile;
            offset.map_or(to_centre, |offset| to_centre + offset[axis])
        });
        self.primitive.equation(plane).at(from_origin)
    }

    pub fn centre_depth(&self) -> Depth {
        Depth {
            unbiased: self.evaluate(PlaneField::DEPTH, None),
            bias: self.primitive.bias(),
        }
    }

    /// The share of the pixel that a smooth line covers, and 1 for anything else.
    pub fn line_coverage(&self) -> F32 {
        let [across, along] = PlaneField::EXTRAS.map(|plane| {
            // Coverage ends half a pixel beyond the line's side, and cannot exceed the line's own extent.
            let end = self.primitive.rider(plane);
            let to_end = end - self.evaluate(plane, None).abs();
            let extent = end.mul_add(2.0, -1.0);
            to_end.min(extent).saturate()
        });
        let is_smooth = self.primitive.flags().has(Flags::SMOOTH);
        is_smooth.select(across * along, F32::from(1.0))
    }
}
