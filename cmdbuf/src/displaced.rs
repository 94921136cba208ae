//! A pipeline that has a null pointer for a structure draws with that structure's defaults, yet must not disturb what
//! commands have set. Replay has one state, so the commands are repeated when their state is dynamic again.

use ash::vk::DynamicState as Dynamic;

use crate::state::StateChange;
use crate::state_set::StateSet;

/// The states that may stay static when their structure's pointer is null.
const IMPLIABLE: StateSet = StateSet::of(&[
    Dynamic::DEPTH_CLIP_ENABLE_EXT,
    Dynamic::DEPTH_CLIP_NEGATIVE_ONE_TO_ONE_EXT,
    Dynamic::RASTERIZATION_STREAM_EXT,
    Dynamic::PROVOKING_VERTEX_MODE_EXT,
    Dynamic::CONSERVATIVE_RASTERIZATION_MODE_EXT,
    Dynamic::EXTRA_PRIMITIVE_OVERESTIMATION_SIZE_EXT,
    Dynamic::LINE_RASTERIZATION_MODE_EXT,
    Dynamic::LINE_STIPPLE_ENABLE_EXT,
    Dynamic::LINE_STIPPLE_KHR,
    Dynamic::ALPHA_TO_ONE_ENABLE_EXT,
    Dynamic::SAMPLE_LOCATIONS_ENABLE_EXT,
]);

#[derive(Default)]
pub(crate) struct Displaced {
    /// The last command for each state that can be displaced.
    commands: Vec<StateChange>,
    /// Those for which a pipeline's default stands in place of the command.
    states: StateSet,
}

impl Displaced {
    pub fn note_command(&mut self, change: &StateChange) {
        let states = change.dynamic_states();
        if IMPLIABLE.intersects(states) {
            self.commands
                .retain(|earlier| earlier.dynamic_states() != states);
            self.commands.push(change.clone());
            self.states = self.states.without(states);
        }
    }

    pub fn displace(&mut self, states: StateSet) {
        self.states = self.states.union(states);
    }

    /// The commands to repeat now that these states are `dynamic`.
    #[inline]
    pub fn restore(&mut self, dynamic: StateSet) -> Vec<StateChange> {
        let due = self.states.intersection(dynamic);
        if due == StateSet::EMPTY {
            return Vec::new();
        }
        self.states = self.states.without(due);
        self.commands
            .iter()
            .filter(|change| due.intersects(change.dynamic_states()))
            .cloned()
            .collect()
    }
}
