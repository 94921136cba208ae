//! A fragment shader's inputs. Attributes are interpolated straight from the vertices, with weights that come from the
//! primitive's planes, so setup does no work for each attribute.

use std::mem::offset_of;

use scoria_jit::{Access, Bool, F32, Ptr, U32, Var, argument, load, math};
use scoria_shader::{BuiltIn, Input, Interpolation, Location, Slot, Stage};

use super::Arguments;
use super::vector::{Fragments, first_centre};
use crate::setup::{Flags, Primitive};
use crate::state::DrawArguments;
use crate::state::uniforms::Uniforms;
use crate::tile::generate::record::{PlaneField, Record};
use crate::tile::keys::FragmentKey;

/// What one run of the shader sees.
pub(super) struct Inputs<'a> {
    pub key: &'a FragmentKey,
    pub fragments: &'a Fragments,
    pub draw: Ptr,
    /// The sample that it runs for, if it runs for each.
    pub sample: Option<U32>,
    /// A bit for each sample that it runs for.
    pub own_samples: U32,
    pub live: Var<Bool>,
    pub uniforms: Ptr,
}

impl Stage for Inputs<'_> {
    fn input(&mut self, input: Input) -> U32 {
        if let Some(at) = self.key.layout.offset(input.slot) {
            self.attribute(at, input)
        } else if let Slot::BuiltIn(built_in, word) = input.slot {
            self.built_in(built_in, word as usize)
        } else {
            U32::from(0)
        }
    }

    fn live_lanes(&mut self) -> Option<Var<Bool>> {
        Some(self.live)
    }
}

impl Inputs<'_> {
    /// The samples that the shader is told are covered.
    fn visible_samples(&self) -> U32 {
        if self.key.samples == 1 {
            self.live.get().then_word(1)
        } else if self.key.sees_untested {
            self.fragments.sample_masks.untested()
        } else {
            self.fragments.sample_masks.passed()
        }
    }

    /// How far a location is from the pixel's centre. `None` stands for the centre itself.
    fn offset_to(&self, location: Location) -> Option<[F32; 2]> {
        match (location, self.sample) {
            (Location::Offset(offset), _) => Some(offset),
            _ if self.key.samples == 1 => None,
            (Location::Sample(sample), _) | (_, Some(sample)) => Some(self.sample_offset(sample)),
            (Location::Centroid, None) => Some(self.centroid_offset()),
            (Location::Centre | Location::OwnSample, None) => None,
        }
    }

    fn sample_offset(&self, sample: U32) -> [F32; 2] {
        let sample = sample.min(self.key.samples - 1);
        let first = offset_of!(Uniforms, sample_offsets) as u32;
        let at = sample * size_of::<[f32; 2]>() as u32 + first;
        let offset = self.uniforms.read(at, None, 2, Access::Invariant);
        [offset[0].as_float(), offset[1].as_float()]
    }

    /// The first covered sample of a partly covered pixel, and the centre of any other.
    fn centroid_offset(&self) -> [F32; 2] {
        let covered = self.visible_samples();
        let is_partial = covered.ne(0) & covered.ne(self.key.all_samples());
        let first_covered = math::lowest_bit(covered).unsigned();
        let offset = self.sample_offset(first_covered);
        offset.map(|along| is_partial.select(along, F32::from(0.0)))
    }

    fn vertex(&self, index: usize) -> Record {
        self.fragments.primitive.follow(|primitive| {
            let vertices = load!(pointer argument(), Arguments, vertices);
            vertices.offset(load!(word primitive, Primitive, vertices, index))
        })
    }

    /// `at` is the attribute's byte offset in a vertex.
    fn attribute(&self, at: usize, input: Input) -> U32 {
        let fragments = self.fragments;
        let offset = self.offset_to(input.location);
        let provoking = self.vertex(0);
        if input.interpolation == Interpolation::Flat {
            return provoking.word(at);
        }
        let mut sum = provoking.float(at);
        for (vertex, weight_over_w) in (1..).zip(PlaneField::WEIGHTS) {
            let w = if input.interpolation == Interpolation::Linear {
                // The vertex's own w undoes the perspective.
                fragments.primitive.rider(weight_over_w)
            } else {
                1.0 / fragments.evaluate(PlaneField::INVERSE_W, offset)
            };
            let difference = self.vertex(vertex).difference(provoking, at);
            let weight = fragments.evaluate(weight_over_w, offset) * w;
            sum = difference.mul_add(weight, sum);
        }
        sum.bits()
    }

    fn built_in(&self, built_in: BuiltIn, word: usize) -> U32 {
        let fragments = self.fragments;
        let primitive = fragments.primitive;
        let offset = self.offset_to(Location::OwnSample);
        let from_centre = |axis: usize| offset.map_or(F32::from(0.0), |offset| offset[axis % 2]);
        let evaluate = |plane: PlaneField| fragments.evaluate(plane, offset);
        let flag = |flag: Flags| primitive.flags().has(flag).then_word(1);
        let view_index = || load!(word self.draw, DrawArguments, view_index);
        match (built_in, word) {
            (BuiltIn::FragCoord, 0 | 1) => {
                let in_first_pixel = first_centre(word) + from_centre(word);
                (fragments.positions[word] + in_first_pixel).bits()
            }
            (BuiltIn::FragCoord, 2) => (primitive.bias() + evaluate(PlaneField::DEPTH)).bits(),
            (BuiltIn::FragCoord, _) => evaluate(PlaneField::INVERSE_W).bits(),
            (BuiltIn::PointCoord, _) => evaluate(PlaneField::EXTRAS[word % 2]).bits(),
            (BuiltIn::FrontFacing, _) => flag(Flags::FRONT),
            (BuiltIn::FullyCoveredEXT, _) => flag(Flags::FULLY_COVERED),
            (BuiltIn::PrimitiveId, _) => primitive.word(offset_of!(Primitive, id)),
            (BuiltIn::Layer, _) => load!(word argument(), Arguments, origin.layer) - view_index(),
            (BuiltIn::ViewportIndex, _) => primitive.flags().viewport(),
            (BuiltIn::ViewIndex, _) => view_index(),
            (BuiltIn::SampleId, _) => self.sample.unwrap_or(U32::from(0)),
            (BuiltIn::SamplePosition, _) => (from_centre(word) + 0.5).bits(),
            (BuiltIn::SampleMask, 0) => self.visible_samples() & self.own_samples,
            _ => U32::from(0),
        }
    }
}
