//! A fragment shader's inputs. Attributes are interpolated straight from the vertices, with weights that come from the
//! primitive's planes, so setup does no work for each attribute.

use std::mem::offset_of;

use scoria_jit::{Access, Bool, F32, Ptr, U32, Var, argument, load, math};
use scoria_shader::{
    AttachmentRead, BuiltIn, Input, Interpolation, Location, Slot, Stage, TexelKind, TileTexel,
};

use super::Arguments;
use super::vector::{Fragments, first_centre};
use crate::setup::{Flags, Primitive};
use crate::state::uniforms::Uniforms;
use crate::state::{DEPTH, DrawArguments, InputRoutes, STENCIL};
use crate::tile::generate::record::{PlaneField, Record};
use crate::tile::keys::{FragmentKey, TileInput};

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
            match input.vertex {
                Some(vertex) => self.attribute_of_vertex(at, vertex),
                None => self.attribute(at, input),
            }
        } else if let Slot::BuiltIn(built_in, word) = input.slot {
            self.built_in(built_in, word as usize, input.location)
        } else {
            U32::from(0)
        }
    }

    fn read_attachment(&mut self, read: AttachmentRead) -> Option<TileTexel> {
        let indexed = |index: U32| index.lt(InputRoutes::UNINDEXED).then_word(1_u32 << index);
        let own_bit = read
            .index
            .map_or(U32::from(1 << InputRoutes::UNINDEXED), indexed);
        // Depth and stencil may share an index.
        let other_aspect = if read.kind == TexelKind::Float {
            STENCIL
        } else {
            DEPTH
        };
        let mut texel = TileTexel {
            is_found: Bool::from(false),
            colour: [U32::from(0); 4],
        };
        for input in self
            .key
            .tile_inputs
            .iter()
            .filter(|input| input.attachment != other_aspect)
        {
            let is_meant = (own_bit & input.indices).ne(0);
            let colour = input.format.decode(&self.words_in_tile(input, read.sample));
            texel.colour =
                [0, 1, 2, 3].map(|index| is_meant.select(colour[index], texel.colour[index]));
            texel.is_found = texel.is_found | is_meant;
        }
        (texel.is_found.as_constant() != Some(false)).then_some(texel)
    }

    fn live_lanes(&mut self) -> Option<Var<Bool>> {
        Some(self.live)
    }
}

impl Inputs<'_> {
    fn words_in_tile(&self, input: &TileInput, sample: U32) -> Vec<U32> {
        let pixels = self.fragments.pixels;
        let mut words = pixels.load_texel(input.planes, 0);
        for index in 1..self.key.samples {
            let is_meant = sample.eq(index);
            for (word, own) in words
                .iter_mut()
                .zip(pixels.load_texel(input.planes, index as usize))
            {
                *word = is_meant.select(own, *word);
            }
        }
        words
    }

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

    /// The weights of the record's second and third vertex.
    fn weights(&self, interpolation: Interpolation, location: Location) -> [F32; 2] {
        let fragments = self.fragments;
        let offset = self.offset_to(location);
        PlaneField::WEIGHTS.map(|weight_over_w| {
            let w = if interpolation == Interpolation::Linear {
                // The vertex's own w undoes the perspective.
                fragments.primitive.rider(weight_over_w)
            } else {
                1.0 / fragments.evaluate(PlaneField::INVERSE_W, offset)
            };
            fragments.evaluate(weight_over_w, offset) * w
        })
    }

    fn barycentric(&self, vertex: usize, interpolation: Interpolation, location: Location) -> U32 {
        let [second, third] = self.weights(interpolation, location);
        let all = [1.0 - second - third, second, third];
        let order = self.key.vertex_order;
        if vertex == 2 && order[2] == order[1] {
            return U32::from(0);
        }
        all[usize::from(order[vertex % 3])].bits()
    }

    /// `at` is the attribute's byte offset in a vertex.
    fn attribute(&self, at: usize, input: Input) -> U32 {
        let provoking = self.vertex(0);
        if input.interpolation == Interpolation::Flat {
            return provoking.word(at);
        }
        let mut sum = provoking.float(at);
        for (vertex, weight) in (1..).zip(self.weights(input.interpolation, input.location)) {
            sum = self
                .vertex(vertex)
                .difference(provoking, at)
                .mul_add(weight, sum);
        }
        sum.bits()
    }

    fn attribute_of_vertex(&self, at: usize, vertex: U32) -> U32 {
        let [first, second, third] = self
            .key
            .vertex_order
            .map(|index| self.vertex(index.into()).word(at));
        vertex
            .eq(0)
            .select(first, vertex.eq(1).select(second, third))
    }

    fn built_in(&self, built_in: BuiltIn, word: usize, location: Location) -> U32 {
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
            (BuiltIn::BaryCoordKHR, _) => {
                self.barycentric(word, Interpolation::Perspective, location)
            }
            (BuiltIn::BaryCoordNoPerspKHR, _) => {
                self.barycentric(word, Interpolation::Linear, location)
            }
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
