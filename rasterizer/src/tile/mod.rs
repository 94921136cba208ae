//! The tile phase.
//!
//! For each run of one draw's primitives, the coverage routine tests edges, depth and stencil and lists the blocks of
//! 4 × 4 pixels that survive. Shading waits until it must happen, so that pixels which later opaque draws cover can be
//! struck from the list first. The fragment routine then takes either whole blocks, or quads of several primitives
//! packed four to a vector, whichever needs fewer vectors.

mod blend;
mod buffer;
mod coverage;
mod depth_stencil;
mod fragment;
mod inputs;
mod plan;
mod resolve;
mod shade;
mod streaming;
mod visibility;

use ash::vk::{self, QueryPipelineStatisticFlags as Statistic};
use scoria_jit::Frame;

use scoria_kernel::{Cache, Context};
use scoria_runtime::{CacheLine, require_headroom};

pub(crate) use plan::{FragmentPlan, Part};

use crate::setup::{Batch, Binner, Entry, EntryRange};
use crate::state::{Counters, DrawArguments, Grid, MAX_ATTACHMENTS, TILE_SHIFT, TILE_SIZE, Target};
use buffer::{Buffer, Window};
use coverage::{BLOCKS, Item};
use shade::Quad;

/// Shading starts when this many blocks wait. With several samples it is fewer, since each then has its sample masks.
const MAX_WAITING_ITEMS: [usize; 2] = [8192, 2048];

/// The routines that depend on no shader.
#[derive(Default)]
pub(crate) struct Routines {
    coverage: Cache<coverage::CoverageKey>,
    resolves: Cache<resolve::ResolveKey>,
}

/// What the tiles need of a draw.
#[derive(Clone, Copy)]
pub(crate) struct Draw<'a> {
    pub arguments: &'a DrawArguments,
    pub plan: &'a FragmentPlan,
}

/// The draws that the entries of bins name.
pub(crate) trait Draws: Sync {
    /// Gives `None` for a draw that rasterizes nothing.
    fn get(&self, draw: usize) -> Option<Draw<'_>>;
}

/// A run of one batch's bin entries for one tile.
#[derive(Clone, Copy)]
pub(crate) struct Bin {
    pub batch: u32,
    pub entries: EntryRange,
}

/// What workers see of a pass.
pub(crate) struct Round<'a> {
    pub target: &'a Target,
    pub grid: Grid,
    pub draws: &'a dyn Draws,
    pub clears: &'a [Clear],
    pub clear_texels: &'a [[u32; 4]; MAX_ATTACHMENTS],
    pub used: u16,
    pub written: u16,
}

/// How much of the attachments a round must leave in memory.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Finish {
    /// The tiles that were drawn to.
    Draws,
    /// Also the clears.
    Everything,
    /// What the attachments' store and resolve operations ask for.
    Pass,
}

/// A queued `vkCmdClearAttachments`.
pub(crate) struct Clear {
    pub attachment: usize,
    pub texel: [u32; 4],
    pub rectangle: vk::ClearRect,
}

/// Items of one draw and one batch that wait to be shaded.
struct Waiting {
    draw: usize,
    batch: usize,
    items: std::ops::Range<usize>,
}

/// A worker's buffers for the tile phase.
#[derive(Default)]
pub(crate) struct Scratch {
    buffer: Buffer,
    items: Vec<Item>,
    item_count: usize,
    /// For each item, the samples of each pixel. Used only with several samples.
    sample_masks: Vec<CacheLine>,
    waiting: Vec<Waiting>,
    quads: Vec<Quad>,
}

/// One worker's turn with one tile.
pub(crate) struct Visit<'a> {
    pub round: &'a Round<'a>,
    pub context: &'a Context,
    pub routines: &'a Routines,
    pub counters: &'a Counters,
    pub batches: &'a [Batch],
    pub bins: &'a [Bin],
    pub tile: usize,
    pub pending_clears: u16,
    pub finish: Finish,
}

struct Tile<'a> {
    visit: &'a Visit<'a>,
    scratch: &'a mut Scratch,
    frame: &'a mut Frame,
    /// The first pixel and the layer.
    origin: [u32; 3],
}

pub(crate) fn bin_clear(round: &Round, index: usize, binner: &mut Binner) {
    let target = round.target;
    let rectangle = round.clears[index].rectangle;
    let layers = rectangle.base_array_layer
        ..rectangle
            .base_array_layer
            .saturating_add(rectangle.layer_count);
    for tile in 0..round.grid.len() {
        let [column, row, layer] = round.grid.position(tile);
        let is_cleared = if target.view_mask == 0 {
            layers.contains(&layer)
        } else {
            target.view_mask >> layer & 1 != 0
        };
        if is_cleared
            && !Window::new(
                [column << TILE_SHIFT, row << TILE_SHIFT, layer],
                rectangle.rect,
            )
            .is_empty()
        {
            binner.add([column, row, layer], Entry::clear(index));
        }
    }
}

/// Carries out the clears of neighbours in a row to which nothing was drawn. Long rows fill faster than short ones.
pub(crate) fn clear_idle(round: &Round, tiles: &[usize], pending_clears: u16, finish: Finish) {
    let [column, row, layer] = round.grid.position(tiles[0]);
    let window = Window::across(
        tiles.len() as u32,
        [column << TILE_SHIFT, row << TILE_SHIFT, layer],
        round.target.area,
    );
    for (index, attachment) in round.target.attachments.iter().enumerate() {
        if let Some(attachment) = attachment
            && pending_clears >> index & 1 != 0
            && (attachment.store || finish != Finish::Pass)
        {
            window.fill(
                &attachment.surface,
                round.clear_texels[index],
                finish == Finish::Pass,
            );
        }
    }
}

pub(crate) fn run(visit: &Visit, scratch: &mut Scratch, frame: &mut Frame) {
    require_headroom();
    let [column, row, layer] = visit.round.grid.position(visit.tile);
    let mut tile = Tile {
        visit,
        scratch,
        frame,
        origin: [column << TILE_SHIFT, row << TILE_SHIFT, layer],
    };
    let loaded = if visit.bins.is_empty() {
        0
    } else {
        visit.round.used
    };
    tile.load(loaded);
    let contents = |bin: &Bin| {
        let batch = &visit.batches[bin.batch as usize];
        (batch, batch.entries_in(bin.entries))
    };
    for (index, bin) in visit.bins.iter().enumerate() {
        if let Some((batch, entries)) = visit.bins.get(index + 1).map(contents) {
            batch.prefetch_primitives(entries);
        }
        let entries = contents(bin).1;
        for run in entries.chunk_by(|a, b| a.draw == b.draw) {
            match run[0].draw {
                Entry::CLEAR => {
                    for entry in run.iter() {
                        tile.clear(&visit.round.clears[entry.clear_index()]);
                    }
                }
                draw => tile.rasterize(draw as usize, bin.batch as usize, run),
            }
        }
    }
    tile.shade_waiting();
    tile.store(loaded);
}

impl Tile<'_> {
    fn clear(&mut self, clear: &Clear) {
        self.shade_waiting();
        self.scratch.buffer.fill(
            clear.attachment,
            clear.texel,
            Window::new(self.origin, clear.rectangle.rect),
        );
    }

    fn rasterize(&mut self, draw: usize, batch: usize, mut entries: &[Entry]) {
        let Some(drawn) = self.visit.round.draws.get(draw) else {
            return;
        };
        let fragments = drawn.plan;
        let capacity = MAX_WAITING_ITEMS[usize::from(fragments.samples() > 1)];
        // The routine stops only between primitives, and writes one item ahead.
        self.scratch
            .items
            .resize(MAX_WAITING_ITEMS[0] + BLOCKS + 1, Item::default());
        if fragments.samples() > 1 {
            self.scratch
                .sample_masks
                .resize(capacity + BLOCKS + 1, CacheLine::default());
        }
        if fragments.shades() {
            self.visit.batches[batch].prefetch_vertices(entries);
        }
        while !entries.is_empty() {
            if self.scratch.item_count >= capacity {
                self.shade_waiting();
            }
            let start = self.scratch.item_count;
            entries = &entries
                [coverage::run(self, drawn, &self.visit.batches[batch], entries, capacity)..];
            let items = start..self.scratch.item_count;
            if fragments.counting && fragments.has_shader {
                let pixels = self.scratch.items[items.clone()]
                    .iter()
                    .map(|item| u64::from(item.pixels.count_ones()));
                self.visit.counters.add_statistic(
                    Statistic::FRAGMENT_SHADER_INVOCATIONS,
                    pixels.sum::<u64>() * fragments.invocations_per_pixel(),
                );
            }
            if !fragments.shades() {
                self.scratch.item_count = start;
            } else if !items.is_empty() {
                self.scratch.waiting.push(Waiting { draw, batch, items });
                if fragments.is_immediate {
                    self.shade_waiting();
                }
            }
        }
    }

    fn shade_waiting(&mut self) {
        visibility::strike_hidden(self.visit.round, self.scratch);
        let mut waiting = std::mem::take(&mut self.scratch.waiting);
        for run in waiting.drain(..).filter(|run| !run.items.is_empty()) {
            self.shade(&run);
        }
        self.scratch.waiting = waiting;
        self.scratch.item_count = 0;
    }
}
