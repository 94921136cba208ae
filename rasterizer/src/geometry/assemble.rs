//! Finds the vertices of each primitive, as in the specification's "Primitive Topologies".
//!
//! A position counts along the draw from zero. An index is what the index buffer holds at a position.

use std::ops::Range;
use std::sync::Arc;

use ash::vk::{self, PrimitiveTopology as Topology};
use scoria_runtime::Region;

use super::plan::GeometryPlan;
use super::restarts;
use crate::state::{DrawCall, GraphicsState, IndexBuffer};

/// Indices beyond the buffer read as zero. After this many the draw ends, so that a wild count takes no time.
const MAX_MISSING_INDICES: usize = 1 << 20;

#[derive(Clone)]
enum Indices {
    /// Each position is its own index.
    Absent,
    /// From the draw's first index on, each of `size` bytes.
    Buffer { memory: Region, size: usize },
}

/// The primitives between two restarts, or all of a draw that has none.
#[derive(Clone, Copy)]
struct Strip {
    first_position: u32,
    /// Counted over the whole draw.
    first_primitive: u32,
    primitives: u32,
}

/// How a topology's primitives move along the positions.
struct Stepping {
    /// The positions that the first primitive spans.
    span: u32,
    /// How far each later one moves on.
    step: u32,
}

/// Where a draw's vertices come from.
#[derive(Clone)]
pub(crate) struct Assembly {
    topology: Topology,
    /// Of each primitive.
    corners: usize,
    provoking_last: bool,
    indices: Indices,
    /// Those that have any primitive, if the indices may restart.
    strips: Option<Arc<[Strip]>>,
    /// Added to each index.
    pub(super) base: u32,
    pub(super) first_instance: u32,
    pub primitives: u32,
}

impl Assembly {
    pub fn new(state: &GraphicsState, plan: &GeometryPlan, call: DrawCall) -> Assembly {
        let mut assembly = Assembly {
            topology: state.topology,
            corners: plan.assembled_corners,
            provoking_last: state.provoking_vertex == vk::ProvokingVertexModeEXT::LAST_VERTEX,
            indices: Indices::Absent,
            strips: None,
            base: call.base_vertex(),
            first_instance: call.first_instance,
            primitives: 0,
        };
        let Some((buffer, _)) = call.indices else {
            assembly.primitives = assembly.primitives_in(call.count);
            return assembly;
        };
        let size = buffer.index_bytes.max(1) as usize;
        let memory = buffer.memory.from(call.first as usize * size);
        let present = (memory.len() / size).min(call.count as usize);
        let count = (present + MAX_MISSING_INDICES).min(call.count as usize);
        assembly.indices = Indices::Buffer { memory, size };
        assembly.primitives = assembly.primitives_in(count as u32);
        if state.primitive_restart {
            let memory = memory.slice(0, present * size);
            assembly.find_strips(IndexBuffer { memory, ..buffer });
        }
        assembly
    }

    fn find_strips(&mut self, indices: IndexBuffer) {
        let mut strips = Vec::new();
        let mut total = 0;
        let mut runs = 0;
        restarts::for_each_run(indices, |positions| {
            let strip = Strip {
                first_position: positions.start,
                first_primitive: total,
                primitives: self.primitives_in(positions.len() as u32),
            };
            if strip.primitives > 0 {
                strips.push(strip);
            }
            total += strip.primitives;
            runs += 1;
        });
        if runs > 1 {
            self.primitives = total;
            self.strips = Some(strips.into());
        }
    }

    pub fn heap_bytes(&self) -> usize {
        self.strips.as_deref().map_or(0, size_of_val)
    }

    /// Calls `visit` with each strip that has some of the primitives, and with those, counted from its own first.
    fn for_each_strip(&self, primitives: &Range<u32>, mut visit: impl FnMut(Strip, Range<u32>)) {
        let whole = [Strip {
            first_position: 0,
            first_primitive: 0,
            primitives: self.primitives,
        }];
        let strips = self.strips.as_deref().unwrap_or(&whole);
        let ends_before =
            |strip: &Strip| strip.first_primitive + strip.primitives <= primitives.start;
        for &strip in &strips[strips.partition_point(ends_before)..] {
            if strip.first_primitive >= primitives.end {
                break;
            }
            let start = primitives.start.saturating_sub(strip.first_primitive);
            let end = strip.primitives.min(primitives.end - strip.first_primitive);
            visit(strip, start..end);
        }
    }

    fn stepping(&self) -> Stepping {
        match self.topology {
            Topology::LINE_STRIP => Stepping { span: 2, step: 1 },
            Topology::TRIANGLE_STRIP | Topology::TRIANGLE_FAN => Stepping { span: 3, step: 1 },
            Topology::LINE_LIST_WITH_ADJACENCY => Stepping { span: 4, step: 4 },
            Topology::LINE_STRIP_WITH_ADJACENCY => Stepping { span: 4, step: 1 },
            Topology::TRIANGLE_LIST_WITH_ADJACENCY => Stepping { span: 6, step: 6 },
            Topology::TRIANGLE_STRIP_WITH_ADJACENCY => Stepping { span: 6, step: 2 },
            _ => Stepping {
                span: self.corners as u32,
                step: self.corners as u32,
            },
        }
    }

    /// Whether the corners are simply the positions in turn, with none shared or dropped.
    fn is_list(&self) -> bool {
        let Stepping { span, step } = self.stepping();
        span == self.corners as u32 && step == span
    }

    fn primitives_in(&self, positions: u32) -> u32 {
        let Stepping { span, step } = self.stepping();
        if positions < span {
            return 0;
        }
        (positions - span) / step + 1
    }

    /// How many positions these primitives use that the primitives before them do not.
    pub(super) fn new_positions(&self, primitives: &Range<u32>) -> usize {
        let Stepping { span, step } = self.stepping();
        let mut count = primitives.len() * step as usize;
        self.for_each_strip(primitives, |_, own| {
            if own.start == 0 {
                count += (span - step) as usize;
            }
        });
        count
    }

    /// Appends the positions of the primitives' vertices, with the provoking one first or last as the mode says.
    /// Their strip has `total` primitives. Lists and plain strips of triangles need no positions.
    fn append_positions(&self, primitives: Range<u32>, total: u32, out: &mut Vec<u32>) {
        let Stepping { span, step } = self.stepping();
        for primitive in primitives {
            let at = primitive * step;
            match (self.topology, self.provoking_last) {
                (Topology::TRIANGLE_FAN, false) => out.extend([at + 1, at + 2, 0]),
                (Topology::TRIANGLE_FAN, true) => out.extend([0, at + 1, at + 2]),
                // These two drop the adjacent vertices, which no shader reads.
                (Topology::LINE_LIST_WITH_ADJACENCY | Topology::LINE_STRIP_WITH_ADJACENCY, _)
                    if self.corners == 2 =>
                {
                    out.extend([at + 1, at + 2]);
                }
                (Topology::TRIANGLE_LIST_WITH_ADJACENCY, _) => out.extend([at, at + 2, at + 4]),
                (Topology::TRIANGLE_STRIP_WITH_ADJACENCY, _) => {
                    let all = self.strip_triangle_with_adjacency(primitive, total);
                    out.extend(all.into_iter().step_by(all.len() / self.corners));
                }
                _ => out.extend(at..at + span),
            }
        }
    }

    /// The positions of the triangle's own vertices, each followed by that of an adjacent one.
    #[inline]
    fn strip_triangle_with_adjacency(&self, primitive: u32, total: u32) -> [u32; 6] {
        let at = primitive * 2;
        let is_last = primitive + 1 == total;
        let before = if primitive == 0 { 1 } else { at - 2 };
        let after = if is_last { at + 5 } else { at + 6 };
        if primitive.is_multiple_of(2) {
            [at, before, at + 2, after, at + 4, at + 3]
        } else if self.provoking_last {
            [at + 2, before, at, at + 3, at + 4, after]
        } else {
            [at, at + 3, at + 4, after, at + 2, before]
        }
    }

    /// Whether `read_indices` gives each index of a strip once, which leaves the rest to `spread_strips`.
    pub(super) fn shares_corners(&self) -> bool {
        self.topology == Topology::TRIANGLE_STRIP
    }

    /// Fills `out`, which must be empty, with the indices of the primitives' vertices.
    pub(super) fn read_indices(&self, primitives: &Range<u32>, out: &mut Vec<u32>) {
        let Stepping { span, step } = self.stepping();
        self.for_each_strip(primitives, |strip, own| {
            if self.is_list() || self.shares_corners() {
                let first = strip.first_position + own.start * step;
                let count = own.len() as u32 * step + (span - step);
                self.append_run(first..first + count, out);
                return;
            }
            let start = out.len();
            self.append_positions(own, strip.primitives, out);
            for position in &mut out[start..] {
                *position += strip.first_position;
            }
            self.look_up(&mut out[start..]);
        });
    }

    fn append_run(&self, positions: Range<u32>, out: &mut Vec<u32>) {
        if let Indices::Buffer { memory, size } = self.indices {
            let wanted = memory.slice(positions.start as usize * size, positions.len() * size);
            if size > 1 && wanted.len() == positions.len() * size {
                // SAFETY: the draw reads exactly these indices, so nothing may write them meanwhile.
                unsafe { wanted.with_bytes(|bytes| append_indices(bytes, size, out)) };
                return;
            }
        }
        let start = out.len();
        out.extend(positions);
        self.look_up(&mut out[start..]);
    }

    /// Given what stands for each of `read_indices`'s indices, appends three for each triangle.
    pub(super) fn spread_strips(
        &self,
        primitives: &Range<u32>,
        mut vertices: &[u32],
        out: &mut Vec<u32>,
    ) {
        self.for_each_strip(primitives, |_, own| {
            let (in_strip, rest) = vertices.split_at(own.len() + 2);
            vertices = rest;
            let start = out.len();
            out.resize(start + 3 * own.len(), 0);
            let (triangles, _) = out[start..].as_chunks_mut();
            for ((triangle, three), primitive) in
                triangles.iter_mut().zip(in_strip.windows(3)).zip(own)
            {
                *triangle = match (primitive % 2, self.provoking_last) {
                    (0, _) => [three[0], three[1], three[2]],
                    (_, false) => [three[0], three[2], three[1]],
                    (_, true) => [three[1], three[0], three[2]],
                };
            }
        });
    }

    /// Replaces positions by the indices in the buffer, if there is one.
    fn look_up(&self, positions: &mut [u32]) {
        let Indices::Buffer { memory, size } = self.indices else {
            return;
        };
        match size {
            1 => look_up_in::<u8>(memory, positions),
            2 => look_up_in::<u16>(memory, positions),
            _ => look_up_in::<u32>(memory, positions),
        }
    }
}

/// The indices have 2 or 4 bytes.
fn append_indices(bytes: &[u8], index_bytes: usize, out: &mut Vec<u32>) {
    if index_bytes == 2 {
        let (chunks, _) = bytes.as_chunks();
        let indices = chunks.iter().copied().map(u16::from_ne_bytes);
        out.extend(indices.map(u32::from));
    } else {
        let (chunks, _) = bytes.as_chunks();
        out.extend(chunks.iter().copied().map(u32::from_ne_bytes));
    }
}

/// It reads index by index, since shaders may be writing other parts of the buffer. An index beyond
/// the buffer reads as zero.
fn look_up_in<T: bytemuck::Pod + Into<u32>>(indices: Region, positions: &mut [u32]) {
    for position in positions {
        *position = indices.element::<T>(*position as usize).map_or(0, T::into);
    }
}
