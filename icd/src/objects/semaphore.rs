//! Semaphores, and the rules on the order of their signals and waits.

use std::sync::{Arc, Weak};

use scoria_cmdbuf::validation::{Validator, Violation};
use scoria_runtime::Mutex;

use crate::signal::{Counter, Payload, Signal, Wait};

const NO_SIGNAL: &str = "a binary semaphore is waited for, but no signal of it has been submitted since its last wait. \
    The wait is skipped. Submit one signal before each wait";
const STILL_SIGNALLED: &str =
    "the semaphore is still signalled. Wait for it in a submission before acquiring with it again";
const STILL_PENDING: &str = "a submission that uses the semaphore is still pending. Give each frame in flight \
    a semaphore of its own, and wait for the frame's fence before using it again";

/// A command that waits for semaphores, with the end of the VUID which says that their signals must come first.
#[derive(Clone, Copy)]
pub struct Waiter {
    pub command: &'static str,
    pub rule: &'static str,
}

/// The ends of the VUIDs on the semaphore of an acquire, and the command or structure that they belong to.
#[derive(Clone, Copy)]
pub struct AcquireRules {
    pub owner: &'static str,
    pub unsignalled: &'static str,
    pub not_pending: &'static str,
}

pub struct Semaphore {
    pub payload: Payload,
    is_timeline: bool,
    /// Alive until the queue has passed the latest wait.
    latest_wait: Mutex<Weak<Counter>>,
    validator: Arc<Validator>,
}

impl Semaphore {
    pub fn new(payload: Payload, is_timeline: bool, validator: Arc<Validator>) -> Semaphore {
        Semaphore {
            payload,
            is_timeline,
            latest_wait: Mutex::default(),
            validator,
        }
    }

    fn report(&self, command: &str, rule: &str, fault: &str) {
        let violation = Violation {
            vuid: format!("VUID-{command}-{rule}"),
            message: format!("{command}: {fault}"),
        };
        self.validator.report(&violation);
    }

    /// A binary semaphore ignores `value`, here and in `signalled`. A wait that could never end is left out.
    pub fn awaited(&self, value: u64, waiter: Waiter) -> Option<Wait> {
        if self.is_timeline {
            return Some(Wait {
                signal: self.payload.signal(),
                value: Some(value),
            });
        }
        let Some(wait) = self.payload.take() else {
            self.report(waiter.command, waiter.rule, NO_SIGNAL);
            return None;
        };
        if matches!(*wait.signal, Counter::Own(_)) {
            *self.latest_wait.lock() = Arc::downgrade(&wait.signal);
        }
        Some(wait)
    }

    pub fn signalled(&self, value: u64) -> (Signal, u64) {
        let signal = self.payload.promise();
        let value = if self.is_timeline { value } else { 1 };
        (signal, value)
    }

    /// An acquire acts as a temporary import, so it cannot disturb a wait that is still queued.
    pub fn signal_acquired(&self, rules: AcquireRules) {
        if self.is_timeline {
            return;
        }
        let is_promised = self.payload.is_promised();
        if is_promised && self.payload.signal().get() > 0 {
            self.report(rules.owner, rules.unsignalled, STILL_SIGNALLED);
        } else if is_promised || self.latest_wait.lock().strong_count() > 0 {
            self.report(rules.owner, rules.not_pending, STILL_PENDING);
        }
        self.payload.import(Counter::own(1), true);
    }
}
