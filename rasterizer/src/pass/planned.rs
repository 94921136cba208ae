//! The draws of a pass that have yet to reach the tiles, with all that their routines point to.

use std::sync::Arc;

use bumpalo::Bump;
use scoria_kernel::{Bindings, BoundSet, MAX_SETS};
use scoria_runtime::SLACK;

use super::plan::Plan;
use super::queue::Piece;
use crate::geometry::Source;
use crate::state::uniforms::Uniforms;
use crate::state::{
    Counters, DrawArguments, GraphicsState, MAX_VERTEX_INPUTS, VertexBuffers, VertexSource,
};
use crate::tile;

/// Beyond this much, the draws are finished before any more are queued.
const MAX_BYTES: usize = 12 << 20;

pub(super) struct Draw {
    pub arguments: DrawArguments,
    /// An index into the plans.
    pub plan: usize,
    pub source: Source,
    /// `None` unless a query is active.
    pub counters: Option<Arc<Counters>>,
}

impl Draw {
    pub fn uniforms(&self) -> &Uniforms {
        // SAFETY: they are in the arena, which is cleared only together with the draws.
        unsafe { &*self.arguments.uniforms }
    }
}

// SAFETY: the pointers lead into the arena, which does not change while workers run.
unsafe impl Sync for Draw {}

#[derive(Default)]
pub(super) struct Planned {
    pub list: DrawList,
    /// Those of the last draw, while they are still valid.
    pub arguments: Option<DrawArguments>,
    arena: Bump,
    /// What the draws' sources hold on the heap.
    source_bytes: usize,
}

// SAFETY: its pointers lead into memory that it owns, or into device memory.
unsafe impl Send for Planned {}

/// The part that workers share.
#[derive(Default)]
pub(super) struct DrawList {
    /// In the order of their use, so one may recur.
    pub plans: Vec<Arc<Plan>>,
    pub draws: Vec<Draw>,
}

impl DrawList {
    pub fn plan_of(&self, draw: usize) -> &Plan {
        &self.plans[self.draws[draw].plan]
    }
}

impl tile::Draws for DrawList {
    fn get(&self, draw: usize) -> Option<tile::Draw<'_>> {
        Some(tile::Draw {
            arguments: &self.draws[draw].arguments,
            plan: self.plan_of(draw).fragments.as_ref()?,
            counters: self.draws[draw].counters.as_deref(),
        })
    }
}

impl Planned {
    pub fn is_full(&self) -> bool {
        // Most are shared, but any may be one of its own.
        let plans = self.list.plans.len() * size_of::<Plan>() / 4;
        let draws = self.list.draws.len() * (size_of::<Draw>() + size_of::<Piece>());
        let arena = self.arena.allocated_bytes() - self.arena.chunk_capacity();
        plans + draws + arena + self.source_bytes > MAX_BYTES
    }

    pub fn clear(&mut self) {
        self.list.plans.clear();
        self.list.draws.clear();
        self.arena.reset();
        self.arguments = None;
        self.source_bytes = 0;
    }

    /// Adds a draw with the last plan, and returns its index.
    pub fn add(
        &mut self,
        arguments: DrawArguments,
        source: Source,
        counters: Option<Arc<Counters>>,
    ) -> usize {
        self.source_bytes += source.heap_bytes();
        self.list.draws.push(Draw {
            arguments,
            plan: self.list.plans.len() - 1,
            source,
            counters,
        });
        self.list.draws.len() - 1
    }

    /// This and the next three give copies that stay until `clear`.
    pub fn keep_uniforms(&self, uniforms: Uniforms) -> *const Uniforms {
        self.arena.alloc(uniforms)
    }
    pub fn keep_sets(&self, bindings: &Bindings) -> *const [BoundSet; MAX_SETS] {
        self.arena.alloc(bindings.sets)
    }

    pub fn keep_push_constants(&self, bindings: &Bindings) -> *const u8 {
        let used = &bindings.push_constants[..bindings.push_constant_bytes];
        let copy = self.arena.alloc_slice_fill_copy(used.len() + SLACK, 0_u8);
        copy[..used.len()].copy_from_slice(used);
        copy.as_ptr()
    }

    pub fn keep_vertex_sources(
        &self,
        state: &GraphicsState,
        buffers: &VertexBuffers,
    ) -> *const VertexSource {
        let ends = state
            .attributes
            .iter()
            .map(|attribute| attribute.binding as usize + 1);
        let count = ends.max().unwrap_or(0).min(MAX_VERTEX_INPUTS);
        let source =
            |binding: usize| VertexSource::new(buffers.0[binding], state.vertex_bindings[binding]);
        self.arena.alloc_slice_fill_with(count, source).as_ptr()
    }
}
