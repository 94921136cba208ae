//! The features that let a state be dynamic, in a pipeline and by its command.

use ash::vk::{DynamicState as Dynamic, GraphicsPipelineLibraryFlagsEXT as Part};

/// Stands among a device's features when its instance asked for this version or a later one.
pub const VULKAN_1_3: &str = "an apiVersion of 1.3";

/// It allows every command, but no dynamic state in a pipeline.
pub const SHADER_OBJECT: &str = "shaderObject";

pub struct DynamicRule {
    pub state: Dynamic,
    /// The part of a pipeline that holds the state.
    pub part: Part,
    /// Any one will do.
    pub features: &'static [&'static str],
    command: &'static str,
    /// The ends of the VUIDs.
    in_command: &'static str,
    in_pipeline: &'static str,
}

impl DynamicRule {
    pub fn command_vuid(&self) -> String {
        format!("VUID-{}-{}", self.command, self.in_command)
    }

    pub fn pipeline_vuid(&self) -> String {
        format!("VUID-VkGraphicsPipelineCreateInfo-{}", self.in_pipeline)
    }

    pub fn command_explanation(&self) -> String {
        let features = self.features.join(" or ");
        format!(
            "This command needs {features} or {SHADER_OBJECT}. Enable that when you create the device."
        )
    }

    pub fn pipeline_explanation(&self) -> String {
        format!(
            "Making this state dynamic needs {}. Enable that when you create the device.",
            self.features.join(" or ")
        )
    }
}

const fn extended_1(state: Dynamic, command: &'static str) -> DynamicRule {
    DynamicRule {
        state,
        part: Part::PRE_RASTERIZATION_SHADERS,
        features: &["extendedDynamicState", VULKAN_1_3],
        command,
        in_command: "None-08971",
        in_pipeline: "pDynamicStates-03378",
    }
}

const fn extended_2(state: Dynamic, command: &'static str) -> DynamicRule {
    DynamicRule {
        state,
        part: Part::PRE_RASTERIZATION_SHADERS,
        features: &["extendedDynamicState2", VULKAN_1_3],
        command,
        in_command: "None-08970",
        in_pipeline: "pDynamicStates-04868",
    }
}

/// The third extension names a state's feature, command and VUID alike.
macro_rules! extended_3 {
    ($state:ident, $part:ident, $name:literal, $number:literal) => {
        DynamicRule {
            state: Dynamic::$state,
            part: Part::$part,
            features: &[concat!("extendedDynamicState3", $name)],
            command: concat!("vkCmdSet", $name, "EXT"),
            in_command: "None-09423",
            in_pipeline: concat!("extendedDynamicState3", $name, "-", $number),
        }
    };
}

pub const DYNAMIC_RULES: &[DynamicRule] = &[
    extended_1(Dynamic::CULL_MODE, "vkCmdSetCullMode"),
    extended_1(Dynamic::FRONT_FACE, "vkCmdSetFrontFace"),
    extended_2(
        Dynamic::RASTERIZER_DISCARD_ENABLE,
        "vkCmdSetRasterizerDiscardEnable",
    ),
    extended_2(Dynamic::DEPTH_BIAS_ENABLE, "vkCmdSetDepthBiasEnable"),
    extended_3!(
        DEPTH_CLAMP_ENABLE_EXT,
        PRE_RASTERIZATION_SHADERS,
        "DepthClampEnable",
        "07371"
    ),
    extended_3!(
        POLYGON_MODE_EXT,
        PRE_RASTERIZATION_SHADERS,
        "PolygonMode",
        "07372"
    ),
    extended_3!(
        RASTERIZATION_SAMPLES_EXT,
        FRAGMENT_OUTPUT_INTERFACE,
        "RasterizationSamples",
        "07373"
    ),
    extended_3!(
        SAMPLE_MASK_EXT,
        FRAGMENT_OUTPUT_INTERFACE,
        "SampleMask",
        "07374"
    ),
    extended_3!(
        ALPHA_TO_COVERAGE_ENABLE_EXT,
        FRAGMENT_OUTPUT_INTERFACE,
        "AlphaToCoverageEnable",
        "07375"
    ),
    extended_3!(
        ALPHA_TO_ONE_ENABLE_EXT,
        FRAGMENT_OUTPUT_INTERFACE,
        "AlphaToOneEnable",
        "07376"
    ),
    extended_3!(
        RASTERIZATION_STREAM_EXT,
        PRE_RASTERIZATION_SHADERS,
        "RasterizationStream",
        "07381"
    ),
    extended_3!(
        CONSERVATIVE_RASTERIZATION_MODE_EXT,
        PRE_RASTERIZATION_SHADERS,
        "ConservativeRasterizationMode",
        "07382"
    ),
    extended_3!(
        EXTRA_PRIMITIVE_OVERESTIMATION_SIZE_EXT,
        PRE_RASTERIZATION_SHADERS,
        "ExtraPrimitiveOverestimationSize",
        "07383"
    ),
    extended_3!(
        DEPTH_CLIP_ENABLE_EXT,
        PRE_RASTERIZATION_SHADERS,
        "DepthClipEnable",
        "07384"
    ),
    extended_3!(
        SAMPLE_LOCATIONS_ENABLE_EXT,
        FRAGMENT_OUTPUT_INTERFACE,
        "SampleLocationsEnable",
        "07385"
    ),
    extended_3!(
        PROVOKING_VERTEX_MODE_EXT,
        PRE_RASTERIZATION_SHADERS,
        "ProvokingVertexMode",
        "07387"
    ),
    extended_3!(
        LINE_RASTERIZATION_MODE_EXT,
        PRE_RASTERIZATION_SHADERS,
        "LineRasterizationMode",
        "07388"
    ),
    extended_3!(
        LINE_STIPPLE_ENABLE_EXT,
        PRE_RASTERIZATION_SHADERS,
        "LineStippleEnable",
        "07389"
    ),
    extended_3!(
        DEPTH_CLIP_NEGATIVE_ONE_TO_ONE_EXT,
        PRE_RASTERIZATION_SHADERS,
        "DepthClipNegativeOneToOne",
        "07390"
    ),
];
