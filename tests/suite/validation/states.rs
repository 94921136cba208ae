//! Each rasterization state: its value in an attempt, and the command that sets it.

use ash::ext;
use ash::vk::{self, DynamicState as Dynamic, SampleCountFlags};
use scoria_tests::Bias;

use super::device::{CONSERVATIVE, Device, LINES, LOCATIONS, PROVOKING};

pub struct StateCommand {
    pub state: Dynamic,
    pub name: &'static str,
    /// The feature that lets the state be dynamic in Vulkan 1.3.
    pub feature: Option<&'static str>,
    /// The feature or extension without which the state does not exist.
    pub basis: Option<&'static str>,
}

const fn core(state: Dynamic, name: &'static str, basis: Option<&'static str>) -> StateCommand {
    StateCommand {
        state,
        name,
        feature: None,
        basis,
    }
}

macro_rules! extended {
    ($state:ident, $name:literal, $basis:expr) => {
        StateCommand {
            state: Dynamic::$state,
            name: concat!("vkCmdSet", $name, "EXT"),
            feature: Some(concat!("extendedDynamicState3", $name)),
            basis: $basis,
        }
    };
}

pub const COMMANDS: &[StateCommand] = &[
    core(
        Dynamic::RASTERIZER_DISCARD_ENABLE,
        "vkCmdSetRasterizerDiscardEnable",
        None,
    ),
    core(Dynamic::CULL_MODE, "vkCmdSetCullMode", None),
    core(Dynamic::FRONT_FACE, "vkCmdSetFrontFace", None),
    core(Dynamic::LINE_WIDTH, "vkCmdSetLineWidth", None),
    core(Dynamic::DEPTH_BIAS_ENABLE, "vkCmdSetDepthBiasEnable", None),
    core(Dynamic::DEPTH_BIAS, "vkCmdSetDepthBias", None),
    core(
        Dynamic::LINE_STIPPLE_EXT,
        "vkCmdSetLineStipple",
        Some(LINES),
    ),
    core(
        Dynamic::SAMPLE_LOCATIONS_EXT,
        "vkCmdSetSampleLocationsEXT",
        Some(LOCATIONS),
    ),
    extended!(DEPTH_CLAMP_ENABLE_EXT, "DepthClampEnable", None),
    extended!(POLYGON_MODE_EXT, "PolygonMode", None),
    extended!(RASTERIZATION_SAMPLES_EXT, "RasterizationSamples", None),
    extended!(SAMPLE_MASK_EXT, "SampleMask", None),
    extended!(ALPHA_TO_COVERAGE_ENABLE_EXT, "AlphaToCoverageEnable", None),
    extended!(ALPHA_TO_ONE_ENABLE_EXT, "AlphaToOneEnable", None),
    extended!(
        RASTERIZATION_STREAM_EXT,
        "RasterizationStream",
        Some("transformFeedback")
    ),
    extended!(
        CONSERVATIVE_RASTERIZATION_MODE_EXT,
        "ConservativeRasterizationMode",
        Some(CONSERVATIVE)
    ),
    extended!(
        EXTRA_PRIMITIVE_OVERESTIMATION_SIZE_EXT,
        "ExtraPrimitiveOverestimationSize",
        Some(CONSERVATIVE)
    ),
    extended!(
        DEPTH_CLIP_ENABLE_EXT,
        "DepthClipEnable",
        Some("depthClipEnable")
    ),
    extended!(
        SAMPLE_LOCATIONS_ENABLE_EXT,
        "SampleLocationsEnable",
        Some(LOCATIONS)
    ),
    extended!(
        PROVOKING_VERTEX_MODE_EXT,
        "ProvokingVertexMode",
        Some(PROVOKING)
    ),
    extended!(
        LINE_RASTERIZATION_MODE_EXT,
        "LineRasterizationMode",
        Some(LINES)
    ),
    extended!(LINE_STIPPLE_ENABLE_EXT, "LineStippleEnable", Some(LINES)),
    extended!(
        DEPTH_CLIP_NEGATIVE_ONE_TO_ONE_EXT,
        "DepthClipNegativeOneToOne",
        Some("depthClipControl")
    ),
];

pub fn command_for(state: Dynamic) -> &'static StateCommand {
    COMMANDS
        .iter()
        .find(|command| command.state == state)
        .unwrap()
}

pub const VIEWPORT: vk::Viewport = vk::Viewport {
    x: 0.0,
    y: 0.0,
    width: 1.0,
    height: 1.0,
    min_depth: 0.0,
    max_depth: 1.0,
};
pub const AREA: vk::Rect2D = vk::Rect2D {
    offset: vk::Offset2D { x: 0, y: 0 },
    extent: vk::Extent2D {
        width: 1,
        height: 1,
    },
};

const CENTRES: [vk::SampleLocationEXT; 16] = [vk::SampleLocationEXT { x: 0.5, y: 0.5 }; 16];

/// A pipeline gets these whether or not they are dynamic, and so do commands.
#[derive(Clone, Copy, Default)]
pub struct Values {
    pub topology: vk::PrimitiveTopology,
    pub discard: bool,
    pub polygon_mode: vk::PolygonMode,
    pub cull_mode: vk::CullModeFlags,
    pub front_face: vk::FrontFace,
    pub stencil_test: bool,
    pub provoking_vertex: vk::ProvokingVertexModeEXT,
    pub has_bias: bool,
    pub bias: Bias,
    /// Calls `vkCmdSetDepthBias2EXT`, after this change to its structure.
    pub bias_info: Option<fn(&mut vk::DepthBiasInfoEXT)>,
    pub depth_clamp: bool,
    pub depth_from_minus_one: bool,
    pub line_width: f32,
    pub line_mode: vk::LineRasterizationModeEXT,
    pub has_stipple: bool,
    pub stipple_factor: u32,
    pub conservative: vk::ConservativeRasterizationModeEXT,
    pub extra_size: f32,
    pub stream: Option<u32>,
    pub samples: u32,
    pub masked_samples: u32,
    pub has_null_mask: bool,
    pub alpha_to_coverage: bool,
    pub alpha_to_one: bool,
    pub sample_shading: bool,
    pub shaded_share: f32,
    pub has_locations: bool,
    pub locations: vk::SampleLocationsInfoEXT<'static>,
}

impl Values {
    /// Valid with no feature. Four samples let custom locations be switched on.
    pub fn plain() -> Values {
        let mut values = Values {
            topology: vk::PrimitiveTopology::TRIANGLE_LIST,
            line_width: 1.0,
            stipple_factor: 1,
            samples: 4,
            masked_samples: 4,
            ..Values::default()
        };
        values.locate(4, [1, 1]);
        values
    }

    pub fn locate(&mut self, per_pixel: u32, [width, height]: [u32; 2]) {
        self.locations = vk::SampleLocationsInfoEXT::default()
            .sample_locations_per_pixel(SampleCountFlags::from_raw(per_pixel))
            .sample_location_grid_size(vk::Extent2D { width, height })
            .sample_locations(&CENTRES[..(per_pixel * width * height) as usize]);
    }

    pub fn representation(&self) -> vk::DepthBiasRepresentationInfoEXT<'static> {
        let info = vk::DepthBiasRepresentationInfoEXT::default()
            .depth_bias_representation(self.bias.representation);
        info.depth_bias_exact(self.bias.exact)
    }

    fn set_bias(&self, device: &Device, cmd: vk::CommandBuffer) {
        let Some(edit) = self.bias_info else {
            let clamp = self.bias.clamp;
            // SAFETY: the driver checks the handle.
            unsafe { device.raw.cmd_set_depth_bias(cmd, 0.0, clamp, 0.0) };
            return;
        };
        let mut representation = self.representation();
        let mut info = vk::DepthBiasInfoEXT::default()
            .depth_bias_clamp(self.bias.clamp)
            .push_next(&mut representation);
        edit(&mut info);
        let control = device.table(ext::depth_bias_control::Device::new);
        // SAFETY: the driver checks the handle, and `info` borrows its chain.
        unsafe { (control.fp().cmd_set_depth_bias2_ext)(cmd, &info) };
    }

    /// Records the one command for `state`.
    pub fn set(&self, device: &Device, cmd: vk::CommandBuffer, state: Dynamic) {
        // Shader objects bring these commands too, under the same names.
        let extended = device.table(ext::shader_object::Device::new);
        // SAFETY: the driver checks the handle, and the commands copy their arguments.
        unsafe {
            match state {
                Dynamic::PRIMITIVE_TOPOLOGY => {
                    device.raw.cmd_set_primitive_topology(cmd, self.topology);
                }
                Dynamic::LINE_WIDTH => device.raw.cmd_set_line_width(cmd, self.line_width),
                Dynamic::DEPTH_BIAS => self.set_bias(device, cmd),
                Dynamic::CULL_MODE if device.has_aliases => {
                    extended.cmd_set_cull_mode(cmd, self.cull_mode);
                }
                Dynamic::CULL_MODE => device.raw.cmd_set_cull_mode(cmd, self.cull_mode),
                Dynamic::FRONT_FACE if device.has_aliases => {
                    extended.cmd_set_front_face(cmd, self.front_face);
                }
                Dynamic::FRONT_FACE => device.raw.cmd_set_front_face(cmd, self.front_face),
                Dynamic::RASTERIZER_DISCARD_ENABLE if device.has_aliases => {
                    extended.cmd_set_rasterizer_discard_enable(cmd, self.discard);
                }
                Dynamic::RASTERIZER_DISCARD_ENABLE => device
                    .raw
                    .cmd_set_rasterizer_discard_enable(cmd, self.discard),
                Dynamic::DEPTH_BIAS_ENABLE if device.has_aliases => {
                    extended.cmd_set_depth_bias_enable(cmd, self.has_bias);
                }
                Dynamic::DEPTH_BIAS_ENABLE => {
                    device.raw.cmd_set_depth_bias_enable(cmd, self.has_bias);
                }
                Dynamic::LINE_STIPPLE_EXT => {
                    let lines = device.table(ext::line_rasterization::Device::new);
                    (lines.fp().cmd_set_line_stipple_ext)(cmd, self.stipple_factor, 0xf0f0);
                }
                Dynamic::SAMPLE_LOCATIONS_EXT => {
                    let locations = device.table(ext::sample_locations::Device::new);
                    (locations.fp().cmd_set_sample_locations_ext)(cmd, &self.locations);
                }
                Dynamic::SAMPLE_MASK_EXT => {
                    let words = [u32::MAX; 4];
                    let mask = if self.has_null_mask {
                        std::ptr::null()
                    } else {
                        words.as_ptr()
                    };
                    let samples = SampleCountFlags::from_raw(self.masked_samples);
                    (extended.fp().cmd_set_sample_mask_ext)(cmd, samples, mask);
                }
                Dynamic::RASTERIZATION_SAMPLES_EXT => extended
                    .cmd_set_rasterization_samples(cmd, SampleCountFlags::from_raw(self.samples)),
                Dynamic::DEPTH_CLAMP_ENABLE_EXT => {
                    extended.cmd_set_depth_clamp_enable(cmd, self.depth_clamp);
                }
                Dynamic::POLYGON_MODE_EXT => extended.cmd_set_polygon_mode(cmd, self.polygon_mode),
                Dynamic::ALPHA_TO_COVERAGE_ENABLE_EXT => {
                    extended.cmd_set_alpha_to_coverage_enable(cmd, self.alpha_to_coverage);
                }
                Dynamic::ALPHA_TO_ONE_ENABLE_EXT => {
                    extended.cmd_set_alpha_to_one_enable(cmd, self.alpha_to_one);
                }
                Dynamic::RASTERIZATION_STREAM_EXT => {
                    extended.cmd_set_rasterization_stream(cmd, self.stream.unwrap_or(0));
                }
                Dynamic::CONSERVATIVE_RASTERIZATION_MODE_EXT => {
                    extended.cmd_set_conservative_rasterization_mode(cmd, self.conservative);
                }
                Dynamic::EXTRA_PRIMITIVE_OVERESTIMATION_SIZE_EXT => {
                    extended.cmd_set_extra_primitive_overestimation_size(cmd, self.extra_size);
                }
                Dynamic::DEPTH_CLIP_ENABLE_EXT => extended.cmd_set_depth_clip_enable(cmd, true),
                Dynamic::SAMPLE_LOCATIONS_ENABLE_EXT => {
                    extended.cmd_set_sample_locations_enable(cmd, self.has_locations);
                }
                Dynamic::PROVOKING_VERTEX_MODE_EXT => {
                    extended.cmd_set_provoking_vertex_mode(cmd, self.provoking_vertex);
                }
                Dynamic::LINE_RASTERIZATION_MODE_EXT => {
                    extended.cmd_set_line_rasterization_mode(cmd, self.line_mode);
                }
                Dynamic::LINE_STIPPLE_ENABLE_EXT => {
                    extended.cmd_set_line_stipple_enable(cmd, self.has_stipple);
                }
                Dynamic::DEPTH_CLIP_NEGATIVE_ONE_TO_ONE_EXT => {
                    extended.cmd_set_depth_clip_negative_one_to_one(cmd, self.depth_from_minus_one);
                }
                other => panic!("{other:?} is not a rasterization state"),
            }
        }
    }

    /// Sets what shader objects need besides the rasterization state.
    pub fn set_the_rest(&self, device: &Device, cmd: vk::CommandBuffer) {
        let commands = device.table(ext::shader_object::Device::new);
        let faces = vk::StencilFaceFlags::FRONT_AND_BACK;
        let keep = vk::StencilOp::KEEP;
        // SAFETY: the command buffer is recording, and the commands copy their arguments.
        unsafe {
            commands.cmd_set_viewport_with_count(cmd, &[VIEWPORT]);
            commands.cmd_set_scissor_with_count(cmd, &[AREA]);
            commands.cmd_set_vertex_input(cmd, &[], &[]);
            commands.cmd_set_primitive_topology(cmd, self.topology);
            commands.cmd_set_primitive_restart_enable(cmd, false);
            commands.cmd_set_patch_control_points(cmd, 3);
            commands
                .cmd_set_tessellation_domain_origin(cmd, vk::TessellationDomainOrigin::UPPER_LEFT);
            commands.cmd_set_depth_test_enable(cmd, false);
            commands.cmd_set_depth_write_enable(cmd, false);
            commands.cmd_set_stencil_test_enable(cmd, self.stencil_test);
            commands.cmd_set_stencil_op(cmd, faces, keep, keep, keep, vk::CompareOp::ALWAYS);
            device.raw.cmd_set_stencil_compare_mask(cmd, faces, 0);
            device.raw.cmd_set_stencil_write_mask(cmd, faces, 0);
            device.raw.cmd_set_stencil_reference(cmd, faces, 0);
            commands.cmd_set_color_blend_enable(cmd, 0, &[vk::FALSE]);
            commands.cmd_set_color_blend_equation(cmd, 0, &[Default::default()]);
            commands.cmd_set_color_write_mask(cmd, 0, &[vk::ColorComponentFlags::RGBA]);
        }
    }
}
