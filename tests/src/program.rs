//! Shaders with their resources and state, ready to bind: a pipeline or a pair of shader objects.

use ash::prelude::VkResult;
use ash::vk;

use crate::pipeline::Specialisation;
use crate::{Descriptors, Gpu, Graphics, PipelineParts, Recorder, State, StateSource};

/// Every program has the 128 bytes of push constants that all devices offer.
const PUSH_CONSTANTS: [vk::PushConstantRange; 1] = [vk::PushConstantRange {
    stage_flags: vk::ShaderStageFlags::ALL,
    offset: 0,
    size: 128,
}];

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
        let dynamic = match graphics.source {
            StateSource::Pipeline => None,
            _ => Some(graphics.state.clone()),
        };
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
        for ((stage, code), slot) in graphics.stages().into_iter().zip(&mut shaders) {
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
            let created = unsafe { self.shader_object.create_shaders(&[info], None) };
            let shader = created.expect("vkCreateShadersEXT")[0];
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
        let Gpu {
            device,
            shader_object,
            ..
        } = self.gpu;
        match program.code {
            Code::Pipeline(pipeline) => {
                // SAFETY: a `Recorder`'s command buffer is recording.
                unsafe { device.cmd_bind_pipeline(self.raw, program.bind_point, pipeline) };
            }
            Code::ShaderObjects(shaders) => {
                let stages = [vk::ShaderStageFlags::VERTEX, vk::ShaderStageFlags::FRAGMENT];
                // SAFETY: a `Recorder`'s command buffer is recording.
                unsafe { shader_object.cmd_bind_shaders(self.raw, &stages, &shaders) };
            }
        }
        for (set, index) in program.sets.iter().zip(0..) {
            self.bind_set(program, index, *set, &vec![0; set.dynamic_count]);
        }
    }

    pub fn bind_set(&self, program: &Program, index: u32, set: Descriptors, offsets: &[u32]) {
        let device = &self.gpu.device;
        let bind_point = program.bind_point;
        let layout = program.layout;
        // SAFETY: a `Recorder`'s command buffer is recording.
        unsafe {
            device.cmd_bind_descriptor_sets(
                self.raw,
                bind_point,
                layout,
                index,
                &[set.set],
                offsets,
            );
        }
    }

    pub fn push<T: bytemuck::Pod>(&self, program: &Program, constants: &T) {
        let device = &self.gpu.device;
        let stages = vk::ShaderStageFlags::ALL;
        let bytes = bytemuck::bytes_of(constants);
        // SAFETY: a `Recorder`'s command buffer is recording.
        unsafe { device.cmd_push_constants(self.raw, program.layout, stages, 0, bytes) };
    }
}
