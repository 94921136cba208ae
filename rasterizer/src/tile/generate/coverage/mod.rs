//! The coverage routine: walks primitives over a tile, runs the early tests and lists the blocks to shade.

mod block;
mod edge;
mod hidden;
mod walk;

use std::mem::offset_of;

use scoria_jit::{Access, Bool, Lanes, Ptr, U32, Var, argument, if_else, load, while_loop};

use crate::setup::{Entry, RecordInTile};
use crate::state::uniforms::Uniforms;
use crate::tile::keys::CoverageKey;
use crate::tile::lists::Item;

#[repr(C)]
pub(in crate::tile) struct Arguments {
    /// Set by the routine, for each lane.
    pub samples_passed: Lanes,
    pub uniforms: *const Uniforms,
    pub buffer: *mut u8,
    pub primitives: *const u8,
    pub entries: *const Entry,
    pub items: *mut Item,
    /// A vector for each item, if there are several samples.
    pub sample_masks: *mut u8,
    /// The tile's first pixel.
    pub origin: [u32; 2],
    pub has_four_edges: u32,
    /// The size of the entries. The routine leaves the size of those that it took.
    pub entry_bytes: u32,
    /// The size of the items so far, which the routine adds to.
    pub item_bytes: u32,
    /// The routine takes no further entry once the items have this size.
    pub item_limit: u32,
}

struct Generator<'a> {
    key: &'a CoverageKey,
    uniforms: Ptr,
    origin: [U32; 2],
    item_bytes: Var<U32>,
    samples_passed: Var<U32>,
}

/// One primitive in the tile.
struct Walk<'a> {
    generator: &'a Generator<'a>,
    entry: RecordInTile<U32>,
    record: Ptr,
    edge_count: usize,
}

pub(in crate::tile) fn generate(key: &CoverageKey) {
    const ENTRY_BYTES: usize = offset_of!(Arguments, entry_bytes);
    const ITEM_BYTES: usize = offset_of!(Arguments, item_bytes);
    let generator = Generator {
        key,
        uniforms: load!(pointer argument(), Arguments, uniforms),
        origin: [0, 1].map(|axis| load!(word argument(), Arguments, origin, axis)),
        item_bytes: Var::new(argument().load(ITEM_BYTES, Access::Ordered)),
        samples_passed: Var::new(U32::from(0)),
    };
    let position = Var::new(U32::from(0));
    let end = argument().load(ENTRY_BYTES, Access::Ordered);
    // Both are in one routine, so that changing the polygon mode compiles nothing.
    let has_four_edges = load!(word argument(), Arguments, has_four_edges).ne(0);
    if_else(
        has_four_edges,
        || generator.walk_entries(position, end, 4),
        || generator.walk_entries(position, end, 3),
    );
    argument().store(ENTRY_BYTES, position.get());
    argument().store(ITEM_BYTES, generator.item_bytes.get());
    argument().store_vector(
        offset_of!(Arguments, samples_passed),
        generator.samples_passed.get(),
    );
}

impl Generator<'_> {
    /// `position` and `end` are byte offsets in the entries.
    fn walk_entries(&self, position: Var<U32>, end: U32, edge_count: usize) {
        while_loop(
            || position.get().lt(end) & self.has_room(),
            || {
                let entries = load!(pointer argument(), Arguments, entries);
                let entry = entries.offset(position.get());
                let entry = RecordInTile(load!(word entry, Entry, primitive));
                let primitives = load!(pointer argument(), Arguments, primitives);
                let walk = Walk {
                    generator: self,
                    entry,
                    record: primitives.offset(entry.offset()),
                    edge_count,
                };
                walk.over_tile();
                position.set(position.get() + size_of::<Entry>() as u32);
            },
        );
    }

    fn has_room(&self) -> Bool {
        let used = self.item_bytes.get();
        used.lt(load!(word argument(), Arguments, item_limit))
    }
}
