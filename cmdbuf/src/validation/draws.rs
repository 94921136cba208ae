//! Checks each draw whose state differs from that of the last valid one.

use super::rules::RASTERIZATION_STATES;
use super::situation::Situation;
use super::validator::{Validator, Violation};
use crate::state::StateChange;

#[derive(Default)]
pub(crate) struct DrawChecker {
    situation: Situation,
    /// The last draw was valid, and nothing that a rule reads has changed since.
    is_settled: bool,
}

impl DrawChecker {
    pub fn note_command(&mut self, change: &StateChange) {
        let is_read = matches!(
            change,
            StateChange::Topology(_) | StateChange::StencilTest(_)
        ) || RASTERIZATION_STATES.intersects(change.dynamic_states());
        if is_read {
            self.change().note_command(change);
        }
    }

    /// The next draw is checked afresh.
    pub fn change(&mut self) -> &mut Situation {
        self.is_settled = false;
        &mut self.situation
    }

    /// Returns whether the draw is valid.
    #[inline]
    pub fn check(&mut self, validator: &Validator, draw: &str) -> bool {
        self.is_settled || self.check_again(validator, draw)
    }

    fn check_again(&mut self, validator: &Validator, draw: &str) -> bool {
        let now = &self.situation;
        let mut is_valid = true;
        let mut report = |ending: &str, found: String, explanation: &str| {
            let vuid = format!("VUID-{draw}-{ending}");
            validator.report(&Violation {
                vuid,
                message: format!("{draw}: {found}. {explanation}"),
            });
            is_valid = false;
        };
        let unset = now.unset();
        if unset.intersects(RASTERIZATION_STATES) {
            for (state, rule) in &validator.unset_rules {
                if unset.intersects(*state) && (rule.matters)(now) {
                    let found = format!("VK_DYNAMIC_STATE_{:?} has not been set", rule.state);
                    report(rule.ending, found, &rule.explanation());
                }
            }
        }
        let switched_on = now.switched_on();
        for rule in validator
            .combination_rules
            .iter()
            .filter(|rule| switched_on.includes(rule.switched_on))
        {
            if let Some(found) = (rule.fault)(now) {
                report(rule.ending, found, &rule.explanation());
            }
        }
        self.is_settled = is_valid;
        is_valid
    }
}
