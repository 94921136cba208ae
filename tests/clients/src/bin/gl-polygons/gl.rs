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
pub const RED: u32 = 0x1903;
pub const DEPTH_COMPONENT: u32 = 0x1902;
const POLYGON_MODE: u32 = 0xb40;
const FLOAT: u32 = 0x1406;
const RENDERER: u32 = 0x1f01;

pub struct Gl(glx::Glx);

macro_rules! functions {
    ($($visibility:vis $method:ident = $name:literal($($argument:ident: $ty:ty),*) $(-> $result:ty)?;)*) => {
        impl Gl {$(
            #[allow(clippy::too_many_arguments, reason = "the signatures are OpenGL's")]
            $visibility fn $method(&self, $($argument: $ty),*) $(-> $result)? {
                // SAFETY: the context is current, and OpenGL gives the function this type. Those that take pointers
                // are private, and their callers pass enough room.
                unsafe {
                    let address = (self.0.glXGetProcAddress)($name.as_ptr().cast()).expect("an OpenGL 1.1 function");
                    std::mem::transmute::<unsafe extern "C" fn(), extern "C" fn($($ty),*) $(-> $result)?>(address)($($argument),*)
                }
            }
        )*}
    };
}

functions! {
    pub begin = c"glBegin"(mode: u32);
    pub end = c"glEnd"();
    pub vertex = c"glVertex3f"(x: f32, y: f32, z: f32);
    pub clear = c"glClear"(mask: u32);
    pub enable = c"glEnable"(capability: u32);
    pub disable = c"glDisable"(capability: u32);
    pub cull_face = c"glCullFace"(face: u32);
    pub line_width = c"glLineWidth"(width: f32);
    pub point_size = c"glPointSize"(size: f32);
    pub polygon_mode = c"glPolygonMode"(face: u32, mode: u32);
    pub polygon_offset = c"glPolygonOffset"(factor: f32, units: f32);
    pub error = c"glGetError"() -> u32;
    get_integers = c"glGetIntegerv"(name: u32, out: *mut u32);
    get_string = c"glGetString"(name: u32) -> *const c_char;
    read_pixels = c"glReadPixels"(x: i32, y: i32, width: i32, height: i32, format: u32, ty: u32, out: *mut c_void);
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
        // SAFETY: each pointer is checked before it is used, and zeros are valid window attributes.
        unsafe {
            let display = (x.XOpenDisplay)(null());
            ensure!(!display.is_null(), "cannot open the X display");
            let visual = (glx.glXChooseVisual)(display, 0, wishes.as_mut_ptr());
            ensure!(!visual.is_null(), "GLX has no visual with a depth buffer");
            let root = (x.XDefaultRootWindow)(display);
            let side = SIDE as u32;
            let colormap = (x.XCreateColormap)(display, root, (*visual).visual, xlib::AllocNone);
            let mut attributes = xlib::XSetWindowAttributes {
                colormap,
                ..std::mem::zeroed()
            };
            let class = xlib::InputOutput as u32;
            let mask = xlib::CWColormap | xlib::CWBorderPixel;
            let window = (x.XCreateWindow)(
                display,
                root,
                0,
                0,
                side,
                side,
                0,
                (*visual).depth,
                class,
                (*visual).visual,
                mask,
                &raw mut attributes,
            );
            (x.XMapWindow)(display, window);
            let context = (glx.glXCreateContext)(display, visual, null_mut(), xlib::True);
            ensure!(
                !context.is_null() && (glx.glXMakeCurrent)(display, window, context) != 0,
                "cannot make a GLX context"
            );
        }
        Ok(Gl(glx))
    }

    pub fn renderer(&self) -> String {
        // SAFETY: with a current context, the result is a C string.
        unsafe { CStr::from_ptr(self.get_string(RENDERER)) }
            .to_string_lossy()
            .into_owned()
    }

    /// Of front and of back faces.
    pub fn polygon_modes(&self) -> [u32; 2] {
        let mut modes = [0; 2];
        self.get_integers(POLYGON_MODE, modes.as_mut_ptr());
        modes
    }

    /// One channel of each pixel, from the bottom row up.
    pub fn read(&self, channel: u32) -> Vec<f32> {
        let mut values = vec![0.0_f32; SIDE * SIDE];
        self.read_pixels(
            0,
            0,
            SIDE as i32,
            SIDE as i32,
            channel,
            FLOAT,
            values.as_mut_ptr().cast(),
        );
        values
    }
}
