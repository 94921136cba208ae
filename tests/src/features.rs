//! Optional device features, each with the extension and the feature bits behind it.

use std::ffi::CStr;

use ash::{ext, khr, nv, vk};

use crate::Instance;

macro_rules! features {
    ($($name:ident: $extension:expr, [$($group:ident.$bit:ident),*];)*) => {
        /// Something that a client needs beyond dynamic rendering, synchronization2, maintenance4 and timeline semaphores.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Feature {
            $($name,)*
        }

        impl Feature {
            pub fn extension(self) -> Option<&'static CStr> {
                match self {
                    $(Self::$name => $extension,)*
                }
            }

            fn bits(self, structs: &mut FeatureStructs) -> Vec<&mut vk::Bool32> {
                match self {
                    $(Self::$name => vec![$(&mut structs.$group.$bit),*],)*
                }
            }
        }
    };
}

const DYNAMIC_3: Option<&CStr> = Some(ext::extended_dynamic_state3::NAME);
const LINES: Option<&CStr> = Some(ext::line_rasterization::NAME);
const BIAS_CONTROL: Option<&CStr> = Some(ext::depth_bias_control::NAME);

features! {
    ClipDistance: None, [core.shader_clip_distance];
    DepthBiasClamp: None, [core.depth_bias_clamp];
    DepthClamp: None, [core.depth_clamp];
    FillModeNonSolid: None, [core.fill_mode_non_solid];
    IndependentBlend: None, [core.independent_blend];
    LargePoints: None, [core.large_points];
    PreciseOcclusion: None, [core.occlusion_query_precise];
    SamplerAnisotropy: None, [core.sampler_anisotropy];
    SampleRateShading: None, [core.sample_rate_shading];
    WideLines: None, [core.wide_lines];
    Tessellation: None, [core.tessellation_shader];
    BlockCompression: None, [core.texture_compression_bc];
    Etc2: None, [core.texture_compression_etc2];
    Astc: None, [core.texture_compression_astc_ldr];
    CubeArrays: None, [core.image_cube_array];
    MirrorClamp: None, [vulkan_12.sampler_mirror_clamp_to_edge];
    Geometry: None, [core.geometry_shader];
    DualSource: None, [core.dual_src_blend];
    LogicOp: None, [core.logic_op];
    OutputLayer: None, [vulkan_12.shader_output_layer, vulkan_12.shader_output_viewport_index];
    YcbcrConversion: None, [vulkan_11.sampler_ycbcr_conversion];
    VariablePointers: None, [vulkan_11.variable_pointers, vulkan_11.variable_pointers_storage_buffer];
    DeviceAddresses: None, [vulkan_12.buffer_device_address];
    EveryWidth: None, [
        core.shader_int16,
        core.shader_int64,
        core.shader_float64,
        vulkan_11.storage_buffer16_bit_access,
        vulkan_12.shader_int8,
        vulkan_12.shader_float16,
        vulkan_12.storage_buffer8_bit_access,
        vulkan_12.scalar_block_layout
    ];
    NarrowConstants: None, [
        vulkan_11.uniform_and_storage_buffer16_bit_access,
        vulkan_11.storage_push_constant16,
        vulkan_12.uniform_and_storage_buffer8_bit_access,
        vulkan_12.storage_push_constant8,
        vulkan_12.scalar_block_layout
    ];
    IntegerDot: None, [vulkan_13.shader_integer_dot_product];
    WideAtomics: None,
        [core.shader_int64, vulkan_12.shader_buffer_int64_atomics, vulkan_12.shader_shared_int64_atomics];
    FloatAtomics: Some(ext::shader_atomic_float::NAME), [
        float_atomics.shader_buffer_float32_atomic_add,
        float_atomics.shader_shared_float32_atomic_add,
        float_atomics.shader_image_float32_atomic_add
    ];
    FragmentEffects: None, [core.fragment_stores_and_atomics, vulkan_13.shader_demote_to_helper_invocation];
    RobustBuffers: None, [core.robust_buffer_access];
    MultiDrawIndirect: None, [core.multi_draw_indirect, vulkan_12.draw_indirect_count];
    Bindless: None, [
        vulkan_12.shader_sampled_image_array_non_uniform_indexing,
        vulkan_12.shader_storage_buffer_array_non_uniform_indexing,
        vulkan_12.runtime_descriptor_array
    ];
    Swapchain: Some(khr::swapchain::NAME), [];
    MutableSwapchain: Some(khr::swapchain_mutable_format::NAME), [];
    HostPointers: Some(ext::external_memory_host::NAME), [];
    PackedStorage: None, [
        vulkan_11.storage_buffer16_bit_access,
        vulkan_12.storage_buffer8_bit_access,
        vulkan_12.scalar_block_layout
    ];
    MemoryFiles: Some(khr::external_memory_fd::NAME), [];
    SemaphoreFiles: Some(khr::external_semaphore_fd::NAME), [];
    FenceFiles: Some(khr::external_fence_fd::NAME), [];
    Conservative: Some(ext::conservative_rasterization::NAME), [];
    FullyCovered: Some(ext::conservative_rasterization::NAME), [];
    FillRectangle: Some(nv::fill_rectangle::NAME), [];
    PostDepthCoverage: Some(ext::post_depth_coverage::NAME), [];
    ShaderObject: Some(ext::shader_object::NAME), [shader_object.shader_object];
    MeshShader: Some(ext::mesh_shader::NAME), [mesh.mesh_shader];
    DepthClipEnable: Some(ext::depth_clip_enable::NAME), [depth_clip.depth_clip_enable];
    ProvokingVertex: Some(ext::provoking_vertex::NAME), [];
    ProvokingVertexLast: Some(ext::provoking_vertex::NAME), [provoking.provoking_vertex_last];
    LineRasterization: LINES, [];
    LineModes: LINES, [lines.rectangular_lines, lines.bresenham_lines, lines.smooth_lines];
    LineStipple: LINES,
        [lines.stippled_rectangular_lines, lines.stippled_bresenham_lines, lines.stippled_smooth_lines];
    DepthBiasControl: BIAS_CONTROL, [bias.depth_bias_control];
    DepthBiasRepresentations: BIAS_CONTROL,
        [bias.least_representable_value_force_unorm_representation, bias.float_representation, bias.depth_bias_exact];
    DynamicState3: DYNAMIC_3, [];
    DynamicPolygonMode: DYNAMIC_3, [dynamic.extended_dynamic_state3_polygon_mode];
    DynamicDepthClamp: DYNAMIC_3, [dynamic.extended_dynamic_state3_depth_clamp_enable];
    DynamicDepthClip: DYNAMIC_3, [dynamic.extended_dynamic_state3_depth_clip_enable];
    DynamicProvokingVertex: DYNAMIC_3, [dynamic.extended_dynamic_state3_provoking_vertex_mode];
    DynamicSamples: DYNAMIC_3,
        [dynamic.extended_dynamic_state3_rasterization_samples, dynamic.extended_dynamic_state3_sample_mask];
    DynamicLines: DYNAMIC_3, [
        dynamic.extended_dynamic_state3_line_rasterization_mode,
        dynamic.extended_dynamic_state3_line_stipple_enable
    ];
    DynamicConservative: DYNAMIC_3, [
        dynamic.extended_dynamic_state3_conservative_rasterization_mode,
        dynamic.extended_dynamic_state3_extra_primitive_overestimation_size
    ];
}

impl Feature {
    /// The oldest Vulkan header whose validation layer copes with this feature. An older layer rejects the
    /// structures, and hands the driver handles that it has not unwrapped.
    pub fn first_layer_version(self) -> u32 {
        match self {
            Self::ShaderObject | Self::DepthBiasControl | Self::DepthBiasRepresentations => 261,
            // An older layer does not know that the SPIR-V extension is allowed.
            Self::FullyCovered => 261,
            _ => 0,
        }
    }

    pub fn is_supported(self, instance: &Instance) -> bool {
        if let Some(name) = self.extension()
            && !instance.has_device_extension(name)
        {
            return false;
        }
        let mut structs = FeatureStructs::default();
        let mut chain = structs.chain(&[self]);
        let Instance { raw, physical, .. } = instance;
        // SAFETY: the chain holds only structures of Vulkan 1.3 and of an extension that the device has.
        unsafe { raw.get_physical_device_features2(*physical, &mut chain) };
        structs.core = chain.features;
        self.bits(&mut structs).iter().all(|bit| **bit == vk::TRUE)
    }
}

#[derive(Default)]
pub(crate) struct FeatureStructs {
    core: vk::PhysicalDeviceFeatures,
    vulkan_11: vk::PhysicalDeviceVulkan11Features<'static>,
    vulkan_12: vk::PhysicalDeviceVulkan12Features<'static>,
    vulkan_13: vk::PhysicalDeviceVulkan13Features<'static>,
    bias: vk::PhysicalDeviceDepthBiasControlFeaturesEXT<'static>,
    depth_clip: vk::PhysicalDeviceDepthClipEnableFeaturesEXT<'static>,
    dynamic: vk::PhysicalDeviceExtendedDynamicState3FeaturesEXT<'static>,
    float_atomics: vk::PhysicalDeviceShaderAtomicFloatFeaturesEXT<'static>,
    lines: vk::PhysicalDeviceLineRasterizationFeaturesEXT<'static>,
    mesh: vk::PhysicalDeviceMeshShaderFeaturesEXT<'static>,
    provoking: vk::PhysicalDeviceProvokingVertexFeaturesEXT<'static>,
    shader_object: vk::PhysicalDeviceShaderObjectFeaturesEXT<'static>,
}

impl FeatureStructs {
    pub(crate) fn enabling(features: &[Feature]) -> Self {
        let mut structs = Self::default();
        structs.vulkan_12.timeline_semaphore = vk::TRUE;
        structs.vulkan_13.dynamic_rendering = vk::TRUE;
        structs.vulkan_13.synchronization2 = vk::TRUE;
        structs.vulkan_13.maintenance4 = vk::TRUE;
        for feature in features {
            for bit in feature.bits(&mut structs) {
                *bit = vk::TRUE;
            }
        }
        structs
    }

    /// Links the core structures and those of the extensions behind `features`.
    pub(crate) fn chain(&mut self, features: &[Feature]) -> vk::PhysicalDeviceFeatures2<'_> {
        let optional: [(&CStr, &mut dyn vk::ExtendsPhysicalDeviceFeatures2); 8] = [
            (ext::depth_bias_control::NAME, &mut self.bias),
            (ext::depth_clip_enable::NAME, &mut self.depth_clip),
            (ext::extended_dynamic_state3::NAME, &mut self.dynamic),
            (ext::line_rasterization::NAME, &mut self.lines),
            (ext::mesh_shader::NAME, &mut self.mesh),
            (ext::provoking_vertex::NAME, &mut self.provoking),
            (ext::shader_atomic_float::NAME, &mut self.float_atomics),
            (ext::shader_object::NAME, &mut self.shader_object),
        ];
        let core = vk::PhysicalDeviceFeatures2::default().features(self.core);
        let mut chain = core
            .push_next(&mut self.vulkan_11)
            .push_next(&mut self.vulkan_12)
            .push_next(&mut self.vulkan_13);
        for (extension, structure) in optional {
            let needs_it = |feature: &Feature| feature.extension() == Some(extension);
            if features.iter().any(needs_it) {
                chain = chain.push_next(structure);
            }
        }
        chain
    }
}
