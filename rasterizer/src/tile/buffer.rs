//! The tile buffer, and the traffic between its planes and the rows of images.

use std::ops::Range;

use scoria_image::Surface;
use scoria_jit::LANES;
use scoria_runtime::CacheLine;

use super::blocks::{BLOCK_SIZE, BLOCKS, BLOCKS_IN_ROW, lane_at, word_at};
use super::planes::{MAX_TEXEL_WORDS, PLANE_LINES, PLANE_WORDS, Planes};
use super::streaming::Stream;
use super::window::Window;
use crate::state::{MAX_ATTACHMENTS, MAX_COLOURS, TILE_SIZE, Target};

#[derive(Default)]
pub(super) struct Buffer {
    lines: Vec<CacheLine>,
    planes: [Planes; MAX_ATTACHMENTS],
}

/// One sample of a window's pixels in an image.
#[derive(Clone, Copy)]
struct Rows<'a> {
    surface: &'a Surface,
    window: &'a Window,
    sample: usize,
}

/// Calls `$method` with the size of a texel as its constant parameter.
macro_rules! by_texel_size {
    ($rows:ident.$method:ident $arguments:tt) => {
        match $rows.surface.format.bytes {
            1 => $rows.$method::<1> $arguments,
            2 => $rows.$method::<2> $arguments,
            4 => $rows.$method::<4> $arguments,
            8 => $rows.$method::<8> $arguments,
            12 => $rows.$method::<12> $arguments,
            16 => $rows.$method::<16> $arguments,
            _ => {}
        }
    };
}

impl Buffer {
    /// Makes room for the target's planes and the spare ones, with one plane of slack.
    pub fn lay_out(&mut self, target: &Target) {
        self.planes = Planes::of(target);
        let planes = self.spare_planes(MAX_TEXEL_WORDS as u8).end();
        let lines = (planes + 1) * PLANE_LINES;
        if self.lines.len() < lines {
            self.lines.resize(lines, CacheLine::default());
        }
    }

    pub fn as_mut_ptr(&mut self) -> *mut u8 {
        self.lines.as_mut_ptr().cast()
    }

    pub fn planes(&self, attachment: usize) -> Planes {
        self.planes[attachment]
    }

    /// Where a resolve leaves its result.
    pub fn spare_planes(&self, words: u8) -> Planes {
        let last = self.planes[MAX_COLOURS - 1];
        last.followed_by(words).first_sample()
    }

    /// The words of a plane and of all that follow it.
    fn words_from(&mut self, plane: usize) -> &mut [u32] {
        bytemuck::cast_slice_mut(&mut self.lines[plane * PLANE_LINES..])
    }

    pub fn fill(&mut self, planes: Planes, texel: [u32; 4], window: &Window) {
        for sample in 0..usize::from(planes.samples) {
            for (word, &value) in texel[..planes.words.into()].iter().enumerate() {
                fill_plane(self.words_from(planes.plane(sample, word)), value, window);
            }
        }
    }

    /// # Safety
    /// Nothing writes the window's pixels of the surface meanwhile.
    pub unsafe fn read(&mut self, planes: Planes, surface: &Surface, window: &Window) {
        for sample in 0..usize::from(planes.samples) {
            let words = self.words_from(planes.plane(sample, 0));
            let rows = Rows {
                surface,
                window,
                sample,
            };
            // SAFETY: passed on from the caller.
            unsafe { by_texel_size!(rows.read(words)) };
        }
    }

    /// `is_cold` says that the pixels in memory were not just read, and that no later round will load them.
    ///
    /// # Safety
    /// Nothing else uses the window's pixels of the surface meanwhile.
    pub unsafe fn write(
        &mut self,
        planes: Planes,
        surface: &Surface,
        window: &Window,
        is_cold: bool,
    ) {
        for sample in 0..usize::from(planes.samples) {
            let words = self.words_from(planes.plane(sample, 0));
            let rows = Rows {
                surface,
                window,
                sample,
            };
            // SAFETY: passed on from the caller.
            let is_streamed = is_cold && unsafe { rows.stream_any(words) };
            if !is_streamed {
                // SAFETY: passed on from the caller.
                unsafe { by_texel_size!(rows.write(words)) };
            }
        }
    }
}

fn fill_plane(words: &mut [u32], value: u32, window: &Window) {
    if window.is_whole_tile() {
        words[..BLOCKS * LANES].fill(value);
        return;
    }
    for y in window.rows.clone() {
        for x in window.columns.clone() {
            words[word_at(x, y)] = value;
        }
    }
}

/// In each method, `words` starts with the sample's first plane, and a texel has `N` bytes.
impl Rows<'_> {
    /// # Safety
    /// Nothing writes the rows meanwhile.
    unsafe fn read<const N: usize>(self, words: &mut [u32]) {
        for y in self.window.rows.clone() {
            let row = self.window.row(self.surface, y, self.sample);
            let words = &mut words[word_at(0, y)..][..row_reach(N)];
            let columns = self.window.columns.clone();
            // SAFETY: the caller promises that nothing writes the row.
            unsafe { row.with_bytes(|bytes| spread_row::<N>(bytes, words, columns)) };
        }
    }

    /// # Safety
    /// Nothing else uses the rows meanwhile.
    unsafe fn write<const N: usize>(self, words: &[u32]) {
        for y in self.window.rows.clone() {
            let row = self.window.row(self.surface, y, self.sample);
            let words = &words[word_at(0, y)..][..row_reach(N)];
            let columns = self.window.columns.clone();
            // SAFETY: the caller promises that nothing else uses the row.
            unsafe { row.with_bytes_mut(|bytes| collect_row::<N>(bytes, words, columns)) };
        }
    }

    /// # Safety
    /// Nothing else uses the rows meanwhile.
    unsafe fn stream_any(self, words: &[u32]) -> bool {
        // SAFETY: passed on from the caller.
        unsafe {
            match self.surface.format.bytes {
                4 => self.stream::<4>(words),
                8 => self.stream::<8>(words),
                16 => self.stream::<16>(words),
                _ => false,
            }
        }
    }

    /// Writes whole rows past the caches. Gives `false` at the first row that does not suit that.
    ///
    /// # Safety
    /// Nothing else uses the rows meanwhile.
    unsafe fn stream<const N: usize>(self, words: &[u32]) -> bool {
        if !self.window.has_whole_rows() {
            return false;
        }
        let Some(stream) = Stream::to(self.surface) else {
            return false;
        };
        let mut pieces = [[0_u32; MAX_TEXEL_WORDS]; TILE_SIZE as usize];
        for y in self.window.rows.clone() {
            let row = self.window.row(self.surface, y, self.sample);
            let words = &words[word_at(0, y)..][..row_reach(N)];
            let bytes = &mut bytemuck::cast_slice_mut(&mut pieces)[..N * TILE_SIZE as usize];
            collect_row::<N>(bytes, words, 0..TILE_SIZE);
            let piece = |index: usize| pieces[index % TILE_SIZE as usize];
            // SAFETY: the caller has the rows to itself, and each is written once.
            let is_streamed = unsafe { stream.write(row, piece) };
            if !is_streamed {
                return false;
            }
        }
        true
    }
}

/// The words that a whole row touches, from its first.
const fn row_reach(texel_bytes: usize) -> usize {
    let further_planes = texel_bytes.div_ceil(4) - 1;
    further_planes * PLANE_WORDS + BLOCKS_IN_ROW * LANES
}

type WholeRow<const N: usize> = [[u8; N]; TILE_SIZE as usize];

/// Copies a row of an image to the planes. `words` starts at the first pixel of the tile's row.
#[inline(always)]
fn spread_row<const N: usize>(row: &[u8], words: &mut [u32], columns: Range<u32>) {
    let (texels, _) = row.as_chunks::<N>();
    // A whole row has constant indices, which need no bounds checks.
    if let Ok(texels) = <&WholeRow<N>>::try_from(texels) {
        for block in 0..BLOCKS_IN_ROW {
            for x in 0..BLOCK_SIZE {
                let texel = &texels[block * BLOCK_SIZE as usize + x as usize];
                spread(texel, words, block * LANES + lane_at(x, 0));
            }
        }
    } else {
        for (x, texel) in columns.zip(texels) {
            spread(texel, words, word_at(x, 0));
        }
    }
}

/// The reverse of `spread_row`.
#[inline(always)]
fn collect_row<const N: usize>(row: &mut [u8], words: &[u32], columns: Range<u32>) {
    let (texels, _) = row.as_chunks_mut::<N>();
    if let Ok(texels) = <&mut WholeRow<N>>::try_from(&mut *texels) {
        for block in 0..BLOCKS_IN_ROW {
            for x in 0..BLOCK_SIZE {
                let texel = &mut texels[block * BLOCK_SIZE as usize + x as usize];
                collect(texel, words, block * LANES + lane_at(x, 0));
            }
        }
    } else {
        for (x, texel) in columns.zip(texels) {
            collect(texel, words, word_at(x, 0));
        }
    }
}

/// Copies a texel to the same word of each of its planes.
#[inline(always)]
fn spread<const N: usize>(texel: &[u8; N], words: &mut [u32], at: usize) {
    let length = N.min(4);
    for word in 0..N.div_ceil(4) {
        let mut bytes = [0; 4];
        bytes[..length].copy_from_slice(&texel[4 * word..][..length]);
        words[at + word * PLANE_WORDS] = u32::from_le_bytes(bytes);
    }
}

/// The reverse of `spread`.
#[inline(always)]
fn collect<const N: usize>(texel: &mut [u8; N], words: &[u32], at: usize) {
    let length = N.min(4);
    for word in 0..N.div_ceil(4) {
        let bytes = words[at + word * PLANE_WORDS].to_le_bytes();
        texel[4 * word..][..length].copy_from_slice(&bytes[..length]);
    }
}
