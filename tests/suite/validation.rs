//! The driver's own validation. [`cases`] has programs that break each rule, and neighbours that keep it.

mod attempt;
mod cases;
mod device;
mod drawing;
mod layer;
mod reporting;
mod run;
mod shaders;
mod states;

use std::collections::BTreeSet;

use ash::vk;
use scoria_tests::Message;

use self::attempt::Action;
use self::cases::{Neighbour, cases};
use self::run::{Outcome, Runner};
use crate::support::{gpu_without_layer, in_child};

fn names(messages: &[Message]) -> BTreeSet<&str> {
    messages.iter().map(|message| message.id.as_str()).collect()
}

#[track_caller]
fn assert_none(failures: &[String]) {
    assert!(
        failures.is_empty(),
        "{} failures:\n{}",
        failures.len(),
        failures.join("\n")
    );
}

#[test]
fn breaking_a_rule_raises_its_vuid_alone_and_goes_on() {
    in_child(&[], || {
        let runner = Runner::new(false);
        let mut failures = Vec::new();
        for case in cases() {
            for (index, attempt) in case.invalid.iter().enumerate() {
                let Outcome { result, messages } = runner.run(attempt);
                let raised = names(&messages);
                if result.is_err() || raised != BTreeSet::from([case.vuid.as_str()]) {
                    failures.push(format!(
                        "{}, program {index}: {result:?} {raised:?}",
                        case.vuid
                    ));
                }
                for message in messages {
                    assert_eq!(
                        message.severity,
                        vk::DebugUtilsMessageSeverityFlagsEXT::ERROR
                    );
                    assert_eq!(message.kind, vk::DebugUtilsMessageTypeFlagsEXT::VALIDATION);
                }
            }
        }
        assert_none(&failures);
    });
}

#[test]
fn a_valid_neighbour_raises_nothing() {
    in_child(&[], || {
        let runner = Runner::new(false);
        let mut failures = Vec::new();
        for case in cases() {
            assert!(
                !case.valid.is_empty(),
                "{} has no valid neighbour",
                case.vuid
            );
            for Neighbour { reason, attempt } in &case.valid {
                let Outcome { result, messages } = runner.run(attempt);
                if result.is_err() || !messages.is_empty() {
                    failures.push(format!(
                        "{}, where {reason}: {result:?} {:?}",
                        case.vuid,
                        names(&messages)
                    ));
                }
            }
        }
        assert_none(&failures);
    });
}

#[test]
fn strict_mode_fails_exactly_the_invalid_calls() {
    in_child(&[("SCORIA_VALIDATE", "strict")], || {
        let runner = Runner::new(false);
        for case in cases() {
            let valid = runner.run(&case.valid[0].attempt);
            assert_eq!(valid.result, Ok(()), "{}", case.vuid);
            // Outside recording there is no later call to fail.
            if !matches!(case.invalid[0].action, Action::SetOutsideRecording(_)) {
                let expected = Err(vk::Result::ERROR_VALIDATION_FAILED_EXT);
                let invalid = runner.run(&case.invalid[0]);
                assert_eq!(invalid.result, expected, "{}", case.vuid);
            }
        }
    });
}

/// A test of the driver's own keeps the page equal to its tables.
#[test]
fn every_rule_of_the_driver_has_a_case() {
    let page = include_str!("../../docs/validation-rules.md");
    let rules = page.split('`').filter(|text| text.starts_with("VUID-"));
    let rules: Vec<_> = rules
        .map(|vuid| {
            vuid.replace("<draw>", "vkCmdDraw")
                .replace("<command>", "vkCmdSetCullMode")
        })
        .collect();
    assert!(!rules.is_empty());
    let mut covered: BTreeSet<_> = cases().into_iter().map(|case| case.vuid).collect();
    covered.extend(reporting::handle_vuids());
    let missing: Vec<_> = rules
        .into_iter()
        .filter(|rule| !covered.contains(rule))
        .collect();
    assert!(
        missing.is_empty(),
        "no case in suite/validation/cases/ raises {missing:#?}"
    );
}

/// The manual gives these properties as the reason that some rules need no check.
#[test]
fn the_rules_that_cannot_be_broken_still_cannot() {
    let gpu = gpu_without_layer(&[]);
    let streams: vk::PhysicalDeviceTransformFeedbackPropertiesEXT =
        gpu.instance.extended_properties();
    assert_eq!(
        streams.transform_feedback_rasterization_stream_select,
        vk::TRUE
    );
    let locations: vk::PhysicalDeviceSampleLocationsPropertiesEXT =
        gpu.instance.extended_properties();
    assert_eq!(locations.variable_sample_locations, vk::TRUE);
    let conservative: vk::PhysicalDeviceConservativeRasterizationPropertiesEXT =
        gpu.instance.extended_properties();
    assert_eq!(
        conservative.conservative_point_and_line_rasterization,
        vk::TRUE
    );
    assert_eq!(gpu.instance.properties().limits.strict_lines, vk::TRUE);
    // Each of these would add a condition to a rule that is checked, or make another rule breakable.
    for extension in [
        c"VK_AMD_mixed_attachment_samples",
        c"VK_KHR_portability_subset",
        c"VK_NV_framebuffer_mixed_samples",
    ] {
        assert!(
            !gpu.instance.has_device_extension(extension),
            "{extension:?}"
        );
    }
}
