//! The layout of a sparse image, whose levels are grids of pages in Vulkan's standard shapes. Inside a page, texels lie
//! in rows and slices without gaps.

use scoria_runtime::{Region, SPARSE_PAGE_BYTES};

use crate::format::Format;

pub(crate) const PAGE_SHIFT: u32 = SPARSE_PAGE_BYTES.ilog2();

/// Which of the standard shapes an image's pages have.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Paging {
    Flat,
    Volume,
}

/// The blocks of a format that fill a page, as a power of two for each axis.
#[derive(Clone, Copy, Debug)]
pub struct PageShape {
    pub(crate) shifts: [u32; 3],
}

impl PageShape {
    /// Gives `None` for a format whose blocks cannot fill such a page.
    pub fn of(format: Format, paging: Paging) -> Option<PageShape> {
        let sizes = [format.bytes, format.block[0], format.block[1]];
        let suits = sizes.iter().all(|size| size.is_power_of_two()) && format.bytes <= 16;
        if !suits || format.has_luma_pairs() {
            return None;
        }
        let bits = PAGE_SHIFT - format.bytes.ilog2();
        let shifts = match paging {
            Paging::Flat => [bits.div_ceil(2), bits / 2, 0],
            Paging::Volume => [bits.div_ceil(3), (bits + 1) / 3, bits / 3],
        };
        Some(PageShape { shifts })
    }

    /// In blocks.
    pub fn extent(self) -> [u32; 3] {
        self.shifts.map(|shift| 1 << shift)
    }

    /// The same shape, counted in the format's texels.
    pub fn in_texels(self, format: Format) -> PageShape {
        let [across, down, through] = self.shifts;
        let [width, height] = format.block.map(u8::ilog2);
        PageShape {
            shifts: [across + width, down + height, through],
        }
    }

    /// How many pages hold this many blocks along each axis.
    pub(crate) fn grid(self, blocks: [u32; 3]) -> [u32; 3] {
        let extent = self.extent();
        [0, 1, 2].map(|axis| blocks[axis].div_ceil(extent[axis]))
    }

    /// The number of a block within its page.
    pub(crate) fn index_within(self, place: [u32; 3]) -> usize {
        let [width, height, depth] = self.extent();
        let [x, y, z] = place;
        (((z % depth) * height + y % height) * width + x % width) as usize
    }
}

/// The pages of one level.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Pages {
    pub shape: PageShape,
    /// A word for each page from the level's first on, which is zero if the page has no memory.
    pub residency: Region,
}
