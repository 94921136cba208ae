//! Turns a pipeline's other state structures into changes. A missing structure gives the state's defaults.

use std::iter::zip;

use ash::vk::{
    self, DynamicState as Dynamic, FALSE, PipelineDepthStencilStateCreateFlags as DepthStencilFlags,
};
use scoria_cmdbuf::{SampleGrid, StateChange as Change, StateSet};
use scoria_rasterizer::{AdvancedBlend, Attribute, BlendEquation, MAX_COLOURS, MAX_SAMPLES};

use crate::edge::{find, find_or_default, slice};

/// In sixteenths of a pixel.
const PIXEL_CENTRE: [u8; 2] = [8, 8];

pub(super) unsafe fn vertex_input(
    state: Option<&vk::PipelineVertexInputStateCreateInfo>,
) -> Vec<Change> {
    let state = state.copied().unwrap_or_default();
    let chained: vk::PipelineVertexInputDivisorStateCreateInfoKHR = find_or_default(state.p_next);
    let divisors = slice(
        chained.p_vertex_binding_divisors,
        chained.vertex_binding_divisor_count,
    );
    let bindings = slice(
        state.p_vertex_binding_descriptions,
        state.vertex_binding_description_count,
    );
    let descriptions = slice(
        state.p_vertex_attribute_descriptions,
        state.vertex_attribute_description_count,
    );

    let mut changes = Vec::new();
    let mut rates = Vec::new();
    for given in bindings {
        changes.push(Change::VertexStride(given.binding, given.stride));
        let entry = divisors.iter().find(|entry| entry.binding == given.binding);
        let divisor = entry.map_or(1, |entry| entry.divisor);
        let is_instanced = given.input_rate == vk::VertexInputRate::INSTANCE;
        rates.push((given.binding, is_instanced.then_some(divisor)));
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
    changes.push(Change::VertexInput(attributes, rates));
    changes
}

pub(super) fn input_assembly(state: &vk::PipelineInputAssemblyStateCreateInfo) -> [Change; 2] {
    [
        Change::Topology(state.topology),
        Change::PrimitiveRestart(state.primitive_restart_enable != FALSE),
    ]
}

pub(super) unsafe fn tessellation(
    state: Option<&vk::PipelineTessellationStateCreateInfo>,
) -> [Change; 2] {
    let state = state.copied().unwrap_or_default();
    let origin: vk::PipelineTessellationDomainOriginStateCreateInfo = find_or_default(state.p_next);
    [
        Change::PatchVertices(state.patch_control_points),
        Change::DomainOrigin(origin.domain_origin),
    ]
}

pub(super) unsafe fn viewports(
    state: Option<&vk::PipelineViewportStateCreateInfo>,
    dynamic: StateSet,
) -> [Change; 4] {
    let state = state.copied().unwrap_or_default();
    let mut viewports = Vec::new();
    if !dynamic.contains_any(&[Dynamic::VIEWPORT, Dynamic::VIEWPORT_WITH_COUNT]) {
        viewports = slice(state.p_viewports, state.viewport_count).to_vec();
    }
    let mut scissors = Vec::new();
    if !dynamic.contains_any(&[Dynamic::SCISSOR, Dynamic::SCISSOR_WITH_COUNT]) {
        scissors = slice(state.p_scissors, state.scissor_count).to_vec();
    }
    let control: vk::PipelineViewportDepthClipControlCreateInfoEXT = find_or_default(state.p_next);
    [
        Change::Viewports(0, viewports),
        Change::Scissors(0, scissors),
        Change::ViewportCount(state.viewport_count),
        Change::DepthFromMinusOne(control.negative_one_to_one != FALSE),
    ]
}

pub(super) fn depth_stencil(
    state: Option<&vk::PipelineDepthStencilStateCreateInfo>,
) -> Vec<Change> {
    let state = state.copied().unwrap_or_default();
    let ordered = DepthStencilFlags::RASTERIZATION_ORDER_ATTACHMENT_DEPTH_ACCESS_EXT
        | DepthStencilFlags::RASTERIZATION_ORDER_ATTACHMENT_STENCIL_ACCESS_EXT;
    let mut changes = vec![
        Change::OrdersDepthStencilReads(state.flags.intersects(ordered)),
        Change::DepthTest(state.depth_test_enable != FALSE),
        Change::DepthWrite(state.depth_write_enable != FALSE),
        Change::DepthCompare(state.depth_compare_op),
        Change::DepthBoundsTest(state.depth_bounds_test_enable != FALSE),
        Change::DepthBounds([state.min_depth_bounds, state.max_depth_bounds]),
        Change::StencilTest(state.stencil_test_enable != FALSE),
    ];
    for (side, face) in [
        (vk::StencilFaceFlags::FRONT, state.front),
        (vk::StencilFaceFlags::BACK, state.back),
    ] {
        let operations = [face.fail_op, face.pass_op, face.depth_fail_op];
        changes.extend([
            Change::StencilOperations(side, operations, face.compare_op),
            Change::StencilCompareMask(side, face.compare_mask),
            Change::StencilWriteMask(side, face.write_mask),
            Change::StencilReference(side, face.reference),
        ]);
    }
    changes
}

pub(super) fn sample_shading(state: Option<&vk::PipelineMultisampleStateCreateInfo>) -> Change {
    let shaded = state.filter(|state| state.sample_shading_enable != FALSE);
    Change::SampleShading(shaded.map(|state| state.min_sample_shading))
}

pub unsafe fn sample_locations(info: &vk::SampleLocationsInfoEXT) -> Change {
    let grid = SampleGrid {
        per_pixel: info.sample_locations_per_pixel.as_raw(),
        size: [
            info.sample_location_grid_size.width,
            info.sample_location_grid_size.height,
        ],
        count: info.sample_locations_count,
    };
    let given = slice(info.p_sample_locations, info.sample_locations_count);
    let sixteenths = |along: f32| (along * 16.0).round() as u8;
    let mut locations = [PIXEL_CENTRE; MAX_SAMPLES];
    for (location, given) in zip(&mut locations, given) {
        *location = [sixteenths(given.x), sixteenths(given.y)];
    }
    Change::SampleLocations(grid, locations)
}

pub(super) unsafe fn multisample(
    state: Option<&vk::PipelineMultisampleStateCreateInfo>,
    dynamic: StateSet,
) -> Vec<Change> {
    let one_sample = vk::PipelineMultisampleStateCreateInfo::default()
        .rasterization_samples(vk::SampleCountFlags::TYPE_1);
    let state = state.copied().unwrap_or(one_sample);
    let samples = state.rasterization_samples.as_raw();
    let locations = find::<vk::PipelineSampleLocationsStateCreateInfoEXT>(state.p_next);
    let has_locations =
        locations.is_some_and(|locations| locations.sample_locations_enable != FALSE);
    let mask = if dynamic.contains(Dynamic::SAMPLE_MASK_EXT) {
        None
    } else {
        state.p_sample_mask.as_ref()
    };
    let mut changes = vec![
        Change::Samples(samples),
        Change::SampleMask(samples, mask.copied()),
        Change::AlphaToCoverage(state.alpha_to_coverage_enable != FALSE),
        Change::AlphaToOne(state.alpha_to_one_enable != FALSE),
        Change::SampleLocationsEnabled(has_locations),
    ];
    let are_used = (has_locations || dynamic.contains(Dynamic::SAMPLE_LOCATIONS_ENABLE_EXT))
        && !dynamic.contains(Dynamic::SAMPLE_LOCATIONS_EXT);
    if are_used && let Some(locations) = locations {
        changes.push(sample_locations(&locations.sample_locations_info));
    }
    changes
}

pub fn blend_equation(given: &vk::ColorBlendEquationEXT) -> BlendEquation {
    BlendEquation {
        source: [given.src_color_blend_factor, given.src_alpha_blend_factor],
        destination: [given.dst_color_blend_factor, given.dst_alpha_blend_factor],
        operation: [given.color_blend_op, given.alpha_blend_op],
        advanced: AdvancedBlend::default(),
    }
}

pub fn advanced_equation(given: &vk::ColorBlendAdvancedEXT) -> BlendEquation {
    BlendEquation {
        operation: [given.advanced_blend_op; 2],
        advanced: AdvancedBlend {
            has_straight_source: given.src_premultiplied == FALSE,
            has_straight_destination: given.dst_premultiplied == FALSE,
            clamps: given.clamp_results != FALSE,
            overlap: given.blend_overlap,
        },
        ..BlendEquation::default()
    }
}

fn attachment_equation(
    given: &vk::PipelineColorBlendAttachmentState,
    options: Option<&vk::PipelineColorBlendAdvancedStateCreateInfoEXT>,
) -> BlendEquation {
    let advanced = options.map(|options| AdvancedBlend {
        has_straight_source: options.src_premultiplied == FALSE,
        has_straight_destination: options.dst_premultiplied == FALSE,
        clamps: false,
        overlap: options.blend_overlap,
    });
    BlendEquation {
        source: [given.src_color_blend_factor, given.src_alpha_blend_factor],
        destination: [given.dst_color_blend_factor, given.dst_alpha_blend_factor],
        operation: [given.color_blend_op, given.alpha_blend_op],
        advanced: advanced.unwrap_or_default(),
    }
}

pub(super) unsafe fn colour_blend(
    state: Option<&vk::PipelineColorBlendStateCreateInfo>,
    dynamic: StateSet,
) -> [Change; 8] {
    let state = state.copied().unwrap_or_default();
    let per_attachment = StateSet::of(&[
        Dynamic::COLOR_BLEND_ENABLE_EXT,
        Dynamic::COLOR_BLEND_EQUATION_EXT,
        Dynamic::COLOR_WRITE_MASK_EXT,
    ]);
    let mut blends = Vec::new();
    let mut equations = Vec::new();
    let mut masks = Vec::new();
    if !dynamic.includes(per_attachment) {
        for attachment in slice(state.p_attachments, state.attachment_count) {
            blends.push(attachment.blend_enable != FALSE);
            equations.push(attachment_equation(attachment, find(state.p_next)));
            masks.push(attachment.color_write_mask);
        }
    }
    masks.resize(MAX_COLOURS, vk::ColorComponentFlags::empty());

    let mut writes = vec![true; MAX_COLOURS];
    if !dynamic.contains(Dynamic::COLOR_WRITE_ENABLE_EXT) {
        let chained: vk::PipelineColorWriteCreateInfoEXT = find_or_default(state.p_next);
        let given = slice(chained.p_color_write_enables, chained.attachment_count);
        for (is_written, &given) in zip(&mut writes, given) {
            *is_written = given != FALSE;
        }
    }
    [
        Change::BlendEnabled(0, blends),
        Change::BlendEquations(0, equations),
        Change::WriteMasks(0, masks),
        Change::WritesEnabled(writes),
        Change::LogicOpEnabled(state.logic_op_enable != FALSE),
        Change::LogicOp(state.logic_op),
        Change::BlendConstants(state.blend_constants),
        Change::OrdersColourReads(state.flags.contains(
            vk::PipelineColorBlendStateCreateFlags::RASTERIZATION_ORDER_ATTACHMENT_ACCESS_EXT,
        )),
    ]
}
