//! The table of rules. A test keeps `docs/validation-rules.md` equal to it.

use ash::vk::{self, DepthBiasRepresentationEXT as Representation, DynamicState as Dynamic};
use ash::vk::{LineRasterizationModeKHR as LineMode, PolygonMode};
use scoria_rasterizer::MAX_EXTRA_OVERESTIMATION;

use super::draws::Situation;
use super::generated::Known as _;
use super::{Call, Structure};
use crate::StateChange as Change;
use Requirement::{AnyOf, Known, Range};

pub enum Requirement {
    /// Features or extensions, one of which must be enabled.
    AnyOf(&'static [&'static str]),
    /// The type that the value must belong to.
    Known(&'static str),
    Range(&'static str),
}

/// A rule about one piece of state. The same rule has one VUID for each way to set that state.
pub struct ValueRule {
    pub(super) state: Dynamic,
    /// Given the change and, in a pipeline, all its static state.
    pub(super) applies: fn(&Change, &[Change]) -> bool,
    subject: &'static str,
    pub(super) requirement: Requirement,
    /// Pairs of a command and a VUID.
    pub in_commands: &'static [(&'static str, &'static str)],
    pub in_pipeline: Option<&'static str>,
}

impl ValueRule {
    /// The rule and the fix.
    pub fn explanation(&self) -> String {
        let subject = self.subject;
        match self.requirement {
            AnyOf(names) => format!("{subject} needs {}. Enable that when you create the device.", names.join(" or ")),
            Known(name) => format!("{subject} must be a {name} value. Pass one of those; this one is ignored."),
            Range(bounds) => format!("{subject} must lie between {bounds}. Keep it there; this one is clamped."),
        }
    }
}

/// A dynamic state that a draw needs.
pub struct DrawRule {
    /// Each draw command has the same rule under its own name.
    pub vuid: &'static str,
    pub(super) state: Dynamic,
    command: &'static str,
    pub(super) matters: fn(&Situation) -> bool,
    /// What makes shader objects need it. If empty, they always do.
    pub(super) enabled_by: &'static [&'static str],
}

impl DrawRule {
    pub fn explanation(&self) -> String {
        format!(
            "The draw depends on this state, which is dynamic. Call {} first, and again after a pipeline has set it.",
            self.command
        )
    }
}

fn is_stippled(changes: &[Change]) -> bool {
    changes.iter().any(|change| matches!(change, Change::StippleEnabled(true)))
}

/// These hold for every command that is recorded. Each has the end of its VUID.
pub const CALL_RULES: &[(Call, &str, &str)] = &[
    (
        Call::NotACommandBuffer,
        "commandBuffer-parameter",
        "The first argument must be a command buffer. Pass a handle from vkAllocateCommandBuffers; this call is ignored.",
    ),
    (
        Call::NotRecording,
        "commandBuffer-recording",
        "Commands can only be added while a command buffer is recording. Call vkBeginCommandBuffer first; this call is ignored.",
    ),
];

pub const STRUCTURE_RULES: &[(Structure, &str, &str)] = &[
    (
        Structure::WrongType,
        "VUID-VkPipelineRasterizationStateCreateInfo-sType-sType",
        "The structure must say what it is. Set sType to VK_STRUCTURE_TYPE_PIPELINE_RASTERIZATION_STATE_CREATE_INFO.",
    ),
    (Structure::Flags, "VUID-VkPipelineRasterizationStateCreateInfo-flags-zerobitmask", NO_FLAGS),
    (
        Structure::RepeatedInChain,
        "VUID-VkPipelineRasterizationStateCreateInfo-sType-unique",
        "A chain may hold each kind of structure once. Remove the repeat; the first is used.",
    ),
    (
        Structure::UnknownInChain,
        "VUID-VkPipelineRasterizationStateCreateInfo-pNext-pNext",
        "Only structures that extend the rasterization state belong in its chain. Move this one; it is ignored.",
    ),
    (
        Structure::ConservativeFlags,
        "VUID-VkPipelineRasterizationConservativeStateCreateInfoEXT-flags-zerobitmask",
        NO_FLAGS,
    ),
    (Structure::DepthClipFlags, "VUID-VkPipelineRasterizationDepthClipStateCreateInfoEXT-flags-zerobitmask", NO_FLAGS),
];

const NO_FLAGS: &str = "No flag is defined for this structure. Set flags to 0.";

pub const VALUE_RULES: &[ValueRule] = &[
    ValueRule {
        state: Dynamic::POLYGON_MODE_EXT,
        applies: |_, _| true,
        subject: "This command",
        requirement: AnyOf(&["extendedDynamicState3PolygonMode", "shaderObject"]),
        in_commands: &[("vkCmdSetPolygonModeEXT", "VUID-vkCmdSetPolygonModeEXT-None-09423")],
        in_pipeline: None,
    },
    ValueRule {
        state: Dynamic::DEPTH_CLAMP_ENABLE_EXT,
        applies: |_, _| true,
        subject: "This command",
        requirement: AnyOf(&["extendedDynamicState3DepthClampEnable", "shaderObject"]),
        in_commands: &[("vkCmdSetDepthClampEnableEXT", "VUID-vkCmdSetDepthClampEnableEXT-None-09423")],
        in_pipeline: None,
    },
    ValueRule {
        state: Dynamic::DEPTH_CLIP_ENABLE_EXT,
        applies: |_, _| true,
        subject: "This command",
        requirement: AnyOf(&["extendedDynamicState3DepthClipEnable", "shaderObject"]),
        in_commands: &[("vkCmdSetDepthClipEnableEXT", "VUID-vkCmdSetDepthClipEnableEXT-None-09423")],
        in_pipeline: None,
    },
    ValueRule {
        state: Dynamic::RASTERIZATION_SAMPLES_EXT,
        applies: |_, _| true,
        subject: "This command",
        requirement: AnyOf(&["extendedDynamicState3RasterizationSamples", "shaderObject"]),
        in_commands: &[("vkCmdSetRasterizationSamplesEXT", "VUID-vkCmdSetRasterizationSamplesEXT-None-09423")],
        in_pipeline: None,
    },
    ValueRule {
        state: Dynamic::PROVOKING_VERTEX_MODE_EXT,
        applies: |_, _| true,
        subject: "This command",
        requirement: AnyOf(&["extendedDynamicState3ProvokingVertexMode", "shaderObject"]),
        in_commands: &[("vkCmdSetProvokingVertexModeEXT", "VUID-vkCmdSetProvokingVertexModeEXT-None-09423")],
        in_pipeline: None,
    },
    ValueRule {
        state: Dynamic::LINE_RASTERIZATION_MODE_EXT,
        applies: |_, _| true,
        subject: "This command",
        requirement: AnyOf(&["extendedDynamicState3LineRasterizationMode", "shaderObject"]),
        in_commands: &[("vkCmdSetLineRasterizationModeEXT", "VUID-vkCmdSetLineRasterizationModeEXT-None-09423")],
        in_pipeline: None,
    },
    ValueRule {
        state: Dynamic::LINE_STIPPLE_ENABLE_EXT,
        applies: |_, _| true,
        subject: "This command",
        requirement: AnyOf(&["extendedDynamicState3LineStippleEnable", "shaderObject"]),
        in_commands: &[("vkCmdSetLineStippleEnableEXT", "VUID-vkCmdSetLineStippleEnableEXT-None-09423")],
        in_pipeline: None,
    },
    ValueRule {
        state: Dynamic::CONSERVATIVE_RASTERIZATION_MODE_EXT,
        applies: |_, _| true,
        subject: "This command",
        requirement: AnyOf(&["extendedDynamicState3ConservativeRasterizationMode", "shaderObject"]),
        in_commands: &[(
            "vkCmdSetConservativeRasterizationModeEXT",
            "VUID-vkCmdSetConservativeRasterizationModeEXT-None-09423",
        )],
        in_pipeline: None,
    },
    ValueRule {
        state: Dynamic::EXTRA_PRIMITIVE_OVERESTIMATION_SIZE_EXT,
        applies: |_, _| true,
        subject: "This command",
        requirement: AnyOf(&["extendedDynamicState3ExtraPrimitiveOverestimationSize", "shaderObject"]),
        in_commands: &[(
            "vkCmdSetExtraPrimitiveOverestimationSizeEXT",
            "VUID-vkCmdSetExtraPrimitiveOverestimationSizeEXT-None-09423",
        )],
        in_pipeline: None,
    },
    ValueRule {
        state: Dynamic::POLYGON_MODE_EXT,
        applies: |change, _| matches!(change, Change::PolygonMode(mode) if !mode.is_known()),
        subject: "The polygon mode",
        requirement: Known("VkPolygonMode"),
        in_commands: &[("vkCmdSetPolygonModeEXT", "VUID-vkCmdSetPolygonModeEXT-polygonMode-parameter")],
        in_pipeline: Some("VUID-VkPipelineRasterizationStateCreateInfo-polygonMode-parameter"),
    },
    ValueRule {
        state: Dynamic::POLYGON_MODE_EXT,
        applies: |change, _| matches!(change, Change::PolygonMode(PolygonMode::LINE | PolygonMode::POINT)),
        subject: "Drawing polygons as lines or points",
        requirement: AnyOf(&["fillModeNonSolid"]),
        in_commands: &[("vkCmdSetPolygonModeEXT", "VUID-vkCmdSetPolygonModeEXT-fillModeNonSolid-07424")],
        in_pipeline: Some("VUID-VkPipelineRasterizationStateCreateInfo-polygonMode-01507"),
    },
    ValueRule {
        state: Dynamic::POLYGON_MODE_EXT,
        applies: |change, _| matches!(change, Change::PolygonMode(PolygonMode::FILL_RECTANGLE_NV)),
        subject: "Filling a triangle's rectangle",
        requirement: AnyOf(&["VK_NV_fill_rectangle"]),
        in_commands: &[("vkCmdSetPolygonModeEXT", "VUID-vkCmdSetPolygonModeEXT-polygonMode-07425")],
        in_pipeline: Some("VUID-VkPipelineRasterizationStateCreateInfo-polygonMode-01414"),
    },
    ValueRule {
        state: Dynamic::CULL_MODE,
        applies: |change, _| matches!(change, Change::CullMode(mode) if !mode.is_known()),
        subject: "The cull mode",
        requirement: Known("VkCullModeFlags"),
        in_commands: &[("vkCmdSetCullMode", "VUID-vkCmdSetCullMode-cullMode-parameter")],
        in_pipeline: Some("VUID-VkPipelineRasterizationStateCreateInfo-cullMode-parameter"),
    },
    ValueRule {
        state: Dynamic::FRONT_FACE,
        applies: |change, _| matches!(change, Change::FrontFace(face) if !face.is_known()),
        subject: "The front face",
        requirement: Known("VkFrontFace"),
        in_commands: &[("vkCmdSetFrontFace", "VUID-vkCmdSetFrontFace-frontFace-parameter")],
        in_pipeline: Some("VUID-VkPipelineRasterizationStateCreateInfo-frontFace-parameter"),
    },
    ValueRule {
        state: Dynamic::DEPTH_CLAMP_ENABLE_EXT,
        applies: |change, _| matches!(change, Change::DepthClamp(true)),
        subject: "Clamping depth",
        requirement: AnyOf(&["depthClamp"]),
        in_commands: &[("vkCmdSetDepthClampEnableEXT", "VUID-vkCmdSetDepthClampEnableEXT-depthClamp-07449")],
        in_pipeline: Some("VUID-VkPipelineRasterizationStateCreateInfo-depthClampEnable-00782"),
    },
    ValueRule {
        state: Dynamic::DEPTH_CLIP_ENABLE_EXT,
        applies: |_, _| true,
        subject: "Choosing whether to clip depth",
        requirement: AnyOf(&["depthClipEnable"]),
        in_commands: &[("vkCmdSetDepthClipEnableEXT", "VUID-vkCmdSetDepthClipEnableEXT-depthClipEnable-07451")],
        in_pipeline: None,
    },
    ValueRule {
        state: Dynamic::RASTERIZATION_SAMPLES_EXT,
        applies: |change, _| matches!(change, Change::Samples(count) if !count.is_power_of_two() || *count > 64),
        subject: "The sample count",
        requirement: Known("VkSampleCountFlagBits"),
        in_commands: &[(
            "vkCmdSetRasterizationSamplesEXT",
            "VUID-vkCmdSetRasterizationSamplesEXT-rasterizationSamples-parameter",
        )],
        in_pipeline: None,
    },
    ValueRule {
        state: Dynamic::PROVOKING_VERTEX_MODE_EXT,
        applies: |change, _| matches!(change, Change::ProvokingVertex(mode) if !mode.is_known()),
        subject: "The provoking vertex mode",
        requirement: Known("VkProvokingVertexModeEXT"),
        in_commands: &[(
            "vkCmdSetProvokingVertexModeEXT",
            "VUID-vkCmdSetProvokingVertexModeEXT-provokingVertexMode-parameter",
        )],
        in_pipeline: Some(
            "VUID-VkPipelineRasterizationProvokingVertexStateCreateInfoEXT-provokingVertexMode-parameter",
        ),
    },
    ValueRule {
        state: Dynamic::PROVOKING_VERTEX_MODE_EXT,
        applies: |change, _| matches!(change, Change::ProvokingVertex(vk::ProvokingVertexModeEXT::LAST_VERTEX)),
        subject: "Taking flat values from the last vertex",
        requirement: AnyOf(&["provokingVertexLast"]),
        in_commands: &[(
            "vkCmdSetProvokingVertexModeEXT",
            "VUID-vkCmdSetProvokingVertexModeEXT-provokingVertexMode-07447",
        )],
        in_pipeline: Some("VUID-VkPipelineRasterizationProvokingVertexStateCreateInfoEXT-provokingVertexMode-04883"),
    },
    ValueRule {
        state: Dynamic::DEPTH_BIAS,
        applies: |change, others| {
            matches!(change, Change::DepthBias(bias) if bias.clamp != 0.0)
                && !others.iter().any(|other| matches!(other, Change::DepthBiasEnabled(false)))
        },
        subject: "A depth bias clamp other than 0",
        requirement: AnyOf(&["depthBiasClamp"]),
        in_commands: &[
            ("vkCmdSetDepthBias", "VUID-vkCmdSetDepthBias-depthBiasClamp-00790"),
            ("vkCmdSetDepthBias2EXT", "VUID-VkDepthBiasInfoEXT-depthBiasClamp-08950"),
        ],
        in_pipeline: Some("VUID-VkGraphicsPipelineCreateInfo-pDynamicStates-00754"),
    },
    ValueRule {
        state: Dynamic::DEPTH_BIAS,
        applies: |change, _| matches!(change, Change::DepthBias(bias) if !bias.representation.is_known()),
        subject: "The representation",
        requirement: Known("VkDepthBiasRepresentationEXT"),
        in_commands: &[(
            "vkCmdSetDepthBias2EXT",
            "VUID-VkDepthBiasRepresentationInfoEXT-depthBiasRepresentation-parameter",
        )],
        in_pipeline: Some("VUID-VkDepthBiasRepresentationInfoEXT-depthBiasRepresentation-parameter"),
    },
    ValueRule {
        state: Dynamic::DEPTH_BIAS,
        applies: |change, _| matches!(change, Change::DepthBias(bias) if bias.representation == Representation::LEAST_REPRESENTABLE_VALUE_FORCE_UNORM),
        subject: "A depth bias in fixed-point steps",
        requirement: AnyOf(&["leastRepresentableValueForceUnormRepresentation"]),
        in_commands: &[(
            "vkCmdSetDepthBias2EXT",
            "VUID-VkDepthBiasRepresentationInfoEXT-leastRepresentableValueForceUnormRepresentation-08947",
        )],
        in_pipeline: Some(
            "VUID-VkDepthBiasRepresentationInfoEXT-leastRepresentableValueForceUnormRepresentation-08947",
        ),
    },
    ValueRule {
        state: Dynamic::DEPTH_BIAS,
        applies: |change, _| matches!(change, Change::DepthBias(bias) if bias.representation == Representation::FLOAT),
        subject: "A depth bias in units of depth",
        requirement: AnyOf(&["floatRepresentation"]),
        in_commands: &[("vkCmdSetDepthBias2EXT", "VUID-VkDepthBiasRepresentationInfoEXT-floatRepresentation-08948")],
        in_pipeline: Some("VUID-VkDepthBiasRepresentationInfoEXT-floatRepresentation-08948"),
    },
    ValueRule {
        state: Dynamic::DEPTH_BIAS,
        applies: |change, _| matches!(change, Change::DepthBias(bias) if bias.exact),
        subject: "An exact depth bias",
        requirement: AnyOf(&["depthBiasExact"]),
        in_commands: &[("vkCmdSetDepthBias2EXT", "VUID-VkDepthBiasRepresentationInfoEXT-depthBiasExact-08949")],
        in_pipeline: Some("VUID-VkDepthBiasRepresentationInfoEXT-depthBiasExact-08949"),
    },
    ValueRule {
        state: Dynamic::CONSERVATIVE_RASTERIZATION_MODE_EXT,
        applies: |change, _| matches!(change, Change::Conservative(mode) if !mode.is_known()),
        subject: "The conservative mode",
        requirement: Known("VkConservativeRasterizationModeEXT"),
        in_commands: &[(
            "vkCmdSetConservativeRasterizationModeEXT",
            "VUID-vkCmdSetConservativeRasterizationModeEXT-conservativeRasterizationMode-parameter",
        )],
        in_pipeline: Some(
            "VUID-VkPipelineRasterizationConservativeStateCreateInfoEXT-conservativeRasterizationMode-parameter",
        ),
    },
    ValueRule {
        state: Dynamic::EXTRA_PRIMITIVE_OVERESTIMATION_SIZE_EXT,
        applies: |change, _| matches!(change, Change::ExtraOverestimation(size) if !(0.0..=MAX_EXTRA_OVERESTIMATION).contains(size)),
        subject: "The extra overestimation size",
        requirement: Range("0 and maxExtraPrimitiveOverestimationSize"),
        in_commands: &[(
            "vkCmdSetExtraPrimitiveOverestimationSizeEXT",
            "VUID-vkCmdSetExtraPrimitiveOverestimationSizeEXT-extraPrimitiveOverestimationSize-07428",
        )],
        in_pipeline: Some(
            "VUID-VkPipelineRasterizationConservativeStateCreateInfoEXT-extraPrimitiveOverestimationSize-01769",
        ),
    },
    ValueRule {
        state: Dynamic::LINE_WIDTH,
        applies: |change, _| matches!(change, Change::LineWidth(width) if *width != 1.0),
        subject: "A line width other than 1",
        requirement: AnyOf(&["wideLines"]),
        in_commands: &[("vkCmdSetLineWidth", "VUID-vkCmdSetLineWidth-lineWidth-00788")],
        in_pipeline: Some("VUID-VkGraphicsPipelineCreateInfo-pDynamicStates-00749"),
    },
    ValueRule {
        state: Dynamic::LINE_RASTERIZATION_MODE_EXT,
        applies: |change, _| matches!(change, Change::LineMode(mode) if !mode.is_known()),
        subject: "The line mode",
        requirement: Known("VkLineRasterizationMode"),
        in_commands: &[(
            "vkCmdSetLineRasterizationModeEXT",
            "VUID-vkCmdSetLineRasterizationModeEXT-lineRasterizationMode-parameter",
        )],
        in_pipeline: Some("VUID-VkPipelineRasterizationLineStateCreateInfo-lineRasterizationMode-parameter"),
    },
    ValueRule {
        state: Dynamic::LINE_RASTERIZATION_MODE_EXT,
        applies: |change, _| matches!(change, Change::LineMode(LineMode::RECTANGULAR)),
        subject: "The rectangular line mode",
        requirement: AnyOf(&["rectangularLines"]),
        in_commands: &[(
            "vkCmdSetLineRasterizationModeEXT",
            "VUID-vkCmdSetLineRasterizationModeEXT-lineRasterizationMode-07418",
        )],
        in_pipeline: Some("VUID-VkPipelineRasterizationLineStateCreateInfo-lineRasterizationMode-02768"),
    },
    ValueRule {
        state: Dynamic::LINE_RASTERIZATION_MODE_EXT,
        applies: |change, _| matches!(change, Change::LineMode(LineMode::BRESENHAM)),
        subject: "The Bresenham line mode",
        requirement: AnyOf(&["bresenhamLines"]),
        in_commands: &[(
            "vkCmdSetLineRasterizationModeEXT",
            "VUID-vkCmdSetLineRasterizationModeEXT-lineRasterizationMode-07419",
        )],
        in_pipeline: Some("VUID-VkPipelineRasterizationLineStateCreateInfo-lineRasterizationMode-02769"),
    },
    ValueRule {
        state: Dynamic::LINE_RASTERIZATION_MODE_EXT,
        applies: |change, _| matches!(change, Change::LineMode(LineMode::RECTANGULAR_SMOOTH)),
        subject: "The smooth line mode",
        requirement: AnyOf(&["smoothLines"]),
        in_commands: &[(
            "vkCmdSetLineRasterizationModeEXT",
            "VUID-vkCmdSetLineRasterizationModeEXT-lineRasterizationMode-07420",
        )],
        in_pipeline: Some("VUID-VkPipelineRasterizationLineStateCreateInfo-lineRasterizationMode-02770"),
    },
    ValueRule {
        state: Dynamic::LINE_RASTERIZATION_MODE_EXT,
        applies: |change, others| matches!(change, Change::LineMode(LineMode::RECTANGULAR)) && is_stippled(others),
        subject: "Stippling rectangular lines",
        requirement: AnyOf(&["stippledRectangularLines"]),
        in_commands: &[],
        in_pipeline: Some("VUID-VkPipelineRasterizationLineStateCreateInfo-stippledLineEnable-02771"),
    },
    ValueRule {
        state: Dynamic::LINE_RASTERIZATION_MODE_EXT,
        applies: |change, others| matches!(change, Change::LineMode(LineMode::BRESENHAM)) && is_stippled(others),
        subject: "Stippling Bresenham lines",
        requirement: AnyOf(&["stippledBresenhamLines"]),
        in_commands: &[],
        in_pipeline: Some("VUID-VkPipelineRasterizationLineStateCreateInfo-stippledLineEnable-02772"),
    },
    ValueRule {
        state: Dynamic::LINE_RASTERIZATION_MODE_EXT,
        applies: |change, others| {
            matches!(change, Change::LineMode(LineMode::RECTANGULAR_SMOOTH)) && is_stippled(others)
        },
        subject: "Stippling smooth lines",
        requirement: AnyOf(&["stippledSmoothLines"]),
        in_commands: &[],
        in_pipeline: Some("VUID-VkPipelineRasterizationLineStateCreateInfo-stippledLineEnable-02773"),
    },
    ValueRule {
        state: Dynamic::LINE_RASTERIZATION_MODE_EXT,
        applies: |change, others| matches!(change, Change::LineMode(LineMode::DEFAULT)) && is_stippled(others),
        subject: "Stippling default lines",
        requirement: AnyOf(&["stippledRectangularLines"]),
        in_commands: &[],
        in_pipeline: Some("VUID-VkPipelineRasterizationLineStateCreateInfo-stippledLineEnable-02774"),
    },
    ValueRule {
        state: Dynamic::LINE_STIPPLE_KHR,
        applies: |change, others| {
            matches!(change, Change::Stipple(0 | 257.., _)) && (others.is_empty() || is_stippled(others))
        },
        subject: "The stipple factor",
        requirement: Range("1 and 256"),
        in_commands: &[("vkCmdSetLineStipple", "VUID-vkCmdSetLineStipple-lineStippleFactor-02776")],
        in_pipeline: Some("VUID-VkGraphicsPipelineCreateInfo-stippledLineEnable-02767"),
    },
];

pub const DRAW_RULES: &[DrawRule] = &[
    DrawRule {
        vuid: "VUID-vkCmdDraw-None-04876",
        state: Dynamic::RASTERIZER_DISCARD_ENABLE,
        command: "vkCmdSetRasterizerDiscardEnable",
        matters: |_| true,
        enabled_by: &[],
    },
    DrawRule {
        vuid: "VUID-vkCmdDraw-None-04877",
        state: Dynamic::DEPTH_BIAS_ENABLE,
        command: "vkCmdSetDepthBiasEnable",
        matters: |now| !now.discards,
        enabled_by: &[],
    },
    DrawRule {
        vuid: "VUID-vkCmdDraw-None-07620",
        state: Dynamic::DEPTH_CLAMP_ENABLE_EXT,
        command: "vkCmdSetDepthClampEnableEXT",
        matters: |now| !now.discards,
        enabled_by: &["depthClamp"],
    },
    DrawRule {
        vuid: "VUID-vkCmdDraw-None-07621",
        state: Dynamic::POLYGON_MODE_EXT,
        command: "vkCmdSetPolygonModeEXT",
        matters: |now| !now.discards,
        enabled_by: &[],
    },
    DrawRule {
        vuid: "VUID-vkCmdDraw-None-07622",
        state: Dynamic::RASTERIZATION_SAMPLES_EXT,
        command: "vkCmdSetRasterizationSamplesEXT",
        matters: |now| !now.discards,
        enabled_by: &[],
    },
    DrawRule {
        vuid: "VUID-vkCmdDraw-None-07631",
        state: Dynamic::CONSERVATIVE_RASTERIZATION_MODE_EXT,
        command: "vkCmdSetConservativeRasterizationModeEXT",
        matters: |now| !now.discards,
        enabled_by: &["VK_EXT_conservative_rasterization"],
    },
    DrawRule {
        vuid: "VUID-vkCmdDraw-None-07632",
        state: Dynamic::EXTRA_PRIMITIVE_OVERESTIMATION_SIZE_EXT,
        command: "vkCmdSetExtraPrimitiveOverestimationSizeEXT",
        matters: |now| !now.discards && now.overestimates,
        enabled_by: &["VK_EXT_conservative_rasterization"],
    },
    DrawRule {
        vuid: "VUID-vkCmdDraw-None-07633",
        state: Dynamic::DEPTH_CLIP_ENABLE_EXT,
        command: "vkCmdSetDepthClipEnableEXT",
        matters: |now| !now.discards,
        enabled_by: &["depthClipEnable"],
    },
    DrawRule {
        vuid: "VUID-vkCmdDraw-None-07636",
        state: Dynamic::PROVOKING_VERTEX_MODE_EXT,
        command: "vkCmdSetProvokingVertexModeEXT",
        matters: |now| !now.discards,
        enabled_by: &["VK_EXT_provoking_vertex"],
    },
    DrawRule {
        vuid: "VUID-vkCmdDraw-None-07637",
        state: Dynamic::LINE_RASTERIZATION_MODE_EXT,
        command: "vkCmdSetLineRasterizationModeEXT",
        matters: |now| !now.discards && now.draws_lines(),
        enabled_by: &["VK_EXT_line_rasterization", "VK_KHR_line_rasterization"],
    },
    DrawRule {
        vuid: "VUID-vkCmdDraw-None-07638",
        state: Dynamic::LINE_STIPPLE_ENABLE_EXT,
        command: "vkCmdSetLineStippleEnableEXT",
        matters: |now| !now.discards && now.draws_lines(),
        enabled_by: &["VK_EXT_line_rasterization", "VK_KHR_line_rasterization"],
    },
    DrawRule {
        vuid: "VUID-vkCmdDraw-None-07833",
        state: Dynamic::LINE_WIDTH,
        command: "vkCmdSetLineWidth",
        matters: |now| !now.discards && now.draws_lines(),
        enabled_by: &[],
    },
    DrawRule {
        vuid: "VUID-vkCmdDraw-None-07834",
        state: Dynamic::DEPTH_BIAS,
        command: "vkCmdSetDepthBias",
        matters: |now| !now.discards && now.has_bias,
        enabled_by: &[],
    },
    DrawRule {
        vuid: "VUID-vkCmdDraw-None-07840",
        state: Dynamic::CULL_MODE,
        command: "vkCmdSetCullMode",
        matters: |now| !now.discards,
        enabled_by: &[],
    },
    DrawRule {
        vuid: "VUID-vkCmdDraw-None-07841",
        state: Dynamic::FRONT_FACE,
        command: "vkCmdSetFrontFace",
        matters: |now| !now.discards,
        enabled_by: &[],
    },
    DrawRule {
        vuid: "VUID-vkCmdDraw-None-07849",
        state: Dynamic::LINE_STIPPLE_KHR,
        command: "vkCmdSetLineStipple",
        matters: |now| !now.discards && now.has_stipple && now.draws_lines(),
        enabled_by: &["VK_EXT_line_rasterization", "VK_KHR_line_rasterization"],
    },
];
