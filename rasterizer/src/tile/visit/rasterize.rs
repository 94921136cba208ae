//! Takes a tile through its bins: carries out the clears, and hands the primitives to their coverage routines.

use std::ops::Range;

use ash::vk::QueryPipelineStatisticFlags as Statistic;
use scoria_jit::Lanes;

use super::Tile;
use super::waiting::{Run, item_limit};
use crate::setup::{Batch, Entry};
use crate::state::Counters;
use crate::tile::blocks::BLOCKS;
use crate::tile::generate::coverage::Arguments;
use crate::tile::lists::Item;
use crate::tile::plan::FragmentPlan;
use crate::tile::round::Draw;
use crate::tile::window::Window;

impl Tile<'_> {
    pub(super) fn rasterize_bins(&mut self) {
        let visit = self.visit;
        for (index, bin) in visit.bins.iter().enumerate() {
            if let Some(next) = visit.bins.get(index + 1) {
                let batch = &visit.batches[next.batch as usize];
                batch.prefetch_primitives(batch.entries_in(next.entries));
            }
            let batch = bin.batch as usize;
            let all_entries = visit.batches[batch].entries_in(bin.entries);
            for entries in all_entries.chunk_by(|a, b| a.draw == b.draw) {
                match entries[0].draw {
                    Entry::CLEAR => self.clear(entries),
                    // SAFETY: the entries are from this tile's bin for the batch, and all have this draw.
                    draw => unsafe { self.rasterize(draw as usize, batch, entries) },
                }
            }
        }
    }

    fn clear(&mut self, entries: &[Entry]) {
        self.shade_waiting();
        self.load_colours(&[0; BLOCKS]);
        let buffer = &mut self.scratch.buffer;
        for entry in entries {
            let clear = &self.visit.round.clears[entry.clear_index()];
            let window = Window::new(self.origin, clear.rectangle.rect);
            buffer.fill(buffer.planes(clear.attachment), clear.texel, &window);
        }
    }

    /// # Safety
    /// The entries are primitives of that draw, from this tile's bin for that batch.
    unsafe fn rasterize(&mut self, draw_index: usize, batch_index: usize, mut entries: &[Entry]) {
        let Some(draw) = self.visit.round.draws.get(draw_index) else {
            return;
        };
        let plan = draw.plan;
        let batch = &self.visit.batches[batch_index];
        self.scratch.waiting.make_room(plan);
        if plan.shades() {
            batch.prefetch_vertices(entries);
        }
        while !entries.is_empty() {
            if self.scratch.waiting.item_count >= item_limit(plan) {
                self.shade_waiting();
            }
            let first_item = self.scratch.waiting.item_count;
            // SAFETY: the caller vouches for the entries, and room was made above.
            let taken = unsafe { self.run_coverage(draw, batch, entries) };
            entries = &entries[taken..];
            let items = first_item..self.scratch.waiting.item_count;
            if let Some(counters) = draw.counters
                && plan.has_shader
            {
                self.count_invocations(plan, items.clone(), counters);
            }
            if !plan.shades() {
                // They were listed only to be counted.
                self.scratch.waiting.item_count = first_item;
            } else if !items.is_empty() {
                self.scratch.waiting.runs.push(Run {
                    draw: draw_index,
                    batch: batch_index,
                    items,
                });
                if plan.is_immediate {
                    self.shade_waiting();
                }
            }
        }
    }

    /// Adds to the waiting items, up to about their limit. Returns how many of the entries it took.
    ///
    /// # Safety
    /// As for `rasterize`. The waiting items have room for the draw's plan.
    unsafe fn run_coverage(&mut self, draw: Draw, batch: &Batch, entries: &[Entry]) -> usize {
        let waiting = &mut self.scratch.waiting;
        let mut arguments = Arguments {
            samples_passed: Lanes::default(),
            uniforms: draw.arguments.uniforms,
            buffer: self.scratch.buffer.as_mut_ptr(),
            primitives: batch.primitives.as_ptr(),
            entries: entries.as_ptr(),
            items: waiting.items.as_mut_ptr(),
            sample_masks: waiting.sample_masks.as_mut_ptr().cast(),
            origin: self.origin.pixel,
            has_four_edges: draw.plan.has_four_edges.into(),
            entry_bytes: size_of_val(entries) as u32,
            item_bytes: (waiting.item_count * size_of::<Item>()) as u32,
            item_limit: (item_limit(draw.plan) * size_of::<Item>()) as u32,
        };
        let routine = draw.plan.coverage_routine(self.visit.context);
        // SAFETY: each entry's primitive touches this tile, the buffer has the planes in the routine's key, and the
        // lists have room for one primitive beyond the limit.
        unsafe { routine.run((&raw mut arguments).cast(), self.frame) };
        draw.count_samples(arguments.samples_passed);
        waiting.item_count = arguments.item_bytes as usize / size_of::<Item>();
        arguments.entry_bytes as usize / size_of::<Entry>()
    }

    fn count_invocations(&self, plan: &FragmentPlan, items: Range<usize>, counters: &Counters) {
        let pixels: u64 = self.scratch.waiting.items[items]
            .iter()
            .map(|item| u64::from(item.pixels.count_ones()))
            .sum();
        let invocations = pixels * plan.invocations_per_pixel();

        counters.add_statistic(Statistic::FRAGMENT_SHADER_INVOCATIONS, invocations);
    }
}
