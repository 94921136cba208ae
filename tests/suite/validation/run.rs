//! Makes an attempt's calls on a device of its own. Nothing is submitted.

use ash::prelude::VkResult;
use ash::vk::{
    self, CommandBufferLevel as Level, ImageAspectFlags as Aspect, PipelineBindPoint as Point,
};
use ash::{ext, khr};
use scoria_tests::{Instance, InstanceOptions, Message};

use super::attempt::{Action, Attempt, Interlude, NULLABLE_STATES, Query, Shaders};
use super::device::Device;
use super::shaders::{STAGES, compute_pipeline};
use super::states::{AREA, Values};
use crate::support::entry;

const LAYOUT: vk::ImageLayout = vk::ImageLayout::GENERAL;

/// An instance of each version that attempts ask for. They are shared, because the layer is slow to load.
///
/// Use it in a child process: Debian 12's loader can crash when one thread destroys a device while another looks up
/// a command, and this makes hundreds of devices.
pub struct Runner([Instance; 2]);

impl Runner {
    pub fn new(validation_layer: bool) -> Runner {
        let options = InstanceOptions {
            validation_layer,
            messenger: true,
            extensions: &[],
        };
        let instance = |version| Instance::for_version(entry(), options, version).unwrap();
        Runner([vk::API_VERSION_1_2, vk::API_VERSION_1_3].map(instance))
    }

    /// Returns the result of the pipeline's creation or of `vkEndCommandBuffer`, and the messages.
    pub fn run(&self, attempt: &Attempt) -> (VkResult<()>, Vec<Message>) {
        let instance = &self.0[usize::from(attempt.api_version == vk::API_VERSION_1_3)];
        let result = attempt.run(&Device::new(instance, &attempt.enabled));
        (result, instance.take_messages())
    }
}

fn record(
    device: &Device,
    level: Level,
    body: impl FnOnce(vk::CommandBuffer) -> VkResult<()>,
) -> VkResult<vk::CommandBuffer> {
    let cmd = device.command_buffer(level);
    let inheritance = vk::CommandBufferInheritanceInfo::default();
    let info = vk::CommandBufferBeginInfo::default().inheritance_info(&inheritance);
    // SAFETY: the command buffer is new.
    unsafe { device.raw.begin_command_buffer(cmd, &info) }?;
    body(cmd)?;
    // SAFETY: it was begun above.
    unsafe { device.raw.end_command_buffer(cmd) }?;
    Ok(cmd)
}

impl Attempt {
    fn run(&self, device: &Device) -> VkResult<()> {
        let render_pass = if self.has_render_pass {
            self.render_pass(device)
        } else {
            vk::RenderPass::null()
        };
        match self.action {
            Action::Set(state) => {
                record(device, Level::PRIMARY, |cmd| {
                    self.values.set(device, cmd, state);
                    Ok(())
                })?;
            }
            Action::SetOutsideRecording(state) => {
                self.values
                    .set(device, device.command_buffer(Level::PRIMARY), state)
            }
            Action::CreatePipeline => {
                self.create_pipeline(device, render_pass)?;
            }
            Action::Draw(name) => {
                record(device, Level::PRIMARY, |cmd| {
                    Drawing {
                        attempt: self,
                        device,
                        cmd,
                        render_pass,
                    }
                    .record(name)
                })?;
            }
        }
        Ok(())
    }

    /// Of one colour attachment.
    fn render_pass(&self, device: &Device) -> vk::RenderPass {
        let attachments = [vk::AttachmentDescription::default()
            .format(self.format())
            .samples(vk::SampleCountFlags::from_raw(self.attachment_samples))
            .initial_layout(LAYOUT)
            .final_layout(LAYOUT)];
        let colours = [vk::AttachmentReference {
            attachment: 0,
            layout: LAYOUT,
        }];
        let subpasses = [vk::SubpassDescription::default().color_attachments(&colours)];
        let info = vk::RenderPassCreateInfo::default()
            .attachments(&attachments)
            .subpasses(&subpasses);
        device.create(
            &info,
            ash::Device::create_render_pass,
            ash::Device::destroy_render_pass,
        )
    }
}

struct Drawing<'a> {
    attempt: &'a Attempt,
    device: &'a Device<'a>,
    /// It is recording.
    cmd: vk::CommandBuffer,
    render_pass: vk::RenderPass,
}

impl Drawing<'_> {
    fn record(&self, draw: &str) -> VkResult<()> {
        let Drawing {
            attempt,
            device,
            cmd,
            ..
        } = *self;
        for state in attempt.commanded() {
            attempt.values.set(device, cmd, state);
        }
        self.interlude()?;
        self.bind(attempt)?;
        for state in &attempt.set_after_binding {
            attempt.values.set(device, cmd, *state);
        }
        let pool = (attempt.query != Query::None).then(|| self.begin_query());
        // SAFETY: the query was begun, outside a pass like this.
        let end_query = || unsafe { device.raw.cmd_end_query(cmd, pool.unwrap(), 0) };
        if attempt.query == Query::Ended {
            end_query();
        }
        self.draw_in_pass(draw);
        if attempt.query == Query::Active {
            end_query();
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
                self.bind(&plain.all_dynamic(&NULLABLE_STATES).raw(|info| {
                    info.p_rasterization_state = std::ptr::null();
                    info.p_multisample_state = std::ptr::null();
                }))?
            }
            Interlude::ComputePipeline => {
                let pipeline = compute_pipeline(device)?;
                // SAFETY: the command buffer is recording.
                unsafe { device.raw.cmd_bind_pipeline(cmd, Point::COMPUTE, pipeline) };
            }
            Interlude::Secondary => {
                let secondary = record(device, Level::SECONDARY, |_| Ok(()))?;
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
            // SAFETY: the command buffer is recording.
            unsafe {
                device
                    .table(ext::shader_object::Device::new)
                    .cmd_bind_shaders(cmd, &STAGES, &shaders)
            };
            attempt.values.set_the_rest(device, cmd);
        } else {
            let pipeline = attempt.create_pipeline(device, self.render_pass)?;
            // SAFETY: the command buffer is recording.
            unsafe { device.raw.cmd_bind_pipeline(cmd, Point::GRAPHICS, pipeline) };
        }
        Ok(())
    }

    fn begin_query(&self) -> vk::QueryPool {
        let kind = vk::QueryType::PRIMITIVES_GENERATED_EXT;
        let info = vk::QueryPoolCreateInfo::default()
            .query_type(kind)
            .query_count(1);
        let pool = self.device.create(
            &info,
            ash::Device::create_query_pool,
            ash::Device::destroy_query_pool,
        );
        // SAFETY: the command buffer is recording, and the pool has this query.
        unsafe {
            self.device.raw.cmd_reset_query_pool(self.cmd, pool, 0, 1);
            self.device
                .raw
                .cmd_begin_query(self.cmd, pool, 0, Default::default());
        }
        pool
    }

    fn draw_in_pass(&self, draw: &str) {
        let Drawing {
            attempt,
            device,
            cmd,
            render_pass,
        } = *self;
        let views = [device.view(
            attempt.format(),
            attempt.attachment,
            attempt.attachment_samples,
        )];
        if attempt.has_render_pass {
            let info = vk::FramebufferCreateInfo::default()
                .render_pass(render_pass)
                .attachments(&views);
            let info = info.width(1).height(1).layers(1);
            let framebuffer = device.create(
                &info,
                ash::Device::create_framebuffer,
                ash::Device::destroy_framebuffer,
            );
            let info = vk::RenderPassBeginInfo::default()
                .render_pass(render_pass)
                .framebuffer(framebuffer);
            // SAFETY: the command buffer is recording, and the pass ends after it begins.
            unsafe {
                device.raw.cmd_begin_render_pass(
                    cmd,
                    &info.render_area(AREA),
                    vk::SubpassContents::INLINE,
                );
                self.draw(draw);
                device.raw.cmd_end_render_pass(cmd);
            }
            return;
        }
        let attachment = [vk::RenderingAttachmentInfo::default()
            .image_view(views[0])
            .image_layout(LAYOUT)];
        let info = vk::RenderingInfo::default()
            .render_area(AREA)
            .layer_count(1);
        let info = match attempt.attachment {
            Aspect::COLOR => info.color_attachments(&attachment),
            Aspect::DEPTH => info.depth_attachment(&attachment[0]),
            _ => info.stencil_attachment(&attachment[0]),
        };
        // SAFETY: as above, and `info` borrows the attachment.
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
                    device.raw.cmd_draw_indexed_indirect(cmd, buffer, 0, 1, 32)
                }
                "vkCmdDrawIndirectCount" => {
                    counted.cmd_draw_indirect_count(cmd, buffer, 0, buffer, 0, 1, 32)
                }
                "vkCmdDrawIndexedIndirectCount" => {
                    counted.cmd_draw_indexed_indirect_count(cmd, buffer, 0, buffer, 0, 1, 32)
                }
                "vkCmdDrawMultiEXT" => {
                    (multi.fp().cmd_draw_multi_ext)(cmd, 1, &Default::default(), 1, 0, 8)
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
                    (captured.fp().cmd_draw_indirect_byte_count_ext)(cmd, 1, 0, buffer, 0, 0, 4)
                }
                _ => panic!("{name} is not a draw"),
            }
        }
    }
}
