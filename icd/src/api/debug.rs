//! `VK_EXT_debug_utils`. Names, tags and labels are for tools, so they are accepted and ignored.

use std::sync::Arc;

use ash::prelude::VkResult;
use ash::vk;

use super::{create, destructors};
use crate::handle::Allocator;
use crate::messages::Messenger;
use crate::objects::command_buffer::Open;
use crate::objects::device::Device;
use crate::objects::instance::Instance;
use crate::queue::Queue;

pub unsafe fn create_debug_utils_messenger(
    instance: &Instance,
    info: &vk::DebugUtilsMessengerCreateInfoEXT,
    allocator: Allocator,
    out: &mut vk::DebugUtilsMessengerEXT,
) -> VkResult<()> {
    let messenger = Arc::new(Messenger::new(info));
    instance.context.messages.add(&messenger);
    create(messenger, allocator, out)
}

destructors! {
    pub unsafe fn destroy_debug_utils_messenger(Instance, DebugUtilsMessengerEXT);
}

pub unsafe fn submit_debug_utils_message(
    instance: &Instance,
    severity: vk::DebugUtilsMessageSeverityFlagsEXT,
    kind: vk::DebugUtilsMessageTypeFlagsEXT,
    data: &vk::DebugUtilsMessengerCallbackDataEXT,
) {
    instance.context.messages.deliver(severity, kind, data);
}

pub fn set_debug_utils_object_name(
    _: &Device,
    _: &vk::DebugUtilsObjectNameInfoEXT,
) -> VkResult<()> {
    Ok(())
}

pub fn set_debug_utils_object_tag(_: &Device, _: &vk::DebugUtilsObjectTagInfoEXT) -> VkResult<()> {
    Ok(())
}

pub fn queue_begin_debug_utils_label(_: &Queue, _: &vk::DebugUtilsLabelEXT) {}

pub fn queue_insert_debug_utils_label(_: &Queue, _: &vk::DebugUtilsLabelEXT) {}

pub fn queue_end_debug_utils_label(_: &Queue) {}

pub fn cmd_begin_debug_utils_label(_: &mut Open, _: &vk::DebugUtilsLabelEXT) {}

pub fn cmd_insert_debug_utils_label(_: &mut Open, _: &vk::DebugUtilsLabelEXT) {}

pub fn cmd_end_debug_utils_label(_: &mut Open) {}
