//! Encodes single texels. An sRGB format stores the channels as they are given, and an integer one 255 times them.

use ash::vk::Format;
use glam::{Vec4, Vec4Swizzles};
use half::f16;

use super::blocks::rgb565;
use super::fitting::unorm;

pub fn append(bytes: &mut Vec<u8>, format: Format, color: Vec4) {
    let mut channels = |values: Vec4, count: usize, write: fn(&mut Vec<u8>, f32)| {
        for &value in &values.to_array()[..count] {
            write(bytes, value);
        }
    };
    match format {
        Format::R8_UNORM => channels(color, 1, byte),
        Format::R8G8_UNORM => channels(color, 2, byte),
        Format::R8G8B8A8_UNORM | Format::R8G8B8A8_SRGB | Format::R8G8B8A8_UINT => {
            channels(color, 4, byte);
        }
        Format::B8G8R8A8_UNORM => channels(color.zyxw(), 4, byte),
        Format::R16_UNORM | Format::D16_UNORM => channels(color, 1, short),
        Format::R16G16B16A16_UNORM => channels(color, 4, short),
        Format::R16_SFLOAT => channels(color, 1, half),
        Format::R16G16_SFLOAT => channels(color, 2, half),
        Format::R16G16B16A16_SFLOAT => channels(color, 4, half),
        Format::R32_SFLOAT | Format::D32_SFLOAT => channels(color, 1, float),
        Format::R32G32_SFLOAT => channels(color, 2, float),
        Format::R32G32B32A32_SFLOAT => channels(color, 4, float),
        Format::R5G6B5_UNORM_PACK16 => bytes.extend((rgb565(color) as u16).to_le_bytes()),
        _ => bytes.extend(word(format, color).to_le_bytes()),
    }
}

fn word(format: Format, color: Vec4) -> u32 {
    let channels = color.to_array();
    match format {
        Format::R32_UINT => unorm(color.x, 8),
        Format::D24_UNORM_S8_UINT => unorm(color.x, 24),
        Format::A2B10G10R10_UNORM_PACK32 => {
            let [red, green, blue, _] = channels.map(|value| unorm(value, 10));
            red | (green << 10) | (blue << 20) | (unorm(color.w, 2) << 30)
        }
        Format::B10G11R11_UFLOAT_PACK32 => {
            // These are halves without a sign, and without the last bits of the mantissa.
            let [red, green, blue, _] =
                channels.map(|value| u32::from(f16::from_f32(value).to_bits()));
            (red >> 4) | ((green >> 4) << 11) | ((blue >> 5) << 22)
        }
        Format::E5B9G9R9_UFLOAT_PACK32 => {
            const EXPONENT_BIAS: i32 = 15;
            let exponent = (color.xyz().max_element().log2().floor() as i32).max(-16) + 1;
            let [red, green, blue, _] =
                channels.map(|value| (value * 2_f32.powi(9 - exponent)) as u32);
            red | (green << 9) | (blue << 18) | (((exponent + EXPONENT_BIAS) as u32) << 27)
        }
        _ => panic!("cannot paint in {format:?}"),
    }
}

fn byte(bytes: &mut Vec<u8>, value: f32) {
    bytes.push(unorm(value, 8) as u8);
}

fn short(bytes: &mut Vec<u8>, value: f32) {
    bytes.extend((unorm(value, 16) as u16).to_le_bytes());
}

fn float(bytes: &mut Vec<u8>, value: f32) {
    bytes.extend(value.to_le_bytes());
}

fn half(bytes: &mut Vec<u8>, value: f32) {
    bytes.extend(f16::from_f32(value).to_le_bytes());
}
