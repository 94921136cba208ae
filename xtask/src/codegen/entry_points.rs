//! Writes the C functions. Each turns its raw arguments into references and slices, and calls the function of the
//! same name under `icd/src/api`, where a missing one is a build error. The commands that look up others are in
//! `icd/src/dispatch`.

mod parameters;

use std::collections::BTreeMap;
use std::path::Path;

use anyhow::Result;
use heck::ToSnakeCase;
use vk_parse::CommandDefinition;

use super::registry::Registry;

const HEADER: &str = "#![allow(non_snake_case, unsafe_op_in_unsafe_fn, clippy::missing_safety_doc, clippy::too_many_arguments)]

use std::ffi::{c_char, c_void};

use ash::vk;
use scoria_vulkan_types as newer;

use crate::edge::{Enumeration, guard, guard_result, slice, slice_mut};
use crate::handle::{Allocator, Handle};
use crate::{api, dispatch};
";

/// The path of the module that defines each function.
type Implementations = BTreeMap<String, String>;

pub fn functions(registry: &Registry, sources: &Path) -> Result<String> {
    let mut implementations = Implementations::new();
    search_folder(&sources.join("api"), "api", &mut implementations)?;
    search_file(
        &sources.join("dispatch/mod.rs"),
        "dispatch",
        &mut implementations,
    )?;

    // A command's aliases share one function.
    let mut definitions = BTreeMap::new();
    for name in registry.commands.keys() {
        let definition = registry.definition(name);
        definitions.insert(&definition.proto.name, definition);
    }

    let mut text = HEADER.to_owned();
    for definition in definitions.values() {
        text += &function(registry, definition, &implementations);
    }
    Ok(text)
}

fn search_folder(folder: &Path, parent: &str, found: &mut Implementations) -> Result<()> {
    for entry in std::fs::read_dir(folder)? {
        let path = entry?.path();
        let stem = path.file_stem().unwrap_or_default().to_string_lossy();
        let module = if stem == "mod" {
            parent.to_owned()
        } else {
            format!("{parent}::{stem}")
        };
        if path.is_dir() {
            search_folder(&path, &module, found)?;
        } else {
            search_file(&path, &module, found)?;
        }
    }
    Ok(())
}

fn search_file(path: &Path, module: &str, found: &mut Implementations) -> Result<()> {
    for line in std::fs::read_to_string(path)?.lines() {
        if let Some(name) = public_function_name(line) {
            found.insert(name.to_owned(), module.to_owned());
        }
    }
    Ok(())
}

/// The name of the public function that `line` starts, unless the line shows it to be a method.
fn public_function_name(line: &str) -> Option<&str> {
    if line.contains("self") {
        return None;
    }
    let line = line.trim_start();
    let signature = line
        .strip_prefix("pub unsafe fn ")
        .or(line.strip_prefix("pub fn "))?;
    signature.split(['(', '<', ';']).next()
}

/// The command's parameters in their brackets, and its result if it has one.
pub fn signature(registry: &Registry, command: &CommandDefinition) -> String {
    let parameters = parameters::declarations(registry, command).join(", ");
    match command.proto.type_name.as_deref() {
        Some("void") | None => format!("({parameters})"),
        Some(result) => format!("({parameters}) -> {}", registry.rust_type(result)),
    }
}

fn function(
    registry: &Registry,
    command: &CommandDefinition,
    implementations: &Implementations,
) -> String {
    let name = &command.proto.name;
    let signature = signature(registry, command);
    let call = call(registry, command, implementations);
    let (guard, end) = match command.proto.type_name.as_deref() {
        Some("void") | None => ("guard", ";"),
        Some("VkResult") => ("guard_result", ""),
        Some(_) => ("guard", ""),
    };
    format!(
        r#"
pub unsafe extern "system" fn {name}{signature} {{
    {guard}("{name}", || {call}){end}
}}
"#
    )
}

/// The expression that calls the command's implementation.
fn call(
    registry: &Registry,
    command: &CommandDefinition,
    implementations: &Implementations,
) -> String {
    let name = &command.proto.name;
    let function = name
        .trim_start_matches("vk")
        .trim_end_matches("KHR")
        .trim_end_matches("EXT")
        .to_snake_case();
    let module = implementations.get(&function).map_or("api", String::as_str);
    let arguments = parameters::arguments(registry, command).join(", ");
    let call = format!("{module}::{function}({arguments})");
    if !name.starts_with("vkCmd") {
        return call;
    }
    let recording = format!("api::command_buffer::recording(commandBuffer, \"{name}\")");
    format!("if let Some(commandBuffer) = {recording} {{ {call}; }}")
}
