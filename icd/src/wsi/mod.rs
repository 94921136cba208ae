//! Window systems. A thread shows a swapchain's frames, so that the queue can go on rendering.

mod capture;
mod damage;
pub mod loader_surface;
mod occupancy;
mod output;
mod pacing;
mod pixels;
mod presenter;
mod surface;
pub mod wayland;
pub mod x11;

pub use output::Frames;
pub use pacing::Pacing;
pub use pixels::Layout;
pub use presenter::{Present, Presenter};
pub use surface::{COMMON_FORMATS, Surface};
