//! Keeps the decoded copies of a compressed image up to date with its blocks.

use crate::format::{DecodedBlock, EncodedBlock};
use crate::layout::{BlockView, Image};

impl Image {
    /// Decodes `count` blocks of one row into each copy.
    pub(crate) fn decode_row(&self, level: u32, [first, y, slice]: [u32; 3], count: u32) {
        let row = self.surface(0, level).row([first, y, slice], 0, count);
        for (plane, compressed) in self.decodings() {
            let format = &compressed.format;
            let block_bytes = usize::from(format.bytes);
            let [width, height] = format.block.map(u32::from);
            let decoded = self.surface(plane, level);
            let line_bytes = width as usize * usize::from(decoded.format.bytes);
            let mut texels: DecodedBlock = [0; _];
            for (x, index) in (first..).zip(0..row.len() / block_bytes) {
                // The block is copied rather than borrowed, since planes may be bound to the same memory.
                let block: EncodedBlock = row.read(index * block_bytes);
                compressed
                    .scheme
                    .decode(format, &block[..block_bytes], &mut texels);
                let lines = bytemuck::bytes_of(&texels).chunks(line_bytes);
                for (line, bytes) in (0..height).zip(lines) {
                    let start = [x * width, y * height + line, slice];
                    decoded.row(start, 0, width).write(0, bytes);
                }
            }
        }
    }
}

impl BlockView {
    /// Decodes the block at a byte offset from the view's start.
    pub fn decode_at(&self, offset: u32) {
        let surface = self.image.surface(0, self.level);
        let index = offset / u32::from(surface.format.bytes);
        let row = index / surface.width;
        let x = index % surface.width;
        let y = row % surface.height;
        let slice = self.first_slice + row / surface.height;
        self.image.decode_row(self.level, [x, y, slice], 1);
    }
}
