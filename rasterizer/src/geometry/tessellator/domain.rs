//! What the tessellator is told: the modes of a draw, and the levels of a patch.

use ash::vk;
use bytemuck::{Pod, Zeroable};
use scoria_shader::{InputPrimitive, Modes, Spacing};

use crate::state::MAX_PATCH_VERTICES;

/// As they lie at the start of a patch's record.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(in crate::geometry) struct Levels {
    pub outer: [f32; 4],
    pub inner: [f32; 2],
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(in crate::geometry) struct Domain {
    pub shape: InputPrimitive,
    pub patch_vertices: u32,
    pub(super) spacing: Spacing,
    /// Triangles have negative area in (u, v).
    pub(super) reversed: bool,
    pub(super) points: bool,
}

impl Domain {
    /// Either shader may declare each mode.
    pub fn new(
        control: &Modes,
        evaluation: &Modes,
        origin: vk::TessellationDomainOrigin,
    ) -> Option<Domain> {
        let shape = evaluation.input_primitive.or(control.input_primitive)?;
        let patch_vertices = control.output_vertices.or(evaluation.output_vertices)?;
        if !(1..=MAX_PATCH_VERTICES).contains(&patch_vertices) {
            return None;
        }
        let spacing = evaluation.spacing.or(control.spacing);
        let clockwise = evaluation.clockwise.or(control.clockwise).unwrap_or(false);
        let is_lower_left = origin == vk::TessellationDomainOrigin::LOWER_LEFT;
        Some(Domain {
            shape,
            patch_vertices,
            spacing: spacing.unwrap_or(Spacing::Equal),
            reversed: clockwise == is_lower_left,
            points: control.point_mode || evaluation.point_mode,
        })
    }

    /// The vertices in each primitive that comes out.
    pub fn corners(&self) -> usize {
        if self.points {
            1
        } else if self.shape == InputPrimitive::Isolines {
            2
        } else {
            3
        }
    }

    /// A patch is discarded if an outer level that its shape uses is zero, negative or not a number.
    pub(super) fn discards(&self, levels: Levels) -> bool {
        let used = match self.shape {
            InputPrimitive::Isolines => 2,
            InputPrimitive::Quads => 4,
            _ => 3,
        };
        !levels.outer[..used].iter().all(|&level| level > 0.0)
    }
}
