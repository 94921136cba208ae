//! Encodes single texels. An sRGB format stores the channels as they are given.

use ash::vk::Format;
use glam::{Vec4, Vec4Swizzles};
use half::f16;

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
        Format::R8G8B8A8_UNORM | Format::R8G8B8A8_SRGB => channels(color, 4, byte),
        Format::B8G8R8A8_UNORM => channels(color.zyxw(), 4, byte),
        Format::R16G16B16A16_SFLOAT => channels(color, 4, half),
        _ => panic!("cannot paint in {format:?}"),
    }
}

fn byte(bytes: &mut Vec<u8>, value: f32) {
    bytes.push(unorm(value, 8) as u8);
}

fn half(bytes: &mut Vec<u8>, value: f32) {
    bytes.extend(f16::from_f32(value).to_le_bytes());
}
