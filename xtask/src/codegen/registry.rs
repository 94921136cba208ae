//! The part of `vk.xml` that the driver offers.

mod load;
mod sources;

use std::collections::{BTreeMap, BTreeSet};

use vk_parse::{CommandDefinition, Type, TypeSpec};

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
    ash: sources::Bindings,
    /// The offered enumerants of extensions that `ash` lacks.
    pub newer_enumerants: BTreeSet<String>,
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

    /// A type's path in Rust. `ash` may know it under an extension's name.
    pub fn rust_type(&self, name: &str) -> String {
        if let Some(primitive) = primitive_type(name) {
            return primitive.to_owned();
        }
        let original = self.resolve_type(name);
        let mut candidates = vec![name, original];
        for (other, ty) in self.types.iter().rev() {
            if ty.alias.as_deref() == Some(original) {
                candidates.push(other);
            }
        }
        let mut names = candidates.into_iter().map(rust_name);
        match names.find(|name| self.ash.has(name)) {
            Some(known) => format!("vk::{known}"),
            None => format!("newer::{}", rust_name(original)),
        }
    }

    /// Like `rust_type`, for a member of a structure, where no lifetime may be left out.
    pub fn stored_type(&self, name: &str) -> String {
        let path = self.rust_type(name);
        match path.strip_prefix("vk::") {
            Some(known) if self.ash.has_lifetime(known) => format!("{path}<'static>"),
            _ => path,
        }
    }

    pub fn ash_has_command(&self, name: &str) -> bool {
        let aliases = self.command_aliases.iter();
        let mut names = aliases.filter_map(|(alias, original)| (original == name).then_some(alias));
        let is_known = |name: &str| self.ash.has(&format!("PFN_{name}"));
        is_known(name) || names.any(|alias| is_known(alias))
    }

    /// The patch number of the registry's version.
    pub fn header_version(&self) -> Option<u32> {
        let TypeSpec::Code(definition) = &self.types.get("VK_HEADER_VERSION")?.spec else {
            return None;
        };
        definition.code.split_whitespace().last()?.parse().ok()
    }

    /// The type that `name` stands for, if it is an alias.
    pub fn resolve_type<'a>(&'a self, name: &'a str) -> &'a str {
        match self.types.get(name).and_then(|ty| ty.alias.as_deref()) {
            Some(original) => self.resolve_type(original),
            None => name,
        }
    }
}

/// One type serves for a flag and for a set of them.
pub fn rust_name(c_name: &str) -> String {
    let name = c_name.trim_start_matches("Vk");
    name.replace("FlagBits", "Flags")
}

fn primitive_type(c_name: &str) -> Option<&'static str> {
    match c_name {
        "void" => Some("c_void"),
        "char" => Some("c_char"),
        "float" => Some("f32"),
        "size_t" => Some("usize"),
        "int" | "int32_t" => Some("i32"),
        "uint8_t" => Some("u8"),
        "uint16_t" => Some("u16"),
        "uint32_t" => Some("u32"),
        "uint64_t" => Some("u64"),
        _ => None,
    }
}
