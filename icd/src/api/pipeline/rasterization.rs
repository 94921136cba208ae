//! A pipeline's rasterization state and its chain.

use std::ffi::c_void;

use ash::vk::{self, TaggedStructure};
use scoria_cmdbuf::StateChange as Change;
use scoria_cmdbuf::validation::{Structure, Validator};
use scoria_rasterizer::DepthBias;

use crate::edge::{chain, find};
use crate::generated::offer::NOT_RASTERIZATION_STATE;

type State<'a> = vk::PipelineRasterizationStateCreateInfo<'a>;

/// `chain` may say how the constant is represented.
pub unsafe fn depth_bias(constant: f32, clamp: f32, slope: f32, chain: *const c_void) -> Change {
    let info = find::<vk::DepthBiasRepresentationInfoEXT>(chain).copied().unwrap_or_default();
    Change::DepthBias(DepthBias {
        constant,
        clamp,
        slope,
        representation: info.depth_bias_representation,
        exact: info.depth_bias_exact != vk::FALSE,
    })
}

pub(super) unsafe fn changes(state: &State) -> Vec<Change> {
    let conservative =
        find::<vk::PipelineRasterizationConservativeStateCreateInfoEXT>(state.p_next).copied().unwrap_or_default();
    let line = find::<vk::PipelineRasterizationLineStateCreateInfoKHR>(state.p_next).copied().unwrap_or_default();
    vec![
        Change::DepthClamp(state.depth_clamp_enable != vk::FALSE),
        Change::DepthClip(
            find::<vk::PipelineRasterizationDepthClipStateCreateInfoEXT>(state.p_next)
                .map(|clip| clip.depth_clip_enable != vk::FALSE),
        ),
        Change::RasterizerDiscard(state.rasterizer_discard_enable != vk::FALSE),
        Change::RasterizedStream(
            find::<vk::PipelineRasterizationStateStreamCreateInfoEXT>(state.p_next)
                .map_or(0, |stream| stream.rasterization_stream),
        ),
        Change::PolygonMode(state.polygon_mode),
        Change::CullMode(state.cull_mode),
        Change::FrontFace(state.front_face),
        Change::ProvokingVertex(
            find::<vk::PipelineRasterizationProvokingVertexStateCreateInfoEXT>(state.p_next)
                .map(|vertex| vertex.provoking_vertex_mode)
                .unwrap_or_default(),
        ),
        Change::DepthBiasEnabled(state.depth_bias_enable != vk::FALSE),
        depth_bias(
            state.depth_bias_constant_factor,
            state.depth_bias_clamp,
            state.depth_bias_slope_factor,
            state.p_next,
        ),
        Change::Conservative(conservative.conservative_rasterization_mode),
        Change::ExtraOverestimation(conservative.extra_primitive_overestimation_size),
        Change::LineWidth(state.line_width),
        Change::LineMode(line.line_rasterization_mode),
        Change::StippleEnabled(line.stippled_line_enable != vk::FALSE),
        Change::Stipple(line.line_stipple_factor, line.line_stipple_pattern),
    ]
}

/// Reports what is wrong with the structures themselves, and returns whether nothing was.
pub(super) unsafe fn check_structures(validator: &Validator, state: &State) -> bool {
    let mut faults: Vec<(Structure, String)> = Vec::new();
    if state.s_type != State::STRUCTURE_TYPE {
        faults.push((Structure::WrongType, format!("the rasterization state's sType is {:?}", state.s_type)));
    }
    let flags = [
        (Structure::Flags, Some(state.flags.as_raw())),
        (
            Structure::ConservativeFlags,
            find::<vk::PipelineRasterizationConservativeStateCreateInfoEXT>(state.p_next)
                .map(|info| info.flags.as_raw()),
        ),
        (
            Structure::DepthClipFlags,
            find::<vk::PipelineRasterizationDepthClipStateCreateInfoEXT>(state.p_next).map(|info| info.flags.as_raw()),
        ),
    ];
    faults.extend(
        flags
            .into_iter()
            .filter_map(|(fault, flags)| Some((fault, format!("flags is {:#x}", flags.filter(|&flags| flags != 0)?)))),
    );
    let kinds: Vec<vk::StructureType> = chain(state.p_next).map(|link| link.0).collect();
    for (index, kind) in kinds.iter().enumerate() {
        if NOT_RASTERIZATION_STATE.contains(&kind.as_raw()) {
            faults.push((Structure::UnknownInChain, format!("the chain holds {kind:?}")));
        } else if kinds[..index].contains(kind) {
            faults.push((Structure::RepeatedInChain, format!("the chain holds {kind:?} again")));
        }
    }
    faults.iter().for_each(|(fault, value)| validator.report_structure(*fault, value));
    faults.is_empty()
}
