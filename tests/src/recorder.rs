//! Command buffers, and the draw, dispatch and transfer commands.

use std::ops::Range;

use ash::prelude::VkResult;
use ash::vk;

use crate::{Buffer, Gpu, Image};

const GENERAL: vk::ImageLayout = vk::ImageLayout::GENERAL;

/// A command buffer in the recording state.
pub struct Recorder<'a> {
    pub gpu: &'a Gpu,
    pub raw: vk::CommandBuffer,
}

impl Gpu {
    /// A command buffer in the initial state.
    pub fn command_buffer(&self, level: vk::CommandBufferLevel) -> vk::CommandBuffer {
        let info = vk::CommandBufferAllocateInfo::default()
            .command_pool(self.command_pool)
            .level(level)
            .command_buffer_count(1);
        // SAFETY: `Gpu` is not `Sync`, so no other thread is using the pool.
        let raw = unsafe { self.device.allocate_command_buffers(&info) }.unwrap()[0];
        // SAFETY: destructors run once, on an idle device.
        self.defer(move |gpu| unsafe { gpu.device.free_command_buffers(gpu.command_pool, &[raw]) });
        raw
    }

    pub fn record(&self, body: impl FnOnce(&Recorder)) -> vk::CommandBuffer {
        let raw = self.command_buffer(vk::CommandBufferLevel::PRIMARY);
        self.record_into(raw, &Default::default(), body)
            .expect("vkEndCommandBuffer");
        raw
    }

    /// Records `body`, runs it and waits for it. Objects that `body` makes do not outlive the call.
    pub fn run(&self, body: impl FnOnce(&Recorder)) {
        self.scope(|| {
            let commands = self.record(body);
            self.execute(commands);
        });
    }

    /// Replaces the contents of `raw`, which must not be pending, and returns what `vkEndCommandBuffer` does.
    pub fn record_into(
        &self,
        raw: vk::CommandBuffer,
        info: &vk::CommandBufferBeginInfo,
        body: impl FnOnce(&Recorder),
    ) -> VkResult<()> {
        // SAFETY: the pool lets a command buffer be reset by beginning it.
        unsafe { self.device.begin_command_buffer(raw, info) }.expect("vkBeginCommandBuffer");
        body(&Recorder { gpu: self, raw });
        // SAFETY: the command buffer was begun above.
        unsafe { self.device.end_command_buffer(raw) }
    }
}

impl Recorder<'_> {
    /// Makes everything so far visible to later commands and to the host.
    pub fn barrier(&self) {
        let barriers = [vk::MemoryBarrier2::default()
            .src_stage_mask(vk::PipelineStageFlags2::ALL_COMMANDS)
            .src_access_mask(vk::AccessFlags2::MEMORY_WRITE)
            .dst_stage_mask(vk::PipelineStageFlags2::ALL_COMMANDS | vk::PipelineStageFlags2::HOST)
            .dst_access_mask(vk::AccessFlags2::MEMORY_READ | vk::AccessFlags2::MEMORY_WRITE)];
        let info = vk::DependencyInfo::default().memory_barriers(&barriers);
        // SAFETY: the command buffer is recording.
        unsafe { self.gpu.device.cmd_pipeline_barrier2(self.raw, &info) };
    }

    pub fn transition(&self, image: Image, from: vk::ImageLayout, to: vk::ImageLayout) {
        let barriers = [vk::ImageMemoryBarrier2::default()
            .src_stage_mask(vk::PipelineStageFlags2::ALL_COMMANDS)
            .src_access_mask(vk::AccessFlags2::MEMORY_WRITE)
            .dst_stage_mask(vk::PipelineStageFlags2::ALL_COMMANDS)
            .dst_access_mask(vk::AccessFlags2::MEMORY_READ | vk::AccessFlags2::MEMORY_WRITE)
            .old_layout(from)
            .new_layout(to)
            .image(image.raw)
            .subresource_range(image.desc.whole())];
        let info = vk::DependencyInfo::default().image_memory_barriers(&barriers);
        // SAFETY: the command buffer is recording.
        unsafe { self.gpu.device.cmd_pipeline_barrier2(self.raw, &info) };
    }

    pub fn vertex_buffers(&self, buffers: &[Buffer]) {
        let handles: Vec<_> = buffers.iter().map(|buffer| buffer.raw).collect();
        let device = &self.gpu.device;
        // SAFETY: the command buffer is recording.
        unsafe { device.cmd_bind_vertex_buffers(self.raw, 0, &handles, &vec![0; handles.len()]) };
    }

    pub fn index_buffer(&self, buffer: Buffer, index_type: vk::IndexType) {
        let device = &self.gpu.device;
        // SAFETY: the command buffer is recording.
        unsafe { device.cmd_bind_index_buffer(self.raw, buffer.raw, 0, index_type) };
    }

    pub fn draw(&self, vertices: Range<u32>) {
        self.draw_instances(vertices, 0..1);
    }

    pub fn draw_instances(&self, vertices: Range<u32>, instances: Range<u32>) {
        let count = vertices.len() as u32;
        let instance_count = instances.len() as u32;
        let device = &self.gpu.device;
        // SAFETY: the command buffer is recording.
        unsafe {
            device.cmd_draw(
                self.raw,
                count,
                instance_count,
                vertices.start,
                instances.start,
            );
        }
    }

    pub fn draw_indexed(&self, indices: Range<u32>, vertex_offset: i32) {
        self.draw_indexed_instances(indices, vertex_offset, 0..1);
    }

    pub fn draw_indexed_instances(
        &self,
        indices: Range<u32>,
        vertex_offset: i32,
        instances: Range<u32>,
    ) {
        let count = indices.len() as u32;
        let instance_count = instances.len() as u32;
        let device = &self.gpu.device;
        // SAFETY: the command buffer is recording.
        unsafe {
            device.cmd_draw_indexed(
                self.raw,
                count,
                instance_count,
                indices.start,
                vertex_offset,
                instances.start,
            );
        }
    }

    pub fn draw_mesh_tasks(&self, [x, y, z]: [u32; 3]) {
        // SAFETY: the command buffer is recording.
        unsafe { self.gpu.mesh_shader.cmd_draw_mesh_tasks(self.raw, x, y, z) };
    }

    pub fn dispatch(&self, groups: [u32; 3]) {
        self.dispatch_without_barrier(groups);
        self.barrier();
    }

    pub fn dispatch_without_barrier(&self, [x, y, z]: [u32; 3]) {
        // SAFETY: the command buffer is recording.
        unsafe { self.gpu.device.cmd_dispatch(self.raw, x, y, z) };
    }

    pub fn execute(&self, secondaries: &[vk::CommandBuffer]) {
        // SAFETY: the command buffer is recording.
        unsafe { self.gpu.device.cmd_execute_commands(self.raw, secondaries) };
    }

    pub fn fill(&self, buffer: Buffer, bytes: Range<u64>, word: u32) {
        let size = bytes.end - bytes.start;
        let device = &self.gpu.device;
        // SAFETY: the command buffer is recording.
        unsafe { device.cmd_fill_buffer(self.raw, buffer.raw, bytes.start, size, word) };
        self.barrier();
    }

    pub fn copy_buffer(&self, source: Buffer, bytes: Range<u64>, target: Buffer, dst_offset: u64) {
        let region = vk::BufferCopy {
            src_offset: bytes.start,
            dst_offset,
            size: bytes.end - bytes.start,
        };
        let device = &self.gpu.device;
        // SAFETY: the command buffer is recording.
        unsafe { device.cmd_copy_buffer(self.raw, source.raw, target.raw, &[region]) };
        self.barrier();
    }

    pub fn copy_to_image(&self, buffer: Buffer, image: Image, region: vk::BufferImageCopy) {
        let device = &self.gpu.device;
        // SAFETY: the command buffer is recording.
        unsafe {
            device.cmd_copy_buffer_to_image(self.raw, buffer.raw, image.raw, GENERAL, &[region]);
        }
        self.barrier();
    }

    pub fn copy_to_buffer(&self, image: Image, buffer: Buffer, region: vk::BufferImageCopy) {
        let device = &self.gpu.device;
        // SAFETY: the command buffer is recording.
        unsafe {
            device.cmd_copy_image_to_buffer(self.raw, image.raw, GENERAL, buffer.raw, &[region]);
        }
        self.barrier();
    }

    /// Scales one whole level onto another.
    pub fn blit(
        &self,
        source: Image,
        source_level: u32,
        target: Image,
        target_level: u32,
        filter: vk::Filter,
    ) {
        let corners = |extent: vk::Extent3D| {
            let [x, y, z] = [extent.width, extent.height, extent.depth].map(|size| size as i32);
            [vk::Offset3D::default(), vk::Offset3D { x, y, z }]
        };
        let region = vk::ImageBlit {
            src_subresource: source.desc.level(source_level),
            src_offsets: corners(source.desc.extent(source_level)),
            dst_subresource: target.desc.level(target_level),
            dst_offsets: corners(target.desc.extent(target_level)),
        };
        let device = &self.gpu.device;
        // SAFETY: the command buffer is recording.
        unsafe {
            device.cmd_blit_image(
                self.raw,
                source.raw,
                GENERAL,
                target.raw,
                GENERAL,
                &[region],
                filter,
            );
        }
        self.barrier();
    }
}
