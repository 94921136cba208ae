//! The first phase of a round: workers take batches from the queue through geometry and setup.

use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering};

use scoria_kernel::Context;
use scoria_runtime::{Mutex, Tickets, require_headroom};

use super::planned::DrawList;
use super::queue::Piece;
use super::{Renderer, Worker};
use crate::geometry;
use crate::setup::{self, Batch};
use crate::state::Counters;
use crate::tile::{self, FragmentPlan, Part, Round};

/// When a round's batches hold this much for each worker, its tiles are drawn before any more.
const BIN_BUDGET_PER_WORKER: usize = 3 << 20;
/// Every round loads and stores the tiles that it touches, so scattered batches get more room: once
/// more for each so many tiles, up to a limit.
const TILES_PER_ALLOWANCE: usize = 16;
const MAX_ALLOWANCE: usize = 4;

/// What the workers share.
struct Phase<'a> {
    round: Round<'a>,
    list: &'a DrawList,
    context: &'a Context,
    counters: &'a Counters,
    routines: &'a setup::Routines,
}

fn charged_bytes(batch: &Batch) -> usize {
    let allowance = (batch.tiles.len() / TILES_PER_ALLOWANCE).clamp(1, MAX_ALLOWANCE);
    batch.bytes() / allowance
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
            assembly: &draw.assembly,
            primitives,
            instances,
            frames: &mut worker.frames,
            counters: plan.counting.then_some(self.counters),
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
            uniforms: &plan.uniforms,
            draw: index as u32,
            view: draw.arguments.view_index,
            is_shaded: fragments.shades(),
            frame: &mut worker.frames[0],
        };
        setup::run(&mut job, shaded, &mut worker.setup, batch);
    }
}

impl Renderer {
    /// Runs queued batches from `first` on, until they are all done or the budget is spent.
    pub(super) fn run_geometry(&mut self, first: usize) -> Vec<Batch> {
        let spare = Mutex::new(std::mem::take(&mut self.pass.spare_batches));
        let phase = Phase {
            round: self.pass.round(),
            list: &self.pass.planned.list,
            context: &self.engine.context,
            counters: &self.counters,
            routines: &self.setup_routines,
        };
        let queue = &self.pass.queue;
        let workers = &self.workers;
        let batch_count = queue.batch_count() - first;
        let tickets = Tickets::new(batch_count);
        let budget = BIN_BUDGET_PER_WORKER * workers.len();
        let spent = AtomicUsize::new(0);
        let finished: Mutex<Vec<(usize, Batch)>> = Mutex::default();
        let fill_batches = |worker: usize| {
            let mut worker = workers[worker].lock();
            while spent.load(Ordering::Relaxed) < budget
                && let Some(index) = tickets.take()
            {
                let mut batch = spare.lock().pop().unwrap_or_default();
                phase.fill(&mut batch, queue.batch(first + index), &mut worker);
                spent.fetch_add(charged_bytes(&batch), Ordering::Relaxed);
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
        finished.into_iter().map(|(_, batch)| batch).collect()
    }
}
