//! What commands leave for later ones in the same primary command buffer.

use std::sync::Arc;

use ash::vk::{self, ShaderStageFlags as Stage};
use scoria_kernel::{Bindings, BoundSet, PUSH_CONSTANT_BYTES, Program};
use scoria_rasterizer::{
    Changes, Counters, GraphicsState, IndexBuffer, MAX_STREAMS, OutputRoutes, Target, VertexBuffers,
};
use scoria_runtime::Region;
use scoria_shader::Heap;

use crate::command::DRAWING_STAGES;
use crate::descriptor_set::DescriptorSet;
use crate::pipeline::GraphicsPipeline;
use crate::query::QueryPool;
use crate::state::StateChange;

/// Shaders may read this far beyond what was pushed, so that a vector which is only partly set is still in bounds.
const PUSH_CONSTANT_SLACK: usize = 12;

pub(super) struct Query {
    pub pool: Arc<QueryPool>,
    pub index: u32,
    pub stream: u32,
    pub views: u32,
    /// Those that work has counted into while it was active.
    pub counters: Vec<Arc<Counters>>,
}

#[derive(Default)]
pub(super) struct State {
    pub graphics: GraphicsState,
    pub compute_program: Option<Arc<Program>>,
    pub graphics_bindings: Bindings,
    pub compute_bindings: Bindings,
    pub vertex_buffers: VertexBuffers,
    pub index_buffer: IndexBuffer,
    pub capture_buffers: [Region; MAX_STREAMS],
    /// Since the last draw.
    pub changes: Changes,
    /// The address of the pipeline whose state is in force, untouched by commands.
    pipeline: Option<usize>,
    /// Keeps that address from being used again, where no command holds the pipeline.
    generated_pipeline: Option<Arc<GraphicsPipeline>>,
    /// Push data may then choose descriptors.
    has_heaps: bool,
    /// What `FILL` stands for.
    filled_mode: vk::PolygonMode,
    pub view_mask: u32,
    /// Conditional rendering has switched draws and dispatches off.
    pub is_suppressed: bool,
    pub active_queries: Vec<Query>,
    /// They wait for their draws.
    pub ended_queries: Vec<Query>,
}

impl State {
    /// As a primary command buffer finds it.
    pub fn initial(filled_mode: vk::PolygonMode) -> State {
        let graphics = GraphicsState {
            line_width: 1.0,
            samples: 1,
            sample_mask: u32::MAX,
            polygon_mode: filled_mode,
            ..GraphicsState::default()
        };
        State {
            graphics,
            changes: Changes::ALL,
            filled_mode,
            ..State::default()
        }
    }

    fn apply(&mut self, change: &StateChange) {
        if matches!(change, StateChange::PolygonMode(vk::PolygonMode::FILL)) {
            self.graphics.polygon_mode = self.filled_mode;
        } else {
            change.apply(&mut self.graphics);
        }
        self.changes.state = true;
    }

    /// Makes a command's change.
    pub fn set(&mut self, change: &StateChange) {
        self.pipeline = None;
        self.apply(change);
    }

    pub fn begin_pass(&mut self, target: &Target) {
        self.view_mask = target.view_mask;
        self.graphics.output_routes = OutputRoutes::default();
        self.graphics.input_routes = target.input_routes;
        self.changes.state = true;
    }

    pub fn bind_generated_pipeline(&mut self, pipeline: Arc<GraphicsPipeline>) {
        self.bind_pipeline(&pipeline);
        self.generated_pipeline = Some(pipeline);
    }

    pub fn bind_pipeline(&mut self, pipeline: &GraphicsPipeline) {
        let address = std::ptr::from_ref(pipeline).addr();
        if self.pipeline == Some(address) {
            return;
        }
        self.pipeline = Some(address);
        self.graphics.shaders = pipeline.shaders.clone();
        self.changes.state = true;
        for change in &pipeline.changes {
            self.apply(change);
        }
    }

    pub fn bind_shader(&mut self, stage: Stage, program: Option<Arc<Program>>) {
        if stage == Stage::COMPUTE {
            self.compute_program = program;
            return;
        }
        let Some(slot) = self.graphics.shaders.slot(stage) else {
            return;
        };
        *slot = program;
        // No command sets these, so shader objects never inherit them from a pipeline.
        self.graphics.sample_shading = false;
        self.graphics.orders_colour_reads = false;
        self.graphics.orders_depth_stencil_reads = false;
        self.pipeline = None;
        self.changes.state = true;
    }

    /// # Safety
    /// The work that uses these bindings must finish while `set` stays where it is.
    pub unsafe fn bind_set(
        &mut self,
        point: vk::PipelineBindPoint,
        index: u32,
        set: &DescriptorSet,
    ) {
        let bindings = if point == vk::PipelineBindPoint::COMPUTE {
            &mut self.compute_bindings
        } else {
            &mut self.graphics_bindings
        };
        if let Some(slot) = bindings.sets.get_mut(index as usize) {
            // SAFETY: passed on from the caller.
            let bound = unsafe { set.bound() };
            self.changes.sets |= *slot != bound;
            *slot = bound;
        }
    }

    /// # Safety
    /// As for [`BoundSet::in_memory`].
    pub unsafe fn bind_heap(&mut self, heap: Heap, memory: Region) {
        // SAFETY: passed on from the caller.
        let bound = unsafe { BoundSet::in_memory(memory) };
        for bindings in [&mut self.graphics_bindings, &mut self.compute_bindings] {
            bindings.sets[BoundSet::index_of(heap) as usize] = bound;
        }
        self.has_heaps = true;
        self.changes.sets = true;
    }

    pub fn bind_vertex_buffer(&mut self, binding: u32, memory: Region) {
        let VertexBuffers(buffers) = &mut self.vertex_buffers;
        if let Some(slot) = buffers.get_mut(binding as usize) {
            self.changes.vertex_buffers |= *slot != memory;
            *slot = memory;
        }
    }

    pub fn bind_capture_buffer(&mut self, binding: u32, memory: Region) {
        if let Some(slot) = self.capture_buffers.get_mut(binding as usize) {
            *slot = memory;
        }
    }

    pub fn push_constants(&mut self, stages: Stage, offset: usize, bytes: &[u8]) {
        if stages.intersects(DRAWING_STAGES) {
            write_push_constants(&mut self.graphics_bindings, offset, bytes);
        }
        if stages.intersects(Stage::COMPUTE) {
            write_push_constants(&mut self.compute_bindings, offset, bytes);
        }
        self.changes.push_constants = true;
        self.changes.sets |= self.has_heaps;
    }
}

/// Bytes beyond the limit are dropped.
fn write_push_constants(bindings: &mut Bindings, offset: usize, bytes: &[u8]) {
    let end = (offset + bytes.len()).min(PUSH_CONSTANT_BYTES);
    if offset >= end {
        return;
    }
    bindings.push_constants[offset..end].copy_from_slice(&bytes[..end - offset]);
    let readable = (end + PUSH_CONSTANT_SLACK).min(PUSH_CONSTANT_BYTES);
    bindings.push_constant_bytes = bindings.push_constant_bytes.max(readable);
}
