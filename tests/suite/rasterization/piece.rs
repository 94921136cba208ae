//! One triangle, line or point as it reaches the rasterizer: what it covers, and how it weighs its vertices there.

use std::collections::HashSet;

use ash::vk::ConservativeRasterizationModeEXT as Conservative;
use glam::DVec2;

use super::SIDE;
use super::case::Case;
use super::shape::{
    GRID, PIXEL, Point, Shape, centre, double_area, in_units, pixels_between, sample_position,
};

/// Whether something is covered. The two differ only where Scoria's choices leave a tolerance.
#[derive(Clone, Copy)]
pub struct Verdict {
    pub must: bool,
    pub may: bool,
}

pub enum Region {
    /// Everything in `inner` is covered, and nothing outside `outer`.
    Between { inner: Shape, outer: Shape },
    /// Exactly these are covered, with all their samples.
    Pixels(HashSet<Point>),
}

impl Region {
    pub fn exactly(shape: Shape) -> Self {
        Self::Between {
            inner: shape.clone(),
            outer: shape,
        }
    }

    /// Nothing need be covered, and nothing outside `outer` may be.
    pub fn at_most(outer: Shape) -> Self {
        let far_off_screen = Point::splat(-99 * PIXEL);
        let inner = Shape::new(&[far_off_screen]);
        Self::Between { inner, outer }
    }

    pub fn point(place: Point, size: f32) -> Self {
        let reach = (in_units(size) / 2.0) as i64;
        Self::exactly(Shape::rectangle(place - reach, place + reach))
    }

    /// The part of a rectangular line between two distances from its start. Snapping moves its corners by less
    /// than a step of the grid.
    pub fn line(start: Point, end: Point, width: f32, [from, to]: [f64; 2]) -> Self {
        let along = (end - start).as_dvec2().normalize();
        let rounded = |vector: DVec2| vector.round().as_i64vec2();
        let grown_by = |margin: f64| {
            let side = rounded(along.perp() * (in_units(width) / 2.0 + margin));
            // Shrinking stops where the two ends meet.
            let end_margin = margin.max((from - to) / 2.0);
            let first = start + rounded(along * (from - end_margin));
            let last = start + rounded(along * (to + end_margin));
            Shape::new(&[first - side, first + side, last + side, last - side])
        };
        Self::Between {
            inner: grown_by(-GRID as f64),
            outer: grown_by(GRID as f64),
        }
    }

    /// An overestimated line of no length. It has no direction, so its width may lie any way.
    pub fn line_without_length(place: Point, width: f32) -> Self {
        let reach = (in_units(width) / 2.0) as i64 + GRID;
        Self::Between {
            inner: Shape::new(&[place]),
            outer: Shape::rectangle(place - reach, place + reach),
        }
    }

    /// `covers` says whether a shape covers the part of `pixel` that is in question.
    fn judge(&self, pixel: Point, covers: impl Fn(&Shape) -> bool) -> Verdict {
        match self {
            Self::Between { inner, outer } => Verdict {
                must: covers(inner),
                may: covers(outer),
            },
            Self::Pixels(pixels) => Verdict {
                must: pixels.contains(&pixel),
                may: pixels.contains(&pixel),
            },
        }
    }
}

pub struct Piece<'a> {
    pub case: &'a Case,
    pub region: Region,
    /// The vertices that it interpolates between.
    pub vertices: Vec<usize>,
    pub provoking: usize,
    pub is_front: bool,
}

impl Piece<'_> {
    /// The pixels of the framebuffer that it might touch.
    pub fn neighbourhood(&self) -> Vec<Point> {
        let last = Point::splat(i64::from(SIDE) - 1);
        match &self.region {
            Region::Pixels(pixels) => {
                let is_inside = |pixel: &Point| pixel.clamp(Point::ZERO, last) == *pixel;
                pixels.iter().copied().filter(is_inside).collect()
            }
            Region::Between { outer, .. } => {
                let margin = 2 + self.case.raster.extra_overestimation as i64;
                let min = (outer.min / PIXEL - margin).max(Point::ZERO);
                let max = (outer.max / PIXEL + margin).min(last);
                pixels_between(min, max).collect()
            }
        }
    }

    pub fn covers(&self, pixel: Point, sample: u32) -> Verdict {
        let raster = &self.case.raster;
        match raster.conservative {
            Conservative::OVERESTIMATE => {
                let reach = PIXEL / 2 + in_units(raster.extra_overestimation) as i64;
                let meets = |shape: &Shape| shape.meets_square(centre(pixel), reach);
                self.region.judge(pixel, meets)
            }
            Conservative::UNDERESTIMATE => self.covers_fully(pixel),
            _ => {
                let position = sample_position(pixel, sample, self.case.samples);
                self.region.judge(pixel, |shape| shape.covers(position))
            }
        }
    }

    pub fn covers_fully(&self, pixel: Point) -> Verdict {
        let contains = |shape: &Shape| shape.contains_square(centre(pixel), PIXEL / 2);
        self.region.judge(pixel, contains)
    }

    /// The linear weight of each of [`Self::vertices`] at `place`.
    pub fn weights(&self, place: Point) -> Vec<f64> {
        let corners = self.case.corners(&self.vertices);
        match corners[..] {
            [start, end] => {
                let along = end - start;
                let progress = (place - start).dot(along) as f64 / along.length_squared() as f64;
                vec![1.0 - progress, progress]
            }
            [a, b, c] => {
                let whole = double_area(&corners) as f64;
                let opposite_parts = [[place, b, c], [a, place, c], [a, b, place]];
                let shares = opposite_parts.map(|part| double_area(&part) as f64 / whole);
                shares.to_vec()
            }
            _ => vec![1.0],
        }
    }
}
