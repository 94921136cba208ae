//! The demo's two textures, painted at start-up. Alpha holds how glossy the surface is.

use std::f32::consts::TAU;

use ash::vk;
use glam::{Vec2, Vec4};
use scoria_tests::{Gpu, Image, ImageDesc};

const SIDE: u32 = 512;

/// Teal glaze, wound with gold.
pub fn glaze(gpu: &Gpu) -> Image {
    paint(gpu, |uv| {
        let band = ((uv.x * 3.0 + uv.y).fract() - 0.5).abs();
        let ripple = ((uv.x * 6.0 - uv.y * 9.0) * TAU + 1.5 * (uv.x * 3.0 * TAU).sin()).sin();
        let teal = Vec4::new(0.03, 0.42, 0.50, 1.0)
            .lerp(Vec4::new(0.08, 0.56, 0.60, 1.0), 0.5 + 0.5 * ripple);
        let bordered = Vec4::new(0.97, 0.95, 0.88, 0.8).lerp(teal, step(0.15, band));
        Vec4::new(0.96, 0.68, 0.22, 0.7).lerp(bordered, step(0.11, band))
    })
}

/// Two by two tiles of veined stone.
pub fn tiles(gpu: &Gpu) -> Image {
    paint(gpu, |uv| {
        let is_light = (uv.x < 0.5) == (uv.y < 0.5);
        let stone = if is_light {
            Vec4::new(0.86, 0.82, 0.76, 0.2)
        } else {
            Vec4::new(0.70, 0.65, 0.60, 0.2)
        };
        let diagonal = (uv.x * 3.0 + uv.y * 2.0) * TAU;
        let vein = (diagonal + 2.0 * (uv.y * 3.0 * TAU).sin() + (uv.x * 7.0 * TAU).sin()).sin();
        let veined = stone * (1.0 - 0.04 * vein.powi(8));
        let from_joint = 0.5 - ((uv * 2.0).fract() - 0.5).abs().max_element();
        let grout = Vec4::new(0.48, 0.45, 0.42, 0.0);
        grout.lerp(veined, step(0.012, from_joint))
    })
}

/// Rises from 0 to 1 over a few texels round `edge`.
fn step(edge: f32, value: f32) -> f32 {
    ((value - edge) * 100.0 + 0.5).clamp(0.0, 1.0)
}

fn paint(gpu: &Gpu, color: impl Fn(Vec2) -> Vec4) -> Image {
    let texel = |index: u32| {
        let uv = (Vec2::new((index % SIDE) as f32, (index / SIDE) as f32) + 0.5) / SIDE as f32;
        color(uv)
            .to_array()
            .map(|channel| (channel * 255.0).round() as u8)
    };
    let texels: Vec<_> = (0..SIDE * SIDE).map(texel).collect();
    let desc = ImageDesc::mipmapped(vk::Format::R8G8B8A8_SRGB, [SIDE; 2]);
    gpu.texture(desc, &texels)
}
