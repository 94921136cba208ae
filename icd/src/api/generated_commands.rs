//! `VK_EXT_device_generated_commands`. Sequences are read when they are executed, so there is nothing to preprocess.

use std::sync::Arc;

use ash::prelude::VkResult;
use ash::vk::{self, ShaderStageFlags as Stage};
use scoria_cmdbuf::{
    Bindable, Command, DrawKind, ExecutionSet, Generated, PushTarget, SequenceLayout, Token,
};
use scoria_vulkan_types as newer;

use super::create;
use super::memory::{Needs, report_requirements};
use crate::edge::slice;
use crate::handle::{Allocator, Handle};
use crate::objects::command_buffer::{CommandBuffer, Open};
use crate::objects::device::Device;
use crate::objects::pipeline::{Pipeline, ShaderObject};
use crate::offer::limits::MAX_EXECUTION_SET_ENTRIES;

/// Push data reaches every stage, whichever its token names.
unsafe fn push_target(given: &newer::IndirectCommandsLayoutTokenEXT, is_data: bool) -> PushTarget {
    let range = (*given.data.p_push_constant).update_range;
    PushTarget {
        stages: if is_data {
            Stage::ALL
        } else {
            range.stage_flags
        },
        offset: range.offset,
        size: range.size,
    }
}

/// Gives `None` for a token that is not offered.
unsafe fn read_token(given: &newer::IndirectCommandsLayoutTokenEXT) -> Option<Token> {
    Some(match given.ty {
        newer::INDIRECT_COMMANDS_TOKEN_TYPE_EXECUTION_SET_EXT => {
            let set = &*given.data.p_execution_set;
            match set.ty {
                newer::INDIRECT_EXECUTION_SET_INFO_TYPE_PIPELINES_EXT => Token::Bind(1),
                _ => Token::Bind(set.shader_stages.as_raw().count_ones()),
            }
        }
        newer::INDIRECT_COMMANDS_TOKEN_TYPE_PUSH_CONSTANT_EXT => {
            Token::Push(push_target(given, false))
        }
        newer::INDIRECT_COMMANDS_TOKEN_TYPE_PUSH_DATA_EXT => Token::Push(push_target(given, true)),
        newer::INDIRECT_COMMANDS_TOKEN_TYPE_SEQUENCE_INDEX_EXT => {
            Token::PushSequenceIndex(push_target(given, false))
        }
        newer::INDIRECT_COMMANDS_TOKEN_TYPE_PUSH_DATA_SEQUENCE_INDEX_EXT => {
            Token::PushSequenceIndex(push_target(given, true))
        }
        newer::INDIRECT_COMMANDS_TOKEN_TYPE_INDEX_BUFFER_EXT => {
            let mode = (*given.data.p_index_buffer).mode;
            Token::IndexBuffer {
                has_dxgi_format: mode == newer::INDIRECT_COMMANDS_INPUT_MODE_DXGI_INDEX_BUFFER_EXT,
            }
        }
        newer::INDIRECT_COMMANDS_TOKEN_TYPE_VERTEX_BUFFER_EXT => {
            Token::VertexBuffer((*given.data.p_vertex_buffer).vertex_binding_unit)
        }
        newer::INDIRECT_COMMANDS_TOKEN_TYPE_DRAW_EXT => Token::Draw(DrawKind::Plain),
        newer::INDIRECT_COMMANDS_TOKEN_TYPE_DRAW_INDEXED_EXT => Token::Draw(DrawKind::Indexed),
        newer::INDIRECT_COMMANDS_TOKEN_TYPE_DRAW_MESH_TASKS_EXT => Token::Draw(DrawKind::Meshes),
        newer::INDIRECT_COMMANDS_TOKEN_TYPE_DRAW_COUNT_EXT => Token::Draws(DrawKind::Plain),
        newer::INDIRECT_COMMANDS_TOKEN_TYPE_DRAW_INDEXED_COUNT_EXT => {
            Token::Draws(DrawKind::Indexed)
        }
        newer::INDIRECT_COMMANDS_TOKEN_TYPE_DRAW_MESH_TASKS_COUNT_EXT => {
            Token::Draws(DrawKind::Meshes)
        }
        newer::INDIRECT_COMMANDS_TOKEN_TYPE_DISPATCH_EXT => Token::Dispatch,
        _ => return None,
    })
}

pub unsafe fn create_indirect_commands_layout(
    device: &Device,
    info: &newer::IndirectCommandsLayoutCreateInfoEXT,
    allocator: Allocator,
    out: &mut newer::IndirectCommandsLayoutEXT,
) -> VkResult<()> {
    let mut tokens = Vec::new();
    for given in slice(info.p_tokens, info.token_count) {
        let Some(token) = read_token(given) else {
            let reason = format!("the token type {} is not supported", given.ty);
            return Err(device.fail(vk::Result::ERROR_UNKNOWN, &reason));
        };
        tokens.push((token, given.offset));
    }
    let stride = info.indirect_stride;
    create(Arc::new(SequenceLayout { stride, tokens }), allocator, out)
}

pub unsafe fn destroy_indirect_commands_layout(
    _: &Device,
    layout: newer::IndirectCommandsLayoutEXT,
    _: Allocator,
) {
    layout.destroy();
}

fn entry_of_pipeline(pipeline: &Pipeline) -> Bindable {
    match pipeline {
        Pipeline::Graphics(pipeline) => Bindable::Pipeline(Arc::clone(pipeline)),
        Pipeline::Compute(program) => Bindable::Shader(Stage::COMPUTE, Arc::clone(program)),
    }
}

fn entry_of_shader(shader: &ShaderObject) -> Bindable {
    Bindable::Shader(
        Stage::from_raw(shader.source.stage),
        Arc::clone(&shader.program),
    )
}

pub unsafe fn create_indirect_execution_set(
    _: &Device,
    info: &newer::IndirectExecutionSetCreateInfoEXT,
    allocator: Allocator,
    out: &mut newer::IndirectExecutionSetEXT,
) -> VkResult<()> {
    let with_room = |count: u32| ExecutionSet::new(count.min(MAX_EXECUTION_SET_ENTRIES));
    let set = if info.ty == newer::INDIRECT_EXECUTION_SET_INFO_TYPE_PIPELINES_EXT {
        let given = &*info.info.p_pipeline_info;
        let set = with_room(given.max_pipeline_count);
        set.set(0, entry_of_pipeline(given.initial_pipeline.object()));
        set
    } else {
        let given = &*info.info.p_shader_info;
        let set = with_room(given.max_shader_count);
        for (index, shader) in (0..).zip(slice(given.p_initial_shaders, given.shader_count)) {
            set.set(index, entry_of_shader(shader.object()));
        }
        set
    };
    create(Arc::new(set), allocator, out)
}

pub unsafe fn destroy_indirect_execution_set(
    _: &Device,
    set: newer::IndirectExecutionSetEXT,
    _: Allocator,
) {
    set.destroy();
}

pub unsafe fn update_indirect_execution_set_pipeline(
    _: &Device,
    set: &Arc<ExecutionSet>,
    writes: &[newer::WriteIndirectExecutionSetPipelineEXT],
) {
    for write in writes {
        set.set(write.index, entry_of_pipeline(write.pipeline.object()));
    }
}

pub unsafe fn update_indirect_execution_set_shader(
    _: &Device,
    set: &Arc<ExecutionSet>,
    writes: &[newer::WriteIndirectExecutionSetShaderEXT],
) {
    for write in writes {
        set.set(write.index, entry_of_shader(write.shader.object()));
    }
}

pub unsafe fn get_generated_commands_memory_requirements(
    _: &Device,
    _: &newer::GeneratedCommandsMemoryRequirementsInfoEXT,
    out: &mut vk::MemoryRequirements2,
) {
    report_requirements(Needs::default(), out);
}

pub fn cmd_preprocess_generated_commands(
    _: &mut Open,
    _: &newer::GeneratedCommandsInfoEXT,
    _: &CommandBuffer,
) {
}

pub unsafe fn cmd_execute_generated_commands(
    open: &mut Open,
    _is_preprocessed: vk::Bool32,
    info: &newer::GeneratedCommandsInfoEXT,
) {
    let book = &open.addresses.memory;
    let count_address = info.sequence_count_address;
    let generated = Generated {
        layout: Arc::clone(info.indirect_commands_layout.object()),
        execution_set: info.indirect_execution_set.optional().cloned(),
        sequences: book.range(info.indirect_address, info.indirect_address_size),
        most_sequences: info.max_sequence_count,
        count: (count_address != 0).then(|| book.from(count_address)),
        most_draws: info.max_draw_count,
    };
    let draws = generated.layout.draws();
    let command = Command::ExecuteGenerated(Box::new(generated));
    if draws {
        open.draw(command);
    } else {
        open.push(command);
    }
}
