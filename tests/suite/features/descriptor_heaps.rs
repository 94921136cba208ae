//! Heaps of descriptors, and the mappings that lead a shader's bindings to them.

use ash::vk::DescriptorType as Type;

use super::harness::*;

const NEEDED: &str = "VK_KHR_maintenance5 maintenance5 bufferDeviceAddress";
const NEEDED_FOR_INDEXING: &str =
    "VK_EXT_descriptor_heap VK_KHR_maintenance5 maintenance5 bufferDeviceAddress
    VK_KHR_shader_untyped_pointers shaderUntypedPointers";
const FIRST_LAYER: u32 = 340;

/// Room for any descriptor, and a multiple of any alignment that a device may ask for.
const SLOT: u32 = 256;

/// The bytes that `write` puts in a slot.
fn slot(write: impl FnOnce(&newer::HostAddressRangeEXT) -> vk::Result) -> Vec<u8> {
    let mut bytes = vec![0_u8; SLOT as usize];
    let range = newer::HostAddressRangeEXT {
        address: bytes.as_mut_ptr().cast(),
        size: bytes.len(),
    };
    assert_eq!(write(&range), vk::Result::SUCCESS);
    bytes
}

fn resource_slot(gpu: &Gpu, ty: Type, data: newer::ResourceDescriptorDataEXT) -> Vec<u8> {
    let info = newer::ResourceDescriptorInfoEXT {
        ty,
        data,
        ..Default::default()
    };
    // SAFETY: the callers' data is of this type, and outlives the call.
    slot(|range| unsafe {
        let write: newer::PFN_vkWriteResourceDescriptorsEXT =
            command(gpu, c"vkWriteResourceDescriptorsEXT");
        write(gpu.device.handle(), 1, &raw const info, range)
    })
}

fn buffer_slot(gpu: &Gpu, buffer: Buffer) -> Vec<u8> {
    let range = addresses_of(gpu, buffer);
    let data = newer::ResourceDescriptorDataEXT {
        p_address_range: &raw const range,
    };
    resource_slot(gpu, Type::STORAGE_BUFFER, data)
}

fn image_slot(gpu: &Gpu, ty: Type, image: Image) -> Vec<u8> {
    let view = vk::ImageViewCreateInfo::default()
        .image(image.raw)
        .view_type(image.desc.view_type)
        .format(image.desc.format)
        .subresource_range(image.desc.whole());
    let info = newer::ImageDescriptorInfoEXT {
        p_view: &raw const view,
        layout: GENERAL,
        ..Default::default()
    };
    resource_slot(
        gpu,
        ty,
        newer::ResourceDescriptorDataEXT {
            p_image: &raw const info,
        },
    )
}

fn sampler_slot(gpu: &Gpu, mode: vk::SamplerAddressMode) -> Vec<u8> {
    let info = vk::SamplerCreateInfo::default().address_mode_u(mode);
    // SAFETY: the range is as large as any descriptor.
    slot(|range| unsafe {
        let write: newer::PFN_vkWriteSamplerDescriptorsEXT =
            command(gpu, c"vkWriteSamplerDescriptorsEXT");
        write(gpu.device.handle(), 1, &raw const info, range)
    })
}

/// A heap that holds `slots`, and after them the range that the driver reserves.
fn heap(gpu: &Gpu, slots: &[Vec<u8>]) -> newer::BindHeapInfoEXT {
    let limits = newer_properties(
        gpu,
        newer::PhysicalDeviceDescriptorHeapPropertiesEXT::default(),
    );
    let reserved = limits
        .min_resource_heap_reserved_range
        .max(limits.min_sampler_heap_reserved_range_with_embedded);
    let mut bytes = slots.concat();
    let used = bytes.len() as u64;
    bytes.resize((used + reserved) as usize, 0);
    let usage =
        newer::BUFFER_USAGE_DESCRIPTOR_HEAP_BIT_EXT | vk::BufferUsageFlags::SHADER_DEVICE_ADDRESS;
    newer::BindHeapInfoEXT {
        heap_range: addresses_of(gpu, gpu.buffer_for(usage, &bytes)),
        reserved_range_offset: used,
        reserved_range_size: reserved,
        ..Default::default()
    }
}

fn bind_resources(cmd: &Recorder, heap: &newer::BindHeapInfoEXT) {
    // SAFETY: the command buffer is recording.
    unsafe {
        let bind: newer::PFN_vkCmdBindResourceHeapEXT =
            command(cmd.gpu, c"vkCmdBindResourceHeapEXT");
        bind(cmd.raw, heap);
    }
}

fn bind_samplers(cmd: &Recorder, heap: &newer::BindHeapInfoEXT) {
    // SAFETY: the command buffer is recording.
    unsafe {
        let bind: newer::PFN_vkCmdBindSamplerHeapEXT = command(cmd.gpu, c"vkCmdBindSamplerHeapEXT");
        bind(cmd.raw, heap);
    }
}

fn push_data<T: bytemuck::Pod>(cmd: &Recorder, offset: u32, value: T) {
    let data = newer::HostAddressRangeConstEXT {
        address: (&raw const value).cast(),
        size: size_of::<T>(),
    };
    let info = newer::PushDataInfoEXT {
        offset,
        data,
        ..Default::default()
    };
    // SAFETY: the command buffer is recording, and the value outlives the call.
    unsafe {
        let push: newer::PFN_vkCmdPushDataEXT = command(cmd.gpu, c"vkCmdPushDataEXT");
        push(cmd.raw, &raw const info);
    }
}

/// Where a binding finds its resource. Every offset is into the pushed data.
#[derive(Clone, Copy)]
enum Source {
    Slot(u32),
    /// The index of a resource's slot, and after it that of a sampler's.
    PushedIndex {
        offset: u32,
    },
    /// The address of the index of a slot.
    IndirectIndex {
        offset: u32,
    },
    PushedData {
        offset: u32,
    },
    PushedAddress {
        offset: u32,
    },
}

impl Source {
    fn mapping(self, binding: u32) -> newer::DescriptorSetAndBindingMappingEXT {
        let mut mapping = newer::DescriptorSetAndBindingMappingEXT {
            first_binding: binding,
            binding_count: 1,
            resource_mask: newer::SPIRV_RESOURCE_TYPE_ALL_EXT,
            ..Default::default()
        };
        let data = &mut mapping.source_data;
        mapping.source = match self {
            Self::Slot(index) => {
                data.constant_offset.heap_offset = index * SLOT;
                data.constant_offset.heap_array_stride = SLOT;
                newer::DESCRIPTOR_MAPPING_SOURCE_HEAP_WITH_CONSTANT_OFFSET_EXT
            }
            Self::PushedIndex { offset } => {
                data.push_index.push_offset = offset;
                data.push_index.heap_index_stride = SLOT;
                data.push_index.sampler_push_offset = offset + 4;
                data.push_index.sampler_heap_index_stride = SLOT;
                newer::DESCRIPTOR_MAPPING_SOURCE_HEAP_WITH_PUSH_INDEX_EXT
            }
            Self::IndirectIndex { offset } => {
                data.indirect_index.push_offset = offset;
                data.indirect_index.heap_index_stride = SLOT;
                newer::DESCRIPTOR_MAPPING_SOURCE_HEAP_WITH_INDIRECT_INDEX_EXT
            }
            Self::PushedData { offset } => {
                data.push_data_offset = offset;
                newer::DESCRIPTOR_MAPPING_SOURCE_PUSH_DATA_EXT
            }
            Self::PushedAddress { offset } => {
                data.push_address_offset = offset;
                newer::DESCRIPTOR_MAPPING_SOURCE_PUSH_ADDRESS_EXT
            }
        };
        mapping
    }
}

/// A kernel in GLSL, whose binding 0 is a list that `append` adds to.
fn appending(source: &str) -> glsl::Spirv {
    glsl::compute(&format!(
        "layout(binding = 0) buffer Results {{ uint count; uint results[]; }};
        void append(uint value) {{ results[count++] = value; }}
        {source}"
    ))
}

fn appending_kernel(gpu: &Gpu, source: &str, sources: &[Source]) -> vk::Pipeline {
    mapped_kernel(gpu, &appending(source), sources)
}

/// Binding `n` comes from `sources[n]`.
fn mappings_from(sources: &[Source]) -> Vec<newer::DescriptorSetAndBindingMappingEXT> {
    let numbered = sources.iter().zip(0..);
    Vec::from_iter(numbered.map(|(source, binding)| source.mapping(binding)))
}

fn mapping_info(
    mappings: &[newer::DescriptorSetAndBindingMappingEXT],
) -> newer::ShaderDescriptorSetAndBindingMappingInfoEXT {
    newer::ShaderDescriptorSetAndBindingMappingInfoEXT {
        mapping_count: mappings.len() as u32,
        p_mappings: mappings.as_ptr(),
        ..Default::default()
    }
}

fn mapped_kernel(gpu: &Gpu, code: &[u32], sources: &[Source]) -> vk::Pipeline {
    let mappings = mappings_from(sources);
    let all = mapping_info(&mappings);
    let flags = vk::PipelineCreateFlags2CreateInfoKHR::default()
        .flags(newer::PIPELINE_CREATE_2_DESCRIPTOR_HEAP_BIT_EXT);
    kernel_with(gpu, code, vk::PipelineLayout::null(), |info| {
        info.p_next = next(&flags);
        info.stage.p_next = next(&all);
    })
}

fn appended(list: Buffer) -> Vec<u32> {
    let words = list.read::<u32>();
    words[1..=words[0] as usize].to_vec()
}

#[test]
fn each_kind_of_mapping_finds_its_buffer() {
    let gpu = testing("VK_EXT_descriptor_heap descriptorHeap")
        .needing(NEEDED)
        .since_layer(FIRST_LAYER)
        .gpu();
    let source = "layout(binding = 1) buffer A { uint value; } array[2];
        layout(binding = 2) buffer B { uint by_pushed_index; };
        layout(binding = 3) buffer C { uint by_indirect_index; };
        layout(binding = 4) uniform D { uint pushed; };
        layout(binding = 5) buffer E { uint by_address; };
        layout(push_constant) uniform P { uint constant; };
        void main() {
            append(array[0].value);
            append(array[1].value);
            append(by_pushed_index);
            append(by_indirect_index);
            append(pushed);
            append(by_address);
            append(constant);
        }";
    let sources = [
        Source::Slot(0),
        Source::Slot(2),
        Source::PushedIndex { offset: 4 },
        Source::IndirectIndex { offset: 16 },
        Source::PushedData { offset: 32 },
        Source::PushedAddress { offset: 48 },
    ];
    let pipeline = appending_kernel(&gpu, source, &sources);
    let list = addressed(&gpu, &[0_u32; 16]);
    let mut slots = vec![buffer_slot(&gpu, list)];
    for value in [11_u32, 12, 13, 14] {
        slots.push(buffer_slot(&gpu, addressed(&gpu, &[value])));
    }
    gpu.run(|cmd| {
        bind_kernel(cmd, pipeline);
        bind_resources(cmd, &heap(&gpu, &slots));
        push_data(cmd, 0, [70_u32, 4]);
        push_data(cmd, 16, gpu.address(addressed(&gpu, &[1_u32])));
        push_data(cmd, 32, 50_u32);
        push_data(cmd, 48, gpu.address(addressed(&gpu, &[60_u32])));
        cmd.dispatch([1; 3]);
    });
    assert_eq!(appended(list), [12, 13, 14, 11, 50, 60, 70]);
}

#[test]
fn a_texture_pairs_any_image_with_any_sampler() {
    use vk::SamplerAddressMode as Mode;
    let gpu = testing("VK_EXT_descriptor_heap descriptorHeap")
        .needing(NEEDED)
        .since_layer(FIRST_LAYER)
        .gpu();
    let source = "layout(binding = 1) uniform usampler2D image;
        void main() { append(textureLod(image, vec2(1.25, 0.5), 0.0).x); }";
    let pipeline = appending_kernel(
        &gpu,
        source,
        &[Source::Slot(0), Source::PushedIndex { offset: 0 }],
    );
    let list = addressed(&gpu, &[0_u32; 16]);
    let mut slots = vec![buffer_slot(&gpu, list)];
    for texels in [[10_u32, 11], [20, 21]] {
        let image = storage_image(&gpu, Format::R32_UINT, [2, 1], &texels);
        slots.push(image_slot(&gpu, Type::SAMPLED_IMAGE, image));
    }
    let samplers = [Mode::REPEAT, Mode::CLAMP_TO_EDGE].map(|mode| sampler_slot(&gpu, mode));
    gpu.run(|cmd| {
        bind_kernel(cmd, pipeline);
        bind_resources(cmd, &heap(&gpu, &slots));
        bind_samplers(cmd, &heap(&gpu, &samplers));
        for indices in [[1_u32, 0], [2, 1], [1, 1], [2, 0]] {
            push_data(cmd, 0, indices);
            cmd.dispatch([1; 3]);
        }
    });
    assert_eq!(appended(list), [10, 21, 11, 20]);
}

#[test]
fn an_index_beyond_the_heap_or_of_no_descriptor_touches_nothing() {
    let gpu = testing("descriptorHeap")
        .needing("VK_EXT_descriptor_heap VK_KHR_maintenance5 maintenance5 bufferDeviceAddress")
        .without_layer()
        .gpu();
    let source = "layout(binding = 1) buffer Stored { uint stored; };
        layout(binding = 2, r32ui) uniform uimage2D image;
        layout(binding = 3) uniform usampler2D sampled;
        void main() {
            append(stored + imageLoad(image, ivec2(0)).x + textureLod(sampled, vec2(0.5), 0.0).x);
            stored = 100;
            imageStore(image, ivec2(0), uvec4(100));
        }";
    let sources = [
        Source::Slot(0),
        Source::PushedIndex { offset: 0 },
        Source::PushedIndex { offset: 4 },
        Source::PushedIndex { offset: 4 },
    ];
    let pipeline = appending_kernel(&gpu, source, &sources);
    let list = addressed(&gpu, &[0_u32; 16]);
    let stored = addressed(&gpu, &[10_u32]);
    let image = storage_image(&gpu, Format::R32_UINT, [1, 1], &[20_u32]);
    let good = [
        buffer_slot(&gpu, stored),
        image_slot(&gpu, Type::STORAGE_IMAGE, image),
    ];
    let rubbish = [
        vec![0; SLOT as usize],
        vec![0xff; SLOT as usize],
        random_texels(SLOT / 4, 1).concat(),
    ];
    let slots = [&[buffer_slot(&gpu, list)][..], &good, &rubbish, &good].concat();
    // The second pair of good descriptors lies in the buffer, but beyond the heap.
    let mut resources = heap(&gpu, &slots);
    resources.heap_range.size = u64::from(6 * SLOT);
    resources.reserved_range_offset = 0;
    // The indices of the buffer, the image and the sampler. The first has the kinds swapped.
    let cases = [
        [2, 1, 0],
        [3; 3],
        [4; 3],
        [5; 3],
        [6, 7, 6],
        [1 << 20; 3],
        [u32::MAX; 3],
    ];
    gpu.run(|cmd| {
        bind_kernel(cmd, pipeline);
        bind_resources(cmd, &resources);
        bind_samplers(cmd, &heap(&gpu, &slots));
        for indices in cases {
            push_data(cmd, 0, indices);
            cmd.dispatch([1; 3]);
        }
    });
    assert_eq!(appended(list), [0; 7]);
    assert_eq!(stored.read::<u32>(), [10]);
    assert_eq!(gpu.read::<u32>(image), [20]);
}

/// Each lane takes its input as the index of a buffer in the heap, returns that buffer's word and sets it to 1.
///
/// spirv-as may be too old for these instructions, so they are raw words. Each run of them follows an instruction
/// that can take no more operands.
fn swap_through_heap(gpu: &Gpu, slots: &[Vec<u8>], heap_slots: u32, indices: &[u32]) -> Vec<u32> {
    const UNTYPED_POINTERS: u32 = 4473;
    const DESCRIPTOR_HEAP: u32 = 5128;
    const RESOURCE_HEAP: u32 = 5123;
    const ARRAY_STRIDE_ID: u32 = 5124;
    const UNIFORM_CONSTANT: u32 = 0;
    const STORAGE_BUFFER: u32 = 12;
    let raw = |opcode: u32, words: u32| format!("!{}", (words << 16) | opcode);
    let decorate_id = raw(332, 4);
    let type_untyped_pointer = raw(4417, 3);
    let untyped_variable = raw(4418, 4);
    let untyped_access_chain = raw(4419, 6);
    let type_buffer = raw(5115, 3);
    let buffer_pointer = raw(5119, 4);
    let kernel = Assembly {
        header: &format!(
            r#"OpCapability !{UNTYPED_POINTERS}
            OpCapability !{DESCRIPTOR_HEAP}
            OpExtension "SPV_KHR_untyped_pointers"
            OpExtension "SPV_EXT_descriptor_heap""#
        ),
        annotations: &format!(
            "{decorate_id} %buffers !{ARRAY_STRIDE_ID} %stride
            OpDecorate %heap BuiltIn !{RESOURCE_HEAP}"
        ),
        declarations: &format!(
            "%stride = OpConstant %uint {SLOT}
            {type_untyped_pointer} %to_heap !{UNIFORM_CONSTANT}
            {type_buffer} %buffer !{STORAGE_BUFFER}
            {untyped_variable} %to_heap %heap !{UNIFORM_CONSTANT}
            %buffers = OpTypeRuntimeArray %buffer"
        ),
        body: &format!(
            "%index = OpCopyObject %uint %x
            {untyped_access_chain} %to_heap %descriptor %buffers %heap %index
            {buffer_pointer} %to_block %chosen %descriptor
            %word = OpAccessChain %to_word %chosen %zero %zero
            %result = OpLoad %uint %word
            OpStore %word %one"
        ),
    };
    let code = assemble(&kernel.source(indices.len()));
    let words = addressed(gpu, indices);
    let pipeline = mapped_kernel(gpu, &code, &[Source::PushedAddress { offset: 0 }]);
    let mut resources = heap(gpu, slots);
    resources.heap_range.size -= u64::from((slots.len() as u32 - heap_slots) * SLOT);
    resources.reserved_range_offset = u64::from(heap_slots * SLOT);
    gpu.run(|cmd| {
        bind_kernel(cmd, pipeline);
        bind_resources(cmd, &resources);
        push_data(cmd, 0, gpu.address(words));
        cmd.dispatch([1; 3]);
    });
    words.read()
}

#[test]
fn each_lane_may_index_the_heap_itself() {
    let gpu = testing("descriptorHeap")
        .needing(NEEDED_FOR_INDEXING)
        .since_layer(FIRST_LAYER)
        .gpu();
    let buffers = [10_u32, 11, 12, 13].map(|word| addressed(&gpu, &[word]));
    let slots = buffers.map(|buffer| buffer_slot(&gpu, buffer));
    assert_eq!(swap_through_heap(&gpu, &slots, 4, &[3, 0, 2]), [13, 10, 12]);
    assert_eq!(buffers.map(|buffer| buffer.read::<u32>()[0]), [1, 11, 1, 1]);
}

#[test]
fn a_lane_with_a_bad_index_touches_nothing() {
    let gpu = testing("descriptorHeap")
        .needing(NEEDED_FOR_INDEXING)
        .without_layer()
        .gpu();
    let buffers = [10_u32, 11, 12].map(|word| addressed(&gpu, &[word]));
    let mut slots = buffers.map(|buffer| buffer_slot(&gpu, buffer)).to_vec();
    slots.insert(2, random_texels(SLOT / 4, 1).concat());
    // The last slot lies beyond the heap.
    let seen = swap_through_heap(&gpu, &slots, 3, &[2, 3, 1, 1 << 20, u32::MAX]);
    assert_eq!(seen, [0, 0, 11, 0, 0]);
    assert_eq!(buffers.map(|buffer| buffer.read::<u32>()[0]), [10, 1, 12]);
}

/// What the first release with heaps stored for the shader of `a_binary_keeps_its_mappings`.
const STORED_SHADER: &[u8] = include_bytes!("../reliability/fixtures/shader-binary-2.bin");

fn gpu_for_binaries() -> Gpu {
    testing("descriptorHeap")
        .needing(
            "VK_EXT_descriptor_heap VK_KHR_maintenance5 maintenance5 bufferDeviceAddress
            VK_EXT_shader_object shaderObject dynamicRendering",
        )
        .since_layer(FIRST_LAYER)
        .gpu()
}

/// Runs a shader that has the bindings of `a_binary_keeps_its_mappings`, checks its results and returns its binary.
fn run_and_store(gpu: &Gpu, info: vk::ShaderCreateInfoEXT) -> Vec<u8> {
    let stage = vk::ShaderStageFlags::COMPUTE;
    let flags = newer::SHADER_CREATE_DESCRIPTOR_HEAP_BIT_EXT;
    let info = info.stage(stage).name(c"main").flags(flags);
    let list = addressed(gpu, &[0_u32; 16]);
    let image = storage_image(gpu, Format::R32_UINT, [2, 1], &[30_u32, 31]);
    let slots = [
        buffer_slot(gpu, list),
        image_slot(gpu, Type::SAMPLED_IMAGE, image),
        buffer_slot(gpu, addressed(gpu, &[12_u32])),
        buffer_slot(gpu, addressed(gpu, &[13_u32])),
    ];
    let samplers = [sampler_slot(gpu, vk::SamplerAddressMode::REPEAT)];
    // SAFETY: the shader is destroyed after the work that uses it.
    unsafe {
        let shader = gpu.shader_object.create_shaders(&[info], None).unwrap()[0];
        gpu.run(|cmd| {
            gpu.shader_object
                .cmd_bind_shaders(cmd.raw, &[stage], &[shader]);
            bind_resources(cmd, &heap(gpu, &slots));
            bind_samplers(cmd, &heap(gpu, &samplers));
            push_data(cmd, 4, 3_u32);
            push_data(cmd, 16, gpu.address(addressed(gpu, &[2_u32])));
            push_data(cmd, 32, 50_u32);
            push_data(cmd, 48, gpu.address(addressed(gpu, &[60_u32])));
            cmd.dispatch([1; 3]);
        });
        assert_eq!(appended(list), [31, 13, 12, 50, 60]);
        let stored = gpu.shader_object.get_shader_binary_data(shader);
        gpu.shader_object.destroy_shader(shader, None);
        stored.unwrap()
    }
}

fn from_binary(binary: &[u8]) -> vk::ShaderCreateInfoEXT<'_> {
    vk::ShaderCreateInfoEXT::default()
        .code_type(vk::ShaderCodeTypeEXT::BINARY)
        .code(binary)
}

#[test]
fn a_binary_keeps_its_mappings() {
    let gpu = gpu_for_binaries();
    let code = appending(
        "layout(binding = 1) uniform usampler2D image;
        layout(binding = 2) buffer B { uint by_pushed_index; };
        layout(binding = 3) buffer C { uint by_indirect_index; };
        layout(binding = 4) uniform D { uint pushed; };
        layout(binding = 5) buffer E { uint by_address; };
        void main() {
            append(textureLod(image, vec2(1.25, 0.5), 0.0).x);
            append(by_pushed_index);
            append(by_indirect_index);
            append(pushed);
            append(by_address);
        }",
    );
    let mut mappings = mappings_from(&[
        Source::Slot(0),
        Source::Slot(1),
        Source::PushedIndex { offset: 4 },
        Source::IndirectIndex { offset: 16 },
        Source::PushedData { offset: 32 },
        Source::PushedAddress { offset: 48 },
        Source::Slot(9),
    ]);
    let clamping =
        vk::SamplerCreateInfo::default().address_mode_u(vk::SamplerAddressMode::CLAMP_TO_EDGE);
    mappings[1].source_data.constant_offset.p_embedded_sampler = &raw const clamping;
    let store = |mappings: &[newer::DescriptorSetAndBindingMappingEXT]| {
        let all = mapping_info(mappings);
        let mut info = vk::ShaderCreateInfoEXT::default()
            .code_type(vk::ShaderCodeTypeEXT::SPIRV)
            .code(bytemuck::cast_slice(&code));
        info.p_next = next(&all);
        run_and_store(&gpu, info)
    };
    let binary = store(&mappings);
    assert_eq!(run_and_store(&gpu, from_binary(&binary)), binary);

    // Neither the unused mapping nor the order may show.
    mappings.pop();
    mappings.reverse();
    assert_eq!(store(&mappings), binary);
}

#[test]
fn the_first_binary_with_mappings_still_runs_and_is_stored_the_same() {
    let stored = run_and_store(&gpu_for_binaries(), from_binary(STORED_SHADER));
    assert_eq!(stored, STORED_SHADER);
}
