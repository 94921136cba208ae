//! Wayland, over the application's own connection and on an event queue of Scoria's.
//!
//! A compositor may hold a buffer for as long as it likes, so each frame is copied to a free one. The swapchain's
//! images then never wait for the compositor. Only the areas in which that buffer is out of date are copied.

use std::error::Error;
use std::io::ErrorKind;
use std::os::fd::AsFd;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use ash::prelude::VkResult;
use ash::vk;
use libloading::Library;
use scoria_runtime::{Region, SharedMemory, is_readable};
use wayland_backend::client::{Backend, ObjectId, WaylandError};
use wayland_client::globals::{GlobalListContents, registry_queue_init};
use wayland_client::protocol::wl_buffer::WlBuffer;
use wayland_client::protocol::wl_registry::WlRegistry;
use wayland_client::protocol::wl_shm::{Format, WlShm};
use wayland_client::protocol::wl_shm_pool::WlShmPool;
use wayland_client::protocol::wl_surface::{REQ_DAMAGE_BUFFER_SINCE, WlSurface};
use wayland_client::{Connection, Dispatch, EventQueue, Proxy, QueueHandle, delegate_noop};

use super::damage::Damage;
use super::output::{Failure, Frames, LOST, Nowhere, Output};
use super::pacing::Pacing;
use super::pixels::{Converter, Layout};

const BUFFERS: usize = 3;
/// A hidden window gets no frame callbacks, and must not stop the application.
const LONGEST_WAIT: Duration = Duration::from_millis(100);

/// The bindings would panic without it, and an application may have linked a copy of its own.
pub fn load_library() -> Result<(), String> {
    // SAFETY: the library has no initialiser to speak of.
    match unsafe { Library::new("libwayland-client.so.0") } {
        Ok(_) => Ok(()),
        Err(error) => Err(format!("cannot load libwayland-client: {error}")),
    }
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

impl<Object: Proxy> Dispatch<Object, Done> for Events {
    fn event(
        _: &mut Self,
        _: &Object,
        _: Object::Event,
        done: &Done,
        _: &Connection,
        _: &QueueHandle<Self>,
    ) {
        done.store(true, Ordering::Relaxed);
    }
}

/// Globals that come or go later do not matter.
impl Dispatch<WlRegistry, GlobalListContents> for Events {
    fn event(
        _: &mut Self,
        _: &WlRegistry,
        _: <WlRegistry as Proxy>::Event,
        _: &GlobalListContents,
        _: &Connection,
        _: &QueueHandle<Self>,
    ) {
    }
}

delegate_noop!(Events: ignore WlShm);
delegate_noop!(Events: WlShmPool);

struct Buffer {
    proxy: WlBuffer,
    is_free: Done,
    /// Where it differs from the latest frame.
    stale: Damage,
}

impl Buffer {
    /// The pool holds the buffers one after another.
    fn new(pool: &WlShmPool, index: usize, frames: Frames, handle: &QueueHandle<Events>) -> Buffer {
        let offset = (index * frames.bytes) as i32;
        let width = frames.extent.width as i32;
        let height = frames.extent.height as i32;
        let stride = width * Layout::BGRA8.bytes as i32;
        let format = if frames.is_opaque {
            Format::Xrgb8888
        } else {
            Format::Argb8888
        };
        let is_free = Arc::new(AtomicBool::new(true));
        let on_release = Arc::clone(&is_free);
        let proxy = pool.create_buffer(offset, width, height, stride, format, handle, on_release);
        Buffer {
            proxy,
            is_free,
            stale: Damage::whole(frames.extent),
        }
    }
}

pub(super) struct Canvas {
    surface: WlSurface,
    queue: EventQueue<Events>,
    frames: Frames,
    images: Nowhere,
    converter: Converter,
    shared: SharedMemory,
    buffers: Vec<Buffer>,
    /// The index of the buffer that was attached last.
    shown: usize,
    wants_frame: Done,
}

impl Canvas {
    pub fn new(window: &Window, frames: Frames) -> Result<Canvas, Failure> {
        let images = Nowhere::new(frames)?;
        Canvas::connect(window, frames, images).map_err(|error| (LOST, error.to_string()))
    }

    fn connect(window: &Window, frames: Frames, images: Nowhere) -> Result<Canvas, Box<dyn Error>> {
        // SAFETY: `Window::new` was promised that the display is valid. It is not disconnected on drop.
        let backend = unsafe { Backend::from_foreign_display(window.display.cast()) };
        // SAFETY: `Window::new` was promised that the surface is valid. It is not destroyed on drop.
        let surface = unsafe { ObjectId::from_ptr(WlSurface::interface(), window.surface.cast()) }?;
        let connection = Connection::from_backend(backend);
        let (globals, queue) = registry_queue_init::<Events>(&connection)?;
        let handle = queue.handle();
        let shared = SharedMemory::new(BUFFERS * frames.bytes)?;
        let memory: WlShm = globals.bind(&handle, 1..=1, ())?;
        let file = shared.export()?;
        let pool = memory.create_pool(file.as_fd(), shared.size().try_into()?, &handle, ());
        let buffers = (0..BUFFERS)
            .map(|index| Buffer::new(&pool, index, frames, &handle))
            .collect();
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
            .position(|buffer| buffer.is_free.load(Ordering::Relaxed))
    }

    fn wait_for_turn(&mut self, is_paced: bool) -> VkResult<()> {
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
            let is_due = !is_paced || self.wants_frame.load(Ordering::Relaxed);
            let is_ready = is_due && self.free_buffer().is_some();
            if is_ready || wait.is_zero() {
                return Ok(());
            }
        }
    }

    /// Brings the buffer that is to be shown up to date with an image.
    fn copy_frame(&mut self, index: usize, damage: &Damage) {
        for buffer in &mut self.buffers {
            buffer.stale.add(damage);
        }
        let stale = std::mem::take(&mut self.buffers[self.shown].stale);
        // SAFETY: the region is used only in this function, and the compositor only reads it.
        let pool = unsafe { self.shared.region() };
        let target = self.frames.image(pool, self.shown);
        // SAFETY: the region is used only in this function, to read the frame that is being shown.
        let images = unsafe { self.memory() };
        let image = self.frames.image(images, index);
        let pitch = self.frames.row_bytes();
        let convert = |pixels: &[u8], target: &mut [u8]| {
            for &area in stale.areas() {
                self.converter.convert(area, pixels, pitch, target, pitch);
            }
        };
        // SAFETY: nothing writes a presented image, and only this thread writes the buffers.
        unsafe {
            image.with_bytes(|pixels| target.with_bytes_mut(|target| convert(pixels, target)));
        };
    }

    fn report_damage(&self, damage: &Damage) {
        // The older request counts in the surface's units, and only the application knows its scale.
        if self.surface.version() < REQ_DAMAGE_BUFFER_SINCE {
            self.surface.damage(0, 0, i32::MAX, i32::MAX);
            return;
        }
        for area in damage.areas() {
            let width = area.width() as i32;
            let height = area.height() as i32;
            self.surface
                .damage_buffer(area.left as i32, area.top as i32, width, height);
        }
    }
}

fn unless_blocked(result: Result<(), WaylandError>) -> VkResult<()> {
    match result {
        Err(WaylandError::Io(error)) if error.kind() == ErrorKind::WouldBlock => Ok(()),
        other => other.or(Err(LOST)),
    }
}

impl Output for Canvas {
    unsafe fn memory(&self) -> Region {
        // SAFETY: passed on from the caller.
        unsafe { self.images.memory() }
    }

    fn show(&mut self, index: usize, damage: &Damage, pacing: Pacing) -> VkResult<()> {
        let is_paced = pacing != Pacing::Off;
        self.wait_for_turn(is_paced)?;
        self.shown = self.free_buffer().unwrap_or((self.shown + 1) % BUFFERS);
        self.copy_frame(index, damage);
        let buffer = &self.buffers[self.shown];
        buffer.is_free.store(false, Ordering::Relaxed);
        // Only one callback is ever outstanding, so that those of a hidden window do not pile up.
        if is_paced && self.wants_frame.load(Ordering::Relaxed) {
            self.wants_frame.store(false, Ordering::Relaxed);
            self.surface
                .frame(&self.queue.handle(), Arc::clone(&self.wants_frame));
        }
        self.surface.attach(Some(&buffer.proxy), 0, 0);
        self.report_damage(damage);
        self.surface.commit();
        unless_blocked(self.queue.flush())
    }
}

impl Drop for Canvas {
    fn drop(&mut self) {
        for buffer in &self.buffers {
            buffer.proxy.destroy();
        }
        let _ = self.queue.flush();
    }
}
