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
        Some(library
            .get::<Getter<*mut c_void>>(b"XGetXCBConnection")
            .ok()?(display))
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
            let name = library.get::<Getter<*const c_char>>(b"XDisplayString")?(display);
            Ok(Display {
                display,
                name: CStr::from_ptr(name).to_string_lossy().into_owned(),
                socket: library.get::<Getter<c_int>>(b"XConnectionNumber")?(display),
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
        // SAFETY: the display is open.
        unsafe {
            if (self.next_request)(self.display) != *self.settled.lock() {
                (self.sync)(self.display, 0);
                *self.settled.lock() = (self.next_request)(self.display);
            }
        }
    }
}
