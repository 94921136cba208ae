//! Draws frames in a window. They are in shared memory if the server can attach it, and are otherwise sent over the
//! socket.

use std::borrow::Cow;
use std::os::fd::AsFd;
use std::sync::Arc;
use std::time::Duration;

use ash::prelude::VkResult;
use ash::vk;
use scoria_runtime::{Region, SharedMemory};
use x11rb::connection::{Connection, RequestConnection};
use x11rb::errors::{ConnectionError, ReplyOrIdError};
use x11rb::protocol::shm::{self, ConnectionExt as _};
use x11rb::protocol::xproto::{ConnectionExt as _, CreateGCAux, ImageFormat};
use x11rb::xcb_ffi::XCBConnection;

use super::visual::Visual;
use super::window::{Window, extent_of};
use super::{refresh, socket};
use crate::wsi::damage::{Area, Damage};
use crate::wsi::output::{Failure, Frames, LOST, Nowhere, Output};
use crate::wsi::pacing::Pacing;
use crate::wsi::pixels::Converter;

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
        let takes_descriptors = (version.major_version, version.minor_version) >= (1, 2);
        // Only a local socket can carry a descriptor, and trying on another would close the connection.
        if !takes_descriptors || !socket::is_local(connection.as_fd()) {
            return None;
        }
        // Offsets into a segment have 32 bits.
        let bytes = u32::try_from(frames.count.checked_mul(frames.bytes)?).ok()?;
        let memory = SharedMemory::new(bytes as usize).ok()?;
        let id = connection.generate_id().ok()?;
        let file = memory.export().ok()?;
        let is_read_only = true;
        let request = connection.shm_attach_fd(id, file, is_read_only).ok()?;
        request.check().ok()?;
        Some(Storage::Segment(memory, id))
    }

    /// # Safety
    /// As for [`Output::memory`].
    unsafe fn memory(&self) -> Region {
        match self {
            // SAFETY: passed on from the caller.
            Storage::Segment(memory, _) => unsafe { memory.region() },
            // SAFETY: passed on from the caller.
            Storage::Private(memory) => unsafe { memory.memory() },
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
    let values = CreateGCAux::new().graphics_exposures(0);
    connection.create_gc(context, window, &values)?.check()?;
    Ok(context)
}

fn free_context(connection: &XCBConnection, context: u32) {
    if let Ok(request) = connection.free_gc(context) {
        let _ = request.check();
    }
}

fn visual_of(window: &Window) -> Result<Visual, Failure> {
    match window.visual() {
        Ok(Some(visual)) => Ok(visual),
        Ok(None) => {
            let reason = "the window's visual has a palette".to_owned();
            Err((vk::Result::ERROR_INITIALIZATION_FAILED, reason))
        }
        Err(code) => Err((code, "the window is gone".to_owned())),
    }
}

impl Canvas {
    pub fn new(window: &Arc<Window>, frames: Frames) -> Result<Canvas, Failure> {
        let visual = visual_of(window)?;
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
            let storage = match Storage::new(connection, stored) {
                Ok(storage) => storage,
                Err(failure) => {
                    free_context(connection, context);
                    return Err(failure);
                }
            };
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

    /// Returns where in the storage the frame is. Only its damaged areas need be there.
    fn prepare(&self, index: usize, damage: &Damage) -> usize {
        let Some(Conversion { images, converter }) = &self.conversion else {
            return index * self.frames.bytes;
        };
        // SAFETY: the region is used only in this function, to read the frame that is being shown.
        let images = unsafe { images.memory() };
        let image = self.frames.image(images, index);
        let convert = |pixels: &[u8], target: &mut [u8]| {
            for &area in damage.areas() {
                converter.convert(
                    area,
                    pixels,
                    self.frames.row_bytes(),
                    target,
                    self.row_bytes(),
                );
            }
        };
        // SAFETY: the region is used only in this function, and no image is bound to the converted copy.
        let copy = unsafe { self.storage.memory() };
        // SAFETY: nothing writes a presented image, and only this thread uses the converted copy.
        unsafe { image.with_bytes(|pixels| copy.with_bytes_mut(|target| convert(pixels, target))) };
        0
    }

    /// The server's errors are dropped, so that they never reach the application's event loop.
    fn send(
        &self,
        connection: &XCBConnection,
        offset: usize,
        area: Area,
    ) -> Result<(), ConnectionError> {
        if let Storage::Segment(_, segment) = self.storage {
            return self.send_segment(connection, segment, offset, area);
        }
        let bytes = self.row_bytes() * self.frames.extent.height as usize;
        // SAFETY: the region is used only in this function, to read the frame that is being shown.
        let storage = unsafe { self.storage.memory() };
        let frame = storage.slice(offset, bytes);
        // SAFETY: nothing writes a frame while it is being presented.
        unsafe { frame.with_bytes(|pixels| self.send_pixels(connection, pixels, area)) }
    }

    fn send_segment(
        &self,
        connection: &XCBConnection,
        segment: shm::Seg,
        offset: usize,
        area: Area,
    ) -> Result<(), ConnectionError> {
        let request = shm::PutImageRequest {
            drawable: self.window.id,
            gc: self.context,
            total_width: self.frames.extent.width as u16,
            total_height: self.frames.extent.height as u16,
            src_x: area.left as u16,
            src_y: area.top as u16,
            src_width: area.width() as u16,
            src_height: area.height() as u16,
            dst_x: area.left as i16,
            dst_y: area.top as i16,
            depth: self.visual.depth,
            format: ImageFormat::Z_PIXMAP.into(),
            shmseg: segment,
            offset: offset as u32,
            ..Default::default()
        };
        connection
            .send_trait_request_without_reply(request)?
            .ignore_error();
        Ok(())
    }

    /// The rows of an area, one after another and padded as the server wants.
    fn rows_of<'a>(&self, frame: &'a [u8], area: Area) -> Cow<'a, [u8]> {
        let pitch = self.row_bytes();
        if area.width() == self.frames.extent.width as usize {
            return Cow::Borrowed(&frame[area.top * pitch..area.bottom * pitch]);
        }
        let row_bytes = self.visual.row_bytes(area.width() as u32);
        let mut rows = Vec::with_capacity(row_bytes * area.height());
        for row in area.top..area.bottom {
            let end = rows.len() + row_bytes;
            let bytes = area.bytes_in_row(row, pitch, self.visual.layout.bytes);
            rows.extend_from_slice(&frame[bytes]);
            rows.resize(end, 0);
        }
        Cow::Owned(rows)
    }

    /// Each request has as many rows as fit in it.
    fn send_pixels(
        &self,
        connection: &XCBConnection,
        frame: &[u8],
        area: Area,
    ) -> Result<(), ConnectionError> {
        let pixels = self.rows_of(frame, area);
        let row_bytes = self.visual.row_bytes(area.width() as u32);
        let room = connection
            .maximum_request_bytes()
            .saturating_sub(HEADER_BYTES);
        let rows_at_once = (room / row_bytes).max(1);
        for (part, rows) in pixels.chunks(rows_at_once * row_bytes).enumerate() {
            let width = area.width() as u16;
            let height = (rows.len() / row_bytes) as u16;
            let left = area.left as i16;
            let top = (area.top + part * rows_at_once) as i16;
            let left_padding = 0;
            let request = connection.put_image(
                ImageFormat::Z_PIXMAP,
                self.window.id,
                self.context,
                width,
                height,
                left,
                top,
                left_padding,
                self.visual.depth,
                rows,
            )?;
            request.ignore_error();
        }
        Ok(())
    }

    /// Returns once the server has drawn the damaged areas.
    fn draw(&self, index: usize, damage: &Damage) -> VkResult<()> {
        let offset = self.prepare(index, damage);
        let exchange = |connection: &XCBConnection| {
            for &area in damage.areas() {
                self.send(connection, offset, area)?;
            }
            // The reply also proves that the server has drawn the frame.
            extent_of(connection, self.window.id)
        };
        match self.window.server.draw(exchange) {
            Ok(extent) if extent == self.frames.extent => Ok(()),
            Ok(_) => Err(vk::Result::SUBOPTIMAL_KHR),
            Err(_) => Err(LOST),
        }
    }
}

impl Output for Canvas {
    unsafe fn memory(&self) -> Region {
        match &self.conversion {
            // SAFETY: passed on from the caller.
            Some(conversion) => unsafe { conversion.images.memory() },
            // SAFETY: passed on from the caller.
            None => unsafe { self.storage.memory() },
        }
    }

    fn show(&mut self, index: usize, damage: &Damage, _: Pacing) -> VkResult<()> {
        let Window {
            server,
            id,
            exposure,
            ..
        } = &*self.window;
        let whole = Damage::whole(self.frames.extent);
        // The events of the application's connection are not Scoria's to read.
        let Some(own) = server.own_connection() else {
            return self.draw(index, &whole);
        };
        if !exposure.is_watched() {
            if *damage != whole {
                exposure.watch(own, *id);
            }
            return self.draw(index, &whole);
        }
        // Asking afterwards spares a round trip, since drawing ends with one.
        let status = self.draw(index, damage);
        if exposure.take(own) {
            return self.draw(index, &whole);
        }
        status
    }

    fn refresh_period(&self) -> Option<Duration> {
        let window = &self.window;
        let period = window
            .server
            .draw(|connection| refresh::period(connection, window.id));
        period.unwrap_or(None)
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
