//! Reads and writes in hot routines, against a model that moves one lane's bytes at a time. Each
//! routine learns one pattern of offsets, and then meets that one and others.

use fastrand::Rng;
use scoria_jit::{
    Access, Bound, Extent, Frame, Guidance, Habits, LANES, Lanes, Routine, Tier, U32, argument,
    build_guided, if_then,
};

use crate::harness::{LINE, routines_at, run};

const DATA_BYTES: usize = 1024;
const SLACK: usize = 16;
const MAX_MEMBERS: usize = 6;

#[derive(Clone, Copy, PartialEq, Debug)]
#[repr(C)]
struct Memory {
    offsets: Lanes,
    is_active: Lanes,
    /// Its first word is added to every offset, and its second is the size of the data.
    uniforms: Lanes,
    values: [[Lanes; 4]; MAX_MEMBERS],
    data: [u8; DATA_BYTES + SLACK],
}

const VALUES: usize = 3 * LINE;
const DATA: u32 = (VALUES + MAX_MEMBERS * 4 * LINE) as u32;

/// One access, at a distance from a lane's offset.
#[derive(Clone, Copy, Debug)]
struct Member {
    distance: u32,
    bytes: u32,
}

#[derive(Debug)]
struct Case {
    members: Vec<Member>,
    /// The bound is given as a size, and the members may then differ in theirs.
    is_sized: bool,
    pattern: Lanes,
    /// The pattern is written in the code.
    is_constant: bool,
    has_slack: bool,
    is_exclusive: bool,
    writes: bool,
}

/// As the axes of a workgroup give them, or now and then at random or with each quad close together.
fn random_pattern(rng: &mut Rng, bytes: u32) -> Lanes {
    let unit = bytes.min(4);
    if rng.u8(..8) == 0 {
        return std::array::from_fn(|_| unit * rng.u32(..24));
    }
    if rng.u8(..6) == 0 {
        let quads: [u32; 4] = std::array::from_fn(|_| unit * rng.u32(..60));
        return std::array::from_fn(|lane| quads[lane / 4] + unit * rng.u32(..4));
    }
    let mut step = [0, unit, bytes, bytes, 2 * bytes, 34, 100][rng.usize(..7)];
    let steps: [u32; 4] = std::array::from_fn(|_| {
        let own = step;
        step = match rng.u8(..8) {
            0 => 0,
            1 => unit * rng.u32(..60),
            2 => step.wrapping_neg(),
            _ => step.wrapping_mul(2),
        };
        own
    });
    std::array::from_fn(|lane| {
        let own_steps = (0..4).filter(|bit| (lane >> bit) & 1 == 1);
        own_steps.fold(0, |sum: u32, bit| sum.wrapping_add(steps[bit]))
    })
}

impl Case {
    fn random(rng: &mut Rng, writes: bool) -> Case {
        let random_bytes = |rng: &mut Rng| [1, 2, 4, 4, 8, 12, 16][rng.usize(..7)];
        let bytes: u32 = random_bytes(rng);
        let is_sized = rng.bool();
        let is_mixed = is_sized && !writes && rng.bool();
        let mut members = Vec::new();
        for _ in 0..rng.usize(1..=MAX_MEMBERS) {
            let bytes = if is_mixed { random_bytes(rng) } else { bytes };
            let distance = (bytes.min(4) * rng.u32(..8)).wrapping_sub(4);
            members.push(Member { distance, bytes });
        }
        Case {
            members,
            is_sized,
            pattern: random_pattern(rng, bytes),
            is_constant: rng.u8(..3) == 0,
            has_slack: rng.bool(),
            is_exclusive: rng.bool(),
            writes,
        }
    }

    fn emit(&self) {
        let memory = argument();
        let own = if self.is_constant {
            U32::per_lane(|lane| self.pattern[lane as usize])
        } else {
            memory.load_vector(0, Access::Invariant)
        };
        let start = memory.load(2 * LINE, Access::Invariant);
        let size = memory.load(2 * LINE + 4, Access::Invariant);
        let reach = self.members[0].bytes - 1;
        let bound = if self.is_sized {
            Bound::Size(size)
        } else {
            Bound::Limit(size.max(reach) - reach)
        };
        let extent = Extent {
            bound,
            is_scattered: false,
            has_slack: self.has_slack,
            is_exclusive: self.is_exclusive,
        };
        let data = memory.offset(DATA);
        let place = |member: usize, word: usize| VALUES + LINE * (4 * member + word);
        if !self.writes {
            let read = |&Member { distance, bytes }: &Member| {
                data.read_in(extent, start + own + distance, bytes, Access::Ordered)
            };
            let results: Vec<Vec<U32>> = self.members.iter().map(read).collect();
            for (member, words) in results.into_iter().enumerate() {
                for (index, word) in words.into_iter().enumerate() {
                    memory.store_vector(place(member, index), word);
                }
            }
            return;
        }
        if_then(memory.load_vector(LINE, Access::Invariant).ne(0), || {
            for (member, &Member { distance, bytes }) in self.members.iter().enumerate() {
                let word = |index| memory.load_vector(place(member, index), Access::Invariant);
                let words: Vec<U32> = (0..bytes.div_ceil(4) as usize).map(word).collect();
                data.write_in(extent, start + own + distance, bytes, &words);
            }
        });
    }

    fn model(&self, mut memory: Memory) -> Memory {
        let [start, size, ..] = memory.uniforms;
        for (member, &Member { distance, bytes }) in self.members.iter().enumerate() {
            let bytes = bytes as usize;
            for lane in 0..LANES {
                let offset = start
                    .wrapping_add(memory.offsets[lane])
                    .wrapping_add(distance);
                let range = offset as usize..offset as usize + bytes;
                let is_in_bounds = range.end <= size as usize;
                let words = &mut memory.values[member][..bytes.div_ceil(4)];
                if self.writes && is_in_bounds && memory.is_active[lane] != 0 {
                    let own: Vec<u8> = words
                        .iter()
                        .flat_map(|word| word[lane].to_le_bytes())
                        .collect();
                    memory.data[range].copy_from_slice(&own[..bytes]);
                } else if !self.writes {
                    let mut own = [0; 16];
                    if is_in_bounds {
                        own[..bytes].copy_from_slice(&memory.data[range]);
                    }
                    for (word, &own) in words.iter_mut().zip(own.as_chunks().0) {
                        word[lane] = u32::from_le_bytes(own);
                    }
                }
            }
        }
        memory
    }

    fn random_memory(&self, rng: &mut Rng, follows_pattern: bool) -> Memory {
        let mut offsets = self.pattern;
        if !follows_pattern && !self.is_constant {
            offsets[rng.usize(..LANES)] = rng.u32(..300);
        }
        let all_are_active = rng.bool();
        let mut uniforms = [0; LANES];
        uniforms[0] = rng.u32(..700).wrapping_sub(20);
        uniforms[1] = [DATA_BYTES as u32, rng.u32(..DATA_BYTES as u32)][rng.usize(..2)];
        Memory {
            offsets,
            is_active: std::array::from_fn(|_| (all_are_active || rng.bool()).into()),
            uniforms,
            values: [(); MAX_MEMBERS].map(|()| [(); 4].map(|()| [(); LANES].map(|()| rng.u32(..)))),
            data: std::array::from_fn(|_| rng.u8(..)),
        }
    }

    /// Lanes that store to the same bytes may do so in any order.
    fn has_race(&self, memory: &Memory) -> bool {
        let overlaps = |a: usize, b: usize| {
            a != b && memory.offsets[a].wrapping_sub(memory.offsets[b]) < self.members[0].bytes
        };
        self.writes && (0..LANES).any(|a| (0..LANES).any(|b| overlaps(a, b)))
    }

    fn hot_routines(&self, rng: &mut Rng) -> Vec<(String, Routine)> {
        let watching = Guidance {
            watches: true,
            habits: None,
        };
        let (function, ()) = build_guided(watching, || self.emit());
        let (_, first) = &routines_at(&function, &[Tier::First])[0];
        let mut habits = Habits::default();
        let mut frame = Frame::default();
        for _ in 0..4 {
            let mut memory = self.random_memory(rng, true);
            first.clear_watches(&mut frame);
            // SAFETY: every access is checked against the size of the data.
            unsafe { first.run((&raw mut memory).cast(), &mut frame) };
            first.observe(&mut frame, &mut habits);
        }
        let guided = Guidance {
            watches: false,
            habits: Some(&habits),
        };
        let (function, ()) = build_guided(guided, || self.emit());
        routines_at(&function, &[Tier::Hot, Tier::First])
    }
}

fn check_random_cases(writes: bool) {
    for seed in 0..1500 {
        let mut rng = Rng::with_seed(seed);
        let case = Case::random(&mut rng, writes);
        let routines = case.hot_routines(&mut rng);
        for round in 0..12 {
            let before = case.random_memory(&mut rng, round % 4 != 0);
            if case.has_race(&before) {
                continue;
            }
            let expected = case.model(before);
            for (name, routine) in &routines {
                let mut memory = [before];
                // SAFETY: every access is checked against the size of the data.
                unsafe { run(routine, &mut memory) };
                assert!(memory[0] == expected, "seed {seed}, {name}: {case:?}");
            }
        }
    }
}

#[test]
fn reads_give_the_same_words_whatever_was_guessed() {
    check_random_cases(false);
}

#[test]
fn writes_change_the_same_bytes_whatever_was_guessed() {
    check_random_cases(true);
}
