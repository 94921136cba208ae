//! Fills a [`Registry`] from `vk.xml`.

use std::path::Path;

use anyhow::{Context, Result, anyhow, ensure};
use vk_parse::{
    Enum, EnumSpec, EnumsChild, ExtensionChild, InterfaceItem, RegistryChild, Type, TypeCodeMarkup,
    TypeSpec, TypesChild,
};

use super::sources::{Bindings, registry_path};
use super::{Enumerant, Extension, Provider, Registry, is_for_vulkan};
use crate::codegen::offer::Offer;

/// Each extension numbers its enumerants in a block of its own, and extension 1 has the first.
const FIRST_EXTENSION_VALUE: i64 = 1_000_000_000;
const VALUES_PER_EXTENSION: i64 = 1000;

/// Stands for an extension's number where there is no extension.
const NO_EXTENSION: i64 = 0;

impl Registry {
    pub fn load(root: &Path, offer: &Offer) -> Result<Registry> {
        let path = registry_path(root)?;
        let (vk_parse::Registry(sections), _warnings) = vk_parse::parse_file(&path)
            .map_err(|error| anyhow!("cannot parse vk.xml: {error:?}"))?;
        let mut registry = Registry {
            ash: Bindings::read(root)?,
            ..Registry::default()
        };
        for section in sections {
            registry.add_section(section, offer)?;
        }
        ensure!(
            registry.extensions.len() == offer.extensions.len(),
            "an offered extension is not in the registry"
        );
        registry.extensions.sort_by(|a, b| a.name.cmp(&b.name));
        Ok(registry)
    }

    fn add_section(&mut self, section: RegistryChild, offer: &Offer) -> Result<()> {
        match section {
            RegistryChild::Types(types) => {
                for child in types.children {
                    self.add_type(child);
                }
            }
            RegistryChild::Commands(commands) => {
                for command in commands.children {
                    self.add_command(command);
                }
            }
            RegistryChild::Enums(enums) => {
                for child in &enums.children {
                    if let EnumsChild::Enum(enumerant) = child {
                        self.add_enumerant(enumerant, NO_EXTENSION);
                        self.offer_enumerant(enumerant, enums.name.as_deref());
                    }
                }
            }
            RegistryChild::Feature(version) if is_for_vulkan(Some(&version.api)) => {
                let minor = version.name.rsplit('_').next().unwrap_or_default();
                let provider = Provider::Version(minor.parse()?);
                self.add_requirements(&version.children, &provider, NO_EXTENSION, offer);
            }
            RegistryChild::Extensions(extensions) => {
                for extension in &extensions.children {
                    self.add_extension(extension, offer)?;
                }
            }
            _ => {}
        }
        Ok(())
    }

    fn add_type(&mut self, child: TypesChild) {
        if let TypesChild::Type(ty) = child
            && is_for_vulkan(ty.api.as_deref())
            && let Some(name) = name_of_type(&ty)
        {
            self.types.insert(name, ty);
        }
    }

    fn add_command(&mut self, command: vk_parse::Command) {
        match command {
            vk_parse::Command::Alias { name, alias } => {
                self.command_aliases.insert(name, alias);
            }
            vk_parse::Command::Definition(mut command) if is_for_vulkan(command.api.as_deref()) => {
                let params = &mut command.params;
                params.retain(|param| is_for_vulkan(param.api.as_deref()));
                self.definitions.insert(command.proto.name.clone(), command);
            }
            _ => {}
        }
    }

    fn add_extension(&mut self, extension: &vk_parse::Extension, offer: &Offer) -> Result<()> {
        let name = &extension.name;
        let provider = Provider::Extension(name.clone());
        let number = extension.number.unwrap_or(NO_EXTENSION);
        self.add_requirements(&extension.children, &provider, number, offer);
        if !offer.extensions.contains(name) {
            return Ok(());
        }

        let depends = extension.depends.as_deref();
        ensure!(
            depends.is_none_or(|depends| offer.satisfies(depends)),
            "{name} depends on {depends:?}"
        );
        let revision = self
            .revision_of(extension)
            .context("an extension has no revision")?;
        self.extensions.push(Extension {
            name: name.clone(),
            is_for_device: extension.ext_type.as_deref() == Some("device"),
            revision: revision as u32,
        });
        Ok(())
    }

    fn revision_of(&self, extension: &vk_parse::Extension) -> Option<i64> {
        let mut items = extension.children.iter().flat_map(required_items);
        items.find_map(|item| match item {
            InterfaceItem::Enum(enumerant) if enumerant.name.ends_with("_SPEC_VERSION") => {
                self.value(&enumerant.name)
            }
            _ => None,
        })
    }

    /// Adds what a version or an extension brings, whether or not it is offered.
    fn add_requirements(
        &mut self,
        children: &[ExtensionChild],
        provider: &Provider,
        extension_number: i64,
        offer: &Offer,
    ) {
        let is_provided = match provider {
            Provider::Version(minor) => *minor <= offer.minor,
            Provider::Extension(name) => offer.extensions.contains(name),
        };
        for child in children {
            let ExtensionChild::Require { api, depends, .. } = child else {
                continue;
            };
            let depends = depends.as_deref();
            let is_offered = is_provided
                && is_for_vulkan(api.as_deref())
                && depends.is_none_or(|depends| offer.satisfies(depends));
            for item in required_items(child) {
                if let InterfaceItem::Enum(enumerant) = item {
                    self.add_enumerant(enumerant, extension_number);
                }
                if is_offered {
                    self.offer_item(item, provider);
                }
            }
        }
    }

    fn offer_item(&mut self, item: &InterfaceItem, provider: &Provider) {
        match item {
            InterfaceItem::Enum(enumerant) => {
                self.offer_enumerant(enumerant, None);
                if matches!(provider, Provider::Extension(name) if !self.ash.has(name)) {
                    self.newer_enumerants.insert(enumerant.name.clone());
                }
            }
            InterfaceItem::Command { name, .. } => {
                let providers = self.commands.entry(name.clone()).or_default();
                providers.insert(provider.clone());
            }
            InterfaceItem::Type { name, .. } => {
                let original = self.resolve_type(name).to_owned();
                self.offered_types.insert(original);
            }
            _ => {}
        }
    }

    fn add_enumerant(&mut self, enumerant: &Enum, extension_number: i64) {
        if let Some(value) = value_of(&enumerant.spec, extension_number) {
            self.enumerants.insert(enumerant.name.clone(), value);
        }
    }

    /// `listed_under` is the type in whose own list the enumerant stands, if it does.
    fn offer_enumerant(&mut self, enumerant: &Enum, listed_under: Option<&str>) {
        if let Some(owner) = extended_type(&enumerant.spec).or(listed_under) {
            let offered = self.offered_enumerants.entry(owner.to_owned()).or_default();
            offered.insert(enumerant.name.clone());
        }
    }
}

/// A type is named by an attribute, or else inside its C code.
fn name_of_type(ty: &Type) -> Option<String> {
    if ty.name.is_some() {
        return ty.name.clone();
    }
    let TypeSpec::Code(code) = &ty.spec else {
        return None;
    };
    code.markup.iter().find_map(|markup| match markup {
        TypeCodeMarkup::Name(name) => Some(name.clone()),
        _ => None,
    })
}

fn required_items(child: &ExtensionChild) -> &[InterfaceItem] {
    match child {
        ExtensionChild::Require { items, .. } => items,
        _ => &[],
    }
}

/// `None` for a constant that is no integer, and for a mere mention of one.
fn value_of(spec: &EnumSpec, extension_number: i64) -> Option<Enumerant> {
    let number = match spec {
        EnumSpec::Alias { alias, .. } => return Some(Enumerant::AliasOf(alias.clone())),
        EnumSpec::Offset {
            offset,
            extnumber,
            dir: is_positive,
            ..
        } => {
            let block = extnumber.unwrap_or(extension_number) - 1;
            let magnitude = FIRST_EXTENSION_VALUE + block * VALUES_PER_EXTENSION + offset;
            if *is_positive { magnitude } else { -magnitude }
        }
        EnumSpec::Bitpos { bitpos, .. } => 1 << bitpos,
        EnumSpec::Value { value, .. } => match value.strip_prefix("0x") {
            Some(digits) => i64::from_str_radix(digits, 16).ok()?,
            None => value.parse().ok()?,
        },
        _ => return None,
    };
    Some(Enumerant::Number(number))
}

fn extended_type(spec: &EnumSpec) -> Option<&str> {
    match spec {
        EnumSpec::Offset { extends, .. } => Some(extends),
        EnumSpec::Alias { extends, .. }
        | EnumSpec::Bitpos { extends, .. }
        | EnumSpec::Value { extends, .. } => extends.as_deref(),
        _ => None,
    }
}
