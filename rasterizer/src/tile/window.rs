//! The part of an image that a tile stands for.

use std::ops::Range;

use ash::vk;
use scoria_image::Surface;
use scoria_runtime::{Pattern, Region};

use super::blocks::{BLOCK_SIZE, BLOCKS_IN_ROW};
use super::streaming::Stream;
use crate::state::{TILE_SIZE, TileOrigin};

/// The pixels of a tile, or of a row of tiles, that lie in a rectangle.
#[derive(Clone)]
pub(super) struct Window {
    origin: TileOrigin,
    /// This and the rows count from the origin.
    pub columns: Range<u32>,
    pub rows: Range<u32>,
}

/// The part of a rectangle's side that lies in the `most` pixels from `origin`, counted from there.
fn span(start: i32, length: u32, origin: u32, most: u32) -> Range<u32> {
    let start = i64::from(start) - i64::from(origin);
    let end = start + i64::from(length);
    let clamp = |along: i64| along.clamp(0, most.into()) as u32;
    clamp(start)..clamp(end)
}

/// Cuts pixels that count from `origin` wherever the image's coordinate is a multiple of `step`.
fn cut(mut pixels: Range<u32>, origin: u32, step: u32) -> impl Iterator<Item = Range<u32>> {
    std::iter::from_fn(move || {
        let start = pixels.start;
        let to_next = step - origin.wrapping_add(start) % step;
        pixels.start = pixels.end.min(start + to_next);
        (start < pixels.end).then_some(start..pixels.start)
    })
}

impl Window {
    pub fn new(origin: TileOrigin, rectangle: vk::Rect2D) -> Window {
        Window::across(1, origin, rectangle)
    }

    pub fn across(tiles: u32, origin: TileOrigin, rectangle: vk::Rect2D) -> Window {
        let vk::Rect2D { offset, extent } = rectangle;
        let [left, top] = origin.pixel;
        Window {
            origin,
            columns: span(offset.x, extent.width, left, tiles * TILE_SIZE),
            rows: span(offset.y, extent.height, top, TILE_SIZE),
        }
    }

    pub fn whole_tile(origin: TileOrigin) -> Window {
        Window {
            origin,
            columns: 0..TILE_SIZE,
            rows: 0..TILE_SIZE,
        }
    }

    /// The same pixels of the tile, at another place in the image.
    pub fn shifted(&self, shift: [i32; 2]) -> Window {
        let pixel = [0, 1].map(|axis| self.origin.pixel[axis].wrapping_add_signed(shift[axis]));
        Window {
            origin: TileOrigin {
                pixel,
                ..self.origin
            },
            ..self.clone()
        }
    }

    pub fn is_empty(&self) -> bool {
        self.columns.is_empty() || self.rows.is_empty()
    }

    pub fn has_whole_rows(&self) -> bool {
        self.columns.len() == TILE_SIZE as usize
    }

    pub fn is_whole_tile(&self) -> bool {
        self.has_whole_rows() && self.rows.len() == TILE_SIZE as usize
    }

    /// The indices of the blocks that it touches.
    pub fn blocks(&self) -> impl Iterator<Item = usize> {
        let along = |pixels: &Range<u32>| {
            (pixels.start / BLOCK_SIZE) as usize..pixels.end.div_ceil(BLOCK_SIZE) as usize
        };
        let columns = along(&self.columns);
        along(&self.rows).flat_map(move |row| {
            columns
                .clone()
                .map(move |column| row * BLOCKS_IN_ROW + column)
        })
    }

    /// Calls `visit` with each part of it that lies in one page of a sparse image, and with whether that has memory.
    #[inline]
    pub fn for_pages(&self, surface: &Surface, mut visit: impl FnMut(&Window, bool)) {
        let Some([width, height, _]) = surface.page_extent() else {
            visit(self, true);
            return;
        };
        let [left, top] = self.origin.pixel;
        for rows in cut(self.rows.clone(), top, height) {
            for columns in cut(self.columns.clone(), left, width) {
                let x = left.wrapping_add(columns.start);
                let y = top.wrapping_add(rows.start);
                let part = Window {
                    origin: self.origin,
                    columns,
                    rows: rows.clone(),
                };
                visit(&part, surface.is_resident([x, y, self.origin.layer]));
            }
        }
    }

    /// The memory of one of its rows, which must lie in one page.
    #[inline]
    pub fn row(&self, surface: &Surface, y: u32, sample: usize) -> Region {
        let [left, top] = self.origin.pixel;
        let position = [
            left.wrapping_add(self.columns.start),
            top.wrapping_add(y),
            self.origin.layer,
        ];
        surface.row(position, sample as u32, self.columns.len() as u32)
    }

    /// `is_cold` says that no later round will load the pixels.
    ///
    /// # Safety
    /// Nothing else uses the window's pixels of the surface meanwhile.
    pub unsafe fn fill(&self, surface: &Surface, texel: [u32; 4], is_cold: bool) {
        self.for_pages(surface, |part, is_resident| {
            if is_resident {
                // SAFETY: passed on from the caller.
                unsafe { part.fill_in_page(surface, texel, is_cold) };
            }
        });
    }

    /// # Safety
    /// As for `fill`.
    unsafe fn fill_in_page(&self, surface: &Surface, texel: [u32; 4], is_cold: bool) {
        let texel_bytes = usize::from(surface.format.bytes);
        let pattern = Pattern::of(&bytemuck::bytes_of(&texel)[..texel_bytes]);
        let stream = if is_cold && texel_bytes.is_power_of_two() {
            Stream::to(surface)
        } else {
            None
        };
        let piece = pattern.start();
        for sample in 0..surface.samples as usize {
            for y in self.rows.clone() {
                let row = self.row(surface, y, sample);
                let is_streamed = match &stream {
                    // SAFETY: the caller has the pixels to itself, and each row is written once.
                    Some(stream) => unsafe { stream.write(row, |_| piece) },
                    None => false,
                };
                if !is_streamed {
                    row.fill(&pattern);
                }
            }
        }
    }
}
