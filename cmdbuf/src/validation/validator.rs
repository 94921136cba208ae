//! A device's rules, and the checks of one command, pipeline or draw.

use std::collections::HashSet;

use ash::vk;

use super::rules::{
    COMBINATION_RULES, Call, CombinationRule, DYNAMIC_RULES, Neighbours, RASTERIZATION_STATES,
    Requirement, SHADER_OBJECT, Structure, UNSET_RULES, UnsetRule, VALUE_RULES, ValueRule,
};
use super::situation::Situation;
use crate::state::StateChange;
use crate::state_set::StateSet;

const CREATE_PIPELINES: &str = "vkCreateGraphicsPipelines";

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Mode {
    Off,
    Warn,
    Strict,
}

pub struct Violation {
    pub vuid: String,
    pub message: String,
}

impl Violation {
    /// `found` says what the Vulkan `call` was given, and `explanation` gives the rule and the fix.
    fn new(call: &str, vuid: &str, found: &str, explanation: &str) -> Violation {
        Violation {
            vuid: vuid.to_owned(),
            message: format!("{call}: {found}. {explanation}"),
        }
    }
}

/// From best to worst.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Verdict {
    Valid,
    /// It breaks a rule, but can be drawn.
    Invalid,
    /// It must be dropped.
    Meaningless,
}

/// What is wrong with a call's structures, each with what was found.
pub type Faults = Vec<(Structure, String)>;

impl Call {
    pub fn violation(self, command: &str, found: &str) -> Violation {
        Violation::new(command, &self.vuid(command), found, self.explanation())
    }
}

/// A rule about one state, with that state as a set, which is quicker to test.
struct StateRule<Rule: 'static> {
    state: StateSet,
    rule: &'static Rule,
}

/// It keeps only the rules that its device can break, so recording looks up no feature.
pub struct Validator {
    mode: Mode,
    enabled: HashSet<&'static str>,
    report: Box<dyn Fn(&Violation) + Send + Sync>,
    /// The states whose commands the device may not call.
    forbidden_commands: StateSet,
    value_rules: Vec<StateRule<ValueRule>>,
    /// The states of all the `value_rules`.
    checked_values: StateSet,
    unset_rules: Vec<StateRule<UnsetRule>>,
    combination_rules: Vec<&'static CombinationRule>,
}

impl Validator {
    /// `enabled` names the device's features and extensions, and [`super::VULKAN_1_3`] if the instance asked for that.
    pub fn new(
        mode: Mode,
        enabled: HashSet<&'static str>,
        report: impl Fn(&Violation) + Send + Sync + 'static,
    ) -> Validator {
        let mut validator = Validator {
            mode,
            enabled,
            report: Box::new(report),
            forbidden_commands: StateSet::EMPTY,
            value_rules: Vec::new(),
            checked_values: StateSet::EMPTY,
            unset_rules: Vec::new(),
            combination_rules: Vec::new(),
        };
        validator.forbid_commands();
        // These decide which values are dropped, so they are needed even if nothing is reported.
        validator.select_value_rules();
        if mode != Mode::Off {
            validator.select_draw_rules();
        }
        validator
    }

    fn forbid_commands(&mut self) {
        if self.is_enabled(SHADER_OBJECT) {
            return;
        }
        for rule in DYNAMIC_RULES {
            if !self.has_any(rule.features) {
                let state = StateSet::only(rule.state);
                self.forbidden_commands = self.forbidden_commands.union(state);
            }
        }
    }

    fn select_value_rules(&mut self) {
        for rule in VALUE_RULES {
            if let Requirement::AnyOf(features) = rule.requirement
                && self.has_any(features)
            {
                continue;
            }
            let state = StateSet::only(rule.state);
            self.checked_values = self.checked_values.union(state);
            self.value_rules.push(StateRule { state, rule });
        }
    }

    fn select_draw_rules(&mut self) {
        for rule in UNSET_RULES {
            if rule.only_with.is_empty() || self.has_any(rule.only_with) {
                let state = StateSet::only(rule.state);
                self.unset_rules.push(StateRule { state, rule });
            }
        }
        for rule in COMBINATION_RULES {
            if !self.has_any(rule.allowed_by.as_slice()) {
                self.combination_rules.push(rule);
            }
        }
    }

    fn has_any(&self, names: &[&str]) -> bool {
        names.iter().any(|name| self.is_enabled(name))
    }

    pub fn is_strict(&self) -> bool {
        self.mode == Mode::Strict
    }

    pub fn is_enabled(&self, name: &str) -> bool {
        self.enabled.contains(name)
    }

    pub fn report(&self, violation: &Violation) {
        if self.mode != Mode::Off {
            (self.report)(violation);
        }
    }

    fn report_rule(&self, call: &str, vuid: &str, found: &str, explanation: &str) {
        self.report(&Violation::new(call, vuid, found, explanation));
    }

    pub fn report_faults(&self, call: &str, faults: &Faults) {
        for (fault, found) in faults {
            self.report_rule(call, fault.vuid(), found, fault.explanation());
        }
    }

    pub(crate) fn check_command(&self, command: &str, change: &StateChange) -> Verdict {
        let mut verdict = Verdict::Valid;
        if self.forbidden_commands.intersects(change.dynamic_states()) {
            self.report_forbidden(command, change);
            verdict = Verdict::Invalid;
        }
        let vuid = |rule: &ValueRule| rule.vuid_in(command);
        let of_value = self.check_value(command, change, Neighbours::InCommand, vuid);
        verdict.max(of_value)
    }

    fn report_forbidden(&self, command: &str, change: &StateChange) {
        let states = change.dynamic_states();
        for rule in DYNAMIC_RULES {
            if states.contains(rule.state) {
                let found = format!("got {change:?}");
                let explanation = rule.command_explanation();
                self.report_rule(command, &rule.command_vuid(), &found, &explanation);
            }
        }
    }

    /// Checks the static state of a pipeline, and returns a verdict for each change.
    pub fn check_static_state(&self, changes: &[StateChange]) -> Vec<Verdict> {
        let neighbours = Neighbours::InPipeline(changes);
        let vuid = |rule: &ValueRule| rule.in_pipeline;
        let mut verdicts = Vec::with_capacity(changes.len());
        for change in changes {
            let verdict = self.check_value(CREATE_PIPELINES, change, neighbours, vuid);
            verdicts.push(verdict);
        }
        verdicts
    }

    /// Returns whether a pipeline of these `parts` may have these states `dynamic`. Those of other parts are ignored.
    pub fn check_dynamic_states(
        &self,
        dynamic: StateSet,
        parts: vk::GraphicsPipelineLibraryFlagsEXT,
    ) -> bool {
        let mut is_valid = true;
        for rule in DYNAMIC_RULES {
            let is_dynamic = dynamic.contains(rule.state) && parts.contains(rule.part);
            if is_dynamic && !self.has_any(rule.features) {
                let found = format!("pDynamicStates holds VK_DYNAMIC_STATE_{:?}", rule.state);
                let vuid = rule.pipeline_vuid();
                let explanation = rule.pipeline_explanation();
                self.report_rule(CREATE_PIPELINES, &vuid, &found, &explanation);
                is_valid = false;
            }
        }
        is_valid
    }

    /// Returns whether the command named `draw` is valid in this situation.
    pub(super) fn check_draw(&self, draw: &str, now: &Situation) -> bool {
        let mut is_valid = true;
        let unset = now.unset();
        if unset.intersects(RASTERIZATION_STATES) {
            for &StateRule { state, rule } in &self.unset_rules {
                if unset.intersects(state) && (rule.matters)(now) {
                    let found = format!("VK_DYNAMIC_STATE_{:?} has not been set", rule.state);
                    self.report_draw(draw, rule.ending, &found, &rule.explanation());
                    is_valid = false;
                }
            }
        }
        let switched_on = now.switched_on();
        for rule in &self.combination_rules {
            if switched_on.includes(rule.switched_on)
                && let Some(found) = (rule.fault)(now)
            {
                self.report_draw(draw, rule.ending, &found, &rule.explanation());
                is_valid = false;
            }
        }
        is_valid
    }

    fn report_draw(&self, draw: &str, ending: &str, found: &str, explanation: &str) {
        self.report_rule(draw, &format!("VUID-{draw}-{ending}"), found, explanation);
    }

    /// A rule for which `vuid` gives `None` does not hold for this call.
    fn check_value(
        &self,
        call: &str,
        change: &StateChange,
        neighbours: Neighbours,
        vuid: impl Fn(&ValueRule) -> Option<&'static str>,
    ) -> Verdict {
        let states = change.dynamic_states();
        if !states.intersects(self.checked_values) {
            return Verdict::Valid;
        }
        let mut verdict = Verdict::Valid;
        for &StateRule { state, rule } in &self.value_rules {
            if !states.intersects(state) || !(rule.applies)(change, neighbours) {
                continue;
            }
            let Some(vuid) = vuid(rule) else { continue };
            self.report_rule(call, vuid, &format!("got {change:?}"), &rule.explanation());
            let of_rule = if rule.requirement.drops_value() {
                Verdict::Meaningless
            } else {
                Verdict::Invalid
            };
            verdict = verdict.max(of_rule);
        }
        verdict
    }
}
