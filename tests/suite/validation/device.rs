//! A device with exactly the features and extensions that an attempt names, and the objects made on it.

use std::cell::RefCell;
use std::collections::BTreeSet;
use std::ffi::CString;

use ash::prelude::VkResult;
use ash::vk;
use scoria_tests::Instance;

const DYNAMIC_STATE_1: &str = "VK_EXT_extended_dynamic_state";
const DYNAMIC_STATE_2: &str = "VK_EXT_extended_dynamic_state2";
pub const DYNAMIC_STATE_3: &str = "VK_EXT_extended_dynamic_state3";
pub const LINES: &str = "VK_EXT_line_rasterization";
pub const CONSERVATIVE: &str = "VK_EXT_conservative_rasterization";
pub const PROVOKING: &str = "VK_EXT_provoking_vertex";
pub const LOCATIONS: &str = "VK_EXT_sample_locations";
const SINGLE_SAMPLED: &str = "VK_EXT_multisampled_render_to_single_sampled";

/// It is newer than ash.
#[repr(C)]
struct Maintenance10Features {
    header: vk::BaseOutStructure<'static>,
    maintenance10: vk::Bool32,
}

impl Default for Maintenance10Features {
    fn default() -> Self {
        let header = vk::BaseOutStructure {
            s_type: vk::StructureType::from_raw(1_000_630_000),
            ..Default::default()
        };
        Self {
            header,
            maintenance10: vk::FALSE,
        }
    }
}

// SAFETY: it has the layout that the specification gives, and may be chained there.
unsafe impl vk::ExtendsDeviceCreateInfo for Maintenance10Features {}

macro_rules! features {
    ($($group:ident: $ty:ty, $extension:expr, { $($name:literal => $member:ident,)* })*) => {
        #[derive(Default)]
        struct Features {
            core: vk::PhysicalDeviceFeatures,
            $($group: Option<$ty>,)*
        }

        impl Features {
            fn enable_extended(&mut self, name: &str) {
                match name {
                    $($($name => self.$group.get_or_insert_default().$member = vk::TRUE,)*)*
                    _ => assert!(name.starts_with("VK_"), "{name} is not in the table of features"),
                }
            }

            fn chain<'a>(&'a mut self, info: vk::DeviceCreateInfo<'a>) -> vk::DeviceCreateInfo<'a> {
                let mut info = info.enabled_features(&self.core);
                $(if let Some(structure) = &mut self.$group {
                    info = info.push_next(structure);
                })*
                info
            }
        }

        /// The extension that brings a feature.
        pub fn extension_of(name: &str) -> Option<&'static str> {
            match name {
                $($($name)|* => Some($extension),)*
                _ => None,
            }
        }
    };
}

features! {
    rendering: vk::PhysicalDeviceDynamicRenderingFeatures<'static>, "VK_KHR_dynamic_rendering", {
        "dynamicRendering" => dynamic_rendering,
    }
    dynamic_1: vk::PhysicalDeviceExtendedDynamicStateFeaturesEXT<'static>, DYNAMIC_STATE_1, {
        "extendedDynamicState" => extended_dynamic_state,
    }
    dynamic_2: vk::PhysicalDeviceExtendedDynamicState2FeaturesEXT<'static>, DYNAMIC_STATE_2, {
        "extendedDynamicState2" => extended_dynamic_state2,
    }
    dynamic_3: vk::PhysicalDeviceExtendedDynamicState3FeaturesEXT<'static>, DYNAMIC_STATE_3, {
        "extendedDynamicState3DepthClampEnable" => extended_dynamic_state3_depth_clamp_enable,
        "extendedDynamicState3PolygonMode" => extended_dynamic_state3_polygon_mode,
        "extendedDynamicState3RasterizationSamples" => extended_dynamic_state3_rasterization_samples,
        "extendedDynamicState3SampleMask" => extended_dynamic_state3_sample_mask,
        "extendedDynamicState3AlphaToCoverageEnable" => extended_dynamic_state3_alpha_to_coverage_enable,
        "extendedDynamicState3AlphaToOneEnable" => extended_dynamic_state3_alpha_to_one_enable,
        "extendedDynamicState3RasterizationStream" => extended_dynamic_state3_rasterization_stream,
        "extendedDynamicState3ConservativeRasterizationMode" => extended_dynamic_state3_conservative_rasterization_mode,
        "extendedDynamicState3ExtraPrimitiveOverestimationSize" => extended_dynamic_state3_extra_primitive_overestimation_size,
        "extendedDynamicState3DepthClipEnable" => extended_dynamic_state3_depth_clip_enable,
        "extendedDynamicState3SampleLocationsEnable" => extended_dynamic_state3_sample_locations_enable,
        "extendedDynamicState3ProvokingVertexMode" => extended_dynamic_state3_provoking_vertex_mode,
        "extendedDynamicState3LineRasterizationMode" => extended_dynamic_state3_line_rasterization_mode,
        "extendedDynamicState3LineStippleEnable" => extended_dynamic_state3_line_stipple_enable,
        "extendedDynamicState3DepthClipNegativeOneToOne" => extended_dynamic_state3_depth_clip_negative_one_to_one,
    }
    lines: vk::PhysicalDeviceLineRasterizationFeaturesEXT<'static>, LINES, {
        "rectangularLines" => rectangular_lines,
        "bresenhamLines" => bresenham_lines,
        "smoothLines" => smooth_lines,
        "stippledRectangularLines" => stippled_rectangular_lines,
        "stippledBresenhamLines" => stippled_bresenham_lines,
        "stippledSmoothLines" => stippled_smooth_lines,
    }
    provoking: vk::PhysicalDeviceProvokingVertexFeaturesEXT<'static>, PROVOKING, {
        "provokingVertexLast" => provoking_vertex_last,
    }
    bias: vk::PhysicalDeviceDepthBiasControlFeaturesEXT<'static>, "VK_EXT_depth_bias_control", {
        "depthBiasControl" => depth_bias_control,
        "leastRepresentableValueForceUnormRepresentation" => least_representable_value_force_unorm_representation,
        "floatRepresentation" => float_representation,
        "depthBiasExact" => depth_bias_exact,
    }
    clip: vk::PhysicalDeviceDepthClipEnableFeaturesEXT<'static>, "VK_EXT_depth_clip_enable", {
        "depthClipEnable" => depth_clip_enable,
    }
    clip_range: vk::PhysicalDeviceDepthClipControlFeaturesEXT<'static>, "VK_EXT_depth_clip_control", {
        "depthClipControl" => depth_clip_control,
    }
    streams: vk::PhysicalDeviceTransformFeedbackFeaturesEXT<'static>, "VK_EXT_transform_feedback", {
        "transformFeedback" => transform_feedback,
        "geometryStreams" => geometry_streams,
    }
    queries: vk::PhysicalDevicePrimitivesGeneratedQueryFeaturesEXT<'static>, "VK_EXT_primitives_generated_query", {
        "primitivesGeneratedQuery" => primitives_generated_query,
        "primitivesGeneratedQueryWithRasterizerDiscard" => primitives_generated_query_with_rasterizer_discard,
        "primitivesGeneratedQueryWithNonZeroStreams" => primitives_generated_query_with_non_zero_streams,
    }
    shaders: vk::PhysicalDeviceShaderObjectFeaturesEXT<'static>, "VK_EXT_shader_object", {
        "shaderObject" => shader_object,
    }
    libraries: vk::PhysicalDeviceGraphicsPipelineLibraryFeaturesEXT<'static>, "VK_EXT_graphics_pipeline_library", {
        "graphicsPipelineLibrary" => graphics_pipeline_library,
    }
    multi_draw: vk::PhysicalDeviceMultiDrawFeaturesEXT<'static>, "VK_EXT_multi_draw", {
        "multiDraw" => multi_draw,
    }
    widening: vk::PhysicalDeviceMultisampledRenderToSingleSampledFeaturesEXT<'static>, SINGLE_SAMPLED, {
        "multisampledRenderToSingleSampled" => multisampled_render_to_single_sampled,
    }
    maintenance_10: Maintenance10Features, "VK_KHR_maintenance10", {
        "maintenance10" => maintenance10,
    }
}

impl Features {
    fn enable(&mut self, name: &str) {
        let member = match name {
            "alphaToOne" => &mut self.core.alpha_to_one,
            "depthBiasClamp" => &mut self.core.depth_bias_clamp,
            "depthClamp" => &mut self.core.depth_clamp,
            "fillModeNonSolid" => &mut self.core.fill_mode_non_solid,
            "geometryShader" => &mut self.core.geometry_shader,
            "sampleRateShading" => &mut self.core.sample_rate_shading,
            "tessellationShader" => &mut self.core.tessellation_shader,
            "wideLines" => &mut self.core.wide_lines,
            _ => {
                self.enable_extended(name);
                return;
            }
        };
        *member = vk::TRUE;
    }
}

type Destructor = Box<dyn FnOnce(&ash::Device)>;

pub struct Device<'a> {
    pub instance: &'a Instance,
    pub raw: ash::Device,
    /// Commands that became core are called by the names that their extensions gave them.
    pub has_aliases: bool,
    destructors: RefCell<Vec<Destructor>>,
}

impl<'a> Device<'a> {
    pub fn new(instance: &'a Instance, enabled: &BTreeSet<&str>) -> Self {
        let mut features = Features::default();
        for name in enabled {
            features.enable(name);
        }
        let extensions = enabled.iter().filter(|name| name.starts_with("VK_"));
        let names: Vec<_> = extensions
            .map(|name| CString::new(*name).unwrap())
            .collect();
        let pointers: Vec<_> = names.iter().map(|name| name.as_ptr()).collect();
        let queues = [vk::DeviceQueueCreateInfo::default().queue_priorities(&[1.0])];
        let info = vk::DeviceCreateInfo::default()
            .queue_create_infos(&queues)
            .enabled_extension_names(&pointers);
        // SAFETY: the info borrows everything that it points to.
        let raw = unsafe {
            instance
                .raw
                .create_device(instance.physical, &features.chain(info), None)
        };
        let has_aliases = enabled.contains(DYNAMIC_STATE_1) || enabled.contains(DYNAMIC_STATE_2);
        Device {
            instance,
            raw: raw.expect("vkCreateDevice"),
            has_aliases,
            destructors: RefCell::default(),
        }
    }

    /// Makes the table of an extension's commands.
    pub fn table<T>(&self, new: fn(&ash::Instance, &ash::Device) -> T) -> T {
        new(&self.instance.raw, &self.raw)
    }

    pub fn defer(&self, destructor: impl FnOnce(&ash::Device) + 'static) {
        self.destructors.borrow_mut().push(Box::new(destructor));
    }

    /// Makes an object with one of ash's functions, and owns it.
    pub fn create<Info, Handle: Copy + 'static>(
        &self,
        info: &Info,
        create: unsafe fn(
            &ash::Device,
            &Info,
            Option<&vk::AllocationCallbacks>,
        ) -> VkResult<Handle>,
        destroy: unsafe fn(&ash::Device, Handle, Option<&vk::AllocationCallbacks>),
    ) -> Handle {
        // SAFETY: ash's builders borrow what `info` points to.
        let created = unsafe { create(&self.raw, info, None) };
        let handle =
            created.unwrap_or_else(|error| panic!("{}: {error:?}", std::any::type_name::<Info>()));
        // SAFETY: destructors run once, and nothing is ever submitted.
        self.defer(move |device| unsafe { destroy(device, handle, None) });
        handle
    }

    fn allocate(&self, requirements: vk::MemoryRequirements) -> vk::DeviceMemory {
        let index = requirements.memory_type_bits.trailing_zeros();
        let info = vk::MemoryAllocateInfo::default()
            .allocation_size(requirements.size)
            .memory_type_index(index);
        self.create(
            &info,
            ash::Device::allocate_memory,
            ash::Device::free_memory,
        )
    }

    /// Serves for indices and for the parameters of draws.
    pub fn buffer(&self) -> vk::Buffer {
        let usage = vk::BufferUsageFlags::INDEX_BUFFER | vk::BufferUsageFlags::INDIRECT_BUFFER;
        let info = vk::BufferCreateInfo::default().size(256).usage(usage);
        let buffer = self.create(
            &info,
            ash::Device::create_buffer,
            ash::Device::destroy_buffer,
        );
        // SAFETY: the memory is made for this buffer.
        unsafe {
            let memory = self.allocate(self.raw.get_buffer_memory_requirements(buffer));
            self.raw.bind_buffer_memory(buffer, memory, 0).unwrap();
        }
        buffer
    }

    /// An attachment of one pixel.
    pub fn view(
        &self,
        format: vk::Format,
        aspect: vk::ImageAspectFlags,
        samples: u32,
    ) -> vk::ImageView {
        let usage = match aspect {
            vk::ImageAspectFlags::COLOR => vk::ImageUsageFlags::COLOR_ATTACHMENT,
            _ => vk::ImageUsageFlags::DEPTH_STENCIL_ATTACHMENT,
        };
        let info = vk::ImageCreateInfo::default()
            .image_type(vk::ImageType::TYPE_2D)
            .format(format)
            .extent(vk::Extent3D {
                width: 1,
                height: 1,
                depth: 1,
            })
            .mip_levels(1)
            .array_layers(1)
            .samples(vk::SampleCountFlags::from_raw(samples))
            .usage(usage);
        let image = self.create(&info, ash::Device::create_image, ash::Device::destroy_image);
        // SAFETY: the memory is made for this image.
        unsafe {
            let memory = self.allocate(self.raw.get_image_memory_requirements(image));
            self.raw.bind_image_memory(image, memory, 0).unwrap();
        }
        let range = vk::ImageSubresourceRange::default()
            .aspect_mask(aspect)
            .level_count(1)
            .layer_count(1);
        let info = vk::ImageViewCreateInfo::default()
            .image(image)
            .view_type(vk::ImageViewType::TYPE_2D)
            .format(format)
            .subresource_range(range);
        self.create(
            &info,
            ash::Device::create_image_view,
            ash::Device::destroy_image_view,
        )
    }

    /// Returns a command buffer that holds what `body` records.
    pub fn record(
        &self,
        level: vk::CommandBufferLevel,
        body: impl FnOnce(vk::CommandBuffer) -> VkResult<()>,
    ) -> VkResult<vk::CommandBuffer> {
        let cmd = self.command_buffer(level);
        let inheritance = vk::CommandBufferInheritanceInfo::default();
        let info = vk::CommandBufferBeginInfo::default().inheritance_info(&inheritance);
        // SAFETY: the command buffer is new.
        unsafe { self.raw.begin_command_buffer(cmd, &info) }?;
        body(cmd)?;
        // SAFETY: it was begun above.
        unsafe { self.raw.end_command_buffer(cmd) }?;
        Ok(cmd)
    }

    /// In the initial state.
    pub fn command_buffer(&self, level: vk::CommandBufferLevel) -> vk::CommandBuffer {
        let pool = self.create(
            &Default::default(),
            ash::Device::create_command_pool,
            ash::Device::destroy_command_pool,
        );
        let info = vk::CommandBufferAllocateInfo::default()
            .command_pool(pool)
            .level(level)
            .command_buffer_count(1);
        // SAFETY: the pool is new, so no other thread is using it.
        unsafe { self.raw.allocate_command_buffers(&info) }.unwrap()[0]
    }
}

impl Drop for Device<'_> {
    fn drop(&mut self) {
        for destructor in self.destructors.take().into_iter().rev() {
            destructor(&self.raw);
        }
        // SAFETY: its objects are gone, and nothing was submitted.
        unsafe { self.raw.destroy_device(None) };
    }
}
