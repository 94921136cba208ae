//! Draws frames in a window. They are in shared memory if the server can attach it, and are otherwise sent over the
//! socket.

use std::os::fd::AsFd;
use std::sync::Arc;
use std::time::Duration;

use ash::prelude::VkResult;
use ash::vk;
use scoria_runtime::Region;
use x11rb::connection::{Connection, RequestConnection};
use x11rb::errors::{ConnectionError, ReplyError, ReplyOrIdError};
use x11rb::protocol::shm::{self, ConnectionExt as _};
use x11rb::protocol::xproto::{ConnectionExt as _, CreateGCAux, ImageFormat};
use x11rb::xcb_ffi::XCBConnection;

use super::visual::Visual;
use super::window::{LOST, Window, extent_of};
use super::{refresh, socket};
use crate::wsi::output::{Failure, Frames, Nowhere, Output};
use crate::wsi::pixels::Converter;
use scoria_runtime::SharedMemory;

/// More than the header of a `PutImage` request.
const HEADER_BYTES: usize = 64;

/// Pixels as the server wants them.
enum Storage {
    /// The server has attached it too.
    Segment(SharedMemory, shm::Seg),
    Private(Nowhere),
}

impl Storage {
    fn new(connection: &XCBConnection, frames: Frames) -> Result<Storage, Failure> {
        match Storage::attach(connection, frames) {
            Some(segment) => Ok(segment),
            None => Nowhere::new(frames).map(Storage::Private),
        }
    }

    /// Gives `None` if the server lacks the extension, or is on another machine or in another container.
    fn attach(connection: &XCBConnection, frames: Frames) -> Option<Storage> {
        let version = connection.shm_query_version().ok()?.reply().ok()?;
        // Only a local socket can carry a descriptor, and trying on another would close the connection.
        if (version.major_version, version.minor_version) < (1, 2)
            || !socket::is_local(connection.as_fd())
        {
            return None;
        }
        // Offsets into a segment have 32 bits.
        let bytes = u32::try_from(frames.count.checked_mul(frames.bytes)?).ok()?;
        let memory = SharedMemory::new(bytes as usize).ok()?;
        let id = connection.generate_id().ok()?;
        connection
            .shm_attach_fd(id, memory.export().ok()?, true)
            .ok()?
            .check()
            .ok()?;
        Some(Storage::Segment(memory, id))
    }

    fn memory(&self) -> Region {
        match self {
            // SAFETY: images are bound to it only while their swapchain, which owns it, lives.
            Storage::Segment(memory, _) => unsafe { memory.region() },
            Storage::Private(memory) => memory.memory(),
        }
    }
}

/// Images that the server cannot take as they are. Presenting must not change them, so each is converted to a copy.
struct Conversion {
    images: Nowhere,
    converter: Converter,
}

pub struct Canvas {
    window: Arc<Window>,
    frames: Frames,
    visual: Visual,
    context: u32,
    /// All the images, or with a conversion the one that is being shown.
    storage: Storage,
    conversion: Option<Conversion>,
}

fn create_context(connection: &XCBConnection, window: u32) -> Result<u32, ReplyOrIdError> {
    let context = connection.generate_id()?;
    connection
        .create_gc(context, window, &CreateGCAux::new().graphics_exposures(0))?
        .check()?;
    Ok(context)
}

fn free_context(connection: &XCBConnection, context: u32) {
    if let Ok(request) = connection.free_gc(context) {
        let _ = request.check();
    }
}

impl Canvas {
    pub fn new(window: &Arc<Window>, frames: Frames) -> Result<Canvas, Failure> {
        let no_colours = || {
            (
                vk::Result::ERROR_INITIALIZATION_FAILED,
                "the window's visual has a palette".to_owned(),
            )
        };
        let visual = window
            .visual()
            .map_err(|code| (code, "the window is gone".to_owned()))?
            .ok_or_else(no_colours)?;
        let converter = Converter::new(frames.layout, visual.layout, frames.is_opaque);
        let mut stored = frames;
        let mut conversion = None;
        if !converter.changes_nothing() {
            stored.count = 1;
            stored.bytes = visual.row_bytes(frames.extent.width) * frames.extent.height as usize;
            conversion = Some(Conversion {
                images: Nowhere::new(frames)?,
                converter,
            });
        }
        window.catch_up();
        window.server.draw(|connection| {
            let context =
                create_context(connection, window.id).map_err(|error| (LOST, error.to_string()))?;
            let storage = Storage::new(connection, stored)
                .inspect_err(|_| free_context(connection, context))?;
            Ok(Canvas {
                window: Arc::clone(window),
                frames,
                visual,
                context,
                storage,
                conversion,
            })
        })
    }

    fn row_bytes(&self) -> usize {
        self.visual.row_bytes(self.frames.extent.width)
    }

    /// Returns where in the storage the frame is.
    fn prepare(&self, index: usize) -> usize {
        let Some(Conversion { images, converter }) = &self.conversion else {
            return index * self.frames.bytes;
        };
        let image = self.frames.image(images.memory(), index);
        let convert = |pixels: &[u8], target: &mut [u8]| {
            converter.convert(pixels, self.frames.row_bytes(), target, self.row_bytes());
        };
        // SAFETY: nothing writes a presented image, and only this thread uses the converted copy.
        unsafe {
            image.with_bytes(|pixels| {
                self.storage
                    .memory()
                    .with_bytes_mut(|target| convert(pixels, target))
            });
        }
        0
    }

    /// Errors are dropped here so that they never reach the application's event loop.
    fn send(&self, connection: &XCBConnection, offset: usize) -> Result<(), ConnectionError> {
        let width = self.frames.extent.width as u16;
        let height = self.frames.extent.height as u16;
        if let Storage::Segment(_, segment) = self.storage {
            let request = shm::PutImageRequest {
                drawable: self.window.id,
                gc: self.context,
                total_width: width,
                total_height: height,
                src_width: width,
                src_height: height,
                depth: self.visual.depth,
                format: ImageFormat::Z_PIXMAP.into(),
                shmseg: segment,
                offset: offset as u32,
                ..Default::default()
            };
            connection
                .send_trait_request_without_reply(request)?
                .ignore_error();
            return Ok(());
        }
        let row_bytes = self.row_bytes();
        let rows_at_once = (connection
            .maximum_request_bytes()
            .saturating_sub(HEADER_BYTES)
            / row_bytes)
            .max(1);
        let frame = self
            .storage
            .memory()
            .slice(offset, row_bytes * usize::from(height));
        // SAFETY: nothing writes a frame while it is being presented.
        unsafe {
            frame.with_bytes(|pixels| {
                for (part, rows) in pixels.chunks(rows_at_once * row_bytes).enumerate() {
                    let count = (rows.len() / row_bytes) as u16;
                    let top = (part * rows_at_once) as i16;
                    let depth = self.visual.depth;
                    connection
                        .put_image(
                            ImageFormat::Z_PIXMAP,
                            self.window.id,
                            self.context,
                            width,
                            count,
                            0,
                            top,
                            0,
                            depth,
                            rows,
                        )?
                        .ignore_error();
                }

                Ok(())
            })
        }
    }
}

impl Output for Canvas {
    fn memory(&self) -> Region {
        self.conversion.as_ref().map_or_else(
            || self.storage.memory(),
            |conversion| conversion.images.memory(),
        )
    }

    fn show(&mut self, index: usize) -> VkResult<()> {
        let offset = self.prepare(index);
        let extent = self
            .window
            .server
            .draw(|connection| -> Result<_, ReplyError> {
                self.send(connection, offset)?;
                // The reply also proves that the server has drawn the frame.
                extent_of(connection, self.window.id)
            });
        if extent.or(Err(LOST))? == self.frames.extent {
            Ok(())
        } else {
            Err(vk::Result::SUBOPTIMAL_KHR)
        }
    }

    fn refresh_period(&self) -> Option<Duration> {
        self.window
            .server
            .draw(|connection| refresh::period(connection, self.window.id).ok().flatten())
    }
}

impl Drop for Canvas {
    fn drop(&mut self) {
        self.window.server.draw(|connection| {
            if let Storage::Segment(_, segment) = self.storage
                && let Ok(request) = connection.shm_detach(segment)
            {
                request.ignore_error();
            }
            free_context(connection, self.context);
        });
    }
}
