//! How the addresses of the 16 lanes lie relative to each other.

use super::{LANES, Lanes};

/// What a hot routine expects of an access.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
pub(crate) enum Guess {
    Scattered,
    /// No lane lies more than `NEAR_BYTES` after the lowest of its quad.
    Near,
    Fixed(Pattern),
}

impl Guess {
    pub const NEAR_BYTES: u32 = 12;
}

/// Lanes fall into runs. Where each run starts is known only when the routine runs, and each lane
/// lies a fixed number of bytes after the start of its own.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
pub(crate) struct Pattern {
    /// For each lane, the one that has the lowest address in its run.
    pub leaders: [u8; LANES],
    pub distances: Lanes,
}

impl Pattern {
    /// Leaves room to add a distance to a displacement.
    const MAX_DISTANCE: u32 = 1 << 28;

    /// No lane says anything about another.
    pub fn scattered() -> Pattern {
        Pattern {
            leaders: std::array::from_fn(|lane| lane as u8),
            distances: [0; LANES],
        }
    }

    /// The pattern of these offsets. A gap of more than `widest_gap` bytes starts a new run.
    pub fn of(offsets: &Lanes, widest_gap: u32) -> Pattern {
        let mut order: [usize; LANES] = std::array::from_fn(|lane| lane);
        order.sort_by_key(|&lane| offsets[lane].wrapping_sub(offsets[0]).cast_signed());
        let mut pattern = Pattern::scattered();
        let mut leader = order[0];
        for pair in order.windows(2) {
            let lane = pair[1];
            let gap = offsets[lane].wrapping_sub(offsets[pair[0]]);
            let distance = offsets[lane].wrapping_sub(offsets[leader]);
            if gap > widest_gap || distance > Pattern::MAX_DISTANCE {
                leader = lane;
            } else {
                pattern.leaders[lane] = leader as u8;
                pattern.distances[lane] = distance;
            }
        }
        pattern
    }

    /// The leader, if all lanes are in one run.
    pub fn only_leader(&self) -> Option<u8> {
        let first = self.leaders[0];
        (self.leaders == [first; LANES]).then_some(first)
    }

    pub fn longest_distance(&self) -> u32 {
        self.distances.into_iter().max().unwrap_or(0)
    }

    /// Whether each lane lies `stride` bytes after the one before.
    pub fn has_stride(&self, stride: u32) -> bool {
        let expected: Lanes = std::array::from_fn(|lane| stride * lane as u32);
        self.only_leader().is_some() && self.distances == expected
    }
}
