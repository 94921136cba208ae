//! Pointers to the variables that descriptors are bound to.

use scoria_jit::U32;
use spirv::{Decoration, StorageClass};

use super::Translator;
use super::memory::Space;
use super::pointers::{Descriptor, Pointer};
use crate::environment::{Binding, Handle};
use crate::error::Result;
use crate::module::decorations::Decorated;
use crate::module::types::Kind;
use crate::module::{Id, Variable};

/// Whether neither the shader nor anything else changes the memory while the shader runs.
fn is_fixed(decorated: &Decorated) -> bool {
    decorated.has(Decoration::NonWritable)
        && !decorated.has(Decoration::Volatile)
        && !decorated.has(Decoration::Coherent)
        && !decorated.has(Decoration::Aliased)
}

impl Translator<'_> {
    /// The pointer to a whole variable of type `ty`.
    pub(super) fn descriptor_pointer(&self, variable: &Variable, ty: Id) -> Result<Pointer> {
        let decorated = self.module.decorations.of(variable.id);
        let binding = Binding {
            set: decorated.get(Decoration::DescriptorSet).unwrap_or(0),
            binding: decorated.get(Decoration::Binding).unwrap_or(0),
        };
        let descriptor = Descriptor {
            handle: Handle {
                binding,
                index: U32::from(0),
            },
            is_buffer: variable.class != StorageClass::UniformConstant,
            read_only: self.is_read_only(variable, ty)?,
        };
        self.settle_descriptor(descriptor, ty)
    }

    /// The pointer to an element of an array of descriptors. Arrays of arrays are numbered as one.
    pub(super) fn descriptor_element(
        &self,
        array: Id,
        element: Id,
        mut descriptor: Descriptor,
        index: U32,
    ) -> Result<Pointer> {
        let length = self.module.ty(array)?.count().unwrap_or(1);
        descriptor.handle.index = descriptor.handle.index * length + index;
        self.settle_descriptor(descriptor, element)
    }

    fn is_read_only(&self, variable: &Variable, ty: Id) -> Result<bool> {
        let decorations = &self.module.decorations;
        let mut block = ty;
        while let Some(elements) = self.module.ty(block)?.elements() {
            block = elements.ty;
        }
        let is_uniform_buffer = variable.class == StorageClass::Uniform
            && !decorations.of(block).has(Decoration::BufferBlock);
        if is_uniform_buffer {
            return Ok(true);
        }
        let Kind::Struct(members) = &self.module.ty(block)?.kind else {
            return Ok(false);
        };
        let is_member_fixed = |index: usize| is_fixed(decorations.of_member(block, index));
        Ok(is_fixed(decorations.of(variable.id)) || (0..members.len()).all(is_member_fixed))
    }

    /// A pointer to one buffer descriptor is a pointer into its memory.
    fn settle_descriptor(&self, descriptor: Descriptor, ty: Id) -> Result<Pointer> {
        if descriptor.is_buffer && matches!(self.module.ty(ty)?.kind, Kind::Struct(_)) {
            return Ok(Pointer::to_start(Space::Buffer {
                handle: descriptor.handle,
                read_only: descriptor.read_only,
            }));
        }
        Ok(Pointer::Descriptor(descriptor))
    }
}
