//! Some slices of one level of an image, and where their rows lie.

use ash::vk;
use scoria_runtime::Region;

use crate::format::Format;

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
            subresource: Subresource::default(),
            owner: None,
        }
    }

    pub fn slice_pitch(&self) -> usize {
        self.sample_pitch * self.samples as usize
    }

    /// The part of the given slices that exists.
    pub fn with_slices(self, first: u32, count: u32) -> Surface {
        let slices = count.min(self.slices.saturating_sub(first));
        let pitch = self.slice_pitch();
        Surface {
            memory: self
                .memory
                .slice(first as usize * pitch, slices as usize * pitch),
            slices,
            subresource: Subresource {
                first_slice: self.subresource.first_slice.saturating_add(first),
                ..self.subresource
            },
            ..self
        }
    }

    /// The same memory in another format, if that has the same size.
    pub fn viewed_as(self, format: vk::Format) -> Surface {
        match Format::of(format) {
            Some(format) if format.bytes == self.format.bytes => Surface { format, ..self },
            _ => self,
        }
    }

    /// Up to `count` blocks of one row.
    #[inline]
    pub fn row(&self, [x, y, slice]: [u32; 3], sample: u32, count: u32) -> Region {
        if y >= self.height || sample >= self.samples {
            return Region::EMPTY;
        }
        let bytes = usize::from(self.format.bytes);
        let start = self.origin
            + slice as usize * self.slice_pitch()
            + sample as usize * self.sample_pitch
            + y as usize * self.row_pitch
            + x as usize * bytes;
        let count = count.min(self.width.saturating_sub(x));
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
