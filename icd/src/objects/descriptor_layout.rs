//! Descriptor set layouts and pipeline layouts. An inline uniform block has its bytes in the place of descriptors.

use std::collections::BTreeMap;
use std::iter::zip;
use std::sync::Arc;

use ash::vk::{DescriptorBindingFlags as Flags, DescriptorType as Type};
use scoria_image::Sampler;
use scoria_kernel::{BindingLayout, Descriptor, SetLayout};
use scoria_runtime::{Pattern, Region};
use scoria_shader::DESCRIPTOR_BYTES;

use crate::offer::limits::{MAX_DESCRIPTORS, MAX_INLINE_BLOCK_BYTES};

/// Shaders see an inline uniform block as a multiple of this many bytes.
const INLINE_ALIGNMENT: u32 = 16;

/// The bytes of some descriptors, for the inline uniform blocks among them.
///
/// # Safety
/// The contract of [`Region::new`] holds, where the bytes stay mapped for as long as the descriptors.
pub unsafe fn bytes_of(descriptors: &[Descriptor]) -> Region {
    // SAFETY: passed on from the caller. Descriptors are all atomics, which any bytes suit.
    unsafe {
        Region::new(
            descriptors.as_ptr().cast_mut().cast(),
            size_of_val(descriptors),
        )
    }
}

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
    /// Its first descriptor.
    pub first: usize,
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

    /// In bytes.
    pub fn offset(&self) -> usize {
        self.first * size_of::<Descriptor>()
    }

    /// How many descriptors it takes the place of. `variable` is the count that a set was allocated with.
    fn places(&self, variable: u32) -> usize {
        let most = if self.is_variable { variable } else { u32::MAX };
        let per_place = if self.is_inline() {
            DESCRIPTOR_BYTES
        } else {
            1
        };
        self.count.min(most).div_ceil(per_place) as usize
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
    pub fn new(mut requests: Vec<BindingRequest>, is_in_buffer: bool) -> Option<Layout> {
        requests.retain(|request| request.count > 0);
        requests.sort_by_key(|request| request.number);

        let mut bindings = BTreeMap::new();
        let mut for_shaders = SetLayout::new();
        let mut descriptor_count = 0;
        let mut dynamic_count = 0;
        for request in requests {
            let count = request.count;
            let binding = Binding {
                ty: request.ty,
                count,
                first: descriptor_count,
                is_variable: request.flags.contains(Flags::VARIABLE_DESCRIPTOR_COUNT),
                immutable_samplers: request.immutable_samplers,
            };
            descriptor_count += binding.places(u32::MAX);
            let is_too_long = binding.is_inline() && count > MAX_INLINE_BLOCK_BYTES;
            if is_too_long || descriptor_count > 2 * MAX_DESCRIPTORS as usize {
                return None;
            }
            let placement = BindingLayout {
                first: binding.first as u32,
                count,
                dynamic: binding.is_dynamic().then_some(dynamic_count),
                partially_bound: request.flags.contains(Flags::PARTIALLY_BOUND),
                is_in_buffer,
                inline_bytes: binding
                    .is_inline()
                    .then(|| count.next_multiple_of(INLINE_ALIGNMENT)),
            };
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

    /// In bytes, with any binding of variable size at its largest.
    pub fn size(&self) -> usize {
        self.descriptor_count * size_of::<Descriptor>()
    }

    /// The descriptors of a new set, or `None` if there is not enough memory.
    pub fn new_descriptors(&self, variable_count: u32) -> Option<Vec<Descriptor>> {
        let last = self.bindings.values().next_back();
        // One more is the slack that shaders may read after a block.
        let end_of = |last: &Binding| {
            last.first + last.places(variable_count) + usize::from(last.is_inline())
        };
        let count = last.map_or(0, end_of);
        let mut descriptors = Vec::new();
        descriptors.try_reserve_exact(count).ok()?;
        descriptors.resize(count, Descriptor::unwritten());
        for binding in self.bindings.values() {
            if binding.is_inline() {
                let own = descriptors.get(binding.first..).unwrap_or_default();
                let places = binding.places(variable_count).min(own.len());
                // SAFETY: nothing else has the descriptors yet.
                unsafe { bytes_of(&own[..places]) }.fill(&Pattern::of(&[0]));
            }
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
    pub fn for_shaders(&self) -> Vec<Option<Arc<SetLayout>>> {
        let shared_part = |set: &Option<Arc<Layout>>| {
            let layout = set.as_ref()?;
            Some(Arc::clone(&layout.for_shaders))
        };
        self.sets.iter().map(shared_part).collect()
    }
}
