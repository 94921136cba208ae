//! Reads the vertices of the primitive that is on the scalar path. A `vertex` is an index among its three.

use super::Setup;
use super::corner::{Corner, Interpolants};
use crate::geometry::{SCREEN_WORDS, ScreenVertex};
use crate::state::uniforms::Viewport;
use crate::state::{outcode, projection};

impl Setup<'_> {
    /// Makes a primitive the current one. Its provoking vertex may have its own ID, layer and viewport.
    pub(super) fn begin(&mut self, source: [u32; 3], id: u32) {
        self.current.source = source;
        let built_ins = &self.state.built_ins;
        self.current.id = self.provoking_word(built_ins.primitive_id).unwrap_or(id);
        self.current.layer = self.layer_of(source[0]);
        let viewport_index = self.provoking_word(built_ins.viewport).unwrap_or(0);
        self.current.viewport_index = viewport_index.min(self.state.viewports - 1);
    }

    /// Takes the byte offset of a provoking vertex's record.
    #[inline]
    pub(super) fn layer_of(&self, vertex: u32) -> u32 {
        match self.state.built_ins.layer {
            Some(offset) => *self.vertices.get(vertex as usize + offset),
            None => self.view,
        }
    }

    fn read<T: bytemuck::Pod>(&self, vertex: usize, offset: usize) -> T {
        *self
            .vertices
            .get(self.current.source[vertex] as usize + offset)
    }

    fn provoking_word(&self, offset: Option<usize>) -> Option<u32> {
        Some(self.read(0, offset?))
    }

    pub(super) fn viewport(&self) -> &Viewport {
        &self.uniforms.viewports[self.current.viewport_index as usize]
    }

    /// The vertex as the geometry stages projected it, which is with the first viewport.
    pub(super) fn in_first_viewport(&self, vertex: usize) -> ScreenVertex {
        ScreenVertex::from_row(self.read(vertex, 0))
    }

    pub(super) fn clip_position(&self, vertex: usize) -> [f32; 4] {
        self.read(vertex, size_of::<[u32; SCREEN_WORDS]>())
    }

    pub(super) fn clip_distance(&self, vertex: usize, index: usize) -> f32 {
        self.read(vertex, self.state.built_ins.clip_distances[index])
    }

    pub(super) fn point_size(&self, vertex: usize) -> f32 {
        match self.state.built_ins.point_size {
            Some(offset) => self.read(vertex, offset),
            None => 1.0,
        }
    }

    pub(super) fn outcode(&self, vertex: usize) -> u32 {
        let stored = self.in_first_viewport(vertex).outcode();
        if self.current.viewport_index == 0 {
            return stored;
        }
        let position = self.clip_position(vertex);
        let [x, y, _] = projection::to_screen(position, self.viewport());
        if projection::has_screen_position([x, y], position[3]) {
            stored & !outcode::UNPROJECTED
        } else {
            stored | outcode::UNPROJECTED
        }
    }

    /// For a vertex that has a screen position.
    pub(super) fn corner(&self, vertex: usize) -> Corner {
        if self.current.viewport_index != 0 {
            return self.projected_afresh(vertex);
        }
        let stored = self.in_first_viewport(vertex);
        Corner {
            position: stored.position(),
            values: Interpolants::at_vertex(vertex, stored.depth(), stored.inverse_w()),
        }
    }

    /// Also works in other viewports, and beyond the guard band.
    pub(super) fn projected_afresh(&self, vertex: usize) -> Corner {
        let [x, y, depth] = projection::to_screen(self.clip_position(vertex), self.viewport());
        let inverse_w = self.in_first_viewport(vertex).inverse_w();
        Corner {
            position: [x, y].map(|along| along.round_ties_even() as i64),
            values: Interpolants::at_vertex(vertex, depth, inverse_w),
        }
    }
}
