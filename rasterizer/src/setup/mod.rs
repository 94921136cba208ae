//! Turns shaded primitives into edge and plane equations, and sorts them into tiles.
//!
//! Small triangles and lines that need no clipping take the routines in `vector`. Everything else is set up here, one primitive
//! at a time, in the fixed order: clip, facing and cull, depth bias, polygon mode, coverage. All end as a [`Primitive`].

mod batch;
mod binner;
mod clip;
mod conservative;
mod corner;
mod line;
mod packed;
mod polygon;
mod primitive;
mod shape;
mod vector;

use ash::vk::{
    self, ConservativeRasterizationModeEXT as Conservative, LineRasterizationModeKHR as LineMode,
};
use scoria_shader::{BuiltIn, Slot};

pub(crate) use batch::{Batch, Entry, EntryRange};
pub(crate) use binner::Binner;
pub(crate) use packed::{Flags, PackedPixel, RecordInTile};
pub(crate) use primitive::{Extras, Plane, Primitive};
pub(crate) use vector::Routines;

use crate::geometry::{GeometryPlan, Primitives, Records};
use crate::state::uniforms::{SUBPIXELS, Uniforms, Viewport};
use crate::state::{GraphicsState, MAX_VIEWPORTS};
use crate::state::{Target, outcode};
use scoria_jit::Frame;
use scoria_kernel::Compiler;

pub const MAX_LINE_WIDTH: f32 = 256.0;
pub const MAX_POINT_SIZE: f32 = 256.0;
pub const MAX_EXTRA_OVERESTIMATION: f32 = 16.0;

/// The state that setup reads.
pub(crate) struct SetupState {
    /// What primitives are drawn as: 1 for points, 2 for lines, 3 for areas.
    drawn_corners: usize,
    polygon_mode: vk::PolygonMode,
    conservative: Conservative,
    /// In subpixels.
    extra_overestimation: i64,
    line_width: f32,
    line_mode: LineMode,
    /// The factor and the pattern.
    stipple: Option<(u32, u16)>,
    reports_full_coverage: bool,
    layers: u32,
    viewports: u32,
    /// Byte offsets in a vertex's record.
    point_size: Option<usize>,
    layer: Option<usize>,
    viewport: Option<usize>,
    primitive_id: Option<usize>,
    clip_distances: Vec<usize>,
    /// The outcode bits that make a primitive need clipping.
    clip_mask: u32,
}

impl SetupState {
    pub fn new(state: &GraphicsState, geometry: &GeometryPlan, target: &Target) -> SetupState {
        let offset = |built_in: BuiltIn, word: u32| {
            geometry
                .layout
                .offset(Slot::BuiltIn(built_in, word))
                .filter(|_| geometry.writes(Slot::BuiltIn(built_in, word)))
        };
        let clip_distances: Vec<usize> = (0..outcode::MAX_DISTANCES as u32)
            .filter_map(|word| offset(BuiltIn::ClipDistance, word))
            .collect();
        SetupState {
            drawn_corners: match (geometry.corners, state.polygon_mode) {
                (3, vk::PolygonMode::LINE) => 2,
                (3, vk::PolygonMode::POINT) => 1,
                (corners, _) => corners,
            },
            polygon_mode: state.polygon_mode,
            conservative: state.conservative,
            extra_overestimation: (state
                .extra_overestimation
                .clamp(0.0, MAX_EXTRA_OVERESTIMATION)
                * SUBPIXELS as f32)
                .round() as i64,
            line_width: state.line_width.clamp(0.0, MAX_LINE_WIDTH),
            line_mode: state.line_mode,
            stipple: state
                .stipple_enabled
                .then_some((state.stipple_factor.clamp(1, 256), state.stipple_pattern)),
            reports_full_coverage: state
                .shaders
                .fragment
                .as_ref()
                .is_some_and(|program| program.shader.info().reads(BuiltIn::FullyCoveredEXT)),
            layers: target.layer_count(),
            viewports: state.viewport_count.clamp(1, MAX_VIEWPORTS as u32),
            point_size: offset(BuiltIn::PointSize, 0),
            layer: offset(BuiltIn::Layer, 0).filter(|_| target.view_mask == 0),
            viewport: offset(BuiltIn::ViewportIndex, 0),
            primitive_id: offset(BuiltIn::PrimitiveId, 0),
            clip_mask: outcode::DEPTH
                | outcode::UNPROJECTED
                | ((1 << clip_distances.len()) - 1) << outcode::FIRST_DISTANCE,
            clip_distances,
        }
    }

    /// Whether a pixel's samples are all covered or all not.
    pub fn covers_whole_pixels(&self) -> bool {
        self.conservative != Conservative::DISABLED
            || self.drawn_corners == 2
                && matches!(
                    self.line_mode,
                    LineMode::BRESENHAM | LineMode::RECTANGULAR_SMOOTH
                )
    }

    pub fn has_four_edges(&self) -> bool {
        self.drawn_corners < 3 || self.polygon_mode == vk::PolygonMode::FILL_RECTANGLE_NV
    }

    fn suits_vector_routine(&self) -> bool {
        let has_own_target = self.layer.or(self.viewport).or(self.primitive_id).is_some();
        let is_plain_line = self.stipple.is_none()
            && matches!(self.line_mode, LineMode::DEFAULT | LineMode::RECTANGULAR);
        (!self.has_four_edges() || self.drawn_corners == 2 && is_plain_line)
            && self.conservative == Conservative::DISABLED
            && !has_own_target
            && !self.reports_full_coverage
    }
}

/// Sets up the primitives of one piece.
struct Setup<'a> {
    state: &'a SetupState,
    uniforms: &'a Uniforms,
    vertices: &'a Records,
    primitives: &'a mut Records,
    binner: &'a mut Binner,
    draw: u32,
    view: u32,
    /// The provoking vertex is first, whatever the mode.
    source: [u32; 3],
    id: u32,
    layer: u32,
    viewport_index: u32,
    is_front: bool,
    /// How far the stipple pattern has run, in pixels.
    stipple_position: f64,
}

/// A worker's buffers for setup.
#[derive(Default)]
pub(crate) struct Scratch {
    pub binner: Binner,
    vector: vector::Scratch,
}

/// One piece of a draw.
pub(crate) struct Job<'a> {
    pub compiler: &'a Compiler,
    pub routines: &'a Routines,
    pub state: &'a SetupState,
    pub geometry: &'a GeometryPlan,
    pub uniforms: &'a Uniforms,
    /// The draw's index in its pass.
    pub draw: u32,
    pub view: u32,
    /// A fragment shader will run, so records need weights.
    pub is_shaded: bool,
    pub frame: &'a mut Frame,
}

/// Adds the primitives' records to the batch, and their entries to the binner.
pub(crate) fn run(
    job: &mut Job,
    primitives: &mut Primitives,
    scratch: &mut Scratch,
    batch: &mut Batch,
) {
    let geometry = job.geometry;
    let corners = geometry.corners;
    if corners == 3 && geometry.provoking_last {
        for triangle in primitives.corners.chunks_exact_mut(3) {
            triangle.rotate_right(1);
        }
    }
    if corners == 3 {
        job.routines.get(job.compiler);
    }
    let mut setup = Setup {
        state: job.state,
        uniforms: job.uniforms,
        vertices: &batch.shaded.vertices,
        primitives: &mut batch.primitives,
        binner: &mut scratch.binner,
        draw: job.draw,
        view: job.view,
        source: [0; 3],
        id: 0,
        layer: 0,
        viewport_index: 0,
        is_front: true,
        stipple_position: 0.0,
    };
    if job.state.suits_vector_routine() {
        if corners == 2 && geometry.provoking_last {
            // A plain line looks the same from either end.
            for line in primitives.corners.chunks_exact_mut(2) {
                line.reverse();
            }
        }
        return setup.in_vectors(job, &mut scratch.vector, primitives, corners);
    }
    let mut previous_end = None;
    for (source, &id) in primitives
        .corners
        .chunks_exact(corners)
        .zip(&primitives.ids)
    {
        if !(corners == 2
            && geometry.has_strips
            && previous_end.replace(source[1]) == Some(source[0]))
        {
            setup.stipple_position = 0.0;
        }
        let is_reversed = corners == 2 && geometry.provoking_last;
        setup.primitive(
            if is_reversed {
                [source[1], source[0], source[0]]
            } else {
                [0, 1, 2].map(|corner| source[corner.min(corners - 1)])
            },
            id,
            corners,
            is_reversed,
        );
    }
}

impl Setup<'_> {
    fn word(&self, vertex: usize, offset: usize) -> u32 {
        *self.vertices.get(self.source[vertex] as usize + offset)
    }

    fn viewport(&self) -> &Viewport {
        &self.uniforms.viewports[self.viewport_index as usize]
    }

    /// A line that `is_reversed` runs from its second source vertex to its first.
    fn primitive(&mut self, source: [u32; 3], id: u32, corners: usize, is_reversed: bool) {
        self.source = source;
        self.id = self
            .state
            .primitive_id
            .map_or(id, |offset| self.word(0, offset));
        self.layer = self
            .state
            .layer
            .map_or(self.view, |offset| self.word(0, offset));
        self.viewport_index = self
            .state
            .viewport
            .map_or(0, |offset| self.word(0, offset))
            .min(self.state.viewports - 1);
        let outcodes = [0, 1, 2].map(|vertex| self.outcode(vertex));
        if outcodes[0] & outcodes[1] & outcodes[2] & !outcode::UNPROJECTED != 0
            || self.layer >= self.state.layers
        {
            return;
        }
        let any_outside = outcodes[0] | outcodes[1] | outcodes[2];
        let planes = any_outside & self.state.clip_mask;
        match corners {
            1 if planes == 0 => self.point(self.corner(0), self.point_size(0)),
            1 => {}
            2 => self.clipped_line(if is_reversed { [1, 0] } else { [0, 1] }, planes),
            _ => self.triangle(planes),
        }
    }

    fn point_size(&self, vertex: usize) -> f32 {
        self.state
            .point_size
            .map_or(1.0, |offset| f32::from_bits(self.word(vertex, offset)))
    }
}
