//! A sample's depth, from the primitive's plane to the word that an attachment stores.

use ash::vk::{self, CompareOp};
use scoria_image::{compare_floats, compare_words};
use scoria_jit::{Bool, F32, Ptr, U32, load};

use super::record::PlaneEquation;
use crate::state::uniforms::Uniforms;

/// The bias stays apart until the depth is encoded, since it could otherwise be rounded away.
#[derive(Clone, Copy)]
pub(super) struct Depth {
    pub unbiased: F32,
    pub bias: F32,
}

impl Depth {
    /// Adding −0 changes no value, not even a zero's sign.
    pub fn without_bias(value: F32) -> Depth {
        Depth {
            unbiased: value,
            bias: F32::from(-0.0),
        }
    }

    /// Goes from the depth at a pixel's centre to that at one of its samples.
    pub fn at_sample(
        self,
        plane: PlaneEquation,
        uniforms: Ptr,
        sample: usize,
        samples: u32,
    ) -> Depth {
        let offset =
            [0, 1].map(|axis| load!(float uniforms, Uniforms, sample_offsets, 2 * sample + axis));
        if samples == 1 {
            return self;
        }
        Depth {
            unbiased: self.unbiased + plane.gain(offset),
            ..self
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum DepthFormat {
    Unorm16,
    Unorm24,
    Float,
}

const LARGEST_UNORM16: u32 = 0xffff;
const LARGEST_UNORM24: u32 = 0x00ff_ffff;
/// A bias below this is added to 24-bit depth in steps.
const FINE_BIAS: f32 = 1.0 / 65536.0;

/// A value outside [0, 1] stays outside, but comes near enough for its steps to fit an integer.
fn limit(value: F32) -> F32 {
    value.clamp(-1.0, 2.0)
}

impl DepthFormat {
    pub fn of(format: vk::Format) -> DepthFormat {
        match format {
            vk::Format::D16_UNORM => DepthFormat::Unorm16,
            vk::Format::X8_D24_UNORM_PACK32 => DepthFormat::Unorm24,
            _ => DepthFormat::Float,
        }
    }

    /// The bits of a stored word that count.
    pub fn stored_bits(self) -> u32 {
        match self {
            DepthFormat::Unorm24 => LARGEST_UNORM24,
            DepthFormat::Unorm16 | DepthFormat::Float => u32::MAX,
        }
    }

    fn quantise(self, value: F32) -> U32 {
        let largest = match self {
            DepthFormat::Unorm16 => LARGEST_UNORM16,
            DepthFormat::Unorm24 => LARGEST_UNORM24,
            DepthFormat::Float => return value.bits(),
        };
        (value * largest as f32).round_to_int().unsigned()
    }

    /// For an end of the depth bounds, which may have any value.
    pub fn encode_bound(self, bound: F32) -> U32 {
        if self == DepthFormat::Float {
            bound.bits()
        } else {
            self.quantise(limit(bound))
        }
    }

    /// Adds the bias, and clamps the sum to a range.
    pub fn encode(self, depth: Depth, [lowest, highest]: [F32; 2]) -> U32 {
        let Depth { unbiased, bias } = depth;
        if self != DepthFormat::Unorm24 {
            return self.quantise((unbiased + bias).clamp(lowest, highest));
        }
        // A float is no finer than this format, so a bias of a few steps is added in steps, where it cannot be lost.
        let is_fine = bias.abs().lt(FINE_BIAS);
        let fine_bias = is_fine.select(bias, F32::from(0.0));
        let coarse = limit(unbiased + (bias - fine_bias));
        let steps = self.quantise(coarse) + self.quantise(fine_bias);
        let fewest = self.quantise(lowest).signed();
        let most = self.quantise(highest).signed();
        steps.signed().clamp(fewest, most).unsigned()
    }

    /// Compares two encoded depths.
    pub fn compare(self, operation: CompareOp, left: U32, right: U32) -> Bool {
        if self == DepthFormat::Float {
            compare_floats(operation, left.as_float(), right.as_float())
        } else {
            compare_words(operation, left, right)
        }
    }
}
