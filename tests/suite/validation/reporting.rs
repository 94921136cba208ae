//! Where a violation is reported, and what becomes of the call.

use ash::vk::{self, DynamicState, Handle, PolygonMode};
use scoria_tests::{Feature, Gpu, Graphics, Instance, Picture, Recorder, StateSource};

use super::attempt::{graphics, record};
use super::cases::COMMANDS;
use crate::support::{entry, gpu_without_layer, in_child};

const NON_SOLID: &str = "VUID-vkCmdSetPolygonModeEXT-fillModeNonSolid-07424";

/// A device with no layer and no messenger.
fn unheard_gpu(features: &[Feature]) -> Gpu {
    Gpu::new(Instance::new(entry(), Default::default()).unwrap(), features).unwrap()
}

/// Draws a triangle after setting each of `modes` in turn.
fn draw_after(gpu: &Gpu, modes: &[PolygonMode]) -> Picture {
    let graphics = Graphics { source: StateSource::Dynamic, ..graphics(gpu, |_| {}) };
    let (program, mut state) = (gpu.program(&graphics), graphics.state.clone());
    gpu.run(|cmd| {
        cmd.bind(&program);
        for &mode in modes {
            state.raster.polygon_mode = mode;
            cmd.set(DynamicState::POLYGON_MODE_EXT, &state);
        }
        cmd.render(&graphics.pass, || cmd.draw(0..3));
    });
    gpu.picture(graphics.pass.colors[0])
}

fn is_filled(picture: &Picture) -> bool {
    picture.at(8, 8) == [255; 4]
}

#[test]
fn a_message_gives_the_value_and_the_fix_each_time_and_only_to_the_messenger() {
    let log = in_child(&[], || {
        let gpu = gpu_without_layer(&[Feature::DynamicPolygonMode]);
        draw_after(&gpu, &[PolygonMode::LINE, PolygonMode::POINT]);
        let messages = gpu.instance.take_messages();
        assert_eq!(messages.len(), 2, "{messages:#?}");
        for (message, value) in messages.iter().zip(["LINE", "POINT"]) {
            assert!(message.text.contains(value) && message.text.contains("fillModeNonSolid"), "{}", message.text);
        }
    });
    assert!(!log.contains("VUID"), "{log}");
}

#[test]
fn with_no_messenger_each_vuid_goes_to_stderr_once_unless_validation_is_off() {
    let body = || {
        let modes = [PolygonMode::LINE, PolygonMode::FILL_RECTANGLE_NV, PolygonMode::POINT, PolygonMode::FILL];
        assert!(is_filled(&draw_after(&unheard_gpu(&[Feature::DynamicPolygonMode]), &modes.repeat(3))));
    };
    for (variables, expected) in [(&[][..], 1), (&[("SCORIA_VALIDATE", "warn")], 1), (&[("SCORIA_VALIDATE", "off")], 0)]
    {
        let log = in_child(variables, body);
        for vuid in [NON_SOLID, "VUID-vkCmdSetPolygonModeEXT-polygonMode-07425"] {
            assert_eq!(log.lines().filter(|line| line.contains(vuid)).count(), expected, "{variables:?}:\n{log}");
        }
    }
}

#[test]
fn a_value_that_can_be_drawn_is_honoured_and_one_that_cannot_is_dropped() {
    let gpu = gpu_without_layer(&[Feature::DynamicPolygonMode]);
    let unknown = PolygonMode::from_raw(77);
    assert!(!is_filled(&draw_after(&gpu, &[PolygonMode::LINE])));
    assert!(!is_filled(&draw_after(&gpu, &[PolygonMode::LINE, unknown])));
    assert!(is_filled(&draw_after(&gpu, &[unknown])));
    assert_eq!(gpu.instance.take_messages().len(), 4);
}

#[test]
fn in_strict_mode_a_failed_command_buffer_can_be_recorded_again() {
    in_child(&[("SCORIA_VALIDATE", "strict")], || {
        let gpu = unheard_gpu(&[]);
        let state = graphics(&gpu, |raster| raster.line_width = 2.0).state;
        let raw = gpu.command_buffer(vk::CommandBufferLevel::PRIMARY);
        let invalid = gpu.record_into(raw, &Default::default(), |cmd| cmd.set(DynamicState::LINE_WIDTH, &state));
        assert_eq!(invalid, Err(vk::Result::ERROR_VALIDATION_FAILED_EXT));
        assert_eq!(gpu.record_into(raw, &Default::default(), |cmd| cmd.barrier()), Ok(()));
    });
}

/// The rules that the next test raises. No layer survives these calls, so they are not among the cases.
pub fn handle_vuids() -> impl Iterator<Item = String> {
    COMMANDS.iter().map(|(name, ..)| format!("VUID-{name}-commandBuffer-parameter"))
}

#[test]
fn a_null_or_wrongly_typed_command_buffer_is_reported() {
    let body = || {
        let handle = std::env::var("HANDLE").unwrap();
        for (_, which, features) in COMMANDS {
            let gpu = unheard_gpu(features);
            let state = graphics(&gpu, |_| {}).state;
            let result = record(&gpu, |cmd| {
                let raw = match handle.as_str() {
                    "null" => vk::CommandBuffer::null(),
                    "queue" => vk::CommandBuffer::from_raw(gpu.queue.as_raw()),
                    _ => cmd.raw,
                };
                Recorder { gpu: &gpu, raw }.set(which, &state);
            });
            assert_eq!(result, Ok(()));
        }
    };
    for (handle, is_reported) in [("null", true), ("queue", true), ("valid", false)] {
        let log = in_child(&[("HANDLE", handle)], body);
        for vuid in handle_vuids() {
            assert_eq!(log.contains(&vuid), is_reported, "{vuid} for a {handle} handle:\n{log}");
        }
    }
}
