//! The routine of a compute shader: its loop over workgroups.

use scoria_jit::{Bool, Ptr, U32, argument, barrier, for_range, if_then, load, math};
use scoria_shader::{Input, Stage};

use crate::context::Context;
use crate::look_up::ShaderArguments;
use crate::program::Program;
use crate::resources::BoundResources;
use crate::texture_keys::TextureKeys;
use crate::workgroup::{Subgroup, Workgroup};

#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Key {
    pub textures: TextureKeys,
    /// A run of workgroups goes on from the end of one row into the next.
    pub joins_rows: bool,
}

#[derive(Clone, Copy)]
#[repr(C)]
pub(super) struct Arguments {
    pub shader: ShaderArguments,
    pub workgroup_memory: *mut u8,
    pub base: [u32; 3],
    pub group_counts: [u32; 3],
    /// That of the first workgroup of a run along x, counted from the base.
    pub position: [u32; 3],
    /// Without barriers, the routine runs this many workgroups. With them, it runs one subgroup.
    pub run_length: u32,
    pub subgroup: u32,
    pub runs_alone: u32,
}

struct ComputeStage(Subgroup);

impl Stage for ComputeStage {
    fn input(&mut self, input: Input) -> U32 {
        self.0.built_in(input.slot).unwrap_or(U32::from(0))
    }

    fn workgroup_memory(&mut self) -> Ptr {
        load!(pointer argument(), Arguments, workgroup_memory)
    }

    fn barrier(&mut self) {
        if self.0.workgroup.suspends {
            barrier();
        }
    }

    fn runs_alone(&mut self) -> Bool {
        load!(word argument(), Arguments, runs_alone).ne(0)
    }
}

/// The ID of the workgroup that comes `step` after the first of the run.
fn group_id(key: &Key, step: U32) -> [U32; 3] {
    let mut position = [0, 1, 2].map(|axis| load!(word argument(), Arguments, position, axis));
    position[0] = position[0] + step;
    if key.joins_rows {
        for axis in 0..2 {
            let count = load!(word argument(), Arguments, group_counts, axis);
            let (carry, remainder) = math::divide_unsigned(position[axis], count);
            position[axis] = remainder;
            position[axis + 1] = position[axis + 1] + carry;
        }
    }
    [0, 1, 2].map(|axis| load!(word argument(), Arguments, base, axis) + position[axis])
}

pub(super) fn generate(context: &Context, program: &Program, key: &Key) {
    let workgroup = Workgroup::of(program);
    let run_subgroup = |step: U32, subgroup: U32, exists: Bool| {
        let counts = [0, 1, 2].map(|axis| load!(word argument(), Arguments, group_counts, axis));
        let mut stage = ComputeStage(workgroup.subgroup(subgroup, group_id(key, step), counts));
        if_then(exists & stage.0.has_invocation(), || {
            let mut resources = BoundResources {
                context,
                program,
                keys: &key.textures,
                arguments: argument(),
            };
            program.shader.emit(&mut stage, &mut resources);
        });
    };
    let zero = U32::from(0);
    let always = Bool::from(true);
    if workgroup.suspends {
        run_subgroup(zero, load!(word argument(), Arguments, subgroup), always);
        return;
    }
    let run_length = load!(word argument(), Arguments, run_length);
    // Taking one lane of a counter tells the builder that all agree, which simplifies addresses.
    if workgroup.per_vector > 1 {
        let place_in_vector = U32::per_lane(|lane| lane / workgroup.invocations);
        for_range(zero, run_length, workgroup.per_vector, |first| {
            let first = first.extract(0);
            let exists = place_in_vector.lt((run_length - first).min(workgroup.per_vector));
            run_subgroup(first + place_in_vector, zero, exists);
        });
        return;
    }
    for_range(zero, run_length * workgroup.subgroups, 1, |index| {
        let subgroups = U32::from(workgroup.subgroups);
        let (step, subgroup) = math::divide_unsigned(index.extract(0), subgroups);
        run_subgroup(step, subgroup, always);
    });
}
