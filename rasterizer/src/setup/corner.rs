//! Vertices on screen, and the planes through them.

use std::ops::{Add, Mul, Sub};

use super::primitive::Plane;
use super::rules::{self, Point};
use crate::state::projection::clamp_to_guard_band;
use crate::state::uniforms::SUBPIXELS;

/// The values that are linear on screen.
#[derive(Clone, Copy, Default)]
pub(super) struct Interpolants<T = f64> {
    pub depth: T,
    pub inverse_w: T,
    /// Of the second and the third source vertex, divided by w.
    pub weights: [T; 2],
}

impl Interpolants {
    /// At the source vertex with this index.
    pub fn at_vertex(vertex: usize, depth: f32, inverse_w: f32) -> Interpolants {
        let inverse_w = f64::from(inverse_w);
        Interpolants {
            depth: depth.into(),
            inverse_w,
            weights: [1, 2].map(|weighed| if vertex == weighed { inverse_w } else { 0.0 }),
        }
    }

    #[inline]
    fn combined(self, other: Self, combine: impl Fn(f64, f64) -> f64) -> Self {
        Interpolants {
            depth: combine(self.depth, other.depth),
            inverse_w: combine(self.inverse_w, other.inverse_w),
            weights: [0, 1].map(|index| combine(self.weights[index], other.weights[index])),
        }
    }
}

impl<T> Interpolants<T> {
    #[inline]
    pub fn map<U>(self, change: impl Fn(T) -> U) -> Interpolants<U> {
        Interpolants {
            depth: change(self.depth),
            inverse_w: change(self.inverse_w),
            weights: self.weights.map(change),
        }
    }
}

impl Add for Interpolants {
    type Output = Self;

    #[inline]
    fn add(self, other: Self) -> Self {
        self.combined(other, f64::add)
    }
}

impl Sub for Interpolants {
    type Output = Self;

    #[inline]
    fn sub(self, other: Self) -> Self {
        self.combined(other, f64::sub)
    }
}

impl Mul<f64> for Interpolants {
    type Output = Self;

    #[inline]
    fn mul(self, factor: f64) -> Self {
        self.map(|value| value * factor)
    }
}

#[derive(Clone, Copy)]
pub(super) struct Corner {
    pub position: Point,
    pub values: Interpolants,
}

pub(super) fn doubled_area(triangle: [Corner; 3]) -> i64 {
    rules::doubled_area(triangle.map(|corner| corner.position))
}

/// The values of a `Corner` over the whole screen.
#[derive(Clone, Copy)]
pub(super) struct Gradients {
    pub origin: Corner,
    /// For each subpixel along x and y.
    steps: [Interpolants; 2],
}

impl Gradients {
    pub fn constant(origin: Corner) -> Gradients {
        Gradients {
            origin,
            steps: Default::default(),
        }
    }

    /// Constant across the line.
    pub fn along(from: Corner, to: Corner) -> Gradients {
        let [x, y] = rules::difference(to.position, from.position).map(|along| along as f64);
        let scale = 1.0 / (x * x + y * y).max(1.0);
        let change = to.values - from.values;
        Gradients {
            origin: from,
            steps: [change * (x * scale), change * (y * scale)],
        }
    }

    /// A triangle without area takes its first corner's values.
    pub fn across(triangle: [Corner; 3]) -> Gradients {
        let area = doubled_area(triangle);
        let scale = if area == 0 { 0.0 } else { 1.0 / area as f64 };
        let origin = triangle[0];
        let to_second = triangle[1].values - origin.values;
        let to_third = triangle[2].values - origin.values;
        let [second, third] = rules::weight_steps(triangle.map(|corner| corner.position));
        let step =
            |axis: usize| (to_second * second[axis] as f64 + to_third * third[axis] as f64) * scale;
        Gradients {
            origin,
            steps: [step(0), step(1)],
        }
    }

    /// The same planes from an origin that single precision can name exactly.
    pub fn recentred(self) -> Gradients {
        let position = self.origin.position.map(clamp_to_guard_band);
        let [x, y] = rules::difference(position, self.origin.position).map(|shift| shift as f64);
        let values = self.origin.values + self.steps[0] * x + self.steps[1] * y;
        Gradients {
            origin: Corner { position, values },
            ..self
        }
    }

    /// The plane of the value that `pick` chooses.
    #[inline]
    pub fn plane(&self, pick: impl Fn(Interpolants) -> f64, rider: f32) -> Plane {
        Plane {
            value: pick(self.origin.values) as f32,
            steps: self.pixel_steps(pick),
            rider,
        }
    }

    /// What the value that `pick` chooses gains for each pixel along x and y.
    #[inline]
    pub fn pixel_steps(&self, pick: impl Fn(Interpolants) -> f64) -> [f32; 2] {
        self.steps
            .map(|step| (pick(step) * f64::from(SUBPIXELS)) as f32)
    }
}
