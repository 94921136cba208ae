//! One call, valid or not, on a device of its own. Nothing here is submitted.

use ash::prelude::VkResult;
use ash::vk::{self, DynamicState};
use scoria_tests::{Feature, Gpu, Graphics, Message, Pass, RGBA8, Raster, Recorder, State, StateSource};

use crate::support::full_screen;

/// A change to the default state.
pub type Edit = fn(&mut Raster);

#[derive(Clone, Copy)]
pub enum Action {
    /// Records the command that sets one state.
    Set(DynamicState, Edit),
    SetSamples(u32),
    /// Calls that command on a command buffer that has not been begun.
    SetOutsideRecording(DynamicState),
    Pipeline(Edit),
    /// Creates a pipeline after a change to its raw rasterization structure.
    RawPipeline(fn(&mut vk::PipelineRasterizationStateCreateInfo)),
    /// Records a draw with every dynamic state set, but for at most one.
    Draw {
        source: StateSource,
        edit: Edit,
        omitted: Option<DynamicState>,
        indexed: bool,
    },
}

#[derive(Clone)]
pub struct Attempt {
    pub features: Vec<Feature>,
    pub action: Action,
}

/// A white triangle over a small framebuffer.
pub fn graphics(gpu: &Gpu, edit: Edit) -> Graphics {
    let pass = Pass::new(&[gpu.attachment(RGBA8, [16, 16])], Some(gpu.attachment(vk::Format::D16_UNORM, [16, 16])));
    let mut graphics = full_screen(&pass, "void main() { result = vec4(1); }");
    edit(&mut graphics.state.raster);
    graphics
}

pub fn record(gpu: &Gpu, body: impl FnOnce(&Recorder)) -> VkResult<()> {
    gpu.record_into(gpu.command_buffer(vk::CommandBufferLevel::PRIMARY), &Default::default(), body)
}

impl Attempt {
    /// Returns the result of the pipeline's creation or of `vkEndCommandBuffer`, and the messages.
    pub fn run(&self, open: fn(&[Feature]) -> Gpu) -> (VkResult<()>, Vec<Message>) {
        let gpu = open(&self.features);
        let result = match self.action {
            Action::Set(which, edit) => {
                let state = graphics(&gpu, edit).state;
                record(&gpu, |cmd| cmd.set(which, &state))
            }
            Action::SetSamples(samples) => {
                let state = State { samples, ..graphics(&gpu, |_| {}).state };
                record(&gpu, |cmd| cmd.set(DynamicState::RASTERIZATION_SAMPLES_EXT, &state))
            }
            Action::SetOutsideRecording(which) => {
                let idle = Recorder { gpu: &gpu, raw: gpu.command_buffer(vk::CommandBufferLevel::PRIMARY) };
                idle.set(which, &graphics(&gpu, |_| {}).state);
                Ok(())
            }
            Action::Pipeline(edit) => gpu.try_program(&graphics(&gpu, edit), |_| {}).map(drop),
            Action::RawPipeline(edit) => gpu.try_program(&graphics(&gpu, |_| {}), edit).map(drop),
            Action::Draw { source, edit, omitted, indexed } => {
                let graphics = Graphics { source, ..graphics(&gpu, edit) };
                let (program, indices) = (gpu.program(&graphics), gpu.buffer(&[0u32, 1, 2]));
                record(&gpu, |cmd| {
                    cmd.bind_without_state(&program);
                    cmd.set_state_except(&graphics.state, omitted);
                    if source == StateSource::ShaderObjects {
                        cmd.set_shader_object_state(&graphics.state);
                    }
                    cmd.index_buffer(indices, vk::IndexType::UINT32);
                    cmd.render(&graphics.pass, || if indexed { cmd.draw_indexed(0..3, 0) } else { cmd.draw(0..3) });
                })
            }
        };
        (result, gpu.instance.take_messages())
    }
}
