//! The benchmark's scenes. A frame's time runs from the start of recording to the signal of its fence.

pub mod cliffs;
mod compute;
mod crowds;
mod deferred;
mod fill;
mod frames;
mod generated;
mod interface;
mod kernels;
mod meshes;
mod meshlets;
mod quads;
mod startup;
mod terrain;

use std::time::{Duration, Instant};

use ash::vk;
use frames::{compressed, geometry, layers, passes, queries, screen, sprites, states};
pub use generated::Generated;
use kernels::{inference, integers, particles, scaler, scheduling};

use crate::{Feature, Gpu, Image, ImageDesc, Picture, RGBA8, Recorder, Resource, blend};

/// How large a scene is built.
#[derive(Clone, Copy)]
pub struct Scale {
    /// Divides each side of the picture. Its square divides the geometry.
    pub shrink: u32,
    /// Multiplies the triangles, draws, queries, textures or shader statements.
    pub multiple: u32,
}

impl Scale {
    pub const FULL: Scale = Scale {
        shrink: 1,
        multiple: 1,
    };

    fn size(self) -> [u32; 2] {
        [1920, 1080].map(|side| self.side(side))
    }

    fn side(self, full: u32) -> u32 {
        full.div_ceil(self.shrink)
    }

    fn count(self, full: u32) -> u32 {
        self.side(self.side(full)) * self.multiple
    }
}

pub const FIRST_PIXELS: &str = "first-pixels";
pub const LONG_SHADER: &str = "long-shader";
const COMPRESSED_GIB: &str = "f-compressed-gib";

/// Scenes that share a table and a mean.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Group {
    Basic,
    /// Compute kernels in a library's style.
    Kernels,
    /// The parts of a frame, as engines draw them.
    EngineFrames,
}

pub struct Scene {
    pub name: &'static str,
    pub summary: &'static str,
    pub features: &'static [Feature],
    pub build: fn(&Gpu, Scale) -> Workload,
}

const fn scene(
    name: &'static str,
    summary: &'static str,
    build: fn(&Gpu, Scale) -> Workload,
) -> Scene {
    Scene {
        name,
        summary,
        features: &[],
        build,
    }
}

impl Scene {
    const fn needing(self, features: &'static [Feature]) -> Scene {
        Scene { features, ..self }
    }

    pub fn named(name: &str) -> Option<&'static Scene> {
        SCENES.iter().find(|scene| scene.name == name)
    }

    pub fn group(&self) -> Group {
        match self.name.split_once('-') {
            Some(("k", _)) => Group::Kernels,
            Some(("f", _)) => Group::EngineFrames,
            _ => Group::Basic,
        }
    }

    /// It takes so much memory that the benchmark runs it only when given its whole name.
    pub fn is_huge(&self) -> bool {
        self.name == COMPRESSED_GIB
    }

    /// Its time is that of compiling shaders, which differ from frame to frame.
    pub fn measures_compilation(&self) -> bool {
        [FIRST_PIXELS, LONG_SHADER].contains(&self.name)
    }
}

const EVERY_WIDTH: &[Feature] = &[Feature::EveryWidth];
const BLOCKS: &[Feature] = &[Feature::BlockCompression];

#[rustfmt::skip]
pub const SCENES: &[Scene] = &[
    scene("blend", "16 alpha-blended full-screen layers", fill::blended_layers),
    scene("arithmetic", "five octaves of noise, lit by four lights", fill::arithmetic),
    scene("divergent", "the Mandelbrot set, up to 128 iterations", fill::divergent_loop),
    scene("trilinear", "a plane in perspective, four trilinear samples a pixel", fill::trilinear),
    scene("front-to-back", "16 opaque lit layers, nearest first", |gpu, scale| fill::overdraw(gpu, scale, true)),
    scene("back-to-front", "16 opaque lit layers, farthest first", |gpu, scale| fill::overdraw(gpu, scale, false)),
    scene("mesh", "a lit mesh of a million triangles", meshes::lit),
    scene("depth-only", "the same mesh with no fragment shader", meshes::depth_only),
    scene("wireframe", "the same mesh as lines", meshes::wireframe).needing(&[Feature::FillModeNonSolid]),
    scene("meshlets", "the same mesh from a mesh shader, in meshlets of 64 vertices", meshlets::lit)
        .needing(&[Feature::MeshShader]),
    scene("biased-shadow", "a biased 2048x2048 shadow map, then 100,000 shadowed triangles", meshes::biased_shadow),
    scene("conservative", "100,000 lit triangles and a floor, overestimated", meshes::conservative)
        .needing(&[Feature::Conservative]),
    scene("multisample", "100,000 lit triangles and a floor at four samples, resolved", meshes::multisample),
    scene("quads-one-draw", "30,000 small textured quads in one draw", |gpu, scale| quads::sprites(gpu, scale, false)),
    scene("quads-each-draw", "the same quads, with a draw each", |gpu, scale| quads::sprites(gpu, scale, true)),
    scene("deferred", "a shadow map, a G-buffer, eight lights, bloom and tone mapping", deferred::frame),
    scene("interface", "300 clipped panels of rounded rectangles and 14,000 glyphs", interface::panels),
    scene("instancing", "4,000 instances of a rock of 144 triangles", crowds::instanced),
    scene("skinning", "48 meshes of 8,000 triangles, with four of 16 bones on each vertex", crowds::skinned),
    scene("bindless", "1,000 balls, each with two of 64 textures", crowds::bindless).needing(&[Feature::Bindless]),
    scene("tessellation", "a displaced terrain of 1,024 patches", terrain::tessellated)
        .needing(&[Feature::Tessellation]),
    scene("matrix", "a 512x512 matrix product through shared memory", compute::matrix_product),
    scene("blur", "a separable 17-tap blur between storage images", compute::blur),
    scene("reduction", "the sum of four million numbers, by trees in shared memory", compute::reduction),
    scene("scan", "the prefix sums of two million numbers, in three dispatches", compute::scan),
    scene(FIRST_PIXELS, "from two new shaders to a 256x256 picture drawn with them", startup::first_pixels),
    scene(LONG_SHADER, "the same, with 200 branches and loops in the fragment shader", startup::long_shader),
    scene("k-nbody-f64", "the pull of 4,096 bodies on each other, in doubles", particles::nbody).needing(EVERY_WIDTH),
    scene("k-histogram", "histograms of eight million pixels, by workgroup and buffer atomics", integers::histogram),
    scene("k-splat", "600,000 particles added to 3x3 cells of a grid by float atomics", particles::splat)
        .needing(&[Feature::FloatAtomics]),
    scene("k-hash64", "64-bit hashes, and their remainders by a run-time modulus", integers::hash64)
        .needing(EVERY_WIDTH),
    scene("k-tree", "searches of a tree of boxes, each with a private stack of 32 words", integers::tree),
    scene("k-gemm", "a matrix product with shared tiles and 8x8 register tiles", inference::gemm_f32),
    scene("k-gemm-f16", "the same in halves", inference::gemm_f16).needing(EVERY_WIDTH),
    scene("k-matvec-f16", "a 4096x4096 matrix of halves times vectors", inference::matvec_f16).needing(EVERY_WIDTH),
    scene("k-matvec-q8", "the same with blocks of 32 bytes and a scale", inference::matvec_q8).needing(EVERY_WIDTH),
    scene("k-conv-f16", "a 3x3 convolution of 32 channels, in packs of four halves", inference::convolution)
        .needing(EVERY_WIDTH),
    scene("k-ewa", "an unrolled polar scaler of 104 taps, with its weights in a texture", scaler::ewa),
    scene("k-single", "a table of reflectances, from workgroups of one invocation", scheduling::single_invocations),
    scene("k-dispatches", "600 small dispatches with no barrier between them", scheduling::small_dispatches),
    scene("f-queries", "1,000 occlusion queries in one pass, read back and checked", queries::occlusion),
    scene("f-sprites", "4,000 bindless sprites over 64 textures of eight formats", sprites::mixed_formats)
        .needing(&[Feature::Bindless, Feature::BlockCompression]),
    scene("f-points", "a million points, two pixels wide", geometry::points).needing(&[Feature::LargePoints]),
    scene("f-srgb", "layers of two trilinear sRGB textures, blended into sRGB", layers::srgb),
    scene("f-cube", "a mipmapped RGBA16F cube map, added into RGBA16F", layers::cube_map),
    scene("f-foliage", "six layers of alpha-tested leaves, with depth", layers::foliage),
    scene("f-shadow-taps", "nine linear comparisons with a shadow map at each pixel", screen::shadow_taps),
    scene("f-march", "reflections by a march of up to 16 steps over a depth texture", screen::march),
    scene("f-strips", "a terrain of 512,000 triangles, in strips with primitive restart", geometry::strips),
    scene("f-bc7", "a BC7 ground plane with 16x anisotropy", compressed::anisotropic_ground)
        .needing(&[Feature::BlockCompression, Feature::SamplerAnisotropy]),
    scene("f-bc", "lit meshes with trilinear BC1, BC5 and BC7 maps", compressed::materials).needing(BLOCKS),
    scene("f-noise", "clouds from 3D value noise of six octaves, taken twice", screen::noise),
    scene("f-states", "4,000 draws that change pipeline, set, scissor and constants", states::unsorted),
    scene("f-passes", "layered shadow cascades and a bloom pyramid, in 18 passes", passes::cascades_and_bloom)
        .needing(&[Feature::OutputLayer]),
    scene(COMPRESSED_GIB, "1 GiB of BC1 and BC7 textures; runs only when named in full", compressed::gibibyte)
        .needing(BLOCKS),
];

/// A scene that is ready to render.
pub struct Workload {
    frame: Box<dyn Fn(&Gpu) -> Duration>,
    picture: Box<dyn Fn(&Gpu) -> Picture>,
}

impl Workload {
    /// Records and runs `commands` anew for each frame, as an application does.
    fn new(
        commands: impl Fn(&Recorder) + 'static,
        picture: impl Fn(&Gpu) -> Picture + 'static,
    ) -> Self {
        Self {
            frame: Box::new(move |gpu| time(|| gpu.run(&commands))),
            picture: Box::new(picture),
        }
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

/// Shows each value in the grey that `shade` gives it, from 0 to 1.
fn grey_picture<T>(size: [u32; 2], values: Vec<T>, shade: impl Fn(T) -> f32) -> Picture {
    let mut pixels = Vec::new();
    for value in values {
        let grey = (shade(value) * 255.0) as u8;
        pixels.push([grey, grey, grey, 255]);
    }
    Picture { size, pixels }
}

/// Blending that covers the target by the source's alpha. `source` is `ONE` for premultiplied colours.
fn blend_over(source: vk::BlendFactor) -> vk::PipelineColorBlendAttachmentState {
    blend(
        source,
        vk::BlendOp::ADD,
        vk::BlendFactor::ONE_MINUS_SRC_ALPHA,
    )
}

/// A square mipmapped texture with both broad and fine detail, and a trilinear sampler.
fn pattern_texture(gpu: &Gpu, side: u32) -> Resource<'static> {
    let angle = |place: u32| place as f32 / side as f32 * std::f32::consts::TAU;
    let texel = |index: u32| {
        let x = angle(index % side);
        let y = angle(index / side);
        let fine = (x * 24.0).sin() * (y * 24.0).sin();
        let broad = [(x * 2.0).sin(), (y * 3.0).sin(), (x + y).cos()];
        let [red, green, blue] = broad.map(|wave| (150.0 + 70.0 * wave + 30.0 * fine) as u8);
        [red, green, blue, 255]
    };
    let texels: Vec<_> = (0..side * side).map(texel).collect();
    let image = gpu.texture(ImageDesc::mipmapped(RGBA8, [side; 2]), &texels);
    Resource::Texture(image, gpu.trilinear_sampler())
}
