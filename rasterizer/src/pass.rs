//! A render pass: its attachments, the work queued in it, and the rounds that carry that work out.

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use crate::sync::Mutex;
use ash::vk;
use bumpalo::Bump;

use crate::Renderer;
use crate::draw::{Draw, DrawArguments, Plan};
use crate::geometry::{self, Batch, CaptureBuffer, MAX_STREAMS, Piece};
use crate::image::Surface;
use crate::pool::Tickets;
use crate::state::MAX_COLOURS;
use crate::tile::{self, Clear, Grid, Part, Visit};

/// The colour attachments come first.
pub const DEPTH: usize = MAX_COLOURS;
pub const STENCIL: usize = MAX_COLOURS + 1;
pub const MAX_ATTACHMENTS: usize = MAX_COLOURS + 2;

/// When the batches of a round hold this much for each worker, its tiles are drawn before any more geometry runs.
const BIN_BUDGET_PER_WORKER: usize = 3 << 20;
const SCATTERED_ALLOWANCE: usize = 4;
/// Bounds on what waits in the queue.
const MAX_QUEUED_BATCHES: usize = 16384;
const MAX_QUEUED_BYTES: usize = 12 << 20;
/// The work in a batch. A primitive of a plain draw has a weight of 4.
const BATCH_WEIGHT: u64 = 4096;
const PIECE_WEIGHT: u64 = 16;

#[derive(Clone, Copy, Debug)]
pub struct Resolve {
    pub surface: Surface,
    pub mode: vk::ResolveModeFlags,
    /// From a pixel of the attachment to its place in the surface.
    pub shift: [i32; 2],
}

#[derive(Clone, Copy, Debug)]
pub struct Attachment {
    /// With the view's layers as its slices.
    pub surface: Surface,
    /// Float bits or integers. Without it, the contents are loaded.
    pub clear: Option<[u32; 4]>,
    pub store: bool,
    pub resolve: Option<Resolve>,
}

#[derive(Clone, Default, Debug)]
pub struct Target {
    pub area: vk::Rect2D,
    pub layers: u32,
    pub view_mask: u32,
    pub attachments: [Option<Attachment>; MAX_ATTACHMENTS],
}

impl Target {
    pub(crate) fn samples(&self) -> Option<u32> {
        self.attachments
            .iter()
            .flatten()
            .map(|attachment| attachment.surface.samples)
            .max()
    }

    pub(crate) fn layer_count(&self) -> u32 {
        if self.view_mask == 0 {
            self.layers
        } else {
            self.view_mask.ilog2() + 1
        }
    }
}

/// A run of one batch's bin entries for one tile.
#[derive(Clone, Copy)]
pub(crate) struct Bin {
    pub batch: u32,
    pub entries: (u32, u32),
}

#[derive(Default)]
pub(crate) struct Pass {
    pub target: Target,
    pub arena: Bump,
    pub plans: Vec<Arc<Plan>>,
    pub draws: Vec<Draw>,
    /// Those of the last draw, while they are still valid.
    pub arguments: Option<DrawArguments>,
    pub capture: Option<[CaptureBuffer; MAX_STREAMS]>,
    clears: Vec<Clear>,
    grid: Grid,
    pieces: Vec<Piece>,
    /// The pieces of each batch.
    queued: Vec<Range<usize>>,
    /// The weight of the last batch.
    weight: u64,
    /// A bit for each attachment that queued work reads, and for each that it writes.
    used: u16,
    written: u16,
    clear_texels: [[u32; 4]; MAX_ATTACHMENTS],
    /// For each tile, the attachments whose clear has yet to reach memory.
    pending_clears: Vec<u16>,
    bins: Vec<Vec<Bin>>,
    spare_batches: Vec<Batch>,
}

/// What workers see of a pass.
pub(crate) struct Round<'a> {
    pub target: &'a Target,
    pub grid: Grid,
    pub plans: &'a [Arc<Plan>],
    pub draws: &'a [Draw],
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

impl Pass {
    pub fn is_full(&self) -> bool {
        let bytes = self.plans.len() * size_of::<Plan>()
            + self.draws.len() * (size_of::<Draw>() + size_of::<Piece>());
        bytes + self.arena.allocated_bytes() - self.arena.chunk_capacity() > MAX_QUEUED_BYTES
    }

    pub fn has_pending_clears(&self) -> bool {
        self.pending_clears.iter().any(|&pending| pending != 0)
    }

    pub fn add_plan(&mut self, plan: Plan) {
        if let Some(fragments) = &plan.fragments {
            self.used = self.used | fragments.used;
            self.written = self.written | fragments.written;
        }
        self.plans.push(Arc::new(plan));
    }

    /// Returns whether the queue is full.
    pub fn add_piece(&mut self, piece: Piece, primitives_per_batch: u32) -> bool {
        let weight =
            PIECE_WEIGHT + piece.primitives() * BATCH_WEIGHT / u64::from(primitives_per_batch);
        match self.queued.last_mut() {
            Some(batch) if self.weight + weight <= BATCH_WEIGHT + PIECE_WEIGHT => {
                batch.end = batch.end + 1;
                self.weight = self.weight + weight;
            }
            _ => {
                self.queued.push(self.pieces.len()..self.pieces.len() + 1);
                self.weight = weight;
            }
        }
        self.pieces.push(piece);
        self.queued.len() >= MAX_QUEUED_BATCHES
    }

    fn round(&self) -> Round<'_> {
        let Pass {
            target,
            grid,
            plans,
            draws,
            clears,
            clear_texels,
            used,
            written,
            ..
        } = self;
        Round {
            target,
            grid: *grid,
            plans,
            draws,
            clears,
            clear_texels,
            used: *used,
            written: *written,
        }
    }

    fn forget_draws(&mut self) {
        self.plans.clear();
        self.draws.clear();
        self.clears.clear();
        self.arena.reset();
        self.arguments = None;
        self.used = 0;
        self.written = 0;
    }
}

impl Renderer {
    pub fn begin_pass(&mut self, mut target: Target) {
        self.end_pass();
        let samples = target.samples();
        for slot in &mut target.attachments {
            *slot = slot.filter(|attachment| {
                !attachment.surface.format.is_compressed()
                    && Some(attachment.surface.samples) == samples
            });
        }
        let pass = &mut self.pass;
        pass.grid = Grid::new(&mut target);
        let mut cleared = 0;
        for (index, attachment) in target.attachments.iter().enumerate() {
            if let Some(Attachment {
                surface,
                clear: Some(value),
                ..
            }) = attachment
            {
                (pass.clear_texels[index], cleared) =
                    (surface.format.clear_texel(*value), cleared | 1 << index);
            }
        }
        let grid = pass.grid;
        let is_rendered = |tile: usize| {
            target.view_mask == 0 || target.view_mask >> grid.position(tile)[2] & 1 != 0
        };
        pass.pending_clears = (0..grid.len())
            .map(|tile| if is_rendered(tile) { cleared } else { 0 })
            .collect();
        pass.bins
            .resize_with(pass.bins.len().max(grid.len()), Vec::new);
        pass.target = target;
    }

    pub fn end_pass(&mut self) {
        self.run_rounds(Finish::Pass);
        self.pass.forget_draws();
        self.pass.grid = Grid::default();
        self.pass.pending_clears.clear();
        let target = std::mem::take(&mut self.pass.target);
        for attachment in target.attachments.iter().flatten() {
            self.transfers()
                .decode_drawn(&attachment.surface, target.area);
            if let Some(resolve) = &attachment.resolve {
                self.transfers().decode_drawn(&resolve.surface, target.area);
            }
        }
    }

    /// Makes everything so far in the pass visible in memory.
    pub fn flush(&mut self) {
        self.run_rounds(Finish::Everything);
        self.pass.forget_draws();
    }

    pub(crate) fn finish_draws(&mut self) {
        self.run_queued();
        self.pass.forget_draws();
    }

    pub(crate) fn run_queued(&mut self) {
        self.run_rounds(Finish::Draws);
    }

    /// Queues a clear of part of one attachment. With multiview, the views take the place of the layers.
    pub fn clear_attachment(
        &mut self,
        attachment: usize,
        value: [u32; 4],
        rectangle: vk::ClearRect,
    ) {
        let pass = &mut self.pass;
        let Some(Some(Attachment { surface, .. })) = pass.target.attachments.get(attachment) else {
            return;
        };
        pass.clears.push(Clear {
            attachment,
            texel: surface.format.clear_texel(value),
            rectangle,
        });
        pass.used = pass.used | 1 << attachment;
        pass.written = pass.written | 1 << attachment;
        if pass.add_piece(Piece::Clear(pass.clears.len() - 1), 1024) || pass.is_full() {
            self.finish_draws();
        }
    }

    /// Starts recording the vertices of later draws.
    pub fn begin_capture(&mut self, buffers: [CaptureBuffer; MAX_STREAMS]) {
        self.finish_draws();
        self.pass.capture = Some(buffers);
    }

    /// Returns the buffers with their final positions.
    pub fn end_capture(&mut self) -> Option<[CaptureBuffer; MAX_STREAMS]> {
        self.finish_draws();
        self.pass.capture.take()
    }

    fn run_rounds(&mut self, finish: Finish) {
        let mut done = 0;
        loop {
            let batches = self.run_geometry(done);
            done += batches.len();
            let is_last = done == self.pass.queued.len() || self.compiler.is_abandoned();
            let mut capture = self.pass.capture;
            if let Some(buffers) = &mut capture {
                for batch in batches.iter() {
                    batch.write_captures(&self.pass.round(), buffers, &self.counters);
                }
            }
            self.pass.capture = capture;
            self.run_tiles(&batches, if is_last { finish } else { Finish::Draws });
            self.pass.spare_batches.extend(batches);
            if is_last {
                break;
            }
        }
        self.pass.pieces.clear();
        self.pass.queued.clear();
    }

    /// Runs queued batches from `first` on, until they are all done or the budget is spent.
    fn run_geometry(&mut self, first: usize) -> Vec<Batch> {
        let spare = Mutex::new(std::mem::take(&mut self.pass.spare_batches));
        let round = self.pass.round();
        let queued = &self.pass.queued[first..];
        let pieces = &self.pass.pieces;
        let compiler = &*self.compiler;
        let workers = &self.workers;
        let counters = &self.counters;
        let tickets = Tickets::new(queued.len());
        let bytes = AtomicUsize::new(0);
        let budget = BIN_BUDGET_PER_WORKER * workers.len();
        let finished: Mutex<Vec<(usize, Batch)>> = Mutex::default();
        let work = |worker: usize| {
            let worker = &mut *workers[worker].lock();
            while bytes.load(Ordering::Relaxed) < budget
                && let Some(index) = tickets.take()
            {
                let mut batch = spare.lock().pop().unwrap_or_default();
                geometry::run(
                    &round,
                    compiler,
                    counters,
                    worker,
                    &pieces[queued[index].clone()],
                    &mut batch,
                );
                // Every round loads and stores the tiles that it touches, so scattered batches get more room.
                bytes.fetch_add(
                    batch.bytes() / (batch.tiles.len() / 16).clamp(1, SCATTERED_ALLOWANCE),
                    Ordering::Relaxed,
                );
                finished.lock().push((index, batch));
            }
        };
        // A worker with no batch to take compiles what the tiles will need meanwhile.
        let plans = round
            .plans
            .iter()
            .filter_map(|plan| plan.fragments.as_ref());
        let uncompiled: Vec<_> = plans
            .filter(|plan| !plan.is_compiled())
            .flat_map(|plan| Part::ALL.map(|part| (plan, part)))
            .collect();
        let compilations = Tickets::new(uncompiled.len());
        if queued.len() + uncompiled.len() > 1 {
            self.pool.share(&|worker| {
                work(worker);
                while let Some(index) = compilations.take() {
                    uncompiled[index].0.routine(compiler, uncompiled[index].1);
                }
            });
        } else {
            work(0);
        }
        let mut finished = finished.into_inner();
        debug_assert_eq!(finished.len(), tickets.taken());
        finished.sort_unstable_by_key(|entry| entry.0);
        self.pass.spare_batches = spare.into_inner();
        finished.into_iter().map(|entry| entry.1).collect()
    }

    fn run_tiles(&mut self, batches: &[Batch], finish: Finish) {
        let mut bins = std::mem::take(&mut self.pass.bins);
        let mut pending = std::mem::take(&mut self.pass.pending_clears);
        let mut tiles: Vec<usize> = Vec::new();
        for (batch, runs) in (0..).zip(batches) {
            for &(tile, entries) in &runs.tiles {
                if bins[tile as usize].is_empty() {
                    tiles.push(tile as usize);
                }
                bins[tile as usize].push(Bin { batch, entries });
            }
        }
        // Neighbours share cache lines and pages, and the idle tiles that come last even out the workers' loads.
        tiles.sort_unstable();
        let round = self.pass.round();
        let resolves = finish == Finish::Pass
            && round
                .target
                .attachments
                .iter()
                .flatten()
                .any(|attachment| attachment.resolve.is_some());
        if finish != Finish::Draws {
            tiles.extend(
                (0..pending.len())
                    .filter(|&tile| bins[tile].is_empty() && (resolves || pending[tile] != 0)),
            );
        }
        let compiler = &*self.compiler;
        let workers = &self.workers;
        let counters = &self.counters;
        let (busy, idle) =
            tiles.split_at(tiles.partition_point(|&tile| resolves || !bins[tile].is_empty()));
        let are_joined = |&left: &usize, &right: &usize| {
            right == left + 1 && pending[left] == pending[right] && !round.grid.starts_row(right)
        };
        let run_length = (tiles.len() / (16 * workers.len())).clamp(1, 4);
        let runs: Vec<&[usize]> = busy
            .chunks(run_length)
            .chain(idle.chunk_by(are_joined))
            .collect();
        self.pool.for_each(runs.len(), |worker, run| {
            if run >= busy.len().div_ceil(run_length) {
                return tile::clear_idle(&round, runs[run], pending[runs[run][0]], finish);
            }
            let worker = &mut *workers[worker].lock();
            for &tile in runs[run].iter().take_while(|_| !compiler.is_abandoned()) {
                let bins = &bins[tile];
                let pending_clears = pending[tile];
                let visit = Visit {
                    round: &round,
                    compiler,
                    counters,
                    batches,
                    bins,
                    tile,
                    pending_clears,
                    finish,
                };
                tile::run(&visit, worker);
            }
        });
        for tile in tiles {
            pending[tile] &= if finish == Finish::Draws {
                !round.written
            } else {
                0
            };
            bins[tile].clear();
        }
        self.pass.bins = bins;
        self.pass.pending_clears = pending;
    }
}
