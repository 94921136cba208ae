//! The physical device's properties that only extensions have.

use std::ffi::c_void;

use ash::vk::{self, FALSE, TRUE};
use scoria_cmdbuf::{DRAWING_STAGES, SAMPLE_LOCATION_COUNTS};
use scoria_kernel::{MAX_SETS, PUSH_CONSTANT_BYTES};
use scoria_rasterizer::{MAX_COLOURS, MAX_EXTRA_OVERESTIMATION, MAX_MESH_WORKGROUPS, MAX_STREAMS};
use scoria_shader::{BINARY_VERSION, DESCRIPTOR_BYTES, HEAP_SAMPLER_BYTES};
use scoria_vulkan_types as newer;

use crate::edge::fill_chain;
use crate::offer::SHADER_UUID;
use crate::offer::limits::{
    BUFFER_OFFSET_ALIGNMENT, COMPONENTS, LIMITS, MAX_DESCRIPTORS, MAX_DYNAMIC_BUFFERS,
    MAX_EXECUTION_SET_ENTRIES, MAX_INVOCATIONS, MAX_LAYERS, MAX_RESOURCE_BYTES, MAX_VIEWS,
};

pub(super) unsafe fn fill(chain: *mut c_void) {
    drawing(chain);
    meshes(chain);
    descriptors(chain);
    sundries(chain);
}

unsafe fn drawing(chain: *mut c_void) {
    fill_chain! { chain,
        PhysicalDeviceConservativeRasterizationPropertiesEXT => {
            primitive_overestimation_size: 0.0,
            max_extra_primitive_overestimation_size: MAX_EXTRA_OVERESTIMATION,
            extra_primitive_overestimation_size_granularity: 1.0 / 256.0,
            primitive_underestimation: TRUE,
            conservative_point_and_line_rasterization: TRUE,
            degenerate_triangles_rasterized: TRUE,
            degenerate_lines_rasterized: TRUE,
            fully_covered_fragment_shader_input_variable: TRUE,
            conservative_rasterization_post_depth_coverage: TRUE,
        }
        PhysicalDeviceProvokingVertexPropertiesEXT => {
            provoking_vertex_mode_per_pipeline: TRUE,
            transform_feedback_preserves_triangle_fan_provoking_vertex: TRUE,
        }
        PhysicalDeviceSampleLocationsPropertiesEXT => {
            sample_location_sample_counts: SAMPLE_LOCATION_COUNTS,
            max_sample_location_grid_size: vk::Extent2D { width: 1, height: 1 },
            sample_location_coordinate_range: [0.0, 15.0 / 16.0],
            sample_location_sub_pixel_bits: 4,
            variable_sample_locations: TRUE,
        }
        PhysicalDeviceExtendedDynamicState3PropertiesEXT => {
            dynamic_primitive_topology_unrestricted: TRUE,
        }
        PhysicalDeviceShaderObjectPropertiesEXT => {
            shader_binary_uuid: SHADER_UUID,
            shader_binary_version: BINARY_VERSION,
        }
        PhysicalDeviceVertexAttributeDivisorPropertiesEXT => {
            max_vertex_attrib_divisor: u32::MAX,
        }
        PhysicalDeviceCustomBorderColorPropertiesEXT => {
            max_custom_border_color_samplers: LIMITS.max_sampler_allocation_count,
        }
        PhysicalDeviceExternalMemoryHostPropertiesEXT => {
            min_imported_host_pointer_alignment: 4096,
        }
        PhysicalDeviceGraphicsPipelineLibraryPropertiesEXT => {
            graphics_pipeline_library_fast_linking: TRUE,
            graphics_pipeline_library_independent_interpolation_decoration: TRUE,
        }
        PhysicalDeviceMultiDrawPropertiesEXT => {
            max_multi_draw_count: 1 << 16,
        }
        PhysicalDeviceRobustness2PropertiesEXT => {
            robust_storage_buffer_access_size_alignment: 4,
            robust_uniform_buffer_access_size_alignment: 16,
        }
        PhysicalDeviceTransformFeedbackPropertiesEXT => {
            max_transform_feedback_streams: MAX_STREAMS as u32,
            max_transform_feedback_buffers: MAX_STREAMS as u32,
            max_transform_feedback_buffer_size: MAX_RESOURCE_BYTES,
            max_transform_feedback_stream_data_size: 512,
            max_transform_feedback_buffer_data_size: 512,
            max_transform_feedback_buffer_data_stride: 2048,
            transform_feedback_queries: TRUE,
            transform_feedback_streams_lines_triangles: TRUE,
            transform_feedback_rasterization_stream_select: TRUE,
            transform_feedback_draw: TRUE,
        }
    }
}

unsafe fn meshes(chain: *mut c_void) {
    let payload = 16 << 10;
    let shared = LIMITS.max_compute_shared_memory_size;
    let outputs = 1 << 18;
    fill_chain! { chain,
        PhysicalDeviceMeshShaderPropertiesEXT => {
            max_task_work_group_total_count: MAX_MESH_WORKGROUPS,
            max_task_work_group_count: [1 << 16; 3],
            max_task_work_group_invocations: MAX_INVOCATIONS,
            max_task_work_group_size: [MAX_INVOCATIONS; 3],
            max_task_payload_size: payload,
            max_task_shared_memory_size: shared,
            max_task_payload_and_shared_memory_size: payload + shared,
            max_mesh_work_group_total_count: MAX_MESH_WORKGROUPS,
            max_mesh_work_group_count: [1 << 16; 3],
            max_mesh_work_group_invocations: MAX_INVOCATIONS,
            max_mesh_work_group_size: [MAX_INVOCATIONS; 3],
            max_mesh_shared_memory_size: shared,
            max_mesh_payload_and_shared_memory_size: payload + shared,
            max_mesh_output_memory_size: outputs,
            max_mesh_payload_and_output_memory_size: payload + outputs,
            max_mesh_output_components: COMPONENTS,
            max_mesh_output_vertices: 256,
            max_mesh_output_primitives: 256,
            max_mesh_output_layers: MAX_LAYERS,
            max_mesh_multiview_view_count: MAX_VIEWS,
            mesh_output_per_vertex_granularity: 16,
            mesh_output_per_primitive_granularity: 16,
            max_preferred_task_work_group_invocations: 64,
            max_preferred_mesh_work_group_invocations: 128,
            prefers_local_invocation_vertex_output: TRUE,
            prefers_local_invocation_primitive_output: TRUE,
            prefers_compact_vertex_output: TRUE,
            prefers_compact_primitive_output: TRUE,
        }
        PhysicalDeviceComputeShaderDerivativesPropertiesKHR => {
            mesh_and_task_shader_derivatives: TRUE,
        }
    }
}

unsafe fn descriptors(chain: *mut c_void) {
    let size = DESCRIPTOR_BYTES as usize;
    let sets = MAX_SETS as u32;
    fill_chain! { chain,
        PhysicalDeviceDescriptorBufferPropertiesEXT => {
            combined_image_sampler_descriptor_single_array: TRUE,
            bufferless_push_descriptors: TRUE,
            allow_sampler_image_view_post_submit_creation: FALSE,
            descriptor_buffer_offset_alignment: BUFFER_OFFSET_ALIGNMENT,
            max_descriptor_buffer_bindings: sets,
            max_resource_descriptor_buffer_bindings: sets,
            max_sampler_descriptor_buffer_bindings: sets,
            max_embedded_immutable_sampler_bindings: sets,
            max_embedded_immutable_samplers: MAX_DESCRIPTORS,
            buffer_capture_replay_descriptor_data_size: 0,
            image_capture_replay_descriptor_data_size: 0,
            image_view_capture_replay_descriptor_data_size: 0,
            sampler_capture_replay_descriptor_data_size: 0,
            acceleration_structure_capture_replay_descriptor_data_size: 0,
            sampler_descriptor_size: size,
            combined_image_sampler_descriptor_size: size,
            sampled_image_descriptor_size: size,
            storage_image_descriptor_size: size,
            uniform_texel_buffer_descriptor_size: size,
            robust_uniform_texel_buffer_descriptor_size: size,
            storage_texel_buffer_descriptor_size: size,
            robust_storage_texel_buffer_descriptor_size: size,
            uniform_buffer_descriptor_size: size,
            robust_uniform_buffer_descriptor_size: size,
            storage_buffer_descriptor_size: size,
            robust_storage_buffer_descriptor_size: size,
            input_attachment_descriptor_size: size,
            acceleration_structure_descriptor_size: size,
            max_sampler_descriptor_buffer_range: MAX_RESOURCE_BYTES,
            max_resource_descriptor_buffer_range: MAX_RESOURCE_BYTES,
            sampler_descriptor_buffer_address_space_size: LIMITS.sparse_address_space_size,
            resource_descriptor_buffer_address_space_size: LIMITS.sparse_address_space_size,
            descriptor_buffer_address_space_size: LIMITS.sparse_address_space_size,
        }
        PhysicalDeviceDescriptorHeapPropertiesEXT => {
            sampler_heap_alignment: HEAP_SAMPLER_BYTES.into(),
            resource_heap_alignment: DESCRIPTOR_BYTES.into(),
            max_sampler_heap_size: MAX_RESOURCE_BYTES,
            max_resource_heap_size: MAX_RESOURCE_BYTES,
            min_sampler_heap_reserved_range: 0,
            min_sampler_heap_reserved_range_with_embedded: 0,
            min_resource_heap_reserved_range: 0,
            sampler_descriptor_size: HEAP_SAMPLER_BYTES.into(),
            image_descriptor_size: DESCRIPTOR_BYTES.into(),
            buffer_descriptor_size: DESCRIPTOR_BYTES.into(),
            sampler_descriptor_alignment: HEAP_SAMPLER_BYTES.into(),
            image_descriptor_alignment: DESCRIPTOR_BYTES.into(),
            buffer_descriptor_alignment: DESCRIPTOR_BYTES.into(),
            max_push_data_size: PUSH_CONSTANT_BYTES as u64,
            image_capture_replay_opaque_data_size: 0,
            max_descriptor_heap_embedded_samplers: MAX_DESCRIPTORS,
            sampler_ycbcr_conversion_count: 1,
            sparse_descriptor_heaps: TRUE,
            protected_descriptor_heaps: FALSE,
        }
        PhysicalDeviceMaintenance7PropertiesKHR => {
            robust_fragment_shading_rate_attachment_access: FALSE,
            separate_depth_stencil_attachment_access: TRUE,
            max_descriptor_set_total_uniform_buffers_dynamic: MAX_DYNAMIC_BUFFERS,
            max_descriptor_set_total_storage_buffers_dynamic: MAX_DYNAMIC_BUFFERS,
            max_descriptor_set_total_buffers_dynamic: 2 * MAX_DYNAMIC_BUFFERS,
            max_descriptor_set_update_after_bind_total_uniform_buffers_dynamic: MAX_DYNAMIC_BUFFERS,
            max_descriptor_set_update_after_bind_total_storage_buffers_dynamic: MAX_DYNAMIC_BUFFERS,
            max_descriptor_set_update_after_bind_total_buffers_dynamic: 2 * MAX_DYNAMIC_BUFFERS,
        }
    }
}

unsafe fn sundries(chain: *mut c_void) {
    let stages = DRAWING_STAGES | vk::ShaderStageFlags::COMPUTE;
    let every_queue = vk::QueueFlags::GRAPHICS | vk::QueueFlags::COMPUTE | vk::QueueFlags::TRANSFER;
    fill_chain! { chain,
        PhysicalDeviceDeviceGeneratedCommandsPropertiesEXT => {
            max_indirect_pipeline_count: MAX_EXECUTION_SET_ENTRIES,
            max_indirect_shader_object_count: MAX_EXECUTION_SET_ENTRIES,
            max_indirect_sequence_count: 1 << 24,
            max_indirect_commands_token_count: 128,
            max_indirect_commands_token_offset: (1 << 16) - 1,
            max_indirect_commands_indirect_stride: 1 << 16,
            supported_indirect_commands_input_modes: newer::INDIRECT_COMMANDS_INPUT_MODE_VULKAN_INDEX_BUFFER_EXT
                | newer::INDIRECT_COMMANDS_INPUT_MODE_DXGI_INDEX_BUFFER_EXT,
            supported_indirect_commands_shader_stages: stages,
            supported_indirect_commands_shader_stages_pipeline_binding: stages,
            supported_indirect_commands_shader_stages_shader_binding: stages,
            device_generated_commands_transform_feedback: TRUE,
            device_generated_commands_multi_draw_indirect_count: TRUE,
        }
        PhysicalDeviceCopyMemoryIndirectPropertiesNV => {
            supported_queues: every_queue,
        }
        PhysicalDeviceNestedCommandBufferPropertiesEXT => {
            max_command_buffer_nesting_level: 1024,
        }
        PhysicalDeviceBlendOperationAdvancedPropertiesEXT => {
            advanced_blend_max_color_attachments: MAX_COLOURS as u32,
            advanced_blend_independent_blend: TRUE,
            advanced_blend_non_premultiplied_src_color: TRUE,
            advanced_blend_non_premultiplied_dst_color: TRUE,
            advanced_blend_correlated_overlap: TRUE,
            advanced_blend_all_operations: TRUE,
        }
        PhysicalDeviceFragmentShaderBarycentricPropertiesKHR => {
            tri_strip_vertex_order_independent_of_provoking_vertex: FALSE,
        }
        PhysicalDeviceLegacyVertexAttributesPropertiesEXT => {
            native_unaligned_performance: TRUE,
        }
        PhysicalDeviceLayeredApiPropertiesListKHR => {
            layered_api_count: 0,
        }
        PhysicalDeviceMaintenance9PropertiesKHR => {
            image2_d_view_of3_d_sparse: TRUE,
            default_vertex_attribute_value: newer::DEFAULT_VERTEX_ATTRIBUTE_VALUE_ZERO_ZERO_ZERO_ZERO_KHR,
        }
        PhysicalDeviceMaintenance10PropertiesKHR => {
            rgba4_opaque_black_swizzled: FALSE,
            resolve_srgb_format_applies_transfer_function: TRUE,
            resolve_srgb_format_supports_transfer_function_control: TRUE,
        }
    }
}
