//! Learns when the server may have lost or moved a window's pixels, after which part of a frame is not enough.
//!
//! Each client selects its own events, so on a connection of Scoria's this does not disturb the application.

use std::sync::atomic::{AtomicBool, Ordering};

use x11rb::connection::Connection;
use x11rb::protocol::xproto::{ChangeWindowAttributesAux, ConnectionExt as _, EventMask};
use x11rb::xcb_ffi::XCBConnection;

#[derive(Default)]
pub(super) struct Exposure {
    is_watched: AtomicBool,
}

impl Exposure {
    pub fn is_watched(&self) -> bool {
        self.is_watched.load(Ordering::Relaxed)
    }

    pub fn watch(&self, own: &XCBConnection, window: u32) {
        // A change of size can move the pixels without exposing any.
        let events = EventMask::EXPOSURE | EventMask::STRUCTURE_NOTIFY;
        let values = ChangeWindowAttributesAux::new().event_mask(events);
        let request = own.change_window_attributes(window, &values);
        let has_begun = request.is_ok_and(|request| request.check().is_ok());
        self.is_watched.store(has_begun, Ordering::Relaxed);
    }

    /// Whether anything happened to the window between the last call and the server's latest reply.
    pub fn take(&self, own: &XCBConnection) -> bool {
        let mut has_happened = false;
        while self.is_watched()
            && let Ok(Some(_)) = own.poll_for_raw_event()
        {
            has_happened = true;
        }
        has_happened
    }
}
