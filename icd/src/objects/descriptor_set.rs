//! Descriptor pools, sets and update templates. Each set is an allocation of its own, so a pool never fragments.

use std::collections::HashMap;
use std::sync::Arc;

use ash::vk;
use scoria_kernel::Descriptor;
use scoria_runtime::Mutex;

use super::descriptor_layout::Layout;
use crate::handle::Owned;

pub struct Pool {
    pub capacity: usize,
    pub sets: Mutex<HashMap<vk::DescriptorSet, Owned<vk::DescriptorSet>>>,
}

pub struct Template {
    pub entries: Vec<vk::DescriptorUpdateTemplateEntry>,
    pub bind_point: vk::PipelineBindPoint,
}

pub struct Set {
    pub layout: Arc<Layout>,
    pub descriptors: Box<[Descriptor]>,
}

impl Set {
    /// Gives `None` if there is not enough memory.
    pub fn new(layout: &Arc<Layout>, variable_count: u32) -> Option<Set> {
        Some(Set {
            layout: Arc::clone(layout),
            descriptors: layout.new_descriptors(variable_count)?.into(),
        })
    }
}
