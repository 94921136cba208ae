//! Finds single texels, and implements the instructions that do not filter.

use std::mem::offset_of;
use std::panic::{AssertUnwindSafe, catch_unwind};

use scoria_jit::{Access, Bool, Lanes, Ptr, U32, call, if_then, math};
use scoria_shader::{Dim, ImageAction};

use super::view::TextureData;
use super::{CUBE_FACES, Unit};
use crate::format::Colour;
use crate::layout::MAX_LEVELS;

/// The level that each lane uses.
#[derive(Clone, Copy)]
pub(super) struct Level {
    pub extent: [U32; 3],
    offset: U32,
}

/// Where integer coordinates lead.
struct Texel {
    /// In bytes. It means nothing unless the texel exists.
    offset: U32,
    exists: Bool,
}

/// Decodes the block that each active lane has just stored, at the byte offset that is its operand.
///
/// # Safety
/// `texture` is the data of a live view that has blocks, and `lanes` holds one operand.
unsafe extern "C" fn decode_written(texture: *const u8, lanes: *mut Lanes, active: u32) {
    // SAFETY: the caller promises a live texture, which owns its view of blocks.
    let view = unsafe { &*(*texture.cast::<TextureData>()).blocks };
    // SAFETY: the caller promises one operand.
    let offsets = unsafe { *lanes };
    let decode = || {
        for (lane, offset) in offsets.into_iter().enumerate() {
            if active & (1 << lane) != 0 {
                view.decode_at(offset);
            }
        }
    };
    // A panic cannot unwind through generated code.
    _ = catch_unwind(AssertUnwindSafe(decode));
}

impl Unit<'_> {
    pub(super) fn base(&self) -> Ptr {
        self.site
            .texture
            .load_ptr(offset_of!(TextureData, base), self.site.access)
    }

    pub(super) fn layers(&self) -> U32 {
        self.texture_word(offset_of!(TextureData, layers))
    }

    pub(super) fn levels(&self) -> U32 {
        if self.site.view.has_mipmaps {
            self.texture_word(offset_of!(TextureData, levels))
        } else {
            U32::from(1)
        }
    }

    fn samples(&self) -> U32 {
        if self.operation.ty.multisampled {
            self.texture_word(offset_of!(TextureData, samples))
        } else {
            U32::from(1)
        }
    }

    /// An index beyond the last level gives the last.
    pub(super) fn level(&self, index: U32) -> Level {
        let extent =
            [0, 1, 2].map(|axis| self.texture_word(offset_of!(TextureData, extent) + 4 * axis));
        if !self.site.view.has_mipmaps {
            return Level {
                extent,
                offset: U32::from(0),
            };
        }
        // The mask keeps the index inside the table of offsets.
        let last = (self.levels() - 1) & (MAX_LEVELS as u32 - 1);
        let index = index.min(last);
        let offset = self.level_offset(index);
        Level {
            extent: extent.map(|size| (size >> index).max(1)),
            offset,
        }
    }

    fn level_offset(&self, index: U32) -> U32 {
        let texture = self.site.texture;
        let table = offset_of!(TextureData, level_offsets);
        if index.is_known_uniform() {
            texture.offset(index * 4).load(table, self.site.access)
        } else {
            texture.load_vector(table, self.site.access).shuffle(index)
        }
    }

    /// The byte offset of a row. `slice` counts samples too.
    pub(super) fn row_offset(&self, level: &Level, y: U32, slice: U32) -> U32 {
        let [width, height, _] = level.extent;
        let row = slice * height + y;
        let pitch = width * self.texel_bytes();
        row * pitch + level.offset
    }

    fn integer_texel(&self) -> Texel {
        let ty = self.operation.ty;
        let operands = self.operands;
        let axes = self.axes();
        let level = self.level(operands.lod);
        let position: [U32; 3] = std::array::from_fn(|axis| {
            if axis < axes {
                operands.coordinates[axis] + operands.offset[axis].unsigned()
            } else {
                U32::from(0)
            }
        });
        let mut exists = operands.lod.lt(self.levels());
        for (coordinate, size) in position[..axes].iter().zip(level.extent) {
            exists = exists & coordinate.lt(size);
        }
        let [x, y, mut slice] = position;
        if ty.dim == Dim::DimSubpassData {
            slice = operands.coordinates[2].min(self.layers() - 1);
        } else if axes < 3 && (ty.arrayed || self.is_cube()) {
            slice = operands.coordinates[axes];
            exists = exists & slice.lt(self.layers());
        }
        let row = self.row_offset(&level, y, slice * self.samples() + operands.sample);
        Texel {
            offset: row + x * self.texel_bytes(),
            exists: exists & operands.sample.lt(self.samples()),
        }
    }

    pub(super) fn fetch(&self) -> Colour {
        let Texel { offset, exists } = self.integer_texel();
        let offset = exists.then_word(offset);
        let base = self.base();
        // Unlike an image, a buffer has no slack of its own.
        let mut words = if self.operation.ty.dim == Dim::DimBuffer {
            base.read_exactly(offset, None, self.format.bytes.into(), Access::Ordered)
        } else {
            base.read(offset, None, self.format.words(), Access::Ordered)
        };
        for word in &mut words {
            *word = exists.then_word(*word);
        }
        self.format.decode(&words)
    }

    fn writable_size(&self) -> U32 {
        self.texture_word(offset_of!(TextureData, size))
    }

    pub(super) fn write(&self) -> [U32; 4] {
        let Texel { offset, exists } = self.integer_texel();
        if self.format.can_be_stored() {
            if_then(exists, || self.store_texel(offset));
        }
        [U32::from(0); 4]
    }

    fn store_texel(&self, offset: U32) {
        let base = self.base();
        let limit = self.writable_size();
        let words = self.format.encode(self.operands.texel);
        base.write(offset, Some(limit), self.texel_bytes(), &words);
        if self.site.view.has_blocks {
            call(decode_written, self.site.texture, &[offset], 0);
        }
    }

    /// The two words of the base address, the writable size, and the texel's offset. A texel that does
    /// not exist lies beyond that size.
    pub(super) fn locate(&self) -> [U32; 4] {
        let Texel { offset, exists } = self.integer_texel();
        let [low, high] = self.base().to_words();
        let size = self.writable_size();
        [low, high, size, exists.select(offset, U32::from(u32::MAX))]
    }

    pub(super) fn query(&self) -> [U32; 4] {
        let mut result = [U32::from(0); 4];
        match self.operation.action {
            ImageAction::QueryLevels => result[0] = self.levels(),
            ImageAction::QuerySamples => result[0] = self.samples(),
            _ => {
                let level = self.level(self.operands.lod);
                result[..3].copy_from_slice(&level.extent);
                let faces = if self.is_cube() { CUBE_FACES } else { 1 };
                let (elements, _) = math::divide_unsigned(self.layers(), U32::from(faces));
                result[self.axes()] = elements;
            }
        }
        result
    }
}
