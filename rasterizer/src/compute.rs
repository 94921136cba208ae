//! Dispatches. A worker runs whole workgroups, and takes their subgroups from barrier to barrier in turn.

use ash::vk;
use scoria_jit::{
    Frame, LANES, Progress, Ptr, Routine, U32, argument, barrier, for_range, if_then, math,
};
use scoria_shader::{BuiltIn, Input, Slot, Stage};

use crate::Renderer;
use crate::compiler::{Compiler, load};
use crate::descriptor::Bindings;
use crate::memory::SLACK;
use crate::program::{BoundResources, Program, ShaderArguments, TextureKeys};

/// A dispatch with more groups along an axis is skipped. It can only come from garbage in an indirect buffer.
const MAX_GROUP_COUNT: u32 = 1 << 22;

/// Enough jobs that workers finish together, and few enough that taking one costs nothing.
const JOBS_PER_WORKER: u64 = 32;

#[derive(Clone, Copy)]
#[repr(C)]
struct Arguments {
    shader: ShaderArguments,
    workgroup_memory: *mut u8,
    group_counts: [u32; 3],
    /// The first workgroup of a run along x.
    group: [u32; 3],
    /// Without barriers, the routine runs this many workgroups. With them, it runs one subgroup.
    run_length: u32,
    subgroup: u32,
}

/// Runs each of `count` subgroups to its next barrier, again and again until all have finished.
///
/// # Safety
/// The routine must be safe to run on each argument that `arguments` returns, which must stay valid meanwhile.
pub(crate) unsafe fn run_together(
    routine: &Routine,
    frames: &mut Vec<Frame>,
    count: usize,
    mut arguments: impl FnMut(usize) -> *const u8,
) {
    frames.resize_with(frames.len().max(count), Frame::default);
    let mut waiting: u64 = 0;
    for (index, frame) in frames[..count].iter_mut().enumerate() {
        // SAFETY: passed on from the caller.
        waiting |=
            u64::from(unsafe { routine.run(arguments(index), frame) } == Progress::AtBarrier)
                << index;
    }
    while waiting != 0 {
        for (index, frame) in frames[..count].iter_mut().enumerate() {
            // SAFETY: the routine stopped at a barrier in this frame.
            if waiting >> index & 1 != 0 && unsafe { routine.resume(frame) } == Progress::Finished {
                waiting &= !(1 << index);
            }
        }
    }
}

struct ComputeStage {
    size: [u32; 3],
    group: [U32; 3],
    subgroup: U32,
    suspends: bool,
}

fn subgroup_count(size: [u32; 3]) -> u32 {
    size.iter().product::<u32>().div_ceil(LANES as u32)
}

impl ComputeStage {
    fn local_index(&self) -> U32 {
        self.subgroup * LANES as u32 + U32::lane_index()
    }

    fn local_id(&self, axis: usize) -> U32 {
        let below: u32 = self.size[..axis].iter().product();
        let size: u32 = self.size[axis];
        let digit = |index: U32| {
            math::divide_unsigned(
                math::divide_unsigned(index, U32::from(below)).0,
                U32::from(size),
            )
            .1
        };
        let is_aligned =
            |count: u32| count.is_multiple_of(LANES as u32) || (LANES as u32).is_multiple_of(count);
        // Where subgroups tile the workgroup, the ID is a uniform part plus constant lanes, which keeps loads contiguous.
        if is_aligned(below) && is_aligned(below * size) {
            digit(self.subgroup * LANES as u32) + digit(U32::lane_index())
        } else {
            digit(self.local_index())
        }
    }
}

impl Stage for ComputeStage {
    fn input(&mut self, input: Input) -> U32 {
        let Slot::BuiltIn(built_in, word) = input.slot else {
            return U32::from(0);
        };
        let axis = word as usize % 3;
        match built_in {
            BuiltIn::NumWorkgroups => load!(word argument(), Arguments, group_counts, axis),
            BuiltIn::WorkgroupId => self.group[axis],
            BuiltIn::WorkgroupSize => U32::from(self.size[axis]),
            BuiltIn::LocalInvocationId => self.local_id(axis),
            BuiltIn::GlobalInvocationId => self.group[axis] * self.size[axis] + self.local_id(axis),
            BuiltIn::LocalInvocationIndex => self.local_index(),
            BuiltIn::SubgroupId => self.subgroup,
            BuiltIn::NumSubgroups => U32::from(subgroup_count(self.size)),
            _ => U32::from(0),
        }
    }

    fn workgroup_memory(&mut self) -> Ptr {
        load!(pointer argument(), Arguments, workgroup_memory)
    }

    fn barrier(&mut self) {
        if self.suspends {
            barrier();
        }
    }
}

fn suspends(program: &Program) -> bool {
    program.shader.info().has_barrier && subgroup_count(program.shader.modes().workgroup_size) > 1
}

fn generate(compiler: &Compiler, program: &Program, keys: &TextureKeys) {
    let size = program.shader.modes().workgroup_size;
    let subgroups = subgroup_count(size);
    let invocations = size.iter().product::<u32>();
    let [x, y, z] = [0, 1, 2].map(|axis| load!(word argument(), Arguments, group, axis));
    let run_subgroup = |x: U32, subgroup: U32| {
        // The bound lets later passes prove that workgroup memory is indexed in range.
        let subgroup = subgroup.min(subgroups - 1);
        let mut stage = ComputeStage {
            size,
            group: [x, y, z],
            subgroup,
            suspends: suspends(program),
        };
        if_then(stage.local_index().lt(invocations), || {
            program.shader.emit(
                &mut stage,
                &mut BoundResources {
                    compiler,
                    program,
                    keys,
                    arguments: argument(),
                },
            );
        });
    };
    if suspends(program) {
        return run_subgroup(x, load!(word argument(), Arguments, subgroup));
    }
    for_range(
        U32::from(0),
        load!(word argument(), Arguments, run_length),
        1,
        |step| {
            if subgroups == 1 {
                run_subgroup(x + step, U32::from(0));
            } else {
                for_range(U32::from(0), U32::from(subgroups), 1, |subgroup| {
                    run_subgroup(x + step, subgroup)
                });
            }
        },
    );
}

impl Renderer {
    pub fn dispatch(
        &mut self,
        program: &Program,
        bindings: &Bindings,
        base: [u32; 3],
        counts: [u32; 3],
    ) {
        let size = program.shader.modes().workgroup_size;
        let info = program.shader.info();
        let groups = counts
            .iter()
            .fold(1_u64, |groups, &count| groups.saturating_mul(count.into()));
        let invocations = groups.saturating_mul(size.iter().product::<u32>().into());
        if invocations == 0 || counts.iter().any(|&count| count > MAX_GROUP_COUNT) {
            return;
        }
        self.counters.add_statistic(
            vk::QueryPipelineStatisticFlags::COMPUTE_SHADER_INVOCATIONS,
            invocations,
        );
        let compiler = &*self.compiler;
        let workers = &self.workers;
        let keys = program.texture_keys(&bindings.sets, &mut self.array_keys);
        let slot = program.compute_variants.entry(&keys);
        let routine = compiler.routine(&slot, "compute shader", || {
            generate(compiler, program, &keys)
        });
        let mut push_constants = bindings.push_constants.to_vec();
        push_constants.extend([0; SLACK]);

        let per_job = groups
            .div_ceil(self.pool.workers() as u64 * JOBS_PER_WORKER)
            .max(256_u64.div_ceil(invocations / groups));
        let one_at_a_time = suspends(program) || info.zeroes_workgroup_memory;
        self.pool
            .for_each(groups.div_ceil(per_job) as usize, |worker, job| {
                let worker = &mut *workers[worker].lock();
                worker.workgroup_memory.resize(
                    (info.workgroup_bytes as usize + SLACK).div_ceil(64),
                    Default::default(),
                );
                let shader = ShaderArguments {
                    sets: &raw const bindings.sets,
                    push_constants: push_constants.as_ptr(),
                    push_constant_bytes: bindings.push_constants.len() as u32,
                };
                let mut next = job as u64 * per_job;
                let end = groups.min((job as u64 + 1) * per_job);
                while next < end && !compiler.is_abandoned() {
                    if info.zeroes_workgroup_memory {
                        worker.workgroup_memory.fill(Default::default());
                    }
                    let [width, height, _] = counts.map(u64::from);
                    let position = [next % width, next / width % height, next / width / height];
                    let run_length = if one_at_a_time {
                        1
                    } else {
                        (width - position[0]).min(end - next)
                    };
                    let first = Arguments {
                        shader,
                        workgroup_memory: worker.workgroup_memory.as_mut_ptr().cast(),
                        group_counts: counts,
                        group: [0, 1, 2].map(|axis| base[axis].wrapping_add(position[axis] as u32)),
                        run_length: run_length as u32,
                        subgroup: 0,
                    };
                    let count = if suspends(program) {
                        subgroup_count(size)
                    } else {
                        1
                    };
                    let arguments: arrayvec::ArrayVec<Arguments, 64> = (0..count)
                        .map(|subgroup| Arguments { subgroup, ..first })
                        .collect();
                    // SAFETY: the arguments are those that `generate` reads, and the routine was made for these descriptors.
                    unsafe {
                        run_together(routine, &mut worker.frames, arguments.len(), |index| {
                            (&raw const arguments[index]).cast()
                        })
                    };
                    next += run_length;
                }
            });
    }
}
