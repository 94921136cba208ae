//! Scoria's compiler: one IR over 16 invocations, a typed way to write it, and three back ends.
//!
//! [`build`] runs a closure in which [`F32`], [`U32`], [`I32`], [`Bool`] and [`Ptr`] record
//! instructions instead of computing. The closure describes one invocation, and may branch on any
//! value. [`Function::compile`] finds the values that all invocations share, turns divergent
//! branches into lane masks, and emits a [`Routine`].
//!
//! The portable back end is `interpret`. The other two are in `x86`, which selects and encodes
//! instructions, and leaves register allocation to the target-independent `machine`.
//!
//! # Invariants
//!
//! - A function is a list of nodes. Branches go forward to labels; loops are contiguous, have one
//!   back edge at their end, and are entered only at their start. Lanes that part meet again at the
//!   earliest label that any waits for.
//! - A value is visible until a label is placed whose first branch came before the value, or until
//!   its loop ends. What is needed later travels as a label parameter.
//! - The parts of a gather follow it directly, and nothing else uses it.
//! - Pointers are uniform. Code that has a pointer for each lane visits them with
//!   [`for_each_distinct`].
//! - Every operation has one meaning, given by `eval`. All back ends produce its bits, except that
//!   the sign and payload of a NaN result are unspecified.
//!
//! [`Function::verify`] checks all but the last, and a function prints itself.

mod census;
mod emit;
mod eval;
mod frame;
mod interpret;
mod ir;
mod lang;
#[cfg_attr(
    not(target_arch = "x86_64"),
    expect(
        dead_code,
        unused_imports,
        reason = "only x86-64 has a native back end"
    )
)]
mod machine;
pub mod math;
mod passes;
mod print;
mod routine;
mod verify;
mod watch;
#[cfg(target_arch = "x86_64")]
mod x86;

pub use census::Census;
pub use frame::Frame;
pub use ir::{Function, Helper, LANES, Lanes};
pub use lang::array::Array;
pub use lang::atomic::fence;
pub use lang::control::{
    Label, Var, active_lanes, aside, barrier, choose, for_each_distinct, for_range, if_else,
    if_then, in_order_from_here, is_reachable, repair_if, repeat, while_loop,
};
pub use lang::double::F64;
pub use lang::memory::{Access, Ptr, argument, call, scratch};
pub use lang::subroutine::Subroutine;
pub use lang::transfer::{Bound, Extent};
pub use lang::values::{Bool, F32, I32, Scalar, U32};
pub use lang::{build, build_guided, evaluate, size_so_far};
pub use passes::{Inspector, Pass, Tier, assert_valid};
pub use routine::{Backend, Progress, Routine};
pub use verify::{Flaw, Form};
pub use watch::{Guidance, Habits};
