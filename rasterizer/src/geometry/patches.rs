//! The two tessellation shader stages, and the tessellator's place between them.

use ash::vk::QueryPipelineStatisticFlags as Statistic;
use scoria_jit::{Access, LANES, Ptr, U32, argument, barrier, for_range, if_then, load, math};
use scoria_kernel::{Context, run_together};
use scoria_shader::{BuiltIn, Input, Slot, Stage};

use super::tessellator::{Domain, Tessellator};
use super::vertex::draw_built_in;
use super::{Job, Layout, Primitives, Records, StagePlan};
use crate::state::DrawArguments;

#[derive(Default)]
pub(super) struct Scratch {
    patches: Records,
    tessellator: Tessellator,
    /// For each vertex to evaluate: its three coordinates as floats, and its patch.
    points: Vec<[u32; 4]>,
}

#[derive(Clone, Copy)]
#[repr(C)]
struct Arguments {
    draw: *const DrawArguments,
    ids: *const u32,
    patches: *mut u8,
    /// The corners of the input patches for the control stage, and the points for the evaluation stage.
    list: *const u32,
    /// The control stage's input, or the evaluation stage's output.
    records: *mut u8,
    /// Of patches for the control stage, and of points for the evaluation stage.
    count: u32,
    first_patch: u32,
    subgroup: u32,
}

/// What both stages know about each lane's patch.
struct Patch<'a> {
    draw: Ptr,
    index: U32,
    layout: &'a Layout,
}

impl Patch<'_> {
    fn offset(&self, slot: Slot, vertex: Option<U32>) -> Option<U32> {
        Some(self.index * self.layout.stride() as u32 + self.layout.patch_offset(slot, vertex)?)
    }

    fn read(&self, slot: Slot, vertex: Option<U32>, access: Access) -> Option<U32> {
        Some(
            load!(pointer argument(), Arguments, patches).gather(
                self.offset(slot, vertex)?,
                0,
                1,
                access,
            )[0],
        )
    }

    fn built_in(&self, slot: Slot, input_vertices: u32) -> U32 {
        match slot {
            Slot::BuiltIn(BuiltIn::PrimitiveId, _) => load!(pointer argument(), Arguments, ids)
                .gather(self.index * 4, 0, 1, Access::Invariant)[0],
            Slot::BuiltIn(BuiltIn::PatchVertices, _) => U32::from(input_vertices),
            Slot::BuiltIn(built_in, _) => draw_built_in(self.draw, built_in),
            _ => U32::from(0),
        }
    }
}

struct ControlStage<'a> {
    plan: &'a StagePlan,
    patch: Patch<'a>,
    invocation: U32,
    suspends: bool,
}

impl Stage for ControlStage<'_> {
    fn input(&mut self, input: Input) -> U32 {
        let key = &self.plan.key;
        match (input.slot, input.vertex) {
            (slot, Some(vertex)) => {
                let corner =
                    self.patch.index * key.input_vertices + vertex.min(key.input_vertices - 1);
                let record = load!(pointer argument(), Arguments, list).gather(
                    corner * 4,
                    0,
                    1,
                    Access::Invariant,
                )[0];
                key.inputs
                    .read(load!(pointer argument(), Arguments, records), record, slot)
            }
            (Slot::BuiltIn(BuiltIn::InvocationId, _), _) => self.invocation,
            (slot, _) => self.patch.built_in(slot, key.input_vertices),
        }
    }

    fn load_shared_output(&mut self, slot: Slot, vertex: Option<U32>) -> U32 {
        self.patch
            .read(slot, vertex, Access::Ordered)
            .unwrap_or(U32::from(0))
    }

    fn store_shared_output(&mut self, slot: Slot, vertex: Option<U32>, value: U32) {
        if let Some(offset) = self.patch.offset(slot, vertex) {
            load!(pointer argument(), Arguments, patches).write(offset, None, 4, &[value]);
        }
    }

    fn barrier(&mut self) {
        if self.suspends {
            barrier();
        }
    }
}

/// How many patches of this many vertices run together, and in how many subgroups.
fn grouping(vertices: u32) -> (u32, u32) {
    (
        (LANES as u32 / vertices).max(1),
        vertices.div_ceil(LANES as u32),
    )
}

fn generate_control(plan: &StagePlan, context: &Context) {
    let draw = load!(pointer argument(), Arguments, draw);
    let count = load!(word argument(), Arguments, count);
    let vertices = plan.key.outputs.patch_vertices();
    let (together, subgroups) = grouping(vertices);
    let lane = U32::lane_index()
        + if subgroups > 1 {
            load!(word argument(), Arguments, subgroup) * LANES as u32
        } else {
            U32::from(0)
        };
    let (step, invocation) = math::divide_unsigned(lane, U32::from(vertices));
    let index = load!(word argument(), Arguments, first_patch) + step;
    let patch = Patch {
        draw,
        index: index.min(count - 1),
        layout: &plan.key.outputs,
    };
    if_then(step.lt(together) & index.lt(count), || {
        plan.program.shader.emit(
            &mut ControlStage {
                plan,
                patch,
                invocation,
                suspends: subgroups > 1,
            },
            &mut plan.resources(context, draw),
        );
    });
}

struct EvaluationStage<'a> {
    patch: Patch<'a>,
    point: Vec<U32>,
}

impl Stage for EvaluationStage<'_> {
    fn input(&mut self, input: Input) -> U32 {
        match input.slot {
            Slot::BuiltIn(BuiltIn::TessCoord, axis) => self.point[axis as usize % 3],
            slot => self
                .patch
                .read(slot, input.vertex, Access::Invariant)
                .unwrap_or_else(|| {
                    self.patch
                        .built_in(slot, self.patch.layout.patch_vertices())
                }),
        }
    }
}

fn generate_evaluation(plan: &StagePlan, context: &Context) {
    let draw = load!(pointer argument(), Arguments, draw);
    let count = load!(word argument(), Arguments, count);
    let stride = plan.key.outputs.stride() as u32;
    for_range(U32::from(0), count, LANES as u32, |first| {
        let point = load!(pointer argument(), Arguments, list)
            .offset(first * 16)
            .gather(U32::lane_index() * 16, 0, 4, Access::Invariant);
        let mut stage = EvaluationStage {
            patch: Patch {
                draw,
                index: point[3],
                layout: &plan.key.inputs,
            },
            point,
        };
        if_then((U32::lane_index() + first).lt(count), || {
            let outputs = plan
                .program
                .shader
                .emit(&mut stage, &mut plan.resources(context, draw));
            let records = load!(pointer argument(), Arguments, records).offset(first * stride);
            plan.key.outputs.write(
                records,
                U32::lane_index() * stride,
                &outputs,
                load!(pointer draw, DrawArguments, uniforms),
            );
        });
    });
}

pub(super) fn run(
    job: &mut Job,
    stages: (&StagePlan, &StagePlan, &Domain),
    scratch: &mut Scratch,
    input: (&Primitives, &Records),
    output: (&mut Primitives, &mut Records),
) {
    let (control, evaluation, domain) = stages;
    let (patches, inputs) = input;
    let (primitives, records) = output;
    let patch_bytes = control.key.outputs.stride();
    let stride = evaluation.key.outputs.stride();
    let (together, subgroups) = grouping(domain.patch_vertices);
    scratch.patches.clear();
    // Outputs that a shader leaves unwritten must not depend on what ran before.
    scratch.patches.push_zeros(patches.ids.len() * patch_bytes);
    scratch.patches.clear();
    let arguments = Arguments {
        draw: job.arguments,
        ids: patches.ids.as_ptr(),
        patches: scratch.patches.reserve(0),
        list: patches.corners.as_ptr(),
        records: inputs.as_ptr().cast_mut(),
        count: patches.ids.len() as u32,
        first_patch: 0,
        subgroup: 0,
    };
    let routine = control.routine(job.context, "tessellation control shader", generate_control);
    for first_patch in (0..arguments.count).step_by(together as usize) {
        let arguments = [0, 1].map(|subgroup| Arguments {
            first_patch,
            subgroup,
            ..arguments
        });
        // SAFETY: the routine clamps patches and vertices to those that exist.
        unsafe { run_together(routine, job.frames, &arguments[..subgroups as usize]) };
    }

    primitives.clear();
    scratch.points.clear();
    for (index, &id) in patches.ids.iter().enumerate() {
        let pattern = scratch
            .tessellator
            .pattern(domain, *scratch.patches.get(index * patch_bytes));
        let start = records.len() + scratch.points.len() * stride;
        primitives.corners.extend(
            pattern
                .corners
                .iter()
                .map(|&corner| (start + usize::from(corner) * stride) as u32),
        );
        primitives
            .ids
            .resize(primitives.corners.len() / domain.corners(), id);
        scratch.points.extend(
            pattern
                .points
                .iter()
                .map(|&[u, v, w]| [u.to_bits(), v.to_bits(), w.to_bits(), index as u32]),
        );
    }
    let count = scratch.points.len();
    scratch.points.resize(count.next_multiple_of(LANES), [0; 4]);
    let arguments = Arguments {
        list: scratch.points.as_ptr().cast(),
        records: records.reserve(scratch.points.len() * stride),
        count: count as u32,
        ..arguments
    };
    let routine = evaluation.routine(
        job.context,
        "tessellation evaluation shader",
        generate_evaluation,
    );
    // SAFETY: the points and the records have room for whole vectors, and each point names a real patch.
    unsafe { routine.run((&raw const arguments).cast(), &mut job.frames[0]) };
    records.advance(count * stride);
    job.count(
        Statistic::TESSELLATION_CONTROL_SHADER_PATCHES,
        patches.ids.len(),
    );
    job.count(Statistic::TESSELLATION_EVALUATION_SHADER_INVOCATIONS, count);
}
