//! Binds pipelines, shaders, descriptors, constants and buffers.

use std::ffi::c_void;

use std::sync::Arc;

use ash::vk::{self, PipelineBindPoint as Point, ShaderStageFlags as Stages};
use scoria_cmdbuf::{Command, DescriptorSet, StateChange};
use scoria_kernel::Descriptor;
use scoria_rasterizer::IndexBuffer;
use scoria_runtime::Region;

use crate::api::buffer::Buffer;
use crate::api::command_buffer::Open;
use crate::api::descriptor::layout::PipelineLayout;
use crate::api::descriptor::update::{Destination, Template};
use crate::api::pipeline::Pipeline;
use crate::edge::slice;
use crate::handle::Handle;

pub fn cmd_bind_pipeline(open: &mut Open, _: Point, pipeline: &Pipeline) {
    match pipeline {
        Pipeline::Graphics(pipeline) => open.bind_pipeline(pipeline),
        Pipeline::Compute(program) => open.push(Command::BindShader(
            Stages::COMPUTE,
            Some(Arc::clone(program)),
        )),
    }
}

pub unsafe fn cmd_bind_shaders(open: &mut Open, stages: &[Stages], shaders: &[vk::ShaderEXT]) {
    for (index, &stage) in stages.iter().enumerate() {
        open.bind_shader_object(
            stage,
            shaders
                .get(index)
                .and_then(|shader| shader.optional())
                .map(|shader| Arc::clone(&shader.program)),
        );
    }
}

fn points_of(stages: Stages) -> impl Iterator<Item = Point> {
    [
        (Stages::ALL_GRAPHICS, Point::GRAPHICS),
        (Stages::COMPUTE, Point::COMPUTE),
    ]
    .into_iter()
    .filter(move |(own, _)| stages.intersects(*own))
    .map(|(_, point)| point)
}

pub unsafe fn cmd_bind_descriptor_sets(
    open: &mut Open,
    point: Point,
    _: &PipelineLayout,
    first: u32,
    sets: &[vk::DescriptorSet],
    mut offsets: &[u32],
) {
    for (index, set) in (first..)
        .zip(sets)
        .filter_map(|(index, set)| Some((index, set.optional()?)))
    {
        let own = offsets
            .split_off(..set.layout.dynamic_count as usize)
            .unwrap_or_default();
        open.push(Command::BindSet {
            point,
            index,
            set: DescriptorSet::allocated(&raw const *set.descriptors, own),
        });
    }
}

pub unsafe fn cmd_bind_descriptor_sets2(open: &mut Open, info: &vk::BindDescriptorSetsInfoKHR) {
    let sets = slice(info.p_descriptor_sets, info.descriptor_set_count);
    let offsets = slice(info.p_dynamic_offsets, info.dynamic_offset_count);
    for point in points_of(info.stage_flags) {
        cmd_bind_descriptor_sets(
            open,
            point,
            info.layout.object(),
            info.first_set,
            sets,
            offsets,
        );
    }
}

/// Each push binds a changed copy of the set that was pushed before.
unsafe fn push_descriptors(
    open: &mut Open,
    point: Point,
    layout: &PipelineLayout,
    index: u32,
    update: impl FnOnce(Destination),
) {
    let Some(Some(layout)) = layout.0.get(index as usize) else {
        return;
    };
    let pushed = &mut open.pushed[usize::from(point == Point::COMPUTE)];
    let descriptors: Vec<Descriptor> = match pushed {
        Some((earlier, descriptors)) if earlier.is_compatible_with(layout) => descriptors.to_vec(),
        _ => layout.new_descriptors(0).unwrap_or_default(),
    };
    update(Destination {
        layout,
        descriptors: &descriptors,
        inline_memory: Region::EMPTY,
    });
    let descriptors = Arc::clone(&pushed.insert((Arc::clone(layout), descriptors.into())).1);
    open.push(Command::BindSet {
        point,
        index,
        set: DescriptorSet::pushed(descriptors),
    });
}

pub unsafe fn cmd_push_descriptor_set(
    open: &mut Open,
    point: Point,
    layout: &PipelineLayout,
    set: u32,
    writes: &[vk::WriteDescriptorSet],
) {
    push_descriptors(open, point, layout, set, |destination| {
        for write in writes.iter() {
            destination.apply_write(write);
        }
    });
}

pub unsafe fn cmd_push_descriptor_set2(open: &mut Open, info: &vk::PushDescriptorSetInfoKHR) {
    let writes = slice(info.p_descriptor_writes, info.descriptor_write_count);
    for point in points_of(info.stage_flags) {
        cmd_push_descriptor_set(open, point, info.layout.object(), info.set, writes);
    }
}

pub unsafe fn cmd_push_descriptor_set_with_template(
    open: &mut Open,
    template: &Template,
    layout: &PipelineLayout,
    set: u32,
    data: *const c_void,
) {
    push_descriptors(open, template.bind_point, layout, set, |destination| {
        destination.apply_template(template, data)
    });
}

pub unsafe fn cmd_push_descriptor_set_with_template2(
    open: &mut Open,
    info: &vk::PushDescriptorSetWithTemplateInfoKHR,
) {
    cmd_push_descriptor_set_with_template(
        open,
        info.descriptor_update_template.object(),
        info.layout.object(),
        info.set,
        info.p_data,
    );
}

pub fn cmd_push_constants(
    open: &mut Open,
    _: &PipelineLayout,
    stages: Stages,
    offset: u32,
    bytes: &[u8],
) {
    open.push(Command::PushConstants {
        stages,
        offset,
        bytes: smallvec::SmallVec::from_slice(bytes),
    });
}

pub unsafe fn cmd_push_constants2(open: &mut Open, info: &vk::PushConstantsInfoKHR) {
    cmd_push_constants(
        open,
        info.layout.object(),
        info.stage_flags,
        info.offset,
        slice(info.p_values.cast(), info.size),
    );
}

/// Each binding's number and memory. Sizes may be missing, and buffers null.
unsafe fn ranges<'a>(
    first: u32,
    buffers: &'a [vk::Buffer],
    offsets: &'a [u64],
    sizes: &'a [u64],
) -> impl Iterator<Item = (u32, Region)> + 'a {
    let sizes = sizes
        .iter()
        .copied()
        .chain(std::iter::repeat(vk::WHOLE_SIZE));
    (first..).zip(
        buffers
            .iter()
            .zip(offsets)
            .zip(sizes)
            .map(|((buffer, &offset), size)| {
                buffer
                    .optional()
                    .map(|buffer| buffer.range(offset, size))
                    .unwrap_or_default()
            }),
    )
}

pub unsafe fn cmd_bind_vertex_buffers(
    open: &mut Open,
    first: u32,
    buffers: &[vk::Buffer],
    offsets: &[u64],
) {
    cmd_bind_vertex_buffers2(open, first, buffers, offsets, &[], &[]);
}

pub unsafe fn cmd_bind_vertex_buffers2(
    open: &mut Open,
    first: u32,
    buffers: &[vk::Buffer],
    offsets: &[u64],
    sizes: &[u64],
    strides: &[u64],
) {
    for (binding, memory) in ranges(first, buffers, offsets, sizes) {
        open.push(Command::BindVertexBuffer(binding, memory));
    }
    for (binding, &stride) in (first..).zip(strides) {
        open.set(StateChange::VertexStride(binding, stride as u32));
    }
}

pub unsafe fn cmd_bind_transform_feedback_buffers(
    open: &mut Open,
    first: u32,
    buffers: &[vk::Buffer],
    offsets: &[u64],
    sizes: &[u64],
) {
    for (binding, memory) in ranges(first, buffers, offsets, sizes) {
        open.push(Command::BindCaptureBuffer(binding, memory));
    }
}

pub fn cmd_bind_index_buffer(
    open: &mut Open,
    buffer: Option<&Buffer>,
    offset: u64,
    ty: vk::IndexType,
) {
    cmd_bind_index_buffer2(open, buffer, offset, vk::WHOLE_SIZE, ty);
}

pub fn cmd_bind_index_buffer2(
    open: &mut Open,
    buffer: Option<&Buffer>,
    offset: u64,
    size: u64,
    ty: vk::IndexType,
) {
    let index_bytes = match ty {
        vk::IndexType::UINT8_KHR => 1,
        vk::IndexType::UINT16 => 2,
        _ => 4,
    };
    open.push(Command::BindIndexBuffer(IndexBuffer {
        memory: buffer
            .map(|buffer| buffer.range(offset, size))
            .unwrap_or_default(),
        index_bytes,
    }));
}
