//! `VK_EXT_shader_object`. Stages are always linked when they are drawn with, so linking at creation adds nothing.

use std::sync::Arc;

use ash::prelude::VkResult;
use ash::vk;
use scoria_rasterizer::Program;

use super::{Source, stored, words_of};
use crate::api::descriptor::layout::PipelineLayout;
use crate::api::device::Device;
use crate::api::{Allocator, create, destructors};
use crate::edge::{Enumeration, slice};

pub struct ShaderObject {
    pub program: Arc<Program>,
    source: Source,
}

unsafe fn build(device: &Device, info: &vk::ShaderCreateInfoEXT) -> VkResult<ShaderObject> {
    let bytes = slice(info.p_code.cast::<u8>(), info.code_size);
    let source = match info.code_type {
        vk::ShaderCodeTypeEXT::BINARY => stored::decode(bytes)
            .filter(|source| source.stage == info.stage)
            .ok_or(vk::Result::INCOMPATIBLE_SHADER_BINARY_EXT)?,
        _ => Source::new(info.stage, words_of(bytes), info.p_name, info.p_specialization_info),
    };
    let layout = PipelineLayout::new(info.p_set_layouts, info.set_layout_count);
    Ok(ShaderObject {
        program: source.translate(device, Some(&layout)).or(Err(vk::Result::ERROR_INITIALIZATION_FAILED))?,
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
    infos.iter().zip(out).try_for_each(|(info, out)| create(build(device, info)?, allocator, out))
}

destructors! {
    pub unsafe fn destroy_shader(Device, ShaderEXT);
}

pub fn get_shader_binary_data(_: &Device, shader: &ShaderObject, out: Enumeration<u8, usize>) -> VkResult<()> {
    out.fill_whole(stored::encode(&shader.source))
}
