//! Draws whose states are each valid, but not together.

use ash::vk::PrimitiveTopology as Topology;
use ash::vk::{
    DynamicState as Dynamic, ImageAspectFlags as Aspect, LineRasterizationModeEXT as LineMode,
};

use super::Table;
use super::pipelines::{LINE_FEATURES, SAMPLE_SWITCHES, STIPPLED_MODES};
use super::topologies::topology_classes;
use crate::validation::attempt::{Attempt, Interlude, Query};
use crate::validation::device::LOCATIONS;

const DRAW: &str = "vkCmdDraw";
const DISCARD: Dynamic = Dynamic::RASTERIZER_DISCARD_ENABLE;
const SAMPLES: Dynamic = Dynamic::RASTERIZATION_SAMPLES_EXT;
const GRID: Dynamic = Dynamic::SAMPLE_LOCATIONS_EXT;
const LINE_MODE: Dynamic = Dynamic::LINE_RASTERIZATION_MODE_EXT;
const STIPPLE: Dynamic = Dynamic::LINE_STIPPLE_ENABLE_EXT;

pub fn add(table: &mut Table) {
    overridden(table);
    stipples(table);
    lines_with_samples(table);
    attachments(table);
    masks(table);
    grids(table);
    queries(table);
}

fn overridden(table: &mut Table) {
    let set_late = |attempt: &Attempt, state| {
        attempt
            .allow(state)
            .changed(|late| late.set_after_binding.push(state))
    };
    let draw = Attempt::draw();
    let late = set_late(&draw, Dynamic::LINE_WIDTH);
    let set_early = draw
        .dynamic(Dynamic::LINE_WIDTH)
        .changed(|early| early.set_before_binding.push(Dynamic::CULL_MODE));
    table
        .rule(DRAW, "None-08608", &late)
        .valid("the state is dynamic", late.dynamic(Dynamic::LINE_WIDTH))
        .valid("the command comes before the pipeline", set_early)
        .valid("shader objects replace the pipeline", late.shader_objects())
        .valid(
            "the pipeline lacks the state",
            set_late(&draw.discarding(), Dynamic::SAMPLE_MASK_EXT),
        )
        .invalid(set_late(&draw, Dynamic::POLYGON_MODE_EXT))
        .invalid(set_late(&draw.after(Interlude::Draw), Dynamic::CULL_MODE));
}

fn stipples(table: &mut Table) {
    let lines = Attempt::draw()
        .with_all(LINE_FEATURES)
        .edit(|values| values.topology = Topology::LINE_LIST);
    for ((mode, feature), number) in STIPPLED_MODES.into_iter().zip(7495..) {
        let solid = lines
            .edit(|values| values.line_mode = mode)
            .all_dynamic(&[LINE_MODE, STIPPLE]);
        let stippled = solid.edit(|values| values.has_stipple = true);
        let (other_mode, other_feature) = if mode == LineMode::BRESENHAM {
            STIPPLED_MODES[0]
        } else {
            STIPPLED_MODES[1]
        };
        let with_other_feature = stippled.with(other_feature);
        table
            .rule(DRAW, &format!("stippledLineEnable-{number:05}"), &stippled)
            .valid("the feature is enabled", stippled.with(feature))
            .valid("stippling is off", solid)
            .valid(
                "the mode is another",
                with_other_feature.edit(|values| values.line_mode = other_mode),
            )
            .valid("the rule is for pipelines", stippled.shader_objects())
            .invalid(with_other_feature)
            .invalid(stippled.fixed(LINE_MODE))
            .invalid(stippled.fixed(STIPPLE));
    }
}

fn lines_with_samples(table: &mut Table) {
    let triangles = Attempt::draw()
        .with_all(LINE_FEATURES)
        .with_all(&["alphaToOne", "sampleRateShading"]);
    let triangles = triangles
        .dynamic(LINE_MODE)
        .edit(|values| values.line_mode = LineMode::BRESENHAM);
    let lines = triangles.edit(|values| values.topology = Topology::LINE_LIST);
    for (switch, state) in SAMPLE_SWITCHES {
        let invalid = lines.edit(switch);
        let case = table.rule(DRAW, "None-10608", &invalid);
        case.valid("the switch is off", lines.clone());
        case.valid(
            "the lines are rectangles",
            invalid.edit(|values| values.line_mode = LineMode::RECTANGULAR),
        );
        case.valid("a command discards", invalid.discarding().dynamic(DISCARD));
        case.invalid(invalid.edit(|values| values.line_mode = LineMode::RECTANGULAR_SMOOTH));
        if let Some(state) = state {
            case.invalid(invalid.dynamic(state));
            case.invalid(invalid.shader_objects());
            continue;
        }
        for class in topology_classes(&triangles.edit(switch)) {
            if class.has_lines {
                case.invalid(class.attempt);
            } else {
                case.valid(class.name, class.attempt);
            }
        }
    }
}

fn attachments(table: &mut Table) {
    const WIDENING: &str = "multisampledRenderToSingleSampled";
    let mismatched = |attempt: &Attempt| attempt.changed(|attempt| attempt.attachment_samples = 1);
    for (number, aspect) in [
        ("07285", Aspect::COLOR),
        ("07286", Aspect::DEPTH),
        ("07287", Aspect::STENCIL),
    ] {
        let valid = Attempt::draw().changed(|attempt| attempt.attachment = aspect);
        let invalid = mismatched(&valid);
        table
            .rule(
                DRAW,
                &format!("multisampledRenderToSingleSampled-{number}"),
                &invalid,
            )
            .valid("the counts agree", valid.clone())
            .valid("the pipeline always discards", invalid.discarding())
            .valid("the feature is enabled", invalid.with(WIDENING))
            .invalid(invalid.dynamic(SAMPLES));
        table
            .rule(DRAW, "None-08644", &invalid.shader_objects())
            .valid("the counts agree", valid.shader_objects())
            .valid(
                "the feature is enabled",
                invalid.shader_objects().with(WIDENING),
            )
            .valid(
                "shader objects discard",
                invalid.shader_objects().discarding(),
            );
    }
    let valid = Attempt::draw()
        .dynamic(SAMPLES)
        .changed(|attempt| attempt.has_render_pass = true);
    table
        .rule(DRAW, "None-08644", &mismatched(&valid))
        .valid("the counts agree", valid.clone())
        .valid(
            "a command discards",
            mismatched(&valid).discarding().dynamic(DISCARD),
        );
}

fn masks(table: &mut Table) {
    let masked = Attempt::draw().dynamic(Dynamic::SAMPLE_MASK_EXT);
    for (number, valid) in [
        ("07472", masked.clone()),
        ("07473", masked.dynamic(SAMPLES)),
    ] {
        let short = valid.edit(|values| values.masked_samples = 2);
        table
            .rule(DRAW, &format!("samples-{number}"), &short)
            .valid("the mask covers the samples", valid.clone())
            .valid(
                "the mask is longer",
                valid.edit(|values| values.masked_samples = 8),
            )
            .valid("the mask is static", short.fixed(Dynamic::SAMPLE_MASK_EXT))
            .valid("the rule is for pipelines", short.shader_objects());
    }
}

fn grids(table: &mut Table) {
    const SWITCH: Dynamic = Dynamic::SAMPLE_LOCATIONS_ENABLE_EXT;
    let located = Attempt::draw()
        .with(LOCATIONS)
        .edit(|values| values.has_locations = true);
    let rules: [(&str, &[Dynamic], u32, [u32; 2]); 7] = [
        ("sampleLocationsPerPixel-07482", &[GRID], 2, [1, 1]),
        ("sampleLocationsPerPixel-07483", &[GRID, SAMPLES], 2, [1, 1]),
        ("sampleLocationsEnable-07485", &[GRID, SWITCH], 4, [2, 1]),
        ("sampleLocationsEnable-07486", &[GRID, SWITCH], 4, [1, 2]),
        ("sampleLocationsEnable-07936", &[SAMPLES], 4, [2, 1]),
        ("sampleLocationsEnable-07937", &[SAMPLES], 4, [1, 2]),
        ("sampleLocationsEnable-07938", &[SAMPLES], 2, [1, 1]),
    ];
    for (ending, dynamic, per_pixel, size) in rules {
        let valid = located.all_dynamic(dynamic);
        let invalid = valid.edit(|values| values.locate(per_pixel, size));
        let case = table.rule(DRAW, ending, &invalid);
        case.valid("the grid fits", valid);
        case.valid(
            "custom locations are off",
            invalid.edit(|values| values.has_locations = false),
        );
        if dynamic.contains(&SWITCH) {
            let objects = invalid.shader_objects();
            case.valid(
                "no fragment shader object is bound",
                objects.changed(|bare| bare.has_fragment_shader = false),
            );
            case.valid("the switch is static", invalid.fixed(SWITCH));
            case.invalid(objects);
        } else if per_pixel == 2 {
            case.valid("the rule is for pipelines", invalid.shader_objects());
        }
    }
}

fn queries(table: &mut Table) {
    const WITH_DISCARD: &str = "primitivesGeneratedQueryWithRasterizerDiscard";
    const WITH_STREAMS: &str = "primitivesGeneratedQueryWithNonZeroStreams";
    let with_query = |attempt: &Attempt, query| attempt.changed(|attempt| attempt.query = query);
    let counted = with_query(
        &Attempt::draw().with_all(&["primitivesGeneratedQuery", "transformFeedback"]),
        Query::Active,
    );
    let discarding = counted.discarding();
    table
        .rule(DRAW, &format!("{WITH_DISCARD}-06708"), &discarding)
        .valid("nothing is discarded", counted.clone())
        .valid("the feature is enabled", discarding.with(WITH_DISCARD))
        .valid("the query has ended", with_query(&discarding, Query::Ended))
        .invalid(discarding.dynamic(DISCARD))
        .invalid(discarding.shader_objects());

    let fixed = counted
        .with("geometryStreams")
        .edit(|values| values.stream = Some(1));
    for (number, invalid) in [
        ("06709", fixed.clone()),
        ("07481", fixed.dynamic(Dynamic::RASTERIZATION_STREAM_EXT)),
    ] {
        table
            .rule(DRAW, &format!("{WITH_STREAMS}-{number}"), &invalid)
            .valid("the feature is enabled", invalid.with(WITH_STREAMS))
            .valid(
                "the stream is the first",
                invalid.edit(|values| values.stream = Some(0)),
            )
            .valid("the query has ended", with_query(&invalid, Query::Ended))
            .valid("the rule is for pipelines", invalid.shader_objects());
    }
}
