//! Atomic operations, from several threads at once.

use std::sync::atomic::{AtomicU32, AtomicU64};

use scoria_jit::math::U64;
use scoria_jit::{Access, Frame, Label, U32, argument, build, for_range, repeat};

use crate::harness::routines;

const THREADS: u64 = 3;
const ROUNDS: u32 = 20_000;
/// Adding it carries from one word into the other.
const STEP: u64 = 0x1_9000_0001;

fn count_four_ways() {
    let counter = |index: u32| argument().offset(8 * index);
    for_range(U32::from(0), U32::from(ROUNDS), 1, |_| {
        counter(0).fetch_add(U32::from(3));
        counter(1).fetch_add_wide(U64::from(STEP));
        let done = Label::ahead();
        repeat(|| {
            let old = counter(2).fetch_add(U32::from(0));
            done.jump_if(counter(2).compare_exchange(old, old + 5).eq(old));
        });
        done.place();
        let done = Label::ahead();
        repeat(|| {
            let [low, high] = [0, 4].map(|at| counter(3).load(at, Access::Ordered));
            let old = U64 { low, high };
            done.jump_if(
                counter(3)
                    .compare_exchange_wide(old, old + U64::from(STEP))
                    .eq(old),
            );
        });
        done.place();
    });
}

#[test]
fn no_update_is_lost() {
    let (function, ()) = build(count_four_ways);
    for (name, routine) in routines(&function) {
        let counters = [const { AtomicU64::new(0) }; 4];
        std::thread::scope(|scope| {
            for _ in 0..THREADS {
                // SAFETY: the routine changes only the counters, and only atomically.
                scope.spawn(|| unsafe {
                    routine.run(counters.as_ptr().cast(), &mut Frame::default())
                });
            }
        });
        let expected = [3, STEP, 5, STEP].map(|step| step * THREADS * u64::from(ROUNDS));
        assert_eq!(counters.map(AtomicU64::into_inner), expected, "{name}");
    }
}

/// The word is compared in a general register and added to in a vector.
#[test]
fn a_word_that_other_threads_change_is_read_once() {
    const ADDITIONS: u32 = 300_000;
    let (function, ()) = build(|| {
        for_range(U32::from(0), U32::from(ADDITIONS), 1, |_| {
            let done = Label::ahead();
            repeat(|| {
                let old = argument().load(0, Access::Ordered);
                let new = (old.as_float() + 1.0).bits();
                done.jump_if(argument().compare_exchange(old, new).eq(old));
            });
            done.place();
        });
    });
    for (name, routine) in routines(&function) {
        let sum = AtomicU32::new(0);
        std::thread::scope(|scope| {
            for _ in 0..THREADS {
                // SAFETY: the routine changes only the sum, and only atomically.
                scope.spawn(|| unsafe { routine.run(sum.as_ptr().cast(), &mut Frame::default()) });
            }
        });
        let expected = (THREADS * u64::from(ADDITIONS)) as f32;
        assert_eq!(f32::from_bits(sum.into_inner()), expected, "{name}");
    }
}
