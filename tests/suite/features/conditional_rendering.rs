//! Commands that a word in a buffer lets through or discards.

use ash::vk::ConditionalRenderingFlagsEXT as Flags;

use super::harness::*;

const ZERO: u64 = 0;
/// The offset of a word whose only set bit is far from its first byte.
const NOT_ZERO: u64 = 4;

fn conditions(gpu: &Gpu) -> Buffer {
    gpu.buffer_for(
        vk::BufferUsageFlags::CONDITIONAL_RENDERING_EXT,
        &[0_u32, 1 << 31],
    )
}

fn only_if(cmd: &Recorder, buffer: Buffer, offset: u64, flags: Flags, body: impl FnOnce()) {
    let commands = commands_of(cmd.gpu, ext::conditional_rendering::Device::new);
    let info = vk::ConditionalRenderingBeginInfoEXT::default()
        .buffer(buffer.raw)
        .offset(offset)
        .flags(flags);
    // SAFETY: the command buffer is recording, and the condition ends where it begins.
    unsafe {
        (commands.fp().cmd_begin_conditional_rendering_ext)(cmd.raw, &info);
        body();
        (commands.fp().cmd_end_conditional_rendering_ext)(cmd.raw);
    }
}

struct Case {
    offset: u64,
    flags: Flags,
    passes: bool,
}

const CASES: [Case; 4] = [
    Case {
        offset: ZERO,
        flags: Flags::empty(),
        passes: false,
    },
    Case {
        offset: NOT_ZERO,
        flags: Flags::empty(),
        passes: true,
    },
    Case {
        offset: ZERO,
        flags: Flags::INVERTED,
        passes: true,
    },
    Case {
        offset: NOT_ZERO,
        flags: Flags::INVERTED,
        passes: false,
    },
];

#[test]
fn draws_and_clears_of_attachments_are_discarded_but_not_the_load_operation() {
    let gpu = testing("VK_EXT_conditional_rendering conditionalRendering").gpu();
    let buffer = conditions(&gpu);
    let mut pass = colour_pass(&gpu, RGBA32F);
    pass.clear_color = Some([5.0; 4]);
    let program = gpu.program(&flat_colour(&pass));
    let corner = rectangle(0, 0, 3, 2);
    let clear = vk::ClearAttachment::default().aspect_mask(vk::ImageAspectFlags::COLOR);
    let area = vk::ClearRect::default().rect(corner).layer_count(1);
    for case in CASES {
        gpu.run(|cmd| {
            only_if(cmd, buffer, case.offset, case.flags, || {
                cmd.bind(&program);
                cmd.render(&pass, || {
                    fill(cmd, &program, [1.0; 4]);
                    // SAFETY: the area lies inside the pass.
                    unsafe { gpu.device.cmd_clear_attachments(cmd.raw, &[clear], &[area]) };
                });
            });
        });
        assert_pixels(&floats(&gpu, &pass), SIZE, |x, y| {
            match (case.passes, contains(corner, x, y)) {
                (false, _) => [5.0; 4],
                (true, false) => [1.0; 4],
                (true, true) => [0.0; 4],
            }
        });
    }
}

#[test]
fn a_dispatch_obeys_a_condition_written_on_the_device_and_a_transfer_does_not() {
    let gpu = testing("VK_EXT_conditional_rendering conditionalRendering").gpu();
    let buffer = conditions(&gpu);
    let code =
        glsl::compute("layout(binding = 0) buffer B { uint count; }; void main() { count++; }");
    for (word, dispatches) in [(7, 2), (0, 1)] {
        let results = gpu.zeroed_words(2);
        let program = kernel_on(&gpu, &code, results);
        gpu.run(|cmd| {
            cmd.fill(buffer, 0..4, word);
            only_if(cmd, buffer, 0, Flags::empty(), || {
                cmd.bind(&program);
                cmd.dispatch([1; 3]);
                cmd.fill(results, 4..8, 9);
            });
            cmd.dispatch([1; 3]);
        });
        assert_eq!(results.read::<u32>(), [dispatches, 9]);
    }
}

#[test]
fn a_secondary_command_buffer_inherits_the_condition() {
    let gpu = testing("inheritedConditionalRendering")
        .needing("VK_EXT_conditional_rendering conditionalRendering")
        .gpu();
    let buffer = conditions(&gpu);
    let pass = colour_pass(&gpu, RGBA32F);
    let program = gpu.program(&flat_colour(&pass));
    let mut inherited = vk::CommandBufferInheritanceConditionalRenderingInfoEXT::default()
        .conditional_rendering_enable(true);
    let inheritance = vk::CommandBufferInheritanceInfo::default().push_next(&mut inherited);
    let secondary = gpu.command_buffer(vk::CommandBufferLevel::SECONDARY);
    let begin = vk::CommandBufferBeginInfo::default().inheritance_info(&inheritance);
    let recorded = gpu.record_into(secondary, &begin, |cmd| {
        cmd.bind(&program);
        cmd.render(&pass, || fill(cmd, &program, [1.0; 4]));
    });
    recorded.unwrap();
    for case in CASES {
        gpu.run(|cmd| {
            only_if(cmd, buffer, case.offset, case.flags, || {
                cmd.execute(&[secondary]);
            });
        });
        assert_filled(&gpu, pass.colors[0], [f32::from(case.passes); 4]);
    }
}
