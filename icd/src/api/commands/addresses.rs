//! The commands that take device addresses in place of buffers. Each range is cut to the memory that it starts in.

use std::sync::Arc;

use ash::vk;
use scoria_cmdbuf::{
    Command, DrawKind, Indirect, IndirectCopies, QueryResults, StateChange, Transfer, index_buffer,
};
use scoria_image::BufferImageCopy;
use scoria_rasterizer::MAX_STREAMS;
use scoria_runtime::Region;
use scoria_vulkan_types as newer;

use super::barriers::begin_conditional;
use super::transfers::fill;
use crate::api::query::Pool;
use crate::edge::slice;
use crate::handle::Handle;
use crate::objects::command_buffer::Open;

fn strided(open: &Open, range: newer::StridedDeviceAddressRangeKHR) -> Region {
    open.addresses.memory.range(range.address, range.size)
}

pub fn cmd_bind_index_buffer3(open: &mut Open, info: &newer::BindIndexBuffer3InfoKHR) {
    let memory = open.memory_at(info.address_range);
    open.push(Command::BindIndexBuffer(index_buffer(
        memory,
        info.index_type,
    )));
}

pub fn cmd_bind_vertex_buffers3(
    open: &mut Open,
    first: u32,
    infos: &[newer::BindVertexBuffer3InfoKHR],
) {
    for (binding, info) in (first..).zip(infos) {
        let memory = strided(open, info.address_range);
        open.push(Command::BindVertexBuffer(binding, memory));
        if info.set_stride != vk::FALSE {
            open.set(StateChange::VertexStride(
                binding,
                info.address_range.stride as u32,
            ));
        }
    }
}

type CaptureInfo = newer::BindTransformFeedbackBuffer2InfoEXT;

pub fn cmd_bind_transform_feedback_buffers2(open: &mut Open, first: u32, infos: &[CaptureInfo]) {
    for (binding, info) in (first..).zip(infos) {
        let memory = open.memory_at(info.address_range);
        open.push(Command::BindCaptureBuffer(binding, memory));
    }
}

fn counters(open: &Open, first: u32, infos: &[CaptureInfo]) -> Box<[Option<Region>; MAX_STREAMS]> {
    let mut counters = Box::new([None; MAX_STREAMS]);
    for (counter, info) in counters.iter_mut().skip(first as usize).zip(infos) {
        *counter = Some(open.memory_at(info.address_range));
    }
    counters
}

pub fn cmd_begin_transform_feedback2(open: &mut Open, first: u32, infos: &[CaptureInfo]) {
    let counters = counters(open, first, infos);
    open.push(Command::BeginCapture(counters));
}

pub fn cmd_end_transform_feedback2(open: &mut Open, first: u32, infos: &[CaptureInfo]) {
    let counters = counters(open, first, infos);
    open.push(Command::EndCapture(counters));
}

pub fn cmd_draw_indirect_byte_count2(
    open: &mut Open,
    instances: u32,
    first_instance: u32,
    counter: &CaptureInfo,
    offset: u32,
    stride: u32,
) {
    open.draw(Command::DrawCaptured {
        counter: open.memory_at(counter.address_range),
        offset,
        stride,
        first_instance,
        instances,
    });
}

pub fn cmd_begin_conditional_rendering2(
    open: &mut Open,
    info: &newer::ConditionalRenderingBeginInfo2EXT,
) {
    begin_conditional(open, open.memory_at(info.address_range), info.flags);
}

fn draw(open: &mut Open, kind: DrawKind, info: &newer::DrawIndirect2InfoKHR) {
    open.draw(Command::DrawIndirect(Indirect {
        parameters: strided(open, info.address_range),
        stride: info.address_range.stride as u32,
        most: info.draw_count,
        count: None,
        kind,
    }));
}

fn draw_counted(open: &mut Open, kind: DrawKind, info: &newer::DrawIndirectCount2InfoKHR) {
    open.draw(Command::DrawIndirect(Indirect {
        parameters: strided(open, info.address_range),
        stride: info.address_range.stride as u32,
        most: info.max_draw_count,
        count: Some(open.memory_at(info.count_address_range)),
        kind,
    }));
}

pub fn cmd_draw_indirect2(open: &mut Open, info: &newer::DrawIndirect2InfoKHR) {
    draw(open, DrawKind::Plain, info);
}

pub fn cmd_draw_indexed_indirect2(open: &mut Open, info: &newer::DrawIndirect2InfoKHR) {
    draw(open, DrawKind::Indexed, info);
}

pub fn cmd_draw_mesh_tasks_indirect2(open: &mut Open, info: &newer::DrawIndirect2InfoKHR) {
    draw(open, DrawKind::Meshes, info);
}

pub fn cmd_draw_indirect_count2(open: &mut Open, info: &newer::DrawIndirectCount2InfoKHR) {
    draw_counted(open, DrawKind::Plain, info);
}

pub fn cmd_draw_indexed_indirect_count2(open: &mut Open, info: &newer::DrawIndirectCount2InfoKHR) {
    draw_counted(open, DrawKind::Indexed, info);
}

pub fn cmd_draw_mesh_tasks_indirect_count2(
    open: &mut Open,
    info: &newer::DrawIndirectCount2InfoKHR,
) {
    draw_counted(open, DrawKind::Meshes, info);
}

pub fn cmd_dispatch_indirect2(open: &mut Open, info: &newer::DispatchIndirect2InfoKHR) {
    let parameters = open.memory_at(info.address_range);
    open.push(Command::DispatchIndirect(parameters));
}

pub unsafe fn cmd_copy_memory(open: &mut Open, info: Option<&newer::CopyDeviceMemoryInfoKHR>) {
    let info = info.copied().unwrap_or_default();
    for region in slice(info.p_regions, info.region_count) {
        open.transfer(Transfer::Copy {
            to: open.memory_at(region.dst_range),
            from: open.memory_at(region.src_range),
        });
    }
}

fn image_region(open: &Open, region: &newer::DeviceMemoryImageCopyKHR) -> BufferImageCopy {
    BufferImageCopy {
        memory: open.memory_at(region.address_range),
        row_length: region.address_row_length,
        image_height: region.address_image_height,
        subresource: region.image_subresource,
        offset: region.image_offset,
        extent: region.image_extent,
    }
}

pub unsafe fn cmd_copy_memory_to_image(
    open: &mut Open,
    info: Option<&newer::CopyDeviceMemoryImageInfoKHR>,
) {
    let info = info.copied().unwrap_or_default();
    for region in slice(info.p_regions, info.region_count) {
        let image = info.image.object().contents();
        open.transfer(Transfer::BufferToImage(image, image_region(open, region)));
    }
}

pub unsafe fn cmd_copy_image_to_memory(
    open: &mut Open,
    info: Option<&newer::CopyDeviceMemoryImageInfoKHR>,
) {
    let info = info.copied().unwrap_or_default();
    for region in slice(info.p_regions, info.region_count) {
        let image = info.image.object().contents();
        open.transfer(Transfer::ImageToBuffer(image, image_region(open, region)));
    }
}

pub fn cmd_update_memory(
    open: &mut Open,
    range: &newer::DeviceAddressRangeKHR,
    _: newer::AddressCommandFlagsKHR,
    bytes: &[u8],
) {
    open.transfer(Transfer::Update(open.memory_at(*range), bytes.to_vec()));
}

pub fn cmd_fill_memory(
    open: &mut Open,
    range: &newer::DeviceAddressRangeKHR,
    _: newer::AddressCommandFlagsKHR,
    word: u32,
) {
    fill(open, open.memory_at(*range), word);
}

pub fn cmd_copy_query_pool_results_to_memory(
    open: &mut Open,
    pool: &Pool,
    first: u32,
    count: u32,
    range: &newer::StridedDeviceAddressRangeKHR,
    _: newer::AddressCommandFlagsKHR,
    flags: vk::QueryResultFlags,
) {
    let results = QueryResults {
        first,
        count,
        stride: range.stride,
        flags,
    };
    let target = strided(open, *range);
    open.transfer(Transfer::QueryResults(Arc::clone(pool), results, target));
}

fn copies(open: &Open, range: newer::StridedDeviceAddressRangeKHR, count: u32) -> IndirectCopies {
    IndirectCopies {
        parameters: strided(open, range),
        stride: range.stride,
        count,
    }
}

pub fn cmd_copy_memory_indirect(open: &mut Open, info: &newer::CopyMemoryIndirectInfoKHR) {
    let copies = copies(open, info.copy_address_range, info.copy_count);
    open.transfer(Transfer::IndirectCopies(copies));
}

pub unsafe fn cmd_copy_memory_to_image_indirect(
    open: &mut Open,
    info: &newer::CopyMemoryToImageIndirectInfoKHR,
) {
    let image = info.dst_image.object().contents();
    let copies = copies(open, info.copy_address_range, info.copy_count);
    let subresources = slice(info.p_image_subresources, info.copy_count).to_vec();
    open.transfer(Transfer::IndirectCopiesToImage(image, copies, subresources));
}
