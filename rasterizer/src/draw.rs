//! Queues draws: works out what each needs from the state, and cuts it into pieces for the geometry phase.

use std::sync::Arc;

use ash::vk;

use crate::Renderer;
use crate::descriptor::{Bindings, BoundSet, MAX_SETS};
use crate::geometry::{Assembly, GeometryPlan, Piece, VertexSource, restart_primitives};
use crate::memory::SLACK;
use crate::program::{ShaderArguments, TextureKeys};
use crate::setup::SetupState;
use crate::state::{GraphicsState, IndexBuffer, MAX_VERTEX_INPUTS, VertexBuffers};
use crate::tile::FragmentPlan;
use crate::uniforms::Uniforms;

/// The parameters of one draw.
#[derive(Clone, Copy, Default, Debug)]
pub struct DrawCall {
    /// The first vertex, or with an index buffer the first index.
    pub first: u32,
    pub count: u32,
    pub first_instance: u32,
    pub instances: u32,
    /// The buffer, and what is added to each index.
    pub indices: Option<(IndexBuffer, i32)>,
    pub draw_index: u32,
}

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

/// What draws with the same state share.
pub(crate) struct Plan {
    pub uniforms: Uniforms,
    pub geometry: GeometryPlan,
    pub setup: SetupState,
    /// `None` if nothing is rasterized.
    pub fragments: Option<FragmentPlan>,
    pub counting: bool,
    /// For each stage.
    texture_keys: [TextureKeys; 5],
}

/// What routines read about one draw.
#[derive(Clone, Copy)]
#[repr(C)]
pub(crate) struct DrawArguments {
    pub shader: ShaderArguments,
    pub uniforms: *const Uniforms,
    pub vertex_sources: *const VertexSource,
    pub base_vertex: u32,
    pub base_instance: u32,
    pub draw_index: u32,
    pub view_index: u32,
}

pub(crate) struct Draw {
    pub arguments: DrawArguments,
    /// An index into the pass's plans.
    pub plan: usize,
    pub assembly: Assembly,
}

// SAFETY: the pointers lead into the pass's arena and plans, which do not change while workers run.
unsafe impl Sync for Draw {}

fn texture_keys(
    state: &GraphicsState,
    sets: &[BoundSet; MAX_SETS],
    renderer: &mut Renderer,
) -> [TextureKeys; 5] {
    let shaders = &state.shaders;
    [
        &shaders.vertex,
        &shaders.control,
        &shaders.evaluation,
        &shaders.geometry,
        &shaders.fragment,
    ]
    .map(|program| {
        program
            .as_ref()
            .map(|program| program.texture_keys(sets, &mut renderer.array_keys))
            .unwrap_or_default()
    })
}

impl Renderer {
    /// Queues a draw in the current pass.
    pub fn draw(
        &mut self,
        state: &GraphicsState,
        bindings: &Bindings,
        buffers: &VertexBuffers,
        changes: Changes,
        call: DrawCall,
    ) {
        crate::reserve::require_headroom();
        if self.pass.is_full() {
            self.finish_draws();
        }
        let Some(mut arguments) = self.prepare(state, bindings, buffers, changes) else {
            return;
        };
        let plan_index = self.pass.plans.len() - 1;
        let plan = Arc::clone(&self.pass.plans[plan_index]);
        let mut assembly = Assembly::new(state, &plan.geometry, call);
        if let Some(corners) = restart_primitives(&assembly, state.primitive_restart) {
            assembly = assembly.with_corners(self.pass.arena.alloc_slice_copy(&corners));
        }
        arguments.base_vertex = call.indices.map_or(call.first, |(_, offset)| offset as u32);
        arguments.base_instance = call.first_instance;
        arguments.draw_index = call.draw_index;
        let view_mask = self.pass.target.view_mask;
        for view_index in (0..32)
            .take_while(|view| view_mask.max(1) >> view != 0)
            .filter(|view| view_mask.max(1) >> view & 1 != 0)
        {
            self.pass.draws.push(Draw {
                arguments: DrawArguments {
                    view_index,
                    ..arguments
                },
                plan: plan_index,
                assembly,
            });
            for piece in Piece::cut(
                self.pass.draws.len() - 1,
                &assembly,
                call.instances,
                plan.geometry.primitives_per_batch,
            ) {
                if self
                    .pass
                    .add_piece(piece, plan.geometry.primitives_per_batch)
                {
                    self.run_queued();
                }
                if self.compiler.is_abandoned() {
                    return;
                }
            }
        }
    }

    /// Brings the last plan and the arguments up to date. Gives `None` if the state can draw nothing.
    fn prepare(
        &mut self,
        state: &GraphicsState,
        bindings: &Bindings,
        buffers: &VertexBuffers,
        changes: Changes,
    ) -> Option<DrawArguments> {
        let previous = self.pass.arguments.take();
        let changes = if previous.is_some() {
            changes
        } else {
            Changes::ALL
        };
        if changes.state || changes.sets {
            let keys = texture_keys(state, &bindings.sets, self);
            if changes.state
                || self
                    .pass
                    .plans
                    .last()
                    .is_none_or(|plan| plan.texture_keys != keys)
            {
                let plan = self.plan(state, keys)?;
                let reads_attachments = state
                    .shaders
                    .fragment
                    .as_ref()
                    .is_some_and(|program| program.shader.info().reads_input_attachments);
                if reads_attachments && self.pass.has_pending_clears() {
                    self.flush();
                    return self.prepare(state, bindings, buffers, changes);
                }
                self.pass.add_plan(plan);
            }
        }
        let arena = &self.pass.arena;
        let plan = self.pass.plans.last()?;
        let shader = ShaderArguments {
            sets: std::ptr::null(),
            push_constants: std::ptr::null(),
            push_constant_bytes: 0,
        };
        let mut arguments = previous.unwrap_or(DrawArguments {
            shader,
            uniforms: std::ptr::null(),
            vertex_sources: std::ptr::null(),
            base_vertex: 0,
            base_instance: 0,
            draw_index: 0,
            view_index: 0,
        });
        arguments.uniforms = &raw const plan.uniforms;
        if changes.sets {
            arguments.shader.sets = arena.alloc(bindings.sets);
        }
        if changes.push_constants {
            let used = &bindings.push_constants[..bindings.push_constant_bytes];
            let copy = arena.alloc_slice_fill_copy(used.len() + SLACK, 0_u8);
            copy[..used.len()].copy_from_slice(used);
            arguments.shader.push_constants = copy.as_ptr();
            arguments.shader.push_constant_bytes = used.len() as u32;
        }
        if changes.state || changes.vertex_buffers {
            let count = state
                .attributes
                .iter()
                .map(|attribute| attribute.binding as usize + 1)
                .max()
                .unwrap_or(0)
                .min(MAX_VERTEX_INPUTS);
            let sources = (0..count).map(|binding| {
                VertexSource::new(buffers.0[binding], state.vertex_bindings[binding])
            });
            arguments.vertex_sources = arena.alloc_slice_fill_iter(sources).as_ptr();
        }
        Some(*self.pass.arguments.insert(arguments))
    }

    fn plan(&self, state: &GraphicsState, texture_keys: [TextureKeys; 5]) -> Option<Plan> {
        let target = &self.pass.target;
        let samples = target
            .samples()
            .unwrap_or(state.samples.clamp(1, 16).next_power_of_two());
        let geometry = GeometryPlan::new(state, &texture_keys, self.pass.capture.is_some())?;
        let setup = SetupState::new(state, &geometry, target);
        let uniforms = Uniforms::new(
            state,
            target,
            samples,
            setup.covers_whole_pixels(),
            self.compiler.settings.unrestricted_depth,
        );
        let culls_all = geometry.corners == 3
            && state.cull_mode == vk::CullModeFlags::FRONT_AND_BACK
            || state.sample_mask << (32 - samples) == 0;
        let fragments = (!state.rasterizer_discard && !culls_all).then(|| {
            FragmentPlan::new(
                &self.compiler,
                state,
                target,
                &geometry.layout,
                &texture_keys[4],
                samples,
            )
        });
        Some(Plan {
            uniforms,
            geometry,
            setup,
            fragments,
            counting: state.counting,
            texture_keys,
        })
    }
}
