//! The application's xcb connection.

use std::ffi::{c_int, c_void};
use std::os::fd::{AsFd, BorrowedFd};
use std::sync::atomic::{AtomicU64, Ordering};

use libloading::Library;
use x11rb::connection::Connection;
use x11rb::protocol::xproto::ConnectionExt as _;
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
    pub unsafe fn new(
        connection: *mut c_void,
    ) -> Result<SharedConnection, Box<dyn std::error::Error>> {
        // SAFETY: the functions have these types, and the library is kept. The connection is not closed on drop.
        unsafe {
            let library = Library::new("libxcb.so.1")?;
            Ok(SharedConnection {
                connection: XCBConnection::from_raw_xcb_connection(connection, false)?,
                settled: AtomicU64::new(0),
                take_socket: *library.get(b"xcb_take_socket")?,
                total_read: library
                    .get(b"xcb_total_read")
                    .ok()
                    .map(|function| *function),
                _library: library,
            })
        }
    }

    pub fn socket(&self) -> BorrowedFd<'_> {
        self.connection.as_fd()
    }

    pub fn setup(&self) -> &x11rb::protocol::xproto::Setup {
        self.connection.setup()
    }

    fn bytes_read(&self) -> Option<u64> {
        // SAFETY: the connection is open.
        self.total_read
            .map(|total_read| unsafe { total_read(self.connection.get_raw_xcb_connection()) })
    }

    /// Runs `exchange`, which ends with a reply if it sends anything. Wakes the application if its events may have
    /// been read.
    pub fn borrow<T>(&self, exchange: impl FnOnce(&XCBConnection) -> T) -> T {
        let before = self.bytes_read();
        let result = exchange(&self.connection);
        self.settled.store(self.flush(), Ordering::Relaxed);
        let read = self
            .bytes_read()
            .zip(before)
            .map(|(after, before)| after - before);
        // A single packet was the reply.
        if read.is_none_or(|bytes| bytes > PACKET_BYTES) {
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
        let mut sent = 0;
        let connection = self.connection.get_raw_xcb_connection();
        // SAFETY: the connection is open. Nothing is written to the socket, so it can be given back at any time.
        unsafe {
            (self.take_socket)(
                connection,
                nothing_to_return,
                std::ptr::null_mut(),
                0,
                &raw mut sent,
            )
        };
        sent
    }

    /// Returns once the server has done all that the application has asked for.
    pub fn catch_up(&self) {
        self.borrow(|connection| {
            if self.flush() != self.settled.load(Ordering::Relaxed)
                && let Ok(request) = connection.get_input_focus()
            {
                let _ = request.reply();
            }
        });
    }
}
