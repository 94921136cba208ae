//! Checks of the specification's valid usage for rasterization state. `rules` is the table, and the rest applies it.

mod draws;
#[rustfmt::skip]
mod generated;
mod rules;

use std::collections::HashSet;

pub(crate) use draws::DrawChecker;
pub use rules::{CALL_RULES, DRAW_RULES, Requirement, STRUCTURE_RULES, VALUE_RULES};

use crate::StateChange;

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

/// Where a piece of state comes from.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Origin {
    Command(&'static str),
    Pipeline,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Verdict {
    Valid,
    /// It breaks a rule, but can be drawn.
    Invalid,
    /// It must be dropped.
    Meaningless,
}

/// Misuse that does not depend on any value.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Call {
    NotACommandBuffer,
    NotRecording,
}

/// Faults in the structures of a pipeline's rasterization state.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Structure {
    WrongType,
    Flags,
    RepeatedInChain,
    UnknownInChain,
    ConservativeFlags,
    DepthClipFlags,
}

impl Call {
    pub fn violation(self, command: &str, value: &str) -> Violation {
        let (_, suffix, rule) = CALL_RULES.iter().find(|rule| rule.0 == self).expect("every call has a rule");
        Violation { vuid: format!("VUID-{command}-{suffix}"), message: format!("{command}: {value}. {rule}") }
    }
}

pub struct Validator {
    mode: Mode,
    /// The features and extensions that the device has enabled.
    enabled: HashSet<&'static str>,
    report: Box<dyn Fn(&Violation) + Send + Sync>,
}

impl Validator {
    pub fn new(
        mode: Mode,
        enabled: HashSet<&'static str>,
        report: impl Fn(&Violation) + Send + Sync + 'static,
    ) -> Validator {
        Validator { mode, enabled, report: Box::new(report) }
    }

    pub fn is_strict(&self) -> bool {
        self.mode == Mode::Strict
    }

    pub fn report(&self, violation: &Violation) {
        if self.mode != Mode::Off {
            (self.report)(violation);
        }
    }

    pub fn report_structure(&self, fault: Structure, value: &str) {
        let (_, vuid, rule) = STRUCTURE_RULES.iter().find(|rule| rule.0 == fault).expect("every fault has a rule");
        self.report(&Violation {
            vuid: (*vuid).to_owned(),
            message: format!("vkCreateGraphicsPipelines: {value}. {rule}"),
        });
    }

    pub fn check_change(&self, origin: Origin, change: &StateChange) -> Verdict {
        self.check_with_neighbours(origin, change, &[])
    }

    /// Checks the static state of a pipeline, and returns a verdict for each change.
    pub fn check_pipeline(&self, changes: &[StateChange]) -> Vec<Verdict> {
        changes.iter().map(|change| self.check_with_neighbours(Origin::Pipeline, change, changes)).collect()
    }

    fn check_with_neighbours(&self, origin: Origin, change: &StateChange, others: &[StateChange]) -> Verdict {
        let mut verdict = Verdict::Valid;
        let Some(&state) = change.dynamic_states().first() else { return verdict };
        for rule in VALUE_RULES.iter().filter(|rule| rule.state == state && (rule.applies)(change, others)) {
            let (vuid, call) = match origin {
                Origin::Pipeline => (rule.in_pipeline, "vkCreateGraphicsPipelines"),
                Origin::Command(name) => {
                    (rule.in_commands.iter().find(|entry| entry.0 == name).map(|entry| entry.1), name)
                }
            };
            let outcome = match rule.requirement {
                Requirement::AnyOf(names) if names.iter().any(|name| self.enabled.contains(name)) => continue,
                Requirement::AnyOf(_) | Requirement::Range(_) => Verdict::Invalid,
                Requirement::Known(_) => Verdict::Meaningless,
            };
            if let Some(vuid) = vuid {
                self.report(&Violation {
                    vuid: vuid.to_owned(),
                    message: format!("{call}: got {change:?}. {}", rule.explanation()),
                });
                verdict = verdict.max(outcome);
            }
        }
        verdict
    }
}
