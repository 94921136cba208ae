//! The common samplers.

use ash::vk;

use crate::Gpu;

pub(crate) fn bilinear() -> vk::SamplerCreateInfo<'static> {
    vk::SamplerCreateInfo::default()
        .mag_filter(vk::Filter::LINEAR)
        .min_filter(vk::Filter::LINEAR)
}

pub(crate) fn trilinear() -> vk::SamplerCreateInfo<'static> {
    bilinear()
        .mipmap_mode(vk::SamplerMipmapMode::LINEAR)
        .max_lod(vk::LOD_CLAMP_NONE)
}

fn clamped_bilinear() -> vk::SamplerCreateInfo<'static> {
    bilinear()
        .address_mode_u(vk::SamplerAddressMode::CLAMP_TO_EDGE)
        .address_mode_v(vk::SamplerAddressMode::CLAMP_TO_EDGE)
}

impl Gpu {
    pub fn sampler(&self, info: &vk::SamplerCreateInfo) -> vk::Sampler {
        self.create(
            info,
            ash::Device::create_sampler,
            ash::Device::destroy_sampler,
        )
    }

    /// A repeating sampler that filters within and between levels.
    pub fn trilinear_sampler(&self) -> vk::Sampler {
        self.sampler(&trilinear())
    }

    /// Likewise, with up to `ratio` samples along a slanted footprint.
    pub fn anisotropic_sampler(&self, ratio: f32) -> vk::Sampler {
        self.sampler(&trilinear().anisotropy_enable(true).max_anisotropy(ratio))
    }

    /// A bilinear sampler that stops at the edges.
    pub fn clamping_sampler(&self) -> vk::Sampler {
        self.sampler(&clamped_bilinear())
    }

    /// A sampler that filters "less or equal" comparisons with a depth image.
    pub fn shadow_sampler(&self) -> vk::Sampler {
        let info = clamped_bilinear()
            .compare_enable(true)
            .compare_op(vk::CompareOp::LESS_OR_EQUAL);
        self.sampler(&info)
    }
}
