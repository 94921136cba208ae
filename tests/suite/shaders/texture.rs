//! A texture with a copy on the host, which is sampled by the specification's equations.

use ash::vk::{self, Filter, SamplerAddressMode as Address};
use glam::{DVec2, DVec4};
use scoria_tests::{Gpu, Image, ImageDesc, Resource};

use crate::support::{assert_close, pixels, random_texels, shade, unorm};

/// Filter weights need only eight bits, and a filter may round to eight bits along the way.
pub const FILTER_TOLERANCE: f64 = 4.0 / 255.0;
pub const SIZE: [u32; 2] = [64, 32];

/// A texture with unrelated random texels in each level, and its copy on the host.
pub struct Texture {
    pub image: Image,
    pub levels: Vec<Vec<[u8; 4]>>,
}

impl Texture {
    pub fn random(gpu: &Gpu, desc: ImageDesc) -> Self {
        let image = gpu.image(desc);
        let mut levels = Vec::new();
        for level in 0..desc.levels {
            let extent = desc.extent(level);
            let texels = random_texels(extent.width * extent.height * desc.layers, level.into());
            gpu.upload(image, level, &texels);
            levels.push(texels);
        }
        Self { image, levels }
    }

    /// It has no copy on the host, so only the driver can sample it.
    pub fn without_copy(image: Image) -> Self {
        Self {
            image,
            levels: Vec::new(),
        }
    }

    pub fn sample(&self, level: u32, uv: DVec2, filter: Filter, address: Address) -> DVec4 {
        let vk::Extent3D { width, height, .. } = self.image.desc.extent(level);
        let texels = &self.levels[level as usize];
        let white_border = DVec4::ONE;
        let texel = |place: DVec2| {
            let x = wrap(place.x, width, address);
            let y = wrap(place.y, height, address);
            match x.zip(y) {
                Some((x, y)) => unorm(texels[(y * width + x) as usize]).into(),
                None => white_border,
            }
        };
        let place = uv * DVec2::new(width.into(), height.into());
        if filter == Filter::NEAREST {
            return texel(place.floor());
        }
        let first = (place - 0.5).floor();
        let weight = (place - 0.5).fract_gl();
        let row = |start: DVec2| texel(start).lerp(texel(start + DVec2::X), weight.x);
        row(first).lerp(row(first + DVec2::Y), weight.y)
    }

    pub fn trilinear(&self, lod: f64, uv: DVec2) -> DVec4 {
        let lod = lod.clamp(0.0, f64::from(self.image.desc.levels - 1));
        let [fine, coarse] = [lod.floor(), lod.ceil()]
            .map(|level| self.sample(level as u32, uv, Filter::LINEAR, Address::REPEAT));
        fine.lerp(coarse, lod.fract())
    }

    /// Evaluates `expression` of `image` and `uv` at each pixel.
    pub fn shade(
        &self,
        gpu: &Gpu,
        sampler: vk::Sampler,
        kind: &str,
        expression: &str,
    ) -> Vec<[f32; 4]> {
        let shader = format!(
            "layout(binding = 0) uniform {kind} image; void main() {{ result = vec4({expression}); }}"
        );
        shade(
            gpu,
            SIZE,
            &shader,
            &[Resource::Texture(self.image, sampler)],
        )
    }
}

/// `None` is the border.
fn wrap(coordinate: f64, size: u32, address: Address) -> Option<u32> {
    let index = coordinate as i32;
    let size = size as i32;
    let wrapped = match address {
        Address::REPEAT => index.rem_euclid(size),
        Address::MIRRORED_REPEAT => {
            let in_period = index.rem_euclid(2 * size);
            in_period.min(2 * size - 1 - in_period)
        }
        Address::MIRROR_CLAMP_TO_EDGE => index.max(-1 - index).min(size - 1),
        Address::CLAMP_TO_EDGE => index.clamp(0, size - 1),
        _ => index,
    };
    (0..size).contains(&wrapped).then_some(wrapped as u32)
}

#[track_caller]
pub fn compare(
    got: Vec<[f32; 4]>,
    tolerance: f64,
    context: impl std::fmt::Debug,
    expected: impl Fn(DVec2) -> DVec4,
) {
    for ((x, y), got) in pixels(SIZE).zip(got) {
        let uv = (DVec2::new(x.into(), y.into()) + 0.5) / DVec2::from(SIZE.map(f64::from));
        assert_close(got, expected(uv).into(), tolerance, (&context, x, y));
    }
}
