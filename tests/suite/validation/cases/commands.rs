//! Rules that only a command can break.

use ash::vk::{self, DynamicState as Dynamic};

use super::Table;
use super::owners::LOCATIONS_INFO;
use crate::validation::attempt::{Action, Attempt};
use crate::validation::device::extension_of;
use crate::validation::shaders::leak;
use crate::validation::states::{COMMANDS, command_for};

/// A state that became core in Vulkan 1.3.
pub struct Promoted {
    pub state: Dynamic,
    /// The feature that came before.
    pub feature: &'static str,
    /// The ends of the VUIDs that ask for the one or the other.
    pub in_command: &'static str,
    pub in_pipeline: &'static str,
}

const fn from_dynamic_state_1(state: Dynamic) -> Promoted {
    Promoted {
        state,
        feature: "extendedDynamicState",
        in_command: "None-08971",
        in_pipeline: "pDynamicStates-03378",
    }
}

const fn from_dynamic_state_2(state: Dynamic) -> Promoted {
    Promoted {
        state,
        feature: "extendedDynamicState2",
        in_command: "None-08970",
        in_pipeline: "pDynamicStates-04868",
    }
}

pub const PROMOTED: [Promoted; 4] = [
    from_dynamic_state_1(Dynamic::CULL_MODE),
    from_dynamic_state_1(Dynamic::FRONT_FACE),
    from_dynamic_state_2(Dynamic::DEPTH_BIAS_ENABLE),
    from_dynamic_state_2(Dynamic::RASTERIZER_DISCARD_ENABLE),
];

pub fn add(table: &mut Table) {
    every_command(table);
    arguments(table);
    bias_structure(table);
}

fn every_command(table: &mut Table) {
    for command in COMMANDS {
        let set = Attempt::command(command.state);
        let idle =
            set.changed(|attempt| attempt.action = Action::SetOutsideRecording(command.state));
        table
            .rule(command.name, "commandBuffer-recording", &idle)
            .valid("it is recording", set.clone());
        if let Some(feature) = command.feature {
            let lacking = set.without(feature);
            table
                .rule(command.name, "None-09423", &lacking)
                .valid("the feature is enabled", set)
                .valid("shader objects are enabled", lacking.with("shaderObject"));
        }
    }
    for promoted in PROMOTED {
        let Promoted { state, feature, .. } = promoted;
        let current = Attempt::command(state).with(extension_of(feature).unwrap());
        let old = current.in_vulkan_1_2();
        table
            .rule(command_for(state).name, promoted.in_command, &old)
            .valid("the feature is enabled", old.with(feature))
            .valid("shader objects are enabled", old.with("shaderObject"))
            .valid("the version is 1.3", current);
    }
}

fn arguments(table: &mut Table) {
    for (state, ending) in [
        (Dynamic::DEPTH_CLIP_ENABLE_EXT, "depthClipEnable-07451"),
        (
            Dynamic::DEPTH_CLIP_NEGATIVE_ONE_TO_ONE_EXT,
            "depthClipControl-07453",
        ),
        (Dynamic::RASTERIZATION_STREAM_EXT, "transformFeedback-07411"),
    ] {
        let command = command_for(state);
        let set = Attempt::command(state);
        table
            .rule(command.name, ending, &set.without(command.basis.unwrap()))
            .valid("the feature is enabled", set);
    }

    let mask = Attempt::command(Dynamic::SAMPLE_MASK_EXT);
    table
        .rule(
            "vkCmdSetSampleMaskEXT",
            "samples-parameter",
            &mask.edit(|values| values.masked_samples = 3),
        )
        .valid(
            "the count is the greatest",
            mask.edit(|values| values.masked_samples = 64),
        )
        .invalid(mask.edit(|values| values.masked_samples = 128));
    let null_mask = mask.edit(|values| values.has_null_mask = true);
    table
        .rule("vkCmdSetSampleMaskEXT", "pSampleMask-10999", &null_mask)
        .valid("there is a mask", mask)
        .valid("maintenance10 is enabled", null_mask.with("maintenance10"));

    let locations = Attempt::command(Dynamic::SAMPLE_LOCATIONS_EXT);
    let mistyped =
        locations.edit(|values| values.locations.s_type = vk::StructureType::SUBMIT_INFO);
    let in_pipeline = mistyped.changed(|attempt| attempt.action = Action::CreatePipeline);
    table
        .rule(LOCATIONS_INFO, "sType-sType", &mistyped)
        .valid("the type is right", locations)
        .invalid(in_pipeline.edit(|values| values.has_locations = true))
        .valid("custom locations are off", in_pipeline);
}

fn bias_structure(table: &mut Table) {
    const BIAS_INFO: &str = "VkDepthBiasInfoEXT";
    let with_info = |edit: fn(&mut vk::DepthBiasInfoEXT)| {
        Attempt::command(Dynamic::DEPTH_BIAS)
            .with("depthBiasControl")
            .edit(|values| values.bias_info = Some(edit))
    };
    let plain = with_info(|_| {});
    let clamped = plain.edit(|values| values.bias.clamp = 0.5);
    table
        .rule(BIAS_INFO, "depthBiasClamp-08950", &clamped)
        .valid("the feature is enabled", clamped.with("depthBiasClamp"))
        .valid("the clamp is zero", plain.clone());
    let mistyped = with_info(|info| info.s_type = vk::StructureType::SUBMIT_INFO);
    table
        .rule(BIAS_INFO, "sType-sType", &mistyped)
        .valid("the type is right", plain.clone());
    let repeated = with_info(|info| {
        info.p_next = leak(vk::DepthBiasRepresentationInfoEXT::default(), info.p_next);
    });
    table
        .rule(BIAS_INFO, "sType-unique", &repeated)
        .valid("there is one", plain);
    let strange = with_info(|info| info.p_next = leak(vk::FenceCreateInfo::default(), info.p_next));
    table.rule(BIAS_INFO, "pNext-pNext", &strange).valid(
        "it is empty",
        with_info(|info| info.p_next = std::ptr::null()),
    );
}
