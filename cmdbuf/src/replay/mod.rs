//! Carries commands out on a renderer, one after another.
//!
//! Only draws are deferred, and only within their pass. So a barrier has nothing to do outside one.

mod draws;
mod queries;
mod transfers;

use std::sync::Arc;
use std::time::Instant;

use ash::vk::{self, ShaderStageFlags as Stage};
use scoria_kernel::{Bindings, PUSH_CONSTANT_BYTES, Program};
use scoria_rasterizer::{
    Changes, GraphicsState, IndexBuffer, MAX_STREAMS, Renderer, VertexBuffers,
};
use scoria_runtime::Region;

use crate::{Command, Recording, StateChange};
use queries::ActiveQuery;

pub struct Replayer {
    // The state holds routines, which must go before the renderer that they were compiled for.
    state: State,
    renderer: Renderer,
    /// Replaces `FILL`.
    forced_polygon_mode: vk::PolygonMode,
    epoch: Instant,
}

/// What commands leave for later ones in the same primary command buffer.
#[derive(Default)]
struct State {
    graphics: GraphicsState,
    compute_program: Option<Arc<Program>>,
    graphics_bindings: Bindings,
    compute_bindings: Bindings,
    vertex_buffers: VertexBuffers,
    index_buffer: IndexBuffer,
    capture_buffers: [Region; MAX_STREAMS],
    changes: Changes,
    /// The address of the pipeline whose state is in force, untouched by commands.
    pipeline: usize,
    view_mask: u32,
    /// Conditional rendering has switched draws and dispatches off.
    is_suppressed: bool,
    queries: Vec<ActiveQuery>,
}

impl Replayer {
    pub fn new(renderer: Renderer, forced_polygon_mode: vk::PolygonMode) -> Replayer {
        Replayer {
            state: State::default(),
            renderer,
            forced_polygon_mode,
            epoch: Instant::now(),
        }
    }

    /// Runs the command buffers of one submission to their end.
    ///
    /// # Safety
    /// The commands keep Vulkan's valid usage: their shaders belong to this device, and every
    /// descriptor and device address that those reach is valid.
    pub unsafe fn run(&mut self, recordings: &[Recording]) {
        self.renderer.engine().forget_descriptors();
        for recording in recordings {
            let graphics = GraphicsState {
                line_width: 1.0,
                samples: 1,
                sample_mask: u32::MAX,
                polygon_mode: self.forced_polygon_mode,
                ..GraphicsState::default()
            };
            self.state = State {
                graphics,
                changes: Changes::ALL,
                ..State::default()
            };
            self.replay(recording);
            self.renderer.end_pass();
            self.renderer.end_capture();
        }
        self.state = State::default();
    }

    fn replay(&mut self, recording: &Recording) {
        let interrupt = self.renderer.engine().context.interrupt.clone();
        for command in recording.0.iter().take_while(|_| !interrupt.is_triggered()) {
            self.command(command);
        }
    }

    fn change_state(&mut self, change: &StateChange) {
        match change {
            StateChange::PolygonMode(vk::PolygonMode::FILL) => {
                self.state.graphics.polygon_mode = self.forced_polygon_mode
            }
            _ => change.apply(&mut self.state.graphics),
        }
        self.state.changes.state = true;
    }

    fn command(&mut self, command: &Command) {
        let state = &mut self.state;
        match *command {
            Command::BindGraphicsPipeline(ref pipeline) => {
                if std::mem::replace(&mut state.pipeline, Arc::as_ptr(pipeline).addr())
                    != state.pipeline
                {
                    state.graphics.shaders = pipeline.shaders.clone();
                    state.changes.state = true;
                    for change in pipeline.changes.iter() {
                        self.change_state(change);
                    }
                }
            }
            Command::SetState(ref change) => {
                state.pipeline = 0;
                self.change_state(change);
            }
            Command::BindShader(stage, ref program) => state.bind_shader(stage, program.clone()),
            Command::BindSet {
                point,
                index,
                ref set,
            } => {
                let bindings = if point == vk::PipelineBindPoint::COMPUTE {
                    &mut state.compute_bindings
                } else {
                    &mut state.graphics_bindings
                };
                if let Some(slot) = bindings.sets.get_mut(index as usize) {
                    // SAFETY: `run` ends all work while it still borrows the commands.
                    let bound = unsafe { set.bound() };
                    state.changes.sets |= std::mem::replace(slot, bound) != bound;
                }
            }
            Command::PushConstants {
                stages,
                offset,
                ref bytes,
            } => state.push_constants(stages, offset as usize, bytes),
            Command::BindVertexBuffer(binding, memory) => {
                if let Some(slot) = state.vertex_buffers.0.get_mut(binding as usize) {
                    state.changes.vertex_buffers |= std::mem::replace(slot, memory) != memory;
                }
            }
            Command::BindIndexBuffer(buffer) => state.index_buffer = buffer,
            Command::BindCaptureBuffer(binding, memory) => {
                for slot in state.capture_buffers.get_mut(binding as usize) {
                    *slot = memory;
                }
            }

            Command::BeginPass(ref target) => {
                state.view_mask = target.view_mask;
                self.renderer.begin_pass((**target).clone());
            }
            Command::EndPass => {
                state.view_mask = 0;
                self.renderer.end_pass();
            }
            Command::Barrier => self.renderer.flush(),
            Command::SetEvent(ref event, value) => event.set(value),
            Command::WaitEvent(ref event) => {
                event.wait(&self.renderer.engine().context.interrupt);
                self.renderer.engine().forget_descriptors();
            }
            Command::Execute(ref secondary) => self.replay(secondary),
            Command::Transfer(ref transfer) => self.transfer(transfer),
            Command::BeginConditional {
                predicate,
                inverted,
            } => state.is_suppressed = (predicate.read::<u32>(0) == 0) != inverted,
            Command::EndConditional => state.is_suppressed = false,
            Command::BeginCapture(ref counters) => self.begin_capture(counters),
            Command::EndCapture(ref counters) => self.end_capture(counters),
            Command::ResetQueries(ref pool, first, count) => pool.reset(first, count),
            Command::BeginQuery {
                ref pool,
                query,
                stream,
            } => self.begin_query(pool, query, stream),
            Command::EndQuery { ref pool, query } => self.end_query(pool, query),
            Command::WriteTimestamp { ref pool, query } => self.write_timestamp(pool, query),

            _ if state.is_suppressed => {}
            Command::ClearAttachment {
                attachment,
                value,
                rectangle,
            } => self.renderer.clear_attachment(attachment, value, rectangle),
            Command::Draw(call) => self.draw(call),
            Command::DrawIndirect(ref indirect) => self.draw_indirect(indirect),
            Command::DrawCaptured {
                counter,
                offset,
                stride,
                first_instance,
                instances,
            } => {
                let count = counter
                    .read::<u32>(0)
                    .saturating_sub(offset)
                    .checked_div(stride)
                    .unwrap_or(0);
                self.draw(scoria_rasterizer::DrawCall {
                    count,
                    first_instance,
                    instances,
                    ..Default::default()
                });
            }
            Command::Dispatch { base, counts } => self.dispatch(base, counts),
            Command::DispatchIndirect(parameters) => self.dispatch([0; 3], parameters.read(0)),
        }
    }
}

impl State {
    fn bind_shader(&mut self, stage: Stage, program: Option<Arc<Program>>) {
        let shaders = &mut self.graphics.shaders;
        match stage {
            Stage::COMPUTE => return self.compute_program = program,
            Stage::VERTEX => shaders.vertex = program,
            Stage::TESSELLATION_CONTROL => shaders.control = program,
            Stage::TESSELLATION_EVALUATION => shaders.evaluation = program,
            Stage::GEOMETRY => shaders.geometry = program,
            Stage::FRAGMENT => shaders.fragment = program,
            _ => return,
        }
        // No command sets sample shading, so shader objects never inherit it from a pipeline.
        self.graphics.sample_shading = false;
        self.pipeline = 0;
        self.changes.state = true;
    }

    fn push_constants(&mut self, stages: Stage, offset: usize, bytes: &[u8]) {
        let end = (offset + bytes.len()).min(PUSH_CONSTANT_BYTES);
        for (bindings, own) in [
            (&mut self.graphics_bindings, Stage::ALL_GRAPHICS),
            (&mut self.compute_bindings, Stage::COMPUTE),
        ] {
            if stages.intersects(own) && offset < end {
                bindings.push_constants[offset..end].copy_from_slice(&bytes[..end - offset]);
                // A little more, so that a vector which is only partly set is still in bounds.
                bindings.push_constant_bytes = bindings
                    .push_constant_bytes
                    .max((end + 12).min(PUSH_CONSTANT_BYTES));
            }
        }
        self.changes.push_constants = true;
    }
}
