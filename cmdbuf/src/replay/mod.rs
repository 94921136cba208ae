//! Carries commands out on a renderer, one after another.
//!
//! Draws are deferred within their pass, and dispatches until a command that is of another kind.

mod draws;
mod generated;
mod queries;
mod state;
mod transfers;

use std::sync::Arc;

use ash::vk;
use scoria_rasterizer::{DrawCall, Renderer};
use scoria_runtime::AddressBook;

use crate::command::{Command, Recording};
use state::State;

pub struct Replayer {
    // The state holds routines, which must go before the renderer that they were compiled for.
    state: State,
    renderer: Renderer,
    /// Replaces `FILL`.
    forced_polygon_mode: vk::PolygonMode,
    addresses: Arc<AddressBook>,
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
    pub fn new(
        renderer: Renderer,
        forced_polygon_mode: vk::PolygonMode,
        addresses: Arc<AddressBook>,
    ) -> Replayer {
        Replayer {
            state: State::default(),
            renderer,
            forced_polygon_mode,
            addresses,
        }
    }

    /// Runs the command buffers of one submission to their end.
    ///
    /// # Safety
    /// The commands keep Vulkan's valid usage: their shaders belong to this device, and every
    /// descriptor and device address that those reach is valid.
    pub unsafe fn run(&mut self, recordings: &[Recording]) {
        let context = Arc::clone(&self.renderer.engine().context);
        let _presence = context.occupancy.enter();
        self.renderer.engine().forget_descriptors();
        context.make_room_for_tiles();
        for recording in recordings {
            self.state = State::initial(self.forced_polygon_mode);
            self.replay(recording);
            self.renderer.engine().finish_dispatches();
            self.renderer.end_pass();
            self.renderer.end_capture();
            self.renderer.count_into(None);
            self.publish_queries();
        }
        context.sparse_buffers.scrub();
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
            // SAFETY: `run` was promised valid descriptors.
            Command::BindHeap(heap, memory) => unsafe { state.bind_heap(heap, memory) },
            Command::SetRestartIndex(index) => state.index_buffer.restart = index,
            Command::BindVertexBuffer(binding, memory) => state.bind_vertex_buffer(binding, memory),
            Command::BindIndexBuffer(buffer) => state.index_buffer = buffer,
            Command::BindCaptureBuffer(binding, memory) => {
                state.bind_capture_buffer(binding, memory);
            }

            Command::BeginPass(ref target) => {
                self.renderer.engine().context.make_room_for_tiles();
                state.begin_pass(target);
                self.renderer.begin_pass((**target).clone());
            }
            Command::EndPass => {
                state.view_mask = 0;
                self.renderer.end_pass();
                self.publish_queries();
            }
            Command::Barrier => self.barrier(),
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

            _ if state.is_suppressed => {}
            _ => self.conditional_command(command),
        }
    }

    fn barrier(&mut self) {
        self.renderer.flush();
        self.publish_queries();
        let context = &self.renderer.engine().context;
        context.make_room_for_tiles();
        context.sparse_buffers.scrub();
    }

    /// Runs one of the commands that conditional rendering holds for.
    #[inline]
    fn conditional_command(&mut self, command: &Command) {
        match *command {
            Command::ClearAttachment {
                attachment,
                value,
                rectangle,
            } => self.renderer.clear_attachment(attachment, value, rectangle),
            Command::Draw(call) => self.draw(call),
            Command::DrawMeshes(grid) => self.draw_meshes(grid, 0),
            Command::ExecuteGenerated(ref generated) => self.execute_generated(generated),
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
            _ => unreachable!("the command does not depend on a condition"),
        }
    }
}
