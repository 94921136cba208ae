//! Where a mesh shader's workgroup leaves its outputs. Each word of an output has a column, with a row for each vertex
//! or primitive, so that neighbouring invocations write neighbouring words.

use std::ops::Range;

use scoria_jit::LANES;
use scoria_shader::{Shader, Slot};

/// The counts that the shader sets have the first words to themselves.
pub(super) const COUNT_WORDS: usize = LANES;

#[derive(Default)]
pub(super) struct Columns {
    /// In words.
    columns: Vec<(Slot, Range<usize>)>,
    pub words: usize,
}

impl Columns {
    pub fn of(shader: &Shader) -> Columns {
        let info = shader.info();
        let modes = shader.modes();
        let mut columns = Vec::new();
        let mut words = COUNT_WORDS;
        for &slot in &info.outputs {
            let rows = if info.per_primitive.contains(&slot) {
                modes.output_primitives
            } else {
                modes.output_vertices
            };
            let start = words;
            words += (rows.unwrap_or(0) as usize).next_multiple_of(LANES);
            columns.push((slot, start..words));
        }
        Columns { columns, words }
    }

    /// Gives `None` for an output that the shader never writes.
    pub fn find(&self, slot: Slot) -> Option<Range<usize>> {
        let (_, words) = self.columns.iter().find(|(own, _)| *own == slot)?;
        Some(words.clone())
    }
}
