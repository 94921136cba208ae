//! Finds the plan that an earlier draw of the pass made for the same shaders and state.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::plan::Plan;
use crate::state::{
    Attribute, ColourState, GraphicsState, Shaders, StageKeys, StencilFace, VertexBinding,
};

/// A full cache starts again.
const CAPACITY: usize = 1024;

#[derive(Default)]
pub(super) struct PlanCache {
    plans: FxHashMap<Box<[u32]>, Arc<Plan>>,
    key: Vec<u32>,
}

impl PlanCache {
    /// Must be called when the target changes, or capturing starts or ends.
    pub fn clear(&mut self) {
        self.plans.clear();
    }

    /// Gives `None` if `make` does.
    pub fn find(
        &mut self,
        state: &GraphicsState,
        textures: &StageKeys,
        make: impl FnOnce() -> Option<Plan>,
    ) -> Option<Arc<Plan>> {
        self.key.clear();
        append_state(state, &mut self.key);
        for stage in textures {
            stage.append_words(&mut self.key);
        }
        if let Some(plan) = self.plans.get(&self.key[..]) {
            return Some(Arc::clone(plan));
        }
        if self.plans.len() == CAPACITY {
            self.clear();
        }
        let plan = Arc::new(make()?);
        self.plans.insert(self.key[..].into(), Arc::clone(&plan));
        Some(plan)
    }
}

/// A plan keeps its shaders alive, so no other can come to have their addresses.
fn append_shaders(shaders: &Shaders, key: &mut Vec<u32>) {
    for program in shaders.all() {
        let address = program.map_or(0, |program| Arc::as_ptr(program).addr()) as u64;
        key.extend([address as u32, (address >> u32::BITS) as u32]);
    }
}

fn word_of_flags(flags: &[bool]) -> u32 {
    flags
        .iter()
        .fold(0, |word, &flag| 2 * word + u32::from(flag))
}

/// It names every field, so that a new one cannot be forgotten. Those that it ignores reach routines only as data.
fn append_state(state: &GraphicsState, key: &mut Vec<u32>) {
    let GraphicsState {
        ref shaders,
        ref attributes,

        topology,
        patch_vertices,
        domain_origin,
        viewport_count,
        rasterizer_discard,
        rasterized_stream,
        polygon_mode,
        cull_mode,
        provoking_vertex,
        conservative,
        extra_overestimation,
        line_width,
        line_mode,
        stipple_enabled,
        stipple_factor,
        stipple_pattern,
        samples,
        sample_mask,
        sample_shading,
        alpha_to_coverage,
        alpha_to_one,
        depth_test,
        depth_write,
        depth_compare,
        depth_bounds_test,
        stencil_test,

        logic_op_enabled,
        logic_op,
        counting,
        orders_colour_reads,
        orders_depth_stencil_reads,
        // `append_lists` has these five.
        vertex_bindings: _,
        stencil: _,
        colours: _,
        output_routes: _,
        input_routes: _,
        primitive_restart: _,
        viewports: _,
        scissors: _,
        depth_from_minus_one: _,
        depth_clamp: _,
        depth_clip: _,
        front_face: _,
        depth_bias_enabled: _,
        depth_bias: _,
        custom_sample_locations: _,
        sample_locations: _,
        depth_bounds: _,
        blend_constants: _,
    } = *state;
    append_shaders(shaders, key);
    let flags = [
        rasterizer_discard,
        stipple_enabled,
        sample_shading,
        alpha_to_coverage,
        alpha_to_one,
        depth_test,
        depth_write,
        depth_bounds_test,
        stencil_test,
        logic_op_enabled,
        counting,
        orders_colour_reads || orders_depth_stencil_reads,
    ];
    key.extend([
        word_of_flags(&flags),
        cull_mode.as_raw(),
        samples,
        sample_mask,
    ]);
    key.extend([patch_vertices, viewport_count, rasterized_stream]);
    key.extend([extra_overestimation, line_width].map(f32::to_bits));
    key.extend([
        stipple_factor,
        stipple_pattern.into(),
        attributes.len() as u32,
    ]);
    let modes = [
        topology.as_raw(),
        domain_origin.as_raw(),
        polygon_mode.as_raw(),
        provoking_vertex.as_raw(),
        conservative.as_raw(),
        line_mode.as_raw(),
        depth_compare.as_raw(),
        logic_op.as_raw(),
    ];
    key.extend(modes.map(i32::cast_unsigned));
    append_lists(state, key);
}

fn append_lists(state: &GraphicsState, key: &mut Vec<u32>) {
    let locations = state
        .output_routes
        .0
        .map(|location| location.unwrap_or(u8::MAX));
    key.extend(bytemuck::cast::<_, [u32; 2]>(locations));
    key.extend(state.input_routes.0);
    for attribute in &state.attributes {
        append_attribute(attribute, &state.vertex_bindings, key);
    }
    for face in state.stencil.iter().filter(|_| state.stencil_test) {
        append_face(face, key);
    }
    for colour in &state.colours {
        append_colour(colour, key);
    }
}

fn append_attribute(attribute: &Attribute, bindings: &[VertexBinding], key: &mut Vec<u32>) {
    let binding = bindings.get(attribute.binding as usize);
    let divisor = binding.and_then(|binding| binding.divisor);
    key.extend([attribute.location, attribute.binding, attribute.offset]);
    key.push(attribute.format.as_raw().cast_unsigned());
    key.push(word_of_flags(&[divisor.is_some(), divisor == Some(1)]));
}

fn append_face(face: &StencilFace, key: &mut Vec<u32>) {
    let operations = [face.fail, face.pass, face.depth_fail];
    key.extend(operations.map(|operation| operation.as_raw().cast_unsigned()));
    key.extend([face.compare.as_raw().cast_unsigned(), face.write_mask]);
}

fn append_colour(colour: &ColourState, key: &mut Vec<u32>) {
    let flags = word_of_flags(&[colour.blend, colour.write_disabled]);
    key.push(flags | (colour.write_mask.as_raw() << 2));
    if colour.blend {
        let equation = colour.equation;
        let advanced = equation.advanced;
        key.push(advanced.overlap.as_raw().cast_unsigned());
        key.push(word_of_flags(&[
            advanced.has_straight_source,
            advanced.has_straight_destination,
            advanced.clamps,
        ]));
        for factors in [equation.source, equation.destination] {
            key.extend(factors.map(|factor| factor.as_raw().cast_unsigned()));
        }
        key.extend(
            equation
                .operation
                .map(|operation| operation.as_raw().cast_unsigned()),
        );
    }
}
