//! The shape of a compute, task or mesh shader's workgroups, and the built-in inputs that follow from it.

use scoria_jit::{Bool, LANES, U32, math};
use scoria_shader::{BuiltIn, ExecutionModel, Slot};

use crate::program::Program;

const SUBGROUP_SIZE: u32 = LANES as u32;
const QUAD_SIZE: u32 = 4;

/// The shape of a shader's workgroups.
#[derive(Clone, Copy)]
pub struct Workgroup {
    size: [u32; 3],
    pub invocations: u32,
    pub subgroups: u32,
    /// How many share the lanes of one vector.
    pub per_vector: u32,
    /// Its subgroups wait for each other, so each has a run of the routine to itself.
    pub suspends: bool,
    has_square_quads: bool,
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
        let per_vector = if could_tell || program.shader.model() != ExecutionModel::GLCompute {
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
            has_square_quads: program.shader.modes().has_square_quads,
        }
    }

    /// One of the subgroups of the workgroup `group`, in a grid of `group_counts`.
    pub fn subgroup(self, index: U32, group: [U32; 3], group_counts: [U32; 3]) -> Subgroup {
        Subgroup {
            workgroup: self,
            group,
            group_counts,
            // The bound lets later passes prove that workgroup memory is indexed in range.
            subgroup: index.min(self.subgroups.max(1) - 1),
        }
    }

    /// How many runs of the routine are under way at once.
    pub fn frames(self) -> u32 {
        if self.suspends { self.subgroups } else { 1 }
    }
}

/// The invocations that one vector runs.
pub struct Subgroup {
    pub workgroup: Workgroup,
    group: [U32; 3],
    group_counts: [U32; 3],
    subgroup: U32,
}

/// Whether runs of this many invocations never straddle the end of a subgroup unevenly.
fn tiles_subgroups(count: u32) -> bool {
    count.is_multiple_of(SUBGROUP_SIZE) || SUBGROUP_SIZE.is_multiple_of(count)
}

impl Subgroup {
    fn index_in_subgroup(&self) -> U32 {
        if self.workgroup.per_vector == 1 {
            U32::lane_index()
        } else {
            U32::per_lane(|lane| lane % self.workgroup.invocations)
        }
    }

    /// Counts the workgroup's lanes.
    fn position(&self) -> U32 {
        self.subgroup * SUBGROUP_SIZE + self.index_in_subgroup()
    }

    pub fn is_first_invocation(&self) -> Bool {
        self.position().eq(0)
    }

    pub fn has_invocation(&self) -> Bool {
        self.position().lt(self.workgroup.invocations)
    }

    /// Gives `None` for an input that has nothing to do with workgroups.
    pub fn built_in(&self, slot: Slot) -> Option<U32> {
        let Slot::BuiltIn(built_in, word) = slot else {
            return None;
        };
        let axis = word as usize % 3;
        let size = self.workgroup.size[axis];
        Some(match built_in {
            BuiltIn::NumWorkgroups => self.group_counts[axis],
            BuiltIn::WorkgroupId => self.group[axis],
            BuiltIn::WorkgroupSize => U32::from(size),
            BuiltIn::LocalInvocationId => self.local_id(axis),
            BuiltIn::GlobalInvocationId => self.group[axis] * size + self.local_id(axis),
            BuiltIn::LocalInvocationIndex => self.local_index(),
            BuiltIn::SubgroupId => self.subgroup,
            BuiltIn::NumSubgroups => U32::from(self.workgroup.subgroups),
            _ => return None,
        })
    }

    fn local_index(&self) -> U32 {
        if !self.workgroup.has_square_quads {
            return self.position();
        }
        let [width, height, _] = self.workgroup.size;
        let [x, y, z] = self.id_in_squares();
        (z * height + y) * width + x
    }

    /// The local ID where each four lanes form a square.
    fn id_in_squares(&self) -> [U32; 3] {
        let [columns, rows, _] = self.workgroup.size.map(|size| U32::from(size.div_ceil(2)));
        let position = self.position();
        let (quad, corner) = math::divide_unsigned(position, U32::from(QUAD_SIZE));
        let (row_of_all, column) = math::divide_unsigned(quad, columns);
        let (slice, row) = math::divide_unsigned(row_of_all, rows);
        [column * 2 + (corner & 1), row * 2 + (corner >> 1), slice]
    }

    fn local_id(&self, axis: usize) -> U32 {
        if self.workgroup.has_square_quads {
            return self.id_in_squares()[axis];
        }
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
        digit(self.position())
    }
}
