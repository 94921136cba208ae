//! Records an attempt's draw, and the commands that lead up to it.

use ash::prelude::VkResult;
use ash::vk::{
    self, CommandBufferLevel as Level, ImageAspectFlags as Aspect, PipelineBindPoint as Point,
};
use ash::{ext, khr};

use super::attempt::{Attempt, Interlude, Query, Shaders, nullable_states};
use super::device::Device;
use super::shaders::{STAGES, compute_pipeline};
use super::states::{AREA, Values};

/// The attachment's layout.
pub const LAYOUT: vk::ImageLayout = vk::ImageLayout::GENERAL;

pub struct Drawing<'a> {
    pub attempt: &'a Attempt,
    pub device: &'a Device<'a>,
    /// It is recording.
    pub cmd: vk::CommandBuffer,
    pub render_pass: vk::RenderPass,
}

impl Drawing<'_> {
    /// `draw` is the name of a command.
    pub fn record(&self, draw: &str) -> VkResult<()> {
        let attempt = self.attempt;
        for state in attempt.commanded() {
            attempt.values.set(self.device, self.cmd, state);
        }
        self.interlude()?;
        self.bind(attempt)?;
        for state in &attempt.set_after_binding {
            attempt.values.set(self.device, self.cmd, *state);
        }
        match attempt.query {
            Query::None => self.draw_in_pass(draw),
            Query::Active => self.in_query(|| self.draw_in_pass(draw)),
            Query::Ended => {
                self.in_query(|| {});
                self.draw_in_pass(draw);
            }
        }
        Ok(())
    }

    fn interlude(&self) -> VkResult<()> {
        let Drawing {
            attempt,
            device,
            cmd,
            ..
        } = *self;
        let plain = Attempt {
            enabled: attempt.enabled.clone(),
            values: Values::plain(),
            ..Attempt::pipeline()
        };
        match attempt.interlude {
            Interlude::Nothing => {}
            Interlude::Draw => {
                self.bind(attempt)?;
                self.draw_in_pass("vkCmdDraw");
            }
            Interlude::StaticPipeline => self.bind(&plain)?,
            Interlude::DiscardingPipeline => self.bind(&plain.discarding())?,
            Interlude::NullPipeline => {
                let bare = plain.all_dynamic(&nullable_states()).raw(|info| {
                    info.p_rasterization_state = std::ptr::null();
                    info.p_multisample_state = std::ptr::null();
                });
                self.bind(&bare)?;
            }
            Interlude::ComputePipeline => {
                let pipeline = compute_pipeline(device)?;
                // SAFETY: the command buffer is recording.
                unsafe { device.raw.cmd_bind_pipeline(cmd, Point::COMPUTE, pipeline) };
            }
            Interlude::Secondary => {
                let secondary = device.record(Level::SECONDARY, |_| Ok(()))?;
                // SAFETY: the command buffer is recording.
                unsafe { device.raw.cmd_execute_commands(cmd, &[secondary]) };
            }
        }
        Ok(())
    }

    fn bind(&self, attempt: &Attempt) -> VkResult<()> {
        let Drawing { device, cmd, .. } = *self;
        if attempt.shaders == Shaders::Objects {
            let shaders = attempt.create_shader_objects(device);
            let commands = device.table(ext::shader_object::Device::new);
            // SAFETY: the command buffer is recording.
            unsafe { commands.cmd_bind_shaders(cmd, &STAGES, &shaders) };
            attempt.values.set_the_rest(device, cmd);
        } else {
            let pipeline = attempt.create_pipeline(device, self.render_pass)?;
            // SAFETY: the command buffer is recording.
            unsafe { device.raw.cmd_bind_pipeline(cmd, Point::GRAPHICS, pipeline) };
        }
        Ok(())
    }

    /// Runs `body` while a query counts the primitives that are generated.
    fn in_query(&self, body: impl FnOnce()) {
        let Drawing { device, cmd, .. } = *self;
        let kind = vk::QueryType::PRIMITIVES_GENERATED_EXT;
        let info = vk::QueryPoolCreateInfo::default()
            .query_type(kind)
            .query_count(1);
        let pool = device.create(
            &info,
            ash::Device::create_query_pool,
            ash::Device::destroy_query_pool,
        );
        // SAFETY: the command buffer is recording, and the pool has this query.
        unsafe {
            device.raw.cmd_reset_query_pool(cmd, pool, 0, 1);
            device.raw.cmd_begin_query(cmd, pool, 0, Default::default());
        }
        body();
        // SAFETY: the query was begun, outside a pass like this.
        unsafe { device.raw.cmd_end_query(cmd, pool, 0) };
    }

    fn draw_in_pass(&self, draw: &str) {
        let attempt = self.attempt;
        let view = self.device.view(
            attempt.format(),
            attempt.attachment,
            attempt.attachment_samples,
        );
        if attempt.has_render_pass {
            self.draw_in_render_pass_object(view, draw);
        } else {
            self.draw_with_dynamic_rendering(view, draw);
        }
    }

    fn draw_in_render_pass_object(&self, view: vk::ImageView, draw: &str) {
        let Drawing { device, cmd, .. } = *self;
        let views = [view];
        let info = vk::FramebufferCreateInfo::default()
            .render_pass(self.render_pass)
            .attachments(&views)
            .width(1)
            .height(1)
            .layers(1);
        let framebuffer = device.create(
            &info,
            ash::Device::create_framebuffer,
            ash::Device::destroy_framebuffer,
        );
        let info = vk::RenderPassBeginInfo::default()
            .render_pass(self.render_pass)
            .framebuffer(framebuffer)
            .render_area(AREA);
        // SAFETY: the command buffer is recording, and the pass ends after it begins.
        unsafe {
            device
                .raw
                .cmd_begin_render_pass(cmd, &info, vk::SubpassContents::INLINE);
            self.draw(draw);
            device.raw.cmd_end_render_pass(cmd);
        }
    }

    fn draw_with_dynamic_rendering(&self, view: vk::ImageView, draw: &str) {
        let Drawing { device, cmd, .. } = *self;
        let attachment = [vk::RenderingAttachmentInfo::default()
            .image_view(view)
            .image_layout(LAYOUT)];
        let info = vk::RenderingInfo::default()
            .render_area(AREA)
            .layer_count(1);
        let info = match self.attempt.attachment {
            Aspect::COLOR => info.color_attachments(&attachment),
            Aspect::DEPTH => info.depth_attachment(&attachment[0]),
            _ => info.stencil_attachment(&attachment[0]),
        };
        // SAFETY: the command buffer is recording, the pass ends after it begins, and `info` borrows the attachment.
        unsafe {
            device.raw.cmd_begin_rendering(cmd, &info);
            self.draw(draw);
            device.raw.cmd_end_rendering(cmd);
        }
    }

    /// The draws with a count buffer go by their aliases.
    fn draw(&self, name: &str) {
        let Drawing { device, cmd, .. } = *self;
        let buffer = device.buffer();
        let counted = device.table(khr::draw_indirect_count::Device::new);
        let multi = device.table(ext::multi_draw::Device::new);
        let captured = device.table(ext::transform_feedback::Device::new);
        // SAFETY: the command buffer is recording, and the buffer holds whatever the draws would read.
        unsafe {
            device
                .raw
                .cmd_bind_index_buffer(cmd, buffer, 0, vk::IndexType::UINT16);
            match name {
                "vkCmdDraw" => device.raw.cmd_draw(cmd, 3, 1, 0, 0),
                "vkCmdDrawIndexed" => device.raw.cmd_draw_indexed(cmd, 3, 1, 0, 0, 0),
                "vkCmdDrawIndirect" => device.raw.cmd_draw_indirect(cmd, buffer, 0, 1, 32),
                "vkCmdDrawIndexedIndirect" => {
                    device.raw.cmd_draw_indexed_indirect(cmd, buffer, 0, 1, 32);
                }
                "vkCmdDrawIndirectCount" => {
                    counted.cmd_draw_indirect_count(cmd, buffer, 0, buffer, 0, 1, 32);
                }
                "vkCmdDrawIndexedIndirectCount" => {
                    counted.cmd_draw_indexed_indirect_count(cmd, buffer, 0, buffer, 0, 1, 32);
                }
                "vkCmdDrawMultiEXT" => {
                    (multi.fp().cmd_draw_multi_ext)(cmd, 1, &Default::default(), 1, 0, 8);
                }
                "vkCmdDrawMultiIndexedEXT" => (multi.fp().cmd_draw_multi_indexed_ext)(
                    cmd,
                    1,
                    &Default::default(),
                    1,
                    0,
                    12,
                    std::ptr::null(),
                ),
                "vkCmdDrawIndirectByteCountEXT" => {
                    (captured.fp().cmd_draw_indirect_byte_count_ext)(cmd, 1, 0, buffer, 0, 0, 4);
                }
                _ => panic!("{name} is not a draw"),
            }
        }
    }
}
