//! The geometry phase: from a piece of a draw to shaded vertices and the primitives that they form.

mod assemble;
mod capture;
mod geometry_shader;
mod layout;
mod patches;
mod plan;
mod records;
mod tessellator;
mod vertex;

use std::ops::Range;

use ash::vk::QueryPipelineStatisticFlags as Statistic;
use scoria_jit::Frame;
use scoria_kernel::Context;

pub(crate) use assemble::Assembly;
pub use capture::CaptureBuffer;
pub(crate) use layout::{Layout, SCREEN_WORDS};
pub(crate) use plan::GeometryPlan;
pub(crate) use records::Records;
pub use tessellator::MAX_TESSELLATION_LEVEL;

use crate::state::{Counters, DrawArguments, MAX_STREAMS};
use capture::Captured;
use plan::StagePlan;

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

/// A worker's buffers for the geometry phase.
#[derive(Default)]
pub(crate) struct Scratch {
    assembler: assemble::Assembler,
    /// What the vertex, evaluation and geometry stages have made.
    primitives: [Primitives; 2],
    streams: [Primitives; MAX_STREAMS],
    records: [Records; 2],
    patches: patches::Scratch,
    emitted: Records,
}

/// One piece of a draw on its way through the stages.
pub(crate) struct Job<'a> {
    pub context: &'a Context,
    pub plan: &'a GeometryPlan,
    /// The draw's index in its pass.
    pub draw: usize,
    pub arguments: &'a DrawArguments,
    pub assembly: &'a Assembly,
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
pub(crate) fn run<'a>(
    job: &mut Job,
    scratch: &'a mut Scratch,
    batch: &mut ShadedBatch,
) -> Option<&'a mut Primitives> {
    let streams = run_stages(job, scratch, &mut batch.vertices);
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
fn run_stages<'a>(
    job: &mut Job,
    scratch: &'a mut Scratch,
    shaded: &mut Records,
) -> &'a mut [Primitives] {
    let plan = job.plan;
    let [assembled, tessellated] = &mut scratch.primitives;
    let [vertices, evaluated] = &mut scratch.records;
    vertices.clear();
    evaluated.clear();
    scratch.assembler.assemble(
        job,
        job.primitives.clone(),
        job.instances.clone(),
        assembled,
    );
    let is_only_stage = plan.tessellation.is_none() && plan.geometry.is_none();
    let output = if is_only_stage {
        &mut *shaded
    } else {
        &mut *vertices
    };
    vertex::run(job, &mut scratch.assembler, assembled, output);
    let mut primitives = assembled;
    let mut records = vertices;
    if let Some((control, evaluation, domain)) = &plan.tessellation {
        let output = if plan.geometry.is_none() {
            &mut *shaded
        } else {
            &mut *evaluated
        };
        patches::run(
            job,
            (control, evaluation, domain),
            &mut scratch.patches,
            (primitives, records),
            (tessellated, output),
        );
        primitives = tessellated;
        records = evaluated;
    }
    let Some(stage) = &plan.geometry else {
        return std::slice::from_mut(primitives);
    };
    geometry_shader::run(
        job,
        stage,
        &mut scratch.emitted,
        (primitives, records),
        (&mut scratch.streams, shaded),
    );
    &mut scratch.streams
}
