//! Assigns each word of an input or output variable its slot, as in the specification's "Location Assignment".

use spirv::{BuiltIn, Decoration, ExecutionModel, StorageClass};

use super::decorations::Decorated;
use super::types::{Elements, Kind, Member, Number};
use super::{Id, Module, Variable};
use crate::environment::{Interpolation, Slot};
use crate::error::{Error, Result, malformed};
use crate::info::Capture;

/// Locations that any interface may use.
const MAX_LOCATIONS: u32 = 64;
const LOCATION_WORDS: u32 = 4;
const CAPTURE_BUFFERS: u32 = 4;

#[derive(Clone, Copy)]
pub(crate) struct InterfaceWord {
    pub slot: Slot,
    pub number: Number,
    pub interpolation: Interpolation,
    pub centroid: bool,
    pub per_sample: bool,
    pub per_primitive: bool,
    pub capture: Option<Capture>,
    /// The bytes between vertices in the buffer that captures the word.
    pub capture_stride: u32,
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
    per_primitive: bool,
    stream: u32,
    buffer: Option<u32>,
    stride: u32,
    captured: bool,
}

/// A walk through a variable's type, with the place that the next word takes.
struct Walk<'a> {
    module: &'a Module,
    words: Vec<InterfaceWord>,
    location: u32,
    built_in_word: u32,
    capture_offset: u32,
}

impl Module {
    pub fn interface_variable(&self, variable: &Variable) -> Result<InterfaceVariable> {
        let decorated = self.decorations.of(variable.id);
        let declared_type = self.pointee(variable.pointer_type)?;
        let vertex_type = self.vertex_type(variable, declared_type)?;
        let ty = vertex_type.unwrap_or(declared_type);
        if self.ty(ty)?.words > LOCATION_WORDS * MAX_LOCATIONS {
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
            per_vertex: vertex_type.is_some(),
        })
    }

    /// If a variable of type `ty` is an array over vertices, gives the type of one.
    fn vertex_type(&self, variable: &Variable, ty: Id) -> Result<Option<Id>> {
        let decorated = self.decorations.of(variable.id);
        let has_vertices = match self.model {
            ExecutionModel::MeshEXT => variable.class == StorageClass::Output,
            ExecutionModel::Fragment => {
                decorated.has(Decoration::PerVertexKHR)
                    || self.has_block_with(ty, Decoration::PerVertexKHR)
            }
            ExecutionModel::TessellationControl => true,
            ExecutionModel::TessellationEvaluation | ExecutionModel::Geometry => {
                variable.class == StorageClass::Input
            }
            _ => false,
        };
        let is_level = matches!(
            decorated.built_in(),
            Some(BuiltIn::TessLevelInner | BuiltIn::TessLevelOuter)
        );
        let is_per_patch = decorated.has(Decoration::Patch)
            || self.has_block_with(ty, Decoration::Patch)
            || is_level;
        match self.ty(ty)?.kind {
            Kind::Array { element, .. } if has_vertices && !is_per_patch => Ok(Some(element)),
            _ => Ok(None),
        }
    }

    /// Whether it is a block, or an array of them, whose members have the decoration.
    fn has_block_with(&self, ty: Id, decoration: Decoration) -> bool {
        match self.ty(ty).map(|ty| &ty.kind) {
            Ok(Kind::Array { element, .. }) => self.has_block_with(*element, decoration),
            _ => self.decorations.of_member(ty, 0).has(decoration),
        }
    }
}

/// The built-ins that a mesh shader can only have for each primitive.
fn describes_primitive(slot: Slot) -> bool {
    matches!(
        slot,
        Slot::BuiltIn(
            BuiltIn::PrimitivePointIndicesEXT
                | BuiltIn::PrimitiveLineIndicesEXT
                | BuiltIn::PrimitiveTriangleIndicesEXT
                | BuiltIn::CullPrimitiveEXT
                | BuiltIn::PrimitiveId
                | BuiltIn::Layer
                | BuiltIn::ViewportIndex,
            _
        )
    )
}

impl Walk<'_> {
    /// Enters a variable or a member: moves to where its decorations put it, and gives its qualifiers.
    fn qualify(&mut self, outer: Qualifiers, decorated: &Decorated) -> Qualifiers {
        if let Some(location) = decorated.get(Decoration::Location) {
            self.location = location;
        }
        if let Some(offset) = decorated.get(Decoration::Offset) {
            self.capture_offset = offset;
        }
        self.built_in_word = 0;
        let per_primitive = outer.per_primitive || decorated.has(Decoration::PerPrimitiveEXT);
        let interpolation = if per_primitive || decorated.has(Decoration::Flat) {
            Interpolation::Flat
        } else if decorated.has(Decoration::NoPerspective) {
            Interpolation::Linear
        } else {
            outer.interpolation
        };
        Qualifiers {
            built_in: decorated.built_in(),
            component: decorated.get(Decoration::Component).unwrap_or(0) % LOCATION_WORDS,
            patch: outer.patch || decorated.has(Decoration::Patch),
            second_source: decorated.get(Decoration::Index) == Some(1),
            interpolation,
            centroid: outer.centroid || decorated.has(Decoration::Centroid),
            per_sample: outer.per_sample || decorated.has(Decoration::Sample),
            per_primitive,
            stream: decorated.get(Decoration::Stream).unwrap_or(outer.stream),
            buffer: decorated.get(Decoration::XfbBuffer).or(outer.buffer),
            stride: decorated.get(Decoration::XfbStride).unwrap_or(outer.stride),
            captured: outer.captured || decorated.has(Decoration::Offset),
        }
    }

    fn visit(&mut self, id: Id, qualifiers: Qualifiers) -> Result<()> {
        let ty = self.module.ty(id)?;
        if ty.words == 0 {
            return Ok(());
        }
        match (&ty.kind, ty.elements()) {
            (Kind::Struct(members), _) => self.visit_members(id, members, qualifiers),
            (Kind::Matrix { .. } | Kind::Array { .. }, Some(elements)) => {
                self.visit_elements(elements, qualifiers)
            }
            _ => self.leaf(ty.number()?, ty.words, qualifiers),
        }
    }

    fn visit_members(&mut self, id: Id, members: &[Member], outer: Qualifiers) -> Result<()> {
        let alignment = if self.has_wide_part(id) { 8 } else { 4 };
        self.align_capture(alignment);
        for (index, member) in members.iter().enumerate() {
            let decorated = self.module.decorations.of_member(id, index);
            let qualifiers = self.qualify(outer, decorated);
            self.visit(member.ty, qualifiers)?;
        }
        self.align_capture(alignment);
        Ok(())
    }

    fn visit_elements(&mut self, elements: Elements, outer: Qualifiers) -> Result<()> {
        let is_block = self.module.is_block(elements.ty);
        for index in 0..elements.count.unwrap_or(0) {
            let mut qualifiers = outer;
            // Each element of an array of blocks goes to a buffer of its own.
            if is_block {
                qualifiers.buffer = outer.buffer.map(|first| first.saturating_add(index));
            }
            self.visit(elements.ty, qualifiers)?;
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
        let Ok(ty) = self.module.ty(id) else {
            return false;
        };
        if ty.words == 0 {
            return false;
        }
        match &ty.kind {
            Kind::Struct(members) => members.iter().any(|member| self.has_wide_part(member.ty)),
            Kind::Array { element, .. } => self.has_wide_part(*element),
            _ => ty.number.is_some_and(|number| number.bits() == 64),
        }
    }

    /// Places a scalar or a vector.
    fn leaf(&mut self, number: Number, words: u32, qualifiers: Qualifiers) -> Result<()> {
        if qualifiers.built_in.is_none() && self.location >= MAX_LOCATIONS {
            return Err(malformed!("location {} is out of range", self.location));
        }
        self.align_capture(4 * number.words() as u32);
        let interpolation = match number {
            Number::Float(..=32) => qualifiers.interpolation,
            _ => Interpolation::Flat,
        };
        for word in 0..words {
            let slot = self.slot(word, qualifiers);
            self.words.push(InterfaceWord {
                slot,
                number,
                interpolation,
                centroid: qualifiers.centroid,
                per_sample: qualifiers.per_sample,
                per_primitive: qualifiers.per_primitive || describes_primitive(slot),
                capture: self.capture(slot, qualifiers),
                capture_stride: qualifiers.stride,
            });
            self.capture_offset = self.capture_offset.wrapping_add(4);
        }
        self.built_in_word += words;
        let locations = (qualifiers.component + words).div_ceil(LOCATION_WORDS);
        self.location = self.location.saturating_add(locations);
        Ok(())
    }

    /// The slot of a word of the leaf that is being placed.
    fn slot(&self, word: u32, qualifiers: Qualifiers) -> Slot {
        if let Some(built_in) = qualifiers.built_in {
            return Slot::BuiltIn(built_in, self.built_in_word + word);
        }
        let index = self.location * LOCATION_WORDS + qualifiers.component + word;
        if qualifiers.patch {
            Slot::Patch(index)
        } else if qualifiers.second_source {
            Slot::SecondSource(index)
        } else {
            Slot::Generic(index)
        }
    }

    fn capture(&self, slot: Slot, qualifiers: Qualifiers) -> Option<Capture> {
        let buffer = qualifiers.buffer?;
        if !qualifiers.captured || buffer >= CAPTURE_BUFFERS {
            return None;
        }
        Some(Capture {
            slot,
            stream: qualifiers.stream,
            buffer,
            offset: self.capture_offset,
        })
    }
}
