//! Reads that touch no page but those of the bytes that they ask for.
//!
//! A plain read takes whole words, and four in place of three. That is harmless unless mapped memory ends there.

use super::memory::{Access, Ptr};
use super::values::U32;
use crate::math::U64;

/// Every page size is a multiple of this.
const PAGE_BYTES: u32 = 4096;

impl Ptr {
    /// Like `read`, for up to 16 `bytes`. What the last word holds beyond them is unspecified.
    pub fn read_exactly(
        self,
        offsets: U32,
        limit: Option<U32>,
        bytes: u32,
        access: Access,
    ) -> Vec<U32> {
        let words = bytes.div_ceil(4) as usize;
        let loaded_words = if words == 3 { 4 } else { words };
        let excess = 4 * loaded_words as u32 - bytes;
        if excess == 0 {
            return self.read(offsets, limit, words, access);
        }
        let in_bounds = limit.map_or(true.into(), |limit| offsets.lt(limit));
        let offsets = in_bounds.then_word(offsets);
        let [low, high] = self.to_words();

        // A lane whose excess would spill into the next page loads the bytes before its own instead.
        let in_page = (low + offsets) & (PAGE_BYTES - 1);
        let steps_back = (in_page - (PAGE_BYTES + 1 - bytes - excess)).lt(excess);
        let earlier = U64 { low, high } - U64::from(u64::from(excess));
        let offsets = offsets + (!steps_back).then_word(excess);
        // Lanes that are out of bounds now name the first element, so only an empty range is left to refuse.
        let limit = limit.map(|limit| limit.ne(0).then_word(u32::MAX - 1));
        let loaded =
            Ptr::from_words([earlier.low, earlier.high]).read(offsets, limit, loaded_words, access);

        let word_at = |index: usize| loaded.get(index).copied().unwrap_or(U32::from(0));
        let shift = 8 * (excess % 4);
        let word = |index: usize| {
            let first = index + excess as usize / 4;
            let moved = match shift {
                0 => word_at(first),
                _ => word_at(first) >> shift | word_at(first + 1) << (32 - shift),
            };
            in_bounds.then_word(steps_back.select(moved, loaded[index]))
        };
        (0..words).map(word).collect()
    }
}
