//! Runs the early tests on the samples that a primitive covers in one block, and lists those that pass.

use std::mem::offset_of;

use scoria_jit::{Bool, F32, argument, load};

use super::{Arguments, Walk};
use crate::state::uniforms::Uniforms;
use crate::tile::blocks::{BLOCK_BYTES, BlockOffset};
use crate::tile::generate::depth::Depth;
use crate::tile::generate::depth_stencil::{Sample, Tester};
use crate::tile::generate::pixels::Pixels;
use crate::tile::generate::record::{PlaneField, Record, pixel_centre};
use crate::tile::lists::{Item, SampleMasks};

const ITEM_BYTES: u32 = size_of::<Item>() as u32;

/// What is left of a block after the tests.
struct Survivors {
    masks: SampleMasks,
    has_any_sample: Bool,
    has_all_samples: Bool,
}

impl Walk<'_> {
    /// `covers` gives the lanes in which the primitive covers a sample.
    pub(super) fn test_block(&self, block: BlockOffset, covers: &dyn Fn(usize) -> Bool) {
        let generator = self.generator;
        let key = generator.key;
        let record = Record::Shared(self.record);
        let plane = record.equation(PlaneField::DEPTH);
        let centre_depth = Depth {
            unbiased: plane.at(self.offsets_from_origin(block)),
            bias: record.bias(),
        };
        let buffer = load!(pointer argument(), Arguments, buffer);
        let tester = Tester {
            key: key.tests,
            samples: key.samples,
            pixels: Pixels::Block(buffer.offset(block.bytes)),
            uniforms: generator.uniforms,
            flags: record.flags(),
        };

        let mut survivors = Survivors {
            masks: SampleMasks::empty(),
            has_any_sample: Bool::from(false),
            has_all_samples: Bool::from(true),
        };
        for index in 0..key.samples as usize {
            let is_enabled = self.is_enabled(index);
            let covered = covers(index) & is_enabled;
            let passes = tester.run(Sample {
                index,
                covered,
                depth: centre_depth.at_sample(plane, generator.uniforms, index, key.samples),
                stencil_reference: None,
            });
            survivors.masks.add_passed(index, passes);
            let untested = covered & key.keeps_untested;
            survivors.masks.add_untested(index, untested);
            survivors.has_any_sample = survivors.has_any_sample | passes;
            survivors.has_all_samples = survivors.has_all_samples & passes;

            let count = generator.samples_passed;
            count.set(count.get() + (passes & key.counts_samples).then_word(1));
        }
        if key.lists_items {
            self.list(block, &survivors);
        }
    }

    /// From the origin of the primitive's planes to the centre of each of the block's pixels.
    fn offsets_from_origin(&self, block: BlockOffset) -> [F32; 2] {
        let origin = [0, 1].map(|axis| Record::Shared(self.record).origin(axis));
        let in_tile = block.lane_positions();
        [0, 1].map(|axis| {
            let to_tile = pixel_centre(self.generator.origin[axis]) - origin[axis];
            in_tile[axis] + to_tile
        })
    }

    /// Whether the state's sample mask has the sample.
    fn is_enabled(&self, sample: usize) -> Bool {
        let sample_mask = load!(word self.generator.uniforms, Uniforms, sample_mask);
        // With one sample, a draw whose mask is clear is dropped before it gets here.
        (sample_mask & (1 << sample)).ne(0) | (self.generator.key.samples == 1)
    }

    /// The item is written whether or not it is empty, and kept only if it is not, which takes no branch.
    fn list(&self, block: BlockOffset, survivors: &Survivors) {
        let item_bytes = self.generator.item_bytes;
        let at = item_bytes.get();
        let pixels = survivors.has_any_sample.bits();
        let item = load!(pointer argument(), Arguments, items).offset(at);
        let masks_at = at * (BLOCK_BYTES / ITEM_BYTES);
        item.store(offset_of!(Item, primitive), self.entry.offset());
        item.store(offset_of!(Item, block), block.bytes);
        let whole_pixels = survivors.has_all_samples.bits();
        let both_fields = pixels | (whole_pixels << u16::BITS);
        item.store(offset_of!(Item, pixels), both_fields);
        if self.generator.key.samples > 1 {
            item.store(offset_of!(Item, sample_masks), masks_at);
            let masks = load!(pointer argument(), Arguments, sample_masks).offset(masks_at);
            masks.store_vector(0, survivors.masks.word);
        }
        // The sum carries into the upper half if any pixel is set.
        let kept_items = (pixels + u32::from(u16::MAX)) >> u16::BITS;
        item_bytes.set(at + kept_items * ITEM_BYTES);
    }
}
