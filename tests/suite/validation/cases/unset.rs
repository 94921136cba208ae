//! Draws with a dynamic state that has not been set.

use ash::vk::{self, DynamicState as Dynamic, PrimitiveTopology as Topology};

use super::topologies::topology_classes;
use super::{Case, Table};
use crate::validation::attempt::{Action, Attempt, Interlude};
use crate::validation::device::{CONSERVATIVE, LOCATIONS, PROVOKING};
use crate::validation::states::command_for;

const DISCARD: Dynamic = Dynamic::RASTERIZER_DISCARD_ENABLE;
const STIPPLE_FEATURES: [&str; 3] = [
    "stippledRectangularLines",
    "stippledBresenhamLines",
    "stippledSmoothLines",
];

/// A draw that lacks only `state`.
fn lacking(base: &Attempt, state: Dynamic) -> Attempt {
    base.dynamic(state).omit(state)
}

/// Adds what holds for every such rule. `base` is a valid draw that depends on the state.
fn rule<'a>(table: &'a mut Table, number: &str, state: Dynamic, base: &Attempt) -> &'a mut Case {
    let set = base.dynamic(state);
    let unset = lacking(base, state);
    let set_late =
        |attempt: &Attempt| attempt.changed(|attempt| attempt.set_after_binding.push(state));
    table
        .rule("vkCmdDraw", &format!("None-{number}"), &unset)
        .valid("it is set", set.clone())
        .valid("it is set after binding", set_late(&unset))
        .valid("it is static", unset.fixed(state))
        .valid("it is set for shader objects", set.shader_objects())
        .valid("it is set for linked libraries", set.linked())
        .valid(
            "it is static in linked libraries",
            unset.fixed(state).linked(),
        )
        .valid(
            "a compute pipeline disturbs nothing",
            set.after(Interlude::ComputePipeline),
        )
        .valid(
            "it is set again after a secondary",
            set_late(&set.after(Interlude::Secondary)),
        )
        .invalid(unset.shader_objects())
        .invalid(unset.linked())
        .invalid(set.after(Interlude::Secondary))
}

/// The same, for a state that matters only while primitives are rasterized.
fn rasterizing_rule<'a>(
    table: &'a mut Table,
    number: &str,
    state: Dynamic,
    base: &Attempt,
) -> &'a mut Case {
    let discarding = lacking(base, state).discarding();
    rule(table, number, state, base)
        .valid("the pipeline always discards", discarding.clone())
        .valid("a command discards", discarding.dynamic(DISCARD))
        .valid("shader objects discard", discarding.shader_objects())
        .invalid(lacking(base, state).dynamic(DISCARD))
}

pub fn add(table: &mut Table) {
    always(table);
    with_features(table);
    behind_switches(table);
    with_stages(table);
    lines(table);
    disturbed(table);
    every_draw(table);
}

fn always(table: &mut Table) {
    let draw = Attempt::draw();
    rule(table, "04876", DISCARD, &draw);
    for (number, state) in [
        ("04877", Dynamic::DEPTH_BIAS_ENABLE),
        ("07840", Dynamic::CULL_MODE),
        ("07621", Dynamic::POLYGON_MODE_EXT),
        ("07622", Dynamic::RASTERIZATION_SAMPLES_EXT),
        ("07623", Dynamic::SAMPLE_MASK_EXT),
        ("07624", Dynamic::ALPHA_TO_COVERAGE_ENABLE_EXT),
    ] {
        rasterizing_rule(table, number, state, &draw);
    }
    let culling = draw.edit(|values| values.cull_mode = vk::CullModeFlags::BACK);
    let faceless = lacking(&draw, Dynamic::FRONT_FACE);
    let stencilled = faceless.changed(|attempt| attempt.attachment = vk::ImageAspectFlags::STENCIL);
    let stencilled = stencilled.edit(|values| values.stencil_test = true);
    rasterizing_rule(table, "07841", Dynamic::FRONT_FACE, &culling)
        .valid("no face is culled", faceless.clone())
        .valid("shader objects cull no face", faceless.shader_objects())
        .valid(
            "both faces are culled",
            faceless.edit(|values| values.cull_mode = vk::CullModeFlags::FRONT_AND_BACK),
        )
        .invalid(
            faceless
                .edit(|values| values.cull_mode = vk::CullModeFlags::FRONT)
                .dynamic(Dynamic::CULL_MODE),
        )
        .invalid(stencilled.shader_objects())
        .invalid(stencilled);
}

fn with_features(table: &mut Table) {
    for (number, state, feature) in [
        ("07620", Dynamic::DEPTH_CLAMP_ENABLE_EXT, "depthClamp"),
        ("07625", Dynamic::ALPHA_TO_ONE_ENABLE_EXT, "alphaToOne"),
        (
            "07631",
            Dynamic::CONSERVATIVE_RASTERIZATION_MODE_EXT,
            CONSERVATIVE,
        ),
        ("07634", Dynamic::SAMPLE_LOCATIONS_ENABLE_EXT, LOCATIONS),
        ("07636", Dynamic::PROVOKING_VERTEX_MODE_EXT, PROVOKING),
    ] {
        let base = Attempt::draw().with(feature);
        let featureless = lacking(&base, state).without(feature);
        let case = rasterizing_rule(table, number, state, &base);
        case.valid(
            "shader objects lack the feature",
            featureless.shader_objects(),
        );
        // Without its extension, a pipeline cannot name the state.
        if !feature.starts_with("VK_") {
            case.valid("the feature is off", featureless);
        }
    }
    for (number, state) in [
        ("07633", Dynamic::DEPTH_CLIP_ENABLE_EXT),
        ("07639", Dynamic::DEPTH_CLIP_NEGATIVE_ONE_TO_ONE_EXT),
    ] {
        let unset = lacking(&Attempt::draw(), state);
        let featureless = unset.without(command_for(state).basis.unwrap());
        rule(table, number, state, &Attempt::draw())
            .valid(
                "shader objects lack the feature",
                featureless.shader_objects(),
            )
            .valid("the feature is off", featureless)
            .invalid(unset.discarding().dynamic(DISCARD));
    }
}

fn behind_switches(table: &mut Table) {
    let draw = Attempt::draw();
    let stippled = draw
        .with(STIPPLE_FEATURES[0])
        .edit(|values| values.topology = Topology::LINE_LIST);
    let overestimate = vk::ConservativeRasterizationModeEXT::OVERESTIMATE;
    let switches = [
        (
            "07834",
            Dynamic::DEPTH_BIAS,
            Dynamic::DEPTH_BIAS_ENABLE,
            &draw,
        ),
        (
            "07849",
            Dynamic::LINE_STIPPLE_EXT,
            Dynamic::LINE_STIPPLE_ENABLE_EXT,
            &stippled,
        ),
        (
            "06666",
            Dynamic::SAMPLE_LOCATIONS_EXT,
            Dynamic::SAMPLE_LOCATIONS_ENABLE_EXT,
            &draw,
        ),
        (
            "07632",
            Dynamic::EXTRA_PRIMITIVE_OVERESTIMATION_SIZE_EXT,
            Dynamic::CONSERVATIVE_RASTERIZATION_MODE_EXT,
            &draw,
        ),
    ];
    for (number, state, switch, off) in switches {
        let on = off.edit(|values| match switch {
            Dynamic::DEPTH_BIAS_ENABLE => values.has_bias = true,
            Dynamic::LINE_STIPPLE_ENABLE_EXT => values.has_stipple = true,
            Dynamic::SAMPLE_LOCATIONS_ENABLE_EXT => values.has_locations = true,
            _ => values.conservative = overestimate,
        });
        rasterizing_rule(table, number, state, &on)
            .valid("it is switched off", lacking(off, state))
            .valid(
                "a command switches it off",
                lacking(off, state).dynamic(switch),
            )
            .valid(
                "it is switched off for shader objects",
                lacking(off, state).shader_objects(),
            )
            .invalid(lacking(&on, state).dynamic(switch));
    }

    let biased = draw
        .with("depthBiasControl")
        .edit(|values| values.has_bias = true)
        .dynamic(Dynamic::DEPTH_BIAS);
    table
        .rule("vkCmdDraw", "None-07834", &biased.omit(Dynamic::DEPTH_BIAS))
        .valid(
            "the second command sets it",
            biased.edit(|values| values.bias_info = Some(|_| {})),
        );
    let unsized_draw = lacking(&draw, Dynamic::EXTRA_PRIMITIVE_OVERESTIMATION_SIZE_EXT);
    let in_mode = |mode| unsized_draw.edit(|values| values.conservative = mode);
    table
        .rule("vkCmdDraw", "None-07632", &in_mode(overestimate))
        .valid(
            "it is set",
            in_mode(overestimate).changed(|attempt| attempt.omitted.clear()),
        )
        .valid(
            "it underestimates",
            in_mode(vk::ConservativeRasterizationModeEXT::UNDERESTIMATE),
        );
}

fn with_stages(table: &mut Table) {
    let state = Dynamic::RASTERIZATION_STREAM_EXT;
    let base = Attempt::draw()
        .with("geometryStreams")
        .geometry("triangle_strip");
    let unset = lacking(&base, state);
    let direct = unset.changed(|attempt| attempt.geometry = None);
    rule(table, "07630", state, &base)
        .valid("the feature is off", unset.without("geometryStreams"))
        .valid(
            "shader objects lack the feature",
            unset.without("geometryStreams").shader_objects(),
        )
        .valid(
            "no geometry shader object is bound",
            direct.shader_objects(),
        )
        .valid("the pipeline has no geometry shader", direct)
        .invalid(unset.discarding().dynamic(DISCARD));
}

fn lines(table: &mut Table) {
    for (number, state) in [
        ("08617", Dynamic::LINE_WIDTH),
        ("08666", Dynamic::LINE_RASTERIZATION_MODE_EXT),
        ("08669", Dynamic::LINE_STIPPLE_ENABLE_EXT),
    ] {
        let with_lines =
            |attempt: &Attempt| attempt.edit(|values| values.topology = Topology::LINE_LIST);
        let triangles = Attempt::draw().with(STIPPLE_FEATURES[0]);
        let case = rasterizing_rule(table, number, state, &with_lines(&triangles));
        for class in topology_classes(&lacking(&triangles, state)) {
            for attempt in [class.attempt.shader_objects(), class.attempt] {
                if class.has_lines {
                    case.invalid(attempt);
                } else {
                    case.valid(class.name, attempt);
                }
            }
        }
        let featureless = lacking(&with_lines(&Attempt::draw()), state);
        if state == Dynamic::LINE_WIDTH {
            case.invalid(featureless);
            continue;
        }
        for feature in STIPPLE_FEATURES {
            case.invalid(featureless.with(feature));
        }
        case.valid(
            "no stipple feature is on",
            featureless.with("bresenhamLines"),
        );
        case.valid(
            "shader objects lack the stipple features",
            featureless.with("bresenhamLines").shader_objects(),
        );
    }
}

/// A pipeline undoes what commands have set only if it has that state itself.
fn disturbed(table: &mut Table) {
    let mode = Attempt::draw().dynamic(Dynamic::POLYGON_MODE_EXT);
    table
        .rule(
            "vkCmdDraw",
            "None-07621",
            &mode.after(Interlude::StaticPipeline),
        )
        .valid(
            "the other pipeline leaves it dynamic",
            mode.after(Interlude::Draw),
        )
        .invalid(mode.after(Interlude::DiscardingPipeline));
    let mask = Attempt::draw().dynamic(Dynamic::SAMPLE_MASK_EXT);
    table
        .rule(
            "vkCmdDraw",
            "None-07623",
            &mask.after(Interlude::StaticPipeline),
        )
        .valid(
            "the other pipeline leaves it dynamic",
            mask.after(Interlude::Draw),
        )
        .valid(
            "the other pipeline lacks the state",
            mask.after(Interlude::DiscardingPipeline),
        );
    for (number, state) in [
        ("07636", Dynamic::PROVOKING_VERTEX_MODE_EXT),
        ("07634", Dynamic::SAMPLE_LOCATIONS_ENABLE_EXT),
    ] {
        let set = Attempt::draw().dynamic(state);
        table
            .rule(
                "vkCmdDraw",
                &format!("None-{number}"),
                &set.after(Interlude::StaticPipeline),
            )
            .valid(
                "the other pipeline leaves it dynamic",
                set.after(Interlude::Draw),
            )
            .valid(
                "the other pipeline lacks the state",
                set.after(Interlude::NullPipeline),
            );
    }
}

fn every_draw(table: &mut Table) {
    let set = Attempt::draw().dynamic(Dynamic::CULL_MODE);
    let set = set.with_all(&[
        "VK_KHR_draw_indirect_count",
        "multiDraw",
        "transformFeedback",
    ]);
    for name in [
        "vkCmdDrawIndexed",
        "vkCmdDrawIndirect",
        "vkCmdDrawIndexedIndirect",
        "vkCmdDrawIndirectCount",
        "vkCmdDrawIndexedIndirectCount",
        "vkCmdDrawMultiEXT",
        "vkCmdDrawMultiIndexedEXT",
        "vkCmdDrawIndirectByteCountEXT",
    ] {
        let set = set.changed(|attempt| attempt.action = Action::Draw(name));
        table
            .rule(name, "None-07840", &set.omit(Dynamic::CULL_MODE))
            .valid("it is set", set.clone())
            .valid("it is set by an alias", set.with("extendedDynamicState"));
    }
}
