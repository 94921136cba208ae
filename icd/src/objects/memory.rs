//! Device memory, which is ordinary memory that is always mapped and coherent, and the heap that it counts against.

use std::io;
use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use ash::prelude::VkResult;
use ash::vk;
use scoria_runtime::{
    AddressBook, AddressEntry, Allocation, FilePages, Mutex, PageFile, Region, SharedMemory,
    SmallAllocation, SmallPages,
};

use crate::offer::limits::MAX_RESOURCE_BYTES;

/// The second of the two types can be bound to sparse resources, and so cannot have huge pages.
pub const MEMORY_TYPES: u32 = 2;
pub const BINDABLE_TYPE: u32 = 1;

pub struct Heap {
    pub size: u64,
    used: AtomicU64,
    small_pages: Arc<SmallPages>,
    /// Made for the first bindable memory.
    page_file: Mutex<Option<Arc<PageFile>>>,
}

/// Bytes that count against a heap.
pub struct Charge {
    heap: Arc<Heap>,
    bytes: u64,
}

impl Heap {
    pub fn new(size: u64) -> Heap {
        Heap {
            size,
            used: AtomicU64::new(0),
            small_pages: Arc::default(),
            page_file: Mutex::default(),
        }
    }

    pub fn private_pages(&self, bytes: usize) -> Option<Backing> {
        let small = self.small_pages.allocate(bytes).map(Backing::Small);
        small.or_else(|| Allocation::new(bytes).map(Backing::Pages))
    }

    pub fn bindable_pages(&self, bytes: usize) -> io::Result<Backing> {
        let mut slot = self.page_file.lock();
        let file = match &*slot {
            Some(file) => file,
            None => slot.insert(PageFile::new()?),
        };
        Ok(Backing::Bindable(Arc::new(file.allocate(bytes)?)))
    }

    pub fn used(&self) -> u64 {
        self.used.load(Relaxed)
    }

    pub fn charge(self: &Arc<Heap>, bytes: u64) -> VkResult<Charge> {
        if bytes > MAX_RESOURCE_BYTES {
            return Err(vk::Result::ERROR_OUT_OF_DEVICE_MEMORY);
        }
        let add_if_it_fits = |used: u64| used.checked_add(bytes).filter(|&sum| sum <= self.size);
        let updated = self.used.fetch_update(Relaxed, Relaxed, add_if_it_fits);
        if updated.is_err() {
            return Err(vk::Result::ERROR_OUT_OF_DEVICE_MEMORY);
        }
        Ok(Charge {
            heap: Arc::clone(self),
            bytes,
        })
    }
}

impl Drop for Charge {
    fn drop(&mut self) {
        self.heap.used.fetch_sub(self.bytes, Relaxed);
    }
}

/// What holds the bytes.
pub enum Backing {
    Pages(Allocation),
    Small(SmallAllocation),
    Bindable(Arc<FilePages>),
    /// It is exportable, or was imported from a file.
    File(SharedMemory),
    /// It was imported from a pointer.
    Host(Region),
}

impl Backing {
    /// # Safety
    /// The contract of [`Region::new`] holds, where the bytes stay mapped for as long as `self`.
    unsafe fn region(&self) -> Region {
        // SAFETY: passed on from the caller.
        unsafe {
            match self {
                Backing::Pages(pages) => pages.region(),
                Backing::Small(pages) => pages.region(),
                Backing::Bindable(pages) => pages.region(),
                Backing::File(file) => file.region(),
                Backing::Host(region) => *region,
            }
        }
    }
}

pub struct Memory {
    /// It comes first, so that no address leads to the bytes once they are gone.
    _address: AddressEntry,
    backing: Backing,
    _charge: Option<Charge>,
}

impl Memory {
    /// Imported memory has no charge.
    ///
    /// # Safety
    /// As for `from`, of what is looked up in the book.
    pub unsafe fn new(backing: Backing, charge: Option<Charge>, book: &Arc<AddressBook>) -> Memory {
        Memory {
            // SAFETY: passed on from the caller.
            _address: book.enter(unsafe { backing.region() }),
            backing,
            _charge: charge,
        }
    }

    /// The bytes from `offset` on.
    ///
    /// # Safety
    /// The contract of [`Region::new`] holds, where the bytes stay mapped for as long as `self`.
    pub unsafe fn from(&self, offset: u64) -> Region {
        // SAFETY: passed on from the caller.
        unsafe { self.backing.region() }.from(offset as usize)
    }

    pub fn bindable_pages(&self) -> Option<&Arc<FilePages>> {
        match &self.backing {
            Backing::Bindable(pages) => Some(pages),
            _ => None,
        }
    }

    pub fn file(&self) -> Option<&SharedMemory> {
        match &self.backing {
            Backing::File(file) => Some(file),
            _ => None,
        }
    }
}
