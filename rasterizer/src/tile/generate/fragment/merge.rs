//! Takes a shader's outputs through the multisample operations and the late tests, and into the attachments.

use scoria_jit::{Bool, F32, U32, Var};
use scoria_shader::{BuiltIn, Outputs, Slot};

use super::inputs::Inputs;
use super::vector::Fragments;
use crate::state::MAX_COLOURS;
use crate::tile::generate::blend::{self, ALPHA, CHANNELS, Output};
use crate::tile::generate::depth::Depth;
use crate::tile::generate::depth_stencil::{Sample, Tester};
use crate::tile::generate::record::PlaneField;
use crate::tile::keys::FragmentKey;

/// Where a shader writes one channel of an attachment's colour.
pub(in crate::tile) fn colour_slot(attachment: usize, channel: usize) -> Slot {
    Slot::Generic((attachment * CHANNELS.len() + channel) as u32)
}

/// `survives` has the lanes that were live and that the shader did not discard.
pub(super) fn merge(inputs: &Inputs, outputs: &Outputs, survives: Bool, samples_passed: Var<U32>) {
    let Inputs {
        key,
        fragments,
        uniforms,
        ..
    } = *inputs;
    let mut colours = Colours::new(key, outputs);
    let exported_mask = outputs.built_in(BuiltIn::SampleMask, 0);
    let mut kept = inputs.own_samples & exported_mask.unwrap_or(U32::from(u32::MAX));
    if key.smooths_lines {
        colours.fade_by_line_coverage(fragments);
    }
    if key.alpha_to_coverage
        && let Some(alpha) = colours.first_alpha()
    {
        kept = kept & coverage_of_alpha(alpha, key.samples);
    }
    if key.alpha_to_one {
        colours.set_alpha_to_one();
    }
    if key.samples > 1 {
        kept = fragments.sample_masks.passed_among(kept);
    }

    let tester = Tester {
        key: key.tests,
        samples: key.samples,
        pixels: fragments.pixels,
        uniforms,
        flags: fragments.primitive.flags(),
    };
    for index in 0..key.samples as usize {
        let bit = 1 << index;
        let passes = tester.run(Sample {
            index,
            covered: survives & (kept & bit).eq(bit),
            depth: sample_depth(inputs, outputs, index),
            stencil_reference: outputs.built_in(BuiltIn::FragStencilRefEXT, 0),
        });
        samples_passed.set(samples_passed.get() + passes.then_word(1));
        // All is worked out before the first store, from which on there are no stages.
        let mut stores = Vec::new();
        for (attachment, colour_key) in key.colours.iter().enumerate() {
            if let Some(colour_key) = colour_key {
                let output = colours.output(attachment);
                let stored = tester.pixels.load_texel(colour_key.planes, index);
                let texel = blend::texel(colour_key, output, &stored, uniforms);
                let planes = (0..).map(|word| colour_key.planes.plane(index, word));
                stores.extend(planes.zip(texel));
            }
        }
        for (plane, word) in stores {
            tester.pixels.store(plane, word, passes);
        }
    }
}

/// A bit for each of the first samples, as many as alpha's share of them all.
fn coverage_of_alpha(alpha: F32, samples: u32) -> U32 {
    let count = alpha.saturate().mul_add(samples as f32, 0.5).to_int();
    (1_u32 << count.unsigned()) - 1
}

fn sample_depth(inputs: &Inputs, outputs: &Outputs, sample: usize) -> Depth {
    if let Some(exported) = outputs.built_in(BuiltIn::FragDepth, 0) {
        return Depth::without_bias(exported.as_float());
    }
    let plane = inputs.fragments.primitive.equation(PlaneField::DEPTH);
    let centre = inputs.fragments.centre_depth();
    centre.at_sample(plane, inputs.uniforms, sample, inputs.key.samples)
}

/// The colours that the shader wrote.
struct Colours<'a> {
    key: &'a FragmentKey,
    attachments: [[Option<U32>; 4]; MAX_COLOURS],
    second: [F32; 4],
}

impl<'a> Colours<'a> {
    fn new(key: &'a FragmentKey, outputs: &Outputs) -> Colours<'a> {
        let colour_of = |attachment: usize| {
            CHANNELS.map(|channel| outputs.get(colour_slot(attachment, channel)))
        };
        let second = [0, 1, 2, 3].map(|channel| {
            let written = outputs.get(Slot::SecondSource(channel));
            written.map_or(F32::from(0.0), U32::as_float)
        });
        Colours {
            key,
            attachments: std::array::from_fn(colour_of),
            second,
        }
    }

    fn is_float(&self, attachment: usize) -> bool {
        self.key.colours[attachment].is_none_or(|colour| !colour.format.is_integer())
    }

    /// The alpha that may decide coverage.
    fn first_alpha(&self) -> Option<F32> {
        let alpha = self.attachments[0][ALPHA]?;
        self.is_float(0).then_some(alpha.as_float())
    }

    fn fade_by_line_coverage(&mut self, fragments: &Fragments) {
        for attachment in 0..MAX_COLOURS {
            if self.is_float(attachment)
                && let Some(alpha) = &mut self.attachments[attachment][ALPHA]
            {
                *alpha = (alpha.as_float() * fragments.line_coverage()).bits();
            }
        }
    }

    fn set_alpha_to_one(&mut self) {
        let one = F32::from(1.0);
        for attachment in 0..MAX_COLOURS {
            if self.is_float(attachment) {
                self.attachments[attachment][ALPHA] = Some(one.bits());
            }
        }
        self.second[ALPHA] = one;
    }

    fn output(&self, attachment: usize) -> Output {
        Output {
            colour: self.attachments[attachment],
            second: self.second,
        }
    }
}
