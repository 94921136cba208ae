//! Render pass objects, for what dynamic rendering cannot say.

use ash::vk::{self, Format};
use scoria_tests::{Gpu, Image, Recorder};

use super::{GENERAL, SIZE};
use crate::support::rectangle;

/// A render pass object with one subpass, and its framebuffer.
pub struct RenderPass {
    pub raw: vk::RenderPass,
    pub framebuffer: vk::Framebuffer,
}

impl RenderPass {
    pub fn new(gpu: &Gpu, info: &vk::RenderPassCreateInfo, images: &[Image]) -> Self {
        let raw = gpu.create(
            info,
            ash::Device::create_render_pass,
            ash::Device::destroy_render_pass,
        );
        Self::with_framebuffer(gpu, raw, images)
    }

    pub fn with_framebuffer(gpu: &Gpu, raw: vk::RenderPass, images: &[Image]) -> Self {
        let views = Vec::from_iter(images.iter().map(|image| image.view));
        let info = vk::FramebufferCreateInfo::default()
            .render_pass(raw)
            .attachments(&views)
            .width(SIZE[0])
            .height(SIZE[1])
            .layers(1);
        let framebuffer = gpu.create(
            &info,
            ash::Device::create_framebuffer,
            ash::Device::destroy_framebuffer,
        );
        Self { raw, framebuffer }
    }

    /// An attachment that is loaded and stored.
    pub fn attachment(format: Format) -> vk::AttachmentDescription {
        let attachment = vk::AttachmentDescription::default()
            .format(format)
            .samples(vk::SampleCountFlags::TYPE_1);
        attachment.initial_layout(GENERAL).final_layout(GENERAL)
    }

    pub fn run(&self, gpu: &Gpu, body: impl FnOnce(&Recorder)) {
        let begin = vk::RenderPassBeginInfo::default()
            .render_pass(self.raw)
            .framebuffer(self.framebuffer)
            .render_area(rectangle(0, 0, SIZE[0], SIZE[1]));
        // SAFETY: the command buffer is recording, and the render pass has one subpass.
        gpu.run(|cmd| unsafe {
            gpu.device
                .cmd_begin_render_pass(cmd.raw, &begin, vk::SubpassContents::INLINE);
            body(cmd);
            gpu.device.cmd_end_render_pass(cmd.raw);
            cmd.barrier();
        });
    }
}
