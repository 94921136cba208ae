//! The dynamic states that a draw needs to have been set.

use ash::vk::{self, DynamicState as Dynamic, ShaderStageFlags as Stage};

use crate::state_set::StateSet;
use crate::validation::situation::Situation;

pub struct UnsetRule {
    /// The end of the VUID. Each draw command has the rule under its own name.
    pub ending: &'static str,
    pub state: Dynamic,
    command: &'static str,
    /// Features or extensions. Unless the list is empty, the rule holds only on a device with one of them.
    pub only_with: &'static [&'static str],
    /// Whether the draw depends on the state.
    pub matters: fn(&Situation) -> bool,
}

impl UnsetRule {
    pub fn explanation(&self) -> String {
        let command = self.command;
        format!(
            "The draw depends on this state, which is dynamic. Call {command} first, and again after a pipeline \
             has set it."
        )
    }
}

/// Every state that validation is concerned with. Each has a rule here.
pub const RASTERIZATION_STATES: StateSet = {
    let mut states = StateSet::EMPTY;
    let mut rules = UNSET_RULES;
    while let [rule, rest @ ..] = rules {
        states = states.union(StateSet::only(rule.state));
        rules = rest;
    }
    states
};

const STIPPLE_FEATURES: &[&str] = &[
    "stippledRectangularLines",
    "stippledBresenhamLines",
    "stippledSmoothLines",
];

fn overestimates(now: &Situation) -> bool {
    let Some(state) = now.current(Dynamic::CONSERVATIVE_RASTERIZATION_MODE_EXT) else {
        return false;
    };
    state.conservative == vk::ConservativeRasterizationModeEXT::OVERESTIMATE
}

/// The VUID has no such condition, but state with no effect may be left undefined, and the CTS leaves this one so.
fn tells_faces_apart(now: &Situation) -> bool {
    let culls_one = |mode| matches!(mode, vk::CullModeFlags::FRONT | vk::CullModeFlags::BACK);
    let culling = now.current(Dynamic::CULL_MODE);
    let may_cull_one = culling.is_none_or(|state| culls_one(state.cull_mode));
    may_cull_one || now.is_on(Dynamic::STENCIL_TEST_ENABLE)
}

pub const UNSET_RULES: &[UnsetRule] = &[
    UnsetRule {
        ending: "None-04876",
        state: Dynamic::RASTERIZER_DISCARD_ENABLE,
        command: "vkCmdSetRasterizerDiscardEnable",
        only_with: &[],
        matters: |_| true,
    },
    UnsetRule {
        ending: "None-04877",
        state: Dynamic::DEPTH_BIAS_ENABLE,
        command: "vkCmdSetDepthBiasEnable",
        only_with: &[],
        matters: Situation::rasterizes,
    },
    UnsetRule {
        ending: "None-07834",
        state: Dynamic::DEPTH_BIAS,
        command: "vkCmdSetDepthBias",
        only_with: &[],
        matters: |now| now.rasterizes() && now.is_on(Dynamic::DEPTH_BIAS_ENABLE),
    },
    UnsetRule {
        ending: "None-07840",
        state: Dynamic::CULL_MODE,
        command: "vkCmdSetCullMode",
        only_with: &[],
        matters: Situation::rasterizes,
    },
    UnsetRule {
        ending: "None-07841",
        state: Dynamic::FRONT_FACE,
        command: "vkCmdSetFrontFace",
        only_with: &[],
        matters: |now| now.rasterizes() && tells_faces_apart(now),
    },
    UnsetRule {
        ending: "None-07621",
        state: Dynamic::POLYGON_MODE_EXT,
        command: "vkCmdSetPolygonModeEXT",
        only_with: &[],
        matters: Situation::rasterizes,
    },
    UnsetRule {
        ending: "None-07620",
        state: Dynamic::DEPTH_CLAMP_ENABLE_EXT,
        command: "vkCmdSetDepthClampEnableEXT",
        only_with: &["depthClamp"],
        matters: Situation::rasterizes,
    },
    UnsetRule {
        ending: "None-07633",
        state: Dynamic::DEPTH_CLIP_ENABLE_EXT,
        command: "vkCmdSetDepthClipEnableEXT",
        only_with: &["depthClipEnable"],
        matters: |_| true,
    },
    UnsetRule {
        ending: "None-07639",
        state: Dynamic::DEPTH_CLIP_NEGATIVE_ONE_TO_ONE_EXT,
        command: "vkCmdSetDepthClipNegativeOneToOneEXT",
        only_with: &["depthClipControl"],
        matters: |_| true,
    },
    UnsetRule {
        ending: "None-07630",
        state: Dynamic::RASTERIZATION_STREAM_EXT,
        command: "vkCmdSetRasterizationStreamEXT",
        only_with: &["geometryStreams"],
        matters: |now| now.has_stage(Stage::GEOMETRY),
    },
    UnsetRule {
        ending: "None-07636",
        state: Dynamic::PROVOKING_VERTEX_MODE_EXT,
        command: "vkCmdSetProvokingVertexModeEXT",
        only_with: &["VK_EXT_provoking_vertex"],
        matters: |now| now.rasterizes() && now.has_stage(Stage::VERTEX),
    },
    UnsetRule {
        ending: "None-07631",
        state: Dynamic::CONSERVATIVE_RASTERIZATION_MODE_EXT,
        command: "vkCmdSetConservativeRasterizationModeEXT",
        only_with: &["VK_EXT_conservative_rasterization"],
        matters: Situation::rasterizes,
    },
    UnsetRule {
        ending: "None-07632",
        state: Dynamic::EXTRA_PRIMITIVE_OVERESTIMATION_SIZE_EXT,
        command: "vkCmdSetExtraPrimitiveOverestimationSizeEXT",
        only_with: &["VK_EXT_conservative_rasterization"],
        matters: |now| now.rasterizes() && overestimates(now),
    },
    UnsetRule {
        ending: "None-08617",
        state: Dynamic::LINE_WIDTH,
        command: "vkCmdSetLineWidth",
        only_with: &[],
        matters: Situation::rasterizes_lines,
    },
    UnsetRule {
        ending: "None-08666",
        state: Dynamic::LINE_RASTERIZATION_MODE_EXT,
        command: "vkCmdSetLineRasterizationModeEXT",
        only_with: STIPPLE_FEATURES,
        matters: Situation::rasterizes_lines,
    },
    UnsetRule {
        ending: "None-08669",
        state: Dynamic::LINE_STIPPLE_ENABLE_EXT,
        command: "vkCmdSetLineStippleEnableEXT",
        only_with: STIPPLE_FEATURES,
        matters: Situation::rasterizes_lines,
    },
    UnsetRule {
        ending: "None-07849",
        state: Dynamic::LINE_STIPPLE_KHR,
        command: "vkCmdSetLineStipple",
        only_with: STIPPLE_FEATURES,
        matters: |now| now.rasterizes() && now.is_on(Dynamic::LINE_STIPPLE_ENABLE_EXT),
    },
    UnsetRule {
        ending: "None-07622",
        state: Dynamic::RASTERIZATION_SAMPLES_EXT,
        command: "vkCmdSetRasterizationSamplesEXT",
        only_with: &[],
        matters: Situation::rasterizes,
    },
    UnsetRule {
        ending: "None-07623",
        state: Dynamic::SAMPLE_MASK_EXT,
        command: "vkCmdSetSampleMaskEXT",
        only_with: &[],
        matters: Situation::rasterizes,
    },
    UnsetRule {
        ending: "None-07624",
        state: Dynamic::ALPHA_TO_COVERAGE_ENABLE_EXT,
        command: "vkCmdSetAlphaToCoverageEnableEXT",
        only_with: &[],
        matters: Situation::rasterizes,
    },
    UnsetRule {
        ending: "None-07625",
        state: Dynamic::ALPHA_TO_ONE_ENABLE_EXT,
        command: "vkCmdSetAlphaToOneEnableEXT",
        only_with: &["alphaToOne"],
        matters: Situation::rasterizes,
    },
    UnsetRule {
        ending: "None-07634",
        state: Dynamic::SAMPLE_LOCATIONS_ENABLE_EXT,
        command: "vkCmdSetSampleLocationsEnableEXT",
        only_with: &["VK_EXT_sample_locations"],
        matters: Situation::rasterizes,
    },
    UnsetRule {
        ending: "None-06666",
        state: Dynamic::SAMPLE_LOCATIONS_EXT,
        command: "vkCmdSetSampleLocationsEXT",
        only_with: &["VK_EXT_sample_locations"],
        matters: |now| now.rasterizes() && now.is_on(Dynamic::SAMPLE_LOCATIONS_ENABLE_EXT),
    },
];
