//! Writes the page that lists the offered extensions and features.

use super::offer::Offer;
use super::registry::{Extension, Registry};
use super::structures::{Structure, feature_structures};

pub fn write(registry: &Registry, offer: &Offer) -> String {
    let minor = offer.minor;
    let extensions: String = registry.extensions.iter().map(extension_row).collect();
    let mut structures = String::new();
    for (name, structure) in feature_structures(registry) {
        structures += &structure_row(name, &structure, offer);
    }
    format!(
        "# Features

Scoria offers Vulkan 1.{minor}. `vulkaninfo` lists its limits and formats.

## Extensions

| extension | level | revision |
| --- | --- | --- |
{extensions}
## Feature structures

| structure | supported | not supported |
| --- | --- | --- |
{structures}"
    )
}

fn extension_row(extension: &Extension) -> String {
    let Extension { name, revision, .. } = extension;
    let level = if extension.is_for_device {
        "device"
    } else {
        "instance"
    };
    format!("| `{name}` | {level} | {revision} |\n")
}

fn structure_row(name: &str, structure: &Structure, offer: &Offer) -> String {
    let lacking: Vec<String> = structure
        .members
        .iter()
        .filter(|feature| !offer.features.contains(*feature))
        .map(|feature| format!("`{feature}`"))
        .collect();
    let total = structure.members.len();
    let supported = total - lacking.len();
    let lacking = lacking.join(", ");
    format!("| `{name}` | {supported} of {total} | {lacking} |\n")
}
