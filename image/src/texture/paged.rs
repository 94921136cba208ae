//! Finds the texels of a sparse image, and whether they have memory.

use std::mem::offset_of;

use ash::vk;
use scoria_jit::{Access, Bool, U32};
use scoria_shader::{ImageAction, ImageOperation, TexelPart};

use super::data::TextureData;
use super::level::Level;
use super::view::{Layout, ViewKey};
use super::{Site, Unit, emit_image_operation};
use crate::pages::PAGE_SHIFT;

/// Absence is sampled like an image of this format, whose texels are one where there is no memory.
const ABSENCE_FORMAT: vk::Format = vk::Format::R16_UNORM;
const ABSENT: u32 = u16::MAX as u32;
const ENTRY_SHIFT: u32 = size_of::<u32>().ilog2();

impl Unit<'_> {
    fn page_shifts(&self) -> [U32; 3] {
        let first = offset_of!(TextureData, page_shifts);
        [0, 1, 2].map(|axis| self.texture_word(first + axis * size_of::<u32>()))
    }

    /// The place of a view's texel in its whole level.
    fn in_level(&self, [x, y, slice]: [U32; 3]) -> [U32; 3] {
        let first_slice = self.texture_word(offset_of!(TextureData, first_slice));
        [x, y, slice + first_slice]
    }

    fn page_offset(&self, level: &Level, place: [U32; 3]) -> U32 {
        let [x, y, z] = self.in_level(place);
        let [across, down, through] = self.page_shifts();
        let row = (y >> down) * level.row_pitch + (z >> through) * level.slice_pitch;
        row + level.offset + ((x >> across) << PAGE_SHIFT)
    }

    pub(super) fn paged_offset(&self, level: &Level, place: [U32; 3]) -> U32 {
        let mut index = U32::from(0);
        let axes = self.in_level(place).into_iter().zip(self.page_shifts());
        for (along, shift) in axes.rev() {
            index = (index << shift) | (along & ((1_u32 << shift) - 1));
        }
        self.page_offset(level, place) + index * self.texel_bytes()
    }

    /// The texel must exist.
    pub(super) fn is_resident(&self, level: &Level, place: [U32; 3]) -> Bool {
        let at = offset_of!(TextureData, residency);
        let table = self.site.texture.load_ptr(at, self.site.access);
        let entry = self.page_offset(level, place) >> (PAGE_SHIFT - ENTRY_SHIFT);
        table.read(entry, None, 1, Access::Ordered)[0].ne(0)
    }

    pub(super) fn absence_of(&self, level: &Level, place: [U32; 3]) -> U32 {
        (!self.is_resident(level, place)).then_word(ABSENT)
    }

    /// Does the instruction on the image's absence, so that exactly the texels that have any weight count.
    pub(super) fn absence(&self) -> [U32; 4] {
        let zero = U32::from(0);
        if !self.site.view.is_sparse {
            return [zero; 4];
        }
        let view = ViewKey {
            format: ABSENCE_FORMAT,
            layout: Layout::Absence,
            has_mipmaps: self.site.view.has_mipmaps,
            ..ViewKey::UNWRITTEN
        };
        let site = Site {
            view,
            sampler: self.site.sampler.averaging(!self.format.is_integer()),
            texture: self.site.texture.offset(size_of::<TextureData>() as u32),
            elsewhere: None,
            ..self.site
        };
        let is_gather = matches!(self.operation.action, ImageAction::Gather(_));
        let mut operation = ImageOperation {
            compares: false,
            part: TexelPart::Value,
            ..self.operation
        };
        if is_gather {
            operation.action = ImageAction::Gather(0);
        }
        let shares = emit_image_operation(operation, site, self.operands);
        let absences = shares.map(|share| share.as_float().gt(0.0).then_word(1));
        if is_gather {
            absences
        } else {
            [absences[0], zero, zero, zero]
        }
    }
}
