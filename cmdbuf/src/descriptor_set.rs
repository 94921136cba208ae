//! The descriptor sets that commands bind.

use std::sync::Arc;

use scoria_kernel::{BoundSet, Descriptor};
use smallvec::SmallVec;

/// A set as it is bound.
pub struct DescriptorSet {
    descriptors: *const [Descriptor],
    dynamic_offsets: SmallVec<[u32; 4]>,
    /// What `descriptors` points to, if the set was pushed.
    _pushed: Option<Arc<[Descriptor]>>,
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
        DescriptorSet {
            descriptors,
            dynamic_offsets: dynamic_offsets.into(),
            _pushed: None,
        }
    }

    /// # Safety
    /// What the descriptors that shaders reach refer to must be valid whenever the command is replayed.
    pub unsafe fn pushed(descriptors: Arc<[Descriptor]>) -> DescriptorSet {
        DescriptorSet {
            descriptors: Arc::as_ptr(&descriptors),
            dynamic_offsets: SmallVec::new(),
            _pushed: Some(descriptors),
        }
    }

    /// # Safety
    /// The work that uses the result must finish while `self` stays where it is.
    pub(crate) unsafe fn bound(&self) -> BoundSet {
        // SAFETY: the caller keeps the offsets in place, and the constructors were promised the rest.
        unsafe { BoundSet::new(&*self.descriptors, &self.dynamic_offsets) }
    }
}
