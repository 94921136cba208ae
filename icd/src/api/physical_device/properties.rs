//! The physical device's properties in Vulkan's versions.

use std::ffi::c_void;

use ash::vk::{
    self, FALSE, ImageLayout as Layout, ResolveModeFlags as Resolve, ShaderStageFlags as Stage,
    SubgroupFeatureFlags as Subgroup, TRUE,
};
use scoria_cmdbuf::DRAWING_STAGES;
use scoria_vulkan_types as newer;

use super::extension_properties;
use crate::edge::{Enumeration, c_array, fill_chain, find_mut};
use crate::objects::instance::PhysicalDevice;
use crate::offer::limits::{
    BUFFER_OFFSET_ALIGNMENT, LIMITS, MAX_DESCRIPTORS, MAX_DYNAMIC_BUFFERS, MAX_INLINE_BLOCK_BYTES,
    MAX_INVOCATIONS, MAX_RESOURCE_BYTES, MAX_VIEWS, SAMPLE_COUNTS,
};
use crate::offer::{API_VERSION, DEVICE_ID, SHADER_UUID, VENDOR_ID};
use crate::settings;

const SUBGROUP_SIZE: u32 = 16;
const SUBGROUP_STAGES: Stage = Stage::from_raw(DRAWING_STAGES.as_raw() | Stage::COMPUTE.as_raw());
const SUBGROUP_OPERATIONS: Subgroup = Subgroup::from_raw(
    Subgroup::BASIC.as_raw()
        | Subgroup::VOTE.as_raw()
        | Subgroup::ARITHMETIC.as_raw()
        | Subgroup::BALLOT.as_raw()
        | Subgroup::SHUFFLE.as_raw()
        | Subgroup::SHUFFLE_RELATIVE.as_raw()
        | Subgroup::CLUSTERED.as_raw()
        | Subgroup::QUAD.as_raw()
        | Subgroup::ROTATE_KHR.as_raw()
        | Subgroup::ROTATE_CLUSTERED_KHR.as_raw(),
);
const MAX_INLINE_BLOCKS: u32 = 64;

fn driver_version() -> u32 {
    let number = |part: &str| part.parse().unwrap_or(0);
    let major = number(env!("CARGO_PKG_VERSION_MAJOR"));
    let minor = number(env!("CARGO_PKG_VERSION_MINOR"));
    let patch = number(env!("CARGO_PKG_VERSION_PATCH"));
    vk::make_api_version(0, major, minor, patch)
}

pub fn get_physical_device_properties(_: &PhysicalDevice, out: &mut vk::PhysicalDeviceProperties) {
    // Member by member, because the structure's padding belongs to the application.
    out.api_version = API_VERSION;
    out.driver_version = driver_version();
    out.vendor_id = VENDOR_ID;
    out.device_id = DEVICE_ID;
    out.device_type = vk::PhysicalDeviceType::CPU;
    out.device_name = c_array("Scoria");
    out.pipeline_cache_uuid = SHADER_UUID;
    out.limits = LIMITS;
    out.sparse_properties = vk::PhysicalDeviceSparseProperties::default()
        .residency_standard2_d_block_shape(true)
        .residency_standard2_d_multisample_block_shape(true)
        .residency_standard3_d_block_shape(true);
}

pub unsafe fn get_physical_device_properties2(
    device: &PhysicalDevice,
    out: &mut vk::PhysicalDeviceProperties2,
) {
    get_physical_device_properties(device, &mut out.properties);
    vulkan_1_1(out.p_next);
    vulkan_1_2(out.p_next);
    vulkan_1_3(out.p_next);
    vulkan_1_4(out.p_next);
    extension_properties::fill(out.p_next);
}

unsafe fn vulkan_1_1(chain: *mut c_void) {
    fill_chain! { chain,
        PhysicalDeviceVulkan11Properties | PhysicalDeviceIDProperties => {
            device_uuid: *b"Scoria CPU\0\0\0\0\0\0",
            driver_uuid: *b"Scoria driver\0\0\0",
            device_luid: [0; 8],
            device_node_mask: 0,
            device_luid_valid: FALSE,
        }
        PhysicalDeviceVulkan11Properties => {
            subgroup_size: SUBGROUP_SIZE,
            subgroup_supported_stages: SUBGROUP_STAGES,
            subgroup_supported_operations: SUBGROUP_OPERATIONS,
            subgroup_quad_operations_in_all_stages: TRUE,
        }
        PhysicalDeviceSubgroupProperties => {
            subgroup_size: SUBGROUP_SIZE,
            supported_stages: SUBGROUP_STAGES,
            supported_operations: SUBGROUP_OPERATIONS,
            quad_operations_in_all_stages: TRUE,
        }
        PhysicalDeviceVulkan11Properties | PhysicalDevicePointClippingProperties => {
            point_clipping_behavior: vk::PointClippingBehavior::ALL_CLIP_PLANES,
        }
        PhysicalDeviceVulkan11Properties | PhysicalDeviceMultiviewProperties => {
            max_multiview_view_count: MAX_VIEWS,
            max_multiview_instance_index: u32::MAX,
        }
        PhysicalDeviceVulkan11Properties | PhysicalDeviceProtectedMemoryProperties => {
            protected_no_fault: FALSE,
        }
        PhysicalDeviceVulkan11Properties | PhysicalDeviceMaintenance3Properties => {
            max_per_set_descriptors: MAX_DESCRIPTORS,
            max_memory_allocation_size: MAX_RESOURCE_BYTES,
        }
    }
}

/// Zero, since Khronos has not certified Scoria. The user may ask for more, because wgpu hides such drivers.
fn conformance_version() -> vk::ConformanceVersion {
    if !settings::overrides_conformance() {
        return vk::ConformanceVersion::default();
    }
    vk::ConformanceVersion::default()
        .major(vk::api_version_major(API_VERSION) as u8)
        .minor(vk::api_version_minor(API_VERSION) as u8)
}

unsafe fn vulkan_1_2(chain: *mut c_void) {
    fill_chain! { chain,
        PhysicalDeviceVulkan12Properties | PhysicalDeviceDriverProperties => {
            driver_id: vk::DriverId::from_raw(0),
            driver_name: c_array("Scoria"),
            driver_info: c_array(env!("CARGO_PKG_VERSION")),
            conformance_version: conformance_version(),
        }
        PhysicalDeviceVulkan12Properties | PhysicalDeviceFloatControlsProperties => {
            denorm_behavior_independence: vk::ShaderFloatControlsIndependence::ALL,
            rounding_mode_independence: vk::ShaderFloatControlsIndependence::ALL,
            shader_signed_zero_inf_nan_preserve_float16: TRUE,
            shader_signed_zero_inf_nan_preserve_float32: TRUE,
            shader_signed_zero_inf_nan_preserve_float64: TRUE,
            shader_denorm_preserve_float16: FALSE,
            shader_denorm_preserve_float32: FALSE,
            shader_denorm_preserve_float64: FALSE,
            shader_denorm_flush_to_zero_float16: FALSE,
            shader_denorm_flush_to_zero_float32: FALSE,
            shader_denorm_flush_to_zero_float64: FALSE,
            shader_rounding_mode_rte_float16: TRUE,
            shader_rounding_mode_rte_float32: TRUE,
            shader_rounding_mode_rte_float64: TRUE,
            shader_rounding_mode_rtz_float16: FALSE,
            shader_rounding_mode_rtz_float32: FALSE,
            shader_rounding_mode_rtz_float64: FALSE,
        }
        PhysicalDeviceVulkan12Properties | PhysicalDeviceDescriptorIndexingProperties => {
            max_update_after_bind_descriptors_in_all_pools: u32::MAX,
            shader_uniform_buffer_array_non_uniform_indexing_native: FALSE,
            shader_sampled_image_array_non_uniform_indexing_native: FALSE,
            shader_storage_buffer_array_non_uniform_indexing_native: FALSE,
            shader_storage_image_array_non_uniform_indexing_native: FALSE,
            shader_input_attachment_array_non_uniform_indexing_native: FALSE,
            robust_buffer_access_update_after_bind: TRUE,
            quad_divergent_implicit_lod: TRUE,
            max_per_stage_update_after_bind_resources: MAX_DESCRIPTORS,
            max_per_stage_descriptor_update_after_bind_samplers: MAX_DESCRIPTORS,
            max_descriptor_set_update_after_bind_samplers: MAX_DESCRIPTORS,
            max_per_stage_descriptor_update_after_bind_uniform_buffers: MAX_DESCRIPTORS,
            max_descriptor_set_update_after_bind_uniform_buffers: MAX_DESCRIPTORS,
            max_per_stage_descriptor_update_after_bind_storage_buffers: MAX_DESCRIPTORS,
            max_descriptor_set_update_after_bind_storage_buffers: MAX_DESCRIPTORS,
            max_per_stage_descriptor_update_after_bind_sampled_images: MAX_DESCRIPTORS,
            max_descriptor_set_update_after_bind_sampled_images: MAX_DESCRIPTORS,
            max_per_stage_descriptor_update_after_bind_storage_images: MAX_DESCRIPTORS,
            max_descriptor_set_update_after_bind_storage_images: MAX_DESCRIPTORS,
            max_per_stage_descriptor_update_after_bind_input_attachments: MAX_DESCRIPTORS,
            max_descriptor_set_update_after_bind_input_attachments: MAX_DESCRIPTORS,
            max_descriptor_set_update_after_bind_uniform_buffers_dynamic: MAX_DYNAMIC_BUFFERS,
            max_descriptor_set_update_after_bind_storage_buffers_dynamic: MAX_DYNAMIC_BUFFERS,
        }
        PhysicalDeviceVulkan12Properties | PhysicalDeviceDepthStencilResolveProperties => {
            supported_depth_resolve_modes: Resolve::SAMPLE_ZERO | Resolve::AVERAGE | Resolve::MIN | Resolve::MAX,
            supported_stencil_resolve_modes: Resolve::SAMPLE_ZERO | Resolve::MIN | Resolve::MAX,
            independent_resolve_none: TRUE,
            independent_resolve: TRUE,
        }
        PhysicalDeviceVulkan12Properties | PhysicalDeviceSamplerFilterMinmaxProperties => {
            filter_minmax_single_component_formats: TRUE,
            filter_minmax_image_component_mapping: TRUE,
        }
        PhysicalDeviceVulkan12Properties | PhysicalDeviceTimelineSemaphoreProperties => {
            max_timeline_semaphore_value_difference: u64::MAX,
        }
        PhysicalDeviceVulkan12Properties => {
            framebuffer_integer_color_sample_counts: SAMPLE_COUNTS,
        }
    }
}

unsafe fn vulkan_1_3(chain: *mut c_void) {
    fill_chain! { chain,
        PhysicalDeviceVulkan13Properties | PhysicalDeviceSubgroupSizeControlProperties => {
            min_subgroup_size: SUBGROUP_SIZE,
            max_subgroup_size: SUBGROUP_SIZE,
            max_compute_workgroup_subgroups: MAX_INVOCATIONS / SUBGROUP_SIZE,
            required_subgroup_size_stages: SUBGROUP_STAGES,
        }
        PhysicalDeviceCooperativeMatrixPropertiesKHR => {
            cooperative_matrix_supported_stages: Stage::COMPUTE,
        }
        PhysicalDeviceVulkan13Properties | PhysicalDeviceInlineUniformBlockProperties => {
            max_inline_uniform_block_size: MAX_INLINE_BLOCK_BYTES,
            max_per_stage_descriptor_inline_uniform_blocks: MAX_INLINE_BLOCKS,
            max_per_stage_descriptor_update_after_bind_inline_uniform_blocks: MAX_INLINE_BLOCKS,
            max_descriptor_set_inline_uniform_blocks: MAX_INLINE_BLOCKS,
            max_descriptor_set_update_after_bind_inline_uniform_blocks: MAX_INLINE_BLOCKS,
        }
        PhysicalDeviceVulkan13Properties => {
            max_inline_uniform_total_size: MAX_INLINE_BLOCKS * MAX_INLINE_BLOCK_BYTES,
        }
        PhysicalDeviceVulkan13Properties | PhysicalDeviceShaderIntegerDotProductProperties => {
            integer_dot_product8_bit_unsigned_accelerated: FALSE,
            integer_dot_product8_bit_signed_accelerated: FALSE,
            integer_dot_product8_bit_mixed_signedness_accelerated: FALSE,
            integer_dot_product4x8_bit_packed_unsigned_accelerated: FALSE,
            integer_dot_product4x8_bit_packed_signed_accelerated: FALSE,
            integer_dot_product4x8_bit_packed_mixed_signedness_accelerated: FALSE,
            integer_dot_product16_bit_unsigned_accelerated: FALSE,
            integer_dot_product16_bit_signed_accelerated: FALSE,
            integer_dot_product16_bit_mixed_signedness_accelerated: FALSE,
            integer_dot_product32_bit_unsigned_accelerated: FALSE,
            integer_dot_product32_bit_signed_accelerated: FALSE,
            integer_dot_product32_bit_mixed_signedness_accelerated: FALSE,
            integer_dot_product64_bit_unsigned_accelerated: FALSE,
            integer_dot_product64_bit_signed_accelerated: FALSE,
            integer_dot_product64_bit_mixed_signedness_accelerated: FALSE,
            integer_dot_product_accumulating_saturating8_bit_unsigned_accelerated: FALSE,
            integer_dot_product_accumulating_saturating8_bit_signed_accelerated: FALSE,
            integer_dot_product_accumulating_saturating8_bit_mixed_signedness_accelerated: FALSE,
            integer_dot_product_accumulating_saturating4x8_bit_packed_unsigned_accelerated: FALSE,
            integer_dot_product_accumulating_saturating4x8_bit_packed_signed_accelerated: FALSE,
            integer_dot_product_accumulating_saturating4x8_bit_packed_mixed_signedness_accelerated: FALSE,
            integer_dot_product_accumulating_saturating16_bit_unsigned_accelerated: FALSE,
            integer_dot_product_accumulating_saturating16_bit_signed_accelerated: FALSE,
            integer_dot_product_accumulating_saturating16_bit_mixed_signedness_accelerated: FALSE,
            integer_dot_product_accumulating_saturating32_bit_unsigned_accelerated: FALSE,
            integer_dot_product_accumulating_saturating32_bit_signed_accelerated: FALSE,
            integer_dot_product_accumulating_saturating32_bit_mixed_signedness_accelerated: FALSE,
            integer_dot_product_accumulating_saturating64_bit_unsigned_accelerated: FALSE,
            integer_dot_product_accumulating_saturating64_bit_signed_accelerated: FALSE,
            integer_dot_product_accumulating_saturating64_bit_mixed_signedness_accelerated: FALSE,
        }
        PhysicalDeviceVulkan13Properties | PhysicalDeviceTexelBufferAlignmentProperties => {
            storage_texel_buffer_offset_alignment_bytes: BUFFER_OFFSET_ALIGNMENT,
            storage_texel_buffer_offset_single_texel_alignment: TRUE,
            uniform_texel_buffer_offset_alignment_bytes: BUFFER_OFFSET_ALIGNMENT,
            uniform_texel_buffer_offset_single_texel_alignment: TRUE,
        }
        PhysicalDeviceVulkan13Properties | PhysicalDeviceMaintenance4Properties => {
            max_buffer_size: MAX_RESOURCE_BYTES,
        }
    }
}

unsafe fn vulkan_1_4(chain: *mut c_void) {
    let buffers = vk::PipelineRobustnessBufferBehaviorEXT::ROBUST_BUFFER_ACCESS_2;
    fill_chain! { chain,
        PhysicalDeviceVulkan14Properties | PhysicalDeviceLineRasterizationPropertiesKHR => {
            line_sub_pixel_precision_bits: 8,
        }
        PhysicalDeviceVulkan14Properties | PhysicalDeviceMaintenance5PropertiesKHR => {
            early_fragment_multisample_coverage_after_sample_counting: TRUE,
            early_fragment_sample_mask_test_before_sample_counting: FALSE,
            depth_stencil_swizzle_one_support: TRUE,
            polygon_mode_point_size: TRUE,
            non_strict_single_pixel_wide_lines_use_parallelogram: FALSE,
            non_strict_wide_lines_use_parallelogram: FALSE,
        }
        PhysicalDeviceVulkan14Properties | PhysicalDeviceMaintenance6PropertiesKHR => {
            block_texel_view_compatible_multiple_layers: TRUE,
            max_combined_image_sampler_descriptor_count: 1,
            fragment_shading_rate_clamp_combiner_inputs: FALSE,
        }
        PhysicalDeviceVulkan14Properties | PhysicalDevicePushDescriptorPropertiesKHR => {
            max_push_descriptors: 32,
        }
        PhysicalDeviceVulkan14Properties | PhysicalDeviceVertexAttributeDivisorPropertiesKHR => {
            max_vertex_attrib_divisor: u32::MAX,
            supports_non_zero_first_instance: TRUE,
        }
        PhysicalDeviceVulkan14Properties | PhysicalDevicePipelineRobustnessPropertiesEXT => {
            default_robustness_storage_buffers: buffers,
            default_robustness_uniform_buffers: buffers,
            default_robustness_vertex_inputs: buffers,
            default_robustness_images: vk::PipelineRobustnessImageBehaviorEXT::ROBUST_IMAGE_ACCESS_2,
        }
        PhysicalDeviceVulkan14Properties => {
            dynamic_rendering_local_read_depth_stencil_attachments: TRUE,
            dynamic_rendering_local_read_multisampled_attachments: TRUE,
        }
        PhysicalDeviceVulkan14Properties | PhysicalDeviceHostImageCopyPropertiesEXT => {
            optimal_tiling_layout_uuid: *b"Scoria rows 1\0\0\0",
            identical_memory_type_requirements: TRUE,
        }
    }
    if let Some(out) = find_mut::<newer::PhysicalDeviceVulkan14Properties>(chain) {
        list_layouts(&raw mut out.copy_src_layout_count, out.p_copy_src_layouts);
        list_layouts(&raw mut out.copy_dst_layout_count, out.p_copy_dst_layouts);
    }
    if let Some(out) = find_mut::<vk::PhysicalDeviceHostImageCopyPropertiesEXT>(chain) {
        list_layouts(&raw mut out.copy_src_layout_count, out.p_copy_src_layouts);
        list_layouts(&raw mut out.copy_dst_layout_count, out.p_copy_dst_layouts);
    }
}

/// Those that the host can copy in. A layout changes nothing in memory, so any will do.
unsafe fn list_layouts(count: *mut u32, out: *mut Layout) {
    let core = (Layout::GENERAL.as_raw()..=Layout::PREINITIALIZED.as_raw()).map(Layout::from_raw);
    let layouts = core.chain([
        Layout::DEPTH_READ_ONLY_STENCIL_ATTACHMENT_OPTIMAL,
        Layout::DEPTH_ATTACHMENT_STENCIL_READ_ONLY_OPTIMAL,
        Layout::DEPTH_ATTACHMENT_OPTIMAL,
        Layout::DEPTH_READ_ONLY_OPTIMAL,
        Layout::STENCIL_ATTACHMENT_OPTIMAL,
        Layout::STENCIL_READ_ONLY_OPTIMAL,
        Layout::READ_ONLY_OPTIMAL,
        Layout::ATTACHMENT_OPTIMAL,
        Layout::RENDERING_LOCAL_READ_KHR,
        Layout::ATTACHMENT_FEEDBACK_LOOP_OPTIMAL_EXT,
        Layout::PRESENT_SRC_KHR,
    ]);
    let _ = Enumeration::new(count, out).fill(layouts);
}
