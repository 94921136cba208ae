//! The limits of Vulkan 1.0, and later ones that the driver enforces.

use ash::vk;
use scoria_image::Sampler;
use scoria_kernel::{MAX_SETS, PUSH_CONSTANT_BYTES};
use scoria_rasterizer::{
    MAX_COLOURS, MAX_LINE_WIDTH, MAX_PATCH_VERTICES, MAX_POINT_SIZE, MAX_TESSELLATION_LEVEL,
    MAX_VERTEX_INPUTS, MAX_VIEWPORTS,
};

pub const MAX_IMAGE_SIZE: u32 = 16384;
pub const MAX_VOLUME_SIZE: u32 = 4096;
pub const MAX_VIEWS: u32 = 16;
pub const MAX_LAYERS: u32 = 2048;
/// Generated code reaches into a resource with 32-bit offsets.
pub const MAX_RESOURCE_BYTES: u64 = (1 << 32) - (1 << 12);
pub const MAX_DESCRIPTORS: u32 = 1 << 20;
pub const MAX_DYNAMIC_BUFFERS: u32 = 1 << 19;
pub const MAX_INLINE_BLOCK_BYTES: u32 = 1 << 20;
pub const MAX_EXECUTION_SET_ENTRIES: u32 = 1 << 16;
pub const MAX_INVOCATIONS: u32 = 1024;
pub const BUFFER_OFFSET_ALIGNMENT: u64 = 16;
/// 1 to 16.
pub const SAMPLE_COUNTS: vk::SampleCountFlags = vk::SampleCountFlags::from_raw(0b1_1111);
/// In the interface between two stages.
pub const COMPONENTS: u32 = 128;

pub const LIMITS: vk::PhysicalDeviceLimits = vk::PhysicalDeviceLimits {
    max_image_dimension1_d: MAX_IMAGE_SIZE,
    max_image_dimension2_d: MAX_IMAGE_SIZE,
    max_image_dimension3_d: MAX_VOLUME_SIZE,
    max_image_dimension_cube: MAX_IMAGE_SIZE,
    max_image_array_layers: MAX_LAYERS,
    max_texel_buffer_elements: 1 << 27,
    max_uniform_buffer_range: 1 << 16,
    max_storage_buffer_range: MAX_RESOURCE_BYTES as u32,
    max_push_constants_size: PUSH_CONSTANT_BYTES as u32,
    max_memory_allocation_count: u32::MAX,
    max_sampler_allocation_count: 1 << 20,
    buffer_image_granularity: 1,
    sparse_address_space_size: 1 << 40,
    max_bound_descriptor_sets: MAX_SETS as u32,
    max_per_stage_descriptor_samplers: MAX_DESCRIPTORS,
    max_descriptor_set_samplers: MAX_DESCRIPTORS,
    max_per_stage_descriptor_uniform_buffers: MAX_DESCRIPTORS,
    max_descriptor_set_uniform_buffers: MAX_DESCRIPTORS,
    max_per_stage_descriptor_storage_buffers: MAX_DESCRIPTORS,
    max_descriptor_set_storage_buffers: MAX_DESCRIPTORS,
    max_per_stage_descriptor_sampled_images: MAX_DESCRIPTORS,
    max_descriptor_set_sampled_images: MAX_DESCRIPTORS,
    max_per_stage_descriptor_storage_images: MAX_DESCRIPTORS,
    max_descriptor_set_storage_images: MAX_DESCRIPTORS,
    max_per_stage_descriptor_input_attachments: MAX_DESCRIPTORS,
    max_descriptor_set_input_attachments: MAX_DESCRIPTORS,
    max_per_stage_resources: MAX_DESCRIPTORS,
    max_descriptor_set_uniform_buffers_dynamic: MAX_DYNAMIC_BUFFERS,
    max_descriptor_set_storage_buffers_dynamic: MAX_DYNAMIC_BUFFERS,
    max_vertex_input_attributes: MAX_VERTEX_INPUTS as u32,
    max_vertex_input_bindings: MAX_VERTEX_INPUTS as u32,
    max_vertex_input_attribute_offset: 65535,
    max_vertex_input_binding_stride: 65535,
    max_vertex_output_components: COMPONENTS,
    max_tessellation_generation_level: MAX_TESSELLATION_LEVEL,
    max_tessellation_patch_size: MAX_PATCH_VERTICES,
    max_tessellation_control_per_vertex_input_components: COMPONENTS,
    max_tessellation_control_per_vertex_output_components: COMPONENTS,
    max_tessellation_control_per_patch_output_components: COMPONENTS,
    max_tessellation_control_total_output_components: 4096,
    max_tessellation_evaluation_input_components: COMPONENTS,
    max_tessellation_evaluation_output_components: COMPONENTS,
    max_geometry_shader_invocations: 32,
    max_geometry_input_components: COMPONENTS,
    max_geometry_output_components: COMPONENTS,
    max_geometry_output_vertices: 1024,
    max_geometry_total_output_components: 16_384,
    max_fragment_input_components: COMPONENTS,
    max_fragment_output_attachments: MAX_COLOURS as u32,
    max_fragment_dual_src_attachments: 1,
    max_fragment_combined_output_resources: MAX_DESCRIPTORS,
    max_compute_shared_memory_size: 1 << 16,
    max_compute_work_group_count: [65535; 3],
    max_compute_work_group_invocations: MAX_INVOCATIONS,
    max_compute_work_group_size: [MAX_INVOCATIONS; 3],
    sub_pixel_precision_bits: 8,
    sub_texel_precision_bits: 8,
    mipmap_precision_bits: 8,
    max_draw_indexed_index_value: u32::MAX,
    max_draw_indirect_count: u32::MAX,
    max_sampler_lod_bias: Sampler::MAX_LOD_BIAS,
    max_sampler_anisotropy: Sampler::MAX_ANISOTROPY,
    max_viewports: MAX_VIEWPORTS as u32,
    max_viewport_dimensions: [MAX_IMAGE_SIZE; 2],
    viewport_bounds_range: [-32768.0, 32767.0],
    viewport_sub_pixel_bits: 8,
    min_memory_map_alignment: 4096,
    min_texel_buffer_offset_alignment: BUFFER_OFFSET_ALIGNMENT,
    min_uniform_buffer_offset_alignment: BUFFER_OFFSET_ALIGNMENT,
    min_storage_buffer_offset_alignment: BUFFER_OFFSET_ALIGNMENT,
    min_texel_offset: -32,
    max_texel_offset: 31,
    min_texel_gather_offset: -32,
    max_texel_gather_offset: 31,
    min_interpolation_offset: -2.0,
    max_interpolation_offset: 2.0,
    sub_pixel_interpolation_offset_bits: 8,
    max_framebuffer_width: MAX_IMAGE_SIZE,
    max_framebuffer_height: MAX_IMAGE_SIZE,
    max_framebuffer_layers: MAX_LAYERS,
    framebuffer_color_sample_counts: SAMPLE_COUNTS,
    framebuffer_depth_sample_counts: SAMPLE_COUNTS,
    framebuffer_stencil_sample_counts: SAMPLE_COUNTS,
    framebuffer_no_attachments_sample_counts: SAMPLE_COUNTS,
    sampled_image_color_sample_counts: SAMPLE_COUNTS,
    sampled_image_integer_sample_counts: SAMPLE_COUNTS,
    sampled_image_depth_sample_counts: SAMPLE_COUNTS,
    sampled_image_stencil_sample_counts: SAMPLE_COUNTS,
    storage_image_sample_counts: SAMPLE_COUNTS,
    max_color_attachments: MAX_COLOURS as u32,
    max_sample_mask_words: 1,
    timestamp_compute_and_graphics: vk::TRUE,
    timestamp_period: 1.0,
    max_clip_distances: 8,
    max_cull_distances: 8,
    max_combined_clip_and_cull_distances: 8,
    discrete_queue_priorities: 2,
    point_size_range: [1.0, MAX_POINT_SIZE],
    line_width_range: [1.0 / 128.0, MAX_LINE_WIDTH],
    point_size_granularity: 1.0 / 128.0,
    line_width_granularity: 1.0 / 128.0,
    strict_lines: vk::TRUE,
    standard_sample_locations: vk::TRUE,
    optimal_buffer_copy_offset_alignment: 1,
    optimal_buffer_copy_row_pitch_alignment: 1,
    non_coherent_atom_size: 1,
};
