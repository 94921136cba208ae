//! Rules about the value of one state, whether a command or a pipeline gives it.

use ash::vk::{
    self, DepthBiasRepresentationEXT as Representation, DynamicState as Dynamic,
    LineRasterizationModeKHR as LineMode, PolygonMode,
};
use scoria_rasterizer::{MAX_EXTRA_OVERESTIMATION, MAX_STREAMS};

use super::grids::{HEIGHT, WIDTH, can_have_locations, divides_largest, is_complete};
use super::neighbours::Neighbours;
use crate::state::{SampleGrid, StateChange as Change};
use crate::validation::generated::Known as _;
use Requirement::{AnyOf, Below, Known, Must, Range};

pub enum Requirement {
    /// Features or extensions, one of which must be enabled.
    AnyOf(&'static [&'static str]),
    /// The type that the value must belong to.
    Known(&'static str),
    /// The bounds that the value is clamped to.
    Range(&'static str),
    /// The limit that an index must be less than.
    Below(&'static str),
    /// The rest of the sentence, and the fix.
    Must(&'static str),
}

impl Requirement {
    /// Whether a value that breaks it has no meaning, and so is ignored.
    pub fn drops_value(&self) -> bool {
        matches!(self, Known(_) | Below(_))
    }
}

/// The VUID that a rule has when this command sets its state.
pub struct InCommand {
    pub command: &'static str,
    pub vuid: &'static str,
}

/// The same rule has one VUID for each way to set its state.
pub struct ValueRule {
    pub state: Dynamic,
    /// Whether the change breaks the rule, or for `AnyOf` whether it needs one of the features.
    pub applies: fn(&Change, Neighbours) -> bool,
    subject: &'static str,
    pub requirement: Requirement,
    pub in_commands: &'static [InCommand],
    pub in_pipeline: Option<&'static str>,
}

impl ValueRule {
    /// Gives `None` if the rule does not hold for this command.
    pub fn vuid_in(&self, command: &str) -> Option<&'static str> {
        let entry = self
            .in_commands
            .iter()
            .find(|entry| entry.command == command)?;
        Some(entry.vuid)
    }

    /// The rule and the fix.
    pub fn explanation(&self) -> String {
        let subject = self.subject;
        match self.requirement {
            AnyOf(names) => format!(
                "{subject} needs {}. Enable that when you create the device.",
                names.join(" or ")
            ),
            Known(name) => {
                format!("{subject} must be a {name} value. Pass one of those; this one is ignored.")
            }
            Range(bounds) => {
                format!("{subject} must lie between {bounds}. Keep it there; this one is clamped.")
            }
            Below(limit) => {
                format!("{subject} must be less than {limit}. Keep it so; this one is ignored.")
            }
            Must(rest) => format!("{subject} must {rest}."),
        }
    }
}

fn is_sample_count(count: u32) -> bool {
    count.is_power_of_two() && count <= vk::SampleCountFlags::TYPE_64.as_raw()
}

fn is_represented(change: &Change, representation: Representation) -> bool {
    matches!(change, Change::DepthBias(bias) if bias.representation == representation)
}

fn has_grid(change: &Change, test: impl Fn(SampleGrid) -> bool) -> bool {
    matches!(change, Change::SampleLocations(grid, _) if test(*grid))
}

fn has_large_grid(change: &Change, others: Neighbours, side: usize) -> bool {
    let Some(samples) = others.samples() else {
        return false;
    };
    has_grid(change, |grid| !divides_largest(grid, side, samples))
}

fn locates_other_samples(change: &Change, others: Neighbours) -> bool {
    let Some(samples) = others.samples() else {
        return false;
    };
    has_grid(change, |grid| grid.per_pixel != samples)
}

fn has_unknown_representation(change: &Change) -> bool {
    matches!(change, Change::DepthBias(bias) if !bias.representation.is_known())
}

fn has_extra_size_out_of_range(change: &Change) -> bool {
    let allowed = 0.0..=MAX_EXTRA_OVERESTIMATION;
    matches!(change, Change::ExtraOverestimation(size) if !allowed.contains(size))
}

fn has_missing_stream(change: &Change) -> bool {
    matches!(change, Change::RasterizedStream(stream) if *stream as usize >= MAX_STREAMS)
}

fn has_bad_masked_count(change: &Change) -> bool {
    matches!(change, Change::SampleMask(count, _) if !is_sample_count(*count))
}

pub const VALUE_RULES: &[ValueRule] = &[
    ValueRule {
        state: Dynamic::POLYGON_MODE_EXT,
        applies: |change, _| matches!(change, Change::PolygonMode(mode) if !mode.is_known()),
        subject: "The polygon mode",
        requirement: Known("VkPolygonMode"),
        in_commands: &[InCommand {
            command: "vkCmdSetPolygonModeEXT",
            vuid: "VUID-vkCmdSetPolygonModeEXT-polygonMode-parameter",
        }],
        in_pipeline: Some("VUID-VkPipelineRasterizationStateCreateInfo-polygonMode-parameter"),
    },
    ValueRule {
        state: Dynamic::POLYGON_MODE_EXT,
        applies: |change, _| {
            matches!(
                change,
                Change::PolygonMode(PolygonMode::LINE | PolygonMode::POINT)
            )
        },
        subject: "Drawing polygons as lines or points",
        requirement: AnyOf(&["fillModeNonSolid"]),
        in_commands: &[InCommand {
            command: "vkCmdSetPolygonModeEXT",
            vuid: "VUID-vkCmdSetPolygonModeEXT-fillModeNonSolid-07424",
        }],
        in_pipeline: Some("VUID-VkPipelineRasterizationStateCreateInfo-polygonMode-01507"),
    },
    ValueRule {
        state: Dynamic::POLYGON_MODE_EXT,
        applies: |change, _| matches!(change, Change::PolygonMode(PolygonMode::FILL_RECTANGLE_NV)),
        subject: "Filling a triangle's rectangle",
        requirement: AnyOf(&["VK_NV_fill_rectangle"]),
        in_commands: &[InCommand {
            command: "vkCmdSetPolygonModeEXT",
            vuid: "VUID-vkCmdSetPolygonModeEXT-polygonMode-07425",
        }],
        in_pipeline: Some("VUID-VkPipelineRasterizationStateCreateInfo-polygonMode-01414"),
    },
    ValueRule {
        state: Dynamic::CULL_MODE,
        applies: |change, _| matches!(change, Change::CullMode(mode) if !mode.is_known()),
        subject: "The cull mode",
        requirement: Known("VkCullModeFlags"),
        in_commands: &[InCommand {
            command: "vkCmdSetCullMode",
            vuid: "VUID-vkCmdSetCullMode-cullMode-parameter",
        }],
        in_pipeline: Some("VUID-VkPipelineRasterizationStateCreateInfo-cullMode-parameter"),
    },
    ValueRule {
        state: Dynamic::FRONT_FACE,
        applies: |change, _| matches!(change, Change::FrontFace(face) if !face.is_known()),
        subject: "The front face",
        requirement: Known("VkFrontFace"),
        in_commands: &[InCommand {
            command: "vkCmdSetFrontFace",
            vuid: "VUID-vkCmdSetFrontFace-frontFace-parameter",
        }],
        in_pipeline: Some("VUID-VkPipelineRasterizationStateCreateInfo-frontFace-parameter"),
    },
    ValueRule {
        state: Dynamic::DEPTH_CLAMP_ENABLE_EXT,
        applies: |change, _| matches!(change, Change::DepthClamp(true)),
        subject: "Clamping depth",
        requirement: AnyOf(&["depthClamp"]),
        in_commands: &[InCommand {
            command: "vkCmdSetDepthClampEnableEXT",
            vuid: "VUID-vkCmdSetDepthClampEnableEXT-depthClamp-07449",
        }],
        in_pipeline: Some("VUID-VkPipelineRasterizationStateCreateInfo-depthClampEnable-00782"),
    },
    ValueRule {
        state: Dynamic::DEPTH_CLIP_ENABLE_EXT,
        applies: |_, _| true,
        subject: "Choosing whether to clip depth",
        requirement: AnyOf(&["depthClipEnable"]),
        in_commands: &[InCommand {
            command: "vkCmdSetDepthClipEnableEXT",
            vuid: "VUID-vkCmdSetDepthClipEnableEXT-depthClipEnable-07451",
        }],
        in_pipeline: None,
    },
    ValueRule {
        state: Dynamic::RASTERIZATION_SAMPLES_EXT,
        applies: |change, _| matches!(change, Change::Samples(count) if !is_sample_count(*count)),
        subject: "The sample count",
        requirement: Known("VkSampleCountFlagBits"),
        in_commands: &[InCommand {
            command: "vkCmdSetRasterizationSamplesEXT",
            vuid: "VUID-vkCmdSetRasterizationSamplesEXT-rasterizationSamples-parameter",
        }],
        in_pipeline: Some(
            "VUID-VkPipelineMultisampleStateCreateInfo-rasterizationSamples-parameter",
        ),
    },
    ValueRule {
        state: Dynamic::PROVOKING_VERTEX_MODE_EXT,
        applies: |change, _| matches!(change, Change::ProvokingVertex(mode) if !mode.is_known()),
        subject: "The provoking vertex mode",
        requirement: Known("VkProvokingVertexModeEXT"),
        in_commands: &[InCommand {
            command: "vkCmdSetProvokingVertexModeEXT",
            vuid: "VUID-vkCmdSetProvokingVertexModeEXT-provokingVertexMode-parameter",
        }],
        in_pipeline: Some(
            "VUID-VkPipelineRasterizationProvokingVertexStateCreateInfoEXT-provokingVertexMode-parameter",
        ),
    },
    ValueRule {
        state: Dynamic::PROVOKING_VERTEX_MODE_EXT,
        applies: |change, _| {
            matches!(
                change,
                Change::ProvokingVertex(vk::ProvokingVertexModeEXT::LAST_VERTEX)
            )
        },
        subject: "Taking flat values from the last vertex",
        requirement: AnyOf(&["provokingVertexLast"]),
        in_commands: &[InCommand {
            command: "vkCmdSetProvokingVertexModeEXT",
            vuid: "VUID-vkCmdSetProvokingVertexModeEXT-provokingVertexMode-07447",
        }],
        in_pipeline: Some(
            "VUID-VkPipelineRasterizationProvokingVertexStateCreateInfoEXT-provokingVertexMode-04883",
        ),
    },
    ValueRule {
        state: Dynamic::DEPTH_BIAS,
        applies: |change, others| {
            matches!(change, Change::DepthBias(bias) if bias.clamp != 0.0)
                && (others.is_command() || others.has_bias())
        },
        subject: "A depth bias clamp other than 0",
        requirement: AnyOf(&["depthBiasClamp"]),
        in_commands: &[
            InCommand {
                command: "vkCmdSetDepthBias",
                vuid: "VUID-vkCmdSetDepthBias-depthBiasClamp-00790",
            },
            InCommand {
                command: "vkCmdSetDepthBias2EXT",
                vuid: "VUID-VkDepthBiasInfoEXT-depthBiasClamp-08950",
            },
        ],
        in_pipeline: Some("VUID-VkGraphicsPipelineCreateInfo-pDynamicStates-00754"),
    },
    ValueRule {
        state: Dynamic::DEPTH_BIAS,
        applies: |change, _| has_unknown_representation(change),
        subject: "The representation",
        requirement: Known("VkDepthBiasRepresentationEXT"),
        in_commands: &[InCommand {
            command: "vkCmdSetDepthBias2EXT",
            vuid: "VUID-VkDepthBiasRepresentationInfoEXT-depthBiasRepresentation-parameter",
        }],
        in_pipeline: Some(
            "VUID-VkDepthBiasRepresentationInfoEXT-depthBiasRepresentation-parameter",
        ),
    },
    ValueRule {
        state: Dynamic::DEPTH_BIAS,
        applies: |change, _| {
            is_represented(
                change,
                Representation::LEAST_REPRESENTABLE_VALUE_FORCE_UNORM,
            )
        },
        subject: "A depth bias in fixed-point steps",
        requirement: AnyOf(&["leastRepresentableValueForceUnormRepresentation"]),
        in_commands: &[InCommand {
            command: "vkCmdSetDepthBias2EXT",
            vuid: "VUID-VkDepthBiasRepresentationInfoEXT-leastRepresentableValueForceUnormRepresentation-08947",
        }],
        in_pipeline: Some(
            "VUID-VkDepthBiasRepresentationInfoEXT-leastRepresentableValueForceUnormRepresentation-08947",
        ),
    },
    ValueRule {
        state: Dynamic::DEPTH_BIAS,
        applies: |change, _| is_represented(change, Representation::FLOAT),
        subject: "A depth bias in units of depth",
        requirement: AnyOf(&["floatRepresentation"]),
        in_commands: &[InCommand {
            command: "vkCmdSetDepthBias2EXT",
            vuid: "VUID-VkDepthBiasRepresentationInfoEXT-floatRepresentation-08948",
        }],
        in_pipeline: Some("VUID-VkDepthBiasRepresentationInfoEXT-floatRepresentation-08948"),
    },
    ValueRule {
        state: Dynamic::DEPTH_BIAS,
        applies: |change, _| matches!(change, Change::DepthBias(bias) if bias.exact),
        subject: "An exact depth bias",
        requirement: AnyOf(&["depthBiasExact"]),
        in_commands: &[InCommand {
            command: "vkCmdSetDepthBias2EXT",
            vuid: "VUID-VkDepthBiasRepresentationInfoEXT-depthBiasExact-08949",
        }],
        in_pipeline: Some("VUID-VkDepthBiasRepresentationInfoEXT-depthBiasExact-08949"),
    },
    ValueRule {
        state: Dynamic::CONSERVATIVE_RASTERIZATION_MODE_EXT,
        applies: |change, _| matches!(change, Change::Conservative(mode) if !mode.is_known()),
        subject: "The conservative mode",
        requirement: Known("VkConservativeRasterizationModeEXT"),
        in_commands: &[InCommand {
            command: "vkCmdSetConservativeRasterizationModeEXT",
            vuid: "VUID-vkCmdSetConservativeRasterizationModeEXT-conservativeRasterizationMode-parameter",
        }],
        in_pipeline: Some(
            "VUID-VkPipelineRasterizationConservativeStateCreateInfoEXT-conservativeRasterizationMode-parameter",
        ),
    },
    ValueRule {
        state: Dynamic::EXTRA_PRIMITIVE_OVERESTIMATION_SIZE_EXT,
        applies: |change, others| has_extra_size_out_of_range(change) && others.may_overestimate(),
        subject: "The extra overestimation size",
        requirement: Range("0 and maxExtraPrimitiveOverestimationSize"),
        in_commands: &[InCommand {
            command: "vkCmdSetExtraPrimitiveOverestimationSizeEXT",
            vuid: "VUID-vkCmdSetExtraPrimitiveOverestimationSizeEXT-extraPrimitiveOverestimationSize-07428",
        }],
        in_pipeline: Some(
            "VUID-VkPipelineRasterizationConservativeStateCreateInfoEXT-extraPrimitiveOverestimationSize-01769",
        ),
    },
    ValueRule {
        state: Dynamic::LINE_WIDTH,
        applies: |change, _| matches!(change, Change::LineWidth(width) if *width != 1.0),
        subject: "A line width other than 1",
        requirement: AnyOf(&["wideLines"]),
        in_commands: &[InCommand {
            command: "vkCmdSetLineWidth",
            vuid: "VUID-vkCmdSetLineWidth-lineWidth-00788",
        }],
        in_pipeline: Some("VUID-VkGraphicsPipelineCreateInfo-pDynamicStates-00749"),
    },
    ValueRule {
        state: Dynamic::LINE_RASTERIZATION_MODE_EXT,
        applies: |change, _| matches!(change, Change::LineMode(mode) if !mode.is_known()),
        subject: "The line mode",
        requirement: Known("VkLineRasterizationMode"),
        in_commands: &[InCommand {
            command: "vkCmdSetLineRasterizationModeEXT",
            vuid: "VUID-vkCmdSetLineRasterizationModeEXT-lineRasterizationMode-parameter",
        }],
        in_pipeline: Some(
            "VUID-VkPipelineRasterizationLineStateCreateInfo-lineRasterizationMode-parameter",
        ),
    },
    ValueRule {
        state: Dynamic::LINE_RASTERIZATION_MODE_EXT,
        applies: |change, _| matches!(change, Change::LineMode(LineMode::RECTANGULAR)),
        subject: "The rectangular line mode",
        requirement: AnyOf(&["rectangularLines"]),
        in_commands: &[InCommand {
            command: "vkCmdSetLineRasterizationModeEXT",
            vuid: "VUID-vkCmdSetLineRasterizationModeEXT-lineRasterizationMode-07418",
        }],
        in_pipeline: Some(
            "VUID-VkPipelineRasterizationLineStateCreateInfo-lineRasterizationMode-02768",
        ),
    },
    ValueRule {
        state: Dynamic::LINE_RASTERIZATION_MODE_EXT,
        applies: |change, _| matches!(change, Change::LineMode(LineMode::BRESENHAM)),
        subject: "The Bresenham line mode",
        requirement: AnyOf(&["bresenhamLines"]),
        in_commands: &[InCommand {
            command: "vkCmdSetLineRasterizationModeEXT",
            vuid: "VUID-vkCmdSetLineRasterizationModeEXT-lineRasterizationMode-07419",
        }],
        in_pipeline: Some(
            "VUID-VkPipelineRasterizationLineStateCreateInfo-lineRasterizationMode-02769",
        ),
    },
    ValueRule {
        state: Dynamic::LINE_RASTERIZATION_MODE_EXT,
        applies: |change, _| matches!(change, Change::LineMode(LineMode::RECTANGULAR_SMOOTH)),
        subject: "The smooth line mode",
        requirement: AnyOf(&["smoothLines"]),
        in_commands: &[InCommand {
            command: "vkCmdSetLineRasterizationModeEXT",
            vuid: "VUID-vkCmdSetLineRasterizationModeEXT-lineRasterizationMode-07420",
        }],
        in_pipeline: Some(
            "VUID-VkPipelineRasterizationLineStateCreateInfo-lineRasterizationMode-02770",
        ),
    },
    ValueRule {
        state: Dynamic::LINE_RASTERIZATION_MODE_EXT,
        applies: |change, others| {
            matches!(change, Change::LineMode(LineMode::RECTANGULAR)) && others.is_stippled()
        },
        subject: "Stippling rectangular lines",
        requirement: AnyOf(&["stippledRectangularLines"]),
        in_commands: &[],
        in_pipeline: Some(
            "VUID-VkPipelineRasterizationLineStateCreateInfo-stippledLineEnable-02771",
        ),
    },
    ValueRule {
        state: Dynamic::LINE_RASTERIZATION_MODE_EXT,
        applies: |change, others| {
            matches!(change, Change::LineMode(LineMode::BRESENHAM)) && others.is_stippled()
        },
        subject: "Stippling Bresenham lines",
        requirement: AnyOf(&["stippledBresenhamLines"]),
        in_commands: &[],
        in_pipeline: Some(
            "VUID-VkPipelineRasterizationLineStateCreateInfo-stippledLineEnable-02772",
        ),
    },
    ValueRule {
        state: Dynamic::LINE_RASTERIZATION_MODE_EXT,
        applies: |change, others| {
            matches!(change, Change::LineMode(LineMode::RECTANGULAR_SMOOTH)) && others.is_stippled()
        },
        subject: "Stippling smooth lines",
        requirement: AnyOf(&["stippledSmoothLines"]),
        in_commands: &[],
        in_pipeline: Some(
            "VUID-VkPipelineRasterizationLineStateCreateInfo-stippledLineEnable-02773",
        ),
    },
    ValueRule {
        state: Dynamic::LINE_RASTERIZATION_MODE_EXT,
        applies: |change, others| {
            matches!(change, Change::LineMode(LineMode::DEFAULT)) && others.is_stippled()
        },
        subject: "Stippling default lines",
        requirement: AnyOf(&["stippledRectangularLines"]),
        in_commands: &[],
        in_pipeline: Some(
            "VUID-VkPipelineRasterizationLineStateCreateInfo-stippledLineEnable-02774",
        ),
    },
    ValueRule {
        state: Dynamic::LINE_STIPPLE_KHR,
        applies: |change, others| {
            matches!(change, Change::Stipple(0 | 257.., _))
                && (others.is_command() || others.is_stippled())
        },
        subject: "The stipple factor",
        requirement: Range("1 and 256"),
        in_commands: &[InCommand {
            command: "vkCmdSetLineStipple",
            vuid: "VUID-vkCmdSetLineStipple-lineStippleFactor-02776",
        }],
        in_pipeline: Some("VUID-VkGraphicsPipelineCreateInfo-stippledLineEnable-02767"),
    },
    ValueRule {
        state: Dynamic::RASTERIZATION_STREAM_EXT,
        applies: |_, _| true,
        subject: "This command",
        requirement: AnyOf(&["transformFeedback"]),
        in_commands: &[InCommand {
            command: "vkCmdSetRasterizationStreamEXT",
            vuid: "VUID-vkCmdSetRasterizationStreamEXT-transformFeedback-07411",
        }],
        in_pipeline: None,
    },
    ValueRule {
        state: Dynamic::RASTERIZATION_STREAM_EXT,
        applies: |change, _| has_missing_stream(change),
        subject: "The rasterized stream",
        requirement: Below("maxTransformFeedbackStreams"),
        in_commands: &[InCommand {
            command: "vkCmdSetRasterizationStreamEXT",
            vuid: "VUID-vkCmdSetRasterizationStreamEXT-rasterizationStream-07412",
        }],
        in_pipeline: Some(
            "VUID-VkPipelineRasterizationStateStreamCreateInfoEXT-rasterizationStream-02325",
        ),
    },
    ValueRule {
        state: Dynamic::DEPTH_CLIP_NEGATIVE_ONE_TO_ONE_EXT,
        applies: |change, others| {
            matches!(change, Change::DepthFromMinusOne(true)) || others.is_command()
        },
        subject: "Choosing the range of clipped depth",
        requirement: AnyOf(&["depthClipControl"]),
        in_commands: &[InCommand {
            command: "vkCmdSetDepthClipNegativeOneToOneEXT",
            vuid: "VUID-vkCmdSetDepthClipNegativeOneToOneEXT-depthClipControl-07453",
        }],
        in_pipeline: Some(
            "VUID-VkPipelineViewportDepthClipControlCreateInfoEXT-negativeOneToOne-06470",
        ),
    },
    ValueRule {
        state: Dynamic::ALPHA_TO_ONE_ENABLE_EXT,
        applies: |change, _| matches!(change, Change::AlphaToOne(true)),
        subject: "Replacing alpha by one",
        requirement: AnyOf(&["alphaToOne"]),
        in_commands: &[InCommand {
            command: "vkCmdSetAlphaToOneEnableEXT",
            vuid: "VUID-vkCmdSetAlphaToOneEnableEXT-alphaToOne-07607",
        }],
        in_pipeline: Some("VUID-VkPipelineMultisampleStateCreateInfo-alphaToOneEnable-00785"),
    },
    ValueRule {
        state: Dynamic::SAMPLE_MASK_EXT,
        applies: |change, _| has_bad_masked_count(change),
        subject: "The sample count",
        requirement: Must("be a VkSampleCountFlagBits value. Pass the count that draws will have"),
        in_commands: &[InCommand {
            command: "vkCmdSetSampleMaskEXT",
            vuid: "VUID-vkCmdSetSampleMaskEXT-samples-parameter",
        }],
        in_pipeline: None,
    },
    ValueRule {
        state: Dynamic::SAMPLE_MASK_EXT,
        applies: |change, _| matches!(change, Change::SampleMask(_, None)),
        subject: "A null pointer for the mask",
        requirement: AnyOf(&["maintenance10"]),
        in_commands: &[InCommand {
            command: "vkCmdSetSampleMaskEXT",
            vuid: "VUID-vkCmdSetSampleMaskEXT-pSampleMask-10999",
        }],
        in_pipeline: None,
    },
    ValueRule {
        state: Dynamic::SAMPLE_LOCATIONS_EXT,
        applies: |change, others| {
            others.is_located() && has_grid(change, |grid| !can_have_locations(grid.per_pixel))
        },
        subject: "The number of locations in a pixel",
        requirement: Must("be one of sampleLocationSampleCounts. Choose one of those"),
        in_commands: &[InCommand {
            command: "vkCmdSetSampleLocationsEXT",
            vuid: "VUID-VkSampleLocationsInfoEXT-sampleLocationsPerPixel-01526",
        }],
        in_pipeline: Some("VUID-VkSampleLocationsInfoEXT-sampleLocationsPerPixel-01526"),
    },
    ValueRule {
        state: Dynamic::SAMPLE_LOCATIONS_EXT,
        applies: |change, others| {
            others.is_located() && has_grid(change, |grid| !is_complete(grid))
        },
        subject: "The number of locations",
        requirement: Must("be that of the samples in the grid. Give each sample one"),
        in_commands: &[InCommand {
            command: "vkCmdSetSampleLocationsEXT",
            vuid: "VUID-VkSampleLocationsInfoEXT-sampleLocationsCount-01527",
        }],
        in_pipeline: Some("VUID-VkSampleLocationsInfoEXT-sampleLocationsCount-01527"),
    },
    ValueRule {
        state: Dynamic::SAMPLE_LOCATIONS_EXT,
        applies: |change, others| others.is_located() && has_large_grid(change, others, WIDTH),
        subject: "The width of the grid of locations",
        requirement: Must("divide that of the largest grid. Make it 1"),
        in_commands: &[],
        in_pipeline: Some("VUID-VkGraphicsPipelineCreateInfo-pDynamicStates-07610"),
    },
    ValueRule {
        state: Dynamic::SAMPLE_LOCATIONS_EXT,
        applies: |change, others| has_large_grid(change, others, HEIGHT),
        subject: "The height of the grid of locations",
        requirement: Must("divide that of the largest grid. Make it 1"),
        in_commands: &[],
        in_pipeline: Some("VUID-VkGraphicsPipelineCreateInfo-pDynamicStates-07611"),
    },
    ValueRule {
        state: Dynamic::SAMPLE_LOCATIONS_EXT,
        applies: locates_other_samples,
        subject: "The number of locations in a pixel",
        requirement: Must("equal rasterizationSamples. Give each sample one"),
        in_commands: &[],
        in_pipeline: Some("VUID-VkGraphicsPipelineCreateInfo-pDynamicStates-07612"),
    },
];
