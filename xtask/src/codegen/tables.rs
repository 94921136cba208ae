//! Writes the look-up table of commands, the lists of extensions and features, and the checks of enumerants.

use std::collections::{BTreeMap, BTreeSet};

use anyhow::{Result, bail};
use vk_parse::{TypeMember, TypeMemberMarkup, TypeSpec};

use super::offer::Offer;
use super::registry::{Provider, Registry, is_for_vulkan};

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
    let row = |(name, providers): (&String, &BTreeSet<Provider>)| {
        let definition = registry.definition(name);
        let level = match definition.params[0].definition.type_name.as_deref() {
            Some("VkInstance") => "Instance",
            Some("VkPhysicalDevice") => "PhysicalDevice",
            Some("VkDevice" | "VkQueue" | "VkCommandBuffer") => "Device",
            _ => "Global",
        };
        let providers = providers.iter().map(|provider| match provider {
            Provider::Version(minor) => format!("Version({minor})"),
            Provider::Extension(name)
                if registry
                    .extensions
                    .iter()
                    .any(|extension| extension.name == *name && extension.is_for_device) =>
            {
                format!("DeviceExtension(\"{name}\")")
            }
            Provider::Extension(name) => format!("InstanceExtension(\"{name}\")"),
        });
        let providers = providers.collect::<Vec<String>>().join(", ");
        format!(
            "    Command {{ name: \"{name}\", level: Level::{level}, providers: &[{providers}], function: entry::{} as *const () }},\n",
            definition.proto.name
        )
    };
    let imports = "use super::entry_points as entry;\nuse crate::dispatch::Provider::{DeviceExtension, InstanceExtension, Version};\nuse crate::dispatch::{Command, Level};";
    format!(
        "{imports}\n\n/// Sorted by name.\npub const COMMANDS: &[Command] = &[\n{}];\n",
        registry.commands.iter().map(row).collect::<String>()
    )
}

/// A structure's `sType`, and the names of its members after the two that every structure starts with.
fn members(registry: &Registry, name: &str) -> (Option<i64>, Vec<String>) {
    let Some(TypeSpec::Members(members)) = registry.types.get(name).map(|ty| &ty.spec) else {
        return (None, Vec::new());
    };
    let definitions = members.iter().filter_map(|member| match member {
        TypeMember::Definition(definition) if is_for_vulkan(&definition.api) => Some(definition),
        _ => None,
    });
    let names = definitions
        .clone()
        .flat_map(|definition| &definition.markup)
        .filter_map(|markup| match markup {
            TypeMemberMarkup::Name(name) if name != "sType" && name != "pNext" => {
                Some(name.clone())
            }
            _ => None,
        });
    (
        definitions
            .filter_map(|definition| definition.values.as_ref())
            .find_map(|value| registry.value(value)),
        names.collect(),
    )
}

fn extending<'a>(registry: &'a Registry, base: &'a str) -> impl Iterator<Item = &'a String> {
    let extends = move |bases: &String| bases.split(',').any(|other| other == base);
    registry
        .types
        .iter()
        .filter(move |(_, ty)| ty.structextends.as_ref().is_some_and(extends))
        .map(|(name, _)| name)
}

pub fn feature_structures(registry: &Registry) -> BTreeMap<&str, (Option<i64>, Vec<String>)> {
    let offered = extending(registry, "VkPhysicalDeviceFeatures2")
        .filter(|name| registry.offered_types.contains(*name));
    offered
        .map(String::as_str)
        .chain(["VkPhysicalDeviceFeatures"])
        .map(|name| (name, members(registry, name)))
        .collect()
}

pub fn offer(registry: &Registry, offer: &Offer) -> Result<String> {
    let structures = feature_structures(registry);
    if let Some(unknown) = offer.features.iter().find(|feature| {
        !structures
            .values()
            .any(|(_, names)| names.contains(feature))
    }) {
        bail!("the feature {unknown} belongs to no offered version or extension");
    }
    let extensions = |for_device: bool| -> String {
        let listed = registry
            .extensions
            .iter()
            .filter(|extension| extension.is_for_device == for_device);
        listed
            .map(|extension| format!("    (\"{}\", {}),\n", extension.name, extension.revision))
            .collect()
    };
    let features = |names: &[String]| {
        names
            .iter()
            .map(|name| format!("(\"{name}\", {})", offer.features.contains(name)))
            .collect::<Vec<String>>()
            .join(", ")
    };
    let chained: String = structures
        .values()
        .filter_map(|(s_type, names)| {
            Some(format!("    ({}, &[{}]),\n", (*s_type)?, features(names)))
        })
        .collect();
    let rasterization: Vec<i64> = extending(registry, "VkPipelineRasterizationStateCreateInfo")
        .filter_map(|name| members(registry, name).0)
        .collect();
    let known: BTreeSet<i64> = registry
        .offered_types
        .iter()
        .filter_map(|name| members(registry, name).0)
        .collect();
    let misplaced: Vec<&i64> = known
        .iter()
        .filter(|s_type| !rasterization.contains(s_type))
        .collect();
    Ok(format!(
        "pub const MINOR_VERSION: u32 = {};

/// Names and revisions.
pub const INSTANCE_EXTENSIONS: &[(&str, u32)] = &[\n{}];

pub const DEVICE_EXTENSIONS: &[(&str, u32)] = &[\n{}];

/// The members of `VkPhysicalDeviceFeatures`, and whether each is supported.
pub const CORE_FEATURES: &[(&str, bool)] = &[{}];

/// The same for each structure in a chain of features, by its `sType`.
pub const CHAINED_FEATURES: &[(i32, &[(&str, bool)])] = &[\n{chained}];

/// The `sType` of each offered structure that does not extend the rasterization state.
pub const NOT_RASTERIZATION_STATE: &[i32] = &{misplaced:?};
",
        offer.minor,
        extensions(false),
        extensions(true),
        features(&structures["VkPhysicalDeviceFeatures"].1),
    ))
}

pub fn known_values(registry: &Registry) -> String {
    let implementation = |name: &str| {
        let values: BTreeSet<i64> = registry.members[name]
            .iter()
            .filter_map(|member| registry.value(member))
            .collect();
        let test = if name.contains("FlagBits") {
            format!(
                "self.as_raw() & !{} == 0",
                values.iter().fold(0, |all, bits| all | bits)
            )
        } else {
            format!("{:?}.contains(&self.as_raw())", Vec::from_iter(values))
        };
        format!(
            "\nimpl Known for {} {{\n    fn is_known(&self) -> bool {{\n        {test}\n    }}\n}}\n",
            registry.rust_type(name)
        )
    };
    let declaration = "pub trait Known {\n    /// Whether the offered version or an offered extension defines the value.\n    fn is_known(&self) -> bool;\n}";
    format!(
        "use ash::vk;\n\n{declaration}\n{}",
        CHECKED_TYPES.map(implementation).concat()
    )
}

pub fn documentation(registry: &Registry, offer: &Offer) -> String {
    let extensions: String = registry
        .extensions
        .iter()
        .map(|extension| {
            format!(
                "| `{}` | {} | {} |\n",
                extension.name,
                if extension.is_for_device {
                    "device"
                } else {
                    "instance"
                },
                extension.revision
            )
        })
        .collect();
    let row = |(name, (_, features)): (&&str, &(Option<i64>, Vec<String>))| {
        let lacking: Vec<String> = features
            .iter()
            .filter(|feature| !offer.features.contains(*feature))
            .map(|feature| format!("`{feature}`"))
            .collect();
        format!(
            "| `{name}` | {} of {} | {} |\n",
            features.len() - lacking.len(),
            features.len(),
            lacking.join(", ")
        )
    };
    let features: String = feature_structures(registry).iter().map(row).collect();
    format!(
        "# Features\n\nScoria offers Vulkan 1.{}. `vulkaninfo` lists its limits and formats.\n\n## Extensions\n\n| extension | level | revision |\n| --- | --- | --- |\n{extensions}\n## Feature structures\n\n| structure | supported | not supported |\n| --- | --- | --- |\n{features}",
        offer.minor
    )
}
