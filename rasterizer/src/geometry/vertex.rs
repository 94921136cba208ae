//! The vertex stage: fetches attributes, runs the shader and writes records.

use rustc_hash::FxHashMap;
use scoria_image::{Colour, Format};
use scoria_jit::{Access, LANES, Ptr, U32, argument, for_range, if_then, load, math};
use scoria_kernel::Context;
use scoria_shader::{BuiltIn, Input, Slot, Stage};

use super::stage::{FetchedAttribute, Rate, StagePlan, WORD_BYTES, draw_built_in};
use super::vertex_list::VertexList;
use super::{Job, StageOutput};
use crate::state::{DrawArguments, VertexSource};

const WORDS_PER_LOCATION: u32 = 4;

#[repr(C)]
struct Arguments {
    draw: *const DrawArguments,
    vertex_ids: *const u32,
    instance_ids: *const u32,
    records: *mut u8,
    count: u32,
}

struct VertexStage {
    draw: Ptr,
    vertex: U32,
    instance: U32,
    /// By location.
    attributes: FxHashMap<u32, Colour>,
}

impl VertexStage {
    /// For a vector of the listed vertices, from `first` on. No attribute is fetched yet.
    fn load(draw: Ptr, first: U32) -> VertexStage {
        let vertex_ids = load!(pointer argument(), Arguments, vertex_ids);
        let instance_ids = load!(pointer argument(), Arguments, instance_ids);
        let vector_of = |ids: Ptr| {
            let start = ids.offset(first * WORD_BYTES);
            start.load_vector(0, Access::Invariant)
        };
        VertexStage {
            draw,
            vertex: vector_of(vertex_ids),
            instance: vector_of(instance_ids),
            attributes: FxHashMap::default(),
        }
    }

    /// Which element of its source each lane reads.
    fn element_index(&self, source: Ptr, rate: Rate) -> U32 {
        match rate {
            Rate::Vertex => self.vertex,
            Rate::Instance => self.instance,
            Rate::Divided => {
                let first = draw_built_in(self.draw, BuiltIn::BaseInstance);
                let divisor = load!(word source, VertexSource, divisor);
                let advances = divisor.ne(0);
                let (steps, _) = math::divide_unsigned(self.instance - first, divisor);
                first + advances.then_word(steps)
            }
        }
    }

    /// An attribute that is out of bounds reads as zeros.
    fn fetch(&self, fetched: FetchedAttribute, has_slack: bool) -> Option<Colour> {
        let FetchedAttribute { attribute, rate } = fetched;
        let format = Format::of(attribute.format)?;
        if format.block != [1, 1] || format.is_wide() {
            return None;
        }
        let sources = load!(pointer self.draw, DrawArguments, vertex_sources);
        let source = sources.offset(attribute.binding * size_of::<VertexSource>() as u32);
        let index = self.element_index(source, rate);

        // An element that starts below the limit has the attribute's last byte inside the buffer.
        let last_byte = attribute.offset.saturating_add(u32::from(format.bytes) - 1);
        let limit = load!(word source, VertexSource, size).max(last_byte) - last_byte;
        let base = load!(pointer source, VertexSource, base).offset(attribute.offset);
        let offsets = index * load!(word source, VertexSource, stride);
        let words = if has_slack {
            base.read(offsets, Some(limit), format.words(), Access::Invariant)
        } else {
            base.read_exactly(offsets, Some(limit), format.bytes.into(), Access::Invariant)
        };
        Some(format.decode(&words))
    }
}

impl Stage for VertexStage {
    fn input(&mut self, input: Input) -> U32 {
        match input.slot {
            Slot::Generic(word) => {
                let attribute = self.attributes.get(&(word / WORDS_PER_LOCATION));
                let component = (word % WORDS_PER_LOCATION) as usize;
                attribute.map_or(U32::from(0), |colour| colour[component])
            }
            Slot::BuiltIn(BuiltIn::VertexIndex, _) => self.vertex,
            Slot::BuiltIn(BuiltIn::InstanceIndex, _) => self.instance,
            Slot::BuiltIn(built_in, _) => draw_built_in(self.draw, built_in),
            _ => U32::from(0),
        }
    }
}

fn generate(plan: &StagePlan, context: &Context) {
    let draw = load!(pointer argument(), Arguments, draw);
    let count = load!(word argument(), Arguments, count);
    // Spare lanes repeat a real vertex, which only effects and subgroups could tell.
    let info = plan.shader().info();
    let may_run_spare_lanes = !(info.has_side_effects || info.uses_subgroups);
    for_range(U32::from(0), count, LANES as u32, |first| {
        let mut stage = VertexStage::load(draw, first);
        for &fetched in &plan.key.attributes {
            if let Some(colour) = stage.fetch(fetched, context.buffers_have_slack) {
                stage.attributes.insert(fetched.attribute.location, colour);
            }
        }
        let is_real = (U32::lane_index() + first).lt(count);
        if_then(is_real | may_run_spare_lanes, || {
            let outputs = plan.emit_shader(&mut stage, context, draw);
            let records = load!(pointer argument(), Arguments, records);
            plan.write_records(records, first, &outputs, draw);
        });
    });
}

/// Shades the listed vertices, and turns the corners from places in the list into offsets of records.
///
/// # Safety
/// The list must be as `VertexList::fill` left it, and the job's arguments must be valid for its plan.
pub(super) unsafe fn run(job: &mut Job, list: &VertexList, output: StageOutput) {
    let plan = &job.plan.vertex;
    let stride = plan.stride();
    let start = output.records.len() as u32;
    let records = output.records.reserve(list.vertex_ids.len() * stride);
    let arguments = Arguments {
        draw: job.arguments,
        vertex_ids: list.vertex_ids.as_ptr(),
        instance_ids: list.instance_ids.as_ptr(),
        records,
        count: list.vertex_count as u32,
    };
    plan.run(
        job.context,
        "vertex shader",
        generate,
        &mut job.frames[..1],
        |routine, frames| {
            // SAFETY: the lists and the records have room for whole vectors, and the draw has a source
            // for each attribute.
            unsafe { routine.run((&raw const arguments).cast(), &mut frames[0]) };
        },
    );
    output.records.advance(list.vertex_count * stride);
    for corner in &mut output.primitives.corners {
        *corner = start + *corner * stride as u32;
    }
}
