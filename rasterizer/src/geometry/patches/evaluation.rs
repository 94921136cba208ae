//! The tessellation evaluation stage. Each lane is one point of one patch.

use scoria_jit::{Access, LANES, Ptr, U32, argument, for_range, if_then, load};
use scoria_kernel::Context;
use scoria_shader::{BuiltIn, Input, Slot, Stage};

use super::patch::{Arguments, Patch};
use crate::geometry::Job;
use crate::geometry::records::Records;
use crate::geometry::stage::{StagePlan, WORD_BYTES};

/// A vertex to evaluate.
#[derive(Clone, Copy, Default)]
#[repr(C)]
pub(super) struct Point {
    pub coordinates: [f32; 3],
    pub patch: u32,
}

const POINT_BYTES: u32 = size_of::<Point>() as u32;
const POINT_WORDS: usize = (POINT_BYTES / WORD_BYTES) as usize;

struct EvaluationStage<'a> {
    patch: Patch<'a>,
    coordinates: [U32; 3],
}

impl EvaluationStage<'_> {
    /// For a vector of the listed points, from `first` on.
    fn load(plan: &StagePlan, draw: Ptr, first: U32) -> EvaluationStage<'_> {
        let points = load!(pointer argument(), Arguments, list).offset(first * POINT_BYTES);
        let offsets = U32::lane_index() * POINT_BYTES;
        let words = points.gather(offsets, 0, POINT_WORDS, Access::Invariant);
        EvaluationStage {
            coordinates: [words[0], words[1], words[2]],
            patch: Patch {
                draw,
                index: words[3],
                layout: &plan.key.inputs,
            },
        }
    }
}

impl Stage for EvaluationStage<'_> {
    fn input(&mut self, input: Input) -> U32 {
        if let Slot::BuiltIn(BuiltIn::TessCoord, axis) = input.slot {
            return self.coordinates[axis as usize % 3];
        }
        let patch = &self.patch;
        match patch.read(input.slot, input.vertex, Access::Invariant) {
            Some(value) => value,
            None => patch.built_in(input.slot, patch.layout.patch_vertices()),
        }
    }
}

fn generate(plan: &StagePlan, context: &Context) {
    let draw = load!(pointer argument(), Arguments, draw);
    let count = load!(word argument(), Arguments, count);
    for_range(U32::from(0), count, LANES as u32, |first| {
        let mut stage = EvaluationStage::load(plan, draw, first);
        let is_real = (U32::lane_index() + first).lt(count);
        if_then(is_real, || {
            let outputs = plan.emit_shader(&mut stage, context, draw);
            let records = load!(pointer argument(), Arguments, records);
            plan.write_records(records, first, &outputs, draw);
        });
    });
}

/// The points to evaluate, and the patches that they lie in.
pub(super) struct Work<'a> {
    /// The stage pads them to whole vectors.
    pub points: &'a mut Vec<Point>,
    pub patches: &'a Records,
    pub patch_ids: &'a [u32],
}

/// Adds a record for each point.
///
/// # Safety
/// `plan` must be the job's, with valid arguments. Each point must name a patch that has an ID, and
/// a record from the job's control stage.
pub(super) unsafe fn run(job: &mut Job, plan: &StagePlan, work: Work, records: &mut Records) {
    let count = work.points.len();
    let padded = count.next_multiple_of(LANES);
    work.points.resize(padded, Point::default());
    let room = records.reserve(padded * plan.stride());
    let arguments = Arguments {
        draw: job.arguments,
        ids: work.patch_ids.as_ptr(),
        patches: work.patches.as_ptr().cast_mut(),
        list: work.points.as_ptr().cast(),
        records: room,
        count: count as u32,
        first_patch: 0,
        subgroup: 0,
    };
    let name = "tessellation evaluation shader";
    plan.run(
        job.context,
        name,
        generate,
        &mut job.frames[..1],
        |routine, frames| {
            // SAFETY: the points and the records have room for whole vectors, and each point names a
            // real patch.
            unsafe { routine.run((&raw const arguments).cast(), &mut frames[0]) };
        },
    );
    records.advance(count * plan.stride());
}
