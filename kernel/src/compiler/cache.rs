//! Bounded caches of routines. They are generic over their keys, and so know no stage.

use std::any::Any;
use std::hash::Hash;
use std::sync::{Arc, OnceLock};

use rustc_hash::FxHashMap;
use scoria_jit::Routine;
use scoria_runtime::Mutex;

/// A full cache starts again. Routines that are in use live on until they are done with.
const CAPACITY: usize = 512;

type Entries<K, V> = FxHashMap<K, Arc<V>>;

fn find_or_add<K: Hash + Eq + Clone, V: Default>(entries: &mut Entries<K, V>, key: &K) -> Arc<V> {
    if let Some(entry) = entries.get(key) {
        return Arc::clone(entry);
    }
    if entries.len() >= CAPACITY {
        entries.clear();
    }
    let entry = Arc::<V>::default();
    entries.insert(key.clone(), Arc::clone(&entry));
    entry
}

pub struct Cache<K, V = OnceLock<Routine>>(Mutex<Entries<K, V>>);

impl<K, V> Default for Cache<K, V> {
    fn default() -> Self {
        Cache(Mutex::default())
    }
}

impl<K: Hash + Eq + Clone, V: Default> Cache<K, V> {
    /// The slot for a key, which is empty until someone compiles into it.
    pub fn entry(&self, key: &K) -> Arc<V> {
        find_or_add(&mut self.0.lock(), key)
    }
}

/// One cache for each type of key, for an owner that cannot name the stages that use it.
#[derive(Default)]
pub struct Variants(Mutex<Vec<Box<dyn Any + Send>>>);

impl Variants {
    pub fn entry<K, V>(&self, key: &K) -> Arc<V>
    where
        K: Hash + Eq + Clone + Send + 'static,
        V: Default + Send + Sync + 'static,
    {
        let mut caches = self.0.lock();
        for cache in caches.iter_mut() {
            if let Some(entries) = cache.downcast_mut::<Entries<K, V>>() {
                return find_or_add(entries, key);
            }
        }
        let mut entries = Entries::<K, V>::default();
        let entry = find_or_add(&mut entries, key);
        caches.push(Box::new(entries));
        entry
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_cache_keeps_recent_entries_and_drops_old_ones() {
        let cache = Cache::<usize, ()>::default();
        let keys = 0..10 * CAPACITY;
        let entries: Vec<_> = keys.map(|key| Arc::downgrade(&cache.entry(&key))).collect();
        let alive = entries.iter().filter(|entry| entry.strong_count() > 0);
        assert!(alive.count() <= CAPACITY);
        let last = entries.len() - 1;
        assert_eq!(Arc::as_ptr(&cache.entry(&last)), entries[last].as_ptr());
    }

    #[test]
    fn variants_keep_each_type_of_key_apart() {
        let variants = Variants::default();
        let of_word: Arc<()> = variants.entry(&1_u32);
        let of_byte: Arc<()> = variants.entry(&1_u8);
        assert!(!Arc::ptr_eq(&of_word, &of_byte));
        assert!(Arc::ptr_eq(&of_word, &variants.entry(&1_u32)));
        assert!(Arc::ptr_eq(&of_byte, &variants.entry(&1_u8)));
    }
}
