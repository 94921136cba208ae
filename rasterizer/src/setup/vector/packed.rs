//! The packed words that the routines leave. Each holds `u32`s in Rust, and [`U32`]s in generated code.

use std::ops::BitAnd;

use scoria_jit::{Bool, U32};

/// Routines move four words of a lane at a time.
pub(super) const ROW_WORDS: usize = 4;
pub(super) const WORD_BYTES: u32 = 4;
pub(super) const ROW_BYTES: u32 = ROW_WORDS as u32 * WORD_BYTES;

/// A primitive that culling has kept. It is one row.
#[derive(Clone, Copy, Default)]
#[repr(C)]
pub(super) struct Survivor<Word = u32> {
    /// Byte offsets of vertices' records. The first has room for `LEFT_TO_SCALAR_PATH`.
    marked_corners: [Word; 3],
    pub id: Word,
}

const LEFT_TO_SCALAR_PATH: u32 = 1;

impl<Word: Copy + BitAnd<u32, Output = Word>> Survivor<Word> {
    pub fn corners(self) -> [Word; 3] {
        let [first, second, third] = self.marked_corners;
        [first & !LEFT_TO_SCALAR_PATH, second, third]
    }
}

impl Survivor {
    pub fn point(corner: u32, id: u32) -> Self {
        Survivor {
            marked_corners: [corner; 3],
            id,
        }
    }
}

impl Survivor<U32> {
    pub fn new([first, second, third]: [U32; 3], id: U32, is_unfinished: Bool) -> Self {
        let mark = is_unfinished.then_word(LEFT_TO_SCALAR_PATH);
        Survivor {
            marked_corners: [first | mark, second, third],
            id,
        }
    }

    pub fn from_row(row: &[U32]) -> Self {
        Survivor {
            marked_corners: [row[0], row[1], row[2]],
            id: row[3],
        }
    }

    pub fn to_row(self) -> [U32; ROW_WORDS] {
        let [first, second, third] = self.marked_corners;
        [first, second, third, self.id]
    }

    /// Whether it is left to the scalar path.
    pub fn is_unfinished(self) -> Bool {
        (self.marked_corners[0] & LEFT_TO_SCALAR_PATH).ne(0)
    }
}

/// The tiles of a record, which are at most two by two. The low bytes are the column and the row of the first.
#[derive(Clone, Copy, Default)]
#[repr(transparent)]
pub(super) struct Placement<Word = u32>(pub Word);

const INDEX_BITS: u32 = 8;
const INDEX_MASK: u32 = (1 << INDEX_BITS) - 1;
// In this order, one comparison tells each case from those after it.
const SPANS_COLUMNS: u32 = 1 << 16;
const SPANS_ROWS: u32 = 1 << 17;
const UNFINISHED: u32 = 1 << 18;
const EMPTY: u32 = 1 << 19;

impl Placement {
    pub fn is_empty(self) -> bool {
        self.0 & EMPTY != 0
    }

    pub fn is_in_one_tile(self) -> bool {
        self.0 < SPANS_COLUMNS
    }

    /// Whether it is neither empty nor left to the scalar path.
    pub fn has_tiles(self) -> bool {
        self.0 < UNFINISHED
    }

    pub fn first_tile(self) -> [u32; 2] {
        [self.0 & INDEX_MASK, (self.0 >> INDEX_BITS) & INDEX_MASK]
    }

    pub fn last_tile(self) -> [u32; 2] {
        let [column, row] = self.first_tile();
        [
            column + u32::from(self.0 & SPANS_COLUMNS != 0),
            row + u32::from(self.0 & SPANS_ROWS != 0),
        ]
    }
}

impl Placement<U32> {
    pub fn of_tiles(first: [U32; 2], last: [U32; 2]) -> Self {
        let [column, row] = first;
        let spans =
            column.ne(last[0]).then_word(SPANS_COLUMNS) | row.ne(last[1]).then_word(SPANS_ROWS);
        Placement(column | (row << INDEX_BITS) | spans)
    }

    /// Stands for a primitive that is left to the scalar path.
    pub fn unfinished() -> Self {
        Placement(U32::from(UNFINISHED))
    }

    pub fn empty_where(self, condition: Bool) -> Self {
        self.replaced_where(condition, Placement(U32::from(EMPTY)))
    }

    pub fn replaced_where(self, condition: Bool, other: Self) -> Self {
        Placement(condition.select(other.0, self.0))
    }
}
