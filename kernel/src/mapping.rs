//! Says where a binding's resource is found when a shader takes its descriptors from heaps.

use scoria_shader::{Binding, Heap, ResourceKind};

use crate::kept_sampler::KeptSampler;

/// An index that stands for an image and a sampler has the image's in this many low bits.
const IMAGE_INDEX_BITS: u32 = 20;

/// Where an index into a heap is kept. Offsets are in bytes.
#[derive(Clone, Copy, PartialEq, Eq, Default)]
pub enum HeapIndex {
    #[default]
    Zero,
    Pushed {
        offset: u32,
    },
    /// Behind an address that was pushed.
    Indirect {
        push_offset: u32,
        address_offset: u32,
        /// Each element of an array has an index of its own there.
        for_each_element: bool,
    },
}

/// The terms of a descriptor's byte offset in a heap.
#[derive(Clone, Copy, PartialEq, Eq, Default)]
pub struct HeapPlace {
    pub offset: u32,
    pub index: HeapIndex,
    pub index_stride: u32,
    pub array_stride: u32,
}

#[derive(Clone, PartialEq)]
pub struct HeapMapping {
    pub place: HeapPlace,
    /// For the sampler of a combined image.
    pub sampler_place: HeapPlace,
    /// A combined image takes both its indices from the word that `place` names.
    pub shares_index: bool,
    pub embedded: Option<KeptSampler>,
}

/// A buffer that has no descriptor. Offsets are in bytes.
#[derive(Clone, Copy, PartialEq)]
pub enum DataMapping {
    InHeap { offset: u32, push_offset: u32 },
    Pushed { offset: u32 },
    PushedAddress { offset: u32 },
    IndirectAddress { push_offset: u32, offset: u32 },
}

#[derive(Clone, PartialEq)]
pub enum MappingSource {
    Descriptor(HeapMapping),
    Data(DataMapping),
}

#[derive(Clone, PartialEq)]
pub struct Mapping {
    pub set: u32,
    pub first_binding: u32,
    pub binding_count: u32,
    /// A bit for each `ResourceKind`.
    pub kinds: u32,
    pub source: MappingSource,
}

impl Mapping {
    pub(crate) fn covers(&self, binding: Binding) -> bool {
        let position = binding.binding.checked_sub(self.first_binding);
        self.set == binding.set
            && position.is_some_and(|position| position < self.binding_count)
            && self.kinds & (1 << binding.kind as u32) != 0
    }

    /// Whether shaders follow a device address for it.
    pub(crate) fn uses_address(&self) -> bool {
        matches!(
            self.source,
            MappingSource::Data(
                DataMapping::PushedAddress { .. } | DataMapping::IndirectAddress { .. }
            )
        )
    }
}

/// Which half of a combined image is wanted. Any other resource is found the same way for both.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Role {
    Resource,
    Sampler,
}

/// How to find the descriptors of one binding in a heap.
#[derive(Clone, Copy)]
pub(crate) struct InHeap {
    pub heap: Heap,
    pub place: HeapPlace,
    /// What is added to an element's number.
    pub first_element: u32,
    /// The index is the word shifted down and then masked.
    pub index_shift: u32,
    pub index_mask: u32,
}

impl InHeap {
    pub fn new(binding: Binding, place: HeapPlace, first_element: u32) -> InHeap {
        InHeap {
            heap: match binding.kind {
                ResourceKind::Sampler => Heap::Samplers,
                _ => Heap::Resources,
            },
            place,
            first_element,
            index_shift: 0,
            index_mask: u32::MAX,
        }
    }

    pub fn of_mapping(
        mapping: &HeapMapping,
        binding: Binding,
        first_element: u32,
        role: Role,
    ) -> InHeap {
        let mut found = InHeap::new(binding, mapping.place, first_element);
        if binding.kind != ResourceKind::CombinedImage {
            return found;
        }
        if role == Role::Sampler {
            found.heap = Heap::Samplers;
            found.place = mapping.sampler_place;
        }
        if mapping.shares_index {
            found.place.index = mapping.place.index;
            match role {
                Role::Resource => found.index_mask = (1 << IMAGE_INDEX_BITS) - 1,
                Role::Sampler => found.index_shift = IMAGE_INDEX_BITS,
            }
        }
        found
    }
}
