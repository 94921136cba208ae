//! The code through which a shader reaches its descriptors and push constants.

use std::mem::offset_of;

use scoria_image::{SamplerKey, Site, ViewKey, emit_image_operation};
use scoria_jit::{Access, Bool, Ptr, U32, choose, load};
use scoria_shader::{Binding, Buffer, Handle, ImageOperands, ImageOperation, Resources};

use crate::context::Context;
use crate::descriptor::{BoundSet, Descriptor, Keys, MAX_SETS, UNWRITTEN};
use crate::program::Program;
use crate::texture_keys::{Expected, TextureKeys};

const OFFSET_BYTES: u32 = size_of::<u32>() as u32;

/// The first member of the arguments of every routine that holds a shader.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct ShaderArguments {
    pub sets: *const [BoundSet; MAX_SETS],
    /// They end in slack.
    pub push_constants: *const u8,
    pub push_constant_bytes: u32,
}

/// Generates a shader's accesses to its descriptors.
pub struct BoundResources<'a> {
    pub context: &'a Context,
    pub program: &'a Program,
    pub keys: &'a TextureKeys,
    /// Points to `ShaderArguments`.
    pub arguments: Ptr,
}

/// A descriptor in generated code.
#[derive(Clone, Copy)]
struct Found {
    descriptor: Ptr,
    /// How what it refers to may be read.
    access: Access,
}

impl Found {
    fn has_words(self, offset: usize, words: &[u32]) -> Bool {
        let mut differences = U32::from(0);
        for (index, &word) in words.iter().enumerate() {
            let place = offset + index * size_of::<u32>();
            differences = differences | (self.descriptor.load(place, Access::Invariant) ^ word);
        }
        differences.eq(0)
    }
}

impl BoundResources<'_> {
    fn set(&self, binding: Binding) -> Ptr {
        let sets = load!(pointer self.arguments, ShaderArguments, sets);
        sets.offset(binding.set * size_of::<BoundSet>() as u32)
    }

    /// An index that is out of range gives an unwritten descriptor.
    fn find(&self, handle: Handle) -> Found {
        let unwritten = Ptr::constant(&raw const UNWRITTEN);
        let Some(layout) = self.program.binding(handle.binding) else {
            return Found {
                descriptor: unwritten,
                access: Access::Invariant,
            };
        };
        let set = self.set(handle.binding);
        let index = handle.index + layout.first;
        let exists = handle.index.lt(layout.count) & index.lt(load!(word set, BoundSet, count));
        let descriptors = load!(pointer set, BoundSet, descriptors);
        let descriptor = descriptors.offset(index * size_of::<Descriptor>() as u32);
        let access = if layout.partially_bound {
            Access::Ordered
        } else {
            Access::Invariant
        };
        Found {
            descriptor: exists.select(descriptor, unwritten),
            access,
        }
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
        let Found { descriptor, access } = self.find(handle);
        let base = load!(pointer descriptor, Descriptor, buffer);
        let size = load!(word descriptor, Descriptor, size);
        let layout = self.program.binding(handle.binding);
        let Some(first_offset) = layout.and_then(|layout| layout.dynamic) else {
            return Buffer { base, size, access };
        };
        let set = self.set(handle.binding);
        let available = load!(word descriptor, Descriptor, available);
        let offsets = load!(pointer set, BoundSet, dynamic_offsets);
        let limit = load!(word set, BoundSet, dynamic_count) * OFFSET_BYTES;
        let position = (handle.index + first_offset) * OFFSET_BYTES;
        let offset = offsets.read(position, Some(limit), 1, Access::Invariant)[0].min(available);
        Buffer {
            base: base.offset(offset),
            size: size.min(available - offset),
            access,
        }
    }

    fn push_constants(&mut self) -> Buffer {
        Buffer {
            base: load!(pointer self.arguments, ShaderArguments, push_constants),
            size: load!(word self.arguments, ShaderArguments, push_constant_bytes),
            access: Access::Invariant,
        }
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
        let found_image = self.find(image);
        let found_sampler = sampler.map_or(found_image, |sampler| self.find(sampler));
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
        let site = Site {
            view: ViewKey::from_words(image_keys.view),
            sampler: SamplerKey::from_words(sampler_keys.sampler),
            texture: load!(pointer found_image.descriptor, Descriptor, texture),
            sampler_data: load!(pointer found_sampler.descriptor, Descriptor, sampler),
            access,
            elsewhere: Some(&call),
        };
        let inline = || emit_image_operation(operation, site, operands);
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
