//! Holds the plainest programs of each case to the Khronos layer, an independent reading of the specification. The
//! others are left out, because layers blame ignored state, and keep the conditions of the version they were built for.

use scoria_tests::Feature;

use super::attempt::Attempt;
use super::cases::{Neighbour, cases};
use super::run::Runner;
use super::{assert_none, names};
use crate::support::{gpu, in_child, layer_knows};

/// Calls that a layer may refuse under another name: the end of the rule's own VUID, then that of the layer's.
const SYNONYMS: [[&str; 2]; 14] = [
    // The value of a disabled extension is not a valid value either, and the layer stops at that.
    ["polygonMode-07425", "polygonMode-parameter"],
    // Retired numbers.
    ["polygonMode-01507", "polygonMode-01413"],
    ["None-08617", "None-07833"],
    ["None-08666", "None-07637"],
    ["None-08669", "None-07638"],
    ["None-08644", "rasterizationSamples-07474"],
    [
        "multisampledRenderToSingleSampled-07285",
        "colorAttachmentCount-06188",
    ],
    [
        "multisampledRenderToSingleSampled-07286",
        "pDepthAttachment-06189",
    ],
    [
        "multisampledRenderToSingleSampled-07287",
        "pStencilAttachment-06190",
    ],
    // Debian 12's layer reads these values from the pipeline even when they are dynamic.
    ["stippledLineEnable-07495", "stippledLineEnable-02771"],
    ["stippledLineEnable-07496", "stippledLineEnable-02772"],
    ["stippledLineEnable-07497", "stippledLineEnable-02773"],
    ["stippledLineEnable-07498", "stippledLineEnable-02774"],
    [
        "primitivesGeneratedQueryWithNonZeroStreams-07481",
        "primitivesGeneratedQueryWithNonZeroStreams-06709",
    ],
];

fn are_synonyms(own: &str, other: &str) -> bool {
    own == other
        || SYNONYMS
            .iter()
            .any(|[ours, theirs]| own.ends_with(ours) && other.ends_with(theirs))
}

/// Tells which attempts the installed layer can follow.
fn layer_follows() -> impl Fn(&Attempt) -> bool {
    let mut unknown = vec![
        ("shaderObject", Feature::ShaderObject),
        ("depthBiasControl", Feature::DepthBiasControl),
    ];
    unknown.retain(|(_, feature)| !layer_knows(&[*feature]));
    move |attempt| {
        unknown
            .iter()
            .all(|(name, _)| !attempt.enabled.contains(name))
    }
}

/// The layer's library, which holds the name of every VUID of the specification that it was built for.
fn loaded_layer() -> String {
    let _loaded = gpu(&[]);
    let maps = std::fs::read_to_string("/proc/self/maps").unwrap();
    let path = maps
        .split_whitespace()
        .find(|word| word.contains("libVkLayer_khronos_validation"))
        .unwrap();
    let library = std::fs::read(path).unwrap();
    let names = library
        .split(|byte| *byte == 0)
        .filter(|text| text.starts_with(b"VUID-"));
    String::from_utf8_lossy(&names.collect::<Vec<_>>().join(&b' ')).into_owned()
}

#[test]
fn the_layer_accepts_the_nearest_valid_program() {
    in_child(&[], || {
        let runner = Runner::new(layer_knows(&[]));
        let follows = layer_follows();
        let mut failures = Vec::new();
        for case in cases() {
            let Neighbour { reason, attempt } = &case.valid[0];
            if !follows(attempt) {
                continue;
            }
            let messages = runner.run(attempt).messages;
            if !messages.is_empty() {
                failures.push(format!("{}, where {reason}: {messages:#?}", case.vuid));
            }
        }
        assert_none(&failures);
    });
}

#[test]
fn the_layer_names_the_same_vuid() {
    // With the driver's validation off, every message is the layer's.
    let log = in_child(&[("SCORIA_VALIDATE", "off")], || {
        let layer = loaded_layer();
        let runner = Runner::new(true);
        let follows = layer_follows();
        let mut comparable = cases();
        comparable.retain(|case| follows(&case.invalid[0]) && layer.contains(&case.vuid));
        let mut agreed = 0;
        let mut failures = Vec::new();
        for case in &comparable {
            let messages = runner.run(&case.invalid[0]).messages;
            let raised = names(&messages);
            // The layer does not check every rule that it can name.
            if raised.iter().any(|vuid| are_synonyms(&case.vuid, vuid)) {
                agreed += 1;
            } else if !messages.is_empty() {
                failures.push(format!("expected {}, got {raised:?}", case.vuid));
            }
        }
        assert_none(&failures);
        eprintln!(
            "the layer names the rules of {agreed} of {} cases",
            cases().len()
        );
        assert!(agreed * 2 > cases().len());
    });
    print!("{log}");
}
