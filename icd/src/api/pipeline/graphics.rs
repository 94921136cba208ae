//! Builds a graphics pipeline from its four parts. A part's structures are read only where the specification does not
//! say that they are ignored, because an ignored pointer may be anything.

use ash::prelude::VkResult;
use ash::vk::{
    self, DynamicState as Dynamic, GraphicsPipelineLibraryFlagsEXT as Part,
    ShaderStageFlags as Stage,
};
use scoria_cmdbuf::validation::{Validator, Verdict};
use scoria_cmdbuf::{GraphicsPipeline, StateChange, StateSet};
use scoria_rasterizer::Shaders;

use super::rasterization::structures;
use super::stages::StageMaker;
use super::{Pipeline, creation_flags, rasterization, states};
use crate::api::device::Device;
use crate::edge::{find, slice};
use crate::handle::Handle;

/// Whether the pipeline has colour attachments, and whether it has a depth or a stencil one.
unsafe fn attachments(info: &vk::GraphicsPipelineCreateInfo, parts: Part) -> (bool, bool) {
    if let Some(subpass) = info
        .render_pass
        .optional()
        .and_then(|render_pass| render_pass.subpasses.get(info.subpass as usize))
    {
        return (subpass.has_colours(), subpass.has_depth_or_stencil());
    }
    let rendering = find::<vk::PipelineRenderingCreateInfo>(info.p_next)
        .copied()
        .unwrap_or_default();
    let has_depth = [
        rendering.depth_attachment_format,
        rendering.stencil_attachment_format,
    ] != [vk::Format::UNDEFINED; 2];
    (
        rendering.color_attachment_count > 0,
        has_depth || !parts.contains(Part::FRAGMENT_OUTPUT_INTERFACE),
    )
}

unsafe fn shaders(
    maker: &mut StageMaker,
    info: &vk::GraphicsPipelineCreateInfo,
    parts: Part,
) -> VkResult<Shaders> {
    let mut shaders = Shaders::default();
    let stages = if parts.intersects(Part::PRE_RASTERIZATION_SHADERS | Part::FRAGMENT_SHADER) {
        slice(info.p_stages, info.stage_count)
    } else {
        &[]
    };
    for stage in stages.iter().filter(|stage| {
        parts.contains(if stage.stage == Stage::FRAGMENT {
            Part::FRAGMENT_SHADER
        } else {
            Part::PRE_RASTERIZATION_SHADERS
        })
    }) {
        let program = Some(maker.program(stage, info.layout.optional())?);
        match stage.stage {
            Stage::VERTEX => shaders.vertex = program,
            Stage::TESSELLATION_CONTROL => shaders.control = program,
            Stage::TESSELLATION_EVALUATION => shaders.evaluation = program,
            Stage::GEOMETRY => shaders.geometry = program,
            Stage::FRAGMENT => shaders.fragment = program,
            _ => {}
        }
    }
    Ok(shaders)
}

pub(super) unsafe fn build(
    device: &Device,
    info: &vk::GraphicsPipelineCreateInfo,
    maker: &mut StageMaker,
) -> VkResult<GraphicsPipeline> {
    let handles = find::<vk::PipelineLibraryCreateInfoKHR>(info.p_next)
        .map_or(&[][..], |libraries| {
            slice(libraries.p_libraries, libraries.library_count)
        });
    let libraries = handles.iter().filter_map(|library| {
        if let Pipeline::Graphics(library) = library.object() {
            Some(library)
        } else {
            None
        }
    });
    let is_library =
        creation_flags(info.p_next, info.flags).contains(vk::PipelineCreateFlags::LIBRARY_KHR);
    let default_parts = Part::from_raw(if is_library || !handles.is_empty() {
        0
    } else {
        0b1111
    });
    let mut parts = find::<vk::GraphicsPipelineLibraryCreateInfoEXT>(info.p_next)
        .map_or(default_parts, |library| library.flags);
    let dynamic = info
        .p_dynamic_state
        .as_ref()
        .map(|state| StateSet::of(slice(state.p_dynamic_states, state.dynamic_state_count)))
        .unwrap_or_default();

    let mut changes = Changes::default();
    if parts.contains(Part::PRE_RASTERIZATION_SHADERS) {
        let state = info.p_rasterization_state.as_ref();
        changes.add(state, rasterization::changes(state));
    }
    let own = changes
        .list
        .iter()
        .filter(|_| !dynamic.contains(Dynamic::RASTERIZER_DISCARD_ENABLE));
    let discards = own
        .chain(libraries.clone().flat_map(|library| library.changes()))
        .any(|change| matches!(change, StateChange::RasterizerDiscard(true)));
    let shaders = shaders(maker, info, parts)?;
    let (has_colours, has_depth) = attachments(info, parts);
    if discards {
        parts &= !(Part::FRAGMENT_SHADER | Part::FRAGMENT_OUTPUT_INTERFACE);
    }
    if parts.contains(Part::VERTEX_INPUT_INTERFACE) {
        if !dynamic.contains(Dynamic::VERTEX_INPUT_EXT) {
            changes
                .list
                .extend(states::vertex_input(info.p_vertex_input_state.as_ref()));
        }
        changes.list.extend(
            info.p_input_assembly_state
                .as_ref()
                .into_iter()
                .flat_map(states::input_assembly),
        );
    }
    if shaders.control.is_some() {
        changes
            .list
            .extend(states::tessellation(info.p_tessellation_state.as_ref()));
    }
    if parts.contains(Part::PRE_RASTERIZATION_SHADERS) && !discards {
        let state = info.p_viewport_state.as_ref();
        changes.add(state, states::viewports(state, dynamic));
    }
    if parts.contains(Part::FRAGMENT_SHADER) {
        changes.list.extend(states::depth_stencil(if has_depth {
            info.p_depth_stencil_state.as_ref()
        } else {
            None
        }));
        changes
            .list
            .push(states::sample_shading(info.p_multisample_state.as_ref()));
    }
    if parts.contains(Part::FRAGMENT_OUTPUT_INTERFACE) {
        let state = info.p_multisample_state.as_ref();
        changes.add(state, states::multisample(state, dynamic));
        if has_colours {
            changes.list.extend(states::colour_blend(
                info.p_color_blend_state.as_ref(),
                dynamic,
            ));
        }
    }
    changes
        .list
        .retain(|change| !dynamic.intersects(change.dynamic_states()));

    let list = validate(&device.validator, info, parts, dynamic, changes.list)?;
    let mut pipeline = GraphicsPipeline::new(shaders, list, dynamic, changes.implied);
    for library in libraries {
        pipeline.link(library);
    }
    Ok(pipeline)
}

#[derive(Default)]
struct Changes {
    list: Vec<StateChange>,
    /// The states whose structure was not given.
    implied: StateSet,
}

impl Changes {
    fn add<T>(&mut self, structure: Option<&T>, changes: impl IntoIterator<Item = StateChange>) {
        for change in changes {
            if structure.is_none() {
                self.implied = self.implied.union(change.dynamic_states());
            }
            self.list.push(change);
        }
    }
}

/// Reports every broken rule, and returns the changes that can be drawn with.
unsafe fn validate(
    validator: &Validator,
    info: &vk::GraphicsPipelineCreateInfo,
    parts: Part,
    dynamic: StateSet,
    changes: Vec<StateChange>,
) -> VkResult<Vec<StateChange>> {
    let faults = structures::pipeline_faults(validator, info, parts, dynamic);
    validator.report_faults("vkCreateGraphicsPipelines", &faults);
    let may_be_dynamic = validator.check_dynamic_states(dynamic, parts);
    let verdicts = validator.check_static_state(&changes);
    let is_valid = faults.is_empty()
        && may_be_dynamic
        && verdicts.iter().all(|verdict| *verdict == Verdict::Valid);
    if validator.is_strict() && !is_valid {
        return Err(vk::Result::ERROR_VALIDATION_FAILED_EXT);
    }
    let meaningful =
        changes
            .into_iter()
            .zip(verdicts)
            .filter_map(|(change, verdict)| match change {
                _ if verdict != Verdict::Meaningless => Some(change),
                // Programs that leave the count at zero mean one sample.
                StateChange::Samples(_) => Some(StateChange::Samples(1)),
                _ => None,
            });
    Ok(meaningful.collect())
}
