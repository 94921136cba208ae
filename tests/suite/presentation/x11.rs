//! Presentation through xcb and Xlib, checked by reading the screen back from the server.

use std::sync::LazyLock;

use ash::{khr, vk};
use scoria_tests::Swapchain;
use x11_dl::xlib_xcb::Xlib_xcb;

use super::{assert_surface_gets_lost, check_every_mode, present_pattern, presenting_gpu};
use crate::support::{in_child, wait_until, xvfb};

static XLIB_XCB: LazyLock<Xlib_xcb> = LazyLock::new(|| Xlib_xcb::open().expect("libX11-xcb"));

#[derive(Clone, Copy)]
enum Library {
    Xcb,
    Xlib,
}

fn presents_and_resizes(library: Library, shared_memory: bool) {
    let server = xvfb(shared_memory);
    let window = server.create_window([101, 67]);
    let gpu = presenting_gpu(&[khr::xcb_surface::NAME, khr::xlib_surface::NAME]);
    let entry = &gpu.instance.entry;
    let instance = &gpu.instance.raw;
    // SAFETY: the server is declared first, so its connection and the window outlive the surface.
    let surface = unsafe {
        match library {
            Library::Xcb => {
                let connection = (XLIB_XCB.XGetXCBConnection)(server.display);
                let info = vk::XcbSurfaceCreateInfoKHR::default()
                    .connection(connection)
                    .window(window as u32);
                khr::xcb_surface::Instance::new(entry, instance).create_xcb_surface(&info, None)
            }
            Library::Xlib => {
                let info = vk::XlibSurfaceCreateInfoKHR::default()
                    .dpy(server.display.cast())
                    .window(window);
                khr::xlib_surface::Instance::new(entry, instance).create_xlib_surface(&info, None)
            }
        }
    };
    let mut swapchain = Swapchain::new(&gpu, surface.unwrap(), vk::Format::B8G8R8A8_UNORM, [1, 1]);
    assert_eq!(swapchain.desc.size, [101, 67]);

    // The first size is larger than one request of the core protocol.
    for size in [[601, 533], [50, 91]] {
        server.resize(window, size);
        wait_until("the swapchain reports the resize", || {
            !present_pattern(&swapchain, 99)
        });
        check_every_mode(&mut swapchain, size, || server.screenshot(size));
    }
    server.close(window);
    assert_surface_gets_lost(&swapchain);
}

#[test]
fn xcb_with_shared_memory() {
    presents_and_resizes(Library::Xcb, true);
}

#[test]
fn xcb_without_shared_memory() {
    presents_and_resizes(Library::Xcb, false);
}

#[test]
fn xlib_with_shared_memory() {
    presents_and_resizes(Library::Xlib, true);
}

#[test]
fn xlib_without_shared_memory() {
    presents_and_resizes(Library::Xlib, false);
}

#[test]
fn xlib_without_its_bridge_to_xcb() {
    // The dynamic linker takes the first file of a name, and fails on an empty one.
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("libX11-xcb.so.1"), "").unwrap();
    in_child(
        &[("LD_LIBRARY_PATH", folder.path().to_str().unwrap())],
        || {
            // SAFETY: the library has no initialiser to speak of.
            assert!(unsafe { libloading::Library::new("libX11-xcb.so.1") }.is_err());
            presents_and_resizes(Library::Xlib, true);
        },
    );
}
