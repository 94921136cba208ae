//! Changes to the graphics state, whether a pipeline or a command makes them.

use ash::vk::{self, DynamicState as Dynamic};
use scoria_rasterizer::{Attribute, BlendEquation, DepthBias, GraphicsState, MAX_SAMPLES, StencilFace};

/// Changes to arrays start at the given index.
#[derive(Clone, Debug)]
pub enum StateChange {
    /// The attributes, and each binding's number and divisor.
    VertexInput(Vec<Attribute>, Vec<(u32, Option<u32>)>),
    VertexStride(u32, u32),
    Topology(vk::PrimitiveTopology),
    PrimitiveRestart(bool),
    PatchVertices(u32),
    DomainOrigin(vk::TessellationDomainOrigin),
    Viewports(u32, Vec<vk::Viewport>),
    ViewportCount(u32),
    Scissors(u32, Vec<vk::Rect2D>),
    DepthFromMinusOne(bool),
    DepthClamp(bool),
    DepthClip(Option<bool>),
    RasterizerDiscard(bool),
    RasterizedStream(u32),
    PolygonMode(vk::PolygonMode),
    CullMode(vk::CullModeFlags),
    FrontFace(vk::FrontFace),
    ProvokingVertex(vk::ProvokingVertexModeEXT),
    DepthBiasEnabled(bool),
    DepthBias(DepthBias),
    Conservative(vk::ConservativeRasterizationModeEXT),
    ExtraOverestimation(f32),
    LineWidth(f32),
    LineMode(vk::LineRasterizationModeKHR),
    StippleEnabled(bool),
    Stipple(u32, u16),
    Samples(u32),
    SampleMask(u32),
    SampleShading(bool),
    AlphaToCoverage(bool),
    AlphaToOne(bool),
    SampleLocationsEnabled(bool),
    SampleLocations([[u8; 2]; MAX_SAMPLES]),
    DepthTest(bool),
    DepthWrite(bool),
    DepthCompare(vk::CompareOp),
    DepthBoundsTest(bool),
    DepthBounds([f32; 2]),
    StencilTest(bool),
    /// On failing, on passing, and on failing the depth test.
    StencilOperations(vk::StencilFaceFlags, [vk::StencilOp; 3], vk::CompareOp),
    StencilCompareMask(vk::StencilFaceFlags, u32),
    StencilWriteMask(vk::StencilFaceFlags, u32),
    StencilReference(vk::StencilFaceFlags, u32),
    BlendEnabled(u32, Vec<bool>),
    BlendEquations(u32, Vec<BlendEquation>),
    WriteMasks(u32, Vec<vk::ColorComponentFlags>),
    WritesEnabled(Vec<bool>),
    LogicOpEnabled(bool),
    LogicOp(vk::LogicOp),
    BlendConstants([f32; 4]),
}

fn assign<T, V: Copy>(targets: &mut [T], first: u32, values: &[V], set: impl Fn(&mut T, V)) {
    targets.iter_mut().skip(first as usize).zip(values).for_each(|(target, &value)| set(target, value));
}

fn for_faces(state: &mut GraphicsState, faces: vk::StencilFaceFlags, set: impl Fn(&mut StencilFace)) {
    let named = state.stencil.iter_mut().zip([vk::StencilFaceFlags::FRONT, vk::StencilFaceFlags::BACK]);
    named.filter(|(_, face)| faces.contains(*face)).for_each(|(face, _)| set(face));
}

impl StateChange {
    pub(crate) fn apply(&self, state: &mut GraphicsState) {
        match *self {
            Self::VertexInput(ref attributes, ref bindings) => {
                state.attributes.clone_from(attributes);
                bindings.iter().for_each(|&(binding, divisor)| {
                    assign(&mut state.vertex_bindings, binding, &[divisor], |target, value| target.divisor = value)
                });
            }
            Self::VertexStride(binding, stride) => {
                assign(&mut state.vertex_bindings, binding, &[stride], |target, value| target.stride = value)
            }
            Self::Topology(value) => state.topology = value,
            Self::PrimitiveRestart(value) => state.primitive_restart = value,
            Self::PatchVertices(value) => state.patch_vertices = value,
            Self::DomainOrigin(value) => state.domain_origin = value,
            Self::Viewports(first, ref values) => {
                assign(&mut state.viewports, first, values, |target, value| *target = value)
            }
            Self::ViewportCount(value) => state.viewport_count = value,
            Self::Scissors(first, ref values) => {
                assign(&mut state.scissors, first, values, |target, value| *target = value)
            }
            Self::DepthFromMinusOne(value) => state.depth_from_minus_one = value,
            Self::DepthClamp(value) => state.depth_clamp = value,
            Self::DepthClip(value) => state.depth_clip = value,
            Self::RasterizerDiscard(value) => state.rasterizer_discard = value,
            Self::RasterizedStream(value) => state.rasterized_stream = value,
            Self::PolygonMode(value) => state.polygon_mode = value,
            Self::CullMode(value) => state.cull_mode = value,
            Self::FrontFace(value) => state.front_face = value,
            Self::ProvokingVertex(value) => state.provoking_vertex = value,
            Self::DepthBiasEnabled(value) => state.depth_bias_enabled = value,
            Self::DepthBias(value) => state.depth_bias = value,
            Self::Conservative(value) => state.conservative = value,
            Self::ExtraOverestimation(value) => state.extra_overestimation = value,
            Self::LineWidth(value) => state.line_width = value,
            Self::LineMode(value) => state.line_mode = value,
            Self::StippleEnabled(value) => state.stipple_enabled = value,
            Self::Stipple(factor, pattern) => (state.stipple_factor, state.stipple_pattern) = (factor, pattern),
            Self::Samples(value) => state.samples = value,
            Self::SampleMask(value) => state.sample_mask = value,
            Self::SampleShading(value) => state.sample_shading = value,
            Self::AlphaToCoverage(value) => state.alpha_to_coverage = value,
            Self::AlphaToOne(value) => state.alpha_to_one = value,
            Self::SampleLocationsEnabled(value) => state.custom_sample_locations = value,
            Self::SampleLocations(value) => state.sample_locations = value,
            Self::DepthTest(value) => state.depth_test = value,
            Self::DepthWrite(value) => state.depth_write = value,
            Self::DepthCompare(value) => state.depth_compare = value,
            Self::DepthBoundsTest(value) => state.depth_bounds_test = value,
            Self::DepthBounds(value) => state.depth_bounds = value,
            Self::StencilTest(value) => state.stencil_test = value,
            Self::StencilOperations(faces, [fail, pass, depth_fail], compare) => {
                for_faces(state, faces, |face| *face = StencilFace { fail, pass, depth_fail, compare, ..*face });
            }
            Self::StencilCompareMask(faces, value) => for_faces(state, faces, |face| face.compare_mask = value),
            Self::StencilWriteMask(faces, value) => for_faces(state, faces, |face| face.write_mask = value),
            Self::StencilReference(faces, value) => for_faces(state, faces, |face| face.reference = value),
            Self::BlendEnabled(first, ref values) => {
                assign(&mut state.colours, first, values, |target, value| target.blend = value)
            }
            Self::BlendEquations(first, ref values) => {
                assign(&mut state.colours, first, values, |target, value| target.equation = value)
            }
            Self::WriteMasks(first, ref values) => {
                assign(&mut state.colours, first, values, |target, value| target.write_mask = value)
            }
            Self::WritesEnabled(ref values) => {
                assign(&mut state.colours, 0, values, |target, value| target.write_disabled = !value)
            }
            Self::LogicOpEnabled(value) => state.logic_op_enabled = value,
            Self::LogicOp(value) => state.logic_op = value,
            Self::BlendConstants(value) => state.blend_constants = value,
        }
    }

    /// The dynamic states under which a pipeline does not make this change.
    pub fn dynamic_states(&self) -> &'static [Dynamic] {
        match self {
            Self::VertexInput(..) => &[Dynamic::VERTEX_INPUT_EXT],
            Self::VertexStride(..) => &[Dynamic::VERTEX_INPUT_BINDING_STRIDE, Dynamic::VERTEX_INPUT_EXT],
            Self::Topology(_) => &[Dynamic::PRIMITIVE_TOPOLOGY],
            Self::PrimitiveRestart(_) => &[Dynamic::PRIMITIVE_RESTART_ENABLE],
            Self::PatchVertices(_) => &[Dynamic::PATCH_CONTROL_POINTS_EXT],
            Self::DomainOrigin(_) => &[Dynamic::TESSELLATION_DOMAIN_ORIGIN_EXT],
            Self::Viewports(..) => &[Dynamic::VIEWPORT, Dynamic::VIEWPORT_WITH_COUNT],
            Self::ViewportCount(_) => &[Dynamic::VIEWPORT_WITH_COUNT],
            Self::Scissors(..) => &[Dynamic::SCISSOR, Dynamic::SCISSOR_WITH_COUNT],
            Self::DepthFromMinusOne(_) => &[Dynamic::DEPTH_CLIP_NEGATIVE_ONE_TO_ONE_EXT],
            Self::DepthClamp(_) => &[Dynamic::DEPTH_CLAMP_ENABLE_EXT],
            Self::DepthClip(_) => &[Dynamic::DEPTH_CLIP_ENABLE_EXT],
            Self::RasterizerDiscard(_) => &[Dynamic::RASTERIZER_DISCARD_ENABLE],
            Self::RasterizedStream(_) => &[Dynamic::RASTERIZATION_STREAM_EXT],
            Self::PolygonMode(_) => &[Dynamic::POLYGON_MODE_EXT],
            Self::CullMode(_) => &[Dynamic::CULL_MODE],
            Self::FrontFace(_) => &[Dynamic::FRONT_FACE],
            Self::ProvokingVertex(_) => &[Dynamic::PROVOKING_VERTEX_MODE_EXT],
            Self::DepthBiasEnabled(_) => &[Dynamic::DEPTH_BIAS_ENABLE],
            Self::DepthBias(_) => &[Dynamic::DEPTH_BIAS],
            Self::Conservative(_) => &[Dynamic::CONSERVATIVE_RASTERIZATION_MODE_EXT],
            Self::ExtraOverestimation(_) => &[Dynamic::EXTRA_PRIMITIVE_OVERESTIMATION_SIZE_EXT],
            Self::LineWidth(_) => &[Dynamic::LINE_WIDTH],
            Self::LineMode(_) => &[Dynamic::LINE_RASTERIZATION_MODE_EXT],
            Self::StippleEnabled(_) => &[Dynamic::LINE_STIPPLE_ENABLE_EXT],
            Self::Stipple(..) => &[Dynamic::LINE_STIPPLE_KHR],
            Self::Samples(_) => &[Dynamic::RASTERIZATION_SAMPLES_EXT],
            Self::SampleMask(_) => &[Dynamic::SAMPLE_MASK_EXT],
            Self::SampleShading(_) => &[],
            Self::AlphaToCoverage(_) => &[Dynamic::ALPHA_TO_COVERAGE_ENABLE_EXT],
            Self::AlphaToOne(_) => &[Dynamic::ALPHA_TO_ONE_ENABLE_EXT],
            Self::SampleLocationsEnabled(_) => &[Dynamic::SAMPLE_LOCATIONS_ENABLE_EXT],
            Self::SampleLocations(_) => &[Dynamic::SAMPLE_LOCATIONS_EXT],
            Self::DepthTest(_) => &[Dynamic::DEPTH_TEST_ENABLE],
            Self::DepthWrite(_) => &[Dynamic::DEPTH_WRITE_ENABLE],
            Self::DepthCompare(_) => &[Dynamic::DEPTH_COMPARE_OP],
            Self::DepthBoundsTest(_) => &[Dynamic::DEPTH_BOUNDS_TEST_ENABLE],
            Self::DepthBounds(_) => &[Dynamic::DEPTH_BOUNDS],
            Self::StencilTest(_) => &[Dynamic::STENCIL_TEST_ENABLE],
            Self::StencilOperations(..) => &[Dynamic::STENCIL_OP],
            Self::StencilCompareMask(..) => &[Dynamic::STENCIL_COMPARE_MASK],
            Self::StencilWriteMask(..) => &[Dynamic::STENCIL_WRITE_MASK],
            Self::StencilReference(..) => &[Dynamic::STENCIL_REFERENCE],
            Self::BlendEnabled(..) => &[Dynamic::COLOR_BLEND_ENABLE_EXT],
            Self::BlendEquations(..) => &[Dynamic::COLOR_BLEND_EQUATION_EXT],
            Self::WriteMasks(..) => &[Dynamic::COLOR_WRITE_MASK_EXT],
            Self::WritesEnabled(_) => &[Dynamic::COLOR_WRITE_ENABLE_EXT],
            Self::LogicOpEnabled(_) => &[Dynamic::LOGIC_OP_ENABLE_EXT],
            Self::LogicOp(_) => &[Dynamic::LOGIC_OP_EXT],
            Self::BlendConstants(_) => &[Dynamic::BLEND_CONSTANTS],
        }
    }
}

/// A set of dynamic states.
#[derive(Clone, Copy, Default, PartialEq, Eq, Debug)]
pub struct StateSet(u128);

impl StateSet {
    pub const ALL: StateSet = StateSet(u128::MAX);

    /// Vulkan numbers the states of each extension from a base of their own.
    fn bit(state: Dynamic) -> u128 {
        const RUNS: [(Dynamic, i32); 9] = [
            (Dynamic::VIEWPORT, 9),
            (Dynamic::CULL_MODE, 12),
            (Dynamic::PATCH_CONTROL_POINTS_EXT, 5),
            (Dynamic::TESSELLATION_DOMAIN_ORIGIN_EXT, 21),
            (Dynamic::LINE_STIPPLE_KHR, 1),
            (Dynamic::SAMPLE_LOCATIONS_EXT, 1),
            (Dynamic::VERTEX_INPUT_EXT, 1),
            (Dynamic::COLOR_WRITE_ENABLE_EXT, 1),
            (Dynamic::ATTACHMENT_FEEDBACK_LOOP_ENABLE_EXT, 1),
        ];
        let mut base = 0;
        for (first, count) in RUNS {
            let index = state.as_raw().wrapping_sub(first.as_raw());
            if (0..count).contains(&index) {
                return 1 << (base + index);
            }
            base += count;
        }
        0
    }

    pub fn of(states: &[Dynamic]) -> StateSet {
        StateSet(states.iter().fold(0, |bits, &state| bits | Self::bit(state)))
    }

    pub fn contains(self, state: Dynamic) -> bool {
        self.0 & Self::bit(state) != 0
    }

    pub fn contains_any(self, states: &[Dynamic]) -> bool {
        self.0 & StateSet::of(states).0 != 0
    }

    pub fn union(self, other: StateSet) -> StateSet {
        StateSet(self.0 | other.0)
    }

    pub fn without(self, other: StateSet) -> StateSet {
        StateSet(self.0 & !other.0)
    }
}
