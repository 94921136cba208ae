//! Samplers, split into what code is specialised on and what it reads.

use ash::vk;

use super::ycbcr::{YcbcrConversion, YcbcrKey};

#[derive(Clone, Copy, Debug, Default)]
pub struct SamplerState {
    pub mag_filter: vk::Filter,
    pub min_filter: vk::Filter,
    pub mipmap_mode: vk::SamplerMipmapMode,
    pub address_modes: [vk::SamplerAddressMode; 3],
    pub lod_bias: f32,
    pub min_lod: f32,
    pub max_lod: f32,
    pub max_anisotropy: Option<f32>,
    pub compare: Option<vk::CompareOp>,
    /// Float bits or integers.
    pub border: [u32; 4],
    pub unnormalized: bool,
    pub reduction: vk::SamplerReductionMode,
    pub non_seamless: bool,
    pub ycbcr: Option<YcbcrConversion>,
}

/// The enumerants are kept in bytes, because every descriptor has a copy.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
pub struct SamplerKey {
    pub mag_linear: bool,
    pub min_linear: bool,
    pub mip_linear: bool,
    pub(super) address_modes: [u8; 3],
    pub(super) compare: u8,
    pub(super) reduction: u8,
    pub anisotropic: bool,
    pub unnormalized: bool,
    pub non_seamless: bool,
    pub(super) ycbcr: Option<YcbcrKey>,
}

impl SamplerKey {
    pub const UNWRITTEN: SamplerKey = SamplerKey {
        mag_linear: false,
        min_linear: false,
        mip_linear: false,
        address_modes: [0; 3],
        compare: u8::MAX,
        reduction: 0,
        anisotropic: false,
        unnormalized: false,
        non_seamless: false,
        ycbcr: None,
    };

    pub fn new(state: &SamplerState) -> SamplerKey {
        SamplerKey {
            mag_linear: state.mag_filter == vk::Filter::LINEAR,
            min_linear: state.min_filter == vk::Filter::LINEAR,
            mip_linear: state.mipmap_mode == vk::SamplerMipmapMode::LINEAR,
            address_modes: state.address_modes.map(|mode| mode.as_raw() as u8),
            compare: state.compare.unwrap_or(vk::CompareOp::NEVER).as_raw() as u8,
            reduction: state.reduction.as_raw() as u8,
            anisotropic: state.max_anisotropy.is_some_and(|most| most > 1.0),
            unnormalized: state.unnormalized,
            non_seamless: state.non_seamless,
            ycbcr: state.ycbcr.as_ref().map(YcbcrKey::new),
        }
    }

    /// The key that reaches the same texels, and takes their weighted mean.
    pub(super) fn averaging(self, may_filter: bool) -> SamplerKey {
        SamplerKey {
            mag_linear: self.mag_linear && may_filter,
            min_linear: self.min_linear && may_filter,
            mip_linear: self.mip_linear && may_filter,
            anisotropic: self.anisotropic && may_filter,
            reduction: vk::SamplerReductionMode::WEIGHTED_AVERAGE.as_raw() as u8,
            ycbcr: None,
            ..self
        }
    }

    pub fn always_filters(&self) -> bool {
        self.min_linear && self.mag_linear
    }

    pub fn address_mode(&self, axis: usize) -> vk::SamplerAddressMode {
        vk::SamplerAddressMode::from_raw(self.address_modes[axis].into())
    }

    pub fn compare(&self) -> vk::CompareOp {
        vk::CompareOp::from_raw(self.compare.into())
    }

    pub fn reduction(&self) -> vk::SamplerReductionMode {
        vk::SamplerReductionMode::from_raw(self.reduction.into())
    }
}

/// What generated code reads of a sampler.
#[repr(C)]
pub struct SamplerData {
    pub lod_bias: f32,
    pub min_lod: f32,
    pub max_lod: f32,
    pub max_anisotropy: f32,
    pub border: [u32; 4],
}

pub static NULL_SAMPLER: SamplerData = SamplerData {
    lod_bias: 0.0,
    min_lod: 0.0,
    max_lod: 0.0,
    max_anisotropy: 1.0,
    border: [0; 4],
};

pub struct Sampler {
    key: SamplerKey,
    data: Box<SamplerData>,
}

/// Equal for samplers that behave alike.
#[derive(PartialEq, Eq, Hash)]
pub struct SamplerIdentity(SamplerKey, [u32; 4], [u32; 4]);

impl Sampler {
    pub const MAX_ANISOTROPY: f32 = 16.0;
    pub const MAX_LOD_BIAS: f32 = 16.0;

    pub fn key(&self) -> SamplerKey {
        self.key
    }

    pub fn identity(&self) -> SamplerIdentity {
        let data = &self.data;
        let limits = [
            data.lod_bias,
            data.min_lod,
            data.max_lod,
            data.max_anisotropy,
        ];
        SamplerIdentity(self.key, limits.map(f32::to_bits), data.border)
    }

    /// It is valid for as long as the sampler.
    pub fn data(&self) -> *const SamplerData {
        &raw const *self.data
    }

    pub fn new(state: &SamplerState) -> Sampler {
        let max_anisotropy = match state.max_anisotropy {
            Some(most) if most > 1.0 => most.min(Self::MAX_ANISOTROPY),
            _ => 1.0,
        };
        let data = SamplerData {
            lod_bias: state.lod_bias,
            min_lod: state.min_lod,
            max_lod: state.max_lod,
            max_anisotropy,
            border: state.border,
        };
        Sampler {
            key: SamplerKey::new(state),
            data: Box::new(data),
        }
    }
}
