//! Descriptors as generated code reads them, and where each binding lies in its set.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicPtr, AtomicU32};

use scoria_image::{
    NULL_SAMPLER, NULL_TEXTURE, Sampler, SamplerData, SamplerKey, Texture, TextureData, ViewKey,
};
use scoria_runtime::Region;

pub const MAX_SETS: usize = 8;
pub const PUSH_CONSTANT_BYTES: usize = 256;

/// One less than the most that 32 bits hold, so that the highest offset is always out of bounds.
const MAX_BUFFER_BYTES: usize = u32::MAX as usize - 1;

/// Any kind of descriptor.
///
/// Every field is atomic, because the application may update the elements of an array that pending
/// work does not reach, while a draw looks over the keys of all of them. The draw may then see a mix
/// of old and new words. That can only change which routine serves the other elements, and any
/// routine that it picks is right for them.
///
/// The keys are copied in so that specialising on them follows no pointer, which may be stale in a
/// descriptor that the shader never reaches.
#[repr(C)]
pub struct Descriptor {
    pub(crate) buffer: AtomicPtr<u8>,
    pub(crate) size: AtomicU32,
    /// Bytes up to the end of the buffer, which bound a dynamic offset.
    pub(crate) available: AtomicU32,
    pub(crate) texture: AtomicPtr<TextureData>,
    pub(crate) sampler: AtomicPtr<SamplerData>,
    pub(crate) view_key: [AtomicU32; ViewKey::WORDS],
    pub(crate) sampler_key: [AtomicU32; SamplerKey::WORDS],
}

/// What a descriptor's code is specialised on, as words that are quick to compare and to hash.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Debug)]
pub(crate) struct Keys {
    pub view: [u32; ViewKey::WORDS],
    pub sampler: [u32; SamplerKey::WORDS],
}

impl Keys {
    pub const UNWRITTEN: Keys = Keys {
        view: ViewKey::UNWRITTEN.to_words(),
        sampler: SamplerKey::UNWRITTEN.to_words(),
    };
}

pub(crate) static UNWRITTEN: Descriptor = Descriptor::unwritten();

const fn atomic_words<const N: usize>(words: &[u32; N]) -> [AtomicU32; N] {
    let mut atomics = [const { AtomicU32::new(0) }; N];
    let mut index = 0;
    while index < N {
        atomics[index] = AtomicU32::new(words[index]);
        index += 1;
    }
    atomics
}

#[inline]
fn load_words<const N: usize>(atomics: &[AtomicU32; N]) -> [u32; N] {
    std::array::from_fn(|index| atomics[index].load(Relaxed))
}

#[inline]
fn store_words<const N: usize>(atomics: &[AtomicU32; N], words: [u32; N]) {
    for (atomic, word) in atomics.iter().zip(words) {
        atomic.store(word, Relaxed);
    }
}

impl Descriptor {
    /// Reads as zeros and ignores writes.
    pub const fn unwritten() -> Descriptor {
        Descriptor {
            buffer: AtomicPtr::new(std::ptr::null_mut()),
            size: AtomicU32::new(0),
            available: AtomicU32::new(0),
            texture: AtomicPtr::new((&raw const NULL_TEXTURE).cast_mut()),
            sampler: AtomicPtr::new((&raw const NULL_SAMPLER).cast_mut()),
            view_key: atomic_words(&Keys::UNWRITTEN.view),
            sampler_key: atomic_words(&Keys::UNWRITTEN.sampler),
        }
    }

    /// `memory` runs to the end of the buffer, and `range` bytes of it are visible.
    #[inline]
    pub fn set_buffer(&self, memory: Region, range: u64) {
        let available = memory.len().min(MAX_BUFFER_BYTES) as u32;
        self.buffer.store(memory.as_ptr(), Relaxed);
        self.available.store(available, Relaxed);
        self.size.store(range.min(available.into()) as u32, Relaxed);
    }

    /// It keeps only the texture's address, which [`BoundSet::new`] must vouch for.
    #[inline]
    pub fn set_texture(&self, texture: Option<&Texture>) {
        let data = texture.map_or(&raw const NULL_TEXTURE, Texture::data);
        let key = texture.map_or(ViewKey::NULL, Texture::key);
        self.texture.store(data.cast_mut(), Relaxed);
        store_words(&self.view_key, key.to_words());
    }

    /// It keeps only the sampler's address, which [`BoundSet::new`] must vouch for.
    #[inline]
    pub fn set_sampler(&self, sampler: &Sampler) {
        self.sampler.store(sampler.data().cast_mut(), Relaxed);
        store_words(&self.sampler_key, sampler.key().to_words());
    }

    #[inline]
    pub fn copy_from(&self, source: &Descriptor) {
        self.buffer.store(source.buffer.load(Relaxed), Relaxed);
        self.size.store(source.size.load(Relaxed), Relaxed);
        self.available
            .store(source.available.load(Relaxed), Relaxed);
        self.texture.store(source.texture.load(Relaxed), Relaxed);
        self.sampler.store(source.sampler.load(Relaxed), Relaxed);
        let keys = source.keys();
        store_words(&self.view_key, keys.view);
        store_words(&self.sampler_key, keys.sampler);
    }

    #[inline]
    pub(crate) fn keys(&self) -> Keys {
        Keys {
            view: load_words(&self.view_key),
            sampler: load_words(&self.sampler_key),
        }
    }
}

impl Clone for Descriptor {
    #[inline]
    fn clone(&self) -> Descriptor {
        let copy = Descriptor::unwritten();
        copy.copy_from(self);
        copy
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

// SAFETY: it only reads the offsets and the descriptors, which are atomic.
unsafe impl Send for BoundSet {}
// SAFETY: as above.
unsafe impl Sync for BoundSet {}

impl Default for BoundSet {
    fn default() -> BoundSet {
        // SAFETY: empty slices stay valid.
        unsafe { BoundSet::new(&[], &[]) }
    }
}

impl BoundSet {
    /// # Safety
    /// Until the work that uses the set has finished, both slices must stay valid. So must whatever
    /// the descriptors that shaders reach refer to, and those descriptors must not change.
    pub unsafe fn new(descriptors: &[Descriptor], dynamic_offsets: &[u32]) -> BoundSet {
        BoundSet {
            descriptors: descriptors.as_ptr(),
            dynamic_offsets: dynamic_offsets.as_ptr(),
            count: descriptors.len() as u32,
            dynamic_count: dynamic_offsets.len() as u32,
        }
    }

    pub(crate) fn descriptors(&self) -> &[Descriptor] {
        // SAFETY: `new` was promised that they stay valid.
        unsafe { std::slice::from_raw_parts(self.descriptors, self.count as usize) }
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
