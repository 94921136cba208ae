//! Reads images back to the host.

use ash::vk;
use bytemuck::Pod;

use crate::{Gpu, Image, Picture, Resource, glsl};

/// The bits of a word that hold a 24-bit depth, and also the value of a depth of one.
const D24_MAX: u32 = 0xff_ffff;

impl Gpu {
    /// The first level's colour or depth, row by row. `T` is one texel.
    pub fn read<T: Pod>(&self, image: Image) -> Vec<T> {
        self.read_region(image, image.desc.copy_region(0))
    }

    /// The depths of an image of any depth format.
    pub fn read_depth(&self, image: Image) -> Vec<f64> {
        use vk::Format;
        let from_d16 = |word: u16| f64::from(word) / f64::from(u16::MAX);
        let from_d24 = |word: u32| f64::from(word & D24_MAX) / f64::from(D24_MAX);
        match image.desc.format {
            Format::D16_UNORM | Format::D16_UNORM_S8_UINT => {
                self.read(image).into_iter().map(from_d16).collect()
            }
            Format::X8_D24_UNORM_PACK32 | Format::D24_UNORM_S8_UINT => {
                self.read(image).into_iter().map(from_d24).collect()
            }
            _ => self.read::<f32>(image).into_iter().map(f64::from).collect(),
        }
    }

    pub fn read_stencil(&self, image: Image) -> Vec<u8> {
        let mut region = image.desc.copy_region(0);
        region.image_subresource.aspect_mask = vk::ImageAspectFlags::STENCIL;
        self.read_region(image, region)
    }

    pub fn read_region<T: Pod>(&self, image: Image, region: vk::BufferImageCopy) -> Vec<T> {
        let extent = region.image_extent;
        let layers = region.image_subresource.layer_count;
        let texels = extent.width * extent.height * extent.depth * layers;
        self.scope(|| {
            let staging = self.uninitialised_buffer(u64::from(texels) * size_of::<T>() as u64);
            self.run(|cmd| cmd.copy_to_buffer(image, staging, region));
            staging.read()
        })
    }

    /// Every sample of a multisampled image, which no copy can reach. A pixel's samples are adjacent.
    pub fn read_samples(&self, image: Image) -> Vec<[f32; 4]> {
        let shader = glsl::compute(
            "layout(local_size_x = 1) in;
            layout(binding = 0) uniform sampler2DMS image;
            layout(binding = 1) buffer Out { vec4 samples[]; };
            layout(push_constant) uniform Size { uint width, count; };
            void main() {
                uint y = gl_GlobalInvocationID.x;
                for (uint i = 0; i < width * count; i++)
                    samples[y * width * count + i] = texelFetch(image, ivec2(i / count, y), int(i % count));
            }",
        );
        let [width, height] = image.desc.size;
        let samples = image.desc.samples;
        let bytes = u64::from(width * height * samples) * size_of::<[f32; 4]>() as u64;
        self.scope(|| {
            let out = self.uninitialised_buffer(bytes);
            let sampler = self.sampler(&Default::default());
            let set =
                self.descriptors(&[Resource::Texture(image, sampler), Resource::Storage(out)]);
            let program = self.compute_program(&shader, &[set], &[]);
            self.run(|cmd| {
                cmd.bind(&program);
                cmd.push(&program, &[width, samples]);
                cmd.dispatch([height, 1, 1]);
            });
            out.read()
        })
    }

    /// The contents of an image with four 8-bit channels in RGBA order.
    pub fn picture(&self, image: Image) -> Picture {
        Picture {
            size: image.desc.size,
            pixels: self.read(image),
        }
    }
}
