//! Swapchains.

use ash::vk;

use crate::handle::Owned;
use crate::wsi::Presenter;

pub struct Swapchain {
    /// They are bound to the presenter's memory.
    pub images: Vec<Owned<vk::Image>>,
    pub presenter: Presenter,
}
