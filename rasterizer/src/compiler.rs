//! Compiles routines on demand and keeps them in bounded caches.

use std::hash::Hash;
use std::sync::atomic::{AtomicU32, AtomicUsize, Ordering};
use std::sync::{Arc, OnceLock};

use crate::sync::Mutex;
use rustc_hash::FxHashMap;
use scoria_jit::Routine;
use scoria_shader::ImageOperation;

use crate::Settings;
use crate::texture::{CallSite, IndirectKey, RecentRoutines};
use crate::tile::{CoverageKey, ResolveKey};
use crate::transfer::BlitKey;

/// A full cache starts again. Routines that are in use live on until they are done with.
const CACHE_CAPACITY: usize = 512;

/// By then a routine has run for a few times as long as compiling it takes, whatever its length.
const HOT_VECTORS: usize = 60_000;

/// A shorter list has too little to overlap.
const FEWEST_STAGED_VECTORS: usize = 3;

/// The faster form of a routine that runs long enough to repay a second compilation.
#[derive(Default)]
pub(crate) struct Staged {
    vectors: AtomicUsize,
    routine: OnceLock<Option<Routine>>,
}

/// A routine that the first thread to need it compiles.
pub(crate) type Lazy = Arc<OnceLock<Routine>>;

pub(crate) struct Cache<K, V = OnceLock<Routine>>(Mutex<FxHashMap<K, Arc<V>>>);

impl<K, V> Default for Cache<K, V> {
    fn default() -> Self {
        Cache(Mutex::default())
    }
}

impl<K: Hash + Eq + Clone, V: Default> Cache<K, V> {
    pub fn entry(&self, key: &K) -> Arc<V> {
        let mut map = self.0.lock();
        if let Some(entry) = map.get(key) {
            return Arc::clone(entry);
        }
        if map.len() >= CACHE_CAPACITY {
            map.clear();
        }
        Arc::clone(map.entry(key.clone()).or_default())
    }
}

/// What all of a device's threads share.
pub(crate) struct Compiler {
    pub settings: Settings,
    /// Nonzero once the device has given up on its work.
    pub abandoned: Arc<AtomicU32>,
    pub setup: crate::setup::Routines,
    pub coverage: Cache<CoverageKey>,
    pub resolves: Cache<ResolveKey>,
    pub blits: Cache<BlitKey>,
    pub image_operations: Cache<IndirectKey>,
    pub call_sites: Mutex<FxHashMap<ImageOperation, Box<CallSite>>>,
    /// One for each worker.
    pub recent_routines: Vec<Mutex<RecentRoutines>>,
}

impl Compiler {
    pub fn new(settings: Settings) -> Compiler {
        Compiler {
            abandoned: Arc::default(),
            setup: Default::default(),
            coverage: Cache::default(),
            resolves: Cache::default(),
            blits: Cache::default(),
            image_operations: Cache::default(),
            call_sites: Mutex::default(),
            recent_routines: (0..settings.threads).map(|_| Mutex::default()).collect(),
            settings,
        }
    }

    pub fn is_abandoned(&self) -> bool {
        self.abandoned.load(Ordering::Relaxed) != 0
    }

    /// The routine in `slot`, which `body` describes if it has yet to be compiled.
    #[inline]
    pub fn routine<'a>(
        &self,
        slot: &'a OnceLock<Routine>,
        name: &str,
        body: impl FnOnce(),
    ) -> &'a Routine {
        slot.get_or_init(|| self.settings.compiler.first_routine(name, body))
    }

    /// Counts `vectors` of work for a routine, and gives its staged form once it is hot enough to have one.
    #[inline]
    pub fn staged<'a>(
        &self,
        slot: &'a Staged,
        vectors: usize,
        name: &str,
        body: impl FnOnce(),
    ) -> Option<&'a Routine> {
        let settings = &self.settings.compiler;
        let compile = || settings.staged_routine(name, body);
        if settings.stages_at_once() {
            return slot.routine.get_or_init(compile).as_ref();
        }
        if settings.tier.is_some() || vectors < FEWEST_STAGED_VECTORS {
            return None;
        }
        if let Some(routine) = slot.routine.get() {
            return routine.as_ref();
        }
        // Only the worker that crosses the mark compiles. The others go on with the plain form meanwhile.
        let before = slot.vectors.fetch_add(vectors, Ordering::Relaxed);
        if !(before + 1..=before + vectors).contains(&HOT_VECTORS) {
            return None;
        }
        slot.routine.get_or_init(compile).as_ref()
    }
}

/// Loads a field of a `repr(C)` struct that stays the same while the routine runs: a `word`, a `float` or a `pointer`.
macro_rules! load {
    (word $base:expr, $ty:ty, $($field:ident).+ $(, $index:expr)?) => {
        $base.load(std::mem::offset_of!($ty, $($field).+) $(+ 4 * ($index) as usize)?, scoria_jit::Access::Invariant)
    };
    (float $($rest:tt)*) => { $crate::compiler::load!(word $($rest)*).as_float() };
    (pointer $base:expr, $ty:ty, $($field:ident).+) => {
        $base.load_ptr(std::mem::offset_of!($ty, $($field).+), scoria_jit::Access::Invariant)
    };
}
pub(crate) use load;

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_cache_keeps_recent_entries_and_drops_old_ones() {
        let cache = Cache::<usize, ()>::default();
        let entries: Vec<_> = (0..10 * CACHE_CAPACITY)
            .map(|key| Arc::downgrade(&cache.entry(&key)))
            .collect();
        assert!(
            entries
                .iter()
                .filter(|entry| entry.strong_count() > 0)
                .count()
                <= CACHE_CAPACITY
        );
        assert_eq!(
            Arc::as_ptr(&cache.entry(&(entries.len() - 1))),
            entries[entries.len() - 1].as_ptr()
        );
    }
}
