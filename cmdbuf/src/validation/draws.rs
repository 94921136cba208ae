//! Checks each draw whose state differs from that of the last valid one.

use super::rules::RASTERIZATION_STATES;
use super::situation::Situation;
use super::validator::Validator;
use crate::state::StateChange;

#[derive(Default)]
pub(crate) struct DrawChecker {
    situation: Situation,
    /// The last draw was valid, and nothing that a rule reads has changed since.
    is_settled: bool,
}

impl DrawChecker {
    pub fn note_command(&mut self, change: &StateChange) {
        // Rules read these two, though they are not rasterization state.
        let is_consulted = matches!(
            change,
            StateChange::Topology(_) | StateChange::StencilTest(_)
        );
        if is_consulted || RASTERIZATION_STATES.intersects(change.dynamic_states()) {
            self.situation_mut().note_command(change);
        }
    }

    /// The next draw is checked afresh.
    pub fn situation_mut(&mut self) -> &mut Situation {
        self.is_settled = false;
        &mut self.situation
    }

    /// Returns whether the draw is valid.
    #[inline]
    pub fn check(&mut self, validator: &Validator, draw: &str) -> bool {
        if !self.is_settled {
            self.is_settled = validator.check_draw(draw, &self.situation);
        }
        self.is_settled
    }
}
