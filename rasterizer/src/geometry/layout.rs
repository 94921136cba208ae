//! Which output lies where in a vertex's record, and the code that writes records.

use std::collections::BTreeSet;
use std::sync::Arc;

use scoria_jit::{Access, F32, Ptr, U32, load};
use scoria_shader::{BuiltIn, Info, Outputs, Shader, Slot};

use crate::state::outcode;
use crate::state::uniforms::{GUARD_BAND, SUBPIXELS, Uniforms, Viewport};

/// A record for the rasterizer starts with x and y, each in subpixels above a byte of the outcode, then depth and 1/w.
/// The position in clip space follows.
pub(crate) const SCREEN_WORDS: usize = 4;

#[derive(Clone, PartialEq, Eq, Hash, Default, Debug)]
pub(crate) struct Layout {
    slots: Arc<[Slot]>,
    for_rasterizer: bool,
    /// How many of the slots the fragment shader's inputs take. They lie where they do whatever stage comes before.
    fragment_inputs: usize,
    /// For a patch: how many of the slots it has once, and how often it has the rest.
    patch: Option<(usize, u32)>,
}

fn is_passed_between_stages(slot: &Slot) -> bool {
    matches!(
        slot,
        Slot::Generic(_)
            | Slot::BuiltIn(
                BuiltIn::Position
                    | BuiltIn::PointSize
                    | BuiltIn::ClipDistance
                    | BuiltIn::CullDistance,
                _
            )
    )
}

impl Layout {
    /// For the inputs of a tessellation control or geometry shader.
    pub fn of(inputs: &BTreeSet<Slot>) -> Layout {
        Layout {
            slots: inputs
                .iter()
                .copied()
                .filter(is_passed_between_stages)
                .collect(),
            ..Layout::default()
        }
    }

    pub fn for_patches(control: &Info, vertices: u32) -> Layout {
        let levels = (0..4)
            .map(|word| Slot::BuiltIn(BuiltIn::TessLevelOuter, word))
            .chain((0..2).map(|word| Slot::BuiltIn(BuiltIn::TessLevelInner, word)));
        let mut slots: Vec<Slot> = levels
            .chain(
                control
                    .outputs
                    .iter()
                    .copied()
                    .filter(|slot| matches!(slot, Slot::Patch(_))),
            )
            .collect();
        let patch = Some((slots.len(), vertices));
        slots.extend(
            control
                .outputs
                .iter()
                .copied()
                .filter(is_passed_between_stages),
        );
        Layout {
            slots: slots.into(),
            patch,
            ..Layout::default()
        }
    }

    pub fn for_rasterizer(last: &Shader, fragment: Option<&Shader>, captures: bool) -> Layout {
        let mut slots: Vec<Slot> = (0..4)
            .map(|word| Slot::BuiltIn(BuiltIn::Position, word))
            .collect();
        slots.extend(
            fragment
                .iter()
                .flat_map(|shader| &shader.info().inputs)
                .copied()
                .filter(is_passed_between_stages),
        );
        let fragment_inputs = slots.len();
        let built_ins = last
            .info()
            .outputs
            .iter()
            .copied()
            .filter(|slot| matches!(slot, Slot::BuiltIn(..)));
        for slot in built_ins.chain(
            last.info()
                .captures
                .iter()
                .filter(|_| captures)
                .map(|capture| capture.slot),
        ) {
            if !slots.contains(&slot) {
                slots.push(slot);
            }
        }
        Layout {
            slots: slots.into(),
            for_rasterizer: true,
            fragment_inputs,
            patch: None,
        }
    }

    /// The part that a fragment shader depends on.
    pub fn fragment_part(&self) -> Layout {
        Layout {
            slots: self.slots[..self.fragment_inputs].into(),
            ..*self
        }
    }

    fn first_word(&self) -> usize {
        if self.for_rasterizer { SCREEN_WORDS } else { 0 }
    }

    /// The bytes of a record, in whole rows of four words.
    pub fn stride(&self) -> usize {
        let words = self.patch.map_or(self.slots.len(), |(shared, vertices)| {
            shared + (self.slots.len() - shared) * vertices as usize
        });
        (4 * (self.first_word() + words))
            .next_multiple_of(16)
            .max(16)
    }

    /// The slot's byte offset in a record.
    pub fn offset(&self, slot: Slot) -> Option<usize> {
        self.slots
            .iter()
            .position(|&own| own == slot)
            .map(|index| 4 * (self.first_word() + index))
    }

    pub fn patch_vertices(&self) -> u32 {
        self.patch.map_or(1, |patch| patch.1)
    }

    /// The byte offset in a patch's record. A vertex that is out of range gives the last.
    pub fn patch_offset(&self, slot: Slot, vertex: Option<U32>) -> Option<U32> {
        let (shared, vertices) = self.patch?;
        let offset = self.offset(slot)? as u32;
        let per_vertex = 4 * (self.slots.len() - shared) as u32;
        Some(
            vertex
                .filter(|_| offset >= 4 * shared as u32)
                .map_or(U32::from(0), |vertex| vertex.min(vertices - 1) * per_vertex)
                + offset,
        )
    }

    /// Reads a slot of each lane's record, or zero if records lack it. Neighbouring slots share one gather.
    pub fn read(&self, records: Ptr, offsets: U32, slot: Slot) -> U32 {
        self.offset(slot).map_or(U32::from(0), |at| {
            records.gather(offsets, at / 16 * 16, 4, Access::Invariant)[at / 4 % 4]
        })
    }

    /// Writes a record for each of the 16 lanes.
    pub fn write(&self, records: Ptr, offsets: U32, outputs: &Outputs, uniforms: Ptr) {
        let mut words: Vec<U32> = if self.for_rasterizer {
            self.screen_words(outputs, uniforms).to_vec()
        } else {
            Vec::new()
        };
        words.extend(
            self.slots
                .iter()
                .map(|&slot| outputs.get(slot).unwrap_or(U32::from(0))),
        );
        words.resize(self.stride() / 4, U32::from(0));
        for (row, words) in words.chunks(4).enumerate() {
            records.scatter(offsets, 16 * row, 16, words);
        }
    }

    /// Projects with the first viewport. `setup::corner` does the same arithmetic for the others.
    fn screen_words(&self, outputs: &Outputs, uniforms: Ptr) -> [U32; SCREEN_WORDS] {
        let [x, y, z, w] = [0, 1, 2, 3].map(|word| {
            outputs
                .built_in(BuiltIn::Position, word)
                .map_or(F32::from(0.0), U32::as_float)
        });
        let viewport = uniforms.offset(std::mem::offset_of!(Uniforms, viewports) as u32);
        let [screen_x, screen_y, depth] = [(0, x), (1, y), (2, z)].map(|(axis, value)| {
            value / w * load!(float viewport, Viewport, scale, axis)
                + load!(float viewport, Viewport, offset, axis)
        });
        let [lowest, highest] = GUARD_BAND.map(|edge| edge * SUBPIXELS as f32);
        let is_projected = w.gt(0.0)
            & screen_x.gt(lowest)
            & screen_x.lt(highest)
            & screen_y.gt(lowest)
            & screen_y.lt(highest);
        let planes = [
            x.lt(-w),
            x.gt(w),
            y.lt(-w),
            y.gt(w),
            z.lt(w * load!(float uniforms, Uniforms, near)),
            z.gt(w),
            !is_projected,
        ];
        let bits = |tests: &mut dyn Iterator<Item = scoria_jit::Bool>| {
            (0..8).zip(tests).fold(U32::from(0), |bits, (bit, test)| {
                bits | test.then_word(1 << bit)
            })
        };
        let arrays = [BuiltIn::ClipDistance, BuiltIn::CullDistance].into_iter();
        let mut distances = arrays
            .flat_map(|array| {
                (0..outcode::MAX_DISTANCES as u32)
                    .filter_map(move |word| outputs.built_in(array, word))
            })
            .map(|distance| distance.as_float().lt(0.0));
        let low = bits(&mut planes.into_iter()) & load!(word uniforms, Uniforms, outcode_mask);
        let snapped = |position: F32| position.round_to_int().unsigned() << 8;
        [
            snapped(screen_x) | low,
            snapped(screen_y) | bits(&mut distances),
            depth.bits(),
            (1.0 / w).bits(),
        ]
    }
}
