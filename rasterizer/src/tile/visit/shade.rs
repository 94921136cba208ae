//! Hands the waiting items to their fragment routines.

use scoria_jit::Lanes;

use super::{Tile, packing};
use crate::tile::blocks::QUADS_IN_VECTOR;
use crate::tile::generate::fragment::Arguments;
use crate::tile::lists::{Item, ListKind, Quad};

/// What a fragment routine goes through.
struct List {
    kind: ListKind,
    start: *const u8,
    bytes: usize,
    vectors: usize,
}

impl List {
    fn of_items(items: &[Item]) -> List {
        List {
            kind: ListKind::Blocks,
            start: items.as_ptr().cast(),
            bytes: size_of_val(items),
            vectors: items.len(),
        }
    }

    fn of_quads(quads: &[Quad]) -> List {
        List {
            kind: ListKind::Quads,
            start: quads.as_ptr().cast(),
            bytes: size_of_val(quads),
            vectors: quads.len() / QUADS_IN_VECTOR,
        }
    }
}

impl Tile<'_> {
    pub(super) fn shade_waiting(&mut self) {
        if self.scratch.waiting.runs.is_empty() {
            return;
        }
        let hidden = self.scratch.waiting.strike_hidden(self.visit.round.draws);
        self.load_colours(&hidden);
        for index in 0..self.scratch.waiting.runs.len() {
            self.shade_run(index);
        }
        self.scratch.waiting.clear();
    }

    fn shade_run(&mut self, index: usize) {
        let visit = self.visit;
        let scratch = &mut *self.scratch;
        let run = &scratch.waiting.runs[index];
        let items = &scratch.waiting.items[run.items.clone()];
        if items.is_empty() {
            return;
        }
        let Some(draw) = visit.round.draws.get(run.draw) else {
            return;
        };
        let plan = draw.plan;
        let list = if !plan.sees_lanes && packing::pays(items) {
            List::of_quads(packing::pack(items, plan.needs_order, &mut scratch.quads))
        } else {
            List::of_items(items)
        };
        let Some(routine) = plan.fragment_routine(visit.context, list.kind, list.vectors) else {
            return;
        };
        let batch = &visit.batches[run.batch];
        let mut arguments = Arguments {
            samples_passed: Lanes::default(),
            draw: draw.arguments,
            buffer: scratch.buffer.as_mut_ptr(),
            primitives: batch.primitives.as_ptr(),
            vertices: batch.shaded.vertices.as_ptr(),
            sample_masks: scratch.waiting.sample_masks.as_ptr().cast(),
            list: list.start,
            list_bytes: list.bytes as u32,
            origin: self.origin,
        };
        routine.run(|routine| {
            // SAFETY: the list names primitives of this batch and blocks of this tile, and the routine was made for the
            // draw's target and descriptors.
            unsafe { routine.run((&raw mut arguments).cast(), self.frame) };
        });
        draw.count_samples(arguments.samples_passed);
    }
}
