//! Descriptors as generated code reads them, and where each binding lies in its set.

use std::collections::BTreeMap;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicPtr, AtomicU32};

use ash::vk;
use scoria_image::{
    NULL_SAMPLER, NULL_TEXTURE, Sampler, SamplerData, SamplerKey, Texture, TextureData, ViewKey,
};
use scoria_runtime::Region;
use scoria_shader::{DESCRIPTOR_BYTES, Heap};

pub const MAX_SETS: usize = 8;
pub const PUSH_CONSTANT_BYTES: usize = 256;

/// One less than the most that 32 bits hold, so that the highest offset is always out of bounds.
const MAX_BUFFER_BYTES: usize = u32::MAX as usize - 1;

/// In the application's memory, the words before a descriptor's keys add up to the seal. So other bytes, which a wrong
/// offset may lead to, are not followed as pointers.
pub(crate) const SEAL: u32 = 0x5c0a_1a9d;
pub(crate) const SEALED_WORDS: usize = 8;

const _: () = assert!(size_of::<Descriptor>() == DESCRIPTOR_BYTES as usize);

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
    /// Bytes up to the end of the buffer, which bound a dynamic offset. In the application's memory it makes up the seal.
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
            texture: AtomicPtr::new(NULL_TEXTURE.as_ptr().cast_mut()),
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

    #[inline]
    pub fn set_texel_buffer(&self, memory: Region, format: vk::Format) {
        let key = ViewKey {
            format,
            ..ViewKey::NULL
        };
        self.set_buffer(memory, vk::WHOLE_SIZE);
        store_words(&self.view_key, key.to_words());
    }

    fn words_before_keys(&self) -> [u32; SEALED_WORDS] {
        let pointers = [
            self.buffer.load(Relaxed).expose_provenance(),
            self.texture.load(Relaxed).expose_provenance(),
            self.sampler.load(Relaxed).expose_provenance(),
        ];
        let [buffer, texture, sampler] = pointers.map(bytemuck::cast::<usize, [u32; 2]>);
        let sizes = [self.size.load(Relaxed), self.available.load(Relaxed)];
        bytemuck::cast([buffer, sizes, texture, sampler])
    }

    fn sum(&self) -> u32 {
        self.words_before_keys()
            .into_iter()
            .fold(0, u32::wrapping_add)
    }

    pub(crate) fn is_sealed(&self) -> bool {
        self.sum() == SEAL
    }

    /// Its bytes for the application's memory.
    pub fn into_sealed(self) -> [u8; DESCRIPTOR_BYTES as usize] {
        self.available.store(0, Relaxed);
        self.available.store(SEAL.wrapping_sub(self.sum()), Relaxed);
        let keys = self.keys();
        let words = self.words_before_keys().into_iter();
        let mut words = words.chain(keys.view).chain(keys.sampler);
        let words: [u32; 16] = std::array::from_fn(|_| words.next().unwrap_or(0));
        bytemuck::cast(words)
    }

    /// It keeps only the texture's address, which [`BoundSet::new`] must vouch for.
    #[inline]
    pub fn set_texture(&self, texture: Option<&Texture>) {
        let data = texture.map_or(NULL_TEXTURE.as_ptr(), Texture::data);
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
    /// Its set lies in a descriptor buffer.
    pub is_in_buffer: bool,
    /// An inline uniform block has its bytes in the place of descriptors.
    pub inline_bytes: Option<u32>,
}

pub type SetLayout = BTreeMap<u32, BindingLayout>;

#[derive(Clone, Copy, PartialEq, Eq)]
#[repr(C)]
pub struct BoundSet {
    pub(crate) descriptors: *const Descriptor,
    pub(crate) dynamic_offsets: *const u32,
    /// The descriptors that Scoria has written itself, which need no seal.
    pub(crate) count: u32,
    pub(crate) bytes: u32,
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
            bytes: size_of_val(descriptors) as u32,
            dynamic_count: dynamic_offsets.len() as u32,
        }
    }

    /// A heap, or a descriptor buffer from a set's offset on. Memory that is not aligned gives an empty one.
    ///
    /// # Safety
    /// As for `new`, of the memory and of the sealed descriptors in it.
    pub unsafe fn in_memory(memory: Region) -> BoundSet {
        let descriptors: *const Descriptor = memory.as_ptr().cast();
        if !descriptors.is_aligned() {
            return BoundSet::default();
        }
        BoundSet {
            descriptors,
            bytes: memory.len().min(MAX_BUFFER_BYTES) as u32,
            ..BoundSet::default()
        }
    }

    /// A heap takes the place of a set, since binding either kind disturbs the other.
    pub fn index_of(heap: Heap) -> u32 {
        heap as u32
    }

    /// What lies from a byte offset on, taken as descriptors. Any bytes will do for that, but only sealed ones are real.
    pub(crate) fn unchecked_from(&self, offset: u32) -> &[Descriptor] {
        let first = self.descriptors.wrapping_byte_add(offset as usize);
        let count = self.bytes.saturating_sub(offset) / DESCRIPTOR_BYTES;
        if count == 0 || !first.is_aligned() {
            return &[];
        }
        // SAFETY: they lie in memory that stays valid, and all their fields are atomic.
        unsafe { std::slice::from_raw_parts(first, count as usize) }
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
