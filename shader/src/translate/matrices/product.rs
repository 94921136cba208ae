//! Multiplies matrices a few columns at a time, so that the sums stay in registers. The left factor's
//! columns are vectors, and the right factor's components are read from memory one by one.

use scoria_jit::{Access, Lanes, Ptr, U32, scratch};

use crate::alu::Words;
use crate::module::types::MATRIX_SIDE;

/// Enough sums to hide the latency of each, and few enough for the registers of AVX2.
const COLUMNS_PER_BLOCK: usize = 4;

const COLUMN_BYTES: usize = size_of::<Lanes>();

/// A matrix in the routine's frame.
#[derive(Clone, Copy)]
pub(super) struct Table {
    start: Ptr,
    column_count: usize,
}

impl Table {
    pub fn new() -> Table {
        Table {
            start: scratch(MATRIX_SIDE * COLUMN_BYTES as u32),
            column_count: 0,
        }
    }

    pub fn of(columns: impl Iterator<Item = U32>) -> Table {
        let mut table = Table::new();
        for column in columns {
            table.push(column);
        }
        table
    }

    pub fn push(&mut self, column: U32) {
        assert!(self.column_count < MATRIX_SIDE as usize);
        self.start
            .store_vector(self.column_count * COLUMN_BYTES, column);
        self.column_count += 1;
    }

    pub fn columns(&self) -> Words {
        let column = |index: usize| {
            self.start
                .load_vector(index * COLUMN_BYTES, Access::Ordered)
        };
        (0..self.column_count).map(column).collect()
    }

    fn component(&self, row: usize, column: usize) -> U32 {
        let at = column * COLUMN_BYTES + row * size_of::<u32>();
        self.start.load(at, Access::Ordered)
    }
}

/// `step` adds one column of the left factor, times one component of the right, to a sum.
fn accumulate(
    left: &[U32],
    right: Table,
    addend: &[U32],
    step: impl Fn(U32, U32, U32) -> U32,
) -> Words {
    let rows_per_step = MATRIX_SIDE as usize / left.len();
    let mut sums = Words::from(addend);
    for (block, block_sums) in sums.chunks_mut(COLUMNS_PER_BLOCK).enumerate() {
        for (index, &factor) in left.iter().enumerate() {
            for (column, sum) in (block * COLUMNS_PER_BLOCK..).zip(block_sums.iter_mut()) {
                let component = right.component(index * rows_per_step, column);
                *sum = step(factor, component, *sum);
            }
        }
    }
    sums
}

/// Halves are summed as singles.
pub(super) fn of_floats(left: &[U32], right: Table, addend: &[U32]) -> Words {
    accumulate(left, right, addend, |factor, component, sum| {
        let factor = factor.as_float();
        factor.mul_add(component.as_float(), sum.as_float()).bits()
    })
}

/// Takes two steps at once, on words that hold two factors each.
pub(super) fn of_bytes(
    left: &[U32],
    right: &[U32],
    [left_is_signed, right_is_signed]: [bool; 2],
    addend: &[U32],
) -> Words {
    let left: Words = left
        .chunks(2)
        .map(|columns| pair(columns[0], columns[1], left_is_signed))
        .collect();
    let with_next_row = |&column: &U32| {
        let next = column.quad_swizzle([1, 1, 3, 3]);
        pair(column, next, right_is_signed)
    };
    let right = Table::of(right.iter().map(with_next_row));
    accumulate(&left, right, addend, |factors, components, sum| {
        sum + factors.dot_16(components)
    })
}

/// Two bytes, each extended to 16 bits.
fn pair(low: U32, high: U32, is_signed: bool) -> U32 {
    let both = low | (high << 16);
    if is_signed {
        (both << 8).high_bytes_signed()
    } else {
        both
    }
}
