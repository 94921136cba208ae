//! What lies behind each handle.

pub mod buffer;
pub mod command_buffer;
pub mod descriptor_layout;
pub mod descriptor_set;
pub mod device;
pub mod image;
pub mod instance;
pub mod memory;
pub mod pipeline;
pub mod pipeline_cache;
pub mod private_data;
pub mod samplers;
pub mod semaphore;
pub mod swapchain;

use std::sync::Arc;

use scoria_cmdbuf::{Event, ExecutionSet, QueryPool, RenderPass, SequenceLayout};
use scoria_image::{Sampler, YcbcrConversion};

use crate::handle::Handle;
use crate::messages::Messenger;
use crate::queue::Queue;
use crate::signal::Payload;
use crate::wsi::Surface;

macro_rules! objects {
    ($($handle:ident: $object:ty,)*) => {$(
        impl Handle for scoria_vulkan_types::all::$handle {
            type Object = $object;
        }
    )*};
}

objects! {
    Instance: instance::Instance,
    PhysicalDevice: instance::PhysicalDevice,
    Device: device::Device,
    Queue: Queue,
    DeviceMemory: memory::Memory,
    Buffer: buffer::Buffer,
    BufferView: buffer::BufferView,
    Image: image::Image,
    ImageView: image::ImageView,
    Sampler: Arc<Sampler>,
    SamplerYcbcrConversion: YcbcrConversion,
    DescriptorSetLayout: Arc<descriptor_layout::Layout>,
    DescriptorPool: descriptor_set::Pool,
    DescriptorSet: descriptor_set::Set,
    DescriptorUpdateTemplate: descriptor_set::Template,
    PipelineLayout: descriptor_layout::PipelineLayout,
    ShaderModule: pipeline::ShaderModule,
    ShaderEXT: pipeline::ShaderObject,
    Pipeline: pipeline::Pipeline,
    PipelineCache: pipeline_cache::PipelineCache,
    RenderPass: Arc<RenderPass>,
    Framebuffer: image::Framebuffer,
    CommandPool: command_buffer::CommandPool,
    CommandBuffer: command_buffer::CommandBuffer,
    Fence: Payload,
    Semaphore: semaphore::Semaphore,
    Event: Arc<Event>,
    QueryPool: Arc<QueryPool>,
    IndirectCommandsLayoutEXT: Arc<SequenceLayout>,
    IndirectExecutionSetEXT: Arc<ExecutionSet>,
    PrivateDataSlot: private_data::Slot,
    DebugUtilsMessengerEXT: Arc<Messenger>,
    SurfaceKHR: Surface,
    SwapchainKHR: swapchain::Swapchain,
}
