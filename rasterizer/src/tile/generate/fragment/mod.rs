//! The fragment routine: interpolates, runs the shader, and does the late tests and the blending.

mod inputs;
mod list;
mod merge;
mod vector;

use std::mem::offset_of;

use scoria_jit::{Bool, Lanes, U32, Var, argument, for_range, if_then, in_order_from_here, load};
use scoria_kernel::{BoundResources, Context, Program};
use scoria_shader::Outputs;

pub(in crate::tile) use super::blend::ALPHA;
pub(in crate::tile) use merge::colour_slot;

use crate::state::{DrawArguments, TileOrigin};
use crate::tile::keys::FragmentKey;
use crate::tile::lists::ListKind;
use inputs::Inputs;
use vector::Fragments;

#[repr(C)]
pub(in crate::tile) struct Arguments {
    /// Set by the routine, for each lane.
    pub samples_passed: Lanes,
    pub draw: *const DrawArguments,
    pub buffer: *mut u8,
    pub primitives: *const u8,
    pub vertices: *const u8,
    pub sample_masks: *const u8,
    /// Items or quads, at least one vector of them.
    pub list: *const u8,
    pub list_bytes: u32,
    pub origin: TileOrigin,
}

struct Generator<'a> {
    context: &'a Context,
    program: &'a Program,
    key: &'a FragmentKey,
    in_stages: bool,
    /// A vector may read pixels that an earlier one of the same stage has yet to write.
    revisits_pixels: bool,
    samples_passed: Var<U32>,
}

/// `in_stages` lets the shader run ahead of the tests and the blending, so it may have no side effects.
pub(in crate::tile) fn generate(
    context: &Context,
    program: &Program,
    key: &FragmentKey,
    list: ListKind,
    in_stages: bool,
) {
    let generator = Generator {
        context,
        program,
        key,
        in_stages,
        // Blocks that go through the stages together are of one primitive, and so all differ, unless each sample has a turn.
        revisits_pixels: key.per_sample || (list == ListKind::Quads && key.reads_attachments()),
        samples_passed: Var::new(U32::from(0)),
    };
    let shade = |fragments: &Fragments| generator.shade(fragments);
    match list {
        ListKind::Blocks => list::for_vectors_of_items(in_stages, shade),
        ListKind::Quads => list::for_vectors_of_quads(shade),
    }
    if key.counts_samples {
        argument().store_vector(
            offset_of!(Arguments, samples_passed),
            generator.samples_passed.get(),
        );
    }
}

impl Generator<'_> {
    fn shade(&self, fragments: &Fragments) {
        if self.key.per_sample {
            for_range(U32::from(0), U32::from(self.key.samples), 1, |sample| {
                self.invoke(fragments, Some(sample));
            });
        } else {
            self.invoke(fragments, None);
        }
    }

    /// Runs the shader once, for one sample or for all.
    fn invoke(&self, fragments: &Fragments, sample: Option<U32>) {
        let key = self.key;
        let draw = load!(pointer argument(), Arguments, draw);
        let all_samples = U32::from(key.all_samples());
        let own_samples = sample.map_or(all_samples, |sample| 1_u32 << sample);
        let has_own_sample = fragments.sample_masks.passed_among(own_samples).ne(0);
        let is_live = fragments.is_covered & (has_own_sample | sample.is_none());
        let runs = self.lanes_to_run(is_live, sample.is_some());
        let mut inputs = Inputs {
            key,
            fragments,
            draw,
            sample,
            own_samples,
            live: Var::new(is_live),
            uniforms: load!(pointer draw, DrawArguments, uniforms),
        };
        let mut resources = BoundResources {
            context: self.context,
            program: self.program,
            keys: &key.textures,
            arguments: draw,
        };
        let mut outputs = Outputs::default();
        if_then(runs, || {
            outputs = self.program.shader.emit(&mut inputs, &mut resources);
        });
        let survives = if self.program.shader.info().discards {
            inputs.live.get()
        } else {
            is_live
        };
        if self.in_stages && self.revisits_pixels {
            in_order_from_here();
        }
        merge::merge(&inputs, &outputs, survives, self.samples_passed);
        if self.in_stages && !self.revisits_pixels {
            in_order_from_here();
        }
    }

    fn lanes_to_run(&self, is_live: Bool, is_for_one_sample: bool) -> Bool {
        let info = self.program.shader.info();
        // Idle lanes need masking only where they could loop for long, or be noticed.
        let needs_masking =
            info.has_loops || info.has_side_effects || info.uses_subgroups || info.uses_addresses;
        if !needs_masking {
            // Every listed vector has a live lane, though not for each sample.
            is_live.any() | !is_for_one_sample
        } else if info.needs_helpers {
            any_in_quad(is_live)
        } else {
            is_live
        }
    }
}

fn any_in_quad(lanes: Bool) -> Bool {
    const OTHER_COLUMN: [u8; 4] = [1, 0, 3, 2];
    const OTHER_ROW: [u8; 4] = [2, 3, 0, 1];
    let own = lanes.then_word(1);
    let in_row = own | own.quad_swizzle(OTHER_COLUMN);
    (in_row | in_row.quad_swizzle(OTHER_ROW)).ne(0)
}
