//! The commands.

use std::sync::Arc;

use ash::vk;
use scoria_image::{BufferImageCopy, Image};
use scoria_kernel::{BoundSet, Descriptor, Program};
use scoria_rasterizer::{DrawCall, IndexBuffer, MAX_STREAMS, Target};
use scoria_runtime::Region;
use smallvec::SmallVec;

use crate::{Event, GraphicsPipeline, QueryPool, QueryResults, Recording, StateChange};

/// A set as it is bound.
pub struct DescriptorSet {
    descriptors: *const [Descriptor],
    dynamic_offsets: SmallVec<[u32; 4]>,
    /// What `descriptors` points to, if the set was pushed.
    _pushed: Option<Arc<[Descriptor]>>,
}

// SAFETY: the descriptors are only read, under the promise of the constructors.
unsafe impl Send for DescriptorSet {}
// SAFETY: as above.
unsafe impl Sync for DescriptorSet {}

impl DescriptorSet {
    /// # Safety
    /// The descriptors, and what those that shaders reach refer to, must be valid whenever the command is replayed.
    pub unsafe fn allocated(
        descriptors: *const [Descriptor],
        dynamic_offsets: &[u32],
    ) -> DescriptorSet {
        DescriptorSet {
            descriptors,
            dynamic_offsets: dynamic_offsets.into(),
            _pushed: None,
        }
    }

    /// # Safety
    /// What the descriptors that shaders reach refer to must be valid whenever the command is replayed.
    pub unsafe fn pushed(descriptors: Arc<[Descriptor]>) -> DescriptorSet {
        DescriptorSet {
            descriptors: Arc::as_ptr(&descriptors),
            dynamic_offsets: SmallVec::new(),
            _pushed: Some(descriptors),
        }
    }

    /// # Safety
    /// The work that uses the result must finish while `self` stays where it is.
    pub(crate) unsafe fn bound(&self) -> BoundSet {
        // SAFETY: the caller keeps the offsets in place, and the constructors were promised the rest.
        unsafe { BoundSet::new(&*self.descriptors, &self.dynamic_offsets) }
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
    Decode(Arc<Image>, vk::ImageSubresourceRange),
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
