//! The first phase of a round: workers take batches from the queue through geometry and setup.

use std::ops::Range;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};

use scoria_kernel::Context;
use scoria_runtime::{Mutex, Tickets, require_headroom};

use super::planned::DrawList;
use super::queue::Piece;
use super::{Renderer, Worker};
use crate::geometry;
use crate::setup::{self, Batch};

use crate::tile::{self, FragmentPlan, Part, Round};

/// When a round's batches hold this much for each worker, its tiles are drawn before any more. It is small, so that
/// they stay in the caches.
const BIN_BUDGET_PER_WORKER: usize = 3 << 20;
/// But every round loads and stores the tiles that it touches, so it may also hold this much for each of those.
const BUDGET_PER_TILE: usize = 64 << 10;
const MOST_FOR_TILES: usize = 48 << 20;
/// A tile's work comes in longer runs from larger batches. So up to this many of the queue's are joined, as long as
/// that leaves each worker enough to even out the loads.
const MOST_JOINED: usize = 4;
const BATCHES_PER_WORKER: usize = 16;

/// Says when a round has taken in enough.
struct Budget {
    least: usize,
    spent: AtomicUsize,
    is_touched: Vec<AtomicBool>,
    touched: AtomicUsize,
}

impl Budget {
    fn new(workers: usize, tiles: usize) -> Budget {
        Budget {
            least: BIN_BUDGET_PER_WORKER * workers,
            spent: AtomicUsize::new(0),
            is_touched: (0..tiles).map(|_| AtomicBool::new(false)).collect(),
            touched: AtomicUsize::new(0),
        }
    }

    fn charge(&self, batch: &Batch) {
        self.spent.fetch_add(batch.bytes(), Relaxed);
        for binned in &batch.tiles {
            let is_touched = &self.is_touched[binned.tile as usize];
            if !is_touched.load(Relaxed) && !is_touched.swap(true, Relaxed) {
                self.touched.fetch_add(1, Relaxed);
            }
        }
    }

    fn has_room(&self) -> bool {
        let for_tiles = (self.touched.load(Relaxed) * BUDGET_PER_TILE).min(MOST_FOR_TILES);
        self.spent.load(Relaxed) < self.least.max(for_tiles)
    }
}

/// What the workers share.
struct Phase<'a> {
    round: Round<'a>,
    list: &'a DrawList,
    context: &'a Context,

    routines: &'a setup::Routines,
}

/// The routines that the tiles will need, for each plan that lacks any.
fn uncompiled_parts(list: &DrawList) -> Vec<(&FragmentPlan, Part)> {
    let mut parts = Vec::new();
    for plan in &list.plans {
        if let Some(fragments) = &plan.fragments
            && !fragments.is_compiled()
        {
            parts.extend(Part::ALL.map(|part| (fragments, part)));
        }
    }
    parts
}

impl Phase<'_> {
    fn fill(&self, batch: &mut Batch, pieces: &[Piece], worker: &mut Worker) {
        require_headroom();
        batch.clear();
        worker.setup.binner.begin(self.round.grid);
        for piece in pieces {
            if self.context.is_abandoned() {
                break;
            }
            match piece.clone() {
                Piece::Clear(index) => {
                    tile::bin_clear(&self.round, index, &mut worker.setup.binner);
                }
                Piece::Draw {
                    draw,
                    primitives,
                    instances,
                } => self.draw(draw, primitives, instances, batch, worker),
            }
        }
        worker.setup.binner.finish(batch);
    }

    fn draw(
        &self,
        index: usize,
        primitives: Range<u32>,
        instances: Range<u32>,
        batch: &mut Batch,
        worker: &mut Worker,
    ) {
        let draw = &self.list.draws[index];
        let plan = self.list.plan_of(index);
        let mut job = geometry::Job {
            context: self.context,
            plan: &plan.geometry,
            draw: index,
            arguments: &draw.arguments,
            source: &draw.source,
            primitives,
            instances,
            frames: &mut worker.frames,
            counters: draw.counters.as_deref(),
        };
        // SAFETY: the draw was queued with this plan, and the pass keeps what it points to.
        let shaded = unsafe { geometry::run(&mut job, &mut worker.geometry, &mut batch.shaded) };
        let (Some(shaded), Some(fragments)) = (shaded, &plan.fragments) else {
            return;
        };
        let mut job = setup::Job {
            compiler: &self.context.compiler,
            routines: self.routines,
            state: &plan.setup,
            geometry: &plan.geometry,
            uniforms: draw.uniforms(),
            draw: index as u32,
            view: draw.arguments.view_index,
            is_shaded: fragments.shades(),
            frame: &mut worker.frames[0],
        };
        setup::run(&mut job, shaded, &mut worker.setup, batch);
    }
}

impl Renderer {
    /// Runs queued batches from `first` on, until they are all done or the budget is spent. Also returns where it stopped.
    pub(super) fn run_geometry(&mut self, first: usize) -> (Vec<Batch>, usize) {
        let spare = Mutex::new(std::mem::take(&mut self.pass.spare_batches));
        let phase = Phase {
            round: self.pass.round(),
            list: &self.pass.planned.list,
            context: &self.engine.context,

            routines: &self.setup_routines,
        };
        let queue = &self.pass.queue;
        let workers = &self.workers;
        let end = queue.batch_count();
        let joined = (end / (BATCHES_PER_WORKER * workers.len())).clamp(1, MOST_JOINED);
        let start_of = |index: usize| end.min(first + index * joined);
        let batch_count = (end - first).div_ceil(joined);
        let tickets = Tickets::new(batch_count);
        let budget = Budget::new(workers.len(), self.pass.grid.len());
        let finished: Mutex<Vec<(usize, Batch)>> = Mutex::default();
        let fill_batches = |worker: usize| {
            let mut worker = workers[worker].lock();
            while budget.has_room()
                && let Some(index) = tickets.take()
            {
                let mut batch = spare.lock().pop().unwrap_or_default();
                phase.fill(
                    &mut batch,
                    queue.pieces_of(start_of(index)..start_of(index + 1)),
                    &mut worker,
                );
                budget.charge(&batch);
                finished.lock().push((index, batch));
            }
        };
        let uncompiled = uncompiled_parts(phase.list);
        let compilations = Tickets::new(uncompiled.len());
        if batch_count + uncompiled.len() > 1 {
            self.engine.pool.share(&|worker| {
                fill_batches(worker);
                // A worker with no batch to take compiles meanwhile.
                while let Some(index) = compilations.take() {
                    let (plan, part) = uncompiled[index];
                    plan.compile(phase.context, part);
                }
            });
        } else {
            fill_batches(0);
        }
        let mut finished = finished.into_inner();
        debug_assert_eq!(finished.len(), tickets.taken());
        finished.sort_unstable_by_key(|&(index, _)| index);
        self.pass.spare_batches = spare.into_inner();
        let next = start_of(finished.len());
        (finished.into_iter().map(|(_, batch)| batch).collect(), next)
    }
}
