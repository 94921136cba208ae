//! Dual sources, logic operations, and the dynamic states of colour output.

use ash::vk::{BlendFactor, BlendOp, LogicOp};
use scoria_tests::blend;

use super::harness::*;

#[test]
fn the_second_source_is_a_blend_factor() {
    let gpu = testing("dualSrcBlend").gpu();
    let mut pass = colour_pass(&gpu, RGBA32F);
    pass.clear_color = Some([8.0; 4]);
    let mut graphics = full_screen(
        &pass,
        "layout(location = 0, index = 1) out vec4 second;
        void main() { result = vec4(1, 2, 3, 4); second = vec4(0.5, 0.25, 0.125, 0.75); }",
    );
    graphics.state.blend[0] = blend(
        BlendFactor::SRC1_COLOR,
        BlendOp::ADD,
        BlendFactor::ONE_MINUS_SRC1_ALPHA,
    );
    draw(&gpu, &graphics, 3);
    assert_filled(&gpu, pass.colors[0], [2.5_f32, 2.5, 2.375, 5.0]);
}

/// The bits of an operation's number are its truth table.
fn apply(operation: LogicOp, source: u8, target: u8) -> u8 {
    let cases = [
        source & target,
        source & !target,
        !source & target,
        !source & !target,
    ];
    let mut result = 0;
    for (case, bits) in cases.into_iter().enumerate() {
        if operation.as_raw() & (1 << case) != 0 {
            result |= bits;
        }
    }
    result
}

#[test]
fn every_logic_operation_static_and_dynamic() {
    let gpu = testing("logicOp extendedDynamicState2LogicOp extendedDynamicState3LogicOpEnable")
        .needing("VK_EXT_extended_dynamic_state2 VK_EXT_extended_dynamic_state3")
        .gpu();
    let state_2 = commands_of(&gpu, ext::extended_dynamic_state2::Device::new);
    let source = [0xcc, 0x0f, 0xff, 0x12];
    let target = [0xaa, 0x35, 0x81, 0x00];
    let colour = |bytes: [u8; 4]| bytes.map(|byte| f32::from(byte) / 255.0);
    let combined =
        |operation| [0, 1, 2, 3].map(|channel| apply(operation, source[channel], target[channel]));
    let mut pass = colour_pass(&gpu, RGBA8);
    pass.clear_color = Some(colour(target));

    let fixed = program_with(&gpu, &flat_colour(&pass), |parts| {
        parts.blend = parts.blend.logic_op_enable(true).logic_op(LogicOp::XOR);
    });
    render(&gpu, &pass, &fixed, |cmd| fill(cmd, &fixed, colour(source)));
    assert_filled(&gpu, pass.colors[0], [0x66_u8, 0x3a, 0x7e, 0x12]);

    let dynamic = program_with(&gpu, &flat_colour(&pass), |parts| {
        parts.dynamic = vec![
            DynamicState::LOGIC_OP_EXT,
            DynamicState::LOGIC_OP_ENABLE_EXT,
        ];
    });
    let every_operation = (0..16).map(|number| (true, LogicOp::from_raw(number)));
    for (is_enabled, operation) in every_operation.chain([(false, LogicOp::CLEAR)]) {
        // SAFETY: the command buffer is recording.
        render(&gpu, &pass, &dynamic, |cmd| unsafe {
            gpu.dynamic_state_3
                .cmd_set_logic_op_enable(cmd.raw, is_enabled);
            state_2.cmd_set_logic_op(cmd.raw, operation);
            fill(cmd, &dynamic, colour(source));
        });
        let expected = if is_enabled {
            combined(operation)
        } else {
            source
        };
        assert_filled(&gpu, pass.colors[0], expected);
    }
}

#[test]
fn blending_and_its_mask_change_between_draws() {
    let gpu = testing(
        "VK_EXT_extended_dynamic_state3 extendedDynamicState3ColorBlendEnable extendedDynamicState3ColorBlendEquation
        extendedDynamicState3ColorWriteMask",
    )
    .gpu();
    let pass = colour_pass(&gpu, RGBA32F);
    let program = program_with(&gpu, &flat_colour(&pass), |parts| {
        parts.dynamic = vec![
            DynamicState::COLOR_BLEND_ENABLE_EXT,
            DynamicState::COLOR_BLEND_EQUATION_EXT,
            DynamicState::COLOR_WRITE_MASK_EXT,
        ];
    });
    let equation = vk::ColorBlendEquationEXT::default()
        .src_color_blend_factor(BlendFactor::ONE)
        .dst_color_blend_factor(BlendFactor::SRC_ALPHA)
        .color_blend_op(BlendOp::SUBTRACT)
        .alpha_blend_op(BlendOp::MAX);
    let state = &gpu.dynamic_state_3;
    // SAFETY: the command buffer is recording.
    render(&gpu, &pass, &program, |cmd| unsafe {
        state.cmd_set_color_blend_equation(cmd.raw, 0, &[equation]);
        state.cmd_set_color_blend_enable(cmd.raw, 0, &[vk::FALSE]);
        state.cmd_set_color_write_mask(cmd.raw, 0, &[vk::ColorComponentFlags::RGBA]);
        fill(cmd, &program, [2.0, 4.0, 6.0, 8.0]);
        state.cmd_set_color_blend_enable(cmd.raw, 0, &[vk::TRUE]);
        state.cmd_set_color_write_mask(
            cmd.raw,
            0,
            &[vk::ColorComponentFlags::RGBA ^ vk::ColorComponentFlags::G],
        );
        fill(cmd, &program, [10.0, 10.0, 10.0, 0.5]);
    });
    assert_filled(&gpu, pass.colors[0], [9.0_f32, 4.0, 7.0, 8.0]);
}

#[test]
fn writes_are_turned_off_for_one_attachment() {
    let gpu = testing("VK_EXT_color_write_enable colorWriteEnable").gpu();
    let commands = commands_of(&gpu, ext::color_write_enable::Device::new);
    let pass = Pass::new(
        &[gpu.attachment(RGBA8, SIZE), gpu.attachment(RGBA8, SIZE)],
        None,
    );
    let source = "layout(location = 1) out vec4 second; void main() { result = second = vec4(1); }";
    let graphics = full_screen(&pass, source);
    let written = || [0, 1].map(|index| gpu.read::<u32>(pass.colors[index]));

    let only_first =
        vk::PipelineColorWriteCreateInfoEXT::default().color_write_enables(&[vk::TRUE, vk::FALSE]);
    let fixed = program_with(&gpu, &graphics, |parts| {
        parts.blend.p_next = next(&only_first);
    });
    render(&gpu, &pass, &fixed, |cmd| cmd.draw(0..3));
    assert_eq!(written(), [[!0; 64], [0; 64]]);

    let dynamic = program_with(&gpu, &graphics, |parts| {
        parts.dynamic = vec![DynamicState::COLOR_WRITE_ENABLE_EXT];
    });
    render(&gpu, &pass, &dynamic, |cmd| {
        let only_second = [vk::FALSE, vk::TRUE];
        // SAFETY: the command buffer is recording, and the array has two elements.
        unsafe {
            (commands.fp().cmd_set_color_write_enable_ext)(cmd.raw, 2, only_second.as_ptr());
        }
        cmd.draw(0..3);
    });
    assert_eq!(written(), [[0; 64], [!0; 64]]);
}
