//! Pipeline caches. One keeps translated shaders, with the routines compiled from them, for as long as it lives.
//!
//! Translating takes about as long as loading would, so none of that is stored, and initial data is not read.

use std::collections::VecDeque;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::Arc;

use scoria_kernel::{Program, ResourceLayout};
use scoria_runtime::Mutex;
use scoria_shader::Source;

const MAX_SHADERS: usize = 4096;
const MAX_CODE_BYTES: usize = 32 << 20;

/// Everything that a program is made from.
#[derive(PartialEq)]
pub struct Key {
    /// It comes first, so that most comparisons end here.
    hash: u64,
    pub source: Source,
    pub layout: ResourceLayout,
}

impl Key {
    pub fn new(source: Source, layout: ResourceLayout) -> Key {
        let mut hasher = DefaultHasher::new();
        source.stage.hash(&mut hasher);
        source.code.hash(&mut hasher);
        source.entry.hash(&mut hasher);
        source.specialisation.hash(&mut hasher);
        Key {
            hash: hasher.finish(),
            source,
            layout,
        }
    }

    fn code_bytes(&self) -> usize {
        size_of_val(&self.source.code[..])
    }
}

#[derive(Clone)]
struct Entry {
    key: Arc<Key>,
    program: Arc<Program>,
}

#[derive(Default)]
struct Entries {
    /// The one that was used last is at the back.
    list: VecDeque<Entry>,
    code_bytes: usize,
}

impl Entries {
    fn touch(&mut self, key: &Key) -> Option<Arc<Program>> {
        let index = self.list.iter().rposition(|entry| *entry.key == *key)?;
        let entry = self.list.remove(index)?;
        let program = Arc::clone(&entry.program);
        self.list.push_back(entry);
        Some(program)
    }
}

#[derive(Default)]
pub struct PipelineCache(Mutex<Entries>);

impl PipelineCache {
    pub fn find(&self, key: &Key) -> Option<Arc<Program>> {
        self.0.lock().touch(key)
    }

    pub fn insert(&self, key: Arc<Key>, program: Arc<Program>) {
        let mut entries = self.0.lock();
        if entries.touch(&key).is_some() {
            return;
        }
        entries.code_bytes += key.code_bytes();
        entries.list.push_back(Entry { key, program });
        while entries.list.len() > MAX_SHADERS || entries.code_bytes > MAX_CODE_BYTES {
            let Some(oldest) = entries.list.pop_front() else {
                break;
            };
            entries.code_bytes -= oldest.key.code_bytes();
        }
    }

    pub fn merge(&self, source: &PipelineCache) {
        // A copy, so that no thread ever holds two caches' locks.
        let entries = source.0.lock().list.clone();
        for Entry { key, program } in entries {
            self.insert(key, program);
        }
    }
}
