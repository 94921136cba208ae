//! Samplers that have no handle: those that are part of a shader, and those of a heap.

use std::sync::Arc;

use scoria_image::{Sampler, SamplerIdentity, SamplerState};
use scoria_shader::HEAP_SAMPLER_BYTES;

use crate::descriptor::{BoundSet, Descriptor};

/// A heap has too little room for a sampler's descriptor, so it holds the descriptor's address. That and the next word
/// add up to this, so that other bytes are not followed.
pub(crate) const HEAP_SAMPLER_SEAL: u32 = 0x5c0a_5a3b;

#[derive(Clone)]
pub struct KeptSampler {
    pub(crate) descriptor: Arc<Descriptor>,
    pub(crate) state: SamplerState,
    sampler: Arc<Sampler>,
}

impl KeptSampler {
    pub fn new(state: SamplerState) -> KeptSampler {
        let sampler = Arc::new(Sampler::new(&state));
        let descriptor = Arc::new(Descriptor::unwritten());
        descriptor.set_sampler(&sampler);
        KeptSampler {
            descriptor,
            state,
            sampler,
        }
    }

    pub fn identity(&self) -> SamplerIdentity {
        self.sampler.identity()
    }

    /// They lead to the sampler for as long as it, or a clone, lives.
    pub fn bytes_for_heap(&self) -> [u8; HEAP_SAMPLER_BYTES as usize] {
        let address = Arc::as_ptr(&self.descriptor).expose_provenance();
        let [low, high]: [u32; 2] = bytemuck::cast(address);
        let rest = HEAP_SAMPLER_SEAL.wrapping_sub(low).wrapping_sub(high);
        bytemuck::cast([low, high, rest, 0, 0, 0, 0, 0])
    }
}

impl PartialEq for KeptSampler {
    fn eq(&self, other: &KeptSampler) -> bool {
        self.identity() == other.identity()
    }
}

impl BoundSet {
    /// The sampler at a byte offset of a heap, if one was written there.
    pub(crate) fn heap_sampler(&self, offset: u32) -> Option<&Descriptor> {
        let words = self.descriptors.wrapping_byte_add(offset as usize);
        if self.bytes.saturating_sub(offset) < HEAP_SAMPLER_BYTES || !words.is_aligned() {
            return None;
        }
        // SAFETY: the words lie in the heap. The application may be changing ones that no shader reaches.
        let [low, high, rest] = unsafe { words.cast::<[u32; 3]>().read_volatile() };
        if low.wrapping_add(high).wrapping_add(rest) != HEAP_SAMPLER_SEAL {
            return None;
        }
        let address: usize = bytemuck::cast([low, high]);
        // SAFETY: the seal shows that `bytes_for_heap` wrote the address, and the device keeps such samplers.
        unsafe { std::ptr::with_exposed_provenance::<Descriptor>(address).as_ref() }
    }
}
