//! Images and samplers, with upload and readback.

use ash::vk;
use bytemuck::Pod;

use crate::{Gpu, Picture, Resource, glsl};

pub const RGBA8: vk::Format = vk::Format::R8G8B8A8_UNORM;
pub const RGBA32F: vk::Format = vk::Format::R32G32B32A32_SFLOAT;

#[derive(Clone, Copy)]
pub struct ImageDesc {
    pub format: vk::Format,
    pub size: [u32; 2],
    /// Array layers, or the depth of a 3D image.
    pub layers: u32,
    pub levels: u32,
    pub samples: u32,
    pub view_type: vk::ImageViewType,
    /// Sampling and transfers are always allowed.
    pub usage: vk::ImageUsageFlags,
    pub flags: vk::ImageCreateFlags,
}

impl ImageDesc {
    pub fn texture(format: vk::Format, size: [u32; 2]) -> Self {
        let view_type = vk::ImageViewType::TYPE_2D;
        let usage = vk::ImageUsageFlags::empty();
        Self {
            format,
            size,
            layers: 1,
            levels: 1,
            samples: 1,
            view_type,
            usage,
            flags: vk::ImageCreateFlags::empty(),
        }
    }

    /// A texture with a whole chain of mipmaps.
    pub fn mipmapped(format: vk::Format, size: [u32; 2]) -> Self {
        Self {
            levels: size[0].max(size[1]).ilog2() + 1,
            ..Self::texture(format, size)
        }
    }

    pub fn aspects(&self) -> vk::ImageAspectFlags {
        use vk::{Format, ImageAspectFlags as Aspect};
        match self.format {
            Format::D16_UNORM | Format::X8_D24_UNORM_PACK32 | Format::D32_SFLOAT => Aspect::DEPTH,
            Format::D16_UNORM_S8_UINT | Format::D24_UNORM_S8_UINT | Format::D32_SFLOAT_S8_UINT => {
                Aspect::DEPTH | Aspect::STENCIL
            }
            _ => Aspect::COLOR,
        }
    }

    /// The colour or depth aspect.
    pub fn main_aspect(&self) -> vk::ImageAspectFlags {
        self.aspects() & !vk::ImageAspectFlags::STENCIL
    }

    pub fn extent(&self, level: u32) -> vk::Extent3D {
        let depth = if self.view_type == vk::ImageViewType::TYPE_3D {
            self.layers
        } else {
            1
        };
        let [width, height, depth] =
            [self.size[0], self.size[1], depth].map(|size| (size >> level).max(1));
        vk::Extent3D {
            width,
            height,
            depth,
        }
    }

    /// Every layer of one level's main aspect.
    pub fn level(&self, mip_level: u32) -> vk::ImageSubresourceLayers {
        let layer_count = if self.view_type == vk::ImageViewType::TYPE_3D {
            1
        } else {
            self.layers
        };
        vk::ImageSubresourceLayers {
            aspect_mask: self.main_aspect(),
            mip_level,
            base_array_layer: 0,
            layer_count,
        }
    }

    pub fn whole(&self) -> vk::ImageSubresourceRange {
        vk::ImageSubresourceRange::default()
            .aspect_mask(self.aspects())
            .level_count(self.levels)
            .layer_count(self.level(0).layer_count)
    }

    pub fn create_info<'a>(&self) -> vk::ImageCreateInfo<'a> {
        use vk::ImageUsageFlags as Usage;
        let (image_type, flags) = match self.view_type {
            vk::ImageViewType::TYPE_3D => (vk::ImageType::TYPE_3D, vk::ImageCreateFlags::empty()),
            vk::ImageViewType::CUBE => (
                vk::ImageType::TYPE_2D,
                vk::ImageCreateFlags::CUBE_COMPATIBLE,
            ),
            _ => (vk::ImageType::TYPE_2D, vk::ImageCreateFlags::empty()),
        };
        vk::ImageCreateInfo::default()
            .flags(flags | self.flags)
            .image_type(image_type)
            .format(self.format)
            .extent(self.extent(0))
            .mip_levels(self.levels)
            .array_layers(self.level(0).layer_count)
            .samples(vk::SampleCountFlags::from_raw(self.samples))
            .usage(self.usage | Usage::SAMPLED | Usage::TRANSFER_SRC | Usage::TRANSFER_DST)
    }

    /// A copy between one whole level and a tightly packed buffer.
    pub fn copy_region(&self, level: u32) -> vk::BufferImageCopy {
        vk::BufferImageCopy::default()
            .image_subresource(self.level(level))
            .image_extent(self.extent(level))
    }
}

#[derive(Clone, Copy)]
pub struct Image {
    pub raw: vk::Image,
    pub view: vk::ImageView,
    pub desc: ImageDesc,
}

impl Gpu {
    pub fn image(&self, desc: ImageDesc) -> Image {
        let image = self.view_of(self.bound_image(&desc.create_info()), desc);
        self.run(|cmd| cmd.transition(image, vk::ImageLayout::UNDEFINED, vk::ImageLayout::GENERAL));
        image
    }

    /// An image with memory, but with no view and in no layout.
    pub fn bound_image(&self, info: &vk::ImageCreateInfo) -> vk::Image {
        let raw = self.create(info, ash::Device::create_image, ash::Device::destroy_image);
        // SAFETY: the image is new, and the memory is made to its requirements.
        unsafe {
            let memory = self.allocate(self.device.get_image_memory_requirements(raw));
            self.device.bind_image_memory(raw, memory, 0).unwrap();
        }
        raw
    }

    pub fn view_of(&self, raw: vk::Image, desc: ImageDesc) -> Image {
        let info = vk::ImageViewCreateInfo::default()
            .image(raw)
            .view_type(desc.view_type)
            .format(desc.format)
            .subresource_range(desc.whole());
        Image {
            raw,
            view: self.create(
                &info,
                ash::Device::create_image_view,
                ash::Device::destroy_image_view,
            ),
            desc,
        }
    }

    /// A colour or depth attachment.
    pub fn attachment(&self, format: vk::Format, size: [u32; 2]) -> Image {
        self.multisampled_attachment(format, size, 1)
    }

    pub fn multisampled_attachment(
        &self,
        format: vk::Format,
        size: [u32; 2],
        samples: u32,
    ) -> Image {
        let desc = ImageDesc::texture(format, size);
        let usage = match desc.aspects() {
            vk::ImageAspectFlags::COLOR => vk::ImageUsageFlags::COLOR_ATTACHMENT,
            _ => vk::ImageUsageFlags::DEPTH_STENCIL_ATTACHMENT,
        };
        self.image(ImageDesc {
            samples,
            usage,
            ..desc
        })
    }

    /// An image whose first level holds `texels`, and whose other levels are filtered down from it.
    pub fn texture<T: Pod>(&self, desc: ImageDesc, texels: &[T]) -> Image {
        let image = self.image(desc);
        self.upload(image, 0, texels);
        self.run(|cmd| {
            for level in 1..desc.levels {
                cmd.blit(image, level - 1, image, level, vk::Filter::LINEAR);
            }
        });
        image
    }

    pub fn upload<T: Pod>(&self, image: Image, level: u32, texels: &[T]) {
        self.run(|cmd| {
            cmd.copy_to_image(self.buffer(texels), image, image.desc.copy_region(level))
        });
    }

    /// The first level's colour or depth, row by row. `T` is one texel.
    pub fn read<T: Pod>(&self, image: Image) -> Vec<T> {
        self.read_region(image, image.desc.copy_region(0))
    }

    /// The depths of an image of any depth format.
    pub fn read_depth(&self, image: Image) -> Vec<f64> {
        match image.desc.format {
            vk::Format::D16_UNORM | vk::Format::D16_UNORM_S8_UINT => self
                .read::<u16>(image)
                .into_iter()
                .map(|word| f64::from(word) / 65535.0)
                .collect(),
            vk::Format::X8_D24_UNORM_PACK32 | vk::Format::D24_UNORM_S8_UINT => self
                .read::<u32>(image)
                .into_iter()
                .map(|word| f64::from(word & 0xff_ffff) / 16_777_215.0)
                .collect(),
            _ => self.read::<f32>(image).into_iter().map(f64::from).collect(),
        }
    }

    pub fn read_stencil(&self, image: Image) -> Vec<u8> {
        let mut region = image.desc.copy_region(0);
        region.image_subresource.aspect_mask = vk::ImageAspectFlags::STENCIL;
        self.read_region(image, region)
    }

    pub fn read_region<T: Pod>(&self, image: Image, region: vk::BufferImageCopy) -> Vec<T> {
        let vk::Extent3D {
            width,
            height,
            depth,
        } = region.image_extent;
        let texels = width * height * depth * region.image_subresource.layer_count;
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
        let ImageDesc {
            size: [width, height],
            samples,
            ..
        } = image.desc;
        self.scope(|| {
            let out = self.uninitialised_buffer(u64::from(width * height * samples) * 16);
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

    pub fn sampler(&self, info: &vk::SamplerCreateInfo) -> vk::Sampler {
        self.create(
            info,
            ash::Device::create_sampler,
            ash::Device::destroy_sampler,
        )
    }

    /// A repeating sampler that filters within and between levels.
    pub fn trilinear_sampler(&self) -> vk::Sampler {
        let info = vk::SamplerCreateInfo::default()
            .mag_filter(vk::Filter::LINEAR)
            .min_filter(vk::Filter::LINEAR);
        self.sampler(
            &info
                .mipmap_mode(vk::SamplerMipmapMode::LINEAR)
                .max_lod(vk::LOD_CLAMP_NONE),
        )
    }

    /// A bilinear sampler that stops at the edges.
    pub fn clamping_sampler(&self) -> vk::Sampler {
        let info = vk::SamplerCreateInfo::default()
            .mag_filter(vk::Filter::LINEAR)
            .min_filter(vk::Filter::LINEAR);
        let mode = vk::SamplerAddressMode::CLAMP_TO_EDGE;
        self.sampler(&info.address_mode_u(mode).address_mode_v(mode))
    }

    /// A sampler that filters "less or equal" comparisons with a depth image.
    pub fn shadow_sampler(&self) -> vk::Sampler {
        let info = vk::SamplerCreateInfo::default()
            .mag_filter(vk::Filter::LINEAR)
            .min_filter(vk::Filter::LINEAR)
            .address_mode_u(vk::SamplerAddressMode::CLAMP_TO_EDGE)
            .address_mode_v(vk::SamplerAddressMode::CLAMP_TO_EDGE);
        self.sampler(
            &info
                .compare_enable(true)
                .compare_op(vk::CompareOp::LESS_OR_EQUAL),
        )
    }
}
