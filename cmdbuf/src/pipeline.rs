//! Graphics pipelines and the libraries that they are linked from.

use scoria_rasterizer::Shaders;

use crate::state::StateChange;
use crate::state_set::StateSet;
use crate::summary::Summary;

#[derive(Clone, Default)]
pub struct GraphicsPipeline {
    pub shaders: Shaders,
    pub(crate) changes: Vec<StateChange>,
    /// The states that it sets, and those that it leaves to commands.
    pub(crate) fixed: Summary,
    pub(crate) dynamic: StateSet,
    /// The fixed states that are only defaults, because the pointer to their structure was null.
    pub(crate) implied: StateSet,
}

impl GraphicsPipeline {
    /// None of the `changes` may be `dynamic`.
    pub fn new(
        shaders: Shaders,
        changes: Vec<StateChange>,
        dynamic: StateSet,
        implied: StateSet,
    ) -> GraphicsPipeline {
        let mut fixed = Summary::default();
        for change in &changes {
            fixed.note(change);
        }
        GraphicsPipeline {
            shaders,
            changes,
            fixed,
            dynamic,
            implied: implied.intersection(fixed.given),
        }
    }

    pub fn changes(&self) -> &[StateChange] {
        &self.changes
    }

    pub fn link(&mut self, library: &GraphicsPipeline) {
        for (stage, program) in Shaders::STAGES.into_iter().zip(library.shaders.all()) {
            if let Some(own @ None) = self.shaders.slot(stage) {
                *own = program.cloned();
            }
        }
        for change in &library.changes {
            self.fixed.note(change);
        }
        self.changes.extend_from_slice(&library.changes);
        self.implied = self.implied.union(library.implied);
        // A library may call a state of another part dynamic, and that has no effect.
        self.dynamic = self
            .dynamic
            .union(library.dynamic)
            .without(self.fixed.given);
    }
}
