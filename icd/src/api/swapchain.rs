//! Swapchains.

use ash::prelude::VkResult;
use ash::vk;
use scoria_rasterizer::Region;

use super::device::Device;
use super::image::Image;
use super::sync::Semaphore;
use super::{Allocator, create};
use crate::edge::{Enumeration, slice, slice_mut};
use crate::handle::{Handle, Owned};
use crate::queue::{Queue, Submission};
use crate::signal::Payload;
use crate::wsi::{Frames, Presenter};

pub struct Swapchain {
    images: Vec<Owned<vk::Image>>,
    presenter: Presenter,
}

impl Swapchain {
    pub fn memory(&self, index: u32) -> Region {
        self.presenter.memory(index as usize)
    }
}

pub unsafe fn create_swapchain(
    device: &Device,
    info: &vk::SwapchainCreateInfoKHR,
    allocator: Allocator,
    out: &mut vk::SwapchainKHR,
) -> VkResult<()> {
    let image_info = vk::ImageCreateInfo::default()
        .format(info.image_format)
        .extent(info.image_extent.into())
        .mip_levels(1)
        .array_layers(1)
        .samples(vk::SampleCountFlags::TYPE_1);
    // No more than were asked for, since some applications size their arrays by that.
    let frames = Frames {
        count: info.min_image_count.max(2) as usize,
        bytes: Image::new(&image_info)?.contents().size() as usize,
        extent: info.image_extent,
        format: info.image_format,
        has_alpha: info.composite_alpha == vk::CompositeAlphaFlagsKHR::PRE_MULTIPLIED,
        is_paced: matches!(info.present_mode, vk::PresentModeKHR::FIFO | vk::PresentModeKHR::FIFO_RELAXED),
    };
    let presenter = Presenter::start(info.surface.object(), frames, &device.monitor, device.capture.clone());
    let presenter =
        presenter.map_err(|(code, reason)| device.fail(code, &format!("vkCreateSwapchainKHR: {reason}")))?;
    let image = |index: usize| {
        let image = Image::new(&image_info)?;
        image.bind(presenter.memory(index), None);
        Handle::create(image, allocator).map(Owned)
    };
    create(Swapchain { images: (0..frames.count).map(image).collect::<VkResult<_>>()?, presenter }, allocator, out)
}

pub unsafe fn destroy_swapchain(device: &Device, swapchain: vk::SwapchainKHR, _: Allocator) {
    // A forked child lacks the thread that this would join.
    if !device.monitor.is_inherited() {
        swapchain.destroy();
    }
}

pub fn get_swapchain_images(_: &Device, swapchain: &Swapchain, out: Enumeration<vk::Image>) -> VkResult<()> {
    out.fill(swapchain.images.iter().map(|image| image.0))
}

pub fn acquire_next_image(
    device: &Device,
    swapchain: &Swapchain,
    timeout: u64,
    semaphore: Option<&Semaphore>,
    fence: Option<&Payload>,
    out: &mut u32,
) -> VkResult<()> {
    *out = swapchain
        .presenter
        .acquire(timeout)
        .map_err(|code| if code == vk::Result::TIMEOUT && timeout == 0 { vk::Result::NOT_READY } else { code })?
        as u32;
    semaphore
        .map(|semaphore| &semaphore.payload)
        .into_iter()
        .chain(fence)
        .for_each(|payload| device.monitor.set(&payload.signal(), 1));
    swapchain.presenter.status().or_else(|code| if code == vk::Result::SUBOPTIMAL_KHR { Err(code) } else { Ok(()) })
}

pub unsafe fn acquire_next_image2(device: &Device, info: &vk::AcquireNextImageInfoKHR, out: &mut u32) -> VkResult<()> {
    acquire_next_image(
        device,
        info.swapchain.object(),
        info.timeout,
        info.semaphore.optional(),
        info.fence.optional(),
        out,
    )
}

pub unsafe fn queue_present(queue: &Queue, info: &vk::PresentInfoKHR) -> VkResult<()> {
    let swapchains = slice(info.p_swapchains, info.swapchain_count).iter().map(|swapchain| swapchain.object());
    let presents: Vec<_> = swapchains
        .clone()
        .zip(slice(info.p_image_indices, info.swapchain_count))
        .map(|(swapchain, &index)| swapchain.presenter.later(index as usize))
        .collect();
    queue.submit(Submission {
        waits: slice(info.p_wait_semaphores, info.wait_semaphore_count)
            .iter()
            .map(|semaphore| semaphore.object().awaited(1))
            .collect(),
        then: Some(Box::new(move || presents.into_iter().for_each(|present| present()))),
        ..Submission::default()
    })?;
    for (swapchain, &index) in swapchains.clone().zip(slice(info.p_image_indices, info.swapchain_count)) {
        swapchain.presenter.finish_present(index as usize)?;
    }
    let results: Vec<vk::Result> =
        swapchains.map(|swapchain| swapchain.presenter.status().err().unwrap_or(vk::Result::SUCCESS)).collect();
    slice_mut(info.p_results, results.len()).iter_mut().zip(&results).for_each(|(out, &result)| *out = result);
    // Errors come before `SUBOPTIMAL_KHR`.
    results.into_iter().filter(|&result| result != vk::Result::SUCCESS).min().map_or(Ok(()), Err)
}
