//! Descriptor set layouts and pipeline layouts.

use std::collections::BTreeMap;
use std::iter::zip;
use std::sync::Arc;

use ash::vk::{DescriptorBindingFlags as Flags, DescriptorType as Type};
use scoria_image::Sampler;
use scoria_kernel::{BindingLayout, Descriptor, ResourceLayout, SetLayout};

use crate::offer::limits::{MAX_DESCRIPTORS, MAX_INLINE_BLOCK_BYTES};

/// Of the start and the size of an inline uniform block.
pub const INLINE_ALIGNMENT: u32 = 16;

/// A binding as the application describes it.
pub struct BindingRequest {
    pub number: u32,
    pub ty: Type,
    pub count: u32,
    pub flags: Flags,
    pub immutable_samplers: Vec<Arc<Sampler>>,
}

pub struct Binding {
    pub ty: Type,
    /// Descriptors, or bytes of an inline uniform block.
    pub count: u32,
    /// Its first descriptor, and for an inline uniform block its first byte.
    pub first: usize,
    pub inline_offset: usize,
    pub is_variable: bool,
    pub immutable_samplers: Vec<Arc<Sampler>>,
}

impl Binding {
    pub fn is_inline(&self) -> bool {
        self.ty == Type::INLINE_UNIFORM_BLOCK
    }

    fn is_dynamic(&self) -> bool {
        self.ty == Type::UNIFORM_BUFFER_DYNAMIC || self.ty == Type::STORAGE_BUFFER_DYNAMIC
    }

    /// `variable` is the count that a set was allocated with.
    pub fn count_in_set(&self, variable: u32) -> u32 {
        if self.is_variable {
            variable.min(self.count)
        } else {
            self.count
        }
    }

    fn has_type_and_samplers_of(&self, other: &Binding) -> bool {
        let own_samplers = self.immutable_samplers.iter().map(Arc::as_ptr);
        let other_samplers = other.immutable_samplers.iter().map(Arc::as_ptr);
        self.ty == other.ty && own_samplers.eq(other_samplers)
    }
}

pub struct Layout {
    /// Without the empty ones.
    pub bindings: BTreeMap<u32, Binding>,
    pub dynamic_count: u32,
    for_shaders: Arc<SetLayout>,
    descriptor_count: usize,
}

impl Layout {
    /// Gives `None` if it is too large.
    pub fn new(mut requests: Vec<BindingRequest>) -> Option<Layout> {
        requests.retain(|request| request.count > 0);
        requests.sort_by_key(|request| request.number);

        let mut bindings = BTreeMap::new();
        let mut for_shaders = SetLayout::new();
        let mut descriptor_count = 0;
        let mut dynamic_count = 0;
        let mut inline_bytes = 0;
        for request in requests {
            let count = request.count;
            let binding = Binding {
                ty: request.ty,
                count,
                first: descriptor_count,
                inline_offset: inline_bytes,
                is_variable: request.flags.contains(Flags::VARIABLE_DESCRIPTOR_COUNT),
                immutable_samplers: request.immutable_samplers,
            };
            let placement = BindingLayout {
                first: binding.first as u32,
                count: if binding.is_inline() { 1 } else { count },
                dynamic: binding.is_dynamic().then_some(dynamic_count),
                partially_bound: request.flags.contains(Flags::PARTIALLY_BOUND),
            };

            descriptor_count += placement.count as usize;
            if descriptor_count > 2 * MAX_DESCRIPTORS as usize {
                return None;
            }
            if binding.is_inline() {
                if count > MAX_INLINE_BLOCK_BYTES {
                    return None;
                }
                inline_bytes += count.next_multiple_of(INLINE_ALIGNMENT) as usize;
            }
            if binding.is_dynamic() {
                dynamic_count += count;
            }
            for_shaders.insert(request.number, placement);
            bindings.insert(request.number, binding);
        }
        Some(Layout {
            bindings,
            dynamic_count,
            for_shaders: Arc::new(for_shaders),
            descriptor_count,
        })
    }

    pub fn is_compatible_with(&self, other: &Layout) -> bool {
        let mut pairs = zip(self.bindings.values(), other.bindings.values());
        self.for_shaders == other.for_shaders
            && pairs.all(|(own, other)| own.has_type_and_samplers_of(other))
    }

    pub fn inline_blocks(&self) -> impl DoubleEndedIterator<Item = &Binding> {
        self.bindings.values().filter(|binding| binding.is_inline())
    }

    /// The descriptors of a new set, or `None` if there is not enough memory.
    pub fn new_descriptors(&self, variable_count: u32) -> Option<Vec<Descriptor>> {
        let count = match self.bindings.values().next_back() {
            Some(last) if !last.is_inline() => {
                last.first + last.count_in_set(variable_count) as usize
            }
            _ => self.descriptor_count,
        };
        let mut descriptors = Vec::new();
        descriptors.try_reserve_exact(count).ok()?;
        descriptors.resize(count, Descriptor::unwritten());
        for binding in self.bindings.values() {
            let own = descriptors.iter().skip(binding.first);
            for (descriptor, sampler) in own.zip(&binding.immutable_samplers) {
                descriptor.set_sampler(sampler);
            }
        }
        Some(descriptors)
    }
}

pub struct PipelineLayout {
    pub sets: Vec<Option<Arc<Layout>>>,
}

impl PipelineLayout {
    pub fn for_shaders(&self) -> ResourceLayout {
        let shared_part = |set: &Option<Arc<Layout>>| {
            let layout = set.as_ref()?;
            Some(Arc::clone(&layout.for_shaders))
        };
        self.sets.iter().map(shared_part).collect()
    }
}
