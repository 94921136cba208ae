//! Makes textures and attachments, and uploads their texels.

use ash::vk;
use bytemuck::Pod;

use crate::{Gpu, Image, ImageDesc};

impl Gpu {
    pub fn image(&self, desc: ImageDesc) -> Image {
        let raw = self.bound_image(&desc.create_info());
        let image = self.view_of(raw, desc);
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
        let view = self.create(
            &info,
            ash::Device::create_image_view,
            ash::Device::destroy_image_view,
        );
        Image { raw, view, desc }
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
            let staging = self.buffer(texels);
            cmd.copy_to_image(staging, image, image.desc.copy_region(level));
        });
    }
}
