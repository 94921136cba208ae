//! Binds pipelines, shaders, descriptors, constants and buffers.

use std::ffi::c_void;
use std::iter::zip;
use std::sync::Arc;

use ash::vk::{self, PipelineBindPoint as Point, ShaderStageFlags as Stages};
use scoria_cmdbuf::{Command, DescriptorSet, StateChange, index_buffer};
use scoria_runtime::Region;
use smallvec::SmallVec;

use crate::api::bind_points::points_of;
use crate::api::descriptor::update::Destination;
use crate::edge::slice;
use crate::handle::Handle;
use crate::objects::buffer::Buffer;
use crate::objects::command_buffer::{Open, Pushed};
use crate::objects::descriptor_layout::PipelineLayout;
use crate::objects::descriptor_set::Template;
use crate::objects::pipeline::Pipeline;

pub fn cmd_bind_pipeline(open: &mut Open, _: Point, pipeline: &Pipeline) {
    match pipeline {
        Pipeline::Graphics(pipeline) => open.bind_pipeline(pipeline),
        Pipeline::Compute(program) => {
            let program = Arc::clone(program);
            open.push(Command::BindShader(Stages::COMPUTE, Some(program)));
        }
    }
}

pub unsafe fn cmd_bind_shaders(open: &mut Open, stages: &[Stages], shaders: &[vk::ShaderEXT]) {
    for (index, &stage) in stages.iter().enumerate() {
        let shader = shaders.get(index).and_then(|shader| shader.optional());
        let program = shader.map(|shader| Arc::clone(&shader.program));
        open.bind_shader_object(stage, program);
    }
}

pub unsafe fn cmd_bind_descriptor_sets(
    open: &mut Open,
    point: Point,
    _: &PipelineLayout,
    first: u32,
    sets: &[vk::DescriptorSet],
    mut offsets: &[u32],
) {
    for (index, handle) in (first..).zip(sets) {
        let Some(set) = handle.optional() else {
            continue;
        };
        let count = set.layout.dynamic_count as usize;
        let own_offsets = offsets.split_off(..count).unwrap_or_default();
        open.push(Command::BindSet {
            point,
            index,
            set: DescriptorSet::allocated(&raw const *set.descriptors, own_offsets),
        });
    }
}

pub unsafe fn cmd_bind_descriptor_sets2(open: &mut Open, info: &vk::BindDescriptorSetsInfoKHR) {
    let sets = slice(info.p_descriptor_sets, info.descriptor_set_count);
    let offsets = slice(info.p_dynamic_offsets, info.dynamic_offset_count);
    for point in points_of(info.stage_flags) {
        let layout = info.layout.object();
        cmd_bind_descriptor_sets(open, point, layout, info.first_set, sets, offsets);
    }
}

/// Each push binds a changed copy of the set that was pushed before.
///
/// # Safety
/// What the descriptors that shaders reach refer to must be valid whenever the command is replayed.
unsafe fn push_descriptors(
    open: &mut Open,
    point: Point,
    layout: &PipelineLayout,
    index: u32,
    update: impl FnOnce(Destination),
) {
    let Some(Some(layout)) = layout.sets.get(index as usize) else {
        return;
    };
    let pushed = open.pushed(point);
    let descriptors = match pushed {
        Some(earlier) if earlier.layout.is_compatible_with(layout) => earlier.descriptors.to_vec(),
        _ => layout.new_descriptors(0).unwrap_or_default(),
    };
    update(Destination {
        layout,
        descriptors: &descriptors,
    });
    let descriptors = Arc::from(descriptors);
    *pushed = Some(Pushed {
        layout: Arc::clone(layout),
        descriptors: Arc::clone(&descriptors),
    });
    open.push(Command::BindSet {
        point,
        index,
        set: DescriptorSet::owned(descriptors),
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
        for write in writes {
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
        destination.apply_template(template, data);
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
        bytes: SmallVec::from_slice(bytes),
    });
}

pub unsafe fn cmd_push_constants2(open: &mut Open, info: &vk::PushConstantsInfoKHR) {
    let layout = info.layout.object();
    let bytes = slice(info.p_values.cast(), info.size);
    cmd_push_constants(open, layout, info.stage_flags, info.offset, bytes);
}

fn range_of(buffer: Option<&Buffer>, offset: u64, size: u64) -> Region {
    buffer.map_or(Region::EMPTY, |buffer| buffer.range(offset, size))
}

/// Each binding's memory. Sizes may be missing, and buffers null.
unsafe fn ranges(
    buffers: &[vk::Buffer],
    offsets: &[u64],
    sizes: &[u64],
) -> impl Iterator<Item = Region> {
    let pairs = zip(buffers, offsets).enumerate();
    pairs.map(|(index, (buffer, &offset))| {
        let size = sizes.get(index).copied().unwrap_or(vk::WHOLE_SIZE);
        range_of(buffer.optional(), offset, size)
    })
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
    for (binding, memory) in (first..).zip(ranges(buffers, offsets, sizes)) {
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
    for (binding, memory) in (first..).zip(ranges(buffers, offsets, sizes)) {
        open.push(Command::BindCaptureBuffer(binding, memory));
    }
}

pub fn cmd_bind_index_buffer(
    open: &mut Open,
    buffer: Option<&Buffer>,
    offset: u64,
    index_type: vk::IndexType,
) {
    cmd_bind_index_buffer2(open, buffer, offset, vk::WHOLE_SIZE, index_type);
}

pub fn cmd_bind_index_buffer2(
    open: &mut Open,
    buffer: Option<&Buffer>,
    offset: u64,
    size: u64,
    index_type: vk::IndexType,
) {
    let memory = range_of(buffer, offset, size);
    open.push(Command::BindIndexBuffer(index_buffer(memory, index_type)));
}

pub fn cmd_set_primitive_restart_index(open: &mut Open, index: u32) {
    open.push(Command::SetRestartIndex(index));
}
