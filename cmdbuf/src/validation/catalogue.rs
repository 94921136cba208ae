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

pub fn catalogue() -> Vec<Section> {
    let section = |heading, entries| Section { heading, entries };
    vec![
        section("Every recorded command", calls()),
        section("Structures", structures()),
        section("Commands that need a feature", commands()),
        section("Dynamic states that need a feature", dynamic_states()),
        section("Values", values()),
        section("Draws with a state that is not set", unset_states()),
        section("Draws with states that do not go together", combinations()),
    ]
}

fn entry(vuid: impl Into<String>, explanation: impl Into<String>) -> Entry {
    Entry {
        vuids: vec![vuid.into()],
        explanation: explanation.into(),
    }
}

fn draw_entry(ending: &str, explanation: String) -> Entry {
    entry(format!("VUID-<draw>-{ending}"), explanation)
}

fn calls() -> Vec<Entry> {
    Call::ALL
        .iter()
        .map(|call| entry(call.vuid("<command>"), call.explanation()))
        .collect()
}

fn structures() -> Vec<Entry> {
    Structure::ALL
        .iter()
        .map(|fault| entry(fault.vuid(), fault.explanation()))
        .collect()
}

fn commands() -> Vec<Entry> {
    DYNAMIC_RULES
        .iter()
        .map(|rule| entry(rule.command_vuid(), rule.command_explanation()))
        .collect()
}

fn dynamic_states() -> Vec<Entry> {
    let mut entries: Vec<Entry> = DYNAMIC_RULES
        .iter()
        .map(|rule| entry(rule.pipeline_vuid(), rule.pipeline_explanation()))
        .collect();
    // States that need the same feature share a VUID.
    entries.dedup_by(|one, other| one.vuids == other.vuids);
    entries
}

fn values() -> Vec<Entry> {
    let mut entries = Vec::new();
    for rule in VALUE_RULES {
        let in_commands = rule.in_commands.iter().map(|entry| entry.vuid);
        let all = in_commands.chain(rule.in_pipeline);
        let mut vuids: Vec<String> = all.map(str::to_owned).collect();
        vuids.dedup();
        entries.push(Entry {
            vuids,
            explanation: rule.explanation(),
        });
    }
    entries
}

fn unset_states() -> Vec<Entry> {
    UNSET_RULES
        .iter()
        .map(|rule| draw_entry(rule.ending, rule.explanation()))
        .collect()
}

fn combinations() -> Vec<Entry> {
    COMBINATION_RULES
        .iter()
        .map(|rule| draw_entry(rule.ending, rule.explanation()))
        .collect()
}
