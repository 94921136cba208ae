//! The driver's own validation. [`cases`] pairs a call that breaks each rule with one that keeps it.

mod attempt;
mod cases;
mod reporting;

use std::collections::BTreeSet;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;

use ash::vk;

use self::attempt::Action;
use self::cases::{Case, cases};
use crate::support::{gpu, gpu_without_layer, in_child, layer_knows};

/// Runs `check` on every case, and fails at the end with the names of all that failed.
fn for_each_case(mut check: impl FnMut(&Case)) {
    let mut failed = cases();
    failed.retain(|case| catch_unwind(AssertUnwindSafe(|| check(case))).is_err());
    assert!(failed.is_empty(), "these cases fail: {:#?}", Vec::from_iter(failed.iter().map(|case| &case.vuid)));
}

#[test]
fn breaking_a_rule_raises_its_vuid_and_goes_on() {
    for_each_case(|case| {
        let (result, messages) = case.invalid.run(gpu_without_layer);
        let message = messages.iter().find(|message| message.id == case.vuid);
        let message = message.unwrap_or_else(|| panic!("expected {}, got {messages:#?}", case.vuid));
        assert_eq!(message.severity, vk::DebugUtilsMessageSeverityFlagsEXT::ERROR);
        assert_eq!(message.kind, vk::DebugUtilsMessageTypeFlagsEXT::VALIDATION);
        assert_eq!(result, Ok(()), "{}", case.vuid);
    });
}

#[test]
fn keeping_a_rule_raises_nothing() {
    for_each_case(|case| {
        let (result, messages) = case.valid.run(gpu);
        assert!(result.is_ok() && messages.is_empty(), "{}: {result:?} {messages:#?}", case.vuid);
    });
}

#[test]
fn strict_mode_fails_exactly_the_invalid_calls() {
    in_child(&[("SCORIA_VALIDATE", "strict")], || {
        for_each_case(|case| {
            assert_eq!(case.valid.run(gpu_without_layer).0, Ok(()), "{}", case.vuid);
            // Outside recording there is no later call to fail.
            if !matches!(case.invalid.action, Action::SetOutsideRecording(_)) {
                let expected = Err(vk::Result::ERROR_VALIDATION_FAILED_EXT);
                assert_eq!(case.invalid.run(gpu_without_layer).0, expected, "{}", case.vuid);
            }
        });
    });
}

/// Calls for which a layer may give another name: the rule's own, then the layer's.
const LAYER_SYNONYMS: [[&str; 2]; 2] = [
    // The value of a disabled extension is not a valid value either, and the layer stops at that.
    ["VUID-vkCmdSetPolygonModeEXT-polygonMode-07425", "VUID-vkCmdSetPolygonModeEXT-polygonMode-parameter"],
    // The retired number, which Debian 12's layer still uses.
    [
        "VUID-VkPipelineRasterizationStateCreateInfo-polygonMode-01507",
        "VUID-VkPipelineRasterizationStateCreateInfo-polygonMode-01413",
    ],
];

/// The layer's library, which holds the name of every VUID of the specification that it was built for.
fn loaded_layer() -> String {
    let _loaded = gpu(&[]);
    let maps = std::fs::read_to_string("/proc/self/maps").unwrap();
    let path = maps.split_whitespace().find(|word| word.contains("libVkLayer_khronos_validation")).unwrap();
    String::from_utf8_lossy(&std::fs::read(path).unwrap()).into_owned()
}

#[test]
fn the_khronos_layer_names_the_same_vuid() {
    // With the driver's validation off, every message is the layer's.
    let log = in_child(&[("SCORIA_VALIDATE", "off")], || {
        let layer = loaded_layer();
        let mut agreed = 0;
        for_each_case(|case| {
            if layer_knows(&case.invalid.features) && layer.contains(&case.vuid) {
                let names: Vec<_> = case.invalid.run(gpu).1.into_iter().map(|message| message.id).collect();
                let agrees = |name: &String| *name == case.vuid || LAYER_SYNONYMS.contains(&[&case.vuid, name]);
                // The layer does not check every rule that it can name.
                assert!(names.is_empty() || names.iter().any(agrees), "expected {}, got {names:?}", case.vuid);
                agreed += usize::from(!names.is_empty());
            }
        });
        eprintln!("the layer names {agreed} of {} rules", cases().len());
        assert!(agreed * 2 > cases().len());
    });
    print!("{log}");
}

#[test]
fn every_rule_of_the_driver_has_a_case() {
    let table = Path::new(env!("CARGO_MANIFEST_DIR")).join("../cmdbuf/src/validation/rules.rs");
    let table = std::fs::read_to_string(table).unwrap();
    let rules: BTreeSet<_> = table.split('"').filter(|literal| literal.starts_with("VUID-")).collect();
    assert!(!rules.is_empty());
    let mut covered: BTreeSet<_> = cases().into_iter().map(|case| case.vuid).collect();
    covered.extend(reporting::handle_vuids());
    let missing: Vec<_> = rules.into_iter().filter(|rule| !covered.contains(*rule)).collect();
    assert!(missing.is_empty(), "no case in suite/validation/cases.rs raises {missing:#?}");
}
