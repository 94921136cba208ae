//! Render pass and framebuffer objects. Subpasses run in order, so dependencies and layouts are not kept.

use std::ffi::c_void;
use std::iter::zip;
use std::sync::Arc;

use ash::prelude::VkResult;
use ash::vk::{self, ResolveModeFlags as Mode};
use scoria_cmdbuf::{AttachmentOps, RenderPass, Subpass, View};
use scoria_rasterizer::{DEPTH, MAX_ATTACHMENTS, MAX_COLOURS, MAX_SAMPLES, STENCIL, SingleSampled};
use scoria_vulkan_types as newer;

use super::{create, destructors};
use crate::edge::{find, find_or_default, slice};
use crate::handle::{Allocator, Handle};
use crate::objects::device::Device;
use crate::objects::image::Framebuffer;

/// A render area may start and end at any pixel.
const GRANULARITY: vk::Extent2D = vk::Extent2D {
    width: 1,
    height: 1,
};

fn index_if_used(attachment: u32) -> Option<usize> {
    (attachment != vk::ATTACHMENT_UNUSED).then_some(attachment as usize)
}

/// Gives `None` unless `chain` asks to draw to single-sampled attachments with several samples. The modes are those of
/// depth and of stencil.
///
/// # Safety
/// `chain` must be null or valid.
pub(super) unsafe fn single_sampled(
    chain: *const c_void,
    given: [Mode; 2],
) -> Option<SingleSampled> {
    let info = find::<vk::MultisampledRenderToSingleSampledInfoEXT>(chain)?;
    let samples = info.rasterization_samples.as_raw();
    let is_possible = samples.is_power_of_two() && (2..=MAX_SAMPLES as u32).contains(&samples);
    if info.multisampled_render_to_single_sampled_enable == vk::FALSE || !is_possible {
        return None;
    }
    let mut modes = [Mode::AVERAGE; MAX_ATTACHMENTS];
    for (slot, mode) in zip([DEPTH, STENCIL], given) {
        modes[slot] = if mode.is_empty() {
            Mode::SAMPLE_ZERO
        } else {
            mode
        };
    }
    Some(SingleSampled { samples, modes })
}

/// Reads the members that both versions of a subpass's description have.
macro_rules! common_subpass {
    ($given:expr) => {{
        let mut subpass = Subpass::default();
        for input in slice($given.p_input_attachments, $given.input_attachment_count) {
            subpass.inputs.push(index_if_used(input.attachment));
        }
        let colours = $given.color_attachment_count.min(MAX_COLOURS as u32);
        let outputs = slice($given.p_color_attachments, colours);
        for (slot, output) in outputs.iter().enumerate() {
            subpass.outputs[slot] = index_if_used(output.attachment);
        }
        let resolves = slice($given.p_resolve_attachments, colours);
        for (slot, resolve) in resolves.iter().enumerate() {
            if let Some(target) = index_if_used(resolve.attachment) {
                subpass.resolves[slot] = Some((target, vk::ResolveModeFlags::AVERAGE));
            }
        }
        if let Some(output) = $given.p_depth_stencil_attachment.as_ref() {
            subpass.outputs[DEPTH..].fill(index_if_used(output.attachment));
        }
        subpass
    }};
}

/// Reads the members that both versions of a render pass's description have.
macro_rules! common_parts {
    ($info:expr) => {{
        let mut attachments = Vec::new();
        for given in slice($info.p_attachments, $info.attachment_count) {
            attachments.push(AttachmentOps {
                load: [given.load_op, given.stencil_load_op],
                store: [given.store_op, given.stencil_store_op],
                skips_transfer_function: given
                    .flags
                    .contains(newer::ATTACHMENT_DESCRIPTION_RESOLVE_SKIP_TRANSFER_FUNCTION_BIT_KHR),
            });
        }
        let mut subpasses = Vec::new();
        for given in slice($info.p_subpasses, $info.subpass_count) {
            subpasses.push(common_subpass!(given));
        }
        RenderPass {
            attachments,
            subpasses,
        }
    }};
}

pub unsafe fn create_render_pass(
    _: &Device,
    info: &vk::RenderPassCreateInfo,
    allocator: Allocator,
    out: &mut vk::RenderPass,
) -> VkResult<()> {
    let mut render_pass = common_parts!(info);
    let views: vk::RenderPassMultiviewCreateInfo = find_or_default(info.p_next);
    let masks = slice(views.p_view_masks, views.subpass_count);
    for (subpass, &mask) in zip(&mut render_pass.subpasses, masks) {
        subpass.view_mask = mask;
    }
    create(Arc::new(render_pass), allocator, out)
}

pub unsafe fn create_render_pass2(
    _: &Device,
    info: &vk::RenderPassCreateInfo2,
    allocator: Allocator,
    out: &mut vk::RenderPass,
) -> VkResult<()> {
    let mut render_pass = common_parts!(info);
    let descriptions = slice(info.p_subpasses, info.subpass_count);
    for (subpass, given) in zip(&mut render_pass.subpasses, descriptions) {
        subpass.view_mask = given.view_mask;
        let resolve: vk::SubpassDescriptionDepthStencilResolve = find_or_default(given.p_next);
        let modes = [resolve.depth_resolve_mode, resolve.stencil_resolve_mode];
        subpass.single_sampled = single_sampled(given.p_next, modes);
        if let Some(reference) = resolve.p_depth_stencil_resolve_attachment.as_ref()
            && let Some(target) = index_if_used(reference.attachment)
        {
            subpass.resolves[DEPTH] = Some((target, resolve.depth_resolve_mode));
            subpass.resolves[STENCIL] = Some((target, resolve.stencil_resolve_mode));
        }
    }
    create(Arc::new(render_pass), allocator, out)
}

/// # Safety
/// `handles` must be null or point to `count` views, which outlive every use of the result.
pub(super) unsafe fn views_of(handles: *const vk::ImageView, count: u32) -> Vec<View> {
    slice(handles, count)
        .iter()
        .map(|view| view.object().attachment)
        .collect()
}

pub unsafe fn create_framebuffer(
    _: &Device,
    info: &vk::FramebufferCreateInfo,
    allocator: Allocator,
    out: &mut vk::Framebuffer,
) -> VkResult<()> {
    let views = if info.flags.contains(vk::FramebufferCreateFlags::IMAGELESS) {
        Vec::new()
    } else {
        views_of(info.p_attachments, info.attachment_count)
    };
    let layers = info.layers;
    create(Framebuffer { views, layers }, allocator, out)
}

destructors! {
    pub unsafe fn destroy_render_pass(Device, RenderPass);
    pub unsafe fn destroy_framebuffer(Device, Framebuffer);
}

pub fn get_render_area_granularity(_: &Device, _: &Arc<RenderPass>, out: &mut vk::Extent2D) {
    *out = GRANULARITY;
}

pub fn get_rendering_area_granularity(
    _: &Device,
    _: &vk::RenderingAreaInfoKHR,
    out: &mut vk::Extent2D,
) {
    *out = GRANULARITY;
}
