//! Loads the texels around a position in one level and combines them.

use std::mem::offset_of;

use ash::vk;
use scoria_jit::{Access, Bool, F32, U32, Var, if_else};
use scoria_shader::Dim;

use super::address::{Axis, Taps};
use super::texel::Level;
use super::{SamplerData, Unit, cube};
use crate::compare::compare_floats;
use crate::format::Numeric;
use crate::format::codec::{Colour, normalise};

#[derive(Clone, Copy)]
pub(super) struct Position {
    pub coordinates: [F32; 3],
    /// For a cube, that of its first face.
    pub layer: U32,
    pub face: U32,
}

/// Filters on lists of words: four float channels, or two words of two 8.8 fixed-point channels each.
pub(super) struct Filter<'a> {
    unit: &'a Unit<'a>,
    linear: Bool,
    fixed_point: bool,
}

/// Chooses between two ways to the same number of words.
fn either(
    condition: Bool,
    count: usize,
    yes: impl FnOnce() -> Vec<U32>,
    no: impl FnOnce() -> Vec<U32>,
) -> Vec<U32> {
    let results: Vec<Var<U32>> = (0..count).map(|_| Var::unassigned()).collect();
    let assign = |words: Vec<U32>| {
        for (result, word) in results.iter().zip(words) {
            result.set(word);
        }
    };
    if_else(condition, || assign(yes()), || assign(no()));
    results.into_iter().map(Var::get).collect()
}

impl Unit<'_> {
    fn is_cube(&self) -> bool {
        self.operation.ty.dim == Dim::DimCube
    }

    fn is_seamless(&self) -> bool {
        self.is_cube() && !self.site.sampler.non_seamless
    }

    pub(super) fn filter(&self, linear: Bool) -> Filter<'_> {
        let key = self.site.sampler;
        let has_border = (0..self.axes())
            .any(|axis| key.address_mode(axis) == vk::SamplerAddressMode::CLAMP_TO_BORDER);
        let is_bytes = self.format.numeric == Numeric::Unorm
            && self.format.channels.iter().all(|field| field.bits == 8);
        let is_plain = !has_border
            && !self.is_cube()
            && !self.operation.compares
            && key.reduction() == vk::SamplerReductionMode::WEIGHTED_AVERAGE;
        Filter {
            unit: self,
            linear,
            fixed_point: is_bytes && is_plain && linear.as_constant() != Some(false),
        }
    }

    fn taps(&self, position: &Position, level: &Level, linear: Bool) -> [Taps; 3] {
        std::array::from_fn(|index| {
            let is_used = index < self.axes();
            let axis = Axis {
                mode: if is_used && !self.is_seamless() {
                    self.site.sampler.address_mode(index)
                } else {
                    vk::SamplerAddressMode::CLAMP_TO_EDGE
                },
                size: if is_used {
                    level.extent[index]
                } else {
                    U32::from(1)
                },
                unnormalized: self.site.sampler.unnormalized,
                offset: (is_used && self.operation.has_offset).then(|| self.operands.offset[index]),
            };
            axis.taps(
                if is_used {
                    position.coordinates[index]
                } else {
                    F32::from(0.0)
                },
                linear & is_used,
            )
        })
    }

    fn rows(&self, position: &Position, level: &Level, taps: &[Taps; 3], count: usize) -> Vec<U32> {
        // The bound matters only for a view that has too few layers for a cube.
        let layer = if self.is_cube() {
            (position.layer + position.face).min(self.layers() - 1)
        } else {
            position.layer
        };
        (0..count)
            .map(|row| {
                self.row_offset(
                    level,
                    taps[1].texels[row % 2],
                    layer + taps[2].texels[row / 2],
                )
            })
            .collect()
    }

    /// The raw words of the 2, 4 or 8 texels around a position, with x changing fastest.
    fn load_corners(&self, position: &Position, level: &Level, taps: &[Taps; 3]) -> Vec<U32> {
        let bytes = u32::from(self.format.bytes);
        let words = self.format.words();
        let columns = taps[0].texels;
        let rows = self.rows(position, level, taps, 1 << (self.axes() - 1));
        let separately = || -> Vec<U32> {
            rows.iter()
                .flat_map(|&row| columns.map(|x| self.load_texel(row + x * bytes)))
                .flatten()
                .collect()
        };
        let in_pairs = || -> Vec<U32> {
            let pair = |&row: &U32| {
                let both = self.base().gather(
                    row + columns[0] * bytes,
                    0,
                    (bytes as usize).div_ceil(2),
                    Access::Ordered,
                );
                if bytes < 4 {
                    vec![both[0], both[0] >> (8 * bytes)]
                } else {
                    both
                }
            };
            rows.iter().flat_map(pair).collect()
        };
        let across_edges = || -> Vec<U32> {
            let corner = |corner: usize| {
                let (face, [x, y]) = cube::across_edge(
                    position.face,
                    [taps[0].raw[corner % 2], taps[1].raw[corner / 2]],
                    level.extent[0],
                );
                let row = self.row_offset(
                    level,
                    y.min(level.extent[1] - 1),
                    (position.layer + face).min(self.layers() - 1),
                );
                self.load_texel(row + x * bytes)
            };
            (0..4).flat_map(corner).collect()
        };
        let count = 2 * rows.len() * words;
        let can_pair = matches!(bytes, 1 | 2 | 4 | 8);
        let adjacent = columns[1].eq(columns[0] + 1);
        if self.is_seamless() {
            let inside = (adjacent & taps[1].texels[1].eq(taps[1].texels[0] + 1)).all();
            return either(
                inside,
                count,
                || if can_pair { in_pairs() } else { separately() },
                across_edges,
            );
        }
        if !can_pair {
            return separately();
        }
        let pairs = in_pairs();
        let with_second_column = || -> Vec<U32> {
            let firsts = rows.iter().zip(pairs.chunks(2 * words));
            firsts
                .flat_map(|(&row, pair)| {
                    [&pair[..words], &self.load_texel(row + columns[1] * bytes)].concat()
                })
                .collect()
        };
        either(adjacent.all(), count, || pairs.clone(), with_second_column)
    }

    /// Decodes a texel, or takes the border's colour, and applies any depth comparison.
    fn resolve(&self, words: &[U32], in_border: Bool) -> Colour {
        let mut colour = self.format.decode(words);
        for (channel, value) in colour
            .iter_mut()
            .enumerate()
            .filter(|&(channel, _)| self.format.channels[channel].bits > 0)
        {
            let border = self.sampler_word(offset_of!(SamplerData, border) + 4 * channel);
            let largest = self.format.channels[channel].largest();
            let border = match self.format.numeric {
                Numeric::Unorm | Numeric::Srgb => border.as_float().saturate().bits(),
                Numeric::Snorm => border.as_float().clamp(-1.0, 1.0).bits(),
                Numeric::Uint => border.min(largest),
                Numeric::Sint => border
                    .signed()
                    .clamp(-((largest / 2) as i32) - 1, (largest / 2) as i32)
                    .unsigned(),
                _ => border,
            };
            *value = in_border.select(border, *value);
        }
        if self.operation.compares {
            let reference = if self.format.numeric == Numeric::Unorm {
                self.operands.reference.saturate()
            } else {
                self.operands.reference
            };
            colour[0] =
                compare_floats(self.site.sampler.compare(), reference, colour[0].as_float())
                    .then_word(1.0_f32.to_bits());
        }
        colour
    }

    fn corners(&self, position: &Position, level: &Level, taps: &[Taps; 3]) -> Vec<Colour> {
        let words = self.load_corners(position, level, taps);
        let in_border = |corner: usize| {
            (0..3).fold(Bool::from(false), |any, axis| {
                any | taps[axis].in_border[corner >> axis & 1]
            })
        };
        let texels = words.chunks(self.format.words()).enumerate();
        let colours: Vec<Colour> = texels
            .map(|(corner, words)| self.resolve(words, in_border(corner)))
            .collect();
        if !self.is_seamless() || self.format.is_integer() {
            return colours;
        }
        // Where three faces meet there is no fourth texel, and the average of the others stands in.
        let beyond = |axis: usize, side: usize| taps[axis].raw[side].unsigned().ge(level.extent[0]);
        let missing = [0, 1, 2, 3].map(|corner| beyond(0, corner % 2) & beyond(1, corner / 2));
        let patched = || -> Vec<U32> {
            let word = |index: usize| {
                let corner = index / 4;
                let channel = index % 4;
                let others = (1..4).fold(F32::from(0.0), |sum, step| {
                    sum + colours[(corner + step) % 4][channel].as_float()
                });
                missing[corner].select((others / 3.0).bits(), colours[corner][channel])
            };
            (0..16).map(word).collect()
        };
        either(
            (missing[0] | missing[1] | missing[2] | missing[3]).any(),
            16,
            patched,
            || colours.concat(),
        )
        .as_chunks()
        .0
        .to_vec()
    }

    pub(super) fn gather(&self, component: usize) -> [U32; 4] {
        let position = self.position().0;
        let level = self.level(U32::from(0));
        let corners = self.corners(
            &position,
            &level,
            &self.taps(&position, &level, Bool::from(true)),
        );
        let pick = |colour: Colour| {
            if self.operation.compares {
                colour[0]
            } else {
                self.swizzle(colour)[component]
            }
        };
        [2, 3, 1, 0].map(|corner| pick(corners[corner % corners.len()]))
    }
}

impl Filter<'_> {
    pub fn level(&self, position: &Position, level: &Level) -> Vec<U32> {
        let unit = self.unit;
        let taps = unit.taps(position, level, self.linear);
        if self.linear.as_constant() == Some(false) {
            let offset = unit.rows(position, level, &taps, 1)[0]
                + taps[0].texels[0] * u32::from(unit.format.bytes);
            return unit
                .resolve(
                    &unit.load_texel(offset),
                    taps[0].in_border[0] | taps[1].in_border[0] | taps[2].in_border[0],
                )
                .to_vec();
        }
        let mut values: Vec<Vec<U32>> = if self.fixed_point {
            let second = taps[0].weight | (taps[0].weight << 16);
            let first = 0x0100_0100 - second;
            let spread = |texel: U32| [texel & 0x00ff_00ff, texel.pick_bytes([1, 4, 3, 4])];
            let row = |pair: &[U32]| {
                spread(pair[0])
                    .into_iter()
                    .zip(spread(pair[1]))
                    .map(|(a, b)| a.mul_16(first) + b.mul_16(second))
                    .collect()
            };
            unit.load_corners(position, level, &taps)
                .chunks(2)
                .map(row)
                .collect()
        } else {
            unit.corners(position, level, &taps)
                .chunks(2)
                .map(|pair| self.mix(&pair[0], &pair[1], taps[0].weight))
                .collect()
        };
        for taps in &taps[1..unit.axes()] {
            values = values
                .chunks(2)
                .map(|pair| self.mix(&pair[0], &pair[1], taps.weight))
                .collect();
        }
        values.swap_remove(0)
    }

    /// `weight` is the share of `b`, in 256ths. A weight of zero gives `a` exactly.
    pub fn mix(&self, a: &[U32], b: &[U32], weight: U32) -> Vec<U32> {
        let format = self.unit.format;
        let may_be_infinite = format.numeric == Numeric::Float && !self.unit.operation.compares;
        let mix = |(&a, &b): (&U32, &U32)| {
            if self.fixed_point {
                let share = weight.pick_bytes([4, 0, 4, 0]);
                return a - a.mul_high_16(share) + b.mul_high_16(share);
            }
            let x = a.as_float();
            let y = b.as_float();
            let share = weight.signed().to_float() * (1.0 / 256.0);
            let mixed = match self.unit.site.sampler.reduction() {
                vk::SamplerReductionMode::MIN => x.min(y),
                vk::SamplerReductionMode::MAX => x.max(y),
                _ if may_be_infinite => x.eq(y).select(x, y.mul_add(share, x * (1.0 - share))),
                _ => return (y - x).mul_add(share, x).bits(),
            };
            weight.eq(0).select(a, mixed.bits())
        };
        a.iter()
            .zip(b)
            .map(|pair| {
                if pair.0.is_same_as(*pair.1) {
                    *pair.0
                } else {
                    mix(pair)
                }
            })
            .collect()
    }

    pub fn finish(&self, words: &[U32]) -> Colour {
        std::array::from_fn(|channel| {
            if !self.fixed_point {
                return words[channel];
            }
            let byte = u32::from(self.unit.format.channels[channel].offset / 8);
            normalise(
                words[byte as usize % 2]
                    .field(byte / 2 * 16, 16)
                    .signed()
                    .to_float(),
                255 * 256,
            )
            .bits()
        })
    }
}
