//! Paints textures on the host, with their mipmaps, so that every driver starts from the same bytes.

mod bc7;
mod blocks;
mod fitting;
mod mobile;
mod texels;

use std::f32::consts::TAU;

use ash::vk;
use glam::{Vec2, Vec4};

use crate::{Gpu, Image, ImageDesc};

/// One level of one layer. Its channels are from 0 to 1, unless it is meant for a float format.
pub struct Canvas {
    size: [u32; 2],
    texels: Vec<Vec4>,
}

impl Canvas {
    /// `paint` gives the colour at a pair of texture coordinates.
    pub fn new(size: [u32; 2], paint: impl Fn(Vec2) -> Vec4) -> Self {
        let extent = Vec2::new(size[0] as f32, size[1] as f32);
        let mut texels = Vec::new();
        for y in 0..size[1] {
            for x in 0..size[0] {
                texels.push(paint((Vec2::new(x as f32, y as f32) + 0.5) / extent));
            }
        }
        Self { size, texels }
    }

    /// Past the edges, the nearest texel.
    fn at(&self, x: u32, y: u32) -> Vec4 {
        let [width, height] = self.size;
        self.texels[(y.min(height - 1) * width + x.min(width - 1)) as usize]
    }

    fn halved(&self) -> Self {
        let size = self.size.map(|side| (side / 2).max(1));
        let mut texels = Vec::new();
        for y in 0..size[1] {
            for x in 0..size[0] {
                let upper = self.at(2 * x, 2 * y) + self.at(2 * x + 1, 2 * y);
                let lower = self.at(2 * x, 2 * y + 1) + self.at(2 * x + 1, 2 * y + 1);
                texels.push((upper + lower) / 4.0);
            }
        }
        Self { size, texels }
    }

    fn encoded(&self, format: vk::Format) -> Vec<u8> {
        let mut bytes = Vec::new();
        let Some(encode) = blocks::encoder(format) else {
            for &texel in &self.texels {
                texels::append(&mut bytes, format, texel);
            }
            return bytes;
        };
        for top in (0..self.size[1]).step_by(4) {
            for left in (0..self.size[0]).step_by(4) {
                let texel = |index: usize| self.at(left + index as u32 % 4, top + index as u32 / 4);
                bytes.extend(encode(&std::array::from_fn(texel)));
            }
        }
        bytes
    }

    /// The bytes of each of the first `count` levels.
    pub fn into_levels(mut self, format: vk::Format, count: u32) -> Vec<Vec<u8>> {
        let mut levels = Vec::new();
        for _ in 0..count {
            levels.push(self.encoded(format));
            self = self.halved();
        }
        levels
    }
}

/// An opaque pattern that tiles, with both broad and fine detail. Each `variant` has other colours.
pub fn waves(uv: Vec2, variant: u32) -> Vec4 {
    let angle = uv * TAU;
    let phase = variant as f32;
    let fine = (angle.x * 16.0).sin() * (angle.y * 16.0).sin();
    let red = (angle.x * 2.0 + phase).sin();
    let green = (angle.y * 3.0 + 2.0 * phase).sin();
    let blue = (angle.x + angle.y + 3.0 * phase).cos();
    (glam::Vec3::new(red, green, blue) * 0.27 + 0.58 + 0.1 * fine).extend(1.0)
}

impl Gpu {
    /// An image whose every level is filled. `paint` is given texture coordinates and a layer.
    pub fn painted(&self, desc: ImageDesc, paint: impl Fn(Vec2, u32) -> Vec4) -> Image {
        let mut levels = vec![Vec::new(); desc.levels as usize];
        for layer in 0..desc.layers {
            let canvas = Canvas::new(desc.size, |uv| paint(uv, layer));
            let encoded = canvas.into_levels(desc.format, desc.levels);
            for (level, bytes) in levels.iter_mut().zip(encoded) {
                level.extend(bytes);
            }
        }
        let image = self.image(desc);
        for (bytes, level) in levels.iter().zip(0..) {
            self.upload(image, level, bytes);
        }
        image
    }
}
