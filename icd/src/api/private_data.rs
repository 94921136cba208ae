//! Private data, which lives in the header of the object that it is attached to.

use std::sync::atomic::{AtomicU64, Ordering};

use ash::prelude::VkResult;
use ash::vk;

use super::device::Device;
use super::{Allocator, create, destructors};
use crate::handle::header_of;

/// A number that is never used again, so a new slot cannot see an old one's values.
pub struct Slot(u64);

pub fn create_private_data_slot(
    _: &Device,
    _: &vk::PrivateDataSlotCreateInfo,
    allocator: Allocator,
    out: &mut vk::PrivateDataSlot,
) -> VkResult<()> {
    static NEXT: AtomicU64 = AtomicU64::new(0);
    create(Slot(NEXT.fetch_add(1, Ordering::Relaxed)), allocator, out)
}

destructors! {
    pub unsafe fn destroy_private_data_slot(Device, PrivateDataSlot);
}

pub unsafe fn set_private_data(
    _: &Device,
    _: vk::ObjectType,
    object: u64,
    slot: &Slot,
    value: u64,
) -> VkResult<()> {
    let mut values = header_of(object).private_data.lock();
    values.retain(|entry| entry.0 != slot.0);
    values.push((slot.0, value));
    Ok(())
}

pub unsafe fn get_private_data(
    _: &Device,
    _: vk::ObjectType,
    object: u64,
    slot: &Slot,
    out: &mut u64,
) {
    *out = header_of(object)
        .private_data
        .lock()
        .iter()
        .find(|entry| entry.0 == slot.0)
        .map_or(0, |entry| entry.1);
}
