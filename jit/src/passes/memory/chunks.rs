//! Serves each quad of lanes with one or two loads of 16 bytes, where its lanes lie that close.

use arrayvec::ArrayVec;

use super::windows::WINDOW_BYTES;
use crate::emit::Emitter;
use crate::ir::{Binary, LANES, Lanes, Op, Pattern, Place, Type, Value, WORD_BYTES};

const QUAD: usize = 4;
const QUADS: usize = LANES / QUAD;
/// With more, a gather's transposition is as fast.
const MAX_ROUNDS: usize = 2;
/// For `Op::QuadBytes`.
const NO_BYTE: u8 = 0x80;

/// 16 bytes in a run of lanes.
#[derive(Clone, Copy)]
struct Chunk {
    leader: u8,
    distance: u32,
}

/// Where a lane's window lies among the loads of its quad.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
struct Seat {
    round: usize,
    byte: u32,
}

pub(super) struct Chunks {
    /// By quad, the chunk of each round of loads.
    quads: [ArrayVec<Chunk, MAX_ROUNDS>; QUADS],
    seats: [Seat; LANES],
    window_bytes: u32,
}

impl Chunks {
    /// Gives `None` if some quad needs too many loads.
    pub fn plan(pattern: &Pattern, window_bytes: u32) -> Option<Chunks> {
        let mut plan = Chunks {
            quads: Default::default(),
            seats: [Seat::default(); LANES],
            window_bytes,
        };
        for (quad, chunks) in plan.quads.iter_mut().enumerate() {
            let mut lanes: [usize; QUAD] = std::array::from_fn(|index| QUAD * quad + index);
            lanes.sort_by_key(|&lane| (pattern.leaders[lane], pattern.distances[lane]));
            for lane in lanes {
                let leader = pattern.leaders[lane];
                let distance = pattern.distances[lane];
                let reaches = |chunk: &Chunk| {
                    chunk.leader == leader
                        && distance - chunk.distance + window_bytes <= WINDOW_BYTES
                };
                if !chunks.last().is_some_and(reaches) {
                    chunks.try_push(Chunk { leader, distance }).ok()?;
                }
                let round = chunks.len() - 1;
                let byte = distance - chunks[round].distance;
                plan.seats[lane] = Seat { round, byte };
            }
        }
        Some(plan)
    }

    /// The most bytes by which a load goes on after the last window of its run.
    pub fn excess(&self, pattern: &Pattern) -> u32 {
        let excess_of = |chunk: &Chunk| {
            let run = (0..LANES).filter(|&lane| pattern.leaders[lane] == chunk.leader);
            let last = run.map(|lane| pattern.distances[lane]).max().unwrap_or(0);
            (chunk.distance + WINDOW_BYTES).saturating_sub(last + self.window_bytes)
        };
        self.quads
            .iter()
            .flatten()
            .map(excess_of)
            .max()
            .unwrap_or(0)
    }

    /// The words of each lane's window. `start_of` gives the address of a run, by its leader.
    pub fn load(
        &self,
        out: &mut Emitter,
        mut start_of: impl FnMut(&mut Emitter, u8) -> Value,
    ) -> Vec<Value> {
        let round_count = self.quads.iter().map(ArrayVec::len).max().unwrap_or(0);
        let mut rounds = Vec::new();
        for round in 0..round_count {
            let mut pointers = Vec::new();
            for chunks in &self.quads {
                let chunk = chunks[round.min(chunks.len() - 1)];
                let start = start_of(out, chunk.leader);
                let distance = out.word(chunk.distance);
                pointers.push(out.ptr_add(start, distance));
            }
            rounds.push(out.emit(Op::LoadQuads(Place::ORDERED), Type::Word, &pointers));
        }
        (0..self.window_bytes)
            .step_by(WORD_BYTES as usize)
            .map(|position| self.pick_word(out, &rounds, position))
            .collect()
    }

    fn pick_word(&self, out: &mut Emitter, rounds: &[Value], position: u32) -> Value {
        let bytes = (self.window_bytes - position).min(WORD_BYTES);
        if bytes == WORD_BYTES
            && let Some(word) = self.pick_whole_word(out, rounds, position)
        {
            return word;
        }
        let mut word = out.word(0);
        for (round, &loaded) in rounds.iter().enumerate() {
            let picks: Lanes = self.seats.map(|seat| {
                let mut picks = [NO_BYTE; WORD_BYTES as usize];
                if seat.round == round {
                    for index in 0..bytes {
                        picks[index as usize] = (seat.byte + position + index) as u8;
                    }
                }
                u32::from_le_bytes(picks)
            });
            let picks = out.constant_lanes(Type::Word, picks);
            let picked = out.emit(Op::QuadBytes, Type::Word, &[loaded, picks]);
            word = out.binary(Binary::Or, word, picked);
        }
        word
    }

    /// One operation does it if all quads are alike, and each pair of lanes shares a round.
    fn pick_whole_word(&self, out: &mut Emitter, rounds: &[Value], position: u32) -> Option<Value> {
        let seats = &self.seats[..QUAD];
        let are_alike = self.seats.chunks(QUAD).all(|quad| quad == seats);
        let are_aligned = seats
            .iter()
            .all(|seat| seat.byte.is_multiple_of(WORD_BYTES));
        let are_paired = seats.chunks(2).all(|pair| pair[0].round == pair[1].round);
        if !(are_alike && are_aligned && are_paired) {
            return None;
        }
        let mut control = 0;
        for (lane, seat) in seats.iter().enumerate() {
            let word = (seat.byte + position) / WORD_BYTES;
            control |= (word as u8) << (2 * lane);
        }
        let sources = [rounds[seats[0].round], rounds[seats[2].round]];
        Some(out.emit(Op::QuadPairs(control), Type::Word, &sources))
    }
}
