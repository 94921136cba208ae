//! `VK_EXT_headless_surface`, and `SCORIA_CAPTURE`, which shows what was presented to it.

use std::path::Path;

use ash::ext;
use scoria_tests::{Gate, Picture, Swapchain};

use super::{
    check_every_mode, check_one_swapchain_for_each_window, clear_to, pattern, present_pattern,
};
use super::{presenting_gpu, presenting_gpu_without_layer};
use crate::support::{assert_pixels, eventually, in_child, paths_in};

/// The variable that makes a child save its frames in `folder`.
fn capture_to(folder: &Path) -> (&'static str, &str) {
    ("SCORIA_CAPTURE", folder.to_str().unwrap())
}

fn captured_frame(folder: &Path, frame: u8) -> Picture {
    Picture::load(&folder.join(format!("frame-{frame:06}.png"))).unwrap()
}

/// The last frame that has been saved, if it is whole.
fn latest_frame(folder: &str) -> Option<Picture> {
    let entries = std::fs::read_dir(folder).ok()?;
    let path = entries.map(|entry| entry.unwrap().path()).max()?;
    Picture::load(&path).ok()
}

#[test]
fn every_mode_and_size_is_presented() {
    let folder = tempfile::tempdir().unwrap();
    in_child(&[capture_to(folder.path())], || {
        let gpu = presenting_gpu(&[ext::headless_surface::NAME]);
        let folder = std::env::var("SCORIA_CAPTURE").unwrap();
        let mut swapchain = Swapchain::headless(&gpu, [1, 1]);
        let latest = || eventually("a frame is saved", || latest_frame(&folder));
        for size in [[33, 17], [70, 90]] {
            check_every_mode(&mut swapchain, size, latest);
        }
    });
}

#[test]
fn capture_saves_each_presented_frame_in_order() {
    let folder =
        Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("capture-{}", std::process::id()));
    in_child(&[capture_to(&folder)], || {
        let gpu = presenting_gpu(&[ext::headless_surface::NAME]);
        let swapchain = Swapchain::headless(&gpu, [77, 45]);
        for frame in 0..11 {
            assert!(present_pattern(&swapchain, frame));
        }
    });
    let mut files = paths_in(&folder);
    files.sort();
    assert_eq!(files.len(), 11);
    for (file, frame) in files.iter().zip(0..) {
        assert_pixels(&Picture::load(file).unwrap().pixels, [77, 45], |x, y| {
            pattern(x, y, frame)
        });
    }
    std::fs::remove_dir_all(folder).unwrap();
}

#[test]
fn a_program_that_exits_straight_after_presenting_loses_no_picture() {
    const SIZE: [u32; 2] = [1000, 700];
    for waits_until_idle in ["", "yes"] {
        let folder = tempfile::tempdir().unwrap();
        let variables = [capture_to(folder.path()), ("WAITS", waits_until_idle)];
        in_child(&variables, || {
            // Neither is ever destroyed.
            let gpu = presenting_gpu_without_layer(&[ext::headless_surface::NAME]);
            let gpu = Box::leak(Box::new(gpu));
            let swapchain = Box::leak(Box::new(Swapchain::headless(gpu, SIZE)));
            for frame in 0..3 {
                swapchain
                    .queue_frame(clear_to([frame, 9, 200, 255]))
                    .unwrap();
            }
            if std::env::var("WAITS").unwrap() == "yes" {
                gpu.wait_idle();
            }
        });
        for frame in 0..3 {
            let picture = captured_frame(folder.path(), frame);
            assert_pixels(&picture.pixels, SIZE, |_, _| [frame, 9, 200, 255]);
        }
    }
}

#[test]
fn frames_of_a_retired_swapchain_and_its_successor_keep_their_order() {
    let folder = tempfile::tempdir().unwrap();
    in_child(&[capture_to(folder.path())], || {
        let gpu = presenting_gpu_without_layer(&[ext::headless_surface::NAME]);
        let mut swapchain = Swapchain::headless(&gpu, [1500, 1000]);
        // The queue is held up, so that both frames become ready at once. The first takes far longer to save.
        let gate = Gate::close(&gpu);
        swapchain.queue_frame(clear_to([0, 0, 0, 255])).unwrap();
        let retired = swapchain.raw;
        swapchain.desc.size = [1, 1];
        let info = swapchain.create_info().old_swapchain(retired);
        // SAFETY: the old swapchain is destroyed only once the device is idle.
        unsafe {
            swapchain.raw = swapchain.swapchains.create_swapchain(&info, None).unwrap();
            swapchain.queue_frame(clear_to([1, 0, 0, 255])).unwrap();
            gate.open();
            gpu.wait_idle();
            swapchain.swapchains.destroy_swapchain(retired, None);
        }
    });
    for frame in 0..2 {
        let picture = captured_frame(folder.path(), frame);
        assert_eq!(picture.at(0, 0), [frame, 0, 0, 255]);
    }
}

#[test]
fn a_surface_has_one_swapchain_at_a_time() {
    let gpu = presenting_gpu_without_layer(&[ext::headless_surface::NAME]);
    let mut swapchain = Swapchain::headless(&gpu, [8, 8]);
    let _on_another_surface = Swapchain::headless(&gpu, [8, 8]);
    let surface = swapchain.surface;
    check_one_swapchain_for_each_window(&gpu, &mut swapchain, surface);
}

/// To read the front buffer, Zink presents and waits until it is handed that image again.
#[test]
fn every_image_comes_round_on_an_idle_device() {
    let gpu = presenting_gpu(&[ext::headless_surface::NAME]);
    let swapchain = Swapchain::headless(&gpu, [8, 8]);
    let count = swapchain.create_info().min_image_count as usize;
    let mut seen = std::collections::HashSet::new();
    for _ in 0..count {
        let is_optimal = swapchain.present(|_, image| {
            let is_new = seen.insert(image.raw);
            assert!(is_new, "an image came twice in one round");
        });
        assert!(is_optimal);
        gpu.wait_idle();
    }
}
