//! Chooses levels and, with anisotropy, the points to sample.

use std::mem::offset_of;

use scoria_jit::{Bool, F32, U32, Var, if_then, math, while_loop};
use scoria_shader::{Dim, Lod};

use super::cube::Face;
use super::filter::Position;
use super::{Sampler, SamplerData, Unit};
use crate::format::codec::Colour;

struct Footprint {
    position: Position,
    /// Before the sampler's limits.
    lod: F32,
    /// With anisotropy, how many points to average and the line that they are spread along.
    spread: Option<(F32, [F32; 3])>,
}

/// Within 0.001, which is finer than the level weights.
fn rough_log2(x: F32) -> F32 {
    let fraction = ((x.bits() & 0x7f_ffff) | 1.0_f32.to_bits()).as_float() - 1.0;
    let bend =
        fraction.mul_add(-0.159_220_07, 0.422_865_3) * fraction.neg_mul_add(fraction, fraction);
    x.bits()
        .signed()
        .to_float()
        .mul_add(1.0 / 8_388_608.0, bend - 127.0)
}

impl Unit<'_> {
    fn sampler_float(&self, offset: usize) -> F32 {
        self.sampler_word(offset).as_float()
    }

    /// The position within a slice, and its derivatives along x and y.
    pub(super) fn position(&self) -> (Position, [[F32; 3]; 2]) {
        let ty = self.operation.ty;
        let mut gradients = self.operands.gradients;
        let given = self.operands.coordinates.map(U32::as_float);
        let layer = |coordinate: F32, count: U32| {
            let index = coordinate.min(65536.0).round_to_int().max(0).unsigned();
            if ty.arrayed {
                index.min(count.max(1) - 1)
            } else {
                U32::from(0)
            }
        };
        if ty.dim != Dim::DimCube {
            let layer = if ty.dim == Dim::Dim3D {
                U32::from(0)
            } else {
                layer(given[self.axes()], self.layers())
            };
            return (
                Position {
                    coordinates: [given[0], given[1], given[2]],
                    layer,
                    face: U32::from(0),
                },
                gradients,
            );
        }
        let direction = [given[0], given[1], given[2]];
        let face = Face::of(direction);
        let [s, t, distance] = face.project(direction);
        let half = 0.5 / distance;
        let [s, t] = [s / distance, t / distance];
        for gradient in &mut gradients {
            let [ds, dt, growth] = face.project(*gradient);
            *gradient = [
                s.neg_mul_add(growth, ds) * half,
                t.neg_mul_add(growth, dt) * half,
                F32::from(0.0),
            ];
        }
        let layer = layer(
            given[3],
            math::divide_unsigned(self.layers(), U32::from(6)).0,
        ) * 6;
        (
            Position {
                coordinates: [s.mul_add(0.5, 0.5), t.mul_add(0.5, 0.5), F32::from(0.0)],
                layer,
                face: face.index(),
            },
            gradients,
        )
    }

    fn footprint(&self) -> Footprint {
        let (position, gradients) = self.position();
        let operand = self.operands.lod.as_float();
        let sampler_bias = self.sampler_float(offset_of!(SamplerData, lod_bias));
        let limited = |bias: F32| bias.clamp(-Sampler::MAX_LOD_BIAS, Sampler::MAX_LOD_BIAS);
        if self.operation.lod == Lod::Explicit {
            return Footprint {
                position,
                lod: operand + limited(sampler_bias),
                spread: None,
            };
        }
        let extent = self
            .level(U32::from(0))
            .extent
            .map(|size| size.signed().to_float());
        let [along_x, along_y] = gradients.map(|gradient| {
            let texels = |axis: usize| gradient[axis] * extent[axis];
            (1..self.axes()).fold(texels(0) * texels(0), |sum, axis| {
                texels(axis).mul_add(texels(axis), sum)
            })
        });
        let mut longest = along_x.max(along_y);
        let mut spread = None;
        let key = self.site.sampler;
        if key.anisotropic
            && (key.min_linear || key.mag_linear)
            && self.operation.ty.dim == Dim::Dim2D
        {
            // Nothing is gained by points that are less than a texel apart.
            let most = self.sampler_float(offset_of!(SamplerData, max_anisotropy));
            let ratio = (longest / along_x.min(along_y).max(1.0))
                .sqrt()
                .clamp(1.0, most);
            let line = [0, 1, 2].map(|axis| {
                along_x
                    .gt(along_y)
                    .select(gradients[0][axis], gradients[1][axis])
            });
            longest = longest / (ratio * ratio);
            spread = Some(((ratio - 0.01).ceil(), line));
        }
        Footprint {
            position,
            lod: rough_log2(longest).mul_add(0.5, limited(sampler_bias + operand)),
            spread,
        }
    }

    fn clamp_lod(&self, lod: F32) -> F32 {
        let lowest = self.sampler_float(offset_of!(SamplerData, min_lod));
        let lowest = if self.operation.has_min_lod {
            lowest.max(self.operands.min_lod)
        } else {
            lowest
        };
        lod.clamp(lowest, self.sampler_float(offset_of!(SamplerData, max_lod)))
    }

    /// The level to access, with a fraction if the sampler blends levels.
    fn level_of(&self, lod: F32) -> F32 {
        let level = lod.clamp(0.0, (self.levels() - 1).signed().to_float());
        if self.site.sampler.mip_linear {
            level
        } else {
            (level - 0.5).ceil().abs()
        }
    }

    pub(super) fn query_lod(&self) -> [U32; 4] {
        let lod = self.footprint().lod;
        [
            self.level_of(self.clamp_lod(lod)).bits(),
            lod.bits(),
            U32::from(0),
            U32::from(0),
        ]
    }

    pub(super) fn sample(&self) -> Colour {
        let footprint = self.footprint();
        let key = self.site.sampler;
        let lod = self.clamp_lod(footprint.lod);
        let linear = if key.min_linear == key.mag_linear {
            Bool::from(key.min_linear)
        } else {
            lod.gt(0.0) ^ key.mag_linear
        };
        let linear = linear & !self.format.is_integer();
        let level = (self.level_of(lod) * 256.0).round_to_int().unsigned();
        let Some((count, line)) = footprint.spread.filter(|_| !self.format.is_integer()) else {
            return self.sample_levels(&footprint.position, level, linear);
        };
        let sums = [(); 4].map(|()| Var::new(F32::from(0.0)));
        let step = 1.0 / count;
        let point = Var::new(F32::from(0.5));
        while_loop(
            || point.get().lt(count),
            || {
                let along = point.get().mul_add(step, -0.5);
                let coordinates = [0, 1, 2]
                    .map(|axis| line[axis].mul_add(along, footprint.position.coordinates[axis]));
                let colour = self.sample_levels(
                    &Position {
                        coordinates,
                        ..footprint.position
                    },
                    level,
                    linear,
                );
                for (sum, channel) in sums.iter().zip(colour) {
                    sum.set(sum.get() + channel.as_float());
                }
                point.set(point.get() + 1.0);
            },
        );
        sums.map(|sum| (sum.get() / count).bits())
    }

    /// `level` has 8 fractional bits.
    fn sample_levels(&self, position: &Position, level: U32, linear: Bool) -> Colour {
        let filter = self.filter(linear);
        let nearer = filter.level(position, &self.level(level >> 8));
        if !(self.site.view.has_mipmaps && self.site.sampler.mip_linear) || self.format.is_integer()
        {
            return filter.finish(&nearer);
        }
        let weight: U32 = level & 255;
        let blended: Vec<Var<U32>> = nearer.iter().map(|&word| Var::new(word)).collect();
        if_then(weight.ne(0).any(), || {
            let further = filter.level(position, &self.level((level >> 8) + 1));
            for (blended, word) in blended.iter().zip(filter.mix(&nearer, &further, weight)) {
                blended.set(word);
            }
        });
        filter.finish(&blended.into_iter().map(Var::get).collect::<Vec<U32>>())
    }
}
