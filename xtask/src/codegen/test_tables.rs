//! Writes the tables with which tests enable extensions and features by name.

use anyhow::{Context, Result};

use super::literals;
use super::offer::Offer;
use super::registry::{Extension, Provider, Registry};
use super::structures::feature_structures;

fn extension_row(registry: &Registry, extension: &Extension) -> String {
    let Extension {
        name,
        is_for_device,
        ..
    } = extension;
    let provider = Provider::Extension(name.clone());
    let mut aliases = Vec::new();
    for (command, providers) in &registry.commands {
        let original = &registry.definition(command).proto.name;
        if providers.contains(&provider) && original != command {
            aliases.push((original, command));
        }
    }
    format!(
        "    Extension {{ name: {name:?}, is_for_device: {is_for_device}, aliases: &{aliases:?} }},\n"
    )
}

fn structure_rows(registry: &Registry) -> Result<String> {
    let core = registry
        .value("VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_FEATURES_2")
        .context("no sType for core features")?;
    let mut structures = Vec::from_iter(feature_structures(registry));
    structures.sort_by_key(|(name, structure)| {
        let is_chained = structure.s_type.is_some();
        let is_of_version = name.starts_with("VkPhysicalDeviceVulkan1");
        (is_chained, !is_of_version)
    });
    let mut rows = String::new();
    for (_name, structure) in structures {
        let s_type = literals::integer(structure.s_type.unwrap_or(core));
        rows += &format!("    ({s_type}, &{:?}),\n", structure.members);
    }
    Ok(rows)
}

pub fn write(registry: &Registry, offer: &Offer) -> Result<String> {
    let mut extensions = String::new();
    for extension in &registry.extensions {
        extensions += &extension_row(registry, extension);
    }
    let mut features = String::new();
    for name in &offer.features {
        features += &format!("    {name:?},\n");
    }
    let structures = structure_rows(registry)?;
    Ok(format!(
        "pub struct Extension {{
    pub name: &'static str,
    pub is_for_device: bool,
    /// Commands, each with the name that this extension gives it.
    pub aliases: &'static [(&'static str, &'static str)],
}}

pub const EXTENSIONS: &[Extension] = &[\n{extensions}];

pub const FEATURES: &[&str] = &[\n{features}];

/// The `sType` and members of each structure of features. Those of Vulkan's versions come first.
pub const FEATURE_STRUCTURES: &[(i32, &[&str])] = &[\n{structures}];
"
    ))
}
