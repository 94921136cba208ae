//! Tests many blocks against the depth in the tile at once, so that a hidden primitive is not walked block by block.
//!
//! The furthest stored depth is found afresh, for a tenth of what walking costs. Nothing needs keeping up to date.

use ash::vk::CompareOp as Op;
use scoria_jit::{Bool, F32, U32, argument, choose, load};

use super::{Arguments, Walk};
use crate::tile::blocks::{BLOCK_BYTES, BLOCK_SIZE, BLOCKS_IN_ROW, BlockOffset};
use crate::tile::generate::depth::{Depth, DepthFormat};
use crate::tile::generate::depth_stencil::depth_range;
use crate::tile::generate::pixels::Pixels;
use crate::tile::generate::record::{PlaneField, Record, pixel_centre};
use crate::tile::planes::Planes;

impl Walk<'_> {
    /// The depth test, if it orders depths and nothing happens to a pixel that fails it.
    fn ordering_test(&self) -> Option<Op> {
        let key = self.generator.key;
        let orders = |test: &Op| {
            matches!(
                *test,
                Op::LESS | Op::LESS_OR_EQUAL | Op::GREATER | Op::GREATER_OR_EQUAL
            )
        };
        let is_plain = key.samples == 1 && !key.tests.writes_stencil();
        key.tests.depth_compare.filter(orders).filter(|_| is_plain)
    }

    /// False only if every pixel of so many columns and rows of blocks would fail the depth test. They may reach
    /// beyond the tile, where whatever the buffer holds can only make the answer true.
    pub(super) fn may_be_visible(&self, first: BlockOffset, [columns, rows]: [u32; 2]) -> Bool {
        let Some(test) = self.ordering_test() else {
            return Bool::from(true);
        };
        let format = DepthFormat::of(self.generator.key.tests.depth_format);
        let less_is_nearer = matches!(test, Op::LESS | Op::LESS_OR_EQUAL);
        let record = Record::Shared(self.record);
        let nearest = Depth {
            unbiased: self.extreme_depth(first, [columns, rows], less_is_nearer),
            bias: record.bias(),
        };
        let nearest = format.encode(
            nearest,
            depth_range(self.generator.uniforms, record.flags()),
        );

        let buffer = load!(pointer argument(), Arguments, buffer).offset(first.bytes);
        let stored = |block: u32| {
            let in_plane = block / columns * BLOCKS_IN_ROW as u32 + block % columns;
            let pixels = Pixels::Block(buffer.offset(in_plane * BLOCK_BYTES));
            pixels.load(Planes::depth(1).plane(0, 0)) & format.stored_bits()
        };
        let passes_any = |stored: U32| format.compare(test, nearest, stored).any();
        let scan = || {
            let mut passes = Bool::from(false);
            for block in 1..columns * rows {
                passes = passes | format.compare(test, nearest, stored(block));
            }
            [passes.any()]
        };
        // Most primitives are not hidden, and one block shows that.
        let [is_visible] = choose(passes_any(stored(0)), || [Bool::from(true)], scan);
        is_visible
    }

    /// The least or the greatest depth that any pixel of the blocks gets. Rounding keeps order, so a corner has it.
    fn extreme_depth(&self, first: BlockOffset, size: [u32; 2], is_least: bool) -> F32 {
        let record = Record::Shared(self.record);
        let plane = record.equation(PlaneField::DEPTH);
        let corner = [0, 1].map(|axis| {
            let to_tile = pixel_centre(self.generator.origin[axis]) - record.origin(axis);
            let is_at_far_side = plane.step(axis).lt(0.0) ^ !is_least;
            let pixel =
                first.first_pixel(axis) + is_at_far_side.then_word(size[axis] * BLOCK_SIZE - 1);
            pixel.signed().to_float() + to_tile
        });
        plane.at(corner)
    }
}
