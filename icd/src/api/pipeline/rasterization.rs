//! A pipeline's rasterization state and its chain.

pub mod structures;

use std::ffi::c_void;

use ash::vk;
use scoria_cmdbuf::StateChange as Change;
use scoria_rasterizer::DepthBias;

use crate::edge::{find, find_or_default};

type State<'a> = vk::PipelineRasterizationStateCreateInfo<'a>;

/// `chain` may say how the constant is represented.
///
/// # Safety
/// `chain` must be null or valid.
pub unsafe fn depth_bias(constant: f32, clamp: f32, slope: f32, chain: *const c_void) -> Change {
    let info: vk::DepthBiasRepresentationInfoEXT = find_or_default(chain);
    Change::DepthBias(DepthBias {
        constant,
        clamp,
        slope,
        representation: info.depth_bias_representation,
        exact: info.depth_bias_exact != vk::FALSE,
    })
}

pub(super) unsafe fn changes(state: Option<&State>) -> Vec<Change> {
    let state = state.copied().unwrap_or(State::default().line_width(1.0));
    let chain = state.p_next;
    let conservative: vk::PipelineRasterizationConservativeStateCreateInfoEXT =
        find_or_default(chain);
    let line: vk::PipelineRasterizationLineStateCreateInfoKHR = find_or_default(chain);
    let stream: vk::PipelineRasterizationStateStreamCreateInfoEXT = find_or_default(chain);
    let vertex: vk::PipelineRasterizationProvokingVertexStateCreateInfoEXT = find_or_default(chain);
    let clip = find::<vk::PipelineRasterizationDepthClipStateCreateInfoEXT>(chain);
    vec![
        Change::DepthClamp(state.depth_clamp_enable != vk::FALSE),
        Change::DepthClip(clip.map(|clip| clip.depth_clip_enable != vk::FALSE)),
        Change::RasterizerDiscard(state.rasterizer_discard_enable != vk::FALSE),
        Change::RasterizedStream(stream.rasterization_stream),
        Change::PolygonMode(state.polygon_mode),
        Change::CullMode(state.cull_mode),
        Change::FrontFace(state.front_face),
        Change::ProvokingVertex(vertex.provoking_vertex_mode),
        Change::DepthBiasEnabled(state.depth_bias_enable != vk::FALSE),
        depth_bias(
            state.depth_bias_constant_factor,
            state.depth_bias_clamp,
            state.depth_bias_slope_factor,
            chain,
        ),
        Change::Conservative(conservative.conservative_rasterization_mode),
        Change::ExtraOverestimation(conservative.extra_primitive_overestimation_size),
        Change::LineWidth(state.line_width),
        Change::LineMode(line.line_rasterization_mode),
        Change::StippleEnabled(line.stippled_line_enable != vk::FALSE),
        Change::Stipple(line.line_stipple_factor, line.line_stipple_pattern),
    ]
}
