//! Samplers and Y′CbCr conversions.

use std::sync::Arc;

use ash::prelude::VkResult;
use ash::vk::{self, BorderColor, SamplerCreateFlags as Flags};
use scoria_image::{Sampler, SamplerState, YcbcrConversion};

use super::{create, destructors};
use crate::edge::find_or_default;
use crate::handle::{Allocator, Handle};
use crate::objects::device::Device;

unsafe fn border(info: &vk::SamplerCreateInfo) -> [u32; 4] {
    let one = 1.0_f32.to_bits();
    match info.border_color {
        BorderColor::FLOAT_OPAQUE_BLACK => [0, 0, 0, one],
        BorderColor::INT_OPAQUE_BLACK => [0, 0, 0, 1],
        BorderColor::FLOAT_OPAQUE_WHITE => [one; 4],
        BorderColor::INT_OPAQUE_WHITE => [1; 4],
        BorderColor::FLOAT_CUSTOM_EXT | BorderColor::INT_CUSTOM_EXT => {
            let custom: vk::SamplerCustomBorderColorCreateInfoEXT = find_or_default(info.p_next);
            custom.custom_border_color.uint32
        }
        _ => [0; 4],
    }
}

pub(super) unsafe fn read_sampler_state(info: &vk::SamplerCreateInfo) -> SamplerState {
    let reduction: vk::SamplerReductionModeCreateInfo = find_or_default(info.p_next);
    let ycbcr: vk::SamplerYcbcrConversionInfo = find_or_default(info.p_next);
    SamplerState {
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
        reduction: reduction.reduction_mode,
        non_seamless: info.flags.contains(Flags::NON_SEAMLESS_CUBE_MAP_EXT),
        ycbcr: ycbcr.conversion.optional().copied(),
    }
}

pub unsafe fn create_sampler(
    _: &Device,
    info: &vk::SamplerCreateInfo,
    allocator: Allocator,
    out: &mut vk::Sampler,
) -> VkResult<()> {
    let sampler = Sampler::new(&read_sampler_state(info));
    create(Arc::new(sampler), allocator, out)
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
