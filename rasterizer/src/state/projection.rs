//! The rules that take a vertex from clip space to the screen.
//!
//! The last geometry stage applies them for the first viewport, and setup for the others.

use std::ops::{Add, Mul};

use scoria_jit::{F32, Ptr, load};

use super::arithmetic::Float;
use super::uniforms::{SUBPIXELS, Viewport};

/// Vertices between these positions, in subpixels, need no clipping at the sides. Differences of snapped positions
/// then fit in 24 bits, so an edge function changes by less than 2³⁰ across a tile.
pub(crate) const GUARD_BAND: [i32; 2] = [-8000 * SUBPIXELS, 24000 * SUBPIXELS];

/// A viewport, which gives its factors for x, y and depth as `F`.
pub(crate) trait Transform<F>: Copy {
    fn scale_along(self, axis: usize) -> F;
    fn offset_along(self, axis: usize) -> F;
}

impl<F: From<f32>> Transform<F> for &Viewport {
    fn scale_along(self, axis: usize) -> F {
        self.scale[axis].into()
    }

    fn offset_along(self, axis: usize) -> F {
        self.offset[axis].into()
    }
}

/// For a pointer to a [`Viewport`].
impl Transform<F32> for Ptr {
    fn scale_along(self, axis: usize) -> F32 {
        load!(float self, Viewport, scale, axis)
    }

    fn offset_along(self, axis: usize) -> F32 {
        load!(float self, Viewport, offset, axis)
    }
}

/// From a normalised device coordinate to subpixels, or to depth.
#[inline]
pub(crate) fn viewport_transform<F>(normalised: F, axis: usize, viewport: impl Transform<F>) -> F
where
    F: Mul<Output = F> + Add<Output = F>,
{
    normalised * viewport.scale_along(axis) + viewport.offset_along(axis)
}

/// Gives x and y in subpixels, not yet snapped, and depth.
#[inline]
pub(crate) fn to_screen<F: Float>(position: [F; 4], viewport: impl Transform<F>) -> [F; 3] {
    let w = position[3];
    [0, 1, 2].map(|axis| viewport_transform(position[axis] / w, axis, viewport))
}

/// Whether a vertex is before the eye and inside the guard band. With a NaN it is not.
#[inline]
pub(crate) fn has_screen_position<F: Float>([x, y]: [F; 2], w: F) -> F::Truth {
    let [lowest, highest] = GUARD_BAND.map(|edge| edge as f32);
    w.gt(F::from(0.0))
        & x.gt(F::from(lowest))
        & x.lt(F::from(highest))
        & y.gt(F::from(lowest))
        & y.lt(F::from(highest))
}

#[inline]
pub(crate) fn clamp_to_guard_band(position: i64) -> i64 {
    position.clamp(GUARD_BAND[0].into(), GUARD_BAND[1].into())
}
