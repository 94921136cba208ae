//! Numbers the tiles that a render area touches.

use std::ops::Range;

use super::target::Target;

pub(crate) const TILE_SHIFT: u32 = 6;
pub(crate) const TILE_SIZE: u32 = 1 << TILE_SHIFT;

/// The largest framebuffer, which pixel coordinates of 15 bits can name.
const MAX_EXTENT: u32 = 16384;
const MAX_LAYERS: u32 = 2048;

/// Which tile of the framebuffer it is.
#[derive(Clone, Copy)]
pub(crate) struct TilePosition {
    pub column: u32,
    pub row: u32,
    pub layer: u32,
}

/// Where a tile starts in the framebuffer.
#[derive(Clone, Copy)]
#[repr(C)]
pub(crate) struct TileOrigin {
    pub pixel: [u32; 2],
    pub layer: u32,
}

impl TilePosition {
    pub fn origin(self) -> TileOrigin {
        TileOrigin {
            pixel: [self.column * TILE_SIZE, self.row * TILE_SIZE],
            layer: self.layer,
        }
    }
}

impl From<TilePosition> for [u32; 3] {
    fn from(position: TilePosition) -> [u32; 3] {
        [position.column, position.row, position.layer]
    }
}

/// Its tiles are numbered in reading order, one layer after another.
#[derive(Clone, Copy, Default)]
pub(crate) struct Grid {
    first_column: u32,
    first_row: u32,
    columns: u32,
    rows: u32,
    layers: u32,
}

/// Cuts one side of an area down to the first `limit` pixels, and returns the tiles along it.
fn cut_side(start: &mut i32, length: &mut u32, limit: u32) -> Range<u32> {
    let uncut_end = start.saturating_add_unsigned(*length);
    let end = uncut_end.clamp(0, limit as i32);
    *start = (*start).clamp(0, end);
    *length = (end - *start) as u32;
    let first_tile = *start as u32 / TILE_SIZE;
    if *length == 0 {
        first_tile..first_tile
    } else {
        first_tile..(end as u32).div_ceil(TILE_SIZE)
    }
}

impl Grid {
    /// Also cuts the target's area down to what its attachments hold.
    pub fn new(target: &mut Target) -> Grid {
        let mut width = MAX_EXTENT;
        let mut height = MAX_EXTENT;
        for attachment in target.attachments.iter().flatten() {
            width = width.min(attachment.surface.width);
            height = height.min(attachment.surface.height);
        }
        let area = &mut target.area;
        let columns = cut_side(&mut area.offset.x, &mut area.extent.width, width);
        let rows = cut_side(&mut area.offset.y, &mut area.extent.height, height);
        target.layers = target.layers.clamp(1, MAX_LAYERS);
        Grid {
            first_column: columns.start,
            first_row: rows.start,
            columns: columns.len() as u32,
            rows: rows.len() as u32,
            layers: target.layer_count(),
        }
    }

    pub fn len(&self) -> usize {
        (self.columns * self.rows * self.layers) as usize
    }

    #[inline]
    pub fn index(&self, [column, row, layer]: [u32; 3]) -> usize {
        let earlier_rows = layer * self.rows + row - self.first_row;
        (earlier_rows * self.columns + column - self.first_column) as usize
    }

    pub fn starts_row(&self, index: usize) -> bool {
        index.is_multiple_of(self.columns as usize)
    }

    pub fn position(&self, index: usize) -> TilePosition {
        let index = index as u32;
        let earlier_rows = index / self.columns;
        TilePosition {
            column: self.first_column + index % self.columns,
            row: self.first_row + earlier_rows % self.rows,
            layer: earlier_rows / self.rows,
        }
    }
}
