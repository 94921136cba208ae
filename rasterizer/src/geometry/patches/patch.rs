//! How the routines of both tessellation stages reach a patch.

use scoria_jit::{Access, Ptr, U32, argument, load};
use scoria_shader::{BuiltIn, Slot};

use crate::geometry::layout::Layout;
use crate::geometry::stage::{draw_built_in, gather_element};
use crate::state::DrawArguments;

#[derive(Clone, Copy)]
#[repr(C)]
pub(super) struct Arguments {
    pub draw: *const DrawArguments,
    /// Of each patch.
    pub ids: *const u32,
    /// The control stage's output, and the evaluation stage's input.
    pub patches: *mut u8,
    /// The corners of the input patches for the control stage, and the points for the evaluation stage.
    pub list: *const u32,
    /// The control stage's input, or the evaluation stage's output.
    pub records: *mut u8,
    /// Of patches for the control stage, and of points for the evaluation stage.
    pub count: u32,
    /// Only the control stage reads these two.
    pub first_patch: u32,
    pub subgroup: u32,
}

/// What both stages know about each lane's patch.
pub(super) struct Patch<'a> {
    pub draw: Ptr,
    pub index: U32,
    pub layout: &'a Layout,
}

impl Patch<'_> {
    /// In bytes from the first patch's record. Gives `None` for a slot that patches lack.
    pub fn offset(&self, slot: Slot, vertex: Option<U32>) -> Option<U32> {
        let record = self.index * self.layout.stride() as u32;
        let within = self.layout.patch_offset(slot, vertex)?;
        Some(record + within)
    }

    pub fn read(&self, slot: Slot, vertex: Option<U32>, access: Access) -> Option<U32> {
        let patches = load!(pointer argument(), Arguments, patches);
        let offset = self.offset(slot, vertex)?;
        Some(patches.gather(offset, 0, 1, access)[0])
    }

    pub fn built_in(&self, slot: Slot, input_vertices: u32) -> U32 {
        match slot {
            Slot::BuiltIn(BuiltIn::PrimitiveId, _) => {
                let ids = load!(pointer argument(), Arguments, ids);
                gather_element(ids, self.index)
            }
            Slot::BuiltIn(BuiltIn::PatchVertices, _) => U32::from(input_vertices),
            Slot::BuiltIn(built_in, _) => draw_built_in(self.draw, built_in),
            _ => U32::from(0),
        }
    }
}
