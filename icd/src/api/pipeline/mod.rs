//! Pipelines. Creating one checks and translates its shaders; machine code is made when it is first drawn with.

pub mod cache;
mod graphics;
pub mod rasterization;
pub mod shader_object;
mod source;
mod stages;
pub mod states;

use std::ffi::c_void;
use std::sync::Arc;

use ash::prelude::VkResult;
use ash::vk;
use scoria_runtime::Mutex;

use self::source::read_code;
use self::stages::{StageMaker, clear_feedback};
use super::{create, destructors};
use crate::edge::find;
use crate::handle::{Allocator, Handle};
use crate::objects::device::Device;
use crate::objects::pipeline::{Pipeline, ShaderModule};
use crate::objects::pipeline_cache::PipelineCache;

/// # Safety
/// `chain` must be null or valid.
unsafe fn creation_flags(
    chain: *const c_void,
    flags: vk::PipelineCreateFlags,
) -> vk::PipelineCreateFlags {
    match find::<vk::PipelineCreateFlags2CreateInfoKHR>(chain) {
        Some(newer) => vk::PipelineCreateFlags::from_raw(newer.flags.as_raw() as u32),
        None => flags,
    }
}

/// What every kind of pipeline's structure has.
struct Request<'a> {
    chain: *const c_void,
    flags: vk::PipelineCreateFlags,
    stages: *const vk::PipelineShaderStageCreateInfo<'a>,
}

/// The structure that describes one kind of pipeline.
trait PipelineInfo {
    fn request(&self) -> Request<'_>;
    unsafe fn build(&self, device: &Device, maker: &mut StageMaker) -> VkResult<Pipeline>;
}

impl PipelineInfo for vk::ComputePipelineCreateInfo<'_> {
    fn request(&self) -> Request<'_> {
        Request {
            chain: self.p_next,
            flags: self.flags,
            stages: &self.stage,
        }
    }

    unsafe fn build(&self, _: &Device, maker: &mut StageMaker) -> VkResult<Pipeline> {
        let program = maker.program(&self.stage, self.layout.optional())?;
        Ok(Pipeline::Compute(program))
    }
}

impl PipelineInfo for vk::GraphicsPipelineCreateInfo<'_> {
    fn request(&self) -> Request<'_> {
        Request {
            chain: self.p_next,
            flags: self.flags,
            stages: self.p_stages,
        }
    }

    unsafe fn build(&self, device: &Device, maker: &mut StageMaker) -> VkResult<Pipeline> {
        let pipeline = graphics::build(device, self, maker)?;
        Ok(Pipeline::Graphics(Arc::new(pipeline)))
    }
}

unsafe fn create_each(
    device: &Device,
    cache: Option<&PipelineCache>,
    infos: &[impl PipelineInfo],
    allocator: Allocator,
    out: &mut [vk::Pipeline],
) -> VkResult<()> {
    out.fill(vk::Pipeline::null());
    let mut outcome = Ok(());
    let mut has_stopped = false;
    for (info, out) in infos.iter().zip(out) {
        let request = info.request();
        let feedback = find::<vk::PipelineCreationFeedbackCreateInfo>(request.chain);
        if let Some(feedback) = feedback {
            clear_feedback(feedback);
        }
        if has_stopped {
            continue;
        }
        let flags = creation_flags(request.chain, request.flags);
        let mut maker = StageMaker::new(device, cache, flags);
        let built = info.build(device, &mut maker);
        let created = built.and_then(|pipeline| create(pipeline, allocator, out));
        match created {
            Ok(()) => {
                if let Some(feedback) = feedback {
                    maker.report(request.stages, feedback);
                }
            }
            Err(code) => {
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
    create_each(device, cache, infos, allocator, out)
}

pub unsafe fn create_graphics_pipelines(
    device: &Device,
    cache: Option<&PipelineCache>,
    infos: &[vk::GraphicsPipelineCreateInfo],
    allocator: Allocator,
    out: &mut [vk::Pipeline],
) -> VkResult<()> {
    create_each(device, cache, infos, allocator, out)
}

pub unsafe fn create_shader_module(
    device: &Device,
    info: &vk::ShaderModuleCreateInfo,
    allocator: Allocator,
    out: &mut vk::ShaderModule,
) -> VkResult<()> {
    let code = read_code(device, info.p_code.cast(), info.code_size)?;
    let name = Mutex::default();
    create(ShaderModule { code, name }, allocator, out)
}

destructors! {
    pub unsafe fn destroy_pipeline(Device, Pipeline);
    pub unsafe fn destroy_shader_module(Device, ShaderModule);
}
