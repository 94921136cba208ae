//! Makes an attempt's pipeline or shader objects.

use ash::ext;
use ash::prelude::VkResult;
use ash::vk::{
    self, GraphicsPipelineLibraryFlagsEXT as Part, ImageAspectFlags as Aspect,
    ShaderStageFlags as Stage,
};
use scoria_tests::glsl::{self, Spirv};

use super::attempt::{Attempt, Shaders};
use super::device::{CONSERVATIVE, Device, LINES, LOCATIONS, PROVOKING};
use super::states::{AREA, VIEWPORT};

const PARTS: [Part; 4] = [
    Part::VERTEX_INPUT_INTERFACE,
    Part::PRE_RASTERIZATION_SHADERS,
    Part::FRAGMENT_SHADER,
    Part::FRAGMENT_OUTPUT_INTERFACE,
];

/// In the order that they run.
pub const STAGES: [Stage; 5] = [
    Stage::VERTEX,
    Stage::TESSELLATION_CONTROL,
    Stage::TESSELLATION_EVALUATION,
    Stage::GEOMETRY,
    Stage::FRAGMENT,
];

impl Attempt {
    pub fn format(&self) -> vk::Format {
        match self.attachment {
            Aspect::COLOR => vk::Format::R8G8B8A8_UNORM,
            Aspect::DEPTH => vk::Format::D16_UNORM,
            _ => vk::Format::S8_UINT,
        }
    }

    fn code(&self) -> Vec<(Stage, Spirv)> {
        let vertex = "void main() { gl_Position = vec4(1); gl_PointSize = 1.0; }";
        let mut code = vec![(Stage::VERTEX, glsl::vertex(vertex))];
        if let Some(layout) = self.tessellation {
            let control = "layout(vertices = 3) out; void main() { gl_TessLevelOuter[0] = 1.0; }";
            let evaluation =
                format!("layout({layout}) in; void main() {{ gl_Position = vec4(1); }}");
            let [control, evaluation] = glsl::tessellation(control, &evaluation);
            code.push((Stage::TESSELLATION_CONTROL, control));
            code.push((Stage::TESSELLATION_EVALUATION, evaluation));
        }
        if let Some(layout) = self.geometry {
            let takes_lines = self.values.topology == vk::PrimitiveTopology::LINE_LIST
                || self.tessellation == Some("isolines");
            let input = if takes_lines { "lines" } else { "triangles" };
            let main = "void main() { gl_Position = vec4(1); EmitVertex(); }";
            let source =
                format!("layout({input}) in; layout({layout}, max_vertices = 3) out; {main}");
            code.push((Stage::GEOMETRY, glsl::geometry(&source)));
        }
        let discard_is_dynamic = self
            .dynamic
            .contains(&vk::DynamicState::RASTERIZER_DISCARD_ENABLE);
        let always_discards = self.values.discard && !discard_is_dynamic;
        if self.has_fragment_shader && self.attachment == Aspect::COLOR && !always_discards {
            let fragment =
                "layout(location = 0) out vec4 colour; void main() { colour = vec4(1); }";
            code.push((Stage::FRAGMENT, glsl::fragment(fragment)));
        }
        code
    }

    /// One for each of [`STAGES`], or null.
    pub fn create_shader_objects(&self, device: &Device) -> [vk::ShaderEXT; 5] {
        let code = self.code();
        let mut shaders = [vk::ShaderEXT::null(); 5];
        for (index, (stage, words)) in code.iter().enumerate() {
            let next_stage = code
                .get(index + 1)
                .map_or(Stage::empty(), |(next, _)| *next);
            let info = vk::ShaderCreateInfoEXT::default()
                .stage(*stage)
                .next_stage(next_stage)
                .code_type(vk::ShaderCodeTypeEXT::SPIRV)
                .code(bytemuck::cast_slice(words))
                .name(c"main");
            let commands = device.table(ext::shader_object::Device::new);
            // SAFETY: `info` borrows everything that it points to.
            let shader =
                unsafe { commands.create_shaders(&[info], None) }.expect("vkCreateShadersEXT")[0];
            // SAFETY: destructors run once, and nothing is ever submitted.
            device.defer(move |_| unsafe { commands.destroy_shader(shader, None) });
            shaders[STAGES.iter().position(|other| other == stage).unwrap()] = shader;
        }
        shaders
    }

    pub fn create_pipeline(
        &self,
        device: &Device,
        render_pass: vk::RenderPass,
    ) -> VkResult<vk::Pipeline> {
        match self.shaders {
            Shaders::Library(parts) => self.create_parts(device, render_pass, Some(parts)),
            Shaders::Linked => {
                let libraries =
                    PARTS.map(|part| self.create_parts(device, render_pass, Some(part)));
                let libraries = libraries.into_iter().collect::<VkResult<Vec<_>>>()?;
                let mut linked = vk::PipelineLibraryCreateInfoKHR::default().libraries(&libraries);
                let info = vk::GraphicsPipelineCreateInfo::default().push_next(&mut linked);
                create(device, info)
            }
            _ => self.create_parts(device, render_pass, None),
        }
    }

    /// The shaders of a library of `parts`, or of a whole pipeline.
    fn stages(
        &self,
        device: &Device,
        parts: Option<Part>,
    ) -> Vec<vk::PipelineShaderStageCreateInfo<'static>> {
        let mut stages = Vec::new();
        for (stage, words) in self.code() {
            let part = match stage {
                Stage::FRAGMENT => Part::FRAGMENT_SHADER,
                _ => Part::PRE_RASTERIZATION_SHADERS,
            };
            if parts.is_none_or(|parts| parts.contains(part)) {
                stages.push(stage_info(device, stage, &words));
            }
        }
        stages
    }

    /// A library of `parts`, or a whole pipeline.
    fn create_parts(
        &self,
        device: &Device,
        render_pass: vk::RenderPass,
        parts: Option<Part>,
    ) -> VkResult<vk::Pipeline> {
        let values = &self.values;
        let stages = self.stages(device, parts);
        let vertex_input = vk::PipelineVertexInputStateCreateInfo::default();
        let assembly =
            vk::PipelineInputAssemblyStateCreateInfo::default().topology(values.topology);
        let tessellation =
            vk::PipelineTessellationStateCreateInfo::default().patch_control_points(3);
        let mut viewport = vk::PipelineViewportStateCreateInfo::default()
            .viewports(&[VIEWPORT])
            .scissors(&[AREA]);
        if values.depth_from_minus_one {
            let range = vk::PipelineViewportDepthClipControlCreateInfoEXT::default()
                .negative_one_to_one(true);
            viewport.p_next = leak(range, viewport.p_next);
        }
        let depth_stencil = vk::PipelineDepthStencilStateCreateInfo::default()
            .stencil_test_enable(values.stencil_test);
        let colours = usize::from(self.attachment == Aspect::COLOR);
        let blends = [vk::PipelineColorBlendAttachmentState::default()];
        let blend =
            vk::PipelineColorBlendStateCreateInfo::default().attachments(&blends[..colours]);
        let dynamic = vk::PipelineDynamicStateCreateInfo::default().dynamic_states(&self.dynamic);
        let formats = [self.format()];
        let format_of = |aspect| {
            if self.attachment == aspect {
                self.format()
            } else {
                vk::Format::UNDEFINED
            }
        };
        let mut rendering = vk::PipelineRenderingCreateInfo::default()
            .color_attachment_formats(&formats[..colours])
            .depth_attachment_format(format_of(Aspect::DEPTH))
            .stencil_attachment_format(format_of(Aspect::STENCIL));
        let rasterization = self.rasterization_state();
        let multisample = self.multisample_state();
        let mut info = vk::GraphicsPipelineCreateInfo::default()
            .stages(&stages)
            .vertex_input_state(&vertex_input)
            .input_assembly_state(&assembly)
            .tessellation_state(&tessellation)
            .viewport_state(&viewport)
            .rasterization_state(&rasterization)
            .multisample_state(&multisample)
            .depth_stencil_state(&depth_stencil)
            .color_blend_state(&blend)
            .dynamic_state(&dynamic)
            .render_pass(render_pass);
        if !self.has_render_pass {
            info = info.push_next(&mut rendering);
        }
        let mut library =
            vk::GraphicsPipelineLibraryCreateInfoEXT::default().flags(parts.unwrap_or_default());
        if parts.is_some() {
            info = info
                .flags(vk::PipelineCreateFlags::LIBRARY_KHR)
                .push_next(&mut library);
        }
        (self.raw_edit)(&mut info);
        create(device, info)
    }

    /// The chain has the structure of each enabled extension.
    fn rasterization_state(&self) -> vk::PipelineRasterizationStateCreateInfo<'static> {
        let values = &self.values;
        let mut state = vk::PipelineRasterizationStateCreateInfo::default()
            .depth_clamp_enable(values.depth_clamp)
            .rasterizer_discard_enable(values.discard)
            .polygon_mode(values.polygon_mode)
            .cull_mode(values.cull_mode)
            .front_face(values.front_face)
            .depth_bias_enable(values.has_bias)
            .depth_bias_clamp(values.bias.clamp)
            .line_width(values.line_width);
        if self.enabled.contains("depthBiasControl") {
            state.p_next = leak(values.representation(), state.p_next);
        }
        if self.enabled.contains(CONSERVATIVE) {
            let conservative = vk::PipelineRasterizationConservativeStateCreateInfoEXT::default()
                .conservative_rasterization_mode(values.conservative)
                .extra_primitive_overestimation_size(values.extra_size);
            state.p_next = leak(conservative, state.p_next);
        }
        if self.enabled.contains(LINES) {
            let lines = vk::PipelineRasterizationLineStateCreateInfoEXT::default()
                .line_rasterization_mode(values.line_mode)
                .stippled_line_enable(values.has_stipple)
                .line_stipple_factor(values.stipple_factor);
            state.p_next = leak(lines, state.p_next);
        }
        if self.enabled.contains(PROVOKING) {
            let provoking = vk::PipelineRasterizationProvokingVertexStateCreateInfoEXT::default();
            state.p_next = leak(
                provoking.provoking_vertex_mode(values.provoking_vertex),
                state.p_next,
            );
        }
        if let Some(stream) = values.stream {
            let info = vk::PipelineRasterizationStateStreamCreateInfoEXT::default()
                .rasterization_stream(stream);
            state.p_next = leak(info, state.p_next);
        }
        state
    }

    fn multisample_state(&self) -> vk::PipelineMultisampleStateCreateInfo<'static> {
        let values = &self.values;
        let mut state = vk::PipelineMultisampleStateCreateInfo::default()
            .rasterization_samples(vk::SampleCountFlags::from_raw(values.samples))
            .sample_shading_enable(values.sample_shading)
            .min_sample_shading(values.shaded_share)
            .alpha_to_coverage_enable(values.alpha_to_coverage)
            .alpha_to_one_enable(values.alpha_to_one);
        if self.enabled.contains(LOCATIONS) {
            let locations = vk::PipelineSampleLocationsStateCreateInfoEXT::default()
                .sample_locations_enable(values.has_locations)
                .sample_locations_info(values.locations);
            state.p_next = leak(locations, state.p_next);
        }
        state
    }
}

/// Makes `structure` the head of a chain that goes on with `next`, and that outlives any call.
pub fn leak<T: vk::TaggedStructure>(
    structure: T,
    next: *const std::ffi::c_void,
) -> *const std::ffi::c_void {
    let head = Box::into_raw(Box::new(structure)).cast::<vk::BaseInStructure>();
    // SAFETY: every tagged structure starts with these two members.
    unsafe { (*head).p_next = next.cast() };
    head.cast()
}

fn stage_info(
    device: &Device,
    stage: Stage,
    code: &[u32],
) -> vk::PipelineShaderStageCreateInfo<'static> {
    let info = vk::ShaderModuleCreateInfo::default().code(code);
    let module = device.create(
        &info,
        ash::Device::create_shader_module,
        ash::Device::destroy_shader_module,
    );
    vk::PipelineShaderStageCreateInfo::default()
        .stage(stage)
        .module(module)
        .name(c"main")
}

fn layout(device: &Device) -> vk::PipelineLayout {
    device.create(
        &Default::default(),
        ash::Device::create_pipeline_layout,
        ash::Device::destroy_pipeline_layout,
    )
}

fn own(
    device: &Device,
    created: Result<Vec<vk::Pipeline>, (Vec<vk::Pipeline>, vk::Result)>,
) -> VkResult<vk::Pipeline> {
    let pipeline = created.map_err(|(_, error)| error)?[0];
    // SAFETY: destructors run once, and nothing is ever submitted.
    device.defer(move |device| unsafe { device.destroy_pipeline(pipeline, None) });
    Ok(pipeline)
}

fn create(device: &Device, info: vk::GraphicsPipelineCreateInfo) -> VkResult<vk::Pipeline> {
    let info = info.layout(layout(device));
    // SAFETY: `info` borrows everything that it points to.
    let created = unsafe {
        device
            .raw
            .create_graphics_pipelines(vk::PipelineCache::null(), &[info], None)
    };
    own(device, created)
}

pub fn compute_pipeline(device: &Device) -> VkResult<vk::Pipeline> {
    let stage = stage_info(device, Stage::COMPUTE, &glsl::compute("void main() {}"));
    let info = vk::ComputePipelineCreateInfo::default()
        .stage(stage)
        .layout(layout(device));
    // SAFETY: `info` borrows everything that it points to.
    let created = unsafe {
        device
            .raw
            .create_compute_pipelines(vk::PipelineCache::null(), &[info], None)
    };
    own(device, created)
}
