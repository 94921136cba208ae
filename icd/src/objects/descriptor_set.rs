//! Descriptor pools, sets and update templates. Each set is an allocation of its own, so a pool never fragments.

use std::collections::HashMap;
use std::ptr::NonNull;
use std::sync::Arc;

use ash::vk;
use scoria_kernel::Descriptor;
use scoria_runtime::{Mutex, Region, SLACK};

use super::descriptor_layout::{INLINE_ALIGNMENT, Layout};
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
    /// Held by pointer, because the host writes some blocks while the device reads others.
    inline_blocks: NonNull<[u8]>,
}

impl Set {
    /// Gives `None` if there is not enough memory.
    pub fn new(layout: &Arc<Layout>, variable_count: u32) -> Option<Set> {
        let descriptors = layout.new_descriptors(variable_count)?;
        let inline_bytes = match layout.inline_blocks().next_back() {
            Some(last) => last.inline_offset + last.count as usize + 2 * SLACK,
            None => 0,
        };
        let inline_blocks = vec![0_u8; inline_bytes].into_boxed_slice();
        let set = Set {
            layout: Arc::clone(layout),
            descriptors: descriptors.into_boxed_slice(),
            inline_blocks: NonNull::from(Box::leak(inline_blocks)),
        };

        // SAFETY: the descriptors keep only addresses, for which whoever binds the set must vouch.
        let memory = unsafe { set.inline_memory() };
        for block in layout.inline_blocks() {
            let count = block.count_in_set(variable_count);
            let size = count.next_multiple_of(INLINE_ALIGNMENT);
            let own = memory.slice(block.inline_offset, size as usize);
            set.descriptors[block.first].set_buffer(own, size.into());
        }
        Some(set)
    }

    /// # Safety
    /// The contract of [`Region::new`] holds, where the bytes stay mapped for as long as `self`.
    pub unsafe fn inline_memory(&self) -> Region {
        // SAFETY: passed on from the caller.
        unsafe { Region::new(self.inline_blocks.as_ptr().cast(), self.inline_blocks.len()) }
    }
}

impl Drop for Set {
    fn drop(&mut self) {
        // SAFETY: it was leaked from a box in `new`.
        drop(unsafe { Box::from_raw(self.inline_blocks.as_ptr()) });
    }
}
