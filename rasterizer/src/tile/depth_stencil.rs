//! Generates the depth bounds, stencil and depth tests, for the coverage routine and the fragment routine alike.

use std::mem::offset_of;

use ash::vk::{self, CompareOp, StencilOp};
use scoria_image::{compare_floats, compare_words};
use scoria_jit::{Access, Bool, F32, Ptr, U32, load};

use super::buffer::{PLANE_BYTES, Planes};
use crate::setup::Flags;
use crate::state::GraphicsState;
use crate::state::uniforms::{StencilValues, Uniforms, Viewport};
use crate::state::{DEPTH, STENCIL, Target};

/// Sixteen pixels of the tile buffer.
#[derive(Clone, Copy)]
pub(super) enum Pixels {
    Block(Ptr),
    Quads([Ptr; 4]),
}

impl Pixels {
    pub fn load(self, plane: usize) -> U32 {
        match self {
            Pixels::Block(block) => block.load_vector(plane * PLANE_BYTES, Access::Ordered),
            Pixels::Quads(quads) => Ptr::load_quads(quads, plane * PLANE_BYTES, Access::Ordered),
        }
    }

    pub fn store(self, plane: usize, value: U32, mask: Bool) {
        match self {
            Pixels::Block(block) => {
                block.store_vector(plane * PLANE_BYTES, mask.select(value, self.load(plane)))
            }
            Pixels::Quads(quads) => Ptr::store_quads(quads, plane * PLANE_BYTES, value, mask),
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct StencilKey {
    compare: CompareOp,
    /// When the stencil test fails, when the depth test fails, and when both pass.
    operations: [StencilOp; 3],
}

/// The default does nothing.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Default)]
pub(super) struct DepthStencilKey {
    depth_format: vk::Format,
    depth_compare: Option<CompareOp>,
    writes_depth: bool,
    tests_bounds: bool,
    /// Front and back.
    stencil: Option<[StencilKey; 2]>,
}

/// What one sample brings to the tests.
pub(super) struct Sample {
    pub index: usize,
    pub covered: Bool,
    /// Before its bias, and the bias.
    pub depth: [F32; 2],
    pub stencil_reference: Option<U32>,
}

/// The surroundings of the tests.
#[derive(Clone, Copy)]
pub(super) struct Tester {
    pub key: DepthStencilKey,
    pub samples: u32,
    pub pixels: Pixels,
    pub uniforms: Ptr,
    /// Of each lane's primitive.
    pub flags: Flags<U32>,
}

impl DepthStencilKey {
    pub fn new(state: &GraphicsState, target: &Target) -> DepthStencilKey {
        let depth_format =
            target.attachments[DEPTH].map(|attachment| attachment.surface.format.name);
        let tests_depth = state.depth_test && depth_format.is_some();
        let faces = state.stencil.map(|face| StencilKey {
            compare: face.compare,
            operations: if face.write_mask & 255 == 0 {
                [StencilOp::KEEP; 3]
            } else {
                [face.fail, face.depth_fail, face.pass]
            },
        });
        DepthStencilKey {
            depth_format: depth_format.unwrap_or_default(),
            depth_compare: tests_depth.then_some(state.depth_compare),
            writes_depth: tests_depth && state.depth_write,
            tests_bounds: state.depth_bounds_test && depth_format.is_some(),
            stencil: (state.stencil_test && target.attachments[STENCIL].is_some()).then_some(faces),
        }
    }

    fn writes_stencil(&self) -> bool {
        self.stencil
            .iter()
            .flatten()
            .any(|face| face.operations != [StencilOp::KEEP; 3])
    }

    /// The attachments that it reads, as bits.
    pub fn used(&self) -> u16 {
        u16::from(self.depth_compare.is_some() || self.tests_bounds) << DEPTH
            | u16::from(self.stencil.is_some()) << STENCIL
    }

    pub fn written(&self) -> u16 {
        u16::from(self.writes_depth) << DEPTH | u16::from(self.writes_stencil()) << STENCIL
    }

    /// A test that may run ahead of this one, because it rejects only what this one would, with no other effect.
    pub fn precaution(&self) -> DepthStencilKey {
        use CompareOp as Op;
        let only_tightens = matches!(
            self.depth_compare,
            Some(Op::LESS | Op::LESS_OR_EQUAL | Op::GREATER | Op::GREATER_OR_EQUAL | Op::EQUAL)
        );
        if only_tightens && !self.writes_stencil() {
            DepthStencilKey {
                writes_depth: false,
                tests_bounds: false,
                stencil: None,
                ..*self
            }
        } else {
            DepthStencilKey::default()
        }
    }
}

impl Tester {
    /// Runs the tests with their writes, and returns the lanes that pass.
    pub fn run(&self, sample: Sample) -> Bool {
        let key = self.key;
        let plane = Planes::depth(self.samples).plane(sample.index, 0);
        let largest: Option<u32> = match key.depth_format {
            vk::Format::D16_UNORM => Some(0xffff),
            vk::Format::X8_D24_UNORM_PACK32 => Some(0xff_ffff),
            _ => None,
        };
        let quantise = |depth: F32| {
            largest.map_or(depth.bits(), |largest| {
                (depth * largest as f32).round_to_int().unsigned()
            })
        };
        let holds = |op: CompareOp, a: U32, b: U32| {
            if largest.is_some() {
                compare_words(op, a, b)
            } else {
                compare_floats(op, a.as_float(), b.as_float())
            }
        };
        let stored = self.pixels.load(plane)
            & largest
                .filter(|&largest| largest > 0xffff)
                .unwrap_or(u32::MAX);

        let mut covered = sample.covered;
        if key.tests_bounds {
            let [lowest, highest] =
                [0, 1].map(|end| load!(float self.uniforms, Uniforms, depth_bounds, end));
            let [lowest, highest] = [lowest, highest].map(|bound| {
                quantise(if largest.is_some() {
                    bound.clamp(-1.0, 2.0)
                } else {
                    bound
                })
            });
            covered = covered
                & holds(CompareOp::GREATER_OR_EQUAL, stored, lowest)
                & holds(CompareOp::LESS_OR_EQUAL, stored, highest);
        }
        let range = self.flags.viewport() * size_of::<Viewport>() as u32
            + (offset_of!(Uniforms, viewports) + offset_of!(Viewport, depth_range)) as u32;
        let range = self.uniforms.read(range, None, 2, Access::Invariant);
        let [lowest, highest] = [0, 1].map(|end| range[end].as_float());
        let [depth, bias] = sample.depth;
        let depth = if key.depth_format == vk::Format::X8_D24_UNORM_PACK32 {
            // A float is no finer than this format, so a bias of a few steps is added in steps, where it cannot be lost.
            let fine = bias.abs().lt(1.0 / 65536.0).select(bias, F32::from(0.0));
            let steps = quantise((depth + (bias - fine)).clamp(-1.0, 2.0)) + quantise(fine);
            steps
                .signed()
                .clamp(quantise(lowest).signed(), quantise(highest).signed())
                .unsigned()
        } else {
            quantise((depth + bias).clamp(lowest, highest))
        };
        let depth_passes = key
            .depth_compare
            .map_or(Bool::from(true), |op| holds(op, depth, stored));
        let passes = covered
            & depth_passes
            & key.stencil.map_or(Bool::from(true), |faces| {
                self.stencil(faces, &sample, covered, depth_passes)
            });
        if key.writes_depth {
            self.pixels.store(plane, depth, passes);
        }
        passes
    }

    fn stencil(
        &self,
        faces: [StencilKey; 2],
        sample: &Sample,
        covered: Bool,
        depth_passes: Bool,
    ) -> Bool {
        let plane = Planes::stencil(self.samples).plane(sample.index, 0);
        let is_front = self.flags.has(Flags::FRONT);
        let value = |field: usize| {
            let [front, back] = [0, 1].map(|face| {
                self.uniforms.load(
                    offset_of!(Uniforms, stencil) + face * size_of::<StencilValues>() + field,
                    Access::Invariant,
                )
            });
            is_front.select(front, back)
        };
        let reference = sample.stencil_reference.map_or_else(
            || value(offset_of!(StencilValues, reference)),
            |exported| exported & 255,
        );
        let stored = self.pixels.load(plane);
        let compare_mask = value(offset_of!(StencilValues, compare_mask));
        let [front, back] = faces.map(|face| {
            let passes = compare_words(
                face.compare,
                reference & compare_mask,
                stored & compare_mask,
            );
            let [on_fail, on_depth_fail, on_pass] =
                face.operations.map(|operation| match operation {
                    StencilOp::ZERO => U32::from(0),
                    StencilOp::REPLACE => reference,
                    StencilOp::INCREMENT_AND_CLAMP => (stored + 1).min(255),
                    StencilOp::DECREMENT_AND_CLAMP => stored.max(1) - 1,
                    StencilOp::INVERT => !stored,
                    StencilOp::INCREMENT_AND_WRAP => stored + 1,
                    StencilOp::DECREMENT_AND_WRAP => stored - 1,
                    _ => stored,
                });
            (
                passes,
                passes.select(depth_passes.select(on_pass, on_depth_fail), on_fail),
            )
        });
        if self.key.writes_stencil() {
            let changed = (is_front.select(front.1, back.1) ^ stored)
                & value(offset_of!(StencilValues, write_mask));
            self.pixels.store(plane, stored ^ changed, covered);
        }
        is_front.select(front.0, back.0)
    }
}
