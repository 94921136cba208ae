//! Wayland, over the application's own connection and on an event queue of Scoria's.
//!
//! A compositor may hold a buffer for as long as it likes, so each frame is copied to a free one. The swapchain's
//! images then never wait for the compositor.

use std::error::Error;
use std::os::fd::AsFd;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use ash::prelude::VkResult;
use ash::vk;
use scoria_runtime::Region;
use wayland_backend::client::{Backend, ObjectId, WaylandError};
use wayland_client::globals::{GlobalListContents, registry_queue_init};
use wayland_client::protocol::wl_buffer::WlBuffer;
use wayland_client::protocol::wl_callback::WlCallback;
use wayland_client::protocol::wl_registry::WlRegistry;
use wayland_client::protocol::wl_shm::{Format, WlShm};
use wayland_client::protocol::wl_shm_pool::WlShmPool;
use wayland_client::protocol::wl_surface::WlSurface;
use wayland_client::{Connection, Dispatch, EventQueue, Proxy, QueueHandle, delegate_noop};

use super::output::{Failure, Frames, Nowhere, Output};
use super::pacing::Pacing;
use super::pixels::{Converter, Layout};
use scoria_runtime::SharedMemory;
use scoria_runtime::is_readable;

const LOST: vk::Result = vk::Result::ERROR_SURFACE_LOST_KHR;
const BUFFERS: usize = 3;
/// A hidden window gets no frame callbacks, and must not stop the application.
const LONGEST_WAIT: Duration = Duration::from_millis(100);

/// The bindings would panic without it, and an application may have linked a copy of its own.
pub fn load_library() -> Result<(), String> {
    // SAFETY: the library has no initialiser to speak of.
    let library = unsafe { libloading::Library::new("libwayland-client.so.0") };
    library
        .map(drop)
        .map_err(|error| format!("cannot load libwayland-client: {error}"))
}

/// The application's `wl_display` and `wl_surface`.
pub struct Window {
    display: *mut vk::wl_display,
    surface: *mut vk::wl_surface,
}

impl Window {
    /// # Safety
    /// Both must stay valid for as long as the window or a canvas of it exists.
    pub unsafe fn new(
        display: *mut vk::wl_display,
        surface: *mut vk::wl_surface,
    ) -> Result<Window, String> {
        load_library()?;
        Ok(Window { display, surface })
    }

    /// Tells windows apart.
    pub(super) fn address(&self) -> usize {
        self.surface.addr()
    }
}

/// Set by the only event of a buffer or a callback.
type Done = Arc<AtomicBool>;

struct Events;

macro_rules! dispatch {
    ($($proxy:ty, $data:ty => $handle:expr;)*) => {$(
        impl Dispatch<$proxy, $data> for Events {
            fn event(_: &mut Self, _: &$proxy, _: <$proxy as Proxy>::Event, data: &$data, _: &Connection, _: &QueueHandle<Self>) {
                $handle(data);
            }
        }
    )*};
}

dispatch! {
    WlBuffer, Done => |done: &Done| done.store(true, Ordering::Relaxed);
    WlCallback, Done => |done: &Done| done.store(true, Ordering::Relaxed);
    WlRegistry, GlobalListContents => |_| ();
}
delegate_noop!(Events: ignore WlShm);
delegate_noop!(Events: WlShmPool);

pub(super) struct Canvas {
    surface: WlSurface,
    queue: EventQueue<Events>,
    frames: Frames,
    images: Nowhere,
    converter: Converter,
    shared: SharedMemory,
    /// Each with whether it is free.
    buffers: Vec<(WlBuffer, Done)>,
    shown: usize,
    wants_frame: Done,
}

impl Canvas {
    pub fn new(window: &Window, frames: Frames) -> Result<Canvas, Failure> {
        Canvas::connect(window, frames, Nowhere::new(frames)?)
            .map_err(|error| (LOST, error.to_string()))
    }

    fn connect(window: &Window, frames: Frames, images: Nowhere) -> Result<Canvas, Box<dyn Error>> {
        // SAFETY: `Window::new` was promised that both are valid. Neither is destroyed on drop.
        let (backend, surface) = unsafe {
            let backend = Backend::from_foreign_display(window.display.cast());
            (
                backend,
                ObjectId::from_ptr(WlSurface::interface(), window.surface.cast())?,
            )
        };
        let connection = Connection::from_backend(backend);
        let (globals, queue) = registry_queue_init::<Events>(&connection)?;
        let handle = queue.handle();
        let shared = SharedMemory::new(BUFFERS * frames.bytes)?;
        let memory: WlShm = globals.bind(&handle, 1..=1, ())?;
        let pool = memory.create_pool(
            shared.export()?.as_fd(),
            shared.size().try_into()?,
            &handle,
            (),
        );
        let width = frames.extent.width as i32;
        let height = frames.extent.height as i32;
        let format = if frames.is_opaque {
            Format::Xrgb8888
        } else {
            Format::Argb8888
        };
        let buffer = |index: usize| {
            let offset = (index * frames.bytes) as i32;
            let is_free = Arc::new(AtomicBool::new(true));
            (
                pool.create_buffer(
                    offset,
                    width,
                    height,
                    4 * width,
                    format,
                    &handle,
                    Arc::clone(&is_free),
                ),
                is_free,
            )
        };
        let buffers = (0..BUFFERS).map(buffer).collect();
        pool.destroy();
        let surface = WlSurface::from_id(&connection, surface)?;
        let wants_frame = Arc::new(AtomicBool::new(true));
        // Some compositors let the unused byte of an opaque buffer through as alpha.
        let converter = Converter::new(frames.layout, Layout::BGRA8, frames.is_opaque);
        Ok(Canvas {
            surface,
            queue,
            frames,
            images,
            converter,
            shared,
            buffers,
            shown: 0,
            wants_frame,
        })
    }

    fn free_buffer(&self) -> Option<usize> {
        self.buffers
            .iter()
            .position(|(_, is_free)| is_free.load(Ordering::Relaxed))
    }

    fn wait_for_turn(&mut self) -> VkResult<()> {
        let start = Instant::now();
        let mut wait = Duration::ZERO;
        loop {
            if let Some(reader) = self.queue.prepare_read()
                && is_readable(reader.connection_fd(), wait.as_millis() as i32)
            {
                unless_blocked(reader.read().map(drop))?;
            }
            self.queue.dispatch_pending(&mut Events).or(Err(LOST))?;
            wait = LONGEST_WAIT.saturating_sub(start.elapsed());
            if wait.is_zero()
                || self.wants_frame.load(Ordering::Relaxed) && self.free_buffer().is_some()
            {
                return Ok(());
            }
        }
    }
}

fn unless_blocked(result: Result<(), WaylandError>) -> VkResult<()> {
    match result {
        Err(WaylandError::Io(error)) if error.kind() == std::io::ErrorKind::WouldBlock => Ok(()),
        other => other.or(Err(LOST)),
    }
}

impl Output for Canvas {
    fn memory(&self) -> Region {
        self.images.memory()
    }

    fn show(&mut self, index: usize) -> VkResult<()> {
        self.wait_for_turn()?;
        self.shown = self.free_buffer().unwrap_or((self.shown + 1) % BUFFERS);
        let (buffer, is_free) = &self.buffers[self.shown];
        // SAFETY: the region is used only in this function, and the compositor only reads it.
        let target = self
            .frames
            .image(unsafe { self.shared.region() }, self.shown);
        let pixels = self.frames.image(self.memory(), index);
        let row_bytes = self.frames.row_bytes();
        // SAFETY: nothing writes a presented image, and only this thread writes the buffers.
        unsafe {
            pixels.with_bytes(|pixels| {
                target.with_bytes_mut(|target| {
                    self.converter.convert(pixels, row_bytes, target, row_bytes);
                });
            });
        }
        is_free.store(false, Ordering::Relaxed);
        // Only one callback is ever outstanding, so that those of a hidden window do not pile up.
        if self.frames.pacing != Pacing::Off && self.wants_frame.swap(false, Ordering::Relaxed) {
            self.surface
                .frame(&self.queue.handle(), Arc::clone(&self.wants_frame));
        }
        self.surface.attach(Some(buffer), 0, 0);
        self.surface.damage(0, 0, i32::MAX, i32::MAX);
        self.surface.commit();
        unless_blocked(self.queue.flush())
    }
}

impl Drop for Canvas {
    fn drop(&mut self) {
        for (buffer, _) in &self.buffers {
            buffer.destroy();
        }
        let _ = self.queue.flush();
    }
}
