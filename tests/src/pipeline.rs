//! Turns a description into a `VkPipeline`.

use std::ffi::c_void;

use ash::prelude::VkResult;
use ash::vk;

use crate::dynamic_state::{dynamic_states, static_remainder};
use crate::program::Specialisation;
use crate::{Feature, Gpu, Graphics, Raster, StateSource};

/// The structures that may extend `VkPipelineRasterizationStateCreateInfo`.
#[derive(Default)]
struct RasterChain {
    bias: Option<vk::DepthBiasRepresentationInfoEXT<'static>>,
    conservative: Option<vk::PipelineRasterizationConservativeStateCreateInfoEXT<'static>>,
    depth_clip: Option<vk::PipelineRasterizationDepthClipStateCreateInfoEXT<'static>>,
    lines: Option<vk::PipelineRasterizationLineStateCreateInfoEXT<'static>>,
    provoking: Option<vk::PipelineRasterizationProvokingVertexStateCreateInfoEXT<'static>>,
}

impl RasterChain {
    /// Holds only what departs from the defaults, so plain state needs no extension.
    fn new(gpu: &Gpu, raster: &Raster) -> Self {
        let (factor, pattern) = raster.stipple.unwrap_or((1, 0));
        let conservative = vk::PipelineRasterizationConservativeStateCreateInfoEXT::default()
            .conservative_rasterization_mode(raster.conservative)
            .extra_primitive_overestimation_size(raster.extra_overestimation);
        let lines = vk::PipelineRasterizationLineStateCreateInfoEXT::default()
            .line_rasterization_mode(raster.line_mode)
            .stippled_line_enable(raster.stipple.is_some())
            .line_stipple_factor(factor)
            .line_stipple_pattern(pattern);
        let provoking = vk::PipelineRasterizationProvokingVertexStateCreateInfoEXT::default()
            .provoking_vertex_mode(raster.provoking_vertex);
        let depth_clip = vk::PipelineRasterizationDepthClipStateCreateInfoEXT::default();
        Self {
            bias: raster.bias.and_then(|bias| bias.representation_info()),
            conservative: gpu.has(Feature::Conservative).then_some(conservative),
            depth_clip: raster
                .depth_clip
                .map(|enable| depth_clip.depth_clip_enable(enable)),
            lines: (raster.line_mode != Default::default() || raster.stipple.is_some())
                .then_some(lines),
            provoking: (raster.provoking_vertex != Default::default()).then_some(provoking),
        }
    }

    fn link(&mut self, raster: &Raster) -> vk::PipelineRasterizationStateCreateInfo<'_> {
        let bias = raster.bias.unwrap_or_default();
        let info = vk::PipelineRasterizationStateCreateInfo::default()
            .depth_clamp_enable(raster.depth_clamp)
            .rasterizer_discard_enable(raster.discard)
            .polygon_mode(raster.polygon_mode)
            .cull_mode(raster.cull_mode)
            .front_face(raster.front_face)
            .depth_bias_enable(raster.bias.is_some())
            .depth_bias_constant_factor(bias.constant)
            .depth_bias_clamp(bias.clamp)
            .depth_bias_slope_factor(bias.slope)
            .line_width(raster.line_width);
        let info = self
            .bias
            .iter_mut()
            .fold(info, |info, next| info.push_next(next));
        let info = self
            .conservative
            .iter_mut()
            .fold(info, |info, next| info.push_next(next));
        let info = self
            .depth_clip
            .iter_mut()
            .fold(info, |info, next| info.push_next(next));
        let info = self
            .lines
            .iter_mut()
            .fold(info, |info, next| info.push_next(next));
        self.provoking
            .iter_mut()
            .fold(info, |info, next| info.push_next(next))
    }
}

/// What a graphics pipeline is about to be made from, for a client that needs more than [`Graphics`] can say.
pub struct PipelineParts<'a> {
    pub cache: vk::PipelineCache,
    pub flags: vk::PipelineCreateFlags,
    /// A chain for the `VkGraphicsPipelineCreateInfo`.
    pub next: *const c_void,
    pub stages: Vec<vk::PipelineShaderStageCreateInfo<'a>>,
    pub vertex_input: vk::PipelineVertexInputStateCreateInfo<'a>,
    pub tessellation: vk::PipelineTessellationStateCreateInfo<'a>,
    /// Takes its arrays from `viewports` and `scissors`.
    pub viewport: vk::PipelineViewportStateCreateInfo<'a>,
    pub viewports: Vec<vk::Viewport>,
    pub scissors: Vec<vk::Rect2D>,
    pub rasterization: vk::PipelineRasterizationStateCreateInfo<'a>,
    pub multisample: vk::PipelineMultisampleStateCreateInfo<'a>,
    pub depth_stencil: vk::PipelineDepthStencilStateCreateInfo<'a>,
    pub blend: vk::PipelineColorBlendStateCreateInfo<'a>,
    pub dynamic: Vec<vk::DynamicState>,
}

impl Gpu {
    pub(crate) fn graphics_pipeline(
        &self,
        graphics: &Graphics,
        layout: vk::PipelineLayout,
        edit: impl FnOnce(&mut PipelineParts),
    ) -> VkResult<vk::Pipeline> {
        let (state, dynamic) = match graphics.source {
            StateSource::Dynamic => (
                static_remainder(self, &graphics.state),
                dynamic_states(self),
            ),
            _ => (graphics.state.clone(), Vec::new()),
        };
        let specialisation = Specialisation::new(&graphics.constants);
        let specialisation = specialisation.info();
        // A pipeline that always discards may not have a fragment shader.
        let stages = graphics
            .stages()
            .filter(|(stage, _)| *stage != vk::ShaderStageFlags::FRAGMENT || !state.raster.discard);
        let stages: Vec<_> = stages
            .map(|(stage, code)| self.stage(stage, code).specialization_info(&specialisation))
            .collect();

        let bindings: Vec<_> = (state.vertex_bindings.iter().zip(0..))
            .map(|(source, binding)| vk::VertexInputBindingDescription {
                binding,
                stride: source.stride,
                input_rate: source.rate,
            })
            .collect();
        let attributes = state.vertex_attributes();
        let vertex_input = vk::PipelineVertexInputStateCreateInfo::default()
            .vertex_binding_descriptions(&bindings)
            .vertex_attribute_descriptions(&attributes);
        let assembly = vk::PipelineInputAssemblyStateCreateInfo::default()
            .topology(state.topology)
            .primitive_restart_enable(state.primitive_restart);
        let mut chain = RasterChain::new(self, &state.raster);
        let sample_mask = [state.sample_mask];
        let multisample = vk::PipelineMultisampleStateCreateInfo::default()
            .rasterization_samples(vk::SampleCountFlags::from_raw(state.samples))
            .sample_mask(&sample_mask);
        let [front, back] = state.stencil.unwrap_or_default();
        let depth_stencil = vk::PipelineDepthStencilStateCreateInfo::default()
            .depth_test_enable(state.depth_test.is_some())
            .depth_write_enable(state.depth_write)
            .depth_compare_op(state.depth_test.unwrap_or_default())
            .stencil_test_enable(state.stencil.is_some())
            .front(front)
            .back(back);
        let blend = vk::PipelineColorBlendStateCreateInfo::default()
            .attachments(&state.blend)
            .blend_constants(state.blend_constants);
        let color_formats = graphics.pass.color_formats();
        let mut rendering = vk::PipelineRenderingCreateInfo::default()
            .view_mask(graphics.pass.view_mask)
            .color_attachment_formats(&color_formats)
            .depth_attachment_format(graphics.pass.format_of(vk::ImageAspectFlags::DEPTH))
            .stencil_attachment_format(graphics.pass.format_of(vk::ImageAspectFlags::STENCIL));

        let patch_vertices = graphics
            .tessellation
            .as_ref()
            .map_or(1, |tessellation| tessellation.1);
        let mut parts = PipelineParts {
            cache: vk::PipelineCache::null(),
            flags: vk::PipelineCreateFlags::empty(),
            next: std::ptr::null(),
            stages,
            vertex_input,
            tessellation: vk::PipelineTessellationStateCreateInfo::default()
                .patch_control_points(patch_vertices),
            viewport: vk::PipelineViewportStateCreateInfo::default(),
            viewports: vec![state.viewport],
            scissors: vec![state.scissor],
            rasterization: chain.link(&state.raster),
            multisample,
            depth_stencil,
            blend,
            dynamic,
        };
        edit(&mut parts);

        let mut viewport = parts.viewport;
        if !parts
            .dynamic
            .contains(&vk::DynamicState::VIEWPORT_WITH_COUNT)
        {
            viewport = viewport
                .viewports(&parts.viewports)
                .scissors(&parts.scissors);
        }
        let dynamic = vk::PipelineDynamicStateCreateInfo::default().dynamic_states(&parts.dynamic);
        let info = vk::GraphicsPipelineCreateInfo {
            p_next: parts.next,
            ..Default::default()
        }
        .flags(parts.flags)
        .stages(&parts.stages)
        .tessellation_state(&parts.tessellation)
        .vertex_input_state(&parts.vertex_input)
        .input_assembly_state(&assembly)
        .viewport_state(&viewport)
        .rasterization_state(&parts.rasterization)
        .multisample_state(&parts.multisample)
        .depth_stencil_state(&parts.depth_stencil)
        .color_blend_state(&parts.blend)
        .dynamic_state(&dynamic)
        .layout(layout);
        let info = match graphics.subpass {
            Some((render_pass, subpass)) => info.render_pass(render_pass).subpass(subpass),
            None => info.push_next(&mut rendering),
        };
        // SAFETY: `info` borrows everything that it points to.
        self.own_pipeline(unsafe {
            self.device
                .create_graphics_pipelines(parts.cache, &[info], None)
        })
    }

    pub(crate) fn compute_pipeline(
        &self,
        code: &[u32],
        layout: vk::PipelineLayout,
        constants: &[u32],
    ) -> VkResult<vk::Pipeline> {
        let specialisation = Specialisation::new(constants);
        let specialisation = specialisation.info();
        let stage = self
            .stage(vk::ShaderStageFlags::COMPUTE, code)
            .specialization_info(&specialisation);
        let info = vk::ComputePipelineCreateInfo::default()
            .stage(stage)
            .layout(layout);
        // SAFETY: `info` borrows everything that it points to.
        let result = unsafe {
            self.device
                .create_compute_pipelines(vk::PipelineCache::null(), &[info], None)
        };
        self.own_pipeline(result)
    }

    /// The function `main` of a new module.
    pub fn stage<'a>(
        &self,
        stage: vk::ShaderStageFlags,
        code: &[u32],
    ) -> vk::PipelineShaderStageCreateInfo<'a> {
        let info = vk::ShaderModuleCreateInfo::default().code(code);
        let module = self.create(
            &info,
            ash::Device::create_shader_module,
            ash::Device::destroy_shader_module,
        );
        vk::PipelineShaderStageCreateInfo::default()
            .stage(stage)
            .module(module)
            .name(c"main")
    }

    /// Owns the one pipeline that a call made.
    pub fn own_pipeline(
        &self,
        created: Result<Vec<vk::Pipeline>, (Vec<vk::Pipeline>, vk::Result)>,
    ) -> VkResult<vk::Pipeline> {
        let pipeline = created.map_err(|(_, error)| error)?[0];
        // SAFETY: destructors run once, on an idle device.
        self.defer(move |gpu| unsafe { gpu.device.destroy_pipeline(pipeline, None) });
        Ok(pipeline)
    }
}
