//! Builds a graphics pipeline from its four parts. A part's structures are read only where the specification does not
//! say that they are ignored, because an ignored pointer may be anything.

use std::sync::Arc;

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
use super::{creation_flags, rasterization, states};
use crate::edge::{find, find_or_default, slice};
use crate::handle::Handle;
use crate::objects::device::Device;
use crate::objects::pipeline::Pipeline;

type Info<'a> = vk::GraphicsPipelineCreateInfo<'a>;

const ALL_PARTS: Part = Part::from_raw(
    Part::VERTEX_INPUT_INTERFACE.as_raw()
        | Part::PRE_RASTERIZATION_SHADERS.as_raw()
        | Part::FRAGMENT_SHADER.as_raw()
        | Part::FRAGMENT_OUTPUT_INTERFACE.as_raw(),
);

/// The kinds of attachment that a pipeline draws to.
struct Attachments {
    has_colours: bool,
    has_depth_or_stencil: bool,
}

unsafe fn attachments(info: &Info, parts: Part) -> Attachments {
    if let Some(render_pass) = info.render_pass.optional()
        && let Some(subpass) = render_pass.subpasses.get(info.subpass as usize)
    {
        return Attachments {
            has_colours: subpass.has_colours(),
            has_depth_or_stencil: subpass.has_depth_or_stencil(),
        };
    }
    let rendering: vk::PipelineRenderingCreateInfo = find_or_default(info.p_next);
    let knows_formats = parts.contains(Part::FRAGMENT_OUTPUT_INTERFACE);
    let has_depth = rendering.depth_attachment_format != vk::Format::UNDEFINED;
    let has_stencil = rendering.stencil_attachment_format != vk::Format::UNDEFINED;
    Attachments {
        has_colours: rendering.color_attachment_count > 0,
        has_depth_or_stencil: has_depth || has_stencil || !knows_formats,
    }
}

unsafe fn shaders(maker: &mut StageMaker, info: &Info, parts: Part) -> VkResult<Shaders> {
    let mut shaders = Shaders::default();
    if !parts.intersects(Part::PRE_RASTERIZATION_SHADERS | Part::FRAGMENT_SHADER) {
        return Ok(shaders);
    }
    for stage in slice(info.p_stages, info.stage_count) {
        let part = match stage.stage {
            Stage::FRAGMENT => Part::FRAGMENT_SHADER,
            _ => Part::PRE_RASTERIZATION_SHADERS,
        };
        if !parts.contains(part) {
            continue;
        }
        let program = maker.program(stage, info.layout.optional())?;
        if let Some(slot) = shaders.slot(stage.stage) {
            *slot = Some(program);
        }
    }
    Ok(shaders)
}

/// The parts that the structure describes itself.
unsafe fn own_parts(info: &Info, has_libraries: bool) -> Part {
    if let Some(library) = find::<vk::GraphicsPipelineLibraryCreateInfoEXT>(info.p_next) {
        return library.flags;
    }
    let flags = creation_flags(info.p_next, info.flags);
    if has_libraries || flags.contains(vk::PipelineCreateFlags::LIBRARY_KHR) {
        Part::empty()
    } else {
        ALL_PARTS
    }
}

unsafe fn graphics_libraries(handles: &[vk::Pipeline]) -> Vec<&Arc<GraphicsPipeline>> {
    let mut libraries = Vec::new();
    for handle in handles {
        if let Pipeline::Graphics(library) = handle.object() {
            libraries.push(library);
        }
    }
    libraries
}

unsafe fn dynamic_states(info: &Info) -> StateSet {
    match info.p_dynamic_state.as_ref() {
        Some(state) => StateSet::of(slice(state.p_dynamic_states, state.dynamic_state_count)),
        None => StateSet::default(),
    }
}

fn turns_on_discard(changes: &[StateChange]) -> bool {
    let is_discard = |change| matches!(change, &StateChange::RasterizerDiscard(true));
    changes.iter().any(is_discard)
}

pub(super) unsafe fn build(
    device: &Device,
    info: &Info,
    maker: &mut StageMaker,
) -> VkResult<GraphicsPipeline> {
    let linked: vk::PipelineLibraryCreateInfoKHR = find_or_default(info.p_next);
    let handles = slice(linked.p_libraries, linked.library_count);
    let libraries = graphics_libraries(handles);
    let mut parts = own_parts(info, !handles.is_empty());
    let dynamic = dynamic_states(info);
    let shaders = shaders(maker, info, parts)?;
    let attachments = attachments(info, parts);

    let mut changes = Changes::default();
    if parts.contains(Part::PRE_RASTERIZATION_SHADERS) {
        let state = info.p_rasterization_state.as_ref();
        changes.add(state, rasterization::changes(state));
    }
    let mut discards =
        !dynamic.contains(Dynamic::RASTERIZER_DISCARD_ENABLE) && turns_on_discard(&changes.list);
    for library in &libraries {
        discards |= turns_on_discard(library.changes());
    }
    if discards {
        parts &= !(Part::FRAGMENT_SHADER | Part::FRAGMENT_OUTPUT_INTERFACE);
    }

    let links_mesh_shader = libraries
        .iter()
        .any(|library| library.shaders.mesh.is_some());
    if links_mesh_shader || shaders.mesh.is_some() {
        parts &= !Part::VERTEX_INPUT_INTERFACE;
    }

    if parts.contains(Part::VERTEX_INPUT_INTERFACE) {
        if !dynamic.contains(Dynamic::VERTEX_INPUT_EXT) {
            let state = info.p_vertex_input_state.as_ref();
            changes.list.extend(states::vertex_input(state));
        }
        if let Some(state) = info.p_input_assembly_state.as_ref() {
            changes.list.extend(states::input_assembly(state));
        }
    }
    if shaders.control.is_some() {
        let state = info.p_tessellation_state.as_ref();
        changes.list.extend(states::tessellation(state));
    }
    if parts.contains(Part::PRE_RASTERIZATION_SHADERS) && !discards {
        let state = info.p_viewport_state.as_ref();
        changes.add(state, states::viewports(state, dynamic));
    }
    if parts.contains(Part::FRAGMENT_SHADER) {
        let state = if attachments.has_depth_or_stencil {
            info.p_depth_stencil_state.as_ref()
        } else {
            None
        };
        changes.list.extend(states::depth_stencil(state));
        let state = info.p_multisample_state.as_ref();
        changes.list.push(states::sample_shading(state));
    }
    if parts.contains(Part::FRAGMENT_OUTPUT_INTERFACE) {
        let state = info.p_multisample_state.as_ref();
        changes.add(state, states::multisample(state, dynamic));
        if attachments.has_colours {
            let state = info.p_color_blend_state.as_ref();
            changes.list.extend(states::colour_blend(state, dynamic));
        }
    }

    let Changes { mut list, implied } = changes;
    list.retain(|change| !dynamic.intersects(change.dynamic_states()));
    let list = validate(&device.validator, info, parts, dynamic, list)?;
    let mut pipeline = GraphicsPipeline::new(shaders, list, dynamic, implied);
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
    info: &Info,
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
    let mut meaningful = Vec::new();
    for (change, verdict) in changes.into_iter().zip(verdicts) {
        if verdict != Verdict::Meaningless {
            meaningful.push(change);
        } else if matches!(change, StateChange::Samples(_)) {
            // Programs that leave the count at zero mean one sample.
            meaningful.push(StateChange::Samples(1));
        }
    }
    Ok(meaningful)
}
