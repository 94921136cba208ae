//! `VK_EXT_shader_object`. Stages are always linked when they are drawn with, so linking at creation adds nothing.

use std::sync::Arc;

use ash::prelude::VkResult;
use ash::vk;
use scoria_kernel::Program;

use super::{Source, new_source, read_code, translate};
use crate::api::descriptor::layout::PipelineLayout;
use crate::api::device::Device;
use crate::api::{Allocator, create, destructors};
use crate::edge::{Enumeration, slice};

pub struct ShaderObject {
    pub program: Arc<Program>,
    source: Source,
}

unsafe fn build(device: &Device, info: &vk::ShaderCreateInfoEXT) -> VkResult<ShaderObject> {
    // This command has its own code for a shader that cannot be used.
    let refused = |code: vk::Result| {
        if code == vk::Result::ERROR_UNKNOWN {
            vk::Result::ERROR_INITIALIZATION_FAILED
        } else {
            code
        }
    };
    let source = if info.code_type == vk::ShaderCodeTypeEXT::BINARY {
        let source = Source::from_binary(slice(info.p_code.cast(), info.code_size));
        source
            .filter(|source| source.stage == info.stage.as_raw())
            .ok_or(vk::Result::INCOMPATIBLE_SHADER_BINARY_EXT)?
    } else {
        let code = read_code(device, info.p_code, info.code_size).map_err(refused)?;
        new_source(info.stage, code, info.p_name, info.p_specialization_info)
    };
    let layout = PipelineLayout::new(info.p_set_layouts, info.set_layout_count);
    Ok(ShaderObject {
        program: translate(device, &source, layout.for_shaders()).map_err(refused)?,
        source,
    })
}

pub unsafe fn create_shaders(
    device: &Device,
    infos: &[vk::ShaderCreateInfoEXT],
    allocator: Allocator,
    out: &mut [vk::ShaderEXT],
) -> VkResult<()> {
    out.fill(vk::ShaderEXT::null());
    infos
        .iter()
        .zip(out)
        .try_for_each(|(info, out)| create(build(device, info)?, allocator, out))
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
