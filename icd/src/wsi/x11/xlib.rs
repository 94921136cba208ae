//! The application's Xlib display.

use std::ffi::{CStr, c_char, c_int, c_ulong, c_void};
use std::os::fd::BorrowedFd;

use libloading::Library;
use scoria_runtime::Mutex;

type Getter<T> = unsafe extern "C" fn(*mut c_void) -> T;

/// The xcb connection under a display, if libX11-xcb is installed.
///
/// # Safety
/// The display must be open.
pub unsafe fn xcb_connection(display: *mut c_void) -> Option<*mut c_void> {
    // SAFETY: the library has no initialiser to speak of, and the function has this type.
    unsafe {
        let library = Library::new("libX11-xcb.so.1").ok()?;
        let get_connection: Getter<*mut c_void> = *library.get(b"XGetXCBConnection").ok()?;
        Some(get_connection(display))
    }
}

/// What can be done with a display through libX11 alone.
pub struct Display {
    display: *mut c_void,
    pub name: String,
    socket: c_int,
    /// The number of the application's next request, when it last had none under way.
    settled: Mutex<c_ulong>,
    next_request: Getter<c_ulong>,
    sync: unsafe extern "C" fn(*mut c_void, c_int) -> c_int,
    _library: Library,
}

// SAFETY: the display is only used inside Vulkan commands, for which the application must have called `XInitThreads`.
unsafe impl Send for Display {}
// SAFETY: as above.
unsafe impl Sync for Display {}

impl Display {
    /// # Safety
    /// The display must be open whenever the result is used.
    pub unsafe fn new(display: *mut c_void) -> Result<Display, libloading::Error> {
        // SAFETY: the application has loaded the library already, and the functions have these types.
        unsafe {
            let library = Library::new("libX11.so.6")?;
            let get_name: Getter<*const c_char> = *library.get(b"XDisplayString")?;
            let get_socket: Getter<c_int> = *library.get(b"XConnectionNumber")?;
            let name = CStr::from_ptr(get_name(display));
            Ok(Display {
                display,
                name: name.to_string_lossy().into_owned(),
                socket: get_socket(display),
                settled: Mutex::new(0),
                next_request: *library.get(b"XNextRequest")?,
                sync: *library.get(b"XSync")?,
                _library: library,
            })
        }
    }

    pub fn socket(&self) -> BorrowedFd<'_> {
        // SAFETY: the display is open.
        unsafe { BorrowedFd::borrow_raw(self.socket) }
    }

    /// Returns once the server has done all that the application has asked for.
    pub fn catch_up(&self) {
        let next_request = self.next_request();
        if next_request == *self.settled.lock() {
            return;
        }
        let discards_events = 0;
        // SAFETY: the display is open.
        unsafe { (self.sync)(self.display, discards_events) };
        let next_request = self.next_request();
        *self.settled.lock() = next_request;
    }

    fn next_request(&self) -> c_ulong {
        // SAFETY: the display is open.
        unsafe { (self.next_request)(self.display) }
    }
}
