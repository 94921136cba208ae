//! A device's rules, and the checks of one command or pipeline.

use std::collections::HashSet;

use ash::vk;

use super::rules::{
    COMBINATION_RULES, Call, CombinationRule, DYNAMIC_RULES, Neighbours, Requirement,
    SHADER_OBJECT, Structure, UNSET_RULES, UnsetRule, VALUE_RULES, ValueRule,
};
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
        let (ending, explanation) = self.rule();
        Violation {
            vuid: format!("VUID-{command}-{ending}"),
            message: format!("{command}: {found}. {explanation}"),
        }
    }
}

/// It keeps only the rules that its device can break, so recording looks up no feature.
pub struct Validator {
    mode: Mode,
    enabled: HashSet<&'static str>,
    report: Box<dyn Fn(&Violation) + Send + Sync>,
    /// The states whose commands the device may not call.
    forbidden_commands: StateSet,
    value_rules: Vec<(StateSet, &'static ValueRule)>,
    /// The states of all the `value_rules`.
    checked_values: StateSet,
    pub(super) unset_rules: Vec<(StateSet, &'static UnsetRule)>,
    pub(super) combination_rules: Vec<&'static CombinationRule>,
}

impl Validator {
    /// `enabled` names the device's features and extensions, and [`super::VULKAN_1_3`] if the instance asked for that.
    pub fn new(
        mode: Mode,
        enabled: HashSet<&'static str>,
        report: impl Fn(&Violation) + Send + Sync + 'static,
    ) -> Validator {
        let has_any = |names: &[&str]| names.iter().any(|name| enabled.contains(name));
        let forbidden_commands = DYNAMIC_RULES
            .iter()
            .filter(|rule| !has_any(rule.features) && !has_any(&[SHADER_OBJECT]))
            .fold(StateSet::EMPTY, |states, rule| {
                states.union(StateSet::only(rule.state))
            });
        let value_rules: Vec<_> = VALUE_RULES
            .iter()
            .filter(|rule| !matches!(rule.requirement, Requirement::AnyOf(names) if has_any(names)))
            .map(|rule| (StateSet::only(rule.state), rule))
            .collect();
        let checked_values = value_rules
            .iter()
            .fold(StateSet::EMPTY, |states, (state, _)| states.union(*state));
        let unset_rules = UNSET_RULES
            .iter()
            .filter(|rule| {
                mode != Mode::Off && (rule.only_with.is_empty() || has_any(rule.only_with))
            })
            .map(|rule| (StateSet::only(rule.state), rule))
            .collect();
        let combination_rules = COMBINATION_RULES
            .iter()
            .filter(|rule| mode != Mode::Off && !has_any(rule.allowed_by.as_slice()))
            .collect();
        let report = Box::new(report);
        Validator {
            mode,
            enabled,
            report,
            forbidden_commands,
            value_rules,
            checked_values,
            unset_rules,
            combination_rules,
        }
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
        self.report(&Violation {
            vuid: vuid.to_owned(),
            message: format!("{call}: {found}. {explanation}"),
        });
    }

    pub fn report_faults(&self, call: &str, faults: &Faults) {
        for (fault, found) in faults {
            let (vuid, explanation) = fault.rule();
            self.report_rule(call, vuid, found, explanation);
        }
    }

    pub(crate) fn check_command(&self, command: &str, change: &StateChange) -> Verdict {
        let states = change.dynamic_states();
        let mut verdict = Verdict::Valid;
        if self.forbidden_commands.intersects(states) {
            for rule in DYNAMIC_RULES
                .iter()
                .filter(|rule| states.contains(rule.state))
            {
                let found = format!("got {change:?}");
                self.report_rule(
                    command,
                    &rule.command_vuid(),
                    &found,
                    &rule.command_explanation(),
                );
                verdict = Verdict::Invalid;
            }
        }
        let vuid = |rule: &ValueRule| {
            rule.in_commands
                .iter()
                .find(|entry| entry.0 == command)
                .map(|entry| entry.1)
        };
        verdict.max(self.check_value(command, change, Neighbours::IN_COMMAND, vuid))
    }

    /// Checks the static state of a pipeline, and returns a verdict for each change.
    pub fn check_static_state(&self, changes: &[StateChange]) -> Vec<Verdict> {
        let neighbours = Neighbours::in_pipeline(changes);
        let check = |change| {
            self.check_value(CREATE_PIPELINES, change, neighbours, |rule| {
                rule.in_pipeline
            })
        };
        changes.iter().map(check).collect()
    }

    /// Returns whether a pipeline of these `parts` may have these states `dynamic`. Those of other parts are ignored.
    pub fn check_dynamic_states(
        &self,
        dynamic: StateSet,
        parts: vk::GraphicsPipelineLibraryFlagsEXT,
    ) -> bool {
        let mut is_valid = true;
        for rule in DYNAMIC_RULES
            .iter()
            .filter(|rule| dynamic.contains(rule.state) && parts.contains(rule.part))
        {
            if !rule.features.iter().any(|name| self.is_enabled(name)) {
                let found = format!("pDynamicStates holds VK_DYNAMIC_STATE_{:?}", rule.state);
                self.report_rule(
                    CREATE_PIPELINES,
                    &rule.pipeline_vuid(),
                    &found,
                    &rule.pipeline_explanation(),
                );
                is_valid = false;
            }
        }
        is_valid
    }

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
        for (state, rule) in &self.value_rules {
            if !states.intersects(*state) || !(rule.applies)(change, neighbours) {
                continue;
            }
            let Some(vuid) = vuid(rule) else { continue };
            self.report_rule(call, vuid, &format!("got {change:?}"), &rule.explanation());
            let is_dropped = matches!(
                rule.requirement,
                Requirement::Known(_) | Requirement::Below(_)
            );
            verdict = verdict.max(if is_dropped {
                Verdict::Meaningless
            } else {
                Verdict::Invalid
            });
        }
        verdict
    }
}
