//! The geometry shader stage. Each lane is one invocation on one primitive, and emits into a buffer of its own.

use ash::vk::QueryPipelineStatisticFlags as Statistic;
use scoria_jit::{Access, LANES, Lanes, Ptr, U32, Var, active_lanes, argument, if_then, load};
use scoria_kernel::Context;
use scoria_shader::{BuiltIn, Input, Outputs, Slot, Stage};

use super::vertex::draw_built_in;
use super::{Job, MAX_STREAMS, Primitives, Records, StagePlan};
use crate::state::DrawArguments;

/// Each emitted record is followed by a row whose first word has the stream, and this bit if it starts a strip.
const STARTS_STRIP: u32 = 1 << 2;
const TAG_BYTES: usize = 16;

#[repr(C)]
struct Arguments {
    /// For each lane: its first corner's index, the primitive's ID and the invocation.
    first_corners: Lanes,
    ids: Lanes,
    invocations: Lanes,
    /// Set by the routine.
    emitted: Lanes,
    draw: *const DrawArguments,
    corners: *const u32,
    inputs: *const u8,
    outputs: *mut u8,
    count: u32,
}

struct GeometryStage<'a> {
    plan: &'a StagePlan,
    draw: Ptr,
    emitted: Var<U32>,
    /// A bit for each stream whose next vertex starts a strip.
    fresh_streams: Var<U32>,
}

fn most_vertices(plan: &StagePlan) -> u32 {
    plan.program.shader.modes().output_vertices.unwrap_or(0)
}

/// One spare record takes what idle lanes write.
fn lane_bytes(plan: &StagePlan) -> usize {
    (most_vertices(plan) as usize + 1) * (plan.key.outputs.stride() + TAG_BYTES)
}

fn per_lane(offset: usize) -> U32 {
    argument().load_vector(offset, Access::Invariant)
}

impl Stage for GeometryStage<'_> {
    fn input(&mut self, input: Input) -> U32 {
        match (input.slot, input.vertex) {
            (slot, Some(vertex)) => {
                let corner = per_lane(std::mem::offset_of!(Arguments, first_corners))
                    + vertex.min(self.plan.key.input_vertices - 1);
                let record = load!(pointer argument(), Arguments, corners).gather(
                    corner * 4,
                    0,
                    1,
                    Access::Invariant,
                )[0];
                self.plan.key.inputs.read(
                    load!(pointer argument(), Arguments, inputs),
                    record,
                    slot,
                )
            }
            (Slot::BuiltIn(BuiltIn::PrimitiveId, _), _) => {
                per_lane(std::mem::offset_of!(Arguments, ids))
            }
            (Slot::BuiltIn(BuiltIn::InvocationId, _), _) => {
                per_lane(std::mem::offset_of!(Arguments, invocations))
            }
            (Slot::BuiltIn(built_in, _), _) => draw_built_in(self.draw, built_in),
            _ => U32::from(0),
        }
    }

    fn emit_vertex(&mut self, stream: u32, outputs: &Outputs) {
        let layout = &self.plan.key.outputs;
        let most = most_vertices(self.plan);
        let stream = stream % MAX_STREAMS as u32;
        let records = load!(pointer argument(), Arguments, outputs);
        let emitted = self.emitted.get();
        let index = active_lanes().select(emitted, U32::from(most)).min(most);
        let offsets = U32::lane_index() * lane_bytes(self.plan) as u32
            + index * (layout.stride() + TAG_BYTES) as u32;
        layout.write(
            records,
            offsets,
            &outputs.only(&self.plan.program.shader.info().outputs),
            load!(pointer self.draw, DrawArguments, uniforms),
        );
        records.scatter(
            offsets,
            layout.stride(),
            4,
            &[(self.fresh_streams.get() & (1 << stream))
                .ne(0)
                .then_word(STARTS_STRIP)
                | stream],
        );
        self.emitted.set((emitted + 1).min(most));
        self.fresh_streams
            .set(self.fresh_streams.get() & !(1 << stream));
    }

    fn end_primitive(&mut self, stream: u32) {
        self.fresh_streams
            .set(self.fresh_streams.get() | (1 << (stream % MAX_STREAMS as u32)));
    }
}

fn generate(plan: &StagePlan, context: &Context) {
    let draw = load!(pointer argument(), Arguments, draw);
    let mut stage = GeometryStage {
        plan,
        draw,
        emitted: Var::new(U32::from(0)),
        fresh_streams: Var::new(U32::from(u32::MAX)),
    };
    if_then(
        U32::lane_index().lt(load!(word argument(), Arguments, count)),
        || {
            plan.program
                .shader
                .emit(&mut stage, &mut plan.resources(context, draw));
        },
    );
    argument().store_vector(
        std::mem::offset_of!(Arguments, emitted),
        stage.emitted.get(),
    );
}

pub(super) fn run(
    job: &mut Job,
    plan: &StagePlan,
    emitted: &mut Records,
    input: (&Primitives, &Records),
    output: (&mut [Primitives; MAX_STREAMS], &mut Records),
) {
    let (primitives, inputs) = input;
    let (streams, records) = output;
    streams.iter_mut().for_each(Primitives::clear);
    let invocations = plan.program.shader.modes().invocations.unwrap_or(1).max(1) as usize;
    let total = primitives.ids.len() * invocations;
    let stride = plan.key.outputs.stride();
    for first in (0..total).step_by(LANES) {
        let lanes: [usize; LANES] = std::array::from_fn(|lane| (first + lane).min(total - 1));
        let mut arguments = Arguments {
            first_corners: lanes.map(|lane| (lane / invocations) as u32 * plan.key.input_vertices),
            ids: lanes.map(|lane| primitives.ids[lane / invocations]),
            invocations: lanes.map(|lane| (lane % invocations) as u32),
            emitted: Lanes::default(),
            draw: job.arguments,
            corners: primitives.corners.as_ptr(),
            inputs: inputs.as_ptr(),
            outputs: emitted.reserve(LANES * lane_bytes(plan)),
            count: (total - first).min(LANES) as u32,
        };
        // SAFETY: every lane names a real primitive, and has room for all that it may emit.
        unsafe {
            plan.routine(job.context, "geometry shader", generate)
                .run((&raw mut arguments).cast(), &mut job.frames[0])
        };
        for lane in 0..arguments.count as usize {
            let mut strips: [Strip; MAX_STREAMS] = Default::default();
            for vertex in emitted.bytes()[lane * lane_bytes(plan)..]
                .chunks(stride + TAG_BYTES)
                .take(arguments.emitted[lane] as usize)
            {
                let tag = bytemuck::pod_read_unaligned::<u32>(&vertex[stride..stride + 4]);
                let stream = tag as usize % MAX_STREAMS;
                strips[stream].push(
                    job,
                    records.push(&vertex[..stride]),
                    tag & STARTS_STRIP != 0,
                    arguments.ids[lane],
                    &mut streams[stream],
                );
            }
        }
    }
    job.count(Statistic::GEOMETRY_SHADER_INVOCATIONS, total);
    job.count(
        Statistic::GEOMETRY_SHADER_PRIMITIVES,
        streams.iter().map(|stream| stream.ids.len()).sum(),
    );
}

#[derive(Default)]
struct Strip {
    /// The last three vertices, oldest first.
    recent: [u32; 3],
    length: usize,
}

impl Strip {
    fn push(&mut self, job: &Job, record: u32, starts: bool, id: u32, out: &mut Primitives) {
        let plan = job.plan;
        self.length = if starts { 1 } else { self.length + 1 };
        self.recent = [self.recent[1], self.recent[2], record];
        let [a, b, c] = self.recent;
        match plan.corners {
            corners if self.length < corners => return,
            3 if self.length.is_multiple_of(2) => out.corners.extend(if plan.provoking_last {
                [b, a, c]
            } else {
                [a, c, b]
            }),
            corners => out.corners.extend(&self.recent[3 - corners..]),
        }
        out.ids.push(id);
    }
}
