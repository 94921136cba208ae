//! Pipelines. Creating one checks and translates its shaders; machine code is made when it is first drawn with.

pub mod graphics;
pub mod rasterization;
pub mod shader_object;
pub mod states;
pub mod stored;

use std::ffi::{c_char, c_void};
use std::sync::Arc;
use std::time::Instant;

use ash::prelude::VkResult;
use ash::vk::{self, ShaderStageFlags as Stage};
use scoria_cmdbuf::GraphicsPipeline;
use scoria_rasterizer::Program;
use scoria_shader::{ExecutionModel, Shader, Source, words_of};

use super::descriptor::layout::PipelineLayout;
use super::device::Device;
use super::{Allocator, create, destructors};
use crate::edge::{Enumeration, find, slice, slice_mut, text};
use crate::handle::Handle;

pub enum Pipeline {
    Graphics(Arc<GraphicsPipeline>),
    Compute(Arc<Program>),
}

/// Deeply nested shaders need more stack than an application's thread may have.
const TRANSLATION_STACK_BYTES: usize = scoria_rasterizer::STACK_BYTES / 2;

unsafe fn read_code(device: &Device, code: *const c_void, bytes: usize) -> VkResult<Vec<u32>> {
    if !scoria_rasterizer::has_headroom() {
        return Err(vk::Result::ERROR_OUT_OF_HOST_MEMORY);
    }
    words_of(slice(code.cast(), bytes)).map_err(|error| device.fail(vk::Result::ERROR_UNKNOWN, &error.to_string()))
}

unsafe fn new_source(
    stage: Stage,
    code: Vec<u32>,
    entry: *const c_char,
    constants: *const vk::SpecializationInfo,
) -> Source {
    let specialisation = |info: &vk::SpecializationInfo| {
        let data = slice(info.p_data.cast::<u8>(), info.data_size);
        let constant = |entry: &vk::SpecializationMapEntry| {
            (entry.constant_id, data.iter().skip(entry.offset as usize).take(entry.size).copied().collect())
        };
        slice(info.p_map_entries, info.map_entry_count).iter().map(constant).collect()
    };
    let specialisation = constants.as_ref().map(specialisation).unwrap_or_default();
    Source { stage: stage.as_raw(), code, entry: text(entry).into_owned(), specialisation }
}

unsafe fn translate_stage(
    device: &Device,
    info: &vk::PipelineShaderStageCreateInfo,
    layout: Option<&PipelineLayout>,
) -> VkResult<Arc<Program>> {
    let code = match (info.module.optional(), find::<vk::ShaderModuleCreateInfo>(info.p_next)) {
        (Some(code), _) => read_code(device, code.as_ptr().cast(), size_of_val(&code[..]))?,
        (None, Some(inline)) => read_code(device, inline.p_code.cast(), inline.code_size)?,
        (None, None) => Vec::new(),
    };
    translate(device, &new_source(info.stage, code, info.p_name, info.p_specialization_info), layout)
}

fn translate(device: &Device, source: &Source, layout: Option<&PipelineLayout>) -> VkResult<Arc<Program>> {
    let fail = |reason: String| device.fail(vk::Result::ERROR_UNKNOWN, &reason);
    let model = match Stage::from_raw(source.stage) {
        Stage::VERTEX => ExecutionModel::Vertex,
        Stage::TESSELLATION_CONTROL => ExecutionModel::TessellationControl,
        Stage::TESSELLATION_EVALUATION => ExecutionModel::TessellationEvaluation,
        Stage::GEOMETRY => ExecutionModel::Geometry,
        Stage::FRAGMENT => ExecutionModel::Fragment,
        Stage::COMPUTE => ExecutionModel::GLCompute,
        _ => return Err(fail(format!("the shader stage {:#x} is not supported", source.stage))),
    };
    let constants: Vec<(u32, &[u8])> = source.specialisation.iter().map(|(id, bytes)| (*id, &bytes[..])).collect();
    // Specialisation constants are folded here, on the application's thread.
    let build =
        || scoria_rasterizer::with_standard_float_mode(|| Shader::new(&source.code, model, &source.entry, &constants));
    let shader = stacker::maybe_grow(TRANSLATION_STACK_BYTES, TRANSLATION_STACK_BYTES, build)
        .map_err(|error| fail(format!("cannot use the {model:?} shader \"{}\": {error}", source.entry)))?;
    Ok(Arc::new(Program::new(shader, layout.map(PipelineLayout::for_shaders).unwrap_or_default())))
}

unsafe fn creation_flags(chain: *const c_void, flags: vk::PipelineCreateFlags) -> vk::PipelineCreateFlags {
    find::<vk::PipelineCreateFlags2CreateInfoKHR>(chain)
        .map_or(flags, |newer| vk::PipelineCreateFlags::from_raw(newer.flags.as_raw() as u32))
}

/// `describe` gives an info's chain and flags.
unsafe fn create_each<T>(
    infos: &[T],
    describe: fn(&T) -> (*const c_void, vk::PipelineCreateFlags),
    allocator: Allocator,
    out: &mut [vk::Pipeline],
    build: impl Fn(&T) -> VkResult<Pipeline>,
) -> VkResult<()> {
    out.fill(vk::Pipeline::null());
    let mut outcome = Ok(());
    for (info, out) in infos.iter().zip(out) {
        let ((chain, flags), start) = (describe(info), Instant::now());
        let created = build(info).and_then(|pipeline| create(pipeline, allocator, out));
        if let Some(feedback) = find::<vk::PipelineCreationFeedbackCreateInfo>(chain) {
            let duration = start.elapsed().as_nanos() as u64;
            *feedback.p_pipeline_creation_feedback =
                vk::PipelineCreationFeedback { flags: vk::PipelineCreationFeedbackFlags::VALID, duration };
            slice_mut(feedback.p_pipeline_stage_creation_feedbacks, feedback.pipeline_stage_creation_feedback_count)
                .fill(Default::default());
        }
        outcome = outcome.and(created);
        if created.is_err() && creation_flags(chain, flags).contains(vk::PipelineCreateFlags::EARLY_RETURN_ON_FAILURE) {
            break;
        }
    }
    outcome
}

pub unsafe fn create_compute_pipelines(
    device: &Device,
    _: Option<&()>,
    infos: &[vk::ComputePipelineCreateInfo],
    allocator: Allocator,
    out: &mut [vk::Pipeline],
) -> VkResult<()> {
    create_each(
        infos,
        |info| (info.p_next, info.flags),
        allocator,
        out,
        |info| translate_stage(device, &info.stage, info.layout.optional()).map(Pipeline::Compute),
    )
}

pub unsafe fn create_graphics_pipelines(
    device: &Device,
    _: Option<&()>,
    infos: &[vk::GraphicsPipelineCreateInfo],
    allocator: Allocator,
    out: &mut [vk::Pipeline],
) -> VkResult<()> {
    create_each(
        infos,
        |info| (info.p_next, info.flags),
        allocator,
        out,
        |info| graphics::build(device, info).map(|pipeline| Pipeline::Graphics(Arc::new(pipeline))),
    )
}

pub unsafe fn create_shader_module(
    device: &Device,
    info: &vk::ShaderModuleCreateInfo,
    allocator: Allocator,
    out: &mut vk::ShaderModule,
) -> VkResult<()> {
    create(read_code(device, info.p_code.cast(), info.code_size)?, allocator, out)
}

/// Compiling takes about as long as loading would, so a cache holds nothing and its initial data is not read.
pub fn create_pipeline_cache(
    _: &Device,
    _: &vk::PipelineCacheCreateInfo,
    allocator: Allocator,
    out: &mut vk::PipelineCache,
) -> VkResult<()> {
    create((), allocator, out)
}

pub fn get_pipeline_cache_data(_: &Device, _: &(), out: Enumeration<u8, usize>) -> VkResult<()> {
    out.fill_whole(stored::empty_cache())
}

pub fn merge_pipeline_caches(_: &Device, _: &(), _: &[vk::PipelineCache]) -> VkResult<()> {
    Ok(())
}

destructors! {
    pub unsafe fn destroy_pipeline(Device, Pipeline);
    pub unsafe fn destroy_pipeline_cache(Device, PipelineCache);
    pub unsafe fn destroy_shader_module(Device, ShaderModule);
}
