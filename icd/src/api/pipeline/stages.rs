//! Makes the programs of one pipeline's stages, from its cache or by translating, and reports which it was.

use std::ptr;
use std::sync::Arc;
use std::time::{Duration, Instant};

use ash::prelude::VkResult;
use ash::vk::{self, PipelineCreationFeedbackFlags as Feedback};
use scoria_kernel::{Program, ResourceLayout};

use super::source::{new_source, read_code, translate};
use crate::api::descriptor::mappings::read_mappings;
use crate::edge::{find, slice_mut};
use crate::handle::Handle;
use crate::objects::descriptor_layout::PipelineLayout;
use crate::objects::device::Device;
use crate::objects::pipeline_cache::{Key, PipelineCache};

/// How one stage was made.
struct Record {
    /// The address of its structure, which gives its place in the application's array.
    address: usize,
    duration: Duration,
    is_hit: bool,
}

pub(super) struct StageMaker<'a> {
    device: &'a Device,
    cache: Option<&'a PipelineCache>,
    may_compile: bool,
    number: u64,
    start: Instant,
    records: Vec<Record>,
}

fn feedback(duration: Duration, is_hit: bool) -> vk::PipelineCreationFeedback {
    let hit = if is_hit {
        Feedback::APPLICATION_PIPELINE_CACHE_HIT
    } else {
        Feedback::empty()
    };
    vk::PipelineCreationFeedback {
        flags: Feedback::VALID | hit,
        duration: duration.as_nanos() as u64,
    }
}

/// # Safety
/// The array that `out` points to must be valid, and used by nothing else, for the chosen lifetime.
unsafe fn stage_feedbacks<'a>(
    out: &vk::PipelineCreationFeedbackCreateInfo,
) -> &'a mut [vk::PipelineCreationFeedback] {
    slice_mut(
        out.p_pipeline_stage_creation_feedbacks,
        out.pipeline_stage_creation_feedback_count,
    )
}

/// Says that there is no feedback, as for a pipeline that is never made.
pub(super) unsafe fn clear_feedback(out: &vk::PipelineCreationFeedbackCreateInfo) {
    *out.p_pipeline_creation_feedback = vk::PipelineCreationFeedback::default();
    stage_feedbacks(out).fill(vk::PipelineCreationFeedback::default());
}

impl<'a> StageMaker<'a> {
    pub fn new(
        device: &'a Device,
        cache: Option<&'a PipelineCache>,
        flags: vk::PipelineCreateFlags,
    ) -> Self {
        let may_compile =
            !flags.contains(vk::PipelineCreateFlags::FAIL_ON_PIPELINE_COMPILE_REQUIRED);
        StageMaker {
            device,
            cache,
            may_compile,
            number: device.next_pipeline_number(),
            start: Instant::now(),
            records: Vec::new(),
        }
    }

    pub unsafe fn program(
        &mut self,
        info: &vk::PipelineShaderStageCreateInfo,
        layout: Option<&PipelineLayout>,
    ) -> VkResult<Arc<Program>> {
        let start = Instant::now();
        let code = self.code_of(info)?;
        let source = new_source(info.stage, code, info.p_name, info.p_specialization_info);
        let resources = ResourceLayout {
            sets: layout.map(PipelineLayout::for_shaders).unwrap_or_default(),
            mappings: read_mappings(info.p_next),
        };
        let key = Key::new(source, resources);
        let cached = self.cache.and_then(|cache| cache.find(&key));
        let is_hit = cached.is_some();
        let program = match cached {
            Some(program) => program,
            None => self.compile(key)?,
        };
        if !is_hit {
            program.label.suggest(self.name_for(info));
        }
        self.records.push(Record {
            address: ptr::from_ref(info).addr(),
            duration: start.elapsed(),
            is_hit,
        });
        Ok(program)
    }

    /// What the profile calls the pipeline, until the application names it.
    unsafe fn name_for(&self, info: &vk::PipelineShaderStageCreateInfo) -> String {
        let mut name = format!("pipeline {}", self.number);
        if let Some(module) = info.module.optional() {
            let module_name = module.name.lock();
            if !module_name.is_empty() {
                name += &format!(" ({module_name})");
            }
        }
        name
    }

    /// From the stage's module, or else from its chain.
    unsafe fn code_of(&self, info: &vk::PipelineShaderStageCreateInfo) -> VkResult<Vec<u32>> {
        if let Some(module) = info.module.optional() {
            let code = &module.code[..];
            read_code(self.device, code.as_ptr().cast(), size_of_val(code))
        } else if let Some(inline) = find::<vk::ShaderModuleCreateInfo>(info.p_next) {
            read_code(self.device, inline.p_code.cast(), inline.code_size)
        } else {
            Ok(Vec::new())
        }
    }

    fn compile(&self, key: Key) -> VkResult<Arc<Program>> {
        if !self.may_compile {
            return Err(vk::Result::PIPELINE_COMPILE_REQUIRED);
        }
        let program = translate(self.device, &key.source, key.layout.clone())?;
        if let Some(cache) = self.cache {
            cache.insert(Arc::new(key), Arc::clone(&program));
        }
        Ok(program)
    }

    /// `stages` is the application's array, and is not read, since the pipeline may have ignored it.
    pub unsafe fn report(
        &self,
        stages: *const vk::PipelineShaderStageCreateInfo,
        out: &vk::PipelineCreationFeedbackCreateInfo,
    ) {
        let is_hit = !self.records.is_empty() && self.records.iter().all(|record| record.is_hit);
        *out.p_pipeline_creation_feedback = feedback(self.start.elapsed(), is_hit);
        for (index, stage_feedback) in stage_feedbacks(out).iter_mut().enumerate() {
            let address = stages.wrapping_add(index).addr();
            if let Some(record) = self.records.iter().find(|record| record.address == address) {
                *stage_feedback = feedback(record.duration, record.is_hit);
            }
        }
    }
}
