//! The tile buffer, and the traffic between it and images.
//!
//! It has one plane for each word of each sample of each attachment, so routines see every format as whole words.
//! A plane is 256 blocks in rows, a block is one vector of four quads, and both lie in reading order.

use std::ops::Range;

use ash::vk;
use scoria_image::Surface;
use scoria_runtime::{CacheLine, Pattern};

use super::Finish;
use super::coverage::BLOCKS;
use super::streaming::Stream;
use super::{TILE_SIZE, Tile};
use crate::state::MAX_COLOURS;
use crate::state::{DEPTH, MAX_ATTACHMENTS, STENCIL, Target};

/// Planes are staggered, so that the same block of each does not fall into the same cache set.
const PLANE_LINES: usize = BLOCKS + 3;
pub(super) const PLANE_BYTES: usize = PLANE_LINES * size_of::<CacheLine>();

/// Which planes an attachment has. Depth and stencil come first, so that routines which use only those suit any target.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Default)]
pub(super) struct Planes {
    pub first: u16,
    pub words: u8,
    pub samples: u8,
}

impl Planes {
    pub fn depth(samples: u32) -> Planes {
        Planes {
            first: 0,
            words: 1,
            samples: samples as u8,
        }
    }

    pub fn stencil(samples: u32) -> Planes {
        Planes {
            first: samples as u16,
            ..Planes::depth(samples)
        }
    }

    pub fn of(target: &Target) -> [Planes; MAX_ATTACHMENTS] {
        let samples = target.samples().unwrap_or(1);
        let mut all = [Planes::default(); MAX_ATTACHMENTS];
        let mut first = 2 * samples as u16;
        all[DEPTH] = Planes::depth(samples);
        all[STENCIL] = Planes::stencil(samples);
        for (planes, attachment) in all.iter_mut().zip(&target.attachments).take(MAX_COLOURS) {
            *planes = Planes {
                first,
                words: attachment.map_or(0, |attachment| attachment.surface.format.words() as u8),
                samples: samples as u8,
            };
            first += u16::from(planes.words) * samples as u16;
        }
        all
    }

    pub fn plane(&self, sample: usize, word: usize) -> usize {
        usize::from(self.first) + sample * usize::from(self.words) + word
    }

    pub fn end(&self) -> usize {
        self.plane(self.samples.into(), 0)
    }
}

/// The pixels of a tile, or of a row of tiles, that lie in a rectangle.
#[derive(Clone)]
pub(super) struct Window {
    /// Where the tile's first pixel is in the image, and the slice.
    pub origin: [u32; 3],
    columns: Range<u32>,
    rows: Range<u32>,
}

impl Window {
    pub fn new(origin: [u32; 3], rectangle: vk::Rect2D) -> Window {
        Window::across(1, origin, rectangle)
    }

    pub fn across(tiles: u32, origin: [u32; 3], rectangle: vk::Rect2D) -> Window {
        let span = |start: i32, length: u32, origin: u32, most: u32| {
            let [start, end] = [0, length].map(|along| {
                (i64::from(start) + i64::from(along) - i64::from(origin)).clamp(0, most.into())
                    as u32
            });
            start..end
        };
        Window {
            origin,
            columns: span(
                rectangle.offset.x,
                rectangle.extent.width,
                origin[0],
                tiles * TILE_SIZE,
            ),
            rows: span(
                rectangle.offset.y,
                rectangle.extent.height,
                origin[1],
                TILE_SIZE,
            ),
        }
    }

    pub fn is_empty(&self) -> bool {
        self.columns.is_empty() || self.rows.is_empty()
    }

    fn row(&self, surface: &Surface, y: u32, sample: usize) -> scoria_runtime::Region {
        let position = [
            self.origin[0].wrapping_add(self.columns.start),
            self.origin[1].wrapping_add(y),
            self.origin[2],
        ];
        surface.row(position, sample as u32, self.columns.len() as u32)
    }

    /// `is_cold` says that no later round will load the pixels.
    pub fn fill(&self, surface: &Surface, texel: [u32; 4], is_cold: bool) {
        let pattern = &Pattern::of(&bytemuck::bytes_of(&texel)[..surface.format.bytes.into()]);
        let stream = (is_cold && surface.format.bytes.is_power_of_two())
            .then(|| Stream::to(surface))
            .flatten();
        let piece = pattern.start();
        for sample in 0..surface.samples as usize {
            for row in self.rows.clone().map(|y| self.row(surface, y, sample)) {
                // SAFETY: the pixels belong to this worker, which writes each row once.
                let is_streamed = stream
                    .as_ref()
                    .is_some_and(|stream| unsafe { stream.write(row, |_| piece) });
                if !is_streamed {
                    row.fill(pattern);
                }
            }
        }
    }
}

/// A pixel's word in a plane.
fn word_index(x: u32, y: u32) -> usize {
    ((y >> 2) << 8 | (x >> 2) << 4 | (y & 2) << 2 | (x & 2) << 1 | (y & 1) << 1 | (x & 1)) as usize
}

#[derive(Default)]
pub(super) struct Buffer {
    lines: Vec<CacheLine>,
    pub planes: [Planes; MAX_ATTACHMENTS],
}

/// Calls `$function` with the size of a texel as its constant parameter.
macro_rules! by_texel_size {
    ($bytes:expr, $self:ident.$function:ident $arguments:tt) => {
        match $bytes {
            1 => $self.$function::<1> $arguments,
            2 => $self.$function::<2> $arguments,
            4 => $self.$function::<4> $arguments,
            8 => $self.$function::<8> $arguments,
            16 => $self.$function::<16> $arguments,
            _ => {}
        }
    };
}

const PLANE_WORDS: usize = PLANE_BYTES / 4;

/// Copies a texel to the same word of each of its planes.
#[inline(always)]
fn spread<const N: usize>(texel: &[u8; N], words: &mut [u32], at: usize) {
    for word in 0..N.div_ceil(4) {
        let mut bytes = [0; 4];
        bytes[..N.min(4)].copy_from_slice(&texel[4 * word..][..N.min(4)]);
        words[at + word * PLANE_WORDS] = u32::from_le_bytes(bytes);
    }
}

#[inline(always)]
fn collect<const N: usize>(texel: &mut [u8; N], words: &[u32], at: usize) {
    for word in 0..N.div_ceil(4) {
        texel[4 * word..][..N.min(4)]
            .copy_from_slice(&words[at + word * PLANE_WORDS].to_le_bytes()[..N.min(4)]);
    }
}

/// The words that a whole row touches, from its first.
const fn row_reach(texel_bytes: usize) -> usize {
    (texel_bytes.div_ceil(4) - 1) * PLANE_WORDS + 16 * 16
}

impl Buffer {
    pub fn as_mut_ptr(&mut self) -> *mut u8 {
        self.lines.as_mut_ptr().cast()
    }

    /// Where a resolve leaves its result.
    pub fn spare_planes(&self, words: u8) -> Planes {
        Planes {
            first: self.planes[MAX_COLOURS - 1].end() as u16,
            words,
            samples: 1,
        }
    }

    fn words(&mut self, plane: usize) -> &mut [u32] {
        bytemuck::cast_slice_mut(&mut self.lines[plane * PLANE_LINES..])
    }

    pub fn fill(&mut self, attachment: usize, texel: [u32; 4], window: Window) {
        let planes = self.planes[attachment];
        for plane in planes.plane(0, 0)..planes.end() {
            let value = texel[(plane - planes.plane(0, 0)) % usize::from(planes.words)];
            let words = self.words(plane);
            if (window.columns.len(), window.rows.len()) == (TILE_SIZE as usize, TILE_SIZE as usize)
            {
                words[..BLOCKS * 16].fill(value);
            } else {
                for y in window.rows.clone() {
                    for x in window.columns.clone() {
                        words[word_index(x, y)] = value;
                    }
                }
            }
        }
    }

    fn read_rows<const N: usize>(
        &mut self,
        planes: Planes,
        surface: &Surface,
        window: &Window,
        sample: usize,
    ) {
        let words = self.words(planes.plane(sample, 0));
        for y in window.rows.clone() {
            let read = |row: &[u8]| {
                let texels = row.as_chunks::<N>().0;
                let words = &mut words[word_index(0, y)..][..row_reach(N)];
                // A whole row has constant indices, which need no bounds checks.
                if let Ok(texels) = <&[[u8; N]; TILE_SIZE as usize]>::try_from(texels) {
                    for block in 0..16 {
                        for (x, lane) in [(0, 0), (1, 1), (2, 4), (3, 5)] {
                            spread(&texels[4 * block + x], words, 16 * block + lane);
                        }
                    }
                } else {
                    for (x, texel) in window.columns.clone().zip(texels) {
                        spread(texel, words, word_index(x, 0));
                    }
                }
            };
            // SAFETY: only this tile's worker writes these pixels while the pass runs.
            unsafe { window.row(surface, y, sample).with_bytes(read) };
        }
    }

    fn write_rows<const N: usize>(
        &mut self,
        planes: Planes,
        surface: &Surface,
        window: &Window,
        sample: usize,
    ) {
        let words = self.words(planes.plane(sample, 0));
        for y in window.rows.clone() {
            let write = |row: &mut [u8]| {
                let texels = row.as_chunks_mut::<N>().0;
                let words = &mut words[word_index(0, y)..][..row_reach(N)];
                // A whole row has constant indices, which need no bounds checks.
                if let Ok(texels) = <&mut [[u8; N]; TILE_SIZE as usize]>::try_from(&mut *texels) {
                    for block in 0..16 {
                        for (x, lane) in [(0, 0), (1, 1), (2, 4), (3, 5)] {
                            collect(&mut texels[4 * block + x], words, 16 * block + lane);
                        }
                    }
                } else {
                    for (x, texel) in window.columns.clone().zip(texels) {
                        collect(texel, words, word_index(x, 0));
                    }
                }
            };
            // SAFETY: the pixels belong to this tile's worker, and the row is its only view of them.
            unsafe { window.row(surface, y, sample).with_bytes_mut(write) };
        }
    }

    /// Writes a plane of four-byte texels. Gives `false` at the first row that does not suit a stream.
    fn stream_rows(
        &mut self,
        plane: usize,
        surface: &Surface,
        window: &Window,
        sample: usize,
    ) -> bool {
        let is_whole = surface.format.bytes == 4 && window.columns.len() == TILE_SIZE as usize;
        let (Some(stream), words) = (Stream::to(surface).filter(|_| is_whole), self.words(plane))
        else {
            return false;
        };
        window.rows.clone().all(|y| {
            let words = &words[word_index(0, y)..][..row_reach(4)];
            let piece = |block: usize| [0, 1, 4, 5].map(|lane| words[16 * block + lane]);
            // SAFETY: the pixels belong to this worker, which writes each row once.
            unsafe { stream.write(window.row(surface, y, sample), piece) }
        })
    }

    /// `is_cold` says that the pixels in memory were not just read, and that no later round will load them.
    pub fn write(&mut self, planes: Planes, surface: &Surface, window: &Window, is_cold: bool) {
        for sample in 0..usize::from(planes.samples) {
            if !(is_cold && self.stream_rows(planes.plane(sample, 0), surface, window, sample)) {
                by_texel_size!(
                    surface.format.bytes,
                    self.write_rows(planes, surface, window, sample)
                );
            }
        }
    }
}

impl Tile<'_> {
    pub(super) fn window(&self) -> Window {
        Window::new(self.origin, self.visit.round.target.area)
    }

    /// Brings in the attachments whose bits are set.
    pub(super) fn load(&mut self, attachments: u16) {
        let round = self.visit.round;
        let window = self.window();
        let buffer = &mut self.scratch.buffer;
        buffer.planes = Planes::of(round.target);
        buffer.lines.resize(
            buffer
                .lines
                .len()
                .max((buffer.spare_planes(4).end() + 1) * PLANE_LINES),
            CacheLine::default(),
        );
        for (index, attachment) in round
            .target
            .attachments
            .iter()
            .enumerate()
            .filter(|(index, _)| attachments >> index & 1 != 0)
        {
            let (Some(attachment), planes) = (attachment, buffer.planes[index]) else {
                continue;
            };
            if self.visit.pending_clears >> index & 1 != 0 {
                buffer.fill(
                    index,
                    round.clear_texels[index],
                    Window {
                        columns: 0..TILE_SIZE,
                        rows: 0..TILE_SIZE,
                        ..window
                    },
                );
                continue;
            }
            for sample in 0..usize::from(planes.samples) {
                by_texel_size!(
                    attachment.surface.format.bytes,
                    buffer.read_rows(planes, &attachment.surface, &window, sample)
                );
            }
        }
    }

    /// Writes out what the round must leave in memory. `loaded` has the attachments that are in the buffer.
    pub(super) fn store(&mut self, loaded: u16) {
        let visit = self.visit;
        let window = self.window();
        for (index, attachment) in visit.round.target.attachments.iter().enumerate() {
            let Some(attachment) = attachment else {
                continue;
            };
            let is_written = (loaded & visit.round.written) >> index & 1 != 0;
            let is_pending = visit.pending_clears >> index & 1 != 0;
            let cleared_to = (is_pending && !is_written).then_some(visit.round.clear_texels[index]);
            if attachment.store || visit.finish != Finish::Pass {
                if is_written {
                    let buffer = &mut self.scratch.buffer;
                    let is_cold = is_pending && visit.finish == Finish::Pass;
                    buffer.write(buffer.planes[index], &attachment.surface, &window, is_cold);
                } else if let Some(texel) = cleared_to.filter(|_| visit.finish != Finish::Draws) {
                    window.fill(&attachment.surface, texel, visit.finish == Finish::Pass);
                }
            }
            let is_rendered = visit.round.target.view_mask == 0
                || visit.round.target.view_mask >> self.origin[2] & 1 != 0;
            if let Some(resolve) = attachment
                .resolve
                .filter(|_| visit.finish == Finish::Pass && is_rendered)
            {
                let shifted =
                    |axis: usize| window.origin[axis].wrapping_add_signed(resolve.shift[axis]);
                let destination = Window {
                    origin: [shifted(0), shifted(1), window.origin[2]],
                    ..window.clone()
                };
                match cleared_to {
                    Some(texel) => destination.fill(&resolve.surface, texel, true),
                    None => {
                        self.load((1 << index) & !loaded);
                        self.resolve(index, &resolve, &destination);
                    }
                }
            }
        }
    }
}
