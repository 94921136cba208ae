//! A render pass: its attachments, the work queued in it, and the rounds that carry that work out.

mod draws;
mod geometry_phase;
mod meshes;
mod plan;
mod plan_cache;
mod planned;
mod queue;
mod resolve_image;
mod stand_ins;
mod tile_phase;

use std::sync::Arc;

use ash::vk;
use scoria_jit::Frame;
use scoria_kernel::{Bindings, Engine, Program, Workgroups};
use scoria_runtime::Mutex;

pub use draws::Changes;
pub use resolve_image::ImageResolve;

use crate::geometry::{self, CaptureBuffer};
use crate::setup::{self, Batch};
use crate::state::{AttachmentSet, Counters, Grid, MAX_ATTACHMENTS, MAX_STREAMS, Target};
use crate::tile::{self, Bin, Clear, Finish, Round};
use plan_cache::PlanCache;
use planned::Planned;
use queue::Queue;
use stand_ins::StandIns;

/// The memory that one worker reuses from job to job.
#[repr(align(128))]
struct Worker {
    /// At least one.
    frames: Vec<Frame>,
    geometry: geometry::Scratch,
    setup: setup::Scratch,
    tile: tile::Scratch,
}

impl Default for Worker {
    fn default() -> Worker {
        Worker {
            frames: vec![Frame::default()],
            geometry: geometry::Scratch::default(),
            setup: setup::Scratch::default(),
            tile: tile::Scratch::default(),
        }
    }
}

#[derive(Default)]
struct Pass {
    target: Target,
    grid: Grid,
    planned: Planned,
    known_plans: PlanCache,
    clears: Vec<Clear>,
    queue: Queue,
    capture: Option<[CaptureBuffer; MAX_STREAMS]>,
    /// The attachments that queued work reads or writes, and those that it writes.
    used: AttachmentSet,
    written: AttachmentSet,
    clear_texels: [[u32; 4]; MAX_ATTACHMENTS],
    /// For each tile, the attachments whose clear has yet to reach memory.
    pending_clears: Vec<AttachmentSet>,
    bins: Vec<Vec<Bin>>,
    spare_batches: Vec<Batch>,
    stand_ins: StandIns,
}

impl Pass {
    fn has_pending_clears(&self) -> bool {
        self.pending_clears.iter().any(|set| !set.is_empty())
    }

    fn round(&self) -> Round<'_> {
        Round {
            target: &self.target,
            grid: self.grid,
            draws: &self.planned.list,
            clears: &self.clears,
            clear_texels: &self.clear_texels,
            used: self.used,
            written: self.written,
        }
    }

    fn forget_draws(&mut self) {
        self.planned.clear();
        self.clears.clear();
        self.used = AttachmentSet::EMPTY;
        self.written = AttachmentSet::EMPTY;
    }
}

/// Draws, on the workers of an engine. Only the thread that drives that engine may use it.
pub struct Renderer {
    pass: Pass,
    workers: Vec<Mutex<Worker>>,
    /// What later work counts into, while a query is active.
    counters: Option<Arc<Counters>>,
    setup_routines: setup::Routines,
    tile_routines: tile::Routines,
    unrestricted_depth: bool,
    // Last, because routines hold addresses in its context and must go first.
    engine: Engine,
}

impl Renderer {
    /// With `unrestricted_depth`, float depth may leave [0, 1].
    pub fn new(engine: Engine, unrestricted_depth: bool) -> Renderer {
        Renderer {
            pass: Pass::default(),
            workers: (0..engine.pool.workers())
                .map(|_| Mutex::default())
                .collect(),
            counters: None,
            setup_routines: setup::Routines::default(),
            tile_routines: tile::Routines::default(),
            unrestricted_depth,
            engine,
        }
    }

    /// For the work that needs no pass.
    pub fn engine(&mut self) -> &mut Engine {
        &mut self.engine
    }

    /// Later work adds to these. Draws do so only when they are finished.
    pub fn count_into(&mut self, counters: Option<Arc<Counters>>) {
        self.counters = counters;
    }

    pub fn has_queued_draws(&self) -> bool {
        !self.pass.planned.list.draws.is_empty()
    }

    /// Runs a dispatch, and counts its invocations for queries.
    ///
    /// # Safety
    /// As for [`Engine::dispatch`].
    pub unsafe fn dispatch(
        &mut self,
        program: &Arc<Program>,
        bindings: &Bindings,
        grid: Workgroups,
    ) {
        // SAFETY: passed on from the caller.
        let invocations = unsafe { self.engine.dispatch(program, bindings, grid) };
        let statistic = vk::QueryPipelineStatisticFlags::COMPUTE_SHADER_INVOCATIONS;
        if let Some(counters) = &self.counters {
            counters.add_statistic(statistic, invocations);
        }
    }

    pub fn begin_pass(&mut self, mut target: Target) {
        self.end_pass();
        let pass = &mut self.pass;
        // SAFETY: the earlier target is gone, and the pass holds this one together with its stand-ins.
        unsafe { pass.stand_ins.put_in(&mut target, &mut self.engine) };
        target.drop_unusable_attachments();
        pass.grid = Grid::new(&mut target);
        let mut cleared = AttachmentSet::EMPTY;
        for (index, attachment) in target.present_attachments() {
            if let Some(value) = attachment.clear {
                pass.clear_texels[index] = attachment.surface.format.clear_texel(value);
                cleared.insert(index);
            }
        }
        pass.pending_clears.clear();
        for tile in 0..pass.grid.len() {
            let layer = pass.grid.position(tile).layer;
            let pending = if target.renders_layer(layer) {
                cleared
            } else {
                AttachmentSet::EMPTY
            };
            pass.pending_clears.push(pending);
        }
        if pass.bins.len() < pass.grid.len() {
            pass.bins.resize_with(pass.grid.len(), Vec::new);
        }
        pass.target = target;
    }

    pub fn end_pass(&mut self) {
        self.run_rounds(Finish::Pass);
        self.pass.forget_draws();
        self.pass.known_plans.clear();
        self.pass.grid = Grid::default();
        self.pass.pending_clears.clear();
        let target = std::mem::take(&mut self.pass.target);
        target.note_drawn();
        target.note_resolved();
    }

    /// Makes everything so far in the pass visible in memory.
    pub fn flush(&mut self) {
        self.run_rounds(Finish::Everything);
        self.pass.target.note_drawn();
        self.pass.forget_draws();
    }

    /// Queues a clear of part of one attachment. With multiview, the views replace the layers.
    pub fn clear_attachment(
        &mut self,
        attachment: usize,
        value: [u32; 4],
        rectangle: vk::ClearRect,
    ) {
        let pass = &mut self.pass;
        let Some(Some(cleared)) = pass.target.attachments.get(attachment) else {
            return;
        };
        let texel = cleared.surface.format.clear_texel(value);
        pass.clears.push(Clear {
            attachment,
            texel,
            rectangle,
        });
        pass.used.insert(attachment);
        pass.written.insert(attachment);
        pass.queue.push_clear(pass.clears.len() - 1);
        if pass.queue.is_full() || pass.planned.is_full() {
            self.finish_draws();
        }
    }

    /// Starts recording the vertices of later draws.
    pub fn begin_capture(&mut self, buffers: [CaptureBuffer; MAX_STREAMS]) {
        self.finish_draws();
        self.pass.known_plans.clear();
        self.pass.capture = Some(buffers);
    }

    /// Returns the buffers with their final positions.
    pub fn end_capture(&mut self) -> Option<[CaptureBuffer; MAX_STREAMS]> {
        self.finish_draws();
        self.pass.known_plans.clear();
        self.pass.capture.take()
    }

    pub fn finish_draws(&mut self) {
        self.run_queued();
        self.pass.forget_draws();
    }

    /// Empties the queue, but keeps the draws, of which more pieces may follow.
    fn run_queued(&mut self) {
        self.run_rounds(Finish::Draws);
    }

    fn run_rounds(&mut self, finish: Finish) {
        let mut done = 0;
        let mut is_last = false;
        while !is_last {
            let (batches, next) = self.run_geometry(done);
            done = next;
            is_last = done == self.pass.queue.batch_count() || self.engine.context.is_abandoned();
            self.write_captures(&batches);
            self.run_tiles(&batches, if is_last { finish } else { Finish::Draws });
            self.pass.spare_batches.extend(batches);
        }
        self.pass.queue.clear();
    }

    fn write_captures(&mut self, batches: &[Batch]) {
        let Some(buffers) = &mut self.pass.capture else {
            return;
        };
        let list = &self.pass.planned.list;
        let plan_of = |draw: usize| &list.plan_of(draw).geometry;
        let counters_of = |draw: usize| list.draws[draw].counters.as_deref();
        for batch in batches {
            batch.shaded.write_captures(plan_of, counters_of, buffers);
        }
    }
}
