//! Window systems. A swapchain has a thread of its own that shows frames, so that the queue can go on rendering.

mod capture;
pub mod wayland;
pub mod x11;

use std::collections::VecDeque;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::PathBuf;
use std::sync::Arc;
use std::thread::JoinHandle;

use ash::prelude::VkResult;
use ash::vk;
use crossbeam_channel::Sender;
use scoria_rasterizer::Mutex;
use scoria_rasterizer::{Allocation, Region};

use crate::signal::Monitor;

pub enum Surface {
    Headless,
    Wayland(wayland::Window),
    X11(x11::Window),
}

impl Surface {
    pub fn is_supported(&self) -> VkResult<bool> {
        match self {
            Surface::Headless | Surface::Wayland(_) => Ok(true),
            Surface::X11(window) => window.is_supported(),
        }
    }

    /// `None` if the swapchain decides.
    pub fn extent(&self) -> VkResult<Option<vk::Extent2D>> {
        match self {
            Surface::Headless | Surface::Wayland(_) => Ok(None),
            Surface::X11(window) => window.geometry().map(|(extent, _)| Some(extent)),
        }
    }
}

/// A swapchain's images, which have four bytes in each pixel.
#[derive(Clone, Copy)]
pub struct Frames {
    pub count: usize,
    pub bytes: usize,
    pub extent: vk::Extent2D,
    pub format: vk::Format,
    pub has_alpha: bool,
    /// Frames wait for the window system's refresh, where it has one.
    pub is_paced: bool,
}

/// Where frames go.
trait Output: Send {
    /// Holds all the frames, one after another, for as long as the output lives.
    fn memory(&self) -> Region;

    /// Returns once the frame's memory is free again.
    fn show(&mut self, index: usize) -> VkResult<()>;
}

struct Nowhere(Allocation);

impl Output for Nowhere {
    fn memory(&self) -> Region {
        // SAFETY: the trait's users keep the output alive while they use its memory.
        unsafe { self.0.region() }
    }

    fn show(&mut self, _: usize) -> VkResult<()> {
        Ok(())
    }
}

struct State {
    free: VecDeque<usize>,
    /// Of the last frame that was shown.
    status: VkResult<()>,
}

pub struct Presenter {
    memory: Region,
    frames: Frames,
    /// Wayland applications count on their surface being committed inside `vkQueuePresentKHR`.
    is_synchronous: bool,
    state: Arc<Mutex<State>>,
    monitor: Arc<Monitor>,
    /// The thread ends when this and the presents that are still queued are gone.
    sender: Option<Sender<usize>>,
    thread: Option<JoinHandle<()>>,
}

impl Presenter {
    pub fn start(
        surface: &Surface,
        frames: Frames,
        monitor: &Arc<Monitor>,
        capture: Option<PathBuf>,
    ) -> Result<Presenter, (vk::Result, String)> {
        let mut output: Box<dyn Output> = match surface {
            Surface::Headless => Box::new(Nowhere(allocate(frames)?)),
            Surface::Wayland(window) => Box::new(wayland::Canvas::new(window, frames)?),
            Surface::X11(window) => Box::new(x11::Canvas::new(window, frames)?),
        };
        let (state, memory) =
            (Arc::new(Mutex::new(State { free: (0..frames.count).collect(), status: Ok(()) })), output.memory());
        let ((sender, indices), shared, waiters) =
            (crossbeam_channel::unbounded::<usize>(), Arc::clone(&state), Arc::clone(monitor));
        let show_each = move || {
            for index in indices {
                let show = || {
                    capture.iter().for_each(|folder| capture::save(folder, memory.from(index * frames.bytes), frames));
                    output.show(index)
                };
                let status = catch_unwind(AssertUnwindSafe(show)).unwrap_or_else(|_| {
                    waiters.lose_device();
                    Err(vk::Result::ERROR_DEVICE_LOST)
                });
                let mut state = shared.lock();
                state.status = status;
                state.free.push_front(index);
                drop(state);
                waiters.notify();
            }
        };
        let thread = std::thread::Builder::new().name("scoria-present".into()).spawn(show_each);
        let thread = thread
            .map_err(|error| (vk::Result::ERROR_INITIALIZATION_FAILED, format!("cannot start a thread: {error}")))?;
        Ok(Presenter {
            memory,
            frames,
            is_synchronous: matches!(surface, Surface::Wayland(_)),
            state,
            monitor: Arc::clone(monitor),
            sender: Some(sender),
            thread: Some(thread),
        })
    }

    pub fn memory(&self, index: usize) -> Region {
        self.memory.slice(index * self.frames.bytes, self.frames.bytes)
    }

    pub fn status(&self) -> VkResult<()> {
        self.state.lock().status
    }

    /// Takes the image that was shown last, which is the likeliest to be in the cache.
    pub fn acquire(&self, timeout: u64) -> VkResult<usize> {
        self.status().or_else(|code| if code == vk::Result::SUBOPTIMAL_KHR { Ok(()) } else { Err(code) })?;
        let mut index = None;
        self.monitor.wait(timeout, || (index = self.state.lock().free.pop_front(), index.is_some()).1)?;
        index.ok_or(vk::Result::ERROR_UNKNOWN)
    }

    /// Waits for as much of a queued present as the window system needs done.
    pub fn finish_present(&self, index: usize) -> VkResult<()> {
        let waits = self.is_synchronous && index < self.frames.count;
        self.monitor.wait(u64::MAX, || !waits || self.state.lock().free.contains(&index))
    }

    /// What the queue calls when the image is ready.
    pub fn later(&self, index: usize) -> impl FnOnce() + Send + use<> {
        let sender = self.sender.clone().filter(|_| index < self.frames.count);
        move || sender.into_iter().for_each(|sender| _ = sender.send(index))
    }
}

impl Drop for Presenter {
    fn drop(&mut self) {
        self.sender = None;
        self.thread.take().into_iter().for_each(|thread| drop(thread.join()));
    }
}

fn allocate(frames: Frames) -> Result<Allocation, (vk::Result, String)> {
    Allocation::new(frames.count * frames.bytes)
        .ok_or((vk::Result::ERROR_OUT_OF_DEVICE_MEMORY, "no memory for the images".to_owned()))
}
