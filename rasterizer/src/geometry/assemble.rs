//! Finds the vertices of each primitive, as in the specification's "Primitive Topologies".

use std::ops::Range;
use std::sync::Arc;

use ash::vk::{self, PrimitiveTopology as Topology, QueryPipelineStatisticFlags as Statistic};
use scoria_jit::LANES;
use scoria_runtime::Region;

use super::{GeometryPlan, Job, Primitives};
use crate::state::DrawCall;
use crate::state::GraphicsState;

/// Indices that agree in these low bits share a place in the table of recent vertices.
const RECENT_VERTICES: usize = 4096;
/// Indices beyond the buffer read as zero. After this many the draw ends, so that a wild count takes no time.
const MAX_MISSING_INDICES: usize = 1 << 20;

#[derive(Clone)]
enum Indices {
    /// Each position is its own index.
    Absent,
    /// From the draw's first index on, each of `size` bytes.
    Buffer { memory: Region, size: usize },
    /// The corners of every primitive in turn, for a draw whose indices restart its primitives.
    Listed(Arc<[u32]>),
}

/// Where a draw's vertices come from.
#[derive(Clone)]
pub(crate) struct Assembly {
    topology: Topology,
    corners: usize,
    provoking_last: bool,
    indices: Indices,
    /// Added to each index.
    base: u32,
    first_instance: u32,
    pub primitives: u32,
}

impl Assembly {
    pub fn new(state: &GraphicsState, plan: &GeometryPlan, call: DrawCall) -> Assembly {
        let mut assembly = Assembly {
            topology: state.topology,
            corners: plan.assembled_corners,
            provoking_last: state.provoking_vertex == vk::ProvokingVertexModeEXT::LAST_VERTEX,
            indices: Indices::Absent,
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
        if state.primitive_restart
            && let Some(corners) = assembly.restarted_corners(present as u32, size)
        {
            // A list of patches takes its vertices as they come, whatever their number.
            assembly.topology = Topology::PATCH_LIST;
            assembly.primitives = (corners.len() / assembly.corners) as u32;
            assembly.indices = Indices::Listed(corners.into());
        }
        assembly
    }

    pub fn heap_bytes(&self) -> usize {
        match &self.indices {
            Indices::Listed(corners) => size_of_val(&**corners),
            _ => 0,
        }
    }

    /// The positions that the first primitive spans, and how far each later one moves on.
    fn span_and_step(&self) -> (u32, u32) {
        match self.topology {
            Topology::LINE_STRIP => (2, 1),
            Topology::TRIANGLE_STRIP | Topology::TRIANGLE_FAN => (3, 1),
            Topology::LINE_LIST_WITH_ADJACENCY => (4, 4),
            Topology::LINE_STRIP_WITH_ADJACENCY => (4, 1),
            Topology::TRIANGLE_LIST_WITH_ADJACENCY => (6, 6),
            Topology::TRIANGLE_STRIP_WITH_ADJACENCY => (6, 2),
            _ => (self.corners as u32, self.corners as u32),
        }
    }

    fn primitives_in(&self, count: u32) -> u32 {
        let (span, step) = self.span_and_step();
        count.checked_sub(span).map_or(0, |rest| rest / step + 1)
    }

    /// Appends the positions of the primitives' vertices, with the provoking one first or last as the mode says.
    fn positions(&self, primitives: Range<u32>, total: u32, out: &mut Vec<u32>) {
        let (span, step) = self.span_and_step();
        if (span, step) == (self.corners as u32, span) {
            return out.extend(primitives.start * step..primitives.end * step);
        }
        for primitive in primitives {
            let at = primitive * step;
            let is_odd = primitive % 2 == 1;
            match (self.topology, self.provoking_last) {
                (Topology::TRIANGLE_STRIP, false) if is_odd => out.extend([at, at + 2, at + 1]),
                (Topology::TRIANGLE_STRIP, true) if is_odd => out.extend([at + 1, at, at + 2]),
                (Topology::TRIANGLE_FAN, false) => out.extend([at + 1, at + 2, 0]),
                (Topology::TRIANGLE_FAN, true) => out.extend([0, at + 1, at + 2]),
                (Topology::LINE_LIST_WITH_ADJACENCY | Topology::LINE_STRIP_WITH_ADJACENCY, _)
                    if self.corners == 2 =>
                {
                    out.extend([at + 1, at + 2])
                }
                (Topology::TRIANGLE_LIST_WITH_ADJACENCY, _) => out.extend([at, at + 2, at + 4]),
                (Topology::TRIANGLE_STRIP_WITH_ADJACENCY, last) => {
                    let before = if primitive == 0 { 1 } else { at - 2 };
                    let after = if primitive + 1 == total {
                        at + 5
                    } else {
                        at + 6
                    };
                    let all = match (is_odd, last) {
                        (false, _) => [at, before, at + 2, after, at + 4, at + 3],
                        (true, false) => [at, at + 3, at + 4, after, at + 2, before],
                        (true, true) => [at + 2, before, at, at + 3, at + 4, after],
                    };
                    out.extend(all.into_iter().step_by(6 / self.corners));
                }
                _ => out.extend(at..at + span),
            }
        }
    }

    /// Appends the indices of the primitives' vertices.
    fn corners(&self, primitives: Range<u32>, out: &mut Vec<u32>) {
        let first = primitives.start as usize * self.corners;
        let count = primitives.len() * self.corners;
        let is_list = self.span_and_step() == (self.corners as u32, self.corners as u32);
        match self.indices {
            Indices::Listed(ref corners) => {
                out.extend_from_slice(&corners[first..first + count]);
                return;
            }
            Indices::Buffer { memory, size } if is_list && size > 1 => {
                let wanted = memory.slice(first * size, count * size);
                if wanted.len() == count * size {
                    // SAFETY: the draw reads exactly these indices, so nothing may write them meanwhile.
                    unsafe { wanted.with_bytes(|bytes| append_indices(bytes, size, out)) };
                    return;
                }
            }
            _ => {}
        }
        self.positions(primitives, self.primitives, out);
        self.look_up(out);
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

    /// If any of the first `count` indices restarts the primitives, the corners of each primitive.
    fn restarted_corners(&self, count: u32, index_bytes: usize) -> Option<Vec<u32>> {
        let mut indices: Vec<u32> = (0..count).collect();
        self.look_up(&mut indices);
        let restart = u32::MAX >> (32 - 8 * index_bytes);
        if !indices.contains(&restart) {
            return None;
        }
        let mut corners = Vec::new();
        for run in indices.split(|&index| index == restart) {
            let start = corners.len();
            let primitives = self.primitives_in(run.len() as u32);
            self.positions(0..primitives, primitives, &mut corners);
            for corner in &mut corners[start..] {
                *corner = run[*corner as usize];
            }
        }
        Some(corners)
    }
}

/// The indices have 2 or 4 bytes.
fn append_indices(bytes: &[u8], index_bytes: usize, out: &mut Vec<u32>) {
    if index_bytes == 2 {
        let (indices, _) = bytes.as_chunks();
        out.extend(
            indices
                .iter()
                .map(|&index| u32::from(u16::from_ne_bytes(index))),
        );
    } else {
        let (indices, _) = bytes.as_chunks();
        out.extend(indices.iter().map(|&index| u32::from_ne_bytes(index)));
    }
}

/// It reads index by index, since shaders may be writing other parts of the buffer. An index beyond
/// the buffer reads as zero.
fn look_up_in<T: bytemuck::Pod + Into<u32>>(indices: Region, positions: &mut [u32]) {
    for position in positions {
        *position = indices.element::<T>(*position as usize).map_or(0, T::into);
    }
}

/// Lists the vertices that a piece needs shaded, each of them once if it recurs soon enough.
#[derive(Default)]
pub(super) struct Assembler {
    /// Padded to whole vectors.
    pub vertex_ids: Vec<u32>,
    pub instance_ids: Vec<u32>,
    pub vertex_count: usize,
    /// Where an index was last listed. It is only a hint, so it is never cleared.
    recent: Vec<u32>,
    /// For each index in a range, whether it is used, and then where it is listed.
    marks: Vec<u32>,
}

impl Assembler {
    /// Leaves each corner as an index into the list of vertices.
    pub fn assemble(
        &mut self,
        job: &Job,
        range: Range<u32>,
        instances: Range<u32>,
        out: &mut Primitives,
    ) {
        let assembly = job.assembly;
        out.clear();
        assembly.corners(range.clone(), &mut out.corners);
        let info = job.plan.vertex.program.shader.info();
        let may_shade_extra = !(job.counters.is_some()
            || info.has_side_effects
            || info.uses_addresses
            || info.uses_subgroups);
        self.list_once(&mut out.corners, assembly.base, may_shade_extra);

        let vertices = self.vertex_ids.len();
        let corners = out.corners.len();
        self.instance_ids.clear();
        for (copy, instance) in instances.clone().enumerate() {
            self.instance_ids.resize(
                (copy + 1) * vertices,
                assembly.first_instance.wrapping_add(instance),
            );
            out.ids.extend(range.clone());
            if copy > 0 {
                self.vertex_ids.extend_from_within(..vertices);
                out.corners.extend_from_within(..corners);
                for corner in out.corners[copy * corners..].iter_mut() {
                    *corner += (copy * vertices) as u32;
                }
            }
        }
        self.vertex_count = self.vertex_ids.len();
        for ids in [&mut self.vertex_ids, &mut self.instance_ids] {
            ids.resize(ids.len().next_multiple_of(LANES), ids[0]);
        }
        let (span, step) = assembly.span_and_step();
        let overlap = if range.start == 0 { span - step } else { 0 };
        job.count(
            Statistic::INPUT_ASSEMBLY_VERTICES,
            (range.len() * step as usize + overlap as usize) * instances.len(),
        );
        job.count(Statistic::INPUT_ASSEMBLY_PRIMITIVES, out.ids.len());
        job.count(Statistic::VERTEX_SHADER_INVOCATIONS, self.vertex_count);
    }

    /// The cheapest method that the spread of the indices allows.
    fn list_once(&mut self, corners: &mut [u32], base: u32, may_shade_extra: bool) {
        // As signed numbers, for which every x86 has vector comparisons. Indices that wrap merely look far apart.
        let (lowest, highest) = corners
            .iter()
            .fold((i32::MAX, i32::MIN), |(low, high), &index| {
                (low.min(index as i32), high.max(index as i32))
            });
        let first = lowest as u32;
        let span = highest.abs_diff(lowest) as usize + 1;
        self.vertex_ids.clear();
        if may_shade_extra && (span <= corners.len() / 3 * 2 + 2 || span <= LANES) {
            self.vertex_ids
                .extend((0..span as u32).map(|step| first.wrapping_add(base).wrapping_add(step)));
            for corner in corners.iter_mut() {
                *corner = corner.wrapping_sub(first);
            }
        } else if span <= 2 * corners.len() {
            self.list_marked(corners, first, span, base);
        } else {
            self.list_recent(corners, base);
        }
    }

    fn list_marked(&mut self, corners: &mut [u32], first: u32, span: usize, base: u32) {
        self.marks.clear();
        self.marks.resize(span, 0);
        self.vertex_ids.resize(span + 1, 0);
        for corner in corners.iter() {
            self.marks[corner.wrapping_sub(first) as usize] = 1;
        }
        let mut count = 0;
        for (step, mark) in (0..).zip(&mut self.marks) {
            self.vertex_ids[count as usize] = first.wrapping_add(base).wrapping_add(step);
            count += std::mem::replace(mark, count);
        }
        for corner in corners.iter_mut() {
            *corner = self.marks[corner.wrapping_sub(first) as usize];
        }
        self.vertex_ids.truncate(count as usize);
    }

    fn list_recent(&mut self, corners: &mut [u32], base: u32) {
        self.recent.resize(RECENT_VERTICES, 0);
        self.vertex_ids.resize(corners.len(), 0);
        let recent = &mut self.recent[..RECENT_VERTICES];
        let ids = &mut self.vertex_ids[..];
        let mut count = 0;
        for corner in corners {
            let id = corner.wrapping_add(base);
            let hint = &mut recent[id as usize % RECENT_VERTICES];
            // Without a branch: the vertex is written at the end, which grows only if the hint does not find it earlier.
            ids[count as usize] = id;
            let guess = count.min(*hint);
            *corner = std::hint::select_unpredictable(ids[guess as usize] == id, guess, count);
            *hint = *corner;
            count += u32::from(*corner == count);
        }
        self.vertex_ids.truncate(count as usize);
    }
}
