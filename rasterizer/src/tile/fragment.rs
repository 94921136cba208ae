//! The fragment routine: interpolates, runs the shader, and does the late tests and the blending.

use std::mem::offset_of;

use scoria_jit::{
    Access, Bool, F32, Label, Lanes, Ptr, U32, Var, argument, for_range, if_then,
    in_order_from_here, load, repeat, while_loop,
};
use scoria_kernel::{BoundResources, Context, Program, TextureKeys};
use scoria_shader::{BuiltIn, Outputs, Slot};

use super::blend::ColourKey;
use super::coverage::{Item, block_positions, depth_at_sample};
use super::depth_stencil::{DepthStencilKey, Pixels, Sample, Tester};
use super::inputs::{Inputs, Source};
use super::shade::Quad;
use crate::geometry::Layout;
use crate::state::DrawArguments;
use crate::state::MAX_COLOURS;

#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) struct FragmentKey {
    pub(super) textures: TextureKeys,
    pub(super) layout: Layout,
    pub(super) samples: u32,
    pub(super) per_sample: bool,
    pub(super) tests: DepthStencilKey,
    pub(super) counts_samples: bool,
    pub(super) alpha_to_coverage: bool,
    pub(super) alpha_to_one: bool,
    pub(super) smooths_lines: bool,
    /// The shader sees the coverage from before the early tests.
    pub(super) sees_untested: bool,
    pub(super) colours: [Option<ColourKey>; MAX_COLOURS],
}

#[repr(C)]
pub(super) struct Arguments {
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
    pub origin: [u32; 3],
}

/// Sixteen fragments.
pub(super) struct Fragments {
    pub source: Source,
    /// In the tile.
    pub positions: [F32; 2],
    pixels: Pixels,
    is_covered: Bool,
    /// With several samples.
    pub sample_masks: U32,
}

struct Generator<'a> {
    context: &'a Context,
    program: &'a Program,
    key: &'a FragmentKey,
    in_stages: bool,
    samples_passed: Var<U32>,
}

/// `in_stages` lets the shader run ahead of the tests and the blending, so it may have no side effects.
pub(super) fn generate(
    context: &Context,
    program: &Program,
    key: &FragmentKey,
    packed: bool,
    in_stages: bool,
) {
    let generator = Generator {
        context,
        program,
        key,
        in_stages,
        samples_passed: Var::new(U32::from(0)),
    };
    if packed {
        generator.each_four_quads()
    } else {
        generator.each_block()
    }
    if key.counts_samples {
        argument().store_vector(
            offset_of!(Arguments, samples_passed),
            generator.samples_passed.get(),
        );
    }
}

impl Generator<'_> {
    /// The inner loop stays with one primitive, so that what depends only on that is hoisted out of it.
    fn each_block(&self) {
        let position = Var::new(U32::from(0));
        let end = load!(word argument(), Arguments, list_bytes);
        let item = |at: U32| load!(pointer argument(), Arguments, list).offset(at);
        while_loop(
            || position.get().lt(end),
            || {
                let primitive = load!(word item(position.get()), Item, primitive);
                let done = Label::ahead();
                let first = position.get();
                repeat(|| {
                    if !self.in_stages {
                        self.block(primitive, item(position.get()));
                    }
                    position.set(position.get() + size_of::<Item>() as u32);
                    done.jump_if(position.get().ge(end));
                    done.jump_if(load!(word item(position.get()), Item, primitive).ne(primitive));
                });
                done.place();
                // Stages need a loop whose end is known at its start.
                if self.in_stages {
                    for_range(first, position.get(), size_of::<Item>() as u32, |at| {
                        self.block(primitive, item(at))
                    });
                }
            },
        );
    }

    fn block(&self, primitive: U32, item: Ptr) {
        let block = load!(word item, Item, block);
        self.fragments(&Fragments {
            source: Source::One(load!(pointer argument(), Arguments, primitives).offset(primitive)),
            positions: block_positions(block),
            pixels: Pixels::Block(load!(pointer argument(), Arguments, buffer).offset(block)),
            is_covered: load!(word item, Item, pixels).to_mask(),
            sample_masks: load!(pointer argument(), Arguments, sample_masks)
                .offset(load!(word item, Item, sample_masks))
                .load_vector(0, Access::Ordered),
        });
    }

    fn each_four_quads(&self) {
        for_range(
            U32::from(0),
            load!(word argument(), Arguments, list_bytes),
            4 * size_of::<Quad>() as u32,
            |offset| {
                let quads = load!(pointer argument(), Arguments, list).offset(offset);
                let pointers = |base: Ptr, field: usize| {
                    [0, 1, 2, 3].map(|quad| {
                        base.offset(quads.load(quad * size_of::<Quad>() + field, Access::Invariant))
                    })
                };
                let spread = |field: usize| {
                    quads
                        .load_vector(0, Access::Invariant)
                        .quad_swizzle([field as u8 / 4; 4])
                };
                let position = spread(offset_of!(Quad, position));
                let own_bit = U32::per_lane(|lane| 1 << (lane % 4));
                let x = (position >> 4) & 60 | (position >> 3) & 2 | U32::per_lane(|lane| lane & 1);
                let y = (position >> 8) & 60
                    | (position >> 4) & 2
                    | U32::per_lane(|lane| lane >> 1 & 1);
                self.fragments(&Fragments {
                    source: Source::PerQuad(pointers(
                        load!(pointer argument(), Arguments, primitives),
                        offset_of!(Quad, primitive),
                    )),
                    positions: [x, y].map(|along| along.signed().to_float()),
                    pixels: Pixels::Quads(pointers(
                        load!(pointer argument(), Arguments, buffer),
                        offset_of!(Quad, position),
                    )),
                    is_covered: (spread(offset_of!(Quad, pixels)) & own_bit).eq(own_bit),
                    sample_masks: Ptr::load_quads(
                        pointers(
                            load!(pointer argument(), Arguments, sample_masks),
                            offset_of!(Quad, sample_masks),
                        ),
                        0,
                        Access::Ordered,
                    ),
                });
            },
        );
    }

    fn fragments(&self, fragments: &Fragments) {
        if !self.key.per_sample {
            return self.invoke(fragments, None);
        }
        for_range(U32::from(0), U32::from(self.key.samples), 1, |sample| {
            self.invoke(fragments, Some(sample))
        });
    }

    /// Runs the shader once, for one sample or for all.
    fn invoke(&self, fragments: &Fragments, sample: Option<U32>) {
        let key = self.key;
        let draw = load!(pointer argument(), Arguments, draw);
        let own_samples =
            sample.map_or(U32::from((1 << key.samples) - 1), |sample| 1_u32 << sample);
        let is_live = fragments.is_covered
            & ((fragments.sample_masks & own_samples).ne(0) | sample.is_none());
        let in_live_quad = || {
            let pairs = is_live.then_word(1) | is_live.then_word(1).quad_swizzle([1, 0, 3, 2]);
            (pairs | pairs.quad_swizzle([2, 3, 0, 1])).ne(0)
        };
        let info = self.program.shader.info();
        // Idle lanes need masking only where they could loop for long, or be noticed.
        let runs = match () {
            () if !(info.has_loops
                || info.has_side_effects
                || info.uses_subgroups
                || info.uses_addresses) =>
            {
                is_live.any() | sample.is_none()
            }
            () if info.needs_helpers => in_live_quad(),
            () => is_live,
        };
        let mut inputs = Inputs::new(key, fragments, draw, sample, own_samples, Var::new(is_live));
        let mut outputs = Outputs::default();
        if_then(runs, || {
            outputs = self.program.shader.emit(
                &mut inputs,
                &mut BoundResources {
                    context: self.context,
                    program: self.program,
                    keys: &key.textures,
                    arguments: draw,
                },
            );
        });
        let survives = if info.discards {
            inputs.live.get()
        } else {
            is_live
        };
        if self.in_stages {
            in_order_from_here();
        }
        self.merge(fragments, &inputs, &outputs, survives, own_samples);
    }

    fn merge(
        &self,
        fragments: &Fragments,
        inputs: &Inputs,
        outputs: &Outputs,
        survives: Bool,
        own_samples: U32,
    ) {
        let key = self.key;
        let uniforms = inputs.uniforms;
        let mut colours = [0, 1, 2, 3, 4, 5, 6, 7].map(|index: u32| {
            [0, 1, 2, 3].map(|channel| outputs.get(Slot::Generic(4 * index + channel)))
        });
        let mut second = [0, 1, 2, 3].map(|channel| {
            outputs
                .get(Slot::SecondSource(channel))
                .map_or(F32::from(0.0), U32::as_float)
        });
        let mut kept = own_samples
            & outputs
                .built_in(BuiltIn::SampleMask, 0)
                .unwrap_or(U32::from(u32::MAX));
        let is_float =
            |index: usize| key.colours[index].is_none_or(|colour| !colour.format.is_integer());
        for index in (0..MAX_COLOURS).filter(|&index| is_float(index) && key.smooths_lines) {
            colours[index][3] =
                colours[index][3].map(|alpha| (alpha.as_float() * inputs.line_coverage()).bits());
        }
        if let Some(alpha) = colours[0][3].filter(|_| key.alpha_to_coverage && is_float(0)) {
            kept = kept
                & ((1_u32
                    << alpha
                        .as_float()
                        .saturate()
                        .mul_add(key.samples as f32, 0.5)
                        .to_int()
                        .unsigned())
                    - 1);
        }
        if key.alpha_to_one {
            for index in (0..MAX_COLOURS).filter(|&index| is_float(index)) {
                colours[index][3] = Some(F32::from(1.0).bits());
            }
            second[3] = F32::from(1.0);
        }
        let masks = if key.samples == 1 {
            kept
        } else {
            kept & fragments.sample_masks
        };
        let tester = Tester {
            key: key.tests,
            samples: key.samples,
            pixels: fragments.pixels,
            uniforms,
            flags: inputs.flags(),
        };
        for index in 0..key.samples as usize {
            let interpolated = || {
                depth_at_sample(
                    inputs.depth_plane(),
                    inputs.centre_depth(),
                    uniforms,
                    index,
                    key.samples,
                )
            };
            let passes = tester.run(Sample {
                index,
                covered: survives & (masks & (1 << index)).eq(1 << index),
                depth: outputs
                    .built_in(BuiltIn::FragDepth, 0)
                    .map_or_else(interpolated, |depth| [depth.as_float(), F32::from(-0.0)]),
                stencil_reference: outputs.built_in(BuiltIn::FragStencilRefEXT, 0),
            });
            self.samples_passed
                .set(self.samples_passed.get() + passes.then_word(1));
            for (key, colour) in key.colours.iter().zip(colours) {
                for key in key.iter() {
                    key.write(fragments.pixels, index, passes, colour, second, uniforms);
                }
            }
        }
    }
}
