//! Secondary command buffers, and command buffers that are used again.

use ash::vk;
use scoria_tests::{Pass, RGBA8, Resource, StateSource, glsl};

use crate::support::{assert_pixels, contains, full_screen, gpu, rectangle};

#[test]
fn secondaries_run_in_order_with_the_primary() {
    let gpu = gpu(&[]);
    let buffer = gpu.zeroed_words(4);
    let fills = [(4, 2), (8, 3)]
        .map(|(start, word)| gpu.record_secondary(None, |cmd| cmd.fill(buffer, start..16, word)));
    gpu.run(|cmd| {
        cmd.fill(buffer, 0..16, 1);
        cmd.execute(&fills);
        cmd.fill(buffer, 12..16, 4);
    });
    assert_eq!(buffer.read::<u32>(), [1, 2, 3, 4]);
}

#[test]
fn each_secondary_draws_with_its_own_state() {
    let gpu = gpu(&[]);
    let target = gpu.attachment(RGBA8, [90, 70]);
    let pass = Pass {
        flags: vk::RenderingFlags::CONTENTS_SECONDARY_COMMAND_BUFFERS,
        ..Pass::new(&[target], None)
    };
    let mut graphics = full_screen(
        &pass,
        "layout(push_constant) uniform P { vec4 color; }; void main() { result = color; }",
    );
    graphics.source = StateSource::Dynamic;
    let red = rectangle(5, 5, 70, 40);
    let green = rectangle(40, 30, 45, 38);
    let mut draws = Vec::new();
    for (scissor, color) in [(red, [1f32, 0.0, 0.0, 1.0]), (green, [0.0, 1.0, 0.0, 1.0])] {
        graphics.state.scissor = scissor;
        let program = gpu.program(&graphics);
        let secondary = gpu.record_secondary(Some(&pass), |cmd| {
            cmd.bind(&program);
            cmd.push(&program, &color);
            cmd.draw(0..3);
        });
        draws.push(secondary);
    }
    gpu.run(|cmd| cmd.render(&pass, || cmd.execute(&draws)));
    assert_pixels(&gpu.read::<[u8; 4]>(target), [90, 70], |x, y| {
        match (contains(green, x, y), contains(red, x, y)) {
            (true, _) => [0, 255, 0, 255],
            (_, true) => [255, 0, 0, 255],
            _ => [0; 4],
        }
    });
}

#[test]
fn a_command_buffer_can_be_resubmitted_and_recorded_anew() {
    let gpu = gpu(&[]);
    let counter = gpu.buffer(&[1u32]);
    let shader = "layout(local_size_x = 1) in; layout(binding = 0) buffer B { uint n; }; void main() { n *= 3; }";
    let set = gpu.descriptors(&[Resource::Storage(counter)]);
    let program = gpu.compute_program(&glsl::compute(shader), &[set], &[]);
    let triple = gpu.record_secondary(None, |cmd| {
        cmd.bind(&program);
        cmd.dispatch([1, 1, 1]);
    });
    let primary = gpu.record(|cmd| cmd.execute(&[triple]));
    for _ in 0..3 {
        gpu.execute(primary);
    }
    assert_eq!(counter.read::<u32>(), [27]);
    gpu.record_into(primary, &Default::default(), |cmd| cmd.barrier())
        .unwrap();
    gpu.execute(primary);
    assert_eq!(counter.read::<u32>(), [27]);
}
