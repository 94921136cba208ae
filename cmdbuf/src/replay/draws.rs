//! Draws, dispatches and transform feedback.

use scoria_rasterizer::{CaptureBuffer, DrawCall, MAX_STREAMS};
use scoria_runtime::Region;

use super::Replayer;
use crate::Indirect;

impl Replayer {
    pub(super) fn draw(&mut self, mut call: DrawCall) {
        let state = &mut self.state;
        call.indices = call.indices.map(|(_, offset)| (state.index_buffer, offset));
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

    pub(super) fn draw_indirect(&mut self, indirect: &Indirect) {
        let count = indirect.count.map_or(indirect.most, |count| {
            count.read::<u32>(0).min(indirect.most)
        });
        let offsets = (0..count).map(|index| (index, index as usize * indirect.stride as usize));
        for (draw_index, offset) in
            offsets.take_while(|&(_, offset)| offset < indirect.parameters.len())
        {
            let [count, instances, first, fourth, fifth]: [u32; 5] =
                indirect.parameters.read(offset);
            let (indices, first_instance) = if indirect.indexed {
                (Some((self.state.index_buffer, fourth as i32)), fifth)
            } else {
                (None, fourth)
            };
            self.draw(DrawCall {
                first,
                count,
                first_instance,
                instances,
                indices,
                draw_index,
            });
        }
    }

    pub(super) fn dispatch(&mut self, base: [u32; 3], counts: [u32; 3]) {
        if let Some(program) = &self.state.compute_program {
            let bindings = &self.state.compute_bindings;
            // SAFETY: `run` was promised valid shaders, and forgets descriptors when they may change.
            unsafe { self.renderer.dispatch(program, bindings, base, counts) };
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
        for (buffer, counter) in self.renderer.end_capture().iter().flatten().zip(counters) {
            for counter in counter.iter() {
                counter.write(0, &buffer.position.to_ne_bytes());
            }
        }
    }
}
