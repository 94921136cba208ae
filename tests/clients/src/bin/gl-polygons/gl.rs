//! A legacy OpenGL context in a window, through GLX.

use std::ffi::{CStr, c_char, c_void};
use std::ptr::{null, null_mut};

use anyhow::{Result, ensure};
use x11_dl::{glx, xlib};

pub const SIDE: usize = 64;

pub const TRIANGLES: u32 = 4;
pub const FRONT: u32 = 0x404;
pub const BACK: u32 = 0x405;
pub const FRONT_AND_BACK: u32 = 0x408;
pub const INVALID_ENUM: u32 = 0x500;
pub const CULL_FACE: u32 = 0xb44;
pub const DEPTH_TEST: u32 = 0xb71;
pub const POINT: u32 = 0x1b00;
pub const LINE: u32 = 0x1b01;
pub const FILL: u32 = 0x1b02;
pub const POLYGON_OFFSET_POINT: u32 = 0x2a01;
pub const POLYGON_OFFSET_LINE: u32 = 0x2a02;
pub const POLYGON_OFFSET_FILL: u32 = 0x8037;
pub const COLOUR_AND_DEPTH: u32 = 0x4100;
const RED: u32 = 0x1903;
const DEPTH_COMPONENT: u32 = 0x1902;
const POLYGON_MODE: u32 = 0xb40;
const FLOAT: u32 = 0x1406;
const RENDERER: u32 = 0x1f01;

#[derive(Clone, Copy)]
pub enum Channel {
    Red,
    Depth,
}

pub struct Gl {
    glx: glx::Glx,
}

impl Gl {
    /// # Safety
    /// `F` is the type that OpenGL gives the function.
    unsafe fn function<F>(&self, name: &CStr) -> F {
        // SAFETY: the name is a C string.
        let address = unsafe { (self.glx.glXGetProcAddress)(name.as_ptr().cast()) };
        let address = address.expect("an OpenGL 1.1 function");
        // SAFETY: passed on from the caller.
        unsafe { std::mem::transmute_copy(&address) }
    }
}

/// Makes a method for each function that takes no pointer.
macro_rules! functions {
    ($($method:ident = $name:literal($($argument:ident: $ty:ty),*) $(-> $result:ty)?;)*) => {
        impl Gl {$(
            pub fn $method(&self, $($argument: $ty),*) $(-> $result)? {
                type Function = unsafe extern "C" fn($($ty),*) $(-> $result)?;
                // SAFETY: the context is current, and OpenGL gives the function this type.
                unsafe { self.function::<Function>($name)($($argument),*) }
            }
        )*}
    };
}

functions! {
    begin = c"glBegin"(mode: u32);
    end = c"glEnd"();
    vertex = c"glVertex3f"(x: f32, y: f32, z: f32);
    clear = c"glClear"(mask: u32);
    enable = c"glEnable"(capability: u32);
    disable = c"glDisable"(capability: u32);
    cull_face = c"glCullFace"(face: u32);
    line_width = c"glLineWidth"(width: f32);
    point_size = c"glPointSize"(size: f32);
    polygon_mode = c"glPolygonMode"(face: u32, mode: u32);
    polygon_offset = c"glPolygonOffset"(factor: f32, units: f32);
    error = c"glGetError"() -> u32;
}

/// # Safety
/// The display is open, and the visual is one of its own.
unsafe fn show_window(
    x: &xlib::Xlib,
    display: *mut xlib::Display,
    visual: &xlib::XVisualInfo,
) -> xlib::Window {
    let side = SIDE as u32;
    let class = xlib::InputOutput as u32;
    let mask = xlib::CWColormap | xlib::CWBorderPixel;
    // SAFETY: passed on from the caller, and zeros are valid window attributes.
    unsafe {
        let root = (x.XDefaultRootWindow)(display);
        let mut attributes: xlib::XSetWindowAttributes = std::mem::zeroed();
        attributes.colormap = (x.XCreateColormap)(display, root, visual.visual, xlib::AllocNone);
        let window = (x.XCreateWindow)(
            display,
            root,
            0,
            0,
            side,
            side,
            0,
            visual.depth,
            class,
            visual.visual,
            mask,
            &raw mut attributes,
        );
        (x.XMapWindow)(display, window);
        window
    }
}

impl Gl {
    /// The window and the context last until the process ends.
    pub fn open() -> Result<Gl> {
        let x = Box::leak(Box::new(xlib::Xlib::open()?));
        let glx = glx::Glx::open()?;
        let mut wishes = [
            glx::GLX_RGBA,
            glx::GLX_DOUBLEBUFFER,
            glx::GLX_RED_SIZE,
            8,
            glx::GLX_DEPTH_SIZE,
            24,
            0,
        ];
        // SAFETY: each pointer is checked before it is used.
        unsafe {
            let display = (x.XOpenDisplay)(null());
            ensure!(!display.is_null(), "cannot open the X display");
            let visual = (glx.glXChooseVisual)(display, 0, wishes.as_mut_ptr());
            ensure!(!visual.is_null(), "GLX has no visual with a depth buffer");
            let window = show_window(x, display, &*visual);
            let context = (glx.glXCreateContext)(display, visual, null_mut(), xlib::True);
            let is_current =
                !context.is_null() && (glx.glXMakeCurrent)(display, window, context) != 0;
            ensure!(is_current, "cannot make a GLX context");
        }
        Ok(Gl { glx })
    }

    pub fn renderer(&self) -> String {
        type GetString = unsafe extern "C" fn(u32) -> *const c_char;
        // SAFETY: OpenGL gives the function this type. With a current context, the result is a C string.
        let text = unsafe {
            let get_string: GetString = self.function(c"glGetString");
            CStr::from_ptr(get_string(RENDERER))
        };
        text.to_string_lossy().into_owned()
    }

    /// Of front and of back faces.
    pub fn polygon_modes(&self) -> [u32; 2] {
        type GetIntegers = unsafe extern "C" fn(u32, *mut u32);
        let mut modes = [0; 2];
        // SAFETY: the context is current, OpenGL gives the function this type, and it writes two modes.
        unsafe {
            let get_integers: GetIntegers = self.function(c"glGetIntegerv");
            get_integers(POLYGON_MODE, modes.as_mut_ptr());
        }
        modes
    }

    /// One channel of each pixel, from the bottom row up.
    pub fn read(&self, channel: Channel) -> Vec<f32> {
        type ReadPixels = unsafe extern "C" fn(i32, i32, i32, i32, u32, u32, *mut c_void);
        let format = match channel {
            Channel::Red => RED,
            Channel::Depth => DEPTH_COMPONENT,
        };
        let side = SIDE as i32;
        let mut values = vec![0.0_f32; SIDE * SIDE];
        // SAFETY: the context is current, OpenGL gives the function this type, and it writes one float a pixel.
        unsafe {
            let read_pixels: ReadPixels = self.function(c"glReadPixels");
            read_pixels(0, 0, side, side, format, FLOAT, values.as_mut_ptr().cast());
        }
        values
    }
}
