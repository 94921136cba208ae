//! A video player's polar scaler.

use std::f32::consts::PI;

use ash::vk;
use fastrand::Rng;

use crate::scenes::compute::program;
use crate::scenes::{Scale, Workload};
use crate::{Gpu, Image, ImageDesc, RGBA8, Resource};

/// In texels of the source. 104 of them may lie within it.
const RADIUS: f32 = 5.05;

fn shader() -> String {
    // The filter's centre lies between texels 0 and 1.
    let least_distance = |offset: i32| (offset - 1).max(-offset) as f32;
    let bound = RADIUS.ceil() as i32;
    let mut taps = String::new();
    for y in -bound..=bound {
        for x in -bound..=bound {
            if least_distance(x).hypot(least_distance(y)) < RADIUS {
                taps += &format!(" TAP({x}, {y})");
            }
        }
    }
    let body = include_str!("shaders/ewa.comp");
    format!("#define RADIUS {RADIUS}\n#define TAPS{taps}\n{body}")
}

/// A windowed sinc, from the centre to [`RADIUS`].
fn weights(gpu: &Gpu) -> Image {
    const ENTRIES: u32 = 256;
    let sinc = |x: f32| (PI * x).sin() / (PI * x);
    let mut weights = Vec::new();
    for entry in 0..ENTRIES {
        let share = (entry as f32 + 0.5) / ENTRIES as f32;
        weights.push(sinc(share * RADIUS * 0.8) * sinc(share));
    }
    let desc = ImageDesc {
        view_type: vk::ImageViewType::TYPE_1D,
        ..ImageDesc::texture(vk::Format::R32_SFLOAT, [ENTRIES, 1])
    };
    gpu.texture(desc, &weights)
}

pub fn ewa(gpu: &Gpu, scale: Scale) -> Workload {
    let mut random = Rng::with_seed(1);
    let source_size = [256, 144].map(|side| scale.side(side));
    let [width, height] = [384, 216].map(|side| scale.side(side));
    let mut texels = Vec::new();
    for _ in 0..source_size[0] * source_size[1] {
        texels.push([random.u8(..), random.u8(..), random.u8(..), 255]);
    }
    let source = gpu.texture(ImageDesc::texture(RGBA8, source_size), &texels);
    let target = gpu.image(ImageDesc {
        usage: vk::ImageUsageFlags::STORAGE,
        ..ImageDesc::texture(RGBA8, [width, height])
    });
    let sampler = gpu.clamping_sampler();
    let resources = [
        Resource::Texture(source, sampler),
        Resource::Texture(weights(gpu), sampler),
        Resource::StorageImage(target),
    ];
    let program = program(gpu, &shader(), &resources);
    Workload::drawing_to(target, move |cmd| {
        cmd.bind(&program);
        cmd.dispatch([width.div_ceil(16), height.div_ceil(8), 1]);
    })
}
