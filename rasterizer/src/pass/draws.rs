//! Queues draws: brings the plan and the arguments up to date, and cuts each draw into pieces.

use std::sync::Arc;

use scoria_kernel::{Bindings, TextureKeys};
use scoria_runtime::require_headroom;

use super::Renderer;
use super::plan::{Circumstances, Plan};
use super::queue::Piece;
use crate::geometry::{Assembly, Source};
use crate::state::uniforms::Uniforms;
use crate::state::{DrawArguments, DrawCall, GraphicsState, VertexBuffers};

/// What may differ from the previous draw.
#[derive(Clone, Copy, Default)]
pub struct Changes {
    pub state: bool,
    pub sets: bool,
    pub push_constants: bool,
    pub vertex_buffers: bool,
}

impl Changes {
    pub const ALL: Changes = Changes {
        state: true,
        sets: true,
        push_constants: true,
        vertex_buffers: true,
    };
}

fn reads_attachments(state: &GraphicsState) -> bool {
    let program = state.shaders.fragment.as_ref();
    program.is_some_and(|program| program.shader.info().reads_input_attachments)
}

impl Renderer {
    /// Queues a draw in the current pass.
    ///
    /// # Safety
    /// The contract of `Engine::dispatch` holds for each of the shaders until the pass ends, and
    /// `changes` names all that differs from the previous draw.
    pub unsafe fn draw(
        &mut self,
        state: &GraphicsState,
        bindings: &Bindings,
        buffers: &VertexBuffers,
        changes: Changes,
        call: DrawCall,
    ) {
        let Some(mut arguments) = self.prepare(state, bindings, buffers, changes) else {
            return;
        };
        arguments.base_vertex = call.base_vertex();
        arguments.base_instance = call.first_instance;
        arguments.draw_index = call.draw_index;
        let Some(plan) = self.pass.planned.list.plans.last() else {
            return;
        };
        let assembly = Assembly::new(state, &plan.geometry, call);
        for view_index in self.pass.target.views() {
            arguments.view_index = view_index;
            self.queue_source(
                arguments,
                Source::Vertices(assembly.clone()),
                call.instances,
            );
        }
    }

    /// Adds a draw with the last plan.
    #[inline]
    pub(super) fn queue_source(
        &mut self,
        arguments: DrawArguments,
        source: Source,
        instances: u32,
    ) {
        let planned = &mut self.pass.planned;
        let Some(plan) = planned.list.plans.last() else {
            return;
        };
        let batch_size = plan.geometry.primitives_per_batch;
        let units = source.units();
        let draw = planned.add(arguments, source, self.counters.clone());
        for piece in Piece::cut(draw, units, instances, batch_size) {
            self.pass.queue.push_draw(piece, batch_size);
            if self.pass.queue.is_full() {
                self.run_queued();
            }
            if self.engine.context.is_abandoned() {
                return;
            }
        }
    }

    /// Brings the last plan and the arguments up to date. Gives `None` if nothing can be drawn.
    pub(super) fn prepare(
        &mut self,
        state: &GraphicsState,
        bindings: &Bindings,
        buffers: &VertexBuffers,
        changes: Changes,
    ) -> Option<DrawArguments> {
        require_headroom();
        if self.pass.planned.is_full() {
            self.finish_draws();
        }
        let previous = self.pass.planned.arguments.take();
        let changes = if previous.is_some() {
            changes
        } else {
            Changes::ALL
        };
        if changes.state || changes.sets {
            let plan = self.plan_for(state, bindings)?;
            if reads_attachments(state) && self.pass.has_pending_clears() {
                self.flush();
                return self.prepare(state, bindings, buffers, changes);
            }
            self.use_plan(plan);
        }
        let planned = &mut self.pass.planned;
        let mut arguments = previous.unwrap_or(DrawArguments::EMPTY);
        if changes.state {
            let plan = planned.list.plans.last()?;
            arguments.uniforms = planned.keep_uniforms(Uniforms::new(
                state,
                &self.pass.target,
                plan.samples,
                plan.setup.covers_whole_pixels(),
                self.unrestricted_depth,
            ));
        }
        if changes.sets {
            arguments.shader.sets = planned.keep_sets(bindings);
        }
        if changes.push_constants {
            arguments.shader.push_constants = planned.keep_push_constants(bindings);
            arguments.shader.push_constant_bytes = bindings.push_constant_bytes as u32;
        }
        if changes.state || changes.vertex_buffers {
            arguments.vertex_sources = planned.keep_vertex_sources(state, buffers);
        }
        planned.arguments = Some(arguments);
        Some(arguments)
    }

    fn plan_for(&mut self, state: &GraphicsState, bindings: &Bindings) -> Option<Arc<Plan>> {
        let keys = state.shaders.all().map(|program| match program {
            Some(program) => self.engine.texture_keys(program, bindings),
            None => TextureKeys::default(),
        });
        let circumstances = Circumstances {
            target: &self.pass.target,
            captures: self.pass.capture.is_some(),
            routines: &self.tile_routines,
        };
        let make = || Plan::new(state, &keys, &circumstances);
        self.pass.known_plans.find(state, &keys, make)
    }

    fn use_plan(&mut self, plan: Arc<Plan>) {
        let last = self.pass.planned.list.plans.last();
        if last.is_some_and(|last| Arc::ptr_eq(last, &plan)) {
            return;
        }
        if let Some(fragments) = &plan.fragments {
            self.pass.used |= fragments.used;
            self.pass.written |= fragments.written;
        }
        self.pass.planned.list.plans.push(plan);
    }
}
