//! Runs generated code on every back end that this CPU has, against plain Rust.

mod control_flow;
mod harness;
mod math;
mod memory;
mod operations;
mod program;
