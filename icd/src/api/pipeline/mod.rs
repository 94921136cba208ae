//! Pipelines. Creating one checks and translates its shaders; machine code is made when it is first drawn with.

pub mod cache;
pub mod graphics;
pub mod rasterization;
pub mod shader_object;
mod stages;
pub mod states;
pub mod stored;

use std::ffi::{c_char, c_void};
use std::sync::Arc;

use ash::prelude::VkResult;
use ash::vk::{self, ShaderStageFlags as Stage};
use scoria_cmdbuf::GraphicsPipeline;
use scoria_kernel::{Program, ResourceLayout};
use scoria_shader::{ExecutionModel, Shader, Source, words_of};

use self::cache::PipelineCache;
use self::stages::{StageMaker, clear_feedback};
use super::device::Device;
use super::{Allocator, create, destructors};
use crate::edge::{Enumeration, find, slice, text};
use crate::handle::Handle;

pub enum Pipeline {
    Graphics(Arc<GraphicsPipeline>),
    Compute(Arc<Program>),
}

/// Deeply nested shaders need more stack than an application's thread may have.
const TRANSLATION_STACK_BYTES: usize = scoria_runtime::STACK_BYTES / 2;

unsafe fn read_code(device: &Device, code: *const c_void, bytes: usize) -> VkResult<Vec<u32>> {
    if !scoria_runtime::has_headroom() {
        return Err(vk::Result::ERROR_OUT_OF_HOST_MEMORY);
    }
    words_of(slice(code.cast(), bytes))
        .map_err(|error| device.fail(vk::Result::ERROR_UNKNOWN, &error.to_string()))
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
            (
                entry.constant_id,
                data.iter()
                    .skip(entry.offset as usize)
                    .take(entry.size)
                    .copied()
                    .collect(),
            )
        };
        slice(info.p_map_entries, info.map_entry_count)
            .iter()
            .map(constant)
            .collect()
    };
    let specialisation = constants.as_ref().map(specialisation).unwrap_or_default();
    Source {
        stage: stage.as_raw(),
        code,
        entry: text(entry).into_owned(),
        specialisation,
    }
}

fn translate(device: &Device, source: &Source, layout: ResourceLayout) -> VkResult<Arc<Program>> {
    let fail = |reason: String| device.fail(vk::Result::ERROR_UNKNOWN, &reason);
    let model = match Stage::from_raw(source.stage) {
        Stage::VERTEX => ExecutionModel::Vertex,
        Stage::TESSELLATION_CONTROL => ExecutionModel::TessellationControl,
        Stage::TESSELLATION_EVALUATION => ExecutionModel::TessellationEvaluation,
        Stage::GEOMETRY => ExecutionModel::Geometry,
        Stage::FRAGMENT => ExecutionModel::Fragment,
        Stage::COMPUTE => ExecutionModel::GLCompute,
        _ => {
            return Err(fail(format!(
                "the shader stage {:#x} is not supported",
                source.stage
            )));
        }
    };
    let constants: Vec<(u32, &[u8])> = source
        .specialisation
        .iter()
        .map(|(id, bytes)| (*id, &bytes[..]))
        .collect();
    // Specialisation constants are folded here, on the application's thread.
    let build = || {
        scoria_runtime::with_standard_float_mode(|| {
            Shader::new(&source.code, model, &source.entry, &constants)
        })
    };
    let shader =
        scoria_runtime::with_stack(TRANSLATION_STACK_BYTES, TRANSLATION_STACK_BYTES, build)
            .map_err(|error| {
                fail(format!(
                    "cannot use the {model:?} shader \"{}\": {error}",
                    source.entry
                ))
            })?;
    Ok(Arc::new(Program::new(shader, layout)))
}

unsafe fn creation_flags(
    chain: *const c_void,
    flags: vk::PipelineCreateFlags,
) -> vk::PipelineCreateFlags {
    find::<vk::PipelineCreateFlags2CreateInfoKHR>(chain).map_or(flags, |newer| {
        vk::PipelineCreateFlags::from_raw(newer.flags.as_raw() as u32)
    })
}

/// What every kind of pipeline's structure has.
struct Request<'a> {
    chain: *const c_void,
    flags: vk::PipelineCreateFlags,
    stages: *const vk::PipelineShaderStageCreateInfo<'a>,
}

unsafe fn create_each<'a, T>(
    device: &Device,
    cache: Option<&PipelineCache>,
    infos: &'a [T],
    describe: fn(&'a T) -> Request<'a>,
    allocator: Allocator,
    out: &mut [vk::Pipeline],
    build: impl Fn(&T, &mut StageMaker) -> VkResult<Pipeline>,
) -> VkResult<()> {
    out.fill(vk::Pipeline::null());
    let mut outcome = Ok(());
    let mut has_stopped = false;
    for (info, out) in infos.iter().zip(out) {
        let request = describe(info);
        let feedback = find::<vk::PipelineCreationFeedbackCreateInfo>(request.chain);
        if let Some(feedback) = feedback {
            clear_feedback(feedback);
        }
        if has_stopped {
            continue;
        }
        let flags = creation_flags(request.chain, request.flags);
        let mut maker = StageMaker::new(device, cache, flags);
        match (
            build(info, &mut maker).and_then(|pipeline| create(pipeline, allocator, out)),
            feedback,
        ) {
            (Ok(()), Some(feedback)) => maker.report(request.stages, feedback),
            (Ok(()), None) => {}
            (Err(code), _) => {
                // `PIPELINE_COMPILE_REQUIRED` is a success code, and must not hide an error.
                if matches!(outcome, Ok(()) | Err(vk::Result::PIPELINE_COMPILE_REQUIRED)) {
                    outcome = Err(code);
                }
                has_stopped = flags.contains(vk::PipelineCreateFlags::EARLY_RETURN_ON_FAILURE);
            }
        }
    }
    outcome
}

pub unsafe fn create_compute_pipelines(
    device: &Device,
    cache: Option<&PipelineCache>,
    infos: &[vk::ComputePipelineCreateInfo],
    allocator: Allocator,
    out: &mut [vk::Pipeline],
) -> VkResult<()> {
    create_each(
        device,
        cache,
        infos,
        |info| Request {
            chain: info.p_next,
            flags: info.flags,
            stages: &info.stage,
        },
        allocator,
        out,
        |info, maker| {
            maker
                .program(&info.stage, info.layout.optional())
                .map(Pipeline::Compute)
        },
    )
}

pub unsafe fn create_graphics_pipelines(
    device: &Device,
    cache: Option<&PipelineCache>,
    infos: &[vk::GraphicsPipelineCreateInfo],
    allocator: Allocator,
    out: &mut [vk::Pipeline],
) -> VkResult<()> {
    create_each(
        device,
        cache,
        infos,
        |info| Request {
            chain: info.p_next,
            flags: info.flags,
            stages: info.p_stages,
        },
        allocator,
        out,
        |info, maker| {
            graphics::build(device, info, maker)
                .map(|pipeline| Pipeline::Graphics(Arc::new(pipeline)))
        },
    )
}

pub unsafe fn create_shader_module(
    device: &Device,
    info: &vk::ShaderModuleCreateInfo,
    allocator: Allocator,
    out: &mut vk::ShaderModule,
) -> VkResult<()> {
    create(
        read_code(device, info.p_code.cast(), info.code_size)?,
        allocator,
        out,
    )
}

pub fn create_pipeline_cache(
    _: &Device,
    _: &vk::PipelineCacheCreateInfo,
    allocator: Allocator,
    out: &mut vk::PipelineCache,
) -> VkResult<()> {
    create(PipelineCache::default(), allocator, out)
}

pub fn get_pipeline_cache_data(
    _: &Device,
    _: &PipelineCache,
    out: Enumeration<u8, usize>,
) -> VkResult<()> {
    out.fill_whole(stored::empty_cache())
}

pub unsafe fn merge_pipeline_caches(
    _: &Device,
    target: &PipelineCache,
    sources: &[vk::PipelineCache],
) -> VkResult<()> {
    for source in sources {
        target.merge(source.object());
    }
    Ok(())
}

destructors! {
    pub unsafe fn destroy_pipeline(Device, Pipeline);
    pub unsafe fn destroy_pipeline_cache(Device, PipelineCache);
    pub unsafe fn destroy_shader_module(Device, ShaderModule);
}
