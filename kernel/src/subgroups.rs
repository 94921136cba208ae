//! Runs the subgroups of one workgroup on one thread, taking them from barrier to barrier in turn.

use scoria_jit::{Frame, Progress, Routine};

/// The most that can run together.
pub const MAX_SUBGROUPS: usize = 64;

/// Runs one subgroup for each of the arguments to its next barrier, again and again until all have
/// finished. There must be a frame for each.
///
/// # Safety
/// The routine must be safe to run on each of the arguments, and may only read them.
pub unsafe fn run_together<A>(routine: &Routine, frames: &mut [Frame], arguments: &[A]) {
    assert!(arguments.len() <= MAX_SUBGROUPS);
    // SAFETY: passed on from the caller.
    routine.metered(|| unsafe { take_turns(routine, frames, arguments) });
}

/// # Safety
/// As for `run_together`.
unsafe fn take_turns<A>(routine: &Routine, frames: &mut [Frame], arguments: &[A]) {
    let frames = &mut frames[..arguments.len()];
    let mut is_waiting = [false; MAX_SUBGROUPS];
    let mut waiting = 0;
    for (index, frame) in frames.iter_mut().enumerate() {
        let argument = std::ptr::from_ref(&arguments[index]);
        // SAFETY: passed on from the caller.
        let progress = unsafe { routine.start(argument.cast(), frame) };
        if progress == Progress::AtBarrier {
            is_waiting[index] = true;
            waiting += 1;
        }
    }
    while waiting > 0 {
        for (frame, is_waiting) in frames.iter_mut().zip(&mut is_waiting) {
            if !*is_waiting {
                continue;
            }
            // SAFETY: the routine stopped at a barrier in this frame.
            let progress = unsafe { routine.resume(frame) };
            if progress == Progress::Finished {
                *is_waiting = false;
                waiting -= 1;
            }
        }
    }
}
