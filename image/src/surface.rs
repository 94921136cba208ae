//! Some slices of one level of an image, and where their rows lie.

use ash::vk;
use scoria_runtime::{Region, SPARSE_PAGE_BYTES};

use crate::format::{Format, Numeric};
use crate::pages::Pages;

/// What lies around the texels of each slice. A frame is one texel wide, and lets a filter read
/// a square of four texels without a test for edges.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Debug, Default)]
pub enum Frame {
    /// Rows have no gaps.
    #[default]
    None,
    /// It can be read, but means nothing.
    Blank,
    /// It repeats the opposite edges.
    Wrapped,
    /// It repeats the edges of a cube's neighbouring faces.
    Cube,
}

/// Which part of its image a surface is.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Subresource {
    pub plane: usize,
    pub level: u32,
    pub first_slice: u32,
}

/// An image, as far as its surfaces know it.
pub(crate) trait Owner: Sync {
    /// Brings frames and decoded tiles up to date with some blocks, whose slices count from the subresource's first.
    fn note_written(&self, subresource: Subresource, written: Cuboid);
}

/// Like a [`Region`], it stays valid while any command that holds it runs, since the view must live that long.
#[derive(Clone, Copy, Debug)]
pub(crate) struct OwnerPointer(pub *const dyn Owner);

// SAFETY: threads may share an owner.
unsafe impl Send for OwnerPointer {}
// SAFETY: as above.
unsafe impl Sync for OwnerPointer {}

#[derive(Clone, Copy, Debug)]
pub struct Surface {
    pub format: Format,
    /// With the frames.
    pub memory: Region,
    /// In blocks.
    pub width: u32,
    pub height: u32,
    pub slices: u32,
    pub samples: u32,
    pub row_pitch: usize,
    /// The bytes of one sample of one slice.
    pub sample_pitch: usize,
    /// From the start of a slice to its first texel.
    pub origin: usize,
    /// In a sparse image, the pitches are those of pages, and the memory is the whole level's.
    pub(crate) pages: Option<Pages>,
    pub(crate) subresource: Subresource,
    /// Only an attachment has one.
    pub(crate) owner: Option<OwnerPointer>,
}

impl Surface {
    /// One slice of rows without gaps.
    pub(crate) fn of_rows(format: Format, memory: Region, [width, height]: [u32; 2]) -> Surface {
        let row_pitch = width as usize * usize::from(format.bytes);
        Surface {
            format,
            memory,
            width,
            height,
            slices: 1,
            samples: 1,
            row_pitch,
            sample_pitch: row_pitch.saturating_mul(height as usize),
            origin: 0,
            pages: None,
            subresource: Subresource::default(),
            owner: None,
        }
    }

    /// A surface in other memory, with the same slices and several samples. It has no memory yet.
    pub fn with_samples(&self, samples: u32) -> Surface {
        Surface {
            slices: self.slices,
            samples,
            ..Surface::of_rows(self.format, Region::EMPTY, [self.width, self.height])
        }
    }

    pub fn slice_pitch(&self) -> usize {
        self.sample_pitch * self.samples as usize
    }

    /// The part of the given slices that exists.
    pub fn with_slices(self, first: u32, count: u32) -> Surface {
        let slices = count.min(self.slices.saturating_sub(first));
        let pitch = self.slice_pitch();
        let memory = match self.pages {
            Some(_) => self.memory,
            None => self
                .memory
                .slice(first as usize * pitch, slices as usize * pitch),
        };
        Surface {
            memory,
            slices,
            subresource: Subresource {
                first_slice: self.subresource.first_slice.saturating_add(first),
                ..self.subresource
            },
            ..self
        }
    }

    /// The same memory, with sRGB taken as if it were linear.
    pub fn without_transfer_function(mut self) -> Surface {
        if self.format.numeric == Numeric::Srgb {
            self.format.numeric = Numeric::Unorm;
        }
        self
    }

    /// The same memory in another format, if that has the same size.
    pub fn viewed_as(self, format: vk::Format) -> Surface {
        match Format::of(format) {
            Some(format) if format.bytes == self.format.bytes => Surface { format, ..self },
            _ => self,
        }
    }

    /// In blocks, if the image is sparse.
    #[inline]
    pub fn page_extent(&self) -> Option<[u32; 3]> {
        Some(self.pages?.shape.extent())
    }

    fn in_level(&self, [x, y, slice]: [u32; 3]) -> [u32; 3] {
        [x, y, slice.saturating_add(self.subresource.first_slice)]
    }

    /// Of the page that has a block.
    pub(crate) fn page_offset(&self, pages: Pages, place: [u32; 3]) -> usize {
        let place = self.in_level(place);
        let pitches = [SPARSE_PAGE_BYTES, self.row_pitch, self.sample_pitch];
        let step = |axis: usize| (place[axis] >> pages.shape.shifts[axis]) as usize * pitches[axis];
        step(0) + step(1) + step(2)
    }

    /// Whether a block has memory. One that has none reads as zeros, and must not be written.
    #[inline]
    pub fn is_resident(&self, place: [u32; 3]) -> bool {
        self.pages.is_none_or(|pages| {
            let page = self.page_offset(pages, place) / SPARSE_PAGE_BYTES;
            pages.residency.element::<u32>(page).unwrap_or(0) != 0
        })
    }

    fn row_in_page(&self, pages: Pages, place: [u32; 3], count: u32) -> Region {
        let [x, _, slice] = place;
        if slice >= self.slices {
            return Region::EMPTY;
        }
        let bytes = usize::from(self.format.bytes);
        let within = pages.shape.index_within(self.in_level(place));
        let start = self.page_offset(pages, place) + within * bytes;
        let [width, ..] = pages.shape.extent();
        let count = count.min(width - x % width);
        self.memory.slice(start, count as usize * bytes)
    }

    /// Calls `write` with each piece of a row that has memory, and with how many of the `count` blocks come before it.
    #[inline]
    pub(crate) fn for_writable_pieces(
        &self,
        [x, y, slice]: [u32; 3],
        sample: u32,
        count: u32,
        mut write: impl FnMut(u32, Region),
    ) {
        if self.pages.is_none() {
            write(0, self.row([x, y, slice], sample, count));
            return;
        }
        let mut done = 0;
        while done < count {
            let place = [x.saturating_add(done), y, slice];
            let piece = self.row(place, sample, count - done);
            if piece.is_empty() {
                break;
            }
            if self.is_resident(place) {
                write(done, piece);
            }
            done += (piece.len() / usize::from(self.format.bytes)) as u32;
        }
    }

    /// Up to `count` blocks of one row. In a sparse image it ends where its page does.
    #[inline]
    pub fn row(&self, [x, y, slice]: [u32; 3], sample: u32, count: u32) -> Region {
        if y >= self.height || sample >= self.samples {
            return Region::EMPTY;
        }
        let count = count.min(self.width.saturating_sub(x));
        if let Some(pages) = self.pages {
            return self.row_in_page(pages, [x, y, slice], count);
        }
        let bytes = usize::from(self.format.bytes);
        let start = self.origin
            + slice as usize * self.slice_pitch()
            + sample as usize * self.sample_pitch
            + y as usize * self.row_pitch
            + x as usize * bytes;
        self.memory.slice(start, count as usize * bytes)
    }

    /// Must follow whatever a pass leaves in an attachment's memory.
    pub fn note_drawn(&self, vk::Rect2D { offset, extent }: vk::Rect2D) {
        let Some(OwnerPointer(owner)) = self.owner else {
            return;
        };
        let written = Cuboid {
            start: [offset.x as u32, offset.y as u32, 0],
            size: [extent.width, extent.height, self.slices],
        };
        // SAFETY: only `Image::as_attachment` sets the pointer, and it was promised that the image outlives this call.
        unsafe { &*owner }.note_written(self.subresource, written);
    }

    /// Like `row`, for texels that may lie in the frame.
    pub(crate) fn framed_row(&self, [x, y]: [i32; 2], slice: u32, count: u32) -> Region {
        let bytes = usize::from(self.format.bytes);
        let first_texel = self.origin + slice as usize * self.slice_pitch();
        let distance = y as isize * self.row_pitch as isize + x as isize * bytes as isize;
        let start = first_texel.wrapping_add_signed(distance);
        self.memory.slice(start, count as usize * bytes)
    }
}

/// Some blocks of a surface.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Cuboid {
    pub start: [u32; 3],
    pub size: [u32; 3],
}

impl Cuboid {
    pub const EVERYTHING: Cuboid = Cuboid {
        start: [0; 3],
        size: [u32::MAX; 3],
    };

    /// The part of it that lies in the surface, along each axis.
    pub fn within(self, surface: &Surface) -> [std::ops::Range<u32>; 3] {
        let ends = [surface.width, surface.height, surface.slices];
        [0, 1, 2].map(|axis| {
            let end = self.start[axis].saturating_add(self.size[axis]);
            self.start[axis].min(ends[axis])..end.min(ends[axis])
        })
    }
}
