//! Makes an attempt's calls on a device of its own. Nothing is submitted.

use ash::prelude::VkResult;
use ash::vk::{self, CommandBufferLevel as Level};
use scoria_tests::{Instance, InstanceOptions, Message};

use super::attempt::{Action, Attempt};
use super::device::Device;
use super::drawing::{Drawing, LAYOUT};
use crate::support::entry;

/// An instance of each version that attempts ask for. They are shared, because the layer is slow to load.
///
/// Use it in a child process: Debian 12's loader can crash when one thread destroys a device while another looks up
/// a command, and this makes hundreds of devices.
pub struct Runner {
    vulkan_1_2: Instance,
    vulkan_1_3: Instance,
}

pub struct Outcome {
    /// That of the pipeline's creation, or of `vkEndCommandBuffer`.
    pub result: VkResult<()>,
    pub messages: Vec<Message>,
}

impl Runner {
    pub fn new(validation_layer: bool) -> Runner {
        let options = InstanceOptions {
            validation_layer,
            messenger: true,
            extensions: &[],
        };
        let instance = |version| Instance::for_version(entry(), options, version).unwrap();
        Runner {
            vulkan_1_2: instance(vk::API_VERSION_1_2),
            vulkan_1_3: instance(vk::API_VERSION_1_3),
        }
    }

    pub fn run(&self, attempt: &Attempt) -> Outcome {
        let instance = match attempt.api_version {
            vk::API_VERSION_1_3 => &self.vulkan_1_3,
            _ => &self.vulkan_1_2,
        };
        let result = attempt.run(&Device::new(instance, &attempt.enabled));
        let messages = instance.take_messages();
        Outcome { result, messages }
    }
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
                device.record(Level::PRIMARY, |cmd| {
                    self.values.set(device, cmd, state);
                    Ok(())
                })?;
            }
            Action::SetOutsideRecording(state) => {
                let idle = device.command_buffer(Level::PRIMARY);
                self.values.set(device, idle, state);
            }
            Action::CreatePipeline => {
                self.create_pipeline(device, render_pass)?;
            }
            Action::Draw(name) => {
                device.record(Level::PRIMARY, |cmd| {
                    let drawing = Drawing {
                        attempt: self,
                        device,
                        cmd,
                        render_pass,
                    };
                    drawing.record(name)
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
