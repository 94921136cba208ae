//! Follows which dynamic state a command buffer has set, to check that at each draw.

use ash::vk::{self, PrimitiveTopology as Topology};
use scoria_rasterizer::Program;
use scoria_shader::{InputPrimitive, OutputPrimitive};

use super::{DRAW_RULES, Validator, Violation};
use crate::{GraphicsPipeline, StateChange, StateSet};

/// What decides whether a state matters to a draw. Unset state counts as making nothing else matter.
#[derive(Default)]
pub struct Situation {
    pub(super) discards: bool,
    pub(super) has_bias: bool,
    pub(super) has_stipple: bool,
    pub(super) overestimates: bool,
    polygon_mode: vk::PolygonMode,
    topology: Topology,
    /// The corners of the primitives that the control, evaluation and geometry shaders declare.
    shaded_corners: [Option<u32>; 3],
}

impl Situation {
    pub(super) fn draws_lines(&self) -> bool {
        let assembled = match self.topology {
            Topology::POINT_LIST | Topology::PATCH_LIST => 1,
            Topology::LINE_LIST
            | Topology::LINE_STRIP
            | Topology::LINE_LIST_WITH_ADJACENCY
            | Topology::LINE_STRIP_WITH_ADJACENCY => 2,
            _ => 3,
        };
        let [control, evaluation, geometry] = self.shaded_corners;
        let corners = geometry.or([control, evaluation].into_iter().flatten().min()).unwrap_or(assembled);
        corners == 2 || corners == 3 && self.polygon_mode == vk::PolygonMode::LINE
    }

    fn note(&mut self, change: &StateChange) {
        match *change {
            StateChange::RasterizerDiscard(value) => self.discards = value,
            StateChange::DepthBiasEnabled(value) => self.has_bias = value,
            StateChange::StippleEnabled(value) => self.has_stipple = value,
            StateChange::Conservative(mode) => {
                self.overestimates = mode == vk::ConservativeRasterizationModeEXT::OVERESTIMATE
            }
            StateChange::PolygonMode(value) => self.polygon_mode = value,
            StateChange::Topology(value) => self.topology = value,
            _ => {}
        }
    }
}

fn declared_corners(program: &Program) -> Option<u32> {
    let modes = program.shader.modes();
    match (modes.output_primitive, modes.input_primitive) {
        (Some(OutputPrimitive::Points), _) => Some(1),
        _ if modes.point_mode => Some(1),
        (Some(OutputPrimitive::LineStrip), _) | (None, Some(InputPrimitive::Isolines)) => Some(2),
        (None, None) => None,
        _ => Some(3),
    }
}

#[derive(Default)]
pub(crate) struct DrawChecker {
    situation: Situation,
    needed: StateSet,
    set: StateSet,
    uses_shader_objects: bool,
    /// The last draw was valid, and nothing has changed since.
    is_settled: bool,
}

impl DrawChecker {
    pub fn note_command(&mut self, change: &StateChange) {
        self.situation.note(change);
        (self.set, self.is_settled) = (self.set.union(StateSet::of(change.dynamic_states())), false);
    }

    pub fn note_pipeline(&mut self, pipeline: &GraphicsPipeline) {
        pipeline.changes.iter().for_each(|change| self.situation.note(change));
        let shaders = &pipeline.shaders;
        self.situation.shaded_corners = [&shaders.control, &shaders.evaluation, &shaders.geometry]
            .map(|stage| stage.as_deref().and_then(declared_corners));
        (self.needed, self.set) = (pipeline.dynamic, self.set.without(pipeline.fixed));
        (self.uses_shader_objects, self.is_settled) = (false, false);
    }

    pub fn note_shader_object(&mut self, stage: vk::ShaderStageFlags, program: Option<&Program>) {
        let stages = [
            vk::ShaderStageFlags::TESSELLATION_CONTROL,
            vk::ShaderStageFlags::TESSELLATION_EVALUATION,
            vk::ShaderStageFlags::GEOMETRY,
        ];
        if let Some(index) = stages.iter().position(|&other| other == stage) {
            self.situation.shaded_corners[index] = program.and_then(declared_corners);
        }
        (self.needed, self.uses_shader_objects, self.is_settled) = (StateSet::ALL, true, false);
    }

    /// Returns whether the draw is valid.
    #[inline]
    pub fn check(&mut self, validator: &Validator, draw: &str) -> bool {
        self.is_settled || self.check_again(validator, draw)
    }

    fn check_again(&mut self, validator: &Validator, draw: &str) -> bool {
        let missing = self.needed.without(self.set);
        self.is_settled = true;
        for rule in DRAW_RULES.iter().filter(|rule| missing.contains(rule.state) && (rule.matters)(&self.situation)) {
            // Shader objects leave every state dynamic, but only that of enabled features has to be set.
            if self.uses_shader_objects
                && !rule.enabled_by.is_empty()
                && !rule.enabled_by.iter().any(|name| validator.enabled.contains(name))
            {
                continue;
            }
            let message = format!("{draw}: VK_DYNAMIC_STATE_{:?} has not been set. {}", rule.state, rule.explanation());
            validator.report(&Violation { vuid: rule.vuid.replacen("vkCmdDraw", draw, 1), message });
            self.is_settled = false;
        }
        self.is_settled
    }
}
