//! Refuses recursion, and call trees that inlining would blow up, before any of that work is done.

use rustc_hash::FxHashMap;
use spirv::Op;

use super::{Id, Module};
use crate::error::{Error, MAX_INLINED_INSTRUCTIONS, Result, malformed};
use crate::nesting::at_depth;

pub(super) fn check(module: &Module) -> Result<()> {
    inlined_size(module, module.entry, 0, &mut FxHashMap::default())?;
    Ok(())
}

/// `sizes` has `None` for the functions that are being measured.
fn inlined_size(
    module: &Module,
    id: Id,
    depth: u32,
    sizes: &mut FxHashMap<Id, Option<usize>>,
) -> Result<usize> {
    if let Some(known) = sizes.get(&id) {
        return known.ok_or_else(|| malformed!("function %{id} calls itself"));
    }
    let function = module.function(id)?;
    let mut instructions = module.instructions_at(function.body.start);
    let mut size = 0;
    sizes.insert(id, None);
    while instructions.position < function.body.end {
        let instruction = instructions.expect()?;
        size += 1;
        if instruction.op == Op::FunctionCall {
            size += at_depth(depth, || {
                let callee = instruction.word(2)?;
                inlined_size(module, callee, depth + 1, sizes)
            })?;
        }
        if size > MAX_INLINED_INSTRUCTIONS {
            return Err(Error::TooLarge(
                "a shader's instructions after inlining",
                MAX_INLINED_INSTRUCTIONS,
            ));
        }
    }
    sizes.insert(id, Some(size));
    Ok(size)
}
