//! What a swapchain needs of a window system.

use std::time::Duration;

use ash::prelude::VkResult;
use ash::vk;
use scoria_runtime::{Allocation, Region};

use super::damage::Damage;
use super::pacing::Pacing;
use super::pixels::Layout;

pub(super) const LOST: vk::Result = vk::Result::ERROR_SURFACE_LOST_KHR;

/// An error code, and the reason for it.
pub type Failure = (vk::Result, String);

/// A swapchain's images, which have four bytes in each pixel.
#[derive(Clone, Copy)]
pub struct Frames {
    pub count: usize,
    /// Of each image, with its padding.
    pub bytes: usize,
    pub extent: vk::Extent2D,
    pub layout: Layout,
    /// Alpha must count as 1, whatever the images hold.
    pub is_opaque: bool,
}

impl Frames {
    pub(super) fn row_bytes(&self) -> usize {
        self.extent.width as usize * self.layout.bytes
    }

    /// The pixels of one image, in memory that holds several.
    pub(super) fn image(&self, memory: Region, index: usize) -> Region {
        let pixel_bytes = self.row_bytes() * self.extent.height as usize;
        memory.slice(index * self.bytes, pixel_bytes)
    }
}

/// Where frames go.
pub(super) trait Output: Send {
    /// Holds all the frames, one after another.
    ///
    /// # Safety
    /// The contract of [`Region::new`] holds, where the bytes stay mapped for as long as `self`.
    /// Nothing may write a frame while it is being shown.
    unsafe fn memory(&self) -> Region;

    /// Returns once the window system has the frame, and its memory is free again. Outside `damage`, the frame is
    /// the same as the last one that the window was given.
    fn show(&mut self, index: usize, damage: &Damage, pacing: Pacing) -> VkResult<()>;

    /// Of the display that shows the window, if there is one and `show` does not wait for it.
    fn refresh_period(&self) -> Option<Duration> {
        None
    }
}

/// Private memory for the frames.
pub(super) struct Nowhere(Allocation);

impl Nowhere {
    pub fn new(frames: Frames) -> Result<Nowhere, Failure> {
        let bytes = frames.count.checked_mul(frames.bytes);
        let Some(allocation) = bytes.and_then(Allocation::new) else {
            let reason = "no memory for the images".to_owned();
            return Err((vk::Result::ERROR_OUT_OF_DEVICE_MEMORY, reason));
        };
        Ok(Nowhere(allocation))
    }
}

impl Output for Nowhere {
    unsafe fn memory(&self) -> Region {
        // SAFETY: passed on from the caller.
        unsafe { self.0.region() }
    }

    fn show(&mut self, _: usize, _: &Damage, _: Pacing) -> VkResult<()> {
        Ok(())
    }
}
