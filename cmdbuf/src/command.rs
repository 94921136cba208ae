//! The commands, and finished lists of them.

use std::sync::Arc;

use ash::vk;
use scoria_image::{BufferImageCopy, Image};
use scoria_kernel::Program;
use scoria_rasterizer::{DrawCall, ImageResolve, IndexBuffer, MAX_STREAMS, Target};
use scoria_runtime::Region;
use scoria_shader::Heap;
use smallvec::SmallVec;

use crate::descriptor_set::DescriptorSet;
use crate::event::Event;
use crate::generated::{DrawKind, Generated};
use crate::pipeline::GraphicsPipeline;
use crate::query::{QueryPool, QueryResults};
use crate::state::StateChange;

/// Vulkan's name for all graphics stages leaves out those of mesh shading.
pub const DRAWING_STAGES: vk::ShaderStageFlags = vk::ShaderStageFlags::from_raw(
    vk::ShaderStageFlags::ALL_GRAPHICS.as_raw()
        | vk::ShaderStageFlags::TASK_EXT.as_raw()
        | vk::ShaderStageFlags::MESH_EXT.as_raw(),
);

/// Finished commands. A submission shares them, so they last until it is done whatever becomes of the buffer.
#[derive(Clone, Default)]
pub struct Recording {
    commands: Arc<Vec<Command>>,
}

impl Recording {
    pub(crate) fn new(commands: Vec<Command>) -> Recording {
        Recording {
            commands: Arc::new(commands),
        }
    }

    pub(crate) fn commands(&self) -> &[Command] {
        &self.commands
    }

    /// Drops the commands, and keeps their memory if nothing else uses it.
    pub fn emptied(self) -> Recording {
        Recording::new(self.into_empty_list())
    }

    /// The list has the memory of the commands, if nothing else uses that.
    pub(crate) fn into_empty_list(self) -> Vec<Command> {
        let mut commands = Arc::into_inner(self.commands).unwrap_or_default();
        commands.clear();
        commands
    }
}

pub fn index_buffer(memory: Region, index_type: vk::IndexType) -> IndexBuffer {
    let index_bytes = match index_type {
        vk::IndexType::UINT8_KHR => 1,
        vk::IndexType::UINT16 => 2,
        _ => 4,
    };
    IndexBuffer {
        memory,
        index_bytes,
        restart: u32::MAX,
    }
}

/// Copies whose parameters are in memory.
#[derive(Clone, Copy)]
pub struct IndirectCopies {
    pub parameters: Region,
    pub stride: u64,
    pub count: u32,
}

/// Draws whose parameters are in memory.
pub struct Indirect {
    pub parameters: Region,
    pub stride: u32,
    pub most: u32,
    /// Holds the number of draws, if that is not simply `most`.
    pub count: Option<Region>,
    pub kind: DrawKind,
}

pub enum Transfer {
    Copy {
        to: Region,
        from: Region,
    },
    IndirectCopies(IndirectCopies),
    /// With the subresource of each.
    IndirectCopiesToImage(Arc<Image>, IndirectCopies, Vec<vk::ImageSubresourceLayers>),
    Fill(Region, u32),
    Update(Region, Vec<u8>),
    BufferToImage(Arc<Image>, BufferImageCopy),
    ImageToBuffer(Arc<Image>, BufferImageCopy),
    /// The source comes before the destination.
    CopyImage([Arc<Image>; 2], vk::ImageCopy2<'static>),
    Blit([Arc<Image>; 2], vk::ImageBlit2<'static>, vk::Filter),
    Resolve([Arc<Image>; 2], ImageResolve),
    Clear(Arc<Image>, vk::ImageSubresourceRange, [u32; 4]),
    /// Of a compressed image whose blocks the host or another image may have written.
    BlocksChanged(Arc<Image>, vk::ImageSubresourceRange),
    QueryResults(Arc<QueryPool>, QueryResults, Region),
}

pub enum Command {
    BindGraphicsPipeline(Arc<GraphicsPipeline>),
    BindShader(vk::ShaderStageFlags, Option<Arc<Program>>),
    BindSet {
        point: vk::PipelineBindPoint,
        index: u32,
        set: DescriptorSet,
    },
    BindHeap(Heap, Region),
    PushConstants {
        stages: vk::ShaderStageFlags,
        offset: u32,
        bytes: SmallVec<[u8; 32]>,
    },
    BindVertexBuffer(u32, Region),
    BindIndexBuffer(IndexBuffer),
    SetRestartIndex(u32),
    SetState(StateChange),

    BeginPass(Box<Target>),
    EndPass,
    ClearAttachment {
        attachment: usize,
        value: [u32; 4],
        rectangle: vk::ClearRect,
    },
    /// The index buffer of an indexed draw is filled in on replay.
    Draw(DrawCall),
    DrawMeshes([u32; 3]),
    DrawIndirect(Indirect),
    ExecuteGenerated(Box<Generated>),
    /// As many vertices as transform feedback has written.
    DrawCaptured {
        counter: Region,
        offset: u32,
        stride: u32,
        first_instance: u32,
        instances: u32,
    },
    Dispatch {
        base: [u32; 3],
        counts: [u32; 3],
    },
    DispatchIndirect(Region),
    Transfer(Box<Transfer>),

    Barrier,
    SetEvent(Arc<Event>, bool),
    WaitEvent(Arc<Event>),
    Execute(Recording),

    /// With the first query, and how many.
    ResetQueries(Arc<QueryPool>, u32, u32),
    BeginQuery {
        pool: Arc<QueryPool>,
        query: u32,
        stream: u32,
    },
    EndQuery {
        pool: Arc<QueryPool>,
        query: u32,
    },
    WriteTimestamp {
        pool: Arc<QueryPool>,
        query: u32,
    },

    BindCaptureBuffer(u32, Region),
    /// With where each buffer's position is kept.
    BeginCapture(Box<[Option<Region>; MAX_STREAMS]>),
    EndCapture(Box<[Option<Region>; MAX_STREAMS]>),
    BeginConditional {
        predicate: Region,
        inverted: bool,
    },
    EndConditional,
}
