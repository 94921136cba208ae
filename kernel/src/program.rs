//! A shader with its resource layout, and the routines that have been made from it.

use std::hash::Hash;
use std::sync::Arc;

use scoria_shader::{Binding, Shader};

use crate::compiler::Variants;
use crate::descriptor::{BindingLayout, BoundSet, Descriptor, Keys, MAX_SETS, ResourceLayout};
use crate::profile::{Label, Subject};
use crate::texture_keys::{ArrayKeys, Expected, TextureKeys, elements_of};

/// A shader that is ready to be bound. Its routines hold addresses in the first device's `Context`
/// that ran it, so no other device may.
pub struct Program {
    // The routines come first, so that they are dropped before the shader that they refer to.
    variants: Variants,
    pub shader: Shader,
    layout: ResourceLayout,
    pub label: Arc<Label>,
}

impl Program {
    pub fn new(shader: Shader, layout: ResourceLayout) -> Program {
        Program {
            variants: Variants::default(),
            shader,
            layout,
            label: Arc::default(),
        }
    }

    /// Names the routine that runs it for `stage`.
    #[inline]
    pub fn subject(&self, stage: &'static str) -> Subject<'_> {
        let label = Some(&self.label);
        Subject { stage, label }
    }

    /// The slot for the routines that a stage specialises on `key`.
    pub fn variant<K, V>(&self, key: &K) -> Arc<V>
    where
        K: Hash + Eq + Clone + Send + 'static,
        V: Default + Send + Sync + 'static,
    {
        self.variants.entry(key)
    }

    pub(crate) fn binding(&self, binding: Binding) -> Option<BindingLayout> {
        let set = binding.set as usize;
        if set >= MAX_SETS {
            return None;
        }
        let layout = self.layout.get(set)?.as_ref()?;
        layout.get(&binding.binding).copied()
    }

    pub(crate) fn texture_keys(
        &self,
        sets: &[BoundSet; MAX_SETS],
        arrays: &mut ArrayKeys,
    ) -> TextureKeys {
        let mut all = TextureKeys::default();
        for &(binding, index) in &self.shader.info().image_descriptors {
            let Some(layout) = self.binding(binding) else {
                all.0.push(Expected::Always(Keys::UNWRITTEN));
                continue;
            };
            let elements = elements_of(&sets[binding.set as usize], layout);
            let keys = match index {
                Some(index) => Expected::Always(
                    elements
                        .get(index as usize)
                        .map_or(Keys::UNWRITTEN, Descriptor::keys),
                ),
                None => arrays.expected_of(elements),
            };
            all.0.push(keys);
        }
        all
    }
}
