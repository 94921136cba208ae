//! Buffers.

use std::sync::OnceLock;

use ash::vk;
use scoria_runtime::Region;

pub struct Buffer {
    size: u64,
    memory: OnceLock<Region>,
}

impl Buffer {
    pub fn new(size: u64) -> Buffer {
        Buffer {
            size,
            memory: OnceLock::new(),
        }
    }

    pub fn size(&self) -> u64 {
        self.size
    }

    /// Only the first call has an effect.
    pub fn bind(&self, memory: Region) {
        let own = memory.slice(0, self.size as usize);
        self.memory.get_or_init(|| own);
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
