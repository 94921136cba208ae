//! Loads and decodes the 2, 4 or 8 texels around a position in one level.
//!
//! Corners are numbered with a bit for each axis, x lowest.

use std::mem::offset_of;

use ash::vk::SamplerAddressMode as Mode;
use scoria_jit::{Access, Bool, Extent, F32, U32, Var, if_else};

use super::address::{Axis, Taps};
use super::position::Position;
use super::sampler::SamplerData;
use super::texel::Level;
use super::{Unit, cube};
use crate::compare::compare_floats;
use crate::format::{Colour, Numeric};

pub(super) struct Corners<'a> {
    unit: &'a Unit<'a>,
    position: &'a Position,
    level: &'a Level,
    pub taps: [Taps; 3],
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

impl<'a> Corners<'a> {
    /// `linear` says which lanes filter.
    pub fn around(unit: &'a Unit, position: &'a Position, level: &'a Level, linear: Bool) -> Self {
        Corners {
            unit,
            position,
            level,
            taps: std::array::from_fn(|axis| unit.taps(axis, position, level, linear)),
        }
    }

    /// The colour of the first corner, which is all that is needed without filtering.
    pub fn nearest(&self) -> Colour {
        let [across, down, through] = &self.taps;
        let row = self.rows(1)[0];
        let words = self.load_texel(row, across.texels[0]);
        let in_border = across.in_border[0] | down.in_border[0] | through.in_border[0];
        self.unit.resolve(&words, in_border)
    }

    pub fn colours(&self) -> Vec<Colour> {
        let unit = self.unit;
        let words = self.load();
        let mut colours = Vec::new();
        for (corner, texel) in words.chunks(unit.format.words()).enumerate() {
            colours.push(unit.resolve(texel, self.is_in_border(corner)));
        }
        if unit.is_seamless() && !unit.format.is_integer() {
            return self.fill_cube_corner(&colours);
        }
        colours
    }

    /// The raw words of each corner in turn.
    pub fn load(&self) -> Vec<U32> {
        let unit = self.unit;
        let rows = self.rows(1 << (unit.axes() - 1));
        let count = 2 * rows.len() * unit.format.words();
        let can_pair = matches!(unit.format.bytes, 1 | 2 | 4 | 8);
        let are_adjacent = |taps: &Taps| taps.texels[1].eq(taps.texels[0] + 1);
        let columns_adjacent = are_adjacent(&self.taps[0]);
        if unit.is_seamless() {
            let inside_face = (columns_adjacent & are_adjacent(&self.taps[1])).all();
            let load_inside = || {
                if can_pair {
                    self.load_pairs(&rows)
                } else {
                    self.load_separately(&rows)
                }
            };
            return either(inside_face, count, load_inside, || self.load_across_edges());
        }
        if !can_pair {
            return self.load_separately(&rows);
        }
        let pairs = self.load_pairs(&rows);
        either(
            columns_adjacent.all(),
            count,
            || pairs.clone(),
            || self.reload_second_column(&rows, &pairs),
        )
    }

    /// The byte offsets of the first `count` rows that have corners.
    fn rows(&self, count: usize) -> Vec<U32> {
        let [_, down, through] = &self.taps;
        let layer = if self.unit.is_cube() {
            self.layer_of_face(self.position.face)
        } else {
            self.position.layer
        };
        let offset_of_row = |row: usize| {
            let slice = layer + through.texels[row / 2];
            self.unit
                .row_offset(self.level, down.texels[row % 2], slice)
        };
        (0..count).map(offset_of_row).collect()
    }

    fn layer_of_face(&self, face: U32) -> U32 {
        // The bound matters only for a view that has too few layers for a cube.
        (self.position.layer + face).min(self.unit.layers() - 1)
    }

    fn load_texel(&self, row: U32, x: U32) -> Vec<U32> {
        let unit = self.unit;
        let offset = row + x * unit.texel_bytes();
        self.read(offset, unit.format.words())
    }

    fn read(&self, offset: U32, words: usize) -> Vec<U32> {
        let extent = Extent {
            is_scattered: true,
            has_slack: true,
            ..Extent::default()
        };
        let base = self.unit.base();
        base.read_in(extent, offset, 4 * words as u32, Access::Ordered)
    }

    fn load_separately(&self, rows: &[U32]) -> Vec<U32> {
        let mut words = Vec::new();
        for &row in rows {
            for x in self.taps[0].texels {
                words.extend(self.load_texel(row, x));
            }
        }
        words
    }

    /// One gather for each row takes its first corner and the texel that follows in memory.
    fn load_pairs(&self, rows: &[U32]) -> Vec<U32> {
        let bytes = self.unit.texel_bytes();
        let pair_words = (2 * bytes as usize).div_ceil(4);
        let mut words = Vec::new();
        for &row in rows {
            let offset = row + self.taps[0].texels[0] * bytes;
            let pair = self.read(offset, pair_words);
            if bytes < 4 {
                words.extend([pair[0], pair[0] >> (8 * bytes)]);
            } else {
                words.extend(pair);
            }
        }
        words
    }

    /// Corrects `pairs` for when the second column has wrapped or been clamped.
    fn reload_second_column(&self, rows: &[U32], pairs: &[U32]) -> Vec<U32> {
        let texel_words = self.unit.format.words();
        let mut words = Vec::new();
        for (&row, pair) in rows.iter().zip(pairs.chunks(2 * texel_words)) {
            words.extend(&pair[..texel_words]);
            words.extend(self.load_texel(row, self.taps[0].texels[1]));
        }
        words
    }

    /// Takes each corner from whichever face of the cube it falls on.
    fn load_across_edges(&self) -> Vec<U32> {
        let [across, down, _] = &self.taps;
        let [width, height, _] = self.level.extent;
        let mut words = Vec::new();
        for corner in 0..4 {
            let texel = [across.raw[corner % 2], down.raw[corner / 2]];
            let (face, [x, y]) = cube::across_edge(self.position.face, texel, width);
            let y = y.min(height - 1);
            let row = self
                .unit
                .row_offset(self.level, y, self.layer_of_face(face));
            words.extend(self.load_texel(row, x));
        }
        words
    }

    fn is_in_border(&self, corner: usize) -> Bool {
        let mut any = Bool::from(false);
        for (axis, taps) in self.taps.iter().enumerate() {
            let side = (corner >> axis) & 1;
            any = any | taps.in_border[side];
        }
        any
    }

    /// Where three faces meet there is no fourth texel, and the average of the others stands in.
    fn fill_cube_corner(&self, colours: &[Colour]) -> Vec<Colour> {
        let size = self.level.extent[0];
        let is_beyond = |axis: usize, side: usize| self.taps[axis].raw[side].unsigned().ge(size);
        let missing =
            [0, 1, 2, 3].map(|corner| is_beyond(0, corner % 2) & is_beyond(1, corner / 2));
        let any_missing = (missing[0] | missing[1] | missing[2] | missing[3]).any();
        let filled = || {
            let mut words = Vec::new();
            for (corner, colour) in colours.iter().enumerate() {
                for (channel, &own) in colour.iter().enumerate() {
                    let average = average_of_others(colours, corner, channel);
                    words.push(missing[corner].select(average.bits(), own));
                }
            }
            words
        };
        let words = either(any_missing, 4 * colours.len(), filled, || colours.concat());
        let (colours, _) = words.as_chunks();
        colours.to_vec()
    }
}

fn average_of_others(colours: &[Colour], corner: usize, channel: usize) -> F32 {
    let mut sum = F32::from(0.0);
    for step in 1..4 {
        sum = sum + colours[(corner + step) % 4][channel].as_float();
    }
    sum / 3.0
}

impl Unit<'_> {
    fn is_seamless(&self) -> bool {
        self.is_cube() && !self.site.sampler.non_seamless
    }

    fn taps(&self, index: usize, position: &Position, level: &Level, linear: Bool) -> Taps {
        let sampler = self.site.sampler;
        let is_used = index < self.axes();
        let mode = if is_used && !self.is_seamless() {
            sampler.address_mode(index)
        } else {
            Mode::CLAMP_TO_EDGE
        };
        // An axis that the image lacks has one texel.
        let size = if is_used {
            level.extent[index]
        } else {
            U32::from(1)
        };
        let coordinate = if is_used {
            position.coordinates[index]
        } else {
            F32::from(0.0)
        };
        let has_offset = is_used && self.operation.has_offset;
        let axis = Axis {
            mode,
            size,
            unnormalized: sampler.unnormalized,
            offset: has_offset.then_some(self.operands.offset[index]),
        };
        axis.taps(coordinate, linear & is_used)
    }

    /// Decodes a texel, or takes the border's colour, and applies any depth comparison.
    fn resolve(&self, words: &[U32], in_border: Bool) -> Colour {
        let mut colour = self.format.decode(words);
        for (channel, value) in colour.iter_mut().enumerate() {
            if self.format.channels[channel].bits > 0 {
                *value = in_border.select(self.border(channel), *value);
            }
        }
        if self.operation.compares {
            colour[0] = self.compare_depth(colour[0].as_float()).bits();
        }
        colour
    }

    /// One channel of the border's colour, brought into the format's range.
    fn border(&self, channel: usize) -> U32 {
        let word = self.sampler_word(offset_of!(SamplerData, border) + 4 * channel);
        let field = self.format.channels[channel];
        match self.format.numeric {
            Numeric::Unorm | Numeric::Srgb => word.as_float().saturate().bits(),
            Numeric::Snorm => word.as_float().clamp(-1.0, 1.0).bits(),
            Numeric::Uint => word.min(field.largest()),
            Numeric::Sint => {
                let clamped = word
                    .signed()
                    .clamp(field.lowest_signed(), field.highest_signed());
                clamped.unsigned()
            }
            _ => word,
        }
    }

    /// One where the comparison passes, and zero elsewhere.
    fn compare_depth(&self, depth: F32) -> F32 {
        let mut reference = self.operands.reference;
        if self.format.numeric == Numeric::Unorm {
            reference = reference.saturate();
        }
        let passes = compare_floats(self.site.sampler.compare(), reference, depth);
        passes.then_word(1.0_f32.to_bits()).as_float()
    }

    pub(super) fn gather(&self, component: usize) -> [U32; 4] {
        /// The specification lists the corners anticlockwise from the lower left.
        const ORDER: [usize; 4] = [2, 3, 1, 0];
        let (position, _) = self.position();
        let level = self.level(U32::from(0));
        let colours = Corners::around(self, &position, &level, Bool::from(true)).colours();
        ORDER.map(|corner| {
            let colour = colours[corner % colours.len()];
            if self.operation.compares {
                colour[0]
            } else {
                self.swizzle(colour)[component]
            }
        })
    }
}
