//! The portable back end, and the oracle for the others.
//!
//! Every value has a slot of 16 words in the frame. A uniform word fills its slot, and a pointer
//! takes the first two. A wide value has a slot for its low words, and the next for its high ones.

mod atomic;
mod memory;
mod plan;
mod wide;

use crate::eval;
use crate::frame::{FrameHeader, LINE_BYTES};
use crate::ir::{Function, Lanes, Op, Type};

const SLOT_BYTES: usize = size_of::<Lanes>();
/// The header takes the first line, and scratch memory follows it.
pub(crate) const SCRATCH_START: usize = LINE_BYTES;
/// The most operands that an operation has.
const MAX_ARGS: usize = 7;

/// An index of `Lanes` in the frame or, with `CONSTANT` set, in the constants.
#[derive(Clone, Copy)]
struct Slot(u32);

impl Slot {
    const CONSTANT: u32 = 1 << 31;
    /// Stands for an operand that an operation does not have. Any frame has it to read.
    const UNUSED: Slot = Slot(0);

    fn constant(index: usize) -> Slot {
        Slot(index as u32 | Slot::CONSTANT)
    }

    fn is_constant(self) -> bool {
        self.0 & Slot::CONSTANT != 0
    }

    fn index(self) -> usize {
        (self.0 & !Slot::CONSTANT) as usize
    }

    fn plus(self, slots: u8) -> Slot {
        Slot(self.0 + u32::from(slots))
    }
}

struct Computation {
    op: Op,
    ty: Type,
    /// The first of several, for a gather.
    result: Slot,
    args: [Slot; MAX_ARGS],
    arg_count: usize,
}

struct Assignment {
    to: Slot,
    from: Slot,
}

struct Jump {
    /// The index of a step.
    target: usize,
    condition: Option<Slot>,
    /// These run in order when the jump is taken.
    assignments: Vec<Assignment>,
}

enum Step {
    Compute(Computation),
    Jump(Jump),
    Suspend,
}

pub(crate) struct Program {
    steps: Vec<Step>,
    constants: Vec<Lanes>,
    slot_count: u32,
}

impl Program {
    pub fn new(function: &Function) -> Program {
        plan::run(function)
    }

    pub fn frame_bytes(&self) -> usize {
        self.slot_count as usize * SLOT_BYTES
    }

    /// Runs from where the frame's header says, and returns whether it stopped at a barrier.
    ///
    /// # Safety
    /// `frame` has `frame_bytes` aligned bytes and a valid header, and the function's accesses are
    /// valid.
    pub unsafe fn enter(&self, frame: *mut u8) -> bool {
        let header = frame.cast::<FrameHeader>();
        // SAFETY: the header is valid.
        let mut next = unsafe { (*header).resume };
        while let Some(step) = self.steps.get(next) {
            next += 1;
            match step {
                // SAFETY: passed on from the caller.
                Step::Compute(computation) => unsafe { self.compute(computation, frame) },
                Step::Jump(jump) => {
                    // SAFETY: passed on from the caller.
                    let is_taken = unsafe { self.try_jump(jump, frame) };
                    if is_taken {
                        next = jump.target;
                    }
                }
                Step::Suspend => {
                    // SAFETY: the header is valid.
                    unsafe { (*header).resume = next };
                    return true;
                }
            }
        }
        false
    }

    /// # Safety
    /// `frame` is as for `enter`, and the slot is one of this program's and is not written while
    /// the result is in use.
    #[inline]
    unsafe fn read(&self, slot: Slot, frame: *mut u8) -> &Lanes {
        if slot.is_constant() {
            &self.constants[slot.index()]
        } else {
            // SAFETY: `frame_bytes` covers every slot.
            unsafe { &*slot_address(slot, frame) }
        }
    }

    /// Makes the jump's assignments if it is taken, and returns whether it is.
    ///
    /// # Safety
    /// As for `enter`, and the jump is one of this program's.
    #[inline]
    unsafe fn try_jump(&self, jump: &Jump, frame: *mut u8) -> bool {
        if let Some(condition) = jump.condition {
            // SAFETY: nothing is written before the word has been read.
            let truth = unsafe { self.read(condition, frame)[0] };
            if truth == 0 {
                return false;
            }
        }
        for assignment in &jump.assignments {
            // SAFETY: both slots are this program's, and the read is over before the write.
            unsafe { *slot_address(assignment.to, frame) = *self.read(assignment.from, frame) };
        }
        true
    }

    /// # Safety
    /// As for `enter`, and the computation is one of this program's.
    #[inline]
    unsafe fn compute(&self, computation: &Computation, frame: *mut u8) {
        let Computation {
            op, ty, ref args, ..
        } = *computation;
        // SAFETY: no step reads a slot that it writes.
        let read = |slot| unsafe { self.read(slot, frame) };
        let result = slot_address(computation.result, frame);
        if matches!(op, Op::Join | Op::LowWord | Op::HighWord | Op::Double(_)) {
            let word = |arg: usize, index: u8| read(args[arg].plus(index));
            let [low, high] = wide::apply(op, computation.arg_count, word);
            // SAFETY: `frame_bytes` covers every slot, and a wide value has two.
            unsafe {
                *result = low;
                if ty == Type::Wide {
                    *result.add(1) = high;
                }
            }
        } else if ty != Type::Ptr
            && let Some(lanes) = eval::apply(op, read(args[0]), read(args[1]), read(args[2]))
        {
            // SAFETY: `frame_bytes` covers every slot.
            unsafe { *result = lanes };
        } else {
            let args = &args.map(read)[..computation.arg_count];
            // SAFETY: the plan has a slot for each result, and the caller vouches for the accesses.
            unsafe { memory::apply(op, ty, args, result, frame) };
        }
    }
}

/// Where a slot that is not a constant lies.
#[inline]
fn slot_address(slot: Slot, frame: *mut u8) -> *mut Lanes {
    frame.cast::<Lanes>().wrapping_add(slot.index())
}
