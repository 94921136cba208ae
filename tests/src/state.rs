//! Graphics state as plain values, whichever way it later reaches the driver.

use ash::vk;

#[derive(Clone, Copy, Debug, Default)]
pub struct Bias {
    pub constant: f32,
    pub slope: f32,
    pub clamp: f32,
    pub representation: vk::DepthBiasRepresentationEXT,
    pub exact: bool,
}

impl Bias {
    /// The structure to chain, unless the bias can do without `VK_EXT_depth_bias_control`.
    pub(crate) fn representation_info(
        &self,
    ) -> Option<vk::DepthBiasRepresentationInfoEXT<'static>> {
        let is_needed = self.exact || self.representation != Default::default();
        let info = vk::DepthBiasRepresentationInfoEXT::default()
            .depth_bias_representation(self.representation)
            .depth_bias_exact(self.exact);
        is_needed.then_some(info)
    }
}

/// The state of the specification's Rasterization chapter.
#[derive(Clone, Copy, Debug)]
pub struct Raster {
    pub discard: bool,
    pub polygon_mode: vk::PolygonMode,
    pub cull_mode: vk::CullModeFlags,
    pub front_face: vk::FrontFace,
    pub provoking_vertex: vk::ProvokingVertexModeEXT,
    pub bias: Option<Bias>,
    pub depth_clamp: bool,
    /// `None` clips unless depth is clamped.
    pub depth_clip: Option<bool>,
    pub line_width: f32,
    pub line_mode: vk::LineRasterizationModeEXT,
    /// Factor and pattern.
    pub stipple: Option<(u32, u16)>,
    pub conservative: vk::ConservativeRasterizationModeEXT,
    pub extra_overestimation: f32,
}

impl Default for Raster {
    fn default() -> Self {
        Self {
            discard: false,
            polygon_mode: vk::PolygonMode::FILL,
            cull_mode: vk::CullModeFlags::NONE,
            front_face: vk::FrontFace::COUNTER_CLOCKWISE,
            provoking_vertex: vk::ProvokingVertexModeEXT::FIRST_VERTEX,
            bias: None,
            depth_clamp: false,
            depth_clip: None,
            line_width: 1.0,
            line_mode: vk::LineRasterizationModeEXT::DEFAULT,
            stipple: None,
            conservative: vk::ConservativeRasterizationModeEXT::DISABLED,
            extra_overestimation: 0.0,
        }
    }
}

/// One vertex buffer. Attributes take consecutive locations, counted across the bindings.
#[derive(Clone)]
pub struct VertexBinding {
    pub stride: u32,
    pub rate: vk::VertexInputRate,
    /// Format and offset.
    pub attributes: Vec<(vk::Format, u32)>,
}

impl VertexBinding {
    /// Tightly packed float vectors with these numbers of components.
    pub fn floats(components: &[u32]) -> Self {
        use vk::Format;
        let formats = [
            Format::R32_SFLOAT,
            Format::R32G32_SFLOAT,
            Format::R32G32B32_SFLOAT,
            Format::R32G32B32A32_SFLOAT,
        ];
        let mut binding = Self {
            stride: 0,
            rate: vk::VertexInputRate::VERTEX,
            attributes: Vec::new(),
        };
        for &count in components {
            let format = formats[count as usize - 1];
            binding.attributes.push((format, binding.stride));
            binding.stride += count * size_of::<f32>() as u32;
        }
        binding
    }
}

#[derive(Clone)]
pub struct State {
    pub vertex_bindings: Vec<VertexBinding>,
    pub topology: vk::PrimitiveTopology,
    pub primitive_restart: bool,
    pub viewport: vk::Viewport,
    pub scissor: vk::Rect2D,
    pub raster: Raster,
    pub samples: u32,
    pub sample_mask: u32,
    pub depth_test: Option<vk::CompareOp>,
    pub depth_write: bool,
    /// Front and back.
    pub stencil: Option<[vk::StencilOpState; 2]>,
    /// One for each colour attachment.
    pub blend: Vec<vk::PipelineColorBlendAttachmentState>,
    pub blend_constants: [f32; 4],
}

impl State {
    pub(crate) fn vertex_binding_descriptions(&self) -> Vec<vk::VertexInputBindingDescription> {
        let mut bindings = Vec::new();
        for (source, binding) in self.vertex_bindings.iter().zip(0..) {
            bindings.push(vk::VertexInputBindingDescription {
                binding,
                stride: source.stride,
                input_rate: source.rate,
            });
        }
        bindings
    }

    pub(crate) fn vertex_attributes(&self) -> Vec<vk::VertexInputAttributeDescription> {
        let mut attributes = Vec::new();
        for (source, binding) in self.vertex_bindings.iter().zip(0..) {
            for &(format, offset) in &source.attributes {
                let location = attributes.len() as u32;
                attributes.push(vk::VertexInputAttributeDescription {
                    location,
                    binding,
                    format,
                    offset,
                });
            }
        }
        attributes
    }
}

/// The viewport that covers a framebuffer of this size.
pub fn viewport([width, height]: [u32; 2]) -> vk::Viewport {
    vk::Viewport::default()
        .width(width as f32)
        .height(height as f32)
        .max_depth(1.0)
}

/// Blending with one equation for colour and alpha.
pub fn blend(
    source: vk::BlendFactor,
    op: vk::BlendOp,
    target: vk::BlendFactor,
) -> vk::PipelineColorBlendAttachmentState {
    vk::PipelineColorBlendAttachmentState {
        blend_enable: vk::TRUE,
        src_color_blend_factor: source,
        dst_color_blend_factor: target,
        color_blend_op: op,
        src_alpha_blend_factor: source,
        dst_alpha_blend_factor: target,
        alpha_blend_op: op,
        color_write_mask: vk::ColorComponentFlags::RGBA,
    }
}
