//! An instance and its one physical device.

use std::collections::HashSet;
use std::sync::Arc;

use ash::prelude::VkResult;
use ash::vk;
use scoria_runtime::memory_limit;

use super::memory::Heap;
use crate::handle::{Allocator, Owned};
use crate::messages::Messages;

/// What an instance passes on to its devices.
pub struct Context {
    pub minor_version: u32,
    pub extensions: HashSet<&'static str>,
    pub messages: Arc<Messages>,
}

pub struct Instance {
    pub context: Arc<Context>,
    pub physical_device: Owned<vk::PhysicalDevice>,
}

pub struct PhysicalDevice {
    pub instance: Arc<Context>,
    pub heap: Arc<Heap>,
}

impl Instance {
    pub fn new(context: Context, allocator: Allocator) -> VkResult<Instance> {
        let context = Arc::new(context);
        let physical_device = PhysicalDevice {
            instance: Arc::clone(&context),
            heap: Arc::new(Heap::new(memory_limit())),
        };
        Ok(Instance {
            context,
            physical_device: Owned::new(physical_device, allocator)?,
        })
    }
}
