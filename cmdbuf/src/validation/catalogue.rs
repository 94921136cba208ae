//! Every rule as text, for the documentation and for the comparison with the specification.

use super::rules::{COMBINATION_RULES, Call, DYNAMIC_RULES, Structure, UNSET_RULES, VALUE_RULES};

/// In a VUID, `<command>` stands for any recorded command and `<draw>` for any draw.
pub struct Entry {
    pub vuids: Vec<String>,
    pub explanation: String,
}

pub struct Section {
    pub heading: &'static str,
    pub entries: Vec<Entry>,
}

fn entry(vuid: impl Into<String>, explanation: impl Into<String>) -> Entry {
    Entry {
        vuids: vec![vuid.into()],
        explanation: explanation.into(),
    }
}

fn section(heading: &'static str, entries: impl Iterator<Item = Entry>) -> Section {
    Section {
        heading,
        entries: entries.collect(),
    }
}

pub fn catalogue() -> Vec<Section> {
    let calls = Call::ALL.into_iter().map(Call::rule);
    let calls =
        calls.map(|(ending, explanation)| entry(format!("VUID-<command>-{ending}"), explanation));
    let structures = Structure::ALL
        .iter()
        .map(|fault| fault.rule())
        .map(|(vuid, text)| entry(vuid, text));
    let commands = DYNAMIC_RULES
        .iter()
        .map(|rule| entry(rule.command_vuid(), rule.command_explanation()));
    let mut dynamic: Vec<_> = DYNAMIC_RULES
        .iter()
        .map(|rule| entry(rule.pipeline_vuid(), rule.pipeline_explanation()))
        .collect();
    dynamic.dedup_by(|one, other| one.vuids == other.vuids);
    let values = VALUE_RULES.iter().map(|rule| {
        let vuids = rule
            .in_commands
            .iter()
            .map(|(_, vuid)| *vuid)
            .chain(rule.in_pipeline);
        let mut vuids: Vec<_> = vuids.map(str::to_owned).collect();
        vuids.dedup();
        Entry {
            vuids,
            explanation: rule.explanation(),
        }
    });
    let at_draw =
        |ending: &str, explanation: String| entry(format!("VUID-<draw>-{ending}"), explanation);
    let unset = UNSET_RULES
        .iter()
        .map(|rule| at_draw(rule.ending, rule.explanation()));
    let combinations = COMBINATION_RULES
        .iter()
        .map(|rule| at_draw(rule.ending, rule.explanation()));
    vec![
        section("Every recorded command", calls),
        section("Structures", structures),
        section("Commands that need a feature", commands),
        section("Dynamic states that need a feature", dynamic.into_iter()),
        section("Values", values),
        section("Draws with a state that is not set", unset),
        section("Draws with states that do not go together", combinations),
    ]
}
