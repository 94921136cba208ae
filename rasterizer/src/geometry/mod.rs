//! The geometry phase: from a piece of a draw to shaded vertices and the primitives that they form.
//!
//! `assemble` finds each primitive's indices, and `vertex_list` lists the vertices that those name.
//! `vertex`, `patches` and `geometry_shader` then run in turn, as far as the `plan` has shaders for
//! them. Each writes a record for each of its vertices, in a `layout` that suits the next reader. `mesh` can
//! take the place of them all.

mod assemble;
mod capture;
mod geometry_shader;
mod layout;
mod mesh;
mod patches;
mod plan;
mod records;
mod restarts;
mod screen;
mod stage;
mod tessellator;
mod vertex;
mod vertex_list;

use std::ops::Range;
use std::sync::Arc;

use ash::vk::QueryPipelineStatisticFlags as Statistic;
use scoria_jit::Frame;
use scoria_kernel::Context;

pub(crate) use assemble::Assembly;
pub use capture::CaptureBuffer;
pub(crate) use layout::Layout;
pub use mesh::MAX_MESH_WORKGROUPS;
pub(crate) use mesh::{Launches, Tasks, workgroups_in};
pub(crate) use plan::GeometryPlan;
pub(crate) use records::Records;
pub(crate) use screen::{SCREEN_WORDS, ScreenVertex};
pub use tessellator::MAX_TESSELLATION_LEVEL;

use crate::state::{Counters, DrawArguments};
use capture::Captured;
use vertex_list::VertexList;

/// What a draw's primitives are made from.
#[derive(Clone)]
pub(crate) enum Source {
    Vertices(Assembly),
    Meshes(Arc<Launches>),
}

impl Source {
    /// Of each instance: its primitives, or its mesh workgroups.
    pub fn units(&self) -> u32 {
        match self {
            Source::Vertices(assembly) => assembly.primitives,
            Source::Meshes(launches) => launches.workgroups(),
        }
    }

    pub fn heap_bytes(&self) -> usize {
        match self {
            Source::Vertices(assembly) => assembly.heap_bytes(),
            Source::Meshes(launches) => launches.heap_bytes(),
        }
    }
}

/// What the stages leave of one batch, whichever of them came last.
#[derive(Default)]
pub(crate) struct ShadedBatch {
    pub vertices: Records,
    captures: Vec<Captured>,
}

impl ShadedBatch {
    pub fn clear(&mut self) {
        self.vertices.clear();
        self.captures.clear();
    }
}

/// Primitives between two stages.
#[derive(Default)]
pub(crate) struct Primitives {
    /// The byte offset of each vertex's record, primitive after primitive.
    pub corners: Vec<u32>,
    /// The ID of each primitive.
    pub ids: Vec<u32>,
}

impl Primitives {
    fn clear(&mut self) {
        self.corners.clear();
        self.ids.clear();
    }
}

/// What a stage leaves for the next.
#[derive(Default)]
struct Handover {
    primitives: Primitives,
    records: Records,
}

/// Where a stage writes.
struct StageOutput<'a> {
    primitives: &'a mut Primitives,
    records: &'a mut Records,
}

impl Handover {
    /// Empties the records. The last stage does not use them, but adds to the batch's, which are `shaded`.
    fn begin_output<'a>(
        &'a mut self,
        is_last_stage: bool,
        shaded: &'a mut Records,
    ) -> StageOutput<'a> {
        self.records.clear();
        StageOutput {
            primitives: &mut self.primitives,
            records: if is_last_stage {
                shaded
            } else {
                &mut self.records
            },
        }
    }
}

/// A worker's buffers for the geometry phase.
#[derive(Default)]
pub(crate) struct Scratch {
    vertex_list: VertexList,
    after_vertex: Handover,
    tessellation: patches::Scratch,
    after_tessellation: Handover,
    geometry: geometry_shader::Scratch,
    pub mesh: mesh::Scratch,
}

/// One piece of a draw on its way through the stages.
pub(crate) struct Job<'a> {
    pub context: &'a Context,
    pub plan: &'a GeometryPlan,
    /// The draw's index in its pass.
    pub draw: usize,
    /// Routines follow its pointers, so they must be live and must be those that `plan` was made for.
    pub arguments: &'a DrawArguments,
    pub source: &'a Source,
    /// Some of the source's units.
    pub primitives: Range<u32>,
    pub instances: Range<u32>,
    /// At least one.
    pub frames: &'a mut Vec<Frame>,
    /// `None` unless a query is active.
    pub counters: Option<&'a Counters>,
}

impl Job<'_> {
    fn count(&self, statistic: Statistic, amount: usize) {
        if let Some(counters) = self.counters {
            counters.add_statistic(statistic, amount as u64);
        }
    }
}

/// Adds the piece's vertices to the batch, and returns the primitives of the rasterized stream.
///
/// # Safety
/// The job's arguments were prepared for its plan, and all that they point to is still there.
pub(crate) unsafe fn run<'a>(
    job: &mut Job,
    scratch: &'a mut Scratch,
    batch: &mut ShadedBatch,
) -> Option<&'a mut Primitives> {
    // SAFETY: passed on from the caller.
    let streams = unsafe { run_stages(job, scratch, &mut batch.vertices) };
    for (stream, primitives) in streams.iter().enumerate() {
        if let Some(counters) = job.counters {
            counters.primitives_generated[stream].add(primitives.ids.len() as u64);
        }
        if job.plan.captures {
            batch.captures.push(Captured {
                draw: job.draw,
                stream,
                corners: primitives.corners.clone(),
            });
        }
    }
    let rasterized = streams.get_mut(job.plan.rasterized_stream as usize)?;
    job.count(Statistic::CLIPPING_INVOCATIONS, rasterized.ids.len());
    job.count(Statistic::CLIPPING_PRIMITIVES, rasterized.ids.len());
    Some(rasterized)
}

/// The last stage writes to `shaded`. Returns the primitives of each stream.
///
/// # Safety
/// As for `run`.
unsafe fn run_stages<'a>(
    job: &mut Job,
    scratch: &'a mut Scratch,
    shaded: &mut Records,
) -> &'a mut [Primitives] {
    let plan = job.plan;
    let mut latest = &mut scratch.after_vertex;
    match (job.source, &plan.mesh) {
        (Source::Vertices(assembly), None) => {
            scratch
                .vertex_list
                .fill(job, assembly, &mut latest.primitives);
        }
        (Source::Meshes(launches), Some(meshes)) => {
            let output = latest.begin_output(true, shaded);
            // SAFETY: passed on from the caller.
            unsafe { mesh::run(job, meshes, launches, &mut scratch.mesh, output) };
            return std::slice::from_mut(&mut latest.primitives);
        }
        _ => return &mut [],
    }

    let is_last_stage = plan.tessellation.is_none() && plan.geometry.is_none();
    let output = latest.begin_output(is_last_stage, shaded);
    // SAFETY: the list has just been filled for this job, whose arguments are those of its plan.
    unsafe { vertex::run(job, &scratch.vertex_list, output) };

    if let Some(tessellation) = &plan.tessellation {
        let is_last_stage = plan.geometry.is_none();
        let output = scratch
            .after_tessellation
            .begin_output(is_last_stage, shaded);
        // SAFETY: the input is what the vertex stage of the same plan has just made.
        unsafe { patches::run(job, tessellation, &mut scratch.tessellation, latest, output) };
        latest = &mut scratch.after_tessellation;
    }

    let Some(geometry) = &plan.geometry else {
        return std::slice::from_mut(&mut latest.primitives);
    };
    // SAFETY: the input is what the previous stage of the same plan has just made.
    unsafe { geometry_shader::run(job, geometry, &mut scratch.geometry, latest, shaded) };
    &mut scratch.geometry.streams
}
