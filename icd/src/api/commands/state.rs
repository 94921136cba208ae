//! Dynamic state.

use std::ptr;

use ash::vk::{self, Bool32, FALSE, StencilFaceFlags as Faces, StencilOp};
use scoria_cmdbuf::StateChange as Change;
use scoria_rasterizer::Attribute;

use crate::api::pipeline::rasterization::{depth_bias, structures};
use crate::api::pipeline::states::{advanced_equation, blend_equation, sample_locations};
use crate::objects::command_buffer::Open;

/// Defines the commands that make one change each.
macro_rules! setters {
    ($(pub fn $name:ident($($parameter:ident: $ty:ty),*) => $change:ident($($value:expr),*);)*) => {$(
        pub fn $name(open: &mut Open, $($parameter: $ty),*) {
            open.set(Change::$change($($value),*));
        }
    )*};
}

fn truths(values: &[Bool32]) -> Vec<bool> {
    values.iter().map(|&value| value != FALSE).collect()
}

setters! {
    pub fn cmd_set_alpha_to_coverage_enable(on: Bool32) => AlphaToCoverage(on != FALSE);
    pub fn cmd_set_alpha_to_one_enable(on: Bool32) => AlphaToOne(on != FALSE);
    pub fn cmd_set_depth_bias_enable(on: Bool32) => DepthBiasEnabled(on != FALSE);
    pub fn cmd_set_depth_bounds_test_enable(on: Bool32) => DepthBoundsTest(on != FALSE);
    pub fn cmd_set_depth_clamp_enable(on: Bool32) => DepthClamp(on != FALSE);
    pub fn cmd_set_depth_clip_negative_one_to_one(on: Bool32) => DepthFromMinusOne(on != FALSE);
    pub fn cmd_set_depth_test_enable(on: Bool32) => DepthTest(on != FALSE);
    pub fn cmd_set_depth_write_enable(on: Bool32) => DepthWrite(on != FALSE);
    pub fn cmd_set_line_stipple_enable(on: Bool32) => StippleEnabled(on != FALSE);
    pub fn cmd_set_logic_op_enable(on: Bool32) => LogicOpEnabled(on != FALSE);
    pub fn cmd_set_primitive_restart_enable(on: Bool32) => PrimitiveRestart(on != FALSE);
    pub fn cmd_set_rasterizer_discard_enable(on: Bool32) => RasterizerDiscard(on != FALSE);
    pub fn cmd_set_sample_locations_enable(on: Bool32) => SampleLocationsEnabled(on != FALSE);
    pub fn cmd_set_stencil_test_enable(on: Bool32) => StencilTest(on != FALSE);
    pub fn cmd_set_conservative_rasterization_mode(value: vk::ConservativeRasterizationModeEXT) => Conservative(value);
    pub fn cmd_set_cull_mode(value: vk::CullModeFlags) => CullMode(value);
    pub fn cmd_set_depth_compare_op(value: vk::CompareOp) => DepthCompare(value);
    pub fn cmd_set_extra_primitive_overestimation_size(value: f32) => ExtraOverestimation(value);
    pub fn cmd_set_front_face(value: vk::FrontFace) => FrontFace(value);
    pub fn cmd_set_line_rasterization_mode(value: vk::LineRasterizationModeKHR) => LineMode(value);
    pub fn cmd_set_line_width(value: f32) => LineWidth(value);
    pub fn cmd_set_logic_op(value: vk::LogicOp) => LogicOp(value);
    pub fn cmd_set_patch_control_points(value: u32) => PatchVertices(value);
    pub fn cmd_set_polygon_mode(value: vk::PolygonMode) => PolygonMode(value);
    pub fn cmd_set_primitive_topology(value: vk::PrimitiveTopology) => Topology(value);
    pub fn cmd_set_provoking_vertex_mode(value: vk::ProvokingVertexModeEXT) => ProvokingVertex(value);
    pub fn cmd_set_rasterization_stream(value: u32) => RasterizedStream(value);
    pub fn cmd_set_tessellation_domain_origin(value: vk::TessellationDomainOrigin) => DomainOrigin(value);
    pub fn cmd_set_depth_clip_enable(on: Bool32) => DepthClip(Some(on != FALSE));
    pub fn cmd_set_rasterization_samples(samples: vk::SampleCountFlags) => Samples(samples.as_raw());
    pub fn cmd_set_line_stipple(factor: u32, pattern: u16) => Stipple(factor, pattern);
    pub fn cmd_set_depth_bounds(lowest: f32, highest: f32) => DepthBounds([lowest, highest]);
    pub fn cmd_set_blend_constants(constants: &[f32; 4]) => BlendConstants(*constants);
    pub fn cmd_set_stencil_compare_mask(faces: Faces, mask: u32) => StencilCompareMask(faces, mask);
    pub fn cmd_set_stencil_write_mask(faces: Faces, mask: u32) => StencilWriteMask(faces, mask);
    pub fn cmd_set_stencil_reference(faces: Faces, reference: u32) => StencilReference(faces, reference);
    pub fn cmd_set_stencil_op(faces: Faces, fail: StencilOp, pass: StencilOp, depth_fail: StencilOp, compare: vk::CompareOp)
        => StencilOperations(faces, [fail, pass, depth_fail], compare);
    pub fn cmd_set_viewport(first: u32, viewports: &[vk::Viewport]) => Viewports(first, viewports.to_vec());
    pub fn cmd_set_scissor(first: u32, scissors: &[vk::Rect2D]) => Scissors(first, scissors.to_vec());
    pub fn cmd_set_scissor_with_count(scissors: &[vk::Rect2D]) => Scissors(0, scissors.to_vec());
    pub fn cmd_set_color_blend_enable(first: u32, on: &[Bool32]) => BlendEnabled(first, truths(on));
    pub fn cmd_set_color_write_enable(on: &[Bool32]) => WritesEnabled(truths(on));
    pub fn cmd_set_color_write_mask(first: u32, masks: &[vk::ColorComponentFlags])
        => WriteMasks(first, masks.to_vec());
    pub fn cmd_set_color_blend_equation(first: u32, equations: &[vk::ColorBlendEquationEXT])
        => BlendEquations(first, equations.iter().map(blend_equation).collect());
    pub fn cmd_set_color_blend_advanced(first: u32, equations: &[vk::ColorBlendAdvancedEXT])
        => BlendEquations(first, equations.iter().map(advanced_equation).collect());
}

pub unsafe fn cmd_set_depth_bias(open: &mut Open, constant: f32, clamp: f32, slope: f32) {
    open.set(depth_bias(constant, clamp, slope, ptr::null()));
}

pub unsafe fn cmd_set_depth_bias2(open: &mut Open, info: &vk::DepthBiasInfoEXT) {
    open.report(&structures::depth_bias_faults(info));
    open.set(depth_bias(
        info.depth_bias_constant_factor,
        info.depth_bias_clamp,
        info.depth_bias_slope_factor,
        info.p_next,
    ));
}

pub unsafe fn cmd_set_sample_locations(open: &mut Open, info: &vk::SampleLocationsInfoEXT) {
    open.report(&structures::sample_location_faults(info));
    open.set(sample_locations(info));
}

pub unsafe fn cmd_set_sample_mask(
    open: &mut Open,
    samples: vk::SampleCountFlags,
    mask: *const vk::SampleMask,
) {
    open.set(Change::SampleMask(samples.as_raw(), mask.as_ref().copied()));
}

pub fn cmd_set_viewport_with_count(open: &mut Open, viewports: &[vk::Viewport]) {
    open.set(Change::ViewportCount(viewports.len() as u32));
    cmd_set_viewport(open, 0, viewports);
}

pub fn cmd_set_vertex_input(
    open: &mut Open,
    bindings: &[vk::VertexInputBindingDescription2EXT],
    descriptions: &[vk::VertexInputAttributeDescription2EXT],
) {
    let mut rates = Vec::new();
    for given in bindings {
        let is_instanced = given.input_rate == vk::VertexInputRate::INSTANCE;
        rates.push((given.binding, is_instanced.then_some(given.divisor)));
    }
    let mut attributes = Vec::new();
    for given in descriptions {
        attributes.push(Attribute {
            location: given.location,
            binding: given.binding,
            format: given.format,
            offset: given.offset,
        });
    }
    open.set(Change::VertexInput(attributes, rates));
    for binding in bindings {
        open.set(Change::VertexStride(binding.binding, binding.stride));
    }
}

/// A barrier inside a pass always makes the attachments readable, so there is nothing to switch on.
pub fn cmd_set_attachment_feedback_loop_enable(_: &mut Open, _: vk::ImageAspectFlags) {}
