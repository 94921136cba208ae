//! Finds the atomic instructions whose results nothing reads, which then need not be kept lane by lane.

use rustc_hash::{FxHashMap, FxHashSet};
use spirv::Op;

use super::{Id, Module};
use crate::error::Result;

/// A literal that looks like a result's ID counts as a use, which only costs time.
pub(super) fn unused_of_atomics(module: &Module) -> Result<FxHashSet<Id>> {
    let integer_atomics = Op::AtomicExchange..=Op::AtomicXor;
    let mut unused = FxHashSet::default();
    for function in module.functions.values() {
        let mut mentions: FxHashMap<Id, usize> = FxHashMap::default();
        let mut instructions = module.instructions_at(function.body.start);
        while instructions.position < function.body.end {
            let instruction = instructions.expect()?;
            if integer_atomics.contains(&instruction.op) || instruction.op == Op::AtomicFAddEXT {
                mentions.insert(instruction.result()?, 0);
            }
        }
        if mentions.is_empty() {
            continue;
        }
        for word in &module.code[function.body.clone()] {
            if let Some(count) = mentions.get_mut(word) {
                *count += 1;
            }
        }
        mentions.retain(|_, count| *count == 1);
        unused.extend(mentions.keys());
    }
    Ok(unused)
}
