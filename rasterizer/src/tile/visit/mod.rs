//! One worker's turn with one tile: it loads the attachments, takes the tile through its bins, and stores them.

mod attachments;
mod packing;
mod rasterize;
mod shade;
mod waiting;

use scoria_jit::Frame;
use scoria_kernel::Context;
use scoria_runtime::require_headroom;

use super::buffer::Buffer;
use super::lists::Quad;
use super::plan::Routines;
use super::round::{Bin, Finish, Round};
use crate::setup::Batch;
use crate::state::{AttachmentSet, TileOrigin};
use waiting::Waiting;

/// What a worker is given for one tile.
pub(crate) struct Visit<'a> {
    pub round: &'a Round<'a>,
    pub context: &'a Context,
    pub routines: &'a Routines,

    pub batches: &'a [Batch],
    pub bins: &'a [Bin],
    /// Its index in the grid.
    pub tile: usize,
    /// The attachments whose clear has yet to reach memory.
    pub pending_clears: AttachmentSet,
    pub finish: Finish,
}

/// A worker's buffers for the tile phase.
#[derive(Default)]
pub(crate) struct Scratch {
    buffer: Buffer,
    waiting: Waiting,
    quads: Vec<Quad>,
}

/// Only `run` makes one, so its methods may rely on that function's contract.
struct Tile<'a> {
    visit: &'a Visit<'a>,
    scratch: &'a mut Scratch,
    frame: &'a mut Frame,
    /// The attachments whose pixels were not read from memory.
    fresh: AttachmentSet,
    origin: TileOrigin,
    /// The colour attachments that are yet to be loaded. Often they never need be.
    unloaded: AttachmentSet,
}

/// # Safety
/// Nothing else writes the tile's pixels meanwhile, or reads those that the round writes, in any attachment or image
/// that one resolves to. The bins are those that setup made for this tile, from draws that were planned for the round's
/// target and that keep the contract of `Renderer::draw`.
pub(crate) unsafe fn run(visit: &Visit, scratch: &mut Scratch, frame: &mut Frame) {
    require_headroom();
    scratch.buffer.lay_out(visit.round.target);
    let mut tile = Tile {
        visit,
        scratch,
        frame,
        fresh: visit.pending_clears,
        origin: visit.round.grid.position(visit.tile).origin(),
        unloaded: AttachmentSet::EMPTY,
    };
    let loaded = if visit.bins.is_empty() {
        AttachmentSet::EMPTY
    } else {
        visit.round.used
    };
    tile.load(loaded.without(AttachmentSet::COLOURS));
    tile.unloaded = loaded.without(AttachmentSet::DEPTH_AND_STENCIL);
    tile.rasterize_bins();
    tile.shade_waiting();
    tile.store(loaded.without(tile.unloaded));
}
