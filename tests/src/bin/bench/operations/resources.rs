//! The buffers and images that the timed shaders share, bound as `prelude.glsl` says.

use std::hash::{DefaultHasher, Hash, Hasher};

use ash::vk;
use fastrand::Rng;
use scoria_tests::{Buffer, Descriptors, Feature, Gpu, Image, ImageDesc, RGBA8, Resource};

use super::operation::{GROUPS, INVOCATIONS, PUSHED_BYTES};

const SIDE: u32 = 256;
const TEXELS: u32 = SIDE * SIDE;
/// A workgroup's array has 1,024 elements of up to four words.
const WORDS_PER_GROUP: u32 = 1024 * 4;

#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct Constants {
    rounds: u32,
    zero: u32,
    source_address: u64,
    target_address: u64,
    padding: u64,
    pushed: [u8; PUSHED_BYTES as usize],
}

pub struct Resources {
    pub set: Descriptors,
    pub results: Buffer,
    constants: Constants,
    target: Buffer,
    /// Each storage image, with its first contents.
    images: [(Image, Vec<u32>); 3],
}

fn random_words(random: &mut Rng, count: u32) -> Vec<u32> {
    (0..count).map(|_| random.u32(..)).collect()
}

fn storage_image(gpu: &Gpu, format: vk::Format) -> Image {
    gpu.image(ImageDesc {
        usage: vk::ImageUsageFlags::STORAGE,
        ..ImageDesc::texture(format, [SIDE; 2])
    })
}

fn texel_view(gpu: &Gpu, buffer: Buffer) -> vk::BufferView {
    let info = vk::BufferViewCreateInfo::default()
        .buffer(buffer.raw)
        .format(RGBA8)
        .range(u64::from(TEXELS) * 4);
    gpu.create(
        &info,
        ash::Device::create_buffer_view,
        ash::Device::destroy_buffer_view,
    )
}

impl Resources {
    pub fn new(gpu: &Gpu) -> Self {
        let mut random = Rng::with_seed(1);
        let mut usage = vk::BufferUsageFlags::STORAGE_TEXEL_BUFFER;
        if gpu.has(Feature::DeviceAddresses) {
            usage |= vk::BufferUsageFlags::SHADER_DEVICE_ADDRESS;
        }
        let seeds = gpu.buffer(&random_words(&mut random, INVOCATIONS * 5 * 4));
        let results = gpu.zeroed_words(INVOCATIONS as usize);
        let source = gpu.buffer_for(usage, &random_words(&mut random, GROUPS * WORDS_PER_GROUP));
        let target = gpu.uninitialised_buffer_for(usage, source.size);
        let uniform = gpu.buffer(&random_words(&mut random, WORDS_PER_GROUP));
        let texels = random_words(&mut random, TEXELS);
        let texture = gpu.texture(ImageDesc::mipmapped(RGBA8, [SIDE; 2]), &texels);
        let colours = storage_image(gpu, RGBA8);
        let words = storage_image(gpu, vk::Format::R32_UINT);
        let floats = storage_image(gpu, vk::Format::R32_SFLOAT);
        let set = gpu.descriptors(&[
            Resource::Storage(seeds),
            Resource::Storage(results),
            Resource::Storage(source),
            Resource::Storage(target),
            Resource::Uniform(uniform),
            Resource::Texture(texture, gpu.trilinear_sampler()),
            Resource::StorageImage(colours),
            Resource::StorageImage(words),
            Resource::StorageImage(floats),
            Resource::UniformTexels(texel_view(gpu, source)),
            Resource::StorageTexels(texel_view(gpu, target)),
        ]);
        let mut constants: Constants = bytemuck::Zeroable::zeroed();
        random.fill(&mut constants.pushed);
        if gpu.has(Feature::DeviceAddresses) {
            constants.source_address = gpu.address(source);
            constants.target_address = gpu.address(target);
        }
        let images = [
            (colours, texels.clone()),
            (words, texels),
            (floats, vec![0; TEXELS as usize]),
        ];
        Resources {
            set,
            results,
            constants,
            target,
            images,
        }
    }

    pub fn constants(&self, rounds: u32) -> Constants {
        Constants {
            rounds,
            ..self.constants
        }
    }

    /// Gives all that shaders write its first contents.
    pub fn reset(&self, gpu: &Gpu) {
        gpu.run(|cmd| {
            for buffer in [self.results, self.target] {
                cmd.fill(buffer, 0..buffer.size, 0);
            }
        });
        for (image, texels) in &self.images {
            gpu.upload(*image, 0, texels);
        }
    }

    /// A hash of all that shaders write, but for `results`.
    pub fn hash(&self, gpu: &Gpu) -> u64 {
        let mut hasher = DefaultHasher::new();
        self.target.read::<u32>().hash(&mut hasher);
        for (image, _) in &self.images {
            gpu.read::<u32>(*image).hash(&mut hasher);
        }
        hasher.finish()
    }
}
