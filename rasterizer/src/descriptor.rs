//! Descriptors as generated code reads them, and where each binding lies in its set.

use std::collections::BTreeMap;
use std::sync::Arc;

use crate::memory::Region;
use crate::texture::{
    NULL_SAMPLER, NULL_TEXTURE, Sampler, SamplerData, SamplerKey, Texture, TextureData, ViewKey,
};

pub const MAX_SETS: usize = 8;
pub const PUSH_CONSTANT_BYTES: usize = 256;

/// Any kind of descriptor. The keys are copied in so that specialising on them follows no pointer, which may be stale
/// in a descriptor that the shader never reaches.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct Descriptor {
    pub(crate) buffer: *const u8,
    pub(crate) size: u32,
    /// Bytes up to the end of the buffer, which bound a dynamic offset.
    pub(crate) available: u32,
    pub(crate) texture: *const TextureData,
    pub(crate) sampler: *const SamplerData,
    pub(crate) view_key: ViewKey,
    pub(crate) sampler_key: SamplerKey,
}

// SAFETY: its pointers lead to device memory and to objects that do not change.
unsafe impl Send for Descriptor {}
// SAFETY: as above.
unsafe impl Sync for Descriptor {}

pub(crate) static UNWRITTEN: Descriptor = Descriptor::UNWRITTEN;

impl Descriptor {
    /// Reads as zeros and ignores writes.
    pub const UNWRITTEN: Descriptor = Descriptor {
        buffer: std::ptr::null(),
        size: 0,
        available: 0,
        texture: &raw const NULL_TEXTURE,
        sampler: &raw const NULL_SAMPLER,
        view_key: ViewKey::UNWRITTEN,
        sampler_key: SamplerKey::UNWRITTEN,
    };

    /// `memory` runs to the end of the buffer, and `range` bytes of it are visible.
    pub fn set_buffer(&mut self, memory: Region, range: u64) {
        self.buffer = memory.as_ptr();
        self.available = memory.len().min(u32::MAX as usize - 1) as u32;
        self.size = range.min(self.available.into()) as u32;
    }

    /// The texture must outlive every use of the descriptor.
    pub fn set_texture(&mut self, texture: Option<&Texture>) {
        (self.texture, self.view_key) = texture
            .map_or((&raw const NULL_TEXTURE, ViewKey::NULL), |texture| {
                (texture.planes.as_ptr(), texture.key)
            });
    }

    /// The sampler must outlive every use of the descriptor.
    pub fn set_sampler(&mut self, sampler: &Sampler) {
        (self.sampler, self.sampler_key) = (&raw const *sampler.data, sampler.key);
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub struct BindingLayout {
    /// The index of its first descriptor in the set.
    pub first: u32,
    pub count: u32,
    /// The index of its first dynamic offset in the set.
    pub dynamic: Option<u32>,
    /// Descriptors that the shader does not reach may be stale, so nothing is read ahead through them.
    pub partially_bound: bool,
}

pub type SetLayout = BTreeMap<u32, BindingLayout>;

/// The layout of each set that a shader may use.
pub type ResourceLayout = Vec<Option<Arc<SetLayout>>>;

#[derive(Clone, Copy, PartialEq, Eq)]
#[repr(C)]
pub struct BoundSet {
    pub(crate) descriptors: *const Descriptor,
    pub(crate) dynamic_offsets: *const u32,
    pub(crate) count: u32,
    pub(crate) dynamic_count: u32,
}

// SAFETY: what it points to is only read, under the promise of `new`.
unsafe impl Send for BoundSet {}
// SAFETY: as above.
unsafe impl Sync for BoundSet {}

impl Default for BoundSet {
    fn default() -> BoundSet {
        BoundSet {
            descriptors: std::ptr::null(),
            dynamic_offsets: std::ptr::null(),
            count: 0,
            dynamic_count: 0,
        }
    }
}

impl BoundSet {
    /// # Safety
    /// Both slices, and whatever the descriptors that shaders reach refer to, must stay valid until the work that
    /// uses the set has finished.
    pub unsafe fn new(descriptors: *const [Descriptor], dynamic_offsets: &[u32]) -> BoundSet {
        let count = descriptors.len() as u32;
        let dynamic_count = dynamic_offsets.len() as u32;
        BoundSet {
            descriptors: descriptors.cast(),
            dynamic_offsets: dynamic_offsets.as_ptr(),
            count,
            dynamic_count,
        }
    }

    pub(crate) fn keys(&self, index: u32) -> (ViewKey, SamplerKey) {
        let descriptor = if index < self.count {
            // SAFETY: the index is in bounds, and `new` was promised that the descriptors stay valid.
            unsafe { self.descriptors.add(index as usize).read() }
        } else {
            UNWRITTEN
        };
        (descriptor.view_key, descriptor.sampler_key)
    }
}

/// What a shader can reach.
#[derive(Clone)]
pub struct Bindings {
    pub sets: [BoundSet; MAX_SETS],
    pub push_constants: [u8; PUSH_CONSTANT_BYTES],
    /// How many bytes of push constants have ever been set.
    pub push_constant_bytes: usize,
}

impl Default for Bindings {
    fn default() -> Bindings {
        Bindings {
            sets: Default::default(),
            push_constants: [0; PUSH_CONSTANT_BYTES],
            push_constant_bytes: 0,
        }
    }
}
