//! X11, over the application's own connection. Frames are in shared memory if the server can attach it, and are
//! otherwise sent over the socket.

use std::ffi::c_void;
use std::os::fd::AsRawFd;
use std::sync::Arc;

use ash::prelude::VkResult;
use ash::vk;
use scoria_rasterizer::Region;
use x11rb::connection::{Connection, RequestConnection};
use x11rb::errors::ReplyOrIdError;
use x11rb::protocol::shm::{self, ConnectionExt as _};
use x11rb::protocol::xproto::{ConnectionExt as _, CreateGCAux, ImageFormat};
use x11rb::xcb_ffi::XCBConnection;

use super::{Frames, Nowhere, Output, allocate};
use crate::shared_memory::SharedMemory;

const LOST: vk::Result = vk::Result::ERROR_SURFACE_LOST_KHR;

#[derive(Clone)]
pub struct Window {
    connection: Arc<XCBConnection>,
    id: u32,
}

impl Window {
    /// # Safety
    /// `connection` must stay open for as long as the window or a canvas of it exists.
    pub unsafe fn of_xcb(connection: *mut c_void, id: u32) -> Result<Window, String> {
        x11rb::xcb_ffi::load_libxcb().map_err(|error| format!("cannot load libxcb: {error}"))?;
        // SAFETY: passed on from the caller. The connection is borrowed, so it is not closed on drop.
        let connection = unsafe { XCBConnection::from_raw_xcb_connection(connection, false) };
        Ok(Window {
            connection: Arc::new(connection.map_err(|error| format!("cannot use the X11 connection: {error}"))?),
            id,
        })
    }

    /// # Safety
    /// As for `of_xcb`.
    pub unsafe fn of_xlib(display: *mut c_void, id: u32) -> Result<Window, String> {
        let missing = |error: libloading::Error| format!("cannot load libX11-xcb, which Xlib surfaces need: {error}");
        // SAFETY: the library has no initialiser to speak of, and the function has this type.
        unsafe {
            let library = libloading::Library::new("libX11-xcb.so.1").map_err(missing)?;
            let connection_of = library
                .get::<unsafe extern "C" fn(*mut c_void) -> *mut c_void>(b"XGetXCBConnection")
                .map_err(missing)?;
            Window::of_xcb(connection_of(display), id)
        }
    }

    /// Whether the visual has eight bits of blue, green and red, in that order in memory.
    pub fn can_show(&self, visual: u32) -> bool {
        let mut visuals = self
            .connection
            .setup()
            .roots
            .iter()
            .flat_map(|screen| &screen.allowed_depths)
            .flat_map(|depth| &depth.visuals);
        visuals.any(|own| {
            own.visual_id == visual && [own.red_mask, own.green_mask, own.blue_mask] == [0xff_0000, 0xff00, 0xff]
        })
    }

    pub fn is_supported(&self) -> VkResult<bool> {
        Ok(self.can_show(self.connection.get_window_attributes(self.id).or(Err(LOST))?.reply().or(Err(LOST))?.visual))
    }

    /// The size and the depth.
    pub fn geometry(&self) -> VkResult<(vk::Extent2D, u8)> {
        let geometry = self.connection.get_geometry(self.id).or(Err(LOST))?.reply().or(Err(LOST))?;
        Ok((vk::Extent2D { width: geometry.width.into(), height: geometry.height.into() }, geometry.depth))
    }
}

/// Memory that the server has attached too.
struct Segment {
    memory: SharedMemory,
    id: shm::Seg,
}

impl Segment {
    /// Gives `None` if the server lacks the extension, or is on another machine or in another container.
    fn attach(connection: &XCBConnection, bytes: usize) -> Option<Segment> {
        connection.extension_information(shm::X11_EXTENSION_NAME).ok()??;
        let version = connection.shm_query_version().ok()?.reply().ok()?;
        // Only a local socket can carry a descriptor, and trying on another would close the connection.
        // SAFETY: zeros are a valid address, and the call writes no more than its size.
        let family = unsafe {
            let (mut address, mut size) = (std::mem::zeroed(), size_of::<libc::sockaddr>() as libc::socklen_t);
            libc::getsockname(connection.as_raw_fd(), &raw mut address, &raw mut size);
            address.sa_family
        };
        if (version.major_version, version.minor_version) < (1, 2) || i32::from(family) != libc::AF_UNIX {
            return None;
        }
        let (memory, id) = (SharedMemory::new(bytes).ok()?, connection.generate_id().ok()?);
        connection.shm_attach_fd(id, memory.export().ok()?, true).ok()?.check().ok()?;
        Some(Segment { memory, id })
    }
}

pub(super) struct Canvas {
    window: Window,
    frames: Frames,
    depth: u8,
    context: u32,
    storage: Result<Segment, Nowhere>,
}

impl Canvas {
    pub fn new(window: &Window, frames: Frames) -> Result<Canvas, (vk::Result, String)> {
        let (connection, depth) =
            (&*window.connection, window.geometry().map_err(|code| (code, "the window is gone".to_owned()))?.1);
        let storage = match Segment::attach(connection, frames.count * frames.bytes) {
            Some(segment) => Ok(segment),
            None => Err(Nowhere(allocate(frames)?)),
        };
        let create_context = || -> Result<u32, ReplyOrIdError> {
            let context = connection.generate_id()?;
            connection.create_gc(context, window.id, &CreateGCAux::new().graphics_exposures(0))?.check()?;
            Ok(context)
        };
        let context = create_context().map_err(|error| (LOST, error.to_string()))?;
        Ok(Canvas { window: window.clone(), frames, depth, context, storage })
    }

    /// Errors are dropped here so that they never reach the application's event loop.
    fn send(&self, index: usize) -> Result<(), ReplyOrIdError> {
        let (connection, window, offset) = (&*self.window.connection, self.window.id, index * self.frames.bytes);
        let (width, height) = (self.frames.extent.width as u16, self.frames.extent.height as u16);
        if let Ok(segment) = &self.storage {
            let format = ImageFormat::Z_PIXMAP.into();
            connection
                .shm_put_image(
                    window,
                    self.context,
                    width,
                    height,
                    0,
                    0,
                    width,
                    height,
                    0,
                    0,
                    self.depth,
                    format,
                    false,
                    segment.id,
                    offset as u32,
                )?
                .ignore_error();
            return Ok(());
        }
        let row_bytes = 4 * usize::from(width);
        let rows_at_once = (connection.maximum_request_bytes().saturating_sub(64) / row_bytes).max(1);
        self.memory().slice(offset, row_bytes * usize::from(height)).with_bytes(|pixels| {
            for (part, rows) in pixels.chunks(rows_at_once * row_bytes).enumerate() {
                let (count, top) = ((rows.len() / row_bytes) as u16, (part * rows_at_once) as i16);
                connection
                    .put_image(ImageFormat::Z_PIXMAP, window, self.context, width, count, 0, top, 0, self.depth, rows)?
                    .ignore_error();
            }
            Ok(())
        })
    }
}

impl Output for Canvas {
    fn memory(&self) -> Region {
        self.storage.as_ref().map_or_else(Nowhere::memory, |segment| segment.memory.region())
    }

    fn show(&mut self, index: usize) -> VkResult<()> {
        self.send(index).or(Err(LOST))?;
        // The reply also proves that the server has read the frame.
        if self.window.geometry()?.0 == self.frames.extent { Ok(()) } else { Err(vk::Result::SUBOPTIMAL_KHR) }
    }
}

impl Drop for Canvas {
    fn drop(&mut self) {
        let connection = &self.window.connection;
        let detached = self.storage.iter().map(|segment| connection.shm_detach(segment.id));
        detached.chain([connection.free_gc(self.context)]).flatten().for_each(|cookie| cookie.ignore_error());
        let _ = connection.flush();
    }
}
