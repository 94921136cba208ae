//! The routine of a compute shader: its built-in inputs, and its loop over workgroups.

use scoria_jit::{Bool, LANES, Ptr, U32, argument, barrier, for_range, if_then, load, math};
use scoria_shader::{BuiltIn, Input, Slot, Stage};

use crate::context::Context;
use crate::program::Program;
use crate::resources::{BoundResources, ShaderArguments};
use crate::texture_keys::TextureKeys;

const SUBGROUP_SIZE: u32 = LANES as u32;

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

/// The shape of a shader's workgroups.
#[derive(Clone, Copy)]
pub(super) struct Workgroup {
    size: [u32; 3],
    pub invocations: u32,
    subgroups: u32,
    /// How many share the lanes of one vector.
    pub per_vector: u32,
    /// Its subgroups wait for each other, so each has a run of the routine to itself.
    pub suspends: bool,
}

impl Workgroup {
    pub fn of(program: &Program) -> Workgroup {
        let size = program.shader.modes().workgroup_size;
        let info = program.shader.info();
        let invocations: u32 = size.iter().product();
        let subgroups = invocations.div_ceil(SUBGROUP_SIZE);
        // A workgroup that waited for another in its own vector would wait for ever.
        let could_tell =
            info.uses_subgroups || info.workgroup_bytes > 0 || info.may_wait_for_others;
        let per_vector = if could_tell {
            1
        } else {
            (SUBGROUP_SIZE / invocations.max(1)).max(1)
        };
        Workgroup {
            size,
            invocations,
            subgroups,
            per_vector,
            suspends: info.has_barrier && subgroups > 1,
        }
    }

    /// How many runs of the routine are under way at once.
    pub fn frames(self) -> u32 {
        if self.suspends { self.subgroups } else { 1 }
    }
}

struct ComputeStage {
    workgroup: Workgroup,
    group: [U32; 3],
    subgroup: U32,
}

/// Whether runs of this many invocations never straddle the end of a subgroup unevenly.
fn tiles_subgroups(count: u32) -> bool {
    count.is_multiple_of(SUBGROUP_SIZE) || SUBGROUP_SIZE.is_multiple_of(count)
}

impl ComputeStage {
    fn index_in_subgroup(&self) -> U32 {
        if self.workgroup.per_vector == 1 {
            U32::lane_index()
        } else {
            U32::per_lane(|lane| lane % self.workgroup.invocations)
        }
    }

    fn local_index(&self) -> U32 {
        self.subgroup * SUBGROUP_SIZE + self.index_in_subgroup()
    }

    fn local_id(&self, axis: usize) -> U32 {
        let stride: u32 = self.workgroup.size[..axis].iter().product();
        let size = self.workgroup.size[axis];
        let digit = |index: U32| {
            let (steps, _) = math::divide_unsigned(index, U32::from(stride));
            let (_, remainder) = math::divide_unsigned(steps, U32::from(size));
            remainder
        };
        // A uniform part plus constant lanes keeps loads contiguous.
        if tiles_subgroups(stride) && tiles_subgroups(stride * size) {
            return digit(self.subgroup * SUBGROUP_SIZE) + digit(self.index_in_subgroup());
        }
        digit(self.local_index())
    }
}

impl Stage for ComputeStage {
    fn input(&mut self, input: Input) -> U32 {
        let Slot::BuiltIn(built_in, word) = input.slot else {
            return U32::from(0);
        };
        let axis = word as usize % 3;
        let size = self.workgroup.size[axis];
        match built_in {
            BuiltIn::NumWorkgroups => load!(word argument(), Arguments, group_counts, axis),
            BuiltIn::WorkgroupId => self.group[axis],
            BuiltIn::WorkgroupSize => U32::from(size),
            BuiltIn::LocalInvocationId => self.local_id(axis),
            BuiltIn::GlobalInvocationId => self.group[axis] * size + self.local_id(axis),
            BuiltIn::LocalInvocationIndex => self.local_index(),
            BuiltIn::SubgroupId => self.subgroup,
            BuiltIn::NumSubgroups => U32::from(self.workgroup.subgroups),
            _ => U32::from(0),
        }
    }

    fn workgroup_memory(&mut self) -> Ptr {
        load!(pointer argument(), Arguments, workgroup_memory)
    }

    fn barrier(&mut self) {
        if self.workgroup.suspends {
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
        let mut stage = ComputeStage {
            workgroup,
            group: group_id(key, step),
            // The bound lets later passes prove that workgroup memory is indexed in range.
            subgroup: subgroup.min(workgroup.subgroups - 1),
        };
        if_then(
            exists & stage.local_index().lt(workgroup.invocations),
            || {
                let mut resources = BoundResources {
                    context,
                    program,
                    keys: &key.textures,
                    arguments: argument(),
                };
                program.shader.emit(&mut stage, &mut resources);
            },
        );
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
