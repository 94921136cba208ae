//! Keeps the two forms of a loaded word from reading memory twice.
//!
//! Another thread may write between the reads. The forms would then differ, and an atomic update or
//! a bounds check would be made for a value other than the one that is used.

use rustc_hash::FxHashMap;

use super::append::{plain, reg};
use super::{Selector, opcodes};
use crate::machine::VReg;
use crate::x86::target::{Instruction, Item, Width};

/// For the general form of each word that may change, its vector form, which is loaded just before.
pub(super) type Twins = FxHashMap<VReg, VReg>;

impl Selector<'_> {
    /// Where both forms have outlived the removal of dead code, makes one a copy of the other.
    pub(super) fn read_twins_once(&mut self) {
        let code = self.pick(opcodes::FIRST_WORD);
        let mut previous = None;
        for item in &mut self.program.items {
            let Item::Instruction(instruction) = item else {
                continue;
            };
            let result = instruction.result.map(|result| result.vreg);
            if let Some(vector) = previous
                && result.and_then(|general| self.twins.get(&general)) == Some(&vector)
            {
                *instruction = Instruction {
                    result: instruction.result,
                    ..plain(code, &[reg(vector, Width::Xmm)])
                };
            }
            previous = result;
        }
    }
}
