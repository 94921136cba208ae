//! Writes the offered types, constants and command signatures that `ash` lacks.

use std::collections::BTreeSet;

use anyhow::{Context, Result, bail};
use heck::ToSnakeCase;
use vk_parse::{Type, TypeMemberDefinition, TypeMemberMarkup, TypeSpec};

use super::entry_points::signature;
use super::literals;
use super::registry::{Registry, rust_name};
use super::structures::{Structure, feature_structures, members_of};

const HEADER: &str = "#![allow(non_camel_case_types, non_snake_case)]

use std::ffi::{c_char, c_void};

use ash::vk;
";

pub fn write(registry: &Registry) -> Result<String> {
    let mut text = HEADER.to_owned();
    let types = missing_types(registry);
    for name in &types {
        text += &definition(registry, name)?;
    }
    text += "\n";
    for (owner, enumerants) in &registry.offered_enumerants {
        let is_own_type = types.contains(&owner.replace("FlagBits", "Flags"));
        for name in enumerants {
            let is_newer = registry.newer_enumerants.contains(name) && owner != "VkStructureType";
            if is_own_type || is_newer {
                text += &constant(registry, owner, name);
            }
        }
    }
    text += "\n";
    for name in registry.commands.keys() {
        if !registry.ash_has_command(name) && registry.definition(name).proto.name == *name {
            let signature = signature(registry, registry.definition(name));
            text += &format!("pub type PFN_{name} = unsafe extern \"system\" fn{signature};\n");
        }
    }
    Ok(text.replace("newer::", ""))
}

fn type_of(member: &TypeMemberDefinition) -> &str {
    let mut markups = member.markup.iter();
    let found = markups.find_map(|markup| match markup {
        TypeMemberMarkup::Type(name) => Some(name.as_str()),
        _ => None,
    });
    found.unwrap_or_default()
}

/// The offered types that `ash` lacks, with those that they contain. Features are read as lists, and need none.
fn missing_types(registry: &Registry) -> BTreeSet<String> {
    let features = feature_structures(registry);
    let mut pending = Vec::from_iter(registry.offered_types.iter().map(String::as_str));
    let mut missing = BTreeSet::new();
    while let Some(name) = pending.pop() {
        let name = registry.resolve_type(name);
        let is_missing = name.starts_with("Vk") && registry.rust_type(name).starts_with("newer::");
        if is_missing
            && !features.contains_key(name)
            && missing.insert(name.replace("FlagBits", "Flags"))
        {
            pending.extend(members_of(registry, name).into_iter().map(type_of));
        }
    }
    missing
}

fn definition(registry: &Registry, name: &str) -> Result<String> {
    let ty = &registry.types[name];
    let own = rust_name(name);
    Ok(match ty.category.as_deref() {
        Some("enum") => format!("\npub type {own} = i32;\n"),
        Some("bitmask") if is_wide(ty) => format!("\npub type {own} = u64;\n"),
        Some("bitmask") => format!("\npub type {own} = u32;\n"),
        Some("handle") => handle(registry, ty, &own)?,
        Some(keyword @ ("struct" | "union")) => composite(registry, name, keyword),
        other => bail!("{name} is of the unknown category {other:?}"),
    })
}

fn is_wide(flags: &Type) -> bool {
    matches!(&flags.spec, TypeSpec::Code(code) if code.code.contains("VkFlags64"))
}

fn handle(registry: &Registry, ty: &Type, name: &str) -> Result<String> {
    let enumerant = ty.objtypeenum.as_deref();
    let object_type = enumerant.and_then(|enumerant| registry.value(enumerant));
    let object_type = literals::integer(object_type.context("a handle has no object type")?);
    Ok(format!(
        "
#[derive(Clone, Copy, Default, PartialEq, Eq, Debug)]
#[repr(transparent)]
pub struct {name}(u64);

impl vk::Handle for {name} {{
    const TYPE: vk::ObjectType = vk::ObjectType::from_raw({object_type});
    fn as_raw(self) -> u64 {{ self.0 }}
    fn from_raw(raw: u64) -> Self {{ Self(raw) }}
}}
"
    ))
}

fn field(registry: &Registry, member: &TypeMemberDefinition) -> String {
    let mut name = String::new();
    let mut length = None;
    for markup in &member.markup {
        match markup {
            TypeMemberMarkup::Name(given) => name = given.to_snake_case(),
            TypeMemberMarkup::Enum(constant) => length = registry.value(constant),
            _ => {}
        }
    }
    if name == "type" {
        name = "ty".to_owned();
    }
    let is_const = member.code.trim_start().starts_with("const");
    let pointer = if is_const { "*const " } else { "*mut " };
    let pointers = pointer.repeat(member.code.matches('*').count());
    let ty = pointers + &registry.stored_type(type_of(member));
    match length {
        Some(length) => format!("    pub {name}: [{ty}; {length}],\n"),
        None => format!("    pub {name}: {ty},\n"),
    }
}

fn composite(registry: &Registry, name: &str, keyword: &str) -> String {
    let own = rust_name(name);
    let mut fields = String::new();
    for member in members_of(registry, name) {
        fields += &field(registry, member);
    }
    let mut default = "unsafe { std::mem::zeroed() }".to_owned();
    let mut tag = String::new();
    if let Some(s_type) = Structure::named(registry, name).s_type {
        let s_type = literals::integer(s_type);
        default = format!(
            "Self {{ s_type: <Self as vk::TaggedStructure>::STRUCTURE_TYPE, ..{default} }}"
        );
        tag = format!(
            "
// SAFETY: it starts with its type and its chain.
unsafe impl vk::TaggedStructure for {own} {{
    const STRUCTURE_TYPE: vk::StructureType = vk::StructureType::from_raw({s_type});
}}
"
        );
    }
    format!(
        "
#[derive(Clone, Copy)]
#[repr(C)]
pub {keyword} {own} {{
{fields}}}

impl Default for {own} {{
    fn default() -> Self {{
        // SAFETY: every member may be zero.
        {default}
    }}
}}
{tag}"
    )
}

fn constant(registry: &Registry, owner: &str, name: &str) -> String {
    let Some(value) = registry.value(name) else {
        return String::new();
    };
    let ty = registry.rust_type(owner);
    let name = name.trim_start_matches("VK_").to_uppercase();
    let literal = if owner.contains("FlagBits") && value.count_ones() == 1 && value != 1 {
        format!("1 << {}", value.trailing_zeros())
    } else {
        literals::integer(value)
    };
    if ty.starts_with("vk::") {
        format!("pub const {name}: {ty} = {ty}::from_raw({literal});\n")
    } else {
        format!("pub const {name}: {ty} = {literal};\n")
    }
}
