//! The two tessellation shader stages, and the tessellator's place between them.

mod control;
mod evaluation;
mod patch;

use ash::vk::QueryPipelineStatisticFlags as Statistic;

use super::plan::TessellationPlan;
use super::records::Records;
use super::tessellator::{Levels, Tessellator};
use super::{Handover, Job, Primitives, StageOutput};
use evaluation::Point;

#[derive(Default)]
pub(super) struct Scratch {
    /// What the control stage writes: a record for each patch, which starts with its `Levels`.
    patches: Records,
    tessellator: Tessellator,
    points: Vec<Point>,
}

impl Scratch {
    /// Lists the points to evaluate, and the primitives that they form. Their records will start at `first_record`.
    fn tessellate(
        &mut self,
        plan: &TessellationPlan,
        patch_ids: &[u32],
        first_record: usize,
        out: &mut Primitives,
    ) {
        let patch_bytes = plan.control.stride();
        let stride = plan.evaluation.stride();
        out.clear();
        self.points.clear();
        for (patch, &id) in patch_ids.iter().enumerate() {
            let levels: Levels = *self.patches.get(patch * patch_bytes);
            let pattern = self.tessellator.pattern(&plan.domain, levels);

            let start = first_record + self.points.len() * stride;
            let record_of = |&point: &u16| (start + usize::from(point) * stride) as u32;
            out.corners.extend(pattern.corners.iter().map(record_of));
            let primitives = out.corners.len() / plan.domain.corners();
            out.ids.resize(primitives, id);

            let patch = patch as u32;
            let in_patch = |&coordinates| Point { coordinates, patch };
            self.points.extend(pattern.points.iter().map(in_patch));
        }
    }
}

/// # Safety
/// `plan` must be the job's, with valid arguments, and `input` must be what its vertex stage made.
pub(super) unsafe fn run(
    job: &mut Job,
    plan: &TessellationPlan,
    scratch: &mut Scratch,
    input: &Handover,
    output: StageOutput,
) {
    let patch_ids = &input.primitives.ids;
    // SAFETY: passed on from the caller.
    unsafe { control::run(job, &plan.control, input, &mut scratch.patches) };

    scratch.tessellate(plan, patch_ids, output.records.len(), output.primitives);
    let points = scratch.points.len();

    let work = evaluation::Work {
        points: &mut scratch.points,
        patches: &scratch.patches,
        patch_ids,
    };
    // SAFETY: each point names one of the patches that the control stage has just written.
    unsafe { evaluation::run(job, &plan.evaluation, work, output.records) };

    job.count(
        Statistic::TESSELLATION_CONTROL_SHADER_PATCHES,
        patch_ids.len(),
    );
    job.count(
        Statistic::TESSELLATION_EVALUATION_SHADER_INVOCATIONS,
        points,
    );
}
