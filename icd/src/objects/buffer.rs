//! Buffers and their views.

use std::sync::{Arc, OnceLock};

use ash::vk;
use scoria_runtime::{AddressBook, AddressEntry, Region, SparseRange};

/// What stands in for the memory of a sparse buffer.
pub struct SparseMemory {
    /// It comes first, so that no address leads to the range once that is gone.
    pub _address: AddressEntry,
    pub range: Arc<SparseRange>,
}

pub struct Buffer {
    size: u64,
    memory: OnceLock<Region>,
    /// Of a descriptor buffer, whose end must be found from its address.
    book: Option<Arc<AddressBook>>,
    entry: OnceLock<AddressEntry>,
    pub sparse: Option<SparseMemory>,
}

#[derive(Clone, Copy, Default)]
pub struct BufferView {
    pub memory: Region,
    pub format: vk::Format,
}

impl Buffer {
    pub fn new(size: u64, book: Option<Arc<AddressBook>>, sparse: Option<SparseMemory>) -> Buffer {
        Buffer {
            size,
            memory: OnceLock::new(),
            book,
            entry: OnceLock::new(),
            sparse,
        }
    }

    pub fn size(&self) -> u64 {
        self.size
    }

    /// Only the first call has an effect.
    pub fn bind(&self, memory: Region) {
        let own = memory.slice(0, self.size as usize);
        self.memory.get_or_init(|| own);
        if let Some(book) = &self.book {
            self.entry.get_or_init(|| book.enter(own));
        }
    }

    /// As much of the range as is bound. `WHOLE_SIZE` needs no special case.
    pub fn range(&self, offset: u64, size: u64) -> Region {
        let bound = self.memory.get().unwrap_or(&Region::EMPTY);
        bound.slice(offset as usize, size as usize)
    }

    pub fn from(&self, offset: u64) -> Region {
        self.range(offset, vk::WHOLE_SIZE)
    }
}
