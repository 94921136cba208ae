//! Carries commands out on a renderer, one after another.
//!
//! Draws are deferred within their pass, and dispatches until a command that is of another kind.

mod draws;
mod queries;
mod state;
mod transfers;

use std::time::Instant;

use ash::vk;
use scoria_rasterizer::{DrawCall, Renderer};

use crate::command::{Command, Recording};
use state::State;

pub struct Replayer {
    // The state holds routines, which must go before the renderer that they were compiled for.
    state: State,
    renderer: Renderer,
    /// Replaces `FILL`.
    forced_polygon_mode: vk::PolygonMode,
    /// Timestamps count from here.
    epoch: Instant,
}

fn may_overlap_dispatches(command: &Command) -> bool {
    matches!(
        command,
        Command::Dispatch { .. }
            | Command::BindShader(..)
            | Command::BindSet { .. }
            | Command::PushConstants { .. }
    )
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
        self.renderer.engine().context.tile_pool.make_room();
        for recording in recordings {
            self.state = State::initial(self.forced_polygon_mode);
            self.replay(recording);
            self.renderer.engine().finish_dispatches();
            self.renderer.end_pass();
            self.renderer.end_capture();
            self.renderer.count_into(None);
            self.publish_queries();
        }
        self.state = State::default();
    }

    fn replay(&mut self, recording: &Recording) {
        let interrupt = self.renderer.engine().context.interrupt.clone();
        for command in recording.commands() {
            if interrupt.is_triggered() {
                break;
            }
            self.command(command);
        }
    }

    fn command(&mut self, command: &Command) {
        if !may_overlap_dispatches(command) {
            self.renderer.engine().finish_dispatches();
        }
        let state = &mut self.state;
        match *command {
            Command::BindGraphicsPipeline(ref pipeline) => state.bind_pipeline(pipeline),
            Command::SetState(ref change) => state.set(change),
            Command::BindShader(stage, ref program) => state.bind_shader(stage, program.clone()),
            Command::BindSet {
                point,
                index,
                ref set,
            } => {
                // SAFETY: `run` ends all work while it still borrows the commands.
                unsafe { state.bind_set(point, index, set) };
            }
            Command::PushConstants {
                stages,
                offset,
                ref bytes,
            } => state.push_constants(stages, offset as usize, bytes),
            Command::BindVertexBuffer(binding, memory) => state.bind_vertex_buffer(binding, memory),
            Command::BindIndexBuffer(buffer) => state.index_buffer = buffer,
            Command::BindCaptureBuffer(binding, memory) => {
                state.bind_capture_buffer(binding, memory);
            }

            Command::BeginPass(ref target) => {
                self.renderer.engine().context.tile_pool.make_room();
                state.view_mask = target.view_mask;
                self.renderer.begin_pass((**target).clone());
            }
            Command::EndPass => {
                state.view_mask = 0;
                self.renderer.end_pass();
                self.publish_queries();
            }
            Command::Barrier => {
                self.renderer.flush();
                self.publish_queries();
                self.renderer.engine().context.tile_pool.make_room();
            }
            Command::SetEvent(ref event, value) => event.set(value),
            Command::WaitEvent(ref event) => {
                let engine = self.renderer.engine();
                event.wait(&engine.context.interrupt);
                engine.forget_descriptors();
            }
            Command::Execute(ref secondary) => self.replay(secondary),
            Command::Transfer(ref transfer) => self.transfer(transfer),
            Command::BeginConditional {
                predicate,
                inverted,
            } => {
                let is_zero = predicate.read::<u32>(0) == 0;
                state.is_suppressed = is_zero != inverted;
            }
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

            // Conditional rendering holds for the commands below, and for none above.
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
                let bytes = counter.read::<u32>(0).saturating_sub(offset);
                self.draw(DrawCall {
                    count: bytes.checked_div(stride).unwrap_or(0),
                    first_instance,
                    instances,
                    ..DrawCall::default()
                });
            }
            Command::Dispatch { base, counts } => self.dispatch(base, counts),
            Command::DispatchIndirect(parameters) => self.dispatch([0; 3], parameters.read(0)),
        }
    }
}
