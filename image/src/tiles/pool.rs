//! The bounded memory that a device's decoded tiles share.

use std::sync::atomic::{AtomicU32, AtomicUsize, Ordering};
use std::sync::{Arc, OnceLock, Weak};

use scoria_runtime::{Allocation, Interrupt, Mutex, Region};

use super::{MAX_TEXEL_BYTES, STORED_SIDE};

/// No tile starts at zero, so that can stand for a missing one, and still be read.
const FIRST_OFFSET: usize = (STORED_SIDE * STORED_SIDE) as usize * MAX_TEXEL_BYTES;
/// With less address space than this to be had, no compressed image can be made.
const LEAST_BYTES: usize = 16 << 10;
/// A full pool is emptied once it has turned away a request for each so many of its bytes. By then those have cost a
/// good part of what filling it again will.
const BYTES_PER_REFUSAL: usize = 4096;

/// For each tile, its offset in the pool, or zero.
pub(super) type Entries = Box<[AtomicU32]>;

pub struct TilePool {
    wanted_bytes: usize,
    /// Reserved for the first compressed image.
    memory: OnceLock<Allocation>,
    used: AtomicUsize,
    refusals: AtomicUsize,
    /// The entries of every image, to be cleared when the pool is emptied.
    users: Mutex<Vec<Weak<Entries>>>,
    /// Triggered by a fault in a decoder.
    pub(crate) interrupt: Interrupt,
}

impl TilePool {
    /// Offsets have 32 bits.
    pub const MAX_BYTES: usize = 2 << 30;

    pub fn new(bytes: usize, interrupt: Interrupt) -> TilePool {
        TilePool {
            wanted_bytes: bytes.clamp(LEAST_BYTES, TilePool::MAX_BYTES),
            memory: OnceLock::new(),
            used: AtomicUsize::new(FIRST_OFFSET),
            refusals: AtomicUsize::new(0),
            users: Mutex::default(),
            interrupt,
        }
    }

    /// Entries for a new image. Gives `None` if there is not enough memory.
    pub(super) fn new_entries(&self, count: usize) -> Option<Arc<Entries>> {
        let mut entries = Vec::new();
        entries.try_reserve_exact(count).ok()?;
        entries.resize_with(count, AtomicU32::default);
        let entries = Arc::new(entries.into_boxed_slice());

        let mut users = self.users.lock();
        if self.memory.get().is_none() {
            _ = self.memory.set(self.reserve()?);
        }
        if users.len() == users.capacity() {
            users.retain(|user| user.strong_count() > 0);
        }
        users.push(Arc::downgrade(&entries));
        Some(entries)
    }

    /// Makes do with less where address space is short.
    fn reserve(&self) -> Option<Allocation> {
        let halves = std::iter::successors(Some(self.wanted_bytes), |bytes| Some(bytes / 4));
        let mut sizes = halves.take_while(|&bytes| bytes >= LEAST_BYTES);
        sizes.find_map(Allocation::new)
    }

    pub(crate) fn memory(&self) -> Region {
        match self.memory.get() {
            // SAFETY: the memory lives as long as the pool, which every table holds. A tile is written by the one
            // thread that claimed it, before any other learns where it is.
            Some(memory) => unsafe { memory.region() },
            None => Region::EMPTY,
        }
    }

    /// The offset of room for a tile, or `None` if the pool is full.
    pub(super) fn claim(&self, bytes: usize) -> Option<u32> {
        let capacity = self.memory().len();
        let grow = |used: usize| Some(used + bytes).filter(|&end| end <= capacity);
        let claimed = self
            .used
            .fetch_update(Ordering::Relaxed, Ordering::Relaxed, grow);
        Some(claimed.ok()? as u32)
    }

    pub(super) fn note_refusal(&self) {
        self.refusals.fetch_add(1, Ordering::Relaxed);
    }

    /// Whether what it holds is no longer what is wanted.
    pub fn needs_room(&self) -> bool {
        self.refusals.load(Ordering::Relaxed) > self.memory().len() / BYTES_PER_REFUSAL
    }

    /// A shader that ran meanwhile could read the wrong texels.
    pub fn empty(&self) {
        for entries in self.users.lock().iter().filter_map(Weak::upgrade) {
            for entry in entries.iter() {
                entry.store(0, Ordering::Relaxed);
            }
        }
        self.used.store(FIRST_OFFSET, Ordering::Relaxed);
        self.refusals.store(0, Ordering::Relaxed);
    }
}
