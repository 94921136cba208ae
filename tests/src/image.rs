//! Describes images, and the parts of them that commands name.

use ash::vk;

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
        Self {
            format,
            size,
            layers: 1,
            levels: 1,
            samples: 1,
            view_type: vk::ImageViewType::TYPE_2D,
            usage: vk::ImageUsageFlags::empty(),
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

    fn is_3d(&self) -> bool {
        self.view_type == vk::ImageViewType::TYPE_3D
    }

    pub fn extent(&self, level: u32) -> vk::Extent3D {
        let at_level = |size: u32| (size >> level).max(1);
        let depth = if self.is_3d() { self.layers } else { 1 };
        vk::Extent3D {
            width: at_level(self.size[0]),
            height: at_level(self.size[1]),
            depth: at_level(depth),
        }
    }

    /// Every layer of one level's main aspect.
    pub fn level(&self, mip_level: u32) -> vk::ImageSubresourceLayers {
        let layer_count = if self.is_3d() { 1 } else { self.layers };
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
        let image_type = match self.view_type {
            vk::ImageViewType::TYPE_1D => vk::ImageType::TYPE_1D,
            vk::ImageViewType::TYPE_3D => vk::ImageType::TYPE_3D,
            _ => vk::ImageType::TYPE_2D,
        };
        let mut flags = self.flags;
        if self.view_type == vk::ImageViewType::CUBE {
            flags |= vk::ImageCreateFlags::CUBE_COMPATIBLE;
        }
        vk::ImageCreateInfo::default()
            .flags(flags)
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
