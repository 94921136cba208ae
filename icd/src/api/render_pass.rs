//! Render pass and framebuffer objects. Subpasses run in order, so dependencies and layouts are not kept.

use std::sync::Arc;

use ash::prelude::VkResult;
use ash::vk;
use scoria_cmdbuf::{AttachmentOps, RenderPass, Subpass, View};
use scoria_rasterizer::{DEPTH, MAX_COLOURS, STENCIL};

use super::device::Device;
use super::{Allocator, create, destructors};
use crate::edge::{find, slice};
use crate::handle::Handle;

pub struct Framebuffer {
    /// Empty if it is imageless.
    pub views: Vec<View>,
    pub layers: u32,
}

fn used(attachment: u32) -> Option<usize> {
    (attachment != vk::ATTACHMENT_UNUSED).then_some(attachment as usize)
}

/// Both versions of the structures have these members.
macro_rules! common_parts {
    ($info:expr) => {{
        let attachments = slice($info.p_attachments, $info.attachment_count).iter();
        let attachments = attachments.map(|given| AttachmentOps {
            load: [given.load_op, given.stencil_load_op],
            store: [given.store_op, given.stencil_store_op],
        });
        let subpasses = slice($info.p_subpasses, $info.subpass_count)
            .iter()
            .map(|given| {
                let inputs = slice(given.p_input_attachments, given.input_attachment_count)
                    .iter()
                    .filter_map(|input| used(input.attachment));
                let (mut subpass, colours) = (
                    Subpass {
                        inputs: inputs.collect(),
                        ..Subpass::default()
                    },
                    given.color_attachment_count.min(MAX_COLOURS as u32),
                );
                for (output, colour) in subpass
                    .outputs
                    .iter_mut()
                    .zip(slice(given.p_color_attachments, colours))
                {
                    *output = used(colour.attachment);
                }
                for (resolve, target) in subpass
                    .resolves
                    .iter_mut()
                    .zip(slice(given.p_resolve_attachments, colours))
                {
                    *resolve = used(target.attachment)
                        .map(|target| (target, vk::ResolveModeFlags::AVERAGE));
                }
                subpass.outputs[DEPTH..].fill(
                    given
                        .p_depth_stencil_attachment
                        .as_ref()
                        .and_then(|depth| used(depth.attachment)),
                );
                subpass
            });
        RenderPass {
            attachments: attachments.collect(),
            subpasses: subpasses.collect(),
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
    let masks = find::<vk::RenderPassMultiviewCreateInfo>(info.p_next).map_or(&[][..], |views| {
        slice(views.p_view_masks, views.subpass_count)
    });
    for (subpass, &mask) in render_pass.subpasses.iter_mut().zip(masks) {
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
    for (subpass, given) in render_pass
        .subpasses
        .iter_mut()
        .zip(slice(info.p_subpasses, info.subpass_count))
    {
        subpass.view_mask = given.view_mask;
        if let Some(resolve) = find::<vk::SubpassDescriptionDepthStencilResolve>(given.p_next) {
            let target = resolve
                .p_depth_stencil_resolve_attachment
                .as_ref()
                .and_then(|target| used(target.attachment));
            for (slot, mode) in [
                (DEPTH, resolve.depth_resolve_mode),
                (STENCIL, resolve.stencil_resolve_mode),
            ] {
                subpass.resolves[slot] = target.map(|target| (target, mode));
            }
        }
    }
    create(Arc::new(render_pass), allocator, out)
}

pub unsafe fn views_of(handles: *const vk::ImageView, count: u32) -> Vec<View> {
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
    let count = if info.flags.contains(vk::FramebufferCreateFlags::IMAGELESS) {
        0
    } else {
        info.attachment_count
    };
    create(
        Framebuffer {
            views: views_of(info.p_attachments, count),
            layers: info.layers,
        },
        allocator,
        out,
    )
}

destructors! {
    pub unsafe fn destroy_render_pass(Device, RenderPass);
    pub unsafe fn destroy_framebuffer(Device, Framebuffer);
}

pub fn get_render_area_granularity(_: &Device, _: &Arc<RenderPass>, out: &mut vk::Extent2D) {
    *out = vk::Extent2D {
        width: 1,
        height: 1,
    };
}

pub fn get_rendering_area_granularity(
    _: &Device,
    _: &vk::RenderingAreaInfoKHR,
    out: &mut vk::Extent2D,
) {
    *out = vk::Extent2D {
        width: 1,
        height: 1,
    };
}
