//! Handles. Each is the address of a header followed by its object.

use std::ffi::c_void;

use ash::prelude::VkResult;
use ash::vk;
use scoria_runtime::Mutex;

use crate::api;

/// What the loader expects to find at the start of a dispatchable object, before it puts its own pointer there.
const LOADER_MAGIC: usize = 0x01cd_c0de;
/// Combined with the object's type, so that other memory is unlikely to pass for an object.
const TAG: u64 = 0x5c0a_1a00_0000_0000;

#[repr(C)]
pub struct Header {
    loader_data: std::cell::UnsafeCell<usize>,
    tag: u64,
    /// The application's function and its user data, if it allocated the object.
    free: Option<(
        unsafe extern "system" fn(*mut c_void, *mut c_void),
        *mut c_void,
    )>,
    /// Pairs of a private data slot's number and a value.
    pub private_data: Mutex<Vec<(u64, u64)>>,
}

#[repr(C)]
struct Boxed<T> {
    header: Header,
    object: T,
}

/// # Safety
/// `raw` must be a live handle of any type.
pub unsafe fn header_of<'a>(raw: u64) -> &'a Header {
    // SAFETY: every handle is the address of a header.
    unsafe { &*std::ptr::with_exposed_provenance(raw as usize) }
}

/// The methods that take a handle need it to be null or live, and as the specification synchronises it.
pub trait Handle: vk::Handle + Copy {
    type Object;

    fn create(object: Self::Object, allocator: Option<&vk::AllocationCallbacks>) -> VkResult<Self> {
        if !scoria_runtime::has_headroom() {
            return Err(vk::Result::ERROR_OUT_OF_HOST_MEMORY);
        }
        let layout = std::alloc::Layout::new::<Boxed<Self::Object>>();
        let callbacks = allocator.and_then(|allocator| {
            Some((
                allocator.pfn_allocation?,
                allocator.pfn_free?,
                allocator.p_user_data,
            ))
        });
        let scope = match Self::TYPE {
            vk::ObjectType::INSTANCE | vk::ObjectType::PHYSICAL_DEVICE => {
                vk::SystemAllocationScope::INSTANCE
            }
            vk::ObjectType::DEVICE | vk::ObjectType::QUEUE => vk::SystemAllocationScope::DEVICE,
            _ => vk::SystemAllocationScope::OBJECT,
        };
        // SAFETY: the layout is not empty, and the callback allocates as asked or gives null.
        unsafe {
            let memory: *mut Boxed<Self::Object> = match callbacks {
                Some((allocate, _, user_data)) => {
                    allocate(user_data, layout.size(), layout.align(), scope).cast()
                }
                None => std::alloc::alloc(layout).cast(),
            };
            if memory.is_null() {
                return Err(vk::Result::ERROR_OUT_OF_HOST_MEMORY);
            }
            let free = callbacks.map(|(_, free, user_data)| (free, user_data));
            memory.write(Boxed {
                header: Header {
                    loader_data: LOADER_MAGIC.into(),
                    tag: Self::tag(),
                    free,
                    private_data: Mutex::default(),
                },
                object,
            });
            Ok(Self::from_raw(memory.expose_provenance() as u64))
        }
    }

    fn tag() -> u64 {
        TAG | Self::TYPE.as_raw() as u64
    }

    /// Gives `None` for a null handle and for one of another type.
    #[inline]
    unsafe fn pointer(self) -> Option<*mut Self::Object> {
        let boxed =
            std::ptr::with_exposed_provenance_mut::<Boxed<Self::Object>>(self.as_raw() as usize);
        // SAFETY: a live handle of any type has a header, and the tag says what follows it.
        unsafe {
            (!boxed.is_null() && (*boxed).header.tag == Self::tag())
                .then(|| &raw mut (*boxed).object)
        }
    }

    #[inline]
    unsafe fn optional<'a>(self) -> Option<&'a Self::Object> {
        // SAFETY: passed on from the caller.
        unsafe { self.pointer().map(|object| &*object) }
    }

    /// # Panics
    /// If the handle is null or of another type, which the entry point reports.
    #[inline]
    unsafe fn object<'a>(self) -> &'a Self::Object {
        // SAFETY: passed on from the caller.
        unsafe { self.optional() }.unwrap_or_else(|| {
            panic!(
                "{:#x} is not a handle of type {:?}",
                self.as_raw(),
                Self::TYPE
            )
        })
    }

    unsafe fn destroy(self) {
        // SAFETY: the handle came from `create`, and is not used again.
        unsafe {
            if self.pointer().is_some() {
                let boxed = std::ptr::with_exposed_provenance_mut::<Boxed<Self::Object>>(
                    self.as_raw() as usize,
                );
                let free = (*boxed).header.free;
                (&raw mut (*boxed).header.tag).write_volatile(0);
                boxed.drop_in_place();
                match free {
                    Some((free, user_data)) => free(user_data, boxed.cast()),
                    None => std::alloc::dealloc(
                        boxed.cast(),
                        std::alloc::Layout::new::<Boxed<Self::Object>>(),
                    ),
                }
            }
        }
    }
}

/// A handle that another object made and destroys with itself.
pub struct Owned<H: Handle>(pub H);

impl<H: Handle> Drop for Owned<H> {
    fn drop(&mut self) {
        // SAFETY: the application cannot destroy such a handle itself.
        unsafe { self.0.destroy() };
    }
}

macro_rules! objects {
    ($($handle:ident: $object:ty,)*) => {$(
        impl Handle for vk::$handle {
            type Object = $object;
        }
    )*};
}

objects! {
    Instance: api::instance::Instance,
    PhysicalDevice: api::physical_device::PhysicalDevice,
    Device: api::device::Device,
    Queue: crate::queue::Queue,
    DeviceMemory: api::memory::Memory,
    Buffer: api::buffer::Buffer,
    BufferView: scoria_image::Texture,
    Image: api::image::Image,
    ImageView: api::image::ImageView,
    Sampler: std::sync::Arc<scoria_image::Sampler>,
    SamplerYcbcrConversion: scoria_image::YcbcrConversion,
    DescriptorSetLayout: std::sync::Arc<api::descriptor::layout::Layout>,
    DescriptorPool: api::descriptor::pool::Pool,
    DescriptorSet: api::descriptor::pool::Set,
    DescriptorUpdateTemplate: api::descriptor::update::Template,
    PipelineLayout: api::descriptor::layout::PipelineLayout,
    ShaderModule: Vec<u32>,
    ShaderEXT: api::pipeline::shader_object::ShaderObject,
    Pipeline: api::pipeline::Pipeline,
    PipelineCache: api::pipeline::cache::PipelineCache,
    RenderPass: std::sync::Arc<scoria_cmdbuf::RenderPass>,
    Framebuffer: api::render_pass::Framebuffer,
    CommandPool: api::command_buffer::CommandPool,
    CommandBuffer: api::command_buffer::CommandBuffer,
    Fence: crate::signal::Payload,
    Semaphore: api::sync::Semaphore,
    Event: std::sync::Arc<scoria_cmdbuf::Event>,
    QueryPool: std::sync::Arc<scoria_cmdbuf::QueryPool>,
    PrivateDataSlot: api::private_data::Slot,
    DebugUtilsMessengerEXT: std::sync::Arc<crate::messages::Messenger>,
    SurfaceKHR: crate::wsi::Surface,
    SwapchainKHR: api::swapchain::Swapchain,
}
