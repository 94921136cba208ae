//! Chooses the level of detail and, with anisotropy, the line to sample along.

use std::mem::offset_of;

use scoria_jit::{F32, U32};
use scoria_shader::{Dim, Lod};

use super::Unit;
use super::position::Position;
use super::sampler::{Sampler, SamplerData};

pub(super) struct Footprint {
    pub position: Position,
    /// Before the sampler's limits.
    pub lod: F32,
    /// The four lanes of each quad use the same levels.
    pub is_shared_by_quads: bool,
    /// Only with anisotropy.
    pub spread: Option<Spread>,
}

/// The points whose samples are averaged.
pub(super) struct Spread {
    pub count: F32,
    /// The line that they lie along, whose middle is at the position.
    pub line: [F32; 3],
}

/// Within 0.001, which is finer than the level weights.
fn rough_log2(x: F32) -> F32 {
    const MANTISSA_STEPS: u32 = 1 << 23;
    const EXPONENT_BIAS: f32 = 127.0;
    // Read as an integer, a float is its own logarithm, but straight between powers of two.
    // A cubic in the mantissa bends it.
    let mantissa = (x.bits() & (MANTISSA_STEPS - 1)) | 1.0_f32.to_bits();
    let fraction = mantissa.as_float() - 1.0;
    let height = fraction.mul_add(-0.159_220_07, 0.422_865_3);
    let bend = height * fraction.neg_mul_add(fraction, fraction);
    let straight = x.bits().signed().to_float();
    straight.mul_add(1.0 / MANTISSA_STEPS as f32, bend - EXPONENT_BIAS)
}

fn limit_bias(bias: F32) -> F32 {
    bias.clamp(-Sampler::MAX_LOD_BIAS, Sampler::MAX_LOD_BIAS)
}

/// Like `squared_length` of both coarse gradients in a plane, with each lane of a quad doing one of the four terms.
fn squared_steps(position: &Position, [width, height, _]: [F32; 3]) -> [F32; 2] {
    let [u, v, _] = position.coordinates;
    let steps = u.quad_pairs(v, [1, 2, 1, 2]) - u.quad_pairs(v, [0; 4]);
    let is_across = U32::per_lane(|lane| lane & 2).eq(0);
    let texels = steps * is_across.select(width, height);
    let down = texels.quad_swizzle([2, 3, 2, 3]);
    let sums = down.mul_add(down, texels * texels);
    [0, 1].map(|lane| sums.quad_swizzle([lane; 4]))
}

impl Unit<'_> {
    pub(super) fn footprint(&self) -> Footprint {
        let (position, gradients) = self.position();
        // The level itself if that is explicit, and otherwise a bias.
        let operand = self.operands.lod.as_float();
        let sampler_bias = self.sampler_float(offset_of!(SamplerData, lod_bias));
        if self.operation.lod == Lod::Explicit {
            return Footprint {
                position,
                lod: operand + limit_bias(sampler_bias),
                is_shared_by_quads: false,
                spread: None,
            };
        }
        let extent = self
            .first_level()
            .extent
            .map(|size| size.signed().to_float());
        // These lengths all stay squared, until the logarithm is halved.
        let is_implicit = self.operation.lod == Lod::Implicit && !self.is_cube();
        let [along_x, along_y] = if is_implicit && self.axes() == 2 {
            squared_steps(&position, extent)
        } else {
            gradients.map(|gradient| self.squared_length(gradient, extent))
        };
        let mut longest = along_x.max(along_y);
        let mut spread = None;
        if self.is_anisotropic() {
            let most = self.sampler_float(offset_of!(SamplerData, max_anisotropy));
            // Nothing is gained by points that are less than a texel apart.
            let shortest = along_x.min(along_y).max(1.0);
            let ratio = (longest / shortest).sqrt().clamp(1.0, most);
            let is_x_longer = along_x.gt(along_y);
            let line =
                [0, 1, 2].map(|axis| is_x_longer.select(gradients[0][axis], gradients[1][axis]));
            longest = longest / (ratio * ratio);
            let count = (ratio - 0.01).ceil();
            spread = Some(Spread { count, line });
        }
        Footprint {
            position,
            lod: rough_log2(longest).mul_add(0.5, limit_bias(sampler_bias + operand)),
            is_shared_by_quads: is_implicit
                && operand.bits().is_known_uniform()
                && self.operands.min_lod.bits().is_known_uniform(),
            spread,
        }
    }

    fn is_anisotropic(&self) -> bool {
        let key = self.site.sampler;
        let filters = key.min_linear || key.mag_linear;
        key.anisotropic && filters && self.operation.ty.dim == Dim::Dim2D
    }

    /// In texels.
    fn squared_length(&self, gradient: [F32; 3], extent: [F32; 3]) -> F32 {
        let across = gradient[0] * extent[0];
        let mut sum = across * across;
        for axis in 1..self.axes() {
            let texels = gradient[axis] * extent[axis];
            sum = texels.mul_add(texels, sum);
        }
        sum
    }

    fn lod_limits(&self) -> [F32; 2] {
        let mut lowest = self.sampler_float(offset_of!(SamplerData, min_lod));
        if self.operation.has_min_lod {
            lowest = lowest.max(self.operands.min_lod);
        }
        let highest = self.sampler_float(offset_of!(SamplerData, max_lod));
        [lowest, highest]
    }

    pub(super) fn clamp_lod(&self, lod: F32) -> F32 {
        let [lowest, highest] = self.lod_limits();
        lod.clamp(lowest, highest)
    }

    /// The level to access, with a fraction if the sampler blends levels.
    pub(super) fn level_of(&self, lod: F32) -> F32 {
        let last = (self.levels() - 1).signed().to_float();
        let [lowest, highest] = self.lod_limits().map(|limit| limit.clamp(0.0, last));
        let level = lod.clamp(lowest, highest);
        if self.site.sampler.mip_linear {
            level
        } else {
            // Halves round down, and the first level is not −0.
            (level - 0.5).ceil().abs()
        }
    }

    pub(super) fn query_lod(&self) -> [U32; 4] {
        let lod = self.footprint().lod;
        let level = self.level_of(lod);
        [level.bits(), lod.bits(), U32::from(0), U32::from(0)]
    }
}
