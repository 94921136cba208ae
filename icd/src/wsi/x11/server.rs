//! The ways to reach the application's server, and which one serves what.

use std::ffi::c_void;
use std::os::fd::BorrowedFd;
use std::sync::OnceLock;

use x11rb::connection::Connection;
use x11rb::protocol::xproto::Setup;
use x11rb::xcb_ffi::{XCBConnection, load_libxcb};

use super::own_connection::OwnConnection;
use super::shared_connection::SharedConnection;
use super::visual::Visual;
use super::{socket, xlib};

pub enum Server {
    /// The second connection is opened for the first swapchain, and is `None` if that fails.
    Xcb {
        shared: Box<SharedConnection>,
        own: OnceLock<Option<OwnConnection>>,
    },
    /// Without libX11-xcb, Scoria cannot send requests over the application's connection.
    Xlib {
        display: xlib::Display,
        own: OwnConnection,
    },
}

fn load_library() -> Result<(), String> {
    load_libxcb().map_err(|error| format!("cannot load libxcb: {error}"))
}

impl Server {
    /// # Safety
    /// The connection must be open whenever the result is used.
    pub unsafe fn of_xcb(connection: *mut c_void) -> Result<Server, String> {
        load_library()?;
        // SAFETY: passed on from the caller.
        let shared = unsafe { SharedConnection::new(connection) };
        let shared = shared.map_err(|error| format!("cannot use the X11 connection: {error}"))?;
        Ok(Server::Xcb {
            shared: Box::new(shared),
            own: OnceLock::new(),
        })
    }

    /// # Safety
    /// The display must be open whenever the result is used.
    pub unsafe fn of_xlib(display: *mut c_void) -> Result<Server, String> {
        // SAFETY: passed on from the caller.
        if let Some(connection) = unsafe { xlib::xcb_connection(display) } {
            // SAFETY: the connection is open for as long as its display.
            return unsafe { Server::of_xcb(connection) };
        }
        // SAFETY: passed on from the caller.
        let display = unsafe { xlib::Display::new(display) };
        let display = display.map_err(|error| format!("cannot load libX11: {error}"))?;
        load_library()?;
        let own = OwnConnection::open(&display.name, display.socket()).map_err(|reason| {
            format!("{reason}. With libX11-xcb installed, Scoria needs no connection of its own")
        })?;
        Ok(Server::Xlib { display, own })
    }

    pub(super) fn setup(&self) -> &Setup {
        match self {
            Server::Xcb { shared, .. } => shared.setup(),
            Server::Xlib { own, .. } => own.get().setup(),
        }
    }

    pub fn can_show(&self, visual: u32) -> bool {
        Visual::find(self.setup(), visual).is_some()
    }

    pub(super) fn application_socket(&self) -> BorrowedFd<'_> {
        match self {
            Server::Xcb { shared, .. } => shared.socket(),
            Server::Xlib { display, .. } => display.socket(),
        }
    }

    /// Runs an exchange inside a Vulkan command, after all that the application has asked of the server.
    pub(super) fn ask<T>(&self, exchange: impl FnOnce(&XCBConnection) -> T) -> T {
        match self {
            Server::Xcb { shared, .. } => shared.borrow(exchange),
            Server::Xlib { display, own } => {
                display.catch_up();
                exchange(own.get())
            }
        }
    }

    /// `None` if frames share the application's connection.
    pub(super) fn own_connection(&self) -> Option<&XCBConnection> {
        match self {
            Server::Xcb { shared, own } => {
                let own = own.get_or_init(|| connect_beside(shared));
                own.as_ref().map(OwnConnection::get)
            }
            Server::Xlib { own, .. } => Some(own.get()),
        }
    }

    /// Runs an exchange on the connection that carries frames.
    pub(super) fn draw<T>(&self, exchange: impl FnOnce(&XCBConnection) -> T) -> T {
        match self.own_connection() {
            Some(own) => exchange(own),
            None => self.ask(exchange),
        }
    }

    /// Makes sure that frames come after what the application has asked for, such as mapping the window.
    pub(super) fn catch_up(&self) {
        match self {
            // Frames that share the application's connection are in order already.
            Server::Xcb { own, .. } if matches!(own.get(), Some(None)) => {}
            Server::Xcb { shared, .. } => shared.catch_up(),
            Server::Xlib { display, .. } => display.catch_up(),
        }
    }
}

/// An application may present while it has grabbed the server, so a connection that would wait for that is no use.
fn connect_beside(shared: &SharedConnection) -> Option<OwnConnection> {
    let display = socket::display_name(shared.socket())?;
    let own = OwnConnection::open(&display, shared.socket()).ok()?;
    own.ignores_grabs.then_some(own)
}
