//! Barriers, events and conditional rendering.

use std::sync::Arc;

use ash::vk::{self, PipelineStageFlags as Stages};
use scoria_cmdbuf::{Command, Event, Transfer};

use crate::api::command_buffer::Open;
use crate::edge::slice;
use crate::handle::Handle;

unsafe fn barrier(
    open: &mut Open,
    images: impl Iterator<Item = (vk::Image, vk::ImageSubresourceRange)>,
) {
    open.push(Command::Barrier);
    for (image, range) in images
        .map(|(image, range)| (image.object(), range))
        .filter(|(image, _)| image.needs_decoding)
    {
        open.transfer(Transfer::Decode(image.contents(), range));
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
    barrier(
        open,
        images
            .iter()
            .map(|image| (image.image, image.subresource_range)),
    );
}

pub unsafe fn cmd_pipeline_barrier2(open: &mut Open, info: &vk::DependencyInfo) {
    barrier(
        open,
        slice(
            info.p_image_memory_barriers,
            info.image_memory_barrier_count,
        )
        .iter()
        .map(|image| (image.image, image.subresource_range)),
    );
}

unsafe fn wait(open: &mut Open, events: &[vk::Event]) {
    for event in events.iter() {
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
    cmd_pipeline_barrier(
        open,
        before,
        after,
        vk::DependencyFlags::empty(),
        memory,
        buffers,
        images,
    );
}

pub unsafe fn cmd_wait_events2(
    open: &mut Open,
    events: &[vk::Event],
    infos: &[vk::DependencyInfo],
) {
    wait(open, events);
    for info in infos.iter() {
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
    let inverted = info
        .flags
        .contains(vk::ConditionalRenderingFlagsEXT::INVERTED);
    open.push(Command::BeginConditional {
        predicate: info.buffer.object().from(info.offset),
        inverted,
    });
}

pub fn cmd_end_conditional_rendering(open: &mut Open) {
    open.push(Command::EndConditional);
}
