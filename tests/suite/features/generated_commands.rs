//! Sequences of commands that the device reads from a buffer.

use ash::vk::ShaderStageFlags as Stage;
use scoria_vulkan_types::{
    IndirectCommandsLayoutTokenEXT as Token, IndirectCommandsTokenDataEXT as TokenData,
};

use super::harness::*;

const NEEDED: &str = "VK_KHR_maintenance5 maintenance5 bufferDeviceAddress";
const FIRST_LAYER: u32 = 309;

/// The token at the word `word` of a sequence.
fn token(ty: newer::IndirectCommandsTokenTypeEXT, word: u32) -> Token {
    Token {
        ty,
        offset: 4 * word,
        ..Default::default()
    }
}

fn token_with(ty: newer::IndirectCommandsTokenTypeEXT, word: u32, data: TokenData) -> Token {
    Token {
        data,
        ..token(ty, word)
    }
}

fn push_of_word(word: u32) -> newer::IndirectCommandsPushConstantTokenEXT {
    let update_range = PUSH_RANGES[0].offset(4 * word).size(4);
    newer::IndirectCommandsPushConstantTokenEXT { update_range }
}

fn commands_layout(
    gpu: &Gpu,
    tokens: &[Token],
    info: newer::IndirectCommandsLayoutCreateInfoEXT,
) -> newer::IndirectCommandsLayoutEXT {
    let info = newer::IndirectCommandsLayoutCreateInfoEXT {
        token_count: tokens.len() as u32,
        p_tokens: tokens.as_ptr(),
        ..info
    };
    let device = gpu.device.handle();
    let mut layout = Default::default();
    // SAFETY: the tokens outlive the call, and destructors run once, on an idle device.
    unsafe {
        let create: newer::PFN_vkCreateIndirectCommandsLayoutEXT =
            command(gpu, c"vkCreateIndirectCommandsLayoutEXT");
        let destroy: newer::PFN_vkDestroyIndirectCommandsLayoutEXT =
            command(gpu, c"vkDestroyIndirectCommandsLayoutEXT");
        create(device, &raw const info, std::ptr::null(), &raw mut layout)
            .result()
            .unwrap();
        gpu.defer(move |_| destroy(device, layout, std::ptr::null()));
    }
    layout
}

fn execution_set(gpu: &Gpu, pipelines: [vk::Pipeline; 2]) -> newer::IndirectExecutionSetEXT {
    let first = newer::IndirectExecutionSetPipelineInfoEXT {
        initial_pipeline: pipelines[0],
        max_pipeline_count: 2,
        ..Default::default()
    };
    let info = newer::IndirectExecutionSetCreateInfoEXT {
        ty: newer::INDIRECT_EXECUTION_SET_INFO_TYPE_PIPELINES_EXT,
        info: newer::IndirectExecutionSetInfoEXT {
            p_pipeline_info: &raw const first,
        },
        ..Default::default()
    };
    let second = newer::WriteIndirectExecutionSetPipelineEXT {
        index: 1,
        pipeline: pipelines[1],
        ..Default::default()
    };
    let device = gpu.device.handle();
    let mut set = Default::default();
    // SAFETY: the infos outlive the calls, and destructors run once, on an idle device.
    unsafe {
        let create: newer::PFN_vkCreateIndirectExecutionSetEXT =
            command(gpu, c"vkCreateIndirectExecutionSetEXT");
        let update: newer::PFN_vkUpdateIndirectExecutionSetPipelineEXT =
            command(gpu, c"vkUpdateIndirectExecutionSetPipelineEXT");
        let destroy: newer::PFN_vkDestroyIndirectExecutionSetEXT =
            command(gpu, c"vkDestroyIndirectExecutionSetEXT");
        create(device, &raw const info, std::ptr::null(), &raw mut set)
            .result()
            .unwrap();
        update(device, set, 1, &raw const second);
        gpu.defer(move |_| destroy(device, set, std::ptr::null()));
    }
    set
}

/// Gives `info` its sequences, and the scratch memory that the driver asks for.
fn with_sequences<const WORDS: usize>(
    gpu: &Gpu,
    sequences: &[[u32; WORDS]],
    mut info: newer::GeneratedCommandsInfoEXT,
) -> newer::GeneratedCommandsInfoEXT {
    let stream = addressed(gpu, sequences.as_flattened());
    info.indirect_address = gpu.address(stream);
    info.indirect_address_size = stream.size;
    info.max_sequence_count = sequences.len() as u32;
    let question = newer::GeneratedCommandsMemoryRequirementsInfoEXT {
        p_next: info.p_next,
        indirect_execution_set: info.indirect_execution_set,
        indirect_commands_layout: info.indirect_commands_layout,
        max_sequence_count: info.max_sequence_count,
        ..Default::default()
    };
    let mut answer = vk::MemoryRequirements2::default();
    // SAFETY: the question's chain is that of `info`, which the caller keeps alive.
    unsafe {
        let ask: newer::PFN_vkGetGeneratedCommandsMemoryRequirementsEXT =
            command(gpu, c"vkGetGeneratedCommandsMemoryRequirementsEXT");
        ask(gpu.device.handle(), &raw const question, &raw mut answer);
    }
    info.preprocess_size = answer.memory_requirements.size;
    if info.preprocess_size > 0 {
        info.preprocess_address = scratch_address(gpu, info.preprocess_size);
    }
    info
}

fn scratch_address(gpu: &Gpu, size: u64) -> u64 {
    let usage = newer::BUFFER_USAGE_2_PREPROCESS_BUFFER_BIT_EXT
        | vk::BufferUsageFlags2KHR::SHADER_DEVICE_ADDRESS;
    let mut usage = vk::BufferUsageFlags2CreateInfoKHR::default().usage(usage);
    let info = vk::BufferCreateInfo::default()
        .size(size)
        .push_next(&mut usage);
    let buffer = gpu.create(
        &info,
        ash::Device::create_buffer,
        ash::Device::destroy_buffer,
    );
    let flags =
        vk::MemoryAllocateFlagsInfo::default().flags(vk::MemoryAllocateFlags::DEVICE_ADDRESS);
    let device = &gpu.device;
    // SAFETY: the buffer is new, and the memory is made to its requirements.
    unsafe {
        let memory = memory_with(
            gpu,
            device.get_buffer_memory_requirements(buffer),
            next(&flags),
        );
        device.bind_buffer_memory(buffer, memory, 0).unwrap();
        device.get_buffer_device_address(&vk::BufferDeviceAddressInfo::default().buffer(buffer))
    }
}

fn execute(cmd: &Recorder, is_preprocessed: bool, info: &newer::GeneratedCommandsInfoEXT) {
    // SAFETY: the command buffer is recording.
    unsafe {
        let execute: newer::PFN_vkCmdExecuteGeneratedCommandsEXT =
            command(cmd.gpu, c"vkCmdExecuteGeneratedCommandsEXT");
        execute(cmd.raw, is_preprocessed.into(), info);
    }
}

/// Each workgroup adds `term` to the total of its sequence.
fn adding(term: &str) -> String {
    format!(
        "layout(binding = 0) buffer Totals {{ uint totals[]; }};
        layout(push_constant) uniform P {{ uint value; uint sequence; }};
        void main() {{ atomicAdd(totals[sequence], {term}); }}"
    )
}

/// Runs the first three of four sequences that each choose a kernel, push a value and dispatch. Returns their totals.
fn totals_of_dispatches(gpu: &Gpu, chains_layout: bool) -> Vec<u32> {
    let totals = gpu.zeroed_words(4);
    let set = gpu.descriptors(&[Resource::Storage(totals)]);
    let program = gpu.compute_program(&glsl::compute(&adding("0")), &[set], &[]);
    let flags = vk::PipelineCreateFlags2CreateInfoKHR::default()
        .flags(newer::PIPELINE_CREATE_2_INDIRECT_BINDABLE_BIT_EXT);
    let kernels = ["value", "1000 * value"].map(|term| {
        kernel_with(gpu, &glsl::compute(&adding(term)), program.layout, |info| {
            info.p_next = next(&flags);
        })
    });

    let choice = newer::IndirectCommandsExecutionSetTokenEXT {
        ty: newer::INDIRECT_EXECUTION_SET_INFO_TYPE_PIPELINES_EXT,
        shader_stages: Stage::COMPUTE,
    };
    let value = push_of_word(0);
    let sequence = push_of_word(1);
    let tokens = [
        token_with(
            newer::INDIRECT_COMMANDS_TOKEN_TYPE_EXECUTION_SET_EXT,
            0,
            TokenData {
                p_execution_set: &raw const choice,
            },
        ),
        token_with(
            newer::INDIRECT_COMMANDS_TOKEN_TYPE_PUSH_CONSTANT_EXT,
            1,
            TokenData {
                p_push_constant: &raw const value,
            },
        ),
        token_with(
            newer::INDIRECT_COMMANDS_TOKEN_TYPE_SEQUENCE_INDEX_EXT,
            2,
            TokenData {
                p_push_constant: &raw const sequence,
            },
        ),
        token(newer::INDIRECT_COMMANDS_TOKEN_TYPE_DISPATCH_EXT, 3),
    ];
    let set_layouts = [set.layout];
    let described = vk::PipelineLayoutCreateInfo::default()
        .set_layouts(&set_layouts)
        .push_constant_ranges(&PUSH_RANGES);
    let mut layout = newer::IndirectCommandsLayoutCreateInfoEXT {
        shader_stages: Stage::COMPUTE,
        indirect_stride: 24,
        ..Default::default()
    };
    if chains_layout {
        layout.p_next = next(&described);
    } else {
        layout.pipeline_layout = program.layout;
    }
    let count = addressed(gpu, &[0_u32]);
    let info = newer::GeneratedCommandsInfoEXT {
        shader_stages: Stage::COMPUTE,
        indirect_execution_set: execution_set(gpu, kernels),
        indirect_commands_layout: commands_layout(gpu, &tokens, layout),
        sequence_count_address: gpu.address(count),
        ..Default::default()
    };
    let sequences = [
        [1, 5, 0, 2, 1, 1],
        [0, 7, 0, 1, 3, 2],
        [1, 9, 0, 1, 1, 1],
        [0, 1, 0, 1, 1, 1],
    ];
    let info = with_sequences(gpu, &sequences, info);
    gpu.run(|cmd| {
        cmd.fill(count, 0..4, 3);
        cmd.bind(&program);
        bind_kernel(cmd, kernels[0]);
        execute(cmd, false, &info);
        cmd.barrier();
    });
    totals.read()
}

#[test]
fn each_sequence_chooses_its_kernel_and_constants_up_to_a_count() {
    let gpu = testing("VK_EXT_device_generated_commands deviceGeneratedCommands")
        .needing(NEEDED)
        .since_layer(FIRST_LAYER)
        .gpu();
    assert_eq!(
        totals_of_dispatches(&gpu, false),
        [2 * 5000, 6 * 7, 9000, 0]
    );
}

#[test]
fn a_description_may_stand_for_the_pipeline_layout() {
    let gpu = testing("dynamicGeneratedPipelineLayout")
        .needing("VK_EXT_device_generated_commands deviceGeneratedCommands VK_KHR_maintenance5 maintenance5 bufferDeviceAddress")
        .since_layer(FIRST_LAYER)
        .gpu();
    assert_eq!(totals_of_dispatches(&gpu, true), [2 * 5000, 6 * 7, 9000, 0]);
}

/// Binds `values` and `indices`, and draws with them in the row `row`.
fn drawing_sequence(gpu: &Gpu, values: [f32; 8], indices: &[u16], row: u32) -> [u32; 14] {
    let binding = |buffer: Buffer, last: u32| {
        let address = gpu.address(buffer);
        [
            address as u32,
            (address >> 32) as u32,
            buffer.size as u32,
            last,
        ]
    };
    let vertices = binding(addressed(gpu, &values), 4);
    let index_buffer = binding(
        addressed(gpu, indices),
        vk::IndexType::UINT16.as_raw() as u32,
    );
    let draw_and_padding = [indices.len() as u32, 1, 0, 0, row, 0];
    [&vertices[..], &index_buffer, &draw_and_padding]
        .concat()
        .try_into()
        .unwrap()
}

#[test]
fn preprocessed_sequences_bind_their_own_vertices_and_indices() {
    let gpu = testing("VK_EXT_device_generated_commands deviceGeneratedCommands")
        .needing("VK_KHR_maintenance5 maintenance5 bufferDeviceAddress drawIndirectFirstInstance")
        .since_layer(FIRST_LAYER)
        .gpu();
    let pass = colour_pass(&gpu, RGBA32F);
    let program = strided_points(&gpu, &pass);
    let vertices = newer::IndirectCommandsVertexBufferTokenEXT {
        vertex_binding_unit: 0,
    };
    let indices = newer::IndirectCommandsIndexBufferTokenEXT {
        mode: newer::INDIRECT_COMMANDS_INPUT_MODE_VULKAN_INDEX_BUFFER_EXT,
    };
    let tokens = [
        token_with(
            newer::INDIRECT_COMMANDS_TOKEN_TYPE_VERTEX_BUFFER_EXT,
            0,
            TokenData {
                p_vertex_buffer: &raw const vertices,
            },
        ),
        token_with(
            newer::INDIRECT_COMMANDS_TOKEN_TYPE_INDEX_BUFFER_EXT,
            4,
            TokenData {
                p_index_buffer: &raw const indices,
            },
        ),
        token(newer::INDIRECT_COMMANDS_TOKEN_TYPE_DRAW_INDEXED_EXT, 8),
    ];
    let shader_stages = Stage::VERTEX | Stage::FRAGMENT;
    let layout = newer::IndirectCommandsLayoutCreateInfoEXT {
        flags: newer::INDIRECT_COMMANDS_LAYOUT_USAGE_EXPLICIT_PREPROCESS_BIT_EXT,
        shader_stages,
        indirect_stride: 56,
        ..Default::default()
    };
    let pipeline = newer::GeneratedCommandsPipelineInfoEXT {
        pipeline: program.pipeline(),
        ..Default::default()
    };
    let info = newer::GeneratedCommandsInfoEXT {
        p_next: next(&pipeline),
        shader_stages,
        indirect_commands_layout: commands_layout(&gpu, &tokens, layout),
        ..Default::default()
    };
    let values = |first: u32| std::array::from_fn(|index| (first + index as u32) as f32);
    let sequences = [
        drawing_sequence(&gpu, values(10), &[1, 6], 2),
        drawing_sequence(&gpu, values(20), &[0, 3, 4, 7], 5),
    ];
    let info = with_sequences(&gpu, &sequences, info);
    let unused = gpu.zeroed_words(8);
    // SAFETY: the command buffer is recording, and has the state that the sequences run in.
    gpu.run(|cmd| unsafe {
        let preprocess: newer::PFN_vkCmdPreprocessGeneratedCommandsEXT =
            command(&gpu, c"vkCmdPreprocessGeneratedCommandsEXT");
        cmd.bind(&program);
        gpu.device
            .cmd_bind_vertex_buffers2(cmd.raw, 0, &[unused.raw], &[0], None, Some(&[0]));
        preprocess(cmd.raw, &raw const info, cmd.raw);
        cmd.barrier();
        cmd.render(&pass, || execute(cmd, true, &info));
    });
    assert_pixels(&floats(&gpu, &pass), SIZE, |x, y| match (x, y) {
        (1 | 6, 2) => [(10 + x) as f32, 0.0, 0.0, 1.0],
        (0 | 3 | 4 | 7, 5) => [(20 + x) as f32, 0.0, 0.0, 1.0],
        _ => [0.0; 4],
    });
}
