//! `VK_EXT_headless_surface`, and `SCORIA_CAPTURE`, which shows what was presented to it.

use std::path::Path;

use ash::ext;
use scoria_tests::{Picture, Swapchain};

use super::{check_every_mode, pattern, present_pattern, presenting_gpu};
use crate::support::{assert_pixels, in_child};

#[test]
fn every_mode_and_size_is_presented() {
    let folder = tempfile::tempdir().unwrap();
    in_child(&[("SCORIA_CAPTURE", folder.path().to_str().unwrap())], || {
        let (gpu, folder) = (presenting_gpu(&[ext::headless_surface::NAME]), std::env::var("SCORIA_CAPTURE").unwrap());
        let mut swapchain = Swapchain::headless(&gpu, [1, 1]);
        let latest = || {
            let path = std::fs::read_dir(&folder).ok()?.map(|entry| entry.unwrap().path()).max()?;
            Picture::load(&path).ok()
        };
        for size in [[33, 17], [70, 90]] {
            check_every_mode(&mut swapchain, size, || crate::support::eventually("a frame is saved", latest));
        }
    });
}

#[test]
fn capture_saves_each_presented_frame_in_order() {
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("capture-{}", std::process::id()));
    in_child(&[("SCORIA_CAPTURE", folder.to_str().unwrap())], || {
        let gpu = presenting_gpu(&[ext::headless_surface::NAME]);
        let swapchain = Swapchain::headless(&gpu, [77, 45]);
        (0..11).for_each(|frame| assert!(present_pattern(&swapchain, frame)));
    });
    let mut files: Vec<_> = std::fs::read_dir(&folder).unwrap().map(|entry| entry.unwrap().path()).collect();
    files.sort();
    assert_eq!(files.len(), 11);
    for (file, frame) in files.iter().zip(0..) {
        assert_pixels(&Picture::load(file).unwrap().pixels, [77, 45], |x, y| pattern(x, y, frame));
    }
    std::fs::remove_dir_all(folder).unwrap();
}
