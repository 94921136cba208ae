//! The vertex stage: fetches attributes, runs the shader and writes records.

use rustc_hash::FxHashMap;
use scoria_shader::{BuiltIn, Input, Slot, Stage};

use super::assemble::Assembler;
use super::plan::{FetchedAttribute, Rate};
use super::{Job, Primitives, Records, StagePlan};
use crate::state::DrawArguments;
use crate::state::VertexSource;
use scoria_image::{Colour, Format};
use scoria_jit::{Access, LANES, Ptr, U32, argument, for_range, if_then, load, math};
use scoria_kernel::Context;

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
    attributes: FxHashMap<u32, Colour>,
}

/// The built-ins that describe the draw, which every stage may read.
pub(super) fn draw_built_in(draw: Ptr, built_in: BuiltIn) -> U32 {
    match built_in {
        BuiltIn::BaseVertex => load!(word draw, DrawArguments, base_vertex),
        BuiltIn::BaseInstance => load!(word draw, DrawArguments, base_instance),
        BuiltIn::DrawIndex => load!(word draw, DrawArguments, draw_index),
        BuiltIn::ViewIndex => load!(word draw, DrawArguments, view_index),
        _ => U32::from(0),
    }
}

impl VertexStage {
    /// An attribute that is out of bounds reads as zeros.
    fn fetch(
        &self,
        FetchedAttribute(attribute, rate): FetchedAttribute,
        has_slack: bool,
    ) -> Option<Colour> {
        let format = Format::of(attribute.format).filter(|format| !format.is_compressed())?;
        let source = load!(pointer self.draw, DrawArguments, vertex_sources)
            .offset(attribute.binding * size_of::<VertexSource>() as u32);
        let index = match rate {
            Rate::Vertex => self.vertex,
            Rate::Instance => self.instance,
            Rate::Divided => {
                let first = draw_built_in(self.draw, BuiltIn::BaseInstance);
                let divisor = load!(word source, VertexSource, divisor);
                first
                    + divisor
                        .ne(0)
                        .then_word(math::divide_unsigned(self.instance - first, divisor).0)
            }
        };
        let reach = attribute.offset.saturating_add(u32::from(format.bytes) - 1);
        let limit = load!(word source, VertexSource, size).max(reach) - reach;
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
            Slot::Generic(word) => self
                .attributes
                .get(&(word / 4))
                .map_or(U32::from(0), |colour| colour[word as usize % 4]),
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
    let stride = plan.key.outputs.stride() as u32;
    let has_slack = context.buffers_have_slack;
    for_range(U32::from(0), count, LANES as u32, |first| {
        let lists = [
            load!(pointer argument(), Arguments, vertex_ids),
            load!(pointer argument(), Arguments, instance_ids),
        ];
        let [vertex, instance] =
            lists.map(|list| list.offset(first * 4).load_vector(0, Access::Invariant));
        let mut stage = VertexStage {
            draw,
            vertex,
            instance,
            attributes: FxHashMap::default(),
        };
        stage.attributes = plan
            .key
            .attributes
            .iter()
            .filter_map(|&attribute| {
                Some((attribute.0.location, stage.fetch(attribute, has_slack)?))
            })
            .collect();
        // Spare lanes repeat a real vertex, which only effects and subgroups could tell.
        let info = plan.program.shader.info();
        let is_real =
            (U32::lane_index() + first).lt(count) | !(info.has_side_effects || info.uses_subgroups);
        if_then(is_real, || {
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

/// Shades the listed vertices, and turns the corners from indices into offsets of records.
pub(super) fn run(
    job: &mut Job,
    listed: &mut Assembler,
    primitives: &mut Primitives,
    records: &mut Records,
) {
    let plan = &job.plan.vertex;
    let stride = plan.key.outputs.stride();
    let start = records.len() as u32;
    let arguments = Arguments {
        draw: job.arguments,
        vertex_ids: listed.vertex_ids.as_ptr(),
        instance_ids: listed.instance_ids.as_ptr(),
        records: records.reserve(listed.vertex_ids.len() * stride),
        count: listed.vertex_count as u32,
    };
    // SAFETY: the lists and the records have room for whole vectors, and the draw has a source for each attribute.
    unsafe {
        plan.routine(job.context, "vertex shader", generate)
            .run((&raw const arguments).cast(), &mut job.frames[0])
    };
    records.advance(listed.vertex_count * stride);
    for corner in primitives.corners.iter_mut() {
        *corner = start + *corner * stride as u32;
    }
}
