//! Divisors of instances, and vertex input that is set by command.

use super::harness::*;

fn counting(gpu: &Gpu) -> Buffer {
    gpu.buffer(&Vec::from_iter((0..32).map(|n| n as f32)))
}

fn check_divisors(gpu: &Gpu) {
    let pass = colour_pass(gpu, RGBA32F);
    let mut graphics = attribute_points(&pass);
    graphics.state.vertex_bindings = vec![VertexBinding {
        rate: vk::VertexInputRate::INSTANCE,
        ..VertexBinding::floats(&[1])
    }];
    let numbers = counting(gpu);
    for (divisor, elements) in [(3, [2, 2, 2, 3, 3, 3]), (0, [2; 6])] {
        let divisors = [vk::VertexInputBindingDivisorDescriptionKHR {
            binding: 0,
            divisor,
        }];
        let info = vk::PipelineVertexInputDivisorStateCreateInfoKHR::default()
            .vertex_binding_divisors(&divisors);
        let program = program_with(gpu, &graphics, |parts| {
            parts.vertex_input.p_next = next(&info);
        });
        render(gpu, &pass, &program, |cmd| {
            cmd.vertex_buffers(&[numbers]);
            cmd.draw_instances(0..8, 2..8);
        });
        assert_pixels(&floats(gpu, &pass), SIZE, |_, y| match y.checked_sub(2) {
            Some(step) => [elements[step as usize] as f32, 0.0, 0.0, 1.0],
            None => [0.0; 4],
        });
    }
}

#[test]
fn a_divisor_counts_instances_from_the_first() {
    let first = testing(
        "VK_EXT_vertex_attribute_divisor vertexAttributeInstanceRateDivisor vertexAttributeInstanceRateZeroDivisor",
    )
    .gpu();
    check_divisors(&first);
    let second = testing("VK_KHR_vertex_attribute_divisor")
        .needing("vertexAttributeInstanceRateDivisor vertexAttributeInstanceRateZeroDivisor")
        .since_layer(274)
        .gpu();
    check_divisors(&second);
}

#[test]
fn the_format_and_the_layout_of_an_attribute_change_between_draws() {
    let gpu = testing("VK_EXT_vertex_input_dynamic_state vertexInputDynamicState").gpu();
    let commands = commands_of(&gpu, ext::vertex_input_dynamic_state::Device::new);
    let pass = colour_pass(&gpu, RGBA32F);
    let program = program_with(&gpu, &attribute_points(&pass), |parts| {
        parts.dynamic = vec![DynamicState::VERTEX_INPUT_EXT];
    });
    let buffers = [counting(&gpu), gpu.buffer(&Vec::from_iter(0..32_u8))];
    let binding = vk::VertexInputBindingDescription2EXT::default().divisor(1);
    let by_vertex = binding.stride(12);
    let by_instance = binding
        .binding(1)
        .stride(4)
        .input_rate(vk::VertexInputRate::INSTANCE);
    let attribute = vk::VertexInputAttributeDescription2EXT::default();
    let floats_at_4 = attribute.format(Format::R32G32_SFLOAT).offset(4);
    let bytes = attribute.binding(1).format(Format::R8G8B8A8_USCALED);
    // SAFETY: the command buffer is recording.
    render(&gpu, &pass, &program, |cmd| unsafe {
        cmd.vertex_buffers(&buffers);
        commands.cmd_set_vertex_input(cmd.raw, &[by_vertex], &[floats_at_4]);
        cmd.draw_instances(0..8, 0..4);
        commands.cmd_set_vertex_input(cmd.raw, &[by_instance], &[bytes]);
        cmd.draw_instances(0..8, 4..8);
    });
    assert_pixels(&floats(&gpu, &pass), SIZE, |x, y| {
        let expected = if y < 4 {
            [3 * x + 1, 3 * x + 2, 0, 1]
        } else {
            [0, 1, 2, 3].map(|byte| 4 * y + byte)
        };
        expected.map(|n| n as f32)
    });
}
