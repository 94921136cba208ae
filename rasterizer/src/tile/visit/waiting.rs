//! The items that wait to be shaded. Pixels that a later opaque fragment will overwrite are struck out of them first.

use std::ops::Range;

use scoria_runtime::CacheLine;

use crate::tile::blocks::BLOCKS;
use crate::tile::lists::Item;
use crate::tile::plan::FragmentPlan;
use crate::tile::round::Draws;

/// Shading starts when this many items wait.
const MAX_ITEMS: usize = 8192;
/// With several samples it is fewer, since each item then has its sample masks.
const MAX_MULTISAMPLED_ITEMS: usize = 2048;
/// The coverage routine stops only between primitives, and writes one item ahead.
const OVERRUN: usize = BLOCKS + 1;

/// Items of one draw and one batch.
pub(super) struct Run {
    pub draw: usize,
    pub batch: usize,
    pub items: Range<usize>,
}

#[derive(Default)]
pub(super) struct Waiting {
    /// The coverage routine writes these in place, so only the first `item_count` count.
    pub items: Vec<Item>,
    pub item_count: usize,
    /// For each item, the samples of each pixel. Used only with several samples.
    pub sample_masks: Vec<CacheLine>,
    /// In API order. The items of each are those that its draw's coverage routine listed from its batch.
    pub runs: Vec<Run>,
}

/// How many items may wait before the plan's coverage routine must stop.
pub(super) fn item_limit(plan: &FragmentPlan) -> usize {
    if plan.is_multisampled() {
        MAX_MULTISAMPLED_ITEMS
    } else {
        MAX_ITEMS
    }
}

impl Waiting {
    /// Makes room for all that the plan's coverage routine may write.
    pub fn make_room(&mut self, plan: &FragmentPlan) {
        self.items.resize(MAX_ITEMS + OVERRUN, Item::default());
        if plan.is_multisampled() {
            let count = MAX_MULTISAMPLED_ITEMS + OVERRUN;
            self.sample_masks.resize(count, CacheLine::default());
        }
    }

    pub fn clear(&mut self) {
        self.runs.clear();
        self.item_count = 0;
    }

    /// Goes from the last opaque item back to the first item, so that hidden pixels are never shaded.
    /// Returns the pixels of each block that opaque items cover.
    pub fn strike_hidden(&mut self, draws: &dyn Draws) -> [u16; BLOCKS] {
        let mut hidden = [0; BLOCKS];
        let is_opaque = |run: &Run| draws.get(run.draw).is_some_and(|draw| draw.plan.is_opaque);
        let Some(last_opaque) = self.runs.iter().rposition(is_opaque) else {
            return hidden;
        };
        for run in self.runs[..=last_opaque].iter_mut().rev() {
            if let Some(draw) = draws.get(run.draw) {
                let items = &mut self.items[run.items.clone()];
                run.items.start += strike_from(items, draw.plan, &mut hidden);
            }
        }
        hidden
    }
}

/// `hidden` has the pixels of each block that later items overwrite, and gains those that these do.
///
/// Items with pixels left move toward the end, without a branch. Returns where they then start.
#[inline]
fn strike_from(items: &mut [Item], plan: &FragmentPlan, hidden: &mut [u16; BLOCKS]) -> usize {
    let hides = if plan.is_opaque { u16::MAX } else { 0 };
    let yields = if plan.may_be_hidden { u16::MAX } else { 0 };
    let mut first_kept = items.len();
    for index in (0..items.len()).rev() {
        let mut item = items[index];
        let overwritten = &mut hidden[item.block.index()];
        item.pixels &= !(*overwritten & yields);
        *overwritten |= item.whole_pixels & hides;
        items[first_kept - 1] = item;
        first_kept -= usize::from(item.pixels != 0);
    }
    first_kept
}
