//! `VK_EXT_headless_surface`, and `SCORIA_CAPTURE`, which shows what was presented to it.

use std::path::Path;

use ash::{ext, khr, vk};
use scoria_tests::{Feature, Gpu, Picture, Swapchain};

use super::{pattern, present_pattern};
use crate::support::{assert_pixels, gpu_with_extensions, in_child};

fn headless_gpu() -> Gpu {
    gpu_with_extensions(&[khr::surface::NAME, ext::headless_surface::NAME], &[Feature::Swapchain])
}

fn swapchain(gpu: &Gpu, size: [u32; 2]) -> Swapchain<'_> {
    let headless = ext::headless_surface::Instance::new(&gpu.instance.entry, &gpu.instance.raw);
    // SAFETY: the instance has the extension enabled.
    let surface = unsafe { headless.create_headless_surface(&Default::default(), None) }.unwrap();
    Swapchain::new(gpu, surface, vk::Format::B8G8R8A8_UNORM, size)
}

#[test]
fn images_are_recycled_and_the_swapchain_chooses_the_size() {
    let gpu = headless_gpu();
    let mut swapchain = swapchain(&gpu, [33, 17]);
    for size in [[33, 17], [70, 90]] {
        swapchain.recreate(size);
        assert_eq!(swapchain.desc.size, size);
        (0..12).for_each(|frame| assert!(present_pattern(&swapchain, frame)));
    }
}

#[test]
fn capture_saves_each_presented_frame_in_order() {
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("capture-{}", std::process::id()));
    in_child(&[("SCORIA_CAPTURE", folder.to_str().unwrap())], || {
        let gpu = headless_gpu();
        let swapchain = swapchain(&gpu, [77, 45]);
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
