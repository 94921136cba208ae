//! Loads, stores, calls and barriers.

use scoria_jit::{
    Access, Frame, LANES, Lanes, Progress, Ptr, U32, argument, barrier, build, call,
    for_each_distinct, for_range, if_then, scratch,
};

use crate::harness::{LINE, routines, run};

const DATA: usize = 8 * LINE;
const SIZE: usize = 512;
const SLACK: usize = 16;

fn word_at(memory: &[u8], at: usize) -> u32 {
    u32::from_le_bytes(memory[at..at + 4].try_into().unwrap())
}

type Pattern = (fn() -> U32, fn(&[u8], usize) -> u32);

/// Ways to form offsets from the first line of memory, which take different paths through the compiler.
const PATTERNS: [Pattern; 4] = [
    (
        || argument().load_vector(0, Access::Ordered),
        |memory, lane| word_at(memory, 4 * lane),
    ),
    (
        || argument().load(0, Access::Ordered),
        |memory, _| word_at(memory, 0),
    ),
    (
        || argument().load(0, Access::Ordered) + U32::lane_index() * 4,
        |memory, lane| word_at(memory, 0).wrapping_add(4 * lane as u32),
    ),
    (|| U32::lane_index() * 16, |_, lane| 16 * lane as u32),
];

/// Offsets in the first line, scattered or consecutive and partly out of bounds, and noise after it.
fn random_memory(rng: &mut fastrand::Rng) -> Vec<u8> {
    let mut memory: Vec<u8> = (0..DATA + SIZE + SLACK).map(|_| rng.u8(..)).collect();
    let start = rng.i32(-20..SIZE as i32 / 4 + 20) * 4;
    let step = [4, 16, 48][rng.usize(..3)];
    for lane in 0..LANES {
        memory[4 * lane..][..4].copy_from_slice(&(start + step * lane as i32).to_le_bytes());
    }
    memory
}

#[test]
fn reads_out_of_bounds_give_zero() {
    let mut rng = fastrand::Rng::with_seed(1);
    for ((generate, offset_of), words) in PATTERNS
        .into_iter()
        .flat_map(|pattern| (1..=4).map(move |words| (pattern, words)))
    {
        let limit = (SIZE - 4 * words + 1) as u32;
        let (function, ()) = build(|| {
            let values = argument().offset(DATA as u32).read(
                generate(),
                Some(U32::from(limit)),
                words,
                Access::Ordered,
            );
            for (word, value) in values.into_iter().enumerate() {
                argument().store_vector((1 + word) * LINE, value);
            }
        });
        for (backend, routine) in routines(&function) {
            for _ in 0..100 {
                let mut memory = random_memory(&mut rng);
                run(&routine, &mut memory);
                for (lane, word) in
                    (0..LANES).flat_map(|lane| (0..words).map(move |word| (lane, word)))
                {
                    let offset = offset_of(&memory, lane);
                    let expected = if offset < limit {
                        word_at(&memory, DATA + offset as usize + 4 * word)
                    } else {
                        0
                    };
                    assert_eq!(
                        word_at(&memory, (1 + word) * LINE + 4 * lane),
                        expected,
                        "{backend}, {words} words"
                    );
                }
            }
        }
    }
}

#[test]
fn writes_touch_only_active_lanes_in_bounds() {
    let mut rng = fastrand::Rng::with_seed(2);
    for ((generate, offset_of), bytes) in PATTERNS
        .into_iter()
        .flat_map(|pattern| [1, 2, 4, 8, 12, 16].map(|bytes| (pattern, bytes)))
    {
        let limit = SIZE as u32 - bytes + 1;
        let (function, ()) = build(|| {
            let words: Vec<U32> = (0..bytes.div_ceil(4) as usize)
                .map(|word| argument().load_vector((2 + word) * LINE, Access::Ordered))
                .collect();
            if_then(argument().load(LINE, Access::Ordered).to_mask(), || {
                argument().offset(DATA as u32).write(
                    generate(),
                    Some(U32::from(limit)),
                    bytes,
                    &words,
                );
            });
        });
        for (backend, routine) in routines(&function) {
            for _ in 0..100 {
                let mut memory = random_memory(&mut rng);
                let mask = [0, 0xffff, rng.u16(..)][rng.usize(..3)];
                memory[LINE..][..2].copy_from_slice(&mask.to_le_bytes());
                let before = memory.clone();
                run(&routine, &mut memory);
                // Where lanes collide, any of them may win.
                let mut allowed: Vec<Vec<u8>> = vec![Vec::new(); memory.len()];
                for lane in (0..LANES)
                    .filter(|&lane| mask >> lane & 1 == 1 && offset_of(&before, lane) < limit)
                {
                    for byte in 0..bytes as usize {
                        let value = before[(2 + byte / 4) * LINE + 4 * lane + byte % 4];
                        allowed[DATA + offset_of(&before, lane) as usize + byte].push(value);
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
        run(&routine, &mut memory);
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
        let second = Ptr::from_words([low + argument().load(2 * LINE, Access::Ordered), high])
            .load(0, Access::Ordered);
        argument().store_vector(0, value + second);
    });
    let targets = [100_u32, 20, 3];
    for (backend, routine) in routines(&function) {
        let mut memory: Vec<u64> = (0..LANES)
            .map(|lane| (&raw const targets[lane % 3]).expose_provenance() as u64)
            .chain([0])
            .collect();
        run(&routine, &mut memory);
        for lane in 0..LANES {
            assert_eq!(
                (memory[lane / 2] >> (32 * (lane % 2))) as u32,
                targets[lane % 3] + 20,
                "{backend}"
            );
        }
    }
}

#[test]
fn values_survive_calls_and_barriers() {
    unsafe extern "C" fn add_active(_: *const u8, lanes: *mut Lanes, active: u32) {
        // SAFETY: the call passes one operand.
        unsafe { *lanes = (*lanes).map(|word| word + active) };
    }
    let (function, ()) = build(|| {
        let input = argument().load_vector(0, Access::Ordered);
        let kept = scratch(64);
        kept.store_vector(0, input * 2);
        for_range(
            U32::from(0),
            argument().load(LINE, Access::Ordered),
            1,
            |round| {
                barrier();
                if_then(input.lt(3), || {
                    let sum = call(add_active, Ptr::null(), &[input + round], 1)[0]
                        + kept.load_vector(0, Access::Ordered);
                    argument().write(U32::lane_index() * 4, None, 4, &[sum]);
                });
            },
        );
    });
    for (backend, routine) in routines(&function) {
        let mut memory: Vec<u32> = (0..16).chain([2]).collect();
        let mut frame = Frame::default();
        // SAFETY: the function touches 17 words.
        let progress = unsafe {
            [
                routine.run(memory.as_mut_ptr().cast(), &mut frame),
                routine.resume(&mut frame),
                routine.resume(&mut frame),
            ]
        };
        assert_eq!(
            progress,
            [Progress::AtBarrier, Progress::AtBarrier, Progress::Finished]
        );
        assert_eq!(memory[..5], [8, 11, 14, 3, 4], "{backend}");
    }
}

#[test]
fn exact_reads_touch_no_other_page() {
    let mut rng = fastrand::Rng::with_seed(3);
    let mut guarded = scoria_runtime::GuardedPage::new().unwrap();
    let page = guarded.bytes_mut();
    rng.fill(page);
    for ((generate, offset_of), bytes) in PATTERNS
        .into_iter()
        .flat_map(|pattern| (1..=16).map(move |n| (pattern, n)))
    {
        let (function, ()) = build(|| {
            let base = argument().load_ptr(LINE, Access::Ordered);
            let limit = argument().load(LINE + 8, Access::Ordered);
            let words = base.read_exactly(generate(), Some(limit), bytes as u32, Access::Ordered);
            for (index, word) in words.into_iter().enumerate() {
                argument().store_vector((2 + index) * LINE, word);
            }
        });
        let ends = [0, 1, bytes, bytes + 1, 21, 64].map(|size| &page[page.len() - size..]);
        for (backend, routine) in routines(&function) {
            for range in ends.into_iter().chain([&page[..30]]) {
                let limit = (range.len() + 1).saturating_sub(bytes) as u32;
                let mut memory = vec![0; 6 * LINE];
                for lane in 0..LANES {
                    let offset = limit.wrapping_sub(1 + lane as u32);
                    memory[4 * lane..][..4].copy_from_slice(&offset.to_le_bytes());
                }
                memory[LINE..][..8]
                    .copy_from_slice(&range.as_ptr().expose_provenance().to_le_bytes());
                memory[LINE + 8..][..4].copy_from_slice(&limit.to_le_bytes());
                run(&routine, &mut memory);
                for (lane, byte) in
                    (0..LANES).flat_map(|lane| (0..bytes).map(move |byte| (lane, byte)))
                {
                    let offset = offset_of(&memory, lane);
                    let expected = if offset < limit {
                        range[offset as usize + byte]
                    } else {
                        0
                    };
                    let got = memory[(2 + byte / 4) * LINE + 4 * lane + byte % 4];
                    assert_eq!(
                        got,
                        expected,
                        "{backend}, byte {byte} of {bytes} at {offset} in {}",
                        range.len()
                    );
                }
            }
        }
    }
}
