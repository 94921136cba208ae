//! Assigns each word of an input or output variable its slot, as in the specification's "Location Assignment".

use spirv::{BuiltIn, Decoration, ExecutionModel, StorageClass};

use super::decorations::Decorated;
use super::types::{Kind, Number};
use super::{Global, Id, Module};
use crate::environment::{Interpolation, Slot};
use crate::error::{Error, Result, malformed};
use crate::info::Capture;

/// Locations that any interface may use.
const MAX_LOCATIONS: u32 = 64;

#[derive(Clone, Copy)]
pub(crate) struct InterfaceWord {
    pub slot: Slot,
    pub number: Number,
    pub interpolation: Interpolation,
    pub centroid: bool,
    pub per_sample: bool,
    /// With the stride of its buffer.
    pub capture: Option<(Capture, u32)>,
}

pub(crate) struct InterfaceVariable {
    /// In the order of the flattened value, for one vertex.
    pub words: Vec<InterfaceWord>,
    /// The outermost array runs over vertices.
    pub per_vertex: bool,
}

/// What a variable or a member passes down to its parts.
#[derive(Clone, Copy, Default)]
struct Qualifiers {
    built_in: Option<BuiltIn>,
    component: u32,
    patch: bool,
    second_source: bool,
    interpolation: Interpolation,
    centroid: bool,
    per_sample: bool,
    stream: u32,
    buffer: Option<u32>,
    stride: u32,
    captured: bool,
}

struct Walk<'a> {
    module: &'a Module,
    words: Vec<InterfaceWord>,
    location: u32,
    built_in_word: u32,
    capture_offset: u32,
}

impl Module {
    pub fn interface_variable(&self, global: &Global) -> Result<InterfaceVariable> {
        let decorated = self.decorations.of(global.id);
        let mut ty = self.pointee(global.pointer_type)?.1;
        let has_vertices = match self.model {
            ExecutionModel::TessellationControl => true,
            ExecutionModel::TessellationEvaluation | ExecutionModel::Geometry => {
                global.class == StorageClass::Input
            }
            _ => false,
        };
        let built_in = decorated
            .get(Decoration::BuiltIn)
            .and_then(BuiltIn::from_u32);
        let is_per_patch = decorated.has(Decoration::Patch)
            || self.is_patch_block(ty)
            || matches!(
                built_in,
                Some(BuiltIn::TessLevelInner | BuiltIn::TessLevelOuter)
            );
        let per_vertex = match self.ty(ty)?.kind {
            Kind::Array { element, .. } if has_vertices && !is_per_patch => (ty = element, true).1,
            _ => false,
        };
        if self.ty(ty)?.words > 4 * MAX_LOCATIONS {
            return Err(Error::TooLarge("locations", MAX_LOCATIONS as usize));
        }
        let mut walk = Walk {
            module: self,
            words: Vec::new(),
            location: 0,
            built_in_word: 0,
            capture_offset: 0,
        };
        let qualifiers = walk.qualify(Qualifiers::default(), decorated);
        walk.visit(ty, qualifiers)?;
        Ok(InterfaceVariable {
            words: walk.words,
            per_vertex,
        })
    }

    fn is_patch_block(&self, ty: Id) -> bool {
        match self.ty(ty).map(|ty| &ty.kind) {
            Ok(Kind::Array { element, .. }) => self.is_patch_block(*element),
            _ => self.decorations.of_member(ty, 0).has(Decoration::Patch),
        }
    }
}

impl Walk<'_> {
    fn qualify(&mut self, outer: Qualifiers, decorated: &Decorated) -> Qualifiers {
        self.location = decorated.get(Decoration::Location).unwrap_or(self.location);
        self.capture_offset = decorated
            .get(Decoration::Offset)
            .unwrap_or(self.capture_offset);
        self.built_in_word = 0;
        let interpolation = match (
            decorated.has(Decoration::Flat),
            decorated.has(Decoration::NoPerspective),
        ) {
            (true, _) => Interpolation::Flat,
            (_, true) => Interpolation::Linear,
            _ => outer.interpolation,
        };
        Qualifiers {
            built_in: decorated
                .get(Decoration::BuiltIn)
                .and_then(BuiltIn::from_u32),
            component: decorated.get(Decoration::Component).unwrap_or(0) % 4,
            patch: outer.patch || decorated.has(Decoration::Patch),
            second_source: decorated.get(Decoration::Index) == Some(1),
            interpolation,
            centroid: outer.centroid || decorated.has(Decoration::Centroid),
            per_sample: outer.per_sample || decorated.has(Decoration::Sample),
            stream: decorated.get(Decoration::Stream).unwrap_or(outer.stream),
            buffer: decorated.get(Decoration::XfbBuffer).or(outer.buffer),
            stride: decorated.get(Decoration::XfbStride).unwrap_or(outer.stride),
            captured: outer.captured || decorated.has(Decoration::Offset),
        }
    }

    fn visit(&mut self, id: Id, qualifiers: Qualifiers) -> Result<()> {
        let module = self.module;
        let ty = module.ty(id)?;
        if ty.words == 0 {
            return Ok(());
        }
        match (&ty.kind, ty.elements()) {
            (Kind::Struct(members), _) => {
                let alignment = if self.has_wide_part(id) { 8 } else { 4 };
                self.align_capture(alignment);
                for (index, &(member, _)) in members.iter().enumerate() {
                    let qualifiers =
                        self.qualify(qualifiers, module.decorations.of_member(id, index));
                    self.visit(member, qualifiers)?;
                }
                self.align_capture(alignment);
            }
            (Kind::Matrix { .. } | Kind::Array { .. }, Some((element, count))) => {
                // Each element of an array of blocks goes to a buffer of its own.
                let is_block = module.decorations.of(element).has(Decoration::Block);
                for index in 0..count.unwrap_or(0) {
                    let buffer = qualifiers.buffer.map(|buffer| {
                        if is_block {
                            buffer.saturating_add(index)
                        } else {
                            buffer
                        }
                    });
                    self.visit(
                        element,
                        Qualifiers {
                            buffer,
                            ..qualifiers
                        },
                    )?;
                }
            }
            _ => self.leaf(ty.number()?, ty.words, qualifiers)?,
        }
        Ok(())
    }

    fn align_capture(&mut self, alignment: u32) {
        self.capture_offset = self
            .capture_offset
            .checked_next_multiple_of(alignment)
            .unwrap_or(0);
    }

    fn has_wide_part(&self, id: Id) -> bool {
        self.module.ty(id).is_ok_and(|ty| match &ty.kind {
            _ if ty.words == 0 => false,
            Kind::Struct(members) => members.iter().any(|member| self.has_wide_part(member.0)),
            Kind::Array { element, .. } => self.has_wide_part(*element),
            _ => ty.number.is_some_and(|number| number.bits() == 64),
        })
    }

    fn leaf(&mut self, number: Number, words: u32, qualifiers: Qualifiers) -> Result<()> {
        if qualifiers.built_in.is_none() && self.location >= MAX_LOCATIONS {
            return Err(malformed!("location {} is out of range", self.location));
        }
        self.align_capture(4 * number.words() as u32);
        for word in 0..words {
            let index = self
                .location
                .wrapping_mul(4)
                .wrapping_add(qualifiers.component + word);
            let slot = match qualifiers.built_in {
                Some(built_in) => Slot::BuiltIn(built_in, self.built_in_word + word),
                None if qualifiers.patch => Slot::Patch(index),
                None if qualifiers.second_source => Slot::SecondSource(index),
                None => Slot::Generic(index),
            };
            let buffer = qualifiers
                .buffer
                .filter(|&buffer| qualifiers.captured && buffer < 4);
            let capture = buffer.map(|buffer| Capture {
                slot,
                stream: qualifiers.stream,
                buffer,
                offset: self.capture_offset,
            });
            self.capture_offset = self.capture_offset.wrapping_add(4);
            self.words.push(InterfaceWord {
                slot,
                number,
                interpolation: if matches!(number, Number::Float(..=32)) {
                    qualifiers.interpolation
                } else {
                    Interpolation::Flat
                },
                centroid: qualifiers.centroid,
                per_sample: qualifiers.per_sample,
                capture: capture.map(|capture| (capture, qualifiers.stride)),
            });
        }
        self.built_in_word += words;
        self.location = self
            .location
            .saturating_add((qualifiers.component + words).div_ceil(4));
        Ok(())
    }
}
