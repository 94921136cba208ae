//! The part of `vk.xml` that the driver offers.

mod load;

use std::collections::{BTreeMap, BTreeSet};

use vk_parse::{CommandDefinition, Type};

/// One way for a command to become available.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub enum Provider {
    /// The minor version of Vulkan 1.
    Version(u32),
    Extension(String),
}

pub struct Extension {
    pub name: String,
    pub is_for_device: bool,
    pub revision: u32,
}

enum Enumerant {
    Number(i64),
    AliasOf(String),
}

#[derive(Default)]
pub struct Registry {
    pub types: BTreeMap<String, Type>,
    definitions: BTreeMap<String, CommandDefinition>,
    command_aliases: BTreeMap<String, String>,
    /// The offered commands, under each of their names.
    pub commands: BTreeMap<String, BTreeSet<Provider>>,
    pub offered_types: BTreeSet<String>,
    /// Types that became core after the offered version, which `ash` knows under their extension's name.
    later_types: BTreeSet<String>,
    /// The offered extensions, sorted by name.
    pub extensions: Vec<Extension>,
    /// Every enumerant, offered or not.
    enumerants: BTreeMap<String, Enumerant>,
    /// By the name of their type.
    pub offered_enumerants: BTreeMap<String, BTreeSet<String>>,
}

/// `apis` is an element's list of the APIs that it is for. Without one it is for all.
pub fn is_for_vulkan(apis: Option<&str>) -> bool {
    apis.is_none_or(|apis| apis.split(',').any(|api| api == "vulkan"))
}

impl Registry {
    pub fn value(&self, name: &str) -> Option<i64> {
        match self.enumerants.get(name)? {
            Enumerant::Number(number) => Some(*number),
            Enumerant::AliasOf(original) => self.value(original),
        }
    }

    pub fn definition(&self, name: &str) -> &CommandDefinition {
        match self.command_aliases.get(name) {
            Some(original) => self.definition(original),
            None => &self.definitions[name],
        }
    }

    pub fn is_device_extension(&self, name: &str) -> bool {
        self.extensions
            .iter()
            .any(|extension| extension.name == name && extension.is_for_device)
    }

    /// A type's name in Rust.
    pub fn rust_type(&self, name: &str) -> String {
        if let Some(primitive) = primitive_type(name) {
            return primitive.to_owned();
        }
        let name = self.name_known_to_ash(name).trim_start_matches("Vk");
        format!("vk::{}", name.replace("FlagBits", "Flags"))
    }

    fn name_known_to_ash<'a>(&'a self, name: &'a str) -> &'a str {
        if self.later_types.contains(name) {
            for (older_name, ty) in self.types.iter().rev() {
                if ty.alias.as_deref() == Some(name) {
                    return older_name;
                }
            }
        }
        name
    }

    /// The type that `name` stands for, if it is an alias.
    fn resolve_type<'a>(&'a self, name: &'a str) -> &'a str {
        match self.types.get(name).and_then(|ty| ty.alias.as_deref()) {
            Some(original) => self.resolve_type(original),
            None => name,
        }
    }
}

fn primitive_type(c_name: &str) -> Option<&'static str> {
    match c_name {
        "void" => Some("c_void"),
        "char" => Some("c_char"),
        "float" => Some("f32"),
        "size_t" => Some("usize"),
        "int" | "int32_t" => Some("i32"),
        "uint16_t" => Some("u16"),
        "uint32_t" => Some("u32"),
        "uint64_t" => Some("u64"),
        _ => None,
    }
}
