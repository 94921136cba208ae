//! Long loops, and `SCORIA_TIMEOUT`.

use ash::vk;
use scoria_tests::stress::use_device;
use scoria_tests::{Gpu, Pass, RGBA8, Resource, glsl};

use crate::support::{
    assert_first_message_has, full_screen, gpu, gpu_without_layer, in_child, map,
};

#[test]
fn no_loop_is_cut_short() {
    let counts = [0, 65_536, 70_001, 20_000_000];
    let source = "uint f(uint count) { uint x = 1; for (uint i = 0; i < count; i++) x = x * 69069 + i; return x; }";
    let expected =
        counts.map(|count| (0..count).fold(1u32, |x, i| x.wrapping_mul(69069).wrapping_add(i)));
    assert_eq!(map(&gpu(&[]), "uint", source, &counts), expected);
}

/// A dispatch or a draw whose shader never ends.
fn record_runaway(gpu: &Gpu, is_compute: bool) -> vk::CommandBuffer {
    const FOREVER: &str = "layout(binding = 0) buffer B { uint spins; }; void main() { while (spins != 1) spins += 2; }";
    let set = gpu.descriptors(&[Resource::Storage(gpu.zeroed_words(1))]);
    let pass = Pass::new(&[gpu.attachment(RGBA8, [300, 300])], None);
    gpu.record(|cmd| {
        if is_compute {
            cmd.bind(&gpu.compute_program(&glsl::compute(FOREVER), &[set], &[]));
            cmd.dispatch([60_000, 60_000, 1]);
        } else {
            let mut graphics = full_screen(&pass, FOREVER);
            graphics.sets = vec![set];
            cmd.bind(&gpu.program(&graphics));
            cmd.render(&pass, || cmd.draw(0..3));
        }
    })
}

/// The loss must end every wait, even one for a fence that was never submitted.
fn assert_times_out(gpu: &Gpu, commands: vk::CommandBuffer) {
    let running = gpu.fence();
    let never = gpu.fence();
    let device = &gpu.device;
    gpu.submit(&[commands], &[], &[], running);
    std::thread::scope(|scope| {
        for fence in [running, never] {
            // SAFETY: the fence belongs to the device.
            let wait = move || unsafe { device.wait_for_fences(&[fence], true, u64::MAX) };
            scope.spawn(move || assert_eq!(wait(), Err(vk::Result::ERROR_DEVICE_LOST)));
        }
    });
    assert_first_message_has(gpu, "SCORIA_TIMEOUT");
}

#[test]
fn a_runaway_shader_loses_the_device_and_a_new_one_works() {
    let body = || {
        for is_compute in [true, false] {
            let gpu = gpu_without_layer(&[]);
            assert_times_out(&gpu, record_runaway(&gpu, is_compute));
        }
        // SAFETY: the child runs nothing else.
        unsafe { std::env::set_var("SCORIA_TIMEOUT", "600") };
        use_device(&gpu(&[]), 9);
    };
    for back_end in scoria_tests::sameness::back_ends() {
        in_child(
            &[("SCORIA_TIMEOUT", "0.5"), ("SCORIA_BACKEND", back_end)],
            body,
        );
    }
}
