//! The tessellation control stage. Each lane is one output vertex of one patch.

use scoria_jit::{Access, Frame, LANES, U32, argument, barrier, if_then, load, math};
use scoria_kernel::{Context, run_together};
use scoria_shader::{BuiltIn, Input, Slot, Stage};

use super::patch::{Arguments, Patch};
use crate::geometry::records::Records;
use crate::geometry::stage::{StagePlan, WORD_BYTES, gather_element};
use crate::geometry::{Handover, Job};
use crate::state::MAX_PATCH_VERTICES;

const MAX_SUBGROUPS: usize = (MAX_PATCH_VERTICES as usize).div_ceil(LANES);

/// What runs together: small patches share a subgroup, and a large one spans several.
struct Group {
    patches: u32,
    subgroups: u32,
}

impl Group {
    fn of(plan: &StagePlan) -> Group {
        let vertices = plan.key.outputs.patch_vertices();
        Group {
            patches: (LANES as u32 / vertices).max(1),
            subgroups: vertices.div_ceil(LANES as u32),
        }
    }
}

struct ControlStage<'a> {
    plan: &'a StagePlan,
    patch: Patch<'a>,
    invocation: U32,
    /// The patch spans several subgroups, so a barrier must wait for the others.
    suspends: bool,
}

impl ControlStage<'_> {
    fn vertex_input(&self, vertex: U32, slot: Slot) -> U32 {
        let key = &self.plan.key;
        let first_corner = self.patch.index * key.input_vertices;
        let corner = first_corner + vertex.min(key.input_vertices - 1);
        let corners = load!(pointer argument(), Arguments, list);
        let record = gather_element(corners, corner);
        let records = load!(pointer argument(), Arguments, records);
        key.inputs.read(records, record, slot)
    }
}

impl Stage for ControlStage<'_> {
    fn input(&mut self, input: Input) -> U32 {
        if let Some(vertex) = input.vertex {
            return self.vertex_input(vertex, input.slot);
        }
        match input.slot {
            Slot::BuiltIn(BuiltIn::InvocationId, _) => self.invocation,
            slot => self.patch.built_in(slot, self.plan.key.input_vertices),
        }
    }

    fn load_shared_output(&mut self, slot: Slot, vertex: Option<U32>) -> U32 {
        let value = self.patch.read(slot, vertex, Access::Ordered);
        value.unwrap_or(U32::from(0))
    }

    fn store_shared_output(&mut self, slot: Slot, vertex: Option<U32>, value: U32) {
        if let Some(offset) = self.patch.offset(slot, vertex) {
            let patches = load!(pointer argument(), Arguments, patches);
            patches.write(offset, None, WORD_BYTES, &[value]);
        }
    }

    fn barrier(&mut self) {
        if self.suspends {
            barrier();
        }
    }
}

/// Each lane's number among all those of its group.
fn lane_in_group(group: &Group) -> U32 {
    let lane = U32::lane_index();
    let first_lane = if group.subgroups > 1 {
        load!(word argument(), Arguments, subgroup) * LANES as u32
    } else {
        U32::from(0)
    };
    lane + first_lane
}

fn generate(plan: &StagePlan, context: &Context) {
    let draw = load!(pointer argument(), Arguments, draw);
    let count = load!(word argument(), Arguments, count);
    let layout = &plan.key.outputs;
    let group = Group::of(plan);
    let lane = lane_in_group(&group);
    let vertices = U32::from(layout.patch_vertices());
    let (patch_in_group, invocation) = math::divide_unsigned(lane, vertices);
    let index = load!(word argument(), Arguments, first_patch) + patch_in_group;
    let patch = Patch {
        draw,
        index: index.min(count - 1),
        layout,
    };
    let mut stage = ControlStage {
        plan,
        patch,
        invocation,
        suspends: group.subgroups > 1,
    };
    let has_work = patch_in_group.lt(group.patches) & index.lt(count);
    if_then(has_work, || {
        plan.emit_shader(&mut stage, context, draw);
    });
}

/// Fills `patches` with a record for each input patch.
///
/// # Safety
/// `plan` must be the job's, with valid arguments, and `input` must be what its vertex stage made.
pub(super) unsafe fn run(job: &mut Job, plan: &StagePlan, input: &Handover, patches: &mut Records) {
    let count = input.primitives.ids.len();
    patches.clear();
    // Outputs that a shader leaves unwritten must not depend on what ran before.
    patches.push_zeros(count * plan.stride());
    let common = Arguments {
        draw: job.arguments,
        ids: input.primitives.ids.as_ptr(),
        patches: patches.as_mut_ptr(),
        list: input.primitives.corners.as_ptr(),
        records: input.records.as_ptr().cast_mut(),
        count: count as u32,
        first_patch: 0,
        subgroup: 0,
    };
    let group = Group::of(plan);
    let subgroups = group.subgroups as usize;
    if job.frames.len() < subgroups {
        job.frames.resize_with(subgroups, Frame::default);
    }
    for first_patch in (0..common.count).step_by(group.patches as usize) {
        let arguments: [Arguments; MAX_SUBGROUPS] = std::array::from_fn(|subgroup| Arguments {
            first_patch,
            subgroup: subgroup as u32,
            ..common
        });
        let name = "tessellation control shader";
        plan.run(
            job.context,
            name,
            generate,
            &mut job.frames[..subgroups],
            |routine, frames| {
                // SAFETY: the routine clamps patches and vertices to those that exist.
                unsafe { run_together(routine, frames, &arguments[..subgroups]) };
            },
        );
    }
}
