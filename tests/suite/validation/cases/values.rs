//! Rules about one value, which a command and a pipeline can both give.

use ash::vk::GraphicsPipelineLibraryFlagsEXT as Part;
use ash::vk::{
    self, DepthBiasRepresentationEXT as Representation, DynamicState as Dynamic, PolygonMode,
};
use ash::vk::{
    ConservativeRasterizationModeEXT as Conservative, LineRasterizationModeEXT as LineMode,
};

use super::owners::{
    CONSERVATIVE_STATE, LINE_STATE, LOCATIONS_INFO, MULTISAMPLE, PIPELINE, PROVOKING_STATE,
    RASTERIZATION, REPRESENTATION, STREAM_STATE,
};
use super::{Case, Table, UNKNOWN};
use crate::validation::attempt::{Attempt, Edit};
use crate::validation::device::{CONSERVATIVE, LOCATIONS};
use crate::validation::states::{Values, command_for};

enum Cure {
    Feature(&'static str),
    /// The nearest valid value.
    Value(Edit),
}

#[derive(Clone, Copy)]
enum Vuid {
    /// The end of a VUID that the state's command owns.
    Command(&'static str),
    /// The structure that owns a VUID, and its end.
    Structure(&'static str, &'static str),
}

struct Rule {
    state: Dynamic,
    in_command: Vuid,
    in_pipeline: Vuid,
    /// What else the call needs.
    features: &'static [&'static str],
    invalid: Edit,
    cure: Cure,
}

fn represent(values: &mut Values, representation: Representation) {
    values.bias.representation = representation;
    values.bias_info = Some(|_| {});
}

fn stipple(values: &mut Values, factor: u32) {
    values.has_stipple = true;
    values.stipple_factor = factor;
}

fn overestimate(values: &mut Values, extra_size: f32) {
    values.conservative = Conservative::OVERESTIMATE;
    values.extra_size = extra_size;
}

fn locate(values: &mut Values, samples: u32) {
    values.has_locations = true;
    values.samples = samples;
    values.locate(samples, [1, 1]);
}

const RULES: &[Rule] = &[
    Rule {
        state: Dynamic::POLYGON_MODE_EXT,
        in_command: Vuid::Command("fillModeNonSolid-07424"),
        in_pipeline: Vuid::Structure(RASTERIZATION, "polygonMode-01507"),
        features: &[],
        invalid: |values| values.polygon_mode = PolygonMode::LINE,
        cure: Cure::Feature("fillModeNonSolid"),
    },
    Rule {
        state: Dynamic::POLYGON_MODE_EXT,
        in_command: Vuid::Command("fillModeNonSolid-07424"),
        in_pipeline: Vuid::Structure(RASTERIZATION, "polygonMode-01507"),
        features: &["VK_NV_fill_rectangle"],
        invalid: |values| values.polygon_mode = PolygonMode::POINT,
        cure: Cure::Value(|values| values.polygon_mode = PolygonMode::FILL_RECTANGLE_NV),
    },
    Rule {
        state: Dynamic::POLYGON_MODE_EXT,
        in_command: Vuid::Command("polygonMode-07425"),
        in_pipeline: Vuid::Structure(RASTERIZATION, "polygonMode-01414"),
        features: &["fillModeNonSolid"],
        invalid: |values| values.polygon_mode = PolygonMode::FILL_RECTANGLE_NV,
        cure: Cure::Feature("VK_NV_fill_rectangle"),
    },
    Rule {
        state: Dynamic::POLYGON_MODE_EXT,
        in_command: Vuid::Command("polygonMode-parameter"),
        in_pipeline: Vuid::Structure(RASTERIZATION, "polygonMode-parameter"),
        features: &["fillModeNonSolid"],
        invalid: |values| values.polygon_mode = PolygonMode::from_raw(UNKNOWN),
        cure: Cure::Value(|_| {}),
    },
    Rule {
        state: Dynamic::CULL_MODE,
        in_command: Vuid::Command("cullMode-parameter"),
        in_pipeline: Vuid::Structure(RASTERIZATION, "cullMode-parameter"),
        features: &[],
        invalid: |values| values.cull_mode = vk::CullModeFlags::from_raw(4),
        cure: Cure::Value(|values| values.cull_mode = vk::CullModeFlags::FRONT_AND_BACK),
    },
    Rule {
        state: Dynamic::FRONT_FACE,
        in_command: Vuid::Command("frontFace-parameter"),
        in_pipeline: Vuid::Structure(RASTERIZATION, "frontFace-parameter"),
        features: &[],
        invalid: |values| values.front_face = vk::FrontFace::from_raw(UNKNOWN),
        cure: Cure::Value(|values| values.front_face = vk::FrontFace::CLOCKWISE),
    },
    Rule {
        state: Dynamic::DEPTH_CLAMP_ENABLE_EXT,
        in_command: Vuid::Command("depthClamp-07449"),
        in_pipeline: Vuid::Structure(RASTERIZATION, "depthClampEnable-00782"),
        features: &[],
        invalid: |values| values.depth_clamp = true,
        cure: Cure::Feature("depthClamp"),
    },
    Rule {
        state: Dynamic::LINE_WIDTH,
        in_command: Vuid::Command("lineWidth-00788"),
        in_pipeline: Vuid::Structure(PIPELINE, "pDynamicStates-00749"),
        features: &[],
        invalid: |values| values.line_width = 2.0,
        cure: Cure::Feature("wideLines"),
    },
    Rule {
        state: Dynamic::DEPTH_BIAS,
        in_command: Vuid::Command("depthBiasClamp-00790"),
        in_pipeline: Vuid::Structure(PIPELINE, "pDynamicStates-00754"),
        features: &[],
        invalid: |values| {
            values.has_bias = true;
            values.bias.clamp = 0.5;
        },
        cure: Cure::Feature("depthBiasClamp"),
    },
    Rule {
        state: Dynamic::DEPTH_BIAS,
        in_command: Vuid::Structure(
            REPRESENTATION,
            "leastRepresentableValueForceUnormRepresentation-08947",
        ),
        in_pipeline: Vuid::Structure(
            REPRESENTATION,
            "leastRepresentableValueForceUnormRepresentation-08947",
        ),
        features: &["depthBiasControl"],
        invalid: |values| {
            represent(
                values,
                Representation::LEAST_REPRESENTABLE_VALUE_FORCE_UNORM,
            );
        },
        cure: Cure::Feature("leastRepresentableValueForceUnormRepresentation"),
    },
    Rule {
        state: Dynamic::DEPTH_BIAS,
        in_command: Vuid::Structure(REPRESENTATION, "floatRepresentation-08948"),
        in_pipeline: Vuid::Structure(REPRESENTATION, "floatRepresentation-08948"),
        features: &["depthBiasControl"],
        invalid: |values| represent(values, Representation::FLOAT),
        cure: Cure::Feature("floatRepresentation"),
    },
    Rule {
        state: Dynamic::DEPTH_BIAS,
        in_command: Vuid::Structure(REPRESENTATION, "depthBiasRepresentation-parameter"),
        in_pipeline: Vuid::Structure(REPRESENTATION, "depthBiasRepresentation-parameter"),
        features: &["depthBiasControl"],
        invalid: |values| represent(values, Representation::from_raw(UNKNOWN)),
        cure: Cure::Value(|values| represent(values, Representation::default())),
    },
    Rule {
        state: Dynamic::DEPTH_BIAS,
        in_command: Vuid::Structure(REPRESENTATION, "depthBiasExact-08949"),
        in_pipeline: Vuid::Structure(REPRESENTATION, "depthBiasExact-08949"),
        features: &["depthBiasControl"],
        invalid: |values| {
            represent(values, Representation::default());
            values.bias.exact = true;
        },
        cure: Cure::Feature("depthBiasExact"),
    },
    Rule {
        state: Dynamic::PROVOKING_VERTEX_MODE_EXT,
        in_command: Vuid::Command("provokingVertexMode-07447"),
        in_pipeline: Vuid::Structure(PROVOKING_STATE, "provokingVertexMode-04883"),
        features: &[],
        invalid: |values| values.provoking_vertex = vk::ProvokingVertexModeEXT::LAST_VERTEX,
        cure: Cure::Feature("provokingVertexLast"),
    },
    Rule {
        state: Dynamic::PROVOKING_VERTEX_MODE_EXT,
        in_command: Vuid::Command("provokingVertexMode-parameter"),
        in_pipeline: Vuid::Structure(PROVOKING_STATE, "provokingVertexMode-parameter"),
        features: &[],
        invalid: |values| values.provoking_vertex = vk::ProvokingVertexModeEXT::from_raw(UNKNOWN),
        cure: Cure::Value(|_| {}),
    },
    Rule {
        state: Dynamic::LINE_RASTERIZATION_MODE_EXT,
        in_command: Vuid::Command("lineRasterizationMode-07418"),
        in_pipeline: Vuid::Structure(LINE_STATE, "lineRasterizationMode-02768"),
        features: &[],
        invalid: |values| values.line_mode = LineMode::RECTANGULAR,
        cure: Cure::Feature("rectangularLines"),
    },
    Rule {
        state: Dynamic::LINE_RASTERIZATION_MODE_EXT,
        in_command: Vuid::Command("lineRasterizationMode-07419"),
        in_pipeline: Vuid::Structure(LINE_STATE, "lineRasterizationMode-02769"),
        features: &[],
        invalid: |values| values.line_mode = LineMode::BRESENHAM,
        cure: Cure::Feature("bresenhamLines"),
    },
    Rule {
        state: Dynamic::LINE_RASTERIZATION_MODE_EXT,
        in_command: Vuid::Command("lineRasterizationMode-07420"),
        in_pipeline: Vuid::Structure(LINE_STATE, "lineRasterizationMode-02770"),
        features: &[],
        invalid: |values| values.line_mode = LineMode::RECTANGULAR_SMOOTH,
        cure: Cure::Feature("smoothLines"),
    },
    Rule {
        state: Dynamic::LINE_RASTERIZATION_MODE_EXT,
        in_command: Vuid::Command("lineRasterizationMode-parameter"),
        in_pipeline: Vuid::Structure(LINE_STATE, "lineRasterizationMode-parameter"),
        features: &[],
        invalid: |values| values.line_mode = LineMode::from_raw(UNKNOWN),
        cure: Cure::Value(|_| {}),
    },
    Rule {
        state: Dynamic::LINE_STIPPLE_EXT,
        in_command: Vuid::Command("lineStippleFactor-02776"),
        in_pipeline: Vuid::Structure(PIPELINE, "stippledLineEnable-02767"),
        features: &["stippledRectangularLines"],
        invalid: |values| stipple(values, 257),
        cure: Cure::Value(|values| stipple(values, 256)),
    },
    Rule {
        state: Dynamic::LINE_STIPPLE_EXT,
        in_command: Vuid::Command("lineStippleFactor-02776"),
        in_pipeline: Vuid::Structure(PIPELINE, "stippledLineEnable-02767"),
        features: &["stippledRectangularLines"],
        invalid: |values| stipple(values, 0),
        cure: Cure::Value(|values| stipple(values, 1)),
    },
    Rule {
        state: Dynamic::CONSERVATIVE_RASTERIZATION_MODE_EXT,
        in_command: Vuid::Command("conservativeRasterizationMode-parameter"),
        in_pipeline: Vuid::Structure(
            CONSERVATIVE_STATE,
            "conservativeRasterizationMode-parameter",
        ),
        features: &[],
        invalid: |values| values.conservative = Conservative::from_raw(UNKNOWN),
        cure: Cure::Value(|values| values.conservative = Conservative::UNDERESTIMATE),
    },
    Rule {
        state: Dynamic::EXTRA_PRIMITIVE_OVERESTIMATION_SIZE_EXT,
        in_command: Vuid::Command("extraPrimitiveOverestimationSize-07428"),
        in_pipeline: Vuid::Structure(CONSERVATIVE_STATE, "extraPrimitiveOverestimationSize-01769"),
        features: &[],
        invalid: |values| overestimate(values, 1e6),
        cure: Cure::Value(|values| overestimate(values, 4.0)),
    },
    Rule {
        state: Dynamic::EXTRA_PRIMITIVE_OVERESTIMATION_SIZE_EXT,
        in_command: Vuid::Command("extraPrimitiveOverestimationSize-07428"),
        in_pipeline: Vuid::Structure(CONSERVATIVE_STATE, "extraPrimitiveOverestimationSize-01769"),
        features: &[],
        invalid: |values| overestimate(values, -0.5),
        cure: Cure::Value(|values| overestimate(values, 0.0)),
    },
    Rule {
        state: Dynamic::RASTERIZATION_STREAM_EXT,
        in_command: Vuid::Command("rasterizationStream-07412"),
        in_pipeline: Vuid::Structure(STREAM_STATE, "rasterizationStream-02325"),
        features: &["geometryStreams"],
        invalid: |values| values.stream = Some(4),
        cure: Cure::Value(|values| values.stream = Some(3)),
    },
    Rule {
        state: Dynamic::RASTERIZATION_SAMPLES_EXT,
        in_command: Vuid::Command("rasterizationSamples-parameter"),
        in_pipeline: Vuid::Structure(MULTISAMPLE, "rasterizationSamples-parameter"),
        features: &[],
        invalid: |values| values.samples = 3,
        cure: Cure::Value(|_| {}),
    },
    Rule {
        state: Dynamic::RASTERIZATION_SAMPLES_EXT,
        in_command: Vuid::Command("rasterizationSamples-parameter"),
        in_pipeline: Vuid::Structure(MULTISAMPLE, "rasterizationSamples-parameter"),
        features: &[],
        invalid: |values| values.samples = 0,
        cure: Cure::Value(|values| values.samples = 1),
    },
    Rule {
        state: Dynamic::ALPHA_TO_ONE_ENABLE_EXT,
        in_command: Vuid::Command("alphaToOne-07607"),
        in_pipeline: Vuid::Structure(MULTISAMPLE, "alphaToOneEnable-00785"),
        features: &[],
        invalid: |values| values.alpha_to_one = true,
        cure: Cure::Feature("alphaToOne"),
    },
    Rule {
        state: Dynamic::SAMPLE_LOCATIONS_EXT,
        in_command: Vuid::Structure(LOCATIONS_INFO, "sampleLocationsPerPixel-01526"),
        in_pipeline: Vuid::Structure(LOCATIONS_INFO, "sampleLocationsPerPixel-01526"),
        features: &[],
        invalid: |values| locate(values, 1),
        cure: Cure::Value(|values| locate(values, 2)),
    },
    Rule {
        state: Dynamic::SAMPLE_LOCATIONS_EXT,
        in_command: Vuid::Structure(LOCATIONS_INFO, "sampleLocationsCount-01527"),
        in_pipeline: Vuid::Structure(LOCATIONS_INFO, "sampleLocationsCount-01527"),
        features: &[],
        invalid: |values| {
            locate(values, 4);
            values.locations.sample_locations_count = 3;
        },
        cure: Cure::Value(|values| locate(values, 4)),
    },
];

impl Rule {
    fn add<'a>(&self, table: &'a mut Table, vuid: Vuid, plain: &Attempt) -> &'a mut Case {
        let (owner, ending) = match vuid {
            Vuid::Command(ending) => (command_for(self.state).name, ending),
            Vuid::Structure(owner, ending) => (owner, ending),
        };
        let invalid = plain.edit(self.invalid);
        let case = table.rule(owner, ending, &invalid);
        match self.cure {
            Cure::Feature(feature) => {
                case.valid("the feature is enabled", invalid.with(feature));
                case.valid("the value is the default", plain.clone())
            }
            Cure::Value(edit) => case.valid("the value is in range", plain.edit(edit)),
        }
    }
}

pub fn add(table: &mut Table) {
    for rule in RULES {
        let command = Attempt::command(rule.state).with_all(rule.features);
        rule.add(table, rule.in_command, &command);

        let plain = Attempt::pipeline()
            .allow(rule.state)
            .with_all(rule.features);
        let invalid = plain.edit(rule.invalid);
        let case = rule.add(table, rule.in_pipeline, &plain);
        case.valid("the state is dynamic", invalid.dynamic(rule.state));
        case.valid(
            "the library has another part",
            invalid.library(Part::VERTEX_INPUT_INTERFACE),
        );
        case.invalid(invalid.linked());
        if let Vuid::Structure(MULTISAMPLE | LOCATIONS_INFO, _) = rule.in_pipeline {
            case.valid("the pipeline always discards", invalid.discarding());
            case.valid(
                "the library has another part",
                invalid.library(Part::PRE_RASTERIZATION_SHADERS),
            );
            case.invalid(
                invalid
                    .discarding()
                    .dynamic(Dynamic::RASTERIZER_DISCARD_ENABLE),
            );
        } else {
            case.valid(
                "the library has another part",
                invalid.library(Part::FRAGMENT_OUTPUT_INTERFACE),
            );
        }
    }
    switched_off(table);
}

/// A pipeline ignores these values unless another member switches them on.
fn switched_off(table: &mut Table) {
    let clamped = Attempt::pipeline().edit(|values| values.bias.clamp = 0.5);
    let biased = clamped.edit(|values| values.has_bias = true);
    table
        .rule(PIPELINE, "pDynamicStates-00754", &biased)
        .valid("the feature is enabled", biased.with("depthBiasClamp"))
        .valid("bias is off", clamped.clone())
        .valid(
            "bias is off, and the switch is dynamic",
            clamped.dynamic(Dynamic::DEPTH_BIAS_ENABLE),
        );

    let stippled = Attempt::pipeline()
        .with("stippledRectangularLines")
        .edit(|values| stipple(values, 0));
    table
        .rule(PIPELINE, "stippledLineEnable-02767", &stippled)
        .valid(
            "stippling is off",
            stippled.edit(|values| values.has_stipple = false),
        )
        .valid(
            "the switch is dynamic",
            stippled.dynamic(Dynamic::LINE_STIPPLE_ENABLE_EXT),
        );

    let grown = Attempt::pipeline()
        .with(CONSERVATIVE)
        .edit(|values| overestimate(values, 1e6));
    let disabled = grown.edit(|values| values.conservative = Conservative::DISABLED);
    table
        .rule(
            CONSERVATIVE_STATE,
            "extraPrimitiveOverestimationSize-01769",
            &grown,
        )
        .valid(
            "the size is in range",
            grown.edit(|values| values.extra_size = 1.0),
        )
        .valid("the mode ignores the size", disabled.clone())
        .invalid(disabled.dynamic(Dynamic::CONSERVATIVE_RASTERIZATION_MODE_EXT));

    let located = Attempt::pipeline()
        .with(LOCATIONS)
        .edit(|values| locate(values, 1));
    let blank = located.edit(|values| values.locations = Default::default());
    table
        .rule(LOCATIONS_INFO, "sampleLocationsPerPixel-01526", &located)
        .valid(
            "custom locations are off",
            blank.edit(|values| values.has_locations = false),
        );
}
