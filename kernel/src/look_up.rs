//! The code that finds a descriptor: in a set, in a descriptor buffer or in a heap.

use std::mem::offset_of;

use scoria_jit::{Access, Bool, Ptr, U32, load};
use scoria_shader::{Buffer, DESCRIPTOR_BYTES, HEAP_SAMPLER_BYTES, Heap};

use crate::descriptor::{
    BindingLayout, BoundSet, Descriptor, MAX_SETS, SEAL, SEALED_WORDS, UNWRITTEN,
};
use crate::kept_sampler::HEAP_SAMPLER_SEAL;
use crate::mapping::{DataMapping, HeapIndex, InHeap};

const WORD_BYTES: u32 = size_of::<u32>() as u32;

/// A descriptor in generated code.
#[derive(Clone, Copy)]
pub(crate) struct Found {
    pub descriptor: Ptr,
    /// How what it refers to may be read.
    pub access: Access,
}

impl Found {
    /// For a descriptor that outlives the routine.
    pub fn constant(descriptor: &Descriptor) -> Found {
        Found {
            descriptor: Ptr::constant(descriptor),
            access: Access::Invariant,
        }
    }

    pub fn has_words(self, offset: usize, words: &[u32]) -> Bool {
        let mut differences = U32::from(0);
        for (index, &word) in words.iter().enumerate() {
            let place = offset + index * size_of::<u32>();
            differences = differences | (self.descriptor.load(place, Access::Invariant) ^ word);
        }
        differences.eq(0)
    }

    pub fn buffer(self) -> Buffer {
        Buffer {
            base: load!(pointer self.descriptor, Descriptor, buffer),
            size: load!(word self.descriptor, Descriptor, size),
            access: self.access,
        }
    }
}

/// The bytes from `offset` on.
pub(crate) fn rest_of(buffer: Buffer, offset: U32) -> Buffer {
    let offset = offset.min(buffer.size);
    Buffer {
        base: buffer.base.offset(offset),
        size: buffer.size - offset,
        ..buffer
    }
}

/// Points to a `BoundSet`.
#[derive(Clone, Copy)]
pub(crate) struct Set(pub Ptr);

impl Set {
    pub fn memory(self) -> Buffer {
        Buffer {
            base: load!(pointer self.0, BoundSet, descriptors),
            size: load!(word self.0, BoundSet, bytes),
            access: Access::Invariant,
        }
    }

    /// An element that is out of range gives an unwritten descriptor.
    pub fn find(self, layout: BindingLayout, element: U32) -> Found {
        let index = element + layout.first;
        if layout.is_in_buffer {
            let offset = index * DESCRIPTOR_BYTES;
            return self.find_sealed(element.lt(layout.count).select(offset, U32::from(u32::MAX)));
        }
        let exists = element.lt(layout.count) & index.lt(load!(word self.0, BoundSet, count));
        let descriptor = self.memory().base.offset(index * DESCRIPTOR_BYTES);
        Found {
            descriptor: exists.select(descriptor, Ptr::constant(&raw const UNWRITTEN)),
            access: if layout.partially_bound {
                Access::Ordered
            } else {
                Access::Invariant
            },
        }
    }

    /// Points to `bytes` at `offset`, or to an unwritten descriptor if they are out of range.
    fn place_at(self, offset: U32, bytes: u32) -> Ptr {
        let rest = rest_of(self.memory(), offset);
        let is_aligned = (offset & (align_of::<Descriptor>() as u32 - 1)).eq(0);
        (rest.size.ge(bytes) & is_aligned).select(rest.base, Ptr::constant(&raw const UNWRITTEN))
    }

    /// Like `find_sealed`, in a heap of samplers.
    fn find_sampler(self, offset: U32) -> Found {
        let place = self.place_at(offset, HEAP_SAMPLER_BYTES);
        let [low, high, rest] = [0, 4, 8].map(|at| place.load(at, Access::Invariant));
        let is_sealed = (low + high + rest).eq(HEAP_SAMPLER_SEAL);
        let descriptor = Ptr::from_words([low, high]);
        Found {
            descriptor: is_sealed.select(descriptor, Ptr::constant(&raw const UNWRITTEN)),
            access: Access::Invariant,
        }
    }

    /// Bytes that are out of range, or that are no descriptor, give an unwritten one.
    fn find_sealed(self, offset: U32) -> Found {
        let unwritten = Ptr::constant(&raw const UNWRITTEN);
        let descriptor = self.place_at(offset, DESCRIPTOR_BYTES);
        let mut sum = U32::from(0);
        for word in 0..SEALED_WORDS {
            sum = sum + descriptor.load(word * size_of::<u32>(), Access::Invariant);
        }
        Found {
            descriptor: sum.eq(SEAL).select(descriptor, unwritten),
            // One that the shader does not reach may be stale.
            access: Access::Ordered,
        }
    }

    /// The part of a buffer that its dynamic offset leaves. `number` counts the set's offsets.
    pub fn with_dynamic_offset(self, found: Found, number: U32) -> Buffer {
        let Buffer { base, size, access } = found.buffer();
        let available = load!(word found.descriptor, Descriptor, available);
        let offsets = load!(pointer self.0, BoundSet, dynamic_offsets);
        let limit = load!(word self.0, BoundSet, dynamic_count) * WORD_BYTES;
        let given = offsets.read(number * WORD_BYTES, Some(limit), 1, Access::Invariant)[0];
        let offset = given.min(available);
        Buffer {
            base: base.offset(offset),
            size: size.min(available - offset),
            access,
        }
    }
}

/// The first member of the arguments of every routine that holds a shader.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct ShaderArguments {
    pub sets: *const [BoundSet; MAX_SETS],
    /// They end in slack.
    pub push_constants: *const u8,
    pub push_constant_bytes: u32,
}

/// Points to `ShaderArguments`.
#[derive(Clone, Copy)]
pub(crate) struct Arguments(pub Ptr);

impl Arguments {
    pub fn set(self, index: u32) -> Set {
        let sets = load!(pointer self.0, ShaderArguments, sets);
        Set(sets.offset(index * size_of::<BoundSet>() as u32))
    }

    pub fn heap(self, heap: Heap) -> Set {
        self.set(BoundSet::index_of(heap))
    }

    pub fn push_constants(self) -> Buffer {
        Buffer {
            base: load!(pointer self.0, ShaderArguments, push_constants),
            size: load!(word self.0, ShaderArguments, push_constant_bytes),
            access: Access::Invariant,
        }
    }

    fn pushed_word(self, offset: u32) -> U32 {
        let Buffer { base, size, access } = self.push_constants();
        base.read(U32::from(offset), Some(size), 1, access)[0]
    }

    fn pushed_address(self, offset: u32) -> Ptr {
        let offsets = [offset, offset.saturating_add(WORD_BYTES)];
        Ptr::from_words(offsets.map(|offset| self.pushed_word(offset)))
    }

    pub fn find_in_heap(self, location: InHeap, element: U32) -> Found {
        let place = location.place;
        let element = element + location.first_element;
        let word = match place.index {
            HeapIndex::Zero => U32::from(0),
            HeapIndex::Pushed { offset } => self.pushed_word(offset),
            HeapIndex::Indirect {
                push_offset,
                address_offset,
                for_each_element,
            } => {
                let step = if for_each_element { WORD_BYTES } else { 0 };
                let indices = self.pushed_address(push_offset);
                let own = indices.offset(element * step + address_offset);
                own.load(0, Access::Ordered)
            }
        };
        let index = (word >> location.index_shift) & location.index_mask;
        let offset = index * place.index_stride + element * place.array_stride + place.offset;
        let heap = self.heap(location.heap);
        match location.heap {
            Heap::Resources => heap.find_sealed(offset),
            Heap::Samplers => heap.find_sampler(offset),
        }
    }

    pub fn data(self, mapping: DataMapping) -> Buffer {
        let unbounded = |base: Ptr| Buffer {
            base,
            size: U32::from(Buffer::UNBOUNDED),
            access: Access::Ordered,
        };
        match mapping {
            DataMapping::InHeap {
                offset,
                push_offset,
            } => {
                let heap = self.heap(Heap::Resources).memory();
                rest_of(heap, self.pushed_word(push_offset) + offset)
            }
            DataMapping::Pushed { offset } => rest_of(self.push_constants(), U32::from(offset)),
            DataMapping::PushedAddress { offset } => unbounded(self.pushed_address(offset)),
            DataMapping::IndirectAddress {
                push_offset,
                offset,
            } => {
                let address = self.pushed_address(push_offset).offset(offset);
                unbounded(address.load_ptr(0, Access::Ordered))
            }
        }
    }
}

const _: () = assert!(offset_of!(Descriptor, view_key) == SEALED_WORDS * size_of::<u32>());
