//! Transform feedback. Batches only note what to capture, and are written out in order once they are all done.

use scoria_runtime::Region;
use scoria_shader::Capture;

use super::ShadedBatch;
use super::plan::GeometryPlan;
use crate::state::{Counters, MAX_STREAMS};

/// The primitives that one piece of a draw sent to one stream.
pub(super) struct Captured {
    pub draw: usize,
    pub stream: usize,
    pub corners: Vec<u32>,
}

#[derive(Clone, Copy, Default, Debug)]
pub struct CaptureBuffer {
    pub memory: Region,
    /// Where the next vertex goes.
    pub position: u32,
}

impl ShadedBatch {
    pub fn write_captures<'a>(
        &self,
        plan_of: impl Fn(usize) -> &'a GeometryPlan,
        buffers: &mut [CaptureBuffer; MAX_STREAMS],
        counters: &Counters,
    ) {
        for Captured {
            draw,
            stream,
            corners,
        } in &self.captures
        {
            let plan = plan_of(*draw);
            let info = plan.last_stage().program.shader.info();
            let in_stream = info
                .captures
                .iter()
                .filter(|capture| capture.stream as usize == *stream);
            let words: Vec<(&Capture, usize)> = in_stream
                .filter_map(|capture| Some((capture, plan.layout.offset(capture.slot)?)))
                .collect();
            let strides: [u32; MAX_STREAMS] = std::array::from_fn(|buffer| {
                if words.iter().any(|word| word.0.buffer as usize == buffer) {
                    info.capture_strides[buffer]
                } else {
                    0
                }
            });
            counters.primitives_to_capture[*stream].add((corners.len() / plan.corners) as u64);
            for primitive in corners.chunks(plan.corners) {
                let has_room = |(buffer, stride): (&CaptureBuffer, u32)| {
                    stride == 0
                        || buffer.position as usize + plan.corners * stride as usize
                            <= buffer.memory.len()
                };
                if words.is_empty() || !buffers.iter().zip(strides).all(has_room) {
                    break;
                }
                for &record in primitive {
                    for &(capture, offset) in &words {
                        let buffer = buffers[capture.buffer as usize];
                        buffer.memory.write(
                            buffer.position as usize + capture.offset as usize,
                            self.vertices.get::<[u8; 4]>(record as usize + offset),
                        );
                    }
                    for (buffer, stride) in buffers.iter_mut().zip(strides) {
                        buffer.position += stride;
                    }
                }
                counters.primitives_captured[*stream].add(1);
            }
        }
    }
}
