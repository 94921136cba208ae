//! Loads, stores, calls and barriers.

use scoria_jit::{
    Access, Frame, Function, LANES, Lanes, Progress, Ptr, U32, argument, barrier, build, call,
    for_each_distinct, for_range, if_then, scratch,
};

use crate::harness::{LINE, routines, run};

/// The offset of the data that is read or written within bounds, its size, and the room after it.
const DATA: usize = 8 * LINE;
const SIZE: usize = 512;
const SLACK: usize = 16;

fn word_at(memory: &[u8], at: usize) -> u32 {
    u32::from_le_bytes(memory[at..at + 4].try_into().unwrap())
}

fn put(memory: &mut [u8], at: usize, bytes: &[u8]) {
    memory[at..at + bytes.len()].copy_from_slice(bytes);
}

/// A byte of a lane's value, whose words lie in the lines from line 2 on.
fn value_byte(memory: &[u8], lane: usize, byte: usize) -> u8 {
    let line = 2 + byte / 4;
    memory[line * LINE + 4 * lane + byte % 4]
}

/// A way to form offsets from the first line of memory.
#[derive(Clone, Copy)]
enum Pattern {
    Arbitrary,
    Uniform,
    Consecutive,
    Constant,
}

impl Pattern {
    /// Each takes a different path through the compiler.
    const ALL: [Pattern; 4] = [
        Pattern::Arbitrary,
        Pattern::Uniform,
        Pattern::Consecutive,
        Pattern::Constant,
    ];

    fn emit(self) -> U32 {
        match self {
            Pattern::Arbitrary => argument().load_vector(0, Access::Ordered),
            Pattern::Uniform => argument().load(0, Access::Ordered),
            Pattern::Consecutive => argument().load(0, Access::Ordered) + U32::lane_index() * 4,
            Pattern::Constant => U32::lane_index() * 16,
        }
    }

    fn offset(self, memory: &[u8], lane: usize) -> u32 {
        match self {
            Pattern::Arbitrary => word_at(memory, 4 * lane),
            Pattern::Uniform => word_at(memory, 0),
            Pattern::Consecutive => word_at(memory, 0).wrapping_add(4 * lane as u32),
            Pattern::Constant => 16 * lane as u32,
        }
    }
}

/// Offsets in the first line, scattered or consecutive and partly out of bounds, and noise after
/// it.
fn random_memory(rng: &mut fastrand::Rng) -> Vec<u8> {
    let mut memory: Vec<u8> = (0..DATA + SIZE + SLACK).map(|_| rng.u8(..)).collect();
    let start = rng.i32(-20..SIZE as i32 / 4 + 20) * 4;
    let step = [4, 16, 48][rng.usize(..3)];
    for lane in 0..LANES {
        let offset = start + step * lane as i32;
        put(&mut memory, 4 * lane, &offset.to_le_bytes());
    }
    memory
}

#[test]
fn reads_out_of_bounds_give_zero() {
    let mut rng = fastrand::Rng::with_seed(1);
    for pattern in Pattern::ALL {
        for words in 1..=4 {
            check_reads(&mut rng, pattern, words);
        }
    }
}

/// The words that are read go to the lines from line 1 on.
fn check_reads(rng: &mut fastrand::Rng, pattern: Pattern, words: usize) {
    let limit = (SIZE - 4 * words + 1) as u32;
    let (function, ()) = build(|| {
        let data = argument().offset(DATA as u32);
        let offsets = pattern.emit();
        let values = data.read(offsets, Some(U32::from(limit)), words, Access::Ordered);
        for (word, value) in values.into_iter().enumerate() {
            argument().store_vector((1 + word) * LINE, value);
        }
    });
    for (backend, routine) in routines(&function) {
        for _ in 0..100 {
            let mut memory = random_memory(rng);
            // SAFETY: the limit keeps the reads within the data and its slack.
            unsafe { run(&routine, &mut memory) };
            for lane in 0..LANES {
                let offset = pattern.offset(&memory, lane);
                for word in 0..words {
                    let expected = if offset < limit {
                        word_at(&memory, DATA + offset as usize + 4 * word)
                    } else {
                        0
                    };
                    let got = word_at(&memory, (1 + word) * LINE + 4 * lane);
                    assert_eq!(got, expected, "{backend}, {words} words");
                }
            }
        }
    }
}

#[test]
fn writes_touch_only_active_lanes_in_bounds() {
    let mut rng = fastrand::Rng::with_seed(2);
    for pattern in Pattern::ALL {
        for bytes in [1, 2, 4, 8, 12, 16] {
            check_writes(&mut rng, pattern, bytes);
        }
    }
}

/// Line 1 has the mask of active lanes, and the values follow it.
fn build_write(pattern: Pattern, bytes: u32, limit: u32) -> Function {
    let (function, ()) = build(|| {
        let mut words = Vec::new();
        for word in 0..bytes.div_ceil(4) as usize {
            words.push(argument().load_vector((2 + word) * LINE, Access::Ordered));
        }
        let active = argument().load(LINE, Access::Ordered).to_mask();
        if_then(active, || {
            let data = argument().offset(DATA as u32);
            let offsets = pattern.emit();
            data.write(offsets, Some(U32::from(limit)), bytes, &words);
        });
    });
    function
}

fn check_writes(rng: &mut fastrand::Rng, pattern: Pattern, bytes: u32) {
    let limit = SIZE as u32 - bytes + 1;
    for (backend, routine) in routines(&build_write(pattern, bytes, limit)) {
        for _ in 0..100 {
            let mut memory = random_memory(rng);
            let some_lanes = rng.u16(..);
            let mask = [0, 0xffff, some_lanes][rng.usize(..3)];
            put(&mut memory, LINE, &mask.to_le_bytes());
            let before = memory.clone();
            // SAFETY: the limit keeps the writes within the data.
            unsafe { run(&routine, &mut memory) };

            // Where lanes collide, any of them may win.
            let mut allowed: Vec<Vec<u8>> = vec![Vec::new(); memory.len()];
            for lane in 0..LANES {
                let is_active = (mask >> lane) & 1 == 1;
                let offset = pattern.offset(&before, lane);
                if !is_active || offset >= limit {
                    continue;
                }
                for byte in 0..bytes as usize {
                    allowed[DATA + offset as usize + byte].push(value_byte(&before, lane, byte));
                }
            }
            for (at, allowed) in allowed.iter().enumerate() {
                let is_right = if allowed.is_empty() {
                    memory[at] == before[at]
                } else {
                    allowed.contains(&memory[at])
                };
                assert!(is_right, "{backend}, {bytes} bytes, at {at}");
            }
        }
    }
}

#[test]
fn quads_that_share_an_address_merge_in_order() {
    let (function, ()) = build(|| {
        let quads = |offsets: [u32; 4]| offsets.map(|offset| argument().offset(offset));
        let loaded = Ptr::load_quads(quads([48, 0, 16, 32]), 0, Access::Ordered);
        Ptr::store_quads(
            quads([0, 0, 32, 16]),
            LINE,
            loaded,
            U32::from(0b1111_0001_0110_0011).to_mask(),
        );
    });
    for (backend, routine) in routines(&function) {
        let mut memory: Vec<u32> = (0..32).collect();
        // SAFETY: the function touches two lines.
        unsafe { run(&routine, &mut memory) };
        assert_eq!(
            memory[16..],
            [12, 1, 2, 19, 8, 9, 10, 11, 4, 25, 26, 27, 28, 29, 30, 31],
            "{backend}"
        );
    }
}

#[test]
fn each_lane_follows_its_own_pointer() {
    let (function, ()) = build(|| {
        let words = argument().gather(U32::lane_index() * 8, 0, 2, Access::Ordered);
        let value = for_each_distinct(&words, |words| {
            Ptr::from_words([words[0], words[1]]).load(0, Access::Ordered)
        });
        let [low, high] = argument().load_ptr(8, Access::Ordered).to_words();
        let zero = argument().load(2 * LINE, Access::Ordered);
        let second = Ptr::from_words([low + zero, high]).load(0, Access::Ordered);
        argument().store_vector(0, value + second);
    });
    let targets = [100_u32, 20, 3];
    for (backend, routine) in routines(&function) {
        let address_for = |lane: usize| (&raw const targets[lane % 3]).expose_provenance() as u64;
        let mut memory: Vec<u64> = (0..LANES).map(address_for).collect();
        memory.push(0);
        // SAFETY: the memory has a valid pointer for each lane, and then the zero.
        unsafe { run(&routine, &mut memory) };
        for lane in 0..LANES {
            let two_results = memory[lane / 2];
            let got = (two_results >> (32 * (lane % 2))) as u32;
            assert_eq!(got, targets[lane % 3] + 20, "{backend}");
        }
    }
}

#[test]
fn values_survive_calls_and_barriers() {
    /// # Safety
    /// `lanes` points to one operand.
    unsafe extern "C" fn add_active(_: *const u8, lanes: *mut Lanes, active: u32) {
        // SAFETY: the call passes one operand.
        unsafe { *lanes = (*lanes).map(|word| word + active) };
    }
    let (function, ()) = build(|| {
        let input = argument().load_vector(0, Access::Ordered);
        let kept = scratch(64);
        kept.store_vector(0, input * 2);
        let first_round = U32::from(0);
        let rounds = argument().load(LINE, Access::Ordered);
        for_range(first_round, rounds, 1, |round| {
            barrier();
            if_then(input.lt(3), || {
                let results = call(add_active, Ptr::null(), &[input + round], 1);
                let sum = results[0] + kept.load_vector(0, Access::Ordered);
                argument().write(U32::lane_index() * 4, None, 4, &[sum]);
            });
        });
    });
    for (backend, routine) in routines(&function) {
        let mut memory: Vec<u32> = (0..16).chain([2]).collect();
        let mut frame = Frame::default();
        // SAFETY: the function touches 17 words.
        let progress = unsafe { routine.run(memory.as_mut_ptr().cast(), &mut frame) };
        assert_eq!(progress, Progress::AtBarrier);
        for expected in [Progress::AtBarrier, Progress::Finished] {
            // SAFETY: the routine has just stopped at a barrier.
            let progress = unsafe { routine.resume(&mut frame) };
            assert_eq!(progress, expected);
        }
        assert_eq!(memory[..5], [8, 11, 14, 3, 4], "{backend}");
    }
}

#[test]
fn exact_reads_touch_no_other_page() {
    let mut rng = fastrand::Rng::with_seed(3);
    let mut guarded = scoria_runtime::GuardedPage::new().unwrap();
    let page = guarded.bytes_mut();
    rng.fill(page);
    for pattern in Pattern::ALL {
        for bytes in 1..=16 {
            check_exact_reads(page, pattern, bytes);
        }
    }
}

/// Line 1 has the pointer to read from and then the limit. The values follow it.
fn build_exact_read(pattern: Pattern, bytes: usize) -> Function {
    let (function, ()) = build(|| {
        let base = argument().load_ptr(LINE, Access::Ordered);
        let limit = argument().load(LINE + 8, Access::Ordered);
        let words = base.read_exactly(pattern.emit(), Some(limit), bytes as u32, Access::Ordered);
        for (index, word) in words.into_iter().enumerate() {
            argument().store_vector((2 + index) * LINE, word);
        }
    });
    function
}

/// What `build_exact_read` needs to read `range`, with offsets that count down from the limit.
fn exact_read_memory(range: &[u8], limit: u32) -> Vec<u8> {
    let mut memory = vec![0; 6 * LINE];
    for lane in 0..LANES {
        let offset = limit.wrapping_sub(1 + lane as u32);
        put(&mut memory, 4 * lane, &offset.to_le_bytes());
    }
    let address = range.as_ptr().expose_provenance();
    put(&mut memory, LINE, &address.to_le_bytes());
    put(&mut memory, LINE + 8, &limit.to_le_bytes());
    memory
}

fn check_exact_reads(page: &[u8], pattern: Pattern, bytes: usize) {
    let at_end = [0, 1, bytes, bytes + 1, 21, 64].map(|size| &page[page.len() - size..]);
    let at_start = &page[..30];
    for (backend, routine) in routines(&build_exact_read(pattern, bytes)) {
        for range in at_end.into_iter().chain([at_start]) {
            let size = range.len();
            let limit = (size + 1).saturating_sub(bytes) as u32;
            let mut memory = exact_read_memory(range, limit);
            // SAFETY: the limit keeps the reads within `range`, and there is a line for each word.
            unsafe { run(&routine, &mut memory) };
            for lane in 0..LANES {
                let offset = pattern.offset(&memory, lane);
                for byte in 0..bytes {
                    let expected = if offset < limit {
                        range[offset as usize + byte]
                    } else {
                        0
                    };
                    let got = value_byte(&memory, lane, byte);
                    assert_eq!(
                        got, expected,
                        "{backend}, byte {byte} of {bytes} at {offset} in {size}"
                    );
                }
            }
        }
    }
}
