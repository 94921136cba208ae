//! Reads how a shader's sets and bindings are mapped to descriptor heaps.

use std::ffi::c_void;

use ash::vk;
use scoria_kernel::{
    DataMapping, HeapIndex, HeapMapping, HeapPlace, KeptSampler, Mapping, MappingSource,
};
use scoria_vulkan_types as newer;

use crate::api::sampler::read_sampler_state;
use crate::edge::{find_or_default, slice};

unsafe fn embedded(info: *const vk::SamplerCreateInfo) -> Option<KeptSampler> {
    Some(KeptSampler::new(read_sampler_state(info.as_ref()?)))
}

unsafe fn at_constant_offset(
    given: newer::DescriptorMappingSourceConstantOffsetEXT,
) -> HeapMapping {
    let place = |offset: u32, array_stride: u32| HeapPlace {
        offset,
        array_stride,
        ..HeapPlace::default()
    };
    HeapMapping {
        place: place(given.heap_offset, given.heap_array_stride),
        sampler_place: place(given.sampler_heap_offset, given.sampler_heap_array_stride),
        shares_index: false,
        embedded: embedded(given.p_embedded_sampler),
    }
}

unsafe fn at_pushed_index(given: newer::DescriptorMappingSourcePushIndexEXT) -> HeapMapping {
    let pushed = |offset: u32| HeapIndex::Pushed { offset };
    HeapMapping {
        place: HeapPlace {
            offset: given.heap_offset,
            index: pushed(given.push_offset),
            index_stride: given.heap_index_stride,
            array_stride: given.heap_array_stride,
        },
        sampler_place: HeapPlace {
            offset: given.sampler_heap_offset,
            index: pushed(given.sampler_push_offset),
            index_stride: given.sampler_heap_index_stride,
            array_stride: given.sampler_heap_array_stride,
        },
        shares_index: given.use_combined_image_sampler_index != vk::FALSE,
        embedded: embedded(given.p_embedded_sampler),
    }
}

unsafe fn at_indirect_index(
    given: newer::DescriptorMappingSourceIndirectIndexEXT,
    for_each_element: bool,
) -> HeapMapping {
    let indirect = |push_offset: u32, address_offset: u32| HeapIndex::Indirect {
        push_offset,
        address_offset,
        for_each_element,
    };
    HeapMapping {
        place: HeapPlace {
            offset: given.heap_offset,
            index: indirect(given.push_offset, given.address_offset),
            index_stride: given.heap_index_stride,
            array_stride: given.heap_array_stride,
        },
        sampler_place: HeapPlace {
            offset: given.sampler_heap_offset,
            index: indirect(given.sampler_push_offset, given.sampler_address_offset),
            index_stride: given.sampler_heap_index_stride,
            array_stride: given.sampler_heap_array_stride,
        },
        shares_index: given.use_combined_image_sampler_index != vk::FALSE,
        embedded: embedded(given.p_embedded_sampler),
    }
}

unsafe fn at_indirect_indices(
    given: newer::DescriptorMappingSourceIndirectIndexArrayEXT,
) -> HeapMapping {
    let without_array_strides = newer::DescriptorMappingSourceIndirectIndexEXT {
        heap_offset: given.heap_offset,
        push_offset: given.push_offset,
        address_offset: given.address_offset,
        heap_index_stride: given.heap_index_stride,
        p_embedded_sampler: given.p_embedded_sampler,
        use_combined_image_sampler_index: given.use_combined_image_sampler_index,
        sampler_heap_offset: given.sampler_heap_offset,
        sampler_push_offset: given.sampler_push_offset,
        sampler_address_offset: given.sampler_address_offset,
        sampler_heap_index_stride: given.sampler_heap_index_stride,
        ..Default::default()
    };
    at_indirect_index(without_array_strides, true)
}

/// Gives `None` for a source that is not offered.
unsafe fn source_of(given: &newer::DescriptorSetAndBindingMappingEXT) -> Option<MappingSource> {
    use MappingSource::{Data, Descriptor};
    let data = &given.source_data;
    Some(match given.source {
        newer::DESCRIPTOR_MAPPING_SOURCE_HEAP_WITH_CONSTANT_OFFSET_EXT => {
            Descriptor(at_constant_offset(data.constant_offset))
        }
        newer::DESCRIPTOR_MAPPING_SOURCE_HEAP_WITH_PUSH_INDEX_EXT => {
            Descriptor(at_pushed_index(data.push_index))
        }
        newer::DESCRIPTOR_MAPPING_SOURCE_HEAP_WITH_INDIRECT_INDEX_EXT => {
            Descriptor(at_indirect_index(data.indirect_index, false))
        }
        newer::DESCRIPTOR_MAPPING_SOURCE_HEAP_WITH_INDIRECT_INDEX_ARRAY_EXT => {
            Descriptor(at_indirect_indices(data.indirect_index_array))
        }
        newer::DESCRIPTOR_MAPPING_SOURCE_RESOURCE_HEAP_DATA_EXT => Data(DataMapping::InHeap {
            offset: data.heap_data.heap_offset,
            push_offset: data.heap_data.push_offset,
        }),
        newer::DESCRIPTOR_MAPPING_SOURCE_PUSH_DATA_EXT => Data(DataMapping::Pushed {
            offset: data.push_data_offset,
        }),
        newer::DESCRIPTOR_MAPPING_SOURCE_PUSH_ADDRESS_EXT => Data(DataMapping::PushedAddress {
            offset: data.push_address_offset,
        }),
        newer::DESCRIPTOR_MAPPING_SOURCE_INDIRECT_ADDRESS_EXT => {
            Data(DataMapping::IndirectAddress {
                push_offset: data.indirect_address.push_offset,
                offset: data.indirect_address.address_offset,
            })
        }
        _ => return None,
    })
}

/// # Safety
/// `chain` must be null or valid.
pub(in crate::api) unsafe fn read_mappings(chain: *const c_void) -> Vec<Mapping> {
    let info: newer::ShaderDescriptorSetAndBindingMappingInfoEXT = find_or_default(chain);
    let mut mappings = Vec::new();
    for given in slice(info.p_mappings, info.mapping_count) {
        if let Some(source) = source_of(given) {
            mappings.push(Mapping {
                set: given.descriptor_set,
                first_binding: given.first_binding,
                binding_count: given.binding_count,
                kinds: given.resource_mask,
                source,
            });
        }
    }
    mappings
}
