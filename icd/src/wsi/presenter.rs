//! The life of a swapchain's images: free, acquired, queued, shown, and free again.

use std::collections::VecDeque;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::PathBuf;
use std::sync::{Arc, Weak};
use std::thread::{Builder, JoinHandle};
use std::time::Duration;

use ash::prelude::VkResult;
use ash::vk;
use crossbeam_channel::{Receiver, Sender};
use scoria_runtime::{Condvar, Mutex, Region, describe_panic, spawn_thread};

use super::damage::Damage;
use super::occupancy::Occupancy;
use super::output::{Failure, Frames, LOST, Output};
use super::pacing::{Pacer, Pacing};
use super::surface::Surface;
use super::{capture, x11};
use crate::monitor::Monitor;
use crate::progress::Progress;
use crate::queue::{Busy, Queue};
use crate::signal::Signal;

/// How long a Wayland present waits for a queue that is held up from outside. Committing late beats never returning.
const WAYLAND_PATIENCE: Duration = Duration::from_secs(1);

/// What `vkQueuePresentKHR` asks of one swapchain.
pub struct Present<'a> {
    pub index: usize,
    /// Where the image differs from the one presented before. If there are none, it may do so anywhere.
    pub changes: &'a [vk::RectLayerKHR],
    pub pacing: Pacing,
    pub fence: Option<Signal>,
}

struct State {
    free: VecDeque<usize>,
    /// How many frames are presented but not yet shown.
    queued: usize,
    /// Of the last frame that was shown.
    status: VkResult<()>,
}

impl State {
    fn set_free(&mut self, index: usize) {
        if !self.free.contains(&index) {
            self.free.push_back(index);
        }
    }
}

/// What a swapchain shares with the thread that shows its frames.
struct Shared {
    frames: Frames,
    memory: Region,
    capture: Option<PathBuf>,
    /// Taken when the swapchain is destroyed.
    output: Mutex<Option<Box<dyn Output>>>,
    state: Mutex<State>,
    frame_shown: Condvar,
    monitor: Arc<Monitor>,
}

/// Dropping it tells the application that a present is over.
struct Receipt {
    fence: Option<Signal>,
    busy: Option<Busy>,
    progress: Arc<Progress>,
}

impl Drop for Receipt {
    fn drop(&mut self) {
        if let Some(fence) = &self.fence {
            fence.store(1);
            self.progress.signal_exports();
        }
        self.busy = None;
        self.progress.monitor.notify();
    }
}

/// A presented image. Dropping it frees the image, whether or not it was shown.
struct Frame {
    swapchain: Arc<Shared>,
    index: usize,
    damage: Damage,
    pacing: Pacing,
    /// The queue sends once the image is ready, and only hangs up if it never will be.
    ready: Receiver<()>,
    _receipt: Receipt,
}

impl Frame {
    fn show(&self, pacer: &mut Pacer) -> VkResult<()> {
        let Shared {
            frames,
            memory,
            capture,
            output,
            ..
        } = &*self.swapchain;
        if let Some(folder) = capture {
            let image = frames.image(*memory, self.index);
            // SAFETY: nothing writes an image between its presentation and its next acquisition.
            unsafe { image.with_bytes(|pixels| capture::save(folder, pixels, *frames)) };
        }
        let mut output = output.lock();
        let output = output.as_mut().ok_or(LOST)?;
        pacer.wait_for_turn(self.pacing, || output.refresh_period());
        output.show(self.index, &self.damage, self.pacing)
    }

    /// `in_window` is the swapchain whose latest frame the window shows, if there is one.
    fn serve(mut self, pacer: &mut Pacer, in_window: &mut Weak<Shared>) {
        let previous = std::mem::take(in_window);
        if self.ready.recv().is_err() {
            return;
        }
        let swapchain = Arc::downgrade(&self.swapchain);
        if !previous.ptr_eq(&swapchain) {
            self.damage = Damage::whole(self.swapchain.frames.extent);
        }
        let status = match catch_unwind(AssertUnwindSafe(|| self.show(pacer))) {
            Ok(status) => status,
            Err(panic) => {
                self.swapchain.monitor.lose_device(describe_panic(&*panic));
                Err(vk::Result::ERROR_DEVICE_LOST)
            }
        };
        if status.is_ok() {
            *in_window = swapchain;
        }
        self.swapchain.state.lock().status = status;
    }
}

impl Drop for Frame {
    fn drop(&mut self) {
        let mut state = self.swapchain.state.lock();
        state.queued -= 1;
        state.set_free(self.index);
        drop(state);
        self.swapchain.frame_shown.notify_all();
    }
}

/// It shows frames in the order of their commands, whichever queue each waits for. A swapchain passes its thread on to
/// the one that replaces it, so that this holds between them too.
struct PresentThread {
    /// The thread ends when this is gone.
    sender: Option<Sender<Frame>>,
    thread: Option<JoinHandle<()>>,
}

impl PresentThread {
    fn start() -> Result<PresentThread, Failure> {
        let (sender, frames) = crossbeam_channel::unbounded::<Frame>();
        let show_each = move || {
            let mut pacer = Pacer::default();
            let mut in_window = Weak::new();
            for frame in frames {
                frame.serve(&mut pacer, &mut in_window);
            }
        };
        let builder = Builder::new().name("scoria-present".into());
        let thread = spawn_thread(builder, show_each).map_err(|error| {
            let reason = format!("cannot start a thread: {error}");
            (vk::Result::ERROR_INITIALIZATION_FAILED, reason)
        })?;
        Ok(PresentThread {
            sender: Some(sender),
            thread: Some(thread),
        })
    }
}

impl Drop for PresentThread {
    fn drop(&mut self) {
        self.sender = None;
        if let Some(thread) = self.thread.take() {
            let _ = thread.join();
        }
    }
}

pub struct Presenter {
    shared: Arc<Shared>,
    thread: Arc<PresentThread>,
    /// `None` once the swapchain is retired.
    occupancy: Mutex<Option<Occupancy>>,
    x11_window: Option<Arc<x11::Window>>,
    /// If `vkQueuePresentKHR` waits until the frame is shown, how long it bears with a stalled queue.
    patience: Option<Duration>,
}

impl Presenter {
    pub fn start(
        surface: &Surface,
        frames: Frames,
        replaced: Option<&Presenter>,
        monitor: &Arc<Monitor>,
        capture: Option<PathBuf>,
    ) -> Result<Presenter, Failure> {
        let Some(occupancy) = Occupancy::claim(surface.native_window()?) else {
            let reason = "the window already has a swapchain. Destroy that first, or pass it as oldSwapchain";
            return Err((
                vk::Result::ERROR_NATIVE_WINDOW_IN_USE_KHR,
                reason.to_owned(),
            ));
        };
        let output = surface.open(frames)?;
        let thread = match replaced {
            // A forked child has none of its parent's threads.
            Some(replaced) if !replaced.shared.monitor.is_inherited() => {
                Arc::clone(&replaced.thread)
            }
            _ => Arc::new(PresentThread::start()?),
        };
        let x11_window = match surface {
            Surface::X11(window) => Some(Arc::clone(window)),
            _ => None,
        };
        let patience = match surface {
            // Applications count on their surface being committed inside the command.
            Surface::Wayland(_) => Some(WAYLAND_PATIENCE),
            // A program may end at any time after the command, and must not lose its pictures.
            _ if capture.is_some() => Some(Duration::ZERO),
            _ => None,
        };
        // SAFETY: only queued frames read it, and `drop` waits for those before it ends the output. Any other use goes
        // through `Presenter::memory`, whose caller vouches for it.
        let memory = unsafe { output.memory() };
        let shared = Shared {
            frames,
            memory,
            capture,
            output: Mutex::new(Some(output)),
            state: Mutex::new(State {
                free: (0..frames.count).collect(),
                queued: 0,
                status: Ok(()),
            }),
            frame_shown: Condvar::default(),
            monitor: Arc::clone(monitor),
        };
        Ok(Presenter {
            shared: Arc::new(shared),
            thread,
            occupancy: Mutex::new(Some(occupancy)),
            x11_window,
            patience,
        })
    }

    /// Leaves the window to another swapchain. Images that are acquired can still be presented.
    pub fn retire(&self) {
        *self.occupancy.lock() = None;
    }

    /// # Safety
    /// The contract of [`Region::new`] holds, where the bytes stay mapped for as long as `self`.
    /// Nothing may write the image from when it is handed over for showing until it is next acquired.
    pub unsafe fn memory(&self, index: usize) -> Region {
        let bytes = self.shared.frames.bytes;
        self.shared.memory.slice(index * bytes, bytes)
    }

    pub fn status(&self) -> VkResult<()> {
        self.shared.state.lock().status
    }

    /// Takes the image that has been free for longest. Zink presents again and again until a certain one comes round.
    pub fn acquire(&self, timeout: u64) -> VkResult<usize> {
        let Shared { state, monitor, .. } = &*self.shared;
        monitor.check()?;
        match self.status() {
            Ok(()) | Err(vk::Result::SUBOPTIMAL_KHR) => {}
            Err(code) => return Err(code),
        }
        monitor.wait(timeout, || !state.lock().free.is_empty())?;
        state.lock().free.pop_front().ok_or(vk::Result::TIMEOUT)
    }

    /// Takes back an image that was acquired and will not be presented.
    pub fn release(&self, index: usize) {
        if index < self.shared.frames.count {
            self.shared.state.lock().set_free(index);
            self.shared.monitor.notify();
        }
    }

    /// Returns what the queue calls when the image is ready.
    pub fn present(&self, present: Present, queue: &Queue) -> impl FnOnce() + Send + use<> {
        if let Some(window) = &self.x11_window {
            window.catch_up();
        }
        let (announcer, ready) = crossbeam_channel::bounded(1);
        let receipt = Receipt {
            fence: present.fence,
            busy: Some(queue.busy()),
            progress: Arc::clone(queue.progress()),
        };
        let frames = self.shared.frames;
        if present.index < frames.count
            && let Some(sender) = &self.thread.sender
        {
            self.shared.state.lock().queued += 1;
            let _ = sender.send(Frame {
                swapchain: Arc::clone(&self.shared),
                index: present.index,
                damage: Damage::of(present.changes, frames.extent),
                pacing: present.pacing,
                ready,
                _receipt: receipt,
            });
        }
        move || {
            let _ = announcer.send(());
        }
    }

    /// Waits for as much of the queued presents as must be done before `vkQueuePresentKHR` returns.
    pub fn finish_present(&self, queue: &Queue) -> VkResult<()> {
        if let Some(patience) = self.patience {
            queue
                .progress()
                .wait_unless_stalled(patience, || self.shared.state.lock().queued == 0)?;
        }
        Ok(())
    }
}

impl Drop for Presenter {
    fn drop(&mut self) {
        let shared = &self.shared;
        let state = shared.state.lock();
        let state = shared
            .frame_shown
            .wait_while(state, |state| state.queued > 0);
        drop(state);
        // It may use the application's connection, so it must end inside the command.
        *shared.output.lock() = None;
    }
}
