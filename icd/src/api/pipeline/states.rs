//! Turns a pipeline's other state structures into changes. A missing structure gives the state's defaults.

use ash::vk::{self, DynamicState as Dynamic, FALSE};
use scoria_cmdbuf::{SampleGrid, StateChange as Change, StateSet};
use scoria_rasterizer::{Attribute, BlendEquation, MAX_COLOURS};

use crate::edge::{find, slice};

pub(super) unsafe fn vertex_input(
    state: Option<&vk::PipelineVertexInputStateCreateInfo>,
) -> Vec<Change> {
    let state = state.copied().unwrap_or_default();
    let divisors = find::<vk::PipelineVertexInputDivisorStateCreateInfoKHR>(state.p_next).map_or(
        &[][..],
        |info| {
            slice(
                info.p_vertex_binding_divisors,
                info.vertex_binding_divisor_count,
            )
        },
    );
    let bindings = slice(
        state.p_vertex_binding_descriptions,
        state.vertex_binding_description_count,
    );
    let rates = bindings.iter().map(|binding| {
        let divisor = divisors
            .iter()
            .find(|divisor| divisor.binding == binding.binding)
            .map_or(1, |divisor| divisor.divisor);
        (
            binding.binding,
            (binding.input_rate == vk::VertexInputRate::INSTANCE).then_some(divisor),
        )
    });
    let attributes = slice(
        state.p_vertex_attribute_descriptions,
        state.vertex_attribute_description_count,
    )
    .iter();
    let attributes = attributes.map(
        |&vk::VertexInputAttributeDescription {
             location,
             binding,
             format,
             offset,
         }| {
            Attribute {
                location,
                binding,
                format,
                offset,
            }
        },
    );
    let strides = bindings
        .iter()
        .map(|binding| Change::VertexStride(binding.binding, binding.stride));
    strides
        .chain([Change::VertexInput(attributes.collect(), rates.collect())])
        .collect()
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
    let origin = find::<vk::PipelineTessellationDomainOriginStateCreateInfo>(state.p_next)
        .map(|info| info.domain_origin);
    [
        Change::PatchVertices(state.patch_control_points),
        Change::DomainOrigin(origin.unwrap_or_default()),
    ]
}

pub(super) unsafe fn viewports(
    state: Option<&vk::PipelineViewportStateCreateInfo>,
    dynamic: StateSet,
) -> [Change; 4] {
    let state = state.copied().unwrap_or_default();
    let unless = |states: [Dynamic; 2], count: u32| {
        if dynamic.contains_any(&states) {
            0
        } else {
            count
        }
    };
    [
        Change::Viewports(
            0,
            slice(
                state.p_viewports,
                unless(
                    [Dynamic::VIEWPORT, Dynamic::VIEWPORT_WITH_COUNT],
                    state.viewport_count,
                ),
            )
            .to_vec(),
        ),
        Change::Scissors(
            0,
            slice(
                state.p_scissors,
                unless(
                    [Dynamic::SCISSOR, Dynamic::SCISSOR_WITH_COUNT],
                    state.scissor_count,
                ),
            )
            .to_vec(),
        ),
        Change::ViewportCount(state.viewport_count),
        Change::DepthFromMinusOne(
            find::<vk::PipelineViewportDepthClipControlCreateInfoEXT>(state.p_next)
                .is_some_and(|control| control.negative_one_to_one != FALSE),
        ),
    ]
}

pub(super) fn depth_stencil(
    state: Option<&vk::PipelineDepthStencilStateCreateInfo>,
) -> Vec<Change> {
    let state = state.copied().unwrap_or_default();
    let mut changes = vec![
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
        changes.extend([
            Change::StencilOperations(
                side,
                [face.fail_op, face.pass_op, face.depth_fail_op],
                face.compare_op,
            ),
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
    let sixteenths =
        |at: &vk::SampleLocationEXT| [at.x, at.y].map(|along| (along * 16.0).round() as u8);
    Change::SampleLocations(
        grid,
        std::array::from_fn(|sample| given.get(sample).map_or([8; 2], sixteenths)),
    )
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
    changes.extend(
        locations
            .filter(|_| are_used)
            .map(|locations| sample_locations(&locations.sample_locations_info)),
    );
    changes
}

/// Two of Vulkan's structures have these members.
macro_rules! blend_equation {
    ($state:expr) => {
        scoria_rasterizer::BlendEquation {
            source: [$state.src_color_blend_factor, $state.src_alpha_blend_factor],
            destination: [$state.dst_color_blend_factor, $state.dst_alpha_blend_factor],
            operation: [$state.color_blend_op, $state.alpha_blend_op],
        }
    };
}
pub(crate) use blend_equation;

pub(super) unsafe fn colour_blend(
    state: Option<&vk::PipelineColorBlendStateCreateInfo>,
    dynamic: StateSet,
) -> [Change; 7] {
    let state = state.copied().unwrap_or_default();
    let all_dynamic = [
        Dynamic::COLOR_BLEND_ENABLE_EXT,
        Dynamic::COLOR_BLEND_EQUATION_EXT,
        Dynamic::COLOR_WRITE_MASK_EXT,
    ]
    .iter()
    .all(|&state| dynamic.contains(state));
    let attachments = slice(
        state.p_attachments,
        if all_dynamic {
            0
        } else {
            state.attachment_count
        },
    );
    let writes = find::<vk::PipelineColorWriteCreateInfoEXT>(state.p_next)
        .filter(|_| !dynamic.contains(Dynamic::COLOR_WRITE_ENABLE_EXT));
    let writes = writes.map_or(&[][..], |writes| {
        slice(writes.p_color_write_enables, writes.attachment_count)
    });
    [
        Change::BlendEnabled(
            0,
            attachments
                .iter()
                .map(|attachment| attachment.blend_enable != FALSE)
                .collect(),
        ),
        Change::BlendEquations(
            0,
            attachments
                .iter()
                .map(|attachment| blend_equation!(attachment))
                .collect::<Vec<BlendEquation>>(),
        ),
        Change::WriteMasks(
            0,
            (0..MAX_COLOURS)
                .map(|index| {
                    attachments
                        .get(index)
                        .map(|attachment| attachment.color_write_mask)
                        .unwrap_or_default()
                })
                .collect(),
        ),
        Change::WritesEnabled(
            (0..MAX_COLOURS)
                .map(|index| writes.get(index) != Some(&FALSE))
                .collect(),
        ),
        Change::LogicOpEnabled(state.logic_op_enable != FALSE),
        Change::LogicOp(state.logic_op),
        Change::BlendConstants(state.blend_constants),
    ]
}
