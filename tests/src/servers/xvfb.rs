//! A private X server, and an Xlib client of it.

use std::ffi::CString;
use std::io::{BufRead, BufReader};
use std::process::{Command, Stdio};
use std::ptr::null_mut;
use std::sync::LazyLock;

use x11_dl::xlib::{self, Xlib};

use super::Process;
use crate::Picture;

/// Never unloaded, since drivers may hold on to it.
static XLIB: LazyLock<Xlib> = LazyLock::new(|| Xlib::open().expect("libX11"));

pub struct Xvfb {
    pub display: *mut xlib::Display,
    pub name: String,
    server: Process,
}

impl Xvfb {
    pub fn start(shared_memory: bool) -> Self {
        Self::with(24, if shared_memory { &[] } else { &["MIT-SHM"] })
    }

    /// A server whose screen has this depth, and which lacks these extensions.
    pub fn with(depth: u8, missing_extensions: &[&str]) -> Self {
        let mut command = Command::new("Xvfb");
        // The server picks a free display and prints its number when it is ready. It exits with its last client.
        command.args(["-displayfd", "1"]);
        command.args(["-screen", "0", &format!("900x700x{depth}")]);
        command.args(["-nolisten", "tcp", "-terminate"]);
        for extension in missing_extensions {
            command.args(["-extension", extension]);
        }
        command.stdout(Stdio::piped()).stderr(Stdio::null());
        let mut server = Process(command.spawn().expect("Xvfb"));
        let output = server.0.stdout.as_mut().unwrap();
        let mut line = String::new();
        BufReader::new(output).read_line(&mut line).unwrap();
        let number: u32 = line.trim().parse().expect("Xvfb did not start");
        let name = format!(":{number}");
        let c_name = CString::new(name.as_str()).unwrap();
        // SAFETY: the name is a C string, and threading is set up before the display is opened.
        let display = unsafe {
            (XLIB.XInitThreads)();
            (XLIB.XOpenDisplay)(c_name.as_ptr())
        };
        assert!(!display.is_null(), "cannot open display {name}");
        Self {
            display,
            name,
            server,
        }
    }

    /// A command that runs `program` on this server.
    pub fn client(&self, program: impl AsRef<std::ffi::OsStr>) -> Command {
        let mut command = Command::new(program);
        command
            .env("DISPLAY", &self.name)
            .env_remove("WAYLAND_DISPLAY");
        command
    }

    pub fn root(&self) -> xlib::Window {
        // SAFETY: the display is open.
        unsafe { (XLIB.XDefaultRootWindow)(self.display) }
    }

    pub fn create_window(&self, [width, height]: [u32; 2]) -> xlib::Window {
        // SAFETY: the display is open.
        unsafe {
            let window =
                (XLIB.XCreateSimpleWindow)(self.display, self.root(), 0, 0, width, height, 0, 0, 0);
            (XLIB.XMapWindow)(self.display, window);
            (XLIB.XSync)(self.display, xlib::False);
            window
        }
    }

    pub fn resize(&self, window: xlib::Window, [width, height]: [u32; 2]) {
        // SAFETY: the display is open.
        unsafe {
            (XLIB.XResizeWindow)(self.display, window, width, height);
            (XLIB.XSync)(self.display, xlib::False);
        }
    }

    pub fn close(&self, window: xlib::Window) {
        // SAFETY: the display is open.
        unsafe {
            (XLIB.XDestroyWindow)(self.display, window);
            (XLIB.XSync)(self.display, xlib::False);
        }
    }

    /// The top left of the screen.
    pub fn screenshot(&self, size: [u32; 2]) -> Picture {
        let [width, height] = size;
        let root = self.root();
        // SAFETY: the display is open.
        let image =
            unsafe { (XLIB.XGetImage)(self.display, root, 0, 0, width, height, !0, xlib::ZPixmap) };
        assert_ne!(image, null_mut());
        let mut pixels = Vec::new();
        for y in 0..height {
            for x in 0..width {
                // SAFETY: the image exists, and the pixel lies inside it.
                let pixel = unsafe { (XLIB.XGetPixel)(image, x as i32, y as i32) };
                let [blue, green, red, ..] = pixel.to_le_bytes();
                pixels.push([red, green, blue, 255]);
            }
        }
        // SAFETY: the image is not used again.
        unsafe { (XLIB.XDestroyImage)(image) };
        Picture { size, pixels }
    }
}

impl Drop for Xvfb {
    fn drop(&mut self) {
        if std::thread::panicking() {
            return;
        }
        // SAFETY: the display is open, and the surfaces on it are gone.
        unsafe { (XLIB.XCloseDisplay)(self.display) };
        // Leaving by itself, the server removes its socket.
        self.server.0.wait().unwrap();
    }
}
