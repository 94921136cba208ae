//! What a draw would use, in the terms that the rules are written in.

use std::sync::Arc;

use ash::vk::{
    self, DynamicState as Dynamic, PrimitiveTopology as Topology, ShaderStageFlags as Stage,
};
use scoria_kernel::Program;
use scoria_rasterizer::{DEPTH, STENCIL, Shaders, Target};
use scoria_shader::{InputPrimitive, OutputPrimitive};

use crate::pipeline::GraphicsPipeline;
use crate::state::StateChange;
use crate::state_set::StateSet;
use crate::summary::Summary;

/// In tessellation, the least of the classes that the two shaders declare wins.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum TopologyClass {
    Points,
    Lines,
    Triangles,
}

impl TopologyClass {
    fn assembled(topology: Topology) -> Option<TopologyClass> {
        match topology {
            Topology::PATCH_LIST => None,
            Topology::POINT_LIST => Some(TopologyClass::Points),
            Topology::LINE_LIST
            | Topology::LINE_STRIP
            | Topology::LINE_LIST_WITH_ADJACENCY
            | Topology::LINE_STRIP_WITH_ADJACENCY => Some(TopologyClass::Lines),
            _ => Some(TopologyClass::Triangles),
        }
    }

    fn declared(program: &Program) -> Option<TopologyClass> {
        let modes = program.shader.modes();
        if modes.point_mode {
            return Some(TopologyClass::Points);
        }
        match (modes.output_primitive, modes.input_primitive) {
            (Some(OutputPrimitive::Points), _) => Some(TopologyClass::Points),
            (Some(OutputPrimitive::Lines), _) => Some(TopologyClass::Lines),
            (None, Some(InputPrimitive::Isolines)) => Some(TopologyClass::Lines),
            (None, None) => None,
            _ => Some(TopologyClass::Triangles),
        }
    }
}

#[derive(Clone, Copy, Default)]
struct Stages {
    bound: Stage,
    control: Option<TopologyClass>,
    evaluation: Option<TopologyClass>,
    geometry: Option<TopologyClass>,
    mesh: Option<TopologyClass>,
}

impl Stages {
    fn of(shaders: &Shaders) -> Stages {
        let mut stages = Stages::default();
        for (stage, program) in Shaders::STAGES.into_iter().zip(shaders.all()) {
            stages.bind(stage, program.map(Arc::as_ref));
        }
        stages
    }

    /// What the last stage to declare a class makes.
    fn output_class(&self) -> Option<TopologyClass> {
        let tessellated = self.control.into_iter().chain(self.evaluation).min();
        self.mesh.or(self.geometry).or(tessellated)
    }

    fn bind(&mut self, stage: Stage, program: Option<&Program>) {
        if program.is_some() {
            self.bound |= stage;
        } else {
            self.bound &= !stage;
        }
        let class = match stage {
            Stage::TESSELLATION_CONTROL => &mut self.control,
            Stage::TESSELLATION_EVALUATION => &mut self.evaluation,
            Stage::GEOMETRY => &mut self.geometry,
            Stage::MESH_EXT => &mut self.mesh,
            _ => return,
        };
        *class = program.and_then(TopologyClass::declared);
    }
}

/// The sample counts of a pass's attachments, as flags. A secondary command buffer knows none.
#[derive(Clone, Copy, Default)]
pub(crate) struct Attachments {
    pub is_dynamic_rendering: bool,
    pub colour_samples: u32,
    pub depth_samples: u32,
    pub stencil_samples: u32,
}

impl Attachments {
    pub fn in_subpass(target: &Target) -> Attachments {
        let samples = |slot: usize| match &target.attachments[slot] {
            Some(attachment) => match target.single_sampled {
                Some(widened) => widened.samples,
                None => attachment.surface.samples,
            },
            None => 0,
        };
        Attachments {
            is_dynamic_rendering: false,
            colour_samples: (0..DEPTH).fold(0, |counts, slot| counts | samples(slot)),
            depth_samples: samples(DEPTH),
            stencil_samples: samples(STENCIL),
        }
    }

    pub fn in_dynamic_rendering(target: &Target) -> Attachments {
        Attachments {
            is_dynamic_rendering: true,
            ..Attachments::in_subpass(target)
        }
    }

    pub fn all_samples(&self) -> u32 {
        self.colour_samples | self.depth_samples | self.stencil_samples
    }
}

#[derive(Default)]
pub(crate) struct Situation {
    pub has_pipeline: bool,
    stages: Stages,
    /// The states that come from commands. With shader objects, that is all of them.
    dynamic: StateSet,
    fixed: Summary,
    commanded: Summary,
    /// The states that the pipeline specifies, and those that commands have set since it was bound.
    specified: StateSet,
    set_since_binding: StateSet,
    pub attachments: Attachments,
    pub generated_primitive_queries: u32,
}

impl Situation {
    pub fn note_command(&mut self, change: &StateChange) {
        self.commanded.note(change);
        self.set_since_binding = self.set_since_binding.union(change.dynamic_states());
    }

    /// The command was called, though its value was not taken.
    pub fn note_dropped_command(&mut self, change: &StateChange) {
        self.commanded.given = self.commanded.given.union(change.dynamic_states());
    }

    pub fn note_pipeline(&mut self, pipeline: &GraphicsPipeline) {
        self.stages = Stages::of(&pipeline.shaders);
        self.has_pipeline = true;
        self.dynamic = pipeline.dynamic;
        self.fixed = pipeline.fixed;
        self.specified = pipeline.fixed.given.without(pipeline.implied);
        self.commanded.given = self.commanded.given.without(self.specified);
        self.set_since_binding = StateSet::EMPTY;
    }

    pub fn note_shader_object(&mut self, stage: Stage, program: Option<&Program>) {
        if self.has_pipeline {
            let commanded = self.commanded;
            self.forget_state();
            self.commanded = commanded;
        }
        self.stages.bind(stage, program);
        self.dynamic = if self.stages.bound.is_empty() {
            StateSet::EMPTY
        } else {
            StateSet::ALL
        };
    }

    /// The pass and the queries go on.
    pub fn forget_state(&mut self) {
        *self = Situation {
            attachments: self.attachments,
            generated_primitive_queries: self.generated_primitive_queries,
            ..Situation::default()
        };
    }

    /// The dynamic states that no command has set, or that a pipeline has overwritten since.
    pub fn unset(&self) -> StateSet {
        self.dynamic.without(self.commanded.given)
    }

    /// The static states that commands have set after the pipeline did.
    pub fn overridden(&self) -> StateSet {
        self.specified.intersection(self.set_since_binding)
    }

    /// The boolean states that are known to be true.
    pub fn switched_on(&self) -> StateSet {
        let from_commands = self.commanded.given.intersection(self.dynamic);
        let by_commands = self.commanded.switched_on.intersection(from_commands);
        self.fixed.switched_on.union(by_commands)
    }

    #[inline]
    pub fn is_on(&self, state: Dynamic) -> bool {
        self.switched_on().contains(state)
    }

    #[inline]
    pub fn is_dynamic(&self, state: Dynamic) -> bool {
        self.dynamic.contains(state)
    }

    /// Where the current value of `state` is, unless it is undefined.
    #[inline]
    pub fn current(&self, state: Dynamic) -> Option<&Summary> {
        let source = if self.is_dynamic(state) {
            &self.commanded
        } else {
            &self.fixed
        };
        source.given.contains(state).then_some(source)
    }

    pub fn has_stage(&self, stage: Stage) -> bool {
        self.stages.bound.contains(stage)
    }

    pub fn shades_samples(&self) -> bool {
        self.fixed.shades_samples
    }

    pub fn samples(&self) -> Option<u32> {
        Some(self.current(Dynamic::RASTERIZATION_SAMPLES_EXT)?.samples)
    }

    pub fn rasterizes(&self) -> bool {
        !self.is_on(Dynamic::RASTERIZER_DISCARD_ENABLE)
    }

    /// Of the primitives that reach the rasterizer, before the polygon mode applies.
    fn topology_class(&self) -> Option<TopologyClass> {
        if let Some(class) = self.stages.output_class() {
            return Some(class);
        }
        let topology = self.current(Dynamic::PRIMITIVE_TOPOLOGY)?.topology;
        TopologyClass::assembled(topology)
    }

    /// Whether the effective rasterization input topology is in the line class.
    pub fn rasterizes_lines(&self) -> bool {
        let state = self.current(Dynamic::POLYGON_MODE_EXT);
        let polygon_mode = state.map(|state| state.polygon_mode);
        let are_lines = match self.topology_class() {
            Some(TopologyClass::Lines) => polygon_mode != Some(vk::PolygonMode::POINT),
            Some(TopologyClass::Triangles) => polygon_mode == Some(vk::PolygonMode::LINE),
            _ => false,
        };
        are_lines && self.rasterizes()
    }
}
