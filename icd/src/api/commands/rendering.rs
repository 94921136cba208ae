//! Begins and ends render passes and dynamic rendering.

use std::sync::Arc;

use ash::vk::{self, ImageAspectFlags as Aspect, RenderingFlags};
use scoria_cmdbuf::{Command, Framebuffer};
use scoria_rasterizer::{Attachment, DEPTH, MAX_COLOURS, Resolve, STENCIL, Target};

use crate::api::command_buffer::Open;
use crate::api::render_pass::views_of;
use crate::edge::{find, slice};
use crate::handle::Handle;

/// The value for one of a target's attachments.
unsafe fn clear_value(value: vk::ClearValue, slot: usize) -> [u32; 4] {
    match slot {
        DEPTH => [value.depth_stencil.depth.to_bits(); 4],
        STENCIL => [value.depth_stencil.stencil & 255; 4],
        _ => value.color.uint32,
    }
}

pub unsafe fn cmd_begin_render_pass(
    open: &mut Open,
    info: &vk::RenderPassBeginInfo,
    _: vk::SubpassContents,
) {
    let framebuffer = info.framebuffer.object();
    let given = find::<vk::RenderPassAttachmentBeginInfo>(info.p_next)
        .filter(|_| framebuffer.views.is_empty());
    let views = given.map_or_else(
        || framebuffer.views.clone(),
        |given| views_of(given.p_attachments, given.attachment_count),
    );
    let clear_values = slice(info.p_clear_values, info.clear_value_count)
        .iter()
        .map(|value| value.color.uint32)
        .collect();
    open.begin_render_pass(
        Arc::clone(info.render_pass.object()),
        Framebuffer {
            views,
            clear_values,
            area: info.render_area,
            layers: framebuffer.layers,
        },
    );
}

pub unsafe fn cmd_begin_render_pass2(
    open: &mut Open,
    info: &vk::RenderPassBeginInfo,
    subpass: &vk::SubpassBeginInfo,
) {
    cmd_begin_render_pass(open, info, subpass.contents);
}

pub fn cmd_next_subpass(open: &mut Open, _: vk::SubpassContents) {
    open.next_subpass();
}

pub fn cmd_next_subpass2(open: &mut Open, _: &vk::SubpassBeginInfo, _: &vk::SubpassEndInfo) {
    open.next_subpass();
}

pub fn cmd_end_render_pass(open: &mut Open) {
    open.end_pass();
}

pub fn cmd_end_render_pass2(open: &mut Open, _: &vk::SubpassEndInfo) {
    open.end_pass();
}

/// A pass that is suspended stores its attachments, and the one that resumes it loads them.
pub unsafe fn cmd_begin_rendering(open: &mut Open, info: &vk::RenderingInfo) {
    let resumes = info.flags.contains(RenderingFlags::RESUMING);
    let suspends = info.flags.contains(RenderingFlags::SUSPENDING);
    let attachments = std::array::from_fn(|slot| {
        let given = match slot {
            DEPTH => info.p_depth_attachment.as_ref(),
            STENCIL => info.p_stencil_attachment.as_ref(),
            _ => slice(info.p_color_attachments, info.color_attachment_count).get(slot),
        }?;
        let surface = |view: vk::ImageView| view.optional()?.attachment.surface(slot);
        let resolves = !suspends && given.resolve_mode != vk::ResolveModeFlags::NONE;
        Some(Attachment {
            surface: surface(given.image_view)?,
            clear: (!resumes && given.load_op == vk::AttachmentLoadOp::CLEAR)
                .then(|| clear_value(given.clear_value, slot)),
            store: suspends || given.store_op != vk::AttachmentStoreOp::DONT_CARE,
            resolve: resolves
                .then(|| surface(given.resolve_image_view))
                .flatten()
                .map(|surface| Resolve {
                    surface,
                    mode: given.resolve_mode,
                    shift: [0; 2],
                }),
        })
    });
    open.begin_rendering(Target {
        area: info.render_area,
        layers: info.layer_count,
        view_mask: info.view_mask,
        attachments,
    });
}

pub fn cmd_end_rendering(open: &mut Open) {
    open.end_pass();
}

pub unsafe fn cmd_clear_attachments(
    open: &mut Open,
    clears: &[vk::ClearAttachment],
    rectangles: &[vk::ClearRect],
) {
    for clear in clears {
        let colour = Some(clear.color_attachment as usize).filter(|&index| index < MAX_COLOURS);
        let slots = [
            (Aspect::COLOR, colour),
            (Aspect::DEPTH, Some(DEPTH)),
            (Aspect::STENCIL, Some(STENCIL)),
        ];
        for attachment in slots
            .into_iter()
            .filter_map(|(aspect, slot)| slot.filter(|_| clear.aspect_mask.contains(aspect)))
        {
            let value = clear_value(clear.clear_value, attachment);
            for &rectangle in rectangles.iter() {
                open.push(Command::ClearAttachment {
                    attachment,
                    value,
                    rectangle,
                });
            }
        }
    }
}
