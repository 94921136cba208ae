//! Task and mesh shaders, which take the place of all the other stages.
//!
//! Tasks run when their draw is queued, so that the mesh workgroups which they launch can be shared out like any other
//! draw's primitives. A mesh workgroup writes `columns`, from which one routine makes the vertices' records.

mod columns;
mod launches;
mod primitives;
mod workgroups;

use std::sync::Arc;
use std::sync::OnceLock;

use ash::vk::QueryPipelineStatisticFlags as Statistic;
use scoria_jit::{Access, LANES, Routine, U32, argument, for_range, load};
use scoria_shader::Outputs;

pub use launches::MAX_MESH_WORKGROUPS;
pub(crate) use launches::{Launches, Tasks, workgroups_in};
pub(crate) use workgroups::Scratch;

use super::stage::{StagePlan, WORD_BYTES};
use super::{Job, Layout, StageOutput};
use crate::state::DrawArguments;
use columns::Columns;
use primitives::{Assembler, Mesh};
use workgroups::Runner;

pub(crate) struct MeshPlan {
    pub task: Option<StagePlan>,
    columns: Columns,
    assembler: Assembler,
    /// It makes the vertices' records.
    routine: Arc<OnceLock<Routine>>,
}

impl MeshPlan {
    pub(super) fn new(
        task: Option<StagePlan>,
        mesh: &StagePlan,
        corners: usize,
        provoking_last: bool,
    ) -> MeshPlan {
        let layout = &mesh.key.outputs;
        let columns = Columns::of(mesh.shader());
        MeshPlan {
            task,
            assembler: Assembler::new(mesh.shader(), &columns, layout, corners, provoking_last),
            columns,
            routine: mesh.program().variant::<Layout, _>(layout),
        }
    }
}

#[repr(C)]
struct Arguments {
    draw: *const DrawArguments,
    columns: *const u32,
    records: *mut u8,
    count: u32,
}

fn generate_records(stage: &StagePlan, columns: &Columns) {
    let info = stage.shader().info();
    let count = load!(word argument(), Arguments, count);
    for_range(U32::from(0), count, LANES as u32, |first| {
        let rows = load!(pointer argument(), Arguments, columns).offset(first * WORD_BYTES);
        let mut outputs = Outputs::default();
        for &slot in info.outputs.difference(&info.per_primitive) {
            if let Some(words) = columns.find(slot) {
                let at = words.start * size_of::<u32>();
                outputs.push(slot, rows.load_vector(at, Access::Invariant));
            }
        }
        let records = load!(pointer argument(), Arguments, records);
        let draw = load!(pointer argument(), Arguments, draw);
        stage.write_records(records, first, &outputs, draw);
    });
}

/// Runs the mesh workgroups that the job's primitives number.
///
/// # Safety
/// `plan` must be the job's, with valid arguments.
pub(super) unsafe fn run(
    job: &mut Job,
    plan: &MeshPlan,
    launches: &Launches,
    scratch: &mut Scratch,
    output: StageOutput,
) {
    let stage = &job.plan.vertex;
    let modes = stage.shader().modes();
    let stride = stage.stride();
    let subject = stage.program().subject("mesh vertices");
    let generate = || generate_records(stage, &plan.columns);
    let routine = job
        .context
        .compiler
        .routine(&plan.routine, subject, generate);
    let named = (stage, "mesh shader");
    let words = plan.columns.words;
    let mut runner = Runner::new(
        job.context,
        named,
        job.arguments,
        words,
        scratch,
        job.frames,
    );
    output.primitives.clear();
    for (launch, payload) in launches.having(job.primitives.clone()) {
        let own = runner.payload();
        let given = payload.len().min(own.len());
        own[..given].copy_from_slice(&payload[..given]);
        own[given..].fill(0);
        let start = launch.workgroups.start;
        for number in start.max(job.primitives.start)..launch.workgroups.end.min(job.primitives.end)
        {
            // SAFETY: passed on from the caller.
            unsafe { runner.run(number - start, launch.grid) };
            let vertices = runner.outputs()[0].min(modes.output_vertices.unwrap_or(0));
            let primitives = runner.outputs()[1].min(modes.output_primitives.unwrap_or(0));
            if primitives == 0 {
                continue;
            }
            let first_record = output.records.len() as u32;
            let room = (vertices as usize).next_multiple_of(LANES) * stride;
            let arguments = Arguments {
                draw: job.arguments,
                columns: runner.outputs().as_ptr(),
                records: output.records.reserve(room),
                count: vertices,
            };
            // SAFETY: the columns and the records have room for whole vectors of that many vertices.
            unsafe { routine.run((&raw const arguments).cast(), &mut runner.frames[0]) };
            output.records.advance(vertices as usize * stride);
            let mesh = Mesh {
                columns: runner.outputs(),
                primitives: primitives as usize,
                vertices,
                first_record,
            };
            plan.assembler
                .append(mesh, output.records, output.primitives);
        }
    }
    let invocations = job.primitives.len() * runner.invocations();
    job.count(Statistic::MESH_SHADER_INVOCATIONS_EXT, invocations);
    if let Some(counters) = job.counters {
        counters
            .mesh_primitives
            .add(output.primitives.ids.len() as u64);
    }
}
