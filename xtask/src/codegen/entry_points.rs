//! Writes the C functions. Each turns its raw arguments into references and slices, and calls the function of the
//! same name under `icd/src/api`, where a missing one is a build error.

use std::collections::BTreeMap;
use std::fmt::Write;
use std::path::Path;

use anyhow::Result;
use heck::ToSnakeCase;
use vk_parse::{CommandDefinition, CommandParam};

use super::registry::Registry;

const HEADER: &str = "#![allow(non_snake_case, unsafe_op_in_unsafe_fn, clippy::too_many_arguments)]

use std::ffi::{c_char, c_void};

use ash::vk;

use crate::api;
use crate::edge::{Enumeration, guard, guard_result, slice, slice_mut};
use crate::handle::Handle;
";

/// The module that defines each function.
fn find_implementations(
    folder: &Path,
    module: &str,
    found: &mut BTreeMap<String, String>,
) -> Result<()> {
    for entry in std::fs::read_dir(folder)? {
        let path = entry?.path();
        let stem = path.file_stem().unwrap_or_default().to_string_lossy();
        let module = if stem == "mod" {
            module.to_owned()
        } else {
            format!("{module}::{stem}")
        };
        if path.is_dir() {
            find_implementations(&path, &module, found)?;
            continue;
        }
        for line in std::fs::read_to_string(&path)?
            .lines()
            .filter(|line| !line.contains("self"))
            .map(str::trim_start)
        {
            let name = line
                .strip_prefix("pub unsafe fn ")
                .or(line.strip_prefix("pub fn "))
                .and_then(|rest| rest.split(['(', '<']).next());
            found.extend(name.map(|name| (name.to_owned(), module.clone())));
        }
    }
    Ok(())
}

pub fn functions(registry: &Registry, api: &Path) -> Result<String> {
    let mut modules = BTreeMap::new();
    find_implementations(api, "api", &mut modules)?;
    let definitions: BTreeMap<&str, &CommandDefinition> = registry
        .commands
        .keys()
        .map(|name| registry.definition(name))
        .map(|definition| (definition.proto.name.as_str(), definition))
        .collect();
    let mut text = HEADER.to_owned();
    for (name, definition) in definitions {
        let function = name
            .trim_start_matches("vk")
            .trim_end_matches("KHR")
            .trim_end_matches("EXT")
            .to_snake_case();
        let module = modules.get(&function).map_or("api", String::as_str);
        let params: Vec<String> = definition
            .params
            .iter()
            .map(|param| format!("{}: {}", identifier(param), raw_type(registry, param)))
            .collect();
        let arguments: Vec<String> = definition
            .params
            .iter()
            .filter_map(|param| argument(registry, definition, param))
            .collect();
        let mut call = format!("{module}::{function}({})", arguments.join(", "));
        if name.starts_with("vkCmd") {
            call = format!(
                "if let Some(commandBuffer) = api::command_buffer::recording(commandBuffer, \"{name}\") {{ {call} }}"
            );
        }
        let (result, guard) = match definition.proto.type_name.as_deref() {
            Some("void") | None => (String::new(), "guard"),
            Some("VkResult") => (" -> vk::Result".to_owned(), "guard_result"),
            Some(other) => (format!(" -> {}", registry.rust_type(other)), "guard"),
        };
        writeln!(
            text,
            "\npub unsafe extern \"system\" fn {name}({}){result} {{\n    {guard}(\"{name}\", || {call})\n}}",
            params.join(", ")
        )?;
    }
    Ok(text)
}

fn identifier(param: &CommandParam) -> &str {
    if param.definition.name == "type" {
        "r#type"
    } else {
        &param.definition.name
    }
}

fn type_name(param: &CommandParam) -> &str {
    param.definition.type_name.as_deref().unwrap_or_default()
}

fn raw_type(registry: &Registry, param: &CommandParam) -> String {
    let code = &param.definition.code;
    let base = registry.rust_type(type_name(param));
    if let Some((_, length)) = code.split_once('[') {
        return format!("*const [{base}; {length}");
    }
    let pointer = if code.trim_start().starts_with("const") {
        "*const "
    } else {
        "*mut "
    };
    pointer.repeat(code.matches('*').count()) + &base
}

/// Gives `None` for a count that a slice stands for.
fn argument(
    registry: &Registry,
    command: &CommandDefinition,
    param: &CommandParam,
) -> Option<String> {
    let name = identifier(param);
    let code = &param.definition.code;
    let count_of = |array: &CommandParam| {
        command.params.iter().find(|count| {
            array.len.as_deref() == Some(&count.definition.name) && array.stride.is_none()
        })
    };
    if command
        .params
        .iter()
        .filter_map(count_of)
        .any(|count| count == param)
    {
        return None;
    }
    let is_const = code.trim_start().starts_with("const");
    let is_optional = param.optional.as_deref() == Some("true");
    let is_handle = registry
        .types
        .get(type_name(param))
        .is_some_and(|ty| ty.category.as_deref() == Some("handle"));
    let destroys = ["vkDestroy", "vkFree"]
        .iter()
        .any(|prefix| command.proto.name.starts_with(prefix));
    let is_foreign = matches!(
        type_name(param),
        "Display" | "xcb_connection_t" | "wl_display"
    ) || type_name(param) == "void" && code.matches('*').count() == 1;
    let cast = if type_name(param) == "void" {
        ".cast::<u8>()"
    } else {
        ""
    };
    Some(match count_of(param) {
        Some(count) if count.definition.code.contains('*') => {
            format!("Enumeration::new({}, {name}{cast})", identifier(count))
        }
        Some(count) => format!(
            "{}({name}{cast}, {})",
            if is_const { "slice" } else { "slice_mut" },
            identifier(count)
        ),
        None if param.len.is_some() || is_foreign => name.to_owned(),
        None if code.contains(['*', '[']) => match (is_const, is_optional) {
            (true, true) => format!("{name}.as_ref()"),
            (true, false) => format!("&*{name}"),
            (false, _) => format!("&mut *{name}"),
        },
        // A surface may be the loader's own, and then has no object.
        None if type_name(param) == "VkSurfaceKHR" => name.to_owned(),
        None if !is_handle || name == "commandBuffer" || destroys && is_optional => name.to_owned(),
        None => {
            format!(
                "{name}.{}()",
                if is_optional || param.noautovalidity.is_some() {
                    "optional"
                } else {
                    "object"
                }
            )
        }
    })
}
