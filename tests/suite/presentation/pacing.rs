//! FIFO frames keep to a refresh rate where there is one.

use std::time::{Duration, Instant};

use ash::ext;
use ash::vk::{self, PresentModeKHR as Mode};
use scoria_tests::Swapchain;
use x11rb::CURRENT_TIME;
use x11rb::protocol::randr::{ConnectionExt as _, ModeInfo, Rotation};

use super::device::{EXT_MAINTENANCE, maintenance_gpu};
use super::x11_client::{Client, server, xcb_gpu};
use super::{clear_to, presenting_gpu_without_layer};
use crate::support::{in_child, wait_until};

const RATE: u32 = 20;
const PERIODS: u32 = 4;

/// From before the first frame until the last is shown, `PERIODS` refreshes later if it is paced.
fn time_frames(swapchain: &Swapchain) -> Duration {
    let start = Instant::now();
    for _ in 0..=PERIODS {
        swapchain.present(clear_to([0; 4]));
    }
    start.elapsed()
}

fn assert_unpaced(swapchain: &Swapchain) {
    // Load can slow any one attempt, but pacing at up to 120 Hz slows them all.
    wait_until("frames outrun a display", || {
        time_frames(swapchain) < Duration::from_secs(1) * PERIODS / 120
    });
}

fn assert_only_fifo_is_paced(swapchain: &mut Swapchain) {
    for mode in [Mode::FIFO, Mode::FIFO_RELAXED] {
        swapchain.mode = mode;
        swapchain.recreate([4, 4]);
        let time = time_frames(swapchain);
        assert!(
            time >= Duration::from_secs(1) * PERIODS / RATE,
            "{mode:?} took {time:?}"
        );
    }
    for mode in [Mode::MAILBOX, Mode::IMMEDIATE] {
        swapchain.mode = mode;
        swapchain.recreate([4, 4]);
        assert_unpaced(swapchain);
    }
}

/// Gives the virtual screen a mode with timings, as a monitor has.
fn plug_in_display(client: &Client) {
    let connection = &client.connection;
    let screen = client.screen();
    let mode = ModeInfo {
        width: screen.width_in_pixels,
        height: screen.height_in_pixels,
        htotal: 1000,
        vtotal: 800,
        dot_clock: 1000 * 800 * RATE,
        name_len: 4,
        ..ModeInfo::default()
    };
    let request = connection.randr_create_mode(screen.root, mode, b"slow");
    let mode = request.unwrap().reply().unwrap().mode;
    let request = connection.randr_get_screen_resources(screen.root);
    let resources = request.unwrap().reply().unwrap();
    let request = connection.randr_add_output_mode(resources.outputs[0], mode);
    request.unwrap().check().unwrap();
    let outputs = &resources.outputs[..1];
    let request = connection.randr_set_crtc_config(
        resources.crtcs[0],
        CURRENT_TIME,
        resources.config_timestamp,
        0,
        0,
        mode,
        Rotation::ROTATE0,
        outputs,
    );
    request.unwrap().reply().unwrap();
}

#[test]
fn a_display_paces_fifo() {
    let gpu = xcb_gpu();
    let server = server(24, &[]);
    let client = Client::connect(&server);
    plug_in_display(&client);
    assert_only_fifo_is_paced(&mut client.swapchain(&gpu, client.window(24, [4, 4])));
}

#[test]
fn nothing_is_paced_without_a_display() {
    let gpu = xcb_gpu();
    for missing in [&[][..], &["RANDR"]] {
        let server = server(24, missing);
        let client = Client::connect(&server);
        assert_unpaced(&client.swapchain(&gpu, client.window(24, [4, 4])));
    }
    let headless_gpu = presenting_gpu_without_layer(&[ext::headless_surface::NAME]);
    assert_unpaced(&Swapchain::headless(&headless_gpu, [4, 4]));
}

#[test]
fn the_setting_paces_fifo_without_a_display() {
    in_child(&[("SCORIA_REFRESH_RATE", &RATE.to_string())], || {
        let gpu = presenting_gpu_without_layer(&[ext::headless_surface::NAME]);
        assert_only_fifo_is_paced(&mut Swapchain::headless(&gpu, [4, 4]));
        let gpu = xcb_gpu();
        let server = server(24, &[]);
        let client = Client::connect(&server);
        assert_only_fifo_is_paced(&mut client.swapchain(&gpu, client.window(24, [4, 4])));
    });
}

#[test]
fn a_present_switches_the_mode_for_those_that_follow() {
    in_child(&[("SCORIA_REFRESH_RATE", &RATE.to_string())], || {
        let gpu = maintenance_gpu(EXT_MAINTENANCE);
        let mut swapchain = Swapchain::headless(&gpu, [4, 4]);
        let modes = [Mode::IMMEDIATE, Mode::FIFO, Mode::MAILBOX];
        let mut list = vk::SwapchainPresentModesCreateInfoEXT::default().present_modes(&modes);
        swapchain.replace(swapchain.create_info().push_next(&mut list));
        for mode in modes {
            let chosen = [mode];
            let mut switch = vk::SwapchainPresentModeInfoEXT::default().present_modes(&chosen);
            let info = vk::PresentInfoKHR::default().push_next(&mut switch);
            swapchain.queue_frame_with(info, clear_to([0; 4]));
            if mode == Mode::FIFO {
                assert!(time_frames(&swapchain) >= Duration::from_secs(1) * PERIODS / RATE);
            } else {
                assert_unpaced(&swapchain);
            }
        }
    });
}

#[test]
fn the_setting_turns_a_displays_pacing_off() {
    in_child(&[("SCORIA_REFRESH_RATE", "off")], || {
        let gpu = xcb_gpu();
        let server = server(24, &[]);
        let client = Client::connect(&server);
        plug_in_display(&client);
        assert_unpaced(&client.swapchain(&gpu, client.window(24, [4, 4])));
    });
}
