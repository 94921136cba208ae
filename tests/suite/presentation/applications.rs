//! Khronos's own tools, unmodified.

use scoria_tests::Picture;
use scoria_tests::servers::Process;

use crate::support::{eventually, gpu, run, xvfb};

/// vkcube clears to 0.2, in a `UNORM` or an `SRGB` format.
const BACKGROUNDS: [[u8; 4]; 2] = [[51, 51, 51, 255], [124, 124, 124, 255]];

/// Holds vkcube's window, wherever its version puts it.
const SCREEN: [u32; 2] = [600, 600];

/// The number of pixels of the cube, once a whole frame is on the screen.
fn cube_area(screen: &Picture) -> Option<usize> {
    let mut background = 0;
    let mut cube = 0;
    for pixel in &screen.pixels {
        if BACKGROUNDS.contains(pixel) {
            background += 1;
        } else if *pixel != [0, 0, 0, 255] {
            cube += 1;
        }
    }
    (background > 100_000 && cube > 0).then_some(cube)
}

#[test]
fn vulkaninfo_describes_the_device_and_its_surfaces() {
    let server = xvfb(true);
    let output = run(server.client("vulkaninfo").arg("--show-formats"));
    for expected in [
        &gpu(&[]).instance.device_name(),
        "VK_KHR_xcb_surface",
        "PRESENT_MODE_FIFO_KHR",
        "FORMAT_D16_UNORM",
    ] {
        assert!(
            output.stdout.contains(expected),
            "vulkaninfo does not mention {expected}"
        );
    }
    assert!(!output.stderr.contains("ERROR"), "{}", output.stderr);
}

#[test]
fn vkcube_is_valid_and_exits_cleanly() {
    let server = xvfb(true);
    let output = run(server.client("vkcube").args(["--validate", "--c", "10"]));
    let text = output.stdout + &output.stderr;
    assert!(
        !text.contains("VUID") && !text.contains("scoria:"),
        "{text}"
    );
}

#[test]
fn vkcube_shows_a_turning_cube() {
    let server = xvfb(true);
    let _cube = Process(server.client("vkcube").spawn().unwrap());
    let frame = || {
        let screen = server.screenshot(SCREEN);
        (cube_area(&screen)? > 40_000).then_some(screen)
    };
    let first = eventually("the cube appears", frame);
    eventually("the cube turns", || {
        frame().filter(|screen| screen.share_differing(&first, 8) > 0.02)
    });
}

#[test]
fn the_polygon_mode_override_turns_vkcube_into_a_wireframe() {
    let server = xvfb(true);
    let mut vkcube = server.client("vkcube");
    let _cube = Process(vkcube.env("SCORIA_POLYGON_MODE", "line").spawn().unwrap());
    let area = eventually("the cube appears", || cube_area(&server.screenshot(SCREEN)));
    // At most three faces are seen, with six edges each, and none is longer than the window.
    assert!(area < 18 * 500, "{area} pixels are drawn");
}
