//! `VK_EXT_shader_object`. Stages are always linked when they are drawn with, so linking at creation adds nothing.

use ash::prelude::VkResult;
use ash::vk;
use scoria_kernel::{ResourceLayout, load_mappings, store_mappings};
use scoria_shader::Source;

use super::source::{new_source, read_code, translate};
use crate::api::descriptor::layout::read_pipeline_layout;
use crate::api::descriptor::mappings::read_mappings;
use crate::api::{create, destructors};
use crate::edge::{Enumeration, slice};
use crate::handle::Allocator;
use crate::objects::device::Device;
use crate::objects::pipeline::ShaderObject;

unsafe fn read_source(device: &Device, info: &vk::ShaderCreateInfoEXT) -> VkResult<Source> {
    if info.code_type == vk::ShaderCodeTypeEXT::BINARY {
        return match Source::from_binary(slice(info.p_code.cast(), info.code_size)) {
            Some(source) if source.stage == info.stage.as_raw() => Ok(source),
            _ => Err(vk::Result::INCOMPATIBLE_SHADER_BINARY_EXT),
        };
    }
    let code = read_code(device, info.p_code, info.code_size)?;
    let constants = info.p_specialization_info;
    Ok(new_source(info.stage, code, info.p_name, constants))
}

unsafe fn build(device: &Device, info: &vk::ShaderCreateInfoEXT) -> VkResult<ShaderObject> {
    let mut source = read_source(device, info)?;
    let mappings = if info.code_type == vk::ShaderCodeTypeEXT::BINARY {
        load_mappings(&source.mappings).ok_or(vk::Result::INCOMPATIBLE_SHADER_BINARY_EXT)?
    } else {
        read_mappings(info.p_next)
    };
    let layout = read_pipeline_layout(info.p_set_layouts, info.set_layout_count);
    let resources = ResourceLayout {
        sets: layout.for_shaders(),
        mappings: mappings.clone(),
    };
    let program = translate(device, &source, resources)?;
    let used = program.shader.info().bindings.iter().copied();
    source.mappings = store_mappings(&mappings, used);
    let number = device.next_pipeline_number();
    program.label.suggest(format!("shader object {number}"));
    Ok(ShaderObject { program, source })
}

pub unsafe fn create_shaders(
    device: &Device,
    infos: &[vk::ShaderCreateInfoEXT],
    allocator: Allocator,
    out: &mut [vk::ShaderEXT],
) -> VkResult<()> {
    out.fill(vk::ShaderEXT::null());
    for (info, out) in infos.iter().zip(out) {
        let shader = match build(device, info) {
            // This command has its own code for a shader that cannot be used.
            Err(vk::Result::ERROR_UNKNOWN) => return Err(vk::Result::ERROR_INITIALIZATION_FAILED),
            other => other?,
        };
        create(shader, allocator, out)?;
    }
    Ok(())
}

destructors! {
    pub unsafe fn destroy_shader(Device, ShaderEXT);
}

pub fn get_shader_binary_data(
    _: &Device,
    shader: &ShaderObject,
    out: Enumeration<u8, usize>,
) -> VkResult<()> {
    out.fill_whole(shader.source.to_binary())
}
