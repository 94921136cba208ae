//! The state that routines read as data, so that changing it compiles nothing.

use std::mem::offset_of;

use ash::vk;
use scoria_jit::Ptr;

use super::{
    DEPTH, GraphicsState, MAX_SAMPLES, MAX_VIEWPORTS, Target, outcode, standard_sample_locations,
};

pub(crate) const SUBPIXEL_BITS: i32 = 8;
/// Positions snap to this many steps in a pixel.
pub(crate) const SUBPIXELS: i32 = 1 << SUBPIXEL_BITS;
/// Sample locations have this many steps in a pixel.
const SIXTEENTHS: i32 = 16;
const STENCIL_BITS: u32 = 0xff;

/// Something for each way in which a triangle's corners can run on screen.
#[derive(Clone, Copy, Default)]
#[repr(C)]
pub(crate) struct Windings<T> {
    pub anticlockwise: T,
    pub clockwise: T,
}

impl<T> Windings<T> {
    pub fn map<U>(self, change: impl Fn(T) -> U) -> Windings<U> {
        Windings {
            anticlockwise: change(self.anticlockwise),
            clockwise: change(self.clockwise),
        }
    }
}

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
    /// The least and the greatest bias.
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
    pub culls: Windings<u32>,
    pub is_front: Windings<u32>,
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

/// In generated code, from a pointer to [`Uniforms`] to one to its first [`Viewport`].
pub(crate) fn first_viewport(uniforms: Ptr) -> Ptr {
    uniforms.offset(offset_of!(Uniforms, viewports) as u32)
}

impl Uniforms {
    pub fn new(
        state: &GraphicsState,
        target: &Target,
        samples: u32,
        covers_whole_pixels: bool,
        unrestricted_depth: bool,
    ) -> Uniforms {
        let is_front = Windings {
            anticlockwise: state.front_face == vk::FrontFace::COUNTER_CLOCKWISE,
            clockwise: state.front_face == vk::FrontFace::CLOCKWISE,
        };
        let depth_format = target.attachments[DEPTH]
            .as_ref()
            .map(|attachment| attachment.surface.format.name);
        let clips_depth = state.depth_clip.unwrap_or(!state.depth_clamp);
        let mut uniforms = Uniforms {
            near: if state.depth_from_minus_one {
                -1.0
            } else {
                0.0
            },
            outcode_mask: if clips_depth { !0 } else { !outcode::DEPTH },
            culls: is_front.map(|is_front| culls(state.cull_mode, is_front).into()),
            is_front: is_front.map(u32::from),
            bias: Bias::new(state, depth_format),
            depth_bounds: state.depth_bounds,
            stencil: state.stencil.map(|face| StencilValues {
                reference: face.reference & STENCIL_BITS,
                compare_mask: face.compare_mask & STENCIL_BITS,
                write_mask: face.write_mask & STENCIL_BITS,
            }),
            blend_constants: state.blend_constants,
            sample_mask: state.sample_mask,
            patch_vertices: state.patch_vertices,
            ..Uniforms::default()
        };
        uniforms.place_samples(state, samples, covers_whole_pixels);
        let is_unrestricted = unrestricted_depth && is_float(depth_format);
        for index in 0..(state.viewport_count as usize).clamp(1, MAX_VIEWPORTS) {
            uniforms.viewports[index] = Viewport::new(state, index, target.area, is_unrestricted);
        }
        uniforms
    }

    fn place_samples(&mut self, state: &GraphicsState, samples: u32, covers_whole_pixels: bool) {
        let locations = if state.custom_sample_locations && samples > 1 {
            &state.sample_locations
        } else {
            standard_sample_locations(samples)
        };
        for (sample, location) in locations.iter().enumerate().take(samples as usize) {
            let offset =
                location.map(|along| i32::from(along).min(SIXTEENTHS - 1) - SIXTEENTHS / 2);
            self.sample_offsets[sample] = offset.map(|along| along as f32 / SIXTEENTHS as f32);
            if !covers_whole_pixels {
                self.coverage_offsets[sample] = offset;
                let reach = offset[0].abs().max(offset[1].abs()) * (SUBPIXELS / SIXTEENTHS);
                self.sample_reach = self.sample_reach.max(reach);
            }
        }
    }
}

fn culls(mode: vk::CullModeFlags, is_front: bool) -> bool {
    let face = if is_front {
        vk::CullModeFlags::FRONT
    } else {
        vk::CullModeFlags::BACK
    };
    mode.contains(face)
}

/// Without an attachment, depth counts as floating-point.
fn is_float(depth_format: Option<vk::Format>) -> bool {
    depth_format.is_none_or(|format| format == vk::Format::D32_SFLOAT)
}

impl Bias {
    fn new(state: &GraphicsState, format: Option<vk::Format>) -> Bias {
        use vk::DepthBiasRepresentationEXT as Representation;
        let bias = state.depth_bias;
        let follows_exponent = is_float(format)
            && bias.representation == Representation::LEAST_REPRESENTABLE_VALUE_FORMAT;
        let resolution = if bias.representation == Representation::FLOAT {
            1.0
        } else if follows_exponent {
            f32::EPSILON
        } else if format == Some(vk::Format::D16_UNORM) {
            // One step can be lost to rounding, so more is used where that is allowed.
            let steps = if bias.exact { 1.0 } else { 1.0 + 1.0 / 128.0 };
            steps / 65536.0
        } else {
            // A step of 24 bits.
            f32::EPSILON / 2.0
        };
        let mut limits = [f32::NEG_INFINITY, f32::INFINITY];
        if bias.clamp < 0.0 {
            limits[0] = bias.clamp;
        } else if bias.clamp > 0.0 {
            limits[1] = bias.clamp;
        }
        Bias {
            enabled: state.depth_bias_enabled.into(),
            slope: bias.slope,
            constant: bias.constant * resolution,
            follows_exponent: follows_exponent.into(),
            limits,
        }
    }
}

impl Viewport {
    fn new(
        state: &GraphicsState,
        index: usize,
        area: vk::Rect2D,
        is_unrestricted: bool,
    ) -> Viewport {
        let given = state.viewports[index];
        let scissor = state.scissors[index];
        let subpixels = SUBPIXELS as f32;
        let mut depth_scale = given.max_depth - given.min_depth;
        let mut depth_offset = given.min_depth;
        if state.depth_from_minus_one {
            depth_scale /= 2.0;
            depth_offset = (given.max_depth + given.min_depth) / 2.0;
        }
        let columns = PixelSpan::with_centres_in(given.x, given.width)
            .within(scissor.offset.x, scissor.extent.width)
            .within(area.offset.x, area.extent.width);
        let rows = PixelSpan::with_centres_in(given.y, given.height)
            .within(scissor.offset.y, scissor.extent.height)
            .within(area.offset.y, area.extent.height);
        let [left, right] = columns.first_and_last();
        let [top, bottom] = rows.first_and_last();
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
            depth_range: depth_range(given, state.depth_clamp, is_unrestricted),
            first: [left, top],
            last: [right, bottom],
        }
    }
}

fn depth_range(viewport: vk::Viewport, is_clamped: bool, is_unrestricted: bool) -> [f32; 2] {
    let [lowest, highest] = if is_unrestricted {
        [f32::NEG_INFINITY, f32::INFINITY]
    } else {
        [0.0, 1.0]
    };
    if !is_clamped {
        return [lowest, highest];
    }
    let nearest = viewport.min_depth.min(viewport.max_depth);
    let furthest = viewport.min_depth.max(viewport.max_depth);
    [nearest, furthest].map(|depth| depth.max(lowest).min(highest))
}

/// The pixels along one axis from `first` up to `end`, which is not among them.
#[derive(Clone, Copy)]
struct PixelSpan {
    first: i32,
    end: i32,
}

impl PixelSpan {
    /// The length may be negative.
    fn with_centres_in(start: f32, length: f32) -> PixelSpan {
        let next_centre = |edge: f32| (edge - 0.5).ceil() as i32;
        PixelSpan {
            first: next_centre(start.min(start + length)).max(0),
            end: next_centre(start.max(start + length)),
        }
    }

    fn within(self, start: i32, length: u32) -> PixelSpan {
        PixelSpan {
            first: self.first.max(start),
            end: self.end.min(start.saturating_add_unsigned(length)),
        }
    }

    /// An empty span gives small numbers, which routines can subtract without overflow.
    fn first_and_last(self) -> [i32; 2] {
        if self.first < self.end {
            [self.first, self.end - 1]
        } else {
            [1, -1]
        }
    }
}
