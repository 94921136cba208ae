//! Decodes a compressed image a tile at a time, as shaders reach it.
//!
//! A tile has 16 × 16 texels, and repeats the next column and row, so that it holds whole any square of four that
//! starts in it. After the last column or row comes the first. An image's `table` says where each of its tiles lies in
//! the device's `pool`. Once that is full, texels are decoded each time that they are needed.

mod pool;
mod reader;
mod table;

pub use pool::TilePool;
pub(crate) use reader::{Square, TileSource};
pub(crate) use table::{ENTRY_BYTES, TileTable};

pub(crate) const TILE_SHIFT: u32 = 4;
pub(crate) const TILE_SIDE: u32 = 1 << TILE_SHIFT;
/// With the repeated column or row.
pub(crate) const STORED_SIDE: u32 = TILE_SIDE + 1;
/// Of the widest decoded format.
pub(crate) const MAX_TEXEL_BYTES: usize = 8;
