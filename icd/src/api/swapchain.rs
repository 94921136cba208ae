//! Swapchains.

use ash::prelude::VkResult;
use ash::vk;
use scoria_runtime::Region;

use super::device::Device;
use super::image::Image;
use super::surface::with_surface;
use super::sync::{AcquireRules, Semaphore, Waiter};
use super::{Allocator, create};
use crate::edge::{Enumeration, slice, slice_mut};
use crate::handle::{Handle, Owned};
use crate::queue::{Queue, Submission};
use crate::signal::Payload;
use crate::wsi::{Frames, Layout, Pacing, Presenter};

const ACQUIRE: AcquireRules = AcquireRules {
    owner: "vkAcquireNextImageKHR",
    unsignalled: "semaphore-01286",
    not_pending: "semaphore-01779",
};
const ACQUIRE_2: AcquireRules = AcquireRules {
    owner: "VkAcquireNextImageInfoKHR",
    unsignalled: "semaphore-01288",
    not_pending: "semaphore-01781",
};
const PRESENT: Waiter = Waiter {
    command: "vkQueuePresentKHR",
    rule: "pWaitSemaphores-03268",
};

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
    let old = info.old_swapchain.optional().map(|old| &old.presenter);
    // It is retired even if the new one cannot be made.
    if let Some(old) = old {
        old.retire();
    }
    device.monitor.check()?;
    let fail = |code: vk::Result, reason: &str| {
        device.fail(code, &format!("vkCreateSwapchainKHR: {reason}"))
    };
    let layout = Layout::of(info.image_format).ok_or_else(|| {
        fail(
            vk::Result::ERROR_INITIALIZATION_FAILED,
            &format!("no surface offers {:?}", info.image_format),
        )
    })?;
    if info.image_extent.width == 0 || info.image_extent.height == 0 {
        return Err(fail(
            vk::Result::ERROR_INITIALIZATION_FAILED,
            "imageExtent is empty",
        ));
    }
    let is_fifo = matches!(
        info.present_mode,
        vk::PresentModeKHR::FIFO | vk::PresentModeKHR::FIFO_RELAXED
    );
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
        layout,
        is_opaque: info.composite_alpha == vk::CompositeAlphaFlagsKHR::OPAQUE,
        pacing: if is_fifo { device.pacing } else { Pacing::Off },
    };
    let start = |surface: &_| {
        Presenter::start(
            surface,
            frames,
            old,
            &device.monitor,
            device.capture.clone(),
        )
    };
    let presenter =
        with_surface(info.surface, start).map_err(|(code, reason)| fail(code, &reason))?;
    let image = |index: usize| {
        let image = Image::new(&image_info)?;
        image.bind(presenter.memory(index), None);
        Handle::create(image, allocator).map(Owned)
    };
    create(
        Swapchain {
            images: (0..frames.count).map(image).collect::<VkResult<_>>()?,
            presenter,
        },
        allocator,
        out,
    )
}

pub unsafe fn destroy_swapchain(device: &Device, swapchain: vk::SwapchainKHR, _: Allocator) {
    // A forked child lacks the thread that this would join.
    if !device.monitor.is_inherited() {
        swapchain.destroy();
    }
}

pub fn get_swapchain_images(
    _: &Device,
    swapchain: &Swapchain,
    out: Enumeration<vk::Image>,
) -> VkResult<()> {
    out.fill(swapchain.images.iter().map(|image| image.0))
}

fn acquire(
    device: &Device,
    swapchain: &Swapchain,
    timeout: u64,
    semaphore: Option<(&Semaphore, AcquireRules)>,
    fence: Option<&Payload>,
    out: &mut u32,
) -> VkResult<()> {
    let index = match swapchain.presenter.acquire(timeout) {
        Err(vk::Result::TIMEOUT) if timeout == 0 => return Err(vk::Result::NOT_READY),
        other => other?,
    };
    *out = index as u32;
    if let Some((semaphore, rules)) = semaphore {
        semaphore.signal_acquired(rules);
    }
    if let Some(fence) = fence {
        fence.promise().store(1);
        device.monitor.notify();
    }
    // The image is the application's now, so an error must wait for the next command.
    swapchain.presenter.status().or_else(|code| {
        if code == vk::Result::SUBOPTIMAL_KHR {
            Err(code)
        } else {
            Ok(())
        }
    })
}

pub fn acquire_next_image(
    device: &Device,
    swapchain: &Swapchain,
    timeout: u64,
    semaphore: Option<&Semaphore>,
    fence: Option<&Payload>,
    out: &mut u32,
) -> VkResult<()> {
    acquire(
        device,
        swapchain,
        timeout,
        semaphore.zip(Some(ACQUIRE)),
        fence,
        out,
    )
}

pub unsafe fn acquire_next_image2(
    device: &Device,
    info: &vk::AcquireNextImageInfoKHR,
    out: &mut u32,
) -> VkResult<()> {
    let semaphore = info.semaphore.optional().zip(Some(ACQUIRE_2));
    acquire(
        device,
        info.swapchain.object(),
        info.timeout,
        semaphore,
        info.fence.optional(),
        out,
    )
}

unsafe fn present(
    queue: &Queue,
    info: &vk::PresentInfoKHR,
    presenters: &[&Presenter],
) -> VkResult<()> {
    queue.monitor().check()?;
    let indices = slice(info.p_image_indices, info.swapchain_count);
    let frames = presenters.iter().zip(indices);
    let frames: Vec<_> = frames
        .map(|(presenter, &index)| presenter.present(index as usize, queue.busy()))
        .collect();
    let semaphores = slice(info.p_wait_semaphores, info.wait_semaphore_count);
    queue.submit(Submission {
        waits: semaphores
            .iter()
            .filter_map(|semaphore| semaphore.object().awaited(1, PRESENT))
            .collect(),
        then: Some(Box::new(move || {
            for hand_over in frames {
                hand_over();
            }
        })),
        ..Submission::default()
    })?;
    for presenter in presenters {
        presenter.finish_present(queue)?;
    }
    Ok(())
}

pub unsafe fn queue_present(queue: &Queue, info: &vk::PresentInfoKHR) -> VkResult<()> {
    let swapchains = slice(info.p_swapchains, info.swapchain_count);
    let presenters: Vec<&Presenter> = swapchains
        .iter()
        .map(|swapchain| &swapchain.object().presenter)
        .collect();
    let outcome = present(queue, info, &presenters);
    let result_of = |presenter: &&Presenter| {
        outcome
            .and_then(|()| presenter.status())
            .err()
            .unwrap_or_default()
    };
    let results: Vec<vk::Result> = presenters.iter().map(result_of).collect();
    for (out, &result) in slice_mut(info.p_results, results.len())
        .iter_mut()
        .zip(&results)
    {
        *out = result;
    }
    // Errors come before `SUBOPTIMAL_KHR`.
    results
        .into_iter()
        .filter(|&result| result != vk::Result::SUCCESS)
        .min()
        .map_or(outcome, Err)
}
