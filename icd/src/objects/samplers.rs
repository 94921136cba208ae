//! The samplers that a device keeps for descriptor heaps, where no object stands for them.

use std::collections::{BTreeSet, HashMap};

use ash::prelude::VkResult;
use ash::vk;
use scoria_image::{SamplerIdentity, SamplerState};
use scoria_kernel::KeptSampler;
use scoria_runtime::Mutex;

use crate::offer::limits::LIMITS;

#[derive(Default)]
pub struct HeapSamplers {
    samplers: Mutex<HashMap<SamplerIdentity, KeptSampler>>,
    /// A sampler has its own border colour, so a colour's index only has to be unique.
    border_indices: Mutex<BTreeSet<u32>>,
}

impl HeapSamplers {
    /// Gives a sampler that lives as long as `self`.
    pub fn keep(&self, state: SamplerState) -> KeptSampler {
        let sampler = KeptSampler::new(state);
        let mut samplers = self.samplers.lock();
        samplers
            .entry(sampler.identity())
            .or_insert(sampler)
            .clone()
    }

    pub fn register_border(&self, wanted: Option<u32>) -> VkResult<u32> {
        let mut taken = self.border_indices.lock();
        let mut all = 0..LIMITS.max_sampler_allocation_count;
        let after_last = taken.last().map_or(0, |last| last.saturating_add(1));
        let index = match wanted {
            Some(index) => index,
            None if all.contains(&after_last) => after_last,
            None => all
                .find(|index| !taken.contains(index))
                .ok_or(vk::Result::ERROR_TOO_MANY_OBJECTS)?,
        };
        if !taken.insert(index) {
            return Err(vk::Result::ERROR_INVALID_OPAQUE_CAPTURE_ADDRESS);
        }
        Ok(index)
    }

    pub fn unregister_border(&self, index: u32) {
        self.border_indices.lock().remove(&index);
    }
}
