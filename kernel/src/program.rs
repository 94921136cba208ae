//! A shader with its resource layout, and the routines that have been made from it.

use std::hash::Hash;
use std::sync::Arc;

use scoria_shader::{Binding, ResourceKind, Shader};

use crate::compiler::Variants;
use crate::descriptor::{BindingLayout, Descriptor, MAX_SETS, SetLayout};
use crate::mapping::{DataMapping, HeapPlace, InHeap, Mapping, MappingSource, Role};
use crate::profile::{Label, Subject};

/// Where a shader's bindings lead: into sets, or else through mappings.
#[derive(Clone, Default, PartialEq)]
pub struct ResourceLayout {
    pub sets: Vec<Option<Arc<SetLayout>>>,
    pub mappings: Vec<Mapping>,
}

/// Where a binding's resource is found.
#[derive(Clone, Copy)]
pub(crate) enum Whereabouts<'a> {
    InSet(BindingLayout),
    InHeap(InHeap),
    Embedded(&'a Descriptor),
    Data(DataMapping),
    Nowhere,
}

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
    pub fn new(mut shader: Shader, layout: ResourceLayout) -> Program {
        if layout.mappings.iter().any(Mapping::uses_address) {
            shader.note_unbounded_buffers();
        }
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

    #[inline]
    pub(crate) fn whereabouts(&self, binding: Binding, role: Role) -> Whereabouts<'_> {
        let set = binding.set as usize;
        if set < MAX_SETS
            && let Some(Some(layout)) = self.layout.sets.get(set)
            && let Some(&found) = layout.get(&binding.binding)
        {
            return Whereabouts::InSet(found);
        }
        if binding.is_heap() {
            let by_bytes = HeapPlace {
                array_stride: 1,
                ..HeapPlace::default()
            };
            return Whereabouts::InHeap(InHeap::new(binding, by_bytes, 0));
        }
        let mut mappings = self.layout.mappings.iter();
        let Some(mapping) = mappings.find(|mapping| mapping.covers(binding)) else {
            return Whereabouts::Nowhere;
        };
        let in_heap = match &mapping.source {
            MappingSource::Descriptor(in_heap) => in_heap,
            MappingSource::Data(data) => return Whereabouts::Data(*data),
        };
        let is_sampler = binding.kind == ResourceKind::Sampler
            || (binding.kind == ResourceKind::CombinedImage && role == Role::Sampler);
        match &in_heap.embedded {
            Some(embedded) if is_sampler => Whereabouts::Embedded(&embedded.descriptor),
            _ => {
                let first_element = binding.binding - mapping.first_binding;
                Whereabouts::InHeap(InHeap::of_mapping(in_heap, binding, first_element, role))
            }
        }
    }
}
