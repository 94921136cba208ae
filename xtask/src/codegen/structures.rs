//! The registry's structures: their `sType`s, their members and the chains that they belong in.

use std::collections::BTreeMap;

use vk_parse::{TypeMember, TypeMemberDefinition, TypeMemberMarkup, TypeSpec};

use super::registry::{Registry, is_for_vulkan};

/// The structure of Vulkan 1.0's features, which has no `sType`.
pub const CORE_FEATURES: &str = "VkPhysicalDeviceFeatures";

#[derive(Default)]
pub struct Structure {
    pub s_type: Option<i64>,
    /// The names of its members, but for `sType` and `pNext`.
    pub members: Vec<String>,
}

impl Structure {
    /// A type that is no structure gives an empty one.
    pub fn named(registry: &Registry, name: &str) -> Structure {
        let mut structure = Structure::default();
        for member in members_of(registry, name) {
            if structure.s_type.is_none()
                && let Some(only_value) = &member.values
            {
                structure.s_type = registry.value(only_value);
            }
            for markup in &member.markup {
                if let TypeMemberMarkup::Name(name) = markup
                    && name != "sType"
                    && name != "pNext"
                {
                    structure.members.push(name.clone());
                }
            }
        }
        structure
    }
}

/// A type that is no structure has none.
pub fn members_of<'a>(registry: &'a Registry, name: &str) -> Vec<&'a TypeMemberDefinition> {
    let Some(TypeSpec::Members(members)) = registry.types.get(name).map(|ty| &ty.spec) else {
        return Vec::new();
    };
    let mut definitions = Vec::new();
    for member in members {
        if let TypeMember::Definition(member) = member
            && is_for_vulkan(member.api.as_deref())
        {
            definitions.push(member);
        }
    }
    definitions
}

/// The names of the structures that may be chained to `base`, offered or not.
pub fn extending<'a>(registry: &'a Registry, base: &str) -> Vec<&'a str> {
    let mut names = Vec::new();
    for (name, ty) in &registry.types {
        if let Some(bases) = &ty.structextends
            && bases.split(',').any(|other| other == base)
        {
            names.push(name.as_str());
        }
    }
    names
}

/// The offered structures of features, by name.
pub fn feature_structures(registry: &Registry) -> BTreeMap<&str, Structure> {
    let mut names = extending(registry, "VkPhysicalDeviceFeatures2");
    names.retain(|name| registry.offered_types.contains(*name));
    names.push(CORE_FEATURES);
    names
        .into_iter()
        .map(|name| (name, Structure::named(registry, name)))
        .collect()
}
