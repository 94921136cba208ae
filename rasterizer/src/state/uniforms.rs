//! The state that routines read as data, so that changing it compiles nothing.

use ash::vk;

use crate::state::{DEPTH, Target};
use crate::state::{GraphicsState, MAX_SAMPLES, MAX_VIEWPORTS, standard_sample_locations};

/// Vertices between these framebuffer coordinates need no clipping at the sides. Differences of snapped positions
/// then fit in 24 bits, so an edge function changes by less than 2³⁰ across a tile.
pub(crate) const GUARD_BAND: [f32; 2] = [-8000.0, 24000.0];

/// Positions snap to this many steps in a pixel.
pub(crate) const SUBPIXELS: i32 = 256;

#[derive(Clone, Copy, Default)]
#[repr(C)]
pub(crate) struct Viewport {
    /// From normalised device coordinates to subpixels and depth.
    pub scale: [f32; 3],
    pub offset: [f32; 3],
    /// What a fragment's depth is clamped to.
    pub depth_range: [f32; 2],
    /// The first and last pixel of the scissor, the viewport and the render area together.
    pub first: [i32; 2],
    pub last: [i32; 2],
}

/// The bias is `clamp(slope × m + constant × r)`.
#[derive(Clone, Copy, Default)]
#[repr(C)]
pub(crate) struct Bias {
    pub enabled: u32,
    pub slope: f32,
    /// Times r, or for float depth the part of r that does not depend on the triangle.
    pub constant: f32,
    pub follows_exponent: u32,
    pub limits: [f32; 2],
}

#[derive(Clone, Copy, Default)]
#[repr(C)]
pub(crate) struct StencilValues {
    pub reference: u32,
    pub compare_mask: u32,
    pub write_mask: u32,
}

#[derive(Clone, Copy, Default)]
#[repr(C)]
pub(crate) struct Uniforms {
    /// The near plane is at `z = near × w`.
    pub near: f32,
    /// The outcode bits that count.
    pub outcode_mask: u32,
    /// Whether triangles are culled, and whether they face front, if they run anticlockwise and clockwise on screen.
    pub culls: [u32; 2],
    pub is_front: [u32; 2],
    /// How far samples lie from the pixel's centre, in subpixels.
    pub sample_reach: i32,
    pub bias: Bias,
    pub depth_bounds: [f32; 2],
    pub stencil: [StencilValues; 2],
    pub blend_constants: [f32; 4],
    pub sample_mask: u32,
    pub patch_vertices: u32,
    /// From the pixel's centre, in pixels.
    pub sample_offsets: [[f32; 2]; MAX_SAMPLES],
    /// Where coverage is decided, in sixteenths from the centre. All are zero where whole pixels are covered.
    pub coverage_offsets: [[i32; 2]; MAX_SAMPLES],
    pub viewports: [Viewport; MAX_VIEWPORTS],
}

impl Uniforms {
    pub fn new(
        state: &GraphicsState,
        target: &Target,
        samples: u32,
        covers_whole_pixels: bool,
        unrestricted_depth: bool,
    ) -> Uniforms {
        let is_front = [vk::FrontFace::COUNTER_CLOCKWISE, vk::FrontFace::CLOCKWISE]
            .map(|winding| winding == state.front_face);
        let depth_format = target.attachments[DEPTH]
            .as_ref()
            .map(|attachment| attachment.surface.format.name);
        let mut uniforms = Uniforms {
            near: if state.depth_from_minus_one {
                -1.0
            } else {
                0.0
            },
            outcode_mask: if state.depth_clip.unwrap_or(!state.depth_clamp) {
                !0
            } else {
                !crate::state::outcode::DEPTH
            },
            culls: is_front.map(|front| {
                state
                    .cull_mode
                    .contains(if front {
                        vk::CullModeFlags::FRONT
                    } else {
                        vk::CullModeFlags::BACK
                    })
                    .into()
            }),
            is_front: is_front.map(u32::from),
            bias: bias(state, depth_format),
            depth_bounds: state.depth_bounds,
            stencil: state.stencil.map(|face| StencilValues {
                reference: face.reference & 255,
                compare_mask: face.compare_mask & 255,
                write_mask: face.write_mask & 255,
            }),
            blend_constants: state.blend_constants,
            sample_mask: state.sample_mask,
            patch_vertices: state.patch_vertices,
            ..Uniforms::default()
        };
        let locations = if state.custom_sample_locations && samples > 1 {
            &state.sample_locations
        } else {
            standard_sample_locations(samples)
        };
        for (sample, location) in locations.iter().enumerate().take(samples as usize) {
            let offset = location.map(|sixteenths| i32::from(sixteenths.min(15)) - 8);
            uniforms.sample_offsets[sample] = offset.map(|offset| offset as f32 / 16.0);
            if !covers_whole_pixels {
                uniforms.coverage_offsets[sample] = offset;
                uniforms.sample_reach = uniforms
                    .sample_reach
                    .max(16 * offset[0].abs().max(offset[1].abs()));
            }
        }
        let is_unrestricted = unrestricted_depth
            && depth_format.is_none_or(|format| format == vk::Format::D32_SFLOAT);
        for index in 0..(state.viewport_count as usize).clamp(1, MAX_VIEWPORTS) {
            uniforms.viewports[index] = viewport(state, index, target.area, is_unrestricted);
        }
        uniforms
    }
}

fn bias(state: &GraphicsState, format: Option<vk::Format>) -> Bias {
    use vk::DepthBiasRepresentationEXT as Representation;
    let bias = state.depth_bias;
    let is_float = format.is_none_or(|format| format == vk::Format::D32_SFLOAT);
    let follows_exponent =
        is_float && bias.representation == Representation::LEAST_REPRESENTABLE_VALUE_FORMAT;
    let resolution = match format {
        _ if bias.representation == Representation::FLOAT => 1.0,
        _ if follows_exponent => f32::EPSILON,
        // One step can be lost to rounding, so more is used where that is allowed.
        Some(vk::Format::D16_UNORM) => (if bias.exact { 1.0 } else { 1.0 + 1.0 / 128.0 }) / 65536.0,
        _ => f32::EPSILON / 2.0,
    };
    Bias {
        enabled: state.depth_bias_enabled.into(),
        slope: bias.slope,
        constant: bias.constant * resolution,
        follows_exponent: follows_exponent.into(),
        limits: [
            if bias.clamp < 0.0 {
                bias.clamp
            } else {
                f32::NEG_INFINITY
            },
            if bias.clamp > 0.0 {
                bias.clamp
            } else {
                f32::INFINITY
            },
        ],
    }
}

fn viewport(
    state: &GraphicsState,
    index: usize,
    area: vk::Rect2D,
    is_unrestricted: bool,
) -> Viewport {
    let given = state.viewports[index];
    let scissor = state.scissors[index];
    let subpixels = SUBPIXELS as f32;
    let (depth_scale, depth_offset) = if state.depth_from_minus_one {
        (
            (given.max_depth - given.min_depth) / 2.0,
            (given.max_depth + given.min_depth) / 2.0,
        )
    } else {
        (given.max_depth - given.min_depth, given.min_depth)
    };
    let widest = if is_unrestricted {
        [f32::NEG_INFINITY, f32::INFINITY]
    } else {
        [0.0, 1.0]
    };
    let clamped = [
        given.min_depth.min(given.max_depth),
        given.min_depth.max(given.max_depth),
    ]
    .map(|depth| depth.max(widest[0]).min(widest[1]));
    let span = |(start, length): (f32, f32), rectangles: [(i32, u32); 2]| {
        let centres = [start.min(start + length), start.max(start + length)]
            .map(|edge| (edge - 0.5).ceil() as i32);
        let (first, end) = rectangles.iter().fold(
            (centres[0].max(0), centres[1]),
            |(first, end), &(start, length)| {
                (
                    first.max(start),
                    end.min(start.saturating_add_unsigned(length)),
                )
            },
        );
        if first < end {
            (first, end - 1)
        } else {
            (1, -1)
        }
    };
    let x = span(
        (given.x, given.width),
        [scissor, area].map(|rectangle| (rectangle.offset.x, rectangle.extent.width)),
    );
    let y = span(
        (given.y, given.height),
        [scissor, area].map(|rectangle| (rectangle.offset.y, rectangle.extent.height)),
    );
    Viewport {
        scale: [
            given.width / 2.0 * subpixels,
            given.height / 2.0 * subpixels,
            depth_scale,
        ],
        offset: [
            (given.x + given.width / 2.0) * subpixels,
            (given.y + given.height / 2.0) * subpixels,
            depth_offset,
        ],
        depth_range: if state.depth_clamp { clamped } else { widest },
        first: [x.0, y.0],
        last: [x.1, y.1],
    }
}
