//! Pointers to the variables that descriptors are bound to.

use scoria_jit::U32;
use spirv::{Decoration, StorageClass};

use super::Translator;
use super::memory::Space;
use super::pointers::{Descriptor, Pointer};
use crate::environment::{Binding, Handle, ResourceKind};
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
    /// The pointer to a whole variable.
    pub(super) fn descriptor_pointer(&self, variable: &Variable) -> Result<Pointer> {
        let ty = variable.data_type;
        let mut element = ty;
        while let Some(elements) = self.module.ty(element)?.elements() {
            element = elements.ty;
        }
        let kind = self.resource_kind(variable, element)?;
        let decorated = self.module.decorations.of(variable.id);
        let binding = Binding {
            set: decorated.get(Decoration::DescriptorSet).unwrap_or(0),
            binding: decorated.get(Decoration::Binding).unwrap_or(0),
            kind,
        };
        let descriptor = Descriptor {
            handle: Handle {
                binding,
                index: U32::from(0),
            },
            is_buffer: variable.class != StorageClass::UniformConstant,
            read_only: kind == ResourceKind::UniformBuffer
                || self.all_of_block(variable, element, is_fixed)?,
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

    /// `element` is the type of one of its descriptors.
    fn resource_kind(&self, variable: &Variable, element: Id) -> Result<ResourceKind> {
        let decorations = &self.module.decorations;
        let is_read_only = |decorated: &Decorated| decorated.has(Decoration::NonWritable);
        let is_uniform_buffer = variable.class == StorageClass::Uniform
            && !decorations.of(element).has(Decoration::BufferBlock);
        Ok(match self.module.ty(element)?.kind {
            Kind::Sampler => ResourceKind::Sampler,
            Kind::SampledImage(_) => ResourceKind::CombinedImage,
            Kind::Image(image) if !image.is_storage => ResourceKind::SampledImage,
            Kind::Image(_) if is_read_only(decorations.of(variable.id)) => {
                ResourceKind::ReadOnlyImage
            }
            Kind::Image(_) => ResourceKind::ReadWriteImage,
            _ if is_uniform_buffer => ResourceKind::UniformBuffer,
            _ if self.all_of_block(variable, element, is_read_only)? => {
                ResourceKind::ReadOnlyStorageBuffer
            }
            _ => ResourceKind::ReadWriteStorageBuffer,
        })
    }

    /// Whether the decorations of a block's variable, or those of all its members, pass a test.
    fn all_of_block(
        &self,
        variable: &Variable,
        block: Id,
        test: fn(&Decorated) -> bool,
    ) -> Result<bool> {
        let decorations = &self.module.decorations;
        let Kind::Struct(members) = &self.module.ty(block)?.kind else {
            return Ok(false);
        };
        let member_passes = |index: usize| test(decorations.of_member(block, index));
        Ok(test(decorations.of(variable.id)) || (0..members.len()).all(member_passes))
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
