//! Which output lies where in a vertex's record, and the code that writes records.

use std::collections::BTreeSet;
use std::sync::Arc;

use scoria_jit::{Access, F32, Ptr, U32};
use scoria_shader::{BuiltIn, Info, Outputs, Shader, Slot};

use super::screen::{SCREEN_WORDS, ScreenVertex};
use crate::state::outcode;

const WORD_BYTES: usize = 4;
/// Records are read and written in rows.
const ROW_WORDS: usize = 4;
const ROW_BYTES: usize = ROW_WORDS * WORD_BYTES;

#[derive(Clone, PartialEq, Eq, Hash, Default, Debug)]
pub(crate) struct Layout {
    slots: Arc<[Slot]>,
    /// A record then starts with a [`ScreenVertex`].
    for_rasterizer: bool,
    /// How many of the slots the fragment shader's inputs take. They lie where they do whatever stage comes before.
    fragment_inputs: usize,
    patch: Option<Patch>,
}

/// A patch's record has its first slots once, and the rest for each vertex.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
struct Patch {
    shared_slots: usize,
    vertices: u32,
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

fn passed_between_stages(slots: &BTreeSet<Slot>) -> impl Iterator<Item = Slot> {
    slots.iter().copied().filter(is_passed_between_stages)
}

fn words_of(built_in: BuiltIn, count: u32) -> impl Iterator<Item = Slot> {
    (0..count).map(move |word| Slot::BuiltIn(built_in, word))
}

impl Layout {
    /// For the inputs of a tessellation control or geometry shader.
    pub fn of(inputs: &BTreeSet<Slot>) -> Layout {
        Layout {
            slots: passed_between_stages(inputs).collect(),
            ..Layout::default()
        }
    }

    pub fn for_patches(control: &Info, vertices: u32) -> Layout {
        let outputs = &control.outputs;
        let mut slots = Vec::new();
        slots.extend(words_of(BuiltIn::TessLevelOuter, 4));
        slots.extend(words_of(BuiltIn::TessLevelInner, 2));
        slots.extend(outputs.iter().filter(|slot| matches!(slot, Slot::Patch(_))));
        let shared_slots = slots.len();
        slots.extend(passed_between_stages(outputs));
        Layout {
            slots: slots.into(),
            patch: Some(Patch {
                shared_slots,
                vertices,
            }),
            ..Layout::default()
        }
    }

    pub fn for_rasterizer(last: &Shader, fragment: Option<&Shader>, captures: bool) -> Layout {
        let mut slots: Vec<Slot> = words_of(BuiltIn::Position, 4).collect();
        if let Some(fragment) = fragment {
            slots.extend(passed_between_stages(&fragment.info().inputs));
        }
        let fragment_inputs = slots.len();
        let mut include = |slot: Slot| {
            if !slots.contains(&slot) {
                slots.push(slot);
            }
        };
        for &slot in &last.info().outputs {
            // A mesh shader's indices, culling and IDs are read from its columns.
            let is_used_up = last.info().per_primitive.contains(&slot)
                && !matches!(
                    slot,
                    Slot::BuiltIn(BuiltIn::Layer | BuiltIn::ViewportIndex, _)
                );
            if matches!(slot, Slot::BuiltIn(..)) && !is_used_up {
                include(slot);
            }
        }
        if captures {
            for capture in &last.info().captures {
                include(capture.slot);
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

    fn slots_per_vertex(&self, patch: Patch) -> usize {
        self.slots.len() - patch.shared_slots
    }

    /// The bytes of a record, in whole rows.
    pub fn stride(&self) -> usize {
        let words = match self.patch {
            Some(patch) => {
                patch.shared_slots + self.slots_per_vertex(patch) * patch.vertices as usize
            }
            None => self.slots.len(),
        };
        let rows = (self.first_word() + words).div_ceil(ROW_WORDS);
        rows.max(1) * ROW_BYTES
    }

    /// The slot's byte offset in a record.
    pub fn offset(&self, slot: Slot) -> Option<usize> {
        let index = self.slots.iter().position(|&own| own == slot)?;
        Some(WORD_BYTES * (self.first_word() + index))
    }

    pub fn patch_vertices(&self) -> u32 {
        self.patch.map_or(1, |patch| patch.vertices)
    }

    /// The byte offset in a patch's record. A vertex that is out of range gives the last.
    pub fn patch_offset(&self, slot: Slot, vertex: Option<U32>) -> Option<U32> {
        let patch = self.patch?;
        let offset = self.offset(slot)?;
        let is_shared = offset < WORD_BYTES * patch.shared_slots;
        let mut earlier_vertices = U32::from(0);
        if !is_shared && let Some(vertex) = vertex {
            let vertex_bytes = WORD_BYTES * self.slots_per_vertex(patch);
            earlier_vertices = vertex.min(patch.vertices - 1) * vertex_bytes as u32;
        }
        Some(earlier_vertices + offset as u32)
    }

    /// Reads a slot of each lane's record, or zero if records lack it. Neighbouring slots share one gather.
    pub fn read(&self, records: Ptr, offsets: U32, slot: Slot) -> U32 {
        let zero = U32::from(0);
        let Some(at) = self.offset(slot) else {
            return zero;
        };
        let in_row = at % ROW_BYTES;
        let row = records.gather(offsets, at - in_row, ROW_WORDS, Access::Invariant);
        row[in_row / WORD_BYTES]
    }

    /// Writes a record for each of the 16 lanes.
    pub fn write(&self, records: Ptr, offsets: U32, outputs: &Outputs, uniforms: Ptr) {
        let mut words = Vec::new();
        if self.for_rasterizer {
            words.extend(project(outputs, uniforms).to_row());
        }
        for &slot in self.slots.iter() {
            words.push(outputs.get(slot).unwrap_or(U32::from(0)));
        }
        words.resize(self.stride() / WORD_BYTES, U32::from(0));
        for (index, row) in words.chunks(ROW_WORDS).enumerate() {
            records.scatter(offsets, ROW_BYTES * index, ROW_BYTES as u32, row);
        }
    }
}

fn project(outputs: &Outputs, uniforms: Ptr) -> ScreenVertex<U32> {
    let position = [0, 1, 2, 3].map(|word| {
        let written = outputs.built_in(BuiltIn::Position, word);
        written.map_or(F32::from(0.0), U32::as_float)
    });
    let written = |array: BuiltIn| {
        (0..outcode::MAX_DISTANCES as u32).filter_map(move |word| outputs.built_in(array, word))
    };
    let distances = written(BuiltIn::ClipDistance).chain(written(BuiltIn::CullDistance));
    ScreenVertex::project(position, distances.map(U32::as_float), uniforms)
}
