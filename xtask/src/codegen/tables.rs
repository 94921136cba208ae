//! Writes the look-up table of commands, the lists of extensions and features, and the checks of enumerants.

use std::collections::BTreeSet;

use anyhow::{Context, Result, ensure};

use super::literals;
use super::offer::Offer;
use super::registry::{Extension, Provider, Registry};
use super::structures::{CORE_FEATURES, Structure, extending, feature_structures};

const COMMANDS_HEADER: &str = "use super::entry_points as entry;
use crate::dispatch::Provider::{DeviceExtension, InstanceExtension, Version};
use crate::dispatch::{Command, Level};
";

const KNOWN_VALUES_HEADER: &str = "use ash::vk;

pub trait Known {
    /// Whether the offered version or an offered extension defines the value.
    fn is_known(&self) -> bool;
}
";

/// The types whose values validation checks.
const CHECKED_TYPES: [&str; 7] = [
    "VkConservativeRasterizationModeEXT",
    "VkCullModeFlagBits",
    "VkDepthBiasRepresentationEXT",
    "VkFrontFace",
    "VkLineRasterizationMode",
    "VkPolygonMode",
    "VkProvokingVertexModeEXT",
];

pub fn commands(registry: &Registry) -> String {
    let mut rows = String::new();
    for (name, providers) in &registry.commands {
        rows += &command_row(registry, name, providers);
    }
    format!(
        "{COMMANDS_HEADER}
/// Sorted by name.
pub(in crate::dispatch) const COMMANDS: &[Command] = &[\n{rows}];
"
    )
}

fn command_row(registry: &Registry, name: &str, providers: &BTreeSet<Provider>) -> String {
    let definition = registry.definition(name);
    let function = &definition.proto.name;
    let level = match definition.params[0].definition.type_name.as_deref() {
        Some("VkInstance") => "Instance",
        Some("VkPhysicalDevice") => "PhysicalDevice",
        Some("VkDevice" | "VkQueue" | "VkCommandBuffer") => "Device",
        _ => "Global",
    };
    let providers: Vec<String> = providers
        .iter()
        .map(|provider| provider_expression(registry, provider))
        .collect();
    let providers = providers.join(", ");
    format!(
        "    Command {{ name: \"{name}\", level: Level::{level}, providers: &[{providers}], \
         function: entry::{function} as *const () }},\n"
    )
}

fn provider_expression(registry: &Registry, provider: &Provider) -> String {
    match provider {
        Provider::Version(minor) => format!("Version({minor})"),
        Provider::Extension(name) if registry.is_device_extension(name) => {
            format!("DeviceExtension(\"{name}\")")
        }
        Provider::Extension(name) => format!("InstanceExtension(\"{name}\")"),
    }
}

pub fn offer(registry: &Registry, offer: &Offer) -> Result<String> {
    let structures = feature_structures(registry);
    for feature in &offer.features {
        let has_feature = |structure: &Structure| structure.members.contains(feature);
        ensure!(
            structures.values().any(has_feature),
            "the feature {feature} belongs to no offered version or extension"
        );
    }

    let mut instance_extensions = String::new();
    let mut device_extensions = String::new();
    for extension in &registry.extensions {
        let Extension { name, revision, .. } = extension;
        let row = format!("    (\"{name}\", {revision}),\n");
        if extension.is_for_device {
            device_extensions += &row;
        } else {
            instance_extensions += &row;
        }
    }

    let mut chained_features = String::new();
    for structure in structures.values() {
        if let Some(s_type) = structure.s_type {
            let s_type = literals::integer(s_type);
            let features = feature_list(structure, offer);
            chained_features += &format!("    ({s_type}, &[{features}]),\n");
        }
    }

    let minor = offer.minor;
    let patch = registry.header_version().context("no header version")?;
    let core_features = feature_list(&structures[CORE_FEATURES], offer);
    let not_rasterization_state = literals::array(not_rasterization_state(registry));
    Ok(format!(
        "pub const MINOR_VERSION: u32 = {minor};
pub const PATCH_VERSION: u32 = {patch};

/// Names and revisions.
pub const INSTANCE_EXTENSIONS: &[(&str, u32)] = &[\n{instance_extensions}];

pub const DEVICE_EXTENSIONS: &[(&str, u32)] = &[\n{device_extensions}];

/// The members of `VkPhysicalDeviceFeatures`, and whether each is supported.
pub const CORE_FEATURES: &[(&str, bool)] = &[{core_features}];

/// The same for each structure in a chain of features, by its `sType`.
pub const CHAINED_FEATURES: &[(i32, &[(&str, bool)])] = &[\n{chained_features}];

/// The `sType` of each offered structure that does not extend the rasterization state.
pub const NOT_RASTERIZATION_STATE: &[i32] = &{not_rasterization_state};
"
    ))
}

/// Each member's name, and whether it is supported.
fn feature_list(structure: &Structure, offer: &Offer) -> String {
    let pair = |name| format!("(\"{name}\", {})", offer.features.contains(name));
    let pairs: Vec<String> = structure.members.iter().map(pair).collect();
    pairs.join(", ")
}

fn not_rasterization_state(registry: &Registry) -> Vec<i64> {
    let s_type_of = |name: &str| Structure::named(registry, name).s_type;
    let offered: BTreeSet<i64> = registry
        .offered_types
        .iter()
        .filter_map(|name| s_type_of(name))
        .collect();
    let rasterization: BTreeSet<i64> =
        extending(registry, "VkPipelineRasterizationStateCreateInfo")
            .into_iter()
            .filter_map(s_type_of)
            .collect();
    offered.difference(&rasterization).copied().collect()
}

pub fn known_values(registry: &Registry) -> String {
    let mut text = KNOWN_VALUES_HEADER.to_owned();
    for name in CHECKED_TYPES {
        text += &known_implementation(registry, name);
    }
    text
}

fn known_implementation(registry: &Registry, name: &str) -> String {
    let values: BTreeSet<i64> = registry.offered_enumerants[name]
        .iter()
        .filter_map(|enumerant| registry.value(enumerant))
        .collect();
    let test = if name.contains("FlagBits") {
        let known_bits = values.iter().fold(0, |all, bits| all | bits);
        format!("self.as_raw() & !{} == 0", literals::integer(known_bits))
    } else {
        format!("{}.contains(&self.as_raw())", literals::array(values))
    };
    let rust_type = registry.rust_type(name);
    format!(
        "
impl Known for {rust_type} {{
    fn is_known(&self) -> bool {{
        {test}
    }}
}}
"
    )
}
