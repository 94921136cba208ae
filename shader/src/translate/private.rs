//! Pointers into an invocation's own arrays. An index that is out of range reads the last element
//! and writes none.

use scoria_jit::{Array, Bool, U32};

use super::Translator;
use crate::alu::Words;
use crate::error::{Result, malformed};
use crate::module::Id;

#[derive(Clone, Copy)]
pub(super) struct Private {
    pub array: Array,
    pub first_word: U32,
    /// The lanes in which every index so far was in range.
    pub is_in_range: Bool,
}

impl Private {
    pub fn whole(array: Array) -> Private {
        Private {
            array,
            first_word: U32::from(0),
            is_in_range: Bool::from(true),
        }
    }

    pub fn load(&self, size: usize) -> Words {
        let word = |index: u32| self.array.get(self.first_word + index);
        (0..size as u32).map(word).collect()
    }

    pub fn store(&self, words: &[U32]) {
        for (index, &word) in (0_u32..).zip(words) {
            self.array
                .set(self.first_word + index, word, self.is_in_range);
        }
    }
}

impl Translator<'_> {
    pub(super) fn private_member(
        &self,
        composite: Id,
        whole: Private,
        index: U32,
    ) -> Result<Private> {
        let Some(elements) = self.module.ty(composite)?.elements() else {
            let Some(index) = index.as_constant() else {
                return Err(malformed!("a struct is indexed with a variable"));
            };
            let first_word = whole.first_word + self.module.member(composite, index)?.first_word;
            return Ok(Private {
                first_word,
                ..whole
            });
        };
        let count = elements.count.unwrap_or(0);
        let stride = self.module.ty(elements.ty)?.words;
        Ok(Private {
            array: whole.array,
            first_word: whole.first_word + index.min(count.saturating_sub(1)) * stride,
            is_in_range: whole.is_in_range & index.lt(count),
        })
    }
}
