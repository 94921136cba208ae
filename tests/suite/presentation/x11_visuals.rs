//! Windows with alpha, and with more or fewer than eight bits in a channel.

use ash::vk::{self, CompositeAlphaFlagsKHR as Alpha};
use scoria_tests::Swapchain;

use super::x11_client::{Client, server, xcb_gpu};
use super::{clear_to, clear_to_floats, pattern, present_pattern};
use crate::support::pixels;

const SERVERS: [&[&str]; 2] = [&[], &["MIT-SHM"]];

#[test]
fn alpha_reaches_a_32_bit_window_unless_it_is_opaque() {
    let gpu = xcb_gpu();
    for missing in SERVERS {
        let server = server(24, missing);
        let client = Client::connect(&server);
        let plain = client.swapchain(&gpu, client.window(24, [5, 5]));
        let supported = plain.capabilities().supported_composite_alpha;
        assert!(!supported.contains(Alpha::PRE_MULTIPLIED));
        let window = client.window(32, [33, 17]);
        let mut swapchain = client.swapchain(&gpu, window);
        let cases = [
            (Alpha::OPAQUE, 0xff10_2030),
            (Alpha::PRE_MULTIPLIED, 0x4010_2030),
            (Alpha::INHERIT, 0x4010_2030),
        ];
        for (alpha, expected) in cases {
            swapchain.alpha = alpha;
            swapchain.recreate([1, 1]);
            swapchain.present(clear_to([0x10, 0x20, 0x30, 0x40]));
            assert_eq!(
                [client.pixel(window, 0, 0), client.pixel(window, 32, 16)],
                [expected; 2],
                "{alpha:?}"
            );
            let supported = swapchain.capabilities().supported_composite_alpha;
            assert!(supported.contains(alpha));
        }
    }
}

#[test]
fn an_opaque_present_leaves_the_image_as_it_was() {
    let gpu = xcb_gpu();
    let server = server(24, &[]);
    let client = Client::connect(&server);
    let mut swapchain = client.swapchain(&gpu, client.window(32, [1, 1]));
    swapchain.desc.usage |= vk::ImageUsageFlags::TRANSFER_SRC;
    swapchain.recreate([1, 1]);
    // Scoria hands out the images in turn, and keeps the contents in any layout.
    for _ in 0..swapchain.create_info().min_image_count as usize + swapchain.spare_images {
        swapchain.present(clear_to([0x10, 0x20, 0x30, 0x40]));
    }
    let copy = gpu.zeroed_words(1);
    swapchain.present(|cmd, image| cmd.copy_to_buffer(image, copy, image.desc.copy_region(0)));
    assert_eq!(copy.read::<u32>(), [0x4010_2030]);
}

#[test]
fn a_30_bit_window_shows_ten_bits_of_each_channel() {
    let gpu = xcb_gpu();
    for missing in SERVERS {
        let server = server(30, missing);
        let client = Client::connect(&server);
        let window = client.window(30, [33, 17]);
        let swapchain = Swapchain::new(
            &gpu,
            client.surface(&gpu, window),
            vk::Format::A2R10G10B10_UNORM_PACK32,
            [1, 1],
        );
        let colour = [1.0, 514.0, 1021.0, 1023.0].map(|level| level / 1023.0);
        swapchain.present(clear_to_floats(colour));
        assert_eq!(client.pixel(window, 32, 16), (1 << 20) | (514 << 10) | 1021);
    }
}

#[test]
fn eight_bit_images_are_rounded_to_the_windows_depth() {
    // The width is odd, so that rows of 16-bit pixels are padded.
    const SIZE: [u32; 2] = [255, 3];
    let gpu = xcb_gpu();
    for (depth, bits, missing) in [
        (30, [10, 10, 10], SERVERS[0]),
        (16, [5, 6, 5], SERVERS[0]),
        (16, [5, 6, 5], SERVERS[1]),
    ] {
        let server = server(depth, missing);
        let client = Client::connect(&server);
        let window = client.window(depth, SIZE.map(|length| length as u16));
        let swapchain = client.swapchain(&gpu, window);
        assert!(present_pattern(&swapchain, 201));
        for (x, y) in pixels(SIZE) {
            let mut expected = 0;
            for (channel, bits) in pattern(x, y, 201).into_iter().zip(bits) {
                let highest = f64::from((1 << bits) - 1);
                let level = (f64::from(channel) / 255.0 * highest).round() as u32;
                expected = (expected << bits) | level;
            }
            assert_eq!(
                client.pixel(window, x as i16, y as i16),
                expected,
                "({x}, {y}) at depth {depth}"
            );
        }
    }
}
