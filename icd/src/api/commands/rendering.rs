//! Begins and ends render passes and dynamic rendering.

use std::array;
use std::sync::Arc;

use ash::vk::{self, ImageAspectFlags as Aspect, RenderingFlags};
use scoria_cmdbuf::{Command, Framebuffer};
use scoria_rasterizer::{Attachment, DEPTH, MAX_COLOURS, Resolve, STENCIL, Target};

use super::STENCIL_MASK;
use crate::api::render_pass::views_of;
use crate::edge::{find, slice};
use crate::handle::Handle;
use crate::objects::command_buffer::Open;

/// The value for one of a target's attachments.
///
/// # Safety
/// The member of the union that `slot` selects must be initialised.
unsafe fn clear_value(value: vk::ClearValue, slot: usize) -> [u32; 4] {
    match slot {
        DEPTH => [value.depth_stencil.depth.to_bits(); 4],
        STENCIL => [value.depth_stencil.stencil & STENCIL_MASK; 4],
        _ => value.color.uint32,
    }
}

pub unsafe fn cmd_begin_render_pass(
    open: &mut Open,
    info: &vk::RenderPassBeginInfo,
    _: vk::SubpassContents,
) {
    let framebuffer = info.framebuffer.object();
    let views = match find::<vk::RenderPassAttachmentBeginInfo>(info.p_next) {
        Some(given) if framebuffer.views.is_empty() => {
            views_of(given.p_attachments, given.attachment_count)
        }
        _ => framebuffer.views.clone(),
    };
    let given = slice(info.p_clear_values, info.clear_value_count);
    let clear_values = given.iter().map(|value| value.color.uint32).collect();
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
unsafe fn attachment_in(info: &vk::RenderingInfo, slot: usize) -> Option<Attachment> {
    let given = match slot {
        DEPTH => info.p_depth_attachment.as_ref()?,
        STENCIL => info.p_stencil_attachment.as_ref()?,
        _ => slice(info.p_color_attachments, info.color_attachment_count).get(slot)?,
    };
    let resumes = info.flags.contains(RenderingFlags::RESUMING);
    let suspends = info.flags.contains(RenderingFlags::SUSPENDING);
    let surface_of = |view: vk::ImageView| view.optional()?.attachment.surface(slot);

    let mut attachment = Attachment {
        surface: surface_of(given.image_view)?,
        clear: None,
        store: suspends || given.store_op != vk::AttachmentStoreOp::DONT_CARE,
        resolve: None,
    };
    if !resumes && given.load_op == vk::AttachmentLoadOp::CLEAR {
        attachment.clear = Some(clear_value(given.clear_value, slot));
    }
    if !suspends
        && given.resolve_mode != vk::ResolveModeFlags::NONE
        && let Some(surface) = surface_of(given.resolve_image_view)
    {
        attachment.resolve = Some(Resolve {
            surface,
            mode: given.resolve_mode,
            shift: [0; 2],
        });
    }
    Some(attachment)
}

pub unsafe fn cmd_begin_rendering(open: &mut Open, info: &vk::RenderingInfo) {
    let attachments = array::from_fn(|slot| attachment_in(info, slot));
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

fn clear_rectangles(
    open: &mut Open,
    attachment: usize,
    value: [u32; 4],
    rectangles: &[vk::ClearRect],
) {
    for &rectangle in rectangles {
        open.push(Command::ClearAttachment {
            attachment,
            value,
            rectangle,
        });
    }
}

pub unsafe fn cmd_clear_attachments(
    open: &mut Open,
    clears: &[vk::ClearAttachment],
    rectangles: &[vk::ClearRect],
) {
    for clear in clears {
        let colour = clear.color_attachment as usize;
        if clear.aspect_mask.contains(Aspect::COLOR) && colour < MAX_COLOURS {
            let value = clear_value(clear.clear_value, colour);
            clear_rectangles(open, colour, value, rectangles);
        }
        if clear.aspect_mask.contains(Aspect::DEPTH) {
            let value = clear_value(clear.clear_value, DEPTH);
            clear_rectangles(open, DEPTH, value, rectangles);
        }
        if clear.aspect_mask.contains(Aspect::STENCIL) {
            let value = clear_value(clear.clear_value, STENCIL);
            clear_rectangles(open, STENCIL, value, rectangles);
        }
    }
}
