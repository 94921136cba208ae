//! Swapchains on each kind of surface.

mod applications;
mod colour;
mod damage;
mod device;
mod headless;
mod loader_surfaces;
mod maintenance;
mod pacing;
mod queues;
mod semaphores;
mod surface_queries;
mod wayland;
mod x11;
mod x11_client;
mod x11_connection;
mod x11_visuals;

use std::ffi::CStr;

use ash::{khr, vk};
use scoria_tests::{
    Feature, Gpu, Image, Instance, InstanceOptions, Pass, Picture, Recorder, Resource, Swapchain,
};

use crate::support::{
    assert_first_message_has, entry, eventually, full_screen, gpu_with_extensions, pixels,
    srgb_to_linear, wait_until,
};

fn presenting_gpu(window_systems: &[&CStr]) -> Gpu {
    gpu_with_extensions(
        &[window_systems, &[khr::surface::NAME]].concat(),
        &[Feature::Swapchain, Feature::MutableSwapchain],
    )
}

/// For tests that break a rule on purpose, or whose timing the layer would hide.
fn presenting_gpu_without_layer(window_systems: &[&CStr]) -> Gpu {
    let extensions = &[window_systems, &[khr::surface::NAME]].concat();
    let options = InstanceOptions {
        validation_layer: false,
        messenger: true,
        extensions,
    };
    let instance = Instance::new(entry(), options).unwrap();
    Gpu::new(instance, &[Feature::Swapchain]).unwrap()
}

/// A frame that needs no shader.
fn clear_to(colour: [u8; 4]) -> impl Fn(&Recorder, Image) {
    clear_to_floats(colour.map(|channel| f32::from(channel) / 255.0))
}

fn clear_to_floats(colour: [f32; 4]) -> impl Fn(&Recorder, Image) {
    move |cmd, image| {
        let pass = Pass {
            clear_color: Some(colour),
            ..Pass::new(&[image], None)
        };
        cmd.render(&pass, || {});
    }
}

/// A picture that shows any shift, flip, swap of channels or stale frame.
fn pattern(x: u32, y: u32, frame: u32) -> [u8; 4] {
    [x as u8, y as u8, frame as u8, 255]
}

fn draw_pattern(cmd: &Recorder, image: Image, frame: u32) {
    let shader = "layout(push_constant) uniform P { uint frame; };
        layout(binding = 0) readonly buffer Levels { float levels[]; };
        void main() { result = vec4(levels[int(gl_FragCoord.x) & 255], levels[int(gl_FragCoord.y) & 255], levels[frame], 1.0); }";
    // Through an sRGB view, these are stored as the same bytes.
    let level = |byte: u8| {
        if image.desc.format == vk::Format::B8G8R8A8_SRGB {
            srgb_to_linear(f64::from(byte) / 255.0)
        } else {
            f64::from(byte) / 255.0
        }
    };
    let levels = Vec::from_iter((0..=255).map(|byte| level(byte) as f32));
    let levels = cmd.gpu.buffer(&levels);
    let pass = Pass::new(&[image], None);
    let mut graphics = full_screen(&pass, shader);
    graphics.sets = vec![cmd.gpu.descriptors(&[Resource::Storage(levels)])];
    let program = cmd.gpu.program(&graphics);
    cmd.bind(&program);
    cmd.push(&program, &frame);
    cmd.render(&pass, || cmd.draw(0..3));
}

/// Presents [`pattern`], and returns whether the swapchain still suits its surface.
fn present_pattern(swapchain: &Swapchain, frame: u32) -> bool {
    swapchain.present(|cmd, image| draw_pattern(cmd, image, frame))
}

/// Recreates the swapchain in each present mode, with and without a view of another format. `window` shows it.
fn check_every_mode(swapchain: &mut Swapchain, size: [u32; 2], window: impl Fn() -> Picture) {
    use vk::PresentModeKHR as Mode;
    let modes = [
        Mode::FIFO,
        Mode::FIFO_RELAXED,
        Mode::MAILBOX,
        Mode::IMMEDIATE,
    ];
    let formats = [vk::Format::B8G8R8A8_UNORM, vk::Format::B8G8R8A8_SRGB];
    for (round, mode) in (0..).zip(modes) {
        assert!(swapchain.offered_modes().contains(&mode));
        swapchain.mode = mode;
        swapchain.desc.format = formats[round as usize % 2];
        swapchain.recreate(size);
        assert_eq!(swapchain.desc.size, size);
        assert_eq!(swapchain.spare_images, 0);
        for frame in 0..5 {
            assert!(present_pattern(swapchain, 10 * round + frame));
        }
        let last_frame = Vec::from_iter(pixels(size).map(|(x, y)| pattern(x, y, 10 * round + 4)));
        wait_until("the last frame is on the screen", || {
            window().pixels == last_frame
        });
    }
}

fn assert_surface_gets_lost(swapchain: &Swapchain) {
    let error = eventually("presenting fails", || {
        swapchain
            .try_present(|cmd, image| draw_pattern(cmd, image, 0))
            .err()
    });
    assert_eq!(error, vk::Result::ERROR_SURFACE_LOST_KHR);
}

/// `other` is a second surface of the swapchain's window, or the same one.
fn check_one_swapchain_for_each_window(
    gpu: &Gpu,
    swapchain: &mut Swapchain,
    other: vk::SurfaceKHR,
) {
    let functions = swapchain.swapchains.clone();
    // SAFETY: the surfaces belong to the device's instance.
    let create =
        |info: vk::SwapchainCreateInfoKHR| unsafe { functions.create_swapchain(&info, None) };
    // SAFETY: the device is idle.
    let destroy = |raw: vk::SwapchainKHR| unsafe { functions.destroy_swapchain(raw, None) };
    let info = swapchain.create_info();
    let assert_in_use = || {
        assert_eq!(
            create(info.surface(other)),
            Err(vk::Result::ERROR_NATIVE_WINDOW_IN_USE_KHR)
        );
        assert_first_message_has(gpu, "oldSwapchain");
    };
    assert_in_use();
    assert!(swapchain.present(clear_to([1, 2, 3, 255])));

    // The end of a retired swapchain does not free the window.
    swapchain.recreate(swapchain.desc.size);
    assert_in_use();

    // A swapchain is retired even if its successor cannot be made.
    let impossible = info.image_format(vk::Format::D16_UNORM);
    assert!(create(impossible.old_swapchain(swapchain.raw)).is_err());
    gpu.instance.take_messages();
    destroy(create(info.surface(other)).unwrap());
    destroy(create(info).unwrap());
}
