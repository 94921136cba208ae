//! The kinds of surface, and what each offers.

use std::ffi::c_void;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use ash::prelude::VkResult;
use ash::vk::{self, CompositeAlphaFlagsKHR as Alpha, Format};
use scoria_runtime::say_once;

use super::occupancy::NativeWindow;
use super::output::{Failure, Frames, LOST, Nowhere, Output};
use super::pixels::Layout;
use super::{wayland, x11};

pub const COMMON_FORMATS: [Format; 2] = [Format::B8G8R8A8_SRGB, Format::B8G8R8A8_UNORM];
const HEADLESS_FORMATS: [Format; 2] = [Format::R8G8B8A8_SRGB, Format::R8G8B8A8_UNORM];
const DEEP_FORMATS: [Format; 2] = [
    Format::A2R10G10B10_UNORM_PACK32,
    Format::A2B10G10R10_UNORM_PACK32,
];

pub enum Surface {
    /// With a number that no other headless surface has.
    Headless(u64),
    Wayland(wayland::Window),
    X11(Arc<x11::Window>),
    /// Another driver may be able to present to it. It holds the reason why Scoria cannot.
    Unusable(String),
}

/// An application that hears only "unsupported" would leave its user guessing.
fn explain(reason: String) -> String {
    say_once(&reason, &reason);
    reason
}

fn x11_formats(window: &x11::Window) -> VkResult<Vec<Format>> {
    let native_colour = window.visual()?.map(|visual| visual.layout.colour);
    let mut formats = Vec::new();
    for format in DEEP_FORMATS {
        if Layout::of(format).map(|layout| layout.colour) == native_colour {
            formats.push(format);
        }
    }
    formats.extend(COMMON_FORMATS);
    Ok(formats)
}

fn has_alpha(window: &x11::Window) -> VkResult<bool> {
    let visual = window.visual()?;
    Ok(visual.is_some_and(|visual| visual.layout.alpha != 0))
}

impl Surface {
    fn of_x11(server: x11::Server, window: u32) -> Surface {
        Surface::X11(Arc::new(x11::Window::new(server, window)))
    }

    pub fn headless() -> Surface {
        static NEXT: AtomicU64 = AtomicU64::new(0);
        Surface::Headless(NEXT.fetch_add(1, Ordering::Relaxed))
    }

    /// # Safety
    /// The connection must be open during each command on the surface or its swapchains.
    pub unsafe fn of_xcb(
        connection: *mut c_void,
        window: vk::xcb_window_t,
    ) -> Result<Surface, String> {
        // SAFETY: passed on from the caller.
        let server = unsafe { x11::Server::of_xcb(connection) }.map_err(explain)?;
        Ok(Surface::of_x11(server, window))
    }

    /// # Safety
    /// As for `of_xcb`.
    pub unsafe fn of_xlib(display: *mut c_void, window: vk::Window) -> Result<Surface, String> {
        // SAFETY: passed on from the caller.
        let server = unsafe { x11::Server::of_xlib(display) }.map_err(explain)?;
        Ok(Surface::of_x11(server, window as u32))
    }

    /// # Safety
    /// Both must stay valid for as long as the surface has a swapchain.
    pub unsafe fn of_wayland(
        display: *mut vk::wl_display,
        surface: *mut vk::wl_surface,
    ) -> Result<Surface, String> {
        // SAFETY: passed on from the caller.
        let window = unsafe { wayland::Window::new(display, surface) }.map_err(explain)?;
        Ok(Surface::Wayland(window))
    }

    pub fn is_supported(&self) -> VkResult<bool> {
        match self {
            Surface::Headless(_) | Surface::Wayland(_) => Ok(true),
            Surface::X11(window) => Ok(window.visual()?.is_some()),
            Surface::Unusable(_) => Ok(false),
        }
    }

    /// `None` if the swapchain decides.
    pub fn extent(&self) -> VkResult<Option<vk::Extent2D>> {
        match self {
            Surface::Headless(_) | Surface::Wayland(_) => Ok(None),
            Surface::X11(window) => window.extent().map(Some),
            Surface::Unusable(_) => Err(LOST),
        }
    }

    /// The first is the closest to the window's own.
    pub fn formats(&self) -> VkResult<Vec<Format>> {
        match self {
            Surface::Headless(_) => Ok([COMMON_FORMATS, HEADLESS_FORMATS].concat()),
            Surface::Wayland(_) => Ok(COMMON_FORMATS.to_vec()),
            Surface::X11(window) => x11_formats(window),
            Surface::Unusable(_) => Err(LOST),
        }
    }

    pub fn composite_alpha(&self) -> VkResult<Alpha> {
        match self {
            Surface::Wayland(_) => Ok(Alpha::OPAQUE | Alpha::PRE_MULTIPLIED),
            Surface::X11(window) if has_alpha(window)? => {
                Ok(Alpha::OPAQUE | Alpha::PRE_MULTIPLIED | Alpha::INHERIT)
            }
            Surface::Headless(_) | Surface::X11(_) => Ok(Alpha::OPAQUE | Alpha::INHERIT),
            Surface::Unusable(_) => Err(LOST),
        }
    }

    pub(super) fn native_window(&self) -> Result<NativeWindow, Failure> {
        match self {
            Surface::Headless(number) => Ok(NativeWindow::Headless(*number)),
            Surface::Wayland(window) => Ok(NativeWindow::Wayland(window.address())),
            Surface::X11(window) => Ok(NativeWindow::X11(window.identity())),
            Surface::Unusable(reason) => Err((LOST, reason.clone())),
        }
    }

    pub(super) fn open(&self, frames: Frames) -> Result<Box<dyn Output>, Failure> {
        match self {
            Surface::Headless(_) => Ok(Box::new(Nowhere::new(frames)?)),
            Surface::Wayland(window) => Ok(Box::new(wayland::Canvas::new(window, frames)?)),
            Surface::X11(window) => Ok(Box::new(x11::Canvas::new(window, frames)?)),
            Surface::Unusable(reason) => Err((LOST, reason.clone())),
        }
    }
}
