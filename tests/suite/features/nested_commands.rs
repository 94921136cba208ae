//! Secondary command buffers that run others, and passes that mix them with commands of their own.

use super::harness::*;

/// A kernel that appends the digit in its push constants to the number in `number`.
fn appending_kernel(gpu: &Gpu, number: Buffer) -> Program {
    let code = glsl::compute(
        "layout(binding = 0) buffer N { uint number; };
        layout(push_constant) uniform P { uint digit; };
        void main() { number = 10 * number + digit; }",
    );
    kernel_on(gpu, &code, number)
}

fn append(cmd: &Recorder, program: &Program, digit: u32) {
    cmd.bind(program);
    cmd.push(program, &digit);
    cmd.dispatch([1; 3]);
}

#[test]
fn nested_commands_run_in_the_order_of_their_calls() {
    let gpu = testing("VK_EXT_nested_command_buffer nestedCommandBuffer")
        .since_layer(275)
        .gpu();
    let number = gpu.zeroed_words(1);
    let program = appending_kernel(&gpu, number);
    let mut nest = gpu.record_secondary(None, |cmd| append(cmd, &program, 1));
    for digit in [2, 3, 4] {
        nest = gpu.record_secondary(None, |cmd| {
            append(cmd, &program, digit);
            cmd.execute(&[nest]);
            append(cmd, &program, digit + 3);
        });
    }
    gpu.run(|cmd| cmd.execute(&[nest]));
    assert_eq!(number.read::<u32>(), [4_321_567]);
}

#[test]
fn a_nested_command_buffer_may_run_several_times() {
    let gpu = testing("nestedCommandBufferSimultaneousUse")
        .needing("VK_EXT_nested_command_buffer nestedCommandBuffer")
        .since_layer(275)
        .gpu();
    let number = gpu.zeroed_words(1);
    let program = appending_kernel(&gpu, number);
    let inheritance = vk::CommandBufferInheritanceInfo::default();
    let info = vk::CommandBufferBeginInfo::default()
        .flags(vk::CommandBufferUsageFlags::SIMULTANEOUS_USE)
        .inheritance_info(&inheritance);
    let inner = gpu.command_buffer(vk::CommandBufferLevel::SECONDARY);
    gpu.record_into(inner, &info, |cmd| append(cmd, &program, 1))
        .unwrap();
    let outer = gpu.command_buffer(vk::CommandBufferLevel::SECONDARY);
    let recorded = gpu.record_into(outer, &info, |cmd| {
        cmd.execute(&[inner, inner]);
        append(cmd, &program, 2);
    });
    recorded.unwrap();
    gpu.run(|cmd| cmd.execute(&[outer, inner, outer]));
    assert_eq!(number.read::<u32>(), [1_121_112]);
}

/// A pass that takes both kinds of contents, and a program whose draws each append a digit to the red of every pixel.
fn appending_pass(gpu: &Gpu) -> (Pass, Program) {
    let mut pass = colour_pass(gpu, RGBA32F);
    pass.flags = vk::RenderingFlags::CONTENTS_SECONDARY_COMMAND_BUFFERS
        | newer::RENDERING_CONTENTS_INLINE_BIT_KHR;
    let mut graphics = flat_colour(&pass);
    graphics.state.blend = vec![scoria_tests::blend(
        vk::BlendFactor::ONE,
        vk::BlendOp::ADD,
        vk::BlendFactor::SRC_ALPHA,
    )];
    (pass, gpu.program(&graphics))
}

fn draw_digit(cmd: &Recorder, program: &Program, digit: f32) {
    cmd.bind(program);
    fill(cmd, program, [digit, 0.0, 0.0, 10.0]);
}

/// Draws a 1, runs `secondary` and draws a 9. Returns the number in each pixel.
fn between_inline_draws(
    gpu: &Gpu,
    pass: &Pass,
    program: &Program,
    secondary: vk::CommandBuffer,
) -> Vec<f32> {
    gpu.run(|cmd| {
        cmd.render(pass, || {
            draw_digit(cmd, program, 1.0);
            cmd.execute(&[secondary]);
            draw_digit(cmd, program, 9.0);
        });
    });
    floats(gpu, pass).iter().map(|pixel| pixel[0]).collect()
}

#[test]
fn nested_draws_blend_in_order() {
    let gpu = testing("nestedCommandBufferRendering")
        .needing("VK_EXT_nested_command_buffer nestedCommandBuffer")
        .since_layer(275)
        .gpu();
    let (pass, program) = appending_pass(&gpu);
    let inner = gpu.record_secondary(Some(&pass), |cmd| draw_digit(cmd, &program, 3.0));
    let outer = gpu.record_secondary(Some(&pass), |cmd| {
        draw_digit(cmd, &program, 2.0);
        cmd.execute(&[inner]);
        draw_digit(cmd, &program, 4.0);
    });
    assert_eq!(
        between_inline_draws(&gpu, &pass, &program, outer),
        [12349.0; 64]
    );
}

#[test]
fn a_pass_may_mix_its_own_draws_with_a_secondarys() {
    let gpu = testing("VK_KHR_maintenance7 maintenance7")
        .since_layer(296)
        .gpu();
    let (pass, program) = appending_pass(&gpu);
    let secondary = gpu.record_secondary(Some(&pass), |cmd| draw_digit(cmd, &program, 5.0));
    assert_eq!(
        between_inline_draws(&gpu, &pass, &program, secondary),
        [159.0; 64]
    );
}
