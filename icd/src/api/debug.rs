//! `VK_EXT_debug_utils`. The profile uses the names of pipelines and shaders. Other names, tags and labels are ignored.

use std::sync::Arc;

use ash::prelude::VkResult;
use ash::vk::{self, Handle as _};

use super::{create, destructors};
use crate::edge::text;
use crate::handle::{Allocator, Handle};
use crate::messages::Messenger;
use crate::objects::command_buffer::Open;
use crate::objects::device::Device;
use crate::objects::instance::Instance;
use crate::queue::Queue;

const NAMED_TYPES: [vk::ObjectType; 3] = [
    vk::ObjectType::PIPELINE,
    vk::ObjectType::SHADER_EXT,
    vk::ObjectType::SHADER_MODULE,
];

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

pub unsafe fn set_debug_utils_object_name(
    _: &Device,
    info: &vk::DebugUtilsObjectNameInfoEXT,
) -> VkResult<()> {
    let name = text(info.p_object_name);
    // Other handles may be the loader's own.
    if name.is_empty() || !NAMED_TYPES.contains(&info.object_type) {
        return Ok(());
    }
    let raw = info.object_handle;
    // A handle of another type gives `None`.
    if let Some(pipeline) = vk::Pipeline::from_raw(raw).optional() {
        for program in pipeline.programs() {
            program.label.give(&name);
        }
    } else if let Some(shader) = vk::ShaderEXT::from_raw(raw).optional() {
        shader.program.label.give(&name);
    } else if let Some(module) = vk::ShaderModule::from_raw(raw).optional() {
        *module.name.lock() = name.into_owned();
    }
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
