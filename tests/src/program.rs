//! Shaders with their resources and state, ready to bind: a pipeline or a pair of shader objects.

use ash::prelude::VkResult;
use ash::vk;

use crate::glsl::Spirv;
use crate::{Descriptors, Gpu, Pass, PipelineParts, Raster, Recorder, State, viewport};

/// Every program has the 128 bytes of push constants that all devices offer.
const PUSH_CONSTANTS: [vk::PushConstantRange; 1] = [vk::PushConstantRange {
    stage_flags: vk::ShaderStageFlags::ALL,
    offset: 0,
    size: 128,
}];

/// The three ways in which state reaches the driver.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum StateSource {
    Pipeline,
    /// Everything that the enabled features can set by command. The pipeline holds defaults in its place.
    Dynamic,
    ShaderObjects,
}

impl StateSource {
    pub const ALL: [Self; 3] = [Self::Pipeline, Self::Dynamic, Self::ShaderObjects];
}

#[derive(Clone)]
pub struct Graphics {
    pub vertex: Spirv,
    /// The control and the evaluation shader, and the vertices in a patch. Only pipelines have these stages.
    pub tessellation: Option<([Spirv; 2], u32)>,
    /// Only pipelines have this stage.
    pub geometry: Option<Spirv>,
    pub fragment: Option<Spirv>,
    pub sets: Vec<Descriptors>,
    /// The 32-bit values of specialisation constants 0, 1, 2 and so on.
    pub constants: Vec<u32>,
    pub state: State,
    pub source: StateSource,
    /// Gives the formats of the attachments.
    pub pass: Pass,
    /// A render pass object and the index of a subpass, in place of dynamic rendering.
    pub subpass: Option<(vk::RenderPass, u32)>,
}

impl Graphics {
    /// Unblended triangles over the whole of `pass`, with a "less" depth test if it has a depth attachment.
    pub fn new(pass: &Pass, vertex: Spirv, fragment: impl Into<Option<Spirv>>) -> Self {
        let opaque = vk::PipelineColorBlendAttachmentState::default()
            .color_write_mask(vk::ColorComponentFlags::RGBA);
        let state = State {
            vertex_bindings: Vec::new(),
            topology: vk::PrimitiveTopology::TRIANGLE_LIST,
            primitive_restart: false,
            viewport: viewport(pass.shape().size),
            scissor: pass.area(),
            raster: Raster::default(),
            samples: pass.shape().samples,
            sample_mask: !0,
            depth_test: pass.depth.map(|_| vk::CompareOp::LESS),
            depth_write: pass.depth.is_some(),
            stencil: None,
            blend: vec![opaque; pass.colors.len()],
            blend_constants: [0.0; 4],
        };
        Self {
            vertex,
            tessellation: None,
            geometry: None,
            fragment: fragment.into(),
            sets: Vec::new(),
            constants: Vec::new(),
            state,
            source: StateSource::Pipeline,
            pass: pass.clone(),
            subpass: None,
        }
    }

    pub(crate) fn stages(&self) -> impl Iterator<Item = (vk::ShaderStageFlags, &Spirv)> {
        let fragment = self
            .fragment
            .as_ref()
            .map(|code| (vk::ShaderStageFlags::FRAGMENT, code));
        let stages = [
            vk::ShaderStageFlags::TESSELLATION_CONTROL,
            vk::ShaderStageFlags::TESSELLATION_EVALUATION,
        ];
        let tessellation = stages
            .into_iter()
            .zip(self.tessellation.iter().flat_map(|(shaders, _)| shaders));
        let geometry = self
            .geometry
            .as_ref()
            .map(|code| (vk::ShaderStageFlags::GEOMETRY, code));
        std::iter::once((vk::ShaderStageFlags::VERTEX, &self.vertex))
            .chain(fragment)
            .chain(tessellation)
            .chain(geometry)
    }
}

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

enum Code {
    Pipeline(vk::Pipeline),
    /// Vertex and fragment.
    ShaderObjects([vk::ShaderEXT; 2]),
}

pub struct Program {
    pub layout: vk::PipelineLayout,
    bind_point: vk::PipelineBindPoint,
    code: Code,
    sets: Vec<Descriptors>,
    /// What to set by command after binding.
    dynamic: Option<State>,
}

impl Program {
    pub fn pipeline(&self) -> vk::Pipeline {
        match self.code {
            Code::Pipeline(pipeline) => pipeline,
            Code::ShaderObjects(_) => panic!("shader objects have no pipeline"),
        }
    }
}

impl Gpu {
    pub fn program(&self, graphics: &Graphics) -> Program {
        self.try_program(graphics, |_| {})
            .expect("vkCreateGraphicsPipelines")
    }

    /// Like [`Self::program`], and lets `edit` change a pipeline's rasterization structure just before the call.
    pub fn try_program(
        &self,
        graphics: &Graphics,
        edit: impl FnOnce(&mut vk::PipelineRasterizationStateCreateInfo),
    ) -> VkResult<Program> {
        self.try_program_with(graphics, |parts| edit(&mut parts.rasterization))
    }

    /// Likewise for any part of a pipeline.
    pub fn try_program_with(
        &self,
        graphics: &Graphics,
        edit: impl FnOnce(&mut PipelineParts),
    ) -> VkResult<Program> {
        let layout = self.pipeline_layout(&graphics.sets);
        let code = match graphics.source {
            StateSource::ShaderObjects => Code::ShaderObjects(self.shader_objects(graphics)),
            _ => Code::Pipeline(self.graphics_pipeline(graphics, layout, edit)?),
        };
        let dynamic = (graphics.source != StateSource::Pipeline).then(|| graphics.state.clone());
        Ok(Program {
            layout,
            bind_point: vk::PipelineBindPoint::GRAPHICS,
            code,
            sets: graphics.sets.clone(),
            dynamic,
        })
    }

    pub fn compute_program(
        &self,
        shader: &[u32],
        sets: &[Descriptors],
        constants: &[u32],
    ) -> Program {
        self.try_compute_program(shader, sets, constants)
            .expect("vkCreateComputePipelines")
    }

    pub fn try_compute_program(
        &self,
        shader: &[u32],
        sets: &[Descriptors],
        constants: &[u32],
    ) -> VkResult<Program> {
        let layout = self.pipeline_layout(sets);
        let code = Code::Pipeline(self.compute_pipeline(shader, layout, constants)?);
        Ok(Program {
            layout,
            bind_point: vk::PipelineBindPoint::COMPUTE,
            code,
            sets: sets.to_vec(),
            dynamic: None,
        })
    }

    fn pipeline_layout(&self, sets: &[Descriptors]) -> vk::PipelineLayout {
        let layouts: Vec<_> = sets.iter().map(|set| set.layout).collect();
        let info = vk::PipelineLayoutCreateInfo::default()
            .set_layouts(&layouts)
            .push_constant_ranges(&PUSH_CONSTANTS);
        self.create(
            &info,
            ash::Device::create_pipeline_layout,
            ash::Device::destroy_pipeline_layout,
        )
    }

    fn shader_objects(&self, graphics: &Graphics) -> [vk::ShaderEXT; 2] {
        let layouts: Vec<_> = graphics.sets.iter().map(|set| set.layout).collect();
        let specialisation = Specialisation::new(&graphics.constants);
        let specialisation = specialisation.info();
        let mut shaders = [vk::ShaderEXT::null(); 2];
        for ((stage, code), slot) in graphics.stages().zip(&mut shaders) {
            let info = vk::ShaderCreateInfoEXT::default()
                .stage(stage)
                .next_stage(vk::ShaderStageFlags::FRAGMENT & !stage)
                .code_type(vk::ShaderCodeTypeEXT::SPIRV)
                .code(bytemuck::cast_slice(code))
                .name(c"main")
                .set_layouts(&layouts)
                .push_constant_ranges(&PUSH_CONSTANTS)
                .specialization_info(&specialisation);
            // SAFETY: `info` borrows everything that it points to.
            let shader = unsafe { self.shader_object.create_shaders(&[info], None) }
                .expect("vkCreateShadersEXT")[0];
            // SAFETY: destructors run once, on an idle device.
            self.defer(move |gpu| unsafe { gpu.shader_object.destroy_shader(shader, None) });
            *slot = shader;
        }
        shaders
    }
}

impl Recorder<'_> {
    /// Binds the program and its descriptor sets, and sets its dynamic state.
    pub fn bind(&self, program: &Program) {
        self.bind_without_state(program);
        if let Some(state) = &program.dynamic {
            self.set_state(state);
            if matches!(program.code, Code::ShaderObjects(_)) {
                self.set_shader_object_state(state);
            }
        }
    }

    pub fn bind_without_state(&self, program: &Program) {
        let stages = [vk::ShaderStageFlags::VERTEX, vk::ShaderStageFlags::FRAGMENT];
        // SAFETY: a `Recorder`'s command buffer is recording.
        unsafe {
            match &program.code {
                Code::Pipeline(pipeline) => {
                    self.gpu
                        .device
                        .cmd_bind_pipeline(self.raw, program.bind_point, *pipeline)
                }
                Code::ShaderObjects(shaders) => self
                    .gpu
                    .shader_object
                    .cmd_bind_shaders(self.raw, &stages, shaders),
            }
        }
        for (set, index) in program.sets.iter().zip(0..) {
            self.bind_set(program, index, *set, &vec![0; set.dynamic_count]);
        }
    }

    pub fn bind_set(&self, program: &Program, index: u32, set: Descriptors, offsets: &[u32]) {
        let Program {
            bind_point, layout, ..
        } = *program;
        // SAFETY: a `Recorder`'s command buffer is recording.
        unsafe {
            self.gpu.device.cmd_bind_descriptor_sets(
                self.raw,
                bind_point,
                layout,
                index,
                &[set.set],
                offsets,
            )
        };
    }

    pub fn push<T: bytemuck::Pod>(&self, program: &Program, constants: &T) {
        let bytes = bytemuck::bytes_of(constants);
        // SAFETY: a `Recorder`'s command buffer is recording.
        unsafe {
            self.gpu.device.cmd_push_constants(
                self.raw,
                program.layout,
                vk::ShaderStageFlags::ALL,
                0,
                bytes,
            )
        };
    }
}
