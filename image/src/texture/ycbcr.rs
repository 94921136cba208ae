//! Sampler Y′CbCr conversion, with implicit chroma reconstruction.

use ash::vk;
use scoria_jit::{F32, U32};
use scoria_shader::ImageOperands;

use super::{Site, TextureData, Unit, apply_swizzle, swizzle_key};
use crate::format::PlaneFormat;
use crate::format::codec::Colour;

#[derive(Clone, Copy, Debug)]
pub struct YcbcrConversion {
    pub model: vk::SamplerYcbcrModelConversion,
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
            swizzle: swizzle_key(conversion.components),
            cosited: conversion.chroma_offsets.map(|offset| {
                offset == vk::ChromaLocation::COSITED_EVEN
                    && conversion.chroma_filter == vk::Filter::LINEAR
            }),
        }
    }
}

impl Unit<'_> {
    pub(super) fn sample_ycbcr(&self, planes: &[PlaneFormat]) -> Colour {
        let Some(key) = self.site.sampler.ycbcr else {
            return self.sample();
        };
        let sample_plane = |(index, plane): (u32, &PlaneFormat)| {
            let mut operands: ImageOperands = *self.operands;
            for axis in (0..2).filter(|&axis| plane.divisors[axis] > 1 && key.cosited[axis]) {
                let half_texel = 0.5 / self.level(U32::from(0)).extent[axis].signed().to_float();
                operands.coordinates[axis] =
                    (operands.coordinates[axis].as_float() + half_texel).bits();
            }
            let site = Site {
                texture: self
                    .site
                    .texture
                    .offset(index * size_of::<TextureData>() as u32),
                ..self.site
            };
            // A conversion knows the samples' depth, so their padding is no part of them.
            Unit {
                site,
                format: plane.format.without_padding(),
                operation: self.operation,
                operands: &operands,
            }
            .sample()
        };
        let colour = match (0..).zip(planes).map(sample_plane).collect::<Vec<Colour>>()[..] {
            [luma, chroma] => [chroma[1], luma[0], chroma[0], luma[3]],
            [luma, blue, red] => [red[0], luma[0], blue[0], luma[3]],
            ref whole => whole[0],
        };
        let [red, green, blue, alpha] = apply_swizzle(key.swizzle, colour, &self.format);
        let bits = self
            .format
            .without_padding()
            .channels
            .iter()
            .map(|field| field.bits)
            .max()
            .unwrap_or(8);
        let [red, green, blue] = convert(key, bits, [red, green, blue].map(U32::as_float));
        [red.bits(), green.bits(), blue.bits(), alpha]
    }
}

fn convert(key: YcbcrKey, bits: u8, [cr, y, cb]: [F32; 3]) -> [F32; 3] {
    use vk::SamplerYcbcrModelConversion as Model;
    let largest = ((1 << bits) - 1) as f32;
    let step = (1 << bits) as f32 / 256.0;
    let luma = if key.narrow {
        y.mul_add(largest / (219.0 * step), -16.0 / 219.0)
    } else {
        y
    };
    let [red_difference, blue_difference] = [cr, cb].map(|chroma| {
        if key.narrow {
            chroma.mul_add(largest / (224.0 * step), -128.0 / 224.0)
        } else {
            chroma - 128.0 * step / largest
        }
    });
    let (red_share, blue_share): (f32, f32) = match Model::from_raw(key.model.into()) {
        Model::YCBCR_601 => (0.299, 0.114),
        Model::YCBCR_709 => (0.2126, 0.0722),
        Model::YCBCR_2020 => (0.2627, 0.0593),
        Model::YCBCR_IDENTITY => return [red_difference, luma, blue_difference],
        _ => return [cr, y, cb],
    };
    let red_scale = 2.0 - 2.0 * red_share;
    let blue_scale = 2.0 - 2.0 * blue_share;
    let green_share = 1.0 - red_share - blue_share;
    let green = red_difference.mul_add(
        -red_share * red_scale / green_share,
        blue_difference.mul_add(-blue_share * blue_scale / green_share, luma),
    );
    [
        red_difference.mul_add(red_scale, luma),
        green,
        blue_difference.mul_add(blue_scale, luma),
    ]
}
