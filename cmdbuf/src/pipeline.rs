//! Graphics pipelines and the libraries that they are linked from.

use scoria_rasterizer::Shaders;

use crate::state::{StateChange, StateSet};

#[derive(Clone, Default)]
pub struct GraphicsPipeline {
    pub shaders: Shaders,
    pub(crate) changes: Vec<StateChange>,
    /// The states that it sets, and those that it leaves to commands.
    pub(crate) fixed: StateSet,
    pub(crate) dynamic: StateSet,
}

impl GraphicsPipeline {
    /// Keeps the changes that are not dynamic.
    pub fn new(shaders: Shaders, mut changes: Vec<StateChange>, dynamic: StateSet) -> GraphicsPipeline {
        changes.retain(|change| !dynamic.contains_any(change.dynamic_states()));
        let fixed = changes
            .iter()
            .fold(StateSet::default(), |fixed, change| fixed.union(StateSet::of(change.dynamic_states())));
        GraphicsPipeline { shaders, changes, fixed, dynamic }
    }

    pub fn changes(&self) -> &[StateChange] {
        &self.changes
    }

    pub fn link(&mut self, library: &GraphicsPipeline) {
        let (own, other) = (&mut self.shaders, &library.shaders);
        let stages = [
            (&mut own.vertex, &other.vertex),
            (&mut own.control, &other.control),
            (&mut own.evaluation, &other.evaluation),
            (&mut own.geometry, &other.geometry),
            (&mut own.fragment, &other.fragment),
        ];
        stages.into_iter().filter(|(own, _)| own.is_none()).for_each(|(own, other)| own.clone_from(other));
        self.changes.extend_from_slice(&library.changes);
        self.fixed = self.fixed.union(library.fixed);
        self.dynamic = self.dynamic.union(library.dynamic).without(self.fixed);
    }
}
