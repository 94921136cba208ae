//! Reads that touch no page but those of the bytes that they ask for.
//!
//! A plain read takes whole words, and four in place of three. That is harmless unless mapped
//! memory ends there.

use super::memory::{Access, Ptr};
use super::values::{Bool, U32};
use super::wide::U64;
use crate::ir::{NO_LIMIT, WORD_BYTES};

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
        let words = bytes.div_ceil(WORD_BYTES) as usize;
        let loaded_words = if words == 3 { 4 } else { words };
        let excess = WORD_BYTES * loaded_words as u32 - bytes;
        if excess == 0 {
            return self.read(offsets, limit, words, access);
        }
        let always = Bool::from(true);
        let in_bounds = limit.map_or(always, |limit| offsets.lt(limit));
        let offsets = in_bounds.then_word(offsets);
        let [low, high] = self.to_words();

        // A lane whose excess would spill into the next page loads the bytes before its own
        // instead.
        let in_page = (low + offsets) & (PAGE_BYTES - 1);
        let first_to_spill = PAGE_BYTES + 1 - bytes - excess;
        let steps_back = (in_page - first_to_spill).lt(excess);
        // Offsets are unsigned, so the pointer steps back and the other lanes step forward again.
        let earlier = U64 { low, high } - U64::from(u64::from(excess));
        let offsets = offsets + (!steps_back).then_word(excess);
        // Lanes that are out of bounds name the first element, so only an empty range is left to
        // refuse.
        let limit = limit.map(|limit| limit.ne(0).then_word(NO_LIMIT - 1));
        let earlier = Ptr::from_words([earlier.low, earlier.high]);
        let loaded = earlier.read(offsets, limit, loaded_words, access);

        let mut result = Vec::with_capacity(words);
        for index in 0..words {
            let moved = word_at_byte(&loaded, WORD_BYTES * index as u32 + excess);
            let word = steps_back.select(moved, loaded[index]);
            result.push(in_bounds.then_word(word));
        }
        result
    }
}

/// The four bytes of `words` from `start` on, with zeros beyond their end.
fn word_at_byte(words: &[U32], start: u32) -> U32 {
    let zero = U32::from(0);
    let word = |index: usize| words.get(index).copied().unwrap_or(zero);
    let first = (start / WORD_BYTES) as usize;
    let shift = u8::BITS * (start % WORD_BYTES);
    if shift == 0 {
        return word(first);
    }
    (word(first) >> shift) | (word(first + 1) << (u32::BITS - shift))
}
