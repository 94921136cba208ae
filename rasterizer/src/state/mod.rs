//! Everything that a draw depends on besides its descriptors. All stages read it.

pub(crate) mod arithmetic;
mod counters;
mod draw;
mod grid;
pub(crate) mod outcode;
pub(crate) mod projection;
mod routes;
mod target;
pub(crate) mod uniforms;

use std::sync::Arc;

use ash::vk;
use scoria_kernel::{Program, TextureKeys};
use scoria_runtime::Region;

pub use counters::{Counters, STATISTICS};
pub use draw::DrawCall;
pub(crate) use draw::{DrawArguments, VertexSource};
pub(crate) use grid::{Grid, TILE_SHIFT, TILE_SIZE, TileOrigin};
pub use routes::{InputRoutes, OutputRoutes};
pub(crate) use target::AttachmentSet;
pub use target::{Attachment, Resolve, SingleSampled, Target};

pub const MAX_PATCH_VERTICES: u32 = 32;
/// Also the number of buffers for transform feedback.
pub const MAX_STREAMS: usize = 4;
pub const MAX_COLOURS: usize = 8;
/// The colour attachments come first.
pub const DEPTH: usize = MAX_COLOURS;
pub const STENCIL: usize = MAX_COLOURS + 1;
pub const MAX_ATTACHMENTS: usize = MAX_COLOURS + 2;
pub const MAX_VIEWPORTS: usize = 16;
pub const MAX_VERTEX_INPUTS: usize = 32;
pub const MAX_SAMPLES: usize = 16;

#[derive(Clone, Default)]
pub struct Shaders {
    pub vertex: Option<Arc<Program>>,
    pub control: Option<Arc<Program>>,
    pub evaluation: Option<Arc<Program>>,
    pub geometry: Option<Arc<Program>>,
    pub task: Option<Arc<Program>>,
    pub mesh: Option<Arc<Program>>,
    pub fragment: Option<Arc<Program>>,
}

impl Shaders {
    pub const STAGES: [vk::ShaderStageFlags; 7] = [
        vk::ShaderStageFlags::VERTEX,
        vk::ShaderStageFlags::TESSELLATION_CONTROL,
        vk::ShaderStageFlags::TESSELLATION_EVALUATION,
        vk::ShaderStageFlags::GEOMETRY,
        vk::ShaderStageFlags::TASK_EXT,
        vk::ShaderStageFlags::MESH_EXT,
        vk::ShaderStageFlags::FRAGMENT,
    ];

    /// In the order of `STAGES`.
    #[inline]
    pub fn all(&self) -> [Option<&Arc<Program>>; 7] {
        let slots = [
            &self.vertex,
            &self.control,
            &self.evaluation,
            &self.geometry,
            &self.task,
            &self.mesh,
            &self.fragment,
        ];
        slots.map(Option::as_ref)
    }

    /// Gives `None` for a stage that does not draw.
    pub fn slot(&mut self, stage: vk::ShaderStageFlags) -> Option<&mut Option<Arc<Program>>> {
        let slots = [
            &mut self.vertex,
            &mut self.control,
            &mut self.evaluation,
            &mut self.geometry,
            &mut self.task,
            &mut self.mesh,
            &mut self.fragment,
        ];
        let index = Shaders::STAGES.iter().position(|&own| own == stage)?;
        slots.into_iter().nth(index)
    }
}

/// What a draw's routines are specialised on in each of its stages, in the order of `Shaders::STAGES`.
pub(crate) type StageKeys = [TextureKeys; Shaders::STAGES.len()];

#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
pub struct Attribute {
    pub location: u32,
    pub binding: u32,
    pub format: vk::Format,
    pub offset: u32,
}

#[derive(Clone, Copy, Default, Debug)]
pub struct VertexBinding {
    pub stride: u32,
    /// For data that advances with instances.
    pub divisor: Option<u32>,
}

#[derive(Clone, Copy, Default)]
pub struct VertexBuffers(pub [Region; MAX_VERTEX_INPUTS]);

#[derive(Clone, Copy, Default, Debug)]
pub struct IndexBuffer {
    pub memory: Region,
    /// 1, 2 or 4.
    pub index_bytes: u32,
    /// The index that restarts a strip. One that is too large for the type stands for the type's largest.
    pub restart: u32,
}

#[derive(Clone, Copy, Default, Debug)]
pub struct DepthBias {
    pub constant: f32,
    pub clamp: f32,
    pub slope: f32,
    pub representation: vk::DepthBiasRepresentationEXT,
    pub exact: bool,
}

#[derive(Clone, Copy, Default, Debug)]
pub struct StencilFace {
    pub fail: vk::StencilOp,
    pub pass: vk::StencilOp,
    pub depth_fail: vk::StencilOp,
    pub compare: vk::CompareOp,
    pub compare_mask: u32,
    pub write_mask: u32,
    pub reference: u32,
}

/// The options of an advanced blend operation.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Default, Debug)]
pub struct AdvancedBlend {
    /// A straight colour is not premultiplied.
    pub has_straight_source: bool,
    pub has_straight_destination: bool,
    pub clamps: bool,
    pub overlap: vk::BlendOverlapEXT,
}

/// For colour and then for alpha.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Default, Debug)]
pub struct BlendEquation {
    pub source: [vk::BlendFactor; 2],
    pub destination: [vk::BlendFactor; 2],
    pub operation: [vk::BlendOp; 2],
    pub advanced: AdvancedBlend,
}

impl BlendEquation {
    /// Then its factors mean nothing, and the first operation serves for alpha too.
    pub fn is_advanced(&self) -> bool {
        (vk::BlendOp::ZERO_EXT..=vk::BlendOp::BLUE_EXT).contains(&self.operation[0])
    }
}

#[derive(Clone, Copy, Default, Debug)]
pub struct ColourState {
    pub blend: bool,
    pub equation: BlendEquation,
    pub write_mask: vk::ColorComponentFlags,
    pub write_disabled: bool,
}

#[derive(Clone, Default)]
pub struct GraphicsState {
    pub shaders: Shaders,

    pub attributes: Vec<Attribute>,
    pub vertex_bindings: [VertexBinding; MAX_VERTEX_INPUTS],
    pub topology: vk::PrimitiveTopology,
    pub primitive_restart: bool,
    pub patch_vertices: u32,
    pub domain_origin: vk::TessellationDomainOrigin,

    pub viewports: [vk::Viewport; MAX_VIEWPORTS],
    pub viewport_count: u32,
    pub scissors: [vk::Rect2D; MAX_VIEWPORTS],
    pub depth_from_minus_one: bool,
    pub depth_clamp: bool,
    /// If unset, depth is clipped unless it is clamped.
    pub depth_clip: Option<bool>,

    pub rasterizer_discard: bool,
    pub rasterized_stream: u32,
    pub polygon_mode: vk::PolygonMode,
    pub cull_mode: vk::CullModeFlags,
    pub front_face: vk::FrontFace,
    pub provoking_vertex: vk::ProvokingVertexModeEXT,
    pub depth_bias_enabled: bool,
    pub depth_bias: DepthBias,
    pub conservative: vk::ConservativeRasterizationModeEXT,
    pub extra_overestimation: f32,
    pub line_width: f32,
    pub line_mode: vk::LineRasterizationModeKHR,
    pub stipple_enabled: bool,
    pub stipple_factor: u32,
    pub stipple_pattern: u16,

    pub samples: u32,
    pub sample_mask: u32,
    pub sample_shading: bool,
    pub alpha_to_coverage: bool,
    pub alpha_to_one: bool,
    pub custom_sample_locations: bool,
    /// In sixteenths of a pixel from its top left corner.
    pub sample_locations: [[u8; 2]; MAX_SAMPLES],

    pub depth_test: bool,
    pub depth_write: bool,
    pub depth_compare: vk::CompareOp,
    pub depth_bounds_test: bool,
    pub depth_bounds: [f32; 2],
    pub stencil_test: bool,
    /// Front, then back.
    pub stencil: [StencilFace; 2],

    pub colours: [ColourState; MAX_COLOURS],
    pub logic_op_enabled: bool,
    pub logic_op: vk::LogicOp,
    pub blend_constants: [f32; 4],

    pub output_routes: OutputRoutes,
    pub input_routes: InputRoutes,
    /// Input attachments show each fragment the colours, or the depth and stencil, that the one before it has left.
    pub orders_colour_reads: bool,
    pub orders_depth_stencil_reads: bool,

    /// Some query is active.
    pub counting: bool,
}

/// The specification's standard locations, in sixteenths of a pixel.
#[rustfmt::skip]
pub fn standard_sample_locations(samples: u32) -> &'static [[u8; 2]] {
    match samples {
        2 => &[[12, 12], [4, 4]],
        4 => &[[6, 2], [14, 6], [2, 10], [10, 14]],
        8 => &[[9, 5], [7, 11], [13, 9], [5, 3], [3, 13], [1, 7], [11, 15], [15, 1]],
        16 => &[
            [9, 9], [7, 5], [5, 10], [12, 7], [3, 6], [10, 13], [13, 11], [11, 3],
            [6, 14], [8, 1], [4, 2], [2, 12], [0, 8], [15, 4], [14, 15], [1, 0],
        ],
        _ => &[[8, 8]],
    }
}
