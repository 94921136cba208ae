//! What setup needs of a draw's state, worked out once.

use ash::vk::{
    self, ConservativeRasterizationModeEXT as Conservative, LineRasterizationModeKHR as LineMode,
};
use scoria_shader::{BuiltIn, Slot};

use super::rules::{self, Drawn, Kind};
use super::stipple::Stipple;
use crate::geometry::GeometryPlan;
use crate::state::uniforms::SUBPIXELS;
use crate::state::{GraphicsState, MAX_VIEWPORTS, Target, outcode};

pub const MAX_LINE_WIDTH: f32 = 256.0;
pub const MAX_POINT_SIZE: f32 = 256.0;
pub const MAX_EXTRA_OVERESTIMATION: f32 = 16.0;

pub(crate) struct SetupState {
    pub(super) kind: Kind,
    pub(super) drawn: Drawn,
    /// The polygon mode is `FILL_RECTANGLE_NV`.
    pub(super) fills_rectangles: bool,
    pub(super) conservative: Conservative,
    /// In subpixels.
    pub(super) extra_overestimation: i64,
    pub(super) line_width: f32,
    pub(super) line_mode: LineMode,
    pub(super) stipple: Option<Stipple>,
    pub(super) reports_full_coverage: bool,
    pub(super) reads_point_coordinates: bool,
    pub(super) layers: u32,
    pub(super) viewports: u32,
    pub(super) built_ins: BuiltIns,
    /// The outcode bits that make a primitive need clipping.
    pub(super) clip_mask: u32,
}

/// The byte offsets in a vertex's record of the outputs that setup reads, if they are written.
#[derive(Default)]
pub(super) struct BuiltIns {
    pub point_size: Option<usize>,
    pub layer: Option<usize>,
    pub viewport: Option<usize>,
    pub primitive_id: Option<usize>,
    pub clip_distances: Vec<usize>,
}

impl BuiltIns {
    fn new(geometry: &GeometryPlan, target: &Target) -> BuiltIns {
        let offset = |built_in: BuiltIn, word: u32| {
            let slot = Slot::BuiltIn(built_in, word);
            if geometry.writes(slot) {
                geometry.layout.offset(slot)
            } else {
                None
            }
        };
        let is_multiview = target.view_mask != 0;
        BuiltIns {
            point_size: offset(BuiltIn::PointSize, 0),
            layer: if is_multiview {
                None
            } else {
                offset(BuiltIn::Layer, 0)
            },
            viewport: offset(BuiltIn::ViewportIndex, 0),
            primitive_id: offset(BuiltIn::PrimitiveId, 0),
            clip_distances: (0..outcode::MAX_DISTANCES as u32)
                .filter_map(|word| offset(BuiltIn::ClipDistance, word))
                .collect(),
        }
    }
}

impl SetupState {
    pub fn new(state: &GraphicsState, geometry: &GeometryPlan, target: &Target) -> SetupState {
        let kind = match geometry.corners {
            1 => Kind::Point,
            2 => Kind::Line,
            _ => Kind::Triangle,
        };
        SetupState::for_primitives(kind, BuiltIns::new(geometry, target), state, target)
    }

    pub(super) fn for_primitives(
        kind: Kind,
        built_ins: BuiltIns,
        state: &GraphicsState,
        target: &Target,
    ) -> SetupState {
        let extra_pixels = state
            .extra_overestimation
            .clamp(0.0, MAX_EXTRA_OVERESTIMATION);
        let stipple = Stipple::new(state.stipple_factor, state.stipple_pattern);
        let fragment = state.shaders.fragment.as_ref();
        let reads = |built_in: BuiltIn| {
            fragment.is_some_and(|program| program.shader.info().reads(built_in))
        };
        let user_planes = outcode::of_first_distances(built_ins.clip_distances.len());
        SetupState {
            kind,
            drawn: rules::drawn_as(kind, state.polygon_mode),
            fills_rectangles: state.polygon_mode == vk::PolygonMode::FILL_RECTANGLE_NV,
            conservative: state.conservative,
            extra_overestimation: (extra_pixels * SUBPIXELS as f32).round() as i64,
            line_width: state.line_width.clamp(0.0, MAX_LINE_WIDTH),
            line_mode: state.line_mode,
            stipple: state.stipple_enabled.then_some(stipple),
            reports_full_coverage: reads(BuiltIn::FullyCoveredEXT),
            reads_point_coordinates: reads(BuiltIn::PointCoord),
            layers: target.layer_count(),
            viewports: state.viewport_count.clamp(1, MAX_VIEWPORTS as u32),
            built_ins,
            clip_mask: outcode::DEPTH | outcode::UNPROJECTED | user_planes,
        }
    }

    /// Whether a pixel's samples are all covered or all not.
    pub fn covers_whole_pixels(&self) -> bool {
        let lines_do = matches!(
            self.line_mode,
            LineMode::BRESENHAM | LineMode::RECTANGULAR_SMOOTH
        );
        self.is_conservative() || (self.drawn == Drawn::Lines && lines_do)
    }

    pub fn has_four_edges(&self) -> bool {
        self.drawn != Drawn::Areas || self.fills_rectangles
    }

    /// The vertices of each primitive.
    pub(super) fn corners(&self) -> usize {
        match self.kind {
            Kind::Point => 1,
            Kind::Line => 2,
            Kind::Triangle => 3,
        }
    }

    pub(super) fn is_conservative(&self) -> bool {
        self.conservative != Conservative::DISABLED
    }

    pub(super) fn suits_vector_path(&self) -> bool {
        let has_plain_shapes = match self.drawn {
            Drawn::Points => self.kind == Kind::Point,
            Drawn::Lines => {
                self.stipple.is_none()
                    && matches!(self.line_mode, LineMode::DEFAULT | LineMode::RECTANGULAR)
            }
            Drawn::Areas => !self.fills_rectangles,
        };
        let has_own_target =
            self.built_ins.viewport.is_some() || self.built_ins.primitive_id.is_some();
        has_plain_shapes
            && !self.is_conservative()
            && !has_own_target
            && !self.reports_full_coverage
    }
}
