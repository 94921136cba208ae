//! Where a violation is reported, and what becomes of the call.

use ash::vk::{self, DynamicState, Handle, PolygonMode};
use scoria_tests::{Feature, Gpu, Graphics, Instance, Pass, Picture, RGBA8, StateSource, glsl};

use super::attempt::{Attempt, RASTERIZATION_MEMBERS};
use super::device::Device;
use super::states::COMMANDS;
use crate::support::{entry, full_screen, gpu_without_layer, in_child};

const NON_SOLID: &str = "VUID-vkCmdSetPolygonModeEXT-fillModeNonSolid-07424";

/// A device with no layer and no messenger.
fn unheard_gpu(features: &[Feature]) -> Gpu {
    let instance = Instance::new(entry(), Default::default()).unwrap();
    Gpu::new(instance, features).unwrap()
}

/// A white triangle over a small framebuffer.
fn graphics(gpu: &Gpu) -> Graphics {
    full_screen(
        &Pass::new(&[gpu.attachment(RGBA8, [16, 16])], None),
        "void main() { result = vec4(1); }",
    )
}

/// Draws a triangle after setting each of `modes` in turn.
fn draw_after(gpu: &Gpu, modes: &[PolygonMode]) -> Picture {
    let graphics = Graphics {
        source: StateSource::Dynamic,
        ..graphics(gpu)
    };
    let program = gpu.program(&graphics);
    let mut state = graphics.state.clone();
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
            assert!(
                message.text.contains(value) && message.text.contains("fillModeNonSolid"),
                "{}",
                message.text
            );
        }
    });
    assert!(!log.contains("VUID"), "{log}");
}

#[test]
fn with_no_messenger_each_vuid_goes_to_stderr_once_unless_validation_is_off() {
    let body = || {
        let modes = [
            PolygonMode::LINE,
            PolygonMode::FILL_RECTANGLE_NV,
            PolygonMode::POINT,
            PolygonMode::FILL,
        ];
        let gpu = unheard_gpu(&[Feature::DynamicPolygonMode]);
        assert!(is_filled(&draw_after(&gpu, &modes.repeat(3))));
    };
    for (variables, expected) in [
        (&[][..], 1),
        (&[("SCORIA_VALIDATE", "warn")], 1),
        (&[("SCORIA_VALIDATE", "off")], 0),
    ] {
        let log = in_child(variables, body);
        for vuid in [NON_SOLID, "VUID-vkCmdSetPolygonModeEXT-polygonMode-07425"] {
            let mentions = log.lines().filter(|line| line.contains(vuid)).count();
            assert_eq!(mentions, expected, "{variables:?}:\n{log}");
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
        let mut state = graphics(&gpu).state;
        state.raster.line_width = 2.0;
        let raw = gpu.command_buffer(vk::CommandBufferLevel::PRIMARY);
        let invalid = gpu.record_into(raw, &Default::default(), |cmd| {
            cmd.set(DynamicState::LINE_WIDTH, &state);
        });
        assert_eq!(invalid, Err(vk::Result::ERROR_VALIDATION_FAILED_EXT));
        let valid = gpu.record_into(raw, &Default::default(), |cmd| cmd.barrier());
        assert_eq!(valid, Ok(()));
    });
}

/// The rules that the next test raises. No layer survives these calls, so they are not among the cases.
pub fn handle_vuids() -> impl Iterator<Item = String> {
    COMMANDS
        .iter()
        .map(|command| format!("VUID-{}-commandBuffer-parameter", command.name))
}

#[test]
fn a_null_or_wrongly_typed_command_buffer_is_reported() {
    let body = || {
        let handle = std::env::var("HANDLE").unwrap();
        let instance = Instance::new(entry(), Default::default()).unwrap();
        for command in COMMANDS {
            let attempt = Attempt::command(command.state);
            let device = Device::new(&instance, &attempt.enabled);
            let raw = match handle.as_str() {
                "null" => vk::CommandBuffer::null(),
                "device" => vk::CommandBuffer::from_raw(device.raw.handle().as_raw()),
                _ => device.command_buffer(vk::CommandBufferLevel::PRIMARY),
            };
            attempt.values.set(&device, raw, command.state);
        }
    };
    for (handle, is_reported) in [("null", true), ("device", true), ("valid", false)] {
        let log = in_child(&[("HANDLE", handle)], body);
        for vuid in handle_vuids() {
            assert_eq!(
                log.contains(&vuid),
                is_reported,
                "{vuid} for a {handle} handle:\n{log}"
            );
        }
    }
}

#[test]
fn a_pipeline_with_no_sample_count_draws_with_one_sample() {
    let gpu = gpu_without_layer(&[]);
    let mut graphics = graphics(&gpu);
    graphics.state.samples = 0;
    crate::support::draw(&gpu, &graphics, 3);
    assert!(is_filled(&gpu.picture(graphics.pass.colors[0])));
    assert_eq!(gpu.instance.take_messages().len(), 1);
}

fn pipeline_without_rasterization_state(gpu: &Gpu, layout: vk::PipelineLayout) -> vk::Pipeline {
    let code = glsl::full_screen_vertex();
    let module = vk::ShaderModuleCreateInfo::default().code(&code);
    let module = gpu.create(
        &module,
        ash::Device::create_shader_module,
        ash::Device::destroy_shader_module,
    );
    let stage = vk::PipelineShaderStageCreateInfo::default().stage(vk::ShaderStageFlags::VERTEX);
    let stages = [stage.module(module).name(c"main")];
    let counted = [
        DynamicState::VIEWPORT_WITH_COUNT,
        DynamicState::SCISSOR_WITH_COUNT,
    ];
    let dynamic = [RASTERIZATION_MEMBERS, &counted].concat();
    let dynamic = vk::PipelineDynamicStateCreateInfo::default().dynamic_states(&dynamic);
    let vertex_input = vk::PipelineVertexInputStateCreateInfo::default();
    let assembly = vk::PipelineInputAssemblyStateCreateInfo::default()
        .topology(vk::PrimitiveTopology::TRIANGLE_LIST);
    let multisample = vk::PipelineMultisampleStateCreateInfo::default()
        .rasterization_samples(vk::SampleCountFlags::TYPE_1);
    let info = vk::GraphicsPipelineCreateInfo::default()
        .stages(&stages)
        .vertex_input_state(&vertex_input)
        .input_assembly_state(&assembly)
        .multisample_state(&multisample)
        .dynamic_state(&dynamic)
        .layout(layout);
    // SAFETY: `info` borrows everything that it points to.
    let created = unsafe {
        gpu.device
            .create_graphics_pipelines(vk::PipelineCache::null(), &[info], None)
    };
    let pipeline = created.unwrap()[0];
    // SAFETY: destructors run once, on an idle device.
    gpu.defer(move |gpu| unsafe { gpu.device.destroy_pipeline(pipeline, None) });
    pipeline
}

#[test]
fn a_command_outlasts_a_pipeline_that_lacks_its_structure() {
    use Feature::{Conservative, DynamicConservative, DynamicDepthClamp, DynamicPolygonMode};
    // The layer takes any pipeline to undo the commands for what is not dynamic in it.
    let gpu = gpu_without_layer(&[
        Conservative,
        DynamicConservative,
        DynamicDepthClamp,
        DynamicPolygonMode,
    ]);
    let mut graphics = Graphics {
        source: StateSource::Dynamic,
        ..graphics(&gpu)
    };
    // The triangle lies in a corner of one pixel, away from its centre.
    graphics.vertex = glsl::vertex(
        "layout(location = 0) out vec2 uv;
        void main() {
            uv = vec2(gl_VertexIndex & 1, gl_VertexIndex >> 1);
            gl_Position = vec4(0.01 + 0.02 * uv, 0, 1);
        }",
    );
    graphics.state.raster.conservative = vk::ConservativeRasterizationModeEXT::OVERESTIMATE;
    let program = gpu.program(&graphics);
    let other = pipeline_without_rasterization_state(&gpu, program.layout);
    gpu.run(|cmd| {
        cmd.set(
            DynamicState::CONSERVATIVE_RASTERIZATION_MODE_EXT,
            &graphics.state,
        );
        // SAFETY: the command buffer is recording.
        unsafe {
            gpu.device
                .cmd_bind_pipeline(cmd.raw, vk::PipelineBindPoint::GRAPHICS, other);
        };
        cmd.bind_without_state(&program);
        cmd.set_state_except(
            &graphics.state,
            Some(DynamicState::CONSERVATIVE_RASTERIZATION_MODE_EXT),
        );
        cmd.render(&graphics.pass, || cmd.draw(0..3));
    });
    assert!(is_filled(&gpu.picture(graphics.pass.colors[0])));
}
