//! Swapchains.

use ash::prelude::VkResult;
use ash::vk;
use scoria_runtime::Mutex;

use super::create;
use super::surface::with_surface;
use crate::edge::{Enumeration, find_or_default, slice, slice_mut};
use crate::handle::{Allocator, Handle, Owned};
use crate::objects::device::Device;
use crate::objects::image::Image;
use crate::objects::semaphore::{AcquireRules, Semaphore, Waiter};
use crate::objects::swapchain::Swapchain;
use crate::queue::{Queue, Submission};
use crate::signal::Payload;
use crate::wsi::{Frames, Layout, Present, Presenter};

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

/// The images' pages are committed when they are first touched, so their allocation is always deferred.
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
    let Some(layout) = Layout::of(info.image_format) else {
        let reason = format!("no surface offers {:?}", info.image_format);
        return Err(fail(vk::Result::ERROR_INITIALIZATION_FAILED, &reason));
    };
    if info.image_extent.width == 0 || info.image_extent.height == 0 {
        let reason = "imageExtent is empty";
        return Err(fail(vk::Result::ERROR_INITIALIZATION_FAILED, reason));
    }

    let image_info = vk::ImageCreateInfo::default()
        .format(info.image_format)
        .extent(info.image_extent.into())
        .mip_levels(1)
        .array_layers(1)
        .samples(vk::SampleCountFlags::TYPE_1);
    // No more than were asked for, since some applications size their arrays by that.
    let frames = Frames {
        count: info.min_image_count.max(2) as usize,
        bytes: Image::new(&image_info, true)?.size(None) as usize,
        extent: info.image_extent,
        layout,
        is_opaque: info.composite_alpha == vk::CompositeAlphaFlagsKHR::OPAQUE,
    };
    let capture = device.capture.clone();
    let started = with_surface(info.surface, |surface| {
        Presenter::start(surface, frames, old, &device.monitor, capture)
    });
    let presenter = started.map_err(|(code, reason)| fail(code, &reason))?;

    let mut images = Vec::new();
    for index in 0..frames.count {
        let image = Image::new(&image_info, true)?;
        image.bind(presenter.memory(index), None);
        let owned = Owned::new(image, allocator)?;
        images.push(owned);
    }
    let swapchain = Swapchain {
        images,
        presenter,
        mode: Mutex::new(info.present_mode),
        fifo_pacing: device.pacing,
    };
    create(swapchain, allocator, out)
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
    out.fill(swapchain.images.iter().map(Owned::handle))
}

fn acquire(
    device: &Device,
    swapchain: &Swapchain,
    timeout: u64,
    semaphore: Option<&Semaphore>,
    rules: AcquireRules,
    fence: Option<&Payload>,
    out: &mut u32,
) -> VkResult<()> {
    let index = match swapchain.presenter.acquire(timeout) {
        Err(vk::Result::TIMEOUT) if timeout == 0 => return Err(vk::Result::NOT_READY),
        other => other?,
    };
    *out = index as u32;
    if let Some(semaphore) = semaphore {
        semaphore.signal_acquired(rules);
    }
    if let Some(fence) = fence {
        fence.promise().store(1);
        device.monitor.notify();
    }
    // The image is the application's now, so an error must wait for the next command.
    match swapchain.presenter.status() {
        Err(vk::Result::SUBOPTIMAL_KHR) => Err(vk::Result::SUBOPTIMAL_KHR),
        _ => Ok(()),
    }
}

pub fn acquire_next_image(
    device: &Device,
    swapchain: &Swapchain,
    timeout: u64,
    semaphore: Option<&Semaphore>,
    fence: Option<&Payload>,
    out: &mut u32,
) -> VkResult<()> {
    acquire(device, swapchain, timeout, semaphore, ACQUIRE, fence, out)
}

pub unsafe fn acquire_next_image2(
    device: &Device,
    info: &vk::AcquireNextImageInfoKHR,
    out: &mut u32,
) -> VkResult<()> {
    let swapchain = info.swapchain.object();
    let semaphore = info.semaphore.optional();
    let fence = info.fence.optional();
    acquire(
        device,
        swapchain,
        info.timeout,
        semaphore,
        ACQUIRE_2,
        fence,
        out,
    )
}

pub unsafe fn release_swapchain_images(
    _: &Device,
    info: &vk::ReleaseSwapchainImagesInfoEXT,
) -> VkResult<()> {
    let presenter = &info.swapchain.object().presenter;
    for &index in slice(info.p_image_indices, info.image_index_count) {
        presenter.release(index as usize);
    }
    Ok(())
}

/// The metadata is advice for an HDR display's tone mapping. No surface offers an HDR colour space, so none has a use
/// for it.
pub fn set_hdr_metadata(_: &Device, _: &[vk::SwapchainKHR], _: &[vk::HdrMetadataEXT]) {}

/// Reads what `info` asks of the swapchain at `position` in its list, and switches that to the mode given.
unsafe fn read_present<'a>(
    info: &'a vk::PresentInfoKHR,
    position: usize,
    swapchain: &Swapchain,
) -> Present<'a> {
    let modes: vk::SwapchainPresentModeInfoEXT = find_or_default(info.p_next);
    if let Some(&mode) = slice(modes.p_present_modes, modes.swapchain_count).get(position) {
        *swapchain.mode.lock() = mode;
    }
    let regions: vk::PresentRegionsKHR = find_or_default(info.p_next);
    let changes = match slice(regions.p_regions, regions.swapchain_count).get(position) {
        Some(region) => slice(region.p_rectangles, region.rectangle_count),
        None => &[],
    };
    let fences: vk::SwapchainPresentFenceInfoEXT = find_or_default(info.p_next);
    let fence = slice(fences.p_fences, fences.swapchain_count).get(position);
    let indices = slice(info.p_image_indices, info.swapchain_count);
    Present {
        index: indices[position] as usize,
        changes,
        pacing: swapchain.pacing(),
        fence: fence
            .and_then(|fence| fence.optional())
            .map(Payload::promise),
    }
}

unsafe fn present(
    queue: &Queue,
    info: &vk::PresentInfoKHR,
    swapchains: &[&Swapchain],
) -> VkResult<()> {
    queue.monitor().check()?;
    let mut hand_overs = Vec::new();
    for (position, swapchain) in swapchains.iter().enumerate() {
        let present = read_present(info, position, swapchain);
        hand_overs.push(swapchain.presenter.present(present, queue));
    }
    let mut submission = Submission::default();
    for semaphore in slice(info.p_wait_semaphores, info.wait_semaphore_count) {
        let wait = semaphore.object().awaited(1, PRESENT);
        submission.waits.extend(wait);
    }
    submission.then = Some(Box::new(move || {
        for hand_over in hand_overs {
            hand_over();
        }
    }));
    queue.submit(submission)?;
    for swapchain in swapchains {
        swapchain.presenter.finish_present(queue)?;
    }
    Ok(())
}

/// Errors are negative, and so come before `SUBOPTIMAL_KHR`.
fn worse_of(first: VkResult<()>, second: VkResult<()>) -> VkResult<()> {
    match (first, second) {
        (Err(first), Err(second)) => Err(first.min(second)),
        _ => first.and(second),
    }
}

pub unsafe fn queue_present(queue: &Queue, info: &vk::PresentInfoKHR) -> VkResult<()> {
    let handles = slice(info.p_swapchains, info.swapchain_count);
    let swapchains: Vec<&Swapchain> = handles.iter().map(|handle| handle.object()).collect();
    let outcome = present(queue, info, &swapchains);
    let results = slice_mut(info.p_results, swapchains.len());
    let mut worst = outcome;
    for (index, swapchain) in swapchains.iter().enumerate() {
        let status = outcome.and_then(|()| swapchain.presenter.status());
        if let Some(result) = results.get_mut(index) {
            *result = status.err().unwrap_or(vk::Result::SUCCESS);
        }
        worst = worse_of(worst, status);
    }
    worst
}
