//! Changes to the graphics state, whether a pipeline or a command makes them.

use ash::vk::{self, DynamicState as Dynamic};
use scoria_rasterizer::{
    Attribute, BlendEquation, DepthBias, GraphicsState, InputRoutes, MAX_SAMPLES, OutputRoutes,
    StencilFace,
};

use crate::state_set::StateSet;

/// The sample counts that can have custom locations. Their grid is one pixel.
pub const SAMPLE_LOCATION_COUNTS: vk::SampleCountFlags =
    vk::SampleCountFlags::from_raw(2 | 4 | 8 | 16);

/// The shape that an application gave to its custom sample locations.
#[derive(Clone, Copy, Default, Debug)]
pub struct SampleGrid {
    pub per_pixel: u32,
    pub size: [u32; 2],
    pub count: u32,
}

/// Changes to arrays start at the given index.
#[derive(Clone, Debug)]
pub enum StateChange {
    /// The attributes, and each binding's number and divisor.
    VertexInput(Vec<Attribute>, Vec<(u32, Option<u32>)>),
    /// The binding's number, and its stride.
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
    /// The factor, and the pattern.
    Stipple(u32, u16),
    Samples(u32),
    /// The number of samples that the mask is for, and the mask unless its pointer was null.
    SampleMask(u32, Option<u32>),
    /// With the least share of the samples to shade.
    SampleShading(Option<f32>),
    AlphaToCoverage(bool),
    AlphaToOne(bool),
    SampleLocationsEnabled(bool),
    SampleLocations(SampleGrid, [[u8; 2]; MAX_SAMPLES]),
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
    OutputRoutes(OutputRoutes),
    InputRoutes(InputRoutes),
    OrdersColourReads(bool),
    OrdersDepthStencilReads(bool),
}

/// Pairs the values with the targets from `first` on. Values beyond the last target are dropped.
fn paired<'a, T, V: Copy>(
    targets: &'a mut [T],
    first: u32,
    values: &'a [V],
) -> impl Iterator<Item = (&'a mut T, V)> {
    let targets = targets.iter_mut().skip(first as usize);
    targets.zip(values.iter().copied())
}

fn assign<T: Copy>(targets: &mut [T], first: u32, values: &[T]) {
    for (target, value) in paired(targets, first, values) {
        *target = value;
    }
}

fn set_divisors(state: &mut GraphicsState, divisors: &[(u32, Option<u32>)]) {
    for &(number, divisor) in divisors {
        if let Some(binding) = state.vertex_bindings.get_mut(number as usize) {
            binding.divisor = divisor;
        }
    }
}

fn for_faces(
    state: &mut GraphicsState,
    faces: vk::StencilFaceFlags,
    set: impl Fn(&mut StencilFace),
) {
    let [front, back] = &mut state.stencil;
    if faces.contains(vk::StencilFaceFlags::FRONT) {
        set(front);
    }
    if faces.contains(vk::StencilFaceFlags::BACK) {
        set(back);
    }
}

impl StateChange {
    pub(crate) fn apply(&self, state: &mut GraphicsState) {
        match *self {
            Self::VertexInput(ref attributes, ref bindings) => {
                state.attributes.clone_from(attributes);
                set_divisors(state, bindings);
            }
            Self::VertexStride(number, stride) => {
                if let Some(binding) = state.vertex_bindings.get_mut(number as usize) {
                    binding.stride = stride;
                }
            }
            Self::Topology(value) => state.topology = value,
            Self::PrimitiveRestart(value) => state.primitive_restart = value,
            Self::PatchVertices(value) => state.patch_vertices = value,
            Self::DomainOrigin(value) => state.domain_origin = value,
            Self::Viewports(first, ref values) => assign(&mut state.viewports, first, values),
            Self::ViewportCount(value) => state.viewport_count = value,
            Self::Scissors(first, ref values) => assign(&mut state.scissors, first, values),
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
            Self::Stipple(factor, pattern) => {
                state.stipple_factor = factor;
                state.stipple_pattern = pattern;
            }
            Self::Samples(value) => state.samples = value,
            Self::SampleMask(_, mask) => state.sample_mask = mask.unwrap_or(u32::MAX),
            // Any share above zero shades every sample.
            Self::SampleShading(share) => {
                state.sample_shading = share.is_some_and(|share| share > 0.0);
            }
            Self::AlphaToCoverage(value) => state.alpha_to_coverage = value,
            Self::AlphaToOne(value) => state.alpha_to_one = value,
            Self::SampleLocationsEnabled(value) => state.custom_sample_locations = value,
            Self::SampleLocations(_, value) => state.sample_locations = value,
            Self::DepthTest(value) => state.depth_test = value,
            Self::DepthWrite(value) => state.depth_write = value,
            Self::DepthCompare(value) => state.depth_compare = value,
            Self::DepthBoundsTest(value) => state.depth_bounds_test = value,
            Self::DepthBounds(value) => state.depth_bounds = value,
            Self::StencilTest(value) => state.stencil_test = value,
            Self::StencilOperations(faces, [fail, pass, depth_fail], compare) => {
                for_faces(state, faces, |face| {
                    face.fail = fail;
                    face.pass = pass;
                    face.depth_fail = depth_fail;
                    face.compare = compare;
                });
            }
            Self::StencilCompareMask(faces, value) => {
                for_faces(state, faces, |face| face.compare_mask = value);
            }
            Self::StencilWriteMask(faces, value) => {
                for_faces(state, faces, |face| face.write_mask = value);
            }
            Self::StencilReference(faces, value) => {
                for_faces(state, faces, |face| face.reference = value);
            }
            Self::BlendEnabled(first, ref values) => {
                for (colour, is_enabled) in paired(&mut state.colours, first, values) {
                    colour.blend = is_enabled;
                }
            }
            Self::BlendEquations(first, ref values) => {
                for (colour, equation) in paired(&mut state.colours, first, values) {
                    colour.equation = equation;
                }
            }
            Self::WriteMasks(first, ref values) => {
                for (colour, mask) in paired(&mut state.colours, first, values) {
                    colour.write_mask = mask;
                }
            }
            Self::WritesEnabled(ref values) => {
                for (colour, is_enabled) in paired(&mut state.colours, 0, values) {
                    colour.write_disabled = !is_enabled;
                }
            }
            Self::LogicOpEnabled(value) => state.logic_op_enabled = value,
            Self::LogicOp(value) => state.logic_op = value,
            Self::BlendConstants(value) => state.blend_constants = value,
            Self::OutputRoutes(value) => state.output_routes = value,
            Self::InputRoutes(value) => state.input_routes = value,
            Self::OrdersColourReads(value) => state.orders_colour_reads = value,
            Self::OrdersDepthStencilReads(value) => state.orders_depth_stencil_reads = value,
        }
    }

    /// The dynamic states under which a pipeline does not make this change.
    pub fn dynamic_states(&self) -> StateSet {
        match self {
            Self::VertexInput(..) => StateSet::only(Dynamic::VERTEX_INPUT_EXT),
            Self::VertexStride(..) => StateSet::of(&[
                Dynamic::VERTEX_INPUT_BINDING_STRIDE,
                Dynamic::VERTEX_INPUT_EXT,
            ]),
            Self::Topology(_) => StateSet::only(Dynamic::PRIMITIVE_TOPOLOGY),
            Self::PrimitiveRestart(_) => StateSet::only(Dynamic::PRIMITIVE_RESTART_ENABLE),
            Self::PatchVertices(_) => StateSet::only(Dynamic::PATCH_CONTROL_POINTS_EXT),
            Self::DomainOrigin(_) => StateSet::only(Dynamic::TESSELLATION_DOMAIN_ORIGIN_EXT),
            Self::Viewports(..) => StateSet::of(&[Dynamic::VIEWPORT, Dynamic::VIEWPORT_WITH_COUNT]),
            Self::ViewportCount(_) => StateSet::only(Dynamic::VIEWPORT_WITH_COUNT),
            Self::Scissors(..) => StateSet::of(&[Dynamic::SCISSOR, Dynamic::SCISSOR_WITH_COUNT]),
            Self::DepthFromMinusOne(_) => {
                StateSet::only(Dynamic::DEPTH_CLIP_NEGATIVE_ONE_TO_ONE_EXT)
            }
            Self::DepthClamp(_) => StateSet::only(Dynamic::DEPTH_CLAMP_ENABLE_EXT),
            Self::DepthClip(_) => StateSet::only(Dynamic::DEPTH_CLIP_ENABLE_EXT),
            Self::RasterizerDiscard(_) => StateSet::only(Dynamic::RASTERIZER_DISCARD_ENABLE),
            Self::RasterizedStream(_) => StateSet::only(Dynamic::RASTERIZATION_STREAM_EXT),
            Self::PolygonMode(_) => StateSet::only(Dynamic::POLYGON_MODE_EXT),
            Self::CullMode(_) => StateSet::only(Dynamic::CULL_MODE),
            Self::FrontFace(_) => StateSet::only(Dynamic::FRONT_FACE),
            Self::ProvokingVertex(_) => StateSet::only(Dynamic::PROVOKING_VERTEX_MODE_EXT),
            Self::DepthBiasEnabled(_) => StateSet::only(Dynamic::DEPTH_BIAS_ENABLE),
            Self::DepthBias(_) => StateSet::only(Dynamic::DEPTH_BIAS),
            Self::Conservative(_) => StateSet::only(Dynamic::CONSERVATIVE_RASTERIZATION_MODE_EXT),
            Self::ExtraOverestimation(_) => {
                StateSet::only(Dynamic::EXTRA_PRIMITIVE_OVERESTIMATION_SIZE_EXT)
            }
            Self::LineWidth(_) => StateSet::only(Dynamic::LINE_WIDTH),
            Self::LineMode(_) => StateSet::only(Dynamic::LINE_RASTERIZATION_MODE_EXT),
            Self::StippleEnabled(_) => StateSet::only(Dynamic::LINE_STIPPLE_ENABLE_EXT),
            Self::Stipple(..) => StateSet::only(Dynamic::LINE_STIPPLE_KHR),
            Self::Samples(_) => StateSet::only(Dynamic::RASTERIZATION_SAMPLES_EXT),
            Self::SampleMask(..) => StateSet::only(Dynamic::SAMPLE_MASK_EXT),
            Self::SampleShading(_)
            | Self::OutputRoutes(_)
            | Self::InputRoutes(_)
            | Self::OrdersColourReads(_)
            | Self::OrdersDepthStencilReads(_) => StateSet::EMPTY,
            Self::AlphaToCoverage(_) => StateSet::only(Dynamic::ALPHA_TO_COVERAGE_ENABLE_EXT),
            Self::AlphaToOne(_) => StateSet::only(Dynamic::ALPHA_TO_ONE_ENABLE_EXT),
            Self::SampleLocationsEnabled(_) => StateSet::only(Dynamic::SAMPLE_LOCATIONS_ENABLE_EXT),
            Self::SampleLocations(..) => StateSet::only(Dynamic::SAMPLE_LOCATIONS_EXT),
            Self::DepthTest(_) => StateSet::only(Dynamic::DEPTH_TEST_ENABLE),
            Self::DepthWrite(_) => StateSet::only(Dynamic::DEPTH_WRITE_ENABLE),
            Self::DepthCompare(_) => StateSet::only(Dynamic::DEPTH_COMPARE_OP),
            Self::DepthBoundsTest(_) => StateSet::only(Dynamic::DEPTH_BOUNDS_TEST_ENABLE),
            Self::DepthBounds(_) => StateSet::only(Dynamic::DEPTH_BOUNDS),
            Self::StencilTest(_) => StateSet::only(Dynamic::STENCIL_TEST_ENABLE),
            Self::StencilOperations(..) => StateSet::only(Dynamic::STENCIL_OP),
            Self::StencilCompareMask(..) => StateSet::only(Dynamic::STENCIL_COMPARE_MASK),
            Self::StencilWriteMask(..) => StateSet::only(Dynamic::STENCIL_WRITE_MASK),
            Self::StencilReference(..) => StateSet::only(Dynamic::STENCIL_REFERENCE),
            Self::BlendEnabled(..) => StateSet::only(Dynamic::COLOR_BLEND_ENABLE_EXT),
            Self::BlendEquations(..) => StateSet::of(&[
                Dynamic::COLOR_BLEND_EQUATION_EXT,
                Dynamic::COLOR_BLEND_ADVANCED_EXT,
            ]),
            Self::WriteMasks(..) => StateSet::only(Dynamic::COLOR_WRITE_MASK_EXT),
            Self::WritesEnabled(_) => StateSet::only(Dynamic::COLOR_WRITE_ENABLE_EXT),
            Self::LogicOpEnabled(_) => StateSet::only(Dynamic::LOGIC_OP_ENABLE_EXT),
            Self::LogicOp(_) => StateSet::only(Dynamic::LOGIC_OP_EXT),
            Self::BlendConstants(_) => StateSet::only(Dynamic::BLEND_CONSTANTS),
        }
    }
}
