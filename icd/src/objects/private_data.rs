//! Private data, which lives in the header of the object that it is attached to.

use std::sync::atomic::{AtomicU64, Ordering};

use crate::handle::{Header, PrivateValue};

static NEXT_NUMBER: AtomicU64 = AtomicU64::new(0);

pub struct Slot {
    /// It is never used again, so a new slot cannot see an old one's values.
    number: u64,
}

impl Slot {
    pub fn unused() -> Slot {
        let number = NEXT_NUMBER.fetch_add(1, Ordering::Relaxed);
        Slot { number }
    }

    pub fn set(&self, object: &Header, value: u64) {
        let mut entries = object.private_data.lock();
        entries.retain(|entry| entry.slot != self.number);
        entries.push(PrivateValue {
            slot: self.number,
            value,
        });
    }

    pub fn get(&self, object: &Header) -> u64 {
        let entries = object.private_data.lock();
        let entry = entries.iter().find(|entry| entry.slot == self.number);
        entry.map_or(0, |entry| entry.value)
    }
}
