//! Surfaces that the loader made by itself, laid out as in its `vk_icd.h`.
//!
//! It hands these to a driver that lacks the surface's extension, and before version 3 of its interface to all.

use std::ffi::c_void;

use ash::vk::{self, Handle};

use super::surface::Surface;

const WAYLAND: u32 = 1;
const XCB: u32 = 3;
const XLIB: u32 = 4;
const HEADLESS: u32 = 9;

#[repr(C)]
struct Windowed<Window> {
    platform: u32,
    connection: *mut c_void,
    window: Window,
}

/// # Safety
/// The handle must be null or point to one of the loader's surfaces.
pub unsafe fn read(handle: vk::SurfaceKHR) -> Surface {
    let start = std::ptr::with_exposed_provenance::<u32>(handle.as_raw() as usize);
    // SAFETY: each of the loader's structures starts with its platform, which says what follows. The application keeps
    // the connection and the window alive, as it would for a surface of Scoria's.
    let surface = unsafe {
        match start.as_ref().copied() {
            Some(WAYLAND) => {
                let surface = &*start.cast::<Windowed<*mut vk::wl_surface>>();
                Surface::of_wayland(surface.connection, surface.window)
            }
            Some(XCB) => {
                let surface = &*start.cast::<Windowed<vk::xcb_window_t>>();
                Surface::of_xcb(surface.connection, surface.window)
            }
            Some(XLIB) => {
                let surface = &*start.cast::<Windowed<vk::Window>>();
                Surface::of_xlib(surface.connection, surface.window)
            }
            // Scoria's own are numbered from zero, and never get as far as an address.
            Some(HEADLESS) => Ok(Surface::Headless(handle.as_raw())),
            Some(_) => Err("it is not an X11, Wayland or headless surface".to_owned()),
            None => Err("its handle is null".to_owned()),
        }
    };
    surface.unwrap_or_else(Surface::Unusable)
}
