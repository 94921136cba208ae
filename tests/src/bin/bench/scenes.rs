//! The list of scenes. A frame's time runs from the start of recording to the signal of its fence.

mod compute;
mod fill;
mod meshes;
mod quads;

use std::time::{Duration, Instant};

use scoria_tests::{Feature, Gpu, Image, ImageDesc, Picture, RGBA8, Recorder, Resource};

pub const SIZE: [u32; 2] = [1920, 1080];
pub const FIRST_PIXELS: &str = "first-pixels";

pub struct Scene {
    pub name: &'static str,
    pub summary: &'static str,
    pub features: &'static [Feature],
    pub build: fn(&Gpu) -> Workload,
}

const fn scene(name: &'static str, summary: &'static str, build: fn(&Gpu) -> Workload) -> Scene {
    Scene { name, summary, features: &[], build }
}

pub const SCENES: &[Scene] = &[
    scene("blend", "16 alpha-blended full-screen layers", fill::blended_layers),
    scene("arithmetic", "five octaves of noise, lit by four lights", fill::arithmetic),
    scene("divergent", "the Mandelbrot set, up to 128 iterations", fill::divergent_loop),
    scene("trilinear", "a plane in perspective, four trilinear samples a pixel", fill::trilinear),
    scene("front-to-back", "16 opaque lit layers, nearest first", |gpu| fill::overdraw(gpu, true)),
    scene("back-to-front", "16 opaque lit layers, farthest first", |gpu| fill::overdraw(gpu, false)),
    scene("mesh", "a lit mesh of a million triangles", meshes::lit),
    scene("depth-only", "the same mesh with no fragment shader", meshes::depth_only),
    scene("quads-one-draw", "30,000 small textured quads in one draw", |gpu| quads::sprites(gpu, false)),
    scene("quads-each-draw", "the same quads, a push constant and a draw each", |gpu| quads::sprites(gpu, true)),
    scene("matrix", "a 512x512 matrix product through shared memory", compute::matrix_product),
    Scene {
        features: &[Feature::FillModeNonSolid],
        ..scene("wireframe", "the mesh of a million triangles, as lines", meshes::wireframe)
    },
    scene("biased-shadow", "a biased 2048x2048 shadow map, then 100,000 shadowed triangles", meshes::biased_shadow),
    Scene {
        features: &[Feature::Conservative],
        ..scene("conservative", "100,000 lit triangles and a floor, overestimated", meshes::conservative)
    },
    scene("multisample", "100,000 lit triangles and a floor at four samples, resolved", meshes::multisample),
    scene(FIRST_PIXELS, "from two new shaders to a 256x256 picture drawn with them", meshes::first_pixels),
];

/// A scene that is ready to render.
pub struct Workload {
    frame: Box<dyn Fn(&Gpu) -> Duration>,
    picture: Box<dyn Fn(&Gpu) -> Picture>,
}

impl Workload {
    /// Records and runs `commands` anew for each frame, as an application does.
    fn new(commands: impl Fn(&Recorder) + 'static, picture: impl Fn(&Gpu) -> Picture + 'static) -> Self {
        Self { frame: Box::new(move |gpu| time(|| gpu.run(&commands))), picture: Box::new(picture) }
    }

    fn drawing_to(target: Image, commands: impl Fn(&Recorder) + 'static) -> Self {
        Self::new(commands, move |gpu| gpu.picture(target))
    }

    pub fn frame_milliseconds(&self, gpu: &Gpu) -> f64 {
        (self.frame)(gpu).as_secs_f64() * 1000.0
    }

    pub fn picture(&self, gpu: &Gpu) -> Picture {
        (self.picture)(gpu)
    }
}

fn time(work: impl FnOnce()) -> Duration {
    let start = Instant::now();
    work();
    start.elapsed()
}

/// Shows values from 0 to 1 as shades of grey.
fn grey_picture(size: [u32; 2], values: impl Iterator<Item = f32>) -> Picture {
    let pixels = values.map(|value| (value * 255.0) as u8).map(|grey| [grey, grey, grey, 255]).collect();
    Picture { size, pixels }
}

/// A square mipmapped texture with both broad and fine detail, and a trilinear sampler.
fn pattern_texture(gpu: &Gpu, side: u32) -> Resource<'static> {
    let texel = |index: u32| {
        let [x, y] = [index % side, index / side].map(|place| place as f32 / side as f32 * std::f32::consts::TAU);
        let fine = (x * 24.0).sin() * (y * 24.0).sin();
        let broad = [(x * 2.0).sin(), (y * 3.0).sin(), (x + y).cos()];
        let [red, green, blue] = broad.map(|wave| (150.0 + 70.0 * wave + 30.0 * fine) as u8);
        [red, green, blue, 255]
    };
    let texels: Vec<_> = (0..side * side).map(texel).collect();
    Resource::Texture(gpu.texture(ImageDesc::mipmapped(RGBA8, [side; 2]), &texels), gpu.trilinear_sampler())
}
