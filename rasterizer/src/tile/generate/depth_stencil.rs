//! The depth bounds, stencil and depth tests, for the coverage routine and the fragment routine alike.

use std::mem::offset_of;

use ash::vk::{CompareOp, StencilOp};
use scoria_image::compare_words;
use scoria_jit::{Access, Bool, F32, Ptr, U32, load};

use super::depth::{Depth, DepthFormat};
use super::pixels::Pixels;
use crate::setup::Flags;
use crate::state::uniforms::{StencilValues, Uniforms, Viewport};
use crate::tile::keys::{DepthStencilKey, MAX_STENCIL, StencilKey};
use crate::tile::planes::Planes;

/// What one sample brings to the tests.
#[derive(Clone, Copy)]
pub(super) struct Sample {
    pub index: usize,
    pub covered: Bool,
    pub depth: Depth,
    /// Set if the shader gives it.
    pub stencil_reference: Option<U32>,
}

/// The surroundings of the tests.
pub(super) struct Tester {
    pub key: DepthStencilKey,
    pub samples: u32,
    pub pixels: Pixels,
    pub uniforms: Ptr,
    /// Of each lane's primitive.
    pub flags: Flags<U32>,
}

/// What the viewport of each lane's primitive clamps depth to.
pub(super) fn depth_range(uniforms: Ptr, flags: Flags<U32>) -> [F32; 2] {
    let first_range = offset_of!(Uniforms, viewports) + offset_of!(Viewport, depth_range);
    let at = flags.viewport() * size_of::<Viewport>() as u32 + first_range as u32;
    let range = uniforms.read(at, None, 2, Access::Invariant);
    [range[0].as_float(), range[1].as_float()]
}

impl Tester {
    /// Runs the tests with their writes, and returns the lanes that pass.
    pub fn run(&self, sample: Sample) -> Bool {
        let format = DepthFormat::of(self.key.depth_format);
        let plane = Planes::depth(self.samples).plane(sample.index, 0);
        let stored = self.pixels.load(plane) & format.stored_bits();
        let covered = if self.key.tests_bounds {
            self.within_bounds(sample.covered, format, stored)
        } else {
            sample.covered
        };
        let depth = format.encode(sample.depth, depth_range(self.uniforms, self.flags));
        let depth_passes = match self.key.depth_compare {
            Some(operation) => format.compare(operation, depth, stored),
            None => Bool::from(true),
        };
        let mut passes = covered & depth_passes;
        if let Some(faces) = self.key.stencil {
            passes = passes & self.run_stencil(faces, Sample { covered, ..sample }, depth_passes);
        }
        if self.key.writes_depth {
            self.pixels.store(plane, depth, passes);
        }
        passes
    }

    /// The covered lanes whose stored depth passes the bounds test.
    fn within_bounds(&self, covered: Bool, format: DepthFormat, stored: U32) -> Bool {
        let bounds = [0, 1].map(|end| load!(float self.uniforms, Uniforms, depth_bounds, end));
        let [lowest, highest] = bounds.map(|bound| format.encode_bound(bound));
        covered
            & format.compare(CompareOp::GREATER_OR_EQUAL, stored, lowest)
            & format.compare(CompareOp::LESS_OR_EQUAL, stored, highest)
    }

    /// Runs the stencil test with its write. The lanes that it returns need not be covered.
    fn run_stencil(&self, faces: [StencilKey; 2], sample: Sample, depth_passes: Bool) -> Bool {
        let plane = Planes::stencil(self.samples).plane(sample.index, 0);
        let is_front = self.flags.has(Flags::FRONT);
        let reference = match sample.stencil_reference {
            Some(exported) => exported & MAX_STENCIL,
            None => self.stencil_value(is_front, offset_of!(StencilValues, reference)),
        };
        let stored = self.pixels.load(plane);
        let operands = StencilOperands {
            reference,
            stored,
            compare_mask: self.stencil_value(is_front, offset_of!(StencilValues, compare_mask)),
            depth_passes,
        };
        let [front, back] = faces.map(|face| operands.test(face));
        if self.key.writes_stencil() {
            let changes = is_front.select(front.updated, back.updated) ^ stored;
            let write_mask = self.stencil_value(is_front, offset_of!(StencilValues, write_mask));
            let written = stored ^ (changes & write_mask);
            self.pixels.store(plane, written, sample.covered);
        }
        is_front.select(front.passes, back.passes)
    }

    /// A field of the `StencilValues` for each lane's face.
    fn stencil_value(&self, is_front: Bool, field: usize) -> U32 {
        let [front, back] = [0, 1].map(|face| {
            let values = offset_of!(Uniforms, stencil) + face * size_of::<StencilValues>();
            self.uniforms.load(values + field, Access::Invariant)
        });
        is_front.select(front, back)
    }
}

struct StencilOperands {
    reference: U32,
    stored: U32,
    compare_mask: U32,
    depth_passes: Bool,
}

struct StencilOutcome {
    passes: Bool,
    /// Before the write mask, which also drops any bits above the eighth.
    updated: U32,
}

impl StencilOperands {
    fn test(&self, face: StencilKey) -> StencilOutcome {
        let reference = self.reference & self.compare_mask;
        let stored = self.stored & self.compare_mask;
        let passes = compare_words(face.compare, reference, stored);
        let on_fail = self.apply(face.on_fail);
        let on_depth_fail = self.apply(face.on_depth_fail);
        let on_pass = self.apply(face.on_pass);
        let by_depth = self.depth_passes.select(on_pass, on_depth_fail);
        StencilOutcome {
            passes,
            updated: passes.select(by_depth, on_fail),
        }
    }

    fn apply(&self, operation: StencilOp) -> U32 {
        let stored = self.stored;
        match operation {
            StencilOp::ZERO => U32::from(0),
            StencilOp::REPLACE => self.reference,
            StencilOp::INCREMENT_AND_CLAMP => (stored + 1).min(MAX_STENCIL),
            StencilOp::DECREMENT_AND_CLAMP => stored.max(1) - 1,
            StencilOp::INVERT => !stored,
            StencilOp::INCREMENT_AND_WRAP => stored + 1,
            StencilOp::DECREMENT_AND_WRAP => stored - 1,
            _ => stored,
        }
    }
}
