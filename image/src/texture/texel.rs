//! Finds single texels, and implements the instructions that do not filter.

use std::mem::offset_of;
use std::panic::{AssertUnwindSafe, catch_unwind};

use scoria_jit::{Access, Bool, Lanes, U32, call, if_then, math};
use scoria_shader::{Dim, ImageAction};

use super::Unit;
use super::data::TextureData;
use super::level::Level;
use super::read::Patch;
use super::storage::Stored;
use super::view::Layout;
use crate::format::Colour;
use crate::frames::CUBE_FACES;
use crate::surface::{Cuboid, Owner};

/// Where integer coordinates lead.
struct Texel {
    level: Level,
    /// The slice counts samples too. It all means nothing unless the texel exists.
    place: [U32; 3],
    exists: Bool,
}

/// Forgets the decoded tiles of the block that each active lane has just stored, at the place that its operands give.
///
/// # Safety
/// `texture` is the data of a live view that has blocks, and `lanes` holds three operands.
unsafe extern "C" fn note_stored(texture: *const u8, lanes: *mut Lanes, active: u32) {
    // SAFETY: the caller promises a live texture, which owns its view of blocks.
    let view = unsafe { &*(*texture.cast::<TextureData>()).blocks };
    // SAFETY: the caller promises three operands.
    let places = unsafe { *lanes.cast::<[Lanes; 3]>() };
    let note = || {
        for lane in (0..scoria_jit::LANES).filter(|lane| active & (1 << lane) != 0) {
            let block = Cuboid {
                start: places.map(|along| along[lane]),
                size: [1; 3],
            };
            view.image.note_written(view.subresource, block);
        }
    };
    // A panic cannot unwind through generated code.
    if catch_unwind(AssertUnwindSafe(note)).is_err() {
        view.image.report_fault();
    }
}

impl Unit<'_> {
    pub(super) fn layers(&self) -> U32 {
        self.texture_word(offset_of!(TextureData, layers))
    }

    fn samples(&self) -> U32 {
        if self.operation.ty.multisampled {
            self.texture_word(offset_of!(TextureData, samples))
        } else {
            U32::from(1)
        }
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
        Texel {
            level,
            place: [x, y, slice * self.samples() + operands.sample],
            exists: exists & operands.sample.lt(self.samples()),
        }
    }

    pub(super) fn fetch(&self) -> Colour {
        let Texel {
            level,
            place,
            exists,
        } = self.integer_texel();
        let mut words = if let Layout::Rows(_) = self.site.view.layout {
            let offset = exists.then_word(self.texel_offset(&level, place));
            self.base()
                .read(offset, None, self.format.words(), Access::Ordered)
        } else {
            let place = place.map(|along| exists.then_word(along));
            self.read_patch(&level, place, Patch::One)
        };
        for word in &mut words {
            *word = exists.then_word(*word);
        }
        self.format.decode(&words)
    }

    fn stored(&self, offset: U32) -> Stored {
        Stored {
            format: self.format,
            base: self.base(),
            offset,
            limit: self.texture_word(offset_of!(TextureData, size)),
        }
    }

    /// The lanes whose texel exists and has memory.
    fn is_backed(&self, texel: &Texel) -> Bool {
        if self.site.view.layout != Layout::Pages {
            return texel.exists;
        }
        let place = texel.place.map(|along| texel.exists.then_word(along));
        texel.exists & self.is_resident(&texel.level, place)
    }

    /// A texel that does not exist, or has no memory, lies beyond the limit.
    pub(super) fn writable_texel(&self) -> Stored {
        let texel = self.integer_texel();
        let offset = self.texel_offset(&texel.level, texel.place);
        self.stored(self.is_backed(&texel).select(offset, U32::from(u32::MAX)))
    }

    pub(super) fn fetch_wide(&self) -> Colour {
        self.writable_texel().load(self.operation.part)
    }

    pub(super) fn write(&self) -> [U32; 4] {
        let texel = self.integer_texel();
        if_then(self.is_backed(&texel), || {
            let offset = self.texel_offset(&texel.level, texel.place);
            self.stored(offset)
                .store(self.operation.part, self.operands.texel);
            if self.site.view.has_blocks {
                call(note_stored, self.site.texture, &texel.place, 0);
            }
        });
        [U32::from(0); 4]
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
