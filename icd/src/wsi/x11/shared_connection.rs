//! The application's xcb connection.

use std::error::Error;
use std::ffi::{c_int, c_void};
use std::os::fd::{AsFd, BorrowedFd};
use std::ptr::null_mut;
use std::sync::atomic::{AtomicU64, Ordering};

use libloading::Library;
use x11rb::connection::Connection;
use x11rb::protocol::xproto::{ConnectionExt as _, Setup};
use x11rb::xcb_ffi::XCBConnection;

/// Of an event, an error and the shortest reply.
const PACKET_BYTES: u64 = 32;

type ReturnSocket = extern "C" fn(*mut c_void);
type TakeSocket =
    unsafe extern "C" fn(*mut c_void, ReturnSocket, *mut c_void, c_int, *mut u64) -> c_int;
type TotalRead = unsafe extern "C" fn(*mut c_void) -> u64;

pub struct SharedConnection {
    connection: XCBConnection,
    /// The number of the last request when Scoria last heard from the server.
    settled: AtomicU64,
    take_socket: TakeSocket,
    /// It came with libxcb 1.14.
    total_read: Option<TotalRead>,
    _library: Library,
}

impl SharedConnection {
    /// # Safety
    /// `connection` must be open whenever the result is used. libxcb must have been loaded.
    pub unsafe fn new(connection: *mut c_void) -> Result<SharedConnection, Box<dyn Error>> {
        // SAFETY: the functions have these types, and the library is kept. The connection is not closed on drop.
        unsafe {
            let library = Library::new("libxcb.so.1")?;
            let connection = XCBConnection::from_raw_xcb_connection(connection, false)?;
            let take_socket = *library.get::<TakeSocket>(b"xcb_take_socket")?;
            let total_read = library.get::<TotalRead>(b"xcb_total_read").ok();
            Ok(SharedConnection {
                connection,
                settled: AtomicU64::new(0),
                take_socket,
                total_read: total_read.map(|symbol| *symbol),
                _library: library,
            })
        }
    }

    pub fn socket(&self) -> BorrowedFd<'_> {
        self.connection.as_fd()
    }

    pub fn setup(&self) -> &Setup {
        self.connection.setup()
    }

    fn bytes_read(&self) -> Option<u64> {
        let total_read = self.total_read?;
        // SAFETY: the connection is open.
        Some(unsafe { total_read(self.connection.get_raw_xcb_connection()) })
    }

    /// Runs `exchange`, which ends with a reply if it sends anything. Wakes the application if its events may have
    /// been read.
    pub fn borrow<T>(&self, exchange: impl FnOnce(&XCBConnection) -> T) -> T {
        let before = self.bytes_read();
        let result = exchange(&self.connection);
        let last_request = self.flush();
        self.settled.store(last_request, Ordering::Relaxed);
        let may_have_read_events = match (before, self.bytes_read()) {
            // A single packet was the reply.
            (Some(before), Some(after)) => after - before > PACKET_BYTES,
            _ => true,
        };
        if may_have_read_events {
            self.wake_application();
        }
        result
    }

    /// Asks for a reply and leaves it in the socket, which ends a `poll`. xcb drops it when the application reads.
    fn wake_application(&self) {
        if let Ok(request) = self.connection.get_input_focus() {
            // If it comes straight after a settled request, it is no reason to catch up.
            let number = request.sequence_number();
            let _ = self.settled.compare_exchange(
                number - 1,
                number,
                Ordering::Relaxed,
                Ordering::Relaxed,
            );
            request.discard_reply_and_errors();
            let _ = self.connection.flush();
        }
    }

    /// Sends what xcb and Xlib have buffered, and gives the number of the last request. With nothing buffered, it
    /// neither writes nor reads.
    fn flush(&self) -> u64 {
        extern "C" fn nothing_to_return(_: *mut c_void) {}
        let take_socket = self.take_socket;
        let mut sent = 0;
        let connection = self.connection.get_raw_xcb_connection();
        // SAFETY: the connection is open. Nothing is written to the socket, so it can be given back at any time.
        unsafe { take_socket(connection, nothing_to_return, null_mut(), 0, &raw mut sent) };
        sent
    }

    /// Returns once the server has done all that the application has asked for.
    pub fn catch_up(&self) {
        self.borrow(|connection| {
            let last_request = self.flush();
            if last_request != self.settled.load(Ordering::Relaxed)
                && let Ok(request) = connection.get_input_focus()
            {
                let _ = request.reply();
            }
        });
    }
}
