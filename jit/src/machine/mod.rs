//! What every native back end shares: a program on virtual registers, and the steps that give it
//! real ones.
//!
//! A back end describes its machine as a [`Target`], and compiles a function in these steps:
//!
//! 1. It selects instructions, into a [`Program`].
//! 2. [`remove_dead_instructions`] drops those that nothing needs.
//! 3. [`allocate()`] chooses registers, and lists the moves that its choices call for.
//! 4. [`Cells`] finds room in the frame for the values that were spilled.
//! 5. It encodes the result, and uses [`order_moves`] wherever several moves happen at once.

mod allocate;
mod cells;
mod dead_code;
mod instruction;
mod intervals;
mod moves;
mod program;
mod target;

pub(crate) use allocate::{Allocation, Location, allocate};
pub(crate) use cells::Cells;
pub(crate) use dead_code::remove_dead_instructions;
pub(crate) use instruction::{Address, Flags, FmaOpcodes, Form, Instruction, Operand, Reg, VReg};
pub(crate) use moves::{Move, order_moves};
pub(crate) use program::{Home, Item, Program};
pub(crate) use target::{Class, Register, RegisterSet, Target};
