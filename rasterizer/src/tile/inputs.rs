//! A fragment shader's inputs. Attributes are interpolated straight from the vertices, with weights that come from the
//! primitive's planes, so setup does no work for each attribute.

use std::mem::offset_of;

use scoria_jit::{Access, Bool, F32, Ptr, U32, Var, argument, load, math};
use scoria_shader::{BuiltIn, Input, Interpolation, Location, Slot, Stage};

use super::coverage::evaluate;
use super::fragment::{Arguments, FragmentKey, Fragments};
use crate::setup::{Extras, Flags, Plane, Primitive};
use crate::state::DrawArguments;
use crate::state::uniforms::Uniforms;

/// Records, one for all lanes or one for each quad.
#[derive(Clone, Copy)]
pub(super) enum Source {
    One(Ptr),
    PerQuad([Ptr; 4]),
}

impl Source {
    fn word(self, at: usize) -> U32 {
        match self {
            Source::One(record) => record.load(at, Access::Invariant),
            Source::PerQuad(records) => Ptr::load_quads(records, at / 16 * 16, Access::Invariant)
                .quad_swizzle([(at / 4 % 4) as u8; 4]),
        }
    }

    /// `self − other`, which for quads is done on four words at once.
    fn difference(self, other: Source, at: usize) -> F32 {
        let (Source::PerQuad(own), Source::PerQuad(other)) = (self, other) else {
            return self.word(at).as_float() - other.word(at).as_float();
        };
        let [own, other] = [own, other]
            .map(|records| Ptr::load_quads(records, at / 16 * 16, Access::Invariant).as_float());
        (own - other).quad_swizzle([(at / 4 % 4) as u8; 4])
    }

    fn plane(self, at: usize) -> [F32; 3] {
        [0, 4, 8].map(|word| self.word(at + word).as_float())
    }

    fn rider(self, at: usize) -> F32 {
        self.word(at + offset_of!(Plane, rider)).as_float()
    }

    fn vertex(self, index: usize) -> Source {
        let vertex = |record: Ptr| {
            load!(pointer argument(), Arguments, vertices)
                .offset(load!(word record, Primitive, vertices, index))
        };
        match self {
            Source::One(record) => Source::One(vertex(record)),
            Source::PerQuad(records) => Source::PerQuad(records.map(vertex)),
        }
    }
}

pub(super) struct Inputs<'a> {
    key: &'a FragmentKey,
    fragments: &'a Fragments,
    draw: Ptr,
    pub uniforms: Ptr,
    sample: Option<U32>,
    own_samples: U32,
    pub live: Var<Bool>,
}

const DEPTH: usize = offset_of!(Primitive, depth);
const INVERSE_W: usize = offset_of!(Primitive, inverse_w);
const WEIGHTS: [usize; 2] = [
    offset_of!(Primitive, weights),
    offset_of!(Primitive, weights) + size_of::<Plane>(),
];
const EXTRAS: [usize; 2] = [
    size_of::<Primitive>(),
    size_of::<Primitive>() + size_of::<Extras>() / 2,
];

impl<'a> Inputs<'a> {
    pub fn new(
        key: &'a FragmentKey,
        fragments: &'a Fragments,
        draw: Ptr,
        sample: Option<U32>,
        own_samples: U32,
        live: Var<Bool>,
    ) -> Self {
        Inputs {
            key,
            fragments,
            draw,
            uniforms: load!(pointer draw, DrawArguments, uniforms),
            sample,
            own_samples,
            live,
        }
    }

    pub fn flags(&self) -> Flags<U32> {
        Flags(self.fragments.source.word(offset_of!(Primitive, flags)))
    }

    pub fn depth_plane(&self) -> [F32; 3] {
        self.fragments.source.plane(DEPTH)
    }

    /// The interpolated depth at the pixel's centre, and its bias.
    pub fn centre_depth(&self) -> [F32; 2] {
        [self.plane_at(DEPTH, None), self.bias()]
    }

    fn bias(&self) -> F32 {
        self.fragments
            .source
            .word(offset_of!(Primitive, bias))
            .as_float()
    }

    /// The share of the pixel that a smooth line covers, and 1 for anything else.
    pub fn line_coverage(&self) -> F32 {
        let [across, along] = EXTRAS.map(|at| {
            let end = self.fragments.source.rider(at);
            (end - self.plane_at(at, None).abs())
                .min(end.mul_add(2.0, -1.0))
                .saturate()
        });
        self.flags()
            .has(Flags::SMOOTH)
            .select(across * along, F32::from(1.0))
    }

    /// The framebuffer position of the tile's first pixel centre.
    fn tile_centre(axis: usize) -> F32 {
        load!(word argument(), Arguments, origin, axis)
            .signed()
            .to_float()
            + 0.5
    }

    /// `offset` is from the pixel's centre.
    fn plane_at(&self, at: usize, offset: Option<[F32; 2]>) -> F32 {
        let source = self.fragments.source;
        let from_origin = [(0, DEPTH), (1, INVERSE_W)].map(|(axis, row)| {
            let centre =
                self.fragments.positions[axis] + (Self::tile_centre(axis) - source.rider(row));
            offset.map_or(centre, |offset| centre + offset[axis])
        });
        evaluate(source.plane(at), from_origin)
    }

    fn sample_offset(&self, sample: U32) -> [F32; 2] {
        let at = sample.min(self.key.samples - 1) * 8 + offset_of!(Uniforms, sample_offsets) as u32;
        let offset = self.uniforms.read(at, None, 2, Access::Invariant);
        [offset[0].as_float(), offset[1].as_float()]
    }

    /// The samples that the shader is told are covered.
    fn visible_samples(&self) -> U32 {
        match (self.key.samples, self.key.sees_untested) {
            (1, _) => self.live.get().then_word(1),
            (_, true) => self.fragments.sample_masks >> 16,
            (_, false) => self.fragments.sample_masks & 0xffff,
        }
    }

    fn offset_of(&self, location: Location) -> Option<[F32; 2]> {
        match (location, self.sample) {
            (Location::Offset(offset), _) => Some(offset),
            _ if self.key.samples == 1 => None,
            (Location::Sample(sample), _) | (_, Some(sample)) => Some(self.sample_offset(sample)),
            (Location::Centroid, None) => {
                let covered = self.visible_samples();
                let is_partial = covered.ne(0) & covered.ne((1 << self.key.samples) - 1);
                Some(
                    self.sample_offset(math::lowest_bit(covered).unsigned())
                        .map(|offset| is_partial.select(offset, F32::from(0.0))),
                )
            }
            _ => None,
        }
    }

    fn attribute(&self, at: usize, input: Input) -> U32 {
        let source = self.fragments.source;
        let offset = self.offset_of(input.location);
        let first = source.vertex(0);
        if input.interpolation == Interpolation::Flat {
            return first.word(at);
        }
        let term = |sum: F32, vertex: usize| {
            let scale = match input.interpolation {
                Interpolation::Linear => source.rider(WEIGHTS[vertex]),
                _ => 1.0 / self.plane_at(INVERSE_W, offset),
            };
            source
                .vertex(1 + vertex)
                .difference(first, at)
                .mul_add(self.plane_at(WEIGHTS[vertex], offset) * scale, sum)
        };
        (0..2).fold(first.word(at).as_float(), term).bits()
    }

    fn built_in(&self, built_in: BuiltIn, word: usize) -> U32 {
        let offset = self.offset_of(Location::OwnSample);
        let flag = |flag: Flags| self.flags().has(flag).then_word(1);
        let from_centre = |axis: usize| offset.map_or(F32::from(0.0), |offset| offset[axis % 2]);
        match (built_in, word) {
            (BuiltIn::FragCoord, 0 | 1) => (self.fragments.positions[word]
                + (Self::tile_centre(word) + from_centre(word)))
            .bits(),
            (BuiltIn::FragCoord, 2) => (self.bias() + self.plane_at(DEPTH, offset)).bits(),
            (BuiltIn::FragCoord, _) => self.plane_at(INVERSE_W, offset).bits(),
            (BuiltIn::PointCoord, _) => self.plane_at(EXTRAS[word % 2], offset).bits(),
            (BuiltIn::FrontFacing, _) => flag(Flags::FRONT),
            (BuiltIn::FullyCoveredEXT, _) => flag(Flags::FULLY_COVERED),
            (BuiltIn::PrimitiveId, _) => self.fragments.source.word(offset_of!(Primitive, id)),
            (BuiltIn::Layer, _) => {
                load!(word argument(), Arguments, origin, 2)
                    - load!(word self.draw, DrawArguments, view_index)
            }
            (BuiltIn::ViewportIndex, _) => self.flags().viewport(),
            (BuiltIn::ViewIndex, _) => load!(word self.draw, DrawArguments, view_index),
            (BuiltIn::SampleId, _) => self.sample.unwrap_or(U32::from(0)),
            (BuiltIn::SamplePosition, _) => (from_centre(word) + 0.5).bits(),
            (BuiltIn::SampleMask, 0) => self.visible_samples() & self.own_samples,
            _ => U32::from(0),
        }
    }
}

impl Stage for Inputs<'_> {
    fn input(&mut self, input: Input) -> U32 {
        match (self.key.layout.offset(input.slot), input.slot) {
            (Some(at), _) => self.attribute(at, input),
            (None, Slot::BuiltIn(built_in, word)) => self.built_in(built_in, word as usize),
            (None, _) => U32::from(0),
        }
    }

    fn live_lanes(&mut self) -> Option<Var<Bool>> {
        Some(self.live)
    }
}
