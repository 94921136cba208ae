//! Takes the fragment routine through its list, a vector at a time.

use std::mem::offset_of;

use scoria_jit::{Access, Label, Ptr, U32, Var, argument, for_range, load, repeat, while_loop};

use super::Arguments;
use super::vector::Fragments;
use crate::tile::blocks::{BlockOffset, QUAD_LANES, QUADS_IN_VECTOR, QuadOffset};
use crate::tile::generate::pixels::Pixels;
use crate::tile::generate::record::{Record, spread_word};
use crate::tile::lists::{Item, Quad, SampleMasks};

const ITEM_BYTES: u32 = size_of::<Item>() as u32;

fn list_at(bytes: U32) -> Ptr {
    load!(pointer argument(), Arguments, list).offset(bytes)
}

/// The inner loop stays with one primitive, so that what depends only on that is hoisted out of it.
pub(super) fn for_vectors_of_items(in_stages: bool, shade: impl Fn(&Fragments)) {
    let position = Var::new(U32::from(0));
    let end = load!(word argument(), Arguments, list_bytes);
    let current_primitive = || load!(word list_at(position.get()), Item, primitive);
    let shade_next_primitive = || {
        let primitive = current_primitive();
        let shade_item = |at: U32| shade(&fragments_of_item(primitive, list_at(at)));
        let done = Label::ahead();
        let first = position.get();
        repeat(|| {
            if !in_stages {
                shade_item(position.get());
            }
            position.set(position.get() + ITEM_BYTES);
            done.jump_if(position.get().ge(end));
            done.jump_if(current_primitive().ne(primitive));
        });
        done.place();
        // Stages need a loop whose end is known at its start, so for them the loop above only finds that end.
        if in_stages {
            for_range(first, position.get(), ITEM_BYTES, shade_item);
        }
    };
    while_loop(|| position.get().lt(end), shade_next_primitive);
}

fn fragments_of_item(primitive: U32, item: Ptr) -> Fragments {
    let block = BlockOffset {
        bytes: load!(word item, Item, block),
    };
    let record = load!(pointer argument(), Arguments, primitives).offset(primitive);
    let positions = block.lane_positions();
    let pixels = load!(pointer argument(), Arguments, buffer).offset(block.bytes);
    let is_covered = load!(word item, Item, pixels).to_mask();
    let all_masks = load!(pointer argument(), Arguments, sample_masks);
    let masks = all_masks.offset(load!(word item, Item, sample_masks));
    Fragments {
        primitive: Record::Shared(record),
        positions,
        pixels: Pixels::Block(pixels),
        is_covered,
        sample_masks: SampleMasks {
            word: masks.load_vector(0, Access::Ordered),
        },
    }
}

pub(super) fn for_vectors_of_quads(shade: impl Fn(&Fragments)) {
    let start = U32::from(0);
    let end = load!(word argument(), Arguments, list_bytes);
    let step = size_of::<[Quad; QUADS_IN_VECTOR]>() as u32;
    for_range(start, end, step, |at| {
        shade(&FourQuads(list_at(at)).fragments());
    });
}

/// The address of four `Quad`s. Loaded as a vector, each fills the lanes that will shade it.
#[derive(Clone, Copy)]
struct FourQuads(Ptr);

impl FourQuads {
    /// Gives each lane a field of its own quad.
    fn field(self, field: usize) -> U32 {
        spread_word(self.0.load_vector(0, Access::Invariant), field)
    }

    /// For a field that holds a byte offset from `base`.
    fn addresses(self, base: Ptr, field: usize) -> [Ptr; QUADS_IN_VECTOR] {
        std::array::from_fn(|quad| {
            let at = quad * size_of::<Quad>() + field;
            base.offset(self.0.load(at, Access::Invariant))
        })
    }

    fn fragments(self) -> Fragments {
        let position = QuadOffset {
            bytes: self.field(offset_of!(Quad, position)),
        };
        let own_bit = U32::per_lane(|lane| 1 << (lane % QUAD_LANES));
        let in_tile = [0, 1].map(|axis| position.lane_position(axis));
        let primitives = load!(pointer argument(), Arguments, primitives);
        let records = self.addresses(primitives, offset_of!(Quad, primitive));
        let positions = in_tile.map(|along| along.signed().to_float());
        let buffer = load!(pointer argument(), Arguments, buffer);
        let pixels = self.addresses(buffer, offset_of!(Quad, position));
        let is_covered = (self.field(offset_of!(Quad, pixels)) & own_bit).eq(own_bit);
        let all_masks = load!(pointer argument(), Arguments, sample_masks);
        let masks = self.addresses(all_masks, offset_of!(Quad, sample_masks));
        Fragments {
            primitive: Record::PerQuad(records),
            positions,
            pixels: Pixels::Quads(pixels),
            is_covered,
            sample_masks: SampleMasks {
                word: Ptr::load_quads(masks, 0, Access::Ordered),
            },
        }
    }
}
