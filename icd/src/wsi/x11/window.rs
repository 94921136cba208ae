//! The application's window.

use std::os::fd::{AsRawFd, RawFd};
use std::path::PathBuf;
use std::sync::OnceLock;

use ash::prelude::VkResult;
use ash::vk;
use scoria_runtime::open_file_name;
use x11rb::errors::ReplyError;
use x11rb::protocol::xproto::ConnectionExt as _;
use x11rb::xcb_ffi::XCBConnection;

use super::exposure::Exposure;
use super::server::Server;
use super::socket;
use super::visual::Visual;
use crate::wsi::output::LOST;

pub struct Window {
    pub(super) server: Server,
    pub(super) id: u32,
    pub(super) exposure: Exposure,
    /// It never changes.
    visual_id: OnceLock<u32>,
}

/// Tells windows apart, whichever connection each is known through.
pub struct Identity {
    id: u32,
    display: Option<String>,
    server_process: libc::pid_t,
    socket: RawFd,
    socket_name: Option<PathBuf>,
}

impl Identity {
    /// A closed connection's window numbers are handed out again, even if its swapchains were never destroyed.
    fn is_connected(&self) -> bool {
        open_file_name(self.socket) == self.socket_name
    }

    pub fn is(&self, other: &Identity) -> bool {
        let is_same_display = self.display.is_some() && self.display == other.display;
        let is_same_process = self.server_process == other.server_process;
        let is_same_server = self.socket == other.socket || (is_same_display && is_same_process);
        self.id == other.id && is_same_server && self.is_connected() && other.is_connected()
    }
}

pub(super) fn extent_of(
    connection: &XCBConnection,
    window: u32,
) -> Result<vk::Extent2D, ReplyError> {
    let geometry = connection.get_geometry(window)?.reply()?;
    Ok(vk::Extent2D {
        width: geometry.width.into(),
        height: geometry.height.into(),
    })
}

impl Window {
    pub fn new(server: Server, id: u32) -> Window {
        Window {
            server,
            id,
            exposure: Exposure::default(),
            visual_id: OnceLock::new(),
        }
    }

    /// `None` if Scoria cannot draw in it.
    pub fn visual(&self) -> VkResult<Option<Visual>> {
        let id = self.visual_id()?;
        Ok(Visual::find(self.server.setup(), id))
    }

    fn visual_id(&self) -> VkResult<u32> {
        if let Some(&id) = self.visual_id.get() {
            return Ok(id);
        }
        let exchange =
            |connection: &XCBConnection| connection.get_window_attributes(self.id)?.reply();
        let attributes = self.server.ask(exchange).or(Err(LOST))?;
        Ok(*self.visual_id.get_or_init(|| attributes.visual))
    }

    pub fn extent(&self) -> VkResult<vk::Extent2D> {
        self.server
            .ask(|connection| extent_of(connection, self.id))
            .or(Err(LOST))
    }

    pub fn identity(&self) -> Identity {
        let socket = self.server.application_socket();
        Identity {
            id: self.id,
            display: socket::display_name(socket),
            server_process: socket::server_process(socket),
            socket: socket.as_raw_fd(),
            socket_name: open_file_name(socket.as_raw_fd()),
        }
    }

    /// Must be called inside each `vkQueuePresentKHR`.
    pub fn catch_up(&self) {
        self.server.catch_up();
    }
}
