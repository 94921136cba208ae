//! Any bytes are either refused as SPIR-V, or compile on every back end.
#![no_main]

#[path = "../../shader/tests/findings/exercise.rs"]
mod exercise;
#[path = "../../shader/tests/generated/host.rs"]
mod host;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| drop(exercise::compile(bytes)));
