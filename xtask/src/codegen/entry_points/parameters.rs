//! Declares a C function's parameters, and turns each into what its implementation takes.

use vk_parse::{CommandDefinition, CommandParam};

use crate::codegen::registry::Registry;

/// `name: type` for each parameter.
pub fn declarations(registry: &Registry, command: &CommandDefinition) -> Vec<String> {
    let declare = |param| format!("{}: {}", identifier(param), raw_type(registry, param));
    command.params.iter().map(declare).collect()
}

/// An expression for each parameter, except the counts that a slice stands for.
pub fn arguments(registry: &Registry, command: &CommandDefinition) -> Vec<String> {
    let counts: Vec<&CommandParam> = command
        .params
        .iter()
        .filter_map(|array| count_of(command, array))
        .collect();
    command
        .params
        .iter()
        .filter(|param| !counts.contains(param))
        .map(|param| argument(registry, command, param))
        .collect()
}

fn raw_type(registry: &Registry, param: &CommandParam) -> String {
    let base = registry.rust_type(type_name(param));
    if let Some((_, length_and_bracket)) = param.definition.code.split_once('[') {
        return format!("*const [{base}; {length_and_bracket}");
    }
    let pointer = if is_const(param) { "*const " } else { "*mut " };
    pointer.repeat(pointer_depth(param)) + &base
}

fn argument(registry: &Registry, command: &CommandDefinition, param: &CommandParam) -> String {
    let name = identifier(param);
    if let Some(count) = count_of(command, param) {
        array_argument(param, count)
    } else if type_name(param) == "VkAllocationCallbacks" {
        format!("Allocator::new({name})")
    } else if param.len.is_some() || is_opaque_pointer(param) {
        name.to_owned()
    } else if param.definition.code.contains(['*', '[']) {
        reference_argument(param)
    } else if !stands_for_object(registry, command, param) {
        name.to_owned()
    } else if is_optional(param) || param.noautovalidity.is_some() {
        format!("{name}.optional()")
    } else {
        format!("{name}.object()")
    }
}

fn array_argument(array: &CommandParam, count: &CommandParam) -> String {
    let mut pointer = identifier(array).to_owned();
    if type_name(array) == "void" {
        pointer += ".cast::<u8>()";
    }
    let length = identifier(count);
    if pointer_depth(count) > 0 {
        format!("Enumeration::new({length}, {pointer})")
    } else if is_const(array) {
        format!("slice({pointer}, {length})")
    } else {
        format!("slice_mut({pointer}, {length})")
    }
}

fn reference_argument(param: &CommandParam) -> String {
    let name = identifier(param);
    if !is_const(param) {
        format!("&mut *{name}")
    } else if is_optional(param) {
        format!("{name}.as_ref()")
    } else {
        format!("&*{name}")
    }
}

/// Whether `param` is a handle whose object the implementation takes in its place.
fn stands_for_object(
    registry: &Registry,
    command: &CommandDefinition,
    param: &CommandParam,
) -> bool {
    let definition = registry.types.get(type_name(param));
    let is_handle = definition.is_some_and(|ty| ty.category.as_deref() == Some("handle"));
    // A surface may be the loader's own, and then has no object.
    let is_surface = type_name(param) == "VkSurfaceKHR";
    let is_command_buffer = identifier(param) == "commandBuffer";
    let command_name = &command.proto.name;
    let destroys = command_name.starts_with("vkDestroy") || command_name.starts_with("vkFree");
    let is_destroyed = destroys && is_optional(param);
    is_handle && !is_surface && !is_command_buffer && !is_destroyed
}

/// The parameter that holds the length of `array`, if there is one and the elements have no stride.
fn count_of<'a>(command: &'a CommandDefinition, array: &CommandParam) -> Option<&'a CommandParam> {
    if array.stride.is_some() {
        return None;
    }
    let length = array.len.as_ref()?;
    let is_length = |param: &&CommandParam| param.definition.name == *length;
    command.params.iter().find(is_length)
}

/// Whether `param` points to something that Vulkan does not describe.
fn is_opaque_pointer(param: &CommandParam) -> bool {
    match type_name(param) {
        "Display" | "xcb_connection_t" | "wl_display" => true,
        "void" => pointer_depth(param) == 1,
        _ => false,
    }
}

fn identifier(param: &CommandParam) -> &str {
    match param.definition.name.as_str() {
        "type" => "r#type",
        name => name,
    }
}

fn type_name(param: &CommandParam) -> &str {
    param.definition.type_name.as_deref().unwrap_or_default()
}

fn pointer_depth(param: &CommandParam) -> usize {
    param.definition.code.matches('*').count()
}

fn is_const(param: &CommandParam) -> bool {
    param.definition.code.trim_start().starts_with("const")
}

fn is_optional(param: &CommandParam) -> bool {
    param.optional.as_deref() == Some("true")
}
