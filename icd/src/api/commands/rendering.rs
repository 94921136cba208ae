//! Begins and ends render passes and dynamic rendering.

use std::array;
use std::sync::Arc;

use ash::vk::{self, ImageAspectFlags as Aspect, RenderingFlags};
use scoria_cmdbuf::{Command, Framebuffer, StateChange};
use scoria_rasterizer::{
    Attachment, DEPTH, InputRoutes, MAX_COLOURS, OutputRoutes, Resolve, STENCIL, Target,
};
use scoria_vulkan_types as newer;

use super::STENCIL_MASK;
use crate::api::render_pass::{single_sampled, views_of};
use crate::edge::{find, find_or_default, slice};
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

unsafe fn given_for<'a>(
    info: &'a vk::RenderingInfo,
    slot: usize,
) -> Option<&'a vk::RenderingAttachmentInfo<'a>> {
    match slot {
        DEPTH => info.p_depth_attachment.as_ref(),
        STENCIL => info.p_stencil_attachment.as_ref(),
        _ => slice(info.p_color_attachments, info.color_attachment_count).get(slot),
    }
}

/// A pass that is suspended stores its attachments, and the one that resumes it loads them.
unsafe fn attachment_in(info: &vk::RenderingInfo, slot: usize) -> Option<Attachment> {
    let given = given_for(info, slot)?;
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
        && let Some(mut surface) = surface_of(given.resolve_image_view)
    {
        let options: newer::RenderingAttachmentFlagsInfoKHR = find_or_default(given.p_next);
        if options.flags & newer::RENDERING_ATTACHMENT_RESOLVE_SKIP_TRANSFER_FUNCTION_BIT_KHR != 0 {
            surface = surface.without_transfer_function();
        }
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
    let mode_of = |slot: usize| given_for(info, slot).map(|given| given.resolve_mode);
    let modes = [DEPTH, STENCIL].map(|slot| mode_of(slot).unwrap_or_default());
    open.begin_rendering(Target {
        area: info.render_area,
        layers: info.layer_count,
        view_mask: info.view_mask,
        attachments,
        input_routes: InputRoutes::default(),
        single_sampled: single_sampled(info.p_next, modes),
    });
}

pub unsafe fn cmd_set_rendering_attachment_locations(
    open: &mut Open,
    info: &vk::RenderingAttachmentLocationInfoKHR,
) {
    let mut routes = OutputRoutes::default();
    let given = slice(
        info.p_color_attachment_locations,
        info.color_attachment_count,
    );
    if !given.is_empty() {
        routes.0 = array::from_fn(|slot| u8::try_from(*given.get(slot)?).ok());
    }
    open.set(StateChange::OutputRoutes(routes));
}

pub unsafe fn cmd_set_rendering_input_attachment_indices(
    open: &mut Open,
    info: &vk::RenderingInputAttachmentIndexInfoKHR,
) {
    let mut routes = InputRoutes::NONE;
    let given = slice(
        info.p_color_attachment_input_indices,
        info.color_attachment_count,
    );
    for slot in 0..MAX_COLOURS.min(info.color_attachment_count as usize) {
        routes.add(slot, Some(given.get(slot).copied().unwrap_or(slot as u32)));
    }
    routes.add(DEPTH, info.p_depth_input_attachment_index.as_ref().copied());
    routes.add(
        STENCIL,
        info.p_stencil_input_attachment_index.as_ref().copied(),
    );
    open.set(StateChange::InputRoutes(routes));
}

pub fn cmd_end_rendering2(open: &mut Open, _: Option<&newer::RenderingEndInfoKHR>) {
    open.end_pass();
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
