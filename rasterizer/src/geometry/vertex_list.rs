//! Lists the vertices that a piece of a draw needs shaded, each of them once if it recurs soon enough.

use std::hint::select_unpredictable;

use ash::vk::QueryPipelineStatisticFlags as Statistic;
use scoria_jit::LANES;

use super::{Assembly, Job, Primitives};

/// Indices that agree in these low bits share a place in the table of recent vertices.
const RECENT_VERTICES: usize = 4096;

#[derive(Default)]
pub(super) struct VertexList {
    /// Padded to whole vectors, as are the `instance_ids`.
    pub vertex_ids: Vec<u32>,
    pub instance_ids: Vec<u32>,
    /// Without the padding.
    pub vertex_count: usize,
    /// Where an index was last listed. It is only a hint, so it is never cleared.
    recent: Vec<u32>,
    /// For each index in a range, whether it is used, and then where it is listed.
    marks: Vec<u32>,
    /// The indices of strips, and then their places in the list.
    strip_vertices: Vec<u32>,
}

/// A run of indices that holds all those of a piece.
#[derive(Clone, Copy)]
struct Spread {
    first: u32,
    length: usize,
}

impl Spread {
    #[inline]
    fn of(indices: &[u32]) -> Spread {
        // As signed numbers, for which every x86 has vector comparisons. Indices that wrap merely look far apart.
        let mut lowest = i32::MAX;
        let mut highest = i32::MIN;
        for &index in indices {
            lowest = lowest.min(index as i32);
            highest = highest.max(index as i32);
        }
        Spread {
            first: lowest as u32,
            length: highest.abs_diff(lowest) as usize + 1,
        }
    }

    /// How far into the run an index lies.
    #[inline]
    fn place_of(self, index: u32) -> u32 {
        index.wrapping_sub(self.first)
    }
}

/// Whether it would go unnoticed if vertices that no primitive uses were shaded.
fn may_shade_extra(job: &Job) -> bool {
    let info = job.plan.vertex.shader().info();
    let would_show = job.counters.is_some()
        || info.has_side_effects
        || info.uses_addresses
        || info.uses_subgroups;
    !would_show
}

impl VertexList {
    /// Assembles the job's primitives, and leaves each corner as a place in this list.
    pub fn fill(&mut self, job: &Job, assembly: &Assembly, out: &mut Primitives) {
        out.clear();
        if assembly.shares_corners() {
            let mut vertices = std::mem::take(&mut self.strip_vertices);
            vertices.clear();
            assembly.read_indices(&job.primitives, &mut vertices);
            self.list_once(&mut vertices, 3 * job.primitives.len(), job, assembly.base);
            assembly.spread_strips(&job.primitives, &vertices, &mut out.corners);
            self.strip_vertices = vertices;
        } else {
            assembly.read_indices(&job.primitives, &mut out.corners);
            let corner_count = out.corners.len();
            self.list_once(&mut out.corners, corner_count, job, assembly.base);
        }
        self.repeat_for_instances(job, assembly, out);

        self.vertex_count = self.vertex_ids.len();
        for ids in [&mut self.vertex_ids, &mut self.instance_ids] {
            ids.resize(ids.len().next_multiple_of(LANES), ids[0]);
        }

        let assembled = assembly.new_positions(&job.primitives) * job.instances.len();
        job.count(Statistic::INPUT_ASSEMBLY_VERTICES, assembled);
        job.count(Statistic::INPUT_ASSEMBLY_PRIMITIVES, out.ids.len());
        job.count(Statistic::VERTEX_SHADER_INVOCATIONS, self.vertex_count);
    }

    /// Given the vertices and corners of one instance, makes those of all, with their IDs.
    fn repeat_for_instances(&mut self, job: &Job, assembly: &Assembly, out: &mut Primitives) {
        let vertices = self.vertex_ids.len();
        let corners = out.corners.len();
        self.instance_ids.clear();
        for (copy, instance) in job.instances.clone().enumerate() {
            let instance_id = assembly.first_instance.wrapping_add(instance);
            self.instance_ids.resize((copy + 1) * vertices, instance_id);
            out.ids.extend(job.primitives.clone());
            if copy > 0 {
                self.vertex_ids.extend_from_within(..vertices);
                out.corners.extend_from_within(..corners);
                for corner in &mut out.corners[copy * corners..] {
                    *corner += (copy * vertices) as u32;
                }
            }
        }
    }

    /// Takes the cheapest method that the spread of the indices allows. `uses` counts the primitives' corners.
    fn list_once(&mut self, corners: &mut [u32], uses: usize, job: &Job, base: u32) {
        let spread = Spread::of(corners);
        let is_dense = spread.length <= uses / 3 * 2 + 2 || spread.length <= LANES;
        self.vertex_ids.clear();
        if is_dense && may_shade_extra(job) {
            self.list_all(corners, spread, base);
        } else if spread.length <= 2 * corners.len() {
            self.list_marked(corners, spread, base);
        } else {
            self.list_recent(corners, base);
        }
    }

    /// Lists every index of the spread, used or not.
    fn list_all(&mut self, corners: &mut [u32], spread: Spread, base: u32) {
        let first_id = spread.first.wrapping_add(base);
        let ids = (0..spread.length as u32).map(|step| first_id.wrapping_add(step));
        self.vertex_ids.extend(ids);
        for corner in corners {
            *corner = spread.place_of(*corner);
        }
    }

    /// Lists the indices of the spread that are used.
    fn list_marked(&mut self, corners: &mut [u32], spread: Spread, base: u32) {
        self.marks.clear();
        self.marks.resize(spread.length, 0);
        self.vertex_ids.resize(spread.length + 1, 0);
        for &corner in &*corners {
            self.marks[spread.place_of(corner) as usize] = 1;
        }
        let first_id = spread.first.wrapping_add(base);
        let mut count = 0;
        for (step, mark) in (0..).zip(&mut self.marks) {
            // Without a branch: the vertex is written at the end, which grows only if it is marked.
            self.vertex_ids[count as usize] = first_id.wrapping_add(step);
            let used = *mark;
            *mark = count;
            count += used;
        }
        for corner in corners {
            *corner = self.marks[spread.place_of(*corner) as usize];
        }
        self.vertex_ids.truncate(count as usize);
    }

    /// Lists the indices as they come, but for those that the table of recent vertices finds.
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
            *corner = select_unpredictable(ids[guess as usize] == id, guess, count);
            *hint = *corner;
            count += u32::from(*corner == count);
        }
        self.vertex_ids.truncate(count as usize);
    }
}
