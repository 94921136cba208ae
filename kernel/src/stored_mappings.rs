//! Heap mappings as the words that a shader binary stores.
//!
//! Each binding that the shader uses has one record: its set, its number, its kind, the first binding of its mapping,
//! and a tag that says which words follow. What cannot affect the binding is stored as zero, so that equal shaders have
//! equal binaries.

use ash::vk;
use scoria_image::{SamplerState, YcbcrConversion};
use scoria_shader::{Binding, ResourceKind};

use crate::kept_sampler::KeptSampler;
use crate::mapping::{DataMapping, HeapIndex, HeapMapping, HeapPlace, Mapping, MappingSource};

const DESCRIPTOR: u32 = 0;
const DATA_IN_HEAP: u32 = 1;
const PUSHED_DATA: u32 = 2;
const PUSHED_ADDRESS: u32 = 3;
const INDIRECT_ADDRESS: u32 = 4;

const NO_INDEX: u32 = 0;
const PUSHED_INDEX: u32 = 1;
const INDIRECT_INDEX: u32 = 2;
const INDIRECT_INDICES: u32 = 3;

/// The words for those of `mappings` that cover one of `used`.
pub fn store_mappings(mappings: &[Mapping], used: impl Iterator<Item = Binding>) -> Vec<u32> {
    let mut words = Vec::new();
    for binding in used {
        let Some(mapping) = mappings.iter().find(|mapping| mapping.covers(binding)) else {
            continue;
        };
        words.extend([binding.set, binding.binding, binding.kind as u32]);
        match &mapping.source {
            MappingSource::Descriptor(in_heap) => {
                words.extend([mapping.first_binding, DESCRIPTOR]);
                put_heap_mapping(&mut words, &relevant(in_heap, binding.kind));
            }
            MappingSource::Data(data) => {
                words.push(binding.binding);
                words.extend(data_words(*data));
            }
        }
    }
    words
}

/// Gives `None` for words that `store_mappings` cannot have written.
pub fn load_mappings(mut words: &[u32]) -> Option<Vec<Mapping>> {
    let words = &mut words;
    let mut mappings = Vec::new();
    while !words.is_empty() {
        let [set, binding, kind, first_binding, tag] = take(words)?;
        let source = match tag {
            DESCRIPTOR => MappingSource::Descriptor(take_heap_mapping(words)?),
            _ => MappingSource::Data(data_of(tag, take(words)?)?),
        };
        mappings.push(Mapping {
            set,
            first_binding,
            binding_count: binding.checked_sub(first_binding)?.checked_add(1)?,
            kinds: 1_u32.checked_shl(kind)?,
            source,
        });
    }
    Some(mappings)
}

fn relevant(given: &HeapMapping, kind: ResourceKind) -> HeapMapping {
    let mut kept = given.clone();
    if kind != ResourceKind::CombinedImage {
        kept.sampler_place = HeapPlace::default();
        kept.shares_index = false;
    }
    if kept.shares_index {
        kept.sampler_place.index = HeapIndex::Zero;
    }
    match kind {
        ResourceKind::Sampler if kept.embedded.is_some() => kept.place = HeapPlace::default(),
        ResourceKind::CombinedImage if kept.embedded.is_some() => {
            kept.sampler_place = HeapPlace::default();
        }
        _ => kept.embedded = None,
    }
    kept
}

fn take<const N: usize>(words: &mut &[u32]) -> Option<[u32; N]> {
    words.split_off(..N)?.try_into().ok()
}

fn data_words(data: DataMapping) -> [u32; 3] {
    match data {
        DataMapping::InHeap {
            offset,
            push_offset,
        } => [DATA_IN_HEAP, offset, push_offset],
        DataMapping::Pushed { offset } => [PUSHED_DATA, offset, 0],
        DataMapping::PushedAddress { offset } => [PUSHED_ADDRESS, offset, 0],
        DataMapping::IndirectAddress {
            push_offset,
            offset,
        } => [INDIRECT_ADDRESS, offset, push_offset],
    }
}

fn data_of(tag: u32, [offset, push_offset]: [u32; 2]) -> Option<DataMapping> {
    match tag {
        DATA_IN_HEAP => Some(DataMapping::InHeap {
            offset,
            push_offset,
        }),
        PUSHED_DATA => Some(DataMapping::Pushed { offset }),
        PUSHED_ADDRESS => Some(DataMapping::PushedAddress { offset }),
        INDIRECT_ADDRESS => Some(DataMapping::IndirectAddress {
            push_offset,
            offset,
        }),
        _ => None,
    }
}

fn put_heap_mapping(words: &mut Vec<u32>, mapping: &HeapMapping) {
    put_place(words, mapping.place);
    put_place(words, mapping.sampler_place);
    words.push(mapping.shares_index.into());
    words.push(mapping.embedded.is_some().into());
    if let Some(embedded) = &mapping.embedded {
        put_sampler(words, &embedded.state);
    }
}

fn take_heap_mapping(words: &mut &[u32]) -> Option<HeapMapping> {
    let place = take_place(words)?;
    let sampler_place = take_place(words)?;
    let [shares_index, is_embedded] = take(words)?;
    let mut embedded = None;
    if is_embedded != 0 {
        embedded = Some(KeptSampler::new(take_sampler(words)?));
    }
    Some(HeapMapping {
        place,
        sampler_place,
        shares_index: shares_index != 0,
        embedded,
    })
}

fn put_place(words: &mut Vec<u32>, place: HeapPlace) {
    words.extend([place.offset, place.index_stride, place.array_stride]);
    words.extend(match place.index {
        HeapIndex::Zero => [NO_INDEX, 0, 0],
        HeapIndex::Pushed { offset } => [PUSHED_INDEX, offset, 0],
        HeapIndex::Indirect {
            push_offset,
            address_offset,
            for_each_element: false,
        } => [INDIRECT_INDEX, push_offset, address_offset],
        HeapIndex::Indirect {
            push_offset,
            address_offset,
            for_each_element: true,
        } => [INDIRECT_INDICES, push_offset, address_offset],
    });
}

fn take_place(words: &mut &[u32]) -> Option<HeapPlace> {
    let [offset, index_stride, array_stride] = take(words)?;
    let [tag, push_offset, address_offset] = take(words)?;
    let index = match tag {
        NO_INDEX => HeapIndex::Zero,
        PUSHED_INDEX => HeapIndex::Pushed {
            offset: push_offset,
        },
        INDIRECT_INDEX | INDIRECT_INDICES => HeapIndex::Indirect {
            push_offset,
            address_offset,
            for_each_element: tag == INDIRECT_INDICES,
        },
        _ => return None,
    };
    Some(HeapPlace {
        offset,
        index,
        index_stride,
        array_stride,
    })
}

fn put_enumerants<const N: usize>(words: &mut Vec<u32>, enumerants: [i32; N]) {
    words.extend(enumerants.map(i32::cast_unsigned));
}

fn take_enumerants<const N: usize>(words: &mut &[u32]) -> Option<[i32; N]> {
    Some(take(words)?.map(u32::cast_signed))
}

fn put_sampler(words: &mut Vec<u32>, state: &SamplerState) {
    put_enumerants(
        words,
        [state.mag_filter.as_raw(), state.min_filter.as_raw()],
    );
    put_enumerants(
        words,
        [state.mipmap_mode.as_raw(), state.reduction.as_raw()],
    );
    put_enumerants(
        words,
        state.address_modes.map(vk::SamplerAddressMode::as_raw),
    );
    put_enumerants(words, [state.compare.unwrap_or_default().as_raw()]);
    let anisotropy = state.max_anisotropy.unwrap_or(1.0);
    words.extend([state.lod_bias, state.min_lod, state.max_lod, anisotropy].map(f32::to_bits));
    words.extend(state.border);
    let flags = [
        state.compare.is_some(),
        state.unnormalized,
        state.non_seamless,
        state.ycbcr.is_some(),
    ];
    words.extend(flags.map(u32::from));
    if let Some(conversion) = &state.ycbcr {
        put_conversion(words, conversion);
    }
}

fn take_sampler(words: &mut &[u32]) -> Option<SamplerState> {
    let [mag_filter, min_filter] = take_enumerants(words)?.map(vk::Filter::from_raw);
    let [mipmap_mode, reduction] = take_enumerants(words)?;
    let address_modes = take_enumerants(words)?.map(vk::SamplerAddressMode::from_raw);
    let [compare] = take_enumerants(words)?.map(vk::CompareOp::from_raw);
    let [lod_bias, min_lod, max_lod, anisotropy] = take(words)?.map(f32::from_bits);
    let border = take(words)?;
    let [compares, unnormalized, non_seamless, converts] = take(words)?.map(|flag| flag != 0);
    let mut ycbcr = None;
    if converts {
        ycbcr = Some(take_conversion(words)?);
    }
    Some(SamplerState {
        mag_filter,
        min_filter,
        mipmap_mode: vk::SamplerMipmapMode::from_raw(mipmap_mode),
        address_modes,
        lod_bias,
        min_lod,
        max_lod,
        max_anisotropy: Some(anisotropy),
        compare: compares.then_some(compare),
        border,
        unnormalized,
        reduction: vk::SamplerReductionMode::from_raw(reduction),
        non_seamless,
        ycbcr,
    })
}

fn put_conversion(words: &mut Vec<u32>, conversion: &YcbcrConversion) {
    let vk::ComponentMapping { r, g, b, a } = conversion.components;
    put_enumerants(
        words,
        [conversion.model.as_raw(), conversion.range.as_raw()],
    );
    put_enumerants(words, [r, g, b, a].map(vk::ComponentSwizzle::as_raw));
    put_enumerants(
        words,
        conversion.chroma_offsets.map(vk::ChromaLocation::as_raw),
    );
    put_enumerants(words, [conversion.chroma_filter.as_raw()]);
}

fn take_conversion(words: &mut &[u32]) -> Option<YcbcrConversion> {
    let [model, range] = take_enumerants(words)?;
    let [r, g, b, a] = take_enumerants(words)?.map(vk::ComponentSwizzle::from_raw);
    let chroma_offsets = take_enumerants(words)?.map(vk::ChromaLocation::from_raw);
    let [chroma_filter] = take_enumerants(words)?.map(vk::Filter::from_raw);
    Some(YcbcrConversion {
        model: vk::SamplerYcbcrModelConversion::from_raw(model),
        range: vk::SamplerYcbcrRange::from_raw(range),
        components: vk::ComponentMapping { r, g, b, a },
        chroma_offsets,
        chroma_filter,
    })
}
