//! Presentation to a surface.

use ash::prelude::VkResult;
use ash::{khr, vk};

use crate::{Gpu, Image, ImageDesc, Recorder};

/// A swapchain that is recreated on demand. It owns its surface.
pub struct Swapchain<'a> {
    gpu: &'a Gpu,
    surfaces: khr::surface::Instance,
    pub swapchains: khr::swapchain::Device,
    pub surface: vk::SurfaceKHR,
    pub raw: vk::SwapchainKHR,
    /// With a format other than the swapchain's, it describes a view of a mutable image.
    pub desc: ImageDesc,
    format: vk::Format,
    /// These two, and the format and usage of `desc`, take effect in `recreate`.
    pub mode: vk::PresentModeKHR,
    pub alpha: vk::CompositeAlphaFlagsKHR,
    /// How many more images it has than were asked for.
    pub spare_images: usize,
}

impl<'a> Swapchain<'a> {
    /// `size` applies when the surface has no size of its own.
    pub fn new(gpu: &'a Gpu, surface: vk::SurfaceKHR, format: vk::Format, size: [u32; 2]) -> Self {
        let surfaces = khr::surface::Instance::new(&gpu.instance.entry, &gpu.instance.raw);
        let physical = gpu.instance.physical;
        // SAFETY: the surface belongs to the device's instance.
        let is_supported =
            unsafe { surfaces.get_physical_device_surface_support(physical, 0, surface) };
        assert!(is_supported.unwrap());
        // SAFETY: likewise.
        let offers = unsafe { surfaces.get_physical_device_surface_formats(physical, surface) };
        assert!(
            offers.unwrap().iter().any(|offer| offer.format == format),
            "the surface does not offer {format:?}"
        );
        let swapchains = khr::swapchain::Device::new(&gpu.instance.raw, &gpu.device);
        let desc = ImageDesc {
            usage: vk::ImageUsageFlags::COLOR_ATTACHMENT,
            ..ImageDesc::texture(format, size)
        };
        let mut swapchain = Self {
            gpu,
            surfaces,
            swapchains,
            surface,
            raw: vk::SwapchainKHR::null(),
            desc,
            format,
            mode: vk::PresentModeKHR::FIFO,
            alpha: vk::CompositeAlphaFlagsKHR::OPAQUE,
            spare_images: 0,
        };
        swapchain.recreate(size);
        swapchain
    }

    /// The instance needs `VK_EXT_headless_surface`.
    pub fn headless(gpu: &'a Gpu, size: [u32; 2]) -> Self {
        let headless =
            ash::ext::headless_surface::Instance::new(&gpu.instance.entry, &gpu.instance.raw);
        // SAFETY: the instance has the extension enabled.
        let surface =
            unsafe { headless.create_headless_surface(&Default::default(), None) }.unwrap();
        Swapchain::new(gpu, surface, vk::Format::B8G8R8A8_UNORM, size)
    }

    pub fn offered_modes(&self) -> Vec<vk::PresentModeKHR> {
        let surfaces = &self.surfaces;
        let physical = self.gpu.instance.physical;
        // SAFETY: the surface belongs to the device's instance.
        let modes =
            unsafe { surfaces.get_physical_device_surface_present_modes(physical, self.surface) };
        modes.unwrap()
    }

    pub fn capabilities(&self) -> vk::SurfaceCapabilitiesKHR {
        let surfaces = &self.surfaces;
        let physical = self.gpu.instance.physical;
        // SAFETY: the surface belongs to the device's instance.
        let capabilities =
            unsafe { surfaces.get_physical_device_surface_capabilities(physical, self.surface) };
        capabilities.unwrap()
    }

    /// What creates another swapchain like this one, and replaces none.
    pub fn create_info(&self) -> vk::SwapchainCreateInfoKHR<'static> {
        let capabilities = self.capabilities();
        vk::SwapchainCreateInfoKHR::default()
            .surface(self.surface)
            .min_image_count(capabilities.min_image_count)
            .image_format(self.format)
            .image_extent(vk::Extent2D {
                width: self.desc.size[0],
                height: self.desc.size[1],
            })
            .image_array_layers(1)
            .image_usage(self.desc.usage)
            .pre_transform(capabilities.current_transform)
            .composite_alpha(self.alpha)
            .present_mode(self.mode)
            .clipped(true)
    }

    /// Replaces the swapchain with one of the surface's present size.
    pub fn recreate(&mut self, size: [u32; 2]) {
        self.gpu.wait_idle();
        let current = self.capabilities().current_extent;
        self.desc.size = if current.width == u32::MAX {
            size
        } else {
            [current.width, current.height]
        };
        let mut info = self.create_info();
        let formats = [self.format, self.desc.format];
        let mut list = vk::ImageFormatListCreateInfo::default().view_formats(&formats);
        if self.format != self.desc.format {
            info.flags = vk::SwapchainCreateFlagsKHR::MUTABLE_FORMAT;
            info = info.push_next(&mut list);
        }
        self.replace(info);
    }

    /// Replaces the swapchain with one that `info` describes.
    pub fn replace(&mut self, info: vk::SwapchainCreateInfoKHR) {
        self.gpu.wait_idle();
        let old = self.raw;
        let info = info.old_swapchain(old);
        // SAFETY: `info` borrows everything that it points to.
        let created = unsafe { self.swapchains.create_swapchain(&info, None) };
        self.raw = created.expect("vkCreateSwapchainKHR");
        // SAFETY: the device is idle, so nothing uses the old swapchain's images.
        unsafe { self.swapchains.destroy_swapchain(old, None) };
        self.spare_images = self.images().unwrap().len() - info.min_image_count as usize;
    }

    pub fn images(&self) -> VkResult<Vec<vk::Image>> {
        // SAFETY: the swapchain belongs to the device.
        unsafe { self.swapchains.get_swapchain_images(self.raw) }
    }

    /// Acquires an image, runs what `draw` records for it and presents it. Returns whether the swapchain still
    /// suits its surface.
    pub fn present(&self, draw: impl FnOnce(&Recorder, Image)) -> bool {
        match self.try_present(draw) {
            Ok(suboptimal) => !suboptimal,
            Err(vk::Result::ERROR_OUT_OF_DATE_KHR) => false,
            Err(error) => panic!("presentation failed: {error:?}"),
        }
    }

    /// Returns whether the swapchain is suboptimal.
    pub fn try_present(&self, draw: impl FnOnce(&Recorder, Image)) -> VkResult<bool> {
        self.gpu.scope(|| self.queue_frame(draw))
    }

    /// Like `try_present`, but waits for nothing. What it makes lives until the current scope ends.
    pub fn queue_frame(&self, draw: impl FnOnce(&Recorder, Image)) -> VkResult<bool> {
        let acquired = self.gpu.semaphore();
        let (index, acquired_suboptimal) = self.acquire(acquired)?;
        let presented_suboptimal = self.draw_and_present(index, acquired, draw)?;
        Ok(acquired_suboptimal || presented_suboptimal)
    }

    /// Returns the image's index, and whether the swapchain is suboptimal.
    pub fn acquire(&self, semaphore: vk::Semaphore) -> VkResult<(u32, bool)> {
        // SAFETY: the semaphore belongs to the device.
        unsafe {
            self.swapchains
                .acquire_next_image(self.raw, u64::MAX, semaphore, vk::Fence::null())
        }
    }

    /// The second half of `queue_frame`.
    pub fn draw_and_present(
        &self,
        index: u32,
        acquired: vk::Semaphore,
        draw: impl FnOnce(&Recorder, Image),
    ) -> VkResult<bool> {
        let rendered = self.draw(index, acquired, draw);
        self.queue_image(self.gpu.queue, index, rendered, Default::default())
    }

    /// Like `queue_frame`, with the structures that are chained to `info`.
    pub fn queue_frame_with(&self, info: vk::PresentInfoKHR, draw: impl FnOnce(&Recorder, Image)) {
        let acquired = self.gpu.semaphore();
        let (index, _) = self.acquire(acquired).unwrap();
        let rendered = self.draw(index, acquired, draw);
        self.queue_image(self.gpu.queue, index, rendered, info)
            .unwrap();
    }

    /// Submits what `draw` records for an acquired image. Returns the semaphore that its present must wait for.
    pub fn draw(
        &self,
        index: u32,
        acquired: vk::Semaphore,
        draw: impl FnOnce(&Recorder, Image),
    ) -> vk::Semaphore {
        let gpu = self.gpu;
        let images = self.images().unwrap();
        let image = gpu.view_of(images[index as usize], self.desc);
        let commands = gpu.record(|cmd| {
            cmd.transition(image, vk::ImageLayout::UNDEFINED, vk::ImageLayout::GENERAL);
            draw(cmd, image);
            cmd.transition(
                image,
                vk::ImageLayout::GENERAL,
                vk::ImageLayout::PRESENT_SRC_KHR,
            );
        });
        let rendered = gpu.semaphore();
        gpu.submit(
            &[commands],
            &[(acquired, 0)],
            &[(rendered, 0)],
            vk::Fence::null(),
        );
        rendered
    }

    /// Presents an image that has been drawn, with the structures that are chained to `info`.
    pub fn queue_image(
        &self,
        queue: vk::Queue,
        index: u32,
        rendered: vk::Semaphore,
        info: vk::PresentInfoKHR,
    ) -> VkResult<bool> {
        let info = info
            .wait_semaphores(std::slice::from_ref(&rendered))
            .swapchains(std::slice::from_ref(&self.raw))
            .image_indices(std::slice::from_ref(&index));
        // SAFETY: the image is acquired, and drawing leaves it in the layout for presenting.
        unsafe { self.swapchains.queue_present(queue, &info) }
    }
}

impl Drop for Swapchain<'_> {
    fn drop(&mut self) {
        self.gpu.wait_idle();
        // SAFETY: the device is idle, and the swapchain goes before its surface.
        unsafe {
            self.swapchains.destroy_swapchain(self.raw, None);
            self.surfaces.destroy_surface(self.surface, None);
        }
    }
}
