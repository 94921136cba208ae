//! Private data.

use ash::prelude::VkResult;
use ash::vk;

use super::{create, destructors};
use crate::handle::{Allocator, header_of};
use crate::objects::device::Device;
use crate::objects::private_data::Slot;

pub fn create_private_data_slot(
    _: &Device,
    _: &vk::PrivateDataSlotCreateInfo,
    allocator: Allocator,
    out: &mut vk::PrivateDataSlot,
) -> VkResult<()> {
    create(Slot::unused(), allocator, out)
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
    slot.set(header_of(object), value);
    Ok(())
}

pub unsafe fn get_private_data(
    _: &Device,
    _: vk::ObjectType,
    object: u64,
    slot: &Slot,
    out: &mut u64,
) {
    *out = slot.get(header_of(object));
}
