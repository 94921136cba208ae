//! The counters that fences and semaphores are made of.

use std::mem;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use scoria_runtime::{Mutex, SharedMemory, SyncFile};

pub enum Counter {
    Own(AtomicU64),
    Shared(SharedMemory),
    /// It counts to 1 and cannot be changed.
    SyncFile(SyncFile),
}

/// The binary ones count to 1.
pub type Signal = Arc<Counter>;

impl Counter {
    pub const SHARED_BYTES: usize = size_of::<AtomicU64>();

    pub fn own(value: u64) -> Counter {
        Counter::Own(AtomicU64::new(value))
    }

    /// Whether nothing outside the device can see or change it.
    fn is_own(&self) -> bool {
        matches!(self, Counter::Own(_))
    }

    fn word(&self) -> Option<&AtomicU64> {
        match self {
            Counter::Own(word) => Some(word),
            Counter::Shared(memory) => {
                // SAFETY: the mapping is aligned and large enough, and every process accesses it atomically.
                Some(unsafe { AtomicU64::from_ptr(memory.region().as_ptr().cast()) })
            }
            Counter::SyncFile(_) => None,
        }
    }

    pub fn get(&self) -> u64 {
        match self {
            Counter::SyncFile(file) => file.is_signalled().into(),
            _ => self.word().map_or(0, |word| word.load(Ordering::Acquire)),
        }
    }

    /// Wakes nobody.
    pub fn store(&self, value: u64) {
        if let Some(word) = self.word() {
            word.store(value, Ordering::Release);
        }
    }
}

pub struct Wait {
    pub signal: Signal,
    /// `None` for a binary signal, which the wait uses up.
    pub value: Option<u64>,
}

impl Wait {
    pub fn is_over(&self) -> bool {
        self.signal.get() >= self.value.unwrap_or(1)
    }

    /// A shared counter is the only kind that is used again, since `Payload::take` replaces the others.
    pub fn finish(self) {
        if self.value.is_none() && matches!(*self.signal, Counter::Shared(_)) {
            self.signal.store(0);
        }
    }
}

struct Counters {
    permanent: Signal,
    /// What a temporary import has put in its place.
    temporary: Option<Signal>,
    /// The permanent counter is signalled or will be, and no wait has claimed that yet.
    is_promised: bool,
}

impl Counters {
    fn new(permanent: Counter) -> Counters {
        Counters {
            is_promised: permanent.get() > 0,
            permanent: Arc::new(permanent),
            temporary: None,
        }
    }

    fn current(&self) -> Signal {
        Arc::clone(self.temporary.as_ref().unwrap_or(&self.permanent))
    }
}

/// The state of a fence or a semaphore.
pub struct Payload(Mutex<Counters>);

impl Payload {
    pub fn new(counter: Counter) -> Payload {
        Payload(Mutex::new(Counters::new(counter)))
    }

    pub fn signal(&self) -> Signal {
        self.0.lock().current()
    }

    /// Like `signal`, for a caller that will set the counter.
    pub fn promise(&self) -> Signal {
        let mut counters = self.0.lock();
        if counters.temporary.is_none() {
            counters.is_promised = true;
        }
        counters.current()
    }

    /// Whether a binary payload is known to be signalled, or to have a signal on its way.
    pub fn is_promised(&self) -> bool {
        let counters = self.0.lock();
        match &counters.temporary {
            Some(temporary) => temporary.get() > 0,
            None => counters.is_promised && counters.permanent.is_own(),
        }
    }

    /// Gives a binary payload's signal to one wait, and ends a temporary import. Later signals go to a new counter, so
    /// none is lost however far the queue lags. Gives `None` if nothing can ever end the wait.
    pub fn take(&self) -> Option<Wait> {
        let mut counters = self.0.lock();
        let signal = if let Some(temporary) = counters.temporary.take() {
            temporary
        } else if !counters.permanent.is_own() {
            Arc::clone(&counters.permanent)
        } else if counters.is_promised {
            counters.is_promised = false;
            mem::replace(&mut counters.permanent, Arc::new(Counter::own(0)))
        } else {
            return None;
        };
        Some(Wait {
            signal,
            value: None,
        })
    }

    /// Like `take`, for a fence, whose permanent counter is reset too.
    pub fn take_and_reset(&self) -> Option<Wait> {
        let was_imported = self.0.lock().temporary.is_some();
        let wait = self.take();
        if was_imported {
            self.reset();
        }
        wait
    }

    /// Undoes `take`, as far as the application can tell.
    pub fn give_back(&self, signal: Signal) {
        self.0.lock().temporary = Some(signal);
    }

    pub fn reset(&self) {
        let mut counters = self.0.lock();
        counters.temporary = None;
        counters.is_promised = false;
        counters.permanent.store(0);
    }

    pub fn import(&self, counter: Counter, is_temporary: bool) {
        let mut counters = self.0.lock();
        if is_temporary {
            counters.temporary = Some(Arc::new(counter));
        } else {
            *counters = Counters::new(counter);
        }
    }
}
