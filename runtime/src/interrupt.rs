//! A flag by which one thread makes others give up their work, for good.

use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};

/// Its clones share the flag.
#[derive(Clone, Default)]
pub struct Interrupt(Arc<AtomicU32>);

impl Interrupt {
    pub fn trigger(&self) {
        self.0.store(1, Ordering::Relaxed);
    }

    #[inline]
    pub fn is_triggered(&self) -> bool {
        self.0.load(Ordering::Relaxed) != 0
    }

    /// A word that is nonzero once triggered, for generated code. It lives as long as any clone.
    pub fn as_ptr(&self) -> *const u32 {
        self.0.as_ptr()
    }
}
