//! Loads and decodes the 2, 4 or 8 texels around a position in one level.
//!
//! Corners are numbered with a bit for each axis, x lowest.

use std::cell::Cell;
use std::mem::offset_of;

use ash::vk::{SamplerAddressMode as Mode, SamplerReductionMode as Reduction};
use scoria_jit::{Bool, F32, U32, Var, if_else};
use scoria_shader::Dim;

use super::address::{Axis, Taps};
use super::level::Level;
use super::position::Position;
use super::read::Patch;
use super::sampler::SamplerData;
use super::view::Layout;
use super::{FIXED_ONE, Unit, cube};
use crate::compare::compare_floats;
use crate::format::{Colour, Numeric};
use crate::surface::Frame;

pub(super) struct Corners<'a> {
    unit: &'a Unit<'a>,
    position: &'a Position,
    level: &'a Level,
    pub taps: [Taps; 3],
    /// In each slice, the corners are neighbours in memory.
    pub are_squares: bool,
}

#[derive(Clone, Copy)]
struct Row {
    y: U32,
    slice: U32,
}

/// Chooses between two ways to the same number of words.
pub(super) fn either(
    condition: Bool,
    yes: impl FnOnce() -> Vec<U32>,
    no: impl FnOnce() -> Vec<U32>,
) -> Vec<U32> {
    // There are at most eight corners of four words.
    let results: [Var<U32>; 32] = std::array::from_fn(|_| Var::unassigned());
    let count = Cell::new(results.len());
    let assign = |words: Vec<U32>| {
        count.set(words.len());
        for (result, word) in results.iter().zip(words) {
            result.set(word);
        }
    };
    if_else(condition, || assign(yes()), || assign(no()));
    results
        .into_iter()
        .take(count.get())
        .map(Var::get)
        .collect()
}

impl<'a> Corners<'a> {
    /// `linear` says which lanes filter.
    pub fn around(unit: &'a Unit, position: &'a Position, level: &'a Level, linear: Bool) -> Self {
        Corners {
            unit,
            position,
            level,
            taps: std::array::from_fn(|axis| unit.taps(axis, position, level, linear)),
            are_squares: false,
        }
    }

    /// Like `around`, but a corner that has no weight may be any texel.
    pub fn to_filter(
        unit: &'a Unit,
        position: &'a Position,
        level: &'a Level,
        linear: Bool,
    ) -> Self {
        if !unit.can_filter_in_frame() {
            return Corners::around(unit, position, level, linear);
        }
        let in_frame = |index: usize| {
            let axis = unit.axis(index, level);
            let coordinate = position.coordinates[index];
            if unit.is_seamless() {
                return axis.taps_on_face(coordinate.saturate(), linear);
            }
            let mut taps = axis.taps_in_frame(coordinate, linear);
            if unit.site.view.layout == Layout::Tiles && axis.mode == Mode::REPEAT {
                // Tiles repeat nothing before the first texel, and −1 is large when unsigned.
                taps.texels[0] = taps.texels[0].min(axis.size - 1);
            }
            taps
        };
        let through = unit.taps(2, position, level, linear);
        Corners::square(unit, position, level, [in_frame(0), in_frame(1), through])
    }

    /// The square whose first corner `taps` name. The image must have a frame or tiles.
    pub fn square(
        unit: &'a Unit,
        position: &'a Position,
        level: &'a Level,
        taps: [Taps; 3],
    ) -> Self {
        Corners {
            unit,
            position,
            level,
            taps,
            are_squares: true,
        }
    }

    /// The colour of the first corner, which is all that is needed without filtering.
    pub fn nearest(&self) -> Colour {
        let [across, down, through] = &self.taps;
        let words = self.load_first();
        let in_border = across.in_border[0] | down.in_border[0] | through.in_border[0];
        self.unit.resolve(&words, in_border)
    }

    pub fn load_first(&self) -> Vec<U32> {
        self.read(self.taps[0].texels[0], self.rows()[0], Patch::One)
    }

    /// Gives the channels of each row, which `mix` makes from those of its two corners.
    pub fn mix_rows(&self, mix: impl Fn(U32, U32) -> U32) -> Vec<Vec<U32>> {
        let unit = self.unit;
        let mut rows = Vec::new();
        if self.may_lack_corner() {
            for pair in self.colours().chunks(2) {
                rows.push(
                    (0..4)
                        .map(|channel| mix(pair[0][channel], pair[1][channel]))
                        .collect(),
                );
            }
            return rows;
        }
        let words = self.load();
        let texels: Vec<&[U32]> = words.chunks(unit.format.words()).collect();
        for left in (0..texels.len()).step_by(2) {
            // Each channel is mixed as soon as it is decoded, which keeps few values in registers.
            let value = |corner: usize, channel: usize| {
                unit.resolve_channel(texels[corner], self.is_in_border(corner), channel)
            };
            rows.push(
                (0..4)
                    .map(|channel| mix(value(left, channel), value(left + 1, channel)))
                    .collect(),
            );
        }
        rows
    }

    fn may_lack_corner(&self) -> bool {
        self.unit.is_seamless() && !self.are_squares && !self.unit.format.is_integer()
    }

    pub fn colours(&self) -> Vec<Colour> {
        let unit = self.unit;
        let words = self.load();
        let mut colours = Vec::new();
        for (corner, texel) in words.chunks(unit.format.words()).enumerate() {
            colours.push(unit.resolve(texel, self.is_in_border(corner)));
        }
        if self.may_lack_corner() {
            return self.fill_cube_corner(&colours);
        }
        colours
    }

    /// The raw words of each corner in turn.
    pub fn load(&self) -> Vec<U32> {
        let unit = self.unit;
        let rows = self.rows();
        let [first, second] = self.taps[0].texels;
        let read_all = |rows: &mut dyn Iterator<Item = &Row>, patch: Patch| -> Vec<U32> {
            rows.flat_map(|&row| self.read(first, row, patch)).collect()
        };
        if self.are_squares {
            return read_all(&mut rows.iter().step_by(2), Patch::Square);
        }

        let columns_adjacent = second.eq(first + 1);
        if unit.is_seamless() {
            let [upper, lower] = self.taps[1].texels;
            let inside_face = (columns_adjacent & lower.eq(upper + 1)).all();
            let load_inside = || self.read(first, rows[0], Patch::Square);
            return either(inside_face, load_inside, || self.load_across_edges());
        }
        if !matches!(unit.format.bytes, 1 | 2 | 4 | 8) {
            return self.load_separately(&rows);
        }
        let pairs = read_all(&mut rows.iter(), Patch::Pair);
        either(
            columns_adjacent.all(),
            || pairs.clone(),
            || self.reload_second_column(&rows, &pairs),
        )
    }

    /// The rows that have corners.
    fn rows(&self) -> Vec<Row> {
        let [_, down, through] = &self.taps;
        let layer = if self.unit.is_cube() {
            self.layer_of_face(self.position.face)
        } else {
            self.position.layer
        };
        let row = |index: usize| Row {
            y: down.texels[index % 2],
            slice: layer + through.texels[index / 2],
        };
        (0..1 << (self.unit.axes() - 1)).map(row).collect()
    }

    fn layer_of_face(&self, face: U32) -> U32 {
        // The bound matters only for a view that has too few layers for a cube.
        (self.position.layer + face).min(self.unit.layers() - 1)
    }

    fn read(&self, x: U32, Row { y, slice }: Row, patch: Patch) -> Vec<U32> {
        self.unit.read_patch(self.level, [x, y, slice], patch)
    }

    fn load_separately(&self, rows: &[Row]) -> Vec<U32> {
        let mut words = Vec::new();
        for &row in rows {
            for x in self.taps[0].texels {
                words.extend(self.read(x, row, Patch::One));
            }
        }
        words
    }

    /// Corrects `pairs` for when the second column has wrapped or been clamped.
    fn reload_second_column(&self, rows: &[Row], pairs: &[U32]) -> Vec<U32> {
        let texel_words = self.unit.format.words();
        let mut words = Vec::new();
        for (&row, pair) in rows.iter().zip(pairs.chunks(2 * texel_words)) {
            words.extend(&pair[..texel_words]);
            words.extend(self.read(self.taps[0].texels[1], row, Patch::One));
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
            let row = Row {
                y: y.min(height - 1),
                slice: self.layer_of_face(face),
            };
            words.extend(self.read(x, row, Patch::One));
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
        let words = either(any_missing, filled, || colours.concat());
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
    /// Whether the frame, or what a decoded tile repeats, holds all that the sampler needs beyond the edges.
    pub(super) fn can_filter_in_frame(&self) -> bool {
        let sampler = self.site.sampler;
        let layout = self.site.view.layout;
        if self.operation.ty.dim == Dim::Dim1D || sampler.reduction() != Reduction::WEIGHTED_AVERAGE
        {
            return false;
        }
        if self.is_seamless() {
            return layout == Layout::Rows(Frame::Cube) && !self.operation.compares;
        }
        let may_move =
            sampler.always_filters() && !sampler.unnormalized && !self.format.is_integer();
        // A filter may also move to another place whose texels have the same weights.
        let suits = |mode: Mode| match (mode, layout) {
            _ if self.frame_serves(mode) => true,
            (Mode::REPEAT, Layout::Tiles) => self.is_plain() || may_move,
            (Mode::REPEAT, Layout::Rows(Frame::Wrapped)) => may_move,
            (Mode::MIRRORED_REPEAT | Mode::MIRROR_CLAMP_TO_EDGE, _) => {
                may_move && layout.has_squares()
            }
            _ => false,
        };
        suits(sampler.address_mode(0)) && suits(sampler.address_mode(1))
    }

    fn is_plain(&self) -> bool {
        !self.operation.has_offset && !self.site.sampler.unnormalized
    }

    /// Whether a square of texels at the edge has all that this address mode needs there.
    pub(super) fn frame_serves(&self, mode: Mode) -> bool {
        let layout = self.site.view.layout;
        match (mode, layout) {
            (Mode::CLAMP_TO_EDGE, _) | (Mode::CLAMP_TO_BORDER, Layout::Rows(_)) => {
                layout.has_squares()
            }
            (Mode::REPEAT, Layout::Rows(Frame::Wrapped)) => self.is_plain(),
            _ => false,
        }
    }

    pub(super) fn taps(
        &self,
        index: usize,
        position: &Position,
        level: &Level,
        linear: Bool,
    ) -> Taps {
        let is_used = index < self.axes();
        let coordinate = if is_used {
            position.coordinates[index]
        } else {
            F32::from(0.0)
        };
        self.axis(index, level).taps(coordinate, linear & is_used)
    }

    pub(super) fn axis(&self, index: usize, level: &Level) -> Axis {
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
        let scale = if is_used && index < 2 {
            level.scale[index]
        } else {
            size.signed().to_float() * FIXED_ONE as f32
        };
        let has_offset = is_used && self.operation.has_offset;
        Axis {
            mode,
            size,
            scale,
            unnormalized: sampler.unnormalized,
            offset: has_offset.then_some(self.operands.offset[index]),
        }
    }

    /// Decodes a texel, or takes the border's colour, and applies any depth comparison.
    fn resolve(&self, words: &[U32], in_border: Bool) -> Colour {
        std::array::from_fn(|channel| self.resolve_channel(words, in_border, channel))
    }

    fn resolve_channel(&self, words: &[U32], in_border: Bool, channel: usize) -> U32 {
        let mut value = self.format.decode_channel(words, channel);
        if self.format.channels[channel].bits > 0 {
            value = in_border.select(self.border(channel), value);
        }
        if self.operation.compares && channel == 0 {
            value = self.compare_depth(value.as_float()).bits();
        }
        value
    }

    /// One channel of the border's colour, brought into the format's range.
    fn border(&self, channel: usize) -> U32 {
        let word = self.sampler_word(offset_of!(SamplerData, border) + 4 * channel);
        let field = self.format.channels[channel];
        match self.format.numeric {
            _ if self.site.view.layout == Layout::Absence => U32::from(0),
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
}
