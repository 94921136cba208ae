//! The descriptor sets that commands bind.

use std::sync::Arc;

use scoria_kernel::{BoundSet, Descriptor};
use scoria_runtime::Region;
use smallvec::SmallVec;

/// A set as it is bound.
pub struct DescriptorSet(Contents);

enum Contents {
    Allocated {
        descriptors: *const [Descriptor],
        dynamic_offsets: SmallVec<[u32; 4]>,
    },
    Owned(Arc<[Descriptor]>),
    InBuffer(Region),
}

// SAFETY: the descriptors are only read, under the promise of the constructors.
unsafe impl Send for DescriptorSet {}
// SAFETY: as above.
unsafe impl Sync for DescriptorSet {}

impl DescriptorSet {
    /// # Safety
    /// The descriptors, and what those that shaders reach refer to, must be valid whenever the command is replayed.
    pub unsafe fn allocated(
        descriptors: *const [Descriptor],
        dynamic_offsets: &[u32],
    ) -> DescriptorSet {
        DescriptorSet(Contents::Allocated {
            descriptors,
            dynamic_offsets: dynamic_offsets.into(),
        })
    }

    /// For descriptors that were pushed, or that a layout has embedded.
    ///
    /// # Safety
    /// What the descriptors that shaders reach refer to must be valid whenever the command is replayed.
    pub unsafe fn owned(descriptors: Arc<[Descriptor]>) -> DescriptorSet {
        DescriptorSet(Contents::Owned(descriptors))
    }

    /// `memory` runs from the set's offset to the end of a descriptor buffer.
    ///
    /// # Safety
    /// As for `allocated`.
    pub unsafe fn in_buffer(memory: Region) -> DescriptorSet {
        DescriptorSet(Contents::InBuffer(memory))
    }

    /// # Safety
    /// The work that uses the result must finish while `self` stays where it is.
    pub(crate) unsafe fn bound(&self) -> BoundSet {
        // SAFETY: the caller keeps the offsets in place, and the constructors were promised the rest.
        unsafe {
            match &self.0 {
                Contents::Allocated {
                    descriptors,
                    dynamic_offsets,
                } => BoundSet::new(&**descriptors, dynamic_offsets),
                Contents::Owned(descriptors) => BoundSet::new(descriptors, &[]),
                Contents::InBuffer(memory) => BoundSet::in_memory(*memory),
            }
        }
    }
}
