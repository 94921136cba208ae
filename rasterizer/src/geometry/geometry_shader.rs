//! The geometry shader stage. Each lane is one invocation on one primitive, and emits into a buffer of its own.

use std::mem::offset_of;

use ash::vk::QueryPipelineStatisticFlags as Statistic;
use scoria_jit::{
    Access, Bool, LANES, Lanes, Ptr, U32, Var, active_lanes, argument, if_then, load,
};
use scoria_kernel::Context;
use scoria_shader::{BuiltIn, Input, Outputs, Slot, Stage};

use super::plan::GeometryPlan;
use super::records::Records;
use super::stage::{StagePlan, WORD_BYTES, draw_built_in, gather_element};
use super::{Handover, Job, Primitives};
use crate::state::{DrawArguments, MAX_STREAMS};

#[derive(Default)]
pub(super) struct Scratch {
    /// The buffers of all the lanes. Each vertex in them is a record and then a `Tag`.
    emitted: Records,
    /// What the stage has made.
    pub streams: [Primitives; MAX_STREAMS],
}

/// The word after an emitted record: the stream in the low bits, and above them whether it starts a strip.
#[derive(Clone, Copy)]
struct Tag(u32);

impl Tag {
    /// It takes a whole row, so that the next record starts one.
    const BYTES: usize = 16;
    const STARTS_STRIP: u32 = 1 << 2;

    fn encode(stream: u32, starts_strip: Bool) -> U32 {
        starts_strip.then_word(Tag::STARTS_STRIP) | stream
    }

    fn read(row: &[u8]) -> Tag {
        Tag(bytemuck::pod_read_unaligned(&row[..size_of::<u32>()]))
    }

    fn stream(self) -> usize {
        self.0 as usize % MAX_STREAMS
    }

    fn starts_strip(self) -> bool {
        self.0 & Tag::STARTS_STRIP != 0
    }
}

fn most_vertices(plan: &StagePlan) -> u32 {
    plan.shader().modes().output_vertices.unwrap_or(0)
}

fn vertex_bytes(plan: &StagePlan) -> usize {
    plan.stride() + Tag::BYTES
}

/// One spare record takes what idle lanes write.
fn lane_bytes(plan: &StagePlan) -> usize {
    (most_vertices(plan) as usize + 1) * vertex_bytes(plan)
}

#[repr(C)]
struct Arguments {
    /// For each lane: its first corner's index, the primitive's ID and the invocation.
    first_corners: Lanes,
    ids: Lanes,
    invocations: Lanes,
    /// The vertices that each lane emitted. The routine sets it.
    emitted: Lanes,
    draw: *const DrawArguments,
    corners: *const u32,
    inputs: *const u8,
    outputs: *mut u8,
    /// Of lanes that have work.
    count: u32,
}

/// Loads the `Lanes` at this offset in the arguments.
fn per_lane(offset: usize) -> U32 {
    argument().load_vector(offset, Access::Invariant)
}

struct GeometryStage<'a> {
    plan: &'a StagePlan,
    draw: Ptr,
    emitted: Var<U32>,
    /// A bit for each stream whose next vertex starts a strip.
    fresh_streams: Var<U32>,
}

impl GeometryStage<'_> {
    fn vertex_input(&self, vertex: U32, slot: Slot) -> U32 {
        let key = &self.plan.key;
        let first_corner = per_lane(offset_of!(Arguments, first_corners));
        let corner = first_corner + vertex.min(key.input_vertices - 1);
        let corners = load!(pointer argument(), Arguments, corners);
        let record = gather_element(corners, corner);
        let inputs = load!(pointer argument(), Arguments, inputs);
        key.inputs.read(inputs, record, slot)
    }
}

impl Stage for GeometryStage<'_> {
    fn input(&mut self, input: Input) -> U32 {
        if let Some(vertex) = input.vertex {
            return self.vertex_input(vertex, input.slot);
        }
        match input.slot {
            Slot::BuiltIn(BuiltIn::PrimitiveId, _) => per_lane(offset_of!(Arguments, ids)),
            Slot::BuiltIn(BuiltIn::InvocationId, _) => per_lane(offset_of!(Arguments, invocations)),
            Slot::BuiltIn(built_in, _) => draw_built_in(self.draw, built_in),
            _ => U32::from(0),
        }
    }

    fn emit_vertex(&mut self, stream: u32, outputs: &Outputs) {
        let plan = self.plan;
        let most = most_vertices(plan);
        let stream = stream % MAX_STREAMS as u32;
        let stream_bit = 1 << stream;

        // Lanes that are idle, or have emitted all that they may, write to their spare record.
        let records = load!(pointer argument(), Arguments, outputs);
        let emitted = self.emitted.get();
        let index = active_lanes().select(emitted, U32::from(most)).min(most);
        let lane_start = U32::lane_index() * lane_bytes(plan) as u32;
        let offsets = lane_start + index * vertex_bytes(plan) as u32;
        let outputs = outputs.only(&plan.shader().info().outputs);
        let uniforms = load!(pointer self.draw, DrawArguments, uniforms);
        plan.key.outputs.write(records, offsets, &outputs, uniforms);

        let starts_strip = (self.fresh_streams.get() & stream_bit).ne(0);
        let tag = Tag::encode(stream, starts_strip);
        records.scatter(offsets, plan.stride(), WORD_BYTES, &[tag]);

        self.emitted.set((emitted + 1).min(most));
        let still_fresh = self.fresh_streams.get() & !stream_bit;
        self.fresh_streams.set(still_fresh);
    }

    fn end_primitive(&mut self, stream: u32) {
        let stream_bit = 1 << (stream % MAX_STREAMS as u32);
        let fresh = self.fresh_streams.get() | stream_bit;
        self.fresh_streams.set(fresh);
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
    let has_work = U32::lane_index().lt(load!(word argument(), Arguments, count));
    if_then(has_work, || {
        plan.emit_shader(&mut stage, context, draw);
    });
    argument().store_vector(offset_of!(Arguments, emitted), stage.emitted.get());
}

/// Adds the emitted vertices to `records`, and leaves their primitives in the scratch's streams.
///
/// # Safety
/// `plan` must be the job's, with valid arguments, and `input` must be what the stage before it made.
pub(super) unsafe fn run(
    job: &mut Job,
    plan: &StagePlan,
    scratch: &mut Scratch,
    input: &Handover,
    records: &mut Records,
) {
    for stream in &mut scratch.streams {
        stream.clear();
    }
    let primitives = &input.primitives;
    let invocations = plan.shader().modes().invocations.unwrap_or(1).max(1) as usize;
    let total = primitives.ids.len() * invocations;
    let lane_bytes = lane_bytes(plan);
    let vertex_bytes = vertex_bytes(plan);
    for first in (0..total).step_by(LANES) {
        // A task is one invocation on one primitive. Spare lanes repeat the last.
        let tasks: [usize; LANES] = std::array::from_fn(|lane| (first + lane).min(total - 1));
        let outputs = scratch.emitted.reserve(LANES * lane_bytes);
        let mut arguments = Arguments {
            first_corners: tasks.map(|task| (task / invocations) as u32 * plan.key.input_vertices),
            ids: tasks.map(|task| primitives.ids[task / invocations]),
            invocations: tasks.map(|task| (task % invocations) as u32),
            emitted: Lanes::default(),
            draw: job.arguments,
            corners: primitives.corners.as_ptr(),
            inputs: input.records.as_ptr(),
            outputs,
            count: (total - first).min(LANES) as u32,
        };
        plan.run(
            job.context,
            "geometry shader",
            generate,
            &mut job.frames[..1],
            |routine, frames| {
                // SAFETY: every lane names a real primitive, and has room for all that it may emit.
                unsafe { routine.run((&raw mut arguments).cast(), &mut frames[0]) };
            },
        );

        for lane in 0..arguments.count as usize {
            let buffer = &scratch.emitted.bytes()[lane * lane_bytes..];
            let count = arguments.emitted[lane] as usize;
            let vertices = buffer.chunks(vertex_bytes).take(count);
            let id = arguments.ids[lane];
            assemble_strips(job.plan, vertices, id, records, &mut scratch.streams);
        }
    }
    let made = scratch.streams.iter().map(|stream| stream.ids.len()).sum();
    job.count(Statistic::GEOMETRY_SHADER_INVOCATIONS, total);
    job.count(Statistic::GEOMETRY_SHADER_PRIMITIVES, made);
}

/// Copies the vertices of one invocation to `records`, and joins them into primitives with this `id`.
fn assemble_strips<'a>(
    plan: &GeometryPlan,
    vertices: impl Iterator<Item = &'a [u8]>,
    id: u32,
    records: &mut Records,
    streams: &mut [Primitives; MAX_STREAMS],
) {
    let mut strips: [Strip; MAX_STREAMS] = Default::default();
    for vertex in vertices {
        let (record, tag) = vertex.split_at(vertex.len() - Tag::BYTES);
        let tag = Tag::read(tag);
        let offset = records.push(record);
        let strip = &mut strips[tag.stream()];
        strip.push(offset, tag.starts_strip());
        strip.append_latest(plan, id, &mut streams[tag.stream()]);
    }
}

#[derive(Default)]
struct Strip {
    /// The last three vertices, oldest first.
    recent: [u32; 3],
    length: usize,
}

impl Strip {
    fn push(&mut self, record: u32, starts_afresh: bool) {
        self.length = if starts_afresh { 1 } else { self.length + 1 };
        self.recent = [self.recent[1], self.recent[2], record];
    }

    /// Appends the primitive that the last vertex completes, if there is one.
    fn append_latest(&self, plan: &GeometryPlan, id: u32, out: &mut Primitives) {
        if self.length < plan.corners {
            return;
        }
        // Every second triangle is turned over, about its provoking vertex, to keep the strip's winding.
        let is_turned = plan.corners == 3 && self.length.is_multiple_of(2);
        let [oldest, middle, newest] = self.recent;
        if !is_turned {
            out.corners.extend(&self.recent[3 - plan.corners..]);
        } else if plan.provoking_last {
            out.corners.extend([middle, oldest, newest]);
        } else {
            out.corners.extend([oldest, newest, middle]);
        }
        out.ids.push(id);
    }
}
