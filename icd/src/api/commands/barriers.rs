//! Barriers, events and conditional rendering.

use std::sync::Arc;

use ash::vk::{self, PipelineStageFlags as Stages};
use scoria_cmdbuf::{Command, Event, Transfer};
use scoria_runtime::Region;

use crate::edge::slice;
use crate::handle::Handle;
use crate::objects::command_buffer::Open;
use crate::objects::image::Image;

/// Blocks that were written behind the image's back must be decoded again.
fn refresh_decoded(open: &mut Open, image: &Image, range: vk::ImageSubresourceRange) {
    if image.needs_decoding {
        open.transfer(Transfer::BlocksChanged(image.contents(), range));
    }
}

pub unsafe fn cmd_pipeline_barrier(
    open: &mut Open,
    _: Stages,
    _: Stages,
    _: vk::DependencyFlags,
    _: &[vk::MemoryBarrier],
    _: &[vk::BufferMemoryBarrier],
    images: &[vk::ImageMemoryBarrier],
) {
    open.push(Command::Barrier);
    for barrier in images {
        refresh_decoded(open, barrier.image.object(), barrier.subresource_range);
    }
}

pub unsafe fn cmd_pipeline_barrier2(open: &mut Open, info: &vk::DependencyInfo) {
    let images = slice(
        info.p_image_memory_barriers,
        info.image_memory_barrier_count,
    );
    open.push(Command::Barrier);
    for barrier in images {
        refresh_decoded(open, barrier.image.object(), barrier.subresource_range);
    }
}

unsafe fn wait(open: &mut Open, events: &[vk::Event]) {
    for event in events {
        open.push(Command::WaitEvent(Arc::clone(event.object())));
    }
}

pub unsafe fn cmd_wait_events(
    open: &mut Open,
    events: &[vk::Event],
    before: Stages,
    after: Stages,
    memory: &[vk::MemoryBarrier],
    buffers: &[vk::BufferMemoryBarrier],
    images: &[vk::ImageMemoryBarrier],
) {
    wait(open, events);
    let flags = vk::DependencyFlags::empty();
    cmd_pipeline_barrier(open, before, after, flags, memory, buffers, images);
}

pub unsafe fn cmd_wait_events2(
    open: &mut Open,
    events: &[vk::Event],
    infos: &[vk::DependencyInfo],
) {
    wait(open, events);
    for info in infos {
        cmd_pipeline_barrier2(open, info);
    }
}

pub fn cmd_set_event(open: &mut Open, event: &Arc<Event>, _: Stages) {
    open.push(Command::SetEvent(Arc::clone(event), true));
}

pub fn cmd_set_event2(open: &mut Open, event: &Arc<Event>, _: &vk::DependencyInfo) {
    cmd_set_event(open, event, Stages::ALL_COMMANDS);
}

pub fn cmd_reset_event(open: &mut Open, event: &Arc<Event>, _: Stages) {
    open.push(Command::SetEvent(Arc::clone(event), false));
}

pub fn cmd_reset_event2(open: &mut Open, event: &Arc<Event>, _: vk::PipelineStageFlags2) {
    cmd_reset_event(open, event, Stages::ALL_COMMANDS);
}

pub unsafe fn cmd_begin_conditional_rendering(
    open: &mut Open,
    info: &vk::ConditionalRenderingBeginInfoEXT,
) {
    begin_conditional(open, info.buffer.object().from(info.offset), info.flags);
}

pub(super) fn begin_conditional(
    open: &mut Open,
    predicate: Region,
    flags: vk::ConditionalRenderingFlagsEXT,
) {
    open.push(Command::BeginConditional {
        predicate,
        inverted: flags.contains(vk::ConditionalRenderingFlagsEXT::INVERTED),
    });
}

pub fn cmd_end_conditional_rendering(open: &mut Open) {
    open.push(Command::EndConditional);
}
