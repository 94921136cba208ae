//! The attachments of one dynamic render pass.

use ash::vk;

use crate::{Gpu, Image, ImageDesc, Recorder};

#[derive(Clone)]
pub struct Pass {
    pub colors: Vec<Image>,
    /// Depth, and stencil if the format has it.
    pub depth: Option<Image>,
    /// Receives the average of the first colour attachment's samples.
    pub resolve: Option<Image>,
    /// `None` loads the attachments.
    pub clear_color: Option<[f32; 4]>,
    pub clear_depth_stencil: Option<(f32, u32)>,
    /// Whether to store what a frame no longer needs: depth, and samples that are resolved.
    pub keep_all: bool,
    pub flags: vk::RenderingFlags,
    /// The layers that multiview draws to, or zero.
    pub view_mask: u32,
}

impl Pass {
    /// Clears colour to zero, depth to one and stencil to zero, and stores everything.
    pub fn new(colors: &[Image], depth: Option<Image>) -> Self {
        Self {
            colors: colors.to_vec(),
            depth,
            resolve: None,
            clear_color: Some([0.0; 4]),
            clear_depth_stencil: Some((1.0, 0)),
            keep_all: true,
            flags: vk::RenderingFlags::empty(),
            view_mask: 0,
        }
    }

    /// The first attachment, which has the size and sample count of them all.
    pub fn shape(&self) -> ImageDesc {
        let first = self.colors.first().or(self.depth.as_ref());
        first.expect("a pass has an attachment").desc
    }

    pub fn area(&self) -> vk::Rect2D {
        let [width, height] = self.shape().size;
        vk::Extent2D { width, height }.into()
    }

    pub(crate) fn color_formats(&self) -> Vec<vk::Format> {
        self.colors.iter().map(|image| image.desc.format).collect()
    }

    /// The format of the depth or the stencil attachment, `UNDEFINED` where there is none.
    pub(crate) fn format_of(&self, aspect: vk::ImageAspectFlags) -> vk::Format {
        match self.depth {
            Some(image) if image.desc.aspects().contains(aspect) => image.desc.format,
            _ => vk::Format::UNDEFINED,
        }
    }

    fn color_attachments(&self) -> Vec<vk::RenderingAttachmentInfo<'static>> {
        let clear = self.clear_color.map(|float32| vk::ClearValue {
            color: vk::ClearColorValue { float32 },
        });
        let store = self.keep_all || self.resolve.is_none();
        let mut colors: Vec<_> = self
            .colors
            .iter()
            .map(|&image| attachment(image, clear, store))
            .collect();
        if let Some(resolve) = self.resolve {
            colors[0].resolve_mode = vk::ResolveModeFlags::AVERAGE;
            colors[0].resolve_image_view = resolve.view;
            colors[0].resolve_image_layout = vk::ImageLayout::GENERAL;
        }
        colors
    }

    fn depth_attachment(&self) -> Option<vk::RenderingAttachmentInfo<'static>> {
        let image = self.depth?;
        let clear = self
            .clear_depth_stencil
            .map(|(depth, stencil)| vk::ClearValue {
                depth_stencil: vk::ClearDepthStencilValue { depth, stencil },
            });
        Some(attachment(image, clear, self.keep_all))
    }
}

fn attachment(
    image: Image,
    clear: Option<vk::ClearValue>,
    store: bool,
) -> vk::RenderingAttachmentInfo<'static> {
    let load_op = match clear {
        Some(_) => vk::AttachmentLoadOp::CLEAR,
        None => vk::AttachmentLoadOp::LOAD,
    };
    let store_op = if store {
        vk::AttachmentStoreOp::STORE
    } else {
        vk::AttachmentStoreOp::DONT_CARE
    };
    vk::RenderingAttachmentInfo::default()
        .image_view(image.view)
        .image_layout(vk::ImageLayout::GENERAL)
        .load_op(load_op)
        .store_op(store_op)
        .clear_value(clear.unwrap_or_default())
}

impl Gpu {
    /// Records a secondary command buffer, to run inside `pass` or else outside any.
    pub fn record_secondary(
        &self,
        pass: Option<&Pass>,
        body: impl FnOnce(&Recorder),
    ) -> vk::CommandBuffer {
        let formats = pass.map(Pass::color_formats).unwrap_or_default();
        let mut rendering = vk::CommandBufferInheritanceRenderingInfo::default();
        let mut inheritance = vk::CommandBufferInheritanceInfo::default();
        let mut info = vk::CommandBufferBeginInfo::default();
        if let Some(pass) = pass {
            rendering = rendering
                .color_attachment_formats(&formats)
                .depth_attachment_format(pass.format_of(vk::ImageAspectFlags::DEPTH))
                .stencil_attachment_format(pass.format_of(vk::ImageAspectFlags::STENCIL))
                .rasterization_samples(vk::SampleCountFlags::from_raw(pass.shape().samples));
            inheritance = inheritance.push_next(&mut rendering);
            info.flags = vk::CommandBufferUsageFlags::RENDER_PASS_CONTINUE;
        }
        let raw = self.command_buffer(vk::CommandBufferLevel::SECONDARY);
        self.record_into(raw, &info.inheritance_info(&inheritance), body)
            .expect("vkEndCommandBuffer");
        raw
    }
}

impl Recorder<'_> {
    /// Records `body` inside `pass`.
    pub fn render(&self, pass: &Pass, body: impl FnOnce()) {
        self.render_area(pass, pass.area(), body);
    }

    pub fn render_area(&self, pass: &Pass, area: vk::Rect2D, body: impl FnOnce()) {
        let colors = pass.color_attachments();
        let depth = pass.depth_attachment();
        let mut info = vk::RenderingInfo::default()
            .flags(pass.flags)
            .render_area(area)
            .layer_count(pass.shape().level(0).layer_count)
            .view_mask(pass.view_mask)
            .color_attachments(&colors);
        if let Some(depth) = &depth {
            info = info.depth_attachment(depth);
            if pass.format_of(vk::ImageAspectFlags::STENCIL) != vk::Format::UNDEFINED {
                info = info.stencil_attachment(depth);
            }
        }
        // SAFETY: a `Recorder`'s command buffer is recording, and `info` borrows the attachments.
        unsafe { self.gpu.device.cmd_begin_rendering(self.raw, &info) };
        body();
        // SAFETY: the pass was begun above.
        unsafe { self.gpu.device.cmd_end_rendering(self.raw) };
        self.barrier();
    }
}
