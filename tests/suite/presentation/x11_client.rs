//! An xcb client of a private server.

use std::ffi::CString;

use ash::{khr, vk};
use scoria_tests::servers::Xvfb;
use scoria_tests::{Gpu, Swapchain};
use x11rb::connection::Connection;
use x11rb::protocol::xproto::{
    ColormapAlloc, ConnectionExt as _, CreateWindowAux, ImageFormat, Screen,
};
use x11rb::protocol::xproto::{VisualClass, WindowClass};
use x11rb::wrapper::ConnectionExt as _;
use x11rb::xcb_ffi::XCBConnection;

use super::presenting_gpu_without_layer;
use crate::support::manifest;

pub fn server(depth: u8, missing_extensions: &[&str]) -> Xvfb {
    manifest();
    Xvfb::with(depth, missing_extensions)
}

pub fn xcb_gpu() -> Gpu {
    presenting_gpu_without_layer(&[khr::xcb_surface::NAME])
}

pub struct Client {
    pub connection: XCBConnection,
}

impl Client {
    pub fn connect(server: &Xvfb) -> Client {
        let name = CString::new(server.name.as_str()).unwrap();
        let (connection, _screen) = XCBConnection::connect(Some(&name)).unwrap();
        Client { connection }
    }

    pub fn screen(&self) -> &Screen {
        &self.connection.setup().roots[0]
    }

    fn true_colour_visual(&self, depth: u8) -> u32 {
        let depths = self.screen().allowed_depths.iter();
        let mut visuals = depths
            .filter(|allowed| allowed.depth == depth)
            .flat_map(|allowed| &allowed.visuals);
        let visual = visuals.find(|visual| visual.class == VisualClass::TRUE_COLOR);
        visual.unwrap().visual_id
    }

    pub fn unmapped_window(&self, depth: u8, [width, height]: [u16; 2]) -> u32 {
        let connection = &self.connection;
        let root = self.screen().root;
        let visual = self.true_colour_visual(depth);
        let window = connection.generate_id().unwrap();
        let colours = connection.generate_id().unwrap();
        let request = connection.create_colormap(ColormapAlloc::NONE, colours, root, visual);
        request.unwrap().check().unwrap();
        let values = CreateWindowAux::new()
            .colormap(colours)
            .border_pixel(0)
            .background_pixel(0);
        let class = WindowClass::INPUT_OUTPUT;
        let request = connection.create_window(
            depth, window, root, 0, 0, width, height, 0, class, visual, &values,
        );
        request.unwrap().check().unwrap();
        window
    }

    pub fn window(&self, depth: u8, size: [u16; 2]) -> u32 {
        let window = self.unmapped_window(depth, size);
        self.connection.map_window(window).unwrap();
        self.connection.sync().unwrap();
        window
    }

    pub fn surface(&self, gpu: &Gpu, window: u32) -> vk::SurfaceKHR {
        let connection = self.connection.get_raw_xcb_connection();
        let info = vk::XcbSurfaceCreateInfoKHR::default()
            .connection(connection)
            .window(window);
        let functions = khr::xcb_surface::Instance::new(&gpu.instance.entry, &gpu.instance.raw);
        // SAFETY: each test declares its clients before its swapchains.
        unsafe { functions.create_xcb_surface(&info, None) }.unwrap()
    }

    pub fn swapchain<'a>(&self, gpu: &'a Gpu, window: u32) -> Swapchain<'a> {
        let surface = self.surface(gpu, window);
        Swapchain::new(gpu, surface, vk::Format::B8G8R8A8_UNORM, [1, 1])
    }

    /// The values of all the pixels of a window of this size.
    pub fn pixels(&self, window: u32, [width, height]: [u16; 2]) -> Vec<u32> {
        let request =
            self.connection
                .get_image(ImageFormat::Z_PIXMAP, window, 0, 0, width, height, !0);
        let image = request.unwrap().reply().unwrap();
        let pixel_bytes = usize::from(image.depth / 8).next_power_of_two();
        let used_bits = u32::MAX >> (32 - image.depth);
        let mut values = Vec::new();
        for row in image.data.chunks(image.data.len() / usize::from(height)) {
            for pixel in row.chunks(pixel_bytes).take(width.into()) {
                let mut word = [0; 4];
                word[..pixel_bytes].copy_from_slice(pixel);
                values.push(u32::from_le_bytes(word) & used_bits);
            }
        }
        values
    }

    /// The value that the server holds for a pixel.
    pub fn pixel(&self, window: u32, x: i16, y: i16) -> u32 {
        let image = self
            .connection
            .get_image(ImageFormat::Z_PIXMAP, window, x, y, 1, 1, !0)
            .unwrap()
            .reply()
            .unwrap();
        let word = u32::from_le_bytes(image.data[..4].try_into().unwrap());
        let used_bits = u32::MAX >> (32 - image.depth);
        word & used_bits
    }
}
