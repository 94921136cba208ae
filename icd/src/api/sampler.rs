//! Samplers and Y′CbCr conversions.

use std::sync::Arc;

use ash::prelude::VkResult;
use ash::vk::{self, BorderColor};
use scoria_image::{Sampler, SamplerState, YcbcrConversion};

use super::device::Device;
use super::{Allocator, create, destructors};
use crate::edge::find;
use crate::handle::Handle;

unsafe fn border(info: &vk::SamplerCreateInfo) -> [u32; 4] {
    let one = 1.0_f32.to_bits();
    match info.border_color {
        BorderColor::FLOAT_OPAQUE_BLACK => [0, 0, 0, one],
        BorderColor::INT_OPAQUE_BLACK => [0, 0, 0, 1],
        BorderColor::FLOAT_OPAQUE_WHITE => [one; 4],
        BorderColor::INT_OPAQUE_WHITE => [1; 4],
        BorderColor::FLOAT_CUSTOM_EXT | BorderColor::INT_CUSTOM_EXT => {
            find::<vk::SamplerCustomBorderColorCreateInfoEXT>(info.p_next)
                .map_or([0; 4], |custom| custom.custom_border_color.uint32)
        }
        _ => [0; 4],
    }
}

pub unsafe fn create_sampler(
    _: &Device,
    info: &vk::SamplerCreateInfo,
    allocator: Allocator,
    out: &mut vk::Sampler,
) -> VkResult<()> {
    let state = SamplerState {
        mag_filter: info.mag_filter,
        min_filter: info.min_filter,
        mipmap_mode: info.mipmap_mode,
        address_modes: [
            info.address_mode_u,
            info.address_mode_v,
            info.address_mode_w,
        ],
        lod_bias: info.mip_lod_bias,
        min_lod: info.min_lod,
        max_lod: info.max_lod,
        max_anisotropy: (info.anisotropy_enable != vk::FALSE).then_some(info.max_anisotropy),
        compare: (info.compare_enable != vk::FALSE).then_some(info.compare_op),
        border: border(info),
        unnormalized: info.unnormalized_coordinates != vk::FALSE,
        reduction: find::<vk::SamplerReductionModeCreateInfo>(info.p_next)
            .map(|reduction| reduction.reduction_mode)
            .unwrap_or_default(),
        non_seamless: info
            .flags
            .contains(vk::SamplerCreateFlags::NON_SEAMLESS_CUBE_MAP_EXT),
        ycbcr: find::<vk::SamplerYcbcrConversionInfo>(info.p_next)
            .and_then(|ycbcr| ycbcr.conversion.optional().copied()),
    };
    create(Arc::new(Sampler::new(&state)), allocator, out)
}

pub fn create_sampler_ycbcr_conversion(
    _: &Device,
    info: &vk::SamplerYcbcrConversionCreateInfo,
    allocator: Allocator,
    out: &mut vk::SamplerYcbcrConversion,
) -> VkResult<()> {
    let conversion = YcbcrConversion {
        model: info.ycbcr_model,
        range: info.ycbcr_range,
        components: info.components,
        chroma_offsets: [info.x_chroma_offset, info.y_chroma_offset],
        chroma_filter: info.chroma_filter,
    };
    create(conversion, allocator, out)
}

destructors! {
    pub unsafe fn destroy_sampler(Device, Sampler);
    pub unsafe fn destroy_sampler_ycbcr_conversion(Device, SamplerYcbcrConversion);
}
