//! Draws, dispatches and transform feedback.

use ash::vk;
use scoria_cmdbuf::{Command, DrawKind, Indirect};
use scoria_rasterizer::{DrawCall, IndexBuffer, MAX_STREAMS};
use scoria_runtime::Region;

use crate::handle::Handle;
use crate::objects::buffer::Buffer;
use crate::objects::command_buffer::Open;

pub fn cmd_draw(open: &mut Open, count: u32, instances: u32, first: u32, first_instance: u32) {
    open.draw(Command::Draw(DrawCall {
        first,
        count,
        first_instance,
        instances,
        indices: None,
        draw_index: 0,
    }));
}

pub fn cmd_draw_indexed(
    open: &mut Open,
    count: u32,
    instances: u32,
    first: u32,
    offset: i32,
    first_instance: u32,
) {
    open.draw(Command::Draw(DrawCall {
        first,
        count,
        first_instance,
        instances,
        indices: Some((IndexBuffer::default(), offset)),
        draw_index: 0,
    }));
}

/// # Safety
/// There must be a `T`, aligned or not, `index * stride` bytes after `first` in the same allocation.
unsafe fn read_strided<T>(first: *const T, index: u32, stride: u32) -> T {
    let offset = index as usize * stride as usize;
    first.byte_add(offset).read_unaligned()
}

pub unsafe fn cmd_draw_multi(
    open: &mut Open,
    count: u32,
    infos: *const vk::MultiDrawInfoEXT,
    instances: u32,
    first_instance: u32,
    stride: u32,
) {
    for draw_index in 0..count {
        let info = read_strided(infos, draw_index, stride);
        open.draw(Command::Draw(DrawCall {
            first: info.first_vertex,
            count: info.vertex_count,
            first_instance,
            instances,
            indices: None,
            draw_index,
        }));
    }
}

pub unsafe fn cmd_draw_multi_indexed(
    open: &mut Open,
    count: u32,
    infos: *const vk::MultiDrawIndexedInfoEXT,
    instances: u32,
    first_instance: u32,
    stride: u32,
    offset: Option<&i32>,
) {
    for draw_index in 0..count {
        let info = read_strided(infos, draw_index, stride);
        let vertex_offset = offset.copied().unwrap_or(info.vertex_offset);
        let indices = Some((IndexBuffer::default(), vertex_offset));
        open.draw(Command::Draw(DrawCall {
            first: info.first_index,
            count: info.index_count,
            first_instance,
            instances,
            indices,
            draw_index,
        }));
    }
}

pub fn cmd_draw_mesh_tasks(open: &mut Open, x: u32, y: u32, z: u32) {
    open.draw(Command::DrawMeshes([x, y, z]));
}

/// Defines the two commands that draw one kind with parameters from a buffer: a given number of times, or a counted one.
macro_rules! indirect_draws {
    ($kind:ident: pub fn $given:ident; pub fn $counted:ident;) => {
        pub fn $given(open: &mut Open, buffer: &Buffer, offset: u64, most: u32, stride: u32) {
            open.draw(Command::DrawIndirect(Indirect {
                parameters: buffer.from(offset),
                stride,
                most,
                count: None,
                kind: DrawKind::$kind,
            }));
        }

        pub fn $counted(
            open: &mut Open,
            buffer: &Buffer,
            offset: u64,
            counts: &Buffer,
            count_offset: u64,
            most: u32,
            stride: u32,
        ) {
            open.draw(Command::DrawIndirect(Indirect {
                parameters: buffer.from(offset),
                stride,
                most,
                count: Some(counts.from(count_offset)),
                kind: DrawKind::$kind,
            }));
        }
    };
}

indirect_draws! { Plain:
    pub fn cmd_draw_indirect;
    pub fn cmd_draw_indirect_count;
}

indirect_draws! { Indexed:
    pub fn cmd_draw_indexed_indirect;
    pub fn cmd_draw_indexed_indirect_count;
}

indirect_draws! { Meshes:
    pub fn cmd_draw_mesh_tasks_indirect;
    pub fn cmd_draw_mesh_tasks_indirect_count;
}

pub fn cmd_draw_indirect_byte_count(
    open: &mut Open,
    instances: u32,
    first_instance: u32,
    counter: &Buffer,
    counter_offset: u64,
    offset: u32,
    stride: u32,
) {
    open.draw(Command::DrawCaptured {
        counter: counter.from(counter_offset),
        offset,
        stride,
        first_instance,
        instances,
    });
}

pub fn cmd_dispatch(open: &mut Open, x: u32, y: u32, z: u32) {
    cmd_dispatch_base(open, 0, 0, 0, x, y, z);
}

pub fn cmd_dispatch_base(
    open: &mut Open,
    base_x: u32,
    base_y: u32,
    base_z: u32,
    x: u32,
    y: u32,
    z: u32,
) {
    open.push(Command::Dispatch {
        base: [base_x, base_y, base_z],
        counts: [x, y, z],
    });
}

pub fn cmd_dispatch_indirect(open: &mut Open, buffer: &Buffer, offset: u64) {
    open.push(Command::DispatchIndirect(buffer.from(offset)));
}

unsafe fn counters(
    first: u32,
    buffers: &[vk::Buffer],
    offsets: &[u64],
) -> Box<[Option<Region>; MAX_STREAMS]> {
    let mut counters = Box::new([None; MAX_STREAMS]);
    let from_first = counters.iter_mut().skip(first as usize);
    for (index, (counter, buffer)) in from_first.zip(buffers).enumerate() {
        let offset = offsets.get(index).copied().unwrap_or(0);
        *counter = buffer.optional().map(|buffer| buffer.from(offset));
    }
    counters
}

pub unsafe fn cmd_begin_transform_feedback(
    open: &mut Open,
    first: u32,
    buffers: &[vk::Buffer],
    offsets: &[u64],
) {
    open.push(Command::BeginCapture(counters(first, buffers, offsets)));
}

pub unsafe fn cmd_end_transform_feedback(
    open: &mut Open,
    first: u32,
    buffers: &[vk::Buffer],
    offsets: &[u64],
) {
    open.push(Command::EndCapture(counters(first, buffers, offsets)));
}
