//! Drops the instructions whose results nobody wants.
//!
//! Selection counts on this: it makes each uniform value in both a general and a vector register.

use super::instruction::Flags;
use super::program::{Item, Program};
use super::target::Target;

pub(crate) fn remove_dead_instructions<T: Target>(program: &mut Program<T>) {
    let mut needed = find_needed(program).into_iter();
    program.items.retain(|_| needed.next() == Some(true));
}

/// Walks backwards, so that every use is seen before its definition.
fn find_needed<T: Target>(program: &Program<T>) -> Vec<bool> {
    let mut needed = vec![false; program.items.len()];
    let mut used = vec![false; program.vreg_count()];
    let mut flags_wanted = false;
    for (position, item) in program.items.iter().enumerate().rev() {
        match item {
            Item::Instruction(instruction) => {
                let is_needed = match (instruction.flags, instruction.result) {
                    _ if instruction.is_atomic => true,
                    (Flags::Sets, _) => flags_wanted,
                    (_, Some(result)) => used[result.vreg.index()],
                    (_, None) => true,
                };
                if !is_needed {
                    continue;
                }
                match instruction.flags {
                    Flags::Sets => flags_wanted = false,
                    Flags::Reads => flags_wanted = true,
                    Flags::Ignores => {}
                }
            }
            Item::Branch { condition, .. } => flags_wanted |= condition.is_some(),
            _ => {}
        }
        needed[position] = true;
        item.for_each_use(|vreg| used[vreg.index()] = true);
    }
    needed
}
