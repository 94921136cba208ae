//! The second phase of a round: gathers each tile's bins, and shares the tiles among the workers.

use super::Renderer;
use crate::setup::Batch;
use crate::state::AttachmentSet;
use crate::tile::{self, Bin, Finish, Visit};

/// A job has several tiles only if that leaves each worker this many jobs.
const JOBS_PER_WORKER: usize = 16;
const MAX_TILES_PER_JOB: usize = 4;

/// Fills the bins in API order, and returns the tiles that got any.
fn gather_bins(batches: &[Batch], bins: &mut [Vec<Bin>]) -> Vec<usize> {
    let mut tiles = Vec::new();
    for (index, batch) in (0..).zip(batches) {
        for binned in &batch.tiles {
            let tile = binned.tile as usize;
            if bins[tile].is_empty() {
                tiles.push(tile);
            }
            bins[tile].push(Bin {
                batch: index,
                entries: binned.entries,
            });
        }
    }
    // Neighbours share cache lines and pages.
    tiles.sort_unstable();
    tiles
}

impl Renderer {
    pub(super) fn run_tiles(&mut self, batches: &[Batch], finish: Finish) {
        let mut bins = std::mem::take(&mut self.pass.bins);
        let mut pending = std::mem::take(&mut self.pass.pending_clears);
        let round = self.pass.round();
        let resolves = finish == Finish::Pass && round.target.resolves();
        let mut visited = gather_bins(batches, &mut bins);
        // These need only be cleared, with no tile buffer. Coming last, they even out the loads.
        let mut idle = Vec::new();
        if finish != Finish::Draws {
            let undrawn = (0..pending.len()).filter(|&tile| bins[tile].is_empty());
            if resolves {
                visited.extend(undrawn);
            } else {
                idle.extend(undrawn.filter(|&tile| !pending[tile].is_empty()));
            }
        }

        let workers = &self.workers;
        let even_share = (visited.len() + idle.len()) / (JOBS_PER_WORKER * workers.len());
        let mut jobs: Vec<&[usize]> = visited
            .chunks(even_share.clamp(1, MAX_TILES_PER_JOB))
            .collect();
        let visiting_jobs = jobs.len();
        jobs.extend(idle.chunk_by(|&left, &right| {
            right == left + 1 && pending[left] == pending[right] && !round.grid.starts_row(right)
        }));

        let context = &self.engine.context;
        let routines = &self.tile_routines;

        self.engine.pool.run_jobs(jobs.len(), |worker, job| {
            let tiles = jobs[job];
            if job >= visiting_jobs {
                // SAFETY: each tile is in one job.
                unsafe { tile::clear_idle(&round, tiles, pending[tiles[0]], finish) };
                return;
            }
            let worker = &mut *workers[worker].lock();
            for &tile in tiles {
                if context.is_abandoned() {
                    break;
                }
                let visit = Visit {
                    round: &round,
                    context,
                    routines,
                    batches,
                    bins: &bins[tile],
                    tile,
                    pending_clears: pending[tile],
                    finish,
                };
                // SAFETY: each tile is in one job, and its bins were gathered above from this pass's batches.
                unsafe { tile::run(&visit, &mut worker.tile, &mut worker.frames[0]) };
            }
        });

        for tile in visited.into_iter().chain(idle) {
            pending[tile] = if finish == Finish::Draws {
                pending[tile].without(round.written)
            } else {
                AttachmentSet::EMPTY
            };
            bins[tile].clear();
        }
        self.pass.bins = bins;
        self.pass.pending_clears = pending;
    }
}
