//! The part of `vk.xml` that the driver offers.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, anyhow, ensure};
use vk_parse::{
    CommandDefinition, Enum, EnumSpec, EnumsChild, ExtensionChild, InterfaceItem, RegistryChild,
    Type, TypesChild,
};

use super::offer::Offer;

/// One way for a command to become available.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub enum Provider {
    Version(u32),
    Extension(String),
}

pub struct Extension {
    pub name: String,
    pub is_for_device: bool,
    pub revision: u32,
}

#[derive(Default)]
pub struct Registry {
    pub types: BTreeMap<String, Type>,
    pub definitions: BTreeMap<String, CommandDefinition>,
    command_aliases: BTreeMap<String, String>,
    /// The offered commands, under each of their names.
    pub commands: BTreeMap<String, BTreeSet<Provider>>,
    pub offered_types: BTreeSet<String>,
    /// Types that became core after the offered version, which `ash` knows under their extension's name.
    pub later_types: BTreeSet<String>,
    pub extensions: Vec<Extension>,
    /// Every enumerant's value, and the offered enumerants of each type.
    values: BTreeMap<String, Result<i64, String>>,
    pub members: BTreeMap<String, BTreeSet<String>>,
}

pub fn is_for_vulkan(api: &Option<String>) -> bool {
    api.as_ref()
        .is_none_or(|apis| apis.split(',').any(|api| api == "vulkan"))
}

fn locate(root: &Path) -> Result<PathBuf> {
    let cargo = std::env::var_os("CARGO").unwrap_or("cargo".into());
    let output = Command::new(cargo)
        .args([
            "metadata",
            "--format-version",
            "1",
            "--filter-platform",
            "host-tuple",
        ])
        .current_dir(root)
        .output()?;
    ensure!(
        output.status.success(),
        "cargo metadata failed: {}",
        String::from_utf8_lossy(&output.stderr)
    );
    let metadata: serde_json::Value = serde_json::from_slice(&output.stdout)?;
    let package = metadata["packages"]
        .as_array()
        .into_iter()
        .flatten()
        .find(|package| package["name"] == "vulkan-registry");
    let manifest = package
        .and_then(|package| package["manifest_path"].as_str())
        .context("the vulkan-registry crate is missing")?;
    Ok(Path::new(manifest).with_file_name("src/vk.xml"))
}

/// Evaluates an expression of versions and extensions, in which `+` is and, `,` is or, and both go left to right.
fn holds(expression: &str, offer: &Offer) -> bool {
    let mut depth = 0;
    for (at, character) in expression.char_indices().rev() {
        match character {
            ')' => depth += 1,
            '(' => depth -= 1,
            '+' if depth == 0 => {
                return holds(&expression[..at], offer) && holds(&expression[at + 1..], offer);
            }
            ',' if depth == 0 => {
                return holds(&expression[..at], offer) || holds(&expression[at + 1..], offer);
            }
            _ => {}
        }
    }
    match (
        expression.strip_prefix('('),
        expression.split_once("VERSION_1_"),
        expression.split_once("::"),
    ) {
        (Some(inner), ..) => holds(&inner[..inner.len() - 1], offer),
        (_, Some((_, minor)), _) => minor.parse().is_ok_and(|minor: u32| minor <= offer.minor),
        (.., Some((_, feature))) => offer.features.contains(feature),
        _ => offer.extensions.contains(expression),
    }
}

impl Registry {
    pub fn load(root: &Path, offer: &Offer) -> Result<Registry> {
        let (parsed, _) = vk_parse::parse_file(&locate(root)?)
            .map_err(|error| anyhow!("cannot parse vk.xml: {error:?}"))?;
        let mut registry = Registry::default();
        for child in parsed.0 {
            match child {
                RegistryChild::Types(types) => {
                    for child in types.children {
                        registry.add_type(child);
                    }
                }
                RegistryChild::Commands(commands) => {
                    for command in commands.children {
                        registry.add_command(command);
                    }
                }
                RegistryChild::Enums(enums) => {
                    for child in &enums.children {
                        if let EnumsChild::Enum(value) = child {
                            registry.add_value(value, 0, enums.name.as_ref(), true);
                        }
                    }
                }
                RegistryChild::Feature(feature) if is_for_vulkan(&Some(feature.api.clone())) => {
                    let minor = feature
                        .name
                        .rsplit('_')
                        .next()
                        .unwrap_or_default()
                        .parse()?;
                    registry.add_requirements(
                        &feature.children,
                        Provider::Version(minor),
                        0,
                        offer,
                    );
                }
                RegistryChild::Extensions(extensions) => {
                    for extension in &extensions.children {
                        registry.add_extension(extension, offer)?;
                    }
                }
                _ => {}
            }
        }
        ensure!(
            registry.extensions.len() == offer.extensions.len(),
            "an offered extension is not in the registry"
        );
        registry.extensions.sort_by(|a, b| a.name.cmp(&b.name));
        Ok(registry)
    }

    fn add_type(&mut self, child: TypesChild) {
        let TypesChild::Type(ty) = child else { return };
        let declared = match &ty.spec {
            vk_parse::TypeSpec::Code(code) => code.markup.iter().find_map(|markup| match markup {
                vk_parse::TypeCodeMarkup::Name(name) => Some(name.clone()),
                _ => None,
            }),
            _ => None,
        };
        if let Some(name) = ty
            .name
            .clone()
            .or(declared)
            .filter(|_| is_for_vulkan(&ty.api))
        {
            self.types.insert(name, ty);
        }
    }

    fn add_command(&mut self, command: vk_parse::Command) {
        match command {
            vk_parse::Command::Alias { name, alias } => {
                _ = self.command_aliases.insert(name, alias)
            }
            vk_parse::Command::Definition(mut definition) if is_for_vulkan(&definition.api) => {
                definition.params.retain(|param| is_for_vulkan(&param.api));
                self.definitions
                    .insert(definition.proto.name.clone(), definition);
            }
            _ => {}
        }
    }

    fn add_extension(&mut self, extension: &vk_parse::Extension, offer: &Offer) -> Result<()> {
        let name = &extension.name;
        self.add_requirements(
            &extension.children,
            Provider::Extension(name.clone()),
            extension.number.unwrap_or(0),
            offer,
        );
        if offer.extensions.contains(name) {
            ensure!(
                extension
                    .depends
                    .as_ref()
                    .is_none_or(|depends| holds(depends, offer)),
                "{name} depends on {:?}",
                extension.depends
            );
            let revision = extension
                .children
                .iter()
                .flat_map(items)
                .find_map(|item| match item {
                    InterfaceItem::Enum(value) if value.name.ends_with("_SPEC_VERSION") => {
                        self.value(&value.name)
                    }
                    _ => None,
                });
            let is_for_device = extension.ext_type.as_deref() == Some("device");
            self.extensions.push(Extension {
                name: name.clone(),
                is_for_device,
                revision: revision.context("an extension has no revision")? as u32,
            });
        }
        Ok(())
    }

    fn add_requirements(
        &mut self,
        children: &[ExtensionChild],
        provider: Provider,
        number: i64,
        offer: &Offer,
    ) {
        let is_provided = match &provider {
            Provider::Version(minor) => *minor <= offer.minor,
            Provider::Extension(name) => offer.extensions.contains(name),
        };
        for child in children {
            let ExtensionChild::Require { api, depends, .. } = child else {
                continue;
            };
            let is_offered = is_provided
                && is_for_vulkan(api)
                && depends.as_ref().is_none_or(|depends| holds(depends, offer));
            for item in items(child) {
                match item {
                    InterfaceItem::Enum(value) => self.add_value(value, number, None, is_offered),
                    InterfaceItem::Command { name, .. } if is_offered => {
                        _ = self
                            .commands
                            .entry(name.clone())
                            .or_default()
                            .insert(provider.clone())
                    }
                    InterfaceItem::Type { name, .. } if is_offered => {
                        _ = self
                            .offered_types
                            .insert(self.resolve_type(name).to_owned())
                    }
                    InterfaceItem::Type { name, .. }
                        if matches!(provider, Provider::Version(_)) =>
                    {
                        _ = self.later_types.insert(name.clone())
                    }
                    _ => {}
                }
            }
        }
    }

    fn add_value(
        &mut self,
        value: &Enum,
        extension: i64,
        group: Option<&String>,
        is_offered: bool,
    ) {
        let (known, extends) = match &value.spec {
            EnumSpec::Alias { alias, extends } => (Some(Err(alias.clone())), extends.as_ref()),
            EnumSpec::Offset {
                offset,
                extends,
                extnumber,
                dir,
            } => {
                let magnitude =
                    1_000_000_000 + (extnumber.unwrap_or(extension) - 1) * 1000 + offset;
                (
                    Some(Ok(if *dir { magnitude } else { -magnitude })),
                    Some(extends),
                )
            }
            EnumSpec::Bitpos { bitpos, extends } => (Some(Ok(1 << bitpos)), extends.as_ref()),
            EnumSpec::Value { value, extends } => (
                value
                    .strip_prefix("0x")
                    .map_or(value.parse(), |digits| i64::from_str_radix(digits, 16))
                    .ok()
                    .map(Ok),
                extends.as_ref(),
            ),
            _ => (None, None),
        };
        self.values
            .extend(known.map(|known| (value.name.clone(), known)));
        if let Some(group) = extends.or(group).filter(|_| is_offered) {
            self.members
                .entry(group.clone())
                .or_default()
                .insert(value.name.clone());
        }
    }

    pub fn value(&self, name: &str) -> Option<i64> {
        self.values
            .get(name)?
            .clone()
            .map_or_else(|alias| self.value(&alias), Some)
    }

    pub fn resolve_type<'a>(&'a self, name: &'a str) -> &'a str {
        self.types
            .get(name)
            .and_then(|ty| ty.alias.as_deref())
            .map_or(name, |alias| self.resolve_type(alias))
    }

    pub fn definition(&self, name: &str) -> &CommandDefinition {
        self.command_aliases
            .get(name)
            .map_or_else(|| &self.definitions[name], |alias| self.definition(alias))
    }

    /// A type's name in Rust.
    pub fn rust_type(&self, name: &str) -> String {
        let primitive = match name {
            "void" => "c_void",
            "char" => "c_char",
            "float" => "f32",
            "size_t" => "usize",
            "int" | "int32_t" => "i32",
            "uint16_t" => "u16",
            "uint32_t" => "u32",
            "uint64_t" => "u64",
            _ => "",
        };
        let older = self
            .types
            .iter()
            .rev()
            .find(|(_, ty)| ty.alias.as_deref() == Some(name))
            .filter(|_| self.later_types.contains(name));
        let name = older.map_or(name, |(alias, _)| alias);
        if primitive.is_empty() {
            format!(
                "vk::{}",
                name.trim_start_matches("Vk").replace("FlagBits", "Flags")
            )
        } else {
            primitive.to_owned()
        }
    }
}

fn items(child: &ExtensionChild) -> &[InterfaceItem] {
    if let ExtensionChild::Require { items, .. } = child {
        items
    } else {
        &[]
    }
}
