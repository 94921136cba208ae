//! Turns a description into a `VkPipeline`.

use std::ffi::c_void;

use ash::prelude::VkResult;
use ash::vk;

use crate::dynamic_state::{dynamic_states, static_remainder};
use crate::{Feature, Gpu, Graphics, Raster, State, StateSource};

/// The values of specialisation constants 0, 1, 2 and so on, with their map.
pub(crate) struct Specialisation<'a> {
    entries: Vec<vk::SpecializationMapEntry>,
    values: &'a [u32],
}

impl<'a> Specialisation<'a> {
    pub(crate) fn new(values: &'a [u32]) -> Self {
        let entry = |constant_id| vk::SpecializationMapEntry {
            constant_id,
            offset: 4 * constant_id,
            size: 4,
        };
        Self {
            entries: (0..values.len() as u32).map(entry).collect(),
            values,
        }
    }

    pub(crate) fn info(&self) -> vk::SpecializationInfo<'_> {
        vk::SpecializationInfo::default()
            .map_entries(&self.entries)
            .data(bytemuck::cast_slice(self.values))
    }
}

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
        let mut chain = Self::default();
        if let Some(bias) = raster.bias {
            chain.bias = bias.representation_info();
        }
        if gpu.has(Feature::Conservative) {
            let info = vk::PipelineRasterizationConservativeStateCreateInfoEXT::default()
                .conservative_rasterization_mode(raster.conservative)
                .extra_primitive_overestimation_size(raster.extra_overestimation);
            chain.conservative = Some(info);
        }
        if let Some(enable) = raster.depth_clip {
            let info = vk::PipelineRasterizationDepthClipStateCreateInfoEXT::default()
                .depth_clip_enable(enable);
            chain.depth_clip = Some(info);
        }
        if raster.line_mode != Default::default() || raster.stipple.is_some() {
            let (factor, pattern) = raster.stipple.unwrap_or((1, 0));
            let info = vk::PipelineRasterizationLineStateCreateInfoEXT::default()
                .line_rasterization_mode(raster.line_mode)
                .stippled_line_enable(raster.stipple.is_some())
                .line_stipple_factor(factor)
                .line_stipple_pattern(pattern);
            chain.lines = Some(info);
        }
        if raster.provoking_vertex != Default::default() {
            let info = vk::PipelineRasterizationProvokingVertexStateCreateInfoEXT::default()
                .provoking_vertex_mode(raster.provoking_vertex);
            chain.provoking = Some(info);
        }
        chain
    }

    fn link(&mut self, raster: &Raster) -> vk::PipelineRasterizationStateCreateInfo<'_> {
        let bias = raster.bias.unwrap_or_default();
        let mut info = vk::PipelineRasterizationStateCreateInfo::default()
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
        if let Some(next) = &mut self.bias {
            info = info.push_next(next);
        }
        if let Some(next) = &mut self.conservative {
            info = info.push_next(next);
        }
        if let Some(next) = &mut self.depth_clip {
            info = info.push_next(next);
        }
        if let Some(next) = &mut self.lines {
            info = info.push_next(next);
        }
        if let Some(next) = &mut self.provoking {
            info = info.push_next(next);
        }
        info
    }
}

fn depth_stencil_info(state: &State) -> vk::PipelineDepthStencilStateCreateInfo<'static> {
    let [front, back] = state.stencil.unwrap_or_default();
    vk::PipelineDepthStencilStateCreateInfo::default()
        .depth_test_enable(state.depth_test.is_some())
        .depth_write_enable(state.depth_write)
        .depth_compare_op(state.depth_test.unwrap_or_default())
        .stencil_test_enable(state.stencil.is_some())
        .front(front)
        .back(back)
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
        let mut state = graphics.state.clone();
        let mut dynamic = Vec::new();
        if graphics.source == StateSource::Dynamic {
            state = static_remainder(self, &state);
            dynamic = dynamic_states(self);
        }
        let specialisation = Specialisation::new(&graphics.constants);
        let specialisation = specialisation.info();
        let mut stages = Vec::new();
        for (stage, code) in graphics.stages() {
            // A pipeline that always discards may not have a fragment shader.
            if stage == vk::ShaderStageFlags::FRAGMENT && state.raster.discard {
                continue;
            }
            let info = self.stage(stage, code);
            stages.push(info.specialization_info(&specialisation));
        }

        let bindings = state.vertex_binding_descriptions();
        let attributes = state.vertex_attributes();
        let vertex_input = vk::PipelineVertexInputStateCreateInfo::default()
            .vertex_binding_descriptions(&bindings)
            .vertex_attribute_descriptions(&attributes);
        let tessellation = vk::PipelineTessellationStateCreateInfo::default()
            .patch_control_points(graphics.patch_vertices());
        let mut chain = RasterChain::new(self, &state.raster);
        let sample_mask = [state.sample_mask];
        let multisample = vk::PipelineMultisampleStateCreateInfo::default()
            .rasterization_samples(vk::SampleCountFlags::from_raw(state.samples))
            .sample_mask(&sample_mask);
        let blend = vk::PipelineColorBlendStateCreateInfo::default()
            .attachments(&state.blend)
            .blend_constants(state.blend_constants);

        let mut parts = PipelineParts {
            cache: vk::PipelineCache::null(),
            flags: vk::PipelineCreateFlags::empty(),
            next: std::ptr::null(),
            stages,
            vertex_input,
            tessellation,
            viewport: vk::PipelineViewportStateCreateInfo::default(),
            viewports: vec![state.viewport],
            scissors: vec![state.scissor],
            rasterization: chain.link(&state.raster),
            multisample,
            depth_stencil: depth_stencil_info(&state),
            blend,
            dynamic,
        };
        edit(&mut parts);
        self.pipeline_of_parts(&parts, graphics, &state, layout)
    }

    /// Takes what `parts` does not hold from `graphics`, and from the `state` that is static.
    fn pipeline_of_parts(
        &self,
        parts: &PipelineParts,
        graphics: &Graphics,
        state: &State,
        layout: vk::PipelineLayout,
    ) -> VkResult<vk::Pipeline> {
        let assembly = vk::PipelineInputAssemblyStateCreateInfo::default()
            .topology(state.topology)
            .primitive_restart_enable(state.primitive_restart);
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
        let pass = &graphics.pass;
        let color_formats = pass.color_formats();
        let mut rendering = vk::PipelineRenderingCreateInfo::default()
            .view_mask(pass.view_mask)
            .color_attachment_formats(&color_formats)
            .depth_attachment_format(pass.format_of(vk::ImageAspectFlags::DEPTH))
            .stencil_attachment_format(pass.format_of(vk::ImageAspectFlags::STENCIL));

        let chained = vk::GraphicsPipelineCreateInfo {
            p_next: parts.next,
            ..Default::default()
        };
        let info = chained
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
        let device = &self.device;
        // SAFETY: `info` borrows everything that it points to.
        let created = unsafe { device.create_graphics_pipelines(parts.cache, &[info], None) };
        self.own_pipeline(created)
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
        let no_cache = vk::PipelineCache::null();
        let device = &self.device;
        // SAFETY: `info` borrows everything that it points to.
        let created = unsafe { device.create_compute_pipelines(no_cache, &[info], None) };
        self.own_pipeline(created)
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
