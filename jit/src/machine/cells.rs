//! Gives each spilled value a cell in the frame, shared with values whose lifetimes do not overlap
//! its own.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::allocate::Spill;
use super::instruction::VReg;
use super::program::Program;
use super::target::{Class, Target};

pub(crate) struct Cells {
    /// By virtual register.
    offsets: Vec<Option<i32>>,
    is_stored_when_defined: Vec<bool>,
    end: i32,
}

/// Ordered by when it is free again.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct TakenCell {
    last_use: u32,
    offset: i32,
}

impl Cells {
    /// Lays the cells out from the frame offset `start`, which must be aligned for the largest.
    pub fn new<T: Target>(program: &Program<T>, spills: &[Spill], start: i32) -> Cells {
        let mut has_cell = vec![false; program.vreg_count()];
        let mut is_stored_when_defined = has_cell.clone();
        for spill in spills {
            has_cell[spill.vreg.index()] = true;
            is_stored_when_defined[spill.vreg.index()] = spill.is_stored_when_defined;
        }
        let inherits = |spill: &Spill| spill.heir_to.is_some_and(|param| has_cell[param.index()]);
        let (heirs, mut spills): (Vec<Spill>, Vec<Spill>) =
            spills.iter().partition(|spill| inherits(spill));
        spills.sort_unstable_by_key(|spill| spill.first);

        // With the largest first, every cell is aligned.
        let mut sizes = Class::ALL.map(|class| program.target.spill_bytes(class));
        sizes.sort_unstable_by_key(|&size| Reverse(size));

        let mut cells = Cells {
            offsets: vec![None; program.vreg_count()],
            is_stored_when_defined,
            end: start,
        };
        let size_of_cell = |spill: &Spill| program.target.spill_bytes(program.class(spill.vreg));
        for equal_sizes in sizes.chunk_by(|a, b| a == b) {
            let size = equal_sizes[0];
            let of_this_size = spills.iter().filter(|spill| size_of_cell(spill) == size);
            cells.assign(of_this_size, size);
        }
        for heir in heirs {
            cells.offsets[heir.vreg.index()] = heir.heir_to.and_then(|param| cells.offset(param));
        }
        cells
    }

    /// Takes spills in the order in which they begin.
    fn assign<'a>(&mut self, spills: impl Iterator<Item = &'a Spill>, size: u32) {
        let mut taken: BinaryHeap<Reverse<TakenCell>> = BinaryHeap::new();
        for spill in spills {
            let offset = match taken.peek() {
                Some(&Reverse(earliest)) if earliest.last_use < spill.first => {
                    taken.pop();
                    earliest.offset
                }
                _ => self.add_cell(size),
            };
            taken.push(Reverse(TakenCell {
                last_use: spill.last,
                offset,
            }));
            self.offsets[spill.vreg.index()] = Some(offset);
        }
    }

    fn add_cell(&mut self, size: u32) -> i32 {
        let offset = self.end;
        self.end += size as i32;
        offset
    }

    /// The frame offset of the value's cell, if it is ever spilled.
    pub fn offset(&self, vreg: VReg) -> Option<i32> {
        self.offsets[vreg.index()]
    }

    /// Where the value must be stored as soon as it is defined, if it must.
    pub fn offset_at_definition(&self, vreg: VReg) -> Option<i32> {
        self.offset(vreg)
            .filter(|_| self.is_stored_when_defined[vreg.index()])
    }

    /// The cells come last in the frame.
    pub fn frame_bytes(&self) -> usize {
        self.end as usize
    }
}
