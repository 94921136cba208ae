//! Sampler Y′CbCr conversion, with implicit chroma reconstruction.

use ash::vk::{self, SamplerYcbcrModelConversion as Model};
use scoria_jit::{F32, U32};

use super::data::TextureData;
use super::{Site, Unit, swizzle};
use crate::format::{Colour, PlaneFormat};

/// The levels of the narrow range, for samples of 8 bits.
const BLACK: f32 = 16.0;
const LUMA_SPAN: f32 = 219.0;
const CHROMA_SPAN: f32 = 224.0;
/// The level of chroma that stands for grey, in both ranges.
const NEUTRAL: f32 = 128.0;

#[derive(Clone, Copy, Debug)]
pub struct YcbcrConversion {
    pub model: Model,
    pub range: vk::SamplerYcbcrRange,
    pub components: vk::ComponentMapping,
    pub chroma_offsets: [vk::ChromaLocation; 2],
    pub chroma_filter: vk::Filter,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
pub(crate) struct YcbcrKey {
    pub(super) model: u8,
    pub(super) narrow: bool,
    pub(super) swizzle: [u8; 4],
    /// Along each axis, whether chroma is filtered from samples that lie on even luma samples.
    pub(super) cosited: [bool; 2],
}

impl YcbcrKey {
    pub fn new(conversion: &YcbcrConversion) -> YcbcrKey {
        YcbcrKey {
            model: conversion.model.as_raw() as u8,
            narrow: conversion.range == vk::SamplerYcbcrRange::ITU_NARROW,
            swizzle: swizzle::key_of(conversion.components),
            cosited: conversion.chroma_offsets.map(|offset| {
                offset == vk::ChromaLocation::COSITED_EVEN
                    && conversion.chroma_filter == vk::Filter::LINEAR
            }),
        }
    }
}

impl Unit<'_> {
    pub(super) fn sample_ycbcr(&self, key: YcbcrKey, planes: &[PlaneFormat]) -> Colour {
        let mut samples = Vec::new();
        for (index, plane) in (0..).zip(planes) {
            samples.push(self.sample_plane(key, index, plane));
        }
        // Vulkan keeps Cr in red, Y′ in green and Cb in blue.
        let colour = match samples[..] {
            [luma, chroma] => [chroma[1], luma[0], chroma[0], luma[3]],
            [luma, blue, red] => [red[0], luma[0], blue[0], luma[3]],
            _ => samples[0],
        };
        let [cr, y, cb, alpha] = swizzle::apply(key.swizzle, colour, &self.format);
        let fields = self.format.without_padding().channels;
        let bits = fields.iter().map(|field| field.bits).max().unwrap_or(8);
        let [red, green, blue] = convert(key, bits, [cr, y, cb].map(U32::as_float));
        [red.bits(), green.bits(), blue.bits(), alpha]
    }

    fn sample_plane(&self, key: YcbcrKey, index: u32, plane: &PlaneFormat) -> Colour {
        let mut operands = *self.operands;
        for axis in 0..2 {
            if plane.divisors[axis] > 1 && key.cosited[axis] {
                let luma_size = self.first_level().extent[axis];
                let half_texel = 0.5 / luma_size.signed().to_float();
                let moved = operands.coordinates[axis].as_float() + half_texel;
                operands.coordinates[axis] = moved.bits();
            }
        }
        let texture = self
            .site
            .texture
            .offset(index * size_of::<TextureData>() as u32);
        let unit = Unit {
            site: Site {
                texture,
                elsewhere: None,
                ..self.site
            },
            // A conversion knows the samples' depth, so their padding is no part of them.
            format: plane.format.without_padding(),
            operation: self.operation,
            operands: &operands,
        };
        unit.sample(std::convert::identity)
    }
}

/// From samples of `bits` bits to red, green and blue.
fn convert(key: YcbcrKey, bits: u8, samples: [F32; 3]) -> [F32; 3] {
    let expanded = expand_range(key.narrow, bits, samples);
    match Model::from_raw(key.model.into()) {
        Model::YCBCR_601 => to_rgb(expanded, 0.299, 0.114),
        Model::YCBCR_709 => to_rgb(expanded, 0.2126, 0.0722),
        Model::YCBCR_2020 => to_rgb(expanded, 0.2627, 0.0593),
        Model::YCBCR_IDENTITY => expanded,
        _ => samples,
    }
}

/// Brings luma to [0, 1], and chroma to [−½, ½].
fn expand_range(is_narrow: bool, bits: u8, [cr, y, cb]: [F32; 3]) -> [F32; 3] {
    let largest = ((1_u64 << bits) - 1) as f32;
    // How many levels there are to each level of an 8-bit sample.
    let step = (1_u64 << bits) as f32 / 256.0;
    if !is_narrow {
        let neutral = NEUTRAL * step / largest;
        return [cr - neutral, y, cb - neutral];
    }
    let expand =
        |sample: F32, zero: f32, span: f32| sample.mul_add(largest / (span * step), -zero / span);
    let luma = expand(y, BLACK, LUMA_SPAN);
    let [cr, cb] = [cr, cb].map(|chroma| expand(chroma, NEUTRAL, CHROMA_SPAN));
    [cr, luma, cb]
}

/// The shares say how much of luma is red, and how much is blue.
fn to_rgb([cr, luma, cb]: [F32; 3], red_share: f32, blue_share: f32) -> [F32; 3] {
    let red_scale = 2.0 - 2.0 * red_share;
    let blue_scale = 2.0 - 2.0 * blue_share;
    let green_share = 1.0 - red_share - blue_share;
    let without_blue = cb.mul_add(-blue_share * blue_scale / green_share, luma);
    let green = cr.mul_add(-red_share * red_scale / green_share, without_blue);
    let red = cr.mul_add(red_scale, luma);
    let blue = cb.mul_add(blue_scale, luma);
    [red, green, blue]
}
