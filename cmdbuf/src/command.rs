//! The commands, and finished lists of them.

use std::sync::Arc;

use ash::vk;
use scoria_image::{BufferImageCopy, Image};
use scoria_kernel::Program;
use scoria_rasterizer::{DrawCall, IndexBuffer, MAX_STREAMS, Target};
use scoria_runtime::Region;
use smallvec::SmallVec;

use crate::descriptor_set::DescriptorSet;
use crate::event::Event;
use crate::pipeline::GraphicsPipeline;
use crate::query::{QueryPool, QueryResults};
use crate::state::StateChange;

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

/// Draws whose parameters are in memory.
pub struct Indirect {
    pub parameters: Region,
    pub stride: u32,
    pub most: u32,
    /// Holds the number of draws, if that is not simply `most`.
    pub count: Option<Region>,
    pub indexed: bool,
}

pub enum Transfer {
    Copy {
        to: Region,
        from: Region,
    },
    Fill(Region, u32),
    Update(Region, Vec<u8>),
    BufferToImage(Arc<Image>, BufferImageCopy),
    ImageToBuffer(Arc<Image>, BufferImageCopy),
    /// The source comes before the destination.
    CopyImage([Arc<Image>; 2], vk::ImageCopy2<'static>),
    Blit([Arc<Image>; 2], vk::ImageBlit2<'static>, vk::Filter),
    Resolve([Arc<Image>; 2], vk::ImageResolve2<'static>),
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
    PushConstants {
        stages: vk::ShaderStageFlags,
        offset: u32,
        bytes: SmallVec<[u8; 32]>,
    },
    BindVertexBuffer(u32, Region),
    BindIndexBuffer(IndexBuffer),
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
    DrawIndirect(Indirect),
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
