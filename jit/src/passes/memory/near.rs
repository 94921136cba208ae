//! Serves each quad of lanes with one load of 16 bytes, from which it picks words that are known
//! only when the routine runs. Lanes lie so when a picture is enlarged.

use crate::emit::Emitter;
use crate::ir::{Binary, Compare, Guess, Op, Place, Type, Unary, Value, WORD_BYTES};

const SWAP_NEIGHBOURS: u8 = 0b10_11_00_01;
const SWAP_PAIRS: u8 = 0b01_00_11_10;
/// For `Op::QuadBytes`, also with a distance added.
const NO_BYTE: u8 = 0x80;

pub(super) struct Near {
    /// In each lane, the lowest offset of its quad.
    lowest: Value,
    distances: Value,
}

impl Near {
    pub fn new(out: &mut Emitter, offsets: Value) -> Near {
        let mut lowest = offsets;
        for swap in [SWAP_NEIGHBOURS, SWAP_PAIRS] {
            let swapped = out.emit(Op::QuadSwizzle(swap), Type::Word, &[lowest]);
            lowest = out.binary(Binary::MinU, lowest, swapped);
        }
        let distances = out.binary(Binary::Sub, offsets, lowest);
        Near { lowest, distances }
    }

    pub fn holds(&self, out: &mut Emitter) -> Value {
        let furthest = out.word(Guess::NEAR_BYTES);
        let capped = out.binary(Binary::MinU, self.distances, furthest);
        let is_near = out.compare(Compare::Eq, capped, self.distances);
        out.all(is_near)
    }

    /// For `Op::QuadBytes`, which then gives each lane up to `bytes` of its own.
    pub fn picks(&self, out: &mut Emitter, bytes: u32) -> Value {
        let spread = Op::Unary(Unary::Bytes([0; 4]));
        let in_each_byte = out.emit(spread, Type::Word, &[self.distances]);
        let steps = [0, 1, 2, 3].map(|index| {
            if u32::from(index) < bytes {
                index
            } else {
                NO_BYTE
            }
        });
        let steps = out.word(u32::from_le_bytes(steps));
        out.binary(Binary::Add, in_each_byte, steps)
    }

    /// The lowest offset of each quad, as uniform words.
    pub fn starts(&self, out: &mut Emitter) -> [Value; 4] {
        [0, 4, 8, 12].map(|lane| {
            let lane = out.word(lane);
            out.extract(self.lowest, lane)
        })
    }
}

/// The words of `bytes` in each lane. `quads` point at the quads' lowest offsets.
pub(super) fn load(out: &mut Emitter, quads: [Value; 4], picks: Value, bytes: u32) -> Vec<Value> {
    let mut words = Vec::new();
    for position in (0..bytes).step_by(WORD_BYTES as usize) {
        let place = Place::ordered(position as i32);
        let loaded = out.emit(Op::LoadQuads(place), Type::Word, &quads);
        words.push(out.emit(Op::QuadBytes, Type::Word, &[loaded, picks]));
    }
    words
}
