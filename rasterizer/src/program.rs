//! A shader with its resource layout, and the code through which it reaches descriptors.

use std::mem::offset_of;
use std::sync::OnceLock;

use rustc_hash::FxHashMap;
use scoria_jit::{Access, Bool, Ptr, Routine, U32};
use scoria_shader::{Binding, Buffer, Handle, ImageOperands, ImageOperation, Resources, Shader};
use smallvec::SmallVec;

use crate::compiler::{Cache, Compiler, load};
use crate::descriptor::{BindingLayout, BoundSet, Descriptor, MAX_SETS, ResourceLayout, UNWRITTEN};
use crate::geometry::StageKey;
use crate::texture::{self, SamplerKey, Site, ViewKey};
use crate::tile::{FragmentKey, FragmentRoutines};

/// A shader that is ready to be bound, and the variants of it that have been compiled.
pub struct Program {
    // The routines come first, so that they are dropped before the shader that they refer to.
    pub(crate) compute_variants: Cache<TextureKeys, OnceLock<Routine>>,
    pub(crate) geometry_variants: Cache<StageKey, OnceLock<Routine>>,
    pub(crate) fragment_variants: Cache<FragmentKey, FragmentRoutines>,
    pub shader: Shader,
    layout: ResourceLayout,
}

/// For each of a shader's image descriptors, its keys, or `None` for an array whose keys differ.
pub(crate) type TextureKeys = SmallVec<[Option<(ViewKey, SamplerKey)>; 4]>;

/// What arrays of descriptors were found to have in common, by their address and length.
pub(crate) type ArrayKeys = FxHashMap<(usize, u32), Option<(ViewKey, SamplerKey)>>;

/// The first member of the arguments of every routine that holds a shader.
#[derive(Clone, Copy)]
#[repr(C)]
pub(crate) struct ShaderArguments {
    pub sets: *const [BoundSet; MAX_SETS],
    pub push_constants: *const u8,
    pub push_constant_bytes: u32,
}

impl Program {
    pub fn new(shader: Shader, layout: ResourceLayout) -> Program {
        Program {
            compute_variants: Cache::default(),
            geometry_variants: Cache::default(),
            fragment_variants: Cache::default(),
            shader,
            layout,
        }
    }

    fn binding(&self, binding: Binding) -> Option<BindingLayout> {
        let set = self
            .layout
            .get(binding.set as usize)
            .filter(|_| (binding.set as usize) < MAX_SETS)?;
        set.as_ref()?.get(&binding.binding).copied()
    }

    pub(crate) fn texture_keys(
        &self,
        sets: &[BoundSet; MAX_SETS],
        arrays: &mut ArrayKeys,
    ) -> TextureKeys {
        let unwritten = (ViewKey::UNWRITTEN, SamplerKey::UNWRITTEN);
        let keys = self
            .shader
            .info()
            .image_descriptors
            .iter()
            .map(|&(binding, index)| {
                let Some(layout) = self.binding(binding) else {
                    return Some(unwritten);
                };
                let set = &sets[binding.set as usize];
                match index {
                    Some(index) => Some(if index < layout.count {
                        set.keys(layout.first + index)
                    } else {
                        unwritten
                    }),
                    None => *arrays
                        .entry((
                            set.descriptors.wrapping_add(layout.first as usize).addr(),
                            layout.count,
                        ))
                        .or_insert_with(|| {
                            let all = (layout.first
                                ..set.count.min(layout.first.saturating_add(layout.count)))
                                .map(|index| set.keys(index));
                            let mut written =
                                all.filter(|keys| keys.0 != unwritten.0 || keys.1 != unwritten.1);
                            let first = written.next().unwrap_or(unwritten);
                            written.all(|keys| keys == first).then_some(first)
                        }),
                }
            });
        keys.collect()
    }
}

/// Generates a shader's accesses to its descriptors.
pub(crate) struct BoundResources<'a> {
    pub compiler: &'a Compiler,
    pub program: &'a Program,
    pub keys: &'a TextureKeys,
    /// Points to `ShaderArguments`.
    pub arguments: Ptr,
}

impl BoundResources<'_> {
    fn set(&self, binding: Binding) -> Ptr {
        load!(pointer self.arguments, ShaderArguments, sets)
            .offset(binding.set * size_of::<BoundSet>() as u32)
    }

    /// An index that is out of range gives an unwritten descriptor.
    fn descriptor(&self, handle: Handle) -> (Ptr, Access) {
        let unwritten = Ptr::constant(&raw const UNWRITTEN);
        let Some(layout) = self.program.binding(handle.binding) else {
            return (unwritten, Access::Invariant);
        };
        let set = self.set(handle.binding);
        let index = handle.index + layout.first;
        let exists = handle.index.lt(layout.count) & index.lt(load!(word set, BoundSet, count));
        let descriptor = load!(pointer set, BoundSet, descriptors)
            .offset(index * size_of::<Descriptor>() as u32);
        (
            exists.select(descriptor, unwritten),
            if layout.partially_bound {
                Access::Ordered
            } else {
                Access::Invariant
            },
        )
    }

    fn keys_of(&self, handle: Handle) -> Option<(ViewKey, SamplerKey)> {
        let find = |index: Option<u32>| {
            self.program
                .shader
                .info()
                .image_descriptors
                .iter()
                .position(|&entry| entry == (handle.binding, index))
        };
        self.keys[find(handle.index.as_constant()).or_else(|| find(None))?]
    }
}

impl Resources for BoundResources<'_> {
    fn buffer(&mut self, handle: Handle) -> Buffer {
        let (descriptor, access) = self.descriptor(handle);
        let base = load!(pointer descriptor, Descriptor, buffer);
        let size = load!(word descriptor, Descriptor, size);
        let Some(first) = self
            .program
            .binding(handle.binding)
            .and_then(|layout| layout.dynamic)
        else {
            return Buffer { base, size, access };
        };
        let set = self.set(handle.binding);
        let available = load!(word descriptor, Descriptor, available);
        let offsets = load!(pointer set, BoundSet, dynamic_offsets);
        let limit = load!(word set, BoundSet, dynamic_count) * 4;
        let offset = offsets.read(
            (handle.index + first) * 4,
            Some(limit),
            1,
            Access::Invariant,
        )[0]
        .min(available);
        Buffer {
            base: base.offset(offset),
            size: size.min(available - offset),
            access,
        }
    }

    fn push_constants(&mut self) -> Buffer {
        let base = load!(pointer self.arguments, ShaderArguments, push_constants);
        let size = load!(word self.arguments, ShaderArguments, push_constant_bytes);
        Buffer {
            base,
            size,
            access: Access::Invariant,
        }
    }

    fn buffers_have_slack(&self) -> bool {
        !self.compiler.settings.imports_host_memory
    }

    fn image(
        &mut self,
        operation: ImageOperation,
        image: Handle,
        sampler: Option<Handle>,
        operands: &ImageOperands,
    ) -> [U32; 4] {
        let (descriptor, access) = self.descriptor(image);
        let (sampler_descriptor, sampler_access) =
            sampler.map_or((descriptor, access), |sampler| self.descriptor(sampler));
        let sampler_key = sampler.map_or(Some(SamplerKey::UNWRITTEN), |sampler| {
            self.keys_of(sampler).map(|keys| keys.1)
        });
        let (Some((view, _)), Some(sampler)) = (self.keys_of(image), sampler_key) else {
            return texture::call_indirect(
                self.compiler,
                operation,
                descriptor,
                sampler_descriptor,
                operands,
            );
        };
        let site = Site {
            view,
            sampler,
            texture: descriptor.load_ptr(offset_of!(Descriptor, texture), Access::Invariant),
            sampler_data: load!(pointer sampler_descriptor, Descriptor, sampler),
            access: if access == sampler_access {
                access
            } else {
                Access::Ordered
            },
        };
        texture::generate(operation, site, operands)
    }

    fn should_abandon(&mut self) -> Bool {
        if !self.compiler.settings.interruptible {
            return Bool::from(false);
        }
        Ptr::constant(self.compiler.abandoned.as_ptr())
            .load(0, Access::Ordered)
            .ne(0)
    }
}
