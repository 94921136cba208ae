//! The code through which a shader reaches its descriptors and push constants.

use std::mem::offset_of;

use scoria_jit::{Access, Bool, Ptr, U32, choose};
use scoria_shader::{
    Buffer, DESCRIPTOR_BYTES, Dim, Handle, Heap, ImageAction, ImageOperands, ImageOperation,
    Resources, TexelPart,
};

use crate::context::Context;
use crate::descriptor::{Descriptor, Keys, UNWRITTEN};
use crate::host_calls;
use crate::image_calls::emit_inline;
use crate::look_up::{Arguments, Found, rest_of};
use crate::mapping::Role;
use crate::program::{Program, Whereabouts};
use crate::texture_keys::{Expected, TextureKeys};

/// Generates a shader's accesses to its descriptors.
pub struct BoundResources<'a> {
    pub context: &'a Context,
    pub program: &'a Program,
    pub keys: &'a TextureKeys,
    /// Points to `ShaderArguments`.
    pub arguments: Ptr,
}

impl BoundResources<'_> {
    fn find(&self, handle: Handle, role: Role) -> Found {
        let arguments = Arguments(self.arguments);
        match self.program.whereabouts(handle.binding, role) {
            Whereabouts::InSet(layout) if layout.inline_bytes.is_none() => {
                arguments.set(handle.binding.set).find(layout, handle.index)
            }
            Whereabouts::InHeap(location) => arguments.find_in_heap(location, handle.index),
            Whereabouts::Embedded(descriptor) => Found::constant(descriptor),
            _ => Found::constant(&UNWRITTEN),
        }
    }

    /// A buffer has no table of its pages, so the host is asked about the texel's address.
    fn absence_in_buffer(
        &mut self,
        operation: ImageOperation,
        buffer: Handle,
        operands: &ImageOperands,
    ) -> [U32; 4] {
        let locating = ImageOperation {
            action: ImageAction::Locate,
            part: TexelPart::Value,
            ..operation
        };
        let location = self.image(locating, buffer, None, operands);
        [host_calls::absence(&self.context.sparse_buffers, location); 4]
    }

    fn expected_of(&self, handle: Handle) -> Expected {
        let used = &self.program.shader.info().image_descriptors;
        let position_of = |index: Option<u32>| {
            used.iter()
                .position(|&entry| entry == (handle.binding, index))
        };
        let position = position_of(handle.index.as_constant()).or_else(|| position_of(None));
        position.map_or(Expected::Anything, |position| self.keys.0[position])
    }
}

impl Resources for BoundResources<'_> {
    fn buffer(&mut self, handle: Handle) -> Buffer {
        let arguments = Arguments(self.arguments);
        let layout = match self.program.whereabouts(handle.binding, Role::Resource) {
            Whereabouts::InSet(layout) => layout,
            Whereabouts::Data(mapping) => return arguments.data(mapping),
            _ => return self.find(handle, Role::Resource).buffer(),
        };
        let set = arguments.set(handle.binding.set);
        if let Some(bytes) = layout.inline_bytes {
            let mut block = rest_of(set.memory(), U32::from(layout.first * DESCRIPTOR_BYTES));
            block.size = block.size.min(bytes);
            return block;
        }
        let found = set.find(layout, handle.index);
        match layout.dynamic {
            Some(first_offset) => set.with_dynamic_offset(found, handle.index + first_offset),
            None => found.buffer(),
        }
    }

    fn push_constants(&mut self) -> Buffer {
        Arguments(self.arguments).push_constants()
    }

    fn heap(&mut self, heap: Heap) -> Buffer {
        Arguments(self.arguments).heap(heap).memory()
    }

    fn clock(&mut self) -> [U32; 2] {
        host_calls::clock()
    }

    fn anchor(&mut self) -> Option<&mut Ptr> {
        Some(&mut self.arguments)
    }

    fn buffers_have_slack(&self) -> bool {
        self.context.buffers_have_slack
    }

    fn image(
        &mut self,
        operation: ImageOperation,
        image: Handle,
        sampler: Option<Handle>,
        operands: &ImageOperands,
    ) -> [U32; 4] {
        if operation.ty.dim == Dim::DimBuffer && operation.part == TexelPart::Absence {
            return self.absence_in_buffer(operation, image, operands);
        }
        let found_image = self.find(image, Role::Resource);
        let found_sampler = sampler.map_or(found_image, |handle| self.find(handle, Role::Sampler));
        let descriptors = [found_image.descriptor, found_sampler.descriptor];
        let call = || {
            self.context
                .image_calls
                .emit(operation, descriptors, operands)
        };
        let of_image = self.expected_of(image);
        let no_sampler = Expected::Always(Keys::UNWRITTEN);
        let of_sampler = sampler.map_or(no_sampler, |sampler| self.expected_of(sampler));
        let (Some(image_keys), Some(sampler_keys)) = (of_image.keys(), of_sampler.keys()) else {
            return call();
        };
        let mut is_as_expected = Bool::from(true);
        if let Expected::Usually(keys) = of_image {
            let offset = offset_of!(Descriptor, view_key);
            is_as_expected = is_as_expected & found_image.has_words(offset, &keys.view);
        }
        if let Expected::Usually(keys) = of_sampler {
            let offset = offset_of!(Descriptor, sampler_key);
            is_as_expected = is_as_expected & found_sampler.has_words(offset, &keys.sampler);
        }
        let is_certain = is_as_expected.as_constant() == Some(true);
        // No load may move out of the branch that has tested the keys.
        let access = if is_certain && found_image.access == found_sampler.access {
            found_image.access
        } else {
            Access::Ordered
        };
        let keys = Keys {
            view: image_keys.view,
            sampler: sampler_keys.sampler,
        };
        let found = descriptors.map(|descriptor| Found { descriptor, access });
        let inline = || emit_inline(operation, found, keys, operands, Some(&call));
        if is_certain {
            return inline();
        }
        choose(is_as_expected, inline, call)
    }

    fn should_abandon(&mut self) -> Bool {
        if !self.context.interruptible {
            return Bool::from(false);
        }
        let flag = Ptr::constant(self.context.interrupt.as_ptr());
        flag.load(0, Access::Ordered).ne(0)
    }
}
