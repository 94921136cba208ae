//! Transform feedback. Batches only note what to capture, and are written out in order once they are all done.

use scoria_runtime::Region;

use super::ShadedBatch;
use super::plan::GeometryPlan;
use super::records::Records;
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

/// One word of each captured vertex.
struct Word {
    /// Its byte offset in the vertex's record.
    source: usize,
    buffer: usize,
    /// Its byte offset from the buffer's position.
    destination: usize,
}

/// Where the vertices of one stream go.
struct StreamLayout {
    words: Vec<Word>,
    /// Zero for a buffer that takes none of the words.
    strides: [u32; MAX_STREAMS],
}

impl StreamLayout {
    fn new(plan: &GeometryPlan, stream: usize) -> StreamLayout {
        let info = plan.last_stage().shader().info();
        let mut words = Vec::new();
        for capture in &info.captures {
            if capture.stream as usize == stream
                && let Some(source) = plan.layout.offset(capture.slot)
            {
                words.push(Word {
                    source,
                    buffer: capture.buffer as usize,
                    destination: capture.offset as usize,
                });
            }
        }
        let strides = std::array::from_fn(|buffer| {
            let is_used = words.iter().any(|word| word.buffer == buffer);
            if is_used {
                info.capture_strides[buffer]
            } else {
                0
            }
        });
        StreamLayout { words, strides }
    }

    fn has_room(&self, buffers: &[CaptureBuffer; MAX_STREAMS], vertices: usize) -> bool {
        buffers.iter().zip(self.strides).all(|(buffer, stride)| {
            let end = buffer.position as usize + vertices * stride as usize;
            stride == 0 || end <= buffer.memory.len()
        })
    }

    fn write_vertex(
        &self,
        records: &Records,
        record: u32,
        buffers: &mut [CaptureBuffer; MAX_STREAMS],
    ) {
        for word in &self.words {
            let buffer = buffers[word.buffer];
            let at = buffer.position as usize + word.destination;
            let bytes: &[u8; 4] = records.get(record as usize + word.source);
            buffer.memory.write(at, bytes);
        }
        for (buffer, stride) in buffers.iter_mut().zip(self.strides) {
            buffer.position += stride;
        }
    }
}

impl ShadedBatch {
    /// A primitive is written whole or not at all.
    pub fn write_captures<'a>(
        &self,
        plan_of: impl Fn(usize) -> &'a GeometryPlan,
        counters_of: impl Fn(usize) -> Option<&'a Counters>,
        buffers: &mut [CaptureBuffer; MAX_STREAMS],
    ) {
        for captured in &self.captures {
            let plan = plan_of(captured.draw);
            let layout = StreamLayout::new(plan, captured.stream);
            let primitives = captured.corners.len() / plan.corners;
            let mut written = 0;
            for primitive in captured.corners.chunks(plan.corners) {
                if layout.words.is_empty() || !layout.has_room(buffers, plan.corners) {
                    break;
                }
                for &record in primitive {
                    layout.write_vertex(&self.vertices, record, buffers);
                }
                written += 1;
            }
            if let Some(counters) = counters_of(captured.draw) {
                counters.primitives_to_capture[captured.stream].add(primitives as u64);
                counters.primitives_captured[captured.stream].add(written);
            }
        }
    }
}
