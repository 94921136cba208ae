//! Finds the vertices of each primitive, as in the specification's "Primitive Topologies".

use std::ops::Range;

use ash::vk::{self, PrimitiveTopology as Topology, QueryPipelineStatisticFlags as Statistic};
use scoria_jit::LANES;

use super::{GeometryPlan, Job, MAX_PATCH_VERTICES, Primitives};
use crate::draw::DrawCall;
use crate::memory::Region;
use crate::state::GraphicsState;

/// Indices that agree in these low bits share a place in the table of recent vertices.
const RECENT_VERTICES: usize = 4096;
/// Indices beyond the buffer read as zero. After this many the draw ends, so that a wild count takes no time.
const MAX_MISSING_INDICES: usize = 1 << 20;

/// A part of the queued work that one worker takes whole.
#[derive(Clone)]
pub(crate) enum Piece {
    Draw {
        draw: usize,
        primitives: Range<u32>,
        instances: Range<u32>,
    },
    Clear(usize),
}

impl Piece {
    /// Cuts a draw into pieces of about `most` primitives: several whole instances, or part of one.
    pub fn cut(
        draw: usize,
        assembly: &Assembly,
        instances: u32,
        most: u32,
    ) -> impl Iterator<Item = Piece> + use<> {
        let primitives = assembly.primitives;
        let (instances, together) = most
            .checked_div(primitives)
            .map_or((0, 1), |fit| (instances, fit.max(1)));
        (0..instances)
            .step_by(together as usize)
            .flat_map(move |instance| {
                (0..primitives)
                    .step_by(most as usize)
                    .map(move |first| Piece::Draw {
                        draw,
                        primitives: first..primitives.min(first.saturating_add(most)),
                        instances: instance..instances.min(instance.saturating_add(together)),
                    })
            })
    }

    pub fn primitives(&self) -> u64 {
        match self {
            Piece::Draw {
                primitives,
                instances,
                ..
            } => primitives.len() as u64 * instances.len() as u64,
            Piece::Clear(_) => 0,
        }
    }
}

/// The vertices in an assembled primitive. Adjacent ones are dropped unless a geometry shader reads them.
pub(super) fn corners_of(
    topology: Topology,
    patch_vertices: u32,
    keeps_adjacency: bool,
) -> Option<usize> {
    Some(match topology {
        Topology::POINT_LIST => 1,
        Topology::LINE_LIST_WITH_ADJACENCY | Topology::LINE_STRIP_WITH_ADJACENCY
            if keeps_adjacency =>
        {
            4
        }
        Topology::TRIANGLE_LIST_WITH_ADJACENCY | Topology::TRIANGLE_STRIP_WITH_ADJACENCY
            if keeps_adjacency =>
        {
            6
        }
        Topology::LINE_LIST
        | Topology::LINE_STRIP
        | Topology::LINE_LIST_WITH_ADJACENCY
        | Topology::LINE_STRIP_WITH_ADJACENCY => 2,
        Topology::PATCH_LIST => {
            Some(patch_vertices).filter(|count| (1..=MAX_PATCH_VERTICES).contains(count))? as usize
        }
        _ => 3,
    })
}

/// Where a draw's vertices come from.
#[derive(Clone, Copy)]
pub(crate) struct Assembly {
    topology: Topology,
    corners: usize,
    provoking_last: bool,
    /// The indices from the draw's first on, with their size.
    indices: Option<(Region, usize)>,
    /// Added to each index, or to each position if there are no indices.
    base: u32,
    count: u32,
    first_instance: u32,
    primitives: u32,
}

impl Assembly {
    pub fn new(state: &GraphicsState, plan: &GeometryPlan, call: DrawCall) -> Assembly {
        let corners = corners_of(
            state.topology,
            state.patch_vertices,
            plan.geometry.is_some(),
        )
        .unwrap_or(1);
        let indices = call.indices.map(|(buffer, _)| {
            let bytes = buffer.index_bytes.max(1) as usize;
            (buffer.memory.from(call.first as usize * bytes), bytes)
        });
        let base = call.indices.map_or(call.first, |(_, offset)| offset as u32);
        let provoking_last = state.provoking_vertex == vk::ProvokingVertexModeEXT::LAST_VERTEX;
        let assembly = Assembly {
            topology: state.topology,
            corners,
            provoking_last,
            indices,
            base,
            count: indices.map_or(call.count, |(memory, size)| {
                (memory.len() / size + MAX_MISSING_INDICES).min(call.count as usize) as u32
            }),
            first_instance: call.first_instance,
            primitives: 0,
        };
        Assembly {
            primitives: assembly.primitives_in(assembly.count),
            ..assembly
        }
    }

    /// The same draw from the result of `restart_primitives`, which must live until the draw has run.
    pub fn with_corners(self, corners: &mut [u32]) -> Assembly {
        // SAFETY: the caller keeps the slice alive, and it is only read.
        let memory = unsafe { Region::new(corners.as_mut_ptr().cast(), size_of_val(corners)) };
        // A list of patches takes its vertices as they come, whatever their number.
        Assembly {
            topology: Topology::PATCH_LIST,
            indices: Some((memory, 4)),
            count: corners.len() as u32,
            primitives: (corners.len() / self.corners) as u32,
            ..self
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
        let list = self
            .indices
            .filter(|_| self.span_and_step() == (self.corners as u32, self.corners as u32));
        match list
            .map(|(memory, size)| (memory.slice(first * size, count * size), size))
            .filter(|(memory, size)| memory.len() == count * size)
        {
            Some((memory, 4)) => memory.with_bytes(|bytes| {
                out.extend(
                    bytes
                        .as_chunks()
                        .0
                        .iter()
                        .map(|&index| u32::from_ne_bytes(index)),
                )
            }),
            Some((memory, 2)) => memory.with_bytes(|bytes| {
                out.extend(
                    bytes
                        .as_chunks()
                        .0
                        .iter()
                        .map(|&index| u32::from(u16::from_ne_bytes(index))),
                )
            }),
            _ => {
                self.positions(primitives, self.primitives, out);
                self.look_up(out);
            }
        }
    }

    /// Replaces positions by the indices there. One beyond the buffer reads as zero.
    fn look_up(&self, positions: &mut [u32]) {
        fn replace<const N: usize>(
            bytes: &[u8],
            positions: &mut [u32],
            widen: impl Fn([u8; N]) -> u32,
        ) {
            let indices = bytes.as_chunks::<N>().0;
            for position in positions.iter_mut() {
                *position = indices
                    .get(*position as usize)
                    .map_or(0, |&index| widen(index));
            }
        }
        if let Some((memory, size)) = self.indices {
            memory.with_bytes(|bytes| match size {
                1 => replace(bytes, positions, |[index]| index.into()),
                2 => replace(bytes, positions, |index| u16::from_ne_bytes(index).into()),
                _ => replace(bytes, positions, u32::from_ne_bytes),
            });
        }
    }
}

/// If the draw's indices restart its primitives, the indices of each primitive's corners.
pub(crate) fn restart_primitives(assembly: &Assembly, enabled: bool) -> Option<Vec<u32>> {
    let (memory, size) = assembly.indices.filter(|_| enabled)?;
    let mut indices: Vec<u32> = (0..assembly.count.min((memory.len() / size) as u32)).collect();
    assembly.look_up(&mut indices);
    let restart = u32::MAX >> (32 - 8 * size);
    indices.contains(&restart).then(|| {
        let mut corners = Vec::new();
        for run in indices.split(|&index| index == restart) {
            let start = corners.len();
            let primitives = assembly.primitives_in(run.len() as u32);
            assembly.positions(0..primitives, primitives, &mut corners);
            for corner in corners[start..].iter_mut() {
                *corner = run[*corner as usize];
            }
        }
        corners
    })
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
        let assembly = &job.draw.assembly;
        out.clear();
        assembly.corners(range.clone(), &mut out.corners);
        let info = job.plan.geometry.vertex.program.shader.info();
        let may_shade_extra = !(job.plan.counting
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
