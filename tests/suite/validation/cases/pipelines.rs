//! Rules that only the creation of a pipeline can break.

use ash::vk::LineRasterizationModeEXT as LineMode;
use ash::vk::{self, DynamicState as Dynamic, GraphicsPipelineLibraryFlagsEXT as Part};

use super::Table;
use super::commands::{PROMOTED, Promoted};
use super::owners::{
    CONSERVATIVE_STATE, LINE_STATE, MULTISAMPLE, PIPELINE, RASTERIZATION, STREAM_STATE,
};
use crate::validation::attempt::{Attempt, Edit, MULTISAMPLE_MEMBERS, RASTERIZATION_MEMBERS};
use crate::validation::device::{CONSERVATIVE, LOCATIONS};
use crate::validation::shaders::leak;
use crate::validation::states::command_for;

/// Each line mode with the feature that stipples it, in the order of their VUIDs.
pub const STIPPLED_MODES: [(LineMode, &str); 4] = [
    (LineMode::RECTANGULAR, "stippledRectangularLines"),
    (LineMode::BRESENHAM, "stippledBresenhamLines"),
    (LineMode::RECTANGULAR_SMOOTH, "stippledSmoothLines"),
    (LineMode::DEFAULT, "stippledRectangularLines"),
];

pub const LINE_FEATURES: &[&str] = &["rectangularLines", "bresenhamLines", "smoothLines"];

/// What Bresenham and smooth lines do not go with, and the dynamic state of each.
pub const SAMPLE_SWITCHES: [(Edit, Option<Dynamic>); 3] = [
    (
        |values| values.alpha_to_coverage = true,
        Some(Dynamic::ALPHA_TO_COVERAGE_ENABLE_EXT),
    ),
    (
        |values| values.alpha_to_one = true,
        Some(Dynamic::ALPHA_TO_ONE_ENABLE_EXT),
    ),
    (|values| values.sample_shading = true, None),
];

/// An attempt whose pipeline gets a changed copy of one structure.
macro_rules! edited {
    ($attempt:expr, $member:ident, |$state:ident| $change:expr) => {
        $attempt.raw(|info| {
            // SAFETY: an attempt gives its pipeline every structure.
            let $state = Box::leak(Box::new(unsafe { *info.$member }));
            $change;
            info.$member = $state;
        })
    };
}

pub fn add(table: &mut Table) {
    dynamic_states(table);
    rasterization_structure(table);
    rasterization_chain(table);
    multisample_structure(table);
    missing_structures(table);
    sample_shading(table);
    lines(table);
    grids(table);
}

fn dynamic_states(table: &mut Table) {
    for (state, number) in [
        (Dynamic::DEPTH_CLAMP_ENABLE_EXT, "07371"),
        (Dynamic::POLYGON_MODE_EXT, "07372"),
        (Dynamic::RASTERIZATION_SAMPLES_EXT, "07373"),
        (Dynamic::SAMPLE_MASK_EXT, "07374"),
        (Dynamic::ALPHA_TO_COVERAGE_ENABLE_EXT, "07375"),
        (Dynamic::ALPHA_TO_ONE_ENABLE_EXT, "07376"),
        (Dynamic::RASTERIZATION_STREAM_EXT, "07381"),
        (Dynamic::CONSERVATIVE_RASTERIZATION_MODE_EXT, "07382"),
        (Dynamic::EXTRA_PRIMITIVE_OVERESTIMATION_SIZE_EXT, "07383"),
        (Dynamic::DEPTH_CLIP_ENABLE_EXT, "07384"),
        (Dynamic::SAMPLE_LOCATIONS_ENABLE_EXT, "07385"),
        (Dynamic::PROVOKING_VERTEX_MODE_EXT, "07387"),
        (Dynamic::LINE_RASTERIZATION_MODE_EXT, "07388"),
        (Dynamic::LINE_STIPPLE_ENABLE_EXT, "07389"),
        (Dynamic::DEPTH_CLIP_NEGATIVE_ONE_TO_ONE_EXT, "07390"),
    ] {
        let feature = command_for(state).feature.unwrap();
        let allowed = Attempt::pipeline().dynamic(state);
        let lacking = allowed.without(feature);
        table
            .rule(PIPELINE, &format!("{feature}-{number}"), &lacking)
            .valid("the feature is enabled", allowed)
            .valid("the state is static", lacking.fixed(state))
            .valid(
                "the library has another part",
                lacking.library(Part::VERTEX_INPUT_INTERFACE),
            )
            .invalid(lacking.with("shaderObject"));
    }
    for promoted in PROMOTED {
        let Promoted { state, feature, .. } = promoted;
        // The feature's extension stays enabled.
        let current = Attempt::pipeline()
            .dynamic(state)
            .with(feature)
            .without(feature);
        let old = current.in_vulkan_1_2();
        table
            .rule(PIPELINE, promoted.in_pipeline, &old)
            .valid("the feature is enabled", old.with(feature))
            .valid("the version is 1.3", current)
            .valid("the state is static", old.fixed(state))
            .invalid(old.with("shaderObject"));
    }
}

fn rasterization_structure(table: &mut Table) {
    type Clip<'a> = vk::PipelineRasterizationDepthClipStateCreateInfoEXT<'a>;
    let plain = Attempt::pipeline().with("depthClipEnable");
    let with_one = edited!(plain, p_rasterization_state, |state| {
        state.p_next = leak(Clip::default(), state.p_next);
    });
    let with_two = edited!(plain, p_rasterization_state, |state| {
        state.p_next = leak(Clip::default(), leak(Clip::default(), state.p_next));
    });
    let strange = edited!(plain, p_rasterization_state, |state| {
        state.p_next = leak(vk::FenceCreateInfo::default(), state.p_next);
    });
    let mistyped = edited!(plain, p_rasterization_state, |state| {
        state.s_type = vk::StructureType::SUBMIT_INFO;
    });
    let flagged = edited!(plain, p_rasterization_state, |state| {
        state.flags = vk::PipelineRasterizationStateCreateFlags::from_raw(1);
    });
    let faults = [
        ("sType-unique", with_two),
        ("pNext-pNext", strange),
        ("sType-sType", mistyped),
        ("flags-zerobitmask", flagged),
    ];
    for (ending, invalid) in faults {
        table
            .rule(RASTERIZATION, ending, &invalid)
            .valid("the structure is sound", with_one.clone())
            .valid(
                "the library has another part",
                invalid.library(Part::FRAGMENT_OUTPUT_INTERFACE),
            );
    }
    let flagged = edited!(plain, p_rasterization_state, |state| {
        let flags = vk::PipelineRasterizationDepthClipStateCreateFlagsEXT::from_raw(1);
        state.p_next = leak(Clip::default().flags(flags), state.p_next);
    });
    table
        .rule(
            "VkPipelineRasterizationDepthClipStateCreateInfoEXT",
            "flags-zerobitmask",
            &flagged,
        )
        .valid("there is no flag", with_one);
}

fn rasterization_chain(table: &mut Table) {
    let conservative = Attempt::pipeline().with(CONSERVATIVE);
    let flagged = edited!(conservative, p_rasterization_state, |state| {
        let flags = vk::PipelineRasterizationConservativeStateCreateFlagsEXT::from_raw(1);
        let info = vk::PipelineRasterizationConservativeStateCreateInfoEXT::default().flags(flags);
        state.p_next = leak(info, std::ptr::null());
    });
    table
        .rule(CONSERVATIVE_STATE, "flags-zerobitmask", &flagged)
        .valid("there is no flag", conservative.clone());

    let dynamic = conservative.dynamic(Dynamic::CONSERVATIVE_RASTERIZATION_MODE_EXT);
    let unchained = edited!(dynamic, p_rasterization_state, |state| {
        state.p_next = std::ptr::null();
    });
    table
        .rule(PIPELINE, "pDynamicState-09639", &unchained)
        .valid("the structure is there", dynamic)
        .valid(
            "the size is dynamic",
            unchained.dynamic(Dynamic::EXTRA_PRIMITIVE_OVERESTIMATION_SIZE_EXT),
        )
        .valid(
            "the mode is static",
            unchained.fixed(Dynamic::CONSERVATIVE_RASTERIZATION_MODE_EXT),
        )
        .valid(
            "the library has another part",
            unchained.library(Part::FRAGMENT_OUTPUT_INTERFACE),
        );

    let streams = Attempt::pipeline().with_all(&["transformFeedback", "geometryStreams"]);
    let flagged = edited!(streams, p_rasterization_state, |state| {
        let flags = vk::PipelineRasterizationStateStreamCreateFlagsEXT::from_raw(1);
        state.p_next = leak(
            vk::PipelineRasterizationStateStreamCreateInfoEXT::default().flags(flags),
            state.p_next,
        );
    });
    let chosen = streams.edit(|values| values.stream = Some(0));
    table
        .rule(STREAM_STATE, "flags-zerobitmask", &flagged)
        .valid("there is no flag", chosen.clone());
    table
        .rule(
            STREAM_STATE,
            "geometryStreams-02324",
            &chosen.without("geometryStreams"),
        )
        .valid("the feature is enabled", chosen)
        .valid(
            "the structure is not there",
            streams.without("geometryStreams"),
        );

    let from_minus_one = Attempt::pipeline()
        .with("depthClipControl")
        .edit(|values| values.depth_from_minus_one = true);
    let lacking = from_minus_one.without("depthClipControl");
    let dynamic = lacking
        .dynamic(Dynamic::DEPTH_CLIP_NEGATIVE_ONE_TO_ONE_EXT)
        .without("depthClipControl");
    table
        .rule(
            "VkPipelineViewportDepthClipControlCreateInfoEXT",
            "negativeOneToOne-06470",
            &lacking,
        )
        .valid("the feature is enabled", from_minus_one)
        .valid(
            "the range is the default",
            lacking.edit(|values| values.depth_from_minus_one = false),
        )
        .valid("the pipeline always discards", lacking.discarding())
        .valid("the state is dynamic", dynamic);
}

fn multisample_structure(table: &mut Table) {
    let plain = Attempt::pipeline().with(LOCATIONS);
    let repeated = edited!(plain, p_multisample_state, |state| {
        state.p_next = leak(
            vk::PipelineSampleLocationsStateCreateInfoEXT::default(),
            state.p_next,
        );
    });
    let strange = edited!(plain, p_multisample_state, |state| {
        state.p_next = leak(vk::FenceCreateInfo::default(), state.p_next);
    });
    let mistyped = edited!(plain, p_multisample_state, |state| {
        state.s_type = vk::StructureType::SUBMIT_INFO;
    });
    let flagged = edited!(plain, p_multisample_state, |state| {
        state.flags = vk::PipelineMultisampleStateCreateFlags::from_raw(1);
    });
    let faults = [
        ("sType-unique", repeated),
        ("pNext-pNext", strange),
        ("sType-sType", mistyped),
        ("flags-zerobitmask", flagged),
    ];
    for (ending, invalid) in faults {
        table
            .rule(MULTISAMPLE, ending, &invalid)
            .valid("the structure is sound", plain.clone())
            .valid("the pipeline always discards", invalid.discarding())
            .valid(
                "the library has another part",
                invalid.library(Part::PRE_RASTERIZATION_SHADERS),
            );
    }
}

fn missing_structures(table: &mut Table) {
    let bare = Attempt::pipeline().raw(|info| info.p_rasterization_state = std::ptr::null());
    let dynamic = bare.all_dynamic(RASTERIZATION_MEMBERS);
    let case = table.rule(PIPELINE, "pRasterizationState-06601", &bare);
    case.valid("the structure is there", Attempt::pipeline());
    case.valid("every member is dynamic", dynamic.clone());
    case.valid(
        "the library has another part",
        bare.library(Part::FRAGMENT_OUTPUT_INTERFACE),
    );
    for state in RASTERIZATION_MEMBERS {
        case.invalid(dynamic.fixed(*state));
    }

    let bare = Attempt::pipeline().raw(|info| info.p_multisample_state = std::ptr::null());
    let dynamic = bare.all_dynamic(MULTISAMPLE_MEMBERS);
    let with_alpha = dynamic.with("alphaToOne");
    let case = table.rule(PIPELINE, "pMultisampleState-09026", &bare);
    case.valid("the structure is there", Attempt::pipeline());
    case.valid("every member is dynamic", dynamic.clone());
    case.valid(
        "alpha to one is dynamic too",
        with_alpha.dynamic(Dynamic::ALPHA_TO_ONE_ENABLE_EXT),
    );
    case.valid("the pipeline always discards", bare.discarding());
    case.valid(
        "the library has another part",
        bare.library(Part::FRAGMENT_SHADER),
    );
    case.invalid(with_alpha);
    for state in MULTISAMPLE_MEMBERS {
        case.invalid(dynamic.fixed(*state));
    }
}

fn sample_shading(table: &mut Table) {
    let shaded = Attempt::pipeline().edit(|values| values.sample_shading = true);
    table
        .rule(MULTISAMPLE, "sampleShadingEnable-00784", &shaded)
        .valid("the feature is enabled", shaded.with("sampleRateShading"))
        .valid("shading is off", Attempt::pipeline())
        .valid("the pipeline always discards", shaded.discarding())
        .valid(
            "the library has another part",
            shaded.library(Part::PRE_RASTERIZATION_SHADERS),
        )
        .invalid(shaded.library(Part::FRAGMENT_SHADER))
        .invalid(shaded.library(Part::FRAGMENT_OUTPUT_INTERFACE));

    let share = |share: f32| {
        shaded
            .with("sampleRateShading")
            .edit(|values| values.shaded_share = share)
    };
    let unshaded = share(1.5).edit(|values| values.sample_shading = false);
    table
        .rule(MULTISAMPLE, "minSampleShading-00786", &share(1.5))
        .valid("the share is the greatest", share(1.0))
        .valid("the share is the least", share(0.0))
        .valid("the pipeline always discards", share(1.5).discarding())
        .valid(
            "the library has another part",
            unshaded.library(Part::FRAGMENT_SHADER),
        )
        .valid("sample shading is off", unshaded)
        .invalid(share(-0.5))
        .invalid(share(f32::NAN));
}

fn lines(table: &mut Table) {
    let lines = Attempt::pipeline().with_all(LINE_FEATURES);
    for ((mode, feature), number) in STIPPLED_MODES.into_iter().zip(2771..) {
        let solid = lines.edit(|values| values.line_mode = mode);
        let stippled = solid.edit(|values| values.has_stipple = true);
        table
            .rule(
                LINE_STATE,
                &format!("stippledLineEnable-{number:05}"),
                &stippled,
            )
            .valid("the feature is enabled", stippled.with(feature))
            .valid("stippling is off", solid)
            .valid(
                "the mode is dynamic",
                stippled.dynamic(Dynamic::LINE_RASTERIZATION_MODE_EXT),
            )
            .valid(
                "the switch is dynamic",
                stippled.dynamic(Dynamic::LINE_STIPPLE_ENABLE_EXT),
            );
    }

    let bresenham = lines
        .with_all(&["alphaToOne", "sampleRateShading"])
        .edit(|values| values.line_mode = LineMode::BRESENHAM);
    for (switch, state) in SAMPLE_SWITCHES {
        let invalid = bresenham.edit(switch);
        let case = table.rule(PIPELINE, "lineRasterizationMode-02766", &invalid);
        case.valid("the switch is off", bresenham.clone());
        case.valid(
            "the lines are rectangles",
            invalid.edit(|values| values.line_mode = LineMode::RECTANGULAR),
        );
        case.valid(
            "the mode is dynamic",
            invalid.dynamic(Dynamic::LINE_RASTERIZATION_MODE_EXT),
        );
        case.valid("the pipeline always discards", invalid.discarding());
        case.valid(
            "the library has another part",
            invalid.library(Part::PRE_RASTERIZATION_SHADERS),
        );
        case.invalid(invalid.edit(|values| values.line_mode = LineMode::RECTANGULAR_SMOOTH));
        case.invalid(
            invalid.library(Part::PRE_RASTERIZATION_SHADERS | Part::FRAGMENT_OUTPUT_INTERFACE),
        );
        if let Some(state) = state {
            case.valid("the switch is dynamic", invalid.dynamic(state));
        }
    }
}

fn grids(table: &mut Table) {
    let located = Attempt::pipeline()
        .with(LOCATIONS)
        .edit(|values| values.has_locations = true);
    for (number, per_pixel, size) in [
        ("07610", 4, [2, 1]),
        ("07611", 4, [1, 2]),
        ("07612", 2, [1, 1]),
    ] {
        let invalid = located.edit(|values| values.locate(per_pixel, size));
        let switched_off = invalid.edit(|values| values.has_locations = false);
        let case = table.rule(PIPELINE, &format!("pDynamicStates-{number}"), &invalid);
        case.valid("the grid fits", located.clone());
        case.valid("custom locations are off", switched_off.clone());
        case.valid(
            "the locations are dynamic",
            invalid.dynamic(Dynamic::SAMPLE_LOCATIONS_EXT),
        );
        case.valid(
            "the samples are dynamic",
            invalid.dynamic(Dynamic::RASTERIZATION_SAMPLES_EXT),
        );
        case.valid("the pipeline always discards", invalid.discarding());
        let switchable = switched_off.dynamic(Dynamic::SAMPLE_LOCATIONS_ENABLE_EXT);
        // The rule about the width alone does not speak of a dynamic switch.
        if number == "07610" {
            case.valid("the switch is dynamic", switchable);
        } else {
            case.invalid(switchable);
        }
    }
}
