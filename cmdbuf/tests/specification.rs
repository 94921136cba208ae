//! Holds the rules to `vuids.txt`, which `cargo xtask vuids` derives from the specification.

use std::collections::BTreeSet;

use scoria_cmdbuf::validation::catalogue;

const LIST: &str = include_str!("vuids.txt");
const MANUAL: &str = include_str!("../../docs/validation.md");
const ENTRY_POINTS: &str = include_str!("../../icd/src/dispatch/generated/entry_points.rs");

/// After the list's heading, each paragraph has owners, and then the indented endings that each of them has.
fn specified() -> BTreeSet<String> {
    let mut vuids = BTreeSet::new();
    for paragraph in LIST.split("\n\n").skip(1) {
        let (owners, endings) = paragraph.split_once("\n  ").unwrap();
        for owner in owners.split_whitespace() {
            for ending in endings.split_whitespace() {
                vuids.insert(format!("VUID-{owner}-{ending}"));
            }
        }
    }
    vuids
}

/// Under the names that the driver reports them by.
fn recorded_commands() -> Vec<&'static str> {
    let calls = ENTRY_POINTS.split("recording(commandBuffer, \"").skip(1);
    let commands: Vec<_> = calls.map(|rest| rest.split_once('"').unwrap().0).collect();
    assert!(commands.contains(&"vkCmdDraw"));
    commands
}

fn reported() -> BTreeSet<String> {
    let commands = recorded_commands();
    let mut vuids = BTreeSet::new();
    let entries = catalogue().into_iter().flat_map(|section| section.entries);
    for vuid in entries.flat_map(|entry| entry.vuids) {
        let is_for_draws = vuid.contains("<draw>");
        for name in &commands {
            if !is_for_draws || name.starts_with("vkCmdDraw") {
                vuids.insert(vuid.replace("<draw>", name).replace("<command>", name));
            }
        }
    }
    vuids
}

/// The rules that the manual lists as not checked.
fn excused() -> BTreeSet<String> {
    let quoted = MANUAL.split('`').filter(|text| text.starts_with("VUID-"));
    quoted
        .map(|vuid| vuid.replace("<draw>", "vkCmdDraw"))
        .collect()
}

/// The command or structure that a VUID belongs to.
fn owner(vuid: &str) -> &str {
    vuid.split('-').nth(1).unwrap()
}

#[test]
fn the_manual_names_the_version_of_the_list() {
    let version = LIST.lines().next().unwrap().strip_prefix("# ").unwrap();
    assert!(
        MANUAL.contains(&format!("{version} ")),
        "docs/validation.md does not name {version}"
    );
}

#[test]
fn every_vuid_exists_in_the_specification() {
    let specified = specified();
    let unknown: Vec<_> = reported()
        .into_iter()
        .chain(excused())
        .filter(|vuid| !specified.contains(vuid))
        .collect();
    assert!(
        unknown.is_empty(),
        "the specification does not have {unknown:#?}"
    );
}

#[test]
fn the_list_lacks_retired_vuids() {
    let specified = specified();
    for number in ["07637", "07638", "07833"] {
        assert!(!specified.contains(&format!("VUID-vkCmdDraw-None-{number}")));
    }
}

/// Draws and pipelines are left out, since most of their rules are about other state.
#[test]
fn each_numbered_rule_of_a_checked_command_or_structure_is_checked_or_excused() {
    let reported = reported();
    let excused = excused();
    let owners: BTreeSet<_> = reported
        .iter()
        .filter(|vuid| !vuid.contains("-commandBuffer-"))
        .map(|vuid| owner(vuid))
        .collect();
    let mut missing = specified();
    missing.retain(|vuid| owners.contains(owner(vuid)) && vuid.ends_with(char::is_numeric));
    missing.retain(|vuid| {
        !owner(vuid).starts_with("vkCmdDraw") && owner(vuid) != "VkGraphicsPipelineCreateInfo"
    });
    missing.retain(|vuid| !reported.contains(vuid) && !excused.contains(vuid));
    assert!(
        missing.is_empty(),
        "neither a rule nor docs/validation.md has {missing:#?}"
    );
    assert!(reported.is_disjoint(&excused));
}
