//! Runs generated code on every back end that this CPU has, against plain Rust.

mod arrays;
mod atomics;
mod control_flow;
mod harness;
mod math;
mod memory;
mod narrow;
mod operations;
mod program;
mod transfers;
mod wide;
