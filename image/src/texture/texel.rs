//! Finds single texels, and implements the instructions that do not filter.

use std::mem::offset_of;
use std::panic::{AssertUnwindSafe, catch_unwind};

use scoria_jit::{Access, Bool, Lanes, Ptr, U32, call, if_then, math};
use scoria_shader::{Dim, ImageAction};

use super::{TextureData, Unit};
use crate::format::codec::Colour;

/// The level that each lane uses.
#[derive(Clone, Copy)]
pub(super) struct Level {
    pub extent: [U32; 3],
    offset: U32,
}

/// Decodes the block that each active lane has just stored, at the byte offset that is its operand.
///
/// # Safety
/// `texture` is the data of a live view that has blocks, and `lanes` holds one operand.
unsafe extern "C" fn decode_written(texture: *const u8, lanes: *mut Lanes, active: u32) {
    // SAFETY: the caller promises both, and the texture owns its view of blocks.
    let (view, offsets) = unsafe { (&*(*texture.cast::<TextureData>()).blocks, *lanes) };
    let decode = || {
        let surface = view.image.surface(0, view.level);
        for lane in (0..offsets.len()).filter(|lane| active >> lane & 1 == 1) {
            let index = offsets[lane] / u32::from(surface.format.bytes);
            let row = index / surface.width;
            let place = [
                index % surface.width,
                row % surface.height,
                view.first_slice + row / surface.height,
            ];
            view.image.decode_row(view.level, place, 1);
        }
    };
    // A panic cannot unwind through generated code.
    _ = catch_unwind(AssertUnwindSafe(decode));
}

impl Unit<'_> {
    /// How many axes a slice has, counting a volume's depth.
    pub(super) fn axes(&self) -> usize {
        match self.operation.ty.dim {
            Dim::Dim1D | Dim::DimBuffer => 1,
            Dim::Dim3D => 3,
            _ => 2,
        }
    }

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
        let index = index.min((self.levels() - 1) & 15);
        let offsets = offset_of!(TextureData, level_offsets);
        let offset = if index.is_known_uniform() {
            self.site
                .texture
                .offset(index * 4)
                .load(offsets, self.site.access)
        } else {
            self.site
                .texture
                .load_vector(offsets, self.site.access)
                .shuffle(index)
        };
        Level {
            extent: extent.map(|size| (size >> index).max(1)),
            offset,
        }
    }

    /// The byte offset of a row. `slice` counts samples too.
    pub(super) fn row_offset(&self, level: &Level, y: U32, slice: U32) -> U32 {
        (slice * level.extent[1] + y) * (level.extent[0] * u32::from(self.format.bytes))
            + level.offset
    }

    pub(super) fn load_texel(&self, offset: U32) -> Vec<U32> {
        self.base()
            .gather(offset, 0, self.format.words(), Access::Ordered)
    }

    /// The offset of the texel at integer coordinates, and whether there is one.
    fn integer_texel(&self) -> (U32, Bool) {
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
        let mut exists = (0..axes).fold(operands.lod.lt(self.levels()), |all, axis| {
            all & position[axis].lt(level.extent[axis])
        });
        let mut slice = position[2];
        if ty.dim == Dim::DimSubpassData {
            slice = operands.coordinates[2].min(self.layers() - 1);
        } else if axes < 3 && (ty.arrayed || ty.dim == Dim::DimCube) {
            slice = operands.coordinates[axes];
            exists = exists & slice.lt(self.layers());
        }
        let row = self.row_offset(
            &level,
            position[1],
            slice * self.samples() + operands.sample,
        );
        (
            row + position[0] * u32::from(self.format.bytes),
            exists & operands.sample.lt(self.samples()),
        )
    }

    pub(super) fn fetch(&self) -> Colour {
        let (offset, exists) = self.integer_texel();
        let offset = exists.then_word(offset);
        // Unlike an image, a buffer has no slack of its own.
        let words = if self.operation.ty.dim == Dim::DimBuffer {
            self.base()
                .read_exactly(offset, None, self.format.bytes.into(), Access::Ordered)
        } else {
            self.base()
                .read(offset, None, self.format.words(), Access::Ordered)
        };
        self.format.decode(
            &words
                .into_iter()
                .map(|word| exists.then_word(word))
                .collect::<Vec<U32>>(),
        )
    }

    fn writable_size(&self) -> U32 {
        self.texture_word(offset_of!(TextureData, size))
    }

    pub(super) fn write(&self) -> [U32; 4] {
        let (offset, exists) = self.integer_texel();
        let bytes = u32::from(self.format.bytes);
        if matches!(bytes, 1 | 2 | 4 | 8 | 12 | 16) {
            if_then(exists, || {
                self.base().write(
                    offset,
                    Some(self.writable_size()),
                    bytes,
                    &self.format.encode(self.operands.texel),
                );
                if self.site.view.has_blocks {
                    call(decode_written, self.site.texture, &[offset], 0);
                }
            });
        }
        [U32::from(0); 4]
    }

    pub(super) fn locate(&self) -> [U32; 4] {
        let (offset, exists) = self.integer_texel();
        let [low, high] = self.base().to_words();
        [
            low,
            high,
            self.writable_size(),
            exists.select(offset, U32::from(u32::MAX)),
        ]
    }

    pub(super) fn query(&self) -> [U32; 4] {
        let mut result = [U32::from(0); 4];
        match self.operation.action {
            ImageAction::QueryLevels => result[0] = self.levels(),
            ImageAction::QuerySamples => result[0] = self.samples(),
            _ => {
                let faces = if self.operation.ty.dim == Dim::DimCube {
                    6
                } else {
                    1
                };
                result[..3].copy_from_slice(&self.level(self.operands.lod).extent);
                result[self.axes()] = math::divide_unsigned(self.layers(), U32::from(faces)).0;
            }
        }
        result
    }
}
