//! Lets a pass with several samples draw to attachments that have one. Each gets a stand-in, which is resolved to it.

use scoria_kernel::Engine;
use scoria_runtime::{Allocation, out_of_memory};

use crate::state::{MAX_ATTACHMENTS, Resolve, Target};

/// It is kept from pass to pass. Its pages are touched only by passes that load, or that take several rounds.
#[derive(Default)]
pub(super) struct StandIns([Option<(Allocation, usize)>; MAX_ATTACHMENTS]);

impl StandIns {
    /// # Safety
    /// The target must be forgotten before the next call, and before `self` is dropped.
    pub unsafe fn put_in(&mut self, target: &mut Target, engine: &mut Engine) {
        let Some(wanted) = target.single_sampled else {
            return;
        };
        for (index, slot) in target.attachments.iter_mut().enumerate() {
            let Some(attachment) = slot.as_mut().filter(|own| own.surface.samples == 1) else {
                continue;
            };
            let original = attachment.surface;
            let mut stand_in = original.with_samples(wanted.samples);
            let bytes = stand_in.slice_pitch() * stand_in.slices as usize;
            let kept = self.0[index].take().filter(|&(_, size)| size >= bytes);
            let fresh = || {
                (
                    Allocation::new(bytes).unwrap_or_else(|| out_of_memory()),
                    bytes,
                )
            };
            let (memory, _) = self.0[index].insert(kept.unwrap_or_else(fresh));
            // SAFETY: the caller keeps the memory alive, and only this pass uses it.
            stand_in.memory = unsafe { memory.region() };
            if attachment.clear.is_none() {
                engine
                    .transfers()
                    .copy_area(stand_in, original, target.area);
            }
            attachment.surface = stand_in;
            attachment.resolve = attachment.store.then_some(Resolve {
                surface: original,
                mode: wanted.modes[index],
                shift: [0; 2],
            });
            attachment.store = false;
        }
    }
}
