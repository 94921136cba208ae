//! Swapchains.

use ash::vk::{self, PresentModeKHR as Mode};
use scoria_runtime::Mutex;

use crate::handle::Owned;
use crate::wsi::{Pacing, Presenter};

pub struct Swapchain {
    /// They are bound to the presenter's memory.
    pub images: Vec<Owned<vk::Image>>,
    pub presenter: Presenter,
    /// A present may change it, for itself and those that follow.
    pub mode: Mutex<Mode>,
    pub fifo_pacing: Pacing,
}

impl Swapchain {
    /// This is all that the present modes differ in.
    pub fn pacing(&self) -> Pacing {
        match *self.mode.lock() {
            Mode::FIFO | Mode::FIFO_RELAXED => self.fifo_pacing,
            _ => Pacing::Off,
        }
    }
}
