//! Draws, dispatches and transform feedback.

use scoria_kernel::Workgroups;
use scoria_rasterizer::{CaptureBuffer, DrawCall, IndexBuffer, MAX_STREAMS};
use scoria_runtime::Region;

use super::Replayer;
use crate::command::Indirect;
use crate::generated::DrawKind;

impl Replayer {
    pub(super) fn draw(&mut self, mut call: DrawCall) {
        let state = &mut self.state;
        if let Some((buffer, _)) = &mut call.indices {
            *buffer = state.index_buffer;
        }
        let changes = std::mem::take(&mut state.changes);
        // SAFETY: `run` was promised valid shaders, and every command notes what it changes.
        unsafe {
            self.renderer.draw(
                &state.graphics,
                &state.graphics_bindings,
                &state.vertex_buffers,
                changes,
                call,
            );
        }
    }

    pub(super) fn draw_meshes(&mut self, grid: [u32; 3], draw_index: u32) {
        let state = &mut self.state;
        let changes = std::mem::take(&mut state.changes);
        // SAFETY: as in `draw`.
        unsafe {
            self.renderer.draw_meshes(
                &state.graphics,
                &state.graphics_bindings,
                &state.vertex_buffers,
                changes,
                grid,
                draw_index,
            );
        }
    }

    /// Draws with the parameters at the start of some memory.
    pub(super) fn draw_from(&mut self, kind: DrawKind, parameters: Region, draw_index: u32) {
        let call = match kind {
            DrawKind::Plain => read_draw(parameters),
            DrawKind::Indexed => read_indexed_draw(parameters),
            DrawKind::Meshes => return self.draw_meshes(parameters.read(0), draw_index),
        };
        self.draw(DrawCall { draw_index, ..call });
    }

    pub(super) fn draw_indirect(&mut self, indirect: &Indirect) {
        let count = match indirect.count {
            Some(memory) => memory.read::<u32>(0).min(indirect.most),
            None => indirect.most,
        };
        for draw_index in 0..count {
            let offset = draw_index as usize * indirect.stride as usize;
            if offset >= indirect.parameters.len() {
                break;
            }
            self.draw_from(indirect.kind, indirect.parameters.from(offset), draw_index);
        }
    }

    pub(super) fn dispatch(&mut self, base: [u32; 3], counts: [u32; 3]) {
        if let Some(program) = &self.state.compute_program {
            let bindings = &self.state.compute_bindings;
            let grid = Workgroups { base, counts };
            // SAFETY: `run` was promised valid shaders, forgets descriptors when they may change,
            // and finishes dispatches before it returns.
            unsafe { self.renderer.dispatch(program, bindings, grid) };
        }
    }

    pub(super) fn begin_capture(&mut self, counters: &[Option<Region>; MAX_STREAMS]) {
        let buffer = |index: usize| CaptureBuffer {
            memory: self.state.capture_buffers[index],
            position: counters[index].map_or(0, |counter| counter.read(0)),
        };
        self.renderer.begin_capture(std::array::from_fn(buffer));
    }

    pub(super) fn end_capture(&mut self, counters: &[Option<Region>; MAX_STREAMS]) {
        let Some(buffers) = self.renderer.end_capture() else {
            return;
        };
        for (buffer, counter) in buffers.iter().zip(counters) {
            if let Some(counter) = counter {
                counter.write(0, &buffer.position.to_ne_bytes());
            }
        }
    }
}

/// Reads a `VkDrawIndirectCommand`.
fn read_draw(memory: Region) -> DrawCall {
    let [count, instances, first, first_instance]: [u32; 4] = memory.read(0);
    DrawCall {
        first,
        count,
        first_instance,
        instances,
        ..DrawCall::default()
    }
}

/// Reads a `VkDrawIndexedIndirectCommand`. The index buffer is left for `Replayer::draw` to fill in.
fn read_indexed_draw(memory: Region) -> DrawCall {
    let [count, instances, first, vertex_offset, first_instance]: [u32; 5] = memory.read(0);
    DrawCall {
        first,
        count,
        first_instance,
        instances,
        indices: Some((IndexBuffer::default(), vertex_offset as i32)),
        ..DrawCall::default()
    }
}
