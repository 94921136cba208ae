//! `VK_KHR_incremental_present`. To see what is sent, some tests change more than they own up to.

use ash::vk;
use scoria_tests::{Gpu, Image, Recorder, Swapchain};
use x11rb::protocol::xproto::ConnectionExt as _;

use super::clear_to;
use super::device::incremental_gpu;
use super::wayland::{self, Window, weston};
use super::x11_client::{Client, server};
use crate::support::{assert_pixels, pixels, wait_until};

/// The width is odd, so that rows of 16-bit pixels are padded.
const SIZE: [u16; 2] = [41, 30];
const GREEN: [u8; 4] = [0, 255, 0, 255];
const BLUE: [u8; 4] = [0, 0, 255, 255];
/// One is as wide as an X11 window, one overlaps another, and one is empty.
const CHANGES: [vk::RectLayerKHR; 4] = [
    rectangle([3, 2], [7, 5]),
    rectangle([0, 20], [41, 3]),
    rectangle([30, 21], [11, 9]),
    rectangle([15, 10], [0, 4]),
];

const fn rectangle([x, y]: [i32; 2], [width, height]: [u32; 2]) -> vk::RectLayerKHR {
    vk::RectLayerKHR {
        offset: vk::Offset2D { x, y },
        extent: vk::Extent2D { width, height },
        layer: 0,
    }
}

fn covers(rectangles: &[vk::RectLayerKHR], x: u32, y: u32) -> bool {
    rectangles
        .iter()
        .any(|vk::RectLayerKHR { offset, extent, .. }| {
            x.wrapping_sub(offset.x as u32) < extent.width
                && y.wrapping_sub(offset.y as u32) < extent.height
        })
}

fn present_changes(
    gpu: &Gpu,
    swapchain: &Swapchain,
    changes: &[vk::RectLayerKHR],
    draw: impl FnOnce(&Recorder, Image),
) {
    let region = [vk::PresentRegionKHR::default().rectangles(changes)];
    let mut regions = vk::PresentRegionsKHR::default().regions(&region);
    let info = vk::PresentInfoKHR::default().push_next(&mut regions);
    gpu.scope(|| swapchain.queue_frame_with(info, draw));
}

fn allow_uploads(swapchain: &mut Swapchain) {
    swapchain.desc.usage |= vk::ImageUsageFlags::TRANSFER_DST;
    swapchain.recreate(swapchain.desc.size);
}

/// For an image whose format is BGRA.
fn upload(colour_at: impl Fn(u32, u32) -> [u8; 4]) -> impl Fn(&Recorder, Image) {
    move |cmd, image| {
        let mut texels = Vec::new();
        for (x, y) in pixels(image.desc.size) {
            let [red, green, blue, alpha] = colour_at(x, y);
            texels.push([blue, green, red, alpha]);
        }
        cmd.copy_to_image(cmd.gpu.buffer(&texels), image, image.desc.copy_region(0));
    }
}

/// Red lines on black that show a shift, and that every depth holds exactly.
fn lattice(x: u32, y: u32) -> [u8; 4] {
    let is_on_line = x.is_multiple_of(4) || y.is_multiple_of(5);
    [255 * u8::from(is_on_line), 0, 0, 255]
}

fn lattice_on_green(rectangles: &[vk::RectLayerKHR], x: u32, y: u32) -> [u8; 4] {
    if covers(rectangles, x, y) {
        lattice(x, y)
    } else {
        GREEN
    }
}

/// For a colour whose channels are all 0 or 255.
fn pixel_value([red, green, blue, _]: [u8; 4], depth: u8) -> u32 {
    match depth {
        16 => (u32::from(red >> 3) << 11) | (u32::from(green >> 2) << 5) | u32::from(blue >> 3),
        _ => u32::from_be_bytes([0, red, green, blue]),
    }
}

#[test]
fn x11_is_sent_only_the_rectangles() {
    let gpu = incremental_gpu();
    for depth in [24, 16] {
        for missing in [&[][..], &["MIT-SHM"]] {
            let server = server(depth, missing);
            let client = Client::connect(&server);
            let window = client.window(depth, SIZE);
            let mut swapchain = client.swapchain(&gpu, window);
            allow_uploads(&mut swapchain);
            // The first frame is whole whatever it says, and the second starts the watch for exposure.
            for _ in 0..2 {
                present_changes(&gpu, &swapchain, &CHANGES, clear_to(GREEN));
            }
            present_changes(&gpu, &swapchain, &CHANGES, upload(lattice));
            assert_pixels(&client.pixels(window, SIZE), swapchain.desc.size, |x, y| {
                pixel_value(lattice_on_green(&CHANGES, x, y), depth)
            });
        }
    }
}

#[test]
fn x11_is_sent_everything_when_the_window_lacks_the_last_frame() {
    let gpu = incremental_gpu();
    // Without XTEST, frames share the application's connection.
    for missing in [&[][..], &["XTEST"]] {
        let server = server(24, missing);
        let client = Client::connect(&server);
        let window = client.window(24, SIZE);
        let mut swapchain = client.swapchain(&gpu, window);
        let assert_shows = |swapchain: &Swapchain, changes: &[vk::RectLayerKHR], colour| {
            present_changes(&gpu, swapchain, changes, clear_to(colour));
            let shown = client.pixels(window, SIZE);
            assert_pixels(&shown, swapchain.desc.size, |_, _| pixel_value(colour, 24));
        };
        for _ in 0..3 {
            assert_shows(&swapchain, &CHANGES, GREEN);
            let cover = client.window(24, [20, 20]);
            client.connection.destroy_window(cover).unwrap();
            assert_shows(&swapchain, &CHANGES, GREEN);
        }
        assert_shows(&swapchain, &[], BLUE);
        swapchain.recreate([1, 1]);
        assert_shows(&swapchain, &CHANGES, GREEN);
    }
}

#[test]
fn wayland_is_sent_only_the_rectangles() {
    let weston = weston();
    let window = Window::open(&weston);
    let gpu = incremental_gpu();
    let mut swapchain = window.swapchain(&gpu);
    allow_uploads(&mut swapchain);
    let expected = pixels(wayland::SIZE).map(|(x, y)| lattice_on_green(&CHANGES, x, y));
    let expected = Vec::from_iter(expected);
    // A buffer is filled whole when it is first used, and the compositor's timing decides when that is.
    wait_until("only the rectangles change", || {
        swapchain.present(clear_to(GREEN));
        for _ in 0..3 {
            present_changes(&gpu, &swapchain, &CHANGES, clear_to(GREEN));
        }
        present_changes(&gpu, &swapchain, &CHANGES, upload(lattice));
        weston.window().pixels == expected
    });
}

#[test]
fn each_wayland_buffer_catches_up_with_the_changes_that_it_missed() {
    let gpu = incremental_gpu();
    // Before version 4, damage cannot be given in pixels.
    for version in [4, 3] {
        let weston = weston();
        let window = Window::of_version(&weston, version);
        let mut swapchain = window.swapchain(&gpu);
        allow_uploads(&mut swapchain);
        let squares =
            Vec::from_iter((0..6).map(|step| rectangle([30 * step, 17 * step], [21, 13])));
        for step in 0..squares.len() {
            let draw = upload(|x, y| lattice_on_green(&squares[..=step], x, y));
            present_changes(&gpu, &swapchain, &squares[step..=step], draw);
        }
        let expected = pixels(wayland::SIZE).map(|(x, y)| lattice_on_green(&squares, x, y));
        let expected = Vec::from_iter(expected);
        wait_until("every square is shown", || {
            weston.window().pixels == expected
        });
    }
}
