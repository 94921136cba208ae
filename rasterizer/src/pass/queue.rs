//! The work that waits in a pass, gathered into batches of about equal weight.

use std::ops::Range;

/// A bound on what waits.
const MAX_BATCHES: usize = 16384;
/// The work in a batch. A primitive of a plain draw has a weight of 4.
const BATCH_WEIGHT: u64 = 4096;
const PIECE_WEIGHT: u64 = 16;

/// A part of the queued work that one worker takes whole.
#[derive(Clone)]
pub(super) enum Piece {
    Draw {
        draw: usize,
        primitives: Range<u32>,
        instances: Range<u32>,
    },
    /// An index into the pass's clears.
    Clear(usize),
}

impl Piece {
    /// Cuts a draw into pieces of about `most` primitives: several whole instances, or part of one.
    pub fn cut(
        draw: usize,
        primitives: u32,
        instances: u32,
        most: u32,
    ) -> impl Iterator<Item = Piece> {
        let instances = if primitives == 0 { 0 } else { instances };
        let together = (most / primitives.max(1)).max(1);
        (0..instances)
            .step_by(together as usize)
            .flat_map(move |instance| {
                (0..primitives)
                    .step_by(most as usize)
                    .map(move |first| Piece::Draw {
                        draw,
                        primitives: first..primitives.min(first.saturating_add(most)),
                        instances: instance..instances.min(instance.saturating_add(together)),
                    })
            })
    }

    fn primitives(&self) -> u64 {
        match self {
            Piece::Draw {
                primitives,
                instances,
                ..
            } => primitives.len() as u64 * instances.len() as u64,
            Piece::Clear(_) => 0,
        }
    }
}

#[derive(Default)]
pub(super) struct Queue {
    pieces: Vec<Piece>,
    /// The pieces of each batch.
    batches: Vec<Range<usize>>,
    last_weight: u64,
}

impl Queue {
    pub fn push_draw(&mut self, piece: Piece, primitives_per_batch: u32) {
        let weight = piece.primitives() * BATCH_WEIGHT / u64::from(primitives_per_batch);
        self.push(piece, PIECE_WEIGHT + weight);
    }

    pub fn push_clear(&mut self, index: usize) {
        self.push(Piece::Clear(index), PIECE_WEIGHT);
    }

    fn push(&mut self, piece: Piece, weight: u64) {
        let fits = self.last_weight + weight <= BATCH_WEIGHT + PIECE_WEIGHT;
        if fits && let Some(batch) = self.batches.last_mut() {
            batch.end += 1;
            self.last_weight += weight;
        } else {
            self.batches.push(self.pieces.len()..self.pieces.len() + 1);
            self.last_weight = weight;
        }
        self.pieces.push(piece);
    }

    pub fn is_full(&self) -> bool {
        self.batches.len() >= MAX_BATCHES
    }

    pub fn batch_count(&self) -> usize {
        self.batches.len()
    }

    /// There must be at least one batch.
    pub fn pieces_of(&self, batches: Range<usize>) -> &[Piece] {
        &self.pieces[self.batches[batches.start].start..self.batches[batches.end - 1].end]
    }

    pub fn clear(&mut self) {
        self.pieces.clear();
        self.batches.clear();
    }
}
